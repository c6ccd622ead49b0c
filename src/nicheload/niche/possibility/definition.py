"""The niche model in plain NumPy. This is the definition; the kernel must agree with it."""

from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats, Ints
from nicheload.niche.geometry import Geometry

# Possibilities that agree to this many decimals tie.
TIE_DECIMALS = 12


def trapezoid(x: Any, low: Any, optimum_low: Any, optimum_high: Any, high: Any) -> Floats:
    """0 outside [low, high], 1 on the optimum, linear between. A missing x does not constrain.

    "Outside" is tested first, which defines unordered corners and flanks of zero width.

    >>> trapezoid(np.array([2, 3.5, 5, 7.5]), 3, 4, 6, 8).tolist()
    [0.0, 0.5, 1.0, 0.25]
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        falling = np.where(x > optimum_high, (high - x) / (high - optimum_high), 1.0)
        inside = np.where(x < optimum_low, (x - low) / (optimum_low - low), falling)
    return np.where((x < low) | (x > high), 0.0, inside)


def gamma_operator(possibilities: Any, gamma: float) -> Any:
    """Join species, along the first axis, to a community.

    >>> round(float(gamma_operator(np.array([1.0, 0.5]), 0.2)), 4)
    0.8706
    """
    return _joined(np.prod(possibilities, axis=0), np.prod(1 - possibilities, axis=0), gamma)


def _joined(product: Any, complement: Any, gamma: float) -> Any:
    return product**gamma * (1 - complement) ** (1 - gamma)


def species_possibilities(niches: Geometry, sites: Floats) -> Floats:
    """(site, species): the least membership over the factors. `sites` is (site, factor)."""
    found = np.ones((len(sites), len(niches.species_ids)))
    for factor in range(sites.shape[1]):
        np.minimum(found, trapezoid(sites[:, factor, None], *niches.corners[:, factor]), out=found)
    return found


def possibilities(niches: Geometry, sites: Floats, gamma: float) -> Floats:
    """(site, community). A community without constant species is 0."""
    members = species_possibilities(niches, sites)[:, niches.species]
    defined = np.diff(niches.starts) > 0
    starts = niches.starts[:-1][defined]
    found = np.zeros((len(sites), len(niches.ids)))
    if len(starts):
        product, complement = (np.multiply.reduceat(p, starts, axis=1) for p in (members, 1 - members))
        found[:, defined] = _joined(product, complement, gamma)
    return found


def distances(niches: Geometry, sites: Floats) -> Floats:
    """(site, community): squared distance to the niche centre, each factor scaled by the niche's width."""
    return np.nansum(((sites[:, :, None] - niches.centre) * (1 / niches.width)) ** 2, axis=1)


def ranking(niches: Geometry, sites: Floats, gamma: float) -> Ints:
    """(site, rank): community positions by possibility, then nearest centre, then lowest id."""
    rounded = np.round(possibilities(niches, sites, gamma), TIE_DECIMALS)
    return np.lexsort((distances(niches, sites), -rounded), axis=1)
