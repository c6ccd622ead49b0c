"""The type of a site: its water regime, flooding and coast, as they are stated or follow from the soil type."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats, Labels, Mask, among, first_of, labels_at, numbers_at
from nicheload.engine.notes import SILENT, Notes
from nicheload.io.decision_tables import DecisionTable
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.water_regime import regime_at
from nicheload.rules.book import rule
from nicheload.rules.site.soil import wet_classes
from nicheload.soil.layers import Soils
from nicheload.soil.soil_types import SoilType
from nicheload.soil.typical import TypicalProfiles

_SOURCE = "our decision, on model-labelled tables"
# In SS-BB the pseudogley is this much of a true one. The varieties s and g mark still less water.
_OF_A_TINGE, _OF_A_VARIETY = 0.55, 0.12
# Peat whose horizons do not say how wet it is counts as a drained mire.
_OF_PEAT = 0.75
# From this water regime on, a soil type promises groundwater near the surface.
_WET = 0.5
# Floods make a site at least this moist, however deep its groundwater lies.
_OF_FLOODS = {"yes": 0.35, "rare": 0.15}


@dataclass(frozen=True)
class SoilKind:
    """What each site's soil type says. It is missing where there is none, or none that can be read."""

    symbol: Labels
    water_regime: Floats
    fed_by_groundwater: Mask
    flooding: Labels
    coastal: Labels
    # Of the topsoil, where the type fixes it, as in a podzol; and where the type only makes it likely.
    fixed_ph: Floats
    usual_ph: Floats
    grassland_ph: Floats

    @property
    def missing(self) -> Mask:
        return self.symbol.codes < 0


def typical_profiles_of(kb: KnowledgeBase, soil_types: DecisionTable, profiles: DecisionTable) -> TypicalProfiles:
    key = ("typical_profiles", soil_types.identity, profiles.identity)
    return kb.derived(key, lambda: TypicalProfiles(soil_types, profiles))


def read_soil_types(written: Labels, typical: TypicalProfiles, notes: Notes) -> list[Any]:
    """The reading of each distinct text. One that cannot be read gives None, and is a problem of its rows."""
    matches = [typical.reader.read(text) for text in written.categories]
    pairs = zip(written.categories, matches, strict=True)
    nearest = labels_at([None if match else typical.reader.suggestions(text) for text, match in pairs], written.codes)
    notes.problem(
        nearest.codes >= 0,
        "soil_type: '{0}' is not one KA5 soil type, such as pBB, SS-LL or Braunerde; nearest: {1}",
        *(written, nearest),
    )
    return matches


@rule("from the table of soil kinds", _SOURCE)
def soil_kind(
    soil_type: Labels,
    *,
    kb: KnowledgeBase,
    soil_types: DecisionTable,
    typical_profiles: DecisionTable,
    soil_kinds: DecisionTable,
    notes: Notes = SILENT,
) -> SoilKind:
    """Reads the KA5 soil type. Of one soil over another, the upper one decides."""
    typical = typical_profiles_of(kb, soil_types, typical_profiles)
    matches, codes = read_soil_types(soil_type, typical, notes), soil_type.codes
    soils = [match.soils[0] if match else None for match in matches]
    # A relict soil keeps the marks of water and floods that have gone.
    rows = [soil_kinds.row_of(soil.main) if soil and not soil.relict else -1 for soil in soils]
    own_rows = np.array([*rows, -1])[codes]
    soil_kinds.cite(own_rows)
    waters = [_water_of(soil, soil_kinds) if soil else (np.nan, False) for soil in soils]
    return SoilKind(
        labels_at([match and str(match) for match in matches], codes),
        numbers_at([regime for regime, _ in waters], codes),
        np.array([*(fed for _, fed in waters), False])[codes],
        labels_at([text or None for text in soil_kinds["flooding"]], own_rows),
        labels_at([text or None for text in soil_kinds["coastal"]], own_rows),
        numbers_at([typical.of(match)[0].get("ph", np.nan) if match else np.nan for match in matches], codes),
        numbers_at(soil_kinds["ph"], own_rows),
        numbers_at(first_of(soil_kinds["grassland_ph"], soil_kinds["ph"]), own_rows),
    )


def _water_of(soil: SoilType, kinds: DecisionTable) -> tuple[float, bool]:
    """The water regime, and whether groundwater causes it. The wettest part of the soil's name decides."""

    def of(symbol: str, share: float = 1) -> tuple[float, bool]:
        row = kinds.row_of(symbol)
        if row < 0:
            return np.nan, False
        return share * kinds["water_regime"][row], kinds["fed_by_groundwater"][row] == "yes"

    main = (0.0, False) if soil.relict else of(soil.main)
    wetter = [of(tinge, _OF_A_TINGE) for tinge in soil.tinges]
    wetter += [(_OF_A_VARIETY, variety == "g") for variety in soil.varieties if variety in ("s", "g")]
    return max([main, *(water for water in wetter if water[0] > 0)])


