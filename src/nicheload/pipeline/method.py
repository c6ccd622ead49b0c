"""Methods: TOML files that choose rules, parameters and tables. They are data; nothing in them is run."""

import math
import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any, TypeAlias

from nicheload.engine.graph import CycleError, Graph
from nicheload.engine.rule import Rule
from nicheload.engine.variables import VARIABLES
from nicheload.errors import Message, NicheloadError, unknown, warn
from nicheload.io.columns import cells
from nicheload.io.decision_tables import DecisionTable, UnreadTable, table, table_names
from nicheload.io.sheets.delimited import TextTable
from nicheload.rules import RULES
from nicheload.rules.estimated.site import ESTIMATES
from nicheload_knowledge import FOLDER

DEFAULT_METHOD = "de-2023"
_SECTIONS = {"rules": dict, "parameters": dict, "tables": dict, "show": list}
_TEXTS = ("title", "source", "extends", "weathering")
# Rules look these rows up by name, so a replacement must keep them all.
_FIXED_ROWS = {"hydromorphy": "horizon", "gapon": "material", "sea_water": "ion"}
_FIXED_ROWS |= {"solution_constants": "constant", "yasso15": "constant", "organic_soil_factors": "use"}


@dataclass(frozen=True)
class Parameter:
    name: str
    value: float | str
    meaning: str
    source: str
    range: tuple[float, ...] = ()
    choices: tuple[str, ...] = ()
    # The value that another parameter must have for this one to count.
    needs: tuple[tuple[str, str], ...] = ()
    # Whether its value lists one or more of the choices, separated by commas.
    several: bool = False

    def __str__(self) -> str:
        value = self.value if isinstance(self.value, str) else f"{self.value:.7g}"
        return f"{self.name} = {value} [{self.source}]"

    def changed(self, value: Any, source: str) -> "Parameter":
        if self.several:
            return replace(self, value=self._listed(value), source=source)
        if self.choices:
            if value not in self.choices:
                raise NicheloadError(unknown("value", str(value), self.choices))
            return replace(self, value=value, source=source)
        try:
            number = _number(value)
        except cells.AmbiguousNumber:
            number = cells.number(value.replace(",", "."))
        except ValueError:
            number = None
        if isinstance(number, bool) or not isinstance(number, int | float):
            raise NicheloadError("'{0}' is not a number", value)
        if not self.range[0] <= number <= self.range[1]:
            raise NicheloadError("{0} is outside {1:g} to {2:g}", value, self.range[0], self.range[1])
        return replace(self, value=float(number), source=source)

    def _listed(self, value: Any) -> str:
        """The choices that a text or list names, or gives by their number, in their usual order."""
        words = map(str, value) if isinstance(value, list | tuple) else re.split(r"[,;+|\s]+", str(value).strip())
        by_number = {str(number): choice for number, choice in enumerate(self.choices, 1)}
        named = [by_number.get(word, word.lower()) for word in words]
        for word in named or [""]:
            if word not in self.choices:
                raise NicheloadError(unknown("value", word, self.choices))
        return ",".join(choice for choice in self.choices if choice in named)


def _number(value: Any) -> Any:
    if value == "e":
        return math.e
    return cells.number(value, None) if isinstance(value, str) else value


