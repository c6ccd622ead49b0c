import gzip

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio

import nicheload
from nicheload.errors import NicheloadError
from nicheload.io.raster import alignment, stack
from tests.raster_support import NORTH, WEST, beech_but, cells, raster, written

ASCII = f"ncols 2\nnrows 1\nxllcorner {WEST}\nyllcorner {NORTH - 100}\ncellsize 100\nNODATA_value -999\n85 -999\n"


@pytest.fixture
def pair(tmp_path):
    """A first raster of two cells side by side."""
    return {"land_use": raster(tmp_path / "use.tif", [[311, 311]])}


def test_a_coarser_quantity_is_interpolated_and_codes_are_not(tmp_path):
    found = cells(
        {
            "land_use": raster(tmp_path / "use.tif", [[311] * 4]),
            "seepage_mm": raster(tmp_path / "q.tif", [[100, 300]] * 2, 200),
            "community_id": raster(tmp_path / "id.tif", [[10, 30]], 200),
            "profile_id": raster(tmp_path / "profile.tif", [[10, 30]], 200),
            "water_regime": raster(tmp_path / "regime.tif", [[-1, 1]], 200),
            "unit": raster(tmp_path / "unit.tif", [[1, 3]], 200),
        },
        legends={"unit": pd.DataFrame({"value": [1, 2, 3], "ph": [4, 7, 5]})},
    )
    assert found["seepage_mm"].tolist() == [100, 150, 250, 300]
    assert found["community_id"].tolist() == [10, 10, 30, 30] and found["water_regime"].tolist() == [-1, -1, 1, 1]
    assert found["profile_id"].tolist() == ["10", "10", "30", "30"] and found["ph"].tolist() == [4, 4, 5, 5]


def test_a_finer_raster_gives_its_mean_its_majority_or_the_peak_of_a_plume(tmp_path, pair):
    large = 2**24
    codes = [[large + 1] * 3 + [7] * 3, [large + 1, large, large, 7, 9, 9], [large + 1, 5, 5, 7, 9, 9]]
    found = cells(
        pair
        | {
            "seepage_mm": raster(tmp_path / "q.tif", [[100, 100, 1, 2], [100, 500, 2, 2]], 50, dtype="int16"),
            "project_n_kg": raster(tmp_path / "plume.tif", [[0, 0, 1, 2], [0, 0.4, 2, 2]], 50),
            "profile_id": raster(tmp_path / "profile.tif", codes, 100 / 3, dtype="int32"),
        }
    )
    assert found["seepage_mm"].tolist() == [200, 1.75] and found["project_n_kg"].tolist() == [0.4, 2]
    assert found["profile_id"].tolist() == [str(large + 1), "7"]


@pytest.mark.parametrize(("gap", "nodata"), [(-1, -1), (0, 0), (np.nan, None), (-9999, None)])
def test_no_data_does_not_bleed_into_a_mean(tmp_path, pair, gap, nodata):
    finer = raster(tmp_path / "a.tif", [[100, gap, gap, gap], [300, gap, gap, gap]], 50, nodata=nodata)
    shifted = raster(tmp_path / "b.tif", [[800, gap, gap]] * 2, west=WEST - 25, nodata=nodata)
    found = cells(pair | {"seepage_mm": finer, "precipitation_mm": shifted})
    np.testing.assert_equal(found[["seepage_mm", "precipitation_mm"]].to_numpy(), [[200, 800], [np.nan, np.nan]])


def test_an_undeclared_gap_is_a_problem_and_does_not_vanish_in_a_mean(tmp_path, pair):
    seepage = raster(tmp_path / "q.tif", [[900, -999, 200, 200], [900, 900, 200, 200]], 50)
    found = nicheload.assess(None, rasters=pair | {"seepage_mm": seepage}, fill=beech_but("land_use", "seepage_mm"))
    assert "-999 is outside" in found["problems"][0] and found["problems"][1] == ""


