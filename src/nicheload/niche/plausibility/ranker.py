"""Rank communities at sites by plausibility. This builds the bell curves and runs the vote."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats, Ints
from nicheload.engine.compiling import worth_compiling
from nicheload.engine.groups import stable_order
from nicheload.engine.threads import in_order
from nicheload.engine.variables import factor_column
from nicheload.io.decision_tables import DecisionTable
from nicheload.kb.state import KnowledgeBase
from nicheload.niche import traits
from nicheload.niche.geometry import FAR, geometry
from nicheload.niche.habitat_support import eunis_codes
from nicheload.niche.plausibility.definition import Contest
from nicheload.niche.plausibility.needs import HabitatNeeds, SiteTypes, needs_of
from nicheload.niche.plausibility.routines import COMPILED, PLAIN, Routines

ALTITUDE = "altitude_m"
# The share of the candidates, at either end of an axis, whose optima lie beyond its edge.
_BEYOND_EDGE = 0.02
# Values of these factors are never moved to an edge.
# Their bells are so wide that even a far value still tells candidates apart.
_WITHOUT_EDGES = ("continentality", "water_balance_mm")
_BLOCK = 16_384
# What NumPy takes for one candidate at one site.
_PLAIN_SECONDS = 8e-8


@dataclass(frozen=True)
class Tuning:
    """The method's parameters for the ranking, under the names that they have there."""

    bell_width: float
    altitude_width_m: float
    other_aspect_weight: float


@dataclass(frozen=True)
class Trials:
    """The sites, prepared for the ranking. Site i has the candidates `contests[groups[i]]`; group -1 skips it."""

    contests: list[Contest | None]
    groups: Ints
    # (site, axis)
    values: Floats
    # -1 where it is not known.
    aspects: Ints
    # Without them, the vote decides alone.
    site_types: SiteTypes | None = None

    @property
    def missing(self) -> Any:
        return self.groups < 0

    @cached_property
    def routines(self) -> Routines:
        counts = np.bincount(self.groups[self.groups >= 0], minlength=len(self.contests))
        pairs = np.dot(counts, [len(contest.positions) if contest else 0 for contest in self.contests])
        return COMPILED if worth_compiling(counts.sum(), pairs * _PLAIN_SECONDS) else PLAIN

    def take(self, rows: Ints) -> "Trials":
        site_types = self.site_types.take(rows) if self.site_types else None
        return Trials(
            self.contests, self.groups[rows], self.values.T.take(rows, axis=1).T, self.aspects[rows], site_types
        )


class Ranker:
    def __init__(
        self, kb: KnowledgeBase, tuning: Tuning, scales: DecisionTable, zones: DecisionTable, competitiveness: Floats
    ) -> None:
        self._niches = geometry(kb)
        self.axes = [*(factor_column(factor.name) for factor in kb.factors), ALTITUDE]
        self.habitats = [
            traits.level_three(code) or f"id {n}" for n, code in zip(kb.communities, eunis_codes(kb), strict=True)
        ]
        shapes = [self._bell(factor, tuning, scales) for factor in range(len(kb.factors))]
        self._shapes = np.array([*shapes, self._belt(traits.altitude_ranges(kb, zones), tuning)], np.float32)
        # The publication first selects communities by the site's reference soil, which we do not know.
        # A community that is recorded on more soils is more likely to match, so their number is a weight.
        soils = np.array([max(len(texts), 1) for texts in traits.recorded_texts(kb, "soil")])
        on_aspect = np.vstack([traits.on_aspects(kb).reshape(len(traits.ASPECTS), -1), np.ones(len(soils), bool)])
        self.soils, self.competitiveness = soils, competitiveness
        self._standing = (soils * competitiveness * np.where(on_aspect, 1, tuning.other_aspect_weight)).astype("f4")
        self._contest = lru_cache(256)(self._build_contest)

    def _bell(self, factor: int, tuning: Tuning, scales: DecisionTable) -> list[Any]:
        niches = self._niches
        row = scales.row_of(self.axes[factor])
        centre = niches.centre[factor]
        low, high = niches.optimum[:, factor]
        further = (max(np.std(centre) if len(centre) else 0, 0.02 * np.ptp(niches.spans[factor])), 1, 1)
        scale, below, above = (scales[name][row] for name in ("scale", "below", "above")) if row >= 0 else further
        width = tuning.bell_width * (np.abs(high - low) / 2 + scale)
        # A wide bell is lower, so that a specialist beats a generalist at its own optimum.
        # The membership is (base + curvature * distance²) to the power of -3.
        base = (width / width.min(initial=np.inf)) ** (1 / 6)
        curvatures = (base / (side * width) ** 2 for side in (below, above))
        return [centre, centre, *curvatures, base, niches.box[0, factor], niches.box[3, factor]]

    @staticmethod
    def _belt(ranges: Floats, tuning: Tuning) -> list[Any]:
        one = np.ones(ranges.shape[1])
        return [*ranges, one / tuning.altitude_width_m**2, one / tuning.altitude_width_m**2, one, -FAR * one, FAR * one]

    def contest(self, allowed: Any) -> Contest | None:
        """The contest among the communities that `allowed` marks; None if it marks none."""
        return self._contest(np.asarray(allowed, dtype=bool).tobytes())

    def _build_contest(self, marks: bytes) -> Contest | None:
        positions = np.array(sorted(np.flatnonzero(np.frombuffer(marks, bool)), key=lambda at: self.habitats[at]))
        if not len(positions):
            return None
        names, starts = np.unique([self.habitats[at] for at in positions], return_index=True)
        edges = np.full((2, len(self.axes)), [[-np.inf], [np.inf]])
        optima = np.sort(self._niches.optimum[:, :, positions], axis=0)
        for end, share in enumerate((_BEYOND_EDGE, 1 - _BEYOND_EDGE)):
            edges[end, :-1] = np.quantile(optima[end], share, axis=1, method="nearest")
        edges[:, np.isin(self.axes, _WITHOUT_EDGES)] = [[-np.inf], [np.inf]]
        shapes, standing = (np.ascontiguousarray(part[..., positions]) for part in (self._shapes, self._standing))
        return Contest(positions, np.append(starts, len(positions)), names.tolist(), shapes, standing, edges)


