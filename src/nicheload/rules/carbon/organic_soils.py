"""Greenhouse gas emissions from peat, under its present use and after rewetting. An emission is positive."""

from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats, Labels, Mask, among, as_codes, blanked, first_of, labels_at
from nicheload.engine.notes import SILENT, Notes
from nicheload.errors import Column
from nicheload.io.decision_tables import DecisionTable
from nicheload.rules.book import rule

_SOURCE = "NIR 2023, Tab. 334; the curves of Tiemeyer et al. (2020) are recalled, not checked"
_TARGET_SOURCE = "Tiemeyer et al. (2020), partly recalled, not checked"
_DEEPEST_M = 4
_WOODED = ("forest", "woody")


def co2_curve(water_table_m: Any, wet_t: float, span_t: float, shift: float, per_m: float) -> Any:
    """The emission in t of CO2-C at a water table, without dissolved carbon.

    >>> round(float(co2_curve(-0.2, -0.93, 11, 7.52, 12.97)), 3)
    5.341
    """
    return wet_t + span_t * np.exp(-shift * np.exp(per_m * water_table_m))


def ch4_curve(water_table_m: Any, dry_kg: float, span_kg: float, per_m: float) -> Any:
    """The emission in kg of CH4 at a water table."""
    return dry_kg + span_kg * np.exp(per_m * water_table_m)


def factor(gas: str, use: Labels, factors: DecisionTable, notes: Notes) -> Floats:
    """The emission factor of each use for CO2, CH4 or N2O. A factor that is recalled, not checked, gets a note."""
    marks = [gas in text.split() for text in factors["recalled"]] if "recalled" in factors.headers else []
    rows = factors.traced(SILENT).rows(use)
    recalled = np.isin(rows, np.flatnonzero(marks))
    if recalled.any():
        gases = labels_at([", ".join(text.split()) or None for text in factors["recalled"]], rows)
        notes.assume(recalled, "recalled, not checked: {0} of the row '{1}'", gases, use)
    return factors.numbers({"CO2": "co2_c_t", "CH4": "ch4_kg", "N2O": "n2o_n_kg"}[gas], use)


def row_named(name: str, rows: Mask) -> Labels:
    """A key that selects the named table row for the marked sites, and no row for the others."""
    return labels_at([name], np.where(rows, 0, -1))


@rule("- depth to groundwater", "input")
def water_table_m(groundwater_depth_m: Floats) -> Floats:
    """The height of the water table. It is negative below the surface, whereas surveys give a positive depth."""
    return 0.0 - groundwater_depth_m


def _on_curve(name: str, water_table_m: Floats, rows: Mask, highest_m: float, notes: Notes) -> Floats:
    """The water table of the marked sites. It is NaN, with a problem, outside the range of the emission curves."""
    flooded = rows & (water_table_m > highest_m)
    notes.problem(
        flooded,
        "{0} is above +{1:g} m, where the curves end; below the surface it is negative",
        Column(name),
        highest_m,
    )
    deep = rows & (water_table_m < -_DEEPEST_M)
    notes.problem(deep, "{0} lies more than {1:g} m below the surface of peat; is it in cm?", Column(name), _DEEPEST_M)
    notes.flag(rows & (water_table_m > 0), "{0} is taken as water above the surface", Column(name))
    notes.assume(rows, "the curves of CO2 and CH4 by water table are recalled, not checked")
    return blanked(water_table_m, ~rows | flooded | deep)


def _today(
    organic_soil: Labels, current_use: Labels, stated: Labels, water_table_m: Floats, highest_m: float, notes: Notes
) -> tuple[Labels, Floats]:
    """Choose between the mean emission of the use and the curves by water table.

    Returns the use of the sites that take its mean, and the water table of those that take the curves.
    """
    organic = organic_soil == "yes"
    wooded = among(current_use, _WOODED)
    has_water_table = ~np.isnan(water_table_m)
    unmeasured_wetland = organic & (current_use == "wetland") & ~has_water_table
    # The inventory's wetland includes drained land, so its mean would call an intact mire a large source.
    notes.problem(
        unmeasured_wetland & (stated.codes < 0), "a mire's gases depend on its water table: give water_table_m"
    )
    notes.flag(
        unmeasured_wetland,
        "the mean of wetland includes drained land, and is far too high for a wet mire; give water_table_m",
    )
    notes.flag(
        wooded, "wooded peat takes the mean of drained stands, whatever its water table; a wet carr gives off less"
    )
    by_curve = organic & has_water_table & ~wooded
    use = blanked(current_use, ~organic | by_curve | (unmeasured_wetland & (stated.codes < 0)))
    notes.assume(use.codes >= 0, "the gases are the German mean of organic soil under {0}", as_codes(use))
    return use, _on_curve("water_table_m", water_table_m, by_curve, highest_m, notes)


