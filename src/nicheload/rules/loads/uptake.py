"""Yield, and the nitrogen and base cations that leave with the harvest."""

from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats, Labels, among, as_labels
from nicheload.engine.notes import SILENT, Notes
from nicheload.io.decision_tables import DecisionTable
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.geometry import geometry
from nicheload.niche.habitats import unused_open_land
from nicheload.rules.book import rule
from nicheload.soil.layers import Zone


@rule("mean over the root zone", "2023, Table 7")
def soil_yield_potential(root_zone: Zone, genesis: Labels, *, yield_potentials: DecisionTable) -> Floats:
    """From 1 (very unfavourable) to 5 (very favourable)."""
    texture = root_zone.layers["texture"]
    return root_zone.mean_by(genesis, lambda same: yield_potentials.numbers("potential", texture, same))


@rule("EP_geo * (1 + (VP - 165) / 100), held to 1..5", "2023, eq. 23; the bounds are our decision")
def yield_potential(soil_yield_potential: Floats, vegetation_period_d: Floats) -> Floats:
    """The soil's potential, corrected for the length of the vegetation period.

    >>> float(yield_potential(3.39, 115))
    1.695
    """
    return np.clip(soil_yield_potential * (1 + (vegetation_period_d - 165) / 100), 1, 5)


@rule(
    "0 for open land that the knowledge base marks as unused, else 1",
    "2023, 3.4.1",
    optional="community_id",
    unless={"community_id": "vegetation_type"},
)
def harvest_share(
    community_id: Floats,
    *,
    kb: KnowledgeBase,
    habitats: DecisionTable,
    community_words: DecisionTable,
    notes: Notes = SILENT,
) -> Floats:
    """How much of the usual yield is taken away."""
    unused = np.append(unused_open_land(kb, habitats, community_words), False)[geometry(kb).positions(community_id)]
    notes.assume(
        unused,
        "the community is unused, so nothing is harvested; if it is used, give harvest_share",
        topic="unharvested",
    )
    return np.where(unused, 0.0, 1.0)


@rule("(E_min + (E_max - E_min) / 4 * (EP - 1)) * harvest share", "2023, eq. 24")
def yield_t(
    vegetation_type: Labels,
    yield_potential: Floats,
    harvest_share: Any = 1.0,
    *,
    harvests: DecisionTable,
    notes: Notes = SILENT,
) -> Floats:
    """The dry mass that is harvested. Unused bogs and swamps have none.

    >>> from nicheload.io.decision_tables import table
    >>> yield_t("ash", 1.695, harvests=table("harvests")).round(2).tolist()
    [2.71]
    """
    low, high = (harvests.numbers(end, vegetation_type) for end in ("yield_min_t", "yield_max_t"))
    borrowed = among(as_labels(vegetation_type), ["salt_meadow"]) & (harvest_share > 0)
    if borrowed.any() and np.array_equal(*harvests.traced(SILENT).rows(["salt_meadow", "flood_meadow"])):
        notes.flag(borrowed, "no yield is published for salt marsh; that of flood meadows is used, and may be too high")
    return (low + (high - low) / 4 * (yield_potential - 1)) * harvest_share


@rule("yield * N content", "2023, eq. 26")
def n_uptake_kg(yield_t: Floats, vegetation_type: Labels, *, harvests: DecisionTable) -> Floats:
    """The nitrogen in the harvest. It is not capped by today's deposition, as a critical load must not depend on it."""
    return yield_t * harvests.numbers("n_kg_t", vegetation_type)


@rule("yield * Bc content", "2023, eq. 25")
def bc_demand_eq(yield_t: Floats, vegetation_type: Labels, *, harvests: DecisionTable) -> Floats:
    """What the harvest would take if the soil could supply it."""
    return yield_t * harvests.numbers("bc_eq_t", vegetation_type)


@rule("yield * Bc content, at most Bc_w + Bc_dep - [Bc]min * Q, at least 0", "2023, eq. 25")
def bc_uptake_eq(
    yield_t: Floats,
    vegetation_type: Labels,
    bc_nutrient_weathering_eq: Floats,
    bc_dep_eq: Floats,
    leaching_water_m3: Floats,
    *,
    harvests: DecisionTable,
    bc_min_eq_m3: float,
    notes: Notes = SILENT,
) -> Floats:
    """Plants cannot take up more than weathering and deposition supply."""
    demand = bc_demand_eq(yield_t, vegetation_type, harvests=harvests)
    supply = np.maximum(bc_nutrient_weathering_eq + bc_dep_eq - bc_min_eq_m3 * leaching_water_m3, 0)
    notes.flag(demand > supply, "base cation uptake is limited by supply")
    return np.minimum(demand, supply)
