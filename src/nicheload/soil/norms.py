"""Normative minerals after A2M (Posch & Kurz 2007): the mixtures of minerals that have a sample's elements.

With more minerals than elements these mixtures form a polytope. The norm is the plain mean of its corners.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from nicheload.engine.arrays import Floats, Ints

# A mineral's share in per cent counts as zero up to this.
_NOTHING = 1e-9
# Contents below this, in per cent, weigh no more than it does in the nearest mixture.
_TRACE = 0.05
_BLOCK = 16


@dataclass(frozen=True)
class Norm:
    """(sample, mineral), in per cent. A sample without corners has the nearest mixture, and no range."""

    mean: Floats
    low: Floats
    high: Floats
    corners: Ints


class Mixtures:
    def __init__(self, contents: Floats) -> None:
        """`contents` is (element, mineral), as fractions."""
        self.contents, (elements, minerals) = contents, contents.shape
        choices = np.array([*itertools.combinations(range(minerals), elements)], dtype=np.int64).reshape(-1, elements)
        choices = choices[np.linalg.matrix_rank(contents[:, choices].swapaxes(0, 1)) == elements]
        # (choice, place): the minerals that can stand alone for any analysis.
        self.choices = choices
        # (element, place, choice), so that one product solves all choices and a minimum runs over long rows.
        self._inverses = np.ascontiguousarray(np.linalg.inv(contents[:, choices].swapaxes(0, 1)).T)

    def corners(self, samples: Floats) -> Iterator[tuple[Ints, Floats]]:
        """Block by block: each distinct corner's sample, in rising order, and its minerals."""
        minerals = self.contents.shape[1]
        for start in range(0, len(samples), _BLOCK):
            solved = np.tensordot(samples[start : start + _BLOCK], self._inverses, 1)
            sample, choice = np.nonzero(solved.min(axis=1) >= -_NOTHING)
            found = np.zeros((len(sample), minerals))
            np.put_along_axis(found, self.choices[choice], solved[sample, :, choice], axis=1)
            found[found <= _NOTHING] = 0
            # A corner is fixed by which minerals it holds.
            held = (found > 0) @ (1 << np.arange(minerals))
            first = np.unique((sample << minerals) + held, return_index=True)[1]
            yield start + sample[first], found[first]

    def norm(self, samples: Floats) -> Norm:
        """`samples` is (sample, element), in per cent."""
        mean, low, high = np.full((3, len(samples), self.contents.shape[1]), np.nan)
        counts = np.zeros(len(samples), dtype=np.int64)
        for owners, corners in self.corners(samples):
            rows, starts, found = np.unique(owners, return_index=True, return_counts=True)
            if len(rows):
                counts[rows] = found
                mean[rows] = np.add.reduceat(corners, starts) / counts[rows, None]
                low[rows], high[rows] = np.minimum.reduceat(corners, starts), np.maximum.reduceat(corners, starts)
        for row in np.flatnonzero(counts == 0):
            mean[row] = self.nearest(samples[row])
        return Norm(mean, low, high, counts)

    def nearest(self, sample: Floats) -> Floats:
        """By non-negative least squares on the relative errors."""
        from scipy.optimize import nnls

        weights = 1 / np.maximum(sample, _TRACE)
        return nnls(self.contents * weights[:, None], sample * weights, maxiter=1000)[0]


def misfits(contents: Floats, minerals: Floats, samples: Floats) -> Floats:
    """(sample, element): by what share a mixture misses each element."""
    return np.abs(minerals @ contents.T - samples) / np.maximum(samples, _TRACE)


def mixtures(contents: Floats) -> Mixtures:
    """Inverting all choices takes longer than most runs, so it is done once."""
    return _mixtures(tuple(map(tuple, contents)))


@lru_cache(8)
def _mixtures(contents: tuple[tuple[float, ...], ...]) -> Mixtures:
    return Mixtures(np.array(contents))
