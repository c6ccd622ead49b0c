"""All cells of a relevé table, each distinct text held once, so that a long table stays small and quick."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from nicheload.aliases import moved_names
from nicheload.engine.arrays import Ints, Mask
from nicheload.errors import Message, NicheloadError
from nicheload.io.columns import cells
from nicheload.io.files import guards
from nicheload.io.sheets.delimited import Row
from nicheload.io.sheets.workbook import Uncalculated

__getattr__ = moved_names(__name__)

_MOST_CELLS = 500_000_000
_STRAY_WIDTH = 64
# Many rows at once: the line number of the first, and their cells as an Arrow table.
Block = tuple[int, Any]


@dataclass(frozen=True)
class ReleveCells:
    name: str
    # (row, column): positions in `texts`, of which the first is the empty cell.
    codes: Any
    texts: Any
    # Where each row and column stands in the file.
    rows: Ints
    columns: Ints
    # Whether the rows here are the file's columns.
    turned: bool = False

    @classmethod
    def of(cls, name: str, rows: Iterable[Row | Block], strict: bool = False) -> "ReleveCells":
        """With `strict`, a formula without a stored result is refused."""
        known: dict[Any, int] = defaultdict(count(1).__next__, {"": 0})
        flat, widths, numbers = array("i"), array("i"), array("q")
        for number, row in rows:
            if isinstance(row, pa.Table):
                flat.frombytes(_coded(row, known).tobytes())
                widths.frombytes(np.full(len(row), row.num_columns, np.intc).tobytes())
                numbers.frombytes(np.arange(number, number + len(row), dtype=np.int64).tobytes())
                continue
            if strict:
                for cell in row:
                    if isinstance(cell, Uncalculated):
                        raise cell.refusal(name)
            # One stray cell far to the right pads every row of a text file.
            if len(row) > _STRAY_WIDTH and row[-1] == "":
                row = row[: max((at for at, cell in enumerate(row, 1) if cell != ""), default=0)]  # noqa: PLW2901
            flat.extend(map(known.__getitem__, row))
            widths.append(len(row))
            numbers.append(number)
        written = [" ".join(cells.unshielded(cells.text_of(cell)).split()) for cell in known]
        same, texts = pd.factorize(np.array(written, dtype=object))
        found = same.astype(np.int32)[np.asarray(flat)]
        lengths = np.asarray(widths)
        guards.check_width(name, int(lengths.max(initial=0)))
        if not found.any():
            raise NicheloadError("{0}: is empty", name)
        codes, has_row, has_column = _without_empty_lines(name, found, lengths)
        return cls(name, codes, texts, np.asarray(numbers)[np.flatnonzero(has_row)], np.flatnonzero(has_column) + 1)

    def turn(self) -> "ReleveCells":
        return replace(self, codes=self.codes.T, rows=self.columns, columns=self.rows, turned=not self.turned)

    def only(self, rows: Any) -> "ReleveCells":
        return replace(self, codes=self.codes[rows], rows=self.rows[rows])

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, where: Any) -> Any:
        return self.texts[self.codes[where]]

    def rated(self, where: Any, rate: Callable[[str], Any]) -> Any:
        """Apply `rate` to each of these cells. It is called only once per distinct text."""
        codes = self.codes[where]
        present = np.zeros(len(self.texts), dtype=bool)
        present[codes] = True
        return np.array([rate(text) for text in self.texts[present]] or [False])[(np.cumsum(present) - 1)[codes]]

    def row_name(self, at: int | np.integer) -> str:
        if self.turned:
            return Message("column {0}", self.rows[at])
        return Message("row {0}", self.rows[at])

    def column_name(self, at: int) -> str:
        if self.turned:
            return Message("row {0}", self.columns[at])
        return Message("column {0}", self.columns[at])

    def quoted(self, at: int) -> str:
        """A row by its place and its first words."""
        return Message("{0} ({1})", self.row_name(at), next(filter(None, self[at]), "")[:40])


def _coded(table: Any, known: dict[Any, int]) -> Any:
    """The cells' numbers in `known`, row by row. It meets new texts in that order too."""
    encoded = pa.concat_arrays([chunk for column in table for chunk in column.chunks]).fill_null("").dictionary_encode()
    places, met = pd.factorize(
        encoded.indices.to_numpy().reshape(table.num_columns, -1).T.ravel(), size_hint=len(table)
    )
    return np.array([known[text] for text in encoded.dictionary.take(met).to_pylist()], np.intc).take(places)


def _without_empty_lines(name: str, found: Any, lengths: Any) -> tuple[Any, Mask, Mask]:
    """The cells of rows of these lengths as (row, column), and the rows and the columns that hold anything."""
    if (lengths == lengths[0]).all():
        codes = found.reshape(len(lengths), -1)
        has_row, has_column = codes.any(axis=1), codes.any(axis=0)
        return codes.compress(has_row, axis=0).compress(has_column, axis=1), has_row, has_column
    filled, ends = np.flatnonzero(found), np.cumsum(lengths)
    down = np.searchsorted(ends, filled, side="right")
    across = filled - (ends - lengths)[down]
    has_row, has_column = np.bincount(down) > 0, np.bincount(across) > 0
    if int(has_row.sum()) * int(has_column.sum()) > _MOST_CELLS:
        raise NicheloadError("{0}: spans more than {1:,} cells; give it as a long table", name, _MOST_CELLS)
    codes = np.zeros((has_row.sum(), has_column.sum()), np.int32)
    codes[(np.cumsum(has_row) - 1)[down], (np.cumsum(has_column) - 1)[across]] = found[filled]
    return codes, has_row, has_column
