"""The soil of each site, its root zone, and means over that zone."""

from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine import topics
from nicheload.engine.arrays import Floats, Ints, Labels, coded, first_of, is_missing, labels_at
from nicheload.engine.groups import distinct_rows
from nicheload.engine.notes import SILENT, Notes
from nicheload.io.decision_tables import DecisionTable
from nicheload.rules.book import rule
from nicheload.soil.layers import Layers, Soils, Zone
from nicheload.soil.profiles import GRAINS, LABELS, NUMBERS, Profiles

# Organic matter per organic carbon, as is customary for mineral soils.
MATTER_PER_CARBON = 1.72
# At 1500 m in the Alps, the mean annual temperature stays below this (model-labelled).
_LOWLAND_C = 5
NO_SOIL = "no soil: give profile_id, or texture and soil_depth_m"


def is_organic(peat_share: Floats) -> Any:
    return peat_share > 0.5


@rule(
    "horizons of the profile, or one layer",
    "KA5; 2023, Table 19",
    optional="profile_id texture soil_depth_m clay_pct silt_pct sand_pct stones_pct humus_class carbonate_class",
)
def soil(
    profile_id: Labels,
    texture: Labels,
    soil_depth_m: Floats,
    clay_pct: Floats,
    silt_pct: Floats,
    sand_pct: Floats,
    stones_pct: Floats,
    humus_class: Labels,
    carbonate_class: Labels,
    *,
    profiles: Profiles | None,
    textures: DecisionTable,
    texture_triangle: DecisionTable,
    notes: Notes = SILENT,
) -> Soils:
    """The site's profile, or else one layer of its texture. A given soil depth cuts off the profile."""
    position = profiles.positions(profile_id) if profiles else np.full(len(texture), -1)
    textured = ~is_missing(texture) | ~np.isnan(clay_pct + silt_pct)
    single = np.flatnonzero((position < 0) & textured & ~np.isnan(soil_depth_m))
    notes.missing((position < 0) & textured, "soil_depth_m")
    notes.problem((position < 0) & ~textured, NO_SOIL, topic=topics.NO_SOIL)
    known = {"texture": texture, "humus_class": humus_class, "carbonate_class": carbonate_class}
    known |= {"stones_pct": stones_pct, **dict(zip(GRAINS, (clay_pct, silt_pct, sand_pct), strict=True))}
    known = {name: column[single] for name, column in known.items() if not is_missing(column).all()}
    group, first = distinct_rows(list(known.values()), len(single))
    columns = _one_layer({name: column[first] for name, column in known.items()}, len(first))
    stack = np.arange(len(first))[:, None]
    index = np.full(len(texture), -1)
    index[single] = group
    if profiles and (position >= 0).any():
        used, index[position >= 0] = np.unique(position[position >= 0], return_inverse=True)
        index[single] += len(used)
        stack, columns = _with_profiles(profiles, used, columns)
    columns["texture"] = first_of(
        columns["texture"], texture_triangle.labels("texture", columns["clay_pct"], columns["silt_pct"])
    )
    for grain in GRAINS:
        columns[grain] = first_of(columns[grain], textures.numbers(grain, columns["texture"]))
    layers = Layers(stack, columns)
    deepest = np.append(layers.stacked(columns["bottom"], 0).max(axis=1), np.nan)[index]
    soils = Soils(layers, index, np.fmin(deepest, np.where(index < 0, np.nan, soil_depth_m)))
    notes.assume(soils.has(np.isnan(layers.peat)), "horizons without a texture are left out of the means")
    if notes.tracing and index[0] >= 0:
        for row in stack[index[0]]:
            if row < 0:
                continue
            what = " ".join(str(columns[n][row]) for n in LABELS if not pd.isna(columns[n][row]))
            bottom = columns["bottom"][row] if position[0] >= 0 else soils.depth[0]
            notes.detail("{0:g} to {1:g} cm: {2}", 100 * columns["top"][row], 100 * bottom, what)
    return soils


def _one_layer(known: dict[str, Any], count: int) -> dict[str, Any]:
    blank = {name: np.full(count, np.nan) for name in (*NUMBERS, "position")}
    blank |= {name: coded(np.full(count, -1), []) for name in LABELS}
    return blank | known | {"top": np.zeros(count), "bottom": np.full(count, np.inf)}


def _with_profiles(profiles: Profiles, used: Ints, single: dict[str, Any]) -> tuple[Ints, dict[str, Any]]:
    """The stack and columns of all horizons: first those of the profiles in use, then the one-layer soils."""
    counts = np.concatenate([np.diff(profiles.starts)[used], np.ones(len(single["top"]), dtype=np.int64)])
    steps = np.arange(max(counts.max(), 2))
    present = steps < counts[:, None]
    stack = np.where(present, (np.cumsum(counts) - counts)[:, None] + steps, -1)
    rows = (profiles.starts[used][:, None] + steps)[present[: len(used)]]
    columns = {}
    for name, column in profiles.columns.items():
        join = pd.api.types.union_categoricals if name in LABELS else np.concatenate
        columns[name] = join([column[rows], single[name]])
    return stack, columns


