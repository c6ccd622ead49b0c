"""Single-precision numbers as the decimals that they stand for.

Without this, 0.3 would be read as 0.30000001, which is above the cut-off.
"""

from typing import Any

import numpy as np
import pyarrow as pa

from nicheload.engine.arrays import Floats

_POWERS = 10.0 ** np.arange(23)
# So many numbers at a time stay in the processor's cache.
_BLOCK = 2**15


def _power(single: Any) -> Floats:
    """The power of ten that brings seven digits before the point."""
    return _POWERS.take((6 - np.floor(np.log10(np.abs(single)))).astype(np.intp), mode="clip")


def short_decimals(single: Any) -> Floats:
    """A quicker `widened` that finds only the decimals of up to seven digits. Other numbers keep their value."""
    with np.errstate(all="ignore"):
        power = _power(single)
        short = np.rint(single * power) / power
        return np.where(short.astype(np.float32) == single, short, single)


def widened(values: Any) -> Floats:
    """The shortest decimals that give these numbers."""
    single = np.asarray(values, np.float32)
    found, left = np.empty(len(single)), np.empty(len(single), dtype=bool)
    with np.errstate(all="ignore"):
        for start in range(0, len(single), _BLOCK):
            block = slice(start, start + _BLOCK)
            found[block], left[block] = _by_rounding(single[block])
    # Text always gives the answer, but is ten times slower.
    rest = np.flatnonzero(left)
    found[rest] = pa.array(single[rest]).cast(pa.string()).cast(pa.float64()).to_numpy()
    return found


def _by_rounding(single: Any) -> tuple[Floats, Any]:
    """Round to seven digits, else to eight, else to nine. Also marks the numbers for which that is not sure."""
    exact, power, size = single.astype(float), _power(single), np.abs(single)
    found = np.rint(exact * power) / power
    missed = np.flatnonzero((found.astype(np.float32) != single) & (size > 0))
    for more in (10, 100):
        finer = power.take(missed) * more
        rounded = np.rint(exact.take(missed) * finer) / finer
        found[missed] = rounded
        missed = missed[rounded.astype(np.float32) != single.take(missed)]
    unsure = ((size < 1e-3) & (size > 0)) | (size >= 1e7)
    unsure[missed] = True
    return found, unsure
