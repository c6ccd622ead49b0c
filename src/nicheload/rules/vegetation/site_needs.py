"""What the habitats' needs and the ranking get to know of a site, and what is inferred for them."""

from dataclasses import dataclass

import numpy as np

from nicheload.engine.arrays import Floats, Ints, Labels, Mask, among, first_of
from nicheload.engine.notes import SILENT, Notes
from nicheload.io.decision_tables import DecisionTable, table
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.habitat_support import eunis_codes
from nicheload.niche.plausibility import needs
from nicheload.niche.plausibility.needs import SiteTypes
from nicheload.niche.traits import level_three
from nicheload.rules.book import rule
from nicheload.rules.site.climate import vegetation_period_at
from nicheload.rules.site.site_type import SoilKind

WET_LAND_USES = ("411", "412", "421", "41", "42")
_GRASSLANDS = ("231", "23", "321")
# These land uses lie on the coast as often as not.
_SHORES = ("331", "33", "421", "42")
# How much drier a sunny slope is, on the scale of the water regime.
_DRIER_IN_THE_SUN = 0.2
_STATES = {"no": needs.NO, "rare": needs.RARE, "yes": needs.YES}


@dataclass(frozen=True)
class SiteType:
    """`conditions` is None where the habitats' needs are not used. The inferred values serve the ranking alone."""

    conditions: SiteTypes | None
    inferred: dict[str, Floats]
    missing: Mask


def _likely_ph(soil_kind: SoilKind | None, by_parent: Floats, land_use: Labels) -> Floats:
    """The pH that the soil type fixes, else that of the parent material, else the one that is usual for the type."""
    if soil_kind is None:
        return by_parent
    usual = np.where(among(land_use, _GRASSLANDS), soil_kind.grassland_ph, soil_kind.usual_ph)
    return first_of(soil_kind.fixed_ph, first_of(by_parent, usual))


def _check(habitat_needs: DecisionTable, kb: KnowledgeBase) -> None:
    needs.check(habitat_needs)
    needs.warn_of_strays(habitat_needs, table("habitat_needs"), [level_three(code) for code in eunis_codes(kb)])


def _states(said: Labels, left_open: Mask) -> Ints:
    stated = np.array([*(_STATES[word] for word in said.categories), needs.UNSAID], np.int8)[said.codes]
    return np.where((said.codes < 0) & left_open, np.int8(needs.OPEN), stated)


@rule(
    "water regime, floods, coast, pH and climate; pH from the soil type and the vegetation period from the temperature",
    "our decision, on model-labelled tables",
    optional="soil_type soil_kind profile_id water_regime flooding coastal ph temperature_c "
    "precipitation_mm vegetation_period_d aspect_class land_use",
)
def site_type(
    soil_type: Labels,
    soil_kind: SoilKind | None,
    profile_id: Labels,
    given_parent_class: Labels,
    water_regime: Floats,
    flooding: Labels,
    coastal: Labels,
    ph: Floats,
    temperature_c: Floats,
    precipitation_mm: Floats,
    vegetation_period_d: Floats,
    aspect_class: Labels,
    land_use: Labels,
    given_eunis: Labels,
    given_natura2000: Labels,
    *,
    kb: KnowledgeBase,
    ranking: str,
    use_habitat_needs: str,
    habitat_needs: DecisionTable,
    unmet_need_weight: float,
    needs_power: float,
    parent_class_ph: DecisionTable,
    seasonal_amplitude_c: float,
    daily_scatter_c: float,
    notes: Notes = SILENT,
) -> SiteType:
    """The site as the habitats' needs see it. Plain land of which no wetness is known counts as fresh."""
    unreadable = (soil_type.codes >= 0) & (soil_kind.missing if soil_kind else np.False_)
    notes.flag(unreadable, "soil_type: '{0}' is not one KA5 soil type; the site's profile is used alone", soil_type)
    unreadable = unreadable & (profile_id.codes < 0)
    notes.needs(unreadable, "soil_kind")
    unused = ranking != "plausibility" or use_habitat_needs == "no"
    notes.assume(
        unused & (among(flooding, ["rare", "yes"]) | among(coastal, ["yes"])),
        "flooding and coast have no say, as the habitats' needs are not used",
    )
    if ranking != "plausibility":
        return SiteType(None, {}, unreadable)

    by_parent = parent_class_ph.numbers("ph", given_parent_class)
    by_soil = np.where(np.isnan(ph), _likely_ph(soil_kind, by_parent, land_use), np.nan)
    notes.assume(
        ~np.isnan(by_soil), "the ranking takes pH {0:g}, as is usual for this soil (model-labelled)", by_soil.round(1)
    )
    period = np.full(len(ph), np.nan)
    lacking = np.isnan(vegetation_period_d) & ~np.isnan(temperature_c)
    if lacking.any():
        period[lacking] = vegetation_period_at(temperature_c[lacking], seasonal_amplitude_c, daily_scatter_c)
        notes.assume(lacking, "the ranking infers the vegetation period from the temperature")
    inferred = {"ph": by_soil, "vegetation_period_d": period}
    if unused:
        return SiteType(None, inferred, unreadable)

    kb.derived(("needs_checked", habitat_needs.identity), lambda: _check(habitat_needs, kb))
    mapped = (given_eunis.codes >= 0) | (given_natura2000.codes >= 0)
    water = np.where(np.isnan(water_regime) & ~mapped & ~among(land_use, WET_LAND_USES), 0, water_regime)
    water = np.where((water <= 0) & among(aspect_class, ["sun"]), water - _DRIER_IN_THE_SUN, water)
    values = np.empty((len(ph), len(needs.AXES)), np.float32)
    for axis, column in enumerate((water, first_of(ph, by_soil), temperature_c, precipitation_mm)):
        values[:, axis] = column
    states = _states(flooding, mapped), _states(coastal, mapped | among(land_use, _SHORES))
    return SiteType(SiteTypes(values, *states, habitat_needs, unmet_need_weight, needs_power), inferred, unreadable)
