"""Zipped maps, GML, the encoding of a Shapefile, and names that clash in a written map."""

import gc
import shutil
import sqlite3
import tempfile
import zipfile
from contextlib import closing

import geopandas
import pandas as pd
import pyogrio
import pytest

from nicheload.errors import NicheloadError, collected_warnings
from nicheload.io.columns.table import File, Source
from nicheload.io.files.atomic import staged
from nicheload.io.parse import read_table
from nicheload.io.write import write_chunks
from nicheload.pipeline.inputs.sites import site_vocabulary
from tests.support import DATA

CASES = DATA / "cases" / "vector"
NAMES = ["Südmoor", "Große Wiese"]
GML = (CASES / "habitats.gml").read_text("utf-8")


def read(path, **options):
    with collected_warnings() as said:
        return read_table(File(path, **options), site_vocabulary(), "the sites").frame, " ".join(said)


def holds(frame, cells):
    return any(column.tolist() == cells for _, column in frame.items())


def shapefile(stem):
    with zipfile.ZipFile(CASES / "habitats.zip") as archive:
        return {name.replace("habitats", stem): archive.read(name) for name in archive.namelist()}


def pack(folder, members):
    with zipfile.ZipFile(folder / "maps.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return folder / "maps.zip"


@pytest.mark.parametrize("name", ["habitats.zip", "habitats.gml", "utf8.shp"])
def test_each_format_screens_as_the_geopackage(cli, name):
    found, control = (
        cli("screen", CASES / file, "--fill", "n_dep_kg=17", "--project", "0.5", "-o", "-").table
        for file in (name, "habitats.gpkg")
    )
    pd.testing.assert_frame_equal(found, control)
    assert holds(found, NAMES) and set(found["screening"]) == {"needs_assessment"}


def test_a_map_is_found_in_a_subfolder_and_no_unpacked_file_stays(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    members = shapefile("Daten\\LRT v1.2") | {"__MACOSX/Daten/LRT.shp": "x", "._a.shp": "x", "inner.zip": "x"}
    frame, said = read(pack(tmp_path, {name.upper(): content for name, content in members.items()}))
    assert holds(frame, NAMES) and "and not INNER.ZIP" in said
    gc.collect()
    assert [path.name for path in tmp_path.iterdir()] == ["maps.zip"]


def test_one_of_several_maps_must_be_picked(tmp_path):
    others = {"b/lrt.gml": GML.replace("Südmoor", "Nordmoor"), "all.gpkg": (CASES / "habitats.gpkg").read_bytes()}
    path = pack(tmp_path, shapefile("a/lrt") | others)
    for sheet in (None, "lrt"):
        with pytest.raises(NicheloadError, match=r"several maps \(a/lrt.shp, .*b/lrt.gml\); --sheet"):
            read(path, sheet=sheet)
    for sheet in ("a/lrt", "lrt.shp", "all", "all/habitats"):
        assert holds(read(path, sheet=sheet)[0], NAMES)
    assert holds(read(path, sheet="b/lrt")[0], ["Nordmoor", "Große Wiese"])
    with pytest.raises(NicheloadError, match="unknown layer"):
        read(path, sheet="other")


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({"../a.shp": "x"}, "points outside"),
        ({"a.csv": "x"}, "holds no Shapefile.*unpack it.*a.csv"),
        ({"a.shp": "x"}, "lacks .shx, .dbf"),
        ({"a.gpkg": "<OGRVRTDataSource/>"}, "maps.zip: is not a GPKG"),
        ({"a.gml": bytes(100_000)}, "unpacks to more than"),
    ],
)
def test_a_bad_zip_is_refused(tmp_path, monkeypatch, members, cause):
    monkeypatch.setattr("nicheload.io.files.guards.PACKING_FREE_BYTES", 1000)
    with pytest.raises(NicheloadError, match=cause):
        read(pack(tmp_path, members))


def gml(folder, text, encoding="utf-8"):
    (folder / "a.gml").write_text(text.replace("utf-8", encoding), encoding)
    return folder / "a.gml"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "windows-1252"])
