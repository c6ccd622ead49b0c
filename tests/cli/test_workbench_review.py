import re
from html import unescape

import pytest

import nicheload
from nicheload.exchange.files import export
from nicheload.kb.rows import EIVE_CREDIT, EIVE_SOURCE, MODEL_LABELLED, About, Change, Niche, Species, corners_of
from nicheload.kb.starter import starter
from nicheload_cli.web.review.changes import ShownChange
from nicheload_cli.web.review.state import Review
from nicheload_db import Store
from nicheload_db.store import Signature
from tests.cli.workbench_support import GERMAN, MARKUP, alert, client_of, send
from tests.db.copies import BEECH, beech, copy_of, set_beech, small_starter

WOOD = "Luzulo-Fagetum"
SAVE = {"action": "save", "reviewer": "Rita"}


@pytest.fixture
def ours(tmp_path):
    return Store.create(tmp_path / "ours.sqlite", [(small_starter(), Signature("a cut", action="init"))])


@pytest.fixture
def theirs(ours):
    return copy_of(ours, "theirs")


@pytest.fixture
def client(ours):
    return client_of(ours.load())


def add_species(draft, name, ph=(4, 4.4, 5, 6)):
    number = draft.add_species(name)
    draft.set_niche(number, "pH", ph)
    return number


def words(page):
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", page.text)).split())


def checked(page):
    return dict(re.findall(r'name="(change\.\d+)" value="(\w+)" checked', page.text))


def test_a_change_shows_who_made_it_its_plot_and_its_limits_and_the_history_names_the_reviewer(client, ours, theirs):
    set_beech(theirs, "Ben", optmin=3.7)
    page = send(client, "/review", colleague_file=theirs.path)
    assert re.search(r"Ben , \d{4}-\d\d-\d\d \d\d:\d\d UTC: survey of Ben Source: Ben 2026", words(page))
    assert re.search(rf"{WOOD} Critical pH 3\.2 3\.7", words(page))
    plot = client.get(re.search(r'<img src="([^"]*)"', page.text)[1]).text
    assert ">ours<" in plot and ">with their change<" in plot
    assert "Enter your name" in alert(send(client, page.url.path, SAVE | {"reviewer": " "}))
    assert "Limits that would move" in send(client, page.url.path, {"action": "preview"}).text
    assert ours.load().revision == 1
    saved = send(client, page.url.path, SAVE)
    assert beech(ours).optmin == 3.7 and ours.log()["author"].tolist()[:2] == ["Rita", "Ben"]
    assert "Merged by Rita" in words(saved) and "survey of Ben" in words(saved)
    assert send(client, page.url.path, SAVE).url.path == "/history/2" and ours.load().revision == 2
    assert "brings no change" in send(client, "/review", colleague_file=theirs.path).text


def test_a_conflict_has_no_answer_until_the_reviewer_gives_one(client, ours, theirs):
    set_beech(ours, "Anna", optmin=3.5)
    set_beech(theirs, "Ben", optmin=3.7, max=8.9)
    page = send(client, "/review", colleague_file=theirs.path)
    assert checked(page) == {} and "survey of Anna" in page.text and "with either answer" in page.text
    assert re.search(r"Common base \S+ 3.* Ours \S+ 3\.5 .* Theirs \S+ 3\.7 \S+ 8\.9", words(page))
    assert f"Still open: 1. The first is on page 1: niche {BEECH} / pH" in alert(send(client, page.url.path, SAVE))
    assert ours.load().revision == 2
    shown = re.search(r"Result with ours (\S+) (\S+) (\S+) (\S+)", words(page)).groups()
    saved = send(client, page.url.path, SAVE | {"change.0": "ours"})
    assert corners_of(beech(ours)) == tuple(map(float, shown)) and beech(ours).optmin == 3.5
    assert "conflict: ours kept" in saved.text
    assert "entschiedene Konflikte: 1" in client.get("/history", headers=GERMAN).text


def test_answers_are_kept_across_pages_and_only_the_shown_page_is_worked_out(client, ours, theirs):
    names = [f"Nova planta-{letter}" for letter in "abcdefghijklmnopqrstuvwxy"]
    theirs.change(lambda draft: [add_species(draft, name) for name in names], "a flora", "Ben")
    set_beech(theirs, "Ben", optmin=3.7)
    first = send(client, "/review", colleague_file=theirs.path)
    path = first.url.path
    review = client.app.state.workspace.jobs.get(path.split("/")[-1], Review)
    assert len(review.moves) == len(checked(first)) == 10 and first.text.index(BEECH) < first.text.index("Nova")
    whole = re.search(r'name="all.ours" value="(\w+)"', first.text)[1]
    assert "To accept: 1. To reject: 25." in send(client, path, checked(first) | {"all.ours": whole}).text
    one = list(checked(first))[1]
    last = send(client, path, {one: "theirs", "go": "3", "reviewer": "Rita"})
    assert set(checked(last).values()) == {"ours"} and 'value="Rita"' in last.text
    assert checked(client.get(path))[one] == "theirs"
    send(client, path, SAVE | {list(checked(last))[-1]: "theirs"})
    assert sum(row.name in names for row in ours.load().rows("species")) == 2 and beech(ours).optmin == 3.7


