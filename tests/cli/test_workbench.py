import io
import re

import openpyxl
import pytest
from fastapi.testclient import TestClient

from nicheload.kb.names.species import find_species
from nicheload.kb.starter import starter
from nicheload.report.examples import EXAMPLE
from nicheload_cli.web.guard import MAX_UPLOAD_BYTES
from nicheload_cli.web.server import create_app
from tests.cli.workbench_support import GERMAN, MARKUP, client_of, inputs, send
from tests.support import BEECH, assessed

BEECH_PAGE = f"/species/{find_species(starter(), 'Fagus sylvatica').id}"


@pytest.fixture
def client(store):
    return client_of(store.load())


def test_search_and_pages(client):
    assert (
        "Luzulo-Fagetum" in client.get("/communities?q=9110").text
        and "Carici" not in client.get("/communities?q=T18").text
    )
    assert "Avenella flexuosa" in client.get("/species?q=deschampsia flex").text
    assert client.get("/species").text.count('href="/species/') == 50 and re.search(
        r"page (\d+) of \1<", client.get("/species?page=99").text
    )
    assert "model-labelled" in client.get(BEECH_PAGE).text and "<svg" in client.get("/plot/community/1.svg").text
    assert [client.get(path).status_code for path in ("/species/9999", "/species/x", "/history/9", "/results/x")] == [
        404
    ] * 4


def test_the_history_is_paged(client, store):
    for step in range(52):
        store.change(lambda draft, step=step: draft.pin(1 + step % 2, "ph_crit", 4 + step / 100), "a step")

    def listed(query):
        return [int(number) for number in re.findall(r"Revision&nbsp;(\d+)", client.get(f"/history{query}").text)]

    assert listed("") == list(range(53, 3, -1)) and listed("?page=2") == [3, 2, 1]
    assert listed("?community=2") == list(range(53, 2, -2)) and listed("?community=3") == []
    assert "value 4.02" in client.get("/history/4").text


def test_other_sites_are_kept_out(client, store):
    form = inputs(client.get(BEECH_PAGE).text) | {"pH.optmin": "3.5", "reason": "x", "action": "save"}
    assert client.get("/", headers={"host": "rebound.example"}).status_code == 400
    for headers in (
        {"origin": "http://other.example"},
        {"origin": "http://127.0.0.1:9"},
        {"origin": "null"},
        {"sec-fetch-site": "cross-site"},
    ):
        assert client.post(BEECH_PAGE, data=form, headers=headers).status_code == 403
    for path in (BEECH_PAGE, "/community/1", "/derive", "/check", "/history/1", "/assess"):
        assert client.post(path, data=form | {"token": "güess"}).status_code == 403
    assert len(store.log()) == 1 and "frame-ancestors 'none'" in client.get("/").headers["content-security-policy"]
    assert "Saved as" in client.post(BEECH_PAGE, data=form, headers={"origin": "http://127.0.0.1:8000"}).text


def test_uploads_are_limited_with_or_without_a_stated_length(client):
    assert client.post("/assess", files={"sites_file": ("s.csv", b"x" * MAX_UPLOAD_BYTES)}).status_code == 413
    head = b'--b\r\nContent-Disposition: form-data; name="sites_file"; filename="s.csv"\r\n\r\n'
    chunks = iter([head, b"x" * MAX_UPLOAD_BYTES])
    assert (
        client.post("/assess", content=chunks, headers={"content-type": "multipart/form-data; boundary=b"}).status_code
        == 413
    )


def test_a_form_with_an_error_keeps_what_was_typed(client):
    typed = {"pH.optmin": "9,5", "reason": "my long reason", "action": "save"}
    page = client.post(BEECH_PAGE, data=inputs(client.get(BEECH_PAGE).text) | typed)
    assert page.status_code == 422 and "not in the order" in page.text
    assert (inputs(page.text)["pH.optmin"], inputs(page.text)["reason"]) == ("9,5", "my long reason")
    page = client.post("/assess", data=inputs(client.get("/assess").text) | BEECH | {"ph": "sour"})
    assert page.status_code == 422 and "is not a number" in page.text and inputs(page.text)["seepage_mm"] == "300"


def test_a_save_over_a_newer_edit_is_refused_and_a_second_save_keeps_both(client, store):
    form = inputs(client.get(BEECH_PAGE).text) | {"pH.optmin": "3.5", "reason": "mine", "action": "save"}
    store.change(lambda draft: draft.set_niche("Fagus sylvatica", "pH", [2.8, 3.2, 7.7, 8.7]), "theirs")
    page = client.post(BEECH_PAGE, data=form)
    assert page.status_code == 409 and "2.8, 3.2, 7.7, 8.7" in page.text and len(store.log()) == 2
    client.post(BEECH_PAGE, data=inputs(page.text) | {"action": "save"})
    assert store.load().get("niche", int(BEECH_PAGE[9:]), "pH")[2:6] == (2.8, 3.5, 7.7, 8.7)


def test_membership_is_previewed_and_saved(client, store):
    form = inputs(client.get("/community/1").text) | {"add": "Luzula pilosa", "reason": "seen"}
    preview = client.post("/community/1", data=form | {"action": "preview"}).text
    assert "Critical pH" in preview.split('id="preview"')[1].split("</section>")[0] and len(store.log()) == 1
    client.post("/community/1", data=form | {"action": "save", f"role.{BEECH_PAGE[9:]}": "companion"})
    assert store.diff(1)[["change", "what"]].to_numpy().tolist() == [
        ["changed", "Luzulo-Fagetum / Fagus sylvatica"], ["added", "Luzulo-Fagetum / Luzula pilosa"],
    ]  # fmt: skip


