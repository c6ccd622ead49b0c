"""Every route is held to every guard, and an upload can only be read as itself."""

import io
import json
import re
import shutil
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import geopandas
import pytest
import rasterio

from nicheload.kb.starter import starter
from nicheload_cli.web import guard, jobs, upload_checks, uploads
from tests.cli.workbench_support import PERMIT, alert, client_of, send


@pytest.fixture(scope="module")
def client():
    return client_of(starter())


def kept_files(client):
    return set(Path(client.app.state.workspace.uploads.name).rglob("*"))


def every_route(routes):
    for route in routes:
        if router := getattr(route, "original_router", None):
            yield from every_route(router.routes)
        else:
            # A mount or a socket has no methods, and fails here until it has been thought about.
            yield from ((method, route.path) for method in route.methods)


def test_every_route_keeps_other_sites_out(store, monkeypatch):
    monkeypatch.setattr(guard, "MAX_UPLOAD_BYTES", limit := 1000)
    client = client_of(store.load(), follow_redirects=False)
    token, routes = client.app.state.workspace.token, set(every_route(client.app.routes))
    assert {("POST", "/screen"), ("POST", "/releves/{key}"), ("GET", "/style.css")} < routes
    for method, pattern in routes:
        path = re.sub(r"{\w+}", "1", pattern)
        assert method in ("GET", "POST")

        def status(form=None, method=method, path=path, **headers):
            headers = {name.replace("_", "-"): value for name, value in headers.items()}
            return client.request(method, path, data=form, headers=headers).status_code

        signed = {"token": token, "action": "save", "reason": "x"}
        assert status(signed, host="rebound.example") == 400, path
        assert status(signed, origin="http://other.example") == status(signed, origin="null") == 403, path
        assert status(signed, content_length=str(limit + 1)) == 413, path
        if method == "POST":
            assert status(signed, sec_fetch_site="cross-site") == 403, path
            assert status(signed | {"token": "guess"}) == status({"action": "save"}) == 403, path
            head = b'--b\r\nContent-Disposition: form-data; name="sites_file"; filename="s.csv"\r\n\r\n'
            unstated = {"content-type": "multipart/form-data; boundary=b"}
            assert client.post(path, content=iter([head, bytes(limit)]), headers=unstated).status_code == 413
        page = client.request(method, path)
        policy = page.headers["content-security-policy"]
        assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy and "script" not in policy, path
        assert page.headers["x-content-type-options"] == "nosniff"
        assert not re.search(r'<script|(src|href|action)="(\w+:)?//', page.text), path
    assert len(store.log()) == 1 and not kept_files(client)


@pytest.mark.parametrize("back", ["//localhost", "/\\localhost", "http://localhost", "/\t/localhost", ""])
def test_the_switch_leads_only_to_own_pages(client, back):
    page = client.get("/language/en", params={"back": back}, follow_redirects=False)
    assert page.headers["location"] == "/"


@pytest.fixture(scope="module")
def shapefile(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shapefile")
    areas = geopandas.read_file(PERMIT / "habitats.gpkg")
    areas.assign(site_id=areas["Flächen-Nr"], n_dep_kg=20)[["site_id", "LRT", "n_dep_kg", "geometry"]].to_file(
        folder / "lrt.shp"
    )
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def zipped(members, packing=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(content := io.BytesIO(), "w", packing) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return "map.zip", content.getvalue()


def refusal(client, fields=(), **files):
    before = kept_files(client)
    page = send(client, "/screen", fields, **{"sites_file": PERMIT / "habitats.gpkg"} | files)
    assert page.status_code == 422 and kept_files(client) == before
    assert client.app.state.workspace.uploads.name not in page.text
    return alert(page)


def test_a_zipped_shapefile_is_read_and_nothing_else_is_unpacked(client, shapefile):
    members = {f"Daten/{name.upper()}": part for name, part in shapefile.items()}
    members |= {"__MACOSX/Daten/._LRT.SHP": b"x", "notes.vrt": b"x"}
    before = kept_files(client)
    page = send(client, "/screen", {"project_n_kg": "0,2"}, sites_file=zipped(members))
    assert 'id="finding" class="cleared"' in page.text and "and not notes.vrt" in page.text
    new = {path.name for path in kept_files(client) - before if path.is_file()}
    assert new == {"map.zip", "LRT.shp", "LRT.shx", "LRT.dbf", "LRT.prj", "LRT.cpg"}


def test_each_of_several_zipped_maps_is_checked_and_one_is_picked(client, shapefile):
    members = shapefile | {"b/other.gpkg": (PERMIT / "habitats.gpkg").read_bytes()}
    assert "several maps (b/other.gpkg, lrt.shp)" in refusal(client, sites_file=zipped(members))
    assert "is not a GeoPackage" in refusal(client, sites_file=zipped(members | {"b/other.gpkg": b"x"}))
    page = send(client, "/screen", {"project_n_kg": "0,2", "sheet": "lrt"}, sites_file=zipped(members))
    assert 'id="finding" class="cleared"' in page.text


def test_bad_archives_are_refused(client, shapefile, monkeypatch):
    def of(members, *more):
        return refusal(client, sites_file=zipped(members, *more))

    assert "points outside" in of(shapefile | {"../lrt.shp": b"x"})
    assert "lacks .shx" in of(shapefile | {"other.shp": b"x"}) and "holds no Shapefile" in of({"a.txt": b"x"})
    assert "lacks .shx, .dbf" in of({"lrt.shp": shapefile["lrt.shp"]})
    assert "is not a Shapefile" in of(shapefile | {"lrt.shp": b"<OGRVRTDataSource/>"})
    assert "points to another file" in of(shapefile | {"lrt.prj": b"+proj=longlat +nadgrids=./own.gsb"})
    assert "unusual way" in of(shapefile, zipfile.ZIP_BZIP2)
    assert "pack them all" in refusal(client, sites_file=("lrt.shp", shapefile["lrt.shp"]))
    monkeypatch.setattr(uploads, "MAX_UNPACKED_BYTES", 1024**2)
    assert "more than 1 MB" in of(shapefile | {"lrt.dbf": bytes(1024**2)})


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("CREATE VIEW v AS SELECT * FROM lrt", "no plain table"),
        ("CREATE TABLE t (a, b AS (a + 1))", "no plain table"),
        (
            "PRAGMA writable_schema = 1; INSERT INTO sqlite_master VALUES "
            "('table', 'o', 'o', 0, 'CREATE VIRTUAL TABLE o USING VirtualOGR(''own.csv'')')",
            "no plain table",
        ),
        ("UPDATE gpkg_spatial_ref_sys SET definition = '+proj=longlat +nadgrids=./own.gsb'", "another file"),
        ("PRAGMA application_id = 0", "is not a GeoPackage"),
    ],
)
def test_a_geopackage_holds_only_plain_tables(client, tmp_path, statement, cause):
    path = Path(shutil.copyfile(PERMIT / "habitats.gpkg", tmp_path / "map.gpkg"))
    with closing(sqlite3.connect(path)) as file:
        file.executescript(statement)
    assert cause in refusal(client, sites_file=path)


