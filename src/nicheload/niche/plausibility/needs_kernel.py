"""The compiled fit of habitats to sites, as `needs` defines it, and the list of each site's plausible habitats."""

from typing import Any

import numpy as np

from nicheload.engine.arrays import Ints
from nicheload.engine.compiling import compiled

_ZERO, _ONE = np.float32(0), np.float32(1)


@compiled
def fit(
    values: Any, floods: Ints, coast: Ints, ramps: Any, by_floods: Any, by_coast: Any, fits: Any, unmet: float
) -> None:
    """Fill `fits` (habitat, site). `values` is (axis, site)."""
    loss = np.float32(1 - unmet)
    for habitat in range(len(fits)):
        own = fits[habitat]
        for site in range(len(own)):
            own[site] = by_floods[floods[site], habitat] * by_coast[coast[site], habitat]
        for axis in range(len(values)):
            low, below, high, above = ramps[axis, :, habitat]
            if below == 0 and above == 0:
                continue
            for site in range(len(own)):
                x = values[axis, site]
                under, over = (low - x) * below, (x - high) * above
                # A missing value fails each comparison, and so falls short of nothing.
                shortfall = under if under > over else over
                shortfall = shortfall if shortfall > _ZERO else _ZERO
                own[site] *= _ONE - loss * (shortfall if shortfall < _ONE else _ONE)


@compiled
def score(votes: Any, weights: Any) -> None:
    """Turn `votes` into shares of the best, times `weights`. Both are (habitat, site)."""
    best = np.full(votes.shape[1], -np.inf, np.float32)
    for habitat in range(len(votes)):
        for site in range(len(best)):
            best[site] = votes[habitat, site] if votes[habitat, site] > best[site] else best[site]
    for habitat in range(len(votes)):
        for site in range(len(best)):
            votes[habitat, site] = votes[habitat, site] / best[site] * weights[habitat, site]


@compiled
def leaders(scores: Any, share: float, listed: Any) -> None:
    """Fill `listed` (rank, site) with the best habitats that reach this share of the best score, padded with -1.

    It uses `scores` (habitat, site) up.
    """
    size = scores.shape[1]
    best, least = np.empty(size, np.float32), np.empty(size, np.float32)
    for rank in range(len(listed)):
        own = listed[rank]
        for site in range(size):
            best[site], own[site] = -np.inf, 0
        for habitat in range(len(scores)):
            for site in range(size):
                is_better = scores[habitat, site] > best[site]
                own[site] = habitat if is_better else own[site]
                best[site] = scores[habitat, site] if is_better else best[site]
        for site in range(size):
            scores[own[site], site] = -np.inf
            if rank == 0:
                least[site] = best[site] * share
            elif best[site] < least[site]:
                own[site] = -1