@dataclass
class Method:
    name: str
    title: str = ""
    source: str = ""
    rules: dict[str, Rule] = field(default_factory=dict)
    parameters: dict[str, Parameter] = field(default_factory=dict)
    tables: dict[str, DecisionTable] = field(default_factory=dict)
    # Variables that this method adds to the usual results.
    show: tuple[str, ...] = ()
    # The user's own files, for the run record.
    files: tuple[Path, ...] = ()
    estimating: bool = False

    @cached_property
    def graph(self) -> Graph:
        if all(RULES.get(rule.name) is rule for rule in self.rules.values()):
            return _graph_of(tuple((variable, rule.name) for variable, rule in self.rules.items()))
        return Graph(self.rules)

    @property
    def values(self) -> dict[str, Any]:
        return {name: parameter.value for name, parameter in self.parameters.items()}

    @property
    def is_kinetic(self) -> bool:
        return any(rule.name == "weathering_by_profile" for rule in self.rules.values())

    def copy(self) -> "Method":
        return replace(self, rules={**self.rules}, parameters={**self.parameters}, tables={**self.tables})

    def with_estimates(self, wanted: bool = True) -> "Method":
        """The method of --estimate. A rule that the user has chosen for a variable stays."""
        if not wanted:
            return self
        usual = _root().rules
        estimates = {name: RULES[rule] for name, rule in ESTIMATES.items() if self.rules.get(name) == usual.get(name)}
        return replace(self, rules=self.rules | estimates, estimating=True)

    def choose(self, variable: str, rule: Any) -> None:
        """Let `rule` give the variable. With "none" it can only be given."""
        variants = [name for name, candidate in RULES.items() if candidate.gives == variable]
        if not variants:
            raise NicheloadError(unknown("computed variable", variable, {r.gives for r in RULES.values()}))
        if rule == "none":
            self.rules.pop(variable, None)
        elif rule in variants:
            self.rules[variable] = RULES[rule]
        else:
            raise NicheloadError(unknown("rule", str(rule), [*variants, "none"]))

    def choose_weathering(self, approach: str) -> None:
        if approach not in weathering_approaches():
            raise NicheloadError(unknown("weathering approach", approach, weathering_approaches()))
        for variable, rule in weathering_approaches()[approach].items():
            self.choose(variable, rule)

    def set(self, name: str, value: Any, source: str) -> None:
        if name not in self.parameters:
            raise NicheloadError(unknown("parameter", name, self.parameters))
        self.parameters[name] = self.parameters[name].changed(value, source)
        for other, wanted in self.parameters[name].needs:
            if self.parameters[other].value != wanted and self.parameters[other] == _root().parameters[other]:
                warn("{0} belongs to {1}={2}, which is therefore used", name, other, wanted)
                self.set(other, wanted, f"follows from {name}")

    def warn_of_idle_parameters(self) -> None:
        for name, parameter in self.parameters.items():
            for other, wanted in parameter.needs:
                if self.parameters[other].value != wanted and parameter != _root().parameters[name]:
                    warn("{0} is not used, as it belongs to {1}={2}", name, other, wanted)


@lru_cache(32)
def _graph_of(chosen: tuple[tuple[str, str], ...]) -> Graph:
    """Methods that differ only in parameters and tables share their graph."""
    return Graph({variable: RULES[rule] for variable, rule in chosen})


MethodLike: TypeAlias = Method | str | os.PathLike[str]


def method_names() -> list[str]:
    return sorted(path.stem for path in (FOLDER / "methods").glob("*.toml"))


@cache
def weathering_approaches() -> dict[str, dict[str, str]]:
    return tomllib.loads((FOLDER / "weathering.toml").read_text(encoding="utf-8"))


def load_method(method: MethodLike = DEFAULT_METHOD, parameters: Mapping[str, Any] | None = None) -> Method:
    """A shipped method by name, or a method file.

    Parameters
    ----------
    method : str or path
        "de-2023", "de-2015", "manual", "at-1993", "at-1993-old", or a TOML file.
    parameters : mapping
        Values for its parameters, in their own units. It may also pick rules and `weathering`.

    Examples
    --------
    >>> load_method("manual", {"f_de_peat": 0.7}).values["f_de_peat"]
    0.7
    """
    loaded = (method if isinstance(method, Method) else _resolve(str(method), Path(), ())).copy()
    for name, value in (parameters or {}).items():
        try:
            if name == "weathering":
                loaded.choose_weathering(value)
            elif name in loaded.parameters or name not in VARIABLES:
                loaded.set(name, value, "set for this run")
            elif value == "none" or value in RULES:
                loaded.choose(name, value)
            else:
                raise NicheloadError("{0} is a variable: give it a value with --fill, or name a rule", name)
        except NicheloadError as error:
            raise NicheloadError("--set {0}={1}: {2}", name, value, error) from None
    _refuse_cycles(loaded, "--set")
    loaded.warn_of_idle_parameters()
    return loaded


def _refuse_cycles(method: Method, place: str) -> None:
    try:
        _ = method.graph
    except CycleError as cycle:
        raise NicheloadError("{0}: the chosen rules form a cycle: {1}", place, cycle) from None


