"""Rasters whose eastings have the UTM zone in front."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

import nicheload
from nicheload.errors import NicheloadError, collected_warnings
from nicheload.pipeline.study import Study

pytestmark = pytest.mark.filterwarnings("ignore::nicheload.errors.NicheloadWarning")


def grid(folder, zone=32, name="plume.asc"):
    header = f"ncols 2\nnrows 2\nxllcorner {zone}451000\nyllcorner 5812000\ncellsize 100\n"
    (folder / name).write_text(f"{header}0.1 0.2\n0.25 0.9\n")
    return folder / name


def sites(crs, west=451_000):
    shapes = [shapely.Point(west + 150, 5_812_150), shapely.box(west + 50, 5_812_000, west + 150, 5_812_100)]
    return gpd.GeoDataFrame({"natura2000": ["7140"] * 2, "n_dep_kg": 20}, geometry=shapes, crs=crs)


@pytest.mark.parametrize(
    ("zone", "west", "key"), [(32, 451_000, ""), (33, 451_000, ""), (32, 32_451_000, ""), (32, 451_000, ":Stall")]
)
def test_the_zone_is_taken_off_and_that_is_said(tmp_path, zone, west, key):
    crs = f"EPSG:258{zone}"
    with collected_warnings() as said:
        found = nicheload.screen(sites(crs, west), rasters={f"project_n_kg{key}": grid(tmp_path, zone)}, crs=crs)
    assert found["project_n_kg"].tolist() == [0.2, 0.9]
    assert found["project_mean_n_kg"][1] == pytest.approx(0.575)
    assert sum(f"UTM zone {zone}, which is taken off" in text for text in said) == 1


@pytest.mark.parametrize("west", [451_000, 32_451_000])
def test_affected_parts_and_the_picture_lie_with_the_sites(tmp_path, west):
    table = sites(25832, west)
    plume = Study(table, rasters={"project_n_kg": grid(tmp_path)}, crs="EPSG:25832").plume
    shapes = table.geometry.to_numpy()[1:]
    assert plume.parts_above(shapes, np.array([0.3]))[0].bounds == (west + 100, 5_812_000, west + 150, 5_812_100)
    assert plume.around(shapes)[0].min() == west + 50


def test_a_system_that_has_the_zone_in_front_keeps_it(tmp_path):
    with collected_warnings() as said:
        found = nicheload.screen(sites(25832), rasters={"project_n_kg": f"{grid(tmp_path)}#crs=EPSG:4647"})
    assert found["project_n_kg"].tolist() == [0.2, 0.9] and not any("taken off" in text for text in said)


def test_another_zone_is_refused(tmp_path):
    with pytest.raises(NicheloadError, match="UTM zone 33, but .* #crs=EPSG:25833"):
        nicheload.screen(sites(25832), rasters={"project_n_kg": grid(tmp_path, 33)}, crs="EPSG:25832")


def test_a_sum_and_cells_as_sites(tmp_path):
    both = f"{grid(tmp_path, name='a.asc')}+{grid(tmp_path, name='b.asc')}"
    found = nicheload.screen(None, rasters={"project_n_kg": both}, crs="EPSG:25832", fill={"natura2000": "7140"})
    assert found[["x", "project_n_kg"]].to_numpy()[-1].tolist() == [451_150, 1.8]
    assert "taken off" in nicheload.inspect(tmp_path / "a.asc", crs="EPSG:25832").warnings[0]
