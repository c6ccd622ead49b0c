"""The ranking by plausibility in plain NumPy. This is the definition; the kernel must agree with it.

On each axis a community has a bell-shaped membership, which never reaches 0, so that no factor decides alone. The
product over the axes, times the community's standing (its prior weight), is its weight at the site. Each habitat type
gets a vote from the weights of its communities. From the best habitat type, the community with the highest weight is
chosen, preferring those that can exist on the site.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats, Ints

# The rows of `Contest.shapes`.
LOW, HIGH, BELOW, ABOVE, BASE, LEAST, MOST = range(7)
# Keeps a weight within single precision, however far off a site lies.
FLOOR = 1e-10


@dataclass(frozen=True)
class Contest:
    """The candidates for one kind of site, sorted by habitat type. Type h has columns starts[h] to starts[h + 1]."""

    positions: Ints
    starts: Ints
    habitats: list[str]
    # (axis, 7, candidate): the ends of the bell's top, its curvature below and above, its base, and the values
    # between which all constant species can exist.
    shapes: Any
    # (aspect, candidate). The last row is for an unknown aspect.
    standing: Any
    # (2, axis): the lower and upper edge of nearly all optima. A site value beyond an edge is moved to it.
    edges: Floats

    @property
    def habitat_of(self) -> Ints:
        return np.repeat(np.arange(len(self.habitats)), np.diff(self.starts))


def memberships(contest: Contest, sites: Floats) -> Floats:
    """(site, axis, candidate). `sites` is (site, axis); an unknown value gives 1."""
    x = sites[:, :, None]
    shapes = contest.shapes.astype(float).transpose(1, 0, 2)
    below = np.maximum(shapes[LOW] - x, 0)
    above = np.maximum(x - shapes[HIGH], 0)
    return np.nan_to_num(shapes[BASE] + shapes[BELOW] * below**2 + shapes[ABOVE] * above**2, nan=1) ** -3.0


def weights(contest: Contest, sites: Floats, aspects: Ints) -> Floats:
    """(site, candidate)."""
    return np.maximum(memberships(contest, sites).prod(axis=1), FLOOR**3) * contest.standing[aspects]


def votes(contest: Contest, weighed: Floats) -> Floats:
    """(site, habitat): the sum of its communities' weights, divided by the square root of their number.

    A plain sum would favour the types that have been described most finely, and a mean the chance fit of a rare one.
    """
    return np.add.reduceat(weighed, contest.starts[:-1], axis=1) / np.sqrt(np.diff(contest.starts))


def can_exist(contest: Contest, sites: Floats) -> Any:
    """(site, candidate)."""
    x = sites[:, :, None].astype(np.float32)
    return ~((x < contest.shapes[:, LEAST]) | (x > contest.shapes[:, MOST])).any(axis=1)


def winners(contest: Contest, sites: Floats, aspects: Ints) -> Ints:
    """Per site: the position of its community."""
    weighed = weights(contest, sites, aspects)
    elected = contest.habitat_of == votes(contest, weighed).argmax(axis=1)[:, None]
    possible = elected & can_exist(contest, sites)
    eligible = np.where(possible.any(axis=1, keepdims=True), possible, elected)
    return contest.positions[np.where(eligible, weighed, -1).argmax(axis=1)]
