"""Quick looks at a column of text in Arrow, by its bytes. They spare most columns the work on each cell."""

from typing import Any

import numpy as np
import pyarrow as pa

from nicheload.engine.arrays import Mask


def _parts(text: Any) -> tuple[Any, Any]:
    """The start of each cell and the end of the last, and the bytes that these point into."""
    width = np.int64 if pa.types.is_large_string(text.type) else np.int32
    if not len(text):
        return np.zeros(1, width), np.empty(0, np.uint8)
    _, offsets, data = text.buffers()
    return np.frombuffer(offsets, width, len(text) + 1, text.offset * width().nbytes), np.frombuffer(data, np.uint8)


def in_one_piece(text: Any) -> Any:
    if not isinstance(text, pa.ChunkedArray):
        return text
    return text.chunk(0) if text.num_chunks == 1 else text.combine_chunks()


def content(text: Any) -> Any:
    """The bytes of all cells, one after the other."""
    offsets, data = _parts(text)
    return data[offsets[0] : offsets[-1]]


def holds_any(text: Any, characters: str) -> bool:
    """False if no cell holds any of these ASCII characters."""
    joined = content(text).tobytes()
    return any(byte in joined for byte in characters.encode("ascii"))


def cells_with(text: Any, characters: str) -> Mask:
    """Per cell: whether it holds any of these ASCII characters."""
    offsets, data = _parts(text)[0], content(text)
    joined, found = data.tobytes(), np.zeros(len(text), dtype=bool)
    for byte in set(characters.encode("ascii")):
        if byte in joined:
            found |= np.diff(np.searchsorted(np.flatnonzero(data == byte), offsets - offsets[0])) > 0
    return found


def outer_bytes(text: Any) -> tuple[Any, Any]:
    """The first and the last byte of each cell that is not empty."""
    offsets, data = _parts(text)
    starts, ends = offsets[:-1], offsets[1:]
    if not (filled := ends > starts).all():
        starts, ends = starts[filled], ends[filled]
    return data.take(starts), data.take(ends - 1)


def is_among(found: Any, characters: str) -> Mask:
    """Per byte: whether it is one of these ASCII characters."""
    marks = np.zeros(256, dtype=bool)
    marks[list(characters.encode("ascii"))] = True
    return marks.take(found)


def replaced(text: Any, old: str, new: str) -> Any:
    """With one ASCII character in the place of another."""
    if not holds_any(text, old):
        return text
    data = _parts(text)[1]
    data = data + (data == ord(old)) * np.uint8((ord(new) - ord(old)) % 256)
    return pa.Array.from_buffers(text.type, len(text), [*text.buffers()[:2], pa.py_buffer(data)], offset=text.offset)
