"""Joining tables by id."""

import re
from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Ints, Labels
from nicheload.errors import warn


class IdIndex:
    """Finds ids, and takes 007, 7 and 7.0 for the same one where that is unambiguous.

    Spreadsheets and scripts change ids in these ways, often in only one of two tables.
    """

    def __init__(self, ids: pd.Index) -> None:
        self._ids = ids

    @cached_property
    def _by_number(self) -> dict[str, int]:
        bare = pd.Series(range(len(self._ids)), [bare_id(text) for text in self._ids])
        return bare[~bare.index.duplicated(keep=False)].to_dict()

    def positions(self, wanted: Labels) -> Ints:
        """Where each id stands; -1 for one that is missing or unknown."""
        found = self._ids.get_indexer(wanted.categories)
        for i in np.flatnonzero(found < 0):
            found[i] = self._by_number.get(bare_id(wanted.categories[i]), -1)
        return np.append(found, -1)[wanted.codes]


def loose_id(name: str) -> str:
    """What is left of an id without its case, spaces and leading zeros."""
    return bare_id("".join(name.split()).casefold())


def near_twins(ids: Iterable[str]) -> list[list[str]]:
    """The groups of ids that differ only in case, spacing or leading zeros."""
    groups: dict[str, list[str]] = {}
    for name in ids:
        groups.setdefault(loose_id(name), []).append(name)
    return [group for group in groups.values() if len(group) > 1]


def warn_of_twins(table: str, ids: Iterable[str]) -> None:
    if twins := near_twins(ids):
        listed = "; ".join(", ".join(f"'{name}'" for name in group) for group in twins[:8])
        warn("{0}: these ids differ only in case, spacing or zeros, and are kept apart: {1}", table, listed)


def bare_id(name: str) -> str:
    found = re.fullmatch(r"0*(\d+)([.,]0+)?", name)
    return found[1] if found else name
