"""The manual's examples run, its links lead somewhere, and its reference pages are current."""

import re
import shlex
import shutil

import pytest

from tests.docs import reference
from tests.support import ROOT, SHARED

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
RUNNABLE = [page for page in PAGES if re.search("^```(sh|python)$", page.read_text("utf-8"), re.MULTILINE)]
UNSHIPPED = re.compile("BERNdata|bern.sqlite|field/")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    from nicheload_cli.main import main

    folder = tmp_path_factory.mktemp("manual")
    assert main(["demo", "-o", str(folder)]) == 0
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.stem)
def test_the_examples_run(page, demo, cli, tmp_path, monkeypatch, request):
    text, has_data = page.read_text("utf-8"), (SHARED / "bern").is_dir()
    monkeypatch.chdir(shutil.copytree(demo, tmp_path / "demo"))
    if has_data and UNSHIPPED.search(text):
        shutil.copytree(SHARED / "bern/5.3", "BERNdata")
        shutil.copytree(SHARED / "field", "field")
        if "import-bern BERNdata" not in text:
            shutil.copy(request.getfixturevalue("bern_file"), "bern.sqlite")
    ran, names = 0, {}
    for language, name, code in BLOCK.findall(text):
        if name:
            (tmp_path / "demo" / name).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, names)
            ran += 1
        for line in code.replace("\\\n", "").splitlines() if language == "sh" else ():
            program, *words = shlex.split(line, comments=True)
            if program == "export":
                monkeypatch.setenv(*words[0].split("="))
            elif program == "cp":
                shutil.copy(*words)
            elif has_data or not UNSHIPPED.search(line):
                result, ran = cli(*words), ran + 1
                # BERN has errors that no safe fix mends.
                assert program == "nicheload" and result.code == (words[:2] == ["kb", "check"] and "bern" in line), (
                    result
                )
    if not ran:
        pytest.skip("needs the BERN release and field data in ../shared")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path
        assert target.exists(), path
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_reference_pages_are_current():
    stale = [path.name for path, text in reference.pages().items() if path.read_text("utf-8") != text]
    assert not stale, "run: python -m tests.docs.reference"