def marks_of_water(soil: Soils, hydromorphy: DecisionTable, depth_m: float) -> Floats:
    """How far the upper soil is from drained (0) to waterlogged (1). A horizon that the table lacks is dry."""
    return soil.zone(depth_m).mean(np.nan_to_num(hydromorphy.numbers("waterlogging", wet_classes(soil.layers))))


@rule(
    "by groundwater depth or drainage; else by a given wetness; else by the soil type; "
    "else by the profile's wet horizons; a flooded site is moist",
    _SOURCE,
    optional="groundwater_depth_m drainage soil_kind soil flooding",
    unless={"soil": "wetness_pct"},
)
def water_regime(
    groundwater_depth_m: Floats,
    given_water_table_m: Floats,
    drainage: Labels,
    given_wetness_pct: Floats,
    soil_kind: SoilKind | None,
    soil: Soils | None,
    flooding: Labels,
    *,
    water_regimes: DecisionTable,
    drainage_classes: DecisionTable,
    hydromorphy: DecisionTable,
    wetness_depth_m: float,
    notes: Notes = SILENT,
) -> Floats:
    """From -1 (very dry) over 0 (fresh) to 1 (waterlogged). It is missing where nothing tells of the site's water."""
    nothing = np.full(len(drainage), np.nan)
    depth = first_of(groundwater_depth_m, -given_water_table_m)
    by_groundwater = regime_at(depth, water_regimes, "groundwater_depth_m")
    by_drainage = drainage_classes.numbers("waterlogging", drainage)
    for code, regime in zip(water_regimes["drainage"], water_regimes["water_regime"], strict=True):
        if code:
            by_drainage = np.where(among(drainage, [code]), regime, by_drainage)
    by_wetness = regime_at(given_wetness_pct, water_regimes, "wetness_pct")
    by_type, fed = (soil_kind.water_regime, soil_kind.fed_by_groundwater) if soil_kind else (nothing, np.False_)

    # A measured groundwater replaces what the soil says of groundwater, but not of stagnant water or of drought.
    measured = ~np.isnan(by_groundwater)
    of_soil = np.where(measured & fed, np.nan, by_type)
    if soil is not None:
        of_soil = first_of(of_soil, np.where(measured, np.nan, _of_profile(soil, hydromorphy, wetness_depth_m)))
    stated = first_of(by_drainage, by_wetness)
    otherwise = first_of(stated, of_soil)
    if soil_kind:
        inferred = np.isnan(stated) & ~np.isnan(by_type) & ~(measured & fed) & ~(by_groundwater > np.fmax(by_type, 0))
        notes.assume(inferred, "the water regime is inferred from the soil type {0} (model-labelled)", soil_kind.symbol)
        drained = fed & (by_type >= _WET) & (by_groundwater == 0)
        notes.flag(drained, "the groundwater is deep for a {0}, which therefore counts as drained", soil_kind.symbol)
    regime = np.where(by_groundwater > 0, np.fmax(by_groundwater, otherwise), first_of(otherwise, by_groundwater))
    by_floods = numbers_at([_OF_FLOODS.get(word, np.nan) for word in flooding.categories], flooding.codes)
    return np.where(np.isnan(stated), np.fmax(regime, by_floods), regime)


def _of_profile(soil: Soils, hydromorphy: DecisionTable, depth_m: float) -> Any:
    """A profile without wet horizons or peat says nothing, as one layer of a texture cannot show any."""
    marks = marks_of_water(soil, hydromorphy, depth_m)
    wet = np.fmax(marks, _OF_PEAT * soil.zone(depth_m).mean(soil.layers.peat))
    return np.where(wet > 0, wet, np.nan)


@rule("yes on alluvial soils", _SOURCE)
def flooding(soil_kind: SoilKind, *, notes: Notes = SILENT) -> Labels:
    """Whether a river or lake floods the site in most years."""
    notes.assume(
        True,
        "flooding is inferred from the alluvial soil {0}; give flooding if a dyke keeps the river out",
        soil_kind.symbol,
    )
    return soil_kind.flooding


@rule("yes on marsh soils, beaches and tidal flats", _SOURCE)
def coastal(soil_kind: SoilKind, *, notes: Notes = SILENT) -> Labels:
    """Whether the site lies on the sea coast, within reach of its salt and sand."""
    notes.assume(True, "the coast is inferred from the soil type {0}", soil_kind.symbol)
    return soil_kind.coastal
