"""The outcome of the ranking by plausibility: each site's community, and the habitats that come close to it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats, Ints, looked_up
from nicheload.niche.plausibility.definition import Contest
from nicheload.niche.plausibility.ranker import Trials, in_blocks, scored

MOST_PLAUSIBLE = 5


@dataclass(frozen=True)
class Outcome:
    """Per site. A habitat is given by the position of one of its communities; -1 stands for none."""

    winners: Ints
    # (site, rank)
    plausible: Ints
    # The habitat that the niches alone would choose, where the needs overrule them.
    overruled: Ints
    # How well the site meets the needs of the winning habitat, from 0 to 1.
    fit: Floats


def outcome(trials: Trials, plausible_share: float) -> Outcome:
    size = len(trials.groups)
    plausible: Any = np.full((MOST_PLAUSIBLE, size), -1, np.int32)
    found = Outcome(np.full(size, -1), plausible.T, np.full(size, -1), np.ones(size, np.float32))

    def work(contest: Contest, rows: Ints, sites: Any, standing: Any, votes: Any) -> None:
        delegates = np.append(contest.positions[contest.starts[:-1]], -1).astype(np.int32)
        by_niches, listed = (np.empty((ranks, len(rows)), np.int32) for ranks in (1, MOST_PLAUSIBLE))
        trials.routines.leaders(votes.T.copy(), 0.0, by_niches)
        scores, fits = scored(trials, contest, rows, votes)
        trials.routines.leaders(scores.T, float(plausible_share), listed)
        for of_rank, habitats in zip(plausible, listed, strict=True):
            of_rank[rows] = looked_up(delegates, habitats)
        if fits is not None:
            found.overruled[rows] = looked_up(delegates, np.where(by_niches[0] == listed[0], -1, by_niches[0]))
            found.fit[rows] = fits.take(listed[0] * len(rows) + np.arange(len(rows)))
        elected = np.empty(len(rows), np.int64)
        trials.routines.elect_within(sites, contest.shapes, standing, contest.starts, listed[0], elected)
        found.winners[rows] = contest.positions[elected]

    in_blocks(trials, work)
    return found
