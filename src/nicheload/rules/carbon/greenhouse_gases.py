"""The soil's greenhouse gases in CO2 equivalents, under the present use and under the target."""

from collections.abc import Callable
from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats, Labels, blanked
from nicheload.engine.notes import SILENT, Notes
from nicheload.errors import Column
from nicheload.io.decision_tables import DecisionTable
from nicheload.rules.book import rule
from nicheload.rules.carbon.litter import LitterInput
from nicheload.rules.carbon.organic_soils import factor, row_named

_SOURCE = "NIR 2023, ch. 6"
_SUM = "44/12 CO2-C + (28 CH4 + 265 * 44/28 N2O-N) / 1000"
_N2O_PER_N = 44 / 28
SCOPE = "a screening figure for the soil alone: living biomass is left out"


def co2_equivalents_t(co2_c_t: Any, ch4_kg: Any, n2o_n_kg: Any, gwp_ch4: float, gwp_n2o: float) -> Any:
    """The sum of the three gases in t of CO2 equivalents. `gwp` is the global warming potential.

    >>> round(co2_equivalents_t(7.82, 34.83, 4.52, 28, 265), 3)
    31.531
    """
    return 44 / 12 * co2_c_t + (gwp_ch4 * ch4_kg + gwp_n2o * _N2O_PER_N * n2o_n_kg) / 1000


def _lost_n(soil_n_change_kg: Floats, organic_soil: Labels) -> Floats:
    """The nitrogen that a mineral soil loses. A gain counts as 0.

    Organic soils are left out, because their emission factors already include N2O.
    """
    return blanked(np.maximum(-soil_n_change_kg, 0) + 0.0, organic_soil != "no")


@rule("0.01 * N lost * 44/28", _SOURCE)
def n2o_direct_kg(soil_n_change_kg: Floats, organic_soil: Labels, *, n2o_direct_share: float) -> Floats:
    """Direct N2O emission from the nitrogen that a mineral soil loses with its humus."""
    return n2o_direct_share * _lost_n(soil_n_change_kg, organic_soil) * _N2O_PER_N


@rule("0.3 * 0.0075 * N lost * 44/28", _SOURCE)
def n2o_indirect_kg(
    soil_n_change_kg: Floats, organic_soil: Labels, *, humus_n_leached_share: float, n2o_indirect_share: float
) -> Floats:
    """Indirect N2O emission from the part of the lost nitrogen that is leached."""
    return humus_n_leached_share * n2o_indirect_share * _lost_n(soil_n_change_kg, organic_soil) * _N2O_PER_N


@rule(
    f"organic soil: {_SUM}; mineral soil: 0",
    _SOURCE,
    optional="peat_co2_c_t peat_ch4_kg peat_n2o_n_kg current_use water_table_m",
)
def ghg_now_t(
    organic_soil: Labels,
    current_use: Labels,
    peat_co2_c_t: Floats,
    peat_ch4_kg: Floats,
    peat_n2o_n_kg: Floats,
    water_table_m: Floats,
    given_peat_co2_c_t: Floats,
    *,
    gwp_ch4: float,
    gwp_n2o: float,
    notes: Notes = SILENT,
) -> Floats:
    """The soil's emission under its present use. A mineral soil has none while its use stays the same."""
    organic = organic_soil == "yes"
    has_water_table = ~np.isnan(water_table_m)
    notes.needs(organic, "peat_co2_c_t", "peat_ch4_kg", "peat_n2o_n_kg")
    notes.assume(True, SCOPE)
    notes.assume(~organic, "a mineral soil has no flux while its use stays the same")
    notes.assume(
        ~organic & (current_use == "forest"), "German forest soils gained 0.41 t of carbon a year; none is counted"
    )
    notes.flag(
        ~organic & (current_use == "wetland"), "this wetland counts as mineral soil; if it is peat, give organic_soil"
    )
    notes.flag(
        ~organic & has_water_table,
        "water_table_m is not used, as the soil counts as mineral; if it is peat, give organic_soil",
    )
    notes.flag(
        organic & has_water_table & ~np.isnan(given_peat_co2_c_t),
        "water_table_m is not used where peat_co2_c_t is given",
    )
    return np.where(organic, co2_equivalents_t(peat_co2_c_t, peat_ch4_kg, peat_n2o_n_kg, gwp_ch4, gwp_n2o), 0)


