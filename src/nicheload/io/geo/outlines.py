"""Shapes on a raster's grid: in units of its cells, with x the column and y minus the row."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from nicheload.aliases import moved_names
from nicheload.engine.arrays import Floats, Ints
from nicheload.extras import require
from nicheload.io.geo.crs import horizontal, same_system, transformed

__getattr__ = moved_names(__name__)

# In cells. No piece is longer than this, which bounds what is read at once.
TILE = 1024
# In cells. Lines and points get this width, so that they cover something.
_HAIR = 1e-4
# An edge that is straight in one CRS bends in another. Over this length it does so by under a millimetre.
_EDGE_M = 100
_DEGREE_M = 111_000


def mended(shapes: Any) -> Any:
    """Valid shapes that keep all the ground of the given ones, also where a ring or two parts cross."""
    shapely, shapes = require("shapely", "geo"), np.array(shapes, dtype=object)
    broken = ~shapely.is_valid(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure")
    for at in np.flatnonzero(shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION):
        shapes[at] = shapely.union_all(shapes[at])
    return shapes


def single_parts(shapes: Any) -> tuple[Any, Ints]:
    """The polygons, lines and points that the shapes consist of, and the shape of each."""
    shapely = require("shapely", "geo")
    parts, owners = shapely.get_parts(shapes, return_index=True)
    parts, within = shapely.get_parts(parts, return_index=True)
    real = ~shapely.is_empty(parts)
    return parts[real], owners[within][real]


def reprojected(shapes: Any, origin: str, target: str) -> Any:
    """The shapes in the target CRS. None for a shape that has no place there."""
    if same_system(origin, target):
        return shapes
    shapely, system = require("shapely", "geo"), horizontal(origin)
    unit_m = _DEGREE_M if system.is_geographic else system.axis_info[0].unit_conversion_factor
    dense = shapely.segmentize(shapes, np.fmax(_EDGE_M / unit_m, shapely.length(shapes) / 1e4))
    points, owners = shapely.get_coordinates(dense, return_index=True)
    points = np.column_stack(transformed(points[:, 0], points[:, 1], origin, target))
    lost = ~np.isfinite(points).all(axis=1)
    points[lost] = 0
    moved = shapely.set_coordinates(shapely.force_2d(dense), points)
    moved[owners[lost]] = None
    return mended(moved)


def mapped(shapes: Any, by: Any) -> Any:
    """The shapes after an affine transformation."""

    def move(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return by.a * x + by.b * y + by.c, by.d * x + by.e * y + by.f

    return require("shapely", "geo").transform(shapes, move, interleaved=False)


@dataclass(frozen=True)
class RasterGrid:
    crs: str
    width: int
    height: int
    # From a column and a row to the raster's coordinates.
    transform: Any
    # The metres of a UTM zone that were taken off the raster's eastings. Shapes may still have them.
    prefix: int = 0

    def placed(self, shapes: Any, crs: str) -> tuple[Any, Ints, Floats]:
        """The polygons that may meet the grid, the shape of each, and each whole shape's size in cells."""
        shapely, back = require("shapely", "geo"), ~self.transform
        parts, owners = single_parts(reprojected(mended(shapes), crs, self.crs))
        # A grid may count its longitudes from 0 to 360, and a shape may lie across its seam.
        turns = [0, 360, -360] if horizontal(self.crs).is_geographic else [0]
        if self.prefix:
            turns.append(-self.prefix)
        copies = np.concatenate([mapped(parts, back.translation(turn, 0)) if turn else parts for turn in turns])
        copies = mapped(copies, type(back)(back.a, back.b, back.c, -back.d, -back.e, -back.f))
        thin = shapely.get_dimensions(copies) < 2
        copies[thin] = shapely.buffer(copies[thin], _HAIR / 2, quad_segs=1)
        sizes = np.bincount(owners, shapely.area(copies[: len(parts)]), len(shapes)).astype(float)
        top, bottom, left, right = self.spans(copies).T
        meets = (top < bottom) & (left < right)
        return copies[meets], np.tile(owners, len(turns))[meets], sizes

    def spans(self, pieces: Any) -> Ints:
        """Per piece: its first row, the row after its last, and the same for columns; all within the grid."""
        west, south, east, north = require("shapely", "geo").bounds(pieces).T
        edges = np.column_stack([np.floor(-north), np.ceil(-south), np.floor(west), np.ceil(east)])
        return np.nan_to_num(edges).clip(0, [self.height, self.height, self.width, self.width]).astype(np.int64)

    def cut(self, parts: Any, owners: Ints) -> tuple[Any, Ints]:
        """Cut the parts that are longer than a tile along the tiles. Returns all pieces, and the shape of each."""
        shapely, spans = require("shapely", "geo"), self.spans(parts)
        long = np.maximum(spans[:, 1] - spans[:, 0], spans[:, 3] - spans[:, 2]) > TILE
        pieces, whose = [parts[~long]], [owners[~long]]
        for part, owner, (top, bottom, left, right) in zip(mended(parts[long]), owners[long], spans[long], strict=True):
            row, column = np.array(list(product(range(top, bottom, TILE), range(left, right, TILE)))).T
            tiles = shapely.box(column, -row - TILE, column + TILE, -row)
            shapely.prepare(part)
            found = single_parts(shapely.intersection(part, tiles[shapely.intersects(part, tiles)]))[0]
            top, bottom, left, right = self.spans(found).T
            pieces.append(found[(shapely.area(found) > 0) & (top < bottom) & (left < right)])
            whose.append(np.full(len(pieces[-1]), owner))
        return np.concatenate(pieces), np.concatenate(whose)
