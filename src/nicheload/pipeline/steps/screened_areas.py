"""How much of each site lies above the cut-off, and how much of it fails the permit test."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats
from nicheload.engine.notes import Note, Notes
from nicheload.io.raster.plume import SLACK, Exposure
from nicheload.pipeline.inputs.raster_zones import PROJECT, percent
from nicheload.pipeline.model import Solution


def screened_areas(solution: Solution, results: Mapping[str, Any]) -> tuple[dict[str, Floats], list[Note]]:
    """The columns that `screen` adds for sites with an area, and their notes."""
    sites, notes = solution.sites, Notes()
    of_plume: dict[str, Floats] = {}
    columns: dict[str, Floats] = {}
    unknown = np.full(sites.size, np.nan)
    project = solution[PROJECT]
    cleared, failed = (np.asarray(results["screening"] == word) for word in ("not_significant", "needs_assessment"))
    cut_off = np.full(sites.size, solution.model.method.values["cut_off_kg"])
    above = np.where(np.isnan(project), np.nan, project > cut_off + SLACK)
    affected = np.select([failed, cleared], [1.0, 0.0], np.nan)
    measured = np.zeros(sites.size, dtype=bool)
    if sites.exposure is not None:
        exposure, shapes = sites.exposure
        measured = (shapes >= 0) & ~np.isnan(project)
        shapes, mean, cover = shapes[measured], unknown.copy(), unknown.copy()
        mean[measured], cover[measured] = exposure.summary.mean[shapes] * exposure.to_kg, exposure.summary.cover[shapes]
        passing = np.where(failed, np.nan_to_num(project + results["headroom_kg"]), np.where(cleared, np.inf, np.nan))
        limits = np.concatenate([cut_off[measured], passing[measured]])
        above[measured], affected[measured] = np.split(exposure.shares_above(np.tile(shapes, 2), limits), 2)
        for share in (above, affected):
            # If the raster covers only part of a site, an area of 0 says nothing about the rest.
            share[(cover < 1) & (share == 0)] = np.nan
        of_plume = {"project_mean_n_kg": mean, "project_cover_pct": np.where(measured, percent(cover), np.nan)}
        lowest = unknown.copy()
        lowest[measured] = exposure.summary.low[shapes]
        if isinstance(exposure, Exposure):
            notes.flag((lowest < 0) & (project >= 0), "the raster of project_n_kg is negative on part of this site")
        notes.flag(cleared & (cover < 1), "only the part that the project's raster covers is cleared")
        notes.flag(failed & (cover < 1), "more may be affected where the project's raster has no value")
    if "area_ha" in sites.given:
        area = sites.given["area_ha"]
        columns = of_plume | {
            "area_above_cut_off_ha": (above * area).round(8),
            "area_affected_ha": (affected * area).round(8),
        }
        notes.assume(~measured & (above * area > 0), "one value of project_n_kg holds for the whole area")
    return columns, notes.items
