"""Summaries and reports of a result raster."""

import json
import re

import numpy as np
import pandas as pd
import pytest
import rasterio

import nicheload
from nicheload.analysis import region, summary
from nicheload.errors import NicheloadError
from nicheload.io.columns.table import Source
from nicheload.io.raster.results.assessed import ResultRaster
from nicheload.io.raster.results.writer import write_raster
from nicheload.report import example_region, page
from nicheload.report.reference_shares import reference_shares
from tests.io.raster.test_result import FILL, GRID, SOURCE, WIDTH
from tests.io.test_maps import UTM_HA, raster

NAN = np.nan
# Eight cells of a hectare, in a grid of 2,100.
CELLS = pd.DataFrame(
    {
        "cl_nut_n_kg": [4.9, 5, 10.3, 10.3, 12, 15, 20, 30],
        "cl_max_s_eq": [400, 600, 600, 600, 1200, 1200, 3000, 5000.0],
        "ex_nut_n_kg": [15.1, 15, 9.7, 9.7, 0.1, 0, NAN, NAN],
        "cl_emp_min_kg": [5, 5, 10, 10, 10, 10, NAN, NAN],
        "land_use": ["412", "412", "311", "311", "311", "312", "312", "312"],
        "eunis": ["Q111", "Q111", "T181", "T181", "T171", "T13", "T13", None],
        "community_id": [1, 1, 2, 2, 3, 4, 4, 5],
        "community": ["Bog", "Bog", "Acid <beech>", "Acid <beech>", "Rich beech", "Elm", "Elm", "Odd"],
        "problems": "",
    },
    index=np.array([0, 1, 9, 10, 700, 701, 1403, 2099]) + 1,
)
HEADER = "quantity,lower,upper,share_pct,source\n"


@pytest.fixture
def result(tmp_path, monkeypatch):
    # Several chunks, some of them without any cell.
    monkeypatch.setattr(summary, "_RASTER_CELLS", 50 * WIDTH)
    write_raster([CELLS], tmp_path / "result.tif", SOURCE)
    return tmp_path / "result.tif"


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr(page, "embedded", lambda figure: "")


def table_rows(path):
    rows = re.findall("<tr>(.*?)</tr>", path.read_text("utf-8"), re.DOTALL)
    return [" ".join(re.sub("<[^>]*>", " ", row).split()) for row in rows]


@pytest.mark.parametrize("by", [[], ["land_use"], ["habitat"], ["land_use", "eunis"]])
def test_a_raster_is_summarized_like_its_assessed_cells(result, by):
    found, expected = nicheload.summarize(result, by=by), nicheload.summarize(CELLS.assign(area_ha=UTM_HA), by=by)
    found = found.drop(columns=["land_use_name", "eunis_name"], errors="ignore")
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-6)
    assert found["sites"].sum() == 8 and found["cl_nut_n_kg_p50"].isin(CELLS["cl_nut_n_kg"]).all()


def test_groups_have_names(result):
    assert nicheload.summarize(result, by="land_use")["land_use_name"].tolist()[1:] == ["coniferous forest", "peat bog"]
    assert nicheload.summarize(result, by="habitat", language="de")["eunis_name"][1] == "Hartholzauwald"
    by_community = nicheload.summarize(result, by="community")
    assert by_community.loc[1, ["community_id", "community", "sites"]].tolist() == [2, "Acid <beech>", 2]


def test_a_raster_as_0_2_0_wrote_it_counts_only_its_assessed_cells(tmp_path):
    bands = {"cl_nut_n_kg": 8, "n_dep_kg": 12, "vegetation_type": 1, "cl_emp_min_kg": 10}
    values = np.full((len(bands), GRID["height"], WIDTH), -9999, np.float32)
    values[:, 5, :3] = np.array([*bands.values()])[:, None]
    layout = {"count": len(bands), "crs": SOURCE.crs, "dtype": "float32", "nodata": -9999, **GRID}
    with rasterio.open(tmp_path / "old.tif", "w", "GTiff", **layout) as old:
        old.write(values)
        old.descriptions = list(bands)
        old.update_tags(3, legend='{"0": "pine", "1": "spruce"}')
    found = nicheload.summarize(tmp_path / "old.tif").iloc[0]
    assert found[["sites", "area_ha", "aae_emp_n_kg"]].tolist() == pytest.approx([3, 3 * UTM_HA, 2])
    with pytest.raises(NicheloadError, match="no band eunis"):
        nicheload.summarize(tmp_path / "old.tif", by="habitat")
    shares = region.survey(ResultRaster.at(tmp_path / "old.tif")).layers["vegetation"].shares
    assert dict(zip(region.VEGETATION_GROUPS, shares, strict=True))["spruce_fir"] == pytest.approx(100)


