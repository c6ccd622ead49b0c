"""Columns as the rules see them: floats with NaN, or categoricals, for missing values."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from nicheload.errors import Code, Column, joined

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Labels: TypeAlias = pd.Categorical
# A boolean array, or one boolean that stands for all rows.
Mask: TypeAlias = Any

ALL = np.bool_(True)
NONE = np.bool_(False)
_REMEMBERED = 5000
_FEW = 10_000
# A hash table with room for all rows would outgrow the processor's cache.
_USUAL_GROUPS = 16_384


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


def joined_labels(texts: Any, parts: Any, separator: str, positions: Ints) -> Labels:
    """Each row of `parts` lists places in the Arrow array `texts`, or 0 for none, and is joined to one text.

    The labels are these texts at `positions`. They stay in Arrow, as a chunk may have many thousands.
    """
    parts = np.ascontiguousarray(parts)
    held = parts > 0
    ends = np.append(0, np.count_nonzero(held, axis=1).cumsum()).astype(np.int32)
    places = parts.take(np.flatnonzero(held)).astype(np.int32, copy=False)
    # The places of a row, as bytes, are a far shorter key than its text.
    keys = pa.Array.from_buffers(pa.binary(), len(parts), [None, pa.py_buffer(4 * ends), pa.py_buffer(places)])
    groups, first = groups_of(keys.dictionary_encode().indices.to_numpy())
    lists = pa.ListArray.from_arrays(ends, places).take(first)
    words = pa.ListArray.from_arrays(lists.offsets, texts.take(lists.values))
    found = pc.binary_join(words, pa.scalar(separator, texts.type))
    # Other rows can give the same text only if a part holds the separator.
    if pc.any(pc.match_substring(texts, separator.strip())).as_py():
        encoded = found.dictionary_encode()
        groups, found = encoded.indices.to_numpy().take(groups), encoded.dictionary
    names = pd.Index(pd.array(found, dtype="str"))
    # The usual constructor would copy each text into Python, to check that none stands twice.
    kind = getattr(pd.CategoricalDtype, "_from_fastpath", pd.CategoricalDtype)(names, False)
    return pd.Categorical.from_codes(groups.astype(np.int32).take(positions), dtype=kind, validate=False)


def arrow_names(labels: Labels) -> Any:
    """The categories as an Arrow array of text."""
    names = labels.categories
    if names.dtype != "str":
        return pa.array((names if names.inferred_type == "string" else names.map(str)).to_numpy(object), pa.string())
    found = pa.array(names.array).cast(pa.string())
    return found.combine_chunks() if isinstance(found, pa.ChunkedArray) else found


def taken(values: Any, rows: Ints) -> Any:
    """`values[rows]`, in half the time."""
    if isinstance(values, pd.Categorical):
        return pd.Categorical.from_codes(values.codes.take(rows), dtype=values.dtype, validate=False)
    return values.take(rows)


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
    if np.size(positions) <= _FEW:
        return values.take(positions)
    # Many look-ups have only one answer, such as all those of a column that is absent.
    if values.tobytes() == values[:1].tobytes() * len(values):
        return np.full(np.shape(positions), values[0])
    if positions.min() >= 0:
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
        is_alike = type(first) is type(second) is np.ndarray and (first.shape, first.dtype) == (
            second.shape,
            second.dtype,
        )
        # Mostly one of the two serves all rows, and a copy is far quicker than a choice per row.
        if is_alike and not lacking.any():
            return first.copy()
        return second.copy() if is_alike and lacking.all() else np.where(lacking, second, first)
    shifted = np.where(second.codes < 0, -1, second.codes.astype(np.int64) + len(first.categories))
    return labels_at([*first.categories, *second.categories], np.where(first.codes < 0, shifted, first.codes))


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


def groups_of(keys: Any) -> tuple[Ints, Ints]:
    """The group of each key, and the first row of each group."""
    inverse, distinct = pd.factorize(keys, size_hint=min(len(keys), _USUAL_GROUPS))
    first, head = np.full(len(distinct), -1), inverse[: 16 * len(distinct) + 1000]
    # Groups are numbered as they are met. Where they are few, the first rows mostly hold them all.
    if not len(distinct) or head.max() < len(distinct) - 1:
        head = inverse
    first[head[::-1]] = np.arange(len(head) - 1, -1, -1)
    return inverse, first


def stable_order(keys: Ints) -> Ints:
    """The rows in the order of their keys, which are -1 or more. NumPy sorts small integers in linear time."""
    return np.argsort(keys.astype(np.int16) if keys.max(initial=0) < 2**15 else keys, kind="stable")


def combinations(keys: Sequence[tuple[Any, int]], size: int) -> tuple[Ints, Ints]:
    """As `distinct_rows`, for keys that each come with a count and run from 0 to below it."""
    packed, room = np.zeros(size, dtype=np.int64), 1
    bundles = list(_bundled(keys, size))
    if not bundles:
        return packed, np.zeros(min(size, 1), dtype=np.int64)
    if len(bundles) == 1 and size > max(bundles[0][1], _FEW):
        return _groups_of_few(*bundles[0])
    for key, count in bundles:
        if room * count >= 2**63:
            packed, room = pd.factorize(packed, size_hint=min(size, _USUAL_GROUPS))[0], size
        packed *= count
        packed += key
        room *= count
    return groups_of(packed)


def _groups_of_few(keys: Any, count: int) -> tuple[Ints, Ints]:
    """As `groups_of`, for keys from 0 to below `count`. A list is quicker than a hash table."""
    keys, first = keys.astype(np.intp), np.full(count, len(keys))
    first[keys[::-1]] = np.arange(len(keys) - 1, -1, -1)
    met = np.argsort(first)[: np.count_nonzero(first < len(keys))]
    groups = np.zeros(count, dtype=np.int64)
    groups[met] = np.arange(len(met))
    return groups.take(keys), first[met]


def _bundled(keys: Sequence[tuple[Any, int]], size: int) -> Iterator[tuple[Any, int]]:
    """Joins keys of few values into keys of two bytes, which take a quarter of the work."""
    bundle, room = np.zeros(size, dtype=np.uint16), 1
    for key, count in keys:
        if count == 1:
            continue
        if count >= 2**8:
            yield key, count
            continue
        if room * count > 2**16:
            yield bundle, room
            bundle, room = np.zeros(size, dtype=np.uint16), 1
        bundle *= int(count)
        np.add(bundle, key, out=bundle, dtype=np.uint16, casting="unsafe")
        room *= count
    if room > 1:
        yield bundle, room


def distinct_rows(columns: Sequence[Any], size: int) -> tuple[Ints, Ints]:
    """Group rows that are equal in all columns: the group of each row, and each group's first row."""
    if all(isinstance(column, pd.Categorical) for column in columns):
        return combinations([(column.codes + 1, len(column.categories) + 1) for column in columns], size)
    bits = [_bits(column) for column in columns]
    hashed = np.zeros(size, dtype=np.uint64)
    for column in bits:
        hashed ^= column
        hashed *= np.uint64(0x9E3779B97F4A7C15)
        hashed ^= hashed >> np.uint64(29)
    inverse, first = groups_of(hashed)
    if len(first) < size:
        leader = first[inverse]
        # A hash collision must never merge two different sites.
        if not all(np.array_equal(column, column[leader]) for column in bits):
            return np.arange(size), np.arange(size)
    return inverse, first


def repeats_often(columns: Sequence[Any], size: int) -> bool:
    """Whether enough rows repeat for `distinct_rows` to pay, judged by a sample.

    If a tenth of the rows are repeats, a sample of this size holds about ten of them.
    """
    count = 10 * math.isqrt(size)
    if 2 * count >= size:
        return True
    rows = np.random.default_rng(0).choice(size, count, replace=False)
    return len(distinct_rows([taken(column, rows) for column in columns], count)[1]) < count


def _bits(column: Any) -> NDArray[np.uint64]:
    values = column.codes if isinstance(column, pd.Categorical) else column
    wide = np.float64 if values.dtype.kind == "f" else np.int64
    return np.ascontiguousarray(values, dtype=wide).view(np.uint64)
