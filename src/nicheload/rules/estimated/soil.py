"""A typical soil for sites that have no profile, from their soil type or else their habitat."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nicheload.engine import topics
from nicheload.engine.arrays import (
    NONE,
    Floats,
    Labels,
    Mask,
    among,
    as_codes,
    blanked,
    first_of,
    labels_at,
    map_labels,
    numbers_at,
)
from nicheload.engine.notes import SILENT, Notes
from nicheload.errors import NicheloadError
from nicheload.io.decision_tables import DecisionTable
from nicheload.kb.names.natura2000 import habitat_types
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.geometry import geometry
from nicheload.niche.habitat_support import eunis_at
from nicheload.niche.habitats import main_code
from nicheload.rules.book import rule
from nicheload.rules.site.site_type import read_soil_types, typical_profiles_of
from nicheload.rules.site.soil import soil
from nicheload.soil.layers import Layers, Soils
from nicheload.soil.profiles import GRAINS, Profiles
from nicheload.soil.typical import PEAT, Profile, joined, refined_layers

_STATED = ("texture", *GRAINS, "stones_pct", "humus_class", "carbonate_class")


@dataclass(frozen=True)
class EstimatedSoils(Soils):
    """Soils that mark the sites whose profile is estimated, from their soil type or from their habitat."""

    by_type: Mask = NONE
    by_habitat: Mask = NONE


def _soil_of_habitat(habitats: list[Labels], habitat_soils: DecisionTable) -> tuple[Labels, Labels]:
    """The first of each site's habitat codes that has a typical soil, and that soil."""
    listed = [
        map_labels(codes, lambda code: code if code and habitat_soils.row_of(code) >= 0 else None) for codes in habitats
    ]
    habitat = listed[0]
    for codes in listed[1:]:
        habitat = first_of(habitat, codes)
    return habitat, habitat_soils.traced(SILENT).labels("soil_type", habitat)


def _habitat_codes(natura2000: Labels, eunis: Labels, community_id: Floats, kb: KnowledgeBase) -> list[Labels]:
    of_community = eunis_at(kb, geometry(kb).positions(community_id))
    mapped = map_labels(natura2000, lambda text: min(habitat_types(text), default=None))
    return [map_labels(of_community, main_code), mapped, map_labels(eunis, main_code)]


