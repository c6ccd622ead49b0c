"""The manual's screenshots of the workbench, reports and a workbook, from the demo in the current folder."""

import contextlib
import re
import subprocess
import sys
from pathlib import Path

from PIL import Image, ImageChops, ImageOps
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


def printed_summary(workbook, path):
    """The workbook's summary sheet as LibreOffice prints it, without the empty rest of the page."""
    profile = f"-env:UserInstallation={Path('office').resolve().as_uri()}"
    subprocess.run(["soffice", profile, "--headless", "--convert-to", "pdf", workbook], check=True, capture_output=True)
    pdf = Path(workbook).with_suffix(".pdf")
    pages = subprocess.check_output(["pdftotext", pdf, "-"], text=True).split("\f")
    number = next(str(number) for number, text in enumerate(pages, 1) if "nicheload summary" in text)
    subprocess.run(["pdftoppm", "-png", "-r", "110", "-f", number, "-singlefile", pdf, "printed"], check=True)
    page = Image.open("printed.png").convert("RGB")
    above_footer = page.crop((0, 0, page.width, int(0.9 * page.height)))
    ImageOps.expand(page.crop(ImageChops.invert(above_footer).getbbox()), 12, "white").save(path)


def take(folder):
    for name in ("tutorials/assign.md", "first-steps.de.md"):
        Reader("").follow((DOCS / name).read_text("utf-8"))
    printed_summary("my-results.xlsx", folder / "pictures/workbook.png")
    with workbench() as page:
        assess_the_demo(page, folder / "pictures/workbench.png")
        edit_a_niche(page, folder / "pictures/edit-niche.png")
        first_screen(page, "ridge.html", folder / "pictures/site-report.png")
        first_screen(page, "heide.html", folder / "pictures/site-report.de.png")
