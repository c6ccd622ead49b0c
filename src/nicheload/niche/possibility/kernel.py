"""The compiled assignment. It gives what `definition` defines, but skips communities that cannot win.

Each factor's axis is cut into bins. For every bin and community, one byte bounds from above the
possibility that this factor alone allows. The least byte over the factors bounds the true value, so
only communities whose bound reaches the best value found so far are evaluated.
"""

import math

import numpy as np
from numpy.typing import NDArray

from nicheload.engine.arrays import Floats, Ints
from nicheload.engine.compiling import compiled as compiled
from nicheload.engine.compiling import inlined as inlined

Bytes = NDArray[np.uint8]
BINS = 128
_TIE = 1e12
_RUN = 128


@inlined
def _trapezoid(
    x: float, low: float, optimum_low: float, optimum_high: float, high: float, rise: float, fall: float
) -> float:
    rising, falling = (x - low) * rise, (high - x) * fall
    inside = falling if x > optimum_high else 1.0
    inside = rising if x < optimum_low else inside
    return 0.0 if (x < low) | (x > high) else inside


@inlined
def membership(x: float, shapes: Floats, factor: int, link: int) -> float:
    """`shapes` is (factor, link, 6): the four corners, then the slope of each flank."""
    low, optimum_low = shapes[factor, link, 0], shapes[factor, link, 1]
    optimum_high, high = shapes[factor, link, 2], shapes[factor, link, 3]
    return _trapezoid(x, low, optimum_low, optimum_high, high, shapes[factor, link, 4], shapes[factor, link, 5])


@inlined
def joined(product: float, complement: float, gamma: float) -> float:
    if product == 1.0 or product == 0.0:
        return product
    share = product**gamma
    return share if complement == 0.0 else share * (1.0 - complement) ** (1.0 - gamma)


@compiled
def fill_bounds(shapes: Floats, starts: Ints, edges: Floats, gamma: float, bounds: Bytes) -> None:
    """`bounds` is (factor, bin, community), all zero; bin BINS is for a site that lacks the factor."""
    for factor in range(shapes.shape[0]):
        for community in range(len(starts) - 1):
            first, last = starts[community], starts[community + 1]
            if first == last:
                continue
            bounds[factor, BINS, community] = 255
            for cell in range(BINS):
                left, right = edges[factor, 0, cell], edges[factor, 1, cell]
                product = complement = 1.0
                for link in range(first, last):
                    low, optimum_low = shapes[factor, link, 0], shapes[factor, link, 1]
                    optimum_high, high = shapes[factor, link, 2], shapes[factor, link, 3]
                    if right < low or left > high:
                        product = 0.0
                        break
                    best = 1.0
                    if low <= optimum_low <= optimum_high <= high:
                        best = membership(min(max(optimum_low, left), right), shapes, factor, link)
                    product *= best
                    complement *= 1.0 - best
                if product > 0.0:
                    bound = math.ceil(255.0 * joined(product, complement, gamma) + 1e-6)
                    bounds[factor, cell, community] = min(bound, 255)


@inlined
def _distance(sites: Floats, site: int, frames: Floats, community: int) -> float:
    total = 0.0
    for factor in range(sites.shape[1]):
        gap = (sites[site, factor] - frames[community, factor, 2]) * frames[community, factor, 3]
        total += gap * gap if gap == gap else 0.0
    return total


@compiled
def _bound_all(bounds: Bytes, cells: Ints, allowed: Bytes, bound: Bytes) -> int:
    for community in range(len(bound)):
        bound[community] = allowed[community]
    for factor in range(len(cells)):
        row = bounds[factor, cells[factor]]
        for community in range(len(bound)):
            bound[community] = min(bound[community], row[community])
    highest = np.uint8(0)
    for community in range(len(bound)):
        highest = max(highest, bound[community])
    return int(highest)


@compiled
def _nearest(site: Floats, centre: Floats, scale: Floats, allowed: Bytes, total: Floats) -> int:
    for community in range(len(total)):
        total[community] = 0.0 if allowed[community] else np.inf
    for factor in range(len(site)):
        x = site[factor]
        if x == x:
            for community in range(len(total)):
                gap = (x - centre[factor, community]) * scale[factor, community]
                total[community] += gap * gap
    best, least = -1, np.inf
    for community in range(len(total)):
        if total[community] < least:
            best, least = community, total[community]
    return best


