"""The body of a text file by Arrow, which is many times quicker than reading it row by row.

Arrow reads a block of lines only if each line is one row of the table, with the cells that `TextTable.rows` would give.
From the first block in which anything is unusual, the rows are left to that reader.
"""

import codecs
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from nicheload.io import text_bytes
from nicheload.io.files import guards
from nicheload.io.sheets.delimited import Row, TextTable

# The first block is short, as many callers want only the head of a table. A shorter file is not worth Arrow.
FIRST_BLOCK_BYTES, BLOCK_BYTES = 2**18, 2**22
# In these, a byte for the end of a line is never part of another character.
_ENCODINGS = ("utf-8", "utf-8-sig", "cp1252", "cp1250", "iso8859-1", "iso8859-15", "ascii")
# An apostrophe may shield a formula. The others are what Python counts as space in ASCII.
_SPACES, _APOSTROPHE = " \t\n\r\v\f\x1c\x1d\x1e\x1f", "'"
_VISIBLE = bytes(range(ord("!"), ord("~") + 1)).decode()


@dataclass
class PlainLines:
    """The lines of a file from `next_line` on, each with `width` cells."""

    text: TextTable
    next_line: int
    width: int
    # A row that starts with one of these may be the header of another table.
    headers: Collection[str] = ()
    # Whether Arrow has read to the end of the file.
    is_finished: bool = False
    left_over: list[Row] = field(default_factory=list)

    def tables(self) -> Iterator[Any]:
        """Arrow tables of text, with nulls for empty cells, as far as the lines are plain."""
        if codecs.lookup(self.text.encoding).name not in _ENCODINGS or self.text.delimiter not in "\t;,|":
            return
        with self.text.open() as stream:
            head = b"".join(stream.readline(BLOCK_BYTES) for _ in range(self.next_line - 1))
            if head.count(b"\n") != self.next_line - 1 or _has_lone_return(head):
                return
            size = FIRST_BLOCK_BYTES
            block = stream.read(size) + stream.readline(BLOCK_BYTES)
            if len(block) < size:
                return
            while block:
                size = min(4 * size, BLOCK_BYTES)
                following = stream.read(size) + stream.readline(BLOCK_BYTES)
                if len(following) < size:
                    block, following = (block + following).rstrip(b"\r\n") + b"\n", b""
                table = self._parsed(block)
                if table is None:
                    return
                self.next_line += len(table)
                yield table
                block = following
            self.is_finished = True

    def _parsed(self, block: bytes) -> Any:
        """None if anything is unusual."""
        from pyarrow import csv

        if not block.endswith(b"\n") or b"\0" in block or b"\x1a" in block or _has_lone_return(block):
            return None
        names = list(map(str, range(self.width)))
        try:
            if not block.isascii():
                block = block.decode(self.text.encoding.replace("utf-8-sig", "utf-8")).encode()
            table = csv.read_csv(
                pa.py_buffer(block),
                csv.ReadOptions(use_threads=False, block_size=len(block) + 1, column_names=names),
                csv.ParseOptions(delimiter=self.text.delimiter, ignore_empty_lines=False),
                csv.ConvertOptions(
                    check_utf8=False,
                    column_types=dict.fromkeys(names, pa.large_string()),
                    null_values=[""],
                    strings_can_be_null=True,
                ),
            )
        except (UnicodeError, pa.ArrowException):
            return None
        # Arrow drops a byte-order mark. A line break within quotes joins lines, and at the end leaves a quote open.
        last_cell = table[-1][-1].as_py() if len(table) else None
        if block.startswith(codecs.BOM_UTF8) or len(table) != _count(block, "\n") or "\n" in (last_cell or ""):
            return None
        return table if self._are_rows([text_bytes.in_one_piece(column) for column in table], b" " in block) else None

    def _are_rows(self, columns: list[Any], has_spaces: bool) -> bool:
        if pc.any(pc.is_in(columns[0], pa.array(list(self.headers), pa.large_string()))).as_py():
            return False
        for column in columns:
            if (pc.max(pc.binary_length(column)).as_py() or 0) > guards.MAX_CELL_CHARACTERS:
                return False
            # The other reader drops such a space, and then sees a quote behind it.
            if has_spaces and (text_bytes.outer_bytes(column)[0] == ord(" ")).any():
                return False
        # It also leaves out the rows that show nothing.
        blank = np.arange(len(columns[0]))
        for column in columns:
            if column.null_count == 0 and text_bytes.is_among(text_bytes.outer_bytes(column)[0], _VISIBLE).all():
                return True
            shows = pc.match_substring_regex(column.take(blank), "[!-~]").fill_null(False)
            blank = blank[~shows.to_numpy(zero_copy_only=False)]
            if not len(blank):
                return True
        return False

    def frames(self, size: int) -> Iterator[pd.DataFrame]:
        """Chunks of `size` rows. A shorter last one comes only if the file is finished; else it is `left_over`."""
        first, waiting = self.next_line, []
        for table in self.tables():
            waiting.append(table)
            while sum(map(len, waiting)) > size:
                joined = pa.concat_tables(waiting)
                yield _frame(joined.slice(0, size), first)
                first, waiting = first + size, [joined.slice(size)]
        if waiting and self.is_finished:
            yield _frame(pa.concat_tables(waiting), first)
        elif waiting:
            self.left_over = _rows(pa.concat_tables(waiting), first)


def _count(block: bytes, character: str) -> int:
    """As `bytes.count`, in a tenth of the time."""
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord(character)))


def _has_lone_return(block: bytes) -> bool:
    return b"\r" in block and _count(block, "\r") != block.count(b"\r\n")


def _rows(table: Any, first: int) -> list[Row]:
    columns = [column.fill_null("").to_pylist() for column in table]
    return list(enumerate(map(list, zip(*columns, strict=True)), first))


def _frame(table: Any, first: int) -> pd.DataFrame:
    index = pd.Index(np.arange(first, first + len(table)))
    columns = [_cells(text_bytes.in_one_piece(column), index) for column in table]
    return pd.DataFrame(dict(enumerate(columns)), copy=False)


def _cells(column: Any, index: pd.Index) -> pd.Series:
    """Text that is ready to be passed on stays in Arrow. Any other comes as the cells of a sheet do."""
    starts, ends = text_bytes.outer_bytes(column)
    is_ready = not (text_bytes.is_among(starts, _SPACES + _APOSTROPHE) | text_bytes.is_among(ends, _SPACES)).any()
    if is_ready and max(starts.max(initial=0), ends.max(initial=0)) > 127:
        is_ready = pc.utf8_trim_whitespace(column).equals(column)
    if is_ready:
        return pd.Series(pd.array(column, dtype="str"), index)
    return pd.Series(column.fill_null("").to_numpy(zero_copy_only=False), index, dtype=object)
