"""Bring a file to the current schema, in one transaction and after a backup."""

import itertools
import sqlite3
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


def upgrade(path: Path, version: str) -> None:
    names = (f"{path.name}.schema-{version}{f'-{count}' if count else ''}.bak" for count in itertools.count())
    backup = next(path.with_name(name) for name in names if not path.with_name(name).exists())
    with staged(backup) as staging:
        copy_to(path, staging)
    migrate(path)
    warn("{0}: was upgraded from schema {1}; the old file is kept as {2}", path, version, backup.name)
