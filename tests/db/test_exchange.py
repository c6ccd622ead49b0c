import shutil
import zipfile
from operator import itemgetter

import openpyxl
import pytest

import nicheload
from nicheload.errors import NicheloadError
from nicheload.exchange.bern_reader import read_bern
from nicheload.exchange.files import read_export
from nicheload.kb.rows import ID_TARGETS, TABLES
from nicheload.kb.state import KnowledgeBase
from nicheload_db import Store
from nicheload_db.importing import Import, import_bern
from nicheload_db.store import Conflict, Signature
from tests.db.copies import small_starter
from tests.support import site

TARGETS = {"xlsx": "kb.xlsx", "text": "text", "bern": "bern"}


@pytest.fixture(scope="module")
def small_file(tmp_path_factory):
    small = small_starter()
    return Store.create(
        tmp_path_factory.mktemp("small") / "mine.sqlite", [(small, Signature("a cut", action="init"))]
    ).path


@pytest.fixture
def store(small_file, tmp_path):
    return Store(shutil.copy(small_file, tmp_path / "mine.sqlite"))


@pytest.fixture
def release(store, tmp_path):
    """The starter's tables in BERN's layout."""
    nicheload.export(store.load(), tmp_path / "BERNdata", "bern")
    (tmp_path / "BERNdata" / "nicheload-extras.json").unlink()
    return tmp_path / "BERNdata"


@pytest.mark.parametrize("format", TARGETS)
def test_export_then_import_changes_nothing(store, tmp_path, format):
    def awkward(draft):
        draft.add_species('=HYPERLINK("x") _x0041_ "Ä"', {"pH": [3, 10 / 3, 6.125, 7]})
        draft.set_community(1, synonyms="two\r\nlines\tand a tab", use="'=1", naturalness="NA")
        draft.pin(1, "n_crit_mg_l", 1.25)

    kb, target = store.change(awkward, "awkward values", source="-007").after, tmp_path / TARGETS[format]
    nicheload.export(kb, target, format)
    assert Import(target, store.path).apply().changes == []
    Import(target, tmp_path / "copy.sqlite").apply()
    copy = nicheload.open_kb(tmp_path / "copy.sqlite")
    assert copy.fingerprint == kb.fingerprint and copy.about("licence") == "MIT" and copy.notice
    if format == "xlsx":
        assert not any(
            cell.data_type == "f" for sheet in openpyxl.load_workbook(target) for row in sheet for cell in row
        )


@pytest.fixture(scope="module")
def odd_cut(published):
    """Of each table of BERN its first rows, its extremes, a row with each character, and all faulty links."""

    def kept(table):
        rows = published.rows(table)
        yield from rows[:60]
        for column in range(len(rows[0]) if rows else 0):
            size = (lambda row, at=column: len(row[at])) if isinstance(rows[0][column], str) else itemgetter(column)
            yield from (min(rows, key=size), max(rows, key=size))
            cells = {row[column]: row for row in rows if isinstance(row[column], str)}
            yield from {letter: row for text, row in cells.items() for letter in set(text)}.values()
            yield from {text[:1]: row for text, row in cells.items()}.values()
            yield from [row for text, row in cells.items() if not text.isprintable() or text[:1].isdigit()][-40:]

    rows = [row for table in TABLES for row in kept(table)]
    rows += [m for m in published.rows("member") if m.repeat or m.species_id not in published.species]
    rows += [published.get("member", *row[:2], 0) for row in rows if getattr(row, "repeat", 0)]
    owners = [published.get(t, getattr(row, field, None)) for row in rows for field, t in ID_TARGETS.items()]
    return KnowledgeBase.of(filter(None, [*rows, *owners]))


