"""The carbon and nitrogen that a soil gains or loses.

For a mineral soil this is the change on the way to the target vegetation. For an organic soil it is today's loss.
"""

import numpy as np

from nicheload.engine.arrays import Floats, Labels, Mask, as_codes, blanked
from nicheload.engine.notes import SILENT, Notes
from nicheload.io.decision_tables import DecisionTable
from nicheload.rules.book import rule
from nicheload.rules.carbon.litter import LitterInput
from nicheload.rules.carbon.stocks import RECALLED_MEAN, is_recalled

# In t of carbon per hectare. Hardly any mineral soil of the German soil inventory BZE-LW holds more.
_RICHEST_T = 200
_SOURCE = "NIR 2023, 6.1.2.1"


def _by_stocks(organic_soil: Labels, litter: LitterInput) -> Mask:
    """The sites whose change is the difference of two stocks."""
    return (organic_soil == "no") & litter.missing


@rule(
    "stock * mean of the target use / mean of the present use",
    "our decision, on NIR 2023, Tab. 327 to 331",
    optional="litter_input",
)
def target_soil_c_t(
    soil_c_t: Floats,
    current_use: Labels,
    target_use: Labels,
    organic_soil: Labels,
    litter_input: LitterInput,
    *,
    mineral_soil_stocks: DecisionTable,
    notes: Notes = SILENT,
) -> Floats:
    """The carbon stock under the target use. The inventory reads it from maps, which we lack, so today's stock is
    scaled by the means of the two uses.
    """
    now, then = (mineral_soil_stocks.numbers("c_t", use) for use in (current_use, target_use))
    changed = np.asarray(current_use, object) != np.asarray(target_use, object)
    notes.flag(changed, "the target's stock is weak: it scales by the means of two uses, which lie on different soils")
    notes.flag(
        changed & (target_use == "forest") & (then < now),
        "by these means afforestation loses soil carbon, which paired sites need not show; give target_soil_c_t",
    )
    notes.flag(
        changed & (current_use == "forest"),
        "these means understate the loss after clearing, about a third under cropland; give target_soil_c_t",
    )
    notes.flag(
        changed & (soil_c_t > _RICHEST_T), "a stock of this size is that of an organic soil, which no mean can scale"
    )
    for use in (current_use, target_use):
        notes.assume(changed & is_recalled(mineral_soil_stocks, use), RECALLED_MEAN, as_codes(use))
    return blanked(soil_c_t * (then / now), ~_by_stocks(organic_soil, litter_input))


@rule(
    "(forest floor of the target use - that of the present use) / 20",
    "our decision, on NIR 2023, Tab. 339",
    optional="litter_input",
)
def litter_c_change_t(
    current_use: Labels,
    target_use: Labels,
    organic_soil: Labels,
    litter_input: LitterInput,
    *,
    mineral_soil_stocks: DecisionTable,
    transition_years: float,
) -> Floats:
    """The yearly change of carbon in the forest floor. No change of nitrogen is counted with it."""
    now, then = (mineral_soil_stocks.numbers("litter_c_t", use) for use in (current_use, target_use))
    return blanked((then - now) / transition_years, ~_by_stocks(organic_soil, litter_input))


@rule(
    "mineral soil: (target's stock - today's) / 20, by Yasso15 where litter is given; organic soil: today's loss",
    _SOURCE,
    optional="soil_c_t target_soil_c_t litter_input yasso_c_t target_yasso_c_t peat_co2_c_t",
)
def soil_c_change_t(
    organic_soil: Labels,
    soil_c_t: Floats,
    target_soil_c_t: Floats,
    litter_input: LitterInput,
    yasso_c_t: Floats,
    target_yasso_c_t: Floats,
    peat_co2_c_t: Floats,
    given_target_temperature_c: Floats,
    given_target_precipitation_mm: Floats,
    *,
    transition_years: float,
    notes: Notes = SILENT,
) -> Floats:
    """The yearly change of soil carbon. A gain is positive."""
    organic = organic_soil == "yes"
    by_stocks = _by_stocks(organic_soil, litter_input)
    modelled = ~organic & ~by_stocks
    notes.needs(organic, "peat_co2_c_t")
    notes.needs(by_stocks, "soil_c_t", "target_soil_c_t")
    notes.needs(modelled, "yasso_c_t", "target_yasso_c_t")
    change = np.where(modelled, np.round(target_yasso_c_t - yasso_c_t, 9), target_soil_c_t - soil_c_t)
    notes.assume(modelled, "the change is that of Yasso15, and includes the forest floor")
    notes.assume(by_stocks & (change != 0), "the change lasts {0:g} years, and then ends", transition_years)
    notes.flag(organic & ~litter_input.missing, "the litter is not used, as Yasso15 is for mineral soil")
    notes.flag(~by_stocks & ~np.isnan(target_soil_c_t), "target_soil_c_t is not used on organic soil or beside litter")
    shifted = ~np.isnan(given_target_temperature_c) | ~np.isnan(given_target_precipitation_mm)
    notes.flag(shifted & ~modelled, "the target's climate counts only in Yasso15, which needs litter on mineral soil")
    return np.where(organic, -peat_co2_c_t, change / transition_years) + 0.0


@rule(
    "1000 * change of carbon / (C/N); on organic soil without the dissolved carbon",
    "NIR 2023, ch. 6; organic soil is our decision",
)
def soil_n_change_kg(
    soil_c_change_t: Floats,
    soil_cn_ratio: Floats,
    organic_soil: Labels,
    *,
    peat_dissolved_c_t: float,
    notes: Notes = SILENT,
) -> Floats:
    """The yearly change of soil nitrogen. A loss is the gross release from humus, not leaching."""
    organic = organic_soil == "yes"
    change = 1000 * (soil_c_change_t + organic * peat_dissolved_c_t) / soil_cn_ratio
    notes.flag(organic & (change < 0), "drained peat releases nitrogen, where the critical load counts a sink")
    notes.flag(
        ~organic & (change < 0),
        "on its way to the target the soil releases nitrogen, where the critical load counts a sink",
    )
    return change


@rule("N_i * (C/N) / 1000", "our decision")
def implied_c_gain_t(
    n_immobilisation_kg: Floats, soil_cn_ratio: Floats, *, humus_growth_max_t: float, notes: Notes = SILENT
) -> Floats:
    """The humus that must grow each year for the mass balance's immobilisation to hold at constant C/N."""
    gain = n_immobilisation_kg * soil_cn_ratio / 1000
    notes.flag(
        gain > humus_growth_max_t,
        "the immobilisation presumes more humus growth than {0:g} t of carbon a year",
        humus_growth_max_t,
    )
    return gain
