"""Results as a GeoTIFF, and such a file as a table again."""

import json
import zlib
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Floats, blanked
from nicheload.engine.variables import VARIABLES
from nicheload.errors import NicheloadError
from nicheload.extras import require
from nicheload.io.columns.cells import NO_DATA
from nicheload.io.columns.table import Source
from nicheload.io.files.atomic import cut_short
from nicheload.io.raster.bands import Band, crs_of, stated_unit, tagged_legend
from nicheload.io.raster.open import opened
from nicheload.io.raster.stack import cells_source, grid_of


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
    """One band per numeric result. A coded result is its position in the band's `legend` tag."""
    rasterio = require("rasterio", "geo")
    if source is None or source.grid is None:
        raise NicheloadError("{0}: raster results need a stack of rasters as input, and no site table", path.name)
    width = source.grid["width"]
    target, names, checksums = None, [], {}
    try:
        with ExitStack() as stack:
            for chunk in chunks:
                if not chunk.index.is_unique:
                    raise NicheloadError("{0}: a raster holds one result per cell; write a table instead", path.name)
                bands = _bands(chunk, source.headers)
                if target is None:
                    options = {"count": len(bands), "dtype": "float32", "nodata": NO_DATA, "compress": "deflate"}
                    new = rasterio.open(
                        path, "w", "GTiff", crs=source.crs, BIGTIFF="IF_SAFER", **source.grid, **options
                    )
                    target, names = stack.enter_context(new), list(bands)
                    _describe(target, names)
                cells = np.nan_to_num(np.array(list(bands.values()), np.float32), nan=NO_DATA)
                top = (chunk.index[0] - 1) // width
                window = ((top, top + len(chunk) // width), (0, width))
                target.write(cells.reshape(len(bands), -1, width), window=window)
                checksums[window] = zlib.crc32(cells.tobytes())
        with rasterio.open(path, driver="GTiff") as written:
            same = all(zlib.crc32(written.read(window=at).tobytes()) == crc for at, crc in checksums.items())
            if not (same and written.crs and list(written.descriptions) == names):
                raise cut_short()
    except rasterio.errors.RasterioError:
        raise cut_short() from None


def _bands(chunk: pd.DataFrame, inputs: list[str]) -> dict[str, Floats]:
    bands = {}
    for name, column in chunk.drop(columns=inputs, errors="ignore").items():
        if name in VARIABLES and VARIABLES[name].choices:
            positions = {code: i for i, code in enumerate(VARIABLES[name].choices)}
            bands[name] = column.astype(object).map(positions).to_numpy(float, na_value=np.nan)
        elif column.dtype.kind in "fiu":
            bands[name] = column.to_numpy(float, na_value=np.nan)
    # A cell without a result is empty in every band, even in one that is constant for the run.
    unsolved = (chunk["problems"] != "").to_numpy()
    return {name: blanked(bands[name], unsolved) for name in sorted(bands, key=_band_rank)}


def _band_rank(name: str) -> int:
    """The main results come first and keep their band numbers. The empirical range and its exceedance follow them."""
    if name.startswith(("cl_emp_", "ex_emp_")):
        return 1
    return 0 if name.startswith(("cl_nut", "cl_max_s_eq", "ex_", "ghg_")) else 2


def _describe(target: Any, names: list[str]) -> None:
    for band, name in enumerate(names, 1):
        target.set_band_description(band, name)
        if name in VARIABLES:
            target.set_band_unit(band, VARIABLES[name].unit)
            if VARIABLES[name].choices:
                target.update_tags(band, legend=json.dumps(dict(enumerate(VARIABLES[name].choices))))
