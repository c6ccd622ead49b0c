"""10,000 polygons on 10,000 by 10,000 cells: `screen` against exactextract alone, each as a whole process."""

import geopandas
import numpy as np
import pandas as pd
import rasterio
import shapely

from tests.benchmarks.measuring import command, python

SIDE, CELL_M, WEST, NORTH, CRS = 10_000, 10, 450_000, 5_850_000, "EPSG:25832"
ALONE = """
import exactextract, geopandas
found = exactextract.exact_extract("plume.tif", geopandas.read_file("habitats.gpkg"), ["max", "mean"], output="pandas")
found.to_csv("alone.csv")
"""


def write_plume(path):
    """Waves of 0.1 to 0.5 kg, so short that the cut-off runs through most polygons."""
    wave = np.sin(np.arange(SIDE, dtype=np.float32) / 13)
    transform = rasterio.Affine(CELL_M, 0, WEST, 0, -CELL_M, NORTH)
    with rasterio.open(path, "w", "GTiff", SIDE, SIDE, 1, CRS, transform, "float32", tiled=True) as target:
        for top in range(0, SIDE, 1024):
            rows = 0.3 + 0.2 * np.outer(wave[top : top + 1024], wave)
            target.write(rows, 1, window=((top, top + len(rows)), (0, SIDE)))


def write_habitats(path):
    """Ragged outlines of 24 corners and 1 to 60 ha, one in each square kilometre."""
    random, angles = np.random.default_rng(1), np.linspace(0, 2 * np.pi, 24, endpoint=False)
    column, row = (np.mgrid[:100, :100].reshape(2, -1, 1) + 0.5) * 100 * CELL_M
    radii = random.uniform(70, 490, (10_000, 1)) * random.uniform(0.7, 1, (10_000, 24))
    corners = np.dstack([WEST + column + radii * np.cos(angles), NORTH - row + radii * np.sin(angles)])
    columns = {
        "site_id": np.arange(10_000),
        "natura2000": random.choice(["9110", "4030", "7140", "6510", "9190"], 10_000),
        "n_dep_kg": random.uniform(8, 30, 10_000),
    }
    geopandas.GeoDataFrame(columns, geometry=shapely.polygons(corners), crs=CRS).to_file(path)


def main(inputs):
    (folder := inputs.folder / "polygons").mkdir()
    write_plume(folder / "plume.tif")
    write_habitats(folder / "habitats.gpkg")
    alone = python(folder, "-c", ALONE)
    words = "screen habitats.gpkg --raster project_n_kg=plume.tif --by-habitat types.csv -o screened.csv"
    own = command(folder, *words.split())
    theirs, ours = pd.read_csv(folder / "alone.csv"), pd.read_csv(folder / "screened.csv")
    crossed = ours["area_above_cut_off_ha"].between(0, ours["area_ha"], inclusive="neither").sum()
    print(f"exactextract alone: {alone}")
    print(f"screen: {own}; {own.cpu / alone.cpu:.2f} times the CPU")
    print(f"the cut-off runs through {crossed:,} polygons")
    print(f"means differ by up to {(ours['project_mean_n_kg'] - theirs['mean']).abs().max():.1e} kg")
    print(f"{((ours['project_n_kg'] - theirs['max']).abs() > 1e-6).sum()} highest cells differ")
