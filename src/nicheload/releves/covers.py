"""From covers as they are written to per cent."""

import math
import re
from collections.abc import Callable, Mapping

from nicheload.errors import NicheloadError, some, unknown, warn
from nicheload.io.columns import cells

# The middle of each Braun-Blanquet class in per cent, with the split of class 2.
COVERS = {"r": 0.1, "+": 0.5, "1": 2.5, "2m": 4, "2a": 10, "2": 15, "2b": 20, "3": 37.5, "4": 62.5, "5": 87.5}
PERCENT, BRAUN_BLANQUET, PRESENCE = "percent", "braun-blanquet", "presence"
# Individuals, biomass and the like, which show only that the species is there.
_NO_COVER = "other quantity"
_TENS = {str(n): 10.0 * n for n in range(1, 10)} | {"10": 97.5}
_NUMBERED: dict[str, Mapping[str, float]] = {
    # van der Maarel (1979) numbers the nine classes of Braun-Blanquet.
    "ordinal": {str(at): COVERS[code] for at, code in enumerate((code for code in COVERS if code != "2"), 1)},
    # The middle of the ranges in Rodwell (2006). Classes below 4 count plants, so their cover is model-labelled.
    "domin": {"+": 0.1, "1": 0.5, "2": 1, "3": 2, "4": 7, "5": 18, "6": 29.5, "7": 42, "8": 63, "9": 83, "10": 95.5},
    # Londo (1976) splits the classes 1 and 5. Turboveg splits the others too, and also writes r1 as .1r.
    "londo": {f"{mark}{n}": n for mark in (".", "0.", *"rpam", "r.", "p.", "a.", "m.") for n in (1, 2, 4)}
    | {f".{n}{mark}": n for mark in "rpam" for n in (1, 2, 4)}
    | _TENS
    | {f"{n}{sign}": 10.0 * n + step for n in range(2, 10) for sign, step in (("-", -3), ("+", 2))}
    | {"1-": 7.5, "1+": 12.5, "5-": 47.5, "5+": 52.5},
    # Barkman, Doing and Segal (1964) halve the classes 3 to 5. The covers below 5 % are model-labelled.
    "barkman": COVERS
    | {"+r": 0.1, "+p": 0.5, "+a": 1.5, "+b": 3.5, "1p": 0.5, "1a": 1.5, "1b": 3.5}
    | {f"{n}{half}": COVERS[n] + step for n in "345" for half, step in (("a", -6.25), ("b", 6.25))},
    # Doing (1954) counts in tenths. Its letters count plants below 5 %, so their cover is model-labelled.
    "doing": {"r": 0.1, "p": 0.5, "a": 2.5, "m": 4} | _TENS | {code.zfill(2): cover for code, cover in _TENS.items()},
}
SCALES = (PERCENT, BRAUN_BLANQUET, *_NUMBERED)
_CLASS = re.compile(r"\(?([r+]|2[abm]|[1-5])(?:(?<=1)[abm])?(?:\.[1-5])?\)?")
_PRESENT = ("x", "×", "true")
# By Turboveg's code. From 08 on, its Dutch and its international list give one code to different scales.
_TURBOVEG_SCALES = (PERCENT, BRAUN_BLANQUET, BRAUN_BLANQUET, "londo", PRESENCE, "ordinal", "barkman", "doing")
# Words in the names of scales, and in Darwin Core's organismQuantityType. The first that fits counts.
_SCALE_NAMES = {
    "individu|indiv\\.|biomass|biovolume|ofspecies|stems|^counts?$|^numbers?\\b|anzahl|frequen": _NO_COVER,
    r"barkman.*segal|^barkman$|b,? ?d ?&? ?s\b": "barkman",
    "londo": "londo",
    "domin(?!an)": "domin",
    "ordinal": "ordinal",
    "doing": "doing",
    r"braun|^b+$|^br?\W*bl?\b": BRAUN_BLANQUET,
    "%|perc|pro[zc]ent|^proz": PERCENT,
    r"pr[eä]sen|^pres\W*abs|^p/a$": PRESENCE,
}


def _plain(text: str) -> str:
    return re.sub(r"(?<=\d)\.0+$", "", text.lower().replace(" ", "").replace(",", ".").lstrip("'"))


def _number(plain: str) -> float:
    """NaN for anything but a number. "Less than" counts as half."""
    found = re.fullmatch(r"(<?)((?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]+)?)%?", plain)
    if not found:
        return math.nan
    less_than, digits = found.groups()
    return float(digits) / 2 if less_than else float(digits)


def is_absent(text: str) -> bool:
    return cells.is_blank(text) or text in ("·", "•") or _plain(text) == "false" or _number(_plain(text)) == 0


def is_cover(text: str) -> bool:
    plain = _plain(text)
    return bool(_CLASS.fullmatch(plain)) or plain in (*_PRESENT, *_NUMBERED["londo"]) or 0 < _number(plain) <= 100


