"""A map's own column of areas, checked against its polygons."""

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Floats
from nicheload.engine.variables import VARIABLES
from nicheload.errors import NicheloadError, warn
from nicheload.io.columns import units
from nicheload.io.columns.cells import NO_DATA
from nicheload.io.phrases import column_place

_HECTARES = {"ha": 1.0, "m²": 1e-4, "km²": 100.0}
# Rounding and the usual projections stay within this.
_TOLERANCE = 0.05


def unit_by_polygons(table: str, header: str, stated: str, cells: pd.Series, measured: Floats) -> tuple[str, float]:
    """The column's unit, and its size in hectares. If none is `stated`, it is the unit that fits the polygons."""
    scale = units.factor(stated, VARIABLES["area_ha"]) if stated else 1.0
    written = pd.to_numeric(cells.astype("str").str.replace(",", "."), errors="coerce").to_numpy(float, na_value=np.nan)
    known = ~np.isnan(written) & (written != NO_DATA) & (measured > 0)
    if scale is None or not (known & (written > 0)).any():
        return stated, scale or 1.0
    typical = float(np.median((measured / np.where(written > 0, written, np.nan))[known & (written > 0)]))
    fitting = next((unit for unit, size in _HECTARES.items() if abs(typical / size - 1) < _TOLERANCE), "")
    where = column_place(table, header)
    if fitting and not stated:
        stated, scale = fitting, _HECTARES[fitting]
        if scale != 1:
            warn("{0}: states no unit, and is read in {1}, which fits the polygons", where, fitting)
    elif typical < scale / 1000:
        raise NicheloadError(
            '{0}: in {1}, it is {2:,.0f} times the area of the polygons; name its unit, like --column "{3}=area '
            '[m2]", or have the polygons measured with --column "{3}=own_area"',
            where,
            stated or "ha",
            scale / typical,
            header,
        )
    apart = known & (np.abs(written * scale - measured) > _TOLERANCE * measured + 0.005)
    if apart.any():
        row = int(np.argmax(apart))
        warn(
            "{0}: differs from the polygon's area in {1:,} of {2:,} rows (row {3}: {4:.6g} ha against {5:.6g} ha); "
            'the column is used, and --column "{6}=own_area" has the polygons measured instead',
            where,
            apart.sum(),
            len(apart),
            row + 1,
            written[row] * scale,
            measured[row],
            header,
        )
    return stated, scale
