"""Which unit a column is in, when its header, the unit row and --column may each state one."""

import re

from nicheload.engine.variables import Variable
from nicheload.errors import Message, NicheloadError, warn
from nicheload.io.columns import units
from nicheload.io.columns.unit_text import MASS, compound_in, parse

# One level of nesting, as in (kg/(ha*a)).
_BRACKETS = re.compile(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)")
_LONGEST_HEADER = 200


def column_unit(place: str, header: str, named: str, below: str, variable: Variable, mapped: bool) -> str:
    """The unit as written, or "". `named` came with the variable's name, and `below` from the unit row."""
    named, below = ("" if units.says_nothing(text) else text for text in (named, below))
    if mapped and named:
        # --column "THEIRS=OURS [UNIT]" overrides what the file says.
        return named
    header = header[-_LONGEST_HEADER:]
    in_header = _in_header(header, variable) if mapped else [named]
    first, *others = [unit for unit in (*in_header, below) if unit] or [""]
    settle = Message('state it as in --column "{0}={1} [{2}]"', header, variable.name, variable.unit or "-")
    for other in others:
        factors = {units.required_factor(place, unit, variable) for unit in (first, other)}
        if len(factors) > 1 or len({units.period(first), units.period(other)} - {None}) > 1:
            raise NicheloadError("{0}: states two units, {1} and {2}; {3}", place, first, other, settle)
        if units.period(other):
            first = other
    compound = compound_in(header) if mapped else None
    unit = parse(first)
    if compound and unit and unit.kind == MASS and not unit.substance:
        units.required_factor(place, first, variable)
        doubt = Message("{0} may count {1} or its {2}", first, compound.upper(), compound[0].upper())
        raise NicheloadError("{0}: {1}; {2}, with the substance that is meant", place, doubt, settle)
    if mapped and not first and variable.unit and (compound or _BRACKETS.search(header)):
        warn("{0}: no unit is recognised, so it is read in {1}; if that is wrong, {2}", place, variable.unit, settle)
    return first


def _in_header(header: str, variable: Variable) -> list[str]:
    """The units in a header of the user's own. Brackets may also hold a year or a depth."""
    enclosed = [
        _without_remarks(square or rounded)
        for square, rounded in _BRACKETS.findall(header)
        if units.means_unit(square or rounded)
        or (variable.unit and re.match(r"[^\W\d]", square) and not compound_in(square))
    ]
    ending = _at_end(header, variable)
    # Brackets inside the ending are part of it, as in kg/(ha*a).
    if re.search(r"[^\s(][(]", ending) and all(text in ending for text in enclosed):
        return [ending]
    return enclosed or [_at_end(_BRACKETS.sub("", header).strip(), variable)]


def _without_remarks(text: str) -> str:
    """The unit alone: "wet, kg/ha/a" and "2020 in kg/ha/a" both give kg/ha/a."""
    parts = [part for part in re.split(r"[,;]\s+|\s+in\s+", text) if units.means_unit(part)]
    return parts[0] if len(parts) == 1 and not units.is_unit(text) else text


def _at_end(header: str, variable: Variable) -> str:
    """The longest ending that is a unit: cm of depth_cm, or g N/m2 of "load in g N/m2 2020"."""
    header = re.sub(r"[\s_]+(19|20)\d\d$", "", header)
    starts = [0, *(gap.end() for gap in re.finditer(r"[\s_,:]+", header))]
    for start in starts:
        ending = header[start:]
        # These name what is measured, and are no megagram, kelvin or tonne.
        if not units.is_unit(ending) or re.match(r"(Mg|[KCT]|[NS][HO][\dxy₂-₄])[\s_(\[]", ending):
            continue
        # "Variant C" and "clay 30 cm" state no unit.
        is_letter = len(ending) == 1 and ending.isalpha()
        follows_number = header[:start].rstrip(" _")[-1:].isdigit()
        doubtful = is_letter or follows_number or start == 0
        if units.factor(ending, variable) is not None or not doubtful or "/" in ending:
            return ending
    last = header[starts[-1] :]
    return last if "/" in last and units.means_unit(last) and not _BRACKETS.search(header) else ""
