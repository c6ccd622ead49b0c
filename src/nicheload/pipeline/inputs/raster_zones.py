"""The value of a raster for a site that is a polygon, a line or several points."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nicheload.aliases import moved_names
from nicheload.engine import topics
from nicheload.engine.arrays import NONE, Floats, Mask, names_where
from nicheload.engine.notes import Notes
from nicheload.engine.variables import Variable
from nicheload.errors import Column
from nicheload.extras import require
from nicheload.io.raster.alignment import HIGHEST
from nicheload.io.raster.bands import Band
from nicheload.io.raster.overlay import Overlay
from nicheload.io.raster.plume import Exposure, Plume
from nicheload.pipeline.doubts import LEAST_BACKGROUND
from nicheload.pipeline.inputs.sites import PROJECT as PROJECT

PARTLY_COVERED = "the raster for {0} covers only {1:g} % of this site"


def is_extended(shapes: Any) -> Mask:
    return require("shapely", "geo").get_num_coordinates(shapes) > 1


def percent(cover: Floats) -> Floats:
    """Rounded down, so that a part never reads as 100."""
    return np.where(cover < 1, np.minimum(np.floor(cover * 1000 + 1e-3), 999), 1000) / 10


@dataclass(frozen=True)
class Zonal:
    """One raster over some shapes."""

    # In the band's unit, or its codes.
    cells: Any
    cover: Floats
    exposure: Exposure | None = None
    # Where a background's mean takes in cells near 0.
    holds_blanks: Mask = field(default_factory=lambda: NONE)

    @classmethod
    def of(cls, band: Band, variable: Variable, scale: float, shapes: Any, crs: str) -> "Zonal":
        """`scale` turns the band's unit into the variable's."""
        if variable.kind != "number":
            codes, summary = Overlay(band, shapes, crs, numeric=False).majority()
            return cls(band.cells(codes), summary.cover)
        exposure = Exposure(Plume(band, scale, crs), shapes) if variable.name == PROJECT else None
        if exposure:
            summary = exposure.summary
        else:
            overlay = Overlay(band, shapes, crs)
            summary = overlay.summary(overlay.cells())
        # An impossible cell, such as an undeclared -999, must be refused and not vanish in a mean.
        too_low = np.round(summary.low * scale, 10) < variable.low
        highest = (np.round(summary.high * scale, 10) > variable.high) | (variable.name in HIGHEST)
        # Further digits of a mean are rounding noise.
        mean = np.array([float(f"{value:.12g}") for value in summary.mean])
        least = LEAST_BACKGROUND.get(variable.name, -np.inf)
        holds_blanks = ~too_low & (summary.low * scale < least) & (mean * scale >= least)
        return cls(
            np.select([too_low, highest], [summary.low, summary.high], mean), summary.cover, exposure, holds_blanks
        )


def note_zones(notes: Notes, shapes: Any, variables: Mapping[str, Variable], covers: dict[str, Floats]) -> None:
    """`covers` holds, per column, the share of each site that its raster covers; 0 where it is not used."""
    shapely, size = require("shapely", "geo"), len(shapes)
    flat = shapely.get_dimensions(shapes) == 2

    def used(names: list[str], rows: Any = True) -> tuple[Mask, Any]:
        found = names_where({name: (covers[name] > 0) & rows for name in names}, size)
        return found.codes >= 0, found

    codes = [name for name in covers if variables[name].kind != "number"]
    means = [name for name in covers if name not in (*codes, *HIGHEST)]
    rows, names = used([name for name in covers if name in HIGHEST])
    notes.assume(rows, "from rasters, as the highest cell of the site: {0}", names)
    rows, names = used(means, flat)
    notes.assume(rows, "from rasters, as the area-weighted mean: {0}", names)
    rows, names = used(means, ~flat)
    notes.assume(rows, "from rasters, as the mean along the line or of the points: {0}", names)
    rows, names = used(codes)
    notes.assume(rows, "from rasters, as the code that covers most of the site: {0}", names)
    notes.assume(used(list(covers))[0] & ~shapely.is_valid(shapes), "the outline is invalid, and is read as mended")
    for name, cover in covers.items():
        notes.flag((cover > 0) & (cover < 1), PARTLY_COVERED, Column(name), percent(cover), topic=topics.PARTLY_COVERED)


__getattr__ = moved_names(__name__)