def alike(keys: Ints) -> Iterator[tuple[int, Ints]]:
    """Group the rows by key. Yields each key of 0 or more with its rows."""
    if not len(keys):
        return
    order = stable_order(keys)
    for rows in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
        if keys[rows[0]] >= 0:
            yield int(keys[rows[0]]), rows


def in_blocks(trials: Trials, work: Callable[[Contest, Ints, Any, Any, Any], None], size: int = _BLOCK) -> None:
    """`work` takes a contest, some of its rows, their values (axis, site), their aspect's standing and the vote."""
    vote = trials.routines.vote

    def run(block: tuple[int, Ints]) -> None:
        key, rows = block
        group, aspect = divmod(key, 4)
        contest = trials.contests[group]
        if contest is not None:
            sites = np.ascontiguousarray(trials.values.T.take(rows, axis=1), dtype=np.float32)
            standing = contest.standing[aspect]
            # Stored by habitat, so that the kernels work on many sites at once.
            votes = np.empty((len(contest.habitats), len(rows)), np.float32).T
            vote(sites, contest.shapes, standing, contest.starts, votes)
            work(contest, rows, sites, standing, votes)

    keys = np.where(trials.groups < 0, -1, 4 * trials.groups + trials.aspects % 4)
    blocks = [(key, rows[start : start + size]) for key, rows in alike(keys) for start in range(0, len(rows), size)]
    list(map(run, blocks) if len(keys) <= size else in_order(run, blocks))


@lru_cache(1024)
def cached_needs(table: DecisionTable, habitats: tuple[str, ...]) -> HabitatNeeds:
    return needs_of(table, habitats)


def scored(trials: Trials, contest: Contest, rows: Ints, votes: Any) -> tuple[Any, Any]:
    """The habitats' scores (site, habitat), made in the place of `votes`, and their fits (habitat, site) or None."""
    if trials.site_types is None:
        return votes, None
    sites, needs = trials.site_types.take(rows), cached_needs(trials.site_types.table, tuple(contest.habitats))
    fits = np.empty(votes.shape[::-1], np.float32)
    states = (sites.floods, sites.coast, needs.ramps, needs.floods, needs.coast)
    trials.routines.fit(np.ascontiguousarray(sites.values.T), *states, fits, sites.unmet_weight)
    trials.routines.score(votes.T, fits**sites.power)
    return votes, fits


def best_habitats(trials: Trials, top: int = 1) -> Ints:
    """(site, rank): the position of the best community of each of the best habitat types, padded with -1."""
    found = np.full((len(trials.groups), top), -1)

    def work(contest: Contest, rows: Ints, sites: Any, standing: Any, votes: Any) -> None:
        elected = np.full((len(rows), top), -1)
        scores, _ = scored(trials, contest, rows, votes)
        trials.routines.elect(sites, contest.shapes, standing, contest.starts, scores, elected)
        found[rows] = np.append(contest.positions, -1)[elected]

    in_blocks(trials, work)
    return found


def plausibilities(trials: Trials, communities: int) -> Any:
    """(site, community): a score from 0 to 1. The assigned community has 1, and one that is no candidate 0.

    It is the score of its habitat relative to the best score, times its weight relative to the best in that habitat.
    Within a habitat, communities that cannot exist on the site score below those that can.
    """
    found = np.zeros((len(trials.groups), communities), np.float32)

    def work(contest: Contest, rows: Ints, sites: Any, standing: Any, votes: Any) -> None:
        weights, excess = (np.empty((len(rows), len(standing)), np.float32) for _ in range(2))
        trials.routines.weigh_all(sites, contest.shapes, standing, weights, excess)

        def best(values: Any) -> Any:
            return np.maximum.reduceat(values, contest.starts[:-1], axis=1)[:, contest.habitat_of]

        possible = best(np.where(excess == 0, weights, 0))
        shares = np.where((excess == 0) | (possible == 0), weights, weights / best(weights) * possible / 2)
        scores, _ = scored(trials, contest, rows, votes)
        backing = (scores / scores.max(axis=1, keepdims=True))[:, contest.habitat_of]
        found[np.ix_(rows, contest.positions)] = shares / best(shares) * backing

    in_blocks(trials, work, 1024)
    return found