def test_an_area_that_a_raster_gives_is_kept(tmp_path):
    rasters = {"ph": raster(tmp_path / "ph.tif", [[3.8, 4]]), "area_ha": raster(tmp_path / "a.tif", [[0.25, 0.5]])}
    nicheload.assess(None, rasters=rasters, fill=FILL | {"land_use": 311}, output=tmp_path / "o.tif")
    assert nicheload.summarize(tmp_path / "o.tif")["area_ha"][0] == 0.75


def test_cells_without_a_place_on_earth_count_the_same(tmp_path, undrawn):
    local = Source("", [], iter, crs='LOCAL_CS["site",UNIT["metre",1]]', grid=GRID)
    write_raster([CELLS], tmp_path / "o.tif", local)
    with pytest.warns(UserWarning, match="every site counts the same"):
        nicheload.write_report(tmp_path / "o.tif", tmp_path / "r.html")
    assert {"kg N/ha/a Area cells Share %", "10–15 3 37.5"} <= set(table_rows(tmp_path / "r.html"))


def test_a_coarser_picture_leaves_the_areas_as_they_are(result, monkeypatch):
    monkeypatch.setattr(region, "MOST_PIXELS", 150)
    found = region.survey(ResultRaster.at(result))
    layer = found.layers["cl_nut_n_kg"]
    assert layer.areas / UTM_HA == pytest.approx([1, 1, 3, 3, 0]) and layer.picture.shape == (150, 4)
    assert np.argwhere(layer.picture != region.NOT_ASSESSED).tolist() == [[0, 0], [50, 0]]
    assert layer.picture[[0, 50], 0].tolist() == [0, 2]


def test_the_report_gives_the_answer_and_each_class_beside_its_reference(cli, result, tmp_path, undrawn):
    (tmp_path / "ref.csv").write_text(f"{HEADER}cl_nut_n_kg,15,,23,Paper\nex_nut_n_kg,0,0,21,\ncl_nut_n_kg,,5,20,Paper")
    cli("report", result, "--reference", tmp_path / "ref.csv", "-o", tmp_path / "r.html", expect=0)
    rows, text = table_rows(tmp_path / "r.html"), (tmp_path / "r.html").read_text("utf-8")
    assert "exceeds the critical load on 83 % of the area. This leaves out the 25 %" in text
    assert {"Beech forest 3 42.9", "Floodplain forest 2 28.6", "Bog, fen and reeds 2 28.6", "no value 1"} <= set(rows)
    assert {"&lt; 5 1 12.5 20.0", "5–10 1 12.5", "≥ 15 3 37.5 23.0", "not exceeded 1 16.7 21.0"} <= set(rows)
    assert {"kg N/ha/a Area ha Share % Paper %", "412 peat bog 2 25.0", "Acid &lt;beech&gt; 2 25.0"} <= set(rows)
    assert "no run record" in text and "ref.csv" in (tmp_path / "r.html.run.json").read_text()


def test_without_deposition_the_answer_is_the_load(tmp_path, undrawn):
    write_raster([CELLS[:7].assign(ex_nut_n_kg=NAN)], tmp_path / "o.tif", SOURCE)
    record = {"format": 1, "command": "assess", "arguments": ["assess", "--estimate"], "folder": "."}
    (tmp_path / "o.tif.run.json").write_text(json.dumps(record | {"inputs": {}, "knowledge_base": {"name": "K"}}))
    nicheload.write_report(tmp_path / "o.tif", tmp_path / "r.html", language="de")
    text = (tmp_path / "r.html").read_text("utf-8")
    assert "höchstens 10,3 kg N/ha/a. Die Ergebnisse enthalten keine Deposition" in text
    assert "sind geschätzt" in text and "Überschreitung" not in text


