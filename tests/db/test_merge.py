import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

import nicheload
from nicheload.errors import NicheloadError
from nicheload.kb.rows import Change, has_own_optmin
from nicheload_db import Store
from nicheload_db.merging import Merge, OpenConflicts
from nicheload_db.store import Signature
from tests.db.copies import BEECH, beech, by_names, copy_of, merge, set_beech, small_starter

WOOD = "Luzulo-Fagetum"
RELEASES = Path(__file__).parents[1] / "release"


@pytest.fixture
def ours(tmp_path):
    kb = small_starter()
    imported = [row._replace(origin="imported", source="a book") for row in kb.rows("niche")]
    kb = kb.changed(Change("niche", None, row) for row in imported)
    return Store.create(tmp_path / "ours.sqlite", [(kb, Signature("a cut", action="init"))])


@pytest.fixture
def theirs(ours):
    return copy_of(ours, "theirs")


def test_two_corners_of_one_niche_merge_and_each_edit_keeps_its_author(ours, theirs):
    set_beech(ours, "Anna", max=9)
    set_beech(theirs, "Ben", min=3.05)
    theirs.change(lambda draft: draft.pin(2, "ph_crit", 4.4), "agreed", "Ben")
    before = theirs.path.read_bytes()
    assert merge(ours, theirs, author="Anna").revision == 3 and theirs.path.read_bytes() == before
    assert (beech(ours).min, beech(ours).max) == (3.05, 9)
    assert beech(ours).source == "Anna 2026; Ben 2026; optmin as imported" and not has_own_optmin(beech(ours))
    log, original = ours.log(), theirs.log()
    assert log["action"].tolist() == ["merge", "merged edit", "merged edit", "edit", "init"]
    signature = ["time", "author", "reason", "source", "changes"]
    assert log[signature][1:3].to_numpy().tolist() == original[signature][:2].to_numpy().tolist()
    of_beech = ours.log(ours.load().species[beech(ours).species_id])
    assert of_beech["reason"].tolist() == ["merge of theirs.sqlite", "survey of Ben", "survey of Anna"]


def test_an_optmin_that_either_side_set_still_counts_for_the_limits(ours, theirs):
    set_beech(ours, "Anna", max=9)
    set_beech(theirs, "Ben", optmin=3.9)
    assert merge(ours, theirs) and merge(theirs, ours) and has_own_optmin(beech(ours)) and beech(ours) == beech(theirs)


def test_a_merge_is_undone_in_one_step_and_can_then_be_made_again(ours, theirs):
    set_beech(theirs, "Ben", max=9)
    theirs.change(lambda draft: draft.link(WOOD, draft.add_species("Nova planta")), "new", "Ben")
    merged = merge(ours, theirs).after
    assert merge(ours, theirs).revision is None
    assert ours.revert(2).after.fingerprint == ours.load(1).fingerprint
    assert merge(theirs, ours).changes == []
    assert merge(ours, theirs).after.fingerprint == merged.fingerprint


def test_new_entries_with_one_id_stay_apart_and_a_species_added_twice_becomes_one(ours, theirs):
    def add(names, community):
        def edit(draft):
            draft.add_community(community, [draft.add_species(name, {"pH": [3, 4, 6, 7]}) for name in names])

        return edit

    own = ours.change(add(["Nova alba", "Nova communis"], "Albetum"), "new").after
    theirs.change(add(["Nova communis", "Nova rubra"], "Rubretum"), "new")
    assert Merge(theirs.path, ours.path).plan.notes == [
        "species Nova communis was added on both sides, and becomes one, id 302",
        "species Nova rubra gets the id 303 here; theirs is 302",
        "community Rubretum gets the id 4 here; theirs is 3",
    ]
    kb = merge(ours, theirs).after
    members = {kb.communities[n].name: [kb.species[s].name for s in kb.constant_species(n)] for n in (3, 4)}
    assert members == {"Albetum": ["Nova alba", "Nova communis"], "Rubretum": ["Nova communis", "Nova rubra"]}
    assert all(kb.species[number] == row for number, row in own.species.items())
    merge(theirs, ours)
    assert set(nicheload.difference(kb, theirs.load())["change"]) == {"renumbered"}
    # Their later edits reach the right entry, also under a new name.
    theirs.change(lambda draft: draft.rename_species("Nova rubra", "Nova rosea"), "renamed")
    theirs.change(lambda draft: draft.pin(3, "ph_crit", 5), "agreed")
    kb = merge(ours, theirs).after
    assert kb.species[303].name == "Nova rosea" and [pin.community_id for pin in kb.rows("pin")] == [4]


