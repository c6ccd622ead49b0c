import pickle
import sqlite3
from contextlib import closing

import pytest

import nicheload
from nicheload_db import Store, reading


def test_a_table_is_read_when_it_is_first_used(tmp_path, monkeypatch):
    store, read, reader = Store.init(tmp_path / "kb.sqlite"), [], reading._read_table
    monkeypatch.setattr(reading, "_read_table", lambda copy, table: read.append(table) or reader(copy, table))
    kb = nicheload.open_kb(store.path)
    assert kb.communities and kb.communities and "community" in read and "synonym" not in read
    assert len(read) == len(set(read))


def test_a_table_that_is_read_late_is_of_the_revision_that_was_opened(tmp_path):
    store = Store.init(tmp_path / "kb.sqlite")
    kb = nicheload.open_kb(store.path)
    store.change(lambda draft: draft.add_synonym("Calluna vulgaris", "Erica vulgaris"), "an old name")
    assert not kb.changes_to(store.load(1)) and kb.changes_to(store.load(2))
    assert not pickle.loads(pickle.dumps(nicheload.open_kb(store.path))).changes_to(store.load(2))


def test_the_stored_fingerprint_spares_reading_the_tables(tmp_path, monkeypatch):
    store = Store.init(tmp_path / "kb.sqlite")
    computed = store.load().fingerprint
    monkeypatch.setattr(reading, "_read_table", None)
    assert nicheload.open_kb(store.path).fingerprint == computed


@pytest.mark.parametrize(
    "script",
    [
        "UPDATE niche SET max = max + 1 WHERE species_id = 1",
        "DELETE FROM member",
        "INSERT INTO reference VALUES ('a book')",
        "CREATE TABLE few AS SELECT * FROM niche LIMIT 9; DROP TABLE niche; ALTER TABLE few RENAME TO niche",
    ],
)
def test_the_fingerprint_does_not_outlive_an_edit_by_another_program(tmp_path, script):
    path = Store.init(tmp_path / "kb.sqlite").path
    before = nicheload.open_kb(path).fingerprint
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)
    assert before != nicheload.open_kb(path).fingerprint == Store(path).load().fingerprint


@pytest.mark.parametrize(
    ("table", "fields", "among"),
    [
        ("record", ("community_id", "text"), {"kind": ["soil"]}),
        ("member", ("species_id", "community_id", "dominance"), {"species_id": {1, 5, 9}, "constant": [1]}),
        ("niche", ("species_id", "factor", "optmin"), {}),
        ("niche", ("species_id", "factor"), {"origin": []}),
    ],
)
def test_part_of_a_table_is_selected_without_reading_the_table(store, monkeypatch, table, fields, among):
    expected = store.load().select(table, fields, **among)
    monkeypatch.setattr(reading, "_read_table", None)
    assert nicheload.open_kb(store.path).select(table, fields, **among) == expected
    assert bool(expected) == all(among.values())


def stored_fingerprint(path):
    return vars(nicheload.open_kb(path)).get("fingerprint")


def test_an_edit_stores_the_fingerprint_and_a_series_of_edits_does_so_at_its_end(store):
    first = store.change(lambda draft: draft.add_synonym("Calluna vulgaris", "Erica vulgaris"), "an old name")
    assert stored_fingerprint(store.path) == first.after.fingerprint
    second = store.change(lambda draft: draft.add_synonym("Calluna vulgaris", "Erica glabra"), "another")
    assert stored_fingerprint(store.path) is None
    store.keep_fingerprint()
    assert stored_fingerprint(store.path) == second.after.fingerprint


def test_a_store_that_missed_an_edit_by_another_program_stores_the_true_fingerprint(store):
    store.load()
    with closing(sqlite3.connect(store.path)) as connection:
        connection.executescript("UPDATE niche SET max = max + 1 WHERE species_id = 1")
    store.change(lambda draft: draft.add_synonym("Calluna vulgaris", "Erica vulgaris"), "an old name")
    assert stored_fingerprint(store.path) == Store(store.path).load().fingerprint


def test_a_repeat_says_that_another_program_has_changed_the_same_revision(cli, example, store):
    cli("assess", "sites.csv", "--profiles", "profiles.csv", "--kb", store.path, "-o", "loads.csv", expect=0)
    with closing(sqlite3.connect(store.path)) as connection:
        connection.executescript("UPDATE niche SET max = max + 1 WHERE species_id = 1")
    assert "revision 1 holds other values than it did" in " ".join(cli("rerun", "loads.csv.run.json").err.split())
