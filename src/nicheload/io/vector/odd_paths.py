"""Paths that pyogrio takes for addresses. It would read or write `b.gpkg` in place of `a!b.gpkg`."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from nicheload.io.vector.zipped import SHAPEFILE_PARTS, plain_name


def is_odd(path: Path) -> bool:
    return "!" in str(path) or ";" in path.name


def _plain_path(path: Path, folder: Path) -> Path:
    return folder / f"{plain_name(path.stem) or 'map'}{path.suffix.lower()}"


def plain_copy(path: Path, folder: Path) -> Path:
    """Copy a map into the folder, with its side files."""
    copy = shutil.copyfile(path, _plain_path(path, folder))
    for suffix in (*SHAPEFILE_PARTS[1:], ".gpkg-wal"):
        for part in filter(Path.is_file, map(path.with_suffix, (suffix, suffix.upper()))):
            shutil.copyfile(part, copy.with_suffix(suffix))
    return copy


@contextmanager
def plain_target(path: Path) -> Iterator[Path]:
    """A path to write a map to. What is written ends up under `path`."""
    if not is_odd(path):
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="nicheload-") as folder:
        target = _plain_path(path, Path(folder))
        yield target
        for part in list(Path(folder).iterdir()):
            shutil.move(part, path if part == target else path.with_suffix(part.suffix))
