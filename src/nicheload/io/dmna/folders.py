"""The files of a model run, on disk or in a zip. Nothing is unpacked to disk."""

import stat
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO

from nicheload.errors import NicheloadError
from nicheload.io.files.guards import open_archive

# What zipfile raises for a damaged list of members.
ZIP_FAULTS = (zipfile.BadZipFile, NotImplementedError, UnicodeDecodeError, OSError)


class DiskFolder:
    def __init__(self, path: Path) -> None:
        self.path = path

    def headers(self, with_subfolders: bool = True) -> list[Path]:
        found = list(self.path.glob("*"))
        if with_subfolders:
            found.extend(self.path.glob("*/*"))
        return [path for path in _headers_among(self.path, found) if self.holds(path)]

    def holds(self, path: Path) -> bool:
        try:
            return path.is_file()
        except OSError:
            return False

    def leads_outside(self, path: Path, folder: Path) -> bool:
        return not path.resolve().is_relative_to(folder.resolve())

    def stream(self, path: Path) -> IO[bytes]:
        return path.open("rb")


class ZipFolder:
    """Its members go by the zip's path followed by their name."""

    def __init__(self, path: Path, archive: zipfile.ZipFile) -> None:
        self.path, self._archive = path, archive
        self._members: dict[Path, zipfile.ZipInfo] = {}
        for member in archive.infolist():
            if member.filename.endswith(("/", "\\")):
                continue
            inner = _member_path(path, member.filename)
            if inner in self._members:
                raise NicheloadError("{0}: holds {1} twice; pack it anew", path, member.filename)
            self._members[inner] = member

    def headers(self) -> list[Path]:
        return _headers_among(self.path, self._members)

    def holds(self, path: Path) -> bool:
        return path in self._members

    def leads_outside(self, path: Path, folder: Path) -> bool:
        return stat.S_ISLNK(self._members[path].external_attr >> 16)

    def stream(self, path: Path) -> IO[bytes]:
        member = self._members[path]
        if self.leads_outside(path, self.path):
            raise NicheloadError("{0}: is a link; pack the file itself", path)
        # Only with these does zipfile stop at the size that the member states.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise _damaged(self.path)
        try:
            return self._archive.open(member)
        except (*ZIP_FAULTS, ValueError):
            raise _damaged(self.path) from None


Folder = DiskFolder | ZipFolder


@contextmanager
def opened_zip(path: Path) -> Iterator[ZipFolder]:
    try:
        archive = open_archive(path)
    except ZIP_FAULTS:
        raise _damaged(path) from None
    with archive:
        yield ZipFolder(path, archive)


def zip_holds_dmna(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except ZIP_FAULTS:
        return False
    return bool(_headers_among(path, [_member_path(path, name) for name in names]))


@contextmanager
def opened(folder: Folder, path: Path) -> Iterator[IO[bytes]]:
    """Faults of the disk, the zip or gzip become one line, also while the stream is read."""
    try:
        with folder.stream(path) as stream:
            yield stream
    except (zipfile.BadZipFile, zlib.error, EOFError):
        raise _damaged(path) from None
    except OSError as error:
        if error.strerror is None:
            raise _damaged(path) from None
        raise NicheloadError("{0} cannot be read: {1}", path, error.strerror) from None


def _damaged(path: Path) -> NicheloadError:
    return NicheloadError("{0}: is damaged or packed in an unusual way; pack it anew", path)


def _member_path(archive: Path, name: str) -> Path:
    return archive / PurePosixPath(name.replace("\\", "/").lstrip("/"))


def _headers_among(root: Path, paths: Iterable[Path]) -> list[Path]:
    """Those at the top or one level down. macOS adds a hidden twin of each file."""
    headers = []
    for path in paths:
        if path.suffix.lower() == ".dmna" and path.is_relative_to(root):
            parts = path.relative_to(root).parts
            if 1 <= len(parts) <= 2 and not any(part.startswith((".", "__MACOSX")) for part in parts):
                headers.append(path)
    return sorted(headers)
