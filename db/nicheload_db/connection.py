"""A connection to a knowledge base file, and the schema versions that it may have."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath

from nicheload.errors import NicheloadError

# "NLKB", in the header of every knowledge base file.
APPLICATION_ID = 0x4E4C4B42
MIGRATIONS = Path(__file__).parent / "migrations"
_WAIT_SECONDS = 120


def schema_versions() -> list[str]:
    """Oldest first. A migration's file name starts with its version."""
    return sorted(path.name.split("_")[0] for path in (MIGRATIONS / "versions").glob("[0-9]*.py"))


def file_uri(path: PurePath) -> str:
    """SQLite takes no host in a URI. It finds the server of a Windows UNC path behind an empty one."""
    if path.drive.startswith("\\\\?\\"):
        # The long forms of Windows, \\?\C:\ and \\?\UNC\server\share.
        plain = str(path)[4:]
        path = type(path)(f"\\{plain[3:]}" if plain.upper().startswith("UNC\\") else plain)
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else f"file://{uri.removeprefix('file:')}"


def connect(path: Path) -> sqlite3.Connection:
    # Writable where the file allows, so that SQLite can roll back what a killed process left behind.
    uri = f"{file_uri(path.resolve())}?mode=rw"
    connection = sqlite3.connect(uri, uri=True, timeout=_WAIT_SECONDS, isolation_level=None)
    connection.execute("PRAGMA trusted_schema = OFF")
    return connection


def is_writable(path: Path) -> bool:
    """SQLite keeps its journal beside the file, so the folder must be writable too."""
    return os.access(path, os.W_OK) and os.access(path.resolve().parent, os.W_OK)


def refuse_read_only(path: Path) -> None:
    if not os.access(path, os.W_OK):
        raise NicheloadError("{0}: is read-only, so nothing was changed; make it writable, or edit a copy", path)
    if not is_writable(path):
        raise NicheloadError(
            "{0}: its folder is read-only, so nothing was changed; edit a copy in another folder", path
        )


@contextmanager
def plain_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        cause = getattr(error, "orig", error)
        if not isinstance(cause, sqlite3.Error):
            raise
        raise NicheloadError("{0}: {1}; the knowledge base is as it was", path, cause) from None
