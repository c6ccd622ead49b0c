"""Sort a call's rasters into projects, backgrounds by land use and plain rasters, and make their joins."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from nicheload.engine.arrays import Labels, labels_at
from nicheload.errors import Message, NicheloadError, warn
from nicheload.io.columns.headers import Layout, Vocabulary
from nicheload.io.columns.table import Source
from nicheload.io.geo.crs import chosen_crs
from nicheload.io.raster.bands import files_of
from nicheload.pipeline.inputs.rasters import Sampler
from nicheload.pipeline.inputs.sites import Sites
from nicheload.pipeline.model import Model, Task
from nicheload.pipeline.projects.backgrounds import Background, BackgroundJoin, by_land_use
from nicheload.pipeline.projects.group import PLANNED, Project, open_groups, split_label
from nicheload.pipeline.projects.join import ProjectJoin, runs_at_their_rim, what_was_read
from nicheload.pipeline.projects.plume import GroupPlume

_OF_THE_SURFACE = ("surface", "background_class", "land_use", "natura2000", "eunis")


@dataclass(frozen=True)
class _OfSites:
    """Gives a variable of the sites by the method's rule. The constants of --fill are not in the sites yet."""

    model: Model
    name: str
    fill: Mapping[str, Any]

    def __call__(self, sites: Sites) -> Labels:
        everywhere = np.zeros(sites.size, dtype=np.int8)
        constants = {name: labels_at([self.fill[name]], everywhere) for name in _OF_THE_SURFACE if name in self.fill}
        solution = self.model.solve(sites.supplied(constants), Task((), (self.name,)))
        return solution.spread(solution.evaluation.values[self.name])


class PermitRasters:
    """`plain` are the rasters that are left for `Sampler`. `warnings` are true of the whole run."""

    def __init__(self, rasters: Mapping[str, Any], vocabulary: Vocabulary, model: Model, crs: str | None) -> None:
        self._rasters, self._vocabulary, self._model, self._crs = rasters, vocabulary, model, crs
        tables, values = model.method.tables, model.method.values
        self.groups, keys = open_groups(rasters, vocabulary, crs, tables["gases"])
        self._by_land_use = by_land_use(rasters, vocabulary, tables["surfaces"])
        of_backgrounds = [key for own in self._by_land_use.values() for key in own]
        self.plain = {key: raster for key, raster in rasters.items() if key not in (*keys, *of_backgrounds)}
        self.projects: list[Project] = [project for group in self.groups for project in group.projects]
        names = [
            project.source.name for project in self.projects if any("_s" not in part for part in project.source.parts)
        ]
        for name in (name for name in names if names.count(name) > 1):
            raise NicheloadError("two projects are called '{0}'; name each, like other_projects_n_kg:NAME=FILE", name)
        self.files: list[Path] = [file for project in self.projects for file in project.source.files]
        self.files += [file for key in (*self.plain, *of_backgrounds) for file in files_of(rasters[key])]
        self.remarks: list[Message] = [text for group in self.groups for text in what_was_read(group)]
        cut_offs = values["cut_off_kg"], values["cut_off_acid_eq"]
        self.warnings = [text for group in self.groups for text in runs_at_their_rim(group, *cut_offs)]
        for text in self.warnings:
            warn("{0}", text)
        self.backgrounds: list[BackgroundJoin] = []
        self.plume: GroupPlume | None = None

    def joins(self, source: Source, layout: Layout, fill: Mapping[str, Any]) -> list[Any]:
        """Call this once. It also sets `backgrounds` and `plume`."""
        found: list[Any] = []
        if self.groups and source.geometry_type is None and not {"x", "y"} <= set(layout.variables):
            raise NicheloadError("{0}: needs columns x and y, or a geometry, to sample rasters at", source.name)
        for group in self.groups:
            crs = chosen_crs(source.name, None, source.crs)
            found.append(ProjectJoin(group, crs, _OfSites(self._model, "surface", fill), len(self.projects) > 1))
            if group.role == PLANNED and group.has("n"):
                self.plume = GroupPlume(group, crs)
        for column, keys in self._by_land_use.items():
            maps = [
                Background(
                    *meaning,
                    Sampler({split_label(key)[0]: self._rasters[key]}, self._vocabulary, source, layout, self._crs),
                )
                for key, meaning in keys.items()
            ]
            classes = _OfSites(self._model, "background_class", fill)
            self.backgrounds.append(BackgroundJoin(column, maps, classes, self._model.method.tables["surfaces"]))
        return [*found, *self.backgrounds]
