"""One grid of a dispersion model's results, and its units."""

import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from nicheload.errors import NicheloadError, some

DEPOSITIONS = ("total", "dry", "wet")

_GRAMS = {"kg": 1e3, "g": 1.0, "mg": 1e-3, "ug": 1e-6, "ng": 1e-9}
_PER_HECTARE = {"ha": 1, "m2": 10_000}
_PER_YEAR = {"a": 1, "d": 365, "s": 365 * 86_400}
_DEPOSITION_UNITS = {
    f"{mass}/{area}/{time}": grams * areas * times / 1000
    for mass, grams in _GRAMS.items()
    for area, areas in _PER_HECTARE.items()
    for time, times in _PER_YEAR.items()
}
_CONCENTRATION_UNITS = {f"{mass}/m3": grams / _GRAMS["ug"] for mass, grams in _GRAMS.items()}


@dataclass(frozen=True)
class DmnaGrid:
    # Within a zip, a path is that of the zip followed by the member's name.
    path: Path
    # The header, and the data file if there is one.
    files: tuple[Path, ...]
    # Rows from north to south, in `unit`, with NaN for no data.
    values: NDArray[np.float64]
    # The south-west corner, without the UTM zone in front.
    west: float
    south: float
    cell: float
    # None where the coordinates do not tell the system, as in a local grid.
    crs: str | None
    unit: str
    gas: str
    # One of total, dry, wet, concentration, uncertainty and peak.
    kind: str
    days: float | None
    program: str

    @property
    def to_kg(self) -> float:
        """The factor to kg of the gas per ha and year, or to µg/m³ for a concentration. For an uncertainty it is 1."""
        return unit_factor(self.path, self.unit, self.kind)


def unit_factor(path: Path, unit: str, kind: str) -> float:
    """
    >>> unit_factor(Path("nh3-depa.dmna"), "g/(m²*d)", "total")
    3650.0
    """
    if kind in DEPOSITIONS:
        factors, usual = _DEPOSITION_UNITS, "kg/(ha*a), g/(m²*d)"
    elif kind == "uncertainty":
        factors, usual = {"": 1.0, "1": 1.0}, "1"
    else:
        factors, usual = _CONCENTRATION_UNITS, "µg/m³"
    plain = unicodedata.normalize("NFKC", unit).replace("\N{GREEK SMALL LETTER MU}", "u").replace("^", "").strip()
    plain = re.sub(r"/\((\w+)[ *·]+(\w+)\)$", r"/\1/\2", plain)
    if plain not in factors:
        raise NicheloadError("{0}: its unit '{1}' is unknown for such values; usual: {2}", path, some([unit]), usual)
    return factors[plain]
