"""The manual's examples run, its links lead somewhere, and its quoted output and reference pages are current."""

import re
import shutil
import tomllib

import pytest

from tests.docs import reference
from tests.docs.examples import DOCS, PAGES, UNSHIPPED, Reader, command, excerpt
from tests.support import ROOT, SHARED

RUNNABLE = [page for page in PAGES if re.search("^```(sh|python)$", page.read_text("utf-8"), re.MULTILINE)]


def page_id(page):
    return page.relative_to(ROOT).with_suffix("").as_posix().removeprefix("docs/")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    return folder, command("demo", "-o", folder)


@pytest.mark.slow
@pytest.mark.parametrize("page", RUNNABLE, ids=page_id)
def test_the_examples_run_and_print_what_is_quoted(page, demo, tmp_path, monkeypatch, request):
    text, has_data = page.read_text("utf-8"), (SHARED / "bern").is_dir()
    folder, demo_output = demo
    monkeypatch.chdir(shutil.copytree(folder, tmp_path / "demo"))
    if has_data and UNSHIPPED.search(text):
        shutil.copytree(SHARED / "bern/5.3", "BERNdata")
        shutil.copytree(SHARED / "field", "field")
        if "import-bern BERNdata" not in text:
            shutil.copy(request.getfixturevalue("bern_file"), "bern.sqlite")
    reader = Reader(demo_output, has_data)
    assert reader.follow(text) == text, "run: python -m tests.docs.renew output"
    if not reader.examples_run:
        pytest.skip("needs the BERN release and field data in ../shared")


@pytest.mark.parametrize(
    ("quote", "expected"),
    [("output", "a\nb\nc\n\nd\n"), ("output: b", "b\nc\n"), ("output: a ... b", "a\nb\n"), ("output: d", "d\n")],
)
def test_a_quote_takes_the_lines_that_it_names(quote, expected):
    assert excerpt("\na  \nb\nc\n\nd\n", quote) == expected


def test_a_stale_quote_is_replaced():
    page = "<!-- output -->\n```text\n{}\n```\n"
    assert Reader("13.1").follow(page.format("12.0")) == page.format("13.1")


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_each_picture_is_shown_and_small():
    shown = {
        (page.parent / path).resolve()
        for page in PAGES
        for path in re.findall(r"\]\(([^)]+\.png)\)", page.read_text("utf-8"))
    }
    assert shown == {path.resolve() for path in DOCS.rglob("*.png")}
    assert [path.name for path in shown if path.stat().st_size >= 100_000] == []


def test_the_citation_names_this_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert f"version: {version}" in (ROOT / "CITATION.cff").read_text("utf-8").splitlines()


def test_the_reference_pages_are_current():
    stale = [path.name for path, text in reference.pages().items() if path.read_text("utf-8") != text]
    assert not stale, "run: python -m tests.docs.reference"