def test_gml_keeps_its_texts_and_gets_no_side_file(tmp_path, encoding):
    frame, _ = read(gml(tmp_path, GML.replace(">7140<", ">91E0<"), encoding))
    assert holds(frame, NAMES) and holds(frame, ["91E0", "6510"])
    assert [path.name for path in tmp_path.iterdir()] == ["a.gml"]


def test_a_repeated_element_of_gml_keeps_all_values(tmp_path):
    frame, _ = read(gml(tmp_path, GML.replace(">6510<", ">6510</ogr:LRT><ogr:LRT>91D0<")))
    assert holds(frame, ["7140", "6510; 91D0"])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("?>", '?><!DOCTYPE a [<!ENTITY b "c">]>', "has a DOCTYPE"),
        ("</ogr:FeatureCollection>", "", "not valid GML"),
        ("ogr:FeatureCollection", "OGRVRTDataSource", "not a GML file"),
        ("urn:ogc:def:crs:EPSG::25832", "own.prj", "no coordinate reference system"),
        ('25832" gml:id="habitats.geom.1', '25833" gml:id="habitats.geom.1', "mixes the reference systems"),
    ],
)
def test_bad_gml_is_refused(tmp_path, old, new, cause):
    with pytest.raises(NicheloadError, match=cause):
        read(gml(tmp_path, GML.replace(old, new)))


def encoded(folder, encoding, page=None, language=0):
    for part in CASES.glob("utf8.*"):
        shutil.copy(part, folder)
    table = bytearray((folder / "utf8.dbf").read_bytes())
    for name in NAMES:
        table = table.replace(name.encode(), name.encode(encoding).ljust(len(name.encode())))
    table[29] = language
    (folder / "utf8.dbf").write_bytes(table)
    if page:
        (folder / "utf8.cpg").write_text(page)
    return folder / "utf8.shp"


@pytest.mark.parametrize(
    ("encoding", "page", "language", "given", "note"),
    [
        ("utf-8", None, 0, None, ""),
        ("utf-8", None, 0, "utf-8", ""),
        ("utf-8", "65001", 87, None, ""),
        ("utf-8", None, 87, None, "its texts are UTF-8"),
        ("cp1252", None, 0, None, "read as Windows-1252"),
        ("cp1252", "ANSI 1252\r\n", 2, None, ""),
        ("cp1252", "88591", 0, None, ""),
        ("cp1252", "System", 87, None, "unknown encoding 'System'"),
        ("cp850", None, 2, None, ""),
        ("cp850", "UTF-8", 0, "cp850", "as --encoding says"),
    ],
)
def test_the_encoding_of_a_shapefile(tmp_path, encoding, page, language, given, note):
    frame, said = read(encoded(tmp_path, encoding, page, language), encoding=given)
    assert holds(frame, NAMES) and note in said and ("encoding" in said) == bool(note)


def test_a_wrong_encoding_is_refused_with_the_text(tmp_path):
    with pytest.raises(NicheloadError, match="'S.dmoor' is not valid utf-8"):
        read(encoded(tmp_path, "cp1252", "UTF-8"))


def test_column_names_of_a_shapefile_are_decoded(tmp_path):
    geopandas.read_file(CASES / "habitats.gpkg").assign(Prüfer="Jörg").to_file(tmp_path / "Größe.shp")
    (tmp_path / "Größe.cpg").unlink()
    assert read(tmp_path / "Größe.shp")[0]["Prüfer"].tolist() == ["Jörg", "Jörg"]


@pytest.mark.parametrize(("case", "column"), [("case-clash", "Screening_"), ("geom-column", "geom")])
def test_a_clashing_column_is_written(cli, tmp_path, case, column):
    cli("screen", CASES / f"{case}.csv", "--crs", "EPSG:4326", "-o", tmp_path / "o.gpkg")
    row = geopandas.read_file(tmp_path / "o.gpkg", layer="o").iloc[0]
    assert (row[column], row["screening"], row.geometry.x) == ("mine", "needs_assessment", 10.5)


