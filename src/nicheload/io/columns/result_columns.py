"""Which columns of a result are ours and what they hold, and which of them a German header stands for."""

import tomllib
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from nicheload.engine.variables import FACTOR_COLUMNS, NOTE_COLUMNS, VARIABLES, Variable
from nicheload.io.columns.load_classes import BOUNDS, class_names
from nicheload_knowledge import FOLDER

# The prefix for an input column that has the name of a result.
_KEPT = "input_"
# The prefix of the columns of a confusion table.
_ASSIGNED = "as "


@dataclass(frozen=True)
class _Entry:
    variable: Variable
    # If any are listed, the column is ours only in a table that also has one of these.
    beside: Collection[str] = ()


@cache
def _listed() -> dict[str, Any]:
    return tomllib.loads((FOLDER / "result_columns.toml").read_text(encoding="utf-8"))


def german_header(variable: Variable) -> str:
    """
    >>> german_header(VARIABLES["project_n_kg"]), german_header(VARIABLES["ph"])
    ('Zusatzbelastung [kg N/ha/a]', 'pH-Wert')
    """
    return variable.title("de") + (f" [{variable.unit_in('de')}]" if variable.unit else "")


def german_meaning(variable: Variable) -> str:
    return _listed()["columns"].get(variable.name, {}).get("about", variable.title("de"))


def _relabelled(variable: Variable, name: str, english: str, german: str, **more: Any) -> Variable:
    label, label_de = english.format(variable.label), german.format(variable.label_de)
    return replace(variable, name=name, group="report", label=label, label_de=label_de, **more)


def _entries() -> Iterator[_Entry]:
    listed = _listed()
    words = listed["words"] | {"limiting_factor": {n: VARIABLES[n].label_de for n in FACTOR_COLUMNS.values()}}
    for name, variable in VARIABLES.items():
        if variable.group not in ("structure", "profile"):
            yield _Entry(replace(variable, words_de=words.get(name, variable.words_de)))
    for name, row in listed["columns"].items():
        kind, unit = row.get("kind", "number" if "unit" in row else "text"), row.get("unit", "")
        column = Variable(name, kind, unit, label=row["en"], label_de=row["de"], group="report")
        yield _Entry(replace(column, words_de=words.get(name, {})), row.get("beside", ()))
    for pattern, row in listed["derived"].items():
        for base in (v for v in VARIABLES.values() if v.numeric and {v.name, v.group} & set(row["of"])):
            # The unit stays at the end of this one name.
            inside = base.name == "n_crit_mg_l" and pattern.startswith("{}")
            name = f"{pattern.format('n_crit')}_mg_l" if inside else pattern.format(base.name)
            text = {"kind": "text", "unit": ""} if "kind" in row else {}
            yield _Entry(_relabelled(base, name, row["en"], row["de"], **text), row.get("beside", ()))
    for name in BOUNDS:
        for span in class_names(name):
            labels = f"{{}} {span}, share of the area", f"{{}} {span.replace('.', ',')}, Flächenanteil"
            yield _Entry(_relabelled(VARIABLES[name], f"{name} {span} pct", *labels, unit="%"))


@cache
def _catalogue() -> dict[str, _Entry]:
    found: dict[str, _Entry] = {}
    for entry in _entries():
        found.setdefault(entry.variable.name, entry)
    for name, entry in list(found.items()):
        kept = _relabelled(entry.variable, _KEPT + name, "{} (as in the input)", "{} der Eingabe")
        found[kept.name] = _Entry(kept, (name,))
    return found


def our_columns(names: Sequence[str], read: Collection[str] = ()) -> dict[str, Variable]:
    """The columns among `names` that are ours. `read` are the input's headers, whose own columns pass through."""
    earlier_result = set(NOTE_COLUMNS) <= set(read)
    found = {}
    for name in names:
        entry, header = _catalogue().get(name), name.removeprefix(_KEPT)
        if entry and (not entry.beside or any(other in names for other in entry.beside)):
            passed = (name in read or header in read) and _KEPT + name not in names
            if not passed or entry.variable.givable or earlier_result:
                found[name] = entry.variable
        elif name.startswith(_ASSIGNED) and "right_pct" in names:
            code = name.removeprefix(_ASSIGNED)
            word = _listed()["words"]["observed"].get(code, code)
            found[name] = Variable(name, "integer", label=f"Sites assigned {name}", label_de=f"Zugeordnet: {word}")
    return found


@cache
def _by_german_header() -> dict[str, str]:
    return {german_header(entry.variable): name for name, entry in _catalogue().items()}


def of_german_result(headers: Sequence[str]) -> dict[int, Variable]:
    """Our columns by position, if the table is a result that was written with German headers. Otherwise empty."""
    notes = {name: _listed()["columns"][name]["de"] for name in NOTE_COLUMNS}
    if set(notes) <= set(headers) or not all(name in headers or notes[name] in headers for name in notes):
        return {}
    meant = (_by_german_header().get(header, header) for header in headers)
    # Where the user has a column of that German name, ours was written under its own.
    names = [header if name in headers else name for name, header in zip(meant, headers, strict=True)]
    ours = our_columns(names)
    found = {at: ours[name] for at, name in enumerate(names) if name in ours and name != headers[at]}
    has_results = any(v.name in VARIABLES and v.group in ("report", "load", "limit") for v in found.values())
    return found if has_results else {}
