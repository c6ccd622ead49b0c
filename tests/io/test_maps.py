import sqlite3
import sys
from contextlib import closing
from xml.etree import ElementTree

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
from shapely import MultiPolygon, box

import nicheload
from tests.support import BEECH, assessed, site

WEST, NORTH = 500_000, 5_700_200
# On its central meridian, UTM draws each length at 0.9996 of its size.
UTM_HA = 1 / 0.9996**2


def polygons(crs="EPSG:25832"):
    shapes = [
        box(WEST, NORTH - 100, WEST + 100, NORTH),
        MultiPolygon([box(WEST + 100, NORTH - 200, WEST + 300, NORTH - 100)]),
    ]
    table = pd.concat([site(site_id="01"), site(site_id="02", seepage_mm=None)], ignore_index=True)
    return geopandas.GeoDataFrame(table, geometry=shapes, crs=crs)


def raster(path, values, dtype="float32", nodata=None, crs="EPSG:25832", west=WEST):
    values = np.array(values, dtype=dtype)
    transform = rasterio.Affine(100, 0, west, 0, -100, NORTH)
    with rasterio.open(path, "w", "GTiff", *values.shape[::-1], 1, crs, transform, dtype, nodata) as target:
        target.write(values, 1)
    return path


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("source", ["gpkg", "shp", "geojson"])
@pytest.mark.parametrize("target", ["gpkg", "shp", "geojson"])
def test_maps_keep_geometry_crs_and_gaps(cli, tmp_path, source, target):
    polygons().to_file(tmp_path / f"in.{source}")
    settled = ["--column", "vegetation=vegetation_period_d"] if source == "shp" else []
    cli("assess", tmp_path / f"in.{source}", "-o", tmp_path / f"out.{target}", "--chunk-size", 1, *settled, expect=0)
    found = geopandas.read_file(tmp_path / f"out.{target}", layer="out")
    assert found.crs.to_epsg() == 25832 and found.geometry.geom_equals(polygons().geometry).all()
    assert found["site_id"].tolist() == ["01", "02"] and found["area_ha"].tolist() == pytest.approx(
        [UTM_HA, 2 * UTM_HA]
    )
    load = found["cl_nut_n_k" if target == "shp" else "cl_nut_n_kg"]
    assert load[0] == pytest.approx(assessed()["cl_nut_n_kg"]) and np.isnan(load[1])
    assert found["problems"][1] == "seepage_mm is missing"
    assert nicheload.summarize(tmp_path / f"out.{target}")["cl_nut_n_kg_p50"][0] == pytest.approx(load[0])


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857"])
def test_areas_are_true_in_degrees_and_in_web_mercator(crs):
    found = nicheload.assess(polygons().to_crs(crs))
    assert found["area_ha"].tolist() == pytest.approx([1, 2], rel=0.002) and found.crs == crs


def test_a_geopackage_carries_a_qgis_style(cli, tmp_path):
    polygons().to_file(tmp_path / "in.gpkg")
    cli("assess", tmp_path / "in.gpkg", "-o", tmp_path / "out.gpkg", expect=0)
    with closing(sqlite3.connect(tmp_path / "out.gpkg")) as connection:
        layer, style = connection.execute(
            "SELECT f_table_name, styleQML FROM layer_styles WHERE f_table_schema = '' AND f_geometry_column = 'geom' "
            "ORDER BY useAsDefault DESC, update_time DESC"
        ).fetchone()
    renderer = ElementTree.fromstring(style).find("renderer-v2")
    assert (layer, renderer.get("attr")) == ("out", "cl_nut_n_kg")
    assert [item.get("label") for item in renderer.find("ranges")] == ["<5", "5-10", "10-15", ">=15"]


