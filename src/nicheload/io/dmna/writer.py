"""Writes a grid as a DMNA text file."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from nicheload.io.dmna.content import ARTP
from nicheload.io.dmna.layout import zone_prefix

_FORMS_AND_UNITS = {
    "total": ("dep%13.6e", "kg/(ha*a)"),
    "dry": ("dry%13.6e", "kg/(ha*a)"),
    "wet": ("wet%13.6e", "kg/(ha*a)"),
    "concentration": ("con%13.6e", "µg/m³"),
    "uncertainty": ("dev%13.6e", "1"),
}


def write_dmna(
    path: Path,
    values: ArrayLike,
    west: float,
    south: float,
    cell: float,
    gas: str,
    kind: str,
    refx: float,
    refy: float,
    title: str = "",
) -> None:
    """Writes the mean of a year, to seven digits: kg of the gas per ha and year, µg/m³, or a relative error.

    `values`, `west` and `south` are as in a `DmnaGrid`: rows from north to south, and a corner without the UTM zone.
    `refx` and `refy` are as in the file, so a `refx` such as 32451200 sets the reference system.
    """
    grid = np.asarray(values, dtype=np.float64)
    rows, columns = grid.shape
    form, unit = _FORMS_AND_UNITS[kind]
    header = {
        "cset": _quoted("utf-8"),
        "idnt": _quoted(title),
        "artp": _quoted(ARTP[kind]),
        "axes": _quoted("xy"),
        "t1": _quoted("00:00:00"),
        "t2": _quoted("365.00:00:00"),
        "refx": f"{refx:.15g}",
        "refy": f"{refy:.15g}",
        "xmin": f"{west - (refx - zone_prefix(refx)):.15g}",
        "ymin": f"{south - refy:.15g}",
        "delta": f"{cell:.15g}",
        "name": _quoted(gas.upper()),
        "sequ": _quoted("j-,i+"),
        "locl": _quoted("C"),
        "form": _quoted(form),
        "unit": _quoted(unit),
        "dims": "2",
        "size": "4",
        "lowb": "1 1",
        "hghb": f"{columns} {rows}",
    }
    with path.open("w", encoding="utf-8", newline="\n") as stream:
        stream.writelines(f"{key}  {value}\n" for key, value in header.items())
        stream.write("*\n")
        np.savetxt(stream, np.where(np.isnan(grid), -1, grid), fmt="%13.6e")
        stream.write("***\n")


def _quoted(text: str) -> str:
    plain = re.sub(r"\s", " ", text).replace('"', "'")
    return f'"{plain}"'
