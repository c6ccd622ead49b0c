"""A knowledge base and a method, and their evaluation on a table of sites."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib.metadata import entry_points
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from nicheload.engine.arrays import (
    NONE,
    Ints,
    Labels,
    Mask,
    blanked,
    first_of,
    labels_at,
    messages_at,
    names_where,
    numbers_at,
)
from nicheload.engine.evaluation import Evaluation
from nicheload.engine.groups import distinct_rows, repeats_often, taken
from nicheload.engine.notes import FLAG, PROBLEM, WARNINGS, Note, Notes, Rendering, for_summary
from nicheload.engine.notes import invalid_rows as invalid_rows
from nicheload.engine.rule import GIVEN
from nicheload.engine.variables import NOTE_COLUMNS, VARIABLES
from nicheload.errors import NicheloadError
from nicheload.kb.names.communities import listed, loose_reading, read_community
from nicheload.kb.starter import starter
from nicheload.kb.state import KnowledgeBase
from nicheload.pipeline.complex_parts import LOWEST_PART, lowest_load_of_parts
from nicheload.pipeline.doubts import DOUBTS, inputs_in_doubt, note_marks_of_no_data
from nicheload.pipeline.estimate_hints import estimate_hints, unused_soil_type
from nicheload.pipeline.estimate_ranges import RANGES, TESTED_ENDS, estimate_ranges
from nicheload.pipeline.inputs.mapped_habitats import HABITAT, MappedHabitats, mapped_habitats
from nicheload.pipeline.inputs.sites import PROJECT, Sites, same_thing
from nicheload.pipeline.inputs.unused_columns import note_further_loads
from nicheload.pipeline.method import DEFAULT_METHOD, Method, MethodLike, load_method
from nicheload.pipeline.tallies import tally
from nicheload.rules.vegetation.annex_types import types_of
from nicheload.text.catalogue import translator
from nicheload.text.phrasing import for_rows

KnowledgeBaseLike: TypeAlias = KnowledgeBase | str | os.PathLike[str] | None
# Results carry no noise beyond this, so that 0.1 + 0.2 is written as 0.3.
_DECIMALS = 10


def open_kb(kb: KnowledgeBaseLike = None, revision: int | None = None) -> KnowledgeBase:
    """The starter, or a knowledge base file. `FILE@3` is the file at revision 3.

    Parameters
    ----------
    kb : KnowledgeBase or path
        None or "starter" is the model-labelled starter.
    revision : int
        The knowledge base as it was at this revision.

    Examples
    --------
    >>> open_kb().name
    'starter'
    """
    if isinstance(kb, KnowledgeBase) and revision is None:
        return kb
    if isinstance(kb, KnowledgeBase) or kb is None or str(kb) == "starter":
        if revision is not None:
            raise NicheloadError("only a knowledge base file has revisions; name it with --kb")
        return starter()
    return entry_points(group="nicheload.stores")["sqlite"].load()(kb, revision)


@dataclass(frozen=True)
class Task:
    """What to compute. A missing `required` value is a problem, and a missing `commented` one a flag."""

    required: tuple[str, ...]
    outputs: tuple[str, ...]
    commented: tuple[str, ...] = ()
    # Evaluated for their notes alone.
    checks: tuple[str, ...] = ()
    # Outputs for which a community is assigned, even if no required value needs one.
    demanding: tuple[str, ...] = ()
    # Inputs that serve only a result on the side. A bad cell of theirs leaves that result empty, and is a flag.
    dispensable: tuple[str, ...] = ()


@dataclass(frozen=True)
class Model:
    kb: KnowledgeBase
    method: Method
    language: str = "en"

    @classmethod
    def of(
        cls,
        kb: KnowledgeBaseLike = None,
        method: MethodLike = DEFAULT_METHOD,
        parameters: Mapping[str, Any] | None = None,
        language: str = "en",
    ) -> "Model":
        translator(language)
        return cls(open_kb(kb), load_method(method, parameters), language)

    def with_parameters(self, parameters: Mapping[str, Any]) -> "Model":
        return Model(self.kb, load_method(self.method, parameters), self.language)

    def with_estimates(self, wanted: bool = True) -> "Model":
        return Model(self.kb, self.method.with_estimates(wanted), self.language)

    def evaluate(self, sites: Sites, given: Mapping[str, Any], size: int, task: Task, **options: Any) -> Evaluation:
        settings = {**self.method.tables, **self.method.values, "kb": self.kb, "profiles": sites.profiles}
        wanted = (*task.outputs, *task.checks)
        return Evaluation(
            self.method.graph,
            VARIABLES,
            given,
            size,
            task.required,
            wanted,
            settings,
            demanding=task.demanding,
            **options,
        )

    def given(self, sites: Sites) -> tuple[dict[str, Any], list[Note]]:
        """The sites' values, with communities resolved to their ids, and the notes on the input."""
        given, notes = dict(sites.given), Notes()
        given.pop("site_id", None)
        if "community_id" in given:
            codes, numbers = pd.factorize(given["community_id"])
            given["community_id"] = self._ids(labels_at([str(int(n)) for n in numbers], codes), notes)
        if "community" in given:
            written = given.pop("community")
            # An earlier result has both id and name. The id decides, as long as the name is that community's.
            numbered = given.get("community_id", np.full(sites.size, np.nan))
            codes, numbers = pd.factorize(numbered)
            own = labels_at([self.kb.communities[int(n)].name for n in numbers], codes)
            same = np.asarray(own, dtype=object) == np.asarray(written, dtype=object)
            if len(numbers):
                same |= self._covers(written, numbered, ~same)
            named = self._ids(blanked(written, same), notes)
            notes.problem(np.abs(named - numbered) > 0, "community and community_id name different communities")
            given["community_id"] = first_of(numbered, named)
        if habitats := self.habitats(sites, notes):
            given[HABITAT] = habitats.types
        if _tests_a_project(sites):
            note_further_loads(sites, notes)
            note_marks_of_no_data(given, notes)
            if (doubts := inputs_in_doubt([*sites.notes, *notes.items], sites.size)) is not None:
                given[DOUBTS] = doubts
        overrides = {
            name: ~pd.isna(values)
            for name, values in given.items()
            if name in self.method.rules and VARIABLES[name].is_result
        }
        if overrides:
            names = names_where(overrides, sites.size)
            notes.assume(names.codes >= 0, "given, not computed: {0}", names)
        return given, [*sites.notes, *notes.items]

    def habitats(self, sites: Sites, notes: Notes) -> MappedHabitats | None:
        """The mapped habitat types. Where a project is tested, unused columns are searched for more."""
        known = {*map(str.upper, self.method.tables["annex_habitats"]["natura2000"]), *types_of(self.kb)}
        return mapped_habitats(sites, known, notes, cautious=_tests_a_project(sites))

    def _covers(self, names: Labels, numbers: Any, rows: Mask) -> Mask:
        """Among these rows, those whose id is one of the communities that their name covers."""
        covers = np.zeros(len(names), dtype=bool)
        for code in np.unique(names.codes[rows & (names.codes >= 0) & ~np.isnan(numbers)]):
            covered = [row.id for row in loose_reading(self.kb, names.categories[code]).communities]
            covers |= (names.codes == code) & np.isin(numbers, covered)
        return covers

    def _ids(self, names: Labels, notes: Notes) -> Any:
        size = len(names.categories)
        numbers = [np.nan] * size
        faults: list[str | None] = [None] * size
        choices, single, typical = faults.copy(), faults.copy(), faults.copy()
        for i, name in enumerate(names.categories):
            try:
                reading = read_community(self.kb, name)
            except NicheloadError as error:
                faults[i] = error.message
                continue
            if reading.chosen is None:
                choices[i] = listed(reading.communities)
                continue
            numbers[i] = reading.chosen.id
            if not reading.exact:
                (single if len(reading.communities) == 1 else typical)[i] = listed([reading.chosen])
        notes = notes.about("community_id")
        fault, several, only, usual = (messages_at(texts, names.codes) for texts in (faults, choices, single, typical))
        notes.problem(fault.codes >= 0, "community: {0}", fault, topic="unknown_community")
        notes.problem(several.codes >= 0, "community '{0}' is ambiguous; give the id: {1}", names, several)
        notes.assume(only.codes >= 0, "community '{0}' is read as {1}", names, only)
        notes.assume(usual.codes >= 0, "community '{0}' covers several; the typical one is taken: {1}", names, usual)
        return numbers_at(numbers, names.codes)

    def needed(self, given: Mapping[str, Any], task: Task) -> dict[str, Any]:
        """The given values that the task can use. A further factor of the knowledge base always counts."""
        plan = self.method.graph.plan((*task.required, *task.outputs, *task.checks))
        used = {name.removeprefix(GIVEN) for name in plan}
        return {name: values for name, values in given.items() if name in used or name not in VARIABLES}

    def solve(self, sites: Sites, task: Task, tracing: bool = False, lean: bool = False) -> "Solution":
        """Evaluate each distinct site once. `lean` saves memory where only the task's outputs will be read."""
        given, notes = self.given(sites)
        given = self.needed(given, task)
        groups = first = np.arange(sites.size)
        if repeats_often(list(given.values()), sites.size):
            groups, first = distinct_rows(list(given.values()), sites.size)
        if len(first) < sites.size:
            given = {name: taken(values, first) for name, values in given.items()}
        run = self.evaluate(sites, given, len(first), task, tracing=tracing, lean=lean and not self.method.estimating)
        solution = Solution(self, sites, task, run, groups if len(first) < sites.size else None, notes)
        if run.has(LOWEST_PART) and "cl_nut_n_kg" in self.method.rules:
            load = Task(("cl_nut_n_kg",), ())
            lowest = lowest_load_of_parts(
                run, lambda part, size: self.evaluate(sites, part, size, load).values["cl_nut_n_kg"]
            )
            if lowest:
                given |= lowest
                run = solution.evaluation = self.evaluate(sites, given, run.size, task, tracing=tracing)
        tested = {load: low for load, low in TESTED_ENDS.items() if run.has(low) and load in self.method.rules}
        if self.method.estimating and tested:
            # The test for acid uses the low ends of ranges, which are known only after a first evaluation.
            loads = [name for name in RANGES if name in task.outputs and name in self.method.rules]
            solution.ranges = estimate_ranges(run, [*dict.fromkeys([*loads, *tested])])
            ends = {low: solution.ranges[low] for low in tested.values()}
            solution.evaluation = self.evaluate(sites, given | ends, run.size, task, tracing=tracing)
        return solution


