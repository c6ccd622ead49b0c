"""What each community demands: limits from its species, and carbon from its reference soils."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats
from nicheload.engine.variables import factor_column
from nicheload.kb.rows import Soil
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.geometry import FAR, Geometry, geometry
from nicheload.niche.limit_rules import AUTO, SPECIES, fifth_of, own_optmins, rule_in_force
from nicheload.niche.possibility.definition import trapezoid

_LEAST_SOILS = 3


@dataclass(frozen=True)
class LowerLimit:
    """Per community: its limit on one factor, and the species that set it."""

    value: Floats
    # All that tie, separated by "; ".
    species: list[str | None]
    # A species whose optimum ends below the limit, so that no value suits all.
    conflict: list[str | None]
    # A species that cannot live at the limit, so that the community cannot either, and the end of its range.
    excluded: list[str | None] = field(default_factory=list)
    excluded_at: list[float] = field(default_factory=list)
    # Under the rule of the common range: whether an edited or fitted optmin lies above that rule's value, and counts.
    by_own_optmin: list[bool] = field(default_factory=list)


def lower_limit(kb: KnowledgeBase, factor: str, rule: str = AUTO) -> LowerLimit:
    """`rule` is one of those in `limit_rules`."""
    rule = rule_in_force(kb, rule)
    return kb.derived(("lower_limit", factor, rule), lambda: _lower_limit(kb, factor, rule))


def _lower_limit(kb: KnowledgeBase, factor: str, rule: str) -> LowerLimit:
    niches, names = geometry(kb), [f.name for f in kb.factors]
    count = len(niches.ids)
    nobody: list[str | None] = [None] * count
    limit = LowerLimit(np.full(count, np.nan), nobody, nobody.copy(), nobody.copy(), [np.nan] * count, [False] * count)
    if factor not in names:
        return limit
    corners, box = niches.corners[:, names.index(factor)], niches.box[:, names.index(factor)]
    minima, optmins, optmaxes = corners[:3].tolist()
    # The table rounds each optmin down, so it may lie a little below the fifth of a common range.
    by_range = np.minimum(fifth_of(box[0], box[3]), box[1]).round(10).tolist()
    standing = own_optmins(kb, factor).tolist()
    linked = niches.species.tolist()
    for at in np.flatnonzero(box[1] > -FAR).tolist():
        members = linked[niches.links(at)]
        highest_standing = max(standing[i] for i in members)
        if rule == SPECIES:
            value, deciding = float(box[1, at]), optmins
        elif highest_standing > by_range[at]:
            value, deciding = highest_standing, standing
            limit.by_own_optmin[at] = True
        else:
            value, deciding = by_range[at], minima
        highest = max(deciding[i] for i in members)
        limit.value[at] = value
        limit.species[at] = "; ".join(niches.species_names[i] for i in members if deciding[i] == highest)
        rival = min(members, key=optmaxes.__getitem__)
        if optmaxes[rival] < value:
            limit.conflict[at] = niches.species_names[rival]
    _find_excluded(niches, corners, limit)
    return limit


def _find_excluded(niches: Geometry, corners: Floats, limit: LowerLimit) -> None:
    shut_out = trapezoid(limit.value[niches.owner], *corners[:, niches.species]) == 0
    for at in np.unique(niches.owner[shut_out]):
        members = niches.species[niches.links(at)][shut_out[niches.links(at)]]
        ends = np.clip(limit.value[at], corners[0, members], corners[3, members])
        farthest = np.abs(ends - limit.value[at]).argmax()
        limit.excluded[at], limit.excluded_at[at] = niches.species_names[members[farthest]], ends[farthest]


def reference_soils(kb: KnowledgeBase) -> list[tuple[str, list[Soil]]]:
    """Per community: how its soils were chosen (linked, fitting or nearest), and the soils."""

    def build() -> list[tuple[str, list[Soil]]]:
        niches, soils = geometry(kb), kb.rows("soil")
        shared = [i for i, factor in enumerate(kb.factors) if factor_column(factor.name) in Soil._fields]
        columns = [factor_column(kb.factors[i].name) for i in shared]
        places = np.array([[getattr(soil, column) for soil in soils] for column in columns], float)
        places = places.reshape(len(shared), len(soils), 1)
        fits = ((places >= niches.box[0, shared, None]) & (places <= niches.box[3, shared, None])).all(axis=0)
        distance = (((places - niches.centre[shared, None]) / niches.width[shared, None]) ** 2).sum(axis=0)
        order = np.lexsort((distance, ~fits), axis=0)
        counts = fits.sum(axis=0)
        links, chosen = kb.rows_by("soil_link", "community_id"), []
        for at, number in enumerate(kb.communities):
            if number in links:
                chosen.append(("linked", [kb.get("soil", link.soil_id) for link in links[number]]))
            else:
                best = [soils[i] for i in order[: max(counts[at], _LEAST_SOILS), at]]
                chosen.append(("fitting" if counts[at] >= _LEAST_SOILS else "nearest", best))
        return chosen

    return kb.derived("reference_soils", build)


def mineralisable_carbon_mg_l(
    soil: Soil, no_clay: float, all_clay: float, scale: float, straight: bool = False, full_clay_pct: float = 100
) -> float:
    """f_min * C_org / (w * z) of 2023, eq. 18 to 22. Divided by a C/N ratio it is an N concentration.

    >>> sand = Soil(1, "sand", 0, 6, 0.5, 20, 4, 10, 25, 10)
    >>> round(mineralisable_carbon_mg_l(sand, 0.001, 0.05, 1), 6)
    60.0
    """
    way = min(soil.clay_pct / full_clay_pct, 1)
    share = no_clay + (all_clay - no_clay) * way if straight else no_clay * (all_clay / no_clay) ** way
    f_min = scale * share
    return 1000 * f_min * soil.c_org_kg_m2 / (soil.water_pct / 100 * soil.depth_m)


def reference_carbon(kb: KnowledgeBase, percentile: float, *curve: Any) -> Floats:
    """Per community: the percentile of mineralisable carbon over its reference soils."""

    def build() -> Floats:
        carbon = {soil.id: mineralisable_carbon_mg_l(soil, *curve) for soil in kb.rows("soil")}
        ranked = [sorted(carbon[soil.id] for soil in soils) for _, soils in reference_soils(kb)]
        return np.array([np.interp(percentile / 100 * (len(v) - 1), range(len(v)), v) if v else np.nan for v in ranked])

    return kb.derived(("reference_carbon", percentile, curve), build)


def pins(kb: KnowledgeBase, variable: str) -> list[Any]:
    """Per community: its pin on the variable, or None."""
    return kb.derived(("pins", variable), lambda: [kb.get("pin", number, variable) for number in kb.communities])