@compiled
def rank_sites(
    sites: Floats,
    groups: Ints,
    allowed: Bytes,
    shapes: Floats,
    starts: Ints,
    frames: Floats,
    centre: Floats,
    scale: Floats,
    axes: Floats,
    bounds: Bytes,
    gamma: float,
    nearest: bool,
    ranked: Ints,
) -> None:
    """Fill `ranked` (site, rank), all -1, with the best communities above zero.

    groups: each site's row of `allowed` (255 for a candidate), or -1 to skip the site.
    frames: (community, factor, 4): ends of the common optimum, centre, 1 / width.
    axes: (factor, 2): start of the first bin, and bins per unit.
    nearest: where no candidate is above zero, take the one with the nearest centre.
    """
    factors, top = sites.shape[1], ranked.shape[1]
    bound = np.empty(bounds.shape[2], np.uint8)
    words = bound.view(np.uint64)
    cells, active = np.empty(factors, np.int64), np.empty(factors, np.int64)
    hopeful, total = np.empty(len(bound), np.int64), np.empty(len(frames))
    values, gaps = np.empty(top), np.empty(top)
    # The least product of species that can still reach each value of a bound.
    floors = (np.arange(256) / 255.0) ** (1.0 / gamma) * (1 - 1e-9)
    for site in range(len(sites)):
        if groups[site] < 0:
            continue
        for factor in range(factors):
            cell = (sites[site, factor] - axes[factor, 0]) * axes[factor, 1]
            cells[factor] = int(min(max(cell, 0.0), BINS - 1.0)) if cell == cell else BINS
        highest = _bound_all(bounds, cells, allowed[groups[site]], bound)
        count = _list_hopeful(bound, words, highest, hopeful) if highest else 0
        found, needed, floor = 0, 0.0, 0.0
        for turn in range(count):
            community = hopeful[turn]
            if bound[community] < needed:
                continue
            limiting = 0
            for factor in range(factors):
                x = sites[site, factor]
                active[limiting] = factor
                limiting += (x < frames[community, factor, 0]) | (x > frames[community, factor, 1])
            product, complement = 1.0, 1.0 if limiting else 0.0
            for link in range(starts[community], starts[community + 1] if limiting else 0):
                least = 1.0
                for i in range(limiting):
                    least = min(least, membership(sites[site, active[i]], shapes, active[i], link))
                product *= least
                complement *= 1.0 - least
                if product <= floor:
                    break
            if product <= floor:
                continue
            value = np.rint(joined(product, complement, gamma) * _TIE) / _TIE
            if found == top and value < values[top - 1]:
                continue
            gap = _distance(sites, site, frames, community)
            place = found
            while place and (-value, gap, community) < (-values[place - 1], gaps[place - 1], ranked[site, place - 1]):
                if place < top:
                    values[place], gaps[place] = values[place - 1], gaps[place - 1]
                    ranked[site, place] = ranked[site, place - 1]
                place -= 1
            if place < top:
                values[place], gaps[place], ranked[site, place] = value, gap, community
                found = min(found + 1, top)
                if found == top:
                    needed = 255.0 * values[top - 1] - 1e-6
                    floor = floors[int(max(needed, 0.0))]
        if nearest and not found:
            ranked[site, 0] = _nearest(sites[site], centre, scale, allowed[groups[site]], total)


@inlined
def _list_hopeful(bound: Bytes, words: NDArray[np.uint64], highest: int, hopeful: Ints) -> int:
    """The communities with a bound above zero. Those with the highest come first, to raise the bar early."""
    count = 0
    for word in range(len(words)):
        if words[word]:
            for community in range(8 * word, 8 * word + 8):
                hopeful[count] = community
                count += bound[community] != 0
    leaders = 0
    for turn in range(count):
        if bound[hopeful[turn]] == highest:
            hopeful[turn], hopeful[leaders] = hopeful[leaders], hopeful[turn]
            leaders += 1
    return count


