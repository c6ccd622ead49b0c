"""The steps of the ranking by plausibility, either all compiled or all in NumPy."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from nicheload.engine.arrays import Ints
from nicheload.niche.plausibility import kernel, needs_kernel, plain


class Routines(NamedTuple):
    vote: Callable[..., None]
    elect_within: Callable[..., None]
    weigh_all: Callable[..., None]
    fit: Callable[..., None]
    score: Callable[..., None]
    leaders: Callable[..., None]

    def elect(self, sites: Any, shapes: Any, standing: Any, starts: Ints, votes: Any, elected: Ints) -> None:
        """Fill `elected` (site, rank) with the candidate of each of the best habitats. It uses `votes` up."""
        listed = np.empty((min(elected.shape[1], votes.shape[1]), len(votes)), np.int32)
        self.leaders(votes.T, 0.0, listed)
        best = np.empty(len(votes), np.int64)
        for rank, chosen in enumerate(listed):
            self.elect_within(sites, shapes, standing, starts, chosen, best)
            elected[:, rank] = best


COMPILED = Routines(
    kernel.vote, kernel.elect_within, kernel.weigh_all, needs_kernel.fit, needs_kernel.score, needs_kernel.leaders
)
PLAIN = Routines(plain.vote, plain.elect_within, plain.weigh_all, plain.fit, plain.score, plain.leaders)
