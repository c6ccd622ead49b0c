import re

import pytest

from nicheload.curation.checks import CHECKS, SEVERITIES
from nicheload.kb.rows import ORIGINS, RECORD_KINDS, TABLES
from nicheload.kb.starter import starter
from nicheload.text.catalogue import WORKBENCH, german
from nicheload_cli.web.language import preferred
from nicheload_cli.web.site_forms import SITE_FORM
from nicheload_cli.web.workspace import HERE
from tests.cli.workbench_support import GERMAN, alert, client_of, inputs, send
from tests.support import BEECH

TEMPLATES = {path.name: path.read_text("utf-8") for path in (HERE / "templates").iterdir()}


@pytest.mark.parametrize(
    ("header", "language"),
    [("", "en"), ("fr", "en"), ("de-AT", "de"), ("fr, de;q=0.7, en;q=0.5", "de"), ("de;q=0.5,en", "en"),
     ("de;q=0", "en"), ("de,en", "de"), ("de;q=x", "en")],
)  # fmt: skip
def test_the_browsers_language_is_the_default(header, language):
    assert preferred(header) == language


def test_the_switch_wins_over_the_browser_and_stays_on_the_page():
    client = client_of(starter(), headers=GERMAN)
    page = client.get("/species?q=fagus")
    assert '<html lang="de">' in page.text and "<h1>Arten</h1>" in page.text
    page = client.get(re.search(r'href="(/language/[^"]*)"', page.text)[1])
    assert "<h1>Species</h1>" in page.text and page.url.query == b"q=fagus"
    assert '<html lang="en">' in client.get("/nowhere").text


def test_every_text_of_the_pages_has_its_german():
    texts = {text for template in TEMPLATES.values() for text in re.findall(r'_\("([^"]*)"\)', template)}
    texts |= {
        *SITE_FORM,
        *ORIGINS,
        *TABLES,
        *RECORD_KINDS,
        *SEVERITIES,
        *(c.__name__.replace("_", " ") for c in CHECKS),
    }
    assert len(texts) > 200 and sorted(texts - set(german(WORKBENCH))) == []
    markup = re.sub(r"(?s){{.*?}}|{%.*?%}|{#.*?#}", " ", " ".join(TEMPLATES.values()))
    untranslated = set(re.findall(r"[A-Za-z]{3,}", re.sub(r"<[^>]*>|&\w+;", " ", markup)))
    names = "nicheload Excel CSV GeoPackage EUNIS Natura UTC Revision LRT CODE natura plot"
    assert untranslated <= {*names.split(), "Report", "English", "Bericht", "auf", "Deutsch"}


def test_notes_numbers_and_errors_are_german_and_users_text_is_not_translated():
    client = client_of(starter(), headers=GERMAN)
    page = send(client, "/assess", BEECH | {"site_id": "Save"})
    assert ">Save</a>" in page.text and re.search(r">\d+,\d</a>", page.text) and "Sprachmodell" in page.text
    assert (
        "model-labelled;" not in page.text
        and "Sprachmodell" not in client.get(page.url, headers={"accept-language": "en"}).text
    )
    assert "keine Zahl" in alert(send(client, "/assess", BEECH | {"ph": "sauer"}))
    assert "a.csv: keine Spalte ist bekannt" in alert(send(client, "/assess", sites_file=("a.csv", b"a,b\n1,2\n")))
    assert alert(send(client, "/species/1", inputs(client.get("/species/1").text))) == "Nichts wurde geändert."


def test_downloads_for_people_follow_the_language():
    client = client_of(starter(), headers=GERMAN)
    page = send(client, "/screen", {"natura2000": "7140", "n_dep_kg": "18", "project_n_kg": "0,5"})
    assert ";vertiefte Prüfung nötig;" in client.get(f"{page.url.path}/results-german.csv").text
    assert ",needs_assessment," in client.get(f"{page.url.path}/results.csv").text


def test_an_error_names_the_forms_field_in_place_of_the_option():
    said = alert(send(client_of(starter(), headers=GERMAN), "/assess", sites_file=("a.csv", b"a,b\n1,2\n")))
    assert "eigene Spaltennamen" in said and "--column" not in said


def test_a_derivation_and_its_clashes_are_german():
    page = send(client_of(starter(), headers=GERMAN), "/derive", {"species": "Fagus sylvatica\nSphagnum magellanicum"})
    assert "mindestens zurückzustellen" in page.text and re.search(r">(bis|ab) -?\d", page.text)
    assert not re.search(r"against|up to \d|from \d|fewest", page.text)


def test_a_missing_entry_is_named_in_german():
    assert "Es gibt keine Art 99999." in client_of(starter(), headers=GERMAN).get("/species/99999").text
