"""The first result of a repeated run, where it is a raster: its numbers at the cells of the new results."""

from pathlib import Path

import numpy as np
import pandas as pd

from nicheload.extras import require
from nicheload.io.raster.open import opened

_CACHE_BYTES = 64 * 2**20
_CELLS_AT_ONCE = 2**17


class FirstRaster:
    def __init__(self, path: Path) -> None:
        self._path = path
        with opened(path) as dataset:
            self._names, self._to_map, self._shape = list(dataset.descriptions), dataset.transform, dataset.shape
        # The cells with a value in the first band that `at` has given so far.
        self._met = 0

    def has_cells_of(self, chunk: pd.DataFrame) -> bool:
        """Whether the new results lie on the same grid."""
        row, column = np.divmod(chunk.index.to_numpy() - 1, self._shape[1]) + np.array(0.5)
        a, b, c, d, e, f = self._to_map[:6]
        centres = np.column_stack([a * column + b * row + c, d * column + e * row + f])
        return row.max() < self._shape[0] and np.allclose(centres, chunk[["x", "y"]], rtol=0, atol=abs(a) * 1e-6)

    def at(self, chunk: pd.DataFrame) -> pd.DataFrame:
        """Each band at the cells of the chunk."""
        row, column = np.divmod(chunk.index.to_numpy() - 1, self._shape[1])
        found, step = np.empty((len(chunk), len(self._names))), max(_CELLS_AT_ONCE // self._shape[1], 1)
        with require("rasterio", "geo").Env(GDAL_CACHEMAX=_CACHE_BYTES), opened(self._path) as dataset:
            for top in np.unique(row // step) * step:
                strip = dataset.read(window=((top, min(top + step, dataset.height)), (0, dataset.width)), masked=True)
                inside = (row >= top) & (row < top + step)
                found[inside] = strip[:, row[inside] - top, column[inside]].filled(np.nan).T
        self._met += int(np.isfinite(found[:, 0]).sum())
        return pd.DataFrame(found, columns=self._names)

    def has_more_cells(self) -> bool:
        """Whether it has results in cells that no chunk held."""
        with require("rasterio", "geo").Env(GDAL_CACHEMAX=_CACHE_BYTES), opened(self._path) as dataset:
            masks = (dataset.read_masks(1, window=window) for _, window in dataset.block_windows(1))
            return sum(map(np.count_nonzero, masks)) > self._met