@rule("least of the potential depth, the top of the first barrier and the soil depth", "2016, Tab. 12")
def root_depth_m(vegetation_type: Labels, soil: Soils, *, rooting: DecisionTable, notes: Notes = SILENT) -> Floats:
    """The depth that roots reach. The last, dominant part of a horizon's symbol decides whether it stops roots. The
    surface horizon never stops them.
    """
    rows = rooting.rows(vegetation_type)
    potential = np.minimum(np.append(rooting["depth_m"], np.nan)[rows], soil.depth)
    layers = soil.layers
    if not len(layers["horizon"].categories):
        return potential
    depth = potential
    rows_in_use = np.flatnonzero(np.bincount(rows + 1)[1:])
    for row in rows_in_use:
        stops = tuple(rooting["barriers"][row].split())
        barrier = layers.per_symbol(lambda horizon, stops=stops: horizon.barrier.startswith(stops))  # type: ignore[misc]
        depth = np.where(rows == row, np.minimum(depth, soil.top_of(barrier & (layers["top"] > 0))), depth)
        notes.assume(
            (rows == row) & soil.has(barrier & (layers["top"] == 0)),
            "the surface horizon would stop roots, but is taken as rooted",
        )
    if notes.tracing and depth[0] < potential[0]:
        notes.detail("a barrier horizon begins at {0:g} cm", 100 * depth[0])
    return depth


@rule(
    "0.5 m up to 1500 m, falling to 0.1 m at 2500 m; at most the soil depth",
    "1993, Results",
    gives="root_depth_m",
    optional="altitude_m",
)
def root_depth_by_altitude(altitude_m: Floats, temperature_c: Floats, soil: Soils, *, notes: Notes = SILENT) -> Floats:
    """The root depth of the Austrian study. A site without an altitude counts as below 1500 m only if it is too warm to
    lie higher.
    """
    lowland = np.isnan(altitude_m) & (temperature_c >= _LOWLAND_C)
    notes.assume(lowland, "altitude_m is missing; the temperature puts the site below 1500 m")
    notes.missing(np.isnan(altitude_m) & ~lowland, "altitude_m")
    return np.minimum(np.interp(np.where(lowland, 0, altitude_m), [1500, 2500], [0.5, 0.1]), soil.depth)


@rule("the soil down to the root depth; means are weighted by thickness", "2016, 2.3.2.2")
def root_zone(soil: Soils, root_depth_m: Floats) -> Zone:
    """The part of the soil that roots reach."""
    return soil.zone(root_depth_m)


@rule("peat thickness / root zone; above 0.5 the site is organic", "2016, 2.3.3.2, criterion 3")
def peat_share(root_zone: Zone, *, notes: Notes = SILENT) -> Floats:
    """The share of the root zone that is peat."""
    share = root_zone.mean(root_zone.layers.peat)
    notes.problem(np.isnan(share), "no horizon of the root zone has a texture")
    return share


@rule("mean over the mineral horizons of the root zone", "2023, Table 19")
def texture_class(root_zone: Zone, *, textures: DecisionTable) -> Floats:
    """The Manual's texture class, from 1 (coarse) to 5 (very fine)."""
    return root_zone.mean(textures.numbers("texture_class", root_zone.layers["texture"]))


@rule("mean of 1.72 * organic carbon, else of the humus class", "KA5")
def organic_matter_pct(
    root_zone: Zone, *, humus_classes: DecisionTable, organic_matter_default_pct: float, notes: Notes = SILENT
) -> Floats:
    """Organic matter of the mineral horizons, which picks the gibbsite constant."""
    layers = root_zone.layers
    matter = first_of(
        MATTER_PER_CARBON * layers["c_org_pct"], humus_classes.numbers("organic_matter_pct", layers["humus_class"])
    )
    mean = root_zone.mean(np.where(layers.peat == 1, np.nan, matter))
    unknown = np.isnan(mean) & (root_zone.mean(layers.peat) < 1)
    notes.assume(
        unknown & (root_zone.mean(layers.peat) <= 0.5),
        "no humus data: {0:g} % organic matter assumed",
        organic_matter_default_pct,
    )
    return np.where(unknown, organic_matter_default_pct, mean)


def wet_classes(layers: Layers) -> Labels:
    """Each horizon's key in the hydromorphy table. It is missing for a dry horizon with no wet one below it."""
    own = layers.per_symbol(lambda horizon: horizon.hydromorphy).astype(object)
    watered = layers.per_symbol(lambda horizon: horizon.hydromorphy[:1] not in ("", "H"))
    below = np.logical_or.accumulate(layers.stacked(watered, False)[:, ::-1], axis=1)[:, ::-1]
    dry = np.where(layers.peat == 1, "Hw", np.where(layers.to_horizons(below), "above", None))  # type: ignore[call-overload]
    return labels_at(list(np.where(own == "", dry, own)), np.arange(len(own)))
