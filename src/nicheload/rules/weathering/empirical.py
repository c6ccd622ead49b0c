"""The release of base cations by weathering."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats, Labels, Mask, among, first_of, labels_at
from nicheload.engine.notes import SILENT, Notes
from nicheload.io.decision_tables import DecisionTable
from nicheload.rules.book import rule
from nicheload.rules.site.factors import base_saturation_at, horizon_ph, measured_ph
from nicheload.rules.site.soil import is_organic
from nicheload.soil.layers import Soils, Zone

ELEMENTS = ("ca", "mg", "k", "na")
# g per mol of charge
_EQUIVALENT_MASS = np.array([[20.039], [12.153], [39.098], [22.990]])
_BY_ELEMENTS = "ca_weathering_eq"


@dataclass(frozen=True)
class Split:
    """(element, site): the shares of Ca, Mg, K and Na."""

    shares: Floats

    @property
    def missing(self) -> Mask:
        return np.isnan(self.shares).any(axis=0)


def temperature_factor(temperature_c: Any, base: float, activation_k: float) -> Any:
    """The effect of temperature on the weathering rate. It is 1 at 8 °C.

    >>> round(temperature_factor(12, 10, 3600), 3), round(temperature_factor(12, np.e, 3600), 3)
    (1.513, 1.197)
    """
    return base ** (activation_k / 281 - activation_k / (273 + temperature_c))


@rule(
    "mean over the root zone; peat is 1, or 6 where it is stated to be base-rich or is fen peat that measures so",
    "2023, Table 20; what counts as base-rich is our decision",
    optional="parent_material ph base_saturation_pct",
)
def weathering_class(
    root_zone: Zone,
    peat_share: Floats,
    parent_class: Labels,
    given_parent_class: Labels,
    parent_material: Labels,
    ph: Any = np.nan,
    base_saturation_pct: Any = np.nan,
    *,
    textures: DecisionTable,
    weathering_classes: DecisionTable,
    rich_peat_ph: float = 5,
    rich_peat_base_saturation_pct: float = 50,
    notes: Notes = SILENT,
) -> Floats:
    """The weathering class, from the parent class and each horizon's texture class."""
    fineness = textures.numbers("texture_class", root_zone.layers["texture"])
    mineral = root_zone.mean_by(
        parent_class, lambda same: weathering_classes.numbers("weathering_class", same, fineness)
    )
    stated = (given_parent_class.codes >= 0) | (parent_material.codes >= 0)
    stated = stated & among(parent_class, ["basic", "calcareous"])
    fen = root_zone.layers["texture"] == "Hn"
    peat = np.where(stated, 6.0, 1.0)
    if fen.any():
        layers = root_zone.layers
        own_ph, own_bases = (
            root_zone.mean(np.where(fen, values, np.nan))
            for values in (measured_ph(layers), layers["base_saturation_pct"])
        )
        peat_ph = first_of(own_ph, ph)
        bases = first_of(own_bases, base_saturation_pct)
        share = np.where(stated, 0, np.nan_to_num(root_zone.mean(np.where(layers.peat == 1, fen, np.nan))))
        rich = (peat_ph >= rich_peat_ph) | (bases >= rich_peat_base_saturation_pct)
        notes.assume(rich & (share > 0), "the fen peat is base-rich by its pH or base saturation: weathering class 6")
        notes.assume(
            np.isnan(peat_ph) & np.isnan(bases) & (share > 0), "without pH, the fen peat is taken as poor in bases"
        )
        peat = peat + 5 * share * rich
    return np.where(np.isnan(mineral), peat, (1 - peat_share) * mineral + peat_share * peat)


@rule("by parent class and the mean texture class", "2016, Tab. 22", gives="weathering_class", optional="texture_class")
def weathering_class_by_mean_texture(
    parent_class: Labels, texture_class: Floats, peat_share: Floats, *, weathering_classes_2015: DecisionTable
) -> Floats:
    """An organic site takes the row for peat, whatever lies below."""
    organic = is_organic(peat_share)
    parent = first_of(labels_at(["organic"], np.where(organic, 0, -1)), parent_class)
    return weathering_classes_2015.numbers("weathering_class", parent, np.where(organic, 1, texture_class))


