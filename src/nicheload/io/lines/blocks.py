"""A chunk as blocks of lines, each of which a worker can format on its own."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from nicheload.engine.compiling import worth_compiling
from nicheload.io import text_bytes
from nicheload.io.lines import kernel
from nicheload.io.lines.dialect import Dialect

# Notes make long lines, so only a few are held at a time.
_LINES = 4096
# What Arrow takes for a cell.
_PLAIN_SECONDS = 1.2e-7


def blocks(chunk: pd.DataFrame, dialect: Dialect) -> Iterator[Callable[[], Any]]:
    """Functions that each give some lines, as a buffer of UTF-8."""
    columns = [
        column.to_numpy() if column.dtype == np.float64 else dialect.cells(column) for _, column in chunk.items()
    ]
    is_long = len(chunk) > _LINES and len(dialect.delimiter.encode()) == 1
    if is_long and worth_compiling(0, chunk.size * _PLAIN_SECONDS):
        lines: Callable[[slice], Any] = _Compiled(columns, dialect).lines
    else:
        lines = partial(_by_arrow, columns, dialect)
    for start in range(0, len(chunk), _LINES):
        yield partial(lines, slice(start, min(start + _LINES, len(chunk))))


def _by_arrow(columns: list[Any], dialect: Dialect, rows: slice) -> Any:
    *others, last = (
        dialect.numbers(column[rows]) if isinstance(column, np.ndarray) else column[rows].cast(pa.string())
        for column in columns
    )
    ended = pc.binary_join_element_wise(last, "", dialect.ending, null_handling="replace")
    return text_bytes.content(pc.binary_join_element_wise(*others, ended, dialect.delimiter, null_handling="replace"))


class _Compiled:
    """The columns as the kernel takes them: numbers, and places in one list of texts."""

    def __init__(self, columns: list[Any], dialect: Dialect) -> None:
        self._dialect = dialect
        self._numbers: list[Any] = []
        self._codes: list[Any] = []
        layout, texts = [], [pa.array([""])]
        for column in columns:
            if isinstance(column, np.ndarray):
                layout.append(len(self._numbers))
                self._numbers.append(column)
                continue
            is_coded, first = pa.types.is_dictionary(column.type), sum(map(len, texts))
            own = column.indices.fill_null(-1).to_numpy() if is_coded else np.arange(len(column))
            self._codes.append(np.where(own < 0, 0, own.astype(np.int32) + first))
            layout.append(-len(self._codes))
            texts.append(column.dictionary if is_coded else column)
        self._layout, self._texts = np.array(layout), _listed(texts)
        self._lengths = np.diff(self._texts[0])
        self._marks = np.array(list(f"{dialect.delimiter}{dialect.decimal}{dialect.ending}".encode()), np.uint8)

    def lines(self, rows: slice) -> Any:
        size = rows.stop - rows.start
        numbers = np.array([column[rows] for column in self._numbers], np.float64).reshape(-1, size)
        codes = np.array([column[rows] for column in self._codes], np.int32).reshape(-1, size)
        odd, places = np.full(numbers.shape, -1, np.int32), np.flatnonzero(~kernel.is_short(numbers))
        odd.put(places, np.arange(len(places)))
        odd_texts = _listed([self._dialect.numbers(numbers.take(places))])
        # The kernel does not check its room.
        room = self._lengths.take(codes).sum() + odd_texts[0][-1] + kernel.LONGEST_NUMBER * numbers.size
        out = np.empty(room + size * (len(self._layout) + len(self._marks)), np.uint8)
        return out[: kernel.write_lines(self._layout, numbers, odd, odd_texts, codes, self._texts, self._marks, out)]


def _listed(parts: list[Any]) -> tuple[Any, Any]:
    """The start of each text and the end of the last, and their bytes. A missing text is empty."""
    filled = [part.fill_null("") if part.null_count else part for part in parts]
    lengths = np.concatenate([[0], *(pc.binary_length(part).to_numpy() for part in filled)], dtype=np.int64)
    return lengths.cumsum(), np.concatenate([text_bytes.content(part) for part in filled])
