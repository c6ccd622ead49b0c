"""Bring a file to the current schema, in one transaction and after a backup."""

import filecmp
import itertools
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import lru_cache
from pathlib import Path

from sqlalchemy import Connection, Engine, NullPool, create_engine

from nicheload.errors import warn
from nicheload.io.files.atomic import staged
from nicheload_db import connection as files


@lru_cache(maxsize=8)
def _engine(path: Path) -> Engine:
    """Kept for the statements that it has compiled. It holds no connection open."""
    return create_engine("sqlite://", creator=lambda: files.connect(path), poolclass=NullPool)


@contextmanager
def transaction(path: Path, foreign_keys: bool = True) -> Iterator[Connection]:
    """Takes the write lock at once, so that a second writer waits and then sees this one's result."""
    with files.plain_errors(path), _engine(path).connect() as connection:
        connection.exec_driver_sql(f"PRAGMA foreign_keys = {'ON' if foreign_keys else 'OFF'}")
        connection.exec_driver_sql("BEGIN IMMEDIATE")
        yield connection
        connection.commit()


def migrate(path: Path) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(files.MIGRATIONS).replace("%", "%%"))
    # Batch mode drops and rebuilds tables, which foreign keys would forbid.
    with transaction(path, foreign_keys=False) as connection:
        config.attributes["connection"] = connection
        connection.exec_driver_sql(f"PRAGMA application_id = {files.APPLICATION_ID}")
        command.upgrade(config, "head")


def copy_to(path: Path, target: Path) -> None:
    with files.plain_errors(path), closing(files.connect(path)) as original, closing(sqlite3.connect(target)) as copy:
        original.backup(copy)


def upgraded_copy(path: Path) -> sqlite3.Connection:
    """A copy in memory with the current schema, for a file that must stay as it is. The caller closes it."""
    status = path.stat()
    copy = sqlite3.connect(":memory:", isolation_level=None)
    _upgraded(path.resolve(), status.st_mtime_ns, status.st_size).backup(copy)
    copy.execute("PRAGMA trusted_schema = OFF")
    return copy


class _InMemory(sqlite3.Connection):
    """Closes itself when the cache lets go of it."""

    def __del__(self) -> None:
        self.close()


@lru_cache(maxsize=2)
def _upgraded(path: Path, modified: int, size: int) -> sqlite3.Connection:
    """`modified` and `size` tell the cache that the file has changed."""
    kept = sqlite3.connect(":memory:", check_same_thread=False, factory=_InMemory)
    with tempfile.TemporaryDirectory(prefix="nicheload-") as folder:
        copy = Path(folder) / path.name
        copy_to(path, copy)
        migrate(copy)
        with closing(files.connect(copy)) as connection:
            connection.backup(kept)
    return kept


def upgrade(path: Path, version: str) -> None:
    backup = _back_up(path, version)
    migrate(path)
    warn("{0}: was upgraded from schema {1}; the old file is kept as {2}", path, version, backup.name)


def _back_up(path: Path, version: str) -> Path:
    earlier, backup = None, path.with_name(f"{path.name}.schema-{version}.bak")
    counts = itertools.count(1)
    while backup.exists():
        earlier, backup = backup, path.with_name(f"{path.name}.schema-{version}-{next(counts)}.bak")
    with staged(backup) as staging:
        copy_to(path, staging)
        shutil.copymode(path, staging)
    # An upgrade that fails again and again must not leave one more copy each time.
    if earlier and filecmp.cmp(earlier, backup, shallow=False):
        backup.unlink()
        return earlier
    return backup