def test_findings_are_fixed_from_their_page(client, store):
    store.change(lambda draft: draft.set_community(1, naturalness="semi-naturall"), "typo")
    page = client.get("/check?only=misspelt_category").text
    assert "semi-naturall" in page
    assert "misspelt_category" in page
    fixed = client.post("/check", data=inputs(page) | {"action": "save"}).text
    assert "contradicting_codes" in fixed and "only=misspelt_category" not in fixed


def test_markup_shows_as_text_everywhere(client, store):
    def edit(draft):
        draft.rename_species("Fagus sylvatica", f"Fagus $\\x$ {MARKUP}")
        draft.set_community(1, name=f"$\\x$ {MARKUP}", eunis="")

    store.change(edit, MARKUP, MARKUP, MARKUP)
    form = inputs(client.get("/assess").text) | BEECH | {"site_id": MARKUP, "community": "1"}
    results = client.post("/assess", data=form).url.path
    pages = [
        BEECH_PAGE,
        "/community/1",
        "/communities?q=img",
        f"/species?q={MARKUP}",
        "/history",
        "/history/2",
        "/check?only=incomplete_entry",
    ]
    for path in [*pages, "/plot/community/1.svg", results, f"{results}/explain/0", f"{results}/report?row=0"]:
        html = client.get(path).raise_for_status().text
        assert "<img src=x" not in html and "&lt;img" in html


def test_one_site_gives_the_librarys_numbers(client):
    page = client.post("/assess", data=inputs(client.get("/assess").text) | BEECH | {"ph": "3,8"})
    assert f">{assessed()['cl_nut_n_kg']:.1f}</a>" in page.text
    assert "2023, eq. 36" in client.get(f"{page.url.path}/explain/0?term=cl_nut_n_kg").text
    assert "Herleitung" in client.get(f"{page.url.path}/report?language=de").text


def test_an_upload_stays_in_its_folder_and_its_faults_are_shown(client):
    form = inputs(client.get("/assess").text) | {"action": "upload", "fill": "bc_dep_eq=99"}
    page = client.post("/assess", data=form, files={"sites_file": ("../../x.csv", b"a,b\n1,2\n")})
    assert page.status_code == 422 and ">x.csv: none of its columns" in page.text and "bc_dep_eq=99" in page.text
    assert "upload one of" in client.post("/assess", data=form, files={"sites_file": ("x.vrt", b"x")}).text
    assert "unknown method" in client.post("/assess", data=form | {"method": str(EXAMPLE / "sites.csv")}).text


def test_the_starter_can_be_tried_but_not_saved():
    client = TestClient(create_app(starter()), base_url="http://localhost")
    form = inputs(client.get(BEECH_PAGE).text) | {"pH.optmin": "3.5", "reason": "x"}
    assert "Luzulo-Fagetum" in client.post(BEECH_PAGE, data=form | {"action": "preview"}).text.split("</section>")[0]
    assert client.post(BEECH_PAGE, data=form | {"action": "save"}).status_code == 422
    assert all(client.get(path).status_code == 200 for path in ("/", "/history", "/check", "/template.xlsx"))


def test_a_proposal_is_applied_with_one_button_and_saved(client, store):
    names = "Andromeda polifolia\nEriophorum vaginatum\nSphagnum rubellum\nStipa capillata"
    form = inputs(client.get("/derive").text) | {"species": names}
    page = client.post("/derive", data=form).text
    assert "do not overlap" in page and '<button name="set_aside" value="Stipa capillata">' in page
    page = client.post("/derive", data=form | {"set_aside": "Stipa capillata"}).text
    assert "do not overlap" not in page and "inferred EUNIS code Q1" in page
    assert re.search(r'name="without"[^>]*>\s*Stipa capillata</textarea>', page)
    saving = {"without": "Stipa capillata", "name": "Novetum", "reason": "new", "author": "me", "action": "save"}
    client.post("/derive", data=form | saving)
    kb = store.load()
    added = kb.communities[max(kb.communities)]
    assert (added.name, added.eunis[:2], len(kb.constant_species(added.id))) == ("Novetum", "Q1", 3)


def test_the_form_names_the_methods_and_the_results_show_the_range(client):
    form = client.get("/assess", headers=GERMAN).text
    assert "nach Kappen-Adrian" in form and "0,01 M CaCl2" in form
    page = send(client, "/assess", sites_file=EXAMPLE / "sites.csv", profiles_file=EXAMPLE / "profiles.csv").text
    assert ">10–15</a>" in page and 'term=ex_emp_n_kg">11.0<' in page and "CLnutN is not exceeded, but" in page


def test_downloaded_workbooks_follow_the_pages_language_and_open_on_the_summary(client):
    def workbook(path):
        return openpyxl.load_workbook(io.BytesIO(client.get(path, headers=GERMAN).content))

    assert workbook("/template.xlsx").active["A1"].value != "site_id"
    results = client.post("/assess", data=inputs(client.get("/assess").text) | BEECH).url.path
    assert workbook(f"{results}/results.xlsx").active.title == "Übersicht"
