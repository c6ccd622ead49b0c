"""A raster's values on the grid of another, a window at a time."""

from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Floats
from nicheload.errors import Column, Message, NicheloadError
from nicheload.extras import require
from nicheload.io.geo.crs import horizontal, refuse_local, same_system
from nicheload.io.parse import widened
from nicheload.io.raster.layers import Layer

# The first row or column, and the one after the last.
Span: TypeAlias = tuple[int, int]
# A mean of these would clear a site whose edge lies in a plume.
HIGHEST = ("project_n_kg", "other_projects_n_kg", "project_s_kg", "other_projects_s_kg", "project_acid_eq")
# By GDAL's names.
METHODS = {
    "nearest": Message("by the nearest cell"),
    "mode": Message("by majority"),
    "bilinear": Message("by interpolation"),
    "average": Message("by the mean"),
    "max": Message("by the highest cell"),
}
# By default GDAL misplaces a cell by up to an eighth, and widens the interpolation by the shape of each window.
WARPER = {"tolerance": 1e-4, "XSCALE": 1, "YSCALE": 1}
# A raster is finer than the grid if more of its cells than this fit into one.
_FINER = 1.5
_MOST_READ = 2**21
_PROBES = 17


@dataclass(frozen=True)
class Aligned:
    layer: Layer
    # Width, height and transform of the grid that the values are wanted on.
    grid: dict[str, Any]
    crs: str
    # One of METHODS, or None where the raster has that very grid.
    method: str | None = None

    @classmethod
    def of(cls, layer: Layer, grid: dict[str, Any], crs: str) -> "Aligned":
        band, to_map = layer.band, grid["transform"]
        is_same_system = same_system(band.crs, crs)
        with band.open() as dataset:
            has_same_cells = dataset.transform.almost_equals(to_map, abs(to_map.a) * 1e-6)
            if is_same_system and has_same_cells and dataset.shape == (grid["height"], grid["width"]):
                return cls(layer, grid, crs)
            if not is_same_system:
                for system in (band.crs, crs):
                    refuse_local(str(band.path), system, Message("aligning it with the first raster"))
            if "area_ha" in layer.names:
                raise NicheloadError("{0}: {1} cannot be resampled to another grid", band.path, Column("area_ha"))
            # Two spellings of one system must not make GDAL shift the cells.
            placed = cls(layer, grid, band.crs if is_same_system else crs)
            if placed._window(dataset, (0, grid["height"]), (0, grid["width"])) is None:
                raise NicheloadError(
                    "{0}: lies outside the first raster; if its CRS is wrong, name it like {0}#crs=EPSG:25832",
                    band.path,
                )
            return cls(layer, grid, placed.crs, _method(layer, placed._cells_per_cell(dataset) > _FINER))

    def read(self, dataset: Any, rows: Span, columns: Span) -> Floats:
        """The window of the grid, with NaN for no data. `dataset` is the open band."""
        if self.method is None:
            return self.layer.band.read(dataset, rows, columns)
        shape = (rows[1] - rows[0], columns[1] - columns[0])
        window = self._window(dataset, rows, columns)
        if window is None:
            return np.full(shape, np.nan)
        (top, bottom), (left, right) = window
        if (bottom - top) * (right - left) <= _MOST_READ or shape == (1, 1):
            return self._resampled(dataset, window, (rows, columns))
        if shape[0] > shape[1]:
            return np.vstack([self.read(dataset, half, columns) for half in _halves(rows)])
        return np.hstack([self.read(dataset, rows, half) for half in _halves(columns)])

    def _warped(self, cells: Any, dataset: Any, window: tuple[Span, Span], target: tuple[Span, Span]) -> Any:
        """`cells` fill the `window` of the raster, and the result the `target` window of the grid."""
        found = self._warped_from(cells, _of_window(dataset.transform, window), target)
        for east in self._turns(dataset):
            turned = self._warped_from(cells, _of_window(dataset.transform, window, east), target)
            found = np.where(np.isnan(found), turned, found)
        return found

    def _turns(self, dataset: Any) -> list[int]:
        """The raster or the grid may count its longitudes from 0 to 360, which GDAL does not see."""
        if not horizontal(self.layer.band.crs).is_geographic:
            return []
        to_map = self.grid["transform"]
        turns = [-360] if dataset.bounds.right > 180 else []
        if horizontal(self.crs).is_geographic and to_map.c + to_map.a * self.grid["width"] > 180:
            turns.append(360)
        return turns

    def _warped_from(self, cells: Any, transform: Any, target: tuple[Span, Span]) -> Any:
        rasterio, vrt = require("rasterio", "geo"), require("rasterio.vrt", "geo")
        (top, bottom), (left, right) = target
        with rasterio.MemoryFile() as file:
            crs = horizontal(self.layer.band.crs).to_wkt()
            with file.open("GTiff", *cells.shape[::-1], 1, crs, transform, cells.dtype, np.nan) as part:
                part.write(cells, 1)
            with (
                file.open() as part,
                vrt.WarpedVRT(
                    part,
                    src_crs=crs,
                    crs=horizontal(self.crs).to_wkt(),
                    transform=_of_window(self.grid["transform"], target),
                    width=right - left,
                    height=bottom - top,
                    resampling=rasterio.enums.Resampling[self.method],
                    **WARPER,
                ) as warped,
            ):
                return warped.read(1)

    def _resampled(self, dataset: Any, window: tuple[Span, Span], target: tuple[Span, Span]) -> Floats:
        values = self.layer.band.read(dataset, *window)
        warped = partial(self._warped, dataset=dataset, window=window, target=target)
        if self.method == "nearest":
            return warped(values)
        if self.method == "mode":
            # GDAL counts in single precision, in which large codes merge. Their ranks do not.
            ranks, codes = pd.factorize(values.ravel(), sort=True)
            found = warped(np.where(ranks < 0, np.nan, ranks).astype(np.float32).reshape(values.shape))
            return np.append(codes, np.nan)[np.nan_to_num(found, nan=-1).astype(np.int64)]
        impossible = self._impossible(values)
        found = self._rounded(dataset, warped(np.where(impossible, 0, values)))
        if impossible.any():
            # An impossible cell, such as an undeclared -999, must be refused and not vanish in a mean.
            found[warped(np.where(np.isnan(values), np.nan, impossible)) > 1e-9] = values[impossible][0]
        return found

    def _impossible(self, values: Floats) -> Any:
        variable = self.layer.variable
        assert variable is not None
        with np.errstate(over="ignore"):
            ours = np.round(values * self.layer.scale, 10)
        return (ours < variable.low) | (ours > variable.high) | np.isinf(ours)

    def _rounded(self, dataset: Any, values: Floats) -> Floats:
        """Interpolating makes whole numbers no more exact, and the last digits of any other value are noise."""
        at = self.layer.band.number - 1
        if self.method == "bilinear" and np.dtype(dataset.dtypes[at]).kind in "iu":
            encoding = self.layer.band.encoding_in(dataset)
            step, offset = encoding.scale, encoding.offset
            return np.floor((values - offset) / step + 0.5) * step + offset
        return widened(values.astype(np.float32).ravel()).reshape(values.shape).copy()

    def _positions(self, dataset: Any, row: Floats, column: Floats) -> tuple[Floats, Floats]:
        """Places in the grid as places in the raster. Those that its CRS cannot hold are not finite."""
        to_map, back = self.grid["transform"], ~dataset.transform
        x, y = to_map.a * column + to_map.b * row + to_map.c, to_map.d * column + to_map.e * row + to_map.f
        with np.errstate(invalid="ignore"):
            x, y = self.layer.band.place(dataset, x, y, self.crs)
            return back.d * x + back.e * y + back.f, back.a * x + back.b * y + back.c

    def _window(self, dataset: Any, rows: Span, columns: Span) -> tuple[Span, Span] | None:
        """The part of the raster that holds this window of the grid, with a margin. None if there is none."""
        row, column = self._positions(dataset, *_probes(rows, columns))
        placed = np.isfinite(row) & np.isfinite(column)
        if not placed.any():
            return None
        spans = []
        for positions, size in ((row[placed], dataset.height), (column[placed], dataset.width)):
            margin = 2 + np.ptp(positions) / _PROBES
            spans.append((max(int(positions.min() - margin), 0), min(int(positions.max() + margin) + 1, size)))
        return (spans[0], spans[1]) if all(start < end for start, end in spans) else None

    def _cells_per_cell(self, dataset: Any) -> float:
        row, column = _probes((0, self.grid["height"]), (0, self.grid["width"]))
        here, below, beside = (
            np.array(self._positions(dataset, row + down, column + across)) for down, across in ((0, 0), (1, 0), (0, 1))
        )
        with np.errstate(invalid="ignore"):
            (a, b), (c, d) = below - here, beside - here
            counts = np.abs(a * d - b * c)
        return float(np.median(counts[np.isfinite(counts)]))


def _method(layer: Layer, is_finer: bool) -> str:
    if layer.holds_codes:
        return "mode" if is_finer else "nearest"
    if layer.names[0] in HIGHEST:
        return "max"
    return "average" if is_finer else "bilinear"


def _of_window(to_map: Any, window: tuple[Span, Span], east: float = 0) -> Any:
    """The transform of a window of a grid, moved `east`."""
    (top, _), (left, _) = window
    a, b, c, d, e, f = to_map[:6]
    return require("rasterio", "geo").Affine(a, b, c + a * left + b * top + east, d, e, f + d * left + e * top)


def _probes(rows: Span, columns: Span) -> tuple[Floats, Floats]:
    row, column = np.meshgrid(np.linspace(*rows, _PROBES), np.linspace(*columns, _PROBES))
    return row.ravel(), column.ravel()


def _halves(span: Span) -> tuple[Span, Span]:
    middle = (span[0] + span[1]) // 2
    return (span[0], middle), (middle, span[1])
