"""Yield, and the nitrogen and base cations that leave with the harvest."""

from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats, Ints, Labels, among, as_labels, labels_at, looked_up
from nicheload.engine.notes import SILENT, Notes
from nicheload.io.decision_tables import DecisionTable
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.geometry import geometry
from nicheload.niche.habitats import stands, unused_open_land
from nicheload.niche.limits import pins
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


@rule(
    "the other constant trees of the community's canopy",
    "2016, Tab. 13 and 24",
    optional="community_id",
    unless={"community_id": "vegetation_type"},
)
def secondary_trees(
    community_id: Floats,
    given_vegetation_type: Labels,
    *,
    kb: KnowledgeBase,
    habitats: DecisionTable,
    trees: DecisionTable,
    community_words: DecisionTable,
    secondary_tree_share: float,
    notes: Notes = SILENT,
) -> Labels:
    """The trees that are harvested beside the main one. A stand whose vegetation_type is given or pinned is pure."""
    pinned = pins(kb, "vegetation_type")
    listed = [
        None if pin or not secondary_tree_share else ", ".join(stand.secondary) or None
        for stand, pin in zip(stands(kb, habitats, trees, community_words), pinned, strict=True)
    ]
    found = labels_at(listed, np.where(given_vegetation_type.codes < 0, geometry(kb).positions(community_id), -1))
    if notes.tracing and found.codes[0] >= 0:
        notes.detail("together they hold {0:g} % of the stand, in equal parts", 100 * secondary_tree_share)
    return found


def _rows_of_mixtures(secondary: Labels, harvests: DecisionTable) -> tuple[Ints, Ints]:
    """The table rows of the trees of each mixture, one after the other, and where each mixture starts."""
    mixtures = [names.split(", ") for names in secondary.categories.tolist()]
    ends = np.cumsum([0, *map(len, mixtures)])
    listed = labels_at([name for names in mixtures for name in names], np.arange(ends[-1]))
    rows = harvests.traced(SILENT).rows(listed)
    first = secondary.codes[0]
    if first >= 0:
        harvests.cite(rows[ends[first] : ends[first + 1]])
    return rows, ends


def _of_stand(
    main: Labels, secondary: Labels | None, share: float, potential: Floats, harvests: DecisionTable, content: str = ""
) -> Floats:
    """The yield of the stand's trees, each by its share. With `content`, what that yield holds of an element."""
    contents = harvests[content] if content else 1
    per_tree = [np.append(harvests[end] * contents, np.nan) for end in ("yield_min_t", "yield_max_t")]
    # Sites with the same trees share a cell (main tree, mixture). The last row and column stand for none.
    per_stand = [values[:, None] for values in per_tree]
    cells = harvests.rows(main)
    if secondary is not None and (secondary.codes >= 0).any():
        rows, ends = _rows_of_mixtures(secondary, harvests)
        for end, values in enumerate(per_tree):
            means = np.add.reduceat(values[rows], ends[:-1]) / np.diff(ends)
            per_stand[end] = np.column_stack([(1 - share) * values[:, None] + share * means, values])
        cells = cells * len(ends) + looked_up(np.arange(len(ends)), secondary.codes)
    low, high = per_stand
    return low.take(cells) + ((high - low) / 4).take(cells) * (potential - 1)


def _content(
    content: str, main: Labels, secondary: Labels | None, share: float, potential: Any, harvests: DecisionTable
) -> Floats:
    """Per t of the stand's harvest."""
    own = harvests.numbers(content, main)
    if secondary is None or (secondary.codes < 0).all():
        return own
    # Where the yield is given, the trees contribute to it as on a soil of middling potential.
    potential = np.nan_to_num(potential, nan=3)
    stand = (main, secondary, share, potential, harvests)
    mass = _of_stand(*stand)
    return np.where((secondary.codes >= 0) & (mass > 0), _of_stand(*stand, content) / mass, own)


_MIXED: dict[str, Any] = {"optional": "secondary_trees yield_potential", "unless": {"yield_potential": "yield_t"}}


