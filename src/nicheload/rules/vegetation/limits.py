"""Critical limits: from the community's species, or from the Manual's classes."""

from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats, Ints, Labels, blanked, first_of, labels_at, numbers_at
from nicheload.engine.notes import SILENT, Notes
from nicheload.engine.variables import VARIABLES
from nicheload.errors import Column
from nicheload.io.decision_tables import DecisionTable
from nicheload.kb.rows import MODEL_LABELLED, Factor
from nicheload.kb.state import KnowledgeBase
from nicheload.niche import habitats as kinds
from nicheload.niche import limits
from nicheload.niche.geometry import geometry
from nicheload.niche.habitat_support import eunis_of
from nicheload.niche.limit_rules import AUTO, COMMON_RANGE, SPECIES, fifth_of, own_rule, rule_in_force
from nicheload.rules.book import rule
from nicheload.rules.site.factors import base_saturation_at

_BY_LIMIT_RULE = "the constant species' highest optmin, or a fifth of the way through their common range"
_SETTER = "the species with the highest optmin; by the common range, that with the highest min"
_BY_TYPE_ALONE = {"community_id": "vegetation_type"}


def _pinned(variable: str, derived: Any, kb: KnowledgeBase, positions: Ints, notes: Notes) -> Any:
    """The derived values, replaced by those that the knowledge base pins for the community."""
    pins = limits.pins(kb, variable)
    if not any(pins):
        return derived
    reasons = labels_at([pin and (pin.source or pin.origin) for pin in pins], positions)
    notes.assume(reasons.codes >= 0, "{0} is pinned in the knowledge base ({1})", Column(variable), reasons)
    if variable == "vegetation_type":
        return first_of(labels_at([pin and pin.value for pin in pins], positions), derived)
    return first_of(numbers_at([float(pin.value) if pin else np.nan for pin in pins], positions), derived)


def _is_pinned(variable: str, kb: KnowledgeBase, positions: Ints) -> Any:
    return np.array([*map(bool, limits.pins(kb, variable)), False])[positions]


def _lower_limit(
    variable: str, factor: str, community_id: Floats, kb: KnowledgeBase, asked: str, notes: Notes
) -> Floats:
    positions = geometry(kb).positions(community_id)
    limit = limits.lower_limit(kb, factor, asked)
    derived = ~_is_pinned(variable, kb, positions)
    rival = labels_at(limit.conflict, positions)
    notes.remark(derived & (rival.codes >= 0), "{0} lies above the optimum of {1}", Column(variable), rival)
    excluded = labels_at(limit.excluded, positions)
    end = numbers_at(limit.excluded_at, positions)
    outside = derived & (excluded.codes >= 0)
    notes.flag(
        outside, "{0} lies outside the community's own niche: {1} ends at {2:g}", Column(variable), excluded, end
    )
    values = numbers_at(limit.value, positions)
    notes.problem(np.isnan(values), "no constant species of the community has a {0} niche", factor)
    if notes.tracing and derived[0] and limit.species[positions[0]]:
        _say_which_rule(kb, asked, notes)
        if rule_in_force(kb, asked) == COMMON_RANGE:
            _show_common_range(kb, factor, limit, positions[0], notes)
        notes.detail("set by {0}", limit.species[positions[0]])
    setters = blanked(labels_at(limit.species, positions), ~derived)
    return _if_possible(
        variable, _pinned(variable, values, kb, positions, notes), kb.get("factor", factor), setters, notes
    )


def _if_possible(variable: str, values: Floats, factor: Factor | None, setters: Labels, notes: Notes) -> Floats:
    """A limit that its factor can never reach comes from a slip in the knowledge base, and must give no load."""
    low, high = VARIABLES[variable].low, VARIABLES[variable].high
    if factor:
        low, high = max(low, factor.min), min(high, factor.max)
    impossible = (values < low) | (values > high)
    said = (Column(variable), values, low, high)
    notes.problem(
        impossible & (setters.codes >= 0),
        "{0} would be {1:g}, outside the possible {2:g} to {3:g}; correct the niche of {4}",
        *(*said, setters),
    )
    notes.problem(
        impossible & (setters.codes < 0), "{0} is pinned at {1:g}, outside the possible {2:g} to {3:g}", *said
    )
    return blanked(values, impossible)


def _say_which_rule(kb: KnowledgeBase, asked: str, notes: Notes) -> None:
    own = own_rule(kb)
    if asked == COMMON_RANGE:
        notes.detail("by the common range of the constant species, as limit_rule asks")
    elif asked == SPECIES:
        notes.detail("by the highest optmin, as limit_rule asks")
    elif own.name == COMMON_RANGE:
        notes.detail(
            "by the common range of the constant species, which gives {0} of {1} limits in the table of '{2}'",
            *(own.reproduced, own.published, kb.name),
        )
    elif own.published:
        notes.detail("by the highest optmin: the community table of '{0}' does not follow the common range", kb.name)
    else:
        notes.detail("by the highest optmin: '{0}' has no community table that shows another rule", kb.name)