def test_the_limits_of_a_new_community_count_its_new_species(client, ours, theirs):
    def edit(draft):
        number = draft.add_community("Novetum")
        for species in (BEECH, add_species(draft, "Nova planta")):
            draft.link(number, species, constant=True)

    theirs.change(edit, "new", "Ben")
    page = send(client, "/review", colleague_file=theirs.path)
    review = client.app.state.workspace.jobs.get(page.url.path.split("/")[-1], Review)
    shown = review.moves[0].set_index("limit")["after"]["ph_crit"]
    assert float(shown) == nicheload.limits("Novetum", theirs.path)["ph_crit"][0] != beech(ours).optmin
    assert "Nova planta" in ShownChange(review, 0).needs[0]


def test_a_review_that_rejects_everything_is_recorded_and_can_be_reverted(client, ours, theirs):
    set_beech(theirs, "Ben", optmin=3.7)
    before = beech(ours)
    page = send(client, "/review", colleague_file=theirs.path)
    saved = send(client, page.url.path, SAVE | {"change.0": "ours"})
    assert beech(ours) == before and "<td>rejected</td>" in saved.text
    assert send(client, "/history/2", {"action": "save"}).url.query == b"saved=3"
    assert checked(send(client, "/review", colleague_file=theirs.path)) == {"change.0": "theirs"}


def test_the_history_lists_merged_edits_under_their_merge(client, ours, theirs):
    set_beech(theirs, "Ben", optmin=3.7)
    theirs.change(lambda draft: draft.pin(2, "ph_crit", 4.4), "agreed", "Cleo")
    send(client, send(client, "/review", colleague_file=theirs.path).url.path, SAVE)
    history = client.get("/history").text
    assert history.count('href="/history/2"') == 1 and history.count('class="merged"') == 2
    of_beech = client.get(f"/history?species={beech(ours).species_id}").text
    assert "survey of Ben" in of_beech and "Cleo" not in of_beech


def test_a_workbook_is_reviewed_and_an_unrelated_one_is_refused(client, ours, theirs, tmp_path):
    set_beech(theirs, "Ben", optmin=3.7)
    export(theirs.load(), tmp_path / "ben.xlsx")
    page = send(client, "/review", colleague_file=tmp_path / "ben.xlsx")
    assert "survey of Ben" in page.text and "Merged by Rita" in send(client, page.url.path, SAVE).text
    assert beech(ours).optmin == 3.7
    export(Store.init(tmp_path / "empty.sqlite", empty=True).load(), tmp_path / "other.xlsx")
    assert "no changes to review" in alert(send(client, "/review", colleague_file=tmp_path / "other.xlsx"))


def test_an_edit_after_the_upload_stops_the_review(client, ours, theirs):
    set_beech(theirs, "Ben", optmin=3.7)
    page = send(client, "/review", colleague_file=theirs.path)
    set_beech(ours, "Anna", optmin=3.5)
    assert "Upload the file again" in alert(send(client, page.url.path, SAVE)) and beech(ours).optmin == 3.5


def test_wrong_uploads_are_refused_in_words(client, theirs):
    assert "Choose a colleague" in alert(send(client, "/review"))
    assert "upload one of .sqlite, .xlsx" in alert(send(client, "/review", colleague_file=("a.csv", b"a")))
    refusal = alert(send(client, "/review", colleague_file=("../a.sqlite", b"text")))
    assert refusal == "a.sqlite: is not a nicheload knowledge base"
    assert alert(send(client, "/review", colleague_file=("a.xlsx", b"text"))).startswith("a.xlsx: ")
    assert "read-only" in alert(send(client_of(starter()), "/review", colleague_file=theirs.path))


def test_a_colleagues_text_stays_text(client, theirs):
    theirs.change(lambda draft: draft.link(WOOD, add_species(draft, f"Nova {MARKUP}")), MARKUP, MARKUP, MARKUP)
    page = send(client, "/review", colleague_file=theirs.path)
    saved = send(client, page.url.path, SAVE | {"reviewer": MARKUP, "force": "on"})
    assert saved.url.path == "/history/2"
    for shown in (page, saved, client.get("/history")):
        assert "<img src=x" not in shown.text and "&lt;img src=x" in shown.text


def test_imported_species_are_not_taken_without_their_credit(client, ours, theirs):
    niche = Niche(9000, "pH", 3.0, 4.0, 5.0, 6.0, MODEL_LABELLED, EIVE_SOURCE)
    rows = {"species": Species(9000, "Nova planta"), "niche": niche, "about": About(EIVE_CREDIT, "its authors")}
    theirs.commit(lambda *_: [Change(table, None, row) for table, row in rows.items()], Signature("EIVE"), False)
    page = send(client, "/review", colleague_file=theirs.path)
    credit = next(iter(checked(page)))
    assert "Accept eive_credit on page 1" in alert(send(client, page.url.path, SAVE | {credit: "ours"}))
    send(client, page.url.path, SAVE | {credit: "theirs"})
    assert ours.load().eive_credit == "its authors"
