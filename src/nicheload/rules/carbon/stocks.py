"""The uses that the greenhouse gas inventory tells apart, and the carbon and nitrogen in the upper 30 cm of soil."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats, Labels, Mask, among, as_codes, blanked, coded, first_of, numbers_at
from nicheload.engine.notes import SILENT, Notes
from nicheload.errors import Column
from nicheload.io.decision_tables import DecisionTable, table
from nicheload.rules.book import rule
from nicheload.rules.site.soil import MATTER_PER_CARBON, is_organic
from nicheload.soil.layers import Soils
from nicheload.soil.profiles import Profiles
from nicheload.soil.slices import SliceNotes, Slices
from nicheload.soil.soil_types import SoilTypeReader
from nicheload.soil.typical import PEAT

_DEPTH_M, _ORGANIC_DEPTH_M = 0.3, 0.2
# Raised, blanket and transition mires, and bog woodland.
_MIRE_HABITATS = re.compile("71[1-5]0|91D", re.IGNORECASE)
# The most carbon that a soil can hold, in g/cm³. The richest topsoil of BZE-LW has 0.15.
_MOST_CARBON = 0.25
RECALLED_MEAN = "the mean stock of {0} is recalled, not checked"


@dataclass(frozen=True)
class Topsoil:
    """The upper 30 cm of each site's soil, cut into slices. Arrays are (slice, site)."""

    slices: Slices
    carbon_pct: Floats
    # Where the carbon is not measured, but estimated from the humus class.
    by_class: Mask
    stones_pct: Floats
    peat: Floats
    bog_peat: Mask
    # Per site, in m: where the mineral soil or peat begins, and how far down from there it is taken.
    surface: Floats
    reach: Floats

    @property
    def missing(self) -> Mask:
        return ~(self.slices.present & ~(np.isnan(self.carbon_pct) & np.isnan(self.peat))).any(axis=0)

    @property
    def has_carbon(self) -> Mask:
        return (self.slices.present & ~np.isnan(self.carbon_pct)).any(axis=0)


def density_at(carbon_pct: Any) -> Any:
    """Bulk density in g/cm³; our fit to the grassland layers of BZE-LW.

    >>> round(density_at(2), 3)
    1.235
    """
    return 1 / (0.65 + 0.08 * carbon_pct)


def is_recalled(stocks: DecisionTable, use: Labels) -> Mask:
    marks = stocks["basis"] if "basis" in stocks.headers else [""] * len(stocks.records)
    return np.array([*(mark == "recalled" for mark in marks), False])[stocks.traced(SILENT).rows(use)]


@rule("by land use", "our decision", optional="land_use")
def current_use(land_use: Labels, *, present_uses: DecisionTable, notes: Notes = SILENT) -> Labels:
    """The present use, in the terms of the inventory."""
    notes.problem(land_use.codes < 0, "give current_use or land_use")
    notes.assume(True, "current_use follows from land_use")
    return present_uses.labels("current_use", land_use)


@rule("by the vegetation type", "our decision", optional="vegetation_type")
def target_use(vegetation_type: Labels, *, target_uses: DecisionTable, notes: Notes = SILENT) -> Labels:
    """The near-natural vegetation, in the terms of the inventory."""
    notes.problem(vegetation_type.codes < 0, "give target_use or vegetation_type, or what assigns a community")
    notes.assume(True, "target_use follows from the vegetation type")
    borrowed = target_uses.traced(SILENT).numbers("borrowed", vegetation_type) > 0
    notes.assume(borrowed, "the inventory has no stock for {0}; that of grassland is taken", as_codes(vegetation_type))
    return target_uses.labels("target_use", vegetation_type)


