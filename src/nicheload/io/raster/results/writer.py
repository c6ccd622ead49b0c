"""Results as a GeoTIFF, and such a file as a table again."""

from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Ints
from nicheload.errors import NicheloadError
from nicheload.extras import require
from nicheload.io.columns.cells import NO_DATA
from nicheload.io.columns.table import Source
from nicheload.io.files.atomic import cut_short
from nicheload.io.raster.results.assessed import CACHE_BYTES, ResultRaster
from nicheload.io.raster.results.bands import ResultBands, band_names
from nicheload.io.raster.results.code_names import write_attribute_tables
from nicheload.io.raster.results.strips import strip_rows, strips

_FORMAT = {
    "dtype": "float32", "nodata": NO_DATA, "compress": "deflate", "zlevel": 1, "interleave": "band",
    "BIGTIFF": "IF_SAFER",
}  # fmt: skip


def result_source(path: Path) -> Source:
    """The assessed cells of a raster of results, with all bands."""
    raster = ResultRaster.at(path)
    return raster.source(raster.bands, raster.bands)


def write_raster(chunks: Iterable[pd.DataFrame], path: Path, source: Source | None) -> None:
    """One band per numeric result. A coded result is its position in the band's `legend` tag.

    A chunk's index holds the numbers of its cells, from 1 and ascending. Cells that no chunk holds are no-data.
    """
    rasterio = require("rasterio", "geo")
    if source is None or source.grid is None:
        raise NicheloadError("{0}: raster results need a stack of rasters as input, and no site table", path.name)
    try:
        with rasterio.Env(GDAL_CACHEMAX=CACHE_BYTES):
            _write((chunk for chunk in chunks if len(chunk)), path, source.headers, source.crs, source.grid)
    except rasterio.errors.RasterioError:
        raise cut_short() from None


def _write(
    chunks: Iterator[pd.DataFrame], path: Path, inputs: list[str], crs: str | None, grid: dict[str, Any]
) -> None:
    rasterio, first = require("rasterio", "geo"), next(chunks, None)
    if first is None:
        raise NicheloadError("{0}: no cell is left to assess, so there is nothing to write", path.name)
    bands, width, checksums = ResultBands(band_names(first, inputs)), grid["width"], {}
    layout = {"count": len(bands.names), "crs": crs, "blockysize": strip_rows(width), **grid, **_FORMAT}
    with rasterio.open(path, "w", "GTiff", **layout) as target:
        portions = _portions(chain([first], chunks), bands, path)
        for top, strip in strips(portions, len(bands.names), width, grid["height"]):
            window = ((top, top + strip.shape[1]), (0, width))
            target.write(strip, window=window)
            checksums[window] = _checksum(strip)
        bands.describe(target)
    with rasterio.open(path, driver="GTiff") as written:
        same = all(_checksum(written.read(window=at)) == sums for at, sums in checksums.items())
        if not (same and written.crs and list(written.descriptions) == bands.names):
            raise cut_short()
    write_attribute_tables(path, bands.code_names())


def _checksum(strip: Any) -> bytes:
    """The sum of the bits of each row of each band. A row that a full disk has lost or cut has another."""
    return strip.view(np.uint32).sum(axis=2, dtype=np.uint32).tobytes()


def _portions(chunks: Iterable[pd.DataFrame], bands: ResultBands, path: Path) -> Iterator[tuple[Ints, Any]]:
    """A cell without a result is left out, so that it is empty even in a band that is constant for the run."""
    last = -1
    for chunk in chunks:
        cells = chunk.index.to_numpy(np.int64) - 1
        if (np.diff(cells, prepend=last) <= 0).any():
            raise NicheloadError("{0}: a raster holds one result per cell; write a table instead", path.name)
        last = cells[-1]
        solved = np.flatnonzero((chunk["problems"] == "").to_numpy())
        yield cells[solved], bands.values(chunk, solved)
