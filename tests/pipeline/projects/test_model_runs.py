from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import nicheload
from nicheload.errors import NicheloadError, collected_warnings
from nicheload.io.dmna.writer import write_dmna
from nicheload.pipeline.projects.cells import Cells

CASES = Path(__file__).parents[2] / "data/cases/dmna"
DERIVED = pd.read_csv(CASES / "derived.csv")
N_SHARE, WEST, SOUTH = 0.82244, 451_000, 5_812_000
POINT = shapely.Point(451275, 5812425)
pytestmark = pytest.mark.filterwarnings("ignore::nicheload.errors.NicheloadWarning")


def screened(rasters, *shapes, crs=25832, options=None, **columns):
    columns = {"natura2000": "7140", "n_dep_kg": 20} | columns
    sites = gpd.GeoDataFrame(geometry=list(shapes or [POINT]), crs=crs).assign(**columns)
    return nicheload.screen(sites, rasters=rasters, **options or {})


def run(folder, values, cell=100, west=WEST, south=SOUTH, gas="NH3", kind="total", nest=""):
    folder.mkdir(exist_ok=True)
    name = {"total": "depz", "dry": "dryz", "wet": "wetz", "uncertainty": "deps"}[kind]
    write_dmna(
        folder / f"{gas.lower()}-{name}{nest}.dmna",
        np.array(values, float),
        west,
        south,
        cell,
        gas,
        kind,
        32_451_000,
        SOUTH,
    )
    return folder


def box(west, south, east, north):
    return shapely.box(WEST + west, SOUTH + south, WEST + east, SOUTH + north)


@pytest.mark.parametrize(
    "case", list(DERIVED.itertuples()), ids=lambda case: f"{case.case}-{case.surface}-{case.quantity}"
)
def test_the_derived_loads(case):
    crs, options = 31467 if case.case == "gauss-krueger" else 25832, {"parameters": {"cut_off_kg": 0.5}}
    shape = shapely.from_wkt(case.geometry)
    row = screened({"project_n_kg": CASES / case.case}, shape, crs=crs, options=options, surface=case.surface).iloc[0]
    if case.quantity == "share_above_0.5_kg":
        assert row["area_above_cut_off_ha"] / row["area_ha"] == pytest.approx(case.value)
    else:
        assert row[case.quantity.replace("uncertainty", "project_error")] == pytest.approx(case.value, rel=1e-4)


def test_the_highest_cell_of_a_real_run():
    row = screened({"project_n_kg": CASES / "model-run"}, box(100, 300, 400, 600), surface="as_given").iloc[0]
    assert row["project_n_kg"] == pytest.approx(15.98 * N_SHARE, rel=1e-3) and "days" in row["flags"]


@pytest.mark.parametrize(
    ("columns", "surface", "kg"),
    [
        ({}, "grass", 0.53988), ({"natura2000": "9110"}, "forest", 0.6797), ({"LRT2": "91D0"}, "forest", 0.6797),
        ({"land_use": "312"}, "forest", 0.6797), ({"natura2000": None, "eunis": "R22"}, "grass", 0.53988),
        ({"natura2000": "9110", "surface": "model"}, "model", 0.40007), ({"natura2000": None}, None, 0.6797),
    ],
)  # fmt: skip
def test_the_surface_follows_the_habitat_and_is_forest_in_doubt(columns, surface, kg):
    row = screened({"project_n_kg": CASES / "four-gases"}, **columns).iloc[0]
    assert row["project_n_kg"] == pytest.approx(kg, rel=1e-4) and (
        row["surface"] == surface if surface else "forest is taken" in row["flags"]
    )


def test_the_surface_of_a_constant_picks_the_deciding_cell(tmp_path):
    """The western cell has more in a forest, and the eastern one on the model's surface."""
    run(run(tmp_path, [[1, 0]], kind="dry"), [[0, 1.5]], kind="wet")
    for surface, kg in (("forest", 2), ("model", 1.5)):
        found = screened({"project_n_kg": tmp_path}, box(0, 0, 200, 100), options={"fill": {"surface": surface}})
        assert found["project_n_kg"][0] == pytest.approx(kg * N_SHARE)


