"""Columns as the rules see them: floats with NaN, or categoricals, for missing values."""

from collections.abc import Callable, Collection, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nicheload.aliases import moved_names
from nicheload.engine.groups import FEW, combinations
from nicheload.engine.groups import Ints as Ints
from nicheload.errors import Code, Column, joined

Floats: TypeAlias = NDArray[np.float64]
Labels: TypeAlias = pd.Categorical
# A boolean array, or one boolean that stands for all rows.
Mask: TypeAlias = Any

ALL = np.bool_(True)
NONE = np.bool_(False)
_REMEMBERED = 5000
__getattr__ = moved_names(__name__)


def as_labels(values: Any) -> Labels:
    if isinstance(values, pd.Categorical):
        return values
    # Rules look up the same few constants in every chunk.
    if type(values) is str or (type(values) is list and len(values) < 10 and all(type(v) is str for v in values)):
        return _constant_labels(*np.atleast_1d(values).tolist()).copy()
    return pd.Categorical(np.atleast_1d(values))


@lru_cache(64)
def _constant_labels(*texts: str) -> Labels:
    return pd.Categorical(np.array(texts))


def coded(codes: Any, names: Sequence[str]) -> Labels:
    """Labels from positions in `names`; -1 is missing. The names must be distinct."""
    return pd.Categorical.from_codes(codes, pd.Index(names, dtype=object), validate=False)


def labels_at(texts: Sequence[Any], positions: Any) -> Labels:
    """`texts[positions]` without a string per row; -1 and None are missing."""
    codes, kind = (_encoded if len(texts) > _REMEMBERED else _remembered)(tuple(texts))
    return pd.Categorical.from_codes(looked_up(codes, positions), dtype=kind, validate=False)


def _encoded(texts: tuple[Any, ...]) -> tuple[Any, pd.CategoricalDtype]:
    codes, names = pd.factorize(np.array([*texts, None], dtype=object))
    labels = coded(codes, names)
    return labels.codes, labels.dtype


# Each chunk asks for the same lists, such as the names of all species.
_remembered = lru_cache(128)(_encoded)


def messages_at(texts: Sequence[str | None], positions: Any) -> Labels:
    """As `labels_at`, for messages. Its cache would take a message for the plain text that equals it."""
    codes, kind = _encoded(tuple(texts))
    return pd.Categorical.from_codes(looked_up(codes, positions), dtype=kind, validate=False)


def as_columns(names: Labels) -> Labels:
    """Marks these labels as the names of columns, for a note."""
    return coded(names.codes, [Column(name) for name in names.categories])


def as_codes(codes: Labels) -> Labels:
    """Marks these labels as codes, for a note."""
    return coded(codes.codes, [Code(code) for code in codes.categories])


def numbers_at(values: Any, positions: Any) -> Floats:
    """`values[positions]`, with NaN at -1."""
    return looked_up(np.append(np.asarray(values, dtype=float), np.nan), positions)


def looked_up(values: Any, positions: Any) -> Any:
    """`values[positions]` for positions from -1 on, and quicker where they are many."""
    if np.size(positions) <= FEW:
        return values.take(positions)
    # Many look-ups have only one answer, such as all those of a column that is absent.
    if values.tobytes() == values[:1].tobytes() * len(values):
        return np.full(np.shape(positions), values[0])
    if np.min(positions) >= 0:
        return values.take(positions)
    # NumPy would test each position for its sign, and the processor guess wrong at many.
    return np.concatenate([values[-1:], values]).take(np.add(positions, 1, dtype=np.intp))


def first_holding(conditions: Sequence[Mask], choices: Sequence[int], default: int) -> Any:
    """As `np.select` for up to eight conditions and whole numbers, in a fifth of the time."""
    pattern = sum(np.asarray(holds, np.uint8) * np.uint8(2**bit) for bit, holds in enumerate(conditions))
    patterns = np.arange(2 ** len(conditions))
    return np.select([patterns & 2**bit > 0 for bit in range(len(conditions))], choices, default).take(pattern)


def map_labels(values: Labels, convert: Callable[[Any], Any]) -> Labels:
    return labels_at([convert(name) for name in values.categories], values.codes)


def among(values: Labels, names: Collection[str]) -> Mask:
    """As `values.isin(names)`, at a tenth of the time."""
    return looked_up(np.array([*(name in names for name in values.categories.tolist()), False]), values.codes)


def first_of(first: Any, second: Any) -> Any:
    """`first` where it has a value, else `second`."""
    if not isinstance(first, pd.Categorical):
        lacking = np.isnan(first)
        # Mostly one of the two serves all rows, and a copy is far quicker than a choice per row.
        if _are_alike(first, second):
            if not lacking.any():
                return first.copy()
            if lacking.all():
                return second.copy()
        return np.where(lacking, second, first)
    shifted = np.where(second.codes < 0, -1, second.codes.astype(np.int64) + len(first.categories))
    return labels_at([*first.categories, *second.categories], np.where(first.codes < 0, shifted, first.codes))


def _are_alike(one: Any, other: Any) -> bool:
    return type(one) is type(other) is np.ndarray and one.shape == other.shape and one.dtype == other.dtype


def is_missing(values: Any) -> Mask:
    if values is None:
        return ALL
    if isinstance(values, pd.Categorical):
        mask = values.codes < 0
    elif isinstance(values, np.ndarray):
        mask = np.isnan(values)
    else:
        mask = values.missing
    return simplified(mask)


def simplified(mask: Mask) -> Mask:
    """One boolean where all rows agree, which makes later mask algebra free."""
    if not mask.any():
        return NONE
    return ALL if mask.all() else mask


# NumPy joins an array with a single truth value far more slowly than with another array.
def both(one: Mask, other: Mask) -> Mask:
    if one.ndim == other.ndim:
        return one & other
    single, rows = (other, one) if one.ndim else (one, other)
    return rows if single else NONE


def either(one: Mask, other: Mask) -> Mask:
    if one.ndim == other.ndim:
        return one | other
    single, rows = (other, one) if one.ndim else (one, other)
    return ALL if single else rows


def blanked(values: Any, rows: Mask) -> Any:
    if not rows.any():
        return values
    if isinstance(values, pd.Categorical):
        # All bits set is -1. Unlike `np.where`, this has no branch for the processor to guess.
        codes = values.codes | -np.asarray(rows, np.int8)
        return pd.Categorical.from_codes(codes, dtype=values.dtype, validate=False)
    return np.where(rows, np.nan, values)


def names_where(masks: dict[str, Mask], size: int) -> Labels:
    """Per row, the names whose mask holds, as a message; missing where none does. A plain name is a column's."""
    names = [Column(name) if type(name) is str else name for name, mask in masks.items() if mask.any()]
    inverse, first = combinations([(masks[name], 2) for name in names if np.ndim(masks[name])], size)
    held = {name: np.broadcast_to(masks[name], size)[first] for name in names}
    texts = [joined(", ", (name for name in names if held[name][i])) or None for i in range(len(first))]
    return messages_at(texts, inverse)
