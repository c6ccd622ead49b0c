"""Signs that a load, though rightly computed, should not be trusted."""

import numpy as np

from nicheload.engine.arrays import Floats, Labels, among, coded, map_labels
from nicheload.engine.notes import SILENT, Notes
from nicheload.io.decision_tables import DecisionTable
from nicheload.niche.habitats import main_code
from nicheload.rules.book import rule
from nicheload.rules.loads import acidity
from nicheload.rules.site.soil import is_organic


@rule(
    "CLnutN against the published SMB range; weathering against its published maximum; seepage of a mire",
    "2023, Table 24 and 3.9; the limit of seepage is our decision",
    optional="cl_nut_n_kg eunis bc_weathering_eq leaching_water_m3 vegetation_type peat_share",
)
def load_check(
    cl_nut_n_kg: Floats,
    eunis: Labels,
    bc_weathering_eq: Floats,
    leaching_water_m3: Floats,
    vegetation_type: Labels,
    peat_share: Floats,
    *,
    empirical_ranges: DecisionTable,
    weathering_max_eq: float,
    mire_seepage_max_mm: float,
    notes: Notes = SILENT,
) -> Labels:
    """A load is doubtful if it or the weathering is beyond published values, or if a mire has high seepage."""
    codes = map_labels(eunis, main_code)
    low, high = (empirical_ranges.numbers(end, codes) for end in ("smb_min_kg", "smb_max_kg"))
    # The published ends are whole numbers.
    outside = (cl_nut_n_kg < low - 0.5) | (cl_nut_n_kg > high + 0.5)
    notes.remark(
        outside,
        "cl_nut_n_kg is outside the published SMB range of {0:g} to {1:g} for this habitat",
        low,
        high,
        topic="outside_published_range",
    )
    fast = bc_weathering_eq > weathering_max_eq
    notes.flag(fast, "weathering is above the highest published rate of {0:g} eq", weathering_max_eq)
    mire = among(vegetation_type, ["bog", "swamp"]) | is_organic(peat_share)
    leaky = mire & (leaching_water_m3 > 10 * mire_seepage_max_mm)
    notes.flag(
        leaky,
        "seepage above {0:g} mm is high for a mire, and raises cl_nut_n_kg",
        mire_seepage_max_mm,
        topic="high_mire_seepage",
    )
    return coded((outside | fast | leaky).astype(np.int8), ["plausible", "doubtful"])


@rule("the least of the four criteria with Bc_u = 0, where the harvest takes the whole supply", "2023, eq. 17 and 25")
def cl_max_s_unharvested_eq(
    cl_max_s_eq: Floats,
    base_supply_eq: Floats,
    bc_uptake_eq: Floats,
    bc_leaching_eq: Floats,
    bc_weathering_eq: Floats,
    leaching_water_m3: Floats,
    peat_share: Floats,
    k_gibb: Floats,
    log_k_h: Floats,
    log_k_al: Floats,
    ph_crit: Floats,
    bs_crit: Floats,
    bc_al_crit: Floats,
    bc_h_crit: Floats,
    *,
    bc_min_eq_m3: float,
    al_weathering_ratio: float,
    gapon_units: str,
    acidity_criteria: str = acidity.ALL_CRITERIA,
    notes: Notes = SILENT,
) -> Floats:
    """Shows how much of a low sulphur load is due to the assumed harvest, and not to the soil."""
    found = np.full(len(cl_max_s_eq), np.nan)
    rows = np.flatnonzero((bc_uptake_eq > 0) & (bc_leaching_eq <= bc_min_eq_m3 * leaching_water_m3 + 1e-6))
    water, gibbsite, peat = leaching_water_m3[rows], k_gibb[rows], peat_share[rows]

    def load(returned: Floats | float) -> Floats:
        supply = base_supply_eq[rows] + returned
        cations = bc_leaching_eq[rows] + returned
        ratios = (bc_al_crit[rows], bc_h_crit[rows])
        gapon = (log_k_h[rows], log_k_al[rows])
        return acidity.cl_max_s_eq(
            acidity.cl_max_s_toxicity_eq(supply, cations, *ratios, water, gibbsite, peat),
            acidity.cl_max_s_ph_eq(supply, ph_crit[rows], water, gibbsite),
            acidity.cl_max_s_stability_eq(
                supply, bc_weathering_eq[rows], water, gibbsite, peat, al_weathering_ratio=al_weathering_ratio
            ),
            acidity.cl_max_s_base_saturation_eq(
                supply,
                bs_crit[rows],
                cations,
                water,
                gibbsite,
                *gapon,
                bc_min_eq_m3=bc_min_eq_m3,
                gapon_units=gapon_units,
            ),
            acidity_criteria=acidity_criteria,
        )

    # The comparison holds only if these criteria reproduce the site's load. A given load, for example, is left out.
    found[rows] = np.where(np.isclose(load(0.0), cl_max_s_eq[rows]), load(bc_uptake_eq[rows]), np.nan)
    # The flag shows two significant digits.
    step = 10 ** np.floor(np.log10(np.maximum(found, 10)) - 1)
    notes.flag(
        found > cl_max_s_eq + 1,
        "the harvest takes the whole supply of base cations; without it cl_max_s_eq would be about {0:.0f}",
        np.round(found / step) * step,
    )
    return found
