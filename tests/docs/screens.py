"""The manual's screenshots of the workbench and of reports, from the demo in the current folder."""

import contextlib
import re
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.cli.test_browser import CHROMIUM
from tests.docs.examples import DOCS, Reader, command

WINDOW, WIDE = {"width": 1100, "height": 760}, {"width": 1340, "height": 860}


@contextlib.contextmanager
def workbench():
    command("kb", "init", "--kb", "my.sqlite")
    serve = [sys.executable, "-m", "nicheload_cli", "serve", "--kb", "my.sqlite", "--port", "0"]
    with subprocess.Popen(serve, stderr=subprocess.PIPE, text=True) as server, sync_playwright() as playwright:
        try:
            address = next(found[0] for line in server.stderr if (found := re.search(r"http://127\.0\.0\.1:\d+", line)))
            browser = playwright.chromium.launch(executable_path=CHROMIUM)
            page = browser.new_page(base_url=address, locale="en-GB", viewport=WINDOW)
            page.set_default_timeout(120_000)
            yield page
        finally:
            server.terminate()


def edit_a_niche(page, path):
    page.goto("/community/1")
    page.get_by_role("link", name="Luzula luzuloides").first.click()
    page.get_by_label("CN optmin").fill("16")
    page.keyboard.press("Enter")
    page.locator("#preview").wait_for()
    page.wait_for_load_state("networkidle")
    page.screenshot(path=path, full_page=True, clip={"x": 0, "y": 0, "width": WINDOW["width"], "height": 875})


def assess_the_demo(page, path):
    page.goto("/assess")
    page.locator("[name=sites_file]").set_input_files("sites.csv")
    page.locator("[name=profiles_file]").set_input_files("profiles.csv")
    page.get_by_role("button", name="Assess the table").click()
    page.wait_for_url("**/results/**")
    page.set_viewport_size(WIDE)
    page.screenshot(path=path)
    page.set_viewport_size(WINDOW)


def first_screen(page, report, path):
    page.goto(Path(report).resolve().as_uri())
    niches = page.locator(".niches").bounding_box()
    area = {"x": 0, "y": 0, "width": page.viewport_size["width"], "height": niches["y"] + niches["height"] + 10}
    page.screenshot(path=path, full_page=True, clip=area)


def take(folder):
    for name in ("tutorials/assign.md", "first-steps.de.md"):
        Reader("").follow((DOCS / name).read_text("utf-8"))
    with workbench() as page:
        assess_the_demo(page, folder / "pictures/workbench.png")
        edit_a_niche(page, folder / "pictures/edit-niche.png")
        first_screen(page, "ridge.html", folder / "pictures/site-report.png")
        first_screen(page, "heide.html", folder / "pictures/site-report.de.png")