@rule("z * 500 * (class - 0.5) * base^(A/281 - A/(273 + T)), at least the floor", "2023, eq. 37")
def modelled_weathering_eq(
    root_depth_m: Floats,
    weathering_class: Floats,
    temperature_c: Floats,
    *,
    weathering_base: float,
    weathering_activation_k: float,
    weathering_min_eq: float,
    notes: Notes = SILENT,
) -> Floats:
    """Weathering by classes.

    >>> printed = {"weathering_base": 10, "weathering_activation_k": 3600, "weathering_min_eq": 250}
    >>> float(modelled_weathering_eq(0.5, 3, 8, **printed))
    625.0
    """
    warmth = temperature_factor(temperature_c, weathering_base, weathering_activation_k)
    rate = root_depth_m * 500 * (weathering_class - 0.5) * warmth
    notes.assume(rate < weathering_min_eq, "weathering raised to its floor of {0:g} eq", weathering_min_eq)
    return np.maximum(rate, weathering_min_eq)


@rule(
    "Σ z * 500 * (class - 0.5) * exp(A/281 - A/(273 + T)) * (1 - stones / 100)",
    "Ahrends, eq. 6.5 and 6.7",
    gives="modelled_weathering_eq",
)
def weathering_by_texture(
    root_zone: Zone,
    root_depth_m: Floats,
    parent_class: Labels,
    temperature_c: Floats,
    *,
    texture_classes: DecisionTable,
    weathering_classes: DecisionTable,
    weathering_activation_k: float,
    notes: Notes = SILENT,
) -> Floats:
    """The soil-texture approach, horizon by horizon and corrected for stones. Peat is class 1."""
    layers = root_zone.layers
    fineness = texture_classes.numbers("texture_class", layers["clay_pct"], layers["sand_pct"])
    uncounted = np.isnan(layers["stones_pct"])
    notes.assume(root_zone.mean(uncounted) > 0, "stones_pct is missing; the soil is taken as free of stones")
    fine_earth = 1 - np.where(uncounted, 0, layers["stones_pct"]) / 100

    def rate(parent: Labels) -> Floats:
        classes = np.where(layers.peat == 1, 1, weathering_classes.numbers("weathering_class", parent, fineness))
        return 500 * (classes - 0.5) * fine_earth

    warmth = temperature_factor(temperature_c, np.e, weathering_activation_k)
    return root_depth_m * root_zone.mean_by(parent_class, rate) * warmth


@rule(
    "mean below the topsoil, from base saturation or else pH; else the site's value",
    "Ahrends, 6.2.1.3",
    optional="soil base_saturation_pct",
)
def subsoil_base_saturation_pct(
    soil: Soils | None,
    base_saturation_pct: Floats,
    *,
    subsoil_top_m: float,
    ph_by_base_saturation: DecisionTable,
    notes: Notes = SILENT,
) -> Floats:
    """The base saturation of the subsoil, by which the approaches of von Wilpert and Riek scale weathering."""
    mean = np.full(np.shape(base_saturation_pct), np.nan)
    if soil is not None:
        derived = base_saturation_at(horizon_ph(soil.layers, ph_by_base_saturation))
        mean = soil.zone(top=subsoil_top_m).mean(first_of(soil.layers["base_saturation_pct"], derived))
    notes.assume(np.isnan(mean), "the site's base saturation stands for that of the subsoil")
    return first_of(mean, base_saturation_pct)


@rule("2500 * subsoil base saturation / 100", "Ahrends, 6.2.1.3", gives="modelled_weathering_eq")
def weathering_by_wilpert(subsoil_base_saturation_pct: Floats, *, weathering_scale_max_eq: float) -> Floats:
    """After von Wilpert et al. (2011). It underrates calcareous soils.

    >>> weathering_by_wilpert(40, weathering_scale_max_eq=2500)
    1000.0
    """
    return weathering_scale_max_eq * subsoil_base_saturation_pct / 100


@rule("250 + 2250 * subsoil base saturation / 100", "Ahrends, 6.2.1.4", gives="modelled_weathering_eq")
def weathering_by_riek(
    subsoil_base_saturation_pct: Floats, *, riek_min_eq: float, weathering_scale_max_eq: float
) -> Floats:
    """After Riek et al. (2015), scaled by base saturation as Ahrends et al. do.

    >>> weathering_by_riek(40, riek_min_eq=250, weathering_scale_max_eq=2500)
    1150.0
    """
    return riek_min_eq + (weathering_scale_max_eq - riek_min_eq) * subsoil_base_saturation_pct / 100


