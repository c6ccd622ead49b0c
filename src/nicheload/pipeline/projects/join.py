"""Give each site the load of a group of projects: that of its highest cell, on its own surface."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine import topics
from nicheload.engine.arrays import Floats, Ints, Labels, Mask, labels_at
from nicheload.engine.notes import Notes
from nicheload.errors import Column, Message, some, warn
from nicheload.io.columns.table import POINT
from nicheload.io.geo.crs import transformed
from nicheload.io.geo.outlines import mended, reprojected
from nicheload.io.vector.write import GEOMETRY
from nicheload.pipeline.inputs.raster_zones import PARTLY_COVERED, is_extended, percent
from nicheload.pipeline.inputs.sites import Sites
from nicheload.pipeline.projects.cells import Covered
from nicheload.pipeline.projects.group import EXISTING, PLANNED, Group
from nicheload.pipeline.projects.plume import GroupExposure
from nicheload.pipeline.projects.sources import ModelRun
from nicheload.rules.loads.gases import acid_eq, parts_of


def own_column(name: str) -> str:
    """The column with the highest load of one of several projects."""
    return f"added_n_kg [{name}]"


class ProjectJoin:
    """`surfaces` gives the sites' surfaces. With `itemised`, each project also gets a column of its own."""

    def __init__(self, group: Group, crs: str, surfaces: Callable[[Sites], Labels], itemised: bool) -> None:
        self.group, self._crs, self._surfaces, self._itemised = group, crs, surfaces, itemised
        self._column = f"{group.role}_n_kg" if group.has("n") else f"{group.role}_s_kg"

    def __call__(self, sites: Sites, raw: pd.DataFrame) -> Sites:
        sites = sites if POINT[0] in raw.columns else sites.depending_on("x", "y")
        group, notes = self.group, Notes()
        covered, extended = self._covered(sites, raw)
        x, y = group.cells.centres(covered.rows, covered.columns)
        of_sites = self._surfaces(sites)
        surface, each = of_sites[covered.owners], group.each_at(x, y)
        parts = group.summed(each)
        kg = {element: group.kg(element, parts, surface) for element in "ns" if group.has(element)}
        deciding = {element: covered.highest(values) for element, values in kg.items()}
        exposure = GroupExposure(covered, next(iter(kg.values())))
        wanted = sites.gaps(self._column)
        used = wanted & (exposure.summary.cover > 0)

        def at(values: Floats, entries: Ints) -> Floats:
            return np.where(used, np.append(values, np.nan)[entries], np.nan)

        if group.role == PLANNED:
            found = {n: at(parts[n], deciding[element]) for element in kg for n in parts_of(element) if n in parts}
            if "n" in kg:
                error = group.error_kg(
                    np.append(x, np.nan)[deciding["n"]], np.append(y, np.nan)[deciding["n"]], of_sites
                )
                found |= {} if error is None else {"project_error_kg": np.where(used, error, np.nan)}
                sites = replace(sites, exposure=(exposure, np.where(used & extended, np.arange(sites.size), -1)))
            if len(kg) == 2:
                # Where nitrogen and sulphur peak in different cells, their sum would overstate the acid.
                acid = acid_eq(kg["n"], kg["s"])
                is_apart = (deciding["n"] != deciding["s"]) & sites.gaps("project_s_kg")
                found["project_acid_eq"] = np.where(is_apart, at(acid, covered.highest(acid)), np.nan)
        else:
            found = {f"{group.role}_{element}_kg": at(values, deciding[element]) for element, values in kg.items()}
        self._note(notes, covered, each, used, extended, exposure.summary.cover)
        notes.flag(wanted & ~used, "no raster value here for {0}", Column(self._column))
        if group.role == PLANNED:
            notes.flag(~wanted, "project_n_kg is the row's own value, not that of the raster")
        sites = sites.supplied(found).noted(notes.items)
        if not self._itemised:
            return sites
        own = {}
        for project, its_parts in zip(group.projects, each, strict=True):
            if set(its_parts) & set(parts_of("n")):
                values = group.kg("n", its_parts, surface)
                own[own_column(project.source.name)] = at(values, covered.highest(values)).round(10)
        return replace(sites, frame=sites.frame.assign(**own))

    def _covered(self, sites: Sites, raw: pd.DataFrame) -> tuple[Covered, Mask]:
        x, y = (raw[name].to_numpy() for name in POINT) if POINT[0] in raw.columns else (sites.given[n] for n in "xy")
        shapes, extended = None, np.zeros(sites.size, dtype=bool)
        if POINT[0] in raw.columns and GEOMETRY in sites.frame:
            written = np.array(sites.frame[GEOMETRY].array, dtype=object)
            extended = is_extended(written)
            written[~extended] = None
            shapes = reprojected(mended(written), self._crs, self.group.crs)
        x, y = transformed(np.where(extended, np.nan, x), y, self._crs, self.group.crs)
        return self.group.cells.under(x, y, shapes), extended

    def _note(
        self, notes: Notes, covered: Covered, each: list[dict[str, Floats]], used: Mask, extended: Mask, cover: Floats
    ) -> None:
        column = Column(self._column)
        notes.assume(used & extended, "from rasters, as the highest cell of the site: {0}", column)
        notes.assume(used & ~extended, "sampled from rasters: {0}", column)
        notes.flag(used & (cover < 1), PARTLY_COVERED, column, percent(cover), topic=topics.PARTLY_COVERED)
        for project, parts in zip(self.group.projects, each, strict=True):
            source = project.source
            reached = covered.total(covered.areas * ~np.isnan(next(iter(parts.values())))) / covered.sizes
            is_short = used & (reached < cover - 1e-5)
            if project.role == EXISTING:
                notes.assume(used, "the existing state {0} is taken off the planned one, cell by cell", source.name)
                notes.assume(is_short, "where {0} has no value, nothing is taken off", source.name)
            else:
                notes.flag(
                    is_short, "{0} has no value on all or part of this site, and is not counted there", source.name
                )
            for text in source.assumptions:
                notes.assume(used, "{0}", text)
            for text in source.flags:
                notes.flag(used, "{0}", text)
            for doubt in source.doubts:
                notes.about(self._column).flag(
                    used, "the raster may not hold the whole of {0}, as {1}", column, doubt, topic=topics.PARTIAL_INPUT
                )


def runs_at_their_rim(group: Group, cut_off_kg: float, cut_off_eq: float) -> list[Message]:
    """A warning for each planned run whose outermost cells would lie above a cut-off in a forest."""
    found = []
    for source in (project.source for project in group.projects if project.role == PLANNED):
        x, y = source.rim()
        parts, forest = source.at(x, y), labels_at(["forest"], np.zeros(len(x), int))
        n, s = (np.nan_to_num(group.kg(element, parts, forest)) for element in "ns")
        if (n > cut_off_kg).any() or (acid_eq(n, s) > cut_off_eq).any():
            found.append(
                Message(
                    "the computed area of {0} is too small: in a forest its outermost cells would get up to {1:.2f} "
                    "kg N "
                    "and {2:.0f} eq of acid, which is above a cut-off",
                    source.name,
                    n.max(),
                    acid_eq(n, s).max(),
                )
            )
    return found


def what_was_read(group: Group) -> list[Any]:
    """Per model run: the files that are used, and those that are not. It warns of what a run lacks."""
    said: list[str] = []
    for source in (project.source for project in group.projects if isinstance(project.source, ModelRun)):
        said.append(Message("{0}: read {1}", source.name, some(source.run.used, 12)))
        said += source.run.ignored
        for text in (*source.flags, *source.doubts):
            warn("{0}", text)
    return said
