from pathlib import Path

import openpyxl
import pytest

import nicheload
from nicheload.errors import NicheloadError
from nicheload_db import Store
from nicheload_db.importing import Import
from nicheload_db.merging import OpenConflicts
from nicheload_db.store import Signature
from tests.db.copies import by_names, copy_of, merge, small_starter

TARGETS = {"xlsx": "kb.xlsx", "text": "text", "bern": "bern"}


@pytest.fixture
def team(tmp_path):
    """Anna and Ben share one edit. Each has then pinned a limit and added a species under the same id."""
    anna = Store.create(tmp_path / "anna.sqlite", [(small_starter(), Signature("a cut", action="init"))])
    anna.change(lambda draft: draft.pin(1, "cn_crit", 20), "shared", "Anna")
    ben = copy_of(anna, "ben")
    for store, name, number in ((anna, "Anna", 1), (ben, "Ben", 2)):
        store.change(lambda draft, at=number: draft.pin(at, "ph_crit", 4.4), f"pin of {name}", name)
        store.change(lambda draft, n=name: draft.link(1, draft.add_species(f"Nova {n.lower()}")), "new", name)
    return anna, ben


def exported(store, format="text", history=True):
    target = store.path.with_name(TARGETS[format])
    nicheload.export(store.load(), target, format)
    if not history:
        (target / "nicheload-history.json").unlink()
    return target


@pytest.mark.parametrize("format", TARGETS)
def test_a_colleagues_export_merges_as_their_file_would(team, format):
    anna, ben = team
    expected = merge(copy_of(anna, "twin"), ben).after
    assert Import(exported(ben, format), anna.path).apply(author="Anna").after.fingerprint == expected.fingerprint
    assert anna.log()[["author", "reason"]][1:3].to_numpy().tolist() == [["Ben", "new"], ["Ben", "pin of Ben"]]
    assert merge(anna, ben).revision is None and Import(exported(ben, format), anna.path).apply().revision is None


def test_what_was_typed_into_a_colleagues_workbook_comes_too(team):
    anna, ben = team
    book = openpyxl.load_workbook(path := exported(ben, "xlsx"))
    book["pin"].append([2, None, "bs_crit", 12])
    book.save(path)
    kb = Import(path, anna.path).apply(author="Anna").after
    assert len(kb.rows("pin")) == 4 and kb.get("pin", 2, "bs_crit").source == "kb.xlsx"
    assert anna.log()["author"][:4].tolist() == ["Anna", "unknown", "Ben", "Ben"]


def test_an_export_without_history_undoes_nothing_and_credits_nobody(team):
    anna, ben = team
    expected = by_names(merge(copy_of(anna, "twin"), ben).after)
    ben.change(lambda draft: draft.pin(1, "ph_crit", 5), "disputed", "Ben")
    pending = Import(exported(ben, history=False), anna.path)
    assert "compared with revision 2" in pending.pending.plan.notes[0]
    with pytest.raises(OpenConflicts, match="was absent, and is 4.4 here and 5 there"):
        pending.apply()
    found = by_names(pending.apply(author="Anna", prefer="ours").after)
    assert {row[:-1] for row in found} == {row[:-1] for row in expected}
    assert anna.log()["author"][:2].tolist() == ["Anna", "unknown"]


def test_a_file_that_was_made_from_an_export_merges_back(team, tmp_path):
    anna, _ = team
    Import(exported(anna), tmp_path / "cleo.sqlite").apply()
    cleo = Store(tmp_path / "cleo.sqlite")
    anna.change(lambda draft: draft.pin(1, "bs_crit", 11), "later", "Anna")
    cleo.change(lambda draft: draft.pin(1, "ph_crit", 4.6), "better", "Cleo")
    assert merge(anna, cleo) and merge(cleo, anna) and by_names(anna.load()) == by_names(cleo.load())
    assert [anna.load().get("pin", 1, limit).value for limit in ("ph_crit", "bs_crit")] == ["4.6", "11"]


def test_an_unrelated_export_lists_the_edits_that_would_be_lost(team):
    anna, _ = team
    pending = Import(Path(__file__).parents[1] / "release/0.2.0/export-text", anna.path)
    assert pending.is_foreign and pending.lost_edits()["reason"].tolist() == ["new", "pin of Anna", "shared"]


@pytest.mark.parametrize(("old", "new"), [('"pin",null', '"pin",[]'), ("[3,", "[5,"), ("\n]", ""), ('"4.4"', "4.4")])
def test_a_damaged_history_is_refused(team, old, new):
    anna, ben = team
    path = exported(ben) / "nicheload-history.json"
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(NicheloadError, match="its history is damaged"):
        Import(path.parent, anna.path)
