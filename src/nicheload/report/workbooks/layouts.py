"""Which columns the summary of each kind of result shows, and their short headers."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from nicheload.errors import Message

# The columns that tell the rows apart.
KEYS = ("site_id", "plot_id", "site_type", "year", "survey", "scenario", "variant", "rank")
# Per lower end of a range, its upper end. The two share a cell.
RANGES = {
    "cl_emp_min_kg": "cl_emp_max_kg",
    "cl_nut_n_estimate_low_kg": "cl_nut_n_estimate_high_kg",
    "cl_nut_n_low_kg": "cl_nut_n_high_kg",
    "cl_nut_n_kg_p05": "cl_nut_n_kg_p95",
    "cl_max_s_eq_p05": "cl_max_s_eq_p95",
}


@dataclass(frozen=True)
class Layout:
    title: Message
    # Columns that only this kind of result has.
    marks: Sequence[str]
    # If there is no room for all, the last are left out.
    columns: Sequence[str]


def _layout(title: Message, marks: str, columns: str) -> Layout:
    return Layout(title, marks.split(), columns.split())


PERMIT = _layout(
    Message("permit test"),
    "screening_step",
    "natura2000 screening screening_acid n_dep_kg project_n_kg cumulated_n_kg total_n_kg screening_load_kg "
    "headroom_kg area_affected_ha area_ha",
)
LOADS = _layout(
    Message("critical loads and exceedance"),
    "acidity_criterion ex_region",
    "community n_dep_kg cl_nut_n_kg ex_nut_n_kg cl_emp_min_kg ex_emp_n_kg cl_max_s_eq ex_acid_eq "
    "cl_nut_n_estimate_low_kg cl_nut_n_low_kg delta_cl_nut_n_kg delta_cl_max_s_eq",
)
_LAYOUTS = (
    PERMIT,
    LOADS,
    _layout(
        Message("assigned vegetation"),
        "plausibility",
        "community eunis evidence plausibility possibility limiting_species limiting_factor",
    ),
    _layout(
        Message("what the relevés indicate"),
        "species_matched",
        "community habitat similarity ph base_saturation_pct cn_ratio wetness_pct species_matched species_unmatched",
    ),
    _layout(
        Message("critical limits of communities"),
        "ph_crit_species",
        "community eunis natura2000 n_crit_mg_l n_crit_manual_mg_l ph_crit bs_crit cn_crit bc_al_crit bc_h_crit",
    ),
    _layout(
        Message("soil carbon and greenhouse gases"),
        "ghg_now_t",
        "current_use target_use soil_c_t target_soil_c_t soil_n_change_kg ghg_now_t ghg_target_t ghg_saving_t",
    ),
    _layout(
        Message("uncertainty of the critical loads"),
        "community_share",
        "community cl_nut_n_kg cl_nut_n_kg_p05 p_exceed_nut_n cl_emp_min_kg p_exceed_emp_n cl_max_s_eq "
        "cl_max_s_eq_p05 p_exceed_acid",
    ),
)

# Any other column has the label of its variable.
SHORT_HEADERS = {
    "site_id": Message("Site"),
    "plot_id": Message("Plot"),
    "rank": Message("Rank"),
    "natura2000": Message("Habitat type"),
    "screening": Message("Verdict, nitrogen"),
    "screening_acid": Message("Verdict, acid"),
    "n_dep_kg": Message("N deposition"),
    "project_n_kg": Message("Project alone"),
    "cumulated_n_kg": Message("With other projects"),
    "total_n_kg": Message("Total N"),
    "screening_load_kg": Message("Critical load used"),
    "headroom_kg": Message("Room left"),
    "area_affected_ha": Message("Area affected"),
    "cl_nut_n_kg": Message("Critical load CLnutN"),
    "ex_nut_n_kg": Message("Above CLnutN"),
    "cl_emp_min_kg": Message("Empirical range"),
    "ex_emp_n_kg": Message("Above its lower end"),
    "cl_max_s_eq": Message("Critical load CLmaxS"),
    "ex_acid_eq": Message("Acid above its load"),
    "cl_nut_n_estimate_low_kg": Message("CLnutN, range of the estimates"),
    "cl_nut_n_low_kg": Message("CLnutN, range of the alternatives"),
    "cl_nut_n_kg_p05": Message("CLnutN, 5 to 95 %"),
    "cl_max_s_eq_p05": Message("CLmaxS, 5 to 95 %"),
    "p_exceed_nut_n": Message("Chance above CLnutN"),
    "p_exceed_emp_n": Message("Chance above its lower end"),
    "p_exceed_acid": Message("Chance of too much acid"),
}


def layout_of(names: Sequence[str], ours: Collection[str]) -> Layout | None:
    """A result that served as input passes its columns on. Only those of this run count, which follow them."""
    start = max((at + 1 for at, name in enumerate(names) if name.startswith("input_")), default=0)
    new = [name for name in names[start:] if name in ours]
    marked = {mark: layout for layout in _LAYOUTS for mark in layout.marks}
    found = [marked[name] for name in new if name in marked]
    if found:
        return found[-1]
    return LOADS if "ex_nut_n_kg" in new else None