def write(path, **columns):
    table = pd.DataFrame({"x": [9.0], "y": 51.0, **columns, "cl_nut_n_kg": 10.0})
    with collected_warnings() as said, staged(path) as staging:
        write_chunks([table, table], staging, source=Source("s", [], iter, crs="EPSG:4326"))
    return " ".join(said)


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
def test_no_column_is_lost_to_its_name(tmp_path, suffix):
    names = ["geometry", "Geometry", "geometry_", "GEOM", "FID", "fid", "X", "CL_NUT_N_KG", "id", "rowid", " "]
    said = write(tmp_path / f"o.{suffix}", **{name: f"cell {at}" for at, name in enumerate(names)})
    row = pyogrio.read_dataframe(tmp_path / f"o.{suffix}", layer=0).iloc[1]
    assert row.tolist()[:-1] == [9, 51, *(f"cell {at}" for at in range(len(names))), 10]
    assert row["x"] == 9 and "'geometry' as geometry__" in said


def test_a_text_column_geometry_is_kept_from_a_table_and_from_a_map(cli, tmp_path):
    text = (CASES / "geom-column.csv").read_text().replace("geom", "geometry")
    (tmp_path / "s.csv").write_text(text)
    cli("screen", tmp_path / "s.csv", "--crs", "EPSG:4326", "-o", tmp_path / "o.gpkg")
    assert geopandas.read_file(tmp_path / "o.gpkg", layer="o")["geometry_"].tolist() == ["mine"]
    shutil.copy(CASES / "habitats.gpkg", tmp_path)
    with closing(sqlite3.connect(tmp_path / "habitats.gpkg")) as file:
        file.execute("ALTER TABLE habitats RENAME Standort TO geometry")
    frame, _ = read(tmp_path / "habitats.gpkg")
    assert frame["geometry_"].tolist() == NAMES and holds(frame, ["7140", "6510"])


@pytest.mark.parametrize("stem", ["gpkg_x", "sqlite_x", "layer_styles", "(new) moor"])
def test_a_geopackage_may_have_any_name(tmp_path, stem):
    write(tmp_path / f"{stem}.gpkg", geom="mine")
    assert read(tmp_path / f"{stem}.gpkg")[0]["geom"].tolist() == ["mine", "mine"]
    style = pyogrio.read_dataframe(tmp_path / f"{stem}.gpkg", layer="layer_styles").iloc[0]
    assert (style["f_table_name"], style["f_geometry_column"]) == (f"results_{stem}", "geom_")


def test_a_disk_with_room_is_not_blamed(tmp_path, monkeypatch):
    def refuse(*arguments, **options):
        raise pyogrio.errors.FieldError("too many columns")

    with pytest.raises(NicheloadError, match="cannot be written: its name or path is too long"):
        write(tmp_path / f"{'a' * 245}.gpkg")
    monkeypatch.setattr(pyogrio, "write_dataframe", refuse)
    with pytest.raises(NicheloadError, match=r"cannot be written: too many columns$"):
        write(tmp_path / "o.gpkg")


@pytest.mark.parametrize("name", ["a!b.gpkg", "a;b.SHP", "new!/b.geojson"])
def test_a_path_is_never_taken_for_an_address(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).parent.mkdir(exist_ok=True)
    write(tmp_path / name, own="mine")
    assert read(tmp_path / name)[0]["own"].tolist() == ["mine", "mine"]
    assert all(path.name.startswith(name[:3]) for path in tmp_path.iterdir())


def test_gml_with_a_linked_code_and_a_german_crs(tmp_path):
    text = GML.replace("<ogr:LRT>7140</ogr:LRT>", '<ogr:LRT xlink:href="codelist/habitats/7140"/>')
    frame, _ = read(gml(tmp_path, text.replace("urn:ogc:def:crs:EPSG::25832", "urn:adv:crs:ETRS89_UTM32")))
    assert holds(frame, ["7140", "6510"]) and frame["geometry"].array.crs.to_epsg() == 25832


def test_maps_that_an_editor_saved_in_another_encoding(tmp_path):
    (tmp_path / "a.gml").write_text(GML, "utf-16")
    assert holds(read(tmp_path / "a.gml")[0], NAMES)
    text = geopandas.read_file(CASES / "habitats.gpkg").to_json(ensure_ascii=False, to_wgs84=True, drop_id=True)
    (tmp_path / "a.geojson").write_text(text, "cp1252")
    with pytest.raises(NicheloadError, match="holds text that is not UTF-8"):
        read(tmp_path / "a.geojson")
