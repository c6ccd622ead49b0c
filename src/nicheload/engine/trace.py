"""The derivation of a value, read from the evaluation that made it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from nicheload.engine.evaluation import Evaluation
from nicheload.engine.notes import NEED, PROBLEM, Note
from nicheload.engine.rule import GIVEN


@dataclass
class Step:
    name: str
    label: str
    value: Any
    unit: str
    # computed, input, filled (a constant of the run), override (given in place of a rule) or missing
    origin: str
    equation: str = ""
    source: str = ""
    parameters: list[str] = field(default_factory=list)
    notes: list[tuple[str, str]] = field(default_factory=list)
    inputs: list["Step"] = field(default_factory=list)
    # Its derivation stands earlier in the tree.
    repeated: bool = False

    def walk(self, depth: int = 0) -> Iterator[tuple[int, "Step"]]:
        yield depth, self
        for step in self.inputs:
            yield from step.walk(depth + 1)


@dataclass
class Tracer:
    """Builds trees from a traced evaluation of one row. Each variable is derived once over all trees."""

    evaluation: Evaluation
    parameters: Mapping[str, str] = field(default_factory=dict)
    constants: frozenset[str] = frozenset()
    language: str = "en"
    translate: Callable[[str], str] = str
    _seen: set[str] = field(default_factory=set)
    # Puts the source of a rule or of a table into the reader's language.
    cite: Callable[[str], str] = field(default=str, kw_only=True)
    tables: Mapping[str, Any] = field(default_factory=dict, kw_only=True)

    def step(self, name: str) -> Step:
        run, plain = self.evaluation, name.removeprefix(GIVEN)
        variable, rule = run.variables[plain], run.graph.rules.get(name)
        missing = bool(run.missing[name].all())
        value = None if missing else "" if variable.kind == "object" else run.values[name][0]
        step = Step(plain, variable.title(self.language), value, variable.unit, "computed")
        if run.is_given(name).all():
            overrides = rule is not None and variable.is_result
            step.origin = "filled" if plain in self.constants else "override" if overrides else "input"
            return step
        if missing:
            step.origin = "missing"
        if rule is None:
            return step
        step.repeated = name in self._seen
        if step.repeated:
            return step
        self._seen.add(name)
        step.equation, step.source = rule.equation, self.cite(rule.source)
        step.parameters = [self.parameters[s] for s in rule.settings if s in self.parameters]
        needed = {note.template for note in run.written.get(name, ()) if note.kind == NEED}
        written = (n for n in run.written.get(name, ()) if (n.kind == PROBLEM) == missing and n.kind != NEED)
        sources = {self.tables[s].source for s in rule.settings if s in self.tables}
        step.notes = list(dict.fromkeys((note.kind, self._text(note, sources)) for note in written))
        step.inputs = [
            self.step(source)
            for source in rule.inputs
            if run.needed_rows(rule, source).all()
            and not (source in rule.optional - needed and run.missing[source].all())
        ]
        return step

    def _text(self, note: Note, sources: set[str]) -> str:
        """A note that quotes a table's row has that table's source among its arguments."""
        arguments = [self.cite(a) if isinstance(a, str) and a in sources else a for a in note.arguments]
        return replace(note, arguments=tuple(arguments)).text(0, self.translate)