def _show_common_range(kb: KnowledgeBase, factor: str, limit: limits.LowerLimit, position: int, notes: Notes) -> None:
    start, _, _, end = geometry(kb).box[:, [f.name for f in kb.factors].index(factor), position]
    fifth = fifth_of(start, end)
    if start > end:
        notes.detail("the species have no common range, so their highest min is taken: {0:g}", start)
    else:
        notes.detail("the common range is {0:g} to {1:g}, and a fifth of the way is {2:.4g}", start, end, fifth)
    if limit.by_own_optmin[position]:
        notes.detail("an optmin that was edited or fitted is higher, and counts as it stands")
    elif limit.value[position] < fifth - 1e-9:
        notes.detail("the highest optmin is lower still, and is taken")


def _setter(variable: str, factor: str, community_id: Floats, given: Floats, kb: KnowledgeBase, asked: str) -> Labels:
    """The species that sets a limit. It is missing where the limit is given or pinned."""
    positions = geometry(kb).positions(community_id)
    overruled = _is_pinned(variable, kb, positions) | ~np.isnan(given)
    return blanked(labels_at(limits.lower_limit(kb, factor, asked).species, positions), overruled)


@rule(_BY_LIMIT_RULE, "2023, 3.2; BERN model")
def ph_crit(community_id: Floats, *, kb: KnowledgeBase, limit_rule: str = AUTO, notes: Notes = SILENT) -> Floats:
    """The pH below which the community leaves its optimum."""
    return _lower_limit("ph_crit", "pH", community_id, kb, limit_rule, notes)


@rule(_BY_LIMIT_RULE, "2023, 3.2; BERN model")
def bs_crit(community_id: Floats, *, kb: KnowledgeBase, limit_rule: str = AUTO, notes: Notes = SILENT) -> Floats:
    """The base saturation below which the community leaves its optimum."""
    return _lower_limit("bs_crit", "BS", community_id, kb, limit_rule, notes)


@rule(_BY_LIMIT_RULE, "2023, 3.1; BERN model")
def cn_crit(community_id: Floats, *, kb: KnowledgeBase, limit_rule: str = AUTO, notes: Notes = SILENT) -> Floats:
    """The C/N ratio below which the community leaves its optimum."""
    return _lower_limit("cn_crit", "CN", community_id, kb, limit_rule, notes)


@rule(_SETTER, "2023, 3.2")
def ph_crit_species(
    community_id: Floats, given_ph_crit: Floats, *, kb: KnowledgeBase, limit_rule: str = AUTO
) -> Labels:
    """The species that sets the critical pH. Empty where the limit is given or pinned."""
    return _setter("ph_crit", "pH", community_id, given_ph_crit, kb, limit_rule)


@rule(_SETTER, "2023, 3.2")
def bs_crit_species(
    community_id: Floats, given_bs_crit: Floats, *, kb: KnowledgeBase, limit_rule: str = AUTO
) -> Labels:
    """The species that sets the critical base saturation. Empty where the limit is given or pinned."""
    return _setter("bs_crit", "BS", community_id, given_bs_crit, kb, limit_rule)


@rule(_SETTER, "2023, 3.1")
def cn_crit_species(
    community_id: Floats, given_cn_crit: Floats, *, kb: KnowledgeBase, limit_rule: str = AUTO
) -> Labels:
    """The species that sets the critical C/N ratio, and so [N]crit. Empty where the limit is given or pinned."""
    return _setter("cn_crit", "CN", community_id, given_cn_crit, kb, limit_rule)


