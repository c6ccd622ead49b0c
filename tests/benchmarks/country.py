"""Germany as a map, at 1 km and at 100 m, against reading the land cover and copying the result.

The finer grid repeats each cell of the land cover, and `assess` resamples the others.
"""

import numpy as np
import rasterio

from tests.benchmarks.measuring import command, python
from tests.support import SHARED

SOURCE_M, MAPS = 1000, SHARED / "germany" / "data"
FLOOR = """
import pandas, rasterio
rasterio.open("cover.tif").read()
with rasterio.open("loads.tif") as result, rasterio.open("floor.tif", "w", **result.profile, zlevel=1) as target:
    for _, window in result.block_windows(1):
        target.write(result.read(window=window), window=window)
"""


def options(folder, land_cover=None):
    rasters = {
        "land_use": land_cover or folder / "land-cover.tif",
        "soil": folder / "soil-units.tif",
        "altitude_m": folder / "altitude.tif",
        "temperature_c [0.1 °C]": folder / "temperature.tif",
        "precipitation_mm": folder / "precipitation.tif",
    }
    legends = {"land_use": folder / "land-cover-legend.csv", "soil": folder / "soil-units.csv"}
    return [
        *(f"--raster={name}={file}" for name, file in rasters.items()),
        *(f"--legend={name}={file}" for name, file in legends.items()),
        "--estimate",
    ]


def write_finer(source, target, times):
    """Returns the number of cells."""
    with rasterio.open(source) as coarse:
        cells = coarse.read(1).repeat(times, axis=0).repeat(times, axis=1)
        transform = rasterio.transform.from_bounds(*coarse.bounds, *cells.shape[::-1])
        grid = (*cells.shape[::-1], 1, coarse.crs, transform, cells.dtype, coarse.nodata)
    with rasterio.open(target, "w", "GTiff", *grid, compress="deflate", tiled=True) as fine:
        fine.write(cells, 1)
    return cells.size


def assessed_cells(result):
    with rasterio.open(result) as loads:
        return sum(np.count_nonzero(loads.read_masks(1, window=window)) for _, window in loads.block_windows(1))


def main(inputs):
    inputs.compile_kernels()
    folder = inputs.folder
    for metres in (1000, 100):
        cells = write_finer(MAPS / "land-cover.tif", folder / "cover.tif", SOURCE_M // metres)
        words = ("assess", *options(MAPS, "cover.tif"), "-o", "loads.tif")
        used = command(folder, *words, NUMBA_CACHE_DIR=folder / "kernels")
        floor, assessed = python(folder, "-c", FLOOR), assessed_cells(folder / "loads.tif")
        print(f"{metres} m, {cells:,} cells, {assessed:,} assessed: {used}; floor: {floor.cpu:.1f} s of CPU")
