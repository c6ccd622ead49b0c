"""The revisions of a file in words. Only those asked for are read, so a long history stays quick."""

import sqlite3
from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from nicheload.curation.differences import change_table, describe
from nicheload.kb import rows
from nicheload.kb.state import KnowledgeBase
from nicheload_db.reading import changes_between, stored_row

_COLUMNS = ["revision", "time", "author", "action", "reason", "source", "changes"]
# A revision with more changed rows than this is summed up by table.
_NAMED_ROWS = 2


def revision_numbers(connection: sqlite3.Connection, about: rows.Species | rows.Community | None) -> Sequence[int]:
    """Newest first."""
    if about is None:
        return range(connection.execute("SELECT max(id) FROM revision").fetchone()[0] or 0, 0, -1)
    table = rows.TABLE_OF[type(about)]
    query = (
        'SELECT DISTINCT revision_id FROM row_change WHERE json_extract(coalesce("after", "before"), '
        "CASE table_name WHEN ? THEN '$.id' ELSE ? END) = ? ORDER BY revision_id DESC"
    )
    return [number for (number,) in connection.execute(query, (table, f"$.{table}_id", about.id))]


def entries(connection: sqlite3.Connection, kb: KnowledgeBase, numbers: Sequence[int]) -> pd.DataFrame:
    """One row for each of these revisions, newest first."""
    span, wanted = (min(numbers, default=0), max(numbers, default=0)), set(numbers)
    counts: dict[int, dict[str, int]] = defaultdict(dict)
    for number, table, count in connection.execute(
        "SELECT revision_id, table_name, count(*) FROM row_change WHERE revision_id BETWEEN ? AND ? "
        "GROUP BY revision_id, table_name ORDER BY revision_id, min(position)",
        span,
    ):
        counts[number][table] = count
    named = defaultdict(list)
    for number, table, text in connection.execute(
        'SELECT revision_id, table_name, coalesce("after", "before") FROM row_change '
        "WHERE revision_id BETWEEN ? AND ? AND position < ? ORDER BY revision_id, position",
        (*span, _NAMED_ROWS),
    ):
        if number in wanted and sum(counts[number].values()) <= _NAMED_ROWS:
            named[number].append(describe(kb, table, stored_row(table, text)))

    def summary(number: int) -> str:
        return "; ".join(named[number]) or ", ".join(f"{count} {table}" for table, count in counts[number].items())

    listed = connection.execute(
        "SELECT id, time, author, action, reason, source FROM revision WHERE id BETWEEN ? AND ? ORDER BY id DESC", span
    )
    return pd.DataFrame([(*row, summary(row[0])) for row in listed if row[0] in wanted], columns=_COLUMNS)


def changes_of(connection: sqlite3.Connection, kb: KnowledgeBase, revision: int) -> pd.DataFrame:
    """What one revision changed, under the names of that time. Only the tables that give names are rewound."""
    later = changes_between(connection, revision, kb.revision or 0, list(rows.ID_TARGETS.values()))
    after = kb.changed(change.undone() for _, change in reversed(later))
    changes = [change for _, change in changes_between(connection, revision - 1, revision)]
    return change_table(after.changed(change.undone() for change in changes), after, changes)
