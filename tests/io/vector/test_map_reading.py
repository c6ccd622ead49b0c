"""The areas, reference systems, keys, layers and cut names of maps."""

import json
import shutil

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import pytest
from shapely import GeometryCollection, MultiPolygon, Point, Polygon, box

from nicheload.errors import NicheloadError, collected_warnings
from nicheload.io.columns.table import File
from nicheload.io.geo.areas import polygon_hectares
from nicheload.io.open import open_source
from nicheload.io.parse import read_table
from nicheload.pipeline.inputs.sites import site_vocabulary
from tests.support import DATA

CASES = DATA / "cases" / "maps"
UTM, HECTARE = "EPSG:25832", box(500_000, 5_700_000, 500_100, 5_700_100)
# On its central meridian, UTM draws each length at 0.9996 of its size.
UTM_HA = 1 / 0.9996**2


def read(table):
    with collected_warnings() as said:
        return read_table(table, site_vocabulary(), "the sites").frame, " ".join(said)


def hectares(path, count=2, **columns):
    geopandas.GeoDataFrame({"ph": 4.0, **columns}, range(count), geometry=[HECTARE] * count, crs=UTM).to_file(path)
    return path


@pytest.mark.parametrize(("name", "area"), [("eqc", 100 * UTM_HA), ("compound", 100 * UTM_HA), ("area-m2", 1)])
def test_the_area_of_each_case(cli, name, area):
    assert cli("assess", CASES / f"{name}.gpkg", "-o", "-", expect=0).table["area_ha"][0] == pytest.approx(area, 1e-4)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:3034", "EPSG:25833", "EPSG:31467", "EPSG:4807"])
def test_area_is_the_same_in_any_crs(crs):
    shapes = geopandas.GeoSeries([HECTARE], crs=UTM).to_crs(crs)
    assert polygon_hectares(shapes, crs)[0] == pytest.approx(UTM_HA, 1e-5)


def test_holes_parts_and_shapes_without_area():
    def square(east, size=100):
        return box(4e6 + east, 3e6, 4e6 + east + size, 3e6 + size)

    holed = square(0, 300) - box(4e6 + 100, 3e6 + 100, 4e6 + 200, 3e6 + 200)
    bow_tie = Polygon([(4e6, 3e6), (4e6 + 200, 3e6 + 200), (4e6 + 200, 3e6), (4e6, 3e6 + 200)])
    parts = MultiPolygon([square(0), square(200).reverse()])
    shapes = [None, holed, Point(0, 0), parts, Polygon(), bow_tie, GeometryCollection([parts]), square(0, 500_000)]
    expected = [np.nan, 8, np.nan, 2, np.nan, 2, 2, 25e6]
    assert polygon_hectares(shapes, "EPSG:3035") == pytest.approx(expected, 1e-6, nan_ok=True)
    assert np.isnan(polygon_hectares([None], "EPSG:3035")).all()


@pytest.mark.parametrize(
    ("header", "value", "renames"),
    [("AREA", 1e4, {}), ("Fläche", "10000,0", {}), ("area", 0.01, {}), ("Shape_Area", 1e4, {"Shape_Area": "area_ha"})],
)
def test_the_polygons_give_an_area_column_its_unit_and_fill_its_gaps(tmp_path, header, value, renames):
    frame, said = read(File(hectares(tmp_path / "a.gpkg", **{header: [value, None]}), columns=renames))
    assert frame["area_ha"].tolist() == pytest.approx([1, UTM_HA]) and "fits the polygons" in said


def test_an_area_that_contradicts_the_polygons_is_named_or_refused(tmp_path):
    frame, said = read(hectares(tmp_path / "share.gpkg", area_ha=[1, 0.4]))
    assert frame["area_ha"].tolist() == [1, 0.4] and "1 of 2 rows (row 2: 0.4 ha against 1.0008 ha)" in said
    path = hectares(tmp_path / "m2.gpkg", area_ha=1e4)
    with pytest.raises(NicheloadError, match=r"times the area.*area_ha=area \[m2\].*area_ha=own_area"):
        read(path)
    assert read(File(path, columns={"area_ha": "area [m2]"}))[0]["area_ha"][1] == 1
    assert read(File(path, columns={"area_ha": "own_area"}))[0]["area_ha"][1] == pytest.approx(UTM_HA)


def test_a_local_crs_gets_one_line_and_yields_to_the_option(cli):
    cli("assess", CASES / "local.gpkg").refused("local CRS", "--crs")
    ran = cli("assess", CASES / "local.gpkg", "--crs", UTM, "-o", "-", expect=0)
    assert ran.table["area_ha"][0] == pytest.approx(100 * UTM_HA)