def _tests_a_project(sites: Sites) -> bool:
    return not set(same_thing(PROJECT)).isdisjoint(sites.given)


@dataclass
class Solution:
    model: Model
    sites: Sites
    task: Task
    evaluation: Evaluation
    # Each site's row in the evaluation; None where they are the same.
    groups: Ints | None
    input_notes: list[Note]
    invalid: Mask = field(init=False)

    def __post_init__(self) -> None:
        self.input_notes = self._weighed(self.input_notes)
        self.invalid = invalid_rows(self.input_notes)

    def _weighed(self, notes: list[Note]) -> list[Note]:
        """A bad cell stays a problem on the rows where a result would have used it. On other rows it is a flag."""
        weighed = Notes()
        spared: dict[str, Mask] = {}
        for note in notes:
            if note.kind != PROBLEM or not note.cells or not all(name in VARIABLES for name in note.cells):
                weighed.items.append(note)
                continue
            needed = NONE
            for name in set(note.cells) - set(self.task.dispensable):
                needed = needed | self.evaluation.looks_at(name)
            needed = self.spread(needed) if np.ndim(needed) else needed
            parts = (note.on(needed), replace(note.on(~needed), kind=FLAG))
            weighed.items += [part for part in parts if part.rows.any()]
            spared |= {name: spared.get(name, NONE) | (note.rows & ~needed) for name in note.cells}
        if spared:
            names = names_where(spared, self.sites.size)
            weighed.remark(names.codes >= 0, "faulty, but no result needs it: {0}", names)
        return weighed.items

    def spread(self, values: Any) -> Any:
        return values if self.groups is None else values[self.groups]

    def __getitem__(self, name: str) -> Any:
        """A variable per site. A row that needs a bad cell has no results."""
        return blanked(self.spread(self.evaluation.values[name]), self.invalid)

    def notes(self) -> list[Note]:
        own = self.evaluation.notes(self.task.commented)
        spread = own if self.groups is None else [note.spread(self.groups) for note in own]
        spread += estimate_hints(spread, self.sites.given, self.sites.size, self.model.method.estimating)
        spread += unused_soil_type(self.sites.given, self.model.method.estimating)
        return [*self.input_notes, *(note.on(~self.invalid) for note in spread)]

    @cached_property
    def ranges(self) -> dict[str, Any]:
        """The low and high end of each load's range under --estimate, per row of the evaluation."""
        loads = [name for name in self.task.outputs if name in RANGES and name in self.model.method.rules]
        return estimate_ranges(self.evaluation, loads) if loads and self.model.method.estimating else {}

    def results(self) -> dict[str, Any]:
        """The outputs, each load followed by its range if it has one."""
        found, ranges = {}, self.ranges
        for name in self.task.outputs:
            found[name] = self[name]
            found |= {
                end: blanked(self.spread(ranges[end]), self.invalid) for end in RANGES.get(name, ()) if end in ranges
            }
        return found

    def table(self, all_notes: bool = True) -> pd.DataFrame:
        """Without `all_notes`, the table has only those for a summary."""
        results, notes = self.results(), self.notes()
        return result_table(
            self.sites, results, notes if all_notes else for_summary(notes), translator(self.model.language)
        )


