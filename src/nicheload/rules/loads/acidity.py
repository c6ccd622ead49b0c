"""The acidity balance: four criteria, and the critical load function."""

from functools import reduce
from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats, Labels, coded, first_holding
from nicheload.engine.notes import SILENT, Notes
from nicheload.engine.variables import N_EQ
from nicheload.errors import Code, joined
from nicheload.io.decision_tables import DecisionTable
from nicheload.rules.book import rule
from nicheload.rules.site.soil import is_organic
from nicheload.soil.layers import Zone

CRITERIA = ["toxicity", "ph", "stability", "base_saturation"]
ALL_CRITERIA = ",".join(CRITERIA)


def with_protons(aluminium_eq: Any, water_m3: Any, k_gibb: Any) -> Any:
    """A flux of Al, plus the flux of H that is in gibbsite equilibrium with it."""
    return aluminium_eq + np.cbrt(water_m3**2 * aluminium_eq / k_gibb)


def with_aluminium(protons_eq_m3: Any, water_m3: Any, k_gibb: Any) -> Any:
    """The flux of H and Al at this concentration of H."""
    return water_m3 * protons_eq_m3 * (1 + k_gibb * protons_eq_m3**2)


@rule("by organic matter; 9.5 on organic sites", "2023, 2.1.2", optional="organic_matter_pct")
def k_gibb(organic_matter_pct: Floats, peat_share: Floats, *, gibbsite: DecisionTable, k_gibb_peat: float) -> Floats:
    """Relates aluminium to protons in the soil solution."""
    organic = is_organic(peat_share)
    return np.where(organic, k_gibb_peat, gibbsite.numbers("k_gibb", np.where(organic, np.nan, organic_matter_pct)))


@rule("one constant for all soils", "1993, eq. 7", gives="k_gibb")
def fixed_k_gibb(*, k_gibb_fixed: float) -> float:
    """The constant of the Austrian study."""
    return k_gibb_fixed


def _gapon(column: str, root_zone: Zone, peat_share: Floats, gapon: DecisionTable) -> Floats:
    grains = ["sand", "silt", "clay"]
    *logs, peat = gapon.numbers(column, [*grains, "peat"])
    shares = [root_zone.layers[f"{grain}_pct"] for grain in grains]
    mineral = root_zone.mean(sum(share * log for share, log in zip(shares, logs, strict=True)) / sum(shares))
    return np.where(is_organic(peat_share), peat, mineral)


@rule("mean by sand, silt and clay; peat's value on organic sites", "2023, Table 2")
def log_k_h(root_zone: Zone, peat_share: Floats, *, gapon: DecisionTable) -> Floats:
    """Exchange of protons against base cations."""
    return _gapon("log_k_h", root_zone, peat_share, gapon)


@rule("mean by sand, silt and clay; peat's value on organic sites", "2023, Table 2")
def log_k_al(root_zone: Zone, peat_share: Floats, *, gapon: DecisionTable) -> Floats:
    """Exchange of aluminium against base cations."""
    return _gapon("log_k_al", root_zone, peat_share, gapon)


@rule("BC_dep - Cl_dep + BC_w - Bc_u", "2023, eq. 3")
def base_supply_eq(net_base_deposition_eq: Floats, bc_weathering_eq: Floats, bc_uptake_eq: Floats) -> Floats:
    """The net supply of base cations, which neutralises acid before any is leached."""
    return net_base_deposition_eq + bc_weathering_eq - bc_uptake_eq


@rule("Bc_dep + Bc_w - Bc_u, at least 0", "2023, eq. 7")
def bc_leaching_eq(bc_dep_eq: Floats, bc_nutrient_weathering_eq: Floats, bc_uptake_eq: Floats) -> Floats:
    """The nutrient cations that stay in the soil solution."""
    return np.maximum(bc_dep_eq + bc_nutrient_weathering_eq - bc_uptake_eq, 0)


def _above_minimum(bc_leaching_eq: Floats, water_m3: Floats, bc_min_eq_m3: float) -> Floats:
    # Where supply limits uptake, the surplus is zero except for a rounding error.
    # The square or cube root that follows would magnify that error.
    surplus = bc_leaching_eq - bc_min_eq_m3 * water_m3
    return np.where(surplus < 1e-9, 0, surplus)


@rule(
    "supply + Al + (Q² Al / K_gibb)^(1/3), Al = 1.5 Bc_le / (Bc/Al); organic: supply + 0.5 Bc_le / (Bc/H)",
    "2023, eq. 7 and 8",
)
def cl_max_s_toxicity_eq(
    base_supply_eq: Floats,
    bc_leaching_eq: Floats,
    bc_al_crit: Floats,
    bc_h_crit: Floats,
    leaching_water_m3: Floats,
    k_gibb: Floats,
    peat_share: Floats,
) -> Floats:
    """Criterion 1: roots are not poisoned by aluminium, or in peat by protons."""
    mineral = with_protons(1.5 * bc_leaching_eq / bc_al_crit, leaching_water_m3, k_gibb)
    return base_supply_eq + np.where(is_organic(peat_share), 0.5 * bc_leaching_eq / bc_h_crit, mineral)


