"""Model runs on the screening page."""

import io
import re
import zipfile

import geopandas as gpd
import pytest

import nicheload
from nicheload.kb.starter import starter
from tests.cli.test_workbench_jobs import table
from tests.cli.workbench_support import GERMAN, MARKUP, alert, client_of, send
from tests.pipeline.projects.test_model_runs import CASES, POINT

PLAIN = (CASES / "plain/nh3-depz.dmna").read_bytes()
SITES = "sites.csv", f"site_id,LRT,Vorbelastung,x,y\nMoor,7140,20,{POINT.x},{POINT.y}\n".encode()
pytestmark = pytest.mark.filterwarnings("ignore::nicheload.errors.NicheloadWarning")


@pytest.fixture(scope="module")
def client():
    return client_of(starter())


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return "run.zip", content.getvalue()


def case(name):
    return zipped({f"{name}/{path.name}": path.read_bytes() for path in (CASES / name).iterdir()})


def screen(client, fields=None, **files):
    return send(client, "/screen", {"crs": "25832"} | (fields or {}), sites_file=SITES, **files)


def test_runs_of_several_projects_give_the_librarys_result(client):
    origin = {"other2_band": "origin=451200/5812400,crs=EPSG:25832"}
    page = screen(
        client, origin, project_file=case("four-gases"), other1_file=case("binary"), other2_file=case("no-origin")
    )
    rasters = {
        "project_n_kg": CASES / "four-gases",
        "other_projects_n_kg:a": CASES / "binary",
        "other_projects_n_kg:b": f"{CASES}/no-origin#{origin['other2_band']}",
    }
    sites = gpd.GeoDataFrame({"natura2000": ["7140"], "n_dep_kg": 20}, geometry=[POINT], crs=25832)
    numbers = ["project_n_kg", "project_s_kg", "cumulated_acid_eq"]
    expected = nicheload.screen(sites, rasters=rasters)[numbers].to_numpy(float)
    assert table(client, page)[numbers].to_numpy() == pytest.approx(expected, rel=1e-5)
    assert "four-gases/so2-wetz.dmna" in page.text and "binary/nh3-depz.dmnb" in page.text
    german = client.get(page.url.path, headers=GERMAN).text
    assert "Verwendete Dateien" in german and "not used" not in german


def test_no_page_or_download_names_a_folder_of_the_server(client):
    lacking = {
        f"{MARKUP}.dmna": PLAIN,
        "no2-depz.dmna": (CASES / "nested/nh3-depz01.dmna").read_bytes().replace(b"NH3", b"NO2"),
    }
    page = screen(client, project_file=zipped(lacking))
    assert "lacks a grid" in page.text and "<img src=x" not in page.text
    for address in ("", "/report", "/results.csv"):
        assert "project_file" not in client.get(page.url.path + address).text


@pytest.mark.parametrize(("sulphur", "is_cleared"), [("0,1", True), ("0,9", False)])
def test_an_area_is_cleared_only_if_its_acid_passes_too(client, sulphur, is_cleared):
    page = screen(client, {"project_n_kg": "0,2", "project_s_kg": sulphur})
    row = table(client, page).iloc[0]
    assert row["screening"] == "not_significant" and (row["screening_acid"] == "not_significant") == is_cleared
    assert re.search(r'id="finding" class="(\w+)"', page.text)[1] == ("cleared" if is_cleared else "failed")
    assert re.search(r"Nitrogen: [^<]+\sAcid: ", page.text)


def test_one_file_is_a_run_and_overrules_the_field_for_sulphur(client):
    page = screen(client, {"project_s_kg": "9"}, project_file=CASES / "four-gases/so2-depz.dmna")
    assert "project_s_kg: the value 9 only fills in" in page.text


@pytest.mark.parametrize("form", ["zip", "file"])
def test_a_data_file_outside_the_upload_is_not_read(client, form):
    header = (CASES / "binary/nh3-depz.dmna").read_bytes()
    for data in (str(CASES / "binary/nh3-depz.dmnb"), "../sites_file/sites.csv"):
        pointing = f'data "{data}"\n'.encode() + header
        upload = zipped({"nh3-depz.dmna": pointing}) if form == "zip" else ("nh3-depz.dmna", pointing)
        assert "outside its folder" in alert(screen(client, project_file=upload))


def test_bad_zips_are_refused(client):
    link = zipfile.ZipInfo("nh3-depz.dmna")
    link.external_attr = 0o120777 << 16
    for upload, words in (
        (zipped({"../nh3-depz.dmna": PLAIN}), "outside the archive"),
        (zipped({link: str(CASES / "plain/nh3-depz.dmna")}), "is a link"),
        (zipped({"plume.tif": b""}), "holds no DMNA file"),
        (("run.zip", b"no zip"), "damaged"),
    ):
        said = alert(screen(client, other1_file=upload))
        assert words in said and said.startswith("run.zip")


@pytest.mark.parametrize("pick", [str(CASES / "plain"), "origin=1/2/../plain", "gas=N+plume.tif", "CRS=+init=own:1"])
def test_no_setting_names_another_file(client, pick):
    assert re.search(
        "names no band|unknown CRS", alert(screen(client, {"other1_band": pick}, other1_file=case("plain")))
    )
    assert "names no band" in alert(screen(client, {"other1_band": "gas=N"}))
