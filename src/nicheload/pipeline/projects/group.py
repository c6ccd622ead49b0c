"""The projects of a call in two groups, the one under test and the others, each summed per cell."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats, Labels
from nicheload.errors import NicheloadError
from nicheload.io.columns.headers import Vocabulary
from nicheload.io.decision_tables import DecisionTable
from nicheload.io.geo.crs import horizontal, same_system
from nicheload.pipeline.projects.cells import Cells
from nicheload.pipeline.projects.sources import ModelRun, ReadyRaster, is_model_run, split_picks
from nicheload.rules.loads.gases import element_kg, parts_of, weights

PLANNED, EXISTING, OTHER = "project", "existing", "other_projects"
_KEY = re.compile(rf"({PLANNED}|{EXISTING}|{OTHER})_([ns])_kg")


@dataclass(frozen=True)
class Project:
    """`role` is one of the three above. What exists is taken off what is planned."""

    role: str
    source: ModelRun | ReadyRaster


@dataclass(frozen=True)
class _Request:
    key: str
    role: str
    element: str
    unit: str
    name: str
    raster: Any


def split_label(key: str) -> tuple[str, str]:
    """The key of a raster, and the name after its colon.

    >>> split_label("other_projects_n_kg:Hof Meier")
    ('other_projects_n_kg', 'Hof Meier')
    """
    header, _, label = key.partition(":")
    return header.strip(), label.strip()


def _requests(rasters: Mapping[str, Any], vocabulary: Vocabulary) -> Iterator[_Request]:
    for key, raster in rasters.items():
        header, label = split_label(key)
        plain = re.fullmatch(r"(\w+)\s*(?:\[(.*)\])?", header)
        name, unit = vocabulary.lookup(header) or ((plain[1], plain[2] or "") if plain else ("", ""))
        if found := _KEY.fullmatch(name):
            yield _Request(key, found[1], found[2], unit, label, raster)
        elif is_model_run(raster) and not split_picks(raster)[0].is_dir():
            raise NicheloadError(
                "--raster {0}: a DMNA file gives a project's load, such as project_n_kg, and nothing else", key
            )


def open_groups(
    rasters: Mapping[str, Any], vocabulary: Vocabulary, crs: str | None, gases: DecisionTable
) -> tuple[list["Group"], list[str]]:
    """The groups that need more than one plain raster per column, and the keys of their rasters."""
    requests, groups, keys = list(_requests(rasters, vocabulary)), [], []
    for roles in ((PLANNED, EXISTING), (OTHER,)):
        own = [request for request in requests if request.role in roles]
        if any(request.name or request.role == EXISTING or is_model_run(request.raster) for request in own):
            groups.append(Group(roles[0], _projects(own, crs, gases), gases))
            keys += [request.key for request in own]
    return groups, keys


def _projects(requests: list[_Request], crs: str | None, gases: DecisionTable) -> list[Project]:
    found: list[Project] = []
    for request in sorted(requests, key=lambda request: request.element):
        source: ModelRun | ReadyRaster
        if not is_model_run(request.raster):
            source = ReadyRaster.of(request.name, request.raster, request.element, request.unit, crs)
        elif request.unit:
            raise NicheloadError("--raster {0}: a DMNA file states its own unit", request.key)
        else:
            # A run that is named for its nitrogen brings its sulphur too.
            source = ModelRun(request.name, request.raster, "ns" if request.element == "n" else "s", crs, gases)
        files = {file.resolve() for file in source.files}
        twins = [
            one
            for one in found
            if set(source.parts) & set(one.source.parts) and files <= {f.resolve() for f in one.source.files}
        ]
        if not twins:
            found.append(Project(request.role, source))
        elif request.element == "n" and isinstance(source, ModelRun):
            raise NicheloadError("--raster {0}: {1} is named twice", request.key, source.files[0])
        elif not isinstance(source, ModelRun) or twins[0].role != request.role:
            found.append(Project(request.role, source))
    if all(project.role == EXISTING for project in found):
        raise NicheloadError("--raster {0}: needs the planned state too, as project_n_kg", requests[0].key)
    return found


class Group:
    def __init__(self, role: str, projects: list[Project], gases: DecisionTable) -> None:
        self.role, self.projects, self.gases = role, projects, gases
        first = projects[0].source
        self.crs = first.crs
        for source in (project.source for project in projects if not same_system(project.source.crs, self.crs)):
            raise NicheloadError(
                "{0} is in {1} and {2} in {3}, so they cannot be added up per cell; bring them to one CRS",
                *(part for one in (first, source) for part in (one.name, horizontal(one.crs).name)),
            )
        self.cells = Cells(*zip(*(edges for project in projects for edges in project.source.edges()), strict=True))

    def each_at(self, x: Floats, y: Floats) -> list[dict[str, Floats]]:
        """Per project: its parts. A place where one of them has no value has none for all."""
        found = []
        for project in self.projects:
            parts = project.source.at(x, y)
            lacking = np.isnan(sum(parts.values()))
            found.append({name: np.where(lacking, np.nan, values) for name, values in parts.items()})
        return found

    def summed(self, each: list[dict[str, Floats]]) -> dict[str, Floats]:
        """A planned part must have a value. What exists, and another project, count only where they have one."""
        sums: dict[str, Any] = {}
        reached = []
        for project, parts in zip(self.projects, each, strict=True):
            for name, values in parts.items():
                sums[name] = sums.get(name, 0) + np.nan_to_num(values) * (-1 if project.role == EXISTING else 1)
            if project.role != EXISTING:
                reached.append(~np.isnan(next(iter(parts.values()))))
        known = np.all(reached, axis=0) if self.role == PLANNED else np.any(reached, axis=0)
        return {name: np.where(known, values, np.nan) for name, values in sums.items()}

    def kg(self, element: str, parts: Mapping[str, Floats], surface: Labels) -> Floats:
        return element_kg(element, parts, surface, self.gases)

    def has(self, element: str) -> bool:
        return any(set(project.source.parts) & set(parts_of(element)) for project in self.projects)

    def error_kg(self, x: Floats, y: Floats, surface: Labels) -> Floats | None:
        """The sum of the absolute sampling errors of the nitrogen, which errs high. None if no run states any."""
        per_kg, terms = weights("n", surface, self.gases), []
        for project, parts in zip(self.projects, self.each_at(x, y), strict=True):
            errors = project.source.errors_at(x, y)
            terms += [parts[name] * per_kg[name] * errors[name] for name in errors if name in per_kg]
        return np.where(np.isnan(terms).all(axis=0), np.nan, np.nansum(terms, axis=0)) if terms else None