@pytest.mark.parametrize(
    ("dtype", "nodata"),
    [("uint8", 255), ("int16", -32768), ("uint16", 0), ("float32", np.nan), ("float32", -3.4e38), ("float64", -1)],
)
def test_no_data_stays_no_data_in_every_type(tmp_path, dtype, nodata):
    seepage = raster(tmp_path / "q.tif", [[200, nodata]], dtype, float(np.dtype(dtype).type(nodata)))
    sites = pd.concat([site(seepage_mm=None, x=WEST + east, y=NORTH - 50) for east in (50, 150, 950)])
    found = nicheload.assess(sites, rasters={"seepage_mm": seepage}, crs="EPSG:25832")
    assert found["cl_nut_n_kg"].iloc[0] == assessed(seepage_mm=200)["cl_nut_n_kg"]
    assert found[["seepage_mm", "cl_nut_n_kg"]][1:].isna().all().all() and "no raster value" in found["flags"].iloc[2]


def test_rasters_are_sampled_across_reference_systems_and_filled_cells_win(tmp_path):
    seepage = raster(tmp_path / "q.tif", [[1, 2, 3], [4, 555, 555]])
    assert nicheload.assess(polygons().to_crs(4326), rasters={"seepage_mm": seepage})["seepage_mm"].tolist() == [
        300,
        555,
    ]


def test_a_raster_stack_gives_raster_results(cli, tmp_path):
    layers = {
        "ph": raster(tmp_path / "ph.tif", [[3.8, 5.5], [-9, 3.8]], nodata=-9),
        "texture": raster(tmp_path / "soil.tif", [[1, 1], [0, 2]], "uint8", 0),
    }
    (tmp_path / "soil.legend.csv").write_text("value,code\n1,Sl4\n2,Lu\n")
    options = [f"--raster={name}={path}" for name, path in layers.items()]
    options += [f"--fill={name}={value}" for name, value in BEECH.items() if name not in (*layers, "site_id")]
    cli("assess", *options, "-o", tmp_path / "out.tif", "--chunk-size", 2, expect=0)
    with rasterio.open(tmp_path / "out.tif") as result:
        assert result.crs.to_epsg() == 25832 and result.transform.c == WEST
        bands = dict(zip(result.descriptions, result.read(masked=True), strict=True))
    expected = [assessed(**change)["cl_nut_n_kg"] for change in ({}, {"ph": 5.5}, {"texture": "Lu"})]
    assert bands["cl_nut_n_kg"].compressed() == pytest.approx(expected)
    assert all(band.mask[1, 0] for band in bands.values()) and bands["community_id"][0, 0] == assessed()["community_id"]


@pytest.mark.filterwarnings("ignore")
def test_what_is_wrong_with_a_map_is_said_in_one_line(cli, tmp_path, monkeypatch):
    ph, shifted = raster(tmp_path / "a.tif", [[4]]), raster(tmp_path / "b.tif", [[4]], west=WEST + 5000)
    cli("assess", f"--raster=ph={ph}", f"--raster=cn_ratio={shifted}").refused("b.tif", "lies outside", "#crs=")
    cli("assess", f"--raster=ph={raster(tmp_path / 'c.tif', [[4]], crs=None)}").refused("c.tif", "CRS")
    polygons(crs=None).to_file(tmp_path / "bare.shp")
    cli("assess", tmp_path / "bare.shp").refused("--crs EPSG")
    cli("assess", tmp_path / "bare.shp", "--crs", "EPSG:25832", expect=0)
    site(x=1, y=2).to_csv(tmp_path / "s.csv", index=False)
    cli("assess", tmp_path / "s.csv", "-o", tmp_path / "o.gpkg").refused("--crs EPSG")
    cli("assess", tmp_path / "s.csv", "-o", tmp_path / "o.tif").refused("stack of rasters")
    assert not list(tmp_path.glob("o.*")) and not list(tmp_path.glob(".nicheload*"))
    monkeypatch.setitem(sys.modules, "geopandas", None)
    cli("assess", tmp_path / "bare.shp").refused("extra 'geo'", "pip install")