@pytest.mark.parametrize("format", TARGETS)
def test_bern_survives_each_format_with_its_licence(published, odd_cut, tmp_path, format):
    # The workbook has the same sheets as the text, and openpyxl would take minutes over all of them.
    kb = published if format == "text" else odd_cut
    assert {"dangling_link", "repeated_link", "untidy_text"} <= set(nicheload.check(odd_cut)["check"])
    nicheload.export(kb, tmp_path / TARGETS[format], format)
    back, _ = read_export(tmp_path / TARGETS[format])
    assert kb.changes_to(back) == [] and "Schlutow" in back.about("credit") and "NC" in back.about("licence_text")


def edited_workbook(store, path, edit):
    nicheload.export(store.load(), path)
    book = openpyxl.load_workbook(path)
    edit(book)
    book.save(path)
    return path


def test_an_experts_workbook_comes_back_without_undoing_other_work(store, tmp_path):
    def expert(book):
        book["pin"].append([1, None, "ph_crit", 4.1])
        book["species"].append([None, "Nova planta"])
        book["niche"].append([None, "Nova planta", "pH", 3, "3,5", 5, 6])
        book["member"].append([None, "Luzulo-Fagetum", None, "Nova planta", None, "ja"])
        book["soil"]["D2"] = 2.5

    path = edited_workbook(store, tmp_path / "kb.xlsx", expert)
    store.change(lambda draft: draft.pin(2, "bs_crit", 12), "meanwhile")
    pending = Import(path, store.path)
    assert (
        pending.preview().table()["change"].tolist() == ["added"] * 3 + ["changed", "added"] and len(store.log()) == 2
    )
    kb = pending.apply("handed back").after
    assert kb.get("pin", 2, "bs_crit") and kb.get("soil", 1)[-2:] == ("edited", "kb.xlsx")
    assert max(kb.species) in kb.constant_species(1) and kb.get("niche", max(kb.species), "pH").optmin == 3.5


@pytest.mark.parametrize(
    ("sheet", "cell", "value", "message"),
    [
        ("niche", "D2", "much", "sheet 'niche', row 2, column min: 'much'"), ("niche", "D2", 99, "not in the order"),
        ("niche", "D2", None, "column min: is empty"),
        ("member", "D2", "Picea abies", "is not the id of 'Picea abies'"),
        ("species", "A3", 1, "row 3: repeats"), ("about", "B3", None, "licence and credit must stay"),
        ("niche", "D1", "minimum", "needs exactly one column min"),
    ],
)  # fmt: skip
def test_a_faulty_workbook_changes_nothing(store, tmp_path, sheet, cell, value, message):
    path = edited_workbook(store, tmp_path / "kb.xlsx", lambda book: book[sheet].__setitem__(cell, value))
    with pytest.raises(NicheloadError, match=message):
        Import(path, store.path).apply()
    assert len(store.log()) == 1


def test_a_workbook_does_not_overwrite_a_newer_edit(store, tmp_path):
    path = edited_workbook(store, tmp_path / "kb.xlsx", lambda book: book["soil"].__setitem__("D2", 2.5))
    store.change(lambda draft: draft.set_soil(1, c_org_kg_m2=3), "meanwhile")
    with pytest.raises(Conflict, match="c_org_kg_m2 1.5, and is c_org_kg_m2 3 here and c_org_kg_m2 2.5 there"):
        Import(path, store.path).apply()


def test_a_release_zip_with_shuffled_columns(release, tmp_path):
    plain = read_bern(release, "trial")
    links = release / "link_plantspecies_to_community.tsv"
    links.write_text(
        "".join("\t".join(line.split("\t")[::-1]) + "\n" for line in links.read_text("utf-8").splitlines()), "utf-8"
    )
    with zipfile.ZipFile(tmp_path / "release.zip", "w") as archive:
        for path in release.iterdir():
            archive.write(path, f"BERN-2026/BERNdata/{path.name}")
    assert read_bern(tmp_path / "release.zip", "trial").fingerprint == plain.fingerprint
    with zipfile.ZipFile(tmp_path / "release.zip", "a") as archive:
        archive.writestr("../outside.tsv", "x")
    with pytest.raises(NicheloadError, match="points outside the archive"):
        read_bern(tmp_path / "release.zip")


