"""Single cells: numbers as people write them, missing values, and text that stays text."""

import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

NO_DATA = -9999.0
_MISSING = {"", "na", "n/a", "n.a.", "nan", "null", "none", "#n/a", "#nv", "k.a.", "k. a.", "<na>", "."}
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
# 1.250 is a thousand and a quarter in German, and one and a quarter in English.
AMBIGUOUS = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([., '’])\d{3}(?:\2\d{3})*)(?:([.,])(\d+))?")
_FORMULA = re.compile(r"'*[\t\r ]*(?:[=@]|[+-](?![\d.,]*(?:[eE][+-]?\d+)?$|-+$))")
_MONTHS = (
    "january|januar|jänner", "february|februar", "march|märz|maerz|mrz", "april", "may|mai", "june|juni", "july|juli",
    "august", "september", "october|oktober", "november", "december|dezember",
)  # fmt: skip


class AmbiguousNumber(ValueError):
    pass


_DASHES = re.compile(r"[-–—]+|[-−]9999([.,]0*)?")


def text_of(cell: Any) -> str:
    """A cell as trimmed text; a whole number has no decimals."""
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, int):
        return str(cell)
    if cell is None or (pd.api.types.is_scalar(cell) and pd.isna(cell)):
        return ""
    if isinstance(cell, float | np.floating) and float(cell).is_integer():
        return str(int(cell))
    return str(cell)


def is_blank(text: str) -> bool:
    """Whether trimmed text means "no value"."""
    return text.casefold() in _MISSING or bool(_DASHES.fullmatch(text))


def _tidy(text: str) -> str:
    return re.sub(r"\s", " ", text.strip().removeprefix("'").replace("−", "-").replace("–", "-"))


def number(text: str, decimal: str | None = ".") -> float:
    """A finite number. `decimal` is the file's decimal mark, and matters only for numbers such as 1.250.

    >>> number("8,8"), number("1.250,5"), number("1.250", ","), number("1.250", ".")
    (8.8, 1250.5, 1250.0, 1.25)
    """
    text = _tidy(text)
    if re.fullmatch(AMBIGUOUS, text):
        if decimal is None:
            raise AmbiguousNumber(text)
        return float(text.replace(",", ".") if decimal in text else re.sub("[.,]", "", text))
    grouped = _GROUPED.fullmatch(text)
    if _PLAIN.fullmatch(text):
        value = float(text.replace(",", "."))
    elif grouped and grouped[2] != grouped[3]:
        value = float(f"{grouped[1].replace(grouped[2], '')}.{grouped[4] or 0}")
    else:
        raise ValueError(text)
    if not math.isfinite(value):
        raise ValueError(text)
    return value


def month_named(text: str) -> int | None:
    """An English or German name, or its first letters.

    >>> [month_named(text) for text in ("Jan", "März", "Okt.", "may", "Ju", "Jahr")]
    [1, 3, 10, 5, None, None]
    """
    word = text.casefold().rstrip(".")
    if len(word) < 3:
        return None
    for month, names in enumerate(_MONTHS, 1):
        if any(name.startswith(word) for name in names.split("|")):
            return month
    return None


def decimal_marks(cells: Iterable[Any]) -> set[str]:
    """The decimal marks that the unambiguous numbers among the cells use."""
    marks = set()
    for text in {_tidy(cell) for cell in cells if isinstance(cell, str)}:
        if re.fullmatch(AMBIGUOUS, text):
            continue
        if _PLAIN.fullmatch(text):
            marks |= {".", ","} & set(text)
            continue
        grouped = _GROUPED.fullmatch(text)
        if grouped and grouped[3]:
            marks.add(grouped[3])
    return marks


def shielded(text: str) -> str:
    """Text for a CSV cell, with a leading apostrophe if a spreadsheet would run it as a formula.

    >>> shielded("=1+1"), shielded("-5"), unshielded(shielded("=1+1"))
    ("'=1+1", '-5', '=1+1')
    """
    return f"'{text}" if _FORMULA.match(text) else text


def unshielded(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
