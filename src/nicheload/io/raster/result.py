"""Results as a GeoTIFF, and such a file as a table again."""

import json
import zlib
from collections.abc import Collection, Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Floats, Ints, numbers_at
from nicheload.engine.variables import VARIABLES
from nicheload.errors import NicheloadError
from nicheload.extras import require
from nicheload.io.columns.cells import NO_DATA
from nicheload.io.columns.table import Source
from nicheload.io.files.atomic import cut_short
from nicheload.io.raster.bands import Band, crs_of, stated_unit, tagged_legend
from nicheload.io.raster.open import opened
from nicheload.io.raster.stack import cells_source, grid_of
from nicheload.io.raster.strips import strip_rows, strips

_FORMAT = {
    "dtype": "float32", "nodata": NO_DATA, "compress": "deflate", "zlevel": 1, "interleave": "band",
    "BIGTIFF": "IF_SAFER",
}  # fmt: skip
# By itself, GDAL would hold written strips until they fill 5 % of the machine's memory.
_CACHE_BYTES = 128 * 1024**2
_MAIN = ("cl_nut", "cl_max_s_eq", "ex_", "ghg_")
_ADDED = ["ex_emp_n_kg", "plausibility", "project_acid_eq", "screening_acid"]


def result_source(path: Path) -> Source:
    """A raster of results, whose bands are named after them."""
    with opened(path) as dataset:
        if not dataset.crs:
            raise NicheloadError("{0}: states no CRS, so it is no result of assess", path)
        crs, grid = crs_of(path, dataset, None), grid_of(dataset)
        bands = [
            Band(name or f"band_{n}", path, crs, tagged_legend(dataset, n), None, n, stated_unit(dataset, n))
            for n, name in enumerate(dataset.descriptions, 1)
        ]
        return cells_source(str(path), bands, grid, "area_ha" in dataset.descriptions)


def write_raster(chunks: Iterable[pd.DataFrame], path: Path, source: Source | None) -> None:
    """One band per numeric result. A coded result is its position in the band's `legend` tag.

    A chunk's index holds the numbers of its cells, from 1 and ascending. Cells that no chunk holds are no-data.
    """
    rasterio = require("rasterio", "geo")
    if source is None or source.grid is None:
        raise NicheloadError("{0}: raster results need a stack of rasters as input, and no site table", path.name)
    try:
        with rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES):
            _write((chunk for chunk in chunks if len(chunk)), path, source.headers, source.crs, source.grid)
    except rasterio.errors.RasterioError:
        raise cut_short() from None


def _write(
    chunks: Iterator[pd.DataFrame], path: Path, inputs: list[str], crs: str | None, grid: dict[str, Any]
) -> None:
    rasterio, first = require("rasterio", "geo"), next(chunks, None)
    if first is None:
        raise NicheloadError("{0}: no cell is left to assess, so there is nothing to write", path.name)
    names, width, checksums = band_names(first, inputs), grid["width"], {}
    layout = {"count": len(names), "crs": crs, "blockysize": strip_rows(width), **grid, **_FORMAT}
    with rasterio.open(path, "w", "GTiff", **layout) as target:
        _describe(target, names)
        for top, strip in strips(_portions(chain([first], chunks), names, path), len(names), width, grid["height"]):
            window = ((top, top + strip.shape[1]), (0, width))
            target.write(strip, window=window)
            checksums[window] = zlib.crc32(np.ascontiguousarray(strip).data)
    with rasterio.open(path, driver="GTiff") as written:
        same = all(zlib.crc32(written.read(window=at)) == crc for at, crc in checksums.items())
        if not (same and written.crs and list(written.descriptions) == names):
            raise cut_short()


def band_names(chunk: pd.DataFrame, inputs: Collection[str]) -> list[str]:
    """The main results come first. Scripts pick bands by number, so those that 0.2.0 did not write come last."""
    names = [name for name, column in chunk.items() if name not in inputs and _is_band(name, column)]
    added = [*_ADDED, "ex_nut_n_kg"] if "screening" in names else _ADDED
    earlier = sorted((name for name in names if name not in added), key=lambda name: not name.startswith(_MAIN))
    return [*earlier, *(name for name in added if name in names)]


def _is_band(name: str, column: pd.Series) -> bool:
    return column.dtype.kind in "fiu" or bool(name in VARIABLES and VARIABLES[name].choices)


def _portions(chunks: Iterable[pd.DataFrame], names: list[str], path: Path) -> Iterator[tuple[Ints, Any]]:
    """A cell without a result is left out, so that it is empty even in a band that is constant for the run."""
    last = -1
    for chunk in chunks:
        cells = chunk.index.to_numpy(np.int64) - 1
        if (np.diff(cells, prepend=last) <= 0).any():
            raise NicheloadError("{0}: a raster holds one result per cell; write a table instead", path.name)
        last = cells[-1]
        solved = np.flatnonzero((chunk["problems"] == "").to_numpy())
        values = np.empty((len(names), len(solved)), np.float32)
        for band, name in zip(values, names, strict=True):
            band[:] = _numbers(name, chunk[name])[solved]
        np.copyto(values, NO_DATA, where=np.isnan(values))
        yield cells[solved], values


def _numbers(name: str, column: pd.Series) -> Floats:
    if name not in VARIABLES or not VARIABLES[name].choices:
        return column.to_numpy(float, na_value=np.nan)
    positions = {code: i for i, code in enumerate(VARIABLES[name].choices)}
    at, codes = pd.factorize(column)
    return numbers_at([positions.get(code, np.nan) for code in codes], at)


def _describe(target: Any, names: list[str]) -> None:
    for band, name in enumerate(names, 1):
        target.set_band_description(band, name)
        if name in VARIABLES:
            target.set_band_unit(band, VARIABLES[name].unit)
            if VARIABLES[name].choices:
                target.update_tags(band, legend=json.dumps(dict(enumerate(VARIABLES[name].choices))))
