"""Headers that name a part of a deposition, such as NH4-N or dry S, and whether several make up the whole."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

from nicheload.io.columns.unit_text import parse, plain

# The variables that may be summed from parts, with their element.
ELEMENT_OF = {"n_dep_kg": "n", "n_dep_eq": "n", "s_dep_kg": "s", "s_dep_eq": "s", "s_dep_raw_eq": "s"}
_FORMS = {
    "reduced": r"nh[4xy]|rdn|n?red|reduced|reduziert\w*?|ammonium[a-z]*",
    "oxidised": r"no[3xy]|oxn|oxidi[sz]ed|oxidiert\w*?|nitrat[a-z]*",
    # Single gases add to a sum, but complete none.
    "nh3": r"nh3|ammonia|ammoniak[a-z]*",
    "no2": r"no2",
    "hno3": r"hno3",
    "so2": r"so2",
}
_PATHS = {
    "dry": r"dry|ddep|trocken[a-z]*",
    "wet": r"wet|wdep|nass[a-z]*|bulk",
    "occult": r"occult|okkult[a-z]*|feuchte?(deposition)?|fog|cloud",
}
_ELEMENTS = {"n": r"n|ndep|nitrogen|[a-z]*stickstoff[a-z]*", "s": r"s|sdep|so[24x]|sul(f|ph)(ur|ate?)|schwefel[a-z]*"}
_WHOLE = {"n": {"reduced", "oxidised"}, "s": {"all"}}
_DEPOSITION = re.compile(r"dep(?!th)|eintrag", re.IGNORECASE)
# What else may stand in the header of a part. Any other word, such as "leaching" or "project", makes it another thing.
_PLAIN_WORDS = r"[ns]?dep(osition)?|eintrag|total|gesamt|as|als|in|kg[ns]?|k?eq|ha|a|yr?"


@dataclass(frozen=True)
class Part:
    element: str | None
    # Pairs of a chemical form and a path.
    covers: frozenset[tuple[str, str]]


@dataclass(frozen=True)
class Sum:
    """The columns that add up to a variable. Per column: its position, header, unit and factor."""

    columns: Sequence[tuple[int, str, str, float]]
    is_whole: bool


def _words(header: str) -> list[str]:
    return re.findall(r"[^\W_]+", plain(header).casefold())


def _named(patterns: dict[str, str], words: Sequence[str]) -> set[str]:
    return {name for name, pattern in patterns.items() if any(re.fullmatch(pattern, word) for word in words)}


def part_named(header: str, element: str | None = None) -> Part | None:
    """None if the header names no part, or all parts. `element` is known where the user has mapped the column."""
    words = _words(header)
    forms, paths = _named(_FORMS, words), _named(_PATHS, words)
    elements = _named(_ELEMENTS, words) | {"n" for form in forms if form != "so2"}
    if not element and len(elements) == 1:
        element = elements.pop()
    covers = itertools.product(forms or _WHOLE[element or "n"], paths or ("dry", "wet"))
    part = Part(element, frozenset(covers))
    return None if is_whole([part]) else part


def is_whole(parts: Sequence[Part]) -> bool:
    covered = {pair for part in parts for pair in part.covers}
    return covered >= set(itertools.product(_WHOLE[parts[0].element or "n"], ("dry", "wet")))


def overlap(parts: Sequence[Part]) -> bool:
    """Whether two of them hold the same deposition, as NH4 and wet N do."""
    return any(one.covers & other.covers for one, other in itertools.combinations(parts, 2))


def is_deposition(header: str, unit_row: str, in_deposition_table: bool) -> bool:
    """Whether a part is one of deposition. A bare NH4 among the sites may as well be the soil's."""
    head, _, rest = header.replace("(", "[").partition("[")
    known = "|".join([_PLAIN_WORDS, *_FORMS.values(), *_PATHS.values(), *_ELEMENTS.values()])
    if not all(re.fullmatch(known, word) for word in _words(head)):
        return False
    unit = parse(rest.rstrip("])") or unit_row)
    return in_deposition_table or bool(_DEPOSITION.search(header)) or bool(unit and unit.period == "year")
