"""The kernels of the ranking by plausibility in NumPy, for runs that are too small to be worth numba.

Each function takes the steps of its kernel in the same order and in single precision, so that it gives the same bits.
"""

from itertools import pairwise
from typing import Any

import numpy as np

from nicheload.engine.arrays import Ints
from nicheload.niche.plausibility.definition import ABOVE, BASE, BELOW, FLOOR, HIGH, LEAST, LOW, MOST

_ZERO, _ONE, _FLOOR = np.float32(0), np.float32(1), np.float32(FLOOR)
# So many weights at a time stay in the processor's cache.
_AT_ONCE = 2**17


def _weights(sites: Any, shapes: Any, standing: Any) -> Any:
    """(candidate, site). `sites` is (axis, site)."""
    product = np.ones((len(standing), sites.shape[1]), np.float32)
    with np.errstate(over="ignore", invalid="ignore"):
        for x, shape in zip(sites, shapes[..., None], strict=True):
            known = ~np.isnan(x)
            if not known.any():
                continue
            is_peaked, is_even = (shape[LOW] == shape[HIGH]).all(), (shape[BELOW] == shape[ABOVE]).all()
            gap = x - (shape[LOW] if is_peaked else np.clip(x, shape[LOW], shape[HIGH]))
            term = gap * (shape[BELOW] if is_even else np.where(gap < 0, shape[BELOW], shape[ABOVE]))
            term *= gap
            term += shape[BASE]
            term[:, ~known] = _ONE
            product *= term
    share = np.fmax(_ONE / product, _FLOOR)
    return share * share * share * standing[:, None]


def _excess(sites: Any, shapes: Any) -> Any:
    """(candidate, site): the number of axes on which the candidate cannot exist."""
    x = sites[:, None, :]
    return ((x < shapes[:, LEAST, :, None]) | (x > shapes[:, MOST, :, None])).sum(axis=0)


def vote(sites: Any, shapes: Any, standing: Any, starts: Ints, votes: Any) -> None:
    size = max(_AT_ONCE // len(standing), 1)
    for first in range(0, sites.shape[1], size):
        block = slice(first, first + size)
        weights = _weights(sites[:, block], shapes, standing)
        for habitat, (start, end) in enumerate(pairwise(starts)):
            # `sum` may add in pairs, which rounds differently.
            votes[block, habitat] = weights[start:end].cumsum(axis=0)[-1] / np.float32(np.sqrt(end - start))


def elect_within(sites: Any, shapes: Any, standing: Any, starts: Ints, chosen: Any, elected: Ints) -> None:
    for habitat in np.unique(chosen):
        rows, own = np.flatnonzero(chosen == habitat), slice(starts[habitat], starts[habitat + 1])
        weights = _weights(sites[:, rows], shapes[..., own], standing[own])
        # Those that cannot exist keep their order, below all that can.
        scores = weights * np.where(_excess(sites[:, rows], shapes[..., own]) == 0, 1.0, 1e-100)
        elected[rows] = own.start + scores.argmax(axis=0)


def weigh_all(sites: Any, shapes: Any, standing: Any, weights: Any, excess: Any) -> None:
    weights[:], excess[:] = _weights(sites, shapes, standing).T, _excess(sites, shapes).T


def fit(
    values: Any, floods: Ints, coast: Ints, ramps: Any, by_floods: Any, by_coast: Any, fits: Any, unmet: float
) -> None:
    fits[:] = (by_floods[floods] * by_coast[coast]).T
    for x, (low, below, high, above) in zip(values, ramps[..., None], strict=True):
        # `fmax` turns the shortfall of a missing value into 0.
        shortfall = np.minimum(np.fmax(np.maximum((low - x) * below, (x - high) * above), _ZERO), _ONE)
        fits *= _ONE - np.float32(1 - unmet) * shortfall


def score(votes: Any, weights: Any) -> None:
    with np.errstate(invalid="ignore"):
        votes[:] = votes / votes.max(axis=0) * weights


def leaders(scores: Any, share: float, listed: Any) -> None:
    sites = np.arange(scores.shape[1])
    scores[np.isnan(scores)] = -np.inf
    with np.errstate(invalid="ignore"):
        least = (scores.max(axis=0).astype(float) * share).astype(np.float32)
    for rank in range(len(listed)):
        best = scores.argmax(axis=0)
        listed[rank] = np.where(scores[best, sites] < least, -1, best) if rank else best
        scores[best, sites] = -np.inf