@rule(
    "percentile over the reference soils of 1000 f_min C_org / (w z), w in %, f_min = 0.001 + 0.049 min(clay / 20, 1)",
    "2023, eq. 18 to 22; the clay content of 20 % is our decision",
)
def reference_carbon_mg_l(
    community_id: Floats,
    *,
    kb: KnowledgeBase,
    n_crit_percentile: float,
    f_min_no_clay: float,
    f_min_all_clay: float,
    f_min_scale: float,
    f_min_curve: str = "exponential",
    f_min_line_scale: float = 1,
    f_min_full_clay_pct: float = 20,
    notes: Notes = SILENT,
) -> Floats:
    """The mineralisable carbon of the community's reference soils. These are the soils linked to it, or else at least
    three that fit its niche.
    """
    positions = geometry(kb).positions(community_id)
    curves: dict[str, tuple[Any, ...]] = {
        # The paper enters the water content in per cent where the units call for a fraction, which divides by 100.
        "printed": (0.01, True, f_min_full_clay_pct),
        "line": (f_min_line_scale, True),
        "exponential": (f_min_scale, False),
    }
    curve: tuple[Any, ...] = (f_min_no_clay, f_min_all_clay, *curves[f_min_curve])
    notes.assume(
        f_min_curve == "line", "f_min follows the line, scale * (0.001 + 0.049 * clay/100), with w as a fraction"
    )
    notes.assume(f_min_curve == "exponential", "f_min follows the exponential curve, scale * 0.001 * 50^(clay/100)")
    chosen = limits.reference_soils(kb)
    estimated = kb.derived(
        "estimated_soils",
        lambda: np.array([*(any(s.origin == MODEL_LABELLED for s in soils) for _, soils in chosen), False]),
    )
    used = estimated[positions] & ~_is_pinned("n_crit_mg_l", kb, positions)
    notes.assume(used, "n_crit_mg_l rests on model-labelled reference soils")
    unlinked = kb.derived("unlinked", lambda: np.array([*(how != "linked" for how, _ in chosen), False]))
    # BERN links no soils at all, and a warning on every row would be none.
    notes.flag(
        unlinked[positions] & (2 * unlinked.sum() < len(chosen)) & ~_is_pinned("n_crit_mg_l", kb, positions),
        "no soil is linked to this community, so its nitrogen limit may be too lax; name one with kb link --soil",
        topic="no_linked_soil",
    )
    notes.problem(not kb.tables["soil"], "the knowledge base has no reference soils")
    if notes.tracing:
        how_chosen, soils = chosen[positions[0]]
        for soil in soils:
            notes.detail(
                "{0} soil {1}: clay {2:g} %, C_org {3:g} kg/m², z {4:g} m, w {5:g} % give {6:.3g} mg C/l",
                *(how_chosen, *soil[1:6], limits.mineralisable_carbon_mg_l(soil, *curve)),
            )
    return numbers_at(limits.reference_carbon(kb, n_crit_percentile, *curve), positions)


@rule(
    "mineralisable carbon / cn_crit, between a floor and a cap",
    "2023, eq. 18 to 22; the bounds are our decision",
    optional="reference_carbon_mg_l",
)
def n_crit_mg_l(
    community_id: Floats,
    reference_carbon_mg_l: Floats,
    cn_crit: Floats,
    *,
    kb: KnowledgeBase,
    n_crit_max_mg_l: float,
    n_crit_min_mg_l: float = 0,
    f_min_curve: str = "printed",
    notes: Notes = SILENT,
) -> Floats:
    """The N concentration in soil water at which the C/N ratio reaches its limit."""
    positions = geometry(kb).positions(community_id)
    derived = reference_carbon_mg_l / cn_crit
    floor = min(n_crit_min_mg_l, n_crit_max_mg_l) if f_min_curve == "printed" else 0
    unpinned = ~_is_pinned("n_crit_mg_l", kb, positions)
    notes.assume(unpinned & (derived < floor), "n_crit_mg_l is raised to its floor of {0:g}", floor)
    notes.remark(unpinned & (derived > n_crit_max_mg_l), "n_crit_mg_l is capped at {0:g}", n_crit_max_mg_l)
    notes.problem(np.isnan(derived), "the knowledge base has no reference soils")
    return _pinned("n_crit_mg_l", np.clip(derived, floor, n_crit_max_mg_l), kb, positions, notes)


@rule("the dominant tree of a wood, else the EUNIS habitat", "2016, 2.2.4 and Tab. 12")
def vegetation_type(
    community_id: Floats,
    *,
    kb: KnowledgeBase,
    habitats: DecisionTable,
    trees: DecisionTable,
    community_words: DecisionTable,
    notes: Notes = SILENT,
) -> Labels:
    """The type that selects yield, root depth and critical cation ratios. A mown or grazed mire is a wet meadow."""
    positions = geometry(kb).positions(community_id)
    stands = kinds.stands(kb, habitats, trees, community_words)
    found = labels_at([stand.vegetation_type for stand in stands], positions)
    notes.problem(found.codes < 0, "neither a tree nor an EUNIS code tells the vegetation_type; give or pin it")
    if notes.tracing:
        tree = stands[positions[0]].tree
        if tree:
            trees.cite([trees.row_of(tree)])
            notes.detail("set by {0}", tree)
        else:
            habitats.cite([habitats.row_of(kinds.main_code(eunis_of(kb, int(community_id[0]))))])
    return _pinned("vegetation_type", found, kb, positions, notes)