def test_a_map_lies_where_its_cells_do(result, tmp_path):
    figures = nicheload.write_report(result, tmp_path / "r.html", language="de")
    panel = figures["cl_nut_n_kg"].axes[0]
    assert (*panel.get_xlim(), *panel.get_ylim()) == pytest.approx((500, 500.7, 5670, 5700))
    assert "Auwald 2 28,6" in table_rows(tmp_path / "r.html")
    assert (tmp_path / "r.html").read_text("utf-8").count("data:image/svg") == len(figures) == 4


def test_input_maps_and_their_result_give_the_same_classes(cli, tmp_path, undrawn):
    words = [f"--raster=ph={raster(tmp_path / 'ph.tif', [[3.8, 5.5, 4, 99]])}", "--fill=land_use=311"]
    words += [f"--fill={name}={value}" for name, value in FILL.items()]
    cli("assess", *words, "-o", tmp_path / "o.tif", expect=0)
    cli("report", *words, "-o", tmp_path / "maps.html", expect=0)
    cli("report", tmp_path / "o.tif", "-o", tmp_path / "result.html", expect=0)
    of_maps, of_result = table_rows(tmp_path / "maps.html"), table_rows(tmp_path / "result.html")
    assert of_maps[:30] == of_result[:30] and any(re.fullmatch("ph.*99.* 1", row) for row in of_maps)
    assert "model-labelled niches" in (tmp_path / "result.html").read_text("utf-8")
    cli("report", *words[:2], "-o", tmp_path / "none.html").refused("no cell has a result", "missing")
    cli("report", tmp_path / "o.tif", "--fill=n_dep_kg=5").refused("--fill has no effect")
    cli("report", *words, "--carbon", "--reference=x.csv").refused("--reference is for the report of a region")


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("cl_max_s_eq,2000,5000,8,", "row 2: lower and upper are not the ends of a class of cl_max_s_eq"),
        ("cl_nut,0,5,8,", "row 2: .*cl_nut_n_kg"),
        ("cl_nut_n_kg,0,5,8,\ncl_nut_n_kg,,5,9,", "row 3: this class has a share already"),
        ("cl_nut_n_kg,0,5,,", "row 2: share_pct is missing"),
        ("cl_nut_n_kg,0,5,120,", "row 2: share_pct"),
    ],
)
def test_a_faulty_reference_is_refused(tmp_path, rows, said):
    (tmp_path / "ref.csv").write_text(HEADER + rows)
    with pytest.raises(NicheloadError, match=said):
        reference_shares(tmp_path / "ref.csv")


def test_reference_shares_that_are_fractions_get_a_warning():
    table = pd.DataFrame({"quantity": "cl_nut_n_kg", "lower": [0, 5, 10, 15], "upper": [5, 10, 15, None]})
    with pytest.warns(UserWarning, match="add up to 1 %"):
        reference_shares(table.assign(share_pct=0.25))
    with pytest.warns(UserWarning, match="add up to 1 %"):
        reference_shares(table[:2].assign(share_pct=[0.4, 0.6]))


def test_the_report_gives_the_area_whose_community_is_impossible(tmp_path, undrawn):
    write_raster([CELLS.assign(possibility=[0, 0, 0.01, 1, 1, 1, NAN, 1])], tmp_path / "result.tif", SOURCE)
    nicheload.write_report(tmp_path / "result.tif", tmp_path / "region.html")
    assert re.search(r"On 25(\.0)? % of the area the community is only", (tmp_path / "region.html").read_text("utf-8"))


def test_the_made_up_region_shows_its_floodplain_fen_and_mountain(cli, tmp_path):
    words = example_region.write_region(tmp_path / "region")
    ran = cli("assess", *words, "-o", tmp_path / "o.tif", expect=0)
    picture = region.survey(ResultRaster.at(tmp_path / "o.tif")).layers["vegetation"].picture
    # In rows from the north and columns from the west, of 100 m each.
    places = {"floodplain": (30, 46), "mire": (46, 76), "swamp": (46, 83), "spruce_fir": (23, 16), "beech": (35, 16)}
    assert {list(region.VEGETATION_GROUPS)[picture[at]]: at for at in places.values()} == places
    assert "100 % of the receptors" in ran.err and "has no data" not in ran.err


def test_without_the_geo_extra_there_is_no_made_up_region(tmp_path, monkeypatch):
    monkeypatch.setattr(example_region, "find_spec", lambda name: None)
    assert example_region.write_region(tmp_path / "region") == [] and not list(tmp_path.iterdir())
