"""Rows that are equal, found quickly enough for a million."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[np.int64]
# Up to so many rows, the plainest way is also the quickest.
FEW = 10_000
# A hash table with room for all rows would outgrow the processor's cache.
_USUAL_GROUPS = 16_384


def taken(values: Any, rows: Ints) -> Any:
    """`values[rows]`, in half the time."""
    if isinstance(values, pd.Categorical):
        return pd.Categorical.from_codes(values.codes.take(rows), dtype=values.dtype, validate=False)
    return values.take(rows)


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
    if len(bundles) == 1 and size > max(bundles[0][1], FEW):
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
