"""Read a file's history as a merge needs it."""

import hashlib
import json
import sqlite3
from collections import Counter, defaultdict
from collections.abc import Collection
from pathlib import Path
from typing import Any

from nicheload.curation.differences import NAMED_ROWS, counted, summary
from nicheload.curation.merging import stored
from nicheload.curation.merging.history import RELEASE, REPAIR, UPDATE, Edit, History, Record, Revision, last_of
from nicheload.kb.rows import Change
from nicheload.kb.state import KnowledgeBase
from nicheload_db import reading


def records(connection: sqlite3.Connection, first: int, last: int, parts: Collection[str] = ()) -> dict[int, Record]:
    """Those of the revisions from `first` to `last`. With `parts`, only these are read."""
    wanted = parts or vars(Record())
    query = (
        "SELECT revision_id, part, content FROM merge_record WHERE revision_id BETWEEN ? AND ? "
        f"AND part IN ({', '.join('?' * len(wanted))})"
    )
    found: dict[int, dict[str, Any]] = defaultdict(dict)
    for number, part, content in connection.execute(query, (first, last, *wanted)):
        found[number][part] = json.loads(content)
    return {number: stored.record_from(content) for number, content in found.items()}


def read_history(connection: sqlite3.Connection, kb: KnowledgeBase) -> History:
    """The history up to the revision of `kb`. Call this inside a transaction."""
    latest = kb.revision or 0
    query = "SELECT id, time, author, action, reason, source FROM revision WHERE id <= ? ORDER BY id"
    listed = connection.execute(query, [latest]).fetchall()
    with stored.refusing_damage(kb.location):
        actions = [(row[0], row[3]) for row in listed]
        first, baseline = last_of(actions, RELEASE), last_of(actions, RELEASE, UPDATE)
        texts = defaultdict(list)
        query = 'SELECT revision_id, table_name, "before", "after" FROM row_change ORDER BY revision_id, position'
        for number, *change in connection.execute(query):
            texts[number].append(change)
        of_merges, revisions, uid = records(connection, first, latest), [], ""
        for number, *signature in listed:
            # A uid follows from all that came before, so copies of one file give their shared revisions the same.
            content = "\n".join(f"{old}{new}" for _, old, new in texts[number])
            uid = hashlib.sha256(f"{uid}{json.dumps(signature)}{content}".encode()).hexdigest()[:16]
            changes = [_change(*text) for text in texts[number]] if number > baseline else []
            if number >= first:
                edit = stored.typed(Edit, (uid, *signature, _summary(kb, signature[2], texts[number])))
                revisions.append(Revision(number, edit, changes, of_merges.get(number)))
        return History(kb, revisions)


def _summary(kb: KnowledgeBase, action: str, texts: list[Any]) -> str:
    """Each copy takes a release in by itself, so a merge does not list that as an edit."""
    if action in (RELEASE, REPAIR, UPDATE):
        return ""
    if len(texts) > NAMED_ROWS:
        return counted(Counter(table for table, _, _ in texts))
    return str(summary(kb, [_change(*text) for text in texts]))


def _change(table: str, *texts: str | None) -> Change:
    rows = [reading.stored_row(table, text) for text in texts]
    if not any(rows):
        raise ValueError("a change has no row")
    return Change(table, *(row and stored.typed(type(row), row) for row in rows))


def history_of_other(location: str | Path) -> History:
    """Somebody else's file is never changed. One of an older schema is upgraded in a copy."""
    path, revision = reading.split_revision(location)
    reading.schema_of(path)
    with reading.reader(path) as connection, stored.refusing_damage(path):
        return read_history(connection, reading.rewound(connection, reading.read_state(connection, path), revision))


def exported_history(kb: KnowledgeBase) -> str:
    """The history that travels with an export. It is empty if the content is not that of a file's revision."""
    path = Path(kb.location)
    if (
        not (kb.location and kb.revision and path.is_file())
        or reading.load(path, kb.revision).fingerprint != kb.fingerprint
    ):
        return ""
    with reading.reader(path) as connection:
        return stored.history_text(read_history(connection, kb).revisions)
