"""Germany as a map, in time and peak memory: python -m tests.benchmarks.country DATA_FOLDER [CELL_METRES...]

By default at 1 km and at 100 m. A finer grid repeats each cell of the land cover, and `assess` resamples the others.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import rasterio

from tests.benchmarks.polygons import measured

SOURCE_M, MOST_GB = 1000, 2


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


def main(folder, sizes):
    peaks = []
    for metres in sizes:
        if SOURCE_M % metres:
            sys.exit(f"{metres} m does not divide {SOURCE_M} m")
        with tempfile.TemporaryDirectory() as scratch:
            cover, result = Path(scratch, "cover.tif"), Path(scratch, "loads.tif")
            cells = write_finer(folder / "land-cover.tif", cover, SOURCE_M // metres)
            start = time.perf_counter()
            cpu, peak = measured(Path.cwd(), "-m", "nicheload_cli", "assess", *options(folder, cover), "-o", result)
            seconds, assessed = time.perf_counter() - start, assessed_cells(result)
        peaks.append(peak)
        print(
            f"{metres} m: {cells:,} cells, {assessed:,} assessed; {seconds:.1f} s ({cpu:.1f} s of CPU), "
            f"{1e6 * seconds / assessed:.0f} µs per assessed cell; peak {peak:.2f} GB",
            flush=True,
        )
    if max(peaks) >= MOST_GB:
        sys.exit(f"the peak is not under {MOST_GB} GB")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve() / "germany" / "data", [int(size) for size in sys.argv[2:]] or [1000, 100])