@rule(
    "the horizons to 30 cm below the forest floor, with their carbon; else the site's values",
    "NIR 2023, 6.1.2.1",
    optional="soil soil_depth_m texture humus_class stones_pct c_org_pct",
)
def topsoil(
    soil: Soils | None,
    soil_depth_m: Floats,
    texture: Labels,
    humus_class: Labels,
    stones_pct: Floats,
    c_org_pct: Floats,
    *,
    profiles: Profiles | None,
    humus_classes: DecisionTable,
    notes: Notes = SILENT,
) -> Topsoil:
    """The upper 30 cm of the soil, with their carbon and stones. Peat without a humus class counts as h7."""
    surface = np.zeros(len(texture))
    depth = soil_depth_m
    if soil is not None:
        floor = soil.layers.per_symbol(lambda horizon: horizon.forest_floor)
        surface = np.where(soil.has(floor), np.nan_to_num(soil.top_of(~floor), posinf=0), 0)
        depth = first_of(soil.depth, depth)
    bottom = np.fmin(surface + _DEPTH_M, depth)
    slices = Slices.of(soil, profiles, surface, bottom)
    no_horizon = slices.horizon < 0
    classes = humus_classes.traced(SILENT)
    peat = np.where(no_horizon, np.where(texture.codes < 0, np.nan, among(texture, PEAT)), slices.peat)
    of_horizons: Any = []
    bog_horizons: Any = []
    if soil:
        of_horizons = classes.numbers("organic_matter_pct", soil.layers["humus_class"])
        bog_horizons = soil.layers["texture"] == "Hh"
    matter = np.where(
        no_horizon, classes.numbers("organic_matter_pct", humus_class), numbers_at(of_horizons, slices.horizon)
    )
    matter = np.where(np.isnan(matter) & (peat == 1), classes.numbers("organic_matter_pct", ["h7"]), matter)
    bog = np.where(no_horizon, texture == "Hh", numbers_at(bog_horizons, slices.horizon) == 1)
    measured = first_of(slices.numbers("c_org_pct"), c_org_pct)
    overruled = ~np.isnan(c_org_pct) & (slices.present & ~np.isnan(slices.numbers("c_org_pct"))).any(axis=0)
    notes.assume(overruled, "the horizons' {0} goes before the site's", Column("c_org_pct"))
    stones = np.where(no_horizon, stones_pct, slices.numbers("stones_pct"))
    carbon = first_of(measured, matter / MATTER_PER_CARBON)
    return Topsoil(slices, carbon, np.isnan(measured) & ~np.isnan(carbon), stones, peat, bog, surface, bottom - surface)


def _fine_earth(topsoil: Topsoil, bulk_density: Floats, slice_notes: SliceNotes) -> Floats:
    """The mass of fine earth per slice, in units of 100 t/ha. Multiplied by a content in per cent, it gives t/ha."""
    slices, reach = topsoil.slices, topsoil.reach
    known = ~np.isnan(topsoil.carbon_pct)
    slice_notes.problem(~known & topsoil.has_carbon, "no c_org_pct or humus_class at {0:g} to {1:g} cm")
    density = slice_notes.measured("bulk_density", bulk_density, known)
    too_dense = density * topsoil.carbon_pct / 100 > _MOST_CARBON
    slice_notes.problem(too_dense, "at {0:g} to {1:g} cm no soil can be so dense and so rich in carbon; check both")
    slice_notes.assume(known & np.isnan(density), "bulk_density is estimated from the carbon")
    slice_notes.flag(
        known & np.isnan(density) & (topsoil.peat == 1),
        "the estimated density of peat may be twice too high or too low",
    )
    slice_notes.assume(
        known & np.isnan(topsoil.stones_pct), "stones_pct is missing; the soil is taken as free of stones"
    )
    gap = topsoil.has_carbon & (slices.thickness.sum(axis=0) < reach - 1e-6)
    slice_notes.notes.problem(gap & ~slice_notes.failed, "the horizons leave a gap in the upper 30 cm")
    slice_notes.failed |= gap
    shallow = topsoil.has_carbon & (reach < _DEPTH_M - 1e-6)
    slice_notes.notes.flag(shallow, "the soil ends at {0:g} cm, and so does its stock", np.round(100 * reach, 6))
    slice_notes.notes.assume(topsoil.surface > 0, "the forest floor is no part of the stock")
    fine = 1 - np.nan_to_num(topsoil.stones_pct) / 100
    return np.where(
        slices.present, first_of(density, density_at(topsoil.carbon_pct)) * 100 * slices.thickness * fine, 0
    )


def _matches(values: Labels, pattern: re.Pattern[str]) -> Mask:
    return among(values, [text for text in values.categories if pattern.search(text)])


def _is_mire(soil_type: Labels) -> Mask:
    # The shipped table is read, because a method's own may list only the types that it has profiles for.
    reader = SoilTypeReader(table("soil_types"), tinging=set())
    return among(soil_type, [text for text in soil_type.categories if reader.is_mire(text)])


