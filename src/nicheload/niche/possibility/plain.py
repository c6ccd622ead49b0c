"""The kernels of the possibility in NumPy, for runs that are too small to be worth numba.

Each function takes the steps of its kernel in the same order, so that it gives the same bits.
"""

from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats, Ints, Mask
from nicheload.niche.possibility.definition import TIE_DECIMALS


def _memberships(x: Floats, shapes: Floats) -> Floats:
    """`shapes` has the four corners and the two slopes on its last axis."""
    low, optimum_low, optimum_high, high, rise, fall = (shapes[..., at] for at in range(6))
    inside = np.where(x < optimum_low, (x - low) * rise, np.where(x > optimum_high, (high - x) * fall, 1.0))
    return np.where((x < low) | (x > high), 0.0, inside)


def _joined(product: Floats, complement: Floats, gamma: float) -> Floats:
    # Unlike `**`, `float_power` rounds on every processor as the kernel does.
    value = np.float_power(product, gamma) * np.float_power(1.0 - complement, 1.0 - gamma)
    return np.where((product == 0) | (product == 1), product, value)


def _possibility(memberships: Floats, gamma: float) -> Floats:
    """`memberships` is (site, factor, link), for one community."""
    least = memberships.min(axis=1, initial=1.0)
    return _joined(least.prod(axis=1), (1.0 - least).prod(axis=1), gamma)


def rank_sites(
    sites: Floats,
    groups: Ints,
    allowed: Mask,
    shapes: Floats,
    starts: Ints,
    frames: Floats,
    gamma: float,
    nearest: bool,
    ranked: Ints,
) -> None:
    """As the kernel, but without its bounds. `allowed` is (group, community), and marks none that lacks species."""
    defined = np.flatnonzero(np.diff(starts))
    for site in np.flatnonzero(groups >= 0):
        candidates = np.flatnonzero(allowed[groups[site]])
        if not len(candidates):
            continue
        least = _memberships(sites[site, :, None], shapes).min(axis=0, initial=1.0)
        product, complement = np.zeros((2, len(frames)))
        product[defined] = np.multiply.reduceat(least, starts[defined])
        complement[defined] = np.multiply.reduceat(1.0 - least, starts[defined])
        gaps = np.nancumsum(((sites[site] - frames[..., 2]) * frames[..., 3]) ** 2, axis=1)[:, -1]
        possible = candidates[product[candidates] > 0]
        values = np.round(_joined(product[possible], complement[possible], gamma), TIE_DECIMALS)
        best = possible[np.lexsort((gaps[possible], -values))[: ranked.shape[1]]]
        ranked[site, : len(best)] = best
        if nearest and not len(best):
            ranked[site, 0] = candidates[gaps[candidates].argmin()]


def fit_sites(
    sites: Floats, communities: Ints, shapes: Floats, starts: Ints, frames: Floats, gamma: float, fits: Floats
) -> None:
    """`communities` is sorted."""
    numbers, firsts, counts = np.unique(communities, return_index=True, return_counts=True)
    for community, first, count in zip(numbers, firsts, counts, strict=True):
        if community < 0 or starts[community] == starts[community + 1]:
            continue
        rows, own = slice(first, first + count), shapes[:, starts[community] : starts[community + 1]]
        x, low, high = sites[rows, :, None], own[..., 0], own[..., 3]
        shares = _memberships(x, own)
        fits[0, rows] = _possibility(shares, gamma)
        missed_by = np.maximum(low - x, x - high) / np.maximum(np.abs(high - low), 1e-9)
        scores = np.where(shares == 0, -missed_by, shares).transpose(0, 2, 1).reshape(count, -1)
        link, factor = np.divmod(scores.argmin(axis=1), sites.shape[1])
        fits[1:, rows] = np.where(scores.min(axis=1) < 1, [starts[community] + link, factor], np.nan)


def climb_all(shapes: Floats, low: Floats, high: Floats, gamma: float, searches: Floats) -> tuple[Floats, Floats]:
    """The kernel's `climb` for all `searches` side by side: the value and the place that each reaches.

    `shapes` holds the links of one community.
    """
    count, generations, size = searches.shape[:3]
    factors = len(low)

    def possibility(places: Any) -> Floats:
        return _possibility(_memberships(places[:, :, None], shapes), gamma)

    shares = searches[:, 0, :, :factors].copy()
    shares[:, 0] = 0.5
    points = low + shares * (high - low)
    values = possibility(points.reshape(-1, factors)).reshape(count, size)
    for generation in range(1, generations):
        best = values.max(axis=1)
        settled = (best == 1.0) | ((generation > 10) & (best - values.min(axis=1) < 1e-9))
        # The first search that reaches 1 is taken, so those after it need not go on.
        going = np.flatnonzero(~settled & (np.cumsum(best == 1.0) == 0))
        if not len(going):
            break
        luck = searches[going, generation]
        others = (luck[..., factors : factors + 3] * size).astype(np.int64)
        reach, moves = 0.3 + 0.6 * luck[..., factors + 3, None], luck[..., :factors] < 0.9
        for member in range(size):
            a, b, c = points[going, others[:, member].T]
            moved = np.where(moves[:, member], a + reach[:, member] * (b - c), points[going, member])
            trial = np.minimum(np.maximum(moved, low), high)
            value = possibility(trial)
            kept = value >= values[going, member]
            values[going[kept], member], points[going[kept], member] = value[kept], trial[kept]
    return values.max(axis=1), points[np.arange(count), values.argmax(axis=1)]
