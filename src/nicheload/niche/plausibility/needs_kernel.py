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
    """Turn `votes` (site, habitat) into shares of the best, times `weights` (habitat, site)."""
    for site in range(len(votes)):
        own = votes[site]
        best = own[0]
        for habitat in range(1, len(own)):
            best = max(best, own[habitat])
        for habitat in range(len(own)):
            own[habitat] = own[habitat] / best * weights[habitat, site]


@compiled
def leaders(scores: Any, share: float, listed: Ints) -> None:
    """Fill `listed` (site, rank) with the best habitats that reach this share of the best score, padded with -1."""
    most = listed.shape[1]
    for site in range(len(scores)):
        own, ranked, count = scores[site], listed[site], 0
        best = own[0]
        for habitat in range(1, len(own)):
            best = max(best, own[habitat])
        least = np.float32(best * share)
        ranked[:] = -1
        for habitat in range(len(own)):
            if own[habitat] < least or (count == most and own[habitat] <= own[ranked[most - 1]]):
                continue
            count = min(count + 1, most)
            at = count - 1
            while at > 0 and own[ranked[at - 1]] < own[habitat]:
                ranked[at] = ranked[at - 1]
                at -= 1
            ranked[at] = habitat
