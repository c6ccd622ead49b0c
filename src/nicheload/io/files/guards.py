"""Limits on input files, set well above real use, and safe access to archives."""

import zipfile
from pathlib import Path, PurePosixPath

from nicheload.errors import Message, NicheloadError

MAX_COLUMNS = 16_384
MAX_CELL_CHARACTERS = 32_767
MAX_UNPACKED_BYTES = 2 * 1024**3
MAX_MEMBERS = 10_000
# Tables pack about tenfold. Far more than that, on a large member, is a zip bomb.
MAX_PACKING = 200
PACKING_FREE_BYTES = 50 * 1024**2


def existing_file(path: Path) -> Path:
    if not path.exists():
        raise NicheloadError("{0}: no such file", path)
    if path.is_dir():
        raise NicheloadError("{0}: is a folder; name a file", path)
    return path


def check_width(name: str, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise NicheloadError("{0}: has {1:,} columns; the limit is {2:,}", name, columns, MAX_COLUMNS)


def open_archive(path: Path) -> zipfile.ZipFile:
    """A zip or workbook whose members are safe to read."""
    try:
        archive = zipfile.ZipFile(path)
    except zipfile.BadZipFile:
        raise NicheloadError("{0}: is damaged, or not a zip or XLSX file", path) from None
    fault = _fault(archive.infolist())
    if fault:
        archive.close()
        raise NicheloadError("{0}: {1}", path, fault)
    return archive


def _fault(members: list[zipfile.ZipInfo]) -> Message | None:
    size = sum(member.file_size for member in members)
    if len(members) > MAX_MEMBERS:
        return Message("holds {0:,} files; the limit is {1:,}", len(members), MAX_MEMBERS)
    if size > MAX_UNPACKED_BYTES:
        return Message("unpacks to {0:.1f} GB; the limit is 2 GB, so use CSV or Parquet", size / 1024**3)
    if size > max(PACKING_FREE_BYTES, MAX_PACKING * sum(member.compress_size for member in members)):
        return Message("unpacks to more than {0} times its size, the limit for a packed table", MAX_PACKING)
    for member in members:
        inner = PurePosixPath(member.filename.replace("\\", "/"))
        if inner.is_absolute() or ".." in inner.parts or member.filename[1:2] == ":":
            return Message("member '{0}' points outside the archive", member.filename)
        if member.flag_bits & 1:
            return Message("is protected by a password; save it without one")
    return None