@rule(
    f"{_SUM}, of rewetted peat or of the change in mineral soil and forest floor",
    _SOURCE,
    optional="target_peat_co2_c_t target_peat_ch4_kg soil_c_change_t litter_c_change_t litter_input n2o_direct_kg "
    "n2o_indirect_kg",
)
def ghg_target_t(
    organic_soil: Labels,
    target_peat_co2_c_t: Floats,
    target_peat_ch4_kg: Floats,
    soil_c_change_t: Floats,
    litter_c_change_t: Floats,
    litter_input: LitterInput,
    n2o_direct_kg: Floats,
    n2o_indirect_kg: Floats,
    given_target_water_table_m: Floats,
    given_target_use: Labels,
    *,
    organic_soil_factors: DecisionTable,
    gwp_ch4: float,
    gwp_n2o: float,
    notes: Notes = SILENT,
) -> Floats:
    """The soil's emission under the target. For an organic soil the target is always rewetting."""
    organic = organic_soil == "yes"
    notes.needs(organic, "target_peat_co2_c_t", "target_peat_ch4_kg")
    notes.needs(~organic, "soil_c_change_t", "n2o_direct_kg", "n2o_indirect_kg")
    notes.needs(~organic & litter_input.missing, "litter_c_change_t")
    notes.assume(True, SCOPE)
    notes.assume(organic, "the target of an organic soil is rewetting, whatever its use or community")
    notes.flag(
        organic & (given_target_use.codes >= 0) & (given_target_use != "wetland"),
        "target_use is not used on organic soil",
    )
    notes.flag(
        ~organic & ~np.isnan(given_target_water_table_m),
        "{0} is not used on mineral soil",
        Column("target_water_table_m"),
    )
    nitrous = factor("N2O", row_named("rewetted", organic), organic_soil_factors, notes)
    rewetted = co2_equivalents_t(target_peat_co2_c_t, target_peat_ch4_kg, nitrous, gwp_ch4, gwp_n2o)
    lost = -soil_c_change_t - np.where(litter_input.missing, litter_c_change_t, 0)
    changed = co2_equivalents_t(lost, 0, (n2o_direct_kg + n2o_indirect_kg) / _N2O_PER_N, gwp_ch4, gwp_n2o)
    return np.where(organic, rewetted, changed) + 0.0


def _range_rule(name: str, row: str) -> Callable[..., Floats]:
    def end(
        organic_soil: Labels,
        given_target_water_table_m: Floats,
        *,
        organic_soil_factors: DecisionTable,
        gwp_ch4: float,
        gwp_n2o: float,
        notes: Notes = SILENT,
    ) -> Floats:
        """One end of the range of emissions from rewetted peat, for sites that give no target water table."""
        rows = row_named(row, (organic_soil == "yes") & np.isnan(given_target_water_table_m))
        co2, ch4, n2o = (factor(gas, rows, organic_soil_factors, notes) for gas in ("CO2", "CH4", "N2O"))
        return co2_equivalents_t(co2, ch4, n2o, gwp_ch4, gwp_n2o)

    end.__name__ = end.__qualname__ = name
    return rule(_SUM, "IPCC (2014), Tables 3.1 to 3.3, second-hand or recalled")(end)


ghg_target_low_t = _range_rule("ghg_target_low_t", "rewetted_poor")
ghg_target_high_t = _range_rule("ghg_target_high_t", "rewetted_rich")


@rule("now - target", _SOURCE)
def ghg_saving_t(ghg_now_t: Floats, ghg_target_t: Floats, *, notes: Notes = SILENT) -> Floats:
    """The emission that the target avoids. It is negative where the target emits more than the present use."""
    target_emits_more = (ghg_now_t != 0) & (ghg_now_t < ghg_target_t)
    notes.flag(target_emits_more, "this peat gives off less than its target already, so rewetting has nothing to save")
    return ghg_now_t - ghg_target_t