def test_a_failed_import_leaves_everything_as_it_was(release, store, tmp_path):
    species = release / "plant-species.tsv"
    good = species.read_text("utf-8")
    species.write_text(good.replace("Abies alba\t2.8", 'Abies alba\t"2.8'), "utf-8")
    before = store.path.read_bytes()
    for target in (store.path, tmp_path / "new.sqlite"):
        with pytest.raises(NicheloadError, match="plant-species.tsv, row 2: a quote"):
            import_bern(release, target)
    assert store.path.read_bytes() == before and not (tmp_path / "new.sqlite").exists()
    species.write_text(good, "utf-8")
    own = store.change(lambda draft: draft.pin(1, "ph_crit", 4), "own work").after
    with pytest.raises(NicheloadError, match="revisions of its own"):
        import_bern(release, store.path)
    import_bern(release, store.path, replace=True)
    assert store.revert(3).after.fingerprint == own.fingerprint


def test_check_finds_each_known_defect_of_bern_5_3(published, bern):
    assert published.fingerprint == "4d08159fc9d768bfe99aadc53c7cbea2f8073f9f111917f60bd777b6f96d03e9"
    found = nicheload.check(published)
    counts = found["check"].value_counts()
    assert found.iloc[0][["subject", "message"]].tolist() == ["CI_min", "is a copy of WI_min for 3600 of 3600 species"]
    names = ["unordered_corners", "exists_nowhere", "impossible_at_centre", "repeated_link", "garbled_dominance"]
    assert counts[names].tolist() == [718, 384, 470, 40, 3]
    errors = found[found["severity"] == "error"]
    assert sorted(errors.loc[errors["check"] == "out_of_range", "species_id"]) == [3604, 3606, 4082]
    assert (errors["check"] == "dangling_link").sum() == 9
    text = " ".join(found["subject"] + found["message"])
    # The rows that seem to have an extra field are those with a tab inside quotes.
    assert all(part in text for part in ("natural grasland", "tab or line break", "2.0015e+06"))
    repaired = nicheload.check(bern)["check"].value_counts()
    assert repaired["impossible_at_centre"] == 25 and not {"copied_column", "exists_nowhere"} & set(repaired.index)


def test_fixing_bern_is_one_revertible_change(cli, shared, tmp_path, published):
    path = tmp_path / "b.sqlite"
    said = cli("kb", "import-bern", shared / "bern/5.3", "--kb", path, "--as-published", expect=0)
    assert "commercial licence" in said.out and "copy of WI_min" in said.out and "Repaired" not in said.out
    cli("kb", "check", "--kb", path, "--fix", expect=1)
    store = Store(path)
    assert len(store.log()) == 2 and not nicheload.check(store.load())["safe"].any()
    assert store.revert(2).after.fingerprint == published.fingerprint


def test_bern_5_1_imports_runs_and_differs(shared, tmp_path, bern):
    old, repairs = import_bern(
        shutil.make_archive(tmp_path / "5.1", "zip", shared / "bern/5.1"), tmp_path / "old.sqlite"
    )
    assert old.fingerprint == "8511207e596fe254de46effd614b520a0201fc2e30b4891ca8350fe89b2c3229"
    assert repairs == [] and [factor.name for factor in old.factors][-1] == "PAR"
    assert old.species[100].name == "Paris quadrifolia" and "Lathyrus pratensis shares the id 100" in str(
        old.rows("remark")
    )
    assert all(old.rows_by("record", "kind")[kind] for kind in ("soil", "climate", "humus", "exposition", "region"))
    assert nicheload.assess(site(), kb=old)["cl_nut_n_kg"][0] > 0
    assert (
        nicheload.assign(site(PAR=4900), kb=old)["possibility"][0]
        == 0
        < nicheload.assign(site(), kb=old)["possibility"][0]
    )
    assert "Lolium perenne / pH" in set(nicheload.difference(old, bern)["what"])
