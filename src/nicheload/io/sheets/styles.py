"""How a result looks in a workbook: number formats, widths, and the sheet that explains its columns."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine.variables import Variable
from nicheload.io.columns.result_columns import german_meaning
from nicheload.io.sheets import workbook

# Per language: the name and the header of the explaining sheet.
_LEGENDS = {
    "en": ("columns", ["column", "meaning", "unit", "codes"]),
    "de": ("Spalten", ["Spalte", "Bedeutung", "Einheit", "Werte", "Name in nicheload"]),
}
# The fewest and the most decimals, by the start of the unit. The first match counts.
_DECIMALS = {"kg": (1, 2), "eq": (0, 0), "ha": (2, 2), "%": (0, 1), "mm": (0, 1), "m³": (0, 0), "d": (0, 0), "": (0, 2)}
# These get more decimals, since hundredths of a kilogram can decide the permit test.
_FINE = re.compile(r"(project|other_projects|cumulated|total|headroom)_.*kg")
_MOST_DECIMALS = 8
_NARROWEST, _WIDEST, _SAMPLE = 10, 50, 1000


class NumberFormat:
    """Only what is shown is rounded. Small values gain decimals, so that none reads as zero.

    >>> from nicheload.engine.variables import VARIABLES
    >>> shown = NumberFormat(VARIABLES["cl_nut_n_kg"], np.array([15.7234, 0.35, 0.0042]))
    >>> shown(15.7234), shown(0.35), shown(0.0042)
    ('#,##0.00', '#,##0.00', '#,##0.0000')
    """

    def __init__(self, variable: Variable, values: Any) -> None:
        fewest, most = _decimal_range(variable)
        values = values[np.isfinite(values)]
        exact = (n for n in range(fewest, most) if np.allclose(values.round(n), values, rtol=1e-12, atol=0))
        self._decimals = 0 if variable.kind == "integer" else next(exact, most)
        # Ids, years and coordinates have no unit, and take no thousands separator.
        self._whole = "#,##0" if variable.unit else "0"

    def __call__(self, value: float) -> str:
        decimals = self._decimals
        if 0 < abs(value) < 1:
            wanted = min(1 - math.floor(math.log10(abs(value))), _MOST_DECIMALS)
            while decimals < wanted and round(value, decimals) != round(value, wanted):
                decimals += 1
        return self._whole + ("." + "0" * decimals if decimals else "")


def _decimal_range(variable: Variable) -> tuple[int, int]:
    """The fewest and the most decimals to show."""
    if _FINE.fullmatch(variable.name):
        return 2, 3
    if variable.name in ("x", "y"):
        return 0, 6
    return next(span for unit, span in _DECIMALS.items() if variable.unit.startswith(unit))


def number_format(variable: Variable | None, parts: Sequence[pd.Series]) -> NumberFormat | None:
    """None for text, and for the user's own columns, which stay as the user would type them."""
    if variable is None or not variable.numeric or any(part.dtype.kind not in "fiu" for part in parts):
        return None
    return NumberFormat(variable, np.concatenate([part.to_numpy(float, na_value=np.nan) for part in parts]))


def column_width(header: str, column: pd.Series, shown: NumberFormat | None) -> int:
    """Wide enough for the cells, and for the header on three lines."""
    cells = column.dropna()
    if shown and len(cells):
        longest = max(len(f"{value:,.0f}{shown(value).lstrip('#,0')}") for value in (cells.min(), cells.max()))
    else:
        longest = max((len(str(cell)) for cell in cells.head(_SAMPLE)), default=0)
    words = max(map(len, header.split()), default=0)
    return min(max(_NARROWEST, longest + 2, words + 3, len(header) // 3 + 6), _WIDEST)


def add_legend(book: Any, ours: Mapping[str, Variable], headers: Mapping[str, str], language: str) -> None:
    title, heading = _LEGENDS[language]
    sheet = workbook.add_sheet(book, title, heading, (58 if language == "de" else 30, 58, 12, 70, 30))
    for name, variable in ours.items():
        meaning = german_meaning(variable) if language == "de" else variable.label
        if variable.method:
            meaning += f": {variable.method_in(language)}"
        row = [headers.get(name, name), meaning, variable.unit_in(language), _codes(variable, language), name]
        workbook.append_row(
            sheet, [workbook.wrapped_cell(sheet, text) if text else None for text in row[: len(heading)]]
        )


def _codes(variable: Variable, language: str) -> str:
    words = {code: variable.word(code, language) for code in variable.choices}
    if language == "de":
        return ", ".join(word if word == code else f"{word} ({code})" for code, word in words.items())
    return ", ".join(f"{code} ({word})" if code.isdigit() else code for code, word in words.items())


def is_legend(path: Path, title: str) -> bool:
    headings = dict(_LEGENDS.values())
    return title in headings and next(workbook.shown_rows(path, title), (0, []))[1] == headings[title]
