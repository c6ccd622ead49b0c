"""How the columns of a long table group its rows. Each column is given as the codes of its cells; 0 is empty."""

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Ints


def groups(*columns: Ints) -> Ints:
    """Rows that agree in all these columns get the same number, counted in order."""
    found = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        found = pd.factorize(found * (int(column.max(initial=0)) + 1) + column)[0]
    return found


def count(*columns: Ints) -> int:
    return int(groups(*columns).max(initial=-1)) + 1


def filled_down(codes: Ints) -> Ints:
    return codes[np.maximum.accumulate(np.where(codes > 0, np.arange(len(codes)), 0))]


def splits(group: Ints, codes: Ints) -> bool:
    """Whether any group has two different values in its filled cells."""
    filled = codes > 0
    return count(group[filled], codes[filled]) > count(group[filled])


def spread_over(group: Ints, codes: Ints) -> Ints:
    """Give all rows of a group its one value, even if only some of them state it."""
    return pd.Series(codes).groupby(group).transform("max").to_numpy()


def is_in_blocks(*columns: Ints) -> bool:
    """Whether the rows of each group stand together."""
    return bool((np.diff(groups(*columns)) >= 0).all())
