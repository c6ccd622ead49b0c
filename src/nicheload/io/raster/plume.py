"""A project's deposition as a raster: where it exceeds a limit under shapes, and a picture of it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Floats, Ints
from nicheload.extras import require
from nicheload.io.geo.crs import horizontal, transformed
from nicheload.io.geo.outlines import mapped, mended, reprojected, single_parts
from nicheload.io.geo.zones import prefixes
from nicheload.io.raster.bands import Band
from nicheload.io.raster.overlay import CoveredCells, Overlay, grid_of, numbers

# As in the permit test: 0.1 + 0.2 is not above 0.3.
SLACK = 1e-9
# Up to this many cells stay in memory, to spare a second overlay once the limits are known.
_KEPT_CELLS = 16_000_000


@dataclass(frozen=True)
class Plume:
    band: Band
    # The factor from the band's numbers to kg N per hectare and year.
    to_kg: float
    # The CRS of the shapes that the methods take and return.
    crs: str

    def parts_above(self, shapes: Any, limits_kg: Floats) -> Any:
        """Of each shape, the part in cells above its limit, as a multipolygon."""
        shapely, features = require("shapely", "geo"), require("rasterio.features", "geo")
        shapes = mended(shapes)
        found: dict[int, list[Any]] = defaultdict(list)
        overlay = Overlay(self.band, shapes, self.crs)
        shift = overlay.grid.transform.translation
        for cells in overlay.cells(places=True):
            above = cells.values * self.to_kg > cells.per_cell(limits_kg[cells.owners]) + SLACK
            by_piece = (np.split(column, cells.starts[1:]) for column in (above, *(cells.places or ())))
            for owner, hit, rows, columns in zip(cells.owners, *by_piece, strict=True):
                if hit.any():
                    top, left = rows[hit].min(), columns[hit].min()
                    mask = np.zeros((rows[hit].max() - top + 1, columns[hit].max() - left + 1), np.uint8)
                    mask[rows[hit] - top, columns[hit] - left] = 1
                    traced = features.shapes(mask, mask, transform=shift(left, top))
                    found[owner] += [shapely.geometry.shape(outline) for outline, _ in traced]
        blocks = np.array([shapely.union_all(found[at]) for at in range(len(shapes))], dtype=object)
        blocks = reprojected(mapped(blocks, overlay.grid.transform), self.band.crs, self.crs)
        if horizontal(self.crs).is_geographic:
            turned = [mapped(blocks, shift(turn, 0)) for turn in (0, 360, -360)]
            blocks = shapely.union_all(turned, axis=0)
        if self.band.prefix:
            blocks = shapely.union(mended(blocks), mended(mapped(blocks, shift(self.band.prefix, 0))))
        return multipolygons(shapely.intersection(shapes, mended(blocks)))

    def around(self, shapes: Any, margin: float = 0.25, most: int = 400) -> tuple[Floats, Floats, Floats] | None:
        """For drawing: x, y and kg N of cell centres, as arrays of at most `most` rows and columns.

        They span the shapes, and `margin` times their longer side around them. A larger window is thinned out.
        None if the raster does not reach there.
        """
        shapely, grid = require("shapely", "geo"), grid_of(self.band)
        corners = shapely.get_coordinates(np.array(shapes, dtype=object))
        if not len(corners):
            return None
        (west, south), (east, north) = corners.min(axis=0), corners.max(axis=0)
        rim = margin * max(east - west, north - south)
        frame = shapely.envelope(shapely.multipoints([(west - rim, south - rim), (east + rim, north + rim)]))
        spans = grid.spans(grid.placed([frame], self.crs)[0])
        if not len(spans):
            return None
        # One cell more, so that contours run on to the frame.
        top, _, left, _ = spans.min(axis=0) - 1
        _, bottom, _, right = spans.max(axis=0) + 1
        window = (max(top, 0), min(bottom, grid.height)), (max(left, 0), min(right, grid.width))
        size = tuple(min(end - start, most) for start, end in window)
        with self.band.open() as dataset:
            cells = dataset.read(self.band.number, window=window, out_shape=size, masked=True)
            values = numbers(self.band, dataset, cells)
        values = Overlay(self.band, [], self.crs).translated(values.ravel()).reshape(size)
        centres = (a + (np.arange(n) + 0.5) * (b - a) / n for (a, b), n in zip(window, size, strict=True))
        row, column = np.meshgrid(*centres, indexing="ij")
        a, b, c, d, e, f = grid.transform[:6]
        x, y = transformed(a * column + b * row + c, d * column + e * row + f, self.band.crs, self.crs)
        if horizontal(self.crs).is_geographic:
            x = x - 360 * np.round((x - west) / 360)
        if self.band.prefix:
            x = x + prefixes(east, self.band.prefix)
        return x, y, values * self.to_kg


def multipolygons(shapes: Any) -> Any:
    """The polygons of each shape as one multipolygon. None for a shape that has only lines and points."""
    shapely, found = require("shapely", "geo"), np.full(len(shapes), None)
    parts, owners = single_parts(shapes)
    flat = shapely.area(parts) > 0
    return shapely.multipolygons(parts[flat], indices=owners[flat], out=found) if flat.any() else found


class Exposure:
    """The plume over some shapes."""

    def __init__(self, plume: Plume, shapes: Any) -> None:
        self._overlay, self.to_kg = Overlay(plume.band, shapes, plume.crs), plume.to_kg
        self._kept: list[CoveredCells] | None = []
        self.summary = self._overlay.summary(self._keeping())

    def _keeping(self) -> Iterator[CoveredCells]:
        count = 0
        for cells in self._overlay.cells():
            count += len(cells.values)
            if self._kept is not None and count <= _KEPT_CELLS:
                self._kept.append(cells)
            else:
                self._kept = None
            yield cells

    def shares_above(self, shapes: Ints, limits_kg: Floats) -> Floats:
        """For each pair of a shape's position and a limit: the share of the shape in cells above that limit.

        A shape may occur several times, with different limits.
        """
        summary, limits = self.summary, limits_kg + SLACK
        low, high = summary.low[shapes] * self.to_kg, summary.high[shapes] * self.to_kg
        shares = np.select([low > limits, high <= limits], [1.0, 0.0], np.nan)
        crossed = np.flatnonzero((low <= limits) & (high > limits))
        if len(crossed):
            # One row of limits for each time that a shape recurs.
            which = shapes[crossed]
            turn = pd.Series(which).groupby(which).cumcount().to_numpy()
            table = np.full((turn.max() + 1, len(summary.low)), np.inf)
            table[turn, which] = limits[crossed]
            weights: Any = np.zeros(table.shape)
            for cells in self._kept or self._overlay.cells(np.isfinite(table[0])):
                kg = cells.values * self.to_kg
                for limit, weight in zip(table, weights, strict=True):
                    cells.gather(np.add, cells.weights * (kg > cells.per_cell(limit[cells.owners])), weight)
            shares[crossed] = weights[turn, which] / summary.weight[which]
        return shares * summary.cover[shapes]
