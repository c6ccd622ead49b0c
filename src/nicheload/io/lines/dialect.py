"""How a CSV or TSV file spells its cells."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from nicheload.engine.arrow_labels import arrow_names
from nicheload.engine.variables import ALL_NOTE_COLUMNS, VARIABLES
from nicheload.io import text_bytes
from nicheload.io.columns import cells

# Text that can become a number without looking different: no leading or trailing zeros, and nothing like 1.250.
NUMBER = re.compile(rf"(?!{cells.AMBIGUOUS}$)-?(0|[1-9]\d{{0,9}})(\.\d{{0,9}}[1-9])?")
# A cell that a spreadsheet would run as a formula starts with one of these.
_FORMULA_STARTS = "'\t\r =@+-"


def is_own(name: str) -> bool:
    """A user's column that is passed on as text, and may hold numbers."""
    return name not in VARIABLES and name not in ALL_NOTE_COLUMNS and not re.search(r"(_|\b)(id|code|nr)$", name, re.I)


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    # With decimal commas, and the line ends of Windows.
    german: bool

    @property
    def ending(self) -> str:
        return "\r\n" if self.german else "\n"

    @property
    def decimal(self) -> str:
        return "," if self.german else "."

    @property
    def _to_quote(self) -> str:
        # A semicolon is quoted too, so that a German Excel cannot split a cell there.
        return f'{self.delimiter}"\r\n;'

    def quoted(self, text: str) -> str:
        text = cells.shielded(text)
        if any(map(text.__contains__, self._to_quote)):
            return '"' + text.replace('"', '""') + '"'
        return text

    def numbers(self, values: Any) -> Any:
        """As Arrow text, with nulls for missing values."""
        text = text_bytes.in_one_piece(pa.array(values, from_pandas=True)).cast(pa.string())
        return text_bytes.replaced(text, ".", ",") if self.german else text

    def cells(self, column: pd.Series) -> Any:
        """As Arrow text, or as a dictionary of texts where cells repeat."""
        if column.dtype.kind in "fiu":
            return self.numbers(column)
        has_numbers = self.german and is_own(str(column.name))
        if column.dtype == "str" and not has_numbers:
            return self._texts(text_bytes.in_one_piece(pa.array(column)).cast(pa.string()))
        if isinstance(column.dtype, pd.CategoricalDtype) and not has_numbers:
            codes, texts = column.array.codes, arrow_names(column.array)
        else:
            codes, distinct = pd.factorize(column.astype(str) if column.dtype == object else column)
            written = list(map(str, distinct.tolist()))
            if has_numbers:
                written = [text.replace(".", ",") if NUMBER.fullmatch(text) else text for text in written]
            texts = pa.array(written, pa.string())
        return pa.DictionaryArray.from_arrays(codes, self._texts(texts), mask=codes < 0, safe=False)

    def _texts(self, texts: Any) -> Any:
        """As `quoted`, for all at once."""
        is_simple = self.delimiter.isascii()
        if not is_simple or text_bytes.is_among(text_bytes.outer_bytes(texts)[0], _FORMULA_STARTS).any():
            return pa.array([text and self.quoted(text) for text in texts.to_pylist()], pa.string())
        needs_quotes = text_bytes.cells_with(texts, self._to_quote)
        if not needs_quotes.any():
            return texts
        inner = pc.replace_substring(texts, '"', '""') if text_bytes.holds_any(texts, '"') else texts
        marks = pa.array(["", '"']).take(needs_quotes.astype(np.int8))
        return pc.binary_join_element_wise(marks, inner, marks, "")