@rule("supply + Q * (K_gibb [H]³ + [H]), [H] = 1000 * 10^-pH", "2023, eq. 10")
def cl_max_s_ph_eq(base_supply_eq: Floats, ph_crit: Floats, leaching_water_m3: Floats, k_gibb: Floats) -> Floats:
    """Criterion 2: the pH stays above its limit.

    >>> round(cl_max_s_ph_eq(0, 4.0, 1000, 300), 6)
    400.0
    """
    return base_supply_eq + with_aluminium(10.0 ** (3 - ph_crit), leaching_water_m3, k_gibb)


@rule("supply + p BC_w + (Q² p BC_w / K_gibb)^(1/3); not on organic sites", "2023, eq. 13")
def cl_max_s_stability_eq(
    base_supply_eq: Floats,
    bc_weathering_eq: Floats,
    leaching_water_m3: Floats,
    k_gibb: Floats,
    peat_share: Floats,
    *,
    al_weathering_ratio: float,
    notes: Notes = SILENT,
) -> Floats:
    """Criterion 3: no more aluminium leaches than weathers."""
    notes.problem(
        is_organic(peat_share), "the criterion of stability does not apply on organic soil; choose another too"
    )
    leaching = with_protons(al_weathering_ratio * bc_weathering_eq, leaching_water_m3, k_gibb)
    return np.where(is_organic(peat_share), np.nan, base_supply_eq + leaching)


@rule(
    "supply + Q * (K_gibb [H]³ + [H]), [H] = √[Bc] * (100 / BS - 1) / (k_H + k_Al K_gibb^(1/3))",
    "2023, eq. 14 to 16; the units are our decision",
)
def cl_max_s_base_saturation_eq(
    base_supply_eq: Floats,
    bs_crit: Floats,
    bc_leaching_eq: Floats,
    leaching_water_m3: Floats,
    k_gibb: Floats,
    log_k_h: Floats,
    log_k_al: Floats,
    *,
    bc_min_eq_m3: float,
    gapon_units: str,
) -> Floats:
    """Criterion 4: base saturation stays above its limit."""
    # How many eq/m³ one unit of the exchange equation is, for Bc (2+), Al (3+) and H.
    per_bc, per_al, per_h = (2000, 3000, 1000) if gapon_units == "mol/l" else (1, 1, 1)
    cations = _above_minimum(bc_leaching_eq, leaching_water_m3, bc_min_eq_m3) / leaching_water_m3 / per_bc
    exchange = 10.0**log_k_h + 10.0**log_k_al * np.cbrt(k_gibb * per_h**3 / per_al)
    protons = per_h * np.sqrt(cations) * (100 / bs_crit - 1) / exchange
    return base_supply_eq + with_aluminium(protons, leaching_water_m3, k_gibb)


_ANY_CRITERION = " ".join(f"cl_max_s_{criterion}_eq" for criterion in CRITERIA)


def _floored(load: Floats, notes: Notes) -> Floats:
    notes.flag(load < 0, "cl_max_s_eq would be negative and is set to 0")
    return np.maximum(load, 0)


def _of_chosen(acidity_criteria: str, *loads: Floats) -> list[Floats]:
    """The load of each criterion, in the order of CRITERIA. It is missing for those that are not chosen."""
    chosen = acidity_criteria.split(",")
    return [load if name in chosen else load * np.nan for name, load in zip(CRITERIA, loads, strict=True)]


@rule("least of the criteria, at least 0", "2023, eq. 17", optional=_ANY_CRITERION)
def cl_max_s_eq(
    cl_max_s_toxicity_eq: Floats,
    cl_max_s_ph_eq: Floats,
    cl_max_s_stability_eq: Floats,
    cl_max_s_base_saturation_eq: Floats,
    *,
    acidity_criteria: str = ALL_CRITERIA,
    notes: Notes = SILENT,
) -> Floats:
    """The maximum critical load of sulphur. Of the chosen criteria, the one with the lowest load decides."""
    chosen = acidity_criteria.split(",")
    loads = (cl_max_s_toxicity_eq, cl_max_s_ph_eq, cl_max_s_stability_eq, cl_max_s_base_saturation_eq)
    least = reduce(np.fmin, _of_chosen(acidity_criteria, *loads))
    for name, load in zip(CRITERIA, loads, strict=True):
        # Stability does not apply on organic sites, so another criterion may stand in for it.
        if name in chosen and (name != "stability" or len(chosen) == 1):
            notes.needs(True, f"cl_max_s_{name}_eq")
            least = np.where(np.isnan(load), np.nan, least)
    if acidity_criteria != ALL_CRITERIA:
        notes.assume(True, "of the criteria for acidity, only these count: {0}", joined(", ", map(Code, chosen)))
    return _floored(least, notes)


