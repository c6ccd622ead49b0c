"""One raster of the background per land use. Each site takes that of its own class."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Labels, among, blanked, labels_at
from nicheload.engine.notes import Notes
from nicheload.engine.variables import fold
from nicheload.errors import Column, Message, NicheloadError, unknown
from nicheload.io.columns.headers import Vocabulary
from nicheload.io.decision_tables import DecisionTable
from nicheload.pipeline.inputs.rasters import Sampler
from nicheload.pipeline.inputs.sites import Sites
from nicheload.pipeline.projects.group import split_label
from nicheload.rules.loads.gases import is_forest_class

_COLUMNS = ("n_dep_kg", "n_dep_eq", "s_dep_kg", "s_dep_eq")
_PERIOD = re.compile(r"[\s,]*\b((?:19|20)\d\d(?:\s*[-–]\s*(?:19|20)?\d\d)?)$")
FOREST, OPEN, MOSAIC = "forest", "open", "mosaic"
_WIDE_CLASSES = {"forest": FOREST, "wald": FOREST, "open": OPEN, "offenland": OPEN, "mosaic": MOSAIC, "mosaik": MOSAIC}


@dataclass(frozen=True)
class Background:
    """`covers` is a class of the table `surfaces`, or one of the three wide ones."""

    covers: str
    period: str
    sampler: Sampler


class BackgroundJoin:
    def __init__(
        self, column: str, maps: list[Background], classes: Callable[[Sites], Labels], surfaces: DecisionTable
    ) -> None:
        self.column, self._classes, self._surfaces = column, classes, surfaces
        # The narrowest class that fits a site wins.
        self.maps = sorted(maps, key=lambda one: (one.covers in (FOREST, OPEN, MOSAIC), one.covers == MOSAIC))

    def __call__(self, sites: Sites, raw: pd.DataFrame) -> Sites:
        classes, notes, column = self._classes(sites), Notes(), Column(self.column)
        # A forest gets the most, so a site of unknown land use counts as one.
        is_forest = is_forest_class(classes, self._surfaces) | (classes.codes < 0)
        left = np.broadcast_to(sites.gaps(self.column), sites.size).copy()
        notes.flag(left & (classes.codes < 0), "the land use is not known, so {0} is that of a forest", column)
        result = sites
        for one in self.maps:
            wide = {FOREST: is_forest, OPEN: ~is_forest, MOSAIC: ~is_forest}
            rows = left & wide.get(one.covers, among(classes, [one.covers]))
            left &= ~rows
            if rows.any():
                sampled = one.sampler(sites, raw)
                result = result.supplied({self.column: blanked(sampled.given[self.column], ~rows)})
                notes.items += [note.on(rows) for note in sampled.notes[len(sites.notes) :]]
                period = one.period or Message("not stated")
                notes.assume(rows, "{0} is from the map for the land use {1}; period: {2}", column, _title(one), period)
        named = labels_at(
            [*classes.categories, Message("forest")],
            np.where(classes.codes < 0, len(classes.categories), classes.codes),
        )
        notes.flag(
            left, "no map of {0} is given for the land use {1}; a mosaic never serves for a forest", column, named
        )
        return result.supplied({self.column: np.full(sites.size, np.nan)}).noted(notes.items)


def _title(background: Background) -> str:
    titles = {FOREST: Message("forest"), OPEN: Message("open land"), MOSAIC: Message("mosaic")}
    return titles.get(background.covers, background.covers)


def by_land_use(
    rasters: Mapping[str, Any], vocabulary: Vocabulary, surfaces: DecisionTable
) -> dict[str, dict[str, tuple[str, str]]]:
    """Per column that has a raster for a class: the class and the period of each of its keys."""
    found: dict[str, dict[str, tuple[str, str]]] = {}
    for key in rasters:
        header, label = split_label(key)
        name, _ = vocabulary.lookup(header) or ("", "")
        if name in _COLUMNS:
            period = _PERIOD.search(label)
            covers = _class(key, _PERIOD.sub("", label), surfaces)
            if covers in (known for known, _ in found.setdefault(name, {}).values()):
                raise NicheloadError("--raster {0}: that land use has a raster already", key)
            found[name][key] = covers, period[1] if period else ""
    return {name: keys for name, keys in found.items() if any(split_label(key)[1] for key in keys)}


def _class(key: str, label: str, surfaces: DecisionTable) -> str:
    known = {fold(name): name for name in surfaces["background_class"]} | _WIDE_CLASSES | {"": MOSAIC}
    if label in surfaces["code"]:
        label = surfaces["background_class"][surfaces.row_of(label)]
    if fold(label) not in known:
        raise NicheloadError(
            "--raster {0}: {1}",
            key,
            unknown("land use", label, [*dict.fromkeys(surfaces["background_class"]), FOREST, OPEN, MOSAIC]),
        )
    return known[fold(label)]
