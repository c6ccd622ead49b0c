"""The tools that serve the loads serve carbon too."""

import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio

import nicheload

FIELDS = pd.DataFrame(
    {"site_id": ["<b>peat", "loam", "odd"], "x": [500_000, 501_000, 502_000], "y": 5_800_000, "area_ha": [10, 2, 5]}
    | {"current_use": ["cropland", "cropland", "heap"], "target_use": "grassland", "organic_soil": ["yes", "no", "no"]}
)


def test_an_explanation_follows_the_branch_that_the_soil_takes():
    peat, loam = (str(nicheload.explanation(FIELDS, name, term="ghg_saving_t")) for name in ("<b>peat", "loam"))
    assert "ghg_saving_t = 33.81" in peat and "table organic_soil_factors.csv" in peat and "soil_c_t" not in peat
    assert "target_soil_c_t = 88.09" in loam and "peat_co2_c_t" not in loam and "problem" not in loam + peat
    blind = str(nicheload.explanation(pd.DataFrame([{"land_use": 412}]), term="ghg_now_t"))
    assert "peat_co2_c_t  (" in blind and "give water_table_m" in blind


def test_scenarios_and_draws_take_any_term():
    peat = FIELDS[:1]
    found = nicheload.compare(peat, scenario={"wetter": "current_use=grassland, water_table_m=-0.2"}, term="ghg_now_t")
    assert found["delta_ghg_now_t"].tolist() == pytest.approx([0, 22.803 - 40.196], abs=0.001)
    drawn = nicheload.uncertainty(peat.assign(water_table_m=0.08), term=["ghg_saving_t"], draws=100).iloc[0]
    assert drawn["ghg_saving_t_p05"] < drawn["ghg_saving_t"] < drawn["ghg_saving_t_p95"] and drawn["problems"] == ""
    with pytest.raises(nicheload.NicheloadError, match="ghg_saving_t"):
        nicheload.uncertainty(peat, term="ghg_saving")
    with pytest.warns(nicheload.NicheloadWarning, match="--vary f_de: no result"):
        nicheload.uncertainty(peat, term="ghg_now_t", vary={"f_de": "0.1"}, draws=20)


def test_a_map_opens_with_the_saving(tmp_path):
    nicheload.carbon(FIELDS, crs="EPSG:25832", output=tmp_path / "c.gpkg")
    assert pyogrio.read_dataframe(tmp_path / "c.gpkg", layer="c")["ghg_saving_t"][0] == pytest.approx(33.809, abs=0.001)
    assert pyogrio.read_dataframe(tmp_path / "c.gpkg", layer="layer_styles")["styleName"].tolist() == ["ghg_saving_t"]


def test_a_report_sums_over_the_area_and_says_what_it_leaves_out(tmp_path):
    panel = nicheload.write_report(FIELDS, path := tmp_path / "c.html", carbon=True)["map"].axes[0]
    assert panel.get_ylim() == (5_799_750, 5_800_250)
    page = path.read_text("utf-8")
    assert f"<b>{10 * 33.809 + 2 * 44 / 12 * 1.3455:.0f} " in page and "2 / 3, 12.0 ha" in page
    assert "living biomass is left out" in page and "&lt;b&gt;peat" in page and "unknown code" in page
    nicheload.write_report(FIELDS, path, carbon=True, site="loam", language="de")
    page = path.read_text("utf-8")
    assert "Lebende Biomasse" in page and "88,09" in page and "Acker" in page and "Herleitung" in page


def test_a_raster_of_water_tables_under_a_german_name(tmp_path):
    grid = {"crs": "EPSG:25832", "transform": rasterio.Affine(10, 0, 499_995, 0, -10, 5_800_005), "dtype": "float64"}
    with rasterio.open(tmp_path / "w.tif", "w", "GTiff", 1, 1, 1, **grid) as raster:
        raster.write(np.full((1, 1, 1), -0.2))
    meadow = FIELDS[:1].assign(current_use="grassland")
    found = nicheload.carbon(meadow, raster={"Wasserstand": tmp_path / "w.tif"}, crs="EPSG:25832")
    assert found["ghg_now_t"][0] == pytest.approx(22.803, abs=0.001)
