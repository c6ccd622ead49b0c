"""The uses of the workbench, in headless Chromium against `nicheload serve`."""

import os
import re
import shutil
import subprocess
import sys
import zipfile
from functools import partial

import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

import nicheload
from nicheload.report.examples import EXAMPLE
from nicheload_db import Store
from tests.cli.workbench_support import PERMIT

_NAMES = (os.environ.get("NICHELOAD_BROWSER", ""), "chromium", "chromium-browser", "google-chrome")
CHROMIUM = next(filter(None, map(shutil.which, _NAMES)), None)
# In CI a missing browser is a failure.
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        not CHROMIUM and not os.environ.get("CI"), reason="no Chromium on PATH; install it or set NICHELOAD_BROWSER"
    ),
]


@pytest.fixture(scope="module")
def store(starter_file, tmp_path_factory):
    """One for all tests, as a server is slow to start. No test may rely on another's edits or their absence."""
    return Store(shutil.copy(starter_file, tmp_path_factory.mktemp("served") / "mine.sqlite"))


@pytest.fixture(scope="module")
def new_tab(store):
    command = [sys.executable, "-m", "nicheload_cli", "serve", "--kb", store.path, "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server, sync_playwright() as playwright:
        try:
            address = next(found[0] for line in server.stderr if (found := re.search(r"http://127\.0\.0\.1:\d+", line)))
            browser = playwright.chromium.launch(executable_path=CHROMIUM)
            expect.set_options(timeout=60_000)
            yield partial(browser.new_page, base_url=address, locale="en-GB")
            browser.close()
        finally:
            server.terminate()


@pytest.fixture
def page(new_tab):
    with new_tab() as tab:
        tab.goto("/")
        yield tab


def test_edit_a_niche_see_the_limit_change_and_revert(page, store):
    last = len(store.log())
    page.get_by_label("Find a community").fill("Luzulo-Fag")
    page.keyboard.press("Enter")
    page.get_by_role("link", name="Luzulo-Fagetum").click()
    expect(page.locator("#ph_crit")).to_contain_text("3.2")
    page.get_by_role("link", name="Fagus sylvatica").click()
    page.get_by_label("pH optmin").fill("3,7")
    page.keyboard.press("Enter")
    expect(page.locator("#preview").get_by_role("row", name="Luzulo-Fagetum")).to_contain_text(
        re.compile(r"3\.2\s*3\.7")
    )
    assert len(store.log()) == last
    page.get_by_label("Reason").fill("new survey")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("status")).to_contain_text(f"revision {last + 1}")
    page.goto("/community/1")
    expect(page.locator("#ph_crit")).to_contain_text(re.compile(r"3\.7\s*Fagus sylvatica"))
    page.get_by_role("link", name="History", exact=True).click()
    page.get_by_role("link", name=f"Revision {last + 1}").click()
    page.get_by_role("button", name="Revert").click()
    expect(page.get_by_role("status")).to_contain_text(f"revision {last + 2}")
    page.goto("/community/1")
    expect(page.locator("#ph_crit")).to_contain_text("3.2")


def test_a_species_list_becomes_a_community_by_keyboard(page, store):
    page.get_by_role("link", name="New community").click()
    page.get_by_label("Constant species").fill("Calluna vulgaris (L.) Hull\nDeschampsia flexuosa\nPolygala vulgaris")
    page.keyboard.press("Tab")
    page.keyboard.press("Tab")
    page.keyboard.type("S42")
    page.keyboard.press("Enter")
    expect(page.locator("#ph_crit")).to_contain_text("Polygala vulgaris")
    page.get_by_label("Name of the community").fill("Polygalo-Callunetum")
    page.keyboard.press("Tab")
    page.keyboard.type("mapped in 2026")
    for _ in range(4):
        page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_have_text("Polygalo-Callunetum")
    assert nicheload.limits("Polygalo-Callunetum", store.path).loc[0, ["eunis", "ph_crit"]].tolist() == ["S42", 3.6]


def test_a_german_workbook_becomes_downloaded_results(page, tmp_path):
    headers = {"site_id": "Standort", "texture": "Bodenart", "base_saturation_pct": "Basensättigung", "cn_ratio": "C/N"}
    with pd.ExcelWriter(tmp_path / "Flächen.xlsx") as book:
        for name, sheet in (("sites", "Standorte"), ("profiles", "Profile")):
            table = pd.read_csv(EXAMPLE / f"{name}.csv", dtype=str).replace(r"^(\d+)\.(\d+)$", r"\1,\2", regex=True)
            table.rename(columns=headers).to_excel(book, sheet_name=sheet, index=False, startrow=1)
    page.get_by_role("link", name="Assess sites", exact=True).click()
    page.locator("[name=sites_file]").set_input_files(tmp_path / "Flächen.xlsx")
    page.get_by_role("button", name="Assess the table").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Excel", exact=True).click()
    download.value.save_as(tmp_path / "results.xlsx")
    expected = nicheload.assess(EXAMPLE / "sites.csv", EXAMPLE / "profiles.csv")["cl_nut_n_kg"]
    assert pd.read_excel(tmp_path / "results.xlsx")["cl_nut_n_kg"].tolist() == pytest.approx(expected.tolist())
    page.get_by_role("link", name=f"{expected[0]:.1f}", exact=True).click()
    expect(page.locator(".tree")).to_contain_text("N_u + N_i + N_le + N_de")


