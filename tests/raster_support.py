"""Small rasters in UTM, and the sites that a study makes of them."""

import numpy as np
import pandas as pd
import rasterio

from nicheload.errors import collected_warnings
from nicheload.pipeline.study import Study
from tests.support import BEECH

WEST, NORTH = 500_000, 5_700_000


def raster(path, values, cell=100, west=WEST, north=NORTH, dtype="float32", nodata=None, crs="EPSG:25832"):
    values = np.array(values, dtype=dtype)
    transform = rasterio.Affine(cell, 0, west, 0, -cell, north)
    with rasterio.open(path, "w", "GTiff", *values.shape[::-1], 1, crs, transform, dtype, nodata) as target:
        target.write(values, 1)
    return path


def written(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def cells(rasters, size=1000, **options):
    with collected_warnings():
        return pd.concat(sites.frame for sites in Study(None, rasters=rasters, **options).chunks(size))


def beech_but(*names):
    return {name: value for name, value in BEECH.items() if name not in (*names, "site_id")}
