"""What rasters add to sites: their values at each site, and the gaps of a stack."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine import topics
from nicheload.engine.arrays import ALL, Floats, Mask, is_missing, names_where
from nicheload.engine.notes import Notes
from nicheload.engine.variables import Variable
from nicheload.errors import Column, Message, NicheloadError, warn
from nicheload.io.columns.cells import NO_DATA
from nicheload.io.columns.headers import Layout, Vocabulary
from nicheload.io.columns.table import GEOMETRY, POINT, Source, TableLike
from nicheload.io.geo.crs import chosen_crs, refuse_local, same_system
from nicheload.io.parse import Parser
from nicheload.io.raster.bands import Band
from nicheload.io.raster.layers import Layer, open_layers
from nicheload.io.raster.legend import Legend
from nicheload.io.raster.overlay import Overlay
from nicheload.io.raster.plume import Plume
from nicheload.io.raster.stack import PLACE, unlisted_column
from nicheload.pipeline.inputs.raster_zones import PROJECT, Zonal, is_extended, note_zones
from nicheload.pipeline.inputs.sites import Sites


class Sampler:
    """Fills the sites' empty cells from rasters. A polygon or a line takes all the cells under it."""

    def __init__(
        self,
        rasters: Mapping[str, Any],
        vocabulary: Vocabulary,
        source: Source,
        layout: Layout,
        crs: str | None = None,
        legends: Mapping[str, TableLike] | None = None,
    ) -> None:
        if source.geometry_type is None and not {"x", "y"} <= set(layout.variables):
            raise NicheloadError("{0}: needs columns x and y, or a geometry, to sample rasters at", source.name)
        self._crs = chosen_crs(source.name, None, source.crs)
        for_points = source.geometry_type is None
        self._layers = open_layers(rasters, legends or {}, vocabulary, crs, quiet=for_points)
        for band in (layer.band for layer in self._layers):
            if not same_system(band.crs, self._crs):
                refuse_local(source.name, self._crs, Message("sampling {0}", band.path.name))
                refuse_local(str(band.path), band.crs, Message("sampling it"))
        headers = [header for layer in self._layers for header in layer.headers]
        # The band of each column.
        self._bands = [layer.band for layer in self._layers for _ in layer.headers]
        units = [band.unit for band in self._bands]
        self._parser = Parser("the rasters", vocabulary.layout("--raster", headers, units, {}), ".")
        for reason in self._parser.layout.refused.values():
            raise NicheloadError("--raster, {0}", reason)
        self._only_points = source.geometry_type in (None, "Point")
        # The name of each column's file.
        self.files = dict(zip(self._parser.layout.names, (band.file_names for band in self._bands), strict=True))
        for name in (name for name in self.files if name in layout.variables):
            warn("{0}: the table has such a column, so the raster only fills its empty cells", name)
        self.plume = None
        names = self._parser.layout.names
        if any(layer.legend and PROJECT in layer.names for layer in self._layers):
            raise NicheloadError("--legend: the raster of {0} must hold the numbers themselves", Column(PROJECT))
        if PROJECT in names:
            scale = self._parser.layout.scales.get(PROJECT, 1.0)
            self.plume = Plume(self._bands[names.index(PROJECT)], scale, self._crs)

    def __call__(self, sites: Sites, raw: pd.DataFrame) -> Sites:
        x, y = (raw[name].to_numpy() for name in POINT) if POINT[0] in raw.columns else (sites.given[n] for n in "xy")
        sites = sites if POINT[0] in raw.columns else sites.depending_on("x", "y")
        layout, notes = self._parser.layout, Notes()
        covers: dict[str, Floats] = {}
        cells: list[Any] = []
        shapes = np.empty(0) if self._only_points else np.asarray(sites.frame[GEOMETRY].array)
        extended = np.zeros(sites.size, dtype=bool) if self._only_points else is_extended(shapes)
        gaps = {name: sites.gaps(name) for name in layout.names}
        for layer in self._layers:
            band = layer.band
            if layer.legend:
                codes, cover = self._codes(band, x, y, shapes, extended)
                _note_legend(notes, layer.legend, codes, [gaps[name] for name in layer.names])
                cells += layer.cells(codes)
                if not self._only_points:
                    covers |= {name: cover * gaps[name] for name in layer.names}
                continue
            name = layout.names[len(cells)]
            found = band.sample(np.where(extended, np.nan, x), y, self._crs)
            if not self._only_points:
                rows = extended & gaps[name]
                zonal = Zonal.of(band, layout.variables[name], layout.scales.get(name, 1.0), shapes[rows], self._crs)
                found, covers[name] = found.astype(object if band.legend else float), np.zeros(sites.size)
                found[rows], covers[name][rows] = zonal.cells, zonal.cover
                holds_blanks = np.zeros(sites.size, bool)
                holds_blanks[rows] = zonal.holds_blanks
                notes.about(name).flag(
                    holds_blanks,
                    "the raster for {0} is near 0 on a part of this site, which looks like a mark for no data",
                    Column(name),
                    topic=topics.PARTIAL_INPUT,
                )
                if zonal.exposure:
                    sites = replace(sites, exposure=(zonal.exposure, np.where(covers[name] > 0, rows.cumsum() - 1, -1)))
            cells.append(found)
        parsed = self._parser(pd.DataFrame(dict(enumerate(cells)), index=range(sites.size)))
        empty = names_where(
            {n: gaps[n] & parsed.frame[layout.kept.get(n, n)].isna().to_numpy() for n in gaps}, sites.size
        )
        notes.flag(empty.codes >= 0, "no raster value here for {0}", empty)
        used = names_where({n: gaps[n] & ~extended & ~is_missing(v) for n, v in parsed.values.items()}, sites.size)
        notes.assume(used.codes >= 0, "sampled from rasters: {0}", used)
        for layer in self._layers:
            _note_doubts(notes, layer, gaps)
        if PROJECT in gaps:
            notes.flag(~gaps[PROJECT], "project_n_kg is the row's own value, not that of the raster")
        if covers:
            # A number from a legend is that of one code, and no mean.
            coded = {name: Variable(name, "text") for layer in self._layers if layer.legend for name in layer.names}
            note_zones(notes, shapes, layout.variables | coded, covers)
        # A note on a cell names its column first.
        about_cells = [note.on(gaps[note.arguments[0]]) for note in parsed.notes]
        return sites.supplied(parsed.values).noted([*about_cells, *notes.items])

    def _codes(self, band: Band, x: Floats, y: Floats, shapes: Any, extended: Mask) -> tuple[Floats, Floats]:
        """The value that covers most of each site, and the share of a polygon or line that has values."""
        codes, cover = band.sample(np.where(extended, np.nan, x), y, self._crs), np.zeros(len(extended))
        if extended.any():
            codes[extended], summary = Overlay(band, shapes[extended], self._crs, numeric=False).majority()
            cover[extended] = summary.cover
        return np.where(codes == NO_DATA, np.nan, codes), cover