def test_explain_shows_the_gases_and_their_velocities():
    sites = gpd.GeoDataFrame({"site_id": ["a"], "natura2000": "9110"}, geometry=[POINT], crs=25832)
    text = nicheload.explain(
        sites, site="a", term="project_n_kg", rasters={"project_n_kg": CASES / "four-gases"}
    ).to_csv()
    assert all(part in text for part in ("project_nh3_dry_kg", "0.34", "gases.csv", "forest", "recalled"))


def test_acid_is_added_per_cell(tmp_path):
    run(run(tmp_path, [[1, 0]]), [[0, 1]], gas="SO2")
    row = screened({"project_n_kg": tmp_path}, box(0, 0, 200, 100), surface="model").iloc[0]
    assert row[["project_n_kg", "project_s_kg", "project_acid_eq"]].tolist() == pytest.approx(
        [N_SHARE, 0.50048, 58.716], rel=1e-4
    )


def test_named_projects_on_different_grids_are_summed_per_cell(tmp_path):
    rasters = {
        "project_n_kg": run(tmp_path / "own", [[0.5, 0.5]]),
        "other_projects_n_kg:Hof Meier": run(tmp_path / "a", [[4, 1]]),
        "other_projects_n_kg:Biogas": run(tmp_path / "b", [[1, 2]], cell=70, west=WEST + 50),
    }
    row = screened(rasters, box(0, 0, 200, 60), surface="model").iloc[0]
    assert row["other_projects_n_kg"] == pytest.approx(5 * N_SHARE) and "Biogas has no value on" in row["flags"]
    assert row[["added_n_kg [Hof Meier]", "added_n_kg [Biogas]"]].tolist() == pytest.approx([4 * N_SHARE, 2 * N_SHARE])


def test_an_extension_is_planned_less_existing_and_may_relieve(tmp_path):
    rasters = {"project_n_kg": run(tmp_path / "new", [[3, 1]]), "existing_n_kg": run(tmp_path / "old", [[2, 2]])}
    found = screened(rasters, box(0, 0, 200, 100), box(110, 0, 200, 100), surface="model")
    assert found["project_n_kg"].tolist() == pytest.approx([N_SHARE, -N_SHARE])
    assert found["screening"].tolist() == ["needs_assessment", "not_significant"]
    assert found["area_affected_ha"][0] == pytest.approx(found["area_ha"][0] / 2)
    with pytest.raises(NicheloadError, match="needs the planned state"):
        screened({"existing_n_kg": tmp_path / "old"})


def test_the_affected_part_follows_the_nested_grids(tmp_path):
    shape = shapely.Polygon([(451060, 5812270), (451330, 5812330), (451240, 5812530)])
    options = {"parameters": {"cut_off_kg": 0.5}, "affected": tmp_path / "part.gpkg"}
    row = screened({"project_n_kg": CASES / "nested"}, shape, options=options, surface="model").iloc[0]
    part = gpd.read_file(tmp_path / "part.gpkg").geometry[0]
    assert 0 < part.area / shape.area == pytest.approx(row["area_affected_ha"] / row["area_ha"], rel=1e-5)


def test_covered_areas_are_exact_on_uneven_cells():
    chance = np.random.default_rng(24)
    cells = Cells(*([np.arange(0, 101, 20), np.arange(33, 70, 3.0), np.arange(41, 50, 0.7)] for _ in "xy"))
    shapes = shapely.buffer(
        shapely.convex_hull(shapely.multipoints(chance.uniform(-20, 120, (12, 4, 2)))), 2, quad_segs=2
    )
    shapes = shapely.difference(shapes, shapely.Point(45, 47).buffer(6))
    covered = cells.under(*np.full((2, 12), np.nan), shapes)
    exact = shapely.area(shapely.intersection(shapes[covered.owners], cells.boxes(covered.rows, covered.columns)))
    assert covered.areas == pytest.approx(exact, abs=1e-3)
    assert covered.total(covered.areas) == pytest.approx(
        shapely.area(shapely.intersection(shapes, shapely.box(0, 0, 100, 100))), rel=1e-5
    )