@cache
def _root() -> Method:
    defined = tomllib.loads((FOLDER / "parameters.toml").read_text(encoding="utf-8"))
    return Method(
        name="",
        rules={name: rule for name, rule in RULES.items() if name == rule.gives},
        parameters={
            name: Parameter(
                *(name, p["value"], p["meaning"], p["source"]),
                *(tuple(p.get("range", ())), tuple(p.get("choices", ())), tuple(p.get("needs", {}).items())),
                several=p.get("several", False),
            )
            for name, p in defined.items()
        },
        tables={name: UnreadTable(name) for name in table_names()},
    )


@cache
def _shipped(name: str) -> Method:
    return replace(_read(FOLDER / "methods" / f"{name}.toml", ()), files=())


def _resolve(name: str, folder: Path, chain: tuple[Path, ...]) -> Method:
    if name in method_names():
        return _shipped(name)
    if (folder / name).is_file():
        return _read(folder / name, chain)
    raise NicheloadError("{0}, or name a TOML file", unknown("method", name, method_names()))


def _read(path: Path, chain: tuple[Path, ...]) -> Method:
    if path.resolve() in chain:
        raise NicheloadError("{0} extends itself, which is a cycle", path)
    text = "".join(TextTable.at(path).lines()).replace("\r\n", "\n").replace("\r", "\n")
    try:
        said = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise NicheloadError("{0}: is not valid TOML: {1}", path, error) from None
    # These follow the reading, so that an error can name its place.
    section = key = ""
    try:
        for key, value in said.items():
            if key not in (*_TEXTS, *_SECTIONS):
                raise NicheloadError(unknown("key", key, [*_TEXTS, *_SECTIONS]))
            if not isinstance(value, _SECTIONS.get(key, str)):
                raise NicheloadError(_wrong_type(key))
        key = "extends"
        is_root = path == FOLDER / "methods" / f"{DEFAULT_METHOD}.toml"
        parent = said.get(key, DEFAULT_METHOD)
        method = (_root() if is_root else _resolve(parent, path.parent, (*chain, path.resolve()))).copy()
        method.name, method.title = path.stem, said.get("title", path.stem)
        method.source, method.files = said.get("source", method.source), (*method.files, path)
        key = "weathering"
        if key in said:
            method.choose_weathering(said[key])
        key = "show"
        for name in said.get(key, ()):
            if not isinstance(name, str) or name not in VARIABLES or VARIABLES[name].kind == "object":
                raise NicheloadError(unknown("variable", str(name), VARIABLES))
            method.show += (name,)
        for section, apply in (("rules", _rule), ("parameters", _parameter), ("tables", _table)):  # noqa: B007
            for key, value in said.get(section, {}).items():
                apply(method, key, value, path)
    except (NicheloadError, OSError) as error:
        raise NicheloadError("{0}: {1}", _place(path, text, section, key), error) from None
    _refuse_cycles(method, f"{path}, [rules]")
    return method


def _wrong_type(key: str) -> Message:
    if key in _TEXTS:
        return Message("must be a text")
    return Message("must be a list" if key == "show" else "must be a section")


def _place(path: Path, text: str, section: str, key: str) -> str:
    start = max(text.find(f"[{section}"), 0)
    found = re.search(rf"^[^#\n]*?\b{re.escape(key)}\b", text[start:], re.MULTILINE)
    entry = f"[{section}] {key}" if section else key
    if not found:
        return f"{path}, {entry}"
    line = text.count("\n", 0, start + found.end()) + 1
    return Message("{0}, line {1}, {2}", path, line, entry)


def _rule(method: Method, variable: str, rule: Any, path: Path) -> None:
    method.choose(variable, rule)


def _parameter(method: Method, name: str, entry: Any, path: Path) -> None:
    entry = entry if isinstance(entry, dict) else {"value": entry}
    if set(entry) - {"source"} != {"value"}:
        raise NicheloadError('write a value, or { value = ..., source = "..." }')
    method.set(name, entry["value"], str(entry.get("source", path.name)))


def _table(method: Method, name: str, file: Any, path: Path) -> None:
    if name not in method.tables:
        raise NicheloadError(unknown("table", name, method.tables))
    replacement = DecisionTable(path.parent / str(file), like=table(name))
    for entry in table(name)[_FIXED_ROWS[name]] if name in _FIXED_ROWS else ():
        if replacement.row_of(entry) < 0:
            raise NicheloadError("{0}: has a gap: no row covers {1}", replacement.path, entry)
    method.tables[name] = replacement
    method.files += (replacement.path,)
