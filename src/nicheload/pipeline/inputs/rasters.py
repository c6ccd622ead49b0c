"""What rasters add to sites: their values at each site, and the gaps of a stack."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine.arrays import is_missing, names_where
from nicheload.engine.notes import Notes
from nicheload.errors import Message, NicheloadError, warn
from nicheload.io.columns.headers import Layout, Vocabulary
from nicheload.io.columns.table import POINT, Source
from nicheload.io.geo.crs import chosen_crs, refuse_local, same_system
from nicheload.io.parse import Parser
from nicheload.io.raster.bands import Band
from nicheload.io.raster.plume import Plume
from nicheload.io.raster.stack import PLACE
from nicheload.io.vector.write import GEOMETRY
from nicheload.pipeline.inputs.raster_zones import PROJECT, Zonal, is_extended, note_zones
from nicheload.pipeline.inputs.sites import Sites


class Sampler:
    """Fills the sites' empty cells from rasters. A polygon or a line takes all the cells under it."""

    def __init__(
        self, rasters: Mapping[str, Any], vocabulary: Vocabulary, source: Source, layout: Layout, crs: str | None = None
    ) -> None:
        if source.geometry_type is None and not {"x", "y"} <= set(layout.variables):
            raise NicheloadError("{0}: needs columns x and y, or a geometry, to sample rasters at", source.name)
        self._crs = chosen_crs(source.name, None, source.crs)
        for_points = source.geometry_type is None
        self._bands = [Band.of(header, file, vocabulary, crs, quiet=for_points) for header, file in rasters.items()]
        for band in self._bands:
            if not same_system(band.crs, self._crs):
                refuse_local(source.name, self._crs, Message("sampling {0}", band.path.name))
                refuse_local(str(band.path), band.crs, Message("sampling it"))
        units = [band.unit for band in self._bands]
        self._parser = Parser("the rasters", vocabulary.layout("--raster", list(rasters), units, {}), ".")
        for reason in self._parser.layout.refused.values():
            raise NicheloadError("--raster, {0}", reason)
        self._only_points = source.geometry_type in (None, "Point")
        # The name of each column's file.
        self.files = dict(zip(self._parser.layout.names, (band.path.name for band in self._bands), strict=True))
        for name in (name for name in self.files if name in layout.variables):
            warn("{0}: the table has such a column, so the raster only fills its empty cells", name)
        self.plume = None
        names = self._parser.layout.names
        if PROJECT in names:
            scale = self._parser.layout.scales.get(PROJECT, 1.0)
            self.plume = Plume(self._bands[names.index(PROJECT)], scale, self._crs)

    def __call__(self, sites: Sites, raw: pd.DataFrame) -> Sites:
        x, y = (raw[name].to_numpy() for name in POINT) if POINT[0] in raw.columns else (sites.given[n] for n in "xy")
        sites = sites if POINT[0] in raw.columns else sites.depending_on("x", "y")
        layout, notes, covers, cells = self._parser.layout, Notes(), {}, {}
        shapes = np.empty(0) if self._only_points else np.asarray(sites.frame[GEOMETRY].array)
        extended = np.zeros(sites.size, dtype=bool) if self._only_points else is_extended(shapes)
        gaps = {name: sites.gaps(name) for name in layout.names}
        for position, (name, band) in enumerate(zip(layout.names, self._bands, strict=True)):
            found = band.sample(np.where(extended, np.nan, x), y, self._crs)
            if not self._only_points:
                rows = extended & gaps[name]
                zonal = Zonal.of(band, layout.variables[name], layout.scales.get(name, 1.0), shapes[rows], self._crs)
                found, covers[name] = found.astype(object if band.legend else float), np.zeros(sites.size)
                found[rows], covers[name][rows] = zonal.cells, zonal.cover
                if zonal.exposure:
                    sites = replace(sites, exposure=(zonal.exposure, np.where(covers[name] > 0, rows.cumsum() - 1, -1)))
            cells[position] = found
        parsed = self._parser(pd.DataFrame(cells))
        empty = names_where(
            {n: gaps[n] & parsed.frame[layout.kept.get(n, n)].isna().to_numpy() for n in gaps}, sites.size
        )
        notes.flag(empty.codes >= 0, "no raster value here for {0}", empty)
        used = names_where({n: gaps[n] & ~extended & ~is_missing(v) for n, v in parsed.values.items()}, sites.size)
        notes.assume(used.codes >= 0, "sampled from rasters: {0}", used)
        if PROJECT in gaps:
            notes.flag(~gaps[PROJECT], "project_n_kg is the row's own value, not that of the raster")
        if covers:
            note_zones(notes, shapes, layout.variables, covers)
        # A note on a cell names its column first.
        about_cells = [note.on(gaps[note.arguments[0]]) for note in parsed.notes]
        return sites.supplied(parsed.values).noted([*about_cells, *notes.items])


@dataclass(frozen=True)
class NoData:
    """In a stack, a cell that any raster leaves empty has no result."""

    # Columns whose gaps --fill closes.
    filled: list[str]

    def __call__(self, sites: Sites, raw: pd.DataFrame) -> Sites:
        bands = [name for name in sites.frame.columns if name not in PLACE and name not in self.filled]
        empty, notes = names_where({n: sites.frame[n].isna().to_numpy() for n in bands}, sites.size), Notes()
        notes.problem(empty.codes >= 0, "no raster value here for {0}", empty)
        return sites.noted(notes.items)