def test_polygons_and_a_plume_become_a_german_report(page):
    page.get_by_role("link", name="Deutsch").click()
    page.get_by_role("link", name="Vorprüfung", exact=True).click()
    page.get_by_label("Karte oder Tabelle der Flächen").set_input_files(PERMIT / "under-plume.gpkg")
    page.locator("[name=project_file]").set_input_files(PERMIT / "plume.tif")
    page.get_by_role("button", name="Vorprüfung durchführen").click(timeout=120_000)
    expect(page.locator("#finding")).to_contain_text("Bei Fläche F1 ist eine vertiefte Prüfung nötig")
    expect(page.get_by_role("row", name="F1").first).to_contain_text(re.compile(r"1,22.*0,98", re.S))
    expect(page.get_by_role("img", name="Karte der Ergebnisse")).to_have_js_property("naturalWidth", 1440)
    assert page.locator(".scroll").first.evaluate("table => table.scrollWidth <= table.clientWidth")
    page.get_by_label("Vorhaben", exact=True).fill("Neubau Stall Müller & Söhne")
    reports = []
    for button in ("Bericht zum Drucken", "Bericht für Word"):
        with page.expect_download(timeout=120_000) as download:
            page.get_by_role("button", name=button).click()
        reports.append(download.value.path())
    for text in (reports[0].read_text("utf-8"), zipfile.ZipFile(reports[1]).read("word/document.xml").decode()):
        assert "Neubau Stall Müller &amp; Söhne" in text and re.search(r"Betroffen sind 0,98\sha", text)


def test_review_a_colleagues_file(page, store, tmp_path):
    theirs = Store(shutil.copy(store.path, tmp_path / "ben.sqlite"))
    store.change(lambda draft: draft.pin(3, "ph_crit", 4.1), "our survey", "Anna")
    theirs.change(lambda draft: draft.pin(3, "ph_crit", 4.6), "his survey", "Ben")
    theirs.change(lambda draft: draft.set_niche("Abies alba", "pH", (3, 4, 6, 8.5)), "a flora", "Ben", "Flora 2026")
    theirs.change(lambda draft: draft.add_species("Nova planta"), "a guess", "Ben")
    page.get_by_role("link", name="Review", exact=True).click()
    page.get_by_label("Colleague's file").set_input_files(theirs.path)
    page.get_by_role("button", name="Show the changes").click()
    conflict, niche = (page.get_by_role("region", name=name) for name in ("Conflict", "Abies alba"))
    expect(conflict).to_contain_text(re.compile(r"Common base\s*absent\s*Ours\s*4\.1\s*Theirs\s*4\.6"))
    expect(conflict.get_by_role("radio", checked=True)).to_have_count(0)
    expect(niche).to_contain_text("Flora 2026")
    expect(niche.get_by_role("img")).not_to_have_js_property("naturalWidth", 0)
    page.get_by_role("region", name="Nova planta").get_by_label("Reject").check()
    page.get_by_label("Reviewer").fill("Rita")
    page.get_by_role("button", name="Save the review").click()
    expect(page.get_by_role("alert")).to_contain_text("Still open: 1")
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    conflict.get_by_label("Take theirs").check()
    page.get_by_role("button", name="Save the review").click()
    expect(page.get_by_role("main")).to_contain_text("Merged by Rita")
    expect(page.locator("#decisions").get_by_role("row", name="Nova planta")).to_contain_text("rejected")
    kb = store.load()
    assert kb.get("pin", 3, "ph_crit").value == "4.6" and "Nova planta" not in {row.name for row in kb.rows("species")}


def test_the_results_and_a_site_fit_a_phone(page):
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto("/assess?example=true")
    page.get_by_role("button", name="Assess the site").click()
    assert page.locator("table.results").evaluate("table => table.scrollWidth <= table.clientWidth")
    page.locator("tbody th a").click()
    expect(page.locator("#measure")).to_be_visible()
    equation = page.get_by_text("N_u + N_i + N_le + N_de")
    expect(equation).to_be_hidden()
    page.locator(".tree summary").first.click()
    expect(equation).to_be_visible()
    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