def test_two_species_lists_under_one_new_name_are_a_conflict(ours, theirs):
    ours.change(lambda draft: draft.add_community("Novetum", [BEECH, "Abies alba"]), "new")
    theirs.change(lambda draft: draft.add_community("Novetum", [BEECH, "Picea abies"]), "new")
    assert len(Merge(theirs.path, ours.path).conflicts) == 2
    assert by_names(merge(ours, theirs, "theirs").after) == by_names(theirs.load())


@pytest.mark.parametrize(("prefer", "kept"), [("ours", 3.7), ("theirs", 3.9)])
def test_a_conflict_shows_three_values_and_is_settled_only_when_asked(ours, theirs, prefer, kept):
    set_beech(ours, "Anna", optmin=3.7)
    set_beech(theirs, "Ben", optmin=3.9, max=9)
    with pytest.raises(
        OpenConflicts, match=r"Fagus sylvatica / pH was 2.8, 3.2, .* 3.7, .* here and 2.8, 3.9"
    ) as refusal:
        merge(ours, theirs)
    assert refusal.value.conflicts["theirs_by"][0].startswith("Ben, 20") and len(ours.log()) == 2
    merge(ours, theirs, prefer)
    assert (beech(ours).optmin, beech(ours).max) == (kept, 9) and ours.decisions_of(3)["kept"].tolist() == [prefer]
    assert merge(ours, theirs).revision is None and merge(theirs, ours) and beech(theirs)[:-2] == beech(ours)[:-2]


def test_a_third_copy_learns_whose_edit_a_decision_kept(ours, theirs):
    third = copy_of(ours, "third")
    set_beech(ours, "Anna", optmin=3.7, min=3)
    set_beech(theirs, "Ben", optmin=3.9)
    assert Merge(theirs.path, ours.path).conflicts["if_theirs"][0] == "3, 3.9, 8, 8.7"
    merge(ours, theirs, "theirs", author="Anna")
    plan = Merge(ours.path, third.path).plan
    assert "decided in: merge of theirs.sqlite" in plan.table(plan.choices(None))["reason"][0]
    kb = merge(third, ours).after
    assert "survey of Ben" in third.log(kb.species[beech(third).species_id])["reason"].tolist()


def test_a_decision_that_changed_no_row_can_be_undone(ours, theirs):
    set_beech(ours, "Anna", optmin=3.7)
    set_beech(theirs, "Ben", optmin=3.9)
    assert merge(ours, theirs, "ours").changes == [] and ours.revert(3).revision == 4
    assert len(Merge(theirs.path, ours.path).conflicts) == 1


def test_corners_that_would_be_out_of_order_are_a_conflict(ours, theirs):
    set_beech(ours, "Anna", min=3.15)
    set_beech(theirs, "Ben", optmin=3)
    assert merge(ours, theirs, "theirs") and beech(ours) == beech(theirs)


@pytest.mark.parametrize("prefer", ["ours", "theirs"])
def test_a_removal_against_a_new_link_is_one_conflict(ours, theirs, prefer):
    ours.change(lambda draft: draft.remove_species("Picea abies", unlink=True), "not native", "Anna")
    theirs.change(lambda draft: draft.link(2, "Picea abies", constant=False), "seen there", "Ben")
    (conflict,) = Merge(theirs.path, ours.path).conflicts.itertuples()
    assert "Picea abies" in conflict.what and conflict.ours == "removed" and "kept, with member" in conflict.theirs
    wanted = by_names({"ours": ours, "theirs": theirs}[prefer].load())
    assert by_names(merge(ours, theirs, prefer).after) == wanted == by_names(merge(theirs, ours).after)


