"""Evaluate a graph over columns, and keep what is needed to say where each value came from."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import reduce
from operator import or_
from typing import Any

import numpy as np

from nicheload.engine import topics
from nicheload.engine.arrays import ALL, NONE, Mask, blanked, both, coded, either, first_of, is_missing, simplified
from nicheload.engine.graph import Graph
from nicheload.engine.notes import ASSUMPTION, FLAG, NEED, PROBLEM, Note, Notes
from nicheload.engine.rule import GIVEN, Rule
from nicheload.engine.variables import Variable
from nicheload.errors import Column

Needs = dict[str, Mask]


class Evaluation:
    """The values of `required` and `wanted`. A missing required value is a problem of its row.

    given: input columns. A filled cell wins over the variable's rule.
    settings: parameters, tables and resources by name.
    adjust: functions that change a variable before anything uses it.
    tracing: keep details and table rows for an explanation.
    demanding: wanted values that, like the required ones, call on rules which run only on demand.
    lean: let go of each value that was not asked for, as soon as no rule needs it any more.
    """

    def __init__(
        self,
        graph: Graph,
        variables: Mapping[str, Variable],
        given: Mapping[str, Any],
        size: int,
        required: Iterable[str],
        wanted: Iterable[str] = (),
        settings: Mapping[str, Any] | None = None,
        adjust: Mapping[str, Callable[[Any], Any]] | None = None,
        tracing: bool = False,
        demanding: Iterable[str] = (),
        lean: bool = False,
    ) -> None:
        self.graph, self.variables, self.size, self.tracing = graph, variables, size, tracing
        self.required, self.wanted = tuple(required), tuple(wanted)
        self._adjust = adjust or {}
        self.given = {name: self._adjusted(name, values) for name, values in given.items()}
        self.settings = {**(settings or {}), "given": self.given}
        self.filled = {name: ~is_missing(values) for name, values in self.given.items()}
        self.values: dict[str, Any] = {}
        self.missing: dict[str, Mask] = {}
        self.written: dict[str, list[Note]] = {}
        # Most optional inputs are absent, and share one column.
        self._no_numbers, self._no_labels = np.full(size, np.nan), coded(np.full(size, -1, np.int8), [])
        self._no_numbers.flags.writeable = False
        self._plan = graph.plan([*self.required, *self.wanted])
        self._used = self._needs(dict.fromkeys([*self.required, *demanding], ALL))
        self._live = live = self._needs(dict.fromkeys([*self.required, *self.wanted], ALL), self._used)
        spent = self._spent_after() if lean else {}
        with np.errstate(all="ignore"):
            for name in self._plan:
                self.values[name] = self._value(name, live.get(name, NONE))
                self.missing[name] = ALL if self.values[name] is self._no_numbers else is_missing(self.values[name])
                for source in spent.get(name, ()):
                    del self.values[source]

    def _spent_after(self) -> dict[str, list[str]]:
        """Per variable: the values that were not asked for, and that no later rule needs."""
        rules = self.graph.rules
        last_use = {source: name for name in self._plan if name in rules for source in rules[name].inputs}
        spent = defaultdict(list)
        for source in last_use.keys() - {*self.required, *self.wanted}:
            spent[last_use[source]].append(source)
        return spent

    def has(self, name: str) -> bool:
        """Whether this variable took part, even if its value has been let go."""
        return name in self.missing

    def is_given(self, name: str) -> Mask:
        return self.filled.get(name.removeprefix(GIVEN), NONE)

    def needed_rows(self, rule: Rule, name: str) -> Mask:
        """The rows on which the rule looks at this input."""
        rows = NONE if name in rule.unless else ALL
        for variable in rule.unless.get(name, "").split():
            rows = rows | ~self.is_given(variable)
        return rows

    def looks_at(self, name: str) -> Mask:
        """The rows on which a cell of this variable, if it were filled, would have a say."""
        rows = ALL if name in (*self.required, *self.wanted) else NONE
        for variable in self._plan:
            if rule := self.graph.rules.get(variable):
                computed = self._live.get(variable, NONE) & ~self.is_given(variable)
                for source in {name, GIVEN + name} & set(rule.inputs):
                    rows = rows | (computed & self.needed_rows(rule, source))
                if name in " ".join(rule.unless.values()).split():
                    rows = rows | computed
        return rows

    def shown(self) -> Needs:
        """Per variable, the rows on which it went into a value that was asked for."""
        seeds = {name: ~self.missing[name] for name in self.wanted} | dict.fromkeys(self.required, ALL)
        return self._needs(seeds, self._used, self.missing)

    def notes(self, commented: Iterable[str] = ()) -> list[Note]:
        """All notes that concern the results. A missing `commented` value gets its reason as a flag."""
        shown = self.shown()
        found = [
            note.on(both(shown.get(name, NONE), ~either(self.is_given(name), self.missing[name])))
            for name in self._plan
            for note in self.written.get(name, ())
            if note.kind in (ASSUMPTION, FLAG)
        ]
        sound = ALL
        for name in self.required:
            sound = sound & ~self.missing[name]
        remarks = self.reasons({name: self.missing[name] & sound for name in commented})
        problems = self.reasons({name: self.missing[name] for name in self.required})
        for note in self._explanations():
            stated = (said.rows for said in problems if said.template == note.template)
            remarks.append(note.on(~reduce(or_, stated, NONE)))
        return [*problems, *found, *(replace(note, kind=FLAG) for note in remarks)]

    def reasons(self, blamed: Needs) -> list[Note]:
        """Follow missing values back to the first thing that was missing."""
        blamed, found = dict(blamed), []
        for name in reversed(self._plan):
            rows = blamed.get(name, NONE)
            if not rows.any():
                continue
            explanations = [note.on(rows) for note in self._explanations(name)]
            found += explanations
            rows = rows & ~reduce(or_, (note.rows for note in explanations), NONE)
            unexplained = rows
            rule = self.graph.rules.get(name)
            for source, lacking in self._lacking(rule).items() if rule else ():
                blamed[source] = blamed.get(source, NONE) | (rows & lacking)
                unexplained = unexplained & ~lacking
            for note in self.written.get(name, ()):
                if note.kind == PROBLEM:
                    found.append(note.on(unexplained))
                    unexplained = unexplained & ~note.rows
            found.append(Note(PROBLEM, unexplained, "{0} is missing", (Column(name),), topic=topics.MISSING))
        return found[::-1]

    def _explanations(self, of: str | None = None) -> list[Note]:
        """The problems of the rules that explain this variable, or any."""
        rules = [self.graph.rules[name] for name in self.written]
        explaining = [rule.gives for rule in rules if (of in rule.explains if of else rule.explains)]
        return [note for name in explaining for note in self.written[name] if note.kind == PROBLEM]

    def _needs(self, seeds: Needs, demand: Needs | None = None, missing: Needs | None = None) -> Needs:
        """With `missing`, an optional input counts only where it has a value."""
        needs = dict(seeds)
        for name in reversed(self._plan):
            rule = self.graph.rules.get(name)
            if rule is None or name not in needs:
                continue
            if rule.on_demand and demand is not None:
                needs[name] = both(needs[name], either(demand.get(name, NONE), self.is_given(name)))
            rows = both(needs[name], ~self.is_given(name))
            for source in rule.inputs:
                used = both(rows, self.needed_rows(rule, source)) if source in rule.unless else rows
                used = both(used, ~missing[source]) if missing and source in rule.optional else used
                needs[source] = either(needs.get(source, NONE), used)
        return needs

    def _lacking(self, rule: Rule) -> Needs:
        needed = {name: self.needed_rows(rule, name) for name in rule.inputs if name not in rule.optional}
        for note in self.written.get(rule.gives, ()):
            if note.kind == NEED:
                needed[note.template] = either(needed.get(note.template, NONE), note.rows)
        return {name: both(self.missing[name], rows) for name, rows in needed.items()}

    def _value(self, name: str, live: Mask) -> Any:
        given = self.given.get(name.removeprefix(GIVEN))
        rule = self.graph.rules.get(name)
        if rule is None:
            return self._empty(name) if given is None else given
        skipped = either(~live, self.is_given(name))
        for lacking in self._lacking(rule).values():
            skipped = either(skipped, lacking)
        if skipped.all():
            return self._empty(name) if given is None else given
        value = self._call(rule)
        for note in self.written[name]:
            if note.kind == NEED:
                skipped = either(skipped, both(note.rows, self.missing[note.template]))
        if self.variables[name].kind == "object":
            return value
        if isinstance(value, np.ndarray):
            skipped = either(skipped, simplified(np.isinf(value)))
        value = self._adjusted(name, blanked(value, skipped))
        return value if given is None else first_of(given, value)

    def _call(self, rule: Rule) -> Any:
        notes = Notes(self.tracing)
        settings = {name: notes if name == "notes" else self.settings[name] for name in rule.settings}
        if self.tracing:
            settings |= {name: s.traced(notes) for name, s in settings.items() if hasattr(s, "traced")}
        value = rule.function(*(self.values[name] for name in rule.inputs), **settings)
        self.written[rule.gives] = notes.items
        return np.full(self.size, float(value)) if isinstance(value, float | int) else value

    def _adjusted(self, name: str, values: Any) -> Any:
        return self._adjust[name](values) if name in self._adjust else values

    def _empty(self, name: str) -> Any:
        variable = self.variables[name.removeprefix(GIVEN)]
        if variable.kind == "object":
            return None
        return self._no_numbers if variable.numeric else self._no_labels