def _mean(values: Floats, weights: Floats) -> Floats:
    known = np.where(np.isnan(values + weights), 0, weights)
    return np.round(np.nansum(known * values, axis=0) / known.sum(axis=0), 10)


@rule(
    "at least 9 % of carbon in the upper 20 cm, or peat in most of the root zone",
    "NIR 2023, 6.1.2.2; the peat is our decision",
    optional="topsoil bulk_density peat_share land_use soil_type",
)
def organic_soil(
    topsoil: Topsoil,
    bulk_density: Floats,
    peat_share: Floats,
    given_parent_class: Labels,
    land_use: Labels,
    soil_type: Labels,
    given_natura2000: Labels,
    *,
    organic_soil_c_pct: float,
    notes: Notes = SILENT,
) -> Labels:
    """Whether the soil counts as organic. If the root zone is unknown, the peat in the upper 30 cm decides."""
    slices = topsoil.slices
    upper = np.clip(np.minimum(slices.bottom, topsoil.surface + _ORGANIC_DEPTH_M) - slices.top, 0, None)
    mass = _fine_earth(topsoil, bulk_density, SliceNotes(slices, SILENT)) * upper / slices.thickness
    rich = _mean(topsoil.carbon_pct, mass) >= organic_soil_c_pct
    peaty = is_organic(first_of(peat_share, _mean(topsoil.peat, slices.thickness)))
    unknown = topsoil.missing & np.isnan(peat_share)
    signs = (
        among(given_parent_class, ["organic"]) | among(land_use, ["412"]) | _matches(given_natura2000, _MIRE_HABITATS)
    )
    presumed = unknown & np.where(soil_type.codes >= 0, _is_mire(soil_type), signs)
    notes.assume(rich & ~peaty, "by its carbon, the soil counts as organic")
    mineral_texture = _mean(topsoil.peat, slices.thickness) == 0
    notes.flag(
        rich & ~peaty & mineral_texture,
        "the carbon is that of an organic soil, but the texture is mineral; is it in g/kg?",
    )
    covered = peaty & (slices.first(slices.present, topsoil.peat) == 0)
    notes.flag(covered, "the peat has a mineral cover, for which the gases make no allowance")
    notes.assume(presumed, "without horizons, the soil counts as organic by its type, parent material or habitat")
    notes.assume(unknown & ~presumed, "without soil data, the soil counts as mineral")
    buried = slices.soils.has(slices.soils.layers.peat == 1) if slices.soils else False
    notes.flag(
        buried & ~(rich | peaty), "the soil counts as mineral, but holds peat; if that is drained, give organic_soil"
    )
    return coded((rich | peaty | presumed).astype(np.int8), ["no", "yes"])


@rule(
    "Σ carbon * bulk density * thickness * (1 - stones / 100); without any carbon, the mean of the present use",
    "NIR 2023, 6.1.2.1; the density 1 / (0.65 + 0.08 C) is our fit to BZE-LW",
    optional="topsoil bulk_density current_use",
)
def soil_c_t(
    topsoil: Topsoil,
    bulk_density: Floats,
    organic_soil: Labels,
    current_use: Labels,
    *,
    mineral_soil_stocks: DecisionTable,
    notes: Notes = SILENT,
) -> Floats:
    """Organic carbon to 30 cm, without the forest floor."""
    slices, measured = topsoil.slices, topsoil.has_carbon
    slice_notes = SliceNotes(slices, notes)
    stocks = np.where(slices.present, topsoil.carbon_pct * _fine_earth(topsoil, bulk_density, slice_notes), 0)
    slice_notes.assume(
        topsoil.by_class & (topsoil.peat == 1), "the carbon of peat is that of its humus class, or else of h7"
    )
    slice_notes.flag(
        topsoil.by_class & (topsoil.peat != 1),
        "the carbon is that of the humus class, which gives about 0.7 of a measured stock",
    )
    usual = ~measured & (organic_soil == "no")
    use = blanked(current_use, ~usual)
    notes.needs(usual, "current_use")
    notes.problem(~measured & ~usual, "an organic soil has no usual stock: give c_org_pct")
    notes.assume(usual, "no carbon is given; the stock is the German mean of {0}", as_codes(use))
    notes.assume(is_recalled(mineral_soil_stocks, use), RECALLED_MEAN, as_codes(use))
    if notes.tracing and measured[0]:
        for at in np.flatnonzero(slices.present[:, 0]):
            notes.detail(
                "{0:g} to {1:g} cm: {2:.3g} % of carbon, {3:.3g} t/ha",
                *(values[at, 0] for values in (100 * slices.top, 100 * slices.bottom, topsoil.carbon_pct, stocks)),
            )
    return np.where(measured, blanked(stocks.sum(axis=0), slice_notes.failed), mineral_soil_stocks.numbers("c_t", use))


