import pytest

import nicheload
from nicheload.curation.draft import Draft
from nicheload.errors import NicheloadError, NicheloadWarning
from nicheload.kb.rows import EIVE_SOURCE, MODEL_LABELLED, Change, Niche, Species, corners_of
from nicheload.kb.state import KnowledgeBase
from nicheload_db import Store
from nicheload_db.importing import import_bern
from nicheload_db.merging import Merge
from nicheload_db.store import Signature
from nicheload_db.updating import Update
from tests.db.copies import by_names, copy_of, merge, small_starter

FIR, SPRUCE, BEECH = "Abies alba", "Picea abies", "Fagus sylvatica"


def written(kb, folder):
    nicheload.export(kb, folder, "bern")
    (folder / "nicheload-extras.json").unlink()
    return folder


def renumbered(kb, table, ids):
    def moved(name, row):
        field = "id" if name == table else f"{table}_id"
        number = getattr(row, field, None)
        return row._replace(**{field: ids[number]}) if number in ids else row

    return KnowledgeBase.of(moved(name, row) for name in kb.tables for row in kb.rows(name))


@pytest.fixture(scope="module")
def releases(tmp_path_factory):
    """The second swaps the ids of two communities, renames fir, drops spruce, adds two species and moves beech."""
    folder, draft = tmp_path_factory.mktemp("releases"), Draft(small_starter())
    first = written(draft.kb, folder / "1.0")
    draft.rename_species(FIR, "Abies pectinata")
    for name in ("Nova alba", "Nova rubra"):
        draft.add_species(name, {"pH": [3, 4, 5, 6]})
    draft.remove_species(SPRUCE, unlink=True)
    draft.set_niche(BEECH, "pH", [3, 3.4, 8, 8.7])
    return first, written(renumbered(draft.kb, "community", {1: 2, 2: 1}), folder / "2.0")


@pytest.fixture
def own(releases, tmp_path):
    import_bern(releases[0], tmp_path / "own.sqlite")
    return Store(tmp_path / "own.sqlite")


@pytest.fixture(scope="module")
def fresh(releases):
    return import_bern(releases[1], releases[1].with_name("fresh.sqlite"))[0]


def niche(kb, name):
    return kb.get("niche", kb.rows_by("species", "name")[name][0].id, "pH")


def test_without_edits_it_equals_a_fresh_import_and_is_one_step(own, releases, fresh):
    assert Update(releases[1], own.path).apply().after.fingerprint == fresh.fingerprint
    assert Update(releases[1], own.path).apply().revision is None
    assert own.revert(2).after.fingerprint == own.load(1).fingerprint
    assert Update(releases[1], own.path).apply().after.fingerprint == fresh.fingerprint


def test_edits_follow_renamed_and_renumbered_entries(own, releases, fresh):
    own.change(lambda draft: draft.pin("Luzulo-Fagetum", "ph_crit", 4.4), "agreed")
    own.change(lambda draft: draft.set_niche(FIR, "pH", [3, 4, 7, 8]), "survey")
    own.change(lambda draft: draft.add_community("Novetum", [FIR, draft.add_species("Nova nigra")]), "own")
    update = Update(releases[1], own.path)
    outcome = update.apply()
    kb = outcome.after
    assert kb.communities[2].name == "Luzulo-Fagetum" and [row[:3] for row in kb.rows("pin")] == [(2, "ph_crit", "4.4")]
    assert corners_of(niche(kb, "Abies pectinata")) == (3, 4, 7, 8)
    assert [kb.species[number].name for number in kb.constant_species(3)] == ["Abies pectinata", "Nova nigra"]
    assert len(fresh.changes_to(kb)) == 6 and update.renumbered(outcome)["new_id"].tolist() == [2, 1]
    assert own.log()["changes"].iloc[-2] == "pin Luzulo-Fagetum / ph_crit"
    assert ["agreed" in own.log(kb.communities[number])["reason"].tolist() for number in (1, 2)] == [False, True]
    assert nicheload.impact(fresh, renumbered(fresh, "community", {1: 2, 2: 1})).empty


@pytest.mark.parametrize(("prefer", "optmin"), [("ours", 3.7), ("theirs", 3.4)])
def test_conflicts_with_the_release_are_settled_once(own, releases, prefer, optmin):
    own.change(lambda draft: draft.set_niche(BEECH, "pH", [2.8, 3.7, 8, 9]), "survey")
    own.change(lambda draft: draft.link(1, SPRUCE, constant=False), "seen there")
    own.change(lambda draft: draft.remove_species(FIR, unlink=True), "not here")
    update = Update(releases[1], own.path)
    assert len(update.conflicts) == 3
    kb = update.apply(prefer=prefer).after
    assert corners_of(niche(kb, BEECH)) == (3, optmin, 8, 9)
    assert niche(kb, BEECH).source.startswith("other values: BERN 2.0")
    names = kb.rows_by("species", "name")
    assert (SPRUCE in names, "Abies pectinata" not in names) == (prefer == "ours",) * 2
    assert "dangling_link" not in set(nicheload.check(kb)["check"])
    assert Update(releases[1], own.path).apply().revision is None