def test_a_rejected_entry_takes_its_links_along_and_is_not_offered_again(ours, theirs):
    def new(draft):
        draft.add_community("Novetum", [BEECH, draft.add_species("Nova planta", {"pH": [3, 4, 6, 7]})])

    theirs.change(new, "new", "Ben")
    pending = Merge(theirs.path, ours.path)
    assert list(map(pending.plan.title, pending.plan.proposals)) == ["community 3 Novetum", "species 301 Nova planta"]
    kb = pending.apply(author="Reviewer", decided={1: "ours"}).after
    assert len(kb.constant_species(3)) == len(kb.members(3)) == 1 and 301 not in kb.species
    assert merge(ours, theirs).revision is None and "changes rejected: 1" in ours.log()["changes"][0]
    back = Merge(ours.path, theirs.path).plan
    assert back.table(back.choices(None))[["change", "author"]].to_numpy().tolist() == [["removed", "Reviewer"]]


def test_the_checks_on_an_edit_hold_for_the_merged_state(ours, theirs):
    ours.change(
        lambda draft: draft.add_community("Novetum", [BEECH, draft.add_species("Nova", {"pH": [7, 7, 7, 8]})]), "new"
    )
    set_beech(theirs, "Ben", optmax=6, max=6.5)
    with pytest.raises(NicheloadError, match="could then exist nowhere.*Novetum"):
        Merge(theirs.path, ours.path).apply()
    assert Merge(theirs.path, ours.path, force=True).apply().revision == 3


def test_nothing_is_saved_over_an_edit_that_came_after_the_preview(ours, theirs):
    set_beech(theirs, "Ben", max=9)
    pending = Merge(theirs.path, ours.path)
    set_beech(ours, "Anna", max=8.8)
    with pytest.raises(NicheloadError, match="edited in the meantime"):
        pending.apply()


def test_files_that_were_started_apart_merge_if_they_started_alike(tmp_path, ours):
    one, other = (Store.init(tmp_path / f"{name}.sqlite", author=name) for name in ("one", "other"))
    set_beech(other, "Ben", max=9)
    assert merge(one, other).after.name == "one" and beech(one).max == 9
    with pytest.raises(NicheloadError, match="no state in common"):
        merge(one, ours)


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
@pytest.mark.filterwarnings("ignore:.*was upgraded")
def test_copies_of_an_earlier_release_merge(tmp_path, release):
    """Ours is the released file as it was three revisions earlier."""
    other, path = (shutil.copy(RELEASES / release / "mine.sqlite", tmp_path / name) for name in ("other", "ours"))
    store, before = Store(path), other.read_bytes()
    store.revert(8, to=True)
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript("DELETE FROM row_change WHERE revision_id > 8; DELETE FROM revision WHERE id > 8")
    store = Store(path)
    store.change(lambda draft: draft.add_species("Nova planta"), "own")
    kb = Merge(other, path).apply().after
    assert other.read_bytes() == before and by_names(nicheload.open_kb(other)) < by_names(kb)
    assert store.log()[1:3][["author", "reason"]].to_numpy().tolist() == [["tester", "later"], ["tester", "Änderung 9"]]


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE row_change SET after = '{\"id\": 1'",
        "UPDATE row_change SET after = replace(after, '9.0', '\"9\"')",
        "INSERT INTO merge_record VALUES (2, 'credits', '[[\"niche\", [1], []]]')",
        "ALTER TABLE pin RENAME TO kept; CREATE VIEW pin AS SELECT * FROM kept",
    ],
)
def test_a_damaged_file_is_refused_in_one_line(ours, theirs, damage):
    set_beech(theirs, "Ben", max=9)
    with closing(sqlite3.connect(theirs.path)) as connection:
        connection.executescript(damage)
    with pytest.raises(NicheloadError, match="theirs.sqlite: (its history is damaged|is not a nicheload)"):
        merge(ours, theirs)


@pytest.mark.slow
def test_a_killed_merge_leaves_the_file_as_it_was(ours, theirs):
    set_beech(theirs, "Ben", max=9)
    script = (
        "import os, sys; from nicheload_db import merging, store\n"
        "write = store._write\n"
        "store._write = lambda connection, *rest: (connection.exec_driver_sql('PRAGMA cache_size = 1'), "
        "write(connection, *rest), os._exit(9))\n"
        "merging.Merge(*sys.argv[1:]).apply()"
    )
    before = ours.load().fingerprint
    assert subprocess.run([sys.executable, "-c", script, theirs.path, ours.path], check=False).returncode == 9
    assert nicheload.open_kb(ours.path).fingerprint == before and len(ours.log()) == 1
    assert merge(ours, theirs).revision == 2
