"""What polygons and lines take from rasters, and the areas of the permit test."""

import numpy as np
import pandas as pd
import pytest
import shapely
from rasterio import Affine

import nicheload
from nicheload.errors import collected_warnings
from nicheload.io.geo import outlines
from nicheload.io.raster import overlay, plume
from nicheload.pipeline.study import Study
from tests.polygon_support import CELL_HA, NORTH, WEST, box, habitats, on_grid, raster
from tests.support import DATA

PERMIT = DATA / "cases" / "permit"
PLUME = [[0.1, 0.3, 0.5, 2.0], [0.1, 0.2, 0.4, 0.9], [0.0, 0.1, 0.2, 0.3]]
AREAS = ["area_above_cut_off_ha", "area_affected_ha"]


@pytest.fixture
def tif(tmp_path):
    return raster(tmp_path / "plume.tif", PLUME)


def screened(sites, file, **options):
    with collected_warnings() as warnings:
        found = nicheload.screen(sites, raster={"project_n_kg": file}, **options)
    found.attrs["warnings"] = warnings
    return found


def sampled(shape, name, file, crs="EPSG:25832"):
    sites = next(Study(habitats(shape, crs=crs), rasters={name: file}).chunks())
    return sites.given[name][0], " | ".join(note.text(0) for note in sites.notes)


def test_a_polygon_whose_edge_lies_in_the_plume_needs_assessment():
    first = screened(PERMIT / "under-plume.gpkg", PERMIT / "plume.tif").iloc[0]
    assert first["screening"] == "needs_assessment"
    assert [round(first[name], 2) for name in ("project_n_kg", "area_above_cut_off_ha")] == [1.22, 0.98]
    assert first["project_mean_n_kg"] == pytest.approx(0.297, abs=5e-4)
    assert "highest cell of the site: project_n_kg" in first["assumptions"]


@pytest.mark.parametrize(
    ("shape", "high", "mean", "above", "affected"),
    [
        (box(1.5, 0, 3.25, 1), 2.0, (0.15 + 0.5 + 0.5) / 1.75, 1.25, 0.25),
        # It only touches the higher cells, and a single-precision 0.3 is not above 0.3.
        (box(0, 0, 2 + 1e-9, 2), 0.3, 0.175, 0, 0),
        (box(3.5, 0.5, 3.51, 0.51), 2.0, 2.0, 1e-4, 1e-4),
        (box(1.5, 0.5, 4, 3) - box(2, 1, 3, 2), 2.0, (0.075 + 0.25 + 1 + 0.1 + 0.9 + 0.05 + 0.5) / 5.25, 2, 1.5),
        (box(0, 0, 1, 1) | box(3, 1, 4, 2), 0.9, 0.5, 1, 1),
        (shapely.MultiPolygon([box(2, 0, 4, 1), box(3, 0, 4, 2)]), 2.0, 3.4 / 3, 3, 2),
        (on_grid(shapely.Polygon([(2, 0), (4, 1), (4, 0), (2, 1)])), 2.0, 1.25, 1, 0.5),
        (shapely.force_3d(box(2, 0, 4, 1)), 2.0, 1.25, 2, 1),
    ],
    ids=["fractions", "touching", "tiny", "hole", "parts", "crossing parts", "bow tie", "heights"],
)
def test_cells_count_by_the_part_that_is_covered(tif, shape, high, mean, above, affected):
    row = screened(habitats(shape), tif).iloc[0]
    assert row["project_n_kg"] == high and row["project_cover_pct"] == 100
    assert row["project_mean_n_kg"] == pytest.approx(mean, rel=1e-6)
    assert list(row[AREAS]) == pytest.approx([above * CELL_HA, affected * CELL_HA], rel=1e-4)
    assert ("outline is invalid" in row["assumptions"]) != shape.is_valid


