"""Keep the hash of the content in the file, so that a run need not read every table to record it.

It must not outlive an edit by another program. Triggers drop it when a row changes. A program that replaces a whole
table drops that table's triggers too, so the hash holds only for the layout that it was stored with.
"""

import sqlite3

from nicheload.kb.rows import TABLES
from nicheload.kb.state import KnowledgeBase


def keep(connection: sqlite3.Connection, kb: KnowledgeBase) -> None:
    """Call this inside the transaction in which `kb` is the file's content."""
    connection.execute("DELETE FROM fingerprint")
    triggers = {name for (name,) in connection.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'")}
    if all(f"{table}_{event}" in triggers for table in TABLES for event in ("insert", "update", "delete")):
        connection.execute(
            "INSERT INTO fingerprint VALUES (?, ?, ?)", (kb.fingerprint, kb.revision, _layout(connection))
        )


def kept(connection: sqlite3.Connection, revision: int | None) -> str | None:
    query = "SELECT sha256 FROM fingerprint WHERE revision = ? AND layout = ?"
    found = connection.execute(query, (revision, _layout(connection))).fetchone()
    return found[0] if found else None


def _layout(connection: sqlite3.Connection) -> int:
    """SQLite counts this up at each change of a table's or a trigger's definition."""
    return connection.execute("PRAGMA schema_version").fetchone()[0]
