"""The niche factors of a site: measured, converted or derived. An unknown factor rules out no community."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats, Labels, Mask, first_of, is_missing, names_where
from nicheload.engine.notes import SILENT, Notes
from nicheload.engine.variables import FACTOR_COLUMNS, factor_column
from nicheload.errors import Column, joined
from nicheload.io.decision_tables import DecisionTable
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.water_regime import scale_of
from nicheload.rules.book import rule
from nicheload.rules.site.site_type import marks_of_water
from nicheload.soil.layers import Layers, Soils, Zone
from nicheload.soil.ph import ph_from_kcl as ph_from_kcl
from nicheload.soil.ph import ph_from_water as ph_from_water

# The water regime from which a site is moist.
_MOIST = 0.25


@dataclass(frozen=True)
class SiteFactors:
    """(site, factor), in the order of the knowledge base."""

    values: Floats
    missing: Mask


def base_saturation_at(ph: Any) -> Any:
    """Base saturation from pH, by the cubic of 2016, 2.3.3.2. It is limited to 3 to 100 %.

    >>> round(float(base_saturation_at(5.0)), 1)
    26.2
    """
    return np.clip(((5.2647 * ph - 75.657) * ph + 367.82) * ph - 579.52, 3, 100)


def measured_ph(layers: Layers) -> Floats:
    return first_of(layers["ph"], first_of(ph_from_kcl(layers["ph_kcl"]), ph_from_water(layers["ph_h2o"])))


def horizon_ph(layers: Layers, ph_by_base_saturation: DecisionTable) -> Floats:
    return first_of(measured_ph(layers), ph_by_base_saturation.numbers("ph", layers["base_saturation_pct"]))


def _note_conversions(zone: Zone, rows: Mask, notes: Notes) -> None:
    layers = zone.layers
    converted = np.isnan(layers["ph"]) & ~np.isnan(first_of(layers["ph_kcl"], layers["ph_h2o"]))
    if converted.any():
        notes.assume(rows & (zone.mean(converted) > 0), "pH of horizons converted from water or KCl to CaCl2")


@rule(
    "0.9288 pH(KCl) + 0.5262; else about 6.48 + 1.13 (pH(H2O) - 7), flatter below 5.5 and above 7.9; "
    "else the profile's mean; else by base saturation",
    "euosi, osi_conv_ph; fitted to BZE-LW; Kabała et al. (2016); 2016, Tab. 28",
    optional="ph_kcl ph_h2o soil",
)
def ph(
    ph_kcl: Floats,
    ph_h2o: Floats,
    given_base_saturation_pct: Floats,
    soil: Soils | None,
    *,
    ph_by_base_saturation: DecisionTable,
    wetness_depth_m: float,
    notes: Notes = SILENT,
) -> Floats:
    """pH in CaCl2, for sites that give it in KCl or water, by horizon, or only as base saturation."""
    notes.assume(~np.isnan(ph_kcl), "ph converted from KCl to CaCl2 (euosi)")
    notes.assume(np.isnan(ph_kcl) & ~np.isnan(ph_h2o), "ph converted from water to CaCl2 (fitted to BZE-LW)")
    found = first_of(ph_from_kcl(ph_kcl), ph_from_water(ph_h2o))
    if soil is not None:
        zone = soil.zone(wetness_depth_m)
        mean = zone.mean(horizon_ph(soil.layers, ph_by_base_saturation))
        notes.assume(np.isnan(found) & ~np.isnan(mean), "{0} is the mean of the upper profile", Column("ph"))
        _note_conversions(zone, np.isnan(found), notes)
        found = first_of(found, mean)
    notes.assume(np.isnan(found), "ph derived from base saturation")
    return first_of(found, ph_by_base_saturation.numbers("ph", given_base_saturation_pct))


@rule(
    "the profile's mean; else 5.2647 pH³ - 75.657 pH² + 367.82 pH - 579.52, held to 3..100",
    "2016, 2.3.3.2, criterion 4",
    optional="ph soil",
)
def base_saturation_pct(ph: Floats, soil: Soils | None, *, wetness_depth_m: float, notes: Notes = SILENT) -> Floats:
    """Base saturation where it was not measured."""
    mean = np.full(np.shape(ph), np.nan)
    if soil is not None:
        mean = soil.zone(wetness_depth_m).mean(soil.layers["base_saturation_pct"])
    notes.assume(~np.isnan(mean), "{0} is the mean of the upper profile", Column("base_saturation_pct"))
    notes.assume(np.isnan(mean), "base_saturation_pct derived from pH")
    return first_of(mean, base_saturation_at(ph))


@rule(
    "drained + waterlogging * (waterlogged - drained), over the upper soil",
    "our decision, on model-labelled tables",
    optional="soil drainage water_regime",
)
def wetness_pct(
    soil: Soils | None,
    drainage: Labels,
    water_regime: Any = np.nan,
    *,
    soil_water: DecisionTable,
    hydromorphy: DecisionTable,
    drainage_classes: DecisionTable,
    wetness_depth_m: float,
    water_regimes: DecisionTable | None = None,
    notes: Notes = SILENT,
) -> Floats:
    """The wetness index from the texture and the water regime. A site that has only the latter counts as a loam."""
    known = ~np.isnan(water_regime)
    drained, waterlogged = loam_water(soil_water)
    marks: Any = np.nan
    has_soil: Any = False
    if soil is not None:
        zone, layers, has_soil = soil.zone(wetness_depth_m), soil.layers, ~soil.missing
        own = [zone.mean(soil_water.numbers(end, layers["texture"])) for end in ("drained_pct", "waterlogged_pct")]
        drained, waterlogged = np.where(has_soil, own[0], drained), np.where(has_soil, own[1], waterlogged)
        marks = marks_of_water(soil, hydromorphy, wetness_depth_m)
    notes.needs(~known, "soil")
    notes.assume(has_soil, "wetness_pct estimated from texture and hydromorphy")
    notes.assume(known & ~np.asarray(has_soil), "wetness_pct estimated from the water regime, as for a loam")
    regime = np.where(known, water_regime, first_of(drainage_classes.numbers("waterlogging", drainage), marks))
    wetness = drained + np.maximum(regime, 0) * (waterlogged - drained)
    # A dry site, such as a shallow soil, holds less than its texture would.
    wetness = wetness * (1 + np.minimum(regime, 0) / 2)
    if water_regimes is None:
        return wetness
    # On wet sites the texture alone stays drier than the niches of wet communities.
    least = np.interp(regime, *scale_of(water_regimes, "wetness_pct"))
    return np.where(regime >= _MOIST, np.maximum(wetness, least), wetness)


def loam_water(soil_water: DecisionTable) -> tuple[Any, Any]:
    """The wetness index of a drained and of a waterlogged loam."""
    loam = soil_water.traced(SILENT).rows("Ls3")[0]
    return soil_water["drained_pct"][loam], soil_water["waterlogged_pct"][loam]


@rule("mean pH of the horizons in the root zone, else the site's pH", "2016, 2.3.3.2, criterion 2", optional="ph")
def root_zone_ph(root_zone: Zone, ph: Floats, *, ph_by_base_saturation: DecisionTable, notes: Notes = SILENT) -> Floats:
    """The pH that places a soil in its buffer range."""
    mean = root_zone.mean(horizon_ph(root_zone.layers, ph_by_base_saturation))
    _note_conversions(root_zone, ~np.isnan(mean), notes)
    notes.assume(np.isnan(mean), "the site's pH stands for the unpolluted root zone")
    notes.problem(np.isnan(mean) & np.isnan(ph), "this method needs ph or base_saturation_pct, or ph_crit")
    return first_of(mean, ph)


@rule("the factors of the knowledge base", "2023, 2.2.1", optional=" ".join(FACTOR_COLUMNS.values()))
def site_factors(
    ph: Floats,
    base_saturation_pct: Floats,
    cn_ratio: Floats,
    wetness_pct: Floats,
    continentality: Floats,
    vegetation_period_d: Floats,
    water_balance_mm: Floats,
    *,
    kb: KnowledgeBase,
    given: Mapping[str, Any],
    notes: Notes = SILENT,
) -> SiteFactors:
    """The site as a point in niche space. A further factor of the knowledge base is read by its name."""
    usual = (ph, base_saturation_pct, cn_ratio, wetness_pct, continentality, vegetation_period_d, water_balance_mm)
    known = {**given, **dict(zip(FACTOR_COLUMNS.values(), usual, strict=True))}
    values = np.full((len(ph), len(kb.factors)), np.nan)
    absent = {}
    nothing = np.ones(len(ph), dtype=bool)
    for position, factor in enumerate(kb.factors):
        name = factor_column(factor.name)
        absent[name] = is_missing(known.get(name))
        nothing &= absent[name]
        if name in known:
            values[:, position] = known[name]
            if name not in FACTOR_COLUMNS.values():
                notes.detail("{0} = {1:g}", name, known[name][0])
    unknown = names_where(absent, len(ph))
    notes.assume(unknown.codes >= 0, "not known, so not limiting the possibility: {0}", unknown)
    notes.problem(
        nothing, "no niche factor to assign a community by: give some of {0}", joined(", ", map(Column, absent))
    )
    return SiteFactors(values, nothing)
