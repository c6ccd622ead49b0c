"""A column of a table as text for reading, with the same decimals all the way down."""

import math
import re

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Floats
from nicheload.io.columns.cells import text_of
from nicheload.report.explaining import shown

_IDENTIFIER = re.compile(r"(^|_)id$|^year$")
# The fewest and the most decimals, by the column's name. The first match counts.
_DECIMALS = (
    # The permit test turns on hundredths of a kilogram.
    (re.compile(r"^(project(_mean|_max)?_n|other_projects_n|cumulated_n|total_n|headroom)_kg$"), (2, 3)),
    (re.compile(r"[ _]pct$"), (0, 1)),
    (re.compile(r"_kg(_|$)"), (1, 1)),
    (re.compile(r"_eq(_|$)"), (0, 0)),
    (re.compile(r"^(possibility|similarity|p_exceed)"), (2, 2)),
)
# How many decimals a column may gain for the sake of its small values.
_SPARE = 2


def column_texts(name: str, column: pd.Series) -> list[str]:
    """A value that is not zero never reads as zero: the column gains decimals, or the cell gives a bound.

    >>> column_texts("cl_nut_n_kg", pd.Series([20.3, 15.72, 0.697, None]))
    ['20.3', '15.7', '0.7', '']
    >>> column_texts("ex_acid_eq", pd.Series([319.6, 0, 0.0001]))
    ['320', '0', '<1']
    """
    cells = column.astype(object)
    if _IDENTIFIER.search(name):
        return [text_of(cell) for cell in cells]
    if pd.api.types.infer_dtype(cells.dropna()) not in ("floating", "mixed-integer-float"):
        return [shown(cell) for cell in cells]
    values = np.array([np.nan if pd.isna(cell) else cell for cell in cells], float)
    decimals = _decimals(name, np.abs(values[np.isfinite(values) & (values != 0)]))
    return [_text(value, decimals) for value in values.tolist()]


def _decimals(name: str, sizes: Floats) -> int:
    by_name = next((span for pattern, span in _DECIMALS if pattern.search(name)), None)
    if not len(sizes):
        return by_name[0] if by_name else 0
    fewest, most = by_name or (0, min(max(_showing(float(np.median(sizes)), 3), 0), 6))
    # Values that were typed in, such as niche corners, come out as they were typed.
    tried = range(fewest, (most if by_name else max(most, 2)) + 1)
    exact = next((n for n in tried if np.allclose(sizes.round(n), sizes, rtol=1e-9, atol=0)), None)
    if exact is not None:
        return exact
    wanted = [_showing(sizes.max(), 2), *(_showing(size, 1) for size in sizes if round(size, most) == 0)]
    return max([most, *(n for n in wanted if n <= most + _SPARE)])


def _showing(size: float, digits: int) -> int:
    """The decimals that show so many significant digits."""
    return digits - 1 - math.floor(math.log10(size))


def _text(value: float, decimals: int) -> str:
    if math.isnan(value):
        return ""
    if value and round(value, decimals) == 0:
        return f"{'<' if value > 0 else '>-'}{10**-decimals:.{decimals}f}"
    return f"{value:z.{decimals}f}"
