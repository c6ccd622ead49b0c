"""Files appear whole or not at all, and never in place of an input."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from nicheload.errors import NicheloadError


def refuse_overwriting(target: Path, inputs: Iterable[Path]) -> None:
    for path in inputs:
        same = path.exists() and target.exists() and target.samefile(path)
        if same or (path.is_dir() and path.resolve() in target.resolve().parents):
            raise NicheloadError(f"{target}: would overwrite the input {path}; choose another output")


@contextmanager
def staged(target: Path, overwrite: bool = True) -> Iterator[Path]:
    """A path to write to. On success, it and the files beside it move into the target's folder."""
    if not target.parent.is_dir():
        raise NicheloadError(f"{target}: the folder {target.parent} does not exist")
    if target.is_dir():
        raise NicheloadError(f"{target}: is a folder; name a file")
    # Beside the target, because only a rename within one file system is atomic.
    folder = Path(tempfile.mkdtemp(prefix=".nicheload-", dir=target.parent))
    try:
        yield folder / target.name
        if not overwrite:
            # Claims the name, so that of two programs that create the same file one fails.
            target.touch(exist_ok=False)
        # The target goes first: if it is locked by another program, nothing has changed.
        for path in sorted(folder.iterdir(), key=lambda path: path.name != target.name):
            with path.open("rb+") as stream:
                os.fsync(stream.fileno())
            path.replace(target.parent / path.name)
    except OSError as error:
        named = error.filename and not str(error.filename).startswith(str(folder))
        if named:
            raise
        raise NicheloadError(f"{target}: cannot be written: {error.strerror or error}") from None
    finally:
        shutil.rmtree(folder, ignore_errors=True)
