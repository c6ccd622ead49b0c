"""The map of affected parts and the sums per habitat type."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from rasterio import Affine

import nicheload
from nicheload.analysis.screening.habitat_areas import by_habitat
from nicheload.errors import collected_warnings
from tests.polygon_support import CELL_HA, box, habitats, raster

SCREEN = ("screen", "sites.gpkg", "--raster", "project_n_kg=plume.tif")
FILES = ("--affected", "parts.gpkg", "--by-habitat", "types.csv")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    raster("plume.tif", [[0.1, 0.3, 0.5, 2.0], [0.7, 0.2, 0.4, 0.9], [0.0, 0.1, 0.2, 0.3]])
    shapes = box(1.5, 0.5, 3.5, 2), box(0, 2, 2, 3), box(2, 2, 4, 3), box(0, 0, 1, 2)
    types = ["91E0*", "LRT 91e0", "4030", "9110"]
    habitats(*shapes, natura2000=types, project_n_kg=[None, None, None, 1]).to_file("sites.gpkg")
    return tmp_path


@pytest.mark.slow
def test_screen_writes_the_affected_parts_and_the_sums(folder, cli):
    ran = cli(*SCREEN, *FILES, "--chunk-size", 1, expect=0)
    parts, types = geopandas.read_file("parts.gpkg"), pd.read_csv("types.csv", index_col="natura2000")
    assert parts["site_id"].tolist() == ["F1", "F4"] and set(parts["screening"]) == {"needs_assessment"}
    assert parts.geometry[0].equals(box(3, 0.5, 3.5, 2)) and parts.geometry[1].equals(box(0, 0, 1, 2))
    assert (parts.area / 1e4 * CELL_HA).tolist() == pytest.approx(parts["area_affected_ha"].tolist(), rel=1e-4)
    assert types.loc["91E0*"].tolist()[:-2] == pytest.approx([2, *np.array([5, 2.25, 0.75, 0, 0]) * CELL_HA, 2], 1e-4)
    assert types["screening"].tolist() == ["not_significant", "needs_assessment", "needs_assessment"]
    assert "Per habitat type" in ran.out and "overlap" not in ran.err


@pytest.mark.parametrize("name", ["none.gpkg", "none.shp", "none.geojson"])
def test_a_map_with_nothing_affected_is_written_empty(folder, cli, name):
    cli(*SCREEN, "--affected", name, "--set", "cut_off_kg=5", expect=0)
    assert geopandas.read_file(name).empty


def test_affected_parts_come_back_in_the_crs_of_the_sites(tmp_path):
    values = np.zeros((1, 360))
    values[0, -1] = 1
    file = raster(tmp_path / "world.tif", values, Affine(1, 0, 0, 0, -1, 52), "EPSG:4326")
    west = habitats(shapely.box(-0.01, 51.5, 0, 51.51), crs=4326)
    for crs in (4326, 27700):
        sites = habitats(shapely.box(-0.01, 51.5, 0.02, 51.51), crs=4326).to_crs(crs)
        nicheload.screen(sites, raster={"project_n_kg": file}, affected=tmp_path / "parts.gpkg")
        part, expected = geopandas.read_file(tmp_path / "parts.gpkg").geometry[0], west.to_crs(crs).geometry[0]
        assert (part ^ expected).area < 1e-3 * expected.area


def test_overlaps_and_gaps_are_said(folder):
    shapes = box(2, 0, 4, 1), box(2.5, 0, 4, 1), box(3, 0, 4, 2), box(0, 2, 1, 3), box(8, 8, 9, 9), box(3, 2, 5, 3)
    sites = habitats(*shapes, natura2000=["9110", "9110", "4030", "6510", "6510", "7140"])
    with collected_warnings() as warnings:
        types = by_habitat(nicheload.screen(sites, raster={"project_n_kg": "plume.tif"})).set_index("natura2000")
    assert "polygons overlap (F1 and F2, F1 and F3, F2 and F3)" in warnings[-1]
    assert (types["area_overlap_ha"] / CELL_HA).round(3).to_dict() == {"4030": 0, "6510": 0, "7140": 0, "9110": 1.5}
    assert (types["area_unscreened_ha"] / CELL_HA).round(3).tolist() == [0, 1, 1, 0]
    assert types.loc["6510", ["screening", "area_affected_ha"]].isna().all()


def test_overlaps_in_a_local_crs_are_measured_by_the_maps_own_areas():
    plan = 'LOCAL_CS["plan",UNIT["metre",1]]'
    sites = habitats(shapely.box(0, 0, 2, 1), shapely.box(1, 0, 3, 1), crs=plan, area_ha=4, project_n_kg=1)
    with collected_warnings():
        assert by_habitat(nicheload.screen(sites))["area_overlap_ha"].tolist() == [2]


def test_the_sums_have_the_worst_verdict_on_acid():
    sites = pd.DataFrame({"natura2000": ["4030", "4030", "7140"], "n_dep_kg": 20, "project_s_kg": [0, 2, 0]})
    types = by_habitat(nicheload.screen(sites, project=0.1))
    assert types["screening_acid"].tolist() == ["needs_assessment", "not_significant"]
    assert set(types["screening"]) == {"not_significant"}


def test_the_map_of_affected_parts_says_that_it_lacks_acid(folder, cli):
    assert "shows nitrogen alone" in cli(*SCREEN, *FILES[:2], "--fill", "project_s_kg=2", expect=0).err


def test_years_are_not_added_up():
    sites = pd.DataFrame({"natura2000": ["4030", None], "cl_nut_n_kg": 10, "area_ha": [2, 3], "project_n_kg": 1})
    types = by_habitat(nicheload.screen(sites, deposition=pd.DataFrame({"year": [2020, 2040], "n_dep_kg": [20, 5]})))
    assert types[["year", "area_affected_ha"]].to_numpy().tolist() == [[2020, 2], [2020, 3], [2040, 0], [2040, 0]]


def test_a_rerun_writes_no_side_files(folder, cli):
    cli(*SCREEN, *FILES, "-o", "out.csv", expect=0)
    for name in FILES[1::2]:
        (folder / name).unlink()
    cli("rerun", "out.csv", expect=0)
    nicheload.rerun("out.csv")
    assert not any((folder / name).exists() for name in FILES[1::2])


def test_bad_names_are_refused_before_anything_is_written(folder, cli):
    pd.DataFrame({"cl_nut_n_kg": [10], "n_dep_kg": 20, "project_n_kg": 1}).to_csv("table.csv")
    before = set(folder.iterdir())
    cli(*SCREEN, "--affected", "sites.gpkg").refused("would overwrite the input")
    cli(*SCREEN, "--affected", "parts.csv").refused(".gpkg")
    cli(*SCREEN, *FILES, "-o", "types.csv").refused("is also the output")
    cli(*SCREEN, *FILES[:3], "absent/types.csv", "-o", "out.csv").refused("does not exist")
    cli("screen", "table.csv", *FILES).refused("needs polygons")
    assert set(folder.iterdir()) == before


def test_zeros_in_a_background_raster_do_not_lower_the_mean_unsaid(folder):
    raster("background.tif", [[13, 0, 8, 8]])
    sites = habitats(box(0.6, 0, 1.6, 1), box(2, 0, 4, 1), natura2000="6510", project_n_kg=1.5, n_dep_kg=None)
    found = nicheload.screen(sites, raster={"n_dep_kg": "background.tif"})
    assert found["screening"].tolist() == ["needs_assessment", "not_significant"]
    assert ["mark for no data" in text for text in found["warnings"]] == [True, False]


def test_a_type_that_the_raster_covers_only_in_part_is_not_cleared(folder):
    sites = habitats(box(-1, 2, 1, 3), box(1, 2, 2, 3), natura2000=["6510", "9110"])
    with collected_warnings():
        types = by_habitat(nicheload.screen(sites, raster={"project_n_kg": "plume.tif"}))
    assert types["screening"].isna().tolist() == types["screening_acid"].isna().tolist() == [True, False]