def test_a_species_from_eive_gives_way_to_the_release_and_the_others_stay(own, releases):
    def from_eive(kb, _):
        cited = (MODEL_LABELLED, EIVE_SOURCE)
        rows = [Species(301, "Nova rubra", *cited), Species(302, "Nova nigra", *cited)]
        rows += [Niche(row.id, "pH", 5, 6, 7, 8, *cited) for row in rows]
        return [Change(type(row).__name__.lower(), None, row) for row in rows]

    own.commit(from_eive, Signature("further species", action="import-eive"), False)
    own.change(lambda draft: draft.link(1, "Nova rubra", constant=False), "seen there")
    kb = Update(releases[1], own.path).apply().after
    assert [niche(kb, name).min for name in ("Nova rubra", "Nova nigra")] == [3, 5]
    assert kb.get("member", 2, niche(kb, "Nova rubra").species_id, 0) and kb.eive_species == {303}


def test_copies_merge_once_both_are_updated(own, releases):
    own.change(lambda draft: draft.link(1, draft.add_species("Nova nigra")), "shared", "Anna")
    other = copy_of(own, "other")
    own.change(lambda draft: draft.set_niche(BEECH, "pH", [2.8, 3.7, 8, 8.7]), "survey", "Anna")
    other.change(lambda draft: draft.rename_species("Nova nigra", "Nova atra"), "renamed", "Ben")
    Update(releases[1], own.path).apply(prefer="ours")
    with pytest.raises(NicheloadError, match="builds on another release"):
        Merge(other.path, own.path)
    Update(releases[1], other.path).apply()
    assert merge(own, other) and merge(other, own) and by_names(own.load()) == by_names(other.load())
    assert niche(other.load(), BEECH).optmin == 3.7 and "Nova atra" in own.load().rows_by("species", "name")
    assert ["Anna", "survey"] in other.log()[["author", "reason"]].to_numpy().tolist()


def test_edits_that_clash_with_new_niches_stay_and_are_said(own, releases):
    own.change(
        lambda d: d.add_community("Novetum", [BEECH, d.add_species("Nova", {"pH": [2.6, 2.7, 2.8, 2.9]})]), "own"
    )
    with pytest.warns(NicheloadWarning, match="can exist nowhere, such as Novetum"):
        assert Update(releases[1], own.path).apply().revision == 3


def test_a_safe_fix_of_the_old_release_gives_way_to_the_new_one(own, releases, fresh):
    def fix(kb, _):
        return [Change("niche", niche(kb, BEECH), niche(kb, BEECH)._replace(optmin=3.3, origin="edited"))]

    own.commit(fix, Signature("safe fixes", action="fix"), False)
    update = Update(releases[1], own.path)
    assert update.apply().after.fingerprint == fresh.fingerprint and "run kb check again" in update.plan.notes[0]


def test_a_file_without_a_release_is_refused(store, releases):
    with pytest.raises(NicheloadError, match="was not made by kb import-bern"):
        Update(releases[1], store.path)


def test_the_command_says_what_moves_and_asks_first(cli, own, releases):
    own.change(lambda draft: draft.set_niche(BEECH, "pH", [2.8, 3.7, 8, 8.7]), "survey", "Anna")
    words = ("kb", "import-bern", releases[1], "--kb", own.path)
    cli(*words).refused("--update to keep them")
    cli(*words, "--dry-run").refused("go with --update")
    said = cli(*words, "--update", expect=0)
    assert "release 3, 3.4, 8, 8.7" in said.out and "Anna" in said.out and "another id" in said.out
    assert "--yes applies" in said.err and len(own.log()) == 2
    assert "saved as revision 3" in cli(*words, "--update", "--yes", expect=0).err
    assert niche(own.load(), BEECH).optmin == 3.7


@pytest.mark.filterwarnings("ignore:the factor PAR")
def test_from_bern_5_1_to_5_3_the_edits_stay_and_all_else_is_as_imported(shared, tmp_path, bern):
    def edit(draft):
        draft.set_niche("Lotus uliginosus", "pH", [3.1, 3.3, 6.7, 7])
        draft.pin(206, "ph_crit", 4.4)
        draft.add_community("Novetum", ["Lathyrus pratensis", "Seseli libanotis"])

    import_bern(shared / "bern/5.1", tmp_path / "own.sqlite")
    Store(tmp_path / "own.sqlite").change(edit, "own", force=True)
    kb = Update(shared / "bern/5.3", tmp_path / "own.sqlite").apply(prefer="ours").after
    assert [(change.table, *change.after[:2]) for change in bern.changes_to(kb)] == [
        ("niche", 2, "pH"),
        ("community", 7046, "Novetum"),
        ("member", 7046, 99),
        ("member", 7046, 1240),
        ("pin", 2006, "ph_crit"),
    ]
    assert kb.species[2].name == "Lotus pedunculatus" and corners_of(kb.get("niche", 2, "pH")) == (3.1, 3.3, 6.2, 7)
