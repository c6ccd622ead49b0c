"""Where a cell or polygon lies, how large it is, and which raster value it gets."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
from shapely import box

import nicheload
from tests.support import site

WEST, NORTH, CRS = 500_000, 5_700_000, "EPSG:25832"


def raster(path, values, scale=1, offset=0):
    """Cells are 100 m wide and 50 m high."""
    values = np.array(values, dtype="int16")
    transform = rasterio.Affine(100, 0, WEST, 0, -50, NORTH)
    with rasterio.open(path, "w", "GTiff", *values.shape[::-1], 1, CRS, transform, "int16", -1) as target:
        target.write(values, 1)
        target.scales, target.offsets = [scale], [offset]
    return path


def sampled(name, path, *places):
    """Places are metres east and south of the raster's corner."""
    sites = pd.concat([site(**{name: None}, x=WEST + east, y=NORTH - south) for east, south in places])
    return nicheload.assess(sites, rasters={name: path}, crs=CRS)[name].tolist()


def test_packed_values_are_scaled_and_then_offset(tmp_path):
    tenths_of_kelvin = raster(tmp_path / "t.tif", [[2815, -1]], scale=0.1, offset=-273.15)
    found = sampled("temperature_c", tenths_of_kelvin, (50, 25), (150, 25))
    assert found == pytest.approx([8.35, np.nan], nan_ok=True)


def test_a_site_just_outside_a_raster_gets_no_value(tmp_path):
    seepage = raster(tmp_path / "q.tif", [[100, 200], [300, 400]])
    corners, beyond = [(1, 1), (199, 1), (1, 99), (199, 99)], [(-1, 25), (50, -1), (201, 25), (50, 101)]
    found = sampled("seepage_mm", seepage, *corners, *beyond)
    assert found[:4] == [100, 200, 300, 400] and np.isnan(found[4:]).all()


def test_the_cells_of_a_stack_have_their_centre_and_area(tmp_path):
    found = nicheload.assess(None, rasters={"seepage_mm": raster(tmp_path / "q.tif", [[10, 20], [30, 40]], scale=10)})
    assert found["seepage_mm"].tolist() == [100, 200, 300, 400]
    assert (found["x"] - WEST).tolist() == [50, 150, 50, 150] and (NORTH - found["y"]).tolist() == [25, 25, 75, 75]
    assert found["area_ha"].tolist() == pytest.approx([0.5 / 0.9996**2] * 4)


def test_a_ring_is_sampled_on_itself_and_not_in_its_hole(tmp_path):
    seepage = raster(tmp_path / "q.tif", [[200, 200, 200], [200, 700, 200], [200, 200, 200]])
    ring = box(WEST, NORTH - 150, WEST + 300, NORTH) - box(WEST + 100, NORTH - 100, WEST + 200, NORTH - 50)
    sites = geopandas.GeoDataFrame(site(seepage_mm=None), geometry=[ring], crs=CRS)
    found = nicheload.assess(sites, rasters={"seepage_mm": seepage})
    assert found.loc[0, ["seepage_mm", "area_ha"]].tolist() == pytest.approx([200, 4 / 0.9996**2])


def test_the_area_of_a_map_in_feet():
    # 660 by 660 feet are ten acres.
    sites = geopandas.GeoDataFrame(site(), geometry=[box(1e6, 2e5, 1e6 + 660, 2e5 + 660)], crs="EPSG:2263")
    assert nicheload.assess(sites)["area_ha"][0] == pytest.approx(4.0469, abs=1e-4)
