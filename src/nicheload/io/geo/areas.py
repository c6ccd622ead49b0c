"""Areas on the WGS 84 ellipsoid, in hectares, whatever the projection of the map."""

from itertools import pairwise
from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats
from nicheload.extras import require
from nicheload.io.geo.crs import DEGREES, horizontal, transformed
from nicheload.io.geo.outlines import mended, single_parts

# An edge that is straight on the map is no geodesic. Edges are cut to this length, over which the two agree.
_EDGE_M = 2000
# Areas are interpolated between rows so far apart, if they bend from a line by less than this share.
_ROWS_APART, _MOST_BEND = 32, 1e-7


def _ellipsoid() -> Any:
    return require("pyproj", "geo").Geod(ellps="WGS84")


def polygon_hectares(shapes: Any, crs: str) -> Floats:
    """NaN for a shape without area, or outside the reach of its CRS."""
    shapely, earth, system = require("shapely", "geo"), _ellipsoid(), horizontal(crs)
    # The loops of a ring that crosses itself would cancel out.
    parts, owners = single_parts(mended(shapes))
    rings, part = shapely.get_rings(parts, return_index=True)
    unit_m = system.axis_info[0].unit_conversion_factor * (earth.a if system.is_geographic else 1)
    rings = shapely.segmentize(rings, np.maximum(_EDGE_M / unit_m, shapely.length(rings) / 1e4))
    x, y = shapely.get_coordinates(rings).T
    east, north = transformed(x, y, crs, DEGREES)
    ends = np.cumsum([0, *shapely.get_num_coordinates(rings)])
    areas = np.abs([earth.polygon_area_perimeter(east[a:b], north[a:b])[0] for a, b in pairwise(ends)])
    # A polygon's first ring is its outline, and the others are holes.
    signs = np.where(np.diff(part, prepend=-1) > 0, 1, -1)
    return _hectares(np.bincount(owners[part], signs * areas, len(shapes)))


def cell_hectares(to_map: Any, rows: tuple[int, int], columns: tuple[int, int], crs: str) -> Floats:
    """The area of each cell in a window of a grid.

    A cell counts as the flat piece between its corners. That is true to 0.01 % for cells of up to 1° a side.
    """
    earth = _ellipsoid()
    row, column = np.mgrid[rows[0] : rows[1] + 1, columns[0] : columns[1] + 1]
    x, y = to_map.a * column + to_map.b * row + to_map.c, to_map.d * column + to_map.e * row + to_map.f
    east, north = np.radians(transformed(x, y, crs, DEGREES))
    with np.errstate(invalid="ignore"):
        north = north.clip(-np.pi / 2, np.pi / 2)
        sine = np.sin(north)
        radius = earth.a / np.sqrt(1 - earth.es * sine**2)
        ring = radius * np.cos(north)
        corners = (ring * np.cos(east), ring * np.sin(east), radius * (1 - earth.es) * sine)
        # The area is half the length of the cross product of the diagonals.
        ax, ay, az = (corner[1:, 1:] - corner[:-1, :-1] for corner in corners)
        bx, by, bz = (corner[1:, :-1] - corner[:-1, 1:] for corner in corners)
        return _hectares(np.sqrt((ay * bz - az * by) ** 2 + (az * bx - ax * bz) ** 2 + (ax * by - ay * bx) ** 2) / 2)


def interpolated_hectares(to_map: Any, rows: tuple[int, int], columns: tuple[int, int], crs: str) -> Floats:
    """As `cell_hectares` to about eight digits, and several times quicker where cells are small."""
    measured = range(rows[0], rows[1] + _ROWS_APART, _ROWS_APART)
    if len(measured) > 3:
        areas = np.vstack([cell_hectares(to_map, (row, row + 1), columns, crs) for row in measured])
        if (np.abs(np.diff(areas, 2, axis=0)) < _MOST_BEND * areas[1:-1]).all():
            above, steps = np.divmod(np.arange(rows[1] - rows[0]), _ROWS_APART)
            return areas[above] + np.diff(areas, axis=0)[above] * (steps / _ROWS_APART)[:, None]
    return cell_hectares(to_map, rows, columns, crs)


def _hectares(square_metres: Any) -> Floats:
    return np.where(square_metres > 0, np.round(square_metres / 1e4, 8), np.nan)
