"""The compiled ranking by plausibility. It gives what `definition` defines, in single precision.

The vote runs over blocks of sites, one candidate at a time, so that the processor works on many sites at once.
"""

from typing import Any

import numpy as np

from nicheload.aliases import moved_names
from nicheload.engine.arrays import Ints
from nicheload.engine.compiling import compiled, inlined
from nicheload.niche.plausibility.definition import ABOVE, BASE, BELOW, FLOOR, HIGH, LEAST, LOW, MOST

__getattr__ = moved_names(__name__)

_BLOCK, _FEW = 512, 128
_ZERO, _ONE, _FLOOR = np.float32(0), np.float32(1), np.float32(FLOOR)


@inlined
def _term(x: Any, low: Any, high: Any, below: Any, above: Any, base: Any) -> Any:
    gap = x - low if x < low else (x - high if x > high else _ZERO)
    return base + (below if x < low else above) * gap * gap


@inlined
def _weight(product: Any, standing: Any) -> Any:
    share = _ONE / product
    share = share if share > _FLOOR else _FLOOR
    return share * share * share * standing


@compiled
def vote(sites: Any, shapes: Any, standing: Any, starts: Ints, votes: Any) -> None:
    """Fill `votes` (site, habitat). `sites` is (axis, site), and `standing` that of their one aspect."""
    block = np.ones((len(sites), _BLOCK), np.float32)
    product, total = np.ones(_BLOCK, np.float32), np.empty(_BLOCK, np.float32)
    unknown = np.empty(len(sites), np.int64)
    for first in range(0, sites.shape[1], _BLOCK):
        size = min(_BLOCK, sites.shape[1] - first)
        for axis in range(len(sites)):
            unknown[axis] = 0
            for i in range(size):
                block[axis, i] = sites[axis, first + i]
                unknown[axis] += block[axis, i] != block[axis, i]
        for habitat in range(len(starts) - 1):
            for i in range(_BLOCK):
                total[i] = _ZERO
            for candidate in range(starts[habitat], starts[habitat + 1]):
                for axis in range(len(sites)):
                    if unknown[axis] == size:
                        continue
                    low, high = shapes[axis, LOW, candidate], shapes[axis, HIGH, candidate]
                    below, above = shapes[axis, BELOW, candidate], shapes[axis, ABOVE, candidate]
                    base = shapes[axis, BASE, candidate]
                    # The first two loops give the same bits as the last, with less work.
                    if unknown[axis] == 0 and low == high and below == above:
                        for i in range(_BLOCK):
                            gap = block[axis, i] - low
                            product[i] *= base + below * gap * gap
                    elif unknown[axis] == 0 and low == high:
                        for i in range(_BLOCK):
                            gap = block[axis, i] - low
                            product[i] *= base + (below if gap < _ZERO else above) * gap * gap
                    else:
                        for i in range(_BLOCK):
                            x = block[axis, i]
                            term = _term(x, low, high, below, above, base)
                            product[i] *= term if x == x else _ONE
                own = standing[candidate]
                for i in range(_BLOCK):
                    total[i] += _weight(product[i], own)
                    product[i] = _ONE
            root = np.float32(np.sqrt(starts[habitat + 1] - starts[habitat]))
            for i in range(size):
                votes[first + i, habitat] = total[i] / root


@inlined
def _weigh(
    sites: Any, site: int, shapes: Any, standing: Any, first: int, count: int, weights: Any, excess: Any
) -> None:
    """Some candidates at one site. `excess` is above 0 for those that cannot exist there."""
    # Unsigned, as a test for negative indices would keep the loops from being vectorised.
    start, size = np.uint64(first), np.uint64(count)
    for i in range(size):
        weights[i], excess[i] = _ONE, _ZERO
    for axis in range(len(sites)):
        x = sites[axis, site]
        if x != x:
            continue
        for i in range(size):
            at = start + i
            low, high, base = shapes[axis, LOW, at], shapes[axis, HIGH, at], shapes[axis, BASE, at]
            weights[i] *= _term(x, low, high, shapes[axis, BELOW, at], shapes[axis, ABOVE, at], base)
            excess[i] += _ONE if (x < shapes[axis, LEAST, at]) | (x > shapes[axis, MOST, at]) else _ZERO
    for i in range(size):
        weights[i] = _weight(weights[i], standing[start + i])


@compiled
def _best_of(block: Any, shapes: Any, standing: Any, first: int, last: int, best: Ints) -> None:
    """Fill `best` with the best of some candidates at each site of a block (axis, site)."""
    product, excess = np.empty(_FEW, np.float32), np.empty(_FEW, np.float32)
    highest = np.full(_FEW, -np.inf)
    best[:] = first
    for candidate in range(first, last):
        for i in range(_FEW):
            product[i], excess[i] = _ONE, _ZERO
        for axis in range(len(block)):
            low, high, base = shapes[axis, LOW, candidate], shapes[axis, HIGH, candidate], shapes[axis, BASE, candidate]
            below, above = shapes[axis, BELOW, candidate], shapes[axis, ABOVE, candidate]
            least, most = shapes[axis, LEAST, candidate], shapes[axis, MOST, candidate]
            for i in range(_FEW):
                x = block[axis, i]
                term = _term(x, low, high, below, above, base)
                product[i] *= term if x == x else _ONE
                excess[i] += _ONE if (x < least) | (x > most) else _ZERO
        own = standing[candidate]
        for i in range(_FEW):
            # Those that cannot exist keep their order, below all that can.
            score = np.float64(_weight(product[i], own)) * (1.0 if excess[i] == 0 else 1e-100)
            best[i] = candidate if score > highest[i] else best[i]
            highest[i] = max(score, highest[i])


@compiled
def elect_within(sites: Any, shapes: Any, standing: Any, starts: Ints, chosen: Any, elected: Ints) -> None:
    """Fill `elected` with each site's best candidate of the habitat that is `chosen` for it.

    Sites wait by habitat, until a block of them is full.
    """
    habitats, count = len(starts) - 1, sites.shape[1]
    blocks = np.ones((habitats, len(sites), _FEW), np.float32)
    waiting, filled = np.empty((habitats, _FEW), np.int64), np.zeros(habitats, np.int64)
    best = np.empty(_FEW, np.int64)
    # The turns after the last site clear each habitat's rest.
    for site in range(count + habitats):
        habitat = chosen[site] if site < count else site - count
        if site < count:
            for axis in range(len(sites)):
                blocks[habitat, axis, filled[habitat]] = sites[axis, site]
            waiting[habitat, filled[habitat]] = site
            filled[habitat] += 1
        if filled[habitat] == _FEW or (site >= count and filled[habitat]):
            _best_of(blocks[habitat], shapes, standing, starts[habitat], starts[habitat + 1], best)
            for i in range(filled[habitat]):
                elected[waiting[habitat, i]] = best[i]
            filled[habitat] = 0


@compiled
def weigh_all(sites: Any, shapes: Any, standing: Any, weights: Any, excess: Any) -> None:
    """Fill `weights` and `excess`, both (site, candidate)."""
    for site in range(sites.shape[1]):
        _weigh(sites, site, shapes, standing, 0, len(standing), weights[site], excess[site])
