"""The outcome of the ranking by plausibility: each site's community, and the habitats that come close to it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats, Ints
from nicheload.niche.plausibility import kernel, needs_kernel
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
    found = Outcome(
        np.full(size, -1), np.full((size, MOST_PLAUSIBLE), -1, np.int32), np.full(size, -1), np.ones(size, np.float32)
    )

    def work(contest: Contest, rows: Ints, sites: Any, standing: Any, votes: Any) -> None:
        delegates = np.append(contest.positions[contest.starts[:-1]], -1)
        by_niches = votes.argmax(axis=1)
        scores, fits = scored(trials, contest, rows, votes)
        listed = np.empty((len(rows), MOST_PLAUSIBLE), np.int64)
        needs_kernel.leaders(scores, plausible_share, listed)
        found.plausible[rows] = delegates[listed]
        if fits is not None:
            found.overruled[rows] = delegates[np.where(by_niches == listed[:, 0], -1, by_niches)]
            found.fit[rows] = fits[listed[:, 0], np.arange(len(rows))]
        elected = np.full((len(rows), 1), -1)
        kernel.elect(sites, contest.shapes, standing, contest.starts, scores, elected)
        found.winners[rows] = contest.positions[elected[:, 0]]

    in_blocks(trials, work)
    return found