def _ratio(
    variable: str,
    own_type: Labels,
    community_id: Floats,
    given_type: Labels,
    kb: KnowledgeBase,
    stands: list[kinds.Stand],
    ratios: DecisionTable,
    notes: Notes,
) -> Floats:
    positions = np.where(given_type.codes < 0, geometry(kb).positions(community_id), -1)
    by_type = {name: ratios[variable][row] for row, key in enumerate(ratios["vegetation_type"]) for name in key.split()}
    mixtures = [stand.mixed for stand in stands]
    highest = {mixed: max((by_type.get(name, 0.0) for name in mixed), default=np.nan) for mixed in set(mixtures)}
    if notes.tracing and positions[0] >= 0:
        mixed = stands[positions[0]].mixed
        if len(mixed) > 1:
            notes.detail("mixed stand of {0}", ", ".join(mixed))
            # Looking the rows up cites them in the explanation.
            ratios.rows(mixed)
    derived = np.fmax(ratios.numbers(variable, own_type), numbers_at([*map(highest.get, mixtures)], positions))
    return _pinned(variable, derived, kb, positions, notes)


@rule("the highest among the stand's trees", "2016, Tab. 26", unless=_BY_TYPE_ALONE)
def bc_al_crit(
    vegetation_type: Labels,
    community_id: Floats,
    given_vegetation_type: Labels,
    *,
    kb: KnowledgeBase,
    habitats: DecisionTable,
    trees: DecisionTable,
    community_words: DecisionTable,
    cation_ratios: DecisionTable,
    notes: Notes = SILENT,
) -> Floats:
    """The ratio of base cations to aluminium below which roots are damaged."""
    stands = kinds.stands(kb, habitats, trees, community_words)
    return _ratio("bc_al_crit", vegetation_type, community_id, given_vegetation_type, kb, stands, cation_ratios, notes)


@rule("the highest among the stand's trees", "2016, Tab. 26", unless=_BY_TYPE_ALONE)
def bc_h_crit(
    vegetation_type: Labels,
    community_id: Floats,
    given_vegetation_type: Labels,
    *,
    kb: KnowledgeBase,
    habitats: DecisionTable,
    trees: DecisionTable,
    community_words: DecisionTable,
    cation_ratios: DecisionTable,
    notes: Notes = SILENT,
) -> Floats:
    """The ratio of base cations to protons below which roots in peat are damaged."""
    stands = kinds.stands(kb, habitats, trees, community_words)
    return _ratio("bc_h_crit", vegetation_type, community_id, given_vegetation_type, kb, stands, cation_ratios, notes)


@rule("one ratio for all vegetation", "1993, eq. 1", gives="bc_al_crit")
def fixed_bc_al_crit(*, bc_al_fixed: float) -> float:
    """The critical Bc/Al ratio of the Austrian study."""
    return bc_al_fixed


@rule(
    "the lowest class among the vegetation type and the constant species",
    "2016, Tab. 19",
    optional="community_id",
    unless=_BY_TYPE_ALONE,
)
def n_crit_manual_mg_l(
    vegetation_type: Labels,
    community_id: Floats,
    *,
    kb: KnowledgeBase,
    manual_n_classes: DecisionTable,
    manual_n_species: DecisionTable,
    notes: Notes = SILENT,
) -> Floats:
    """The Manual's class value, shown beside every [N]crit."""
    positions = geometry(kb).positions(community_id)
    sensitive = kinds.manual_class_species(kb, manual_n_species)
    if notes.tracing and positions[0] >= 0:
        _, species = sensitive[positions[0]]
        if species:
            manual_n_species.cite([manual_n_species.row_of(species)])
    by_species = numbers_at([value for value, _ in sensitive], positions)
    return np.fmin(manual_n_classes.numbers("n_crit_mg_l", vegetation_type), by_species)


@rule("the Manual's class", "2016, Tab. 19", gives="n_crit_mg_l")
def n_crit_by_manual_class(n_crit_manual_mg_l: Floats) -> Floats:
    """[N]crit from the Manual's class, for methods that do not use the species' niches."""
    return n_crit_manual_mg_l


@rule("lower end of the soil's buffer range", "2016, Tab. 27", gives="ph_crit")
def ph_crit_by_buffer_range(root_zone_ph: Floats, *, buffer_ranges: DecisionTable) -> Floats:
    """The soil must not acidify beyond its present buffer range."""
    return buffer_ranges.numbers("ph_crit", root_zone_ph)


@rule("5.2647 pH³ - 75.657 pH² + 367.82 pH - 579.52, held to 3..100", "2016, 2.3.3.2", gives="bs_crit")
def bs_crit_by_ph_crit(ph_crit: Floats) -> Floats:
    """The base saturation that goes with the critical pH."""
    return base_saturation_at(ph_crit)