def test_geojson_keeps_only_its_features_and_a_named_crs(client, tmp_path):
    point = {"type": "Point", "coordinates": [9, 52]}
    cells = {"site_id": "<OGRVRTDataSource>", "LRT": "9110", "n_dep_kg": 20, "project_n_kg": 0.1}
    feature = {"type": "Feature", "properties": cells, "geometry": point}
    path, link = tmp_path / "map.geojson", {"type": "link", "properties": {"href": str(tmp_path / "own.prj")}}
    for content in (
        {"CRS": link, "features": [feature]},
        {"features": [feature | {"geometry": point | {"crs": link}}]},
    ):
        path.write_text(json.dumps(content))
        assert "points to another file" in refusal(client, sites_file=path)
    path.write_text(json.dumps({"features": [feature | {"geometry": {"type": "Polygon", "coordinates": [[[9, 52]]]}}]}))
    assert "broken geometry" in refusal(client, sites_file=path)
    assert "is not a GeoJSON" in refusal(client, sites_file=("map.geojson", b"1" * 5000))
    path.write_text(json.dumps({"type": "gdal_streamed_alg", "command_line": "own", "features": [feature]}))
    assert "&lt;OGRVRTDataSource&gt;" in send(client, "/screen", sites_file=path).raise_for_status().text
    upload_checks.rewrite_geojson(path)
    assert json.loads(path.read_text()) == {"type": "FeatureCollection", "features": [feature]}
    assert "<" not in path.read_text()


def test_a_raster_is_only_read_as_itself(client, tmp_path, monkeypatch):
    pointer = f"<VRTDataset><SourceFilename>{PERMIT / 'plume.tif'}</SourceFilename></VRTDataset>".encode()
    assert "cannot be read as a GeoTIFF" in refusal(client, project_file=("plume.tif", pointer))
    assert "upload one of" in refusal(client, project_file=("plume.vrt", pointer))
    assert "is not a GeoPackage" in refusal(client, sites_file=("map.gpkg", pointer))
    assert "NetCDF-4" in refusal(client, project_file=("plume.nc", b"\x89HDF\r\n\x1a\n"))
    path = Path(shutil.copyfile(PERMIT / "plume.tif", tmp_path / "plume.tif"))
    with rasterio.open(path, "r+") as raster:
        raster.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=str(tmp_path / "own.tif"))
    assert "for its overviews" in refusal(client, project_file=path)
    monkeypatch.setattr(upload_checks, "MAX_RASTER_CELLS", 100)
    assert "more than 100 cells" in refusal(client, project_file=PERMIT / "plume.tif")


def test_no_field_can_name_a_file(client):
    assert "unknown CRS" in refusal(client, {"crs": "+init=./own:1"})
    assert "names no band" in refusal(client, {"project_band": "x#/../own.tif"}, project_file=PERMIT / "plume.tif")
    assert "unknown method" in refusal(client, {"method": "./own.toml"})
    assert "own.csv" in refusal(client, {"load": "./own.csv"})


def test_old_uploads_are_deleted(monkeypatch):
    monkeypatch.setattr(jobs, "KEPT", 1)
    client = client_of(starter())
    first, second = (send(client, "/releves", releves_file=(name, b"Fagus sylvatica\n")) for name in ("a.txt", "b.txt"))
    assert [client.get(page.url).status_code for page in (first, second)] == [404, 200]
    assert {path.name for path in kept_files(client) if path.is_file()} == {"b.txt"}
