"""Joining tables by id."""

import re
from functools import cached_property

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Ints, Labels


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


def bare_id(name: str) -> str:
    found = re.fullmatch(r"0*(\d+)([.,]0+)?", name)
    return found[1] if found else name
