"""Screening, maps, relevés and new species, each against the library's own result."""

import io
import re
import zipfile

import geopandas
import pandas as pd
import pytest

import nicheload
from nicheload.kb.names.species import find_species
from nicheload.kb.starter import starter
from tests.cli.workbench_support import GERMAN, MARKUP, PERMIT, alert, client_of, inputs, send

MIRE = {"natura2000": "7140", "n_dep_kg": "18", "project_n_kg": "0,5"}
CLIMATE = {"temperature_c": "8,5", "precipitation_mm": "750"}
RELEVES = f"""plot;species;cover_pct
A;Fagus sylvatca;80
A;Luzula luzuloides;10
B;Fagus sylvatca;60
B;Planta nova;5
B;{MARKUP.replace('"', "")};1
"""


@pytest.fixture(scope="module")
def client():
    return client_of(starter())


def table(client, page, name="results.csv"):
    return pd.read_csv(io.BytesIO(client.get(f"{page.url.path}/{name}").raise_for_status().content))


def test_polygons_under_a_plume_give_the_librarys_verdicts_and_files(client, tmp_path):
    page = send(client, "/screen", sites_file=PERMIT / "under-plume.gpkg", project_file=PERMIT / "plume.tif")
    assert "A full assessment is needed for area F1" in page.text and re.search(r"0.98\sof\s2.70\sha", page.text)
    expected = nicheload.screen(PERMIT / "under-plume.gpkg", raster={"project_n_kg": PERMIT / "plume.tif"})
    numbers = ["project_n_kg", "screening_load_kg", "area_affected_ha"]
    assert table(client, page)[numbers].to_numpy() == pytest.approx(expected[numbers].to_numpy(float))
    for name in ("affected.gpkg", "results.gpkg"):
        (tmp_path / name).write_bytes(client.get(f"{page.url.path}/{name}").content)
    affected, areas = (geopandas.read_file(tmp_path / f"{name}.gpkg", layer=0) for name in ("affected", "results"))
    assert affected.area.sum() / 1e4 == pytest.approx(0.98, abs=0.01) and len(areas) == len(expected)
    word = client.get(f"{page.url.path}/report", params={"format": "docx", "language": "de", "title": "Stall <3"})
    text = zipfile.ZipFile(io.BytesIO(word.content)).read("word/document.xml").decode()
    assert "Stall &lt;3" in text and "Bei Fläche F1 ist eine vertiefte Prüfung nötig" in text
    assert client.get(f"{page.url.path}/report?date=soon").status_code == 422
    assert client.get(page.url.path.replace("screening", "results")).status_code == 404


def test_the_load_and_estimating_can_be_changed_without_a_new_upload(client):
    sites = f"site_id;LRT;Vorbelastung\n{MARKUP.replace(chr(34), '')};7140;12\n".encode()
    first = send(client, "/screen", {"project_n_kg": "0,5"}, sites_file=("lrt.csv", sites))
    assert "<img src=x" not in first.text and "&lt;img" in first.text
    again = send(client, first.url.path, {"project_n_kg": "0,5", "load": "empirical-high", "estimate": "on", **CLIMATE})
    before, after = (table(client, page).iloc[0] for page in (first, again))
    assert (before["screening"], before["screening_load_kg"]) == ("needs_assessment", 5)
    assert (after["screening"], after["screening_load_kg"]) == ("not_significant", 15)
    assert pd.isna(before["cl_nut_n_kg"]) and after["cl_nut_n_kg"] > 0
    assert "much" in alert(send(client, first.url.path, {"project_n_kg": "much"}))


def test_a_field_that_the_table_overrules_is_pointed_out(client):
    page = send(
        client, "/screen", {"n_dep_kg": "9"}, sites_file=PERMIT / "habitats.gpkg", project_file=PERMIT / "plume.tif"
    )
    assert (
        "project_n_kg: the table has such a column" in page.text and "n_dep_kg: the value 9 only fills in" in page.text
    )
    assert table(client, page).loc[0, ["n_dep_kg", "project_n_kg"]].tolist() == [21.4, 0.9]


