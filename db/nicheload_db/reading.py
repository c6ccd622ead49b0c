"""Open a knowledge base file and read any revision of it. This needs sqlite3 alone, to start quickly."""

import json
import os
import re
import sqlite3
import weakref
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from nicheload.errors import NicheloadError
from nicheload.io.files import guards
from nicheload.kb.lazy_tables import LazyTables
from nicheload.kb.rows import TABLES, Change
from nicheload.kb.state import KnowledgeBase
from nicheload_db import fingerprint
from nicheload_db.connection import APPLICATION_ID, connect, is_writable, plain_errors, schema_versions
from nicheload_db.connection import MIGRATIONS as MIGRATIONS

_OTHER_TABLES = ("alembic_version", "revision", "row_change", "merge_record", "fingerprint")


def make_ready(path: Path) -> None:
    """Refuse, untouched, a file that is no knowledge base or is too new. Migrate an older one if it is writable."""
    found = schema_of(path)
    if found != schema_versions()[-1] and is_writable(path):
        from nicheload_db.migration import upgrade

        upgrade(path, found)


@contextmanager
def reader(path: Path) -> Iterator[sqlite3.Connection]:
    """A transaction for reading. A file that still has an older schema is read through an upgraded copy."""
    with plain_errors(path):
        with closing(connect(path)) as connection:
            connection.execute("BEGIN")
            if _version(connection) == schema_versions()[-1]:
                yield connection
                return
        schema_of(path)
        from nicheload_db.migration import upgraded_copy

        with closing(upgraded_copy(path)) as connection:
            yield connection


def _version(connection: sqlite3.Connection) -> str:
    return connection.execute("SELECT max(version_num) FROM alembic_version").fetchone()[0]


def schema_of(path: Path) -> str:
    if not path.exists():
        raise NicheloadError("{0}: no such knowledge base; make one with kb init or kb import-bern", path)
    with guards.existing_file(path).open("rb") as stream:
        header = stream.read(72)
    if not header.startswith(b"SQLite format 3\0") or int.from_bytes(header[68:72]) != APPLICATION_ID:
        raise NicheloadError("{0}: is not a nicheload knowledge base", path)
    with plain_errors(path), closing(connect(path)) as connection:
        views = {name for (name,) in connection.execute("SELECT lower(name) FROM sqlite_master WHERE type = 'view'")}
        # A view in place of one of our tables could compute for ever.
        if views & {*TABLES, *_OTHER_TABLES}:
            raise NicheloadError("{0}: is not a nicheload knowledge base", path)
        found = _version(connection)
    if found not in schema_versions():
        raise NicheloadError("{0}: has the newer schema {1}; upgrade nicheload to open it", path, found)
    return found


def changes_between(
    connection: sqlite3.Connection, after: int, up_to: int, tables: Collection[str] = tuple(TABLES)
) -> list[tuple[int, Change]]:
    """The changes of the revisions after `after`, each with its revision, oldest first."""
    query = (
        'SELECT revision_id, table_name, "before", "after" FROM row_change WHERE revision_id > ? AND revision_id <= ? '
        f"AND table_name IN ({', '.join('?' * len(tables))}) ORDER BY revision_id, position"
    )
    return [
        (revision, Change(table, stored_row(table, old), stored_row(table, new)))
        for revision, table, old, new in connection.execute(query, (after, up_to, *tables))
    ]


def stored_row(table: str, text: str | None) -> Any:
    return text and TABLES[table][0](**json.loads(text))


def read_state(connection: sqlite3.Connection, path: Path, only: Collection[str] = tuple(TABLES)) -> KnowledgeBase:
    """Call this inside a transaction, so that all tables are of one revision."""
    return KnowledgeBase({table: _read_table(connection, table) for table in only}, _latest(connection), str(path))


def _read_table(connection: sqlite3.Connection, table: str) -> dict[Any, Any]:
    kind, key_length = TABLES[table]
    columns = ", ".join(f'"{table}"."{field}"' for field in kind._fields)
    rows = connection.execute(f'SELECT {columns} FROM "{table}"')
    return {row[:key_length]: tuple.__new__(kind, row) for row in rows}


def _select(connection: sqlite3.Connection, table: str, fields: Sequence[str], among: Mapping[str, Any]) -> list[Any]:
    def named(names: Iterable[str]) -> str:
        return ", ".join(f'"{table}"."{name}"' for name in names)

    kind, key_length = TABLES[table]
    where = " AND ".join(f"{named([field])} IN ({', '.join('?' * len(among[field]))})" for field in among) or "1"
    query = f'SELECT {named(fields)} FROM "{table}" WHERE {where} ORDER BY {named(kind._fields[:key_length])}'
    return connection.execute(query, [value for values in among.values() for value in values]).fetchall()


def _latest(connection: sqlite3.Connection) -> int:
    return connection.execute("SELECT max(id) FROM revision").fetchone()[0]


def _read_on_demand(connection: sqlite3.Connection, path: Path) -> KnowledgeBase:
    """The newest state. Its tables come from a copy in memory, so a later edit of the file cannot mix revisions."""
    copy = sqlite3.connect(":memory:", check_same_thread=False)
    connection.backup(copy)
    copy.execute("PRAGMA trusted_schema = OFF")

    def read(table: str) -> dict[Any, Any]:
        with plain_errors(path):
            return _read_table(copy, table)

    def select(table: str, fields: Sequence[str], among: Mapping[str, Any]) -> list[Any]:
        with plain_errors(path):
            return _select(copy, table, fields, among)

    tables = LazyTables(TABLES, read, select)
    weakref.finalize(tables, copy.close)
    kb = KnowledgeBase(tables, _latest(copy), str(path))
    if stored := fingerprint.kept(connection, kb.revision):
        kb.fingerprint = stored
    return kb


def rewound(connection: sqlite3.Connection, kb: KnowledgeBase, revision: int | None) -> KnowledgeBase:
    latest = kb.revision or 0
    if revision is None or revision == latest:
        return kb
    if not 1 <= revision <= latest:
        raise NicheloadError("{0}: has revisions 1 to {1}, not {2}", kb.location, latest, revision)
    later = changes_between(connection, revision, latest)
    return kb.changed((change.undone() for _, change in reversed(later)), revision)


def split_revision(location: str | os.PathLike[str]) -> tuple[Path, int | None]:
    """`FILE@3` names revision 3, unless a file has that very name."""
    found = re.fullmatch(r"(.+)@(\d+)", str(location))
    return (Path(found[1]), int(found[2])) if found and not Path(location).exists() else (Path(location), None)


def load(location: str | os.PathLike[str], revision: int | None = None) -> KnowledgeBase:
    path, named = split_revision(location)
    make_ready(path)
    with reader(path) as connection:
        return rewound(connection, _read_on_demand(connection, path), named if revision is None else revision)
