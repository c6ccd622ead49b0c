import pytest

import nicheload
from tests.db.copies import copy_of, small_starter


@pytest.fixture
def theirs(store):
    other = copy_of(store, "ben")
    other.change(lambda draft: draft.pin("Luzulo-Fagetum", "ph_crit", 4.4), "agreed", "Ben")
    return other


def test_a_merge_is_shown_with_its_author_and_its_limits_before_it_is_saved(cli, store, theirs):
    words = ("kb", "merge", theirs.path, "--kb", store.path)
    said = cli(*words, expect=0)
    assert said.out.startswith("Changes to take in: 1. Conflicts: 0.") and "Ben" in said.out
    assert "Limits that move" in said.out and "--yes applies" in said.err
    assert "dry run" in cli(*words, "--yes", "--dry-run", expect=0).err and len(store.log()) == 1
    assert "saved as revision 2" in cli(*words, "--yes", expect=0).err
    assert "nothing to change" in cli(*words, "--yes", expect=0).err


def test_an_open_conflict_is_shown_and_nothing_is_saved(cli, store, theirs):
    store.change(lambda draft: draft.pin("Luzulo-Fagetum", "ph_crit", 4), "our view", "Anna")
    words = ("kb", "merge", theirs.path, "--kb", store.path, "--yes")
    (said := cli(*words)).refused("--prefer ours")
    assert all(part in said.out for part in ("base    absent", "ours    4   (Anna", "theirs  4.4   (Ben"))
    cli(*words, "--prefer", "mine").refused("'mine'")
    assert len(store.log()) == 2 and "theirs holds" in cli(*words, "--prefer", "theirs", expect=0).out
    assert store.load().rows("pin")[0].value == "4.4"


def test_an_unrelated_export_names_the_edits_that_it_would_replace(cli, theirs, tmp_path):
    nicheload.export(small_starter(), tmp_path / "other")
    said = cli("kb", "import", tmp_path / "other", "--kb", theirs.path, expect=0)
    assert "agreed" in said.out.split("Edits that would be lost")[1] and len(theirs.log()) == 2
