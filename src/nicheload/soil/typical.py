"""The typical profile of a soil type, put together from tables."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Ints, blanked, first_of, is_missing, labels_at
from nicheload.engine.groups import distinct_rows
from nicheload.errors import Message, NicheloadError
from nicheload.io.decision_tables import DecisionTable
from nicheload.soil.horizons import parse_horizon
from nicheload.soil.layers import Layers, Soils
from nicheload.soil.profiles import GRAINS, LABELS, NUMBERS
from nicheload.soil.soil_types import SoilType, SoilTypeMatch, SoilTypeReader

# Horizons from the top, each with the filled cells of its row.
Profile: TypeAlias = list[dict[str, Any]]

_SANDS = ("Ss", "Su2", "Sl2", "St2")
# As in the typical podzol (model-labelled).
_SAND_STONES_PCT = 2
PEAT = ("Hn", "Hh")
# Of one soil over another, the upper one reaches this deep.
_UPPER_SOIL_CM = 50


class TypicalProfiles:
    def __init__(self, soil_types: DecisionTable, typical_profiles: DecisionTable) -> None:
        self._profiles: dict[str, Profile] = {}
        for row, name in enumerate(typical_profiles["profile"]):
            cells = {header: typical_profiles[header][row] for header in typical_profiles.headers}
            self._profiles.setdefault(name, []).append({h: c for h, c in cells.items() if c != "" and not pd.isna(c)})
        for name, profile in self._profiles.items():
            if fault := _fault(profile, whole=not name.endswith("-")):
                raise NicheloadError("{0}, profile {1}: {2}", typical_profiles.path, name, fault)
        self._of_symbol = dict(zip(soil_types["symbol"], soil_types["profile"], strict=True))
        for symbol, name in self._of_symbol.items():
            if name not in self._profiles or name.endswith("-") != symbol.islower():
                raise NicheloadError(
                    "{0}: has no fitting profile {1} for soil type {2}", typical_profiles.path, name, symbol
                )
        self.reader = SoilTypeReader(soil_types, {name[:-1] for name in self._profiles if name.endswith("-")})

    def of(self, reading: SoilTypeMatch) -> Profile:
        upper, *lower = map(self._of_one, reading.soils)
        if not lower:
            return upper
        above = [h | {"bottom_cm": min(h["bottom_cm"], _UPPER_SOIL_CM)} for h in upper if h["top_cm"] < _UPPER_SOIL_CM]
        end = above[-1]["bottom_cm"]
        return above + [h | {"top_cm": max(h["top_cm"], end)} for h in lower[0] if h["bottom_cm"] > end]

    def _of_one(self, soil: SoilType) -> Profile:
        profile = self._profiles[self._of_symbol[soil.main]]
        if soil.relict:
            profile = [h | {"horizon": re.sub("(?=[GS])", "r", h["horizon"])} for h in profile]
        for name in (*map(self._of_symbol.__getitem__, soil.varieties), *(f"{tinge}-" for tinge in soil.tinges)):
            profile = _overlaid(profile, self._profiles[name])
        return profile


def _fault(profile: Profile, whole: bool) -> str:
    end = 0.0
    for horizon in profile:
        for name in ("top_cm", "bottom_cm", *(("horizon", "texture") if whole else ())):
            if name not in horizon:
                return Message("{0} is missing", name)
        if "horizon" in horizon and parse_horizon(horizon["horizon"]) is None:
            return Message("'{0}' is not a KA5 horizon symbol", horizon["horizon"])
        if not end <= horizon["top_cm"] < horizon["bottom_cm"] or (whole and horizon["top_cm"] > end):
            return Message(
                "the horizon from {0:g} to {1:g} cm does not follow on {2:g} cm",
                horizon["top_cm"],
                horizon["bottom_cm"],
                end,
            )
        end = horizon["bottom_cm"]
    return ""


def _overlaid(profile: Profile, overlay: Profile) -> Profile:
    depths = {h[end] for h in (*profile, *overlay) for end in ("top_cm", "bottom_cm")}
    found = []
    for top, bottom in pairwise(sorted(depth for depth in depths if depth <= profile[-1]["bottom_cm"])):
        own, over = (next((h for h in p if h["top_cm"] <= top < h["bottom_cm"]), {}) for p in (profile, overlay))
        if own["texture"] in PEAT and "texture" not in over:
            over = {name: cell for name, cell in over.items() if name in ("carbonate_class", "ph")}
        # Weak marks of water do not replace strong ones.
        elif _is_wet(own) and _is_wet(over) and own["horizon"].endswith(("Gr", "Go")):
            over = {}
        found.append(own | over | {"top_cm": top, "bottom_cm": bottom})
    return found


def _is_wet(horizon: Mapping[str, Any]) -> bool:
    parsed = parse_horizon(horizon.get("horizon", ""))
    return parsed is not None and parsed.hydromorphy[:1] not in ("", "H")


def _is_rock(horizon: Mapping[str, Any]) -> bool:
    parsed = parse_horizon(horizon.get("horizon") or "")
    return parsed is not None and parsed.rocky


def refined_layers(
    profiles: Sequence[Profile], which: Ints, stated: Mapping[str, Any], has_chemistry: Any
) -> tuple[Layers, Ints]:
    """The distinct soils of sites on these profiles, and each site's. What a site states replaces the typical value.

    A mineral texture leaves peat horizons as they are, and the reverse. The last horizon has no bottom.
    A sand does not take over the stones of the loam that it replaces, unless it lies on rock.
    """
    index, first = distinct_rows([which, has_chemistry, *stated.values()], len(which))
    horizons, sizes = [h for profile in profiles for h in profile], np.array(list(map(len, profiles)))
    counts = sizes[which[first]]
    steps = np.arange(max(counts.max(), 2))
    present = steps < counts[:, None]
    rows = ((np.cumsum(sizes) - sizes)[which[first], None] + steps)[present]
    site = first.repeat(counts)
    columns: dict[str, Any] = {name: labels_at([h.get(name) for h in horizons], rows) for name in LABELS}
    for name in (*NUMBERS, "position", "top_cm", "bottom_cm"):
        columns[name] = np.array([h.get(name, np.nan) for h in horizons])[rows]
    columns["top"], columns["bottom"] = columns.pop("top_cm") / 100, columns.pop("bottom_cm") / 100
    columns["bottom"][np.cumsum(counts) - 1] = np.inf
    columns["ph"] = blanked(columns["ph"], has_chemistry[site])
    texture = stated["texture"][site]
    other_kind = ~is_missing(texture) & (texture.isin(PEAT) != columns["texture"].isin(PEAT))
    over_rock = np.array([any(map(_is_rock, profile)) for profile in profiles])[which[site]]
    made_sand = texture.isin(_SANDS) & ~columns["texture"].isin([*_SANDS, *PEAT]) & ~over_rock
    columns["stones_pct"] = np.where(
        made_sand, np.minimum(columns["stones_pct"], _SAND_STONES_PCT), columns["stones_pct"]
    )
    for name, values in stated.items():
        own = blanked(values[site], other_kind) if name in ("texture", *GRAINS) else values[site]
        columns[name] = first_of(own, columns[name])
    return Layers(np.where(present, (np.cumsum(counts) - counts)[:, None] + steps, -1), columns), index


def joined(first: Soils, second: Soils) -> Soils:
    """`second` where it has a soil, else `first`."""
    one, two = first.layers, second.layers
    width = max(one.stack.shape[1], two.stack.shape[1])
    stacks = (one.stack, np.where(two.stack < 0, -1, two.stack + len(one["top"])))
    stack = np.vstack([np.pad(s, ((0, 0), (0, width - s.shape[1])), constant_values=-1) for s in stacks])
    columns = {
        name: (_both_labels if name in LABELS else np.append)(one[name], column) for name, column in two.columns.items()
    }
    index = np.where(second.missing, first.index, second.index + len(one.stack))
    return Soils(Layers(stack, columns), index, np.where(second.missing, first.depth, second.depth))


def _both_labels(one: Any, two: Any) -> Any:
    later = np.where(two.codes < 0, -1, two.codes.astype(np.int64) + len(one.categories))
    return labels_at([*one.categories, *two.categories], np.append(one.codes, later))