@compiled
def fit_sites(
    sites: Floats, communities: Ints, shapes: Floats, starts: Ints, frames: Floats, gamma: float, fits: Floats
) -> None:
    """Fill `fits` (3, site), all NaN, with the possibility, the limiting link and the limiting factor.

    Among species at zero, the one that the site misses by most niche widths limits. Sites of one community
    that follow each other are worked on at once.
    """
    block, beyond = np.empty((sites.shape[1], _RUN)), np.empty(sites.shape[1], np.bool_)
    product, complement, least = np.empty(_RUN), np.empty(_RUN), np.empty(_RUN)
    worst, worst_at = np.empty(_RUN), np.empty(_RUN, np.int64)
    factors, last = sites.shape[1], 0
    while last < len(sites):
        first, community = last, communities[last]
        while last < min(first + _RUN, len(sites)) and communities[last] == community:
            last += 1
        if community < 0 or starts[community] == starts[community + 1]:
            continue
        size = last - first
        beyond[:] = False
        for i in range(size):
            product[i], complement[i], least[i], worst[i], worst_at[i] = 1.0, 1.0, 1.0, 1.0, -1
            for factor in range(factors):
                x = block[factor, i] = sites[first + i, factor]
                beyond[factor] |= (x < frames[community, factor, 0]) | (x > frames[community, factor, 1])
        for link in range(starts[community], starts[community + 1]):
            for factor in range(factors):
                if not beyond[factor]:
                    continue
                low, optimum_low = shapes[factor, link, 0], shapes[factor, link, 1]
                optimum_high, high = shapes[factor, link, 2], shapes[factor, link, 3]
                rise, fall, width = shapes[factor, link, 4], shapes[factor, link, 5], max(abs(high - low), 1e-9)
                for i in range(size):
                    x = block[factor, i]
                    share = _trapezoid(x, low, optimum_low, optimum_high, high, rise, fall)
                    least[i] = share if share < least[i] else least[i]
                    score = -(low - x if low - x > x - high else x - high) / width if share == 0.0 else share
                    worst_at[i] = link * factors + factor if score < worst[i] else worst_at[i]
                    worst[i] = score if score < worst[i] else worst[i]
            for i in range(size):
                product[i] *= least[i]
                complement[i] *= 1.0 - least[i]
                least[i] = 1.0
        for i in range(size):
            fits[0, first + i] = joined(product[i], complement[i], gamma)
            if worst_at[i] >= 0:
                fits[1, first + i], fits[2, first + i] = divmod(worst_at[i], factors)


@inlined
def _possibility(point: Floats, shapes: Floats, first: int, last: int, gamma: float) -> float:
    product = complement = 1.0
    for link in range(first, last):
        least = 1.0
        for factor in range(len(point)):
            least = min(least, membership(point[factor], shapes, factor, link))
        product *= least
        complement *= 1.0 - least
    return joined(product, complement, gamma)


@compiled
def climb(
    shapes: Floats, first: int, last: int, low: Floats, high: Floats, gamma: float, draws: Floats, best: Floats
) -> float:
    """The highest possibility of one community between `low` and `high`; its place goes into `best`.

    Differential evolution on fixed random `draws` (generation, member, factor + 4). The surface has
    ridges and plateaus, on which gradient and coordinate searches stall.
    """
    size, factors = draws.shape[1], len(low)
    points, values, trial = np.empty((size, factors)), np.empty(size), np.empty(factors)
    for member in range(size):
        for factor in range(factors):
            share = draws[0, member, factor] if member else 0.5
            points[member, factor] = low[factor] + share * (high[factor] - low[factor])
        values[member] = _possibility(points[member], shapes, first, last, gamma)
    for generation in range(1, len(draws)):
        if values.max() == 1.0 or (generation > 10 and values.max() - values.min() < 1e-9):
            break
        for member in range(size):
            luck = draws[generation, member]
            a, b, c = int(luck[factors] * size), int(luck[factors + 1] * size), int(luck[factors + 2] * size)
            for factor in range(factors):
                moved = points[a, factor] + (0.3 + 0.6 * luck[factors + 3]) * (points[b, factor] - points[c, factor])
                moved = moved if luck[factor] < 0.9 else points[member, factor]
                trial[factor] = min(max(moved, low[factor]), high[factor])
            value = _possibility(trial, shapes, first, last, gamma)
            if value >= values[member]:
                values[member] = value
                for factor in range(factors):
                    points[member, factor] = trial[factor]
    winner = values.argmax()
    for factor in range(factors):
        best[factor] = points[winner, factor]
    return values[winner]
