"""The one way from a stated unit to a variable's: for headers, unit rows, cells, options and rasters."""

import re
from dataclasses import replace

from nicheload.engine.variables import N_EQ, S_EQ, Variable, fold
from nicheload.errors import Column, Message, NicheloadError
from nicheload.io.columns.unit_text import (
    CHARGE,
    DAYS,
    LENGTH,
    MASS,
    MOLES,
    SHARE,
    Unit,
    parse,
    plain,
    resembles_unit,
    split_scale,
)

# Variables of this group are sums over their row's day or month, whichever the table has.
WEATHER = "weather"

# Per element: equivalents per kg, and per mol.
_EQUIVALENTS = {
    "n": (N_EQ, 1), "s": (S_EQ, 2), "ca": (2000 / 40.078, 2), "mg": (2000 / 24.305, 2),
    "k": (1000 / 39.098, 1), "na": (1000 / 22.990, 1), "cl": (1000 / 35.45, 1),
}  # fmt: skip
_H, _N, _O, _S = 1.008, 14.007, 15.999, 32.06
# The element's share of the mass. NOx is counted as NO2 by convention; NHx, NOy and SOx have no one mass.
_MASS_SHARES = {
    "nh3": _N / (_N + 3 * _H), "nh4": _N / (_N + 4 * _H), "no2": _N / (_N + 2 * _O), "nox": _N / (_N + 2 * _O),
    "no3": _N / (_N + 3 * _O), "so2": _S / (_S + 2 * _O), "so4": _S / (_S + 4 * _O),
}  # fmt: skip
_DAYS = {"year": 365.25, "day": 1, "hour": 1 / 24, "second": 1 / 86_400}
_AREA = ((LENGTH, 2),)
# The area that a bare amount implies, as in the names n_dep_kg and radiation_mj.
_IMPLIED_AREA = dict.fromkeys(("kg", "t", "eq", "keq", "mol", "kmol", "molc", "kmolc", "m3"), "/ha") | {"mj": "/m2"}
_COORDINATES = ("m", "", "deg", "degree", "degrees", "grad", "n", "e", "degreesnorth", "degreeseast")
# What may stand for the unit of a plain number.
_OWN_WORDS = {
    "x": _COORDINATES, "y": _COORDINATES, "latitude": _COORDINATES[1:], "cn_ratio": ("gg", "kgkg", "gcgn"),
    "cn_crit": ("gg", "kgkg", "gcgn"), "continentality": ("mmc", "mmk"), "day": ("d", "day"),
}  # fmt: skip
_SOLVENTS = {"ph": "cacl2", "ph_h2o": "h2o|water|wasser", "ph_kcl": "kcl"}


def is_unit(text: str) -> bool:
    """Whether the text is a unit that is understood. Most single letters are more likely something else."""
    return parse(text) is not None and plain(text).casefold() not in ("g", "l", "j", "w", "day")


def means_unit(text: str) -> bool:
    """Whether the text is meant as a unit, understood or not."""
    return is_unit(text) or resembles_unit(text)


def says_nothing(text: str) -> bool:
    """A dash or 1 in place of a unit."""
    return text.strip(" []()") in ("", "-", "–", "1")


def period(stated: str) -> str | None:
    """The year, month or day that a unit counts over. Shorter rates are converted to a day's."""
    unit = parse(stated)
    if unit is None:
        return None
    return "day" if unit.period in ("hour", "second") else unit.period


def substance(stated: str) -> str | None:
    """The element or compound that a unit counts, if it names one."""
    unit = parse(stated)
    return unit.substance if unit else None


def factor(stated: str, variable: Variable) -> float | None:
    """The factor from the stated unit to the variable's. None if there is none, and the unit must be refused.

    >>> from nicheload.engine.variables import VARIABLES
    >>> factor("cm", VARIABLES["soil_depth_m"]), factor("kg N ha-1 a-1", VARIABLES["n_dep_kg"])
    (0.01, 1.0)
    >>> factor("mgN/m2", VARIABLES["n_dep_kg"]), factor("µg/m³", VARIABLES["n_dep_kg"])
    (0.01, None)
    """
    if says_nothing(stated) or plain(stated) == plain(variable.unit):
        return 1.0
    if not variable.unit:
        return _to_plain_number(stated, variable)
    theirs, ours = parse(stated), parse(variable.unit)
    if theirs is None or ours is None:
        return None
    if not theirs.per and not theirs.period and (ours.per == _AREA or (theirs.kind, theirs.power) == (LENGTH, 3)):
        amount = re.sub(r"^in\s+", "", plain(split_scale(stated)[1]).casefold()).split()[0]
        theirs = parse(plain(stated) + _IMPLIED_AREA.get(amount, _IMPLIED_AREA.get(amount[:-1], ""))) or theirs
    is_water = ours.kind == LENGTH and variable.unit.startswith(("mm", "m³"))
    theirs, ours = _reduced(theirs, is_water), _reduced(ours, is_water)
    if (theirs.power, theirs.per) != (ours.power, ours.per):
        return None
    amounts = _between_amounts(theirs, ours, variable)
    periods = _between_periods(theirs, ours, variable, is_water)
    if not amounts or not periods:
        return None
    # Rounding to 14 digits removes the noise of floating point, so that an equal unit gives exactly 1.
    return float(f"{theirs.size / ours.size * amounts * periods:.14g}")