def test_a_pass_within_the_sampling_error_is_flagged(tmp_path):
    run(run(tmp_path, [[0.36, 0.36, 0.67]]), [[0.05, 0.01, 0.05]], kind="uncertainty")
    found = screened({"project_n_kg": tmp_path}, *(box(x, 10, x + 50, 60) for x in (10, 110, 210)), surface="model")
    said = [[f"the {what} passes within" in flags for what in ("nitrogen", "acid")] for flags in found["flags"]]
    assert said == [[True, False], [False, False], [False, True]]


def test_what_a_run_lacks_is_said(tmp_path):
    with collected_warnings() as said:
        row = screened({"project_n_kg": run(tmp_path, np.ones((9, 9)), kind="dry")}).iloc[0]
    assert "lacks the wet deposition of NH3" in row["flags"] and any("is too small" in text for text in said)
    outside = screened({"project_n_kg": tmp_path}, shapely.Point(400_000, SOUTH)).iloc[0]
    assert pd.isna(outside["screening"]) and "no raster value here" in outside["flags"]


def test_a_local_grid_needs_its_origin_and_a_crs_for_the_sites_does_not_move_a_run():
    local = CASES / "no-origin"
    with pytest.raises(NicheloadError, match="#origin="):
        screened({"project_n_kg": local})
    placed = screened({"project_n_kg": f"{local}#origin=451200/5812400,crs=EPSG:25832"}, surface="model")
    elsewhere = gpd.GeoSeries([shapely.Point(3451275, 5814325)], crs=31467).to_crs(25832)[0]
    moved = screened(
        {"project_n_kg": CASES / "gauss-krueger"}, elsewhere, options={"crs": "EPSG:25832"}, surface="model"
    )
    assert [placed["project_n_kg"][0], moved["project_n_kg"][0]] == pytest.approx([1.3982] * 2, rel=1e-4)


def test_values_that_are_already_nitrogen_stay_as_they_are():
    found = screened({"project_n_kg": f"{CASES / 'plain'}#gas=N"}, natura2000="9110")
    assert found["project_n_kg"][0] == pytest.approx(1.7)


def test_the_record_covers_the_data_file_and_a_run_is_counted_once():
    found = screened({"project_n_kg": CASES / "binary"})
    assert {Path(name).name for name in found.attrs["record"]["inputs"]} == {"nh3-depz.dmna", "nh3-depz.dmnb"}
    twice = screened(dict.fromkeys(["project_n_kg", "project_s_kg"], CASES / "four-gases"))
    assert twice["project_s_kg"][0] == pytest.approx(0.51049, rel=1e-4)
    with pytest.raises(NicheloadError, match="named twice"):
        screened(dict.fromkeys(["project_n_kg:a", "project_n_kg:b"], CASES / "plain"))


def test_each_site_takes_the_background_of_its_land_use(tmp_path):
    def grid(name, kg):
        (tmp_path / name).write_text(f"ncols 1\nnrows 1\nxllcorner {WEST}\nyllcorner {SOUTH}\ncellsize 1000\n{kg}\n")
        return f"{tmp_path / name}#crs=EPSG:25832"

    rasters = {
        "n_dep_kg:Laubwald 2017-2019": grid("a.asc", 21),
        "n_dep_kg:6510": grid("b.asc", 12),
        "n_dep_kg": grid("c.asc", 14),
    }
    found = screened(rasters, *[POINT] * 4, natura2000=["9110", "6510", "7140", "9410"], n_dep_kg=None, project_n_kg=1)
    assert found["n_dep_kg"].fillna(0).tolist() == [21, 12, 14, 0]
    assert "Laubwald; period: 2017-2019" in found["assumptions"][0] and "never serves for a forest" in found["flags"][3]
    with pytest.raises(NicheloadError, match="unknown land use 'Laubwlad'"):
        screened({"n_dep_kg:Laubwlad": grid("a.asc", 21)})


def test_a_nitrogen_gas_that_is_not_added_up_clears_nothing(tmp_path):
    run(run(tmp_path, [[0.01]]), [[5]], gas="HNO3")
    verdicts = [screened({"project_n_kg": f"{tmp_path}{pick}"}, box(0, 0, 50, 50)) for pick in ("", "#complete=yes")]
    assert [found["screening"][0] for found in verdicts] == ["needs_assessment", "not_significant"]
    assert "hno3-depz.dmna" in verdicts[0]["flags"][0]
