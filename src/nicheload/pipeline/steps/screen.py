"""The step behind screen: a verdict on whichever critical load a row has."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine import topics
from nicheload.engine.arrays import among, coded, first_of, is_missing, names_where
from nicheload.engine.notes import ASSUMPTION, FLAG, SILENT, Note, Notes
from nicheload.pipeline.estimate_hints import estimate_hints
from nicheload.pipeline.inputs.mapped_habitats import HABITAT
from nicheload.pipeline.inputs.sites import Sites
from nicheload.pipeline.model import Model, Solution, Task, result_table
from nicheload.pipeline.steps.screened_areas import screened_areas
from nicheload.pipeline.study import CHUNK_ROWS
from nicheload.rules.loads.gases import parts_of
from nicheload.text.catalogue import translator

_OUTPUTS = (
    "community_id", "community", "eunis", "evidence", "possibility", "cl_nut_n_kg", "cl_emp_min_kg", "cl_emp_max_kg",
    "empirical_basis", "screening_load_kg", "screening_load_basis", "cumulated_n_kg", "total_n_kg", "screening",
    "screening_step", "headroom_kg", "verdict_depends_on_load", "ex_nut_n_kg", "ex_emp_n_kg",
    "inputs_in_doubt", "project_acid_eq", "cumulated_acid_eq", "screening_max_s_eq", "acid_de_minimis_eq",
    "total_acid_exceedance_eq", "screening_acid", "screening_acid_step",
)  # fmt: skip
SCREENING = Task(("screening",), _OUTPUTS, checks=("empirical_check", "load_check", "habitat_check", "sampling_check"))
# Where the project's load comes as gases, these say what became of them.
_FROM_GASES = ("surface", "project_n_kg", "project_s_kg", "project_error_pct")


def with_load(model: Model, load: str | None) -> Model:
    return model if load is None else model.with_parameters({"screening_load": load})


@dataclass(frozen=True)
class Screen:
    model: Model
    task: Task = SCREENING
    chunk_size: int = CHUNK_ROWS

    def __call__(self, sites: Sites) -> pd.DataFrame:
        return result_table(sites, *self.outcome(sites), translator(self.model.language))

    def outcome(self, sites: Sites) -> tuple[dict[str, Any], list[Note]]:
        """The results, and the notes before they become text."""
        return self.outcome_of(self.solve(sites))

    def solve(self, sites: Sites) -> Solution:
        task = self.task
        if not {*parts_of("n"), *parts_of("s")}.isdisjoint(sites.given):
            task = replace(task, outputs=(*_FROM_GASES, *task.outputs))
        return self.model.solve(sites, task)

    def outcome_of(self, solution: Solution) -> tuple[dict[str, Any], list[Note]]:
        sites, results = solution.sites, solution.results()
        areas, about_areas = screened_areas(solution, results)
        notes = [*solution.notes(), *_why_not_modelled(solution), *_cleared_on_estimates(solution), *about_areas]
        notes += _cleared_without_others(sites, results)
        habitats = self.model.habitats(sites, SILENT)
        if habitats and habitats.written is not None:
            results = {HABITAT: habitats.written} | results
        return results | areas, notes


def _why_not_modelled(solution: Solution) -> list[Note]:
    """Absent inputs are usual where only the habitat is mapped, so such a row gets no flag for them."""
    run = solution.evaluation
    reasons = run.reasons({"cl_nut_n_kg": run.missing["cl_nut_n_kg"]})
    absent = {note.arguments[0]: note.rows for note in reasons if note.topic == topics.MISSING and note.rows.any()}
    others = [note for note in reasons if note.topic != topics.MISSING]
    names = names_where(absent, run.size) if absent else coded(np.full(run.size, -1), [])
    sparse = names.codes >= 0
    notes = [Note(ASSUMPTION, sparse, "no load is modelled, for lack of: {0}", (names,))]
    for kind, rows in ((ASSUMPTION, sparse), (FLAG, ~sparse)):
        notes += [replace(note, kind=kind).on(rows) for note in others]
    sites = solution.sites
    hints = estimate_hints(_per_site(solution, reasons), sites.given, sites.size, solution.model.method.estimating)
    return [*_per_site(solution, notes), *(replace(note, kind=ASSUMPTION) for note in hints)]


def _cleared_on_estimates(solution: Solution) -> list[Note]:
    """Flag the rows that pass, but would fail with the lowest load of the estimates' range."""
    run, notes = solution.evaluation, Notes()
    low = solution.ranges.get("cl_nut_n_estimate_low_kg")
    if not is_missing(low).all():
        adjust = {"cl_nut_n_kg": partial(first_of, low)}
        verdict = Task(("screening",), ())
        lowest = solution.model.evaluate(solution.sites, run.given, run.size, verdict, adjust=adjust)
        notes.flag(
            lowest.values["screening"].codes > run.values["screening"].codes,
            "the verdict rests on estimates: with the lowest load of their range, no test is passed",
            topic=topics.VERDICT_RESTS_ON_ESTIMATES,
        )
    return _per_site(solution, notes.items)


def _cleared_without_others(sites: Sites, results: dict[str, Any]) -> list[Note]:
    """Without the column there are no other projects. An empty cell in it may be a value that got lost."""
    notes = Notes()
    if "other_projects_n_kg" in sites.given:
        needs_them = among(results["screening_step"], ["within_critical_load", "below_de_minimis"])
        notes.flag(
            needs_them & np.isnan(sites.given["other_projects_n_kg"]),
            "other_projects_n_kg is empty, and the row is cleared as if it were 0",
        )
    return notes.items


def _per_site(solution: Solution, notes: list[Note]) -> list[Note]:
    groups = solution.groups
    return [(note if groups is None else note.spread(groups)).on(~solution.invalid) for note in notes]