@rule(
    "Ca + Mg + K + Na where given, else the chosen approach",
    "2023, 3.9",
    unless={"modelled_weathering_eq": _BY_ELEMENTS},
)
def bc_weathering_eq(
    modelled_weathering_eq: Floats,
    given_ca_weathering_eq: Floats,
    given_mg_weathering_eq: Floats,
    given_k_weathering_eq: Floats,
    given_na_weathering_eq: Floats,
    *,
    notes: Notes = SILENT,
) -> Floats:
    """The weathering of base cations. Rates from another model can be given, but only for all four elements."""
    rates = np.array([given_ca_weathering_eq, given_mg_weathering_eq, given_k_weathering_eq, given_na_weathering_eq])
    some = ~np.isnan(rates).all(axis=0)
    notes.problem(some, "give the weathering of all of Ca, Mg, K and Na, or of none")
    return np.where(some, rates.sum(axis=0), modelled_weathering_eq)


def _split(*amounts: Floats) -> Split:
    return Split(np.array(amounts) / sum(amounts))


@rule("shares of the given rates", "Ahrends, 6.2.1.1")
def weathering_split(
    given_ca_weathering_eq: Floats,
    given_mg_weathering_eq: Floats,
    given_k_weathering_eq: Floats,
    given_na_weathering_eq: Floats,
) -> Split:
    """Weathering classes say nothing about single elements, so only given rates are split."""
    return _split(given_ca_weathering_eq, given_mg_weathering_eq, given_k_weathering_eq, given_na_weathering_eq)


@rule("shares on the exchanger", "Ahrends, 6.2.1.3", gives="weathering_split")
def split_by_exchanger(
    ca_exchangeable: Floats, mg_exchangeable: Floats, k_exchangeable: Floats, na_exchangeable: Floats
) -> Split:
    """After von Wilpert et al. (2011). It tends to underrate magnesium."""
    return _split(ca_exchangeable, mg_exchangeable, k_exchangeable, na_exchangeable)


@rule("shares of the total contents, in equivalents", "Ahrends, 6.2.1.4", gives="weathering_split")
def split_by_total_content(
    ca_total_pct: Floats, mg_total_pct: Floats, k_total_pct: Floats, na_total_pct: Floats
) -> Split:
    """After Riek et al. (2015). It tends to overrate potassium."""
    return _split(*np.array([ca_total_pct, mg_total_pct, k_total_pct, na_total_pct]) / _EQUIVALENT_MASS)


def _element_rule(position: int) -> Callable[[Floats, Split], Floats]:
    def rate(bc_weathering_eq: Floats, weathering_split: Split) -> Floats:
        """One element's part of the weathering."""
        return bc_weathering_eq * weathering_split.shares[position]

    rate.__name__ = rate.__qualname__ = f"{ELEMENTS[position]}_weathering_eq"
    return rule("share * BC_w", "Ahrends, 6.2.1")(rate)


ca_weathering_eq, mg_weathering_eq, k_weathering_eq, na_weathering_eq = map(_element_rule, range(4))


@rule("0.038 * EP_geo + 0.664", "2023, eq. 39")
def nutrient_share(soil_yield_potential: Floats) -> Floats:
    """The share of weathering that is not sodium."""
    return 0.038 * soil_yield_potential + 0.664


@rule("by the soil's yield potential", "2016, Tab. 23", gives="nutrient_share")
def nutrient_share_by_table(soil_yield_potential: Floats, *, nutrient_shares: DecisionTable) -> Floats:
    """The share of Ca, Mg and K in weathering, interpolated between the rows of the published table."""
    order = np.argsort(nutrient_shares["potential"])
    return np.interp(soil_yield_potential, nutrient_shares["potential"][order], nutrient_shares["share"][order])


@rule("one share for all soils", "1993, eq. 10", gives="nutrient_share")
def fixed_nutrient_share(*, nutrient_share_fixed: float) -> float:
    """The share of Ca, Mg and K in weathering, called X_BC in the Austrian study."""
    return nutrient_share_fixed


@rule(
    "share of Ca+Mg+K * BC_w; a split into elements gives the share where there is one",
    "2023, eq. 38",
    optional="weathering_split",
    unless={"nutrient_share": _BY_ELEMENTS},
)
def bc_nutrient_weathering_eq(
    bc_weathering_eq: Floats,
    nutrient_share: Floats,
    weathering_split: Split | None,
    given_ca_weathering_eq: Floats,
    given_mg_weathering_eq: Floats,
    given_k_weathering_eq: Floats,
    given_na_weathering_eq: Floats,
) -> Floats:
    """The weathering that plants can use."""
    nutrients = given_ca_weathering_eq + given_mg_weathering_eq + given_k_weathering_eq
    if weathering_split is not None:
        nutrient_share = first_of(1 - weathering_split.shares[3], nutrient_share)
    share = first_of(nutrients / (nutrients + given_na_weathering_eq), nutrient_share)
    return first_of(share * bc_weathering_eq, nutrients)
