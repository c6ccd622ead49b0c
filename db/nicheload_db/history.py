"""The revisions of a file in words. Only those asked for are read, so a long history stays quick."""

import sqlite3
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from nicheload.curation.differences import NAMED_ROWS, change_table, counted, describe
from nicheload.curation.merging.history import Record, undone
from nicheload.kb import rows
from nicheload.kb.state import KnowledgeBase
from nicheload_db.lineage import records
from nicheload_db.reading import changes_between, stored_row

# It stands before the action of an edit that came with a merge.
MERGED = "merged"
_COLUMNS = ["revision", "time", "author", "action", "reason", "source", "changes"]


def revision_numbers(connection: sqlite3.Connection, about: rows.Species | rows.Community | None) -> Sequence[int]:
    """Newest first."""
    if about is None:
        return range(connection.execute("SELECT max(id) FROM revision").fetchone()[0] or 0, 0, -1)
    table = rows.TABLE_OF[type(about)]
    query = (
        'SELECT DISTINCT revision_id FROM row_change WHERE json_extract(coalesce("after", "before"), '
        "CASE table_name WHEN ? THEN '$.id' ELSE ? END) = ? AND revision_id BETWEEN ? AND ?"
    )
    found = set()
    for first, last, number in _ids_over_time(connection, table, about.id):
        found |= {row[0] for row in connection.execute(query, (table, f"$.{table}_id", number, first, last))}
        merges = records(connection, first, last, ["touched"]).items()
        found |= {at for at, record in merges if any([table, number] in ids for ids in record.touched.values())}
    return sorted(found, reverse=True)


def renumberings(connection: sqlite3.Connection) -> dict[int, list[Any]]:
    """Per update that still holds and has changed ids, oldest first: the [table, old id, new id] of these entries."""
    actions = connection.execute("SELECT id, action FROM revision ORDER BY id").fetchall()
    found, gone = records(connection, 1, len(actions), ["renumbered"]), undone(actions)
    return {at: found[at].renumbered for at in sorted(found) if found[at].renumbered and at not in gone}


def _ids_over_time(connection: sqlite3.Connection, table: str, number: int) -> Iterator[tuple[int, int, int]]:
    """Spans of revisions, the newest first, each with the id that an entry had in it."""
    last = connection.execute("SELECT max(id) FROM revision").fetchone()[0]
    for update, moves in reversed(renumberings(connection).items()):
        yield update, last, number
        last, earlier = update - 1, [old for kind, old, new in moves if (kind, new) == (table, number)]
        if not earlier and any((kind, old) == (table, number) for kind, old, _ in moves):
            # The release has brought this entry, under an id that meant another one before.
            return
        number = earlier[0] if earlier else number
    yield 1, last, number


def _names_at(connection: sqlite3.Connection, kb: KnowledgeBase, revision: int) -> KnowledgeBase:
    """Only the tables that give names are rewound."""
    later = changes_between(connection, revision, kb.revision or 0, list(rows.ID_TARGETS.values()))
    return kb.changed(change.undone() for _, change in reversed(later))


def entries(
    connection: sqlite3.Connection,
    kb: KnowledgeBase,
    numbers: Sequence[int],
    about: rows.Species | rows.Community | None = None,
) -> pd.DataFrame:
    """One row for each of these revisions, newest first. Below a merge stand the edits that it brought.

    With `about`, these are only the edits of this species or community.
    """
    span, wanted = (min(numbers, default=0), max(numbers, default=0)), set(numbers)
    counts: dict[int, dict[str, int]] = defaultdict(dict)
    for number, table, count in connection.execute(
        "SELECT revision_id, table_name, count(*) FROM row_change WHERE revision_id BETWEEN ? AND ? "
        "GROUP BY revision_id, table_name ORDER BY revision_id, min(position)",
        span,
    ):
        counts[number][table] = count
    # An id may have meant another entry before an update.
    epochs = {update: _names_at(connection, kb, update - 1) for update in renumberings(connection) if update > span[0]}
    named = defaultdict(list)
    for number, table, text in connection.execute(
        'SELECT revision_id, table_name, coalesce("after", "before") FROM row_change '
        "WHERE revision_id BETWEEN ? AND ? AND position < ? ORDER BY revision_id, position",
        (*span, NAMED_ROWS),
    ):
        if number in wanted and sum(counts[number].values()) <= NAMED_ROWS:
            names = next((state for update, state in epochs.items() if number < update), kb)
            named[number].append(describe(names, table, stored_row(table, text)))

    merges = records(connection, *span, parts=("edits", "decisions", *(["touched"] if about else [])))
    listed = connection.execute(
        "SELECT id, time, author, action, reason, source FROM revision WHERE id BETWEEN ? AND ? ORDER BY id DESC", span
    )
    of_entry = rows.TABLE_OF[type(about)] if about else ""
    ids = list(_ids_over_time(connection, of_entry, about.id)) if about else []
    found = []
    for number, *signature in (row for row in listed if row[0] in wanted):
        record = merges.get(number, Record())
        summary = "; ".join(filter(None, [*(named[number] or [counted(counts[number])]), _decided(record)]))
        found.append((number, *signature, summary))
        for edit in sorted(record.edits, key=lambda edit: edit.time)[::-1]:
            touched = record.touched.get(edit.uid, ())
            is_about = any([of_entry, at] in touched for first, last, at in ids if first <= number <= last)
            if edit.summary and (about is None or is_about):
                found.append(
                    (number, edit.time, edit.author, f"{MERGED} {edit.action}", edit.reason, edit.source, edit.summary)
                )
    return pd.DataFrame(found, columns=_COLUMNS)


def _decided(record: Record) -> str:
    conflicts = sum(decision.is_conflict for decision in record.decisions)
    counts = {"conflicts settled": conflicts, "changes rejected": len(record.decisions) - conflicts}
    return "; ".join(f"{words}: {count}" for words, count in counts.items() if count)


def changes_of(connection: sqlite3.Connection, kb: KnowledgeBase, revision: int) -> pd.DataFrame:
    """What one revision changed, under the names of that time."""
    after = _names_at(connection, kb, revision)
    changes = [change for _, change in changes_between(connection, revision - 1, revision)]
    return change_table(after.changed(change.undone() for change in changes), after, changes)
