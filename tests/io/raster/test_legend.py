import json

import geopandas
import numpy as np
import pandas as pd
import pytest
from shapely import box

import nicheload
from nicheload.errors import NicheloadError, collected_warnings
from nicheload.io.raster import alignment, stack
from nicheload.pipeline.steps.assess import assess_step
from nicheload.pipeline.study import Study
from tests.raster_support import NORTH, WEST, beech_but, cells, raster, written
from tests.support import assessed, site

COVER = "value,code,receptor\n1,311,yes\n2,211,no\n3,321,no\n"
SOILS = "unit,texture,parent_class,soil_depth [cm],name\n1,Sl4,acidic,100,a\n2,Lu,,80,b\n3,,acidic,100,c\n"
FILL = beech_but("land_use", "texture", "parent_class", "soil_depth_m")
# On its central meridian, UTM draws each length at 0.9996 of its size.
HA = 1 / 0.9996**2


@pytest.fixture
def region(tmp_path):
    return {
        "raster": {
            "land_use": raster(tmp_path / "use.tif", [[1, 2, 1, 1], [0, 3, 1, 1], [1, 1, 9, 2]], nodata=0),
            "soil": raster(tmp_path / "soil.tif", [[1, 8, 2, 3], [1, 1, 7, 7], [0, 3, 1, 1]], west=WEST + 9, nodata=0),
        },
        "legend": {"land_use": written(tmp_path / "use.csv", COVER), "soil": written(tmp_path / "soil.csv", SOILS)},
        "fill": FILL,
    }


def words(options):
    return [f"--{flag}={name}={value}" for flag, pairs in options.items() for name, value in pairs.items()]


def test_legends_fill_columns_and_leave_out_what_is_no_receptor(region):
    found = cells(region["raster"], 3, legends=region["legend"])
    assert found.index.tolist() == [1, 3, 4, 7, 8, 9, 10, 11]
    assert found.loc[1, ["land_use", "texture", "parent_class", "soil_depth_m"]].tolist() == ["311", "Sl4", "acidic", 1]
    assert found.loc[3, ["texture", "soil_depth_m"]].tolist() == ["Lu", 0.8] and pd.isna(found.loc[3, "parent_class"])
    assert found.loc[[7, 9], "texture"].isna().all() and found.loc[9, "land_use"] == "311"


def test_the_areas_add_up_and_a_value_that_a_legend_lacks_is_named_once(region):
    with collected_warnings() as said:
        found = nicheload.assess(None, chunk_size=2, **region | {"fill": FILL | {"parent_class": "acidic"}})
    assert found["cl_nut_n_kg"][0] == assessed()["cl_nut_n_kg"]
    assert [text for text in said if "lacks" in text] == [
        "use.csv: lacks these values of use.tif, whose cells get no result: 9 (1 ha)",
        "soil.csv: lacks these values of soil.tif, whose cells get no result: 7 (2 ha)",
    ]
    assert "soil.tif: has no data for 1 ha of the receptors" in said
    assert any(text.endswith("soil.csv: columns not used: 'name'") for text in said)
    areas = found.attrs["areas"]
    assert [areas[name] for name in ("assessed", "left_out", "failed")] == pytest.approx([2 * HA, 3 * HA, 6 * HA])
    assert areas["cells_without_data"] == 1 and found.attrs["resampled"] == {"soil": "nearest"}
    assert list(areas["causes"].values()) == pytest.approx([3 * HA, 2 * HA, HA])


def test_no_estimate_stands_in_for_a_value_that_a_legend_lacks(region):
    with collected_warnings():
        found = nicheload.assess(None, estimate=True, **region | {"fill": FILL | {"soil_type": "BB"}})
    assert found["cl_nut_n_kg"].isna().tolist() == [False, False, False, True, True, False, False, True]


def test_a_cell_counts_once_however_many_years_it_has(region):
    years = pd.DataFrame({"year": [2000, 2020], "n_dep_kg": [20, 15]})
    with collected_warnings():
        once, twice = (nicheload.assess(None, **region, deposition=table).attrs["areas"] for table in (None, years))
    assert once == twice