def test_geojson_in_metres_needs_the_option_and_keeps_it(cli, tmp_path):
    cli("assess", CASES / "utm.geojson").refused("not degrees", "--crs")
    cli("assess", CASES / "utm.geojson", "--crs", UTM, "-o", tmp_path / "o.gpkg", expect=0)
    found = geopandas.read_file(tmp_path / "o.gpkg", layer="o")
    assert found.crs == UTM and found["area_ha"][0] == pytest.approx(100 * UTM_HA)


@pytest.mark.parametrize(("given", "told"), [("EPSG:25833", True), (UTM, False)])
def test_a_stated_crs_wins_and_says_so(given, told):
    with collected_warnings() as said:
        source = open_source(CASES / "compound.gpkg", site_vocabulary(), "", given)
    assert "zone 32N" in source.crs and any(f"--crs {given} holds only" in line for line in said) == told


def test_geojson_is_written_in_degrees_where_it_cannot_name_the_crs(cli, tmp_path):
    sites = geopandas.read_file(CASES / "sites.gpkg")
    sites.to_crs("+proj=laea +lat_0=51 +lon_0=9.5 +ellps=GRS80").to_file(tmp_path / "own.gpkg")
    assert "WGS 84" in cli("assess", tmp_path / "own.gpkg", "-o", tmp_path / "o.geojson", expect=0).err
    assert geopandas.read_file(tmp_path / "o.geojson").to_crs(UTM).total_bounds == pytest.approx(sites.total_bounds)


def test_an_ambiguous_cut_name_is_not_guessed(cli):
    ran = cli("assess", CASES / "veg.shp", "--fill", "vegetation_period_d=150", "-o", "-", expect=0)
    assert ran.table.loc[0, ["vegetation", "vegetation_period_d", "precipitation_mm"]].tolist() == [40, 150, 800]
    assert "vegetation_period_d or vegetation_type" in ran.err and "'soil_depth' as soil_depth_m" in ran.err
    settled = {"vegetation": "vegetation_period_d", "soil_depth": "soil_depth [dm]"}
    frame, _ = read(File(CASES / "veg.shp", columns=settled))
    assert frame.loc[1, ["vegetation_period_d", "soil_depth_m"]].tolist() == [40, 0.06]


@pytest.mark.parametrize("size", [1, 2, 100])
def test_a_deleted_record_is_left_out(cli, size):
    found = cli("assess", CASES / "del.shp", "--chunk-size", size, "-o", "-", expect=0).table
    assert found["site_id"].tolist() == ["s0", "s2", "s3", "s4", "s5"]


def test_a_primary_key_is_a_column(cli, tmp_path):
    assert cli("assess", CASES / "fid.gpkg", "--chunk-size", 1, "-o", "-").table["site_id"].tolist() == ["101", "205"]
    assert read(hectares(tmp_path / "gaps.gpkg", fid=[7, 9]))[0]["fid"].tolist() == [7, 9]
    assert "fid" not in read(hectares(tmp_path / "plain.gpkg"))[0]
    collection = json.loads(hectares(tmp_path / "a.geojson", site_id=["a", "b"]).read_text())
    assert "feature_id" not in read(tmp_path / "a.geojson")[0]
    for feature, key in zip(collection["features"], (101, 205), strict=True):
        feature["id"] = key
    (tmp_path / "a.geojson").write_text(json.dumps(collection))
    assert read(tmp_path / "a.geojson")[0][["site_id", "feature_id"]].to_numpy().tolist() == [["a", 101], ["b", 205]]
    indexed = geopandas.GeoDataFrame({"ph": 4.0}, pd.Index(["k"], name="site_id"), geometry=[HECTARE], crs=UTM)
    assert read(indexed)[0]["site_id"].tolist() == ["k"]


def test_layers_that_are_not_read_are_named(tmp_path):
    path = shutil.copy(CASES / "sites.gpkg", tmp_path)
    pyogrio.write_dataframe(pd.DataFrame({"ph": [5.0]}), path, layer="lab")
    assert "is read and not lab" in read(path)[1]
    assert read(File(path, sheet="lab"))[0]["ph"].tolist() == [5]


def test_a_geojson_whose_crs_is_a_link_is_refused(cli, tmp_path):
    crs = '"crs": {"type": "link", "properties": {"href": "own.prj", "type": "ogcwkt"}}'
    (tmp_path / "a.geojson").write_text(f'{{"type": "FeatureCollection", {crs}, "features": []}}')
    cli("assess", tmp_path / "a.geojson").refused("points to another file")