@pytest.mark.parametrize("small_windows", [False, True])
def test_a_slope_in_another_crs_is_met_at_each_centre(tmp_path, monkeypatch, small_windows):
    if small_windows:
        monkeypatch.setattr(alignment, "_MOST_READ", 300)
        monkeypatch.setattr(stack, "_WINDOW_COLUMNS", 17)
        monkeypatch.setattr(stack, "_MOST_ROWS", 11)
    row, column = np.mgrid[:60, :70] + 0.5
    slope = raster(tmp_path / "z.tif", 10 * column + 30 * row, 12_000, 4_100_000, 3_300_000, crs="EPSG:3035")
    first = raster(tmp_path / "use.tif", np.full((20, 40), 311), 10_000)
    found = cells({"land_use": first, "altitude_m": slope}, size=77)
    x, y = pyproj.Transformer.from_crs(25832, 3035, always_xy=True).transform(found["x"], found["y"])
    assert found.index.tolist() == list(range(1, 801))
    expected = 10 * (x - 4_100_000) / 12_000 + 30 * (3_300_000 - y) / 12_000
    assert found["altitude_m"].to_numpy() == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857"])
def test_a_world_grid_from_0_to_360_reaches_west_of_greenwich(tmp_path, crs):
    world = raster(tmp_path / "w.tif", np.tile(np.arange(36), (18, 1)), 10, 0, 90, crs="EPSG:4326")
    place = (10, -20, 55) if crs == "EPSG:4326" else (1_100_000, -2_200_000, 7_000_000)
    first = raster(tmp_path / "use.tif", [[311] * 3], *place, crs=crs)
    assert cells({"land_use": first, "profile_id": world})["profile_id"].tolist() == ["34", "35", "0"]


def test_each_raster_may_name_its_own_crs(tmp_path, pair):
    x, y = pyproj.Transformer.from_crs(25832, 31467, always_xy=True).transform(WEST, NORTH)
    bare = raster(tmp_path / "id.tif", [[1, 2]], west=x, north=y, crs=None)
    assert cells(pair | {"profile_id": f"{bare}#crs=EPSG:31467"})["profile_id"].tolist() == ["1", "2"]
    with pytest.raises(NicheloadError, match="lies outside the first raster"):
        cells(pair | {"profile_id": bare}, crs="EPSG:25832")
    wrong = raster(tmp_path / "wrong.tif", [[1, 2]], west=x, north=y)
    with pytest.warns(nicheload.NicheloadWarning, match="but is read in EPSG:31467"):
        nicheload.Study(None, rasters=pair | {"profile_id": f"{wrong}#band=1,crs=EPSG:31467"})


def test_an_area_is_not_resampled(tmp_path, pair):
    with pytest.raises(NicheloadError, match="area_ha cannot be resampled"):
        cells(pair | {"area_ha": raster(tmp_path / "a.tif", [[4]], 200)})


@pytest.mark.parametrize("unit", ["0.1 °C", "0,1 °C", "1/10 °C", "in 1/10 Grad C"])
def test_a_gzipped_grid_in_tenths_of_a_degree(tmp_path, pair, unit):
    grid = tmp_path / "t.asc.gz"
    grid.write_bytes(gzip.compress(ASCII.encode()))
    prj = written(tmp_path / "t.prj", pyproj.CRS(25832).to_wkt("WKT1_ESRI"))
    rasters = pair | {f"temperature_c [{unit}]": grid}
    np.testing.assert_equal(cells(rasters)["temperature_c"].to_numpy(), [8.5, np.nan])
    assert {path.name for path in tmp_path.iterdir()} == {"use.tif", "t.asc.gz", "t.prj"}
    with pytest.warns(nicheload.NicheloadWarning, match="converted"):
        assert prj in nicheload.Study(None, rasters=rasters).files


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (gzip.compress(ASCII.encode())[:-4], "cannot be unpacked"),
        (gzip.compress(ASCII.replace("85 -999", "85 NA").encode()), "'NA' is not a number"),
        (gzip.compress(b"<VRTDataset>"), "only an ESRI ASCII grid"),
    ],
    ids=["cut short", "a word", "another format"],
)
def test_a_bad_gzipped_grid_is_refused(tmp_path, content, cause):
    (tmp_path / "t.asc.gz").write_bytes(content)
    with pytest.raises(NicheloadError, match=cause):
        cells({"temperature_c": tmp_path / "t.asc.gz"}, crs="EPSG:25832")


def test_a_scale_is_not_applied_twice(tmp_path):
    with rasterio.open(raster(tmp_path / "t.tif", [[85]], dtype="int16"), "r+") as file:
        file.scales = (0.1,)
    with pytest.raises(NicheloadError, match="would scale it again"):
        cells({"temperature_c [0.1 °C]": tmp_path / "t.tif"})
