"""The values of a DMNA file, as text or binary, after the header or in a data file."""

import gzip
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from nicheload.errors import NicheloadError, some
from nicheload.io.dmna.folders import Folder, opened
from nicheload.io.dmna.header import Header, as_number, header_lines

# Text is read piece by piece, so that a file that unpacks without end takes no memory.
PIECE_BYTES = 256 * 1024
MAX_BYTES_PER_VALUE = 32
MAX_REMARK_BYTES = 1024**2
MAX_WORD_BYTES = 100

_FORM = re.compile(r"[^%]*%(?:\[1\])?(?:\(\*(?P<factor>[^)]*)\))?[-+]?[\d.]*(?P<type>[lh]?[a-z])", re.IGNORECASE)
_REMARK = re.compile(rb"'[^\r\n]*")
_PLAIN = bytes.maketrans(b",;\t\r\n\v\f", b".      ")
_FOREIGN = re.compile(rb"[^ -~]")

Stream = IO[bytes] | gzip.GzipFile


@dataclass(frozen=True)
class Storage:
    # The type of binary values, or None for text.
    binary_type: str | None
    # What text values were multiplied by.
    factor: float
    is_packed: bool


def storage_of(header: Header) -> Storage:
    form = header.text("form") or "%f"
    if form.count("%") > 1 or re.search(r"%\[(?!1\])", form):
        raise NicheloadError("{0}: holds several fields per cell; only a file with one is read", header.path)
    field = _FORM.fullmatch(form)
    if not field:
        raise header.fault("form")
    if header.number("lsbf", 1) != 1:
        raise NicheloadError("{0}: has an unusual byte order ('lsbf'); save it as text", header.path)
    mode, number_type = header.text("mode").lower() or "text", field["type"].lower()
    is_packed = header.number("cmpr", 0) > 0
    if mode == "binary":
        return Storage(_binary_type(header, number_type), 1.0, is_packed)
    if mode != "text":
        raise header.fault("mode")
    if number_type[-1] not in "fegd":
        raise header.fault("form")
    if field["factor"] is None:
        key, factor = "fact", as_number(header.text("fact") or "1")
    else:
        key, factor = "form", as_number(field["factor"])
    if factor is None or factor <= 0:
        raise header.fault(key)
    return Storage(None, factor, is_packed)


def _binary_type(header: Header, number_type: str) -> str:
    size = {"f": 4, "e": 4, "lf": 8, "le": 8}.get(number_type)
    if size is None:
        raise header.fault("form")
    if header.number("size", size) != size:
        raise header.fault("size")
    return f"<f{size}"


def data_file(folder: Folder, header: Header, storage: Storage) -> Path:
    """The file with the values. That is the header's own for plain text."""
    outside = NicheloadError("{0}: its data file lies outside its folder; put it beside the header", header.path)
    if header.text("data"):
        name = PurePosixPath(header.text("data").replace("\\", "/"))
        if name.is_absolute() or ".." in name.parts or ":" in str(name):
            raise outside
        names = [str(name), f"{name}.gz"] if storage.is_packed else [str(name)]
    elif storage.binary_type or storage.is_packed:
        suffix = ".dmnb" if storage.binary_type else ".dmnt"
        if storage.is_packed:
            suffix += ".gz"
        names = [header.path.stem + suffix, header.path.stem + suffix.upper()]
    else:
        return header.path
    for path in (header.path.parent / name for name in names):
        if folder.holds(path):
            if path == header.path:
                raise header.fault("data")
            if folder.leads_outside(path, header.path.parent):
                raise outside
            return path
    raise NicheloadError("{0}: its data file {1} is missing", header.path, some(names[:1]))


def read_values(folder: Folder, header: Header, storage: Storage, path: Path, count: int) -> NDArray[np.float64]:
    """In the file's order, with the factor undone and NaN for no data."""
    with opened(folder, path) as raw, np.errstate(over="ignore", invalid="ignore"):
        if path == header.path:
            header_lines(raw, path)
        stream: Stream = gzip.GzipFile(fileobj=raw, mode="rb") if storage.is_packed else raw
        if storage.binary_type:
            values = _binary_values(stream, path, count, np.dtype(storage.binary_type))
        else:
            values = _text_values(stream, path, count)
        values /= storage.factor
    if len(values) < count:
        raise NicheloadError("{0}: holds {1:,} values, but the header announces {2:,}", path, len(values), count)
    if np.isinf(values).any():
        raise NicheloadError("{0}: value {1:,} is infinite", path, int(np.isinf(values).argmax()) + 1)
    values[values < 0] = np.nan
    return values


def _too_much(path: Path, count: int) -> NicheloadError:
    return NicheloadError("{0}: holds more than the {1:,} values that the header announces", path, count)


def _binary_values(stream: Stream, path: Path, count: int, dtype: np.dtype) -> NDArray[np.float64]:
    data = stream.read(count * dtype.itemsize + 1)
    if len(data) > count * dtype.itemsize:
        raise _too_much(path, count)
    return np.frombuffer(data, dtype, len(data) // dtype.itemsize).astype(np.float64)


def _text_values(stream: Stream, path: Path, count: int) -> NDArray[np.float64]:
    values, filled = np.empty(count), 0
    for text in _plain_pieces(stream, path, count):
        if not text.strip(b" "):
            continue
        numbers = _numbers(text, path, filled)
        if filled + len(numbers) > count:
            raise _too_much(path, count)
        values[filled : filled + len(numbers)] = numbers
        filled += len(numbers)
    return values[:filled]


def _plain_pieces(stream: Stream, path: Path, count: int) -> Iterator[bytes]:
    """The text before `***`, as whole words between blanks, without remarks and with decimal points."""
    left = count * MAX_BYTES_PER_VALUE + MAX_REMARK_BYTES
    rest, has_ended = b"", False
    # What follows the end is read too, since gzip and zip test their checksum last.
    while piece := stream.read(PIECE_BYTES):
        left -= len(piece)
        if left < 0:
            raise _too_much(path, count)
        if has_ended:
            continue
        text = rest + piece
        ends_in_remark = text.rfind(b"'") > max(text.rfind(b"\n"), text.rfind(b"\r"))
        text, end, _ = _REMARK.sub(b" ", text).translate(_PLAIN).partition(b"***")
        if end:
            rest, has_ended = b"", True
        elif ends_in_remark:
            rest = b"'"
        else:
            text, _, rest = text.rpartition(b" ")
        yield text
        if len(rest) > MAX_WORD_BYTES:
            raise NicheloadError("{0}: holds something other than numbers after its header", path)
    if rest.strip(b"'*"):
        raise NicheloadError("{0}: breaks off within its values; copy it anew", path)


def _numbers(text: bytes, path: Path, before: int) -> NDArray[np.float64]:
    try:
        # Arrow parses numbers three times as fast as NumPy.
        line = pa.array([text.strip().decode("latin-1")])
        return pc.ascii_split_whitespace(line).flatten().cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        words = _FOREIGN.sub(b"?", text).decode().split()
    position = next((at for at, word in enumerate(words) if as_number(word) is None), 0)
    raise NicheloadError(
        "{0}: value {1:,} is not a number: '{2}'", path, before + position + 1, some([words[position]])
    )
