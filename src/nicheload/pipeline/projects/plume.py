"""The summed nitrogen of the project under test: over the sites, above a limit, and as a picture.

These classes do for a group of projects what `io.raster.plume` does for one raster.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats, Ints, Labels, labels_at
from nicheload.extras import require
from nicheload.io.geo.crs import transformed
from nicheload.io.geo.outlines import mended, reprojected
from nicheload.io.raster.overlay import Summary
from nicheload.io.raster.plume import SLACK, multipolygons
from nicheload.pipeline.projects.cells import Covered
from nicheload.pipeline.projects.group import Group


class GroupExposure:
    """`kg` has a value for each entry of `covered`."""

    to_kg = 1.0

    def __init__(self, covered: Covered, kg: Floats) -> None:
        self._covered, self._kg = covered, kg
        weights = np.where(np.isnan(kg), 0, covered.areas)
        weight = covered.total(weights)
        low, high = (np.append(kg, np.nan)[covered.highest(sign * kg)] for sign in (-1, 1))
        with np.errstate(invalid="ignore", divide="ignore"):
            cover, mean = np.nan_to_num(weight / covered.sizes), covered.total(weights * np.nan_to_num(kg)) / weight
        # Fractions come in single precision.
        self.summary = Summary(low, high, mean.clip(low, high), np.where(cover > 1 - 1e-5, 1, cover), weight)

    def shares_above(self, shapes: Ints, limits_kg: Floats) -> Floats:
        """For each pair of a shape's position and a limit: the share of the shape in cells above that limit."""
        first, last = (np.searchsorted(self._covered.owners, shapes, side) for side in ("left", "right"))
        counts = last - first
        pair = np.repeat(np.arange(len(shapes)), counts)
        at = first[pair] + np.arange(len(pair)) - np.repeat(counts.cumsum() - counts, counts)
        above = np.bincount(pair, self._covered.areas[at] * (self._kg[at] > limits_kg[pair] + SLACK), len(shapes))
        shares = np.where(self.summary.low[shapes] > limits_kg + SLACK, 1, above / self.summary.weight[shapes])
        return np.where(np.isnan(limits_kg), np.nan, shares * self.summary.cover[shapes])


@dataclass(frozen=True)
class GroupPlume:
    group: Group
    # The CRS of the shapes that the methods take and return.
    crs: str
    # The surface of the picture, and of shapes that state none.
    surface: str = "forest"

    def _kg(self, x: Floats, y: Floats, surfaces: Labels) -> Floats:
        return self.group.kg("n", self.group.summed(self.group.each_at(x, y)), surfaces)

    def parts_above(self, shapes: Any, limits_kg: Floats, surfaces: Any = None) -> Any:
        """Of each shape, the part in cells above its limit, as a multipolygon."""
        shapely, shapes, cells = require("shapely", "geo"), mended(shapes), self.group.cells
        nowhere = np.full(len(shapes), np.nan)
        covered = cells.under(nowhere, nowhere, reprojected(shapes, self.crs, self.group.crs))
        named = [self.surface] * len(shapes) if surfaces is None else [str(name) for name in surfaces]
        named = [name if name in ("grass", "model", "as_given") else "forest" for name in named]
        kg = self._kg(*cells.centres(covered.rows, covered.columns), labels_at(named, covered.owners))
        above = kg > limits_kg[covered.owners] + SLACK
        boxes = cells.boxes(covered.rows[above], covered.columns[above])
        by_shape = np.split(boxes, np.searchsorted(covered.owners[above], np.arange(1, len(shapes))))
        blocks = np.array([shapely.union_all(own) for own in by_shape[: len(shapes)]], dtype=object)
        return multipolygons(shapely.intersection(shapes, mended(reprojected(blocks, self.group.crs, self.crs))))

    def around(self, shapes: Any, margin: float = 0.25, most: int = 400) -> tuple[Floats, Floats, Floats] | None:
        """For drawing: x, y and kg N of cell centres around the shapes. None if no grid reaches there."""
        shapely, cells = require("shapely", "geo"), self.group.cells
        west, south, east, north = shapely.total_bounds(reprojected(mended(shapes), self.crs, self.group.crs))
        rim = margin * max(east - west, north - south)
        picked = []
        for edges, low, high in ((cells.ys, south, north), (cells.xs, west, east)):
            # One cell more, so that contours run on to the frame.
            first, last = np.searchsorted(edges, [low - rim, high + rim]) + [-2, 1]
            within = np.arange(max(first, 0), min(last, len(edges) - 1))
            picked.append(within[:: len(within) // most + 1])
        if np.isnan(rim) or east + rim < cells.xs[0] or north + rim < cells.ys[0] or min(map(len, picked)) < 2:
            return None
        rows, columns = np.meshgrid(*picked, indexing="ij")
        x, y = cells.centres(rows, columns)
        kg = self._kg(x.ravel(), y.ravel(), labels_at([self.surface], np.zeros(x.size, int)))
        return *transformed(x, y, self.group.crs, self.crs), kg.reshape(x.shape)
