"""What a habitat needs of its site, as fuzzy rules in plain NumPy. This is the definition; the kernel must agree.

A habitat's fit is the product of one membership per need. Its score is its vote times a power of that fit. So the
needs choose the habitat, and the species' niches the community in it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats, Ints
from nicheload.errors import Message, unknown, warn
from nicheload.io.decision_tables import DecisionTable

AXES = ("water", "ph", "temperature", "precipitation")
# The needs in the order of `memberships`.
NEEDS = (*AXES, "floods", "coast")
_CORNERS = ("min", "optmin", "optmax", "max")
# What is known of a site's floods and of its coast. UNSAID is taken as probably not; OPEN rules nothing out.
NO, RARE, YES, UNSAID, OPEN = range(5)
_WEIGHTS: dict[str, dict[str, tuple[float, ...]]] = {
    "floods": {"needs": (0.1, 1, 1, 0.3, 1), "tolerates": (1, 1, 1, 1, 1), "avoids": (1, 0.3, 0.1, 1, 1)},
    "coast": {"needs": (0.03, 1, 1, 0.1, 1), "tolerates": (1, 1, 0.5, 1, 1), "avoids": (1, 1, 0.03, 1, 1)},
}
# The slope of a need whose corners coincide.
_SHEER = 1e6


@dataclass(frozen=True)
class HabitatNeeds:
    """The needs of some habitats. One that the table lacks has none."""

    # (axis, 4, habitat): the lower end of the optimum and the slope below it, then the same for the upper end.
    ramps: Any
    # (state, habitat)
    floods: Any
    coast: Any


@dataclass(frozen=True)
class SiteTypes:
    """The sites as the needs see them, with the table and the parameters."""

    # (site, axis); a missing value meets every need.
    values: Any
    floods: Ints
    coast: Ints
    table: DecisionTable
    unmet_weight: float
    power: float

    def take(self, rows: Any) -> "SiteTypes":
        own = (self.values.take(rows, axis=0), self.floods.take(rows), self.coast.take(rows))
        return SiteTypes(*own, self.table, self.unmet_weight, self.power)


def check(table: DecisionTable) -> None:
    """Refuse corners that are out of order or stand alone, and unknown words."""
    for row in range(len(table.records)):
        for need, weights in _WEIGHTS.items():
            if table[need][row].lower() not in weights:
                raise table.fault(row, need, unknown("key", table[need][row], weights))
        for axis in AXES:
            corners = {f"{axis}_{corner}": table[f"{axis}_{corner}"][row] for corner in _CORNERS}
            names = list(corners)
            for pair in (names[:2], names[2:]):
                empty = [name for name in pair if np.isnan(corners[name])]
                if len(empty) == 1:
                    raise table.fault(row, empty[0], Message("is empty; fill both {0} and {1}, or neither", *pair))
            for lower, upper in pairwise(name for name in names if not np.isnan(corners[name])):
                if corners[lower] > corners[upper]:
                    raise table.fault(row, upper, Message("is below {0}", lower))


def warn_of_strays(own: DecisionTable, shipped: DecisionTable, habitats: Sequence[str]) -> None:
    """Name the rows that a user added and that apply to no habitat, as their code is likely mistyped."""
    used = {own.row_of(habitat) for habitat in habitats}
    strays = [code for row, code in enumerate(own["eunis"]) if row not in used and code not in shipped["eunis"]]
    if strays:
        warn(
            "{0}: these codes match no habitat of the knowledge base at EUNIS level 3: {1}", own.path, ", ".join(strays)
        )


def needs_of(table: DecisionTable, habitats: Sequence[str]) -> HabitatNeeds:
    rows = [table.row_of(habitat) for habitat in habitats]
    ramps = []
    for axis in AXES:
        least, low, high, most = (np.append(table[f"{axis}_{corner}"], np.nan)[rows] for corner in _CORNERS)
        slopes = [1 / np.maximum(width, 1 / _SHEER) for width in (low - least, most - high)]
        ramps.append([low, slopes[0], high, slopes[1]])
    states = [
        np.array([weights[table[need][row].lower()] if row >= 0 else np.ones(OPEN + 1) for row in rows]).T
        for need, weights in _WEIGHTS.items()
    ]
    return HabitatNeeds(*(np.ascontiguousarray(np.nan_to_num(part), np.float32) for part in (np.array(ramps), *states)))


def memberships(needs: HabitatNeeds, sites: SiteTypes) -> Floats:
    """(site, need, habitat), from `unmet_weight` or less to 1."""
    states = np.stack([needs.floods[sites.floods], needs.coast[sites.coast]], axis=1)
    return np.concatenate([_met(sites.values[:, :, None], needs.ramps.swapaxes(0, 1), sites), states], axis=1)


def own_memberships(needs: HabitatNeeds, sites: SiteTypes, habitats: Ints) -> Floats:
    """(site, need): as `memberships`, for one habitat per site."""
    ramps = needs.ramps.take(habitats, axis=2).transpose(1, 2, 0)
    states = (needs.floods[sites.floods, habitats], needs.coast[sites.coast, habitats])
    return np.column_stack([_met(sites.values, ramps, sites), *states])


def _met(values: Any, ramps: Any, sites: SiteTypes) -> Floats:
    low, below, high, above = ramps.astype(float)
    shortfall = np.nan_to_num(np.maximum((low - values) * below, (values - high) * above)).clip(0, 1)
    return 1 - (1 - sites.unmet_weight) * shortfall


def scores(votes: Floats, needs: HabitatNeeds, sites: SiteTypes) -> Floats:
    """(site, habitat): the vote as a share of the best, times a power of the fit."""
    return votes / votes.max(axis=1, keepdims=True) * memberships(needs, sites).prod(axis=1) ** sites.power
