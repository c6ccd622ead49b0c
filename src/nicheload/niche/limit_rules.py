"""The two rules that give a community's pHcrit, BScrit and critical C/N, and which of them a knowledge base follows.

The species rule takes the highest optmin among the constant species. That suits optima which were set species by
species. In BERN 5.3 every optimum is just the species' range less a fifth at either end, so a generalist such as pine
would set the limit of an acid wood. Its authors take that fifth of the range which all constant species share.
"""

from dataclasses import dataclass

import numpy as np

from nicheload.engine.arrays import Floats, Mask
from nicheload.kb.rows import has_own_optmin
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.geometry import FAR, geometry

AUTO, SPECIES, COMMON_RANGE = "auto", "species", "common_range"
_FIFTH = 0.2
# BERN's community table rounds each limit down to a multiple of these.
ROUNDING = {"pH": 0.1, "BS": 1.0, "CN": 1.0}
# A rule reproduces a table if it gives more than this share of its limits. Edits may have moved the rest.
_MOST = 0.5


@dataclass(frozen=True)
class OwnRule:
    """The rule of a knowledge base. Of the `published` limits in its table, the common range gives `reproduced`."""

    name: str
    published: int
    reproduced: int


def own_rule(kb: KnowledgeBase) -> OwnRule:
    def build() -> OwnRule:
        niches, names = geometry(kb), [factor.name for factor in kb.factors]
        published = by_range = by_species = 0
        for factor in ROUNDING.keys() & set(names):
            optmins = dict(kb.select("published_niche", ("community_id", "optmin"), factor=[factor]))
            table = np.array([optmins.get(number, np.nan) for number in kb.communities], dtype=float)
            # An edited species says nothing about the rule that made the table.
            table[_has_any(kb, _is_own(kb, factor))] = np.nan
            start, optmin, _, end = niches.box[:, names.index(factor)]
            published += int((~np.isnan(table)).sum())
            by_range += _agreeing(fifth_of(start, end), table, ROUNDING[factor])
            by_species += _agreeing(optmin, table, ROUNDING[factor])
        reproduces = by_range > _MOST * published and by_range > by_species
        return OwnRule(COMMON_RANGE if reproduces else SPECIES, published, by_range)

    return kb.derived("own_limit_rule", build, ["factor", "species", "niche", "community", "member", "published_niche"])


def rule_in_force(kb: KnowledgeBase, asked: str) -> str:
    return own_rule(kb).name if asked == AUTO else asked


def fifth_of(start: Floats, end: Floats) -> Floats:
    """A fifth of the way through the common range. If the species have none, it is the highest of their minima.

    >>> fifth_of(np.array([3.0, 6.0]), np.array([5.0, 4.0])).tolist()
    [3.4, 6.0]
    """
    return start + _FIFTH * np.maximum(end - start, 0)


def own_optmins(kb: KnowledgeBase, factor: str) -> Floats:
    """Per species: its optmin if a curator edited or fitted it, else -FAR."""
    own = {row.species_id: row.optmin for row in kb.own_niches if row.factor == factor and has_own_optmin(row)}
    return np.array([own.get(number, -FAR) for number in kb.species])


def _is_own(kb: KnowledgeBase, factor: str) -> Mask:
    return np.isin(list(kb.species), [row.species_id for row in kb.own_niches if row.factor == factor])


def _has_any(kb: KnowledgeBase, marked: Mask) -> Mask:
    """Per community: whether one of its constant species is marked."""
    niches = geometry(kb)
    return np.bincount(niches.owner, marked[niches.species], len(niches.ids)) > 0


def _agreeing(limits: Floats, table: Floats, step: float) -> int:
    rounded = np.floor(np.clip(limits, -1e9, 1e9) / step + 1e-9) * step
    return int(np.isclose(rounded, table).sum())
