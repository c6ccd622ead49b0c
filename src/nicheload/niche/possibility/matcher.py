"""Rank communities at sites, and find each community's optimum."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats, Ints, Labels, Mask, labels_at, looked_up
from nicheload.engine.compiling import worth_compiling
from nicheload.engine.groups import stable_order
from nicheload.engine.threads import in_order
from nicheload.engine.variables import factor_column
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.geometry import FAR, geometry
from nicheload.niche.possibility import kernel, plain

_BLOCK = 16_384
_SEARCHES = 24
# What NumPy takes for a step over sites or communities, for one species at a site, and for one optimum.
_STEP_SECONDS, _LINK_SECONDS, _OPTIMUM_SECONDS = 1e-4, 3e-7, 0.15


@dataclass(frozen=True)
class Fit:
    """How well a community fits each site. Nothing limits at possibility 1."""

    possibility: Floats
    species: Labels
    factor: Labels

    @property
    def missing(self) -> Mask:
        return np.isnan(self.possibility)


class Matcher:
    def __init__(self, kb: KnowledgeBase, gamma: float) -> None:
        self.niches, self.gamma = geometry(kb), float(gamma)
        self.columns = [factor_column(factor.name) for factor in kb.factors]
        corners = self.niches.corners
        flanks = np.stack([corners[1] - corners[0], corners[3] - corners[2]])
        slopes = np.divide(1, flanks, out=np.zeros_like(flanks), where=flanks > 0)
        self._shapes = np.concatenate([corners, slopes]).transpose(1, 2, 0).take(self.niches.species, axis=1)
        box = self.niches.box
        self._scale = 1 / self.niches.width
        # With unordered corners the common optimum can reach past the common support.
        self._optimum = np.maximum(box[0], box[1]), np.minimum(box[2], box[3])
        frames = np.stack([*self._optimum, self.niches.centre, self._scale])
        self._frames = np.ascontiguousarray(frames.transpose(2, 1, 0))

    @cached_property
    def _index(self) -> tuple[Floats, Any]:
        box, spans = self.niches.box, self.niches.spans
        low = np.clip(box[0].min(axis=1, initial=FAR), spans[:, 0], spans[:, 1])
        high = np.clip(box[3].max(axis=1, initial=-FAR), spans[:, 0], spans[:, 1])
        step = np.maximum(high - low, 1e-6) / kernel.BINS
        left = low[:, None] + step[:, None] * np.arange(kernel.BINS)
        # Bins overlap slightly, so that rounding cannot put a site outside its own bin.
        edges = np.stack([left - 1e-6 * step[:, None], left + (1 + 1e-6) * step[:, None]], axis=1)
        edges[:, 0, 0], edges[:, 1, -1] = -FAR, FAR
        bounds = np.zeros((len(spans), kernel.BINS + 1, (len(self.niches.ids) // 64 + 1) * 64), np.uint8)
        kernel.fill_bounds(self._shapes, self.niches.starts, edges, self.gamma, bounds)
        return np.column_stack([low, 1 / step]), bounds

    def rank(
        self, sites: Floats, top: int = 1, candidates: Any = None, groups: Ints | None = None, nearest: bool = False
    ) -> Ints:
        """(site, rank): positions of the best communities above zero, padded with -1.

        candidates: (group, community) booleans, and `groups` each site's row of them; -1 skips the site.
        nearest: where every candidate is zero, take the one with the nearest centre.
        """
        sites = np.ascontiguousarray(sites, dtype=float)
        usable = np.atleast_2d((np.diff(self.niches.starts) > 0) & (True if candidates is None else candidates))
        rows = np.zeros(len(sites), np.int64) if groups is None else np.array(groups, dtype=np.int64)
        ranked = np.full((len(sites), top), -1)
        if not worth_compiling(len(sites), len(sites) * (_STEP_SECONDS + len(self.niches.species) * _LINK_SECONDS)):
            niches = (self._shapes, self.niches.starts, self._frames)
            plain.rank_sites(sites, rows, usable, *niches, self.gamma, nearest, ranked)
            return ranked
        axes, bounds = self._index
        allowed = np.zeros((len(usable), bounds.shape[2]), np.uint8)
        allowed[:, : usable.shape[1]] = 255 * usable
        shared = (self._shapes, self.niches.starts, self._frames, self.niches.centre, self._scale, axes, bounds)
        _in_blocks(
            len(sites), lambda b: kernel.rank_sites(sites[b], rows[b], allowed, *shared, self.gamma, nearest, ranked[b])
        )
        return ranked

    def fit(self, sites: Floats, positions: Ints) -> Fit:
        """The fit of one community per site."""
        fits = np.full((3, len(sites)), np.nan)
        positions = np.array(positions, dtype=np.int64)
        order = stable_order(positions)
        arrays = np.asarray(sites, dtype=float).take(order, axis=0), positions[order]
        counts = np.bincount(arrays[1] + 1, minlength=len(self.niches.starts))[1:]
        links = int((counts * np.diff(self.niches.starts)).sum())
        seconds = links * _LINK_SECONDS + int(np.count_nonzero(counts)) * _STEP_SECONDS
        fit_sites = kernel.fit_sites if worth_compiling(len(sites), seconds) else plain.fit_sites
        fit_sites(*arrays, self._shapes, self.niches.starts, self._frames, self.gamma, fits)
        back = np.empty_like(order)
        back[order] = np.arange(len(order))
        link, factor = np.fmax(fits[1:], -1).astype(np.int32).take(back, axis=1)
        species = looked_up(np.append(self.niches.species, -1), link)
        return Fit(fits[0].take(back), labels_at(self.niches.species_names, species), labels_at(self.columns, factor))

    def optima(self, positions: Sequence[int] | None = None) -> tuple[Floats, Floats]:
        """Each community's highest possibility, and a site (community, factor) that reaches it."""
        box, starts = self.niches.box, self.niches.starts
        chosen = range(len(self.niches.ids)) if positions is None else positions
        # Some communities have several peaks, and one search settles on one of them.
        searches = np.random.default_rng(0).random((_SEARCHES, 400, 24, len(self.columns) + 4))
        values = np.zeros(len(chosen))
        places = np.full((len(chosen), len(self.columns)), np.nan)
        corners = self.niches.corners[:, :, self.niches.species]
        unordered: Any = (np.diff(corners, axis=0) < 0).any(axis=0)

        is_compiled = len(chosen) > 1 and worth_compiling(len(chosen), len(chosen) * _OPTIMUM_SECONDS)

        def search(turn: int) -> None:
            at = chosen[turn]
            if starts[at] == starts[at + 1] or (box[0, :, at] > box[3, :, at]).any():
                return
            # Beyond the ends of the species' optima every ordered trapezoid only falls.
            ends = np.clip(np.sort(box[1:3, :, at], axis=0), box[0, :, at], box[3, :, at])
            shared = self._optimum[0][:, at] <= self._optimum[1][:, at]
            ends = np.where(unordered[:, self.niches.links(at)].any(axis=1), box[[0, 3], :, at], ends)
            ends = np.where(shared, (self._optimum[0][:, at] + self._optimum[1][:, at]) / 2, ends)
            low, high = (np.ascontiguousarray(end) for end in ends)
            # Where the species share an optimum, the first point of the first search lies in it.
            seconds = 0 if shared.all() else _OPTIMUM_SECONDS
            if is_compiled or worth_compiling(1, seconds):
                values[turn], places[turn] = self._climb(at, low, high, searches)
            else:
                own = self._shapes[:, self.niches.links(at)]
                reached, where = plain.climb_all(own, low, high, self.gamma, searches)
                values[turn], places[turn] = reached.max(), where[reached.argmax()]

        list(in_order(search, range(len(chosen))))
        places[values == 0] = np.nan
        return values, places

    def _climb(self, at: int, low: Floats, high: Floats, searches: Floats) -> tuple[float, Floats]:
        """The best of the compiled searches, and its place."""
        links, place = self.niches.links(at), np.empty(len(low))
        best, best_place = 0.0, place
        for draws in searches:
            value = kernel.climb(self._shapes, links.start, links.stop, low, high, self.gamma, draws, place)
            if value > best:
                best, best_place = value, place.copy()
            if value == 1:
                break
        return best, best_place


def _in_blocks(size: int, work: Callable[[slice], None]) -> None:
    blocks = [slice(start, start + _BLOCK) for start in range(0, size, _BLOCK)]
    list(map(work, blocks) if len(blocks) < 2 else in_order(work, blocks))


def matcher(kb: KnowledgeBase, gamma: float) -> Matcher:
    return kb.derived(("matcher", gamma), lambda: Matcher(kb, gamma))
