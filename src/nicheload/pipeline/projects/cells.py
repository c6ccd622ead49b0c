"""The cells that the edges of several grids make together, and those of them that lie under sites.

Within such a cell every grid has one value, so nested grids and the grids of several projects add up exactly.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats, Ints
from nicheload.extras import require
from nicheload.io.geo.outlines import mended, single_parts
from nicheload.io.raster.overlay import LEAST_OVERLAP

# In metres. Edges that lie closer are one, and lines and points get this width.
_SAME_M, _HAIR_M = 1e-4, 1e-3


@dataclass(frozen=True)
class Covered:
    """One entry per site and cell under it, sorted by site. `areas` are the covered ones, and 1 for a point."""

    owners: Ints
    rows: Ints
    columns: Ints
    areas: Floats
    # Per site: its whole area, in the same unit.
    sizes: Floats

    def total(self, per_cell: Any) -> Floats:
        return np.bincount(self.owners, per_cell, len(self.sizes)).astype(float)

    def highest(self, values: Floats) -> Ints:
        """Per site: the entry with the highest value, or -1 if it has none with a value."""
        tops = np.full(len(self.sizes), np.nan)
        np.fmax.at(tops, self.owners, values)
        found, at = np.full(len(self.sizes), -1), np.flatnonzero(values == tops[self.owners])[::-1]
        found[self.owners[at]] = at
        return found


class Cells:
    def __init__(self, xs: Sequence[Floats], ys: Sequence[Floats]) -> None:
        """The edges of each grid. Rows count from the south here."""
        self.xs, self.ys = _merged(xs), _merged(ys)

    def centres(self, rows: Any, columns: Any) -> tuple[Floats, Floats]:
        return (self.xs[columns] + self.xs[columns + 1]) / 2, (self.ys[rows] + self.ys[rows + 1]) / 2

    def boxes(self, rows: Ints, columns: Ints) -> Any:
        return require("shapely", "geo").box(self.xs[columns], self.ys[rows], self.xs[columns + 1], self.ys[rows + 1])

    def under(self, x: Floats, y: Floats, shapes: Any = None) -> Covered:
        """A site is its shape where it has one, and else its point. Both are in the CRS of the grids."""
        # As in a raster, a point on an edge belongs to the cell east and south of it.
        columns, rows = np.searchsorted(self.xs, x, "right") - 1, np.searchsorted(self.ys, y, "left") - 1
        is_point = np.ones(len(x), bool) if shapes is None else require("shapely", "geo").is_missing(shapes)
        inside = (columns >= 0) & (columns < len(self.xs) - 1) & (rows >= 0) & (rows < len(self.ys) - 1)
        at = np.flatnonzero(is_point & inside)
        found: list[Any] = [(at, rows[at], columns[at], np.ones(len(at)))]
        sizes = np.ones(len(x))
        if not is_point.all():
            *cells, areas = self._under_shapes(shapes)
            found.append(tuple(cells))
            sizes = np.where(is_point, 1, areas)
        owners, rows, columns, areas = map(np.concatenate, zip(*found, strict=True))
        order = np.argsort(owners, kind="stable")
        return Covered(owners[order], rows[order], columns[order], areas[order], sizes)

    def _under_shapes(self, shapes: Any) -> tuple[Ints, Ints, Ints, Floats, Floats]:
        shapely = require("shapely", "geo")
        require("exactextract", "geo")
        from nicheload.io.raster.coverage import covered_cells

        parts, owners = single_parts(mended(shapes))
        thin = shapely.get_dimensions(parts) < 2
        parts[thin] = shapely.buffer(parts[thin], _HAIR_M / 2, quad_segs=1)
        parts, within = single_parts(parts)
        owners = owners[within]
        sizes = np.bincount(owners, shapely.area(parts), len(shapes)).astype(float)
        west, south, east, north = shapely.bounds(parts).T
        meets = (east > self.xs[0]) & (west < self.xs[-1]) & (north > self.ys[0]) & (south < self.ys[-1])
        if not meets.any():
            return np.empty(0, int), np.empty(0, int), np.empty(0, int), np.empty(0), sizes
        height, width = len(self.ys) - 1, len(self.xs) - 1
        at, fractions, counts = covered_cells(shapely.to_wkb(self._in_cells(parts[meets])), (0, height), (0, width))
        owners, rows, columns = np.repeat(owners[meets], counts), height - 1 - at // width, at % width
        whole = np.diff(self.ys)[rows] * np.diff(self.xs)[columns]
        kept = fractions * whole > LEAST_OVERLAP * np.minimum(sizes[owners], whole)
        return owners[kept], rows[kept], columns[kept], (fractions * whole)[kept], sizes

    def _in_cells(self, polygons: Any) -> Any:
        """With x the column and y minus the row from the north. An edge gets a corner where the cells change size."""
        shapely = require("shapely", "geo")
        kind, points, (rings, owners) = shapely.to_ragged_array(polygons, include_z=False)
        is_start = np.ones(len(points), bool)
        is_start[rings[1:] - 1] = False
        starts = np.flatnonzero(is_start)
        # Each place along the outlines: a corner's number, plus the share of the way to the next corner.
        corners, shares = [np.arange(len(points))], [np.zeros(len(points))]
        for axis, edges in enumerate((self.xs, self.ys)):
            breaks = edges[np.abs(np.diff(edges, 2, prepend=-np.inf, append=np.inf)) > _SAME_M]
            one, other = points[starts, axis], points[starts + 1, axis]
            first = np.searchsorted(breaks, np.minimum(one, other), "right")
            counts = np.maximum(np.searchsorted(breaks, np.maximum(one, other), "left") - first, 0)
            edge = np.repeat(np.arange(len(starts)), counts)
            crossed = breaks[first[edge] + np.arange(len(edge)) - np.repeat(counts.cumsum() - counts, counts)]
            corners.append(starts[edge])
            shares.append((crossed - one[edge]) / (other[edge] - one[edge]))
        corner, share = np.concatenate(corners), np.concatenate(shares)
        order = np.lexsort((share, corner))
        corner, share = corner[order], share[order, None]
        dense = points[corner] + share * (points[np.minimum(corner + 1, len(points) - 1)] - points[corner])
        placed = np.column_stack([_index(dense[:, 0], self.xs), _index(dense[:, 1], self.ys) - (len(self.ys) - 1)])
        return shapely.from_ragged_array(kind, placed, (np.searchsorted(corner, rings), owners))


def _merged(edges: Sequence[Floats]) -> Floats:
    every = np.sort(np.concatenate(edges))
    return every[np.diff(every, prepend=-np.inf) > _SAME_M]


def _index(values: Floats, edges: Floats) -> Floats:
    """The position among the edges, as a fraction. Beyond them it goes on in metres."""
    return np.interp(values, edges, np.arange(len(edges))) + values - np.clip(values, edges[0], edges[-1])
