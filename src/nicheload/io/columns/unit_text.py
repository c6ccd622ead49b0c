"""A unit as people and NetCDF files write it, taken apart into amount, substance, reference and period."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

MASS, MOLES, CHARGE, LENGTH, ENERGY, SHARE, DAYS = "mass", "moles", "charge", "length", "energy", "share", "days"
ELEMENTS = ("n", "s", "c", "ca", "mg", "k", "na", "cl")
_LONGEST = 80


@dataclass(frozen=True)
class Unit:
    """`size` is in kg, mol, eq, m and J. Each part of `per` is a kind and its power."""

    size: float
    kind: str
    power: int = 1
    per: tuple[tuple[str, int], ...] = ()
    period: str | None = None
    # An element, or a compound whose own mass is counted.
    substance: str | None = None


def _sized(kind: str, sizes: dict[str, float], power: int = 1) -> dict[str, tuple[float, str, int]]:
    return {word: (size, kind, power) for words, size in sizes.items() for word in words.split()}


_MEASURES = {
    **_sized(MASS, {"t tonne tonnes tonnen": 1e3, "dt": 100, "kg": 1, "g": 1e-3, "mg": 1e-6, "ug": 1e-9, "ng": 1e-12}),
    **_sized(MOLES, {"kmol": 1e3, "mol mole moles": 1, "cmol": 1e-2, "mmol": 1e-3, "umol": 1e-6}),
    **_sized(CHARGE, {"keq kmolc kval": 1e3, "eq molc val": 1, "cmolc": 1e-2, "meq mmolc mval": 1e-3}),
    **_sized(CHARGE, {"ueq umolc": 1e-6}),
    **_sized(LENGTH, {"km": 1e3, "m meter meters metre metres": 1, "dm": 0.1, "cm": 0.01, "mm": 1e-3, "um": 1e-6}),
    **_sized(LENGTH, {"inch inches": 0.0254, "ft feet": 0.3048}),
    **_sized(LENGTH, {"ha hectare hectares hektar": 1e4, "qm sqm": 1, "qkm sqkm": 1e6}, 2),
    **_sized(LENGTH, {"acre acres": 4046.8564224}, 2),
    **_sized(LENGTH, {"cbm": 1, "l liter litre": 1e-3, "ml": 1e-6}, 3),
    **_sized(ENERGY, {"mj": 1e6, "kj": 1e3, "j joule w": 1, "kwh": 3.6e6, "wh": 3600}),
    **_sized(SHARE, {"fraction anteil": 1, "% pct percent prozent": 0.01, "‰ permille promille": 1e-3, "ppm": 1e-6}),
    **_sized(DAYS, {"d day days tage": 1}),
    # Known, so that they are refused: none is a multiple of a unit of ours.
    **_sized("months", {"months monate": 1}),
    **_sized("weeks", {"weeks wochen": 1}),
    **_sized("celsius", {"c celsius": 1}),
    **_sized("kelvin", {"k kelvin": 1}),
    **_sized("fahrenheit", {"f fahrenheit": 1}),
    **_sized("mixing ratio", {"ppb ppbv": 1}),
}
_PERIODS = {
    word: period
    for period, words in {
        "year": "a y yr yrs year annum j jahr jaar an",
        "month": "month mon mo monat",
        "day": "d day tag",
        "hour": "h hr hour",
        "second": "s sec second",
    }.items()
    for word in words.split()
}
_FILLERS = {"vol", "gew", "masse", "mass", "ma", "wt", "of", "as", "als", "und", "and", "x", "tm", "ts", "dw"}
_COMPOUND = re.compile(
    r"(?P<before>(?<![a-z])[ns]-)?(?P<compound>nh[34xy]|no[23xy]|so[24x])(?:\s?\^?2-|--|\+|-(?![a-z\d]))?"
    r"(?P<after>(?:[-_ ]?|\s+(?:as|als)\s+)[ns](?![a-z]|\^?-\d))?",
    re.IGNORECASE,
)
_WORD = re.compile(
    r"(?P<gap>[\s/*·⋅∙×._,()\[\]{}-]*)(?P<count>1000?\s?)?(?P<word>[a-z]+|%|‰)"
    r"(?:(?:\^|\*\*)?[{(]?(?P<power>\s?-[1-6]|[1-6])(?!\d))?",
    re.IGNORECASE,
)
_SCALE = re.compile(r"(?i:in\s+)?(?:0[.,](?P<zeros>0{0,5})1|1/1(?P<divisor>0{1,6}))(?!\d)\s*")
_REWRITES = (
    (r"[−–]", "-"),
    (r"μ", "u"),
    (r"(?i)^in\s+(?=[^\s/])", ""),
    (r"(?i)(?<![a-z])(per|pro|je)(?![a-z])", "/"),
    (r"(?i)^(°|deg(rees?)?|grad)[\s_]*(?=[ckf])", ""),
    (r"(?<=mol)(_c|\s?\(c\)|\s?\(\+\)|\+| c(?![a-z])|\s?H\+|\s?IE)", "c"),
    (r"(?i)\(?\b(w/w|v/v)\b\)?(?<!^.{3})", ""),
    # Megagrams. Only the capital M tells them from milligrams.
    (r"^Mg(?=.*(ha|m\^?-?3))", "t"),
)


def plain(text: str) -> str:
    """The text with superscripts as plain digits, and without outer brackets."""
    text = unicodedata.normalize("NFKC", text).strip()
    return text[1:-1].strip() if text[:1] + text[-1:] in ("[]", "()") else text


def split_scale(text: str) -> tuple[float, str]:
    """The power of ten that a unit begins with, and the rest.

    >>> split_scale("0.1 °C"), split_scale("1/100 mm"), split_scale("mm")
    ((0.1, '°C'), (0.01, 'mm'), (1.0, 'mm'))
    """
    found = _SCALE.match(plain(text))
    if not found:
        return 1.0, text
    zeros = len(found["zeros"]) + 1 if found["zeros"] is not None else len(found["divisor"])
    return float(f"1e-{zeros}"), plain(text)[found.end() :]


def compound_in(text: str) -> str | None:
    """The compound that a text names, unless it is counted as its element, as in NH3-N."""
    found = _COMPOUND.search(plain(text))
    return found["compound"].lower() if found and not (found["before"] or found["after"]) else None


def resembles_unit(text: str) -> bool:
    """Whether a text that is not understood was still meant as a unit.

    >>> resembles_unit("lb/acre"), resembles_unit("kg Foo"), resembles_unit("wet/dry"), resembles_unit("0-10 cm")
    (True, True, False, False)
    """
    text = _rewritten(text[:_LONGEST]).casefold()
    first = re.match(r"[a-z]{2,}|%|[a-z](?=\s*/)", text)
    below = re.findall(r"/[\s(]*([a-z]+)", text) + re.findall(r"([a-z]+)\^?-[123](?!\d)", text)
    return bool(first and first[0] in _MEASURES) or any(word in _MEASURES or word in _PERIODS for word in below)


def _rewritten(text: str) -> str:
    text = plain(text)
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    return text


@lru_cache(maxsize=4096)
def parse(text: str) -> Unit | None:
    """The first measure is the amount and all others divide it, so kg/ha*a, kg_ha_a and kg ha-1 a-1 are one.

    >>> parse("gN m-2 a-1")
    Unit(size=0.001, kind='mass', power=1, per=(('length', 2),), period='year', substance='n')
    """
    if len(text) > _LONGEST:
        return None
    scale, text = split_scale(text)
    text, substances = _without_compounds(_rewritten(text))
    words = _words(text)
    if not words or words[0].text not in _MEASURES or words[0].power < 0 or words[0].divides or words[0].count > 1:
        return None
    size, kind, power = _MEASURES[words[0].text]
    size = scale * size ** words[0].power
    power *= words[0].power
    per = []
    # A watt is a joule per second.
    periods = ["second"] if words[0].text == "w" else []
    for position, word in enumerate(words[1:]):
        if _is_element(word, follows_amount=position == 0):
            substances.append(word.text)
        elif word.text in _PERIODS and abs(word.power) == word.count == 1:
            periods.append(_PERIODS[word.text])
        elif word.text in _MEASURES:
            own_size, own_kind, own_power = _MEASURES[word.text]
            size /= word.count * own_size ** abs(word.power)
            per.append((own_kind, own_power * abs(word.power)))
        else:
            return None
    if len(periods) > 1 or len(set(substances)) > 1:
        return None
    return Unit(size, kind, power, tuple(per), next(iter(periods), None), next(iter(substances), None))


def _without_compounds(text: str) -> tuple[str, list[str]]:
    named = [
        (found["before"] or "")[:1] or (found["after"] or "")[-1:] or found["compound"]
        for found in _COMPOUND.finditer(text)
    ]
    return _COMPOUND.sub(" ", text), [name.lower() for name in named]


@dataclass(frozen=True)
class _Word:
    text: str
    power: int = 1
    count: int = 1
    divides: bool = False
    capital: bool = False


def _words(text: str) -> list[_Word] | None:
    words: list[_Word] = []
    at, divides = 0, False
    while found := _WORD.match(text, at):
        at, word = found.end(), found["word"].lower()
        divides = divides or "/" in found["gap"]
        if word in _FILLERS:
            continue
        # An element may follow the amount without a space, as in kgN.
        glued = next((e for e in ELEMENTS if word.endswith(e) and word.removesuffix(e) in _MEASURES), None)
        if glued and not words and word not in _MEASURES and not found["power"]:
            words += [_Word(word.removesuffix(glued), divides=divides), _Word(glued)]
        else:
            power, count = int(found["power"] or 1), int(found["count"] or 1)
            words.append(_Word(word, power, count, divides, found["word"][0].isupper()))
        divides = False
    return None if text[at:].strip(" .)]}") else words


def _is_element(word: _Word, follows_amount: bool) -> bool:
    """S is sulphur in kg S/ha and kg/ha S, but a second in kg/m2/s and kg m-2 s-1."""
    if word.text not in ELEMENTS or word.divides or word.power != 1 or word.count != 1:
        return False
    return follows_amount or word.capital or word.text not in ("s", "mg")
