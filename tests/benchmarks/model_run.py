"""`screen` on 2,000 polygons: four gases on five nested grids of 300 by 300 cells, against one GeoTIFF of that size."""

import geopandas
import numpy as np
import pandas as pd
import rasterio
import shapely

from nicheload.io.dmna.writer import write_dmna
from tests.benchmarks.measuring import command, typical
from tests.benchmarks.polygons import CRS

SIDE, CELLS_M, X, Y, POLYGONS, ROUNDS = 300, (4, 8, 16, 32, 64), 451_200, 5_812_400, 2000, 3
HALF_M = SIDE * CELLS_M[-1] / 2


def plume(cell):
    along = (np.arange(SIDE) + 0.5 - SIDE / 2) * cell
    return 20 / (1 + np.hypot(*np.meshgrid(along, along)) / 100) ** 1.5


def write_plumes(folder):
    (folder / "run").mkdir()
    for nest, cell in enumerate(CELLS_M, 1):
        corner, error = (X - SIDE * cell / 2, Y - SIDE * cell / 2), np.full((SIDE, SIDE), 0.03)
        for gas, scale in {"NH3": 1, "NO2": 0.2, "NO": 0.05, "SO2": 0.3}.items():
            for name, kind, share in (("dry", "dry", 0.8), ("wet", "wet", 0.2), ("dep", "total", 1)):
                for role, values, holds in (("z", plume(cell) * scale * share, kind), ("s", error, "uncertainty")):
                    path = folder / "run" / f"{gas.lower()}-{name}{role}{nest:02}.dmna"
                    write_dmna(path, values, *corner, cell, gas, holds, 32_000_000 + X, Y)
    transform = rasterio.Affine(CELLS_M[-1], 0, X - HALF_M, 0, -CELLS_M[-1], Y + HALF_M)
    with rasterio.open(folder / "plume.tif", "w", "GTiff", SIDE, SIDE, 1, CRS, transform, "float32") as target:
        target.write(plume(CELLS_M[-1]), 1)


def write_habitats(path):
    """Ragged outlines of 24 corners and up to 14 ha, anywhere on the coarsest grid."""
    random, angles = np.random.default_rng(1), np.linspace(0, 2 * np.pi, 24, endpoint=False)
    x, y = random.uniform(250 - HALF_M, HALF_M - 250, (2, POLYGONS, 1))
    radii = random.uniform(50, 250, (POLYGONS, 1)) * random.uniform(0.7, 1, (POLYGONS, 24))
    shapes = shapely.polygons(np.dstack([X + x + radii * np.cos(angles), Y + y + radii * np.sin(angles)]))
    columns = {"natura2000": random.choice(["9110", "4030", "7140", "6510", "9190"], POLYGONS), "n_dep_kg": 20}
    geopandas.GeoDataFrame(columns, geometry=shapes, crs=CRS).to_file(path)


def main(inputs):
    (folder := inputs.folder / "model-run").mkdir()
    write_plumes(folder)
    write_habitats(folder / "habitats.gpkg")
    found = {"plume.tif": [], "run": []}
    for _ in range(ROUNDS):
        for raster, own in found.items():
            words = f"screen habitats.gpkg --raster project_n_kg={raster} -o screened.csv"
            own.append(command(folder, *words.split()))
            assert pd.read_csv(folder / "screened.csv")["project_n_kg"].notna().sum() == POLYGONS
    one, run = map(typical, found.values())
    print(f"one GeoTIFF: {one}")
    print(f"the model run: {run}; {run.cpu / one.cpu:.2f} times the CPU")