def is_class(text: str) -> bool:
    return bool(_CLASS.fullmatch(_plain(text))) or _plain(text) in _PRESENT


def is_symbol(text: str) -> bool:
    """Whether it is a Braun-Blanquet class that cannot be read as a number, such as + or 2a."""
    return bool(_CLASS.fullmatch(_plain(text))) and math.isnan(_number(_plain(text)))


def checked_scale(scale: str) -> str:
    if scale.lower() not in SCALES:
        raise NicheloadError("--cover-scale: {0}", unknown("scale", scale, SCALES))
    return scale.lower()


def scale_named(table: str, text: str) -> str:
    """Our name for a scale that a table states."""
    code = re.fullmatch(r"0?([0-7])", _plain(text))
    if code:
        return _TURBOVEG_SCALES[int(code[1])]
    for pattern, scale in _SCALE_NAMES.items():
        if re.search(pattern, text.lower()):
            if scale == _NO_COVER:
                warn("{0}: '{1}' is no cover, so these records count as present, without a cover", table, text)
            return scale
    raise NicheloadError(
        "{0}: the cover scale '{1}' is not known; export per cent, or name a --cover-scale", table, text
    )


def scale_in(header: str) -> str:
    """The scale that a header such as "Cover (Domin)" names, or an empty text."""
    found = re.search("londo|domin(?!an)|ordinal", header.lower())
    return found[0] if found else ""


def likely_scale(table: str, counts: Mapping[str, int], headed_per_cent: bool, place: Callable[[str], str]) -> str:
    """Guess the cover scale of a table that states none.

    `counts` has the number of records per written cover. `place` tells where a cover first stands, for messages.
    """
    values = {text: _number(_plain(text)) for text in counts}
    numbers = {text: value for text, value in values.items() if 0 < value <= 100}
    symbols = [text for text in counts if is_symbol(text)]
    unclassed = [text for text in numbers if not is_class(text)]
    split = [text for text in symbols if re.search("[abm]", text.lower())]
    if split and 0 < sum(map(counts.__getitem__, unclassed)) < sum(map(counts.__getitem__, symbols)):
        raise NicheloadError(
            "{0}: '{1}' is no Braun-Blanquet class, as '{2}' is; correct it, or read all plain numbers as per cent "
            "with --cover-scale percent",
            place(unclassed[0]),
            unclassed[0],
            split[0],
        )
    stated = (headed_per_cent and not split) or any("%" in text for text in counts)
    if symbols and (unclassed or (stated and numbers)):
        warn("{0}: mixes Braun-Blanquet classes with other numbers, so all plain numbers are read as per cent", table)
    if stated:
        return PERCENT
    if not unclassed:
        if not symbols and set(numbers.values()) <= {1}:
            return PRESENCE
        if not symbols:
            warn(
                "{0}: its covers ({1}) are read as Braun-Blanquet classes; --cover-scale names another scale",
                table,
                some(sorted(numbers)),
            )
        return BRAUN_BLANQUET
    if not symbols and set(numbers.values()) <= set(range(1, 10)):
        warn(
            "{0}: its covers are whole numbers up to {1:g} and are read as per cent; if they are classes, name the "
            "scale with --cover-scale ({2})",
            table,
            max(numbers.values()),
            ", ".join(SCALES),
        )
    elif max(numbers.values()) <= 10:
        warn(
            "{0}: no cover is above {1:g}, but all are read as per cent; --cover-scale names another scale",
            table,
            max(numbers.values()),
        )
    return PERCENT


def per_cent(text: str, scale: str, place: Callable[[str], str]) -> float:
    """A written cover in per cent. It is NaN if the text only says that the species is present.

    >>> per_cent("8.0E+01", PERCENT, str), per_cent("4.4", BRAUN_BLANQUET, str), per_cent("8", "ordinal", str)
    (80.0, 62.5, 62.5)
    """
    plain = _plain(text)
    number = _number(plain)
    found = _CLASS.fullmatch(plain)
    if plain in _PRESENT or scale == _NO_COVER or (scale == PRESENCE and number == 1):
        return math.nan
    if (scale == PERCENT or plain.endswith("%")) and 0 < number <= 100:
        return number
    if scale in _NUMBERED:
        if plain in _NUMBERED[scale]:
            return _NUMBERED[scale][plain]
        raise NicheloadError("{0}: '{1}' is no cover of the {2} scale", place(text), text, scale)
    if found:
        return COVERS[found[1]]
    arguments = (place(text), text[:60], ", ".join(COVERS))
    if scale == PERCENT or math.isnan(number):
        raise NicheloadError("{0}: '{1}' is no cover; use {2}, per cent, or x for present", *arguments)
    raise NicheloadError("{0}: '{1}' is no cover; use {2}, or x for present", *arguments)