def test_the_terminal_sums_areas_and_a_run_is_repeated_with_its_legends(cli, region, tmp_path):
    said = cli("assess", *words(region), "-o", tmp_path / "out.csv", expect=0).err
    assert "note: soil.tif is resampled to the grid of use.tif by the nearest cell" in said
    assert "left out: 3 ha that are no receptor" in said and "  2 ha: soil.csv lacks the raster's value\n" in said
    assert "problem:" not in said
    record = json.loads((tmp_path / "out.csv.run.json").read_text())
    assert str(region["legend"]["soil"]) in record["inputs"] and record["resampled"] == {"soil": "nearest"}
    assert "no result has moved" in cli("rerun", tmp_path / "out.csv", expect=0).err
    written(region["legend"]["soil"], SOILS.replace("1,Sl4", "1,Lu"))
    again = cli("rerun", tmp_path / "out.csv", expect=0).err
    assert "soil.csv has changed" in again and "moved: texture in " in again
    cli("assess", *words(region), "-o", region["legend"]["soil"]).refused("soil.csv")
    assert "ausgelassen: 3 ha, die kein Rezeptor sind" in cli("assess", *words(region), "--lang=de", expect=0).err


def test_a_repeat_is_compared_with_the_first_map(cli, region, tmp_path):
    def repeated():
        return cli("rerun", tmp_path / "out.tif", expect=0).err

    cli("assess", *words(region), "--fill=parent_class=acidic", "--chunk-size=3", "-o", tmp_path / "out.tif", expect=0)
    assert "no result has moved" in repeated()
    written(region["legend"]["soil"], SOILS.replace("2,Lu,,80", "2,Lu,,40"))
    assert "moved: cl_max_s_eq in 1 of 8 rows, as at row 2" in repeated()
    written(region["legend"]["soil"], "unit,texture,receptor\n1,Sl4,yes\n2,Lu,no\n")
    assert "out.tif has results in cells that are now left out" in repeated()
    raster(region["raster"]["land_use"], [[1, 1, 1, 1]], west=WEST + 20)
    assert "not compared: out.tif has another grid" in repeated()


def test_more_threads_hold_no_more_cells(cli, region, monkeypatch):
    sizes, run = [], Study.run
    monkeypatch.setattr(Study, "run", lambda *given, **how: sizes.append(how["chunk_size"]) or run(*given, **how))
    for threads in (2, 5):
        cli("assess", *words(region), "--threads", threads, expect=0)
    assert sizes == [2**19 // 3, 2**19 // 6]


def test_progress_runs_to_the_last_cell_of_the_grid(region):
    with collected_warnings():
        study, steps = nicheload.Study(None, rasters=region["raster"], legends=region["legend"], fill=FILL), []
        list(study.run(assess_step(study), 3, advance=steps.append))
    assert steps == [4, 5, 2, 1] and sum(steps) == study.source.rows


def test_no_data_in_an_optional_raster_leaves_only_that_input_missing(tmp_path):
    rasters = {"cn_ratio": raster(tmp_path / "cn.tif", [[20, 0, 0]], nodata=0)}
    rasters["ph"] = raster(tmp_path / "ph.tif", [[3.8, 3.8, 0]], nodata=0)
    found = nicheload.assess(None, rasters=rasters, fill=beech_but("cn_ratio", "ph"))
    assert found["cl_nut_n_kg"].tolist() == [assessed()["cl_nut_n_kg"], assessed(cn_ratio=None)["cl_nut_n_kg"]]
    assert "no raster value here for cn_ratio" in found["flags"][1]


def test_a_constant_closes_the_gaps_of_the_land_use(tmp_path):
    rasters = {"land_use": raster(tmp_path / "use.tif", [[311, 0, 211, 523, 999]], nodata=0)}
    assert cells(rasters).index.tolist() == [1, 5]
    assert cells(rasters, fill={"land_use": 312})["land_use"].tolist() == ["311", "312", "999"]


def test_corine_tells_the_receptors_where_a_legend_does_not(tmp_path):
    rasters = {"land_use": raster(tmp_path / "use.tif", [[1, 2]])}
    assert cells(rasters, legends={"corine": pd.DataFrame({"n": [1, 2], "code": [211, 312]})}).index.tolist() == [2]


def test_a_legend_without_codes_leaves_the_raster_its_own_values(tmp_path):
    rasters = {"profile_id": raster(tmp_path / "soil.tif", [[4, 5]])}
    legend = pd.DataFrame({"unit": [4, 5], "texture": ["Lu", "Ss"], "area_ha": [9000, 10]})
    with collected_warnings() as said:
        found = next(nicheload.Study(None, rasters=rasters, legends={"profile_id": legend}).chunks()).frame
    assert found["profile_id"].tolist() == ["4", "5"] and found["area_ha"].tolist() == pytest.approx([HA, HA])
    assert "own values are read as profile_id" in said[0] and "not used: 'area_ha'" in said[1]


def test_windows_without_a_receptor_are_not_warped(tmp_path, monkeypatch):
    monkeypatch.setattr(stack, "_WINDOW_COLUMNS", 2)
    warped, resampled = [], alignment.Aligned._resampled
    monkeypatch.setattr(alignment.Aligned, "_resampled", lambda *a: warped.append(a[3][1]) or resampled(*a))
    first = raster(tmp_path / "use.tif", [[211, 211, 311, 211, 0, 0]], nodata=0)
    cells({"land_use": first, "ph": raster(tmp_path / "ph.tif", [[4]], 600)})
    assert set(warped) == {(2, 4)}


def test_a_german_legend(tmp_path):
    legend = tmp_path / "boden.csv"
    legend.write_text("Legende\nNr;Bodenart;pH;Rezeptor\n1;Lu;4,5;ja\n2;Wasser;;nein\n-9999;;;\n", encoding="cp1252")
    found = cells({"boden": raster(tmp_path / "soil.tif", [[1, 2]])}, legends={"Boden": legend})
    assert found[["texture", "ph"]].values.tolist() == [["Lu", 4.5]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("value,texture\n1,Lu\n1,Ss\n", "row 3: the value 1 is listed twice"),
        ("value,texture\n1,Lu\n,Ss\n", "row 3: value is missing"),
        ("value,texture\nA,Lu\n", "row 2: value: 'A' is not a number"),
        ("value,texture\n1,Lux\n", "row 2: texture: unknown code 'Lux'"),
        ("value,ph\n1,45\n", "row 2: ph: 45 is outside"),
        ("value,ph,receptor\n1,4,yes\n2,4,\n", "row 3: receptor is missing"),
        ("value,ph,receptor\n1,4,maybe\n", "row 2: receptor: unknown code"),
        ("value,code\n1,Lu\n", "fills no column"),
        ("ph,unit,texture\n1,4,Lu\n", "must stand in the first column, not 'ph'"),
        ("receptor,unit\nyes,1\n", "must stand in the first column"),
        ("ph,value\n4,1\n", "must stand in the first column"),
        ("value,land_use\n1,311\n", "both fill land_use"),
        ("value,receptor\n1,no\n", "no cell with data that is a receptor"),
    ],
)
def test_a_bad_legend_is_refused(tmp_path, text, cause):
    rasters = {"land_use": raster(tmp_path / "use.tif", [[311]]), "soil": raster(tmp_path / "soil.tif", [[1]])}
    with pytest.raises(NicheloadError, match=cause):
        cells(rasters, legends={"soil": written(tmp_path / "soil.csv", text)})