@rule("the criterion with the least load", "2023, eq. 17", optional=_ANY_CRITERION)
def acidity_criterion(
    cl_max_s_eq: Floats,
    given_cl_max_s_eq: Floats,
    cl_max_s_toxicity_eq: Floats,
    cl_max_s_ph_eq: Floats,
    cl_max_s_stability_eq: Floats,
    cl_max_s_base_saturation_eq: Floats,
    *,
    acidity_criteria: str = ALL_CRITERIA,
) -> Labels:
    """The criterion that sets cl_max_s_eq. Empty where that load is given."""
    loads = _of_chosen(
        acidity_criteria, cl_max_s_toxicity_eq, cl_max_s_ph_eq, cl_max_s_stability_eq, cl_max_s_base_saturation_eq
    )
    least = np.fmin.reduce(loads)
    code = first_holding([load == least for load in loads], range(len(loads)), -1)
    return coded(np.where(np.isnan(given_cl_max_s_eq), code, -1), CRITERIA)


@rule("always toxicity", "1993, eq. 5", gives="acidity_criterion")
def toxicity_criterion(cl_max_s_eq: Floats) -> Labels:
    """The Austrian study has only one criterion, the Bc/Al ratio."""
    return coded(np.zeros(len(cl_max_s_eq), dtype=int), CRITERIA)


@rule("CLmaxS - supply", "2023, eq. 3")
def acid_leaching_eq(cl_max_s_eq: Floats, base_supply_eq: Floats) -> Floats:
    """The acidity that leaches at the critical load."""
    return cl_max_s_eq - base_supply_eq


@rule("BC_w - ANC_le", "1993, eq. 2")
def cl_acidity_eq(bc_weathering_eq: Floats, acid_leaching_eq: Floats) -> Floats:
    """The critical load without deposition and uptake of base cations."""
    return bc_weathering_eq + acid_leaching_eq


@rule(
    "W + Al + (Q² Al / K_gibb)^(1/3), Al = 1.5 (X W + D - U - 0.015 Q) / (Bc/Al)", "1993, eq. 10", gives="cl_acidity_eq"
)
def cl_acidity_corrected(
    bc_weathering_eq: Floats,
    bc_leaching_eq: Floats,
    leaching_water_m3: Floats,
    bc_al_crit: Floats,
    k_gibb: Floats,
    *,
    bc_min_eq_m3: float,
) -> Floats:
    """The critical load of actual acidity, corrected for the dilution of base cations by high runoff."""
    aluminium = 1.5 * _above_minimum(bc_leaching_eq, leaching_water_m3, bc_min_eq_m3) / bc_al_crit
    return bc_weathering_eq + with_protons(aluminium, leaching_water_m3, k_gibb)


@rule("W + 0.09 Q + 1.5 (W + D - U) / (Bc/Al)", "1993, eq. 1", gives="cl_acidity_eq")
def cl_acidity_original(
    bc_weathering_eq: Floats, bc_dep_eq: Floats, bc_uptake_eq: Floats, leaching_water_m3: Floats, bc_al_crit: Floats
) -> Floats:
    """The uncorrected critical load of actual acidity. It rises with runoff, so wet mountains look insensitive.

    >>> float(cl_acidity_original(150, 600, 500, 1500, 1))
    660.0
    """
    surplus = np.maximum(bc_weathering_eq + bc_dep_eq - bc_uptake_eq, 0)
    return bc_weathering_eq + 0.09 * leaching_water_m3 + 1.5 * surplus / bc_al_crit


@rule("CL(acidity) + BC_dep - Cl_dep - Bc_u, at least 0", "1993, eq. 2, in 2023, eq. 3", gives="cl_max_s_eq")
def cl_max_s_by_acidity(
    cl_acidity_eq: Floats, net_base_deposition_eq: Floats, bc_uptake_eq: Floats, *, notes: Notes = SILENT
) -> Floats:
    """The maximum critical load of sulphur, converted from the critical load of actual acidity."""
    return _floored(cl_acidity_eq + net_base_deposition_eq - bc_uptake_eq, notes)


@rule("N_u + N_i", "2016, 2.3.3.1")
def cl_min_n_eq(n_uptake_kg: Floats, n_immobilisation_kg: Floats) -> Floats:
    """The nitrogen that does not acidify, because it is bound."""
    return (n_uptake_kg + n_immobilisation_kg) * N_EQ


@rule("CLminN + CLmaxS / (1 - f_de)", "2016, 2.3.3.1")
def cl_max_n_eq(cl_min_n_eq: Floats, cl_max_s_eq: Floats, f_de: Floats) -> Floats:
    """The tolerable nitrogen deposition if there were no sulphur."""
    return cl_min_n_eq + cl_max_s_eq / (1 - f_de)