@rule(
    "the site's profile; else the typical one of its soil type; else one layer; else the typical one of its habitat",
    "our decision, on model-labelled tables",
    gives="soil",
    optional=f"profile_id soil_type soil_depth_m {' '.join(_STATED)} ph_h2o ph_kcl",
)
def soil_estimated(
    profile_id: Labels,
    soil_type: Labels,
    texture: Labels,
    soil_depth_m: Floats,
    clay_pct: Floats,
    silt_pct: Floats,
    sand_pct: Floats,
    stones_pct: Floats,
    humus_class: Labels,
    carbonate_class: Labels,
    given_natura2000: Labels,
    given_eunis: Labels,
    given_community_id: Floats,
    given_releve_community_id: Floats,
    given_ph: Floats,
    ph_h2o: Floats,
    ph_kcl: Floats,
    given_base_saturation_pct: Floats,
    *,
    kb: KnowledgeBase,
    profiles: Profiles | None,
    textures: DecisionTable,
    texture_triangle: DecisionTable,
    soil_types: DecisionTable,
    typical_profiles: DecisionTable,
    habitat_soils: DecisionTable,
    notes: Notes = SILENT,
) -> Soils:
    """The site's own soil, or a typical profile. Given texture, depth, stones, humus, carbonate and pH replace the
    typical values.
    """
    cells: Any = (clay_pct, silt_pct, sand_pct, stones_pct, humus_class, carbonate_class)
    tables: Any = {"profiles": profiles, "textures": textures, "texture_triangle": texture_triangle}
    own = soil(profile_id, texture, soil_depth_m, *cells, **tables)
    surveyed = profiles.positions(profile_id) >= 0 if profiles else np.zeros(len(texture), dtype=bool)
    typed = (soil_type.codes >= 0) & ~surveyed
    notes.assume((soil_type.codes >= 0) & surveyed, "the soil type does not set the layers, as the site has a profile")

    codes = _habitat_codes(given_natura2000, given_eunis, first_of(given_community_id, given_releve_community_id), kb)
    habitat, usual = _soil_of_habitat(codes, habitat_soils)
    written = first_of(blanked(soil_type, ~typed), blanked(usual, ~own.missing))
    typical = typical_profiles_of(kb, soil_types, typical_profiles)
    for text in usual.categories:
        if typical.reader.read(text) is None:
            raise NicheloadError("{0}, column soil_type: '{1}' is not a known soil type", habitat_soils.path, text)
    readings = read_soil_types(written, typical, notes)
    symbol = labels_at([reading and str(reading) for reading in readings], written.codes)
    estimated = symbol.codes >= 0
    unknown_type = typed & (symbol.codes < 0)
    texture = first_of(texture, texture_triangle.traced(SILENT).labels("texture", clay_pct, silt_pct))
    notes.missing(texture.codes >= 0, "soil_depth_m")
    notes.problem(texture.codes < 0, "no soil can be estimated: give soil_type, or a habitat that has a typical soil")
    own = Soils(own.layers, np.where(unknown_type, -1, own.index), own.depth)
    notes.assume(
        ~estimated & own.has(np.isnan(own.layers.peat)), "horizons without a texture are left out of the means"
    )
    if not estimated.any():
        if notes.tracing and not unknown_type[0]:
            soil(profile_id, texture, soil_depth_m, *cells, **tables, notes=notes)
        return own

    chosen = [typical.of(reading) if reading else [] for reading in readings]
    # If a peat texture is given for a mineral soil type, or the reverse, only the typical profile's depth is used.
    holds = np.array([[any((h["texture"] in PEAT) == peat for h in p) for peat in (False, True)] for p in chosen])
    texture_conflicts = estimated & (texture.codes >= 0) & ~holds[written.codes, among(texture, PEAT).astype(int)]
    notes.flag(
        texture_conflicts,
        "the texture {0} does not fit the soil type {1}, and is taken as one layer",
        as_codes(texture),
        symbol,
    )
    depth = first_of(
        soil_depth_m, numbers_at([p[-1]["bottom_cm"] / 100 if p else np.nan for p in chosen], written.codes)
    )
    plain: list[Profile] = [[{"top_cm": 0.0, "bottom_cm": np.inf, "texture": kind}] for kind in ("Ss", PEAT[0])]
    which = np.where(texture_conflicts, len(chosen) + among(texture, PEAT), written.codes)[estimated]
    stated = {name: column[estimated] for name, column in zip(_STATED, (texture, *cells), strict=True)}
    chemistry: Mask = ~np.isnan([given_ph, ph_h2o, ph_kcl, given_base_saturation_pct]).all(axis=0)
    index = np.full(len(texture), -1)
    layers, index[estimated] = refined_layers([*chosen, *plain], which, stated, chemistry[estimated])
    grains = {g: first_of(layers[g], textures.traced(SILENT).numbers(g, layers["texture"])) for g in GRAINS}
    found = Soils(Layers(layers.stack, {**layers.columns, **grains}), index, depth)

    uses_typical = estimated & (~texture_conflicts | np.isnan(soil_depth_m))
    by_type = uses_typical & typed
    by_habitat = uses_typical & ~typed
    notes.assume(
        by_type & ~texture_conflicts,
        "estimated: the soil profile, as is typical of {0} (model-labelled)",
        symbol,
        topic=topics.ESTIMATED,
    )
    notes.assume(
        by_habitat & ~texture_conflicts,
        "estimated: the soil profile, as is typical of {0}, the usual soil of habitat {1} (model-labelled)",
        *(symbol, habitat),
        topic=topics.ESTIMATED,
    )
    notes.assume(
        texture_conflicts & np.isnan(soil_depth_m),
        "estimated: a soil depth of {0:g} cm (model-labelled)",
        100 * depth,
        topic=topics.ESTIMATED,
    )
    notes.assume(
        estimated & ~texture_conflicts & (texture.codes >= 0),
        "the typical profile has the given texture {0}",
        as_codes(texture),
    )
    ignored = labels_at([", ".join(r.ignored) or None if r else None for r in readings], written.codes)
    notes.assume(by_type & (ignored.codes >= 0), "of the soil type '{0}', this has no effect: {1}", soil_type, ignored)
    typical_ph = found.zone(0.3).mean(layers["ph"]).round(1)
    notes.assume(
        ~np.isnan(typical_ph),
        "estimated: a pH of {0:g} in the topsoil, as is typical of {1}",
        typical_ph,
        symbol,
        topic=topics.ESTIMATED,
    )
    if notes.tracing:
        _describe(found, notes)
    both = joined(own, found)
    return EstimatedSoils(both.layers, both.index, both.depth, by_type, by_habitat)


def _describe(soils: Soils, notes: Notes) -> None:
    layers, depth = soils.layers, soils.depth[0]
    for row in layers.stack[0]:
        if row >= 0 and layers["top"][row] < depth:
            cells = (layers[name][row] for name in ("horizon", "texture", "humus_class", "carbonate_class"))
            what = " ".join(cell for cell in cells if isinstance(cell, str))
            notes.detail(
                "{0:g} to {1:g} cm: {2}", 100 * layers["top"][row], 100 * min(layers["bottom"][row], depth), what
            )
