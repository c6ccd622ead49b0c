"""The areas and the plume on a plane that is fit for a map."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from nicheload.analysis.screening.affected import affected_parts
from nicheload.engine.arrays import Floats
from nicheload.extras import require
from nicheload.io.geo import crs as systems
from nicheload.io.geo.outlines import mended, reprojected, single_parts
from nicheload.io.vector.write import GEOMETRY
from nicheload.pipeline.projects.plume import GroupPlume
from nicheload.report.permit.areas import Areas

_MARGIN = 0.16
_LEAST_SPAN_M = 300
# Of height to width.
_FLATTEST, _TALLEST = 0.55, 0.9


@dataclass
class Ground:
    # Per area a point on it, or NaN.
    anchors: Floats
    # Per area its outline; None for a table of points.
    shapes: Any = None
    affected: Any = ()
    # The plane's name. It has one only if it is in metres, with north up.
    system: str = ""
    # West, south, east, north.
    frame: tuple[float, ...] = ()
    plume: tuple[Floats, Floats, Floats] | None = None
    # The surface for which the plume holds. Empty if it is not scaled to any.
    surface: str = ""


def ground_of(areas: Areas) -> Ground | None:
    """None if no area has a place."""
    results, source = areas.results, areas.study.source
    shapes = None
    if source.geometry_type and GEOMETRY in results:
        shapes = mended(results[GEOMETRY].array)
        anchors = _anchors(shapes)
    else:
        anchors = results.reindex(columns=["x", "y"]).to_numpy(float, na_value=np.nan)
    if not np.isfinite(anchors).all(axis=1).any():
        return None
    ground = Ground(anchors, shapes, () if shapes is None else _affected(areas, shapes))
    if source.crs is None or systems.is_local(source.crs):
        ground.frame = _frame(ground, 0)
        return ground
    plane = _plane(source.crs, anchors)
    ground.system = systems.horizontal(plane).name
    ground.anchors = np.column_stack(systems.transformed(anchors[:, 0], anchors[:, 1], source.crs, plane))
    if not np.isfinite(ground.anchors).all(axis=1).any():
        return None
    if shapes is not None:
        ground.shapes = reprojected(shapes, source.crs, plane)
        ground.affected = reprojected(ground.affected, source.crs, plane) if len(ground.affected) else ()
    ground.frame = _frame(ground, _LEAST_SPAN_M)
    plume, ground.surface = areas.study.plume, _surface(areas)
    if ground.surface:
        plume = replace(plume, surface=ground.surface)
    if plume is not None:
        window = reprojected(np.array([require("shapely", "geo").box(*ground.frame)]), plane, source.crs)
        if cells := plume.around(window, margin=0):
            x, y = systems.transformed(cells[0], cells[1], source.crs, plane)
            ground.plume = x, y, cells[2]
    return ground


def _surface(areas: Areas) -> str:
    """The one that all areas share, else forest, which receives the most."""
    plume = areas.study.plume
    if not isinstance(plume, GroupPlume):
        return ""
    if not any(part.endswith("_dry_kg") for project in plume.group.projects for part in project.source.parts):
        return ""
    surfaces = set(areas.rows["surface"].replace("", "forest"))
    return surfaces.pop() if len(surfaces) == 1 else "forest"


def _anchors(shapes: Any) -> Floats:
    """A point in each shape's largest part."""
    shapely, anchors = require("shapely", "geo"), np.full((len(shapes), 2), np.nan)
    parts, owners = single_parts(shapes)
    largest = pd.Series(shapely.area(parts)).groupby(owners).idxmax().to_numpy(int)
    anchors[owners[largest]] = shapely.get_coordinates(shapely.point_on_surface(parts[largest]))
    return anchors


def _affected(areas: Areas, shapes: Any) -> Any:
    failing = (require("shapely", "geo").area(shapes) > 0) & areas.rows["nitrogen_fails"].to_numpy()
    if not failing.any() or "area_affected_ha" not in areas.results:
        return ()
    return np.asarray(affected_parts(areas.results[failing], areas.study.plume, areas.study.source.crs).geometry.array)


def _plane(crs: str, anchors: Floats) -> str:
    """The sites' own system if a scale bar is true in it, else their zone of UTM."""
    axes = {(axis.direction, axis.unit_conversion_factor) for axis in systems.horizontal(crs).axis_info}
    if systems.keeps_area(crs) and axes == {("east", 1), ("north", 1)}:
        return crs
    x, y = np.nanmedian(anchors, axis=0)[:, None]
    longitude, latitude = (
        float(np.nan_to_num(part[0], posinf=0)) for part in systems.transformed(x, y, crs, systems.DEGREES)
    )
    return f"EPSG:{(32601 if latitude >= 0 else 32701) + int((longitude + 180) % 360 // 6)}"


def _frame(ground: Ground, least: float) -> tuple[float, ...]:
    placed = ground.anchors[np.isfinite(ground.anchors).all(axis=1)]
    low, high = placed.min(axis=0), placed.max(axis=0)
    if ground.shapes is not None:
        low, high = require("shapely", "geo").total_bounds(ground.shapes).reshape(2, 2)
    width, height = np.maximum((high - low) + 2 * _MARGIN * (high - low).max(), least)
    width = max(width, height / _TALLEST) or 1
    half = np.array([width, max(height, width * _FLATTEST)]) / 2
    return (*((low + high) / 2 - half), *((low + high) / 2 + half))