@rule("the use's mean; by water table w, -0.93 + 11 exp(-7.52 exp(12.97 w)) + 0.31", _SOURCE, optional="water_table_m")
def peat_co2_c_t(
    organic_soil: Labels,
    current_use: Labels,
    given_current_use: Labels,
    water_table_m: Floats,
    *,
    organic_soil_factors: DecisionTable,
    water_table_max_m: float,
    peat_co2_wet_t: float,
    peat_co2_span_t: float,
    peat_co2_shift: float,
    peat_co2_per_m: float,
    peat_dissolved_c_t: float,
    notes: Notes = SILENT,
) -> Floats:
    """Today's carbon loss from peat as CO2, including dissolved organic carbon."""
    use, level = _today(organic_soil, current_use, given_current_use, water_table_m, water_table_max_m, notes)
    curve = co2_curve(level, peat_co2_wet_t, peat_co2_span_t, peat_co2_shift, peat_co2_per_m) + peat_dissolved_c_t
    return first_of(curve, factor("CO2", use, organic_soil_factors, notes))


@rule(
    "the use's mean; by water table w, 1.3 + 292 exp(5.6 w), and on farmed land at most 3.5 + 17055 exp(42.3 w)",
    _SOURCE,
    optional="water_table_m",
)
def peat_ch4_kg(
    organic_soil: Labels,
    current_use: Labels,
    given_current_use: Labels,
    water_table_m: Floats,
    *,
    organic_soil_factors: DecisionTable,
    water_table_max_m: float,
    wet_ch4_dry_kg: float,
    wet_ch4_span_kg: float,
    wet_ch4_per_m: float,
    farmed_ch4_dry_kg: float,
    farmed_ch4_span_kg: float,
    farmed_ch4_per_m: float,
    notes: Notes = SILENT,
) -> Floats:
    """Today's methane emission from peat. The means of the uses include ditches; the curves do not."""
    use, level = _today(organic_soil, current_use, given_current_use, water_table_m, water_table_max_m, notes)
    wet = ch4_curve(level, wet_ch4_dry_kg, wet_ch4_span_kg, wet_ch4_per_m)
    farmed = np.minimum(wet, ch4_curve(level, farmed_ch4_dry_kg, farmed_ch4_span_kg, farmed_ch4_per_m))
    return first_of(np.where(current_use == "wetland", wet, farmed), factor("CH4", use, organic_soil_factors, notes))


@rule("the use's mean", "NIR 2023, Tab. 334")
def peat_n2o_n_kg(
    organic_soil: Labels, current_use: Labels, *, organic_soil_factors: DecisionTable, notes: Notes = SILENT
) -> Floats:
    """Today's N2O emission from peat. It depends on the use alone, not on the water table."""
    return factor("N2O", blanked(current_use, organic_soil != "yes"), organic_soil_factors, notes)


def _rewetted(organic_soil: Labels, water_table_m: Floats, highest_m: float, notes: Notes) -> tuple[Labels, Floats]:
    organic = organic_soil == "yes"
    has_water_table = ~np.isnan(water_table_m)
    level = _on_curve("target_water_table_m", water_table_m, organic & has_water_table, highest_m, notes)
    return row_named("rewetted", organic & ~has_water_table), level


@rule("the mean of rewetted peat, or the curve", _TARGET_SOURCE, optional="target_water_table_m")
def target_peat_co2_c_t(
    organic_soil: Labels,
    target_water_table_m: Floats,
    *,
    organic_soil_factors: DecisionTable,
    water_table_max_m: float,
    peat_co2_wet_t: float,
    peat_co2_span_t: float,
    peat_co2_shift: float,
    peat_co2_per_m: float,
    peat_dissolved_c_t: float,
    notes: Notes = SILENT,
) -> Floats:
    """The carbon loss from rewetted peat as CO2, including dissolved organic carbon."""
    row, level = _rewetted(organic_soil, target_water_table_m, water_table_max_m, notes)
    curve = co2_curve(level, peat_co2_wet_t, peat_co2_span_t, peat_co2_shift, peat_co2_per_m) + peat_dissolved_c_t
    return first_of(curve, factor("CO2", row, organic_soil_factors, notes))


@rule("the mean of rewetted peat, or the curve", _TARGET_SOURCE, optional="target_water_table_m")
def target_peat_ch4_kg(
    organic_soil: Labels,
    target_water_table_m: Floats,
    *,
    organic_soil_factors: DecisionTable,
    water_table_max_m: float,
    wet_ch4_dry_kg: float,
    wet_ch4_span_kg: float,
    wet_ch4_per_m: float,
    notes: Notes = SILENT,
) -> Floats:
    """The methane emission from rewetted peat. The curve of wetland is used, whatever the target use."""
    row, level = _rewetted(organic_soil, target_water_table_m, water_table_max_m, notes)
    curve = ch4_curve(level, wet_ch4_dry_kg, wet_ch4_span_kg, wet_ch4_per_m)
    return first_of(curve, factor("CH4", row, organic_soil_factors, notes))