def test_a_legend_needs_its_raster(cli, region):
    cli("assess", *words(region), "--legend=soils=other.csv").refused("unknown raster 'soils'")
    with pytest.raises(NicheloadError, match="needs its raster"):
        nicheload.assess(site(), legend=region["legend"])


@pytest.mark.parametrize("as_polygons", [False, True])
def test_legends_serve_a_table_of_sites_too(region, as_polygons):
    x, y = WEST + np.array([50, 250, 150, 350, 350]), NORTH - np.array([50, 50, 50, 150, 150])
    sites = pd.concat([site(land_use=None, texture=None, soil_depth_m=None)] * 4 + [site()], ignore_index=True)
    if as_polygons:
        sites = geopandas.GeoDataFrame(sites, geometry=box(x - 50, y - 50, x + 50, y + 50), crs=25832)
    else:
        sites = sites.assign(x=x, y=y)
    with collected_warnings():
        found = nicheload.assess(sites, raster=region["raster"], legend=region["legend"], crs="EPSG:25832")
    expected = [assessed(), assessed(texture="Lu", soil_depth_m=0.8), assessed()]
    assert found["cl_nut_n_kg"][[0, 1, 4]].tolist() == [row["cl_nut_n_kg"] for row in expected]
    assert "by use.csv, the land here is no receptor" in found["problems"][2]
    assert found["problems"][3] == "soil.csv lacks the raster's value 7"


def test_a_map_without_its_legend_is_refused_with_a_hint(region):
    with pytest.raises(
        NicheloadError, match=r"use.tif: its values, such as 9, are no CORINE codes.*--legend land_use="
    ):
        nicheload.assess(None, raster={"land_use": region["raster"]["land_use"]}, fill=FILL)
    with pytest.raises(NicheloadError, match="needs --legend soil=TABLE"):
        nicheload.assess(None, raster={"soil": region["raster"]["soil"]}, fill=FILL)


def test_a_map_with_a_knowledge_base_of_many_countries_asks_for_one(region, bern):
    for country, asks in (({}, True), ({"country": "Germany"}, False)):
        with collected_warnings() as said:
            nicheload.assess(None, kb=bern, **region, **country)
        assert any("add --country" in text for text in said) == asks