def test_one_site_with_a_habitat_is_screened_and_assessed(client):
    assert '<option value="7140">7140 Transition mires' in client.get("/assess").text
    assert table(client, send(client, "/screen", MIRE))["screening"].item() == "needs_assessment"
    found = table(client, send(client, "/assess", MIRE | CLIMATE | {"estimate": "on"})).iloc[0]
    site = pd.DataFrame([{"natura2000": "7140", "temperature_c": 8.5, "precipitation_mm": 750, "n_dep_kg": 18}])
    assert found["evidence"] == "habitat"
    assert found["cl_nut_n_kg"] == pytest.approx(nicheload.assess(site, estimate=True)["cl_nut_n_kg"].item())


def test_an_assessed_map_is_drawn(client):
    page = send(client, "/assess", sites_file=PERMIT / "with-soil.gpkg")
    assert client.get(re.search(r'<img src="([^"]*)"', page.text)[1]).content.startswith(b"\x89PNG")


def test_names_are_corrected_and_a_missing_species_is_added(store, tmp_path):
    client = client_of(store.load())
    page = send(client, "/releves", releves_file=("plots.csv", RELEVES.encode()))
    here = page.url.path
    assert "of which 4 have no species" in page.text and "<img src=x" not in page.text
    assert table(client, page)["species_matched"].tolist() == [1, 0]
    wrong = send(client, here, {"name.0": "Fagus nulla"})
    assert "unknown species" in alert(wrong) and inputs(wrong.text)["name.0"] == "Fagus nulla"
    page = send(client, here, inputs(page.text) | {"take": re.search(r'name="take" value="([^"]*)"', page.text)[1]})
    assert table(client, page)["species_matched"].tolist() == [2, 1]

    form = inputs(
        client.get(re.search(r'href="(/new-species\?name=Planta[^"]*)"', page.text)[1].replace("amp;", "")).text
    )
    page = send(client, "/new-species", form | {"indicator.R": "3", "reason": "found", "action": "save"})
    assert page.url.path == here and table(client, page)["species_matched"].tolist() == [2, 2]

    (tmp_path / "corrected.csv").write_bytes(client.get(f"{here}/releves.csv").content)
    assert (
        nicheload.indicate(tmp_path / "corrected.csv", kb=store.path)["ph"].tolist()
        == table(client, page)["ph"].tolist()
    )
    assert "Fagus sylvatica" in send(client, "/derive", {"releves": here.split("/")[-1]}).text.split('id="ph_crit"')[1]
    assert table(client, send(client, here, {"name.0": ""}))["species_matched"].tolist() == [1, 1]


def test_names_can_be_corrected_where_none_is_known(client):
    page = send(client, "/releves", releves_file=("list.txt", b"Fagus sylvatca\n"))
    assert "none of its names" in alert(page)
    assert table(client, send(client, page.url.path, {"name.0": "Fagus sylvatica"}))["species_matched"].item() == 1


def test_a_species_is_added_as_by_the_command(store, cli):
    client = client_of(store.load(), headers=GERMAN)
    corners = {"pH.min": "3", "pH.optmin": "3,5", "pH.optmax": "5", "pH.max": "6"}
    form = {
        "name": "Planta nova",
        "synonyms": "Planta vetus; ",
        "indicator.R": "7",
        "indicator.F": "x",
        "reason": "new",
    }
    assert "Zeigerwert" in alert(send(client, "/new-species", {"name": "Planta nova"}))
    assert "bereits" in alert(send(client, "/new-species", form | {"name": "Fagus sylvatica", "action": "save"}))
    preview = send(client, "/new-species", form | corners).text
    assert "jeden Wert von: C/N-Verhältnis, Bodenfeuchte" in preview and len(store.log()) == 1
    assert inputs(send(client, "/new-species", form | corners | {"action": "save"}).text)["pH.optmin"] == "3,5"
    words = ["--ellenberg", "R=7", "--niche", "pH=3,3.5,5,6", "--kb", store.path, "--reason", "new"]
    cli("kb", "add-species", "Planta gemina", *words, expect=0)
    kb = store.load()
    own, twin = ([n[1:] for n in kb.niches(find_species(kb, name).id)] for name in ("Planta vetus", "Planta gemina"))
    assert own == twin and [niche[0] for niche in own] == ["pH", "BS"] and own[0][1:5] == (3, 3.5, 5, 6)