def test_points_lines_and_missing_shapes_among_polygons(tif):
    line, point = on_grid(shapely.LineString([(0.5, 0.5), (3.5, 0.5)])), on_grid(shapely.Point(2.5, 1.5))
    several = on_grid(shapely.MultiPoint([(0.5, 0.5), (3.5, 1.5)]))
    found = screened(habitats(box(0, 0, 1, 1), line, point, several, None, shapely.Polygon(), box(7, 7, 8, 8)), tif)
    assert found["project_n_kg"].tolist() == pytest.approx([0.1, 2, 0.4, 0.9, *[np.nan] * 3], nan_ok=True)
    assert found["project_mean_n_kg"][1] == pytest.approx(1.85 / 3, rel=1e-4)
    assert "sampled from rasters: project_n_kg" in found["assumptions"][2]
    assert found[AREAS][1:].isna().all(axis=None) and found["screening"][4:].isna().all()
    assert not found["flags"].str.contains("covers only").any()


def test_a_value_of_the_row_wins_and_holds_for_its_whole_area(tif):
    found = screened(habitats(*[box(2, 0, 4, 1)] * 4, project_n_kg=[0.2, 0.5, 0.7, None]), tif)
    assert (found[AREAS] / CELL_HA).round(3).to_numpy().tolist() == [[0, 0], [2, 0], [2, 2], [2, 1]]
    assert found["project_mean_n_kg"].notna().tolist() == [False, False, False, True]


def test_each_scenario_has_its_own_affected_area(tif):
    years = pd.DataFrame({"year": [2020, 2030, 2040], "n_dep_kg": [25, 19, 10]})
    found = screened(habitats(box(0, 0, 1, 1), box(0, 0, 4, 3)), tif, deposition=years)
    assert (found["area_affected_ha"] / CELL_HA).round(3).tolist() == [0, 0, 0, 2, 1, 0]


def test_other_projects_count_at_their_highest_cell(tif):
    with collected_warnings():
        found = nicheload.screen(habitats(box(0, 0, 3, 2)), raster={"other_projects_n_kg": tif}, project=0.31)
    assert found[["other_projects_n_kg", "screening"]].iloc[0].tolist() == [0.5, "needs_assessment"]


@pytest.mark.parametrize(("gap", "nodata", "language"), [(-1, -1, "en"), (np.nan, None, "de"), (-9999, None, "en")])
def test_a_raster_that_covers_a_part_clears_only_that_part(tmp_path, gap, nodata, language):
    file = raster(tmp_path / "part.tif", [[0.1, gap, 0.9]], nodata=nodata)
    found = screened(habitats(box(-2, 0, 2, 1), box(1, 0, 3, 1)), file, language=language)
    assert found["project_cover_pct"].tolist() == [25, 50]
    assert found["area_affected_ha"].tolist() == pytest.approx([np.nan, CELL_HA], rel=1e-4, nan_ok=True)
    assert "25 %" in found["flags"][0] and {"en": "only the part", "de": "nur für den"}[language] in found["flags"][0]
    assert " covers only part of a site in 2 rows, at worst 25 %" in found.attrs["warnings"][-1]


def test_numbers_take_the_mean_and_codes_the_majority(tmp_path):
    shape = box(0.5, 0, 3.75, 1)
    value, notes = sampled(shape, "ph", raster(tmp_path / "ph.tif", [[4, 4, 5, 8]]))
    assert value == pytest.approx(17 / 3.25) and "area-weighted mean: ph" in notes
    assert sampled(box(0.3, 0.1, 3.7, 0.8), "ph", raster(tmp_path / "even.tif", [[4.2] * 4]))[0] == 4.2
    value, notes = sampled(shape, "land_use", raster(tmp_path / "use.tif", [[311, 312, 322, 311]], dtype="int16"))
    assert value == "311" and "covers most of the site: land_use" in notes
    (tmp_path / "soil.legend.csv").write_text("value,code\n1,Ss\n2,Lu\n3,Tt\n4,Ss\n")
    assert sampled(shape, "texture", raster(tmp_path / "soil.tif", [[1, 2, 3, 4]], dtype="uint8"))[0] == "Ss"
    (tmp_path / "class.legend.csv").write_text("value,code\n1,7\n2,4\n")
    assert sampled(box(0, 0, 2, 1), "ph", raster(tmp_path / "class.tif", [[1, 2]], dtype="uint8"))[0] == 5.5