@rule(
    "(E_min + (E_max - E_min) / 4 * (EP - 1)) * harvest share", "2023, eq. 24; 2016, Tab. 7", optional="secondary_trees"
)
def yield_t(
    vegetation_type: Labels,
    yield_potential: Floats,
    harvest_share: Any = 1.0,
    secondary_trees: Labels | None = None,
    *,
    harvests: DecisionTable,
    secondary_tree_share: float = 0,
    notes: Notes = SILENT,
) -> Floats:
    """The dry mass that is harvested. Unused bogs and swamps have none.

    >>> from nicheload.io.decision_tables import table
    >>> yield_t("ash", 1.695, harvests=table("harvests")).round(2).tolist()
    [2.71]
    """
    borrowed = among(as_labels(vegetation_type), ["salt_meadow"]) & (harvest_share > 0)
    if borrowed.any() and np.array_equal(*harvests.traced(SILENT).rows(["salt_meadow", "flood_meadow"])):
        notes.flag(borrowed, "no yield is published for salt marsh; that of flood meadows is used, and may be too high")
    return _of_stand(vegetation_type, secondary_trees, secondary_tree_share, yield_potential, harvests) * harvest_share


@rule("yield * N content", "2023, eq. 26", **_MIXED)
def n_uptake_kg(
    yield_t: Floats,
    vegetation_type: Labels,
    secondary_trees: Labels | None = None,
    yield_potential: Any = np.nan,
    *,
    harvests: DecisionTable,
    secondary_tree_share: float = 0,
) -> Floats:
    """The nitrogen in the harvest. It is not capped by today's deposition, as a critical load must not depend on it."""
    return yield_t * _content(
        "n_kg_t", vegetation_type, secondary_trees, secondary_tree_share, yield_potential, harvests
    )


@rule("yield * N content, at most the N deposition", "2023, eq. 26 and 3.4", gives="n_uptake_kg", **_MIXED)
def n_uptake_capped(
    yield_t: Floats,
    vegetation_type: Labels,
    secondary_trees: Labels,
    yield_potential: Floats,
    n_dep_kg: Floats,
    *,
    harvests: DecisionTable,
    secondary_tree_share: float,
    notes: Notes = SILENT,
) -> Floats:
    """The paper's cap. With it, a cleaner site gets a lower critical load, and every site needs its deposition."""
    stand = (vegetation_type, secondary_trees, secondary_tree_share, yield_potential, harvests)
    uptake = yield_t * _content("n_kg_t", *stand)
    notes.assume(uptake > n_dep_kg, "n_uptake_kg is capped at the deposition")
    return np.minimum(uptake, n_dep_kg)


@rule("yield * Bc content", "2023, eq. 25", **_MIXED)
def bc_demand_eq(
    yield_t: Floats,
    vegetation_type: Labels,
    secondary_trees: Labels | None = None,
    yield_potential: Any = np.nan,
    *,
    harvests: DecisionTable,
    secondary_tree_share: float = 0,
) -> Floats:
    """What the harvest would take if the soil could supply it."""
    return yield_t * _content(
        "bc_eq_t", vegetation_type, secondary_trees, secondary_tree_share, yield_potential, harvests
    )


@rule("yield * Bc content, at most Bc_w + Bc_dep - [Bc]min * Q, at least 0", "2023, eq. 25", **_MIXED)
def bc_uptake_eq(
    yield_t: Floats,
    vegetation_type: Labels,
    bc_nutrient_weathering_eq: Floats,
    bc_dep_eq: Floats,
    leaching_water_m3: Floats,
    secondary_trees: Labels | None = None,
    yield_potential: Any = np.nan,
    *,
    harvests: DecisionTable,
    bc_min_eq_m3: float,
    secondary_tree_share: float = 0,
    notes: Notes = SILENT,
) -> Floats:
    """Plants cannot take up more than weathering and deposition supply."""
    stand = (vegetation_type, secondary_trees, secondary_tree_share, yield_potential, harvests)
    demand = yield_t * _content("bc_eq_t", *stand)
    supply = np.maximum(bc_nutrient_weathering_eq + bc_dep_eq - bc_min_eq_m3 * leaching_water_m3, 0)
    notes.remark(demand > supply, "base cation uptake is limited by supply")
    return np.minimum(demand, supply)