def result_table(
    sites: Sites, results: Mapping[str, Any], notes: list[Note], translate: Callable[[str], str] = str
) -> pd.DataFrame:
    """The input columns, then the results, then the notes. No input column is lost."""
    columns = {name: column.array for name, column in sites.frame.items()}
    in_use = {*columns, *results, WARNINGS, *NOTE_COLUMNS}
    for name in [name for name in columns if name in (*results, WARNINGS, *NOTE_COLUMNS) and name not in sites.given]:
        kept = f"input_{name}"
        while kept in in_use:
            kept = f"input_{kept}"
        columns = {kept if header == name else header: column for header, column in columns.items()}
    for name, values in results.items():
        if isinstance(values, np.ndarray) and values.dtype.kind == "f":
            values = np.round(values, _DECIMALS)
        if name in columns:
            shown = sites.frame[name]
            values = first_of(
                values, shown.array if isinstance(values, pd.Categorical) else shown.to_numpy(float, na_value=np.nan)
            )
        columns[name] = _whole_numbers(values) if name in VARIABLES and VARIABLES[name].kind == "integer" else values
    tally(notes, sites.size)
    said = {
        kind: Rendering([note for note in notes if note.kind == kind], sites.size, for_rows(translate))
        for kind in NOTE_COLUMNS
    }
    columns[WARNINGS] = said[FLAG].cells(lambda note: not note.is_remark)
    columns |= {kind: rendering.cells() for kind, rendering in said.items()}
    return pd.DataFrame(columns, index=sites.frame.index, copy=False)


def _whole_numbers(values: Any) -> Any:
    absent = np.isnan(values)
    return pd.arrays.IntegerArray(np.where(absent, 0, values).astype(np.int64), absent)