def required_factor(place: str, stated: str, variable: Variable) -> float:
    """As `factor`, but a unit that does not convert is an error at `place`."""
    found = factor(stated, variable)
    if found is not None:
        return found
    if variable.unit:
        wanted = Message("{0} must be in {1}", Column(variable.name), variable.unit)
    else:
        wanted = Message("{0} must be a plain number", Column(variable.name))
    unit = parse(stated)
    if unit is None:
        raise NicheloadError(
            "{0}: the unit '{1}' is not known, and {2}; convert it, or respell it", place, stated, wanted
        )
    in_air = unit.kind == "mixing ratio" or unit.per == ((LENGTH, 3),)
    if in_air and "/ha/a" in variable.unit:
        raise NicheloadError("{0}: is in {1}, but {2}; a concentration is no deposition", place, stated, wanted)
    raise NicheloadError("{0}: is in {1}, but {2}; convert it", place, stated, wanted)


def _to_plain_number(stated: str, variable: Variable) -> float | None:
    key, unit = fold(stated), parse(stated)
    if key in _OWN_WORDS.get(variable.name, ()) and "‰" not in stated:
        return 1.0
    if variable.name in _SOLVENTS and re.search("|".join(_SOLVENTS.values()), key):
        return 1.0 if re.search(_SOLVENTS[variable.name], key) else None
    if unit and (unit.kind, unit.per, unit.period) == (SHARE, (), None) and variable.low >= 0 and variable.high <= 1:
        return unit.size
    # A word such as "index" or "code" describes the number.
    return None if means_unit(stated) else 1.0


def _reduced(unit: Unit, is_water: bool) -> Unit:
    """g/kg as a share, and l/m² or kg/m² of water as a depth."""
    if unit.kind in (MASS, LENGTH) and unit.per == ((unit.kind, unit.power),):
        return replace(unit, kind=SHARE, power=1, per=())
    if unit.per == _AREA and (unit.kind, unit.power) == (LENGTH, 3):
        return replace(unit, power=1, per=())
    if unit.per == _AREA and unit.kind == MASS and is_water:
        return replace(unit, size=unit.size / 1000, kind=LENGTH, per=())
    return unit


def _element(variable: Variable, ours: Unit) -> str | None:
    """The element that a variable counts. A name that starts with cl means chloride only in cl_dep."""
    words = variable.name.split("_")
    if ours.substance or words[0] in ("c", "ca", "mg", "k", "na") or words[:2] == ["cl", "dep"]:
        return ours.substance or words[0]
    return next((word for word in words if word in ("n", "s")), None)


def _between_amounts(theirs: Unit, ours: Unit, variable: Variable) -> float | None:
    element, share = _element(variable, ours), 1.0
    if theirs.substance and theirs.substance != element:
        if theirs.substance in _EQUIVALENTS or theirs.substance[0] != element:
            return None
        if theirs.kind in (MASS, SHARE):
            share = _MASS_SHARES.get(theirs.substance, 0)
    if theirs.kind == ours.kind:
        return share
    if element not in _EQUIVALENTS or ours.power != 1:
        return None
    # Moles of acidity may be those of sulphur or of charge, which differ by two.
    if theirs.kind == MOLES and element == "s" and not theirs.substance and "_dep" not in variable.name:
        return None
    equivalents = dict(zip((MASS, MOLES, CHARGE), (*_EQUIVALENTS[element], 1), strict=True))
    if theirs.kind in equivalents and ours.kind in equivalents:
        return share * equivalents[theirs.kind] / equivalents[ours.kind]
    return None


def _between_periods(theirs: Unit, ours: Unit, variable: Variable, is_water: bool) -> float | None:
    if theirs.period in (None, ours.period) or (ours.kind, theirs.period) == (DAYS, "year"):
        return 1.0
    if variable.group == WEATHER and (is_water or ours.per):
        return None if theirs.period == "year" else 1 / _DAYS.get(theirs.period or "", 1)
    # A month's value or a day's rain cannot be scaled up to a year. A rate per second can: it is a model's yearly mean.
    if ours.period != "year" or theirs.period == "month" or (is_water and theirs.period != "second"):
        return None
    return _DAYS["year"] / _DAYS[theirs.period or "year"]
