"""Genesis and parent material, inferred from the profile where a site does not state them."""

import numpy as np

from nicheload.engine.arrays import (
    Floats,
    Labels,
    among,
    as_codes,
    coded,
    first_holding,
    first_of,
    is_missing,
    labels_at,
)
from nicheload.engine.notes import SILENT, Notes
from nicheload.io.decision_tables import DecisionTable
from nicheload.rules.book import rule
from nicheload.rules.site.soil import is_organic
from nicheload.soil.layers import Soils, Zone

_STONY_PCT = 15
_LOESS_SILT_PCT = 60
# Where the carbonate buffer begins, in CaCl2.
_LIMY_PH = 6.5
_CALCAREOUS = ["c3", "c4", "c5", "c6", "c7"]


@rule(
    "tidal horizons K; alluvial Al; rock or 15 % stones V; 60 % silt Lö; else D",
    "our decision, on the classes of 2023, Table 7",
)
def genesis(soil: Soils, *, notes: Notes = SILENT) -> Labels:
    """The geological origin of the soil, which selects its yield potentials."""
    layers, whole = soil.layers, soil.zone()
    signs = [
        soil.has(layers.per_symbol(lambda horizon: horizon.tidal)),
        soil.has(layers.per_symbol(lambda horizon: horizon.alluvial)),
        soil.has(layers.per_symbol(lambda h: h.rocky)) | (whole.mean(layers["stones_pct"]) >= _STONY_PCT),
        whole.mean(layers["silt_pct"]) >= _LOESS_SILT_PCT,
    ]
    code = first_holding(signs, [0, 1, 2, 3], 4)
    matters = whole.mean(layers.peat) < 1
    notes.assume(matters & (code == 0), "genesis K inferred from tidal horizons")
    notes.assume(matters & (code == 1), "genesis Al inferred from alluvial horizons")
    notes.assume(matters & (code == 2), "genesis V inferred from rock or stones")
    notes.assume(matters & (code == 3), "genesis Lö inferred from silt")
    notes.assume(matters & (code == 4), "genesis D taken as the default")
    notes.assume(~matters, "genesis plays no part on pure peat")
    return coded(code, ["K", "Al", "V", "Lö", "D"])


@rule(
    "parent material; else peat, carbonate, total Ca+Mg, genesis and texture, in this order",
    "2023, Table 18; Ahrends, 6.2.1.2; the inference is our decision",
    optional="parent_material ca_total_pct mg_total_pct texture_class ph",
    unless=dict.fromkeys(("root_zone", "peat_share", "genesis", "texture_class", "ph"), "parent_material"),
)
def parent_class(
    parent_material: Labels,
    ca_total_pct: Floats,
    mg_total_pct: Floats,
    root_zone: Zone | None,
    peat_share: Floats,
    genesis: Labels,
    texture_class: Floats,
    ph: Floats | float = np.nan,
    *,
    parent_materials: DecisionTable,
    rock_classes: DecisionTable,
    notes: Notes = SILENT,
) -> Labels:
    """How readily the parent material weathers."""
    stated = parent_materials.labels("parent_class", parent_material)
    if root_zone is None:
        return stated
    carbonate = root_zone.layers["carbonate_class"]
    limy = root_zone.mean(np.where(is_missing(carbonate), np.nan, among(carbonate, _CALCAREOUS))) > 0.5
    analysed = rock_classes.labels("parent_class", ca_total_pct + mg_total_pct)
    signs = [is_organic(peat_share), limy, analysed.codes >= 0, genesis == "Al", texture_class < 1.5]
    code = np.where(stated.codes >= 0, -1, first_holding(signs, [0, 1, 2, 3, 4], 5))
    notes.assume(code == 0, "parent_class organic inferred from peat")
    notes.assume(code == 1, "parent_class calcareous inferred from carbonate in most of the root zone")
    notes.assume(code == 2, "parent_class {0} inferred from total Ca+Mg", as_codes(analysed))
    notes.assume(code == 3, "parent_class basic inferred from alluvial genesis")
    notes.assume(code == 4, "parent_class acidic inferred from sand")
    notes.assume(code == 5, "parent_class intermediate taken as the default")
    notes.flag(
        (code >= 4) & (ph >= _LIMY_PH),
        "the pH suggests lime, but none is stated, so cl_max_s_eq may be far too low; give parent_class",
    )
    inferred = labels_at(["organic", "calcareous", None, "basic", "acidic", "intermediate"], code)
    return first_of(stated, first_of(inferred, analysed))


@rule(
    "peat by its kind; else volcanic or lime; else fine from texture class 3.5; else coarse",
    "2023, Table 14",
    optional="texture_class parent_material",
)
def cn_soil_class(
    root_zone: Zone, peat_share: Floats, texture_class: Floats, parent_class: Labels, parent_material: Labels
) -> Labels:
    """The soil's row in the table of C/N ranges."""
    layers = root_zone.layers
    organic = is_organic(peat_share)
    raised = root_zone.mean(np.where(layers.peat == 1, layers["texture"] == "Hh", np.nan)) > 0.5
    rich = (parent_class == "calcareous") | (parent_material == "volcanic")
    code = first_holding([organic & raised, organic, rich, texture_class >= 3.5], [0, 1, 2, 3], 4)
    return coded(code, ["raised_bog", "fen", "volcanic_or_lime", "fine", "coarse"])