@pytest.mark.parametrize("cell", [-1, 20])
def test_an_impossible_cell_does_not_vanish_in_a_mean(tmp_path, cell):
    value, notes = sampled(box(0, 0, 4, 1), "ph", raster(tmp_path / "ph.tif", [[6, 6, 6, cell]]))
    assert np.isnan(value) and f"ph: {cell} is outside" in notes


@pytest.mark.parametrize("kind", ["south up", "turned", "packed", "degrees", "mercator", "tiles"])
def test_the_result_does_not_depend_on_how_the_data_are_stored(tif, tmp_path, monkeypatch, kind):
    sites = habitats(box(0.5, 0.5, 3.5, 2.5), box(0, 0, 2, 2), box(2.5, 0.2, 3.9, 0.6))
    expected, file, options = screened(sites, tif), tmp_path / "other.tif", {}
    if kind == "south up":
        raster(file, PLUME[::-1], Affine(100, 0, WEST, 0, 100, NORTH - 300))
    elif kind == "turned":
        raster(file, np.transpose(PLUME), Affine(0, 100, WEST, -100, 0, NORTH))
    elif kind == "packed":
        raster(file, np.rint(np.array(PLUME) * 200 - 20), dtype="int16", scales=0.5, offsets=10, units="mg/m2/a")
    elif kind == "tiles":
        for module, name in ((outlines, "TILE"), (overlay, "TILE"), (plume, "_KEPT_CELLS")):
            monkeypatch.setattr(module, name, 2)
        file, options = tif, {"chunk_size": 1, "threads": 3}
    else:
        file, sites = tif, sites.segmentize(5).to_frame("geometry").join(sites.drop(columns="geometry"))
        sites = sites.to_crs({"degrees": 4326, "mercator": 3857}[kind])
    found = screened(sites, file, **options)
    for name in ("project_n_kg", "project_mean_n_kg", "project_cover_pct", *AREAS):
        assert found[name].tolist() == pytest.approx(expected[name].tolist(), rel=1e-5)


def test_cells_in_degrees_weigh_by_their_true_area_also_across_the_seam(tmp_path):
    values = np.zeros((60, 360))
    values[:30], values[30:, :180], values[30:, 180:] = 4, 6, 8
    file = raster(tmp_path / "world.tif", values, Affine(1, 0, 0, 0, -1, 60), "EPSG:4326")
    value, notes = sampled(shapely.box(-1, 0, 1, 60), "ph", file, "EPSG:4326")
    south = np.sin(np.radians(30)) / np.sin(np.radians(60))
    assert value == pytest.approx(7 * south + 4 * (1 - south), abs=0.01) and "covers only" not in notes


def test_the_plume_is_read_around_the_polygons_at_a_bounded_size(tmp_path):
    file = raster(tmp_path / "wide.tif", np.tile(np.arange(200), (100, 1)), units="mg/m2/a")
    found = Study(habitats(box(0, 0, 1, 1)), rasters={"project_n_kg": file}).plume
    x, y, kg = found.around([box(50, 20, 130, 60)], most=30)
    assert kg.shape == x.shape == y.shape == (30, 30)
    assert kg * 100 == pytest.approx((x - WEST) / 100 - 0.5, abs=0.51)
    assert x.min() < WEST + 3200 and WEST + 14_800 < x.max() < WEST + 15_200 and y.max() < NORTH
    assert found.around([box(900, 0, 901, 1)]) is None and found.around([]) is None


def test_a_column_that_overrules_the_plume_is_said():
    with pytest.warns(nicheload.NicheloadWarning, match="the raster only fills its empty cells"):
        found = nicheload.screen(PERMIT / "habitats.gpkg", raster={"project_n_kg": PERMIT / "plume.tif"})
    assert found["project_n_kg"].iloc[0] == 0.9 and "the row's own value" in found["flags"].iloc[0]
