"""Aligned rasters as a table whose rows are their cells, and such a table as a GeoTIFF."""

import json
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nicheload.aliases import moved_names
from nicheload.engine.arrays import Floats, blanked
from nicheload.engine.variables import VARIABLES
from nicheload.errors import Message, NicheloadError
from nicheload.extras import require
from nicheload.io.columns.cells import NO_DATA
from nicheload.io.columns.headers import Vocabulary
from nicheload.io.columns.table import Source
from nicheload.io.files.atomic import cut_short
from nicheload.io.geo.areas import cell_hectares
from nicheload.io.geo.crs import is_local, same_system
from nicheload.io.phrases import all_of
from nicheload.io.raster.bands import Band, crs_of, stated_unit, tagged_legend
from nicheload.io.raster.open import opened

# The columns that a stack adds to its bands.
PLACE = ("x", "y", "area_ha")
__getattr__ = moved_names(__name__)


def _grid(dataset: Any) -> dict[str, Any]:
    return {"width": dataset.width, "height": dataset.height, "transform": dataset.transform}


def stack_source(rasters: Mapping[str, Any], vocabulary: Vocabulary, crs: str | None) -> Source:
    bands = [Band.of(header, file, vocabulary, crs) for header, file in rasters.items()]
    grids = []
    for band in bands:
        with band.open() as dataset:
            grids.append(_grid(dataset))
    grid, to_map = grids[0], grids[0]["transform"]
    for band, other in zip(bands[1:], grids[1:], strict=True):
        differences = {
            Message("size"): (other["width"], other["height"]) != (grid["width"], grid["height"]),
            Message("origin or cell size"): not other["transform"].almost_equals(to_map, abs(to_map.a) * 1e-6),
            Message("CRS"): not same_system(band.crs, bands[0].crs),
        }
        if any(differences.values()):
            what = all_of(name for name, differs in differences.items() if differs)
            raise NicheloadError(
                "{0}: its grid differs from {1} in {2}; align the rasters first (gdalwarp, or Align Rasters in QGIS)",
                band.path,
                bands[0].path,
                what,
            )
    has_area = any(meaning and meaning[0] == "area_ha" for meaning in map(vocabulary.lookup, rasters))
    return _cells_source(Message("the rasters"), bands, grid, has_area)


def result_source(path: Path) -> Source:
    """A raster of results, whose bands are named after them."""
    with opened(path) as dataset:
        if not dataset.crs:
            raise NicheloadError("{0}: states no CRS, so it is no result of assess", path)
        crs, grid = crs_of(path, dataset, None), _grid(dataset)
        bands = [
            Band(name or f"band_{n}", path, crs, tagged_legend(dataset, n), None, n, stated_unit(dataset, n))
            for n, name in enumerate(dataset.descriptions, 1)
        ]
        return _cells_source(str(path), bands, grid, "area_ha" in dataset.descriptions)


def _cells_source(name: str, bands: Sequence[Band], grid: dict[str, Any], has_area: bool) -> Source:
    to_map, width, crs = grid["transform"], grid["width"], bands[0].crs
    added = PLACE[:2] if has_area or is_local(crs) else PLACE

    def chunks(size: int) -> Iterator[pd.DataFrame]:
        step = max(size // width, 1)
        with ExitStack() as stack:
            files = {(band.path, band.variable): band for band in bands}
            datasets = {file: stack.enter_context(band.open()) for file, band in files.items()}
            for top in range(0, grid["height"], step):
                rows = (top, min(top + step, grid["height"]))
                index = np.arange(rows[0] * width, rows[1] * width)
                row, column = index // width + 0.5, index % width + 0.5
                values = [b.cells(b.read(datasets[b.path, b.variable], rows, (0, width)).ravel()) for b in bands]
                values += [to_map.a * column + to_map.b * row + to_map.c, to_map.d * column + to_map.e * row + to_map.f]
                if "area_ha" in added:
                    values.append(cell_hectares(to_map, rows, (0, width), crs).ravel())
                yield pd.DataFrame(dict(enumerate(values)), index=index + 1)

    headers = [band.header for band in bands] + list(added)
    units = [band.unit for band in bands] + [""] * len(added)
    return Source(name, headers, chunks, units, rows=width * grid["height"], crs=crs, grid=grid)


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