def _note_doubts(notes: Notes, layer: Layer, rows: Mapping[str, Mask]) -> None:
    """`rows` holds, per column, the sites that take it from the raster."""
    for name, doubt in product(layer.names, layer.band.doubts):
        notes.about(name).flag(
            rows[name],
            "the raster may not hold the whole of {0}, as {1}",
            Column(name),
            doubt,
            topic=topics.PARTIAL_INPUT,
        )


def _note_legend(notes: Notes, legend: Legend, codes: Floats, gaps: list[Mask]) -> None:
    """A site that has its own value for each column of the legend does not depend on it."""
    depends = reduce(np.logical_or, gaps) if gaps else ALL
    notes.problem(depends & legend.lacks(codes), "{0} lacks the raster's value {1:.15g}", legend.name, codes)
    notes.problem(depends & legend.excludes(codes), "by {0}, the land here is no receptor", legend.name)


@dataclass(frozen=True)
class NoData:
    """In a stack, a raster's gap leaves only its own columns missing. A value that a legend lacks is a problem."""

    # Columns whose gaps --fill closes.
    filled: list[str]
    layers: Sequence[Layer] = ()

    def __call__(self, sites: Sites, raw: pd.DataFrame) -> Sites:
        notes, by_legend = Notes(), set()
        for position, layer in enumerate(self.layers):
            _note_doubts(notes, layer, dict.fromkeys(layer.names, ALL))
            if layer.legend:
                by_legend.update(layer.names)
                notes.problem(
                    raw[unlisted_column(position)].to_numpy(), "{0} lacks the raster's value", layer.legend.name
                )
        # An empty cell of a legend is meant, and needs no flag.
        bands = [name for name in sites.frame.columns if name not in (*PLACE, *self.filled, *by_legend)]
        if bands:
            empty = names_where({name: sites.frame[name].isna().to_numpy() for name in bands}, sites.size)
            notes.flag(empty.codes >= 0, "no raster value here for {0}", empty)
        return sites.noted(notes.items)
