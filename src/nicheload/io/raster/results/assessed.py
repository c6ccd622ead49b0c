"""The assessed cells of a result raster, as a table."""

import json
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Floats, Ints, labels_at
from nicheload.errors import NicheloadError
from nicheload.extras import require
from nicheload.io.columns.cells import text_of
from nicheload.io.columns.table import Source, TableLike
from nicheload.io.geo.areas import cell_hectares
from nicheload.io.geo.crs import horizontal, is_local
from nicheload.io.open import as_file
from nicheload.io.parse import widened
from nicheload.io.raster.bands import crs_of, stated_unit, tagged_legend
from nicheload.io.raster.open import opened
from nicheload.io.raster.results.bands import NAMES_TAG
from nicheload.io.raster.stack import grid_of

# By itself, GDAL would hold strips until they fill 5 % of the machine's memory.
CACHE_BYTES = 128 * 1024**2
# Over this length, the true areas of neighbouring cells differ by less than a millionth in the usual projections.
_EVEN_M = 1000


def raster_path(table: TableLike | None) -> Path | None:
    """The path, if the table is a GeoTIFF."""
    if table is None or isinstance(table, pd.DataFrame):
        return None
    path = Path(as_file(table).path)
    return path if path.suffix.lower() in (".tif", ".tiff") else None


@dataclass(frozen=True)
class ResultRaster:
    path: Path
    crs: str
    grid: dict[str, Any]
    bands: list[str]
    # The communities' names by id. A raster of 0.2.0 has none.
    communities: dict[int, str]

    @classmethod
    def at(cls, path: Path) -> "ResultRaster":
        with opened(path) as dataset:
            if not dataset.crs:
                raise NicheloadError("{0}: states no CRS, so it is no result of assess", path)
            bands = [name or f"band_{number}" for number, name in enumerate(dataset.descriptions, 1)]
            names = _tagged_names(dataset, bands.index("community_id") + 1) if "community_id" in bands else {}
            return cls(path, crs_of(path, dataset, None), grid_of(dataset), bands, names)

    def source(self, wanted: Collection[str], results: Collection[str]) -> Source:
        """The `wanted` bands and the area, for each cell that has one of the `results`. Those are wanted too."""
        names = [name for name in self.bands if name in wanted or name in results]
        numbers = [self.bands.index(name) + 1 for name in names]
        deciding = [position for position, name in enumerate(names) if name in results]
        added = [] if "area_ha" in names or is_local(self.crs) else ["area_ha"]
        width, height = self.grid["width"], self.grid["height"]

        def chunks(size: int) -> Iterator[pd.DataFrame]:
            step = max(size // width, 1)
            with opened(self.path) as dataset:
                for top in range(0, height, step):
                    rows = (top, min(top + step, height))
                    with require("rasterio", "geo").Env(GDAL_CACHEMAX=CACHE_BYTES):
                        values = dataset.read(numbers, window=(rows, (0, width))).reshape(len(numbers), -1)
                    known = values[deciding]
                    cells = np.flatnonzero(((known != dataset.nodata) & ~np.isnan(known)).any(axis=0))
                    if len(cells):
                        columns = [_column(dataset, n, band[cells]) for n, band in zip(numbers, values, strict=True)]
                        columns += [self._hectares(rows, cells) for _ in added]
                        yield pd.DataFrame(dict(enumerate(columns)), index=top * width + cells + 1)

        with opened(self.path) as dataset:
            units = [stated_unit(dataset, number) for number in numbers] + [""] * len(added)
        return Source(str(self.path), names + added, chunks, units, rows=width * height, crs=self.crs, grid=self.grid)

    def _hectares(self, rows: tuple[int, int], cells: Ints) -> Floats:
        """Small cells are measured in runs along their row, which is many times quicker."""
        to_map, width, system = self.grid["transform"], self.grid["width"], horizontal(self.crs)
        run = 1
        if system.is_projected:
            cell_m = np.hypot(to_map.a, to_map.d) * system.axis_info[0].unit_conversion_factor
            run = max(int(_EVEN_M / cell_m), 1)
        a, b, c, d, e, f = to_map[:6]
        runs = cell_hectares(type(to_map)(a * run, b, c, d * run, e, f), rows, (0, -(-width // run)), self.crs)
        return runs[cells // width, cells % width // run] / run


def _column(dataset: Any, number: int, stored: Any) -> Any:
    values = widened(stored) if stored.dtype == np.float32 else stored.astype(float)
    values = values * dataset.scales[number - 1] + dataset.offsets[number - 1]
    values[stored == dataset.nodata] = np.nan
    legend = tagged_legend(dataset, number)
    if not legend:
        return values
    at, distinct = pd.factorize(values)
    return labels_at([legend.get(value, text_of(value)) for value in distinct], at)


def _tagged_names(dataset: Any, number: int) -> dict[int, str]:
    with suppress(ValueError, AttributeError, RecursionError):
        return {int(value): str(name) for value, name in json.loads(dataset.tags(number).get(NAMES_TAG, "{}")).items()}
    return {}