def _measured_cn(topsoil: Topsoil, bulk_density: Floats, n_pct: Floats, notes: Notes) -> tuple[Floats, Floats, Mask]:
    """The measured nitrogen stock, its C/N ratio, and the sites with a faulty value.

    Stock and ratio are NaN unless every slice has a value.
    """
    slice_notes = SliceNotes(topsoil.slices, notes)
    present = topsoil.slices.present
    nitrogen = slice_notes.measured("n_pct", n_pct)
    quiet = SliceNotes(topsoil.slices, SILENT)
    earth = _fine_earth(topsoil, bulk_density, quiet)
    carbon, stock = (np.where(present, share * earth, 0).sum(axis=0) for share in (topsoil.carbon_pct, nitrogen))
    stock = blanked(stock, quiet.failed | slice_notes.failed)
    partly = np.isnan(stock) & slice_notes.sites(~np.isnan(nitrogen))
    notes.flag(partly, "n_pct is not used, as it or the carbon is not known for all of the upper 30 cm")
    return stock, blanked(carbon / stock, slice_notes.sites(topsoil.by_class)), slice_notes.failed


@rule(
    "the site's; else that of the measured stocks; else the mean of the present use, "
    "or 14 on organic soil and 40 on bog peat",
    "NIR 2023, ch. 6; BZE-LW",
    optional="cn_ratio topsoil bulk_density n_pct current_use",
)
def soil_cn_ratio(
    cn_ratio: Floats,
    topsoil: Topsoil,
    bulk_density: Floats,
    n_pct: Floats,
    organic_soil: Labels,
    current_use: Labels,
    given_soil_c_t: Floats,
    given_soil_n_t: Floats,
    *,
    mineral_soil_stocks: DecisionTable,
    peat_cn_default: float,
    bog_cn_default: float,
    notes: Notes = SILENT,
) -> Floats:
    """The C/N ratio that converts a change of soil carbon into a change of soil nitrogen."""
    _, measured, faulty = _measured_cn(topsoil, bulk_density, n_pct, notes)
    own = first_of(cn_ratio, first_of(given_soil_c_t / given_soil_n_t, measured))
    apart = np.abs(np.log(cn_ratio / measured)) > np.log(1.25)
    notes.flag(apart, "cn_ratio is used, though the measured stocks give {0:.0f}", np.round(measured))
    odd = (own < 3) | (own > 150)
    notes.problem(odd, "carbon and nitrogen give a C/N of {0:.3g}; is one of them in another unit?", own)
    usual = np.isnan(own) & (organic_soil == "no")
    notes.needs(usual & ~faulty, "current_use")
    of_peat = np.where(_mean(topsoil.bog_peat, topsoil.slices.thickness) > 0.5, bog_cn_default, peat_cn_default)
    mean = first_of(mineral_soil_stocks.numbers("cn_ratio", blanked(current_use, ~usual)), of_peat)
    notes.assume(np.isnan(own), "cn_ratio is missing; the usual {0:g} is taken", mean)
    return blanked(first_of(own, mean), odd | (faulty & np.isnan(own)))


@rule("as the carbon, from n_pct; else carbon / (C/N)", "NIR 2023, 6.1.2.1", optional="topsoil bulk_density n_pct")
def soil_n_t(
    topsoil: Topsoil,
    bulk_density: Floats,
    n_pct: Floats,
    soil_c_t: Floats,
    soil_cn_ratio: Floats,
    *,
    notes: Notes = SILENT,
) -> Floats:
    """Total nitrogen to 30 cm."""
    stock, _, faulty = _measured_cn(topsoil, bulk_density, n_pct, notes)
    return blanked(first_of(stock, soil_c_t / soil_cn_ratio), faulty)
