"""Which constant species cannot share a site, and the fewest to set aside so that the others can."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine.variables import factor_column
from nicheload.errors import Message
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.geometry import geometry
from nicheload.niche.possibility.definition import trapezoid

RANGE, OPTIMUM = "range", "optimum"
CLASH_COLUMNS = ["kind", "species", "factor", "low", "high", "others_need", "others"]


@dataclass(frozen=True)
class Clash:
    kind: str
    set_aside: list[int]
    # One row per species set aside, factor and side, with the remaining species that it clashes with.
    table: pd.DataFrame
    # The same rows, in which the texts keep their template and arguments.
    rows: list[dict[str, Any]] = field(default_factory=list)


def find_clashes(kb: KnowledgeBase, species: Sequence[int]) -> list[Clash]:
    """Of the ranges, then of the optima. `species` runs from the one most worth keeping to the least.

    Niches are boxes, and boxes that overlap in pairs have a point in common, so pairs tell the whole story.
    """
    niches = geometry(kb)
    corners = niches.corners[:, :, np.searchsorted(niches.species_ids, species)]
    optimum = np.maximum(corners[0], corners[1]), np.minimum(corners[2], corners[3])
    found = []
    for kind, (low, high) in ((RANGE, (corners[0], corners[3])), (OPTIMUM, optimum)):
        # (factor, species, other): the species begins above the other's end.
        above = low[:, :, None] > high[:, None, :]
        if kind == RANGE:
            # Ranges that only touch share a site if both flanks are upright there.
            sloping = (trapezoid(low, *corners) == 0)[:, :, None] | (trapezoid(high, *corners) == 0)[:, None, :]
            above |= (low[:, :, None] == high[:, None, :]) & sloping
        if above.any():
            aside = fewest_to_remove(np.argwhere(above.any(axis=0)), len(species))
            rows = _culprits(kb, species, aside, above, low, high)
            table = pd.DataFrame([(kind, *row) for row in rows], columns=CLASH_COLUMNS)
            records = [dict(zip(CLASH_COLUMNS, (kind, *row), strict=True)) for row in rows]
            found.append(Clash(kind, [species[i] for i in aside], table, records))
    return found


def fewest_to_remove(pairs: Any, count: int) -> list[int]:
    """A smallest set with a member of every pair, and of several such sets the one with the latest members.

    >>> fewest_to_remove(np.array([[0, 1], [0, 2], [3, 4]]), 5)
    [0, 4]
    """
    from scipy import optimize, sparse

    cells = np.repeat(np.arange(len(pairs)), 2), pairs.ravel()
    touches = sparse.csr_matrix((np.ones(pairs.size), cells), (len(pairs), count))
    # No sum of ranks outweighs one more species.
    costs = count**2 - np.arange(count) + count
    best = optimize.milp(
        costs,
        constraints=optimize.LinearConstraint(touches, lb=1),
        integrality=np.ones(count),
        bounds=optimize.Bounds(0, 1),
        options={"mip_rel_gap": 0},
    )
    return np.flatnonzero(best.x > 0.5).tolist()


def _culprits(
    kb: KnowledgeBase, species: Sequence[int], aside: list[int], above: Any, low: Any, high: Any
) -> list[tuple[Any, ...]]:
    names = [kb.species[number].name for number in species]
    rows: list[tuple[Any, ...]] = []
    for i in aside:
        stays = ~np.isin(np.arange(len(species)), aside)
        for f, factor in enumerate(kb.factors):
            own = names[i], factor_column(factor.name), low[f, i], high[f, i]
            if above[f, i, i]:
                rows.append((*own, "", Message("its own corners are out of order")))
                continue
            sides = (above[f, i], high[f], 1, "up to {0:g}"), (above[f, :, i], low[f], -1, "from {0:g}")
            for clashing, ends, sign, template in sides:
                if others := sorted(np.flatnonzero(clashing & stays), key=lambda j: sign * ends[j]):
                    rows.append((*own, Message(template, ends[others[0]]), "; ".join(names[j] for j in others)))
    return rows
