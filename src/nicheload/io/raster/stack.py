"""Rasters as a table: a row for each cell of the first one's grid that is a receptor."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from nicheload.aliases import moved_names
from nicheload.engine.arrays import Floats, Mask
from nicheload.errors import Message, NicheloadError
from nicheload.extras import require
from nicheload.io.columns.table import Source
from nicheload.io.geo.areas import cell_hectares, interpolated_hectares
from nicheload.io.geo.crs import is_local
from nicheload.io.raster.alignment import METHODS, Aligned, Span
from nicheload.io.raster.layers import Layer

# The columns that a stack adds to its bands.
PLACE = ("x", "y", "area_ha")
# Windows do not depend on the size of a chunk, so that no value does.
_STRIP_CELLS, _MOST_ROWS, _WINDOW_COLUMNS = 2**19, 256, 512
_HEAD_CELLS = 5000
_CACHE_BYTES = 128 * 2**20
__getattr__ = moved_names(__name__)


def grid_of(dataset: Any) -> dict[str, Any]:
    return {"width": dataset.width, "height": dataset.height, "transform": dataset.transform}


@dataclass
class Census:
    """What is found while reading, and reaches no result. Areas are in ha, or in cells where the CRS is local."""

    left_out: float = 0.0
    cells_without_data: int = 0
    # By the position of the layer and its value.
    unlisted: Counter[tuple[int, float]] = field(default_factory=Counter)
    # By the position of the layer: receptors for which it has no data.
    gaps: Counter[int] = field(default_factory=Counter)

    def add(self, other: "Census") -> None:
        self.left_out += other.left_out
        self.cells_without_data += other.cells_without_data
        self.unlisted.update(other.unlisted)
        self.gaps.update(other.gaps)


def unlisted_column(position: int) -> str:
    """The column of a raw chunk that marks the cells whose value the legend of this layer lacks."""
    return f"\0unlisted {position}"


class Stack:
    """`filled` are the variables whose gaps a constant closes."""

    def __init__(self, layers: Sequence[Layer], filled: Collection[str] = ()) -> None:
        self.layers, self.crs = list(layers), layers[0].band.crs
        with layers[0].band.open() as first:
            self.grid = grid_of(first)
        self._aligned = [Aligned.of(layer, self.grid, self.crs) for layer in layers]
        self._is_filled = [bool(layer.names) and set(layer.names) <= set(filled) for layer in layers]
        self._area_layer = next((at for at, layer in enumerate(layers) if "area_ha" in layer.names), None)
        self._measures_area = self._area_layer is None and not is_local(self.crs)
        # Set this where no result holds the area of a single cell.
        self.areas_are_only_summed = False
        # The first strips. A study looks at its first rows twice before the run, and they are read only once.
        self._head: dict[Span, tuple[Floats, Census]] = {}

    @property
    def has_area(self) -> bool:
        return self._measures_area or self._area_layer is not None

    @property
    def resampled(self) -> dict[str, str]:
        """GDAL's method for each raster that has another grid than the first."""
        return {aligned.layer.band.header: aligned.method for aligned in self._aligned if aligned.method}

    def resampling(self) -> list[Message]:
        first = self.layers[0].band.path.name
        return [
            Message("{0} is resampled to the grid of {1} {2}", a.layer.band.path.name, first, METHODS[a.method])
            for a in self._aligned
            if a.method
        ]

    def source(self) -> Source:
        """A chunk's index holds the numbers of its cells, counted row by row from 1."""
        place = list(PLACE if self._measures_area else PLACE[:2])
        headers = [header for layer in self.layers for header in layer.headers]
        units = [layer.band.unit for layer in self.layers for _ in layer.headers] + [""] * len(place)
        cells = self.grid["width"] * self.grid["height"]
        name = Message("the rasters")
        return Source(name, headers + place, self.chunks, units, rows=cells, crs=self.crs, grid=self.grid)

    def counting(self, source: Source, census: Census) -> Source:
        return replace(source, chunks=partial(self.chunks, census=census))

    def chunks(self, size: int, census: Census | None = None) -> Iterator[pd.DataFrame]:
        waiting, is_empty = np.empty((len(self.layers) + 2, 0)), True
        for strip in self._strips(census):
            is_empty = is_empty and not strip.size
            if waiting.size:
                lacking = size - waiting.shape[1]
                waiting, strip = np.hstack([waiting, strip[:, :lacking]]), strip[:, lacking:]
                if waiting.shape[1] < size:
                    continue
                yield self._chunk(waiting)
            while strip.shape[1] >= size:
                yield self._chunk(strip[:, :size])
                strip = strip[:, size:]
            waiting = strip
        if is_empty:
            raise NicheloadError("the rasters have no cell with data that is a receptor")
        if waiting.size:
            yield self._chunk(waiting)

    def _chunk(self, cells: Floats) -> pd.DataFrame:
        numbers, hectares, *values = cells
        index, to_map = numbers.astype(np.int64), self.grid["transform"]
        row, column = index // self.grid["width"] + 0.5, index % self.grid["width"] + 0.5
        columns = [column for layer, own in zip(self.layers, values, strict=True) for column in layer.cells(own)]
        columns += [to_map.a * column + to_map.b * row + to_map.c, to_map.d * column + to_map.e * row + to_map.f]
        if self._measures_area:
            columns.append(hectares)
        named: dict[Any, Any] = dict(enumerate(columns))
        for position, layer in enumerate(self.layers):
            if layer.legend:
                named[unlisted_column(position)] = layer.legend.lacks(values[position])
        return pd.DataFrame(named, index=index + 1, copy=False)

    def _strips(self, census: Census | None) -> Iterator[Floats]:
        """Per strip of rows, its receptors in order. The lines are their numbers, their areas and each layer.

        Only a run takes a census, and it is the last to need the head.
        """
        step, cells = min(max(_STRIP_CELLS // self.grid["width"], 1), _MOST_ROWS), 0
        with ExitStack() as files:
            datasets = cache(lambda: [files.enter_context(layer.band.open()) for layer in self.layers])
            for rows in _spans(self.grid["height"], step):
                strip, found = self._head.pop(rows) if rows in self._head else self._strip(datasets(), rows)
                if census:
                    census.add(found)
                elif cells < _HEAD_CELLS:
                    self._head[rows] = strip, found
                cells += strip.shape[1]
                yield strip

    def _strip(self, datasets: list[Any], rows: Span) -> tuple[Floats, Census]:
        found, spans = Census(), _spans(self.grid["width"], _WINDOW_COLUMNS)
        with require("rasterio", "geo").Env(GDAL_CACHEMAX=_CACHE_BYTES):
            windows = [self._window(datasets, rows, columns, found) for columns in spans]
        lines, height = list(zip(*windows, strict=True)), rows[1] - rows[0]
        strip = np.empty((len(lines), sum(map(len, lines[0]))))
        if strip.shape[1] == height * self.grid["width"]:
            # Every cell is a receptor, so the windows only need to stand side by side.
            for line, parts in zip(strip, lines, strict=True):
                np.concatenate([part.reshape(height, -1) for part in parts], axis=1, out=line.reshape(height, -1))
            return strip, found
        order = np.argsort(np.concatenate(lines[0]), kind="stable")
        for line, parts in zip(strip, lines, strict=True):
            np.concatenate(parts).take(order, out=line, mode="clip")
        return strip, found

    def _window(self, datasets: list[Any], rows: Span, columns: Span, census: Census) -> list[Floats]:
        values: dict[int, Floats] = {}

        def read(position: int) -> Floats:
            if position not in values:
                values[position] = self._aligned[position].read(datasets[position], rows, columns).ravel()
            return values[position]

        numbers = np.add.outer(np.arange(*rows) * self.grid["width"], np.arange(*columns)).ravel()
        has_data, excluded = self._land(read, len(numbers))
        census.cells_without_data += int((~has_data & ~excluded).sum())
        kept, nothing = has_data & ~excluded, [np.empty(0)] * (len(self.layers) + 2)
        if not (kept | excluded).any():
            return nothing
        if self._measures_area:
            measure = interpolated_hectares if self.areas_are_only_summed else cell_hectares
            areas = measure(self.grid["transform"], rows, columns, self.crs).ravel()
        elif self._area_layer is not None:
            areas = read(self._area_layer) * self.layers[self._area_layer].scale
        else:
            areas = np.ones(len(numbers))
        census.left_out += float(np.nansum(areas[excluded]))
        if not kept.any():
            return nothing
        cells = [numbers.astype(float), areas, *map(read, range(len(self.layers)))]
        if not kept.all():
            cells = [line[kept] for line in cells]
        self._count_gaps(np.nan_to_num(cells[1]), cells[2:], census)
        return cells

    def _land(self, read: Callable[[int], Floats], size: int) -> tuple[Mask, Mask]:
        """The cells that lie on the map, and those that are no receptor. No more layers are read than this takes."""
        has_data, excluded = np.ones(size, dtype=bool), np.zeros(size, dtype=bool)
        telling = [position for position, layer in enumerate(self.layers) if layer.tells_receptors]
        for position in telling:
            excluded |= self.layers[position].excludes(read(position))
            if not self._is_filled[position]:
                has_data &= ~np.isnan(read(position))
        if not all(self._is_filled) and all(self._is_filled[position] for position in telling):
            has_data = np.any([~np.isnan(read(position)) for position in range(len(self.layers))], axis=0)
        return has_data, excluded

    def _count_gaps(self, areas: Floats, values: list[Floats], census: Census) -> None:
        for position, (layer, own) in enumerate(zip(self.layers, values, strict=True)):
            if np.isnan(own).any() and not self._is_filled[position]:
                census.gaps[position] += areas[np.isnan(own)].sum()
            if layer.legend and (unlisted := layer.legend.lacks(own)).any():
                for value, area in pd.Series(areas[unlisted]).groupby(own[unlisted]).sum().items():
                    census.unlisted[position, value] += area


def _spans(size: int, step: int) -> Iterator[Span]:
    return ((start, min(start + step, size)) for start in range(0, size, step))
