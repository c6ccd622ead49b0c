"""The cells of a raster under shapes, each with the exact fraction of it that the shape covers."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from nicheload.aliases import moved_names
from nicheload.engine.arrays import Floats, Ints
from nicheload.errors import NicheloadError
from nicheload.extras import require
from nicheload.io.columns import cells as cell_text
from nicheload.io.geo.areas import cell_hectares
from nicheload.io.geo.crs import is_local, keeps_area
from nicheload.io.geo.outlines import TILE, RasterGrid
from nicheload.io.raster.bands import Band

__getattr__ = moved_names(__name__)

_BATCH_CELLS = 1_000_000
# GDAL would otherwise keep up to a twentieth of the machine's memory.
_CACHE_BYTES = 256 * 2**20
# A cell is left out if it overlaps the shape by less than this share of the smaller of the two.
LEAST_OVERLAP = 1e-6


@dataclass(frozen=True)
class CoveredCells:
    """The cells with a value under some pieces of shapes. Those of a piece follow one another."""

    # Per piece: its shape, the position of its first cell, and the sum of its cells' fractions.
    owners: Ints
    starts: Ints
    covered: Floats
    # Per cell. Weights are in proportion to the true area that is covered.
    values: Floats
    weights: Floats
    # Row and column, if asked for.
    places: tuple[Ints, Ints] | None = None

    def per_cell(self, per_piece: Any) -> Any:
        return np.repeat(per_piece, np.diff(self.starts, append=len(self.values)))

    def gather(self, how: np.ufunc, per_cell: Any, per_shape: Floats) -> None:
        how.at(per_shape, self.owners, how.reduceat(per_cell, self.starts))


@dataclass(frozen=True)
class Summary:
    """Per shape. A shape over no value has NaN, and a cover of 0."""

    low: Floats
    high: Floats
    mean: Floats
    # The share of the shape that has values, and their weight.
    cover: Floats
    weight: Floats


class Overlay:
    """`numeric` reads a legend's codes as numbers. Otherwise, values of the same code count as one."""

    def __init__(self, band: Band, shapes: Any, crs: str, numeric: bool = True) -> None:
        self.band, self.grid, self._legend = band, grid_of(band), _legend(band, numeric)
        parts, owners, self.sizes = self.grid.placed(shapes, crs)
        self._pieces, self._owners = self.grid.cut(parts, owners)

    def cells(self, wanted: Any = None, places: bool = False) -> Iterator[CoveredCells]:
        """The covered cells, one tile at a time to save memory. `wanted` is a mask that selects shapes."""
        chosen = slice(None) if wanted is None else wanted[self._owners]
        pieces, owners = self._pieces[chosen], self._owners[chosen]
        if not len(pieces):
            return
        spans, row_weights = self.grid.spans(pieces), _row_weights(self.grid)
        tiles = spans[:, 0] // TILE * self.grid.width + spans[:, 2] // TILE
        order = np.argsort(tiles, kind="stable")
        with self.band.open() as dataset:
            for tile in np.split(order, np.flatnonzero(np.diff(tiles[order])) + 1):
                top, bottom, left, right = spans[tile].T
                rows, columns = (int(top.min()), int(bottom.max())), (int(left.min()), int(right.max()))
                with require("rasterio", "geo").Env(GDAL_CACHEMAX=_CACHE_BYTES):
                    window = dataset.read(self.band.number, window=(rows, columns), masked=True).ravel()
                batches = np.cumsum((bottom - top) * (right - left)) // _BATCH_CELLS
                for batch in np.split(tile, np.flatnonzero(np.diff(batches)) + 1):
                    at, fractions, counts = _coverage(pieces[batch], rows, columns)
                    values = self.translated(numbers(self.band, dataset, window[at]))
                    piece = np.repeat(np.arange(len(batch)), counts)
                    least = LEAST_OVERLAP * np.minimum(self.sizes[owners[batch]], 1)
                    kept = (fractions > np.repeat(least, counts)) & ~np.isnan(values)
                    if not kept.any():
                        continue
                    at, fractions, values, piece = at[kept], fractions[kept], values[kept], piece[kept]
                    starts, width = np.flatnonzero(np.diff(piece, prepend=-1)), columns[1] - columns[0]
                    yield CoveredCells(
                        owners[batch][piece[starts]],
                        starts,
                        np.add.reduceat(fractions, starts),
                        values,
                        fractions if row_weights is None else fractions * row_weights[rows[0] + at // width],
                        (rows[0] + at // width, columns[0] + at % width) if places else None,
                    )

    def translated(self, values: Floats) -> Floats:
        return pd.Series(values).replace(self._legend).to_numpy() if self._legend else values

    def summary(self, batches: Iterable[CoveredCells]) -> Summary:
        low, high = np.full((2, len(self.sizes)), np.nan)
        covered, weight, total = np.zeros((3, len(self.sizes)))
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            for cells in batches:
                cells.gather(np.fmin, cells.values, low)
                cells.gather(np.fmax, cells.values, high)
                cells.gather(np.add, cells.weights, weight)
                cells.gather(np.add, cells.weights * cells.values, total)
                np.add.at(covered, cells.owners, cells.covered)
            cover = np.nan_to_num(covered / self.sizes)
            # Fractions come in single precision.
            return Summary(low, high, (total / weight).clip(low, high), np.where(cover > 1 - 1e-5, 1, cover), weight)

    def majority(self) -> tuple[Floats, Summary]:
        """The value under most of each shape; of equals, the lowest."""
        tallies = []

        def counted() -> Iterator[CoveredCells]:
            for cells in self.cells():
                tallies.append(pd.Series(cells.weights).groupby([cells.per_cell(cells.owners), cells.values]).sum())
                yield cells

        summary, found = self.summary(counted()), np.full(len(self.sizes), np.nan)
        if tallies:
            weights = pd.concat(tallies).groupby(level=[0, 1]).sum()
            owners, values = (weights.index.get_level_values(level).to_numpy() for level in (0, 1))
            order = np.lexsort((values, -(weights.to_numpy() / summary.weight[owners]).round(6), owners))
            first = order[np.diff(owners[order], prepend=-1) > 0]
            found[owners[first]] = values[first]
        return found, summary


def grid_of(band: Band) -> RasterGrid:
    with band.open() as dataset:
        return RasterGrid(band.crs, dataset.width, dataset.height, dataset.transform, band.prefix)


def numbers(band: Band, dataset: Any, cells: Any) -> Floats:
    """Masked cells as numbers in the band's unit, and NaN for no data."""
    return band.encoding_in(dataset).numbers(cells)


def _legend(band: Band, numeric: bool) -> dict[float, float]:
    if not numeric:
        first = {code: value for value, code in reversed(band.legend.items())}
        return {value: first[code] for value, code in band.legend.items() if value != first[code]}
    found = {}
    for value, code in band.legend.items():
        try:
            found[value] = np.nan if cell_text.is_blank(code) else cell_text.number(code)
        except ValueError:
            raise NicheloadError(
                "{0}: its legend has '{1}' for {2:g}, but {3} needs plain numbers", band.path, code, value, band.header
            ) from None
    return found


def _row_weights(grid: RasterGrid) -> Floats | None:
    """The cell area of each row, or None if all are alike. In degrees and on Mercator maps it shrinks polewards."""
    if is_local(grid.crs) or keeps_area(grid.crs):
        return None
    hectares = cell_hectares(grid.transform, (0, grid.height), (0, 1), grid.crs).ravel()
    return hectares if np.isfinite(hectares).all() else None


def _coverage(pieces: Any, rows: tuple[int, int], columns: tuple[int, int]) -> tuple[Ints, Floats, Ints]:
    """The position in the window and the fraction of each covered cell, and their number per piece."""
    require("exactextract", "geo")
    from nicheload.io.raster.coverage import covered_cells

    return covered_cells(require("shapely", "geo").to_wkb(pieces), rows, columns)
