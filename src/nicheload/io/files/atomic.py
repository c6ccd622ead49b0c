"""Files appear whole or not at all, and never in place of an input."""

import errno
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from nicheload.errors import Message, NicheloadError
from nicheload.io.phrases import all_of

# What programs keep beside a file and read as part of it, after its name or in place of its extension.
_BESIDE_TIFF = (".ovr", ".aux", ".aux.xml", ".msk", ".msk.ovr", ".ovr.aux.xml", ".vat.dbf", ".vat.cpg")
_JOURNALS = ("-wal", "-shm", "-journal")
_AFTER_NAME = {".tif": _BESIDE_TIFF, ".tiff": _BESIDE_TIFF, ".gpkg": (*_JOURNALS, ".aux.xml")}
_AFTER_STEM = {
    ".tif": (".tfw", ".rrd"),
    ".tiff": (".tfw", ".rrd"),
    ".shp": (".shp", ".shx", ".dbf", ".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx", ".fbn", ".fbx", ".idm", ".ind"),
}
_MAX_NAME_BYTES = 255 - len(".run.json")
_TRIAL_BYTES = 1024**2
_TOO_LONG = Message("its name or path is too long; choose a shorter one")
_NOT_PERMITTED = Message("permission is denied; it may be read-only, or open in another program")
_CAUSES = {
    errno.EACCES: _NOT_PERMITTED,
    errno.EPERM: _NOT_PERMITTED,
    errno.EROFS: Message("the drive is read-only"),
    errno.ENOSPC: Message("the disk is full"),
    errno.EDQUOT: Message("your share of the disk is used up"),
    errno.EFBIG: Message("it is larger than a file may be on this drive"),
    errno.ENAMETOOLONG: _TOO_LONG,
}


def side_files(target: Path) -> list[Path]:
    """The side files of the present target, such as an index. Left in place, they would corrupt a new target."""
    suffix = target.suffix.lower()
    names = [(target.name, ending) for ending in (".run.json", *_AFTER_NAME.get(suffix, ()))]
    names += [(target.stem, ending) for ending in _AFTER_STEM.get(suffix, ())]
    found = [target] if target.exists() else []
    for path in (target.parent / f"{name}{spelled}" for name, ending in names for spelled in (ending, ending.upper())):
        # Where case does not count, both spellings are one file.
        if _is_file(path) and not any(path.samefile(other) for other in found):
            found.append(path)
    return [path for path in found if path != target]


def _is_file(path: Path) -> bool:
    """A side file's name may be too long to exist."""
    try:
        return path.is_file()
    except OSError:
        return False


def refuse_overwriting(target: Path, inputs: Iterable[Path]) -> None:
    _refuse_long_name(target)
    replaced = [target, *side_files(target)]
    for path in inputs:
        same = path.exists() and any(old.exists() and old.samefile(path) for old in replaced)
        if same or (path.is_dir() and path.resolve() in target.resolve().parents):
            raise NicheloadError("{0}: would overwrite the input {1}; choose another output", target, path)


def cut_short(cause: str = "") -> OSError:
    """The error for a file that does not read back as written. GDAL may end a failed write without an error."""
    if cause:
        return OSError(errno.EIO, Message("{0}; is the disk full?", cause))
    return OSError(errno.EIO, Message("it does not read back as written; is the disk full?"))


def failed_write(path: Path, cause: str) -> OSError:
    """The error for a staged file that GDAL gave up on. GDAL seldom tells a full disk, so a trial write does."""
    try:
        largest = max(path.parent.iterdir(), key=os.path.getsize, default=path)
        with tempfile.TemporaryFile(dir=path.parent) as trial:
            # Behind the size reached so far, since a drive may limit the size of one file.
            trial.seek(largest.stat().st_size if largest.exists() else 0)
            trial.write(os.urandom(_TRIAL_BYTES))
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            return cut_short(cause)
        return OSError(error.errno, error.strerror)
    return OSError(errno.EIO, cause)


def _unwritable(target: Path, error: OSError) -> NicheloadError:
    cause = error.strerror or error
    # Windows words some causes more exactly than their number does.
    if error.errno in _CAUSES and error.strerror == os.strerror(error.errno):
        cause = _CAUSES[error.errno]
    return NicheloadError("{0}: cannot be written: {1}", target, cause)


def _refuse_long_name(target: Path) -> None:
    """The run record and a journal add to the name."""
    if len(os.fsencode(target.name)) > _MAX_NAME_BYTES:
        raise NicheloadError("{0}: cannot be written: {1}", target, _TOO_LONG)


@contextmanager
def staged(target: Path, overwrite: bool = True) -> Iterator[Path]:
    """A path to write to. On success, it and the files beside it replace the target and its side files."""
    _refuse_long_name(target)
    if not target.parent.is_dir():
        raise NicheloadError("{0}: the folder {1} does not exist", target, target.parent)
    if target.is_dir():
        raise NicheloadError("{0}: is a folder; name a file", target)
    _refuse_open(target)
    folder = _folder_beside(target)
    try:
        yield folder / target.name
        written = sorted(folder.iterdir(), key=lambda path: path.name == target.name)
        for path in written:
            with path.open("rb+") as stream:
                os.fsync(stream.fileno())
        _refuse_open(target)
        if not overwrite:
            # Claims the name, so that of two programs that create the same file one fails.
            target.touch(exist_ok=False)
        _swap(written, target)
    except OSError as error:
        about_another_file = error.filename and not str(error.filename).startswith(str(folder))
        if about_another_file:
            raise
        raise _unwritable(target, error) from None
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _folder_beside(target: Path) -> Path:
    # Only a rename within one file system is atomic.
    try:
        return Path(tempfile.mkdtemp(prefix=".nicheload-", dir=target.parent))
    except PermissionError:
        cause = Message("you have no permission to write in the folder {0}", target.parent.resolve())
        raise NicheloadError("{0}: cannot be written: {1}", target, cause) from None
    except OSError as error:
        raise _unwritable(target, error) from None


def _refuse_open(target: Path) -> None:
    """A program that holds a GeoPackage open would write its journal into the new one."""
    journals = [path.name for path in side_files(target) if path.name.lower().endswith(_JOURNALS)]
    if journals and target.exists():
        raise NicheloadError(
            "{0}: is open in another program; close it there, or choose another output (if nothing has it open, "
            "delete {1})",
            target,
            all_of(journals),
        )


def _swap(written: list[Path], target: Path) -> None:
    """Moves the old files out and the new ones in, the target last. Any failure undoes every move."""
    old = side_files(target)
    if target.suffix.lower() == ".shp":
        # The .shp leaves first, so that nobody can open a mixture of old and new parts.
        old.insert(0, target)
    old += [target.parent / path.name for path in written if path.name != target.name]
    aside, done = _folder_beside(target), []
    moves = [(path, aside / path.name) for path in dict.fromkeys(old) if path.is_file()]
    try:
        for origin, place in [*moves, *((path, target.parent / path.name) for path in written)]:
            if origin.exists():
                origin.replace(place)
                done.append((origin, place))
    except BaseException as error:
        # Should this fail too, the old files stay in `aside`, which the error then names.
        for origin, place in reversed(done):
            place.replace(origin)
        aside.rmdir()
        if isinstance(error, OSError):
            raise _unwritable(target, error) from None
        raise
    shutil.rmtree(aside, ignore_errors=True)
