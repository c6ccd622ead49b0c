import pickle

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
