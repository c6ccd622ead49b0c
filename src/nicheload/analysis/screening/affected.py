"""The parts of habitats that fail the permit test for nitrogen, as polygons."""

from typing import Any

import numpy as np
import pandas as pd

from nicheload.errors import warn
from nicheload.extras import require
from nicheload.io.columns.table import GEOMETRY
from nicheload.io.geo.outlines import mended
from nicheload.io.raster.plume import Plume, multipolygons
from nicheload.pipeline.projects.plume import GroupPlume

_SHOWN = ("site_id", "year", "scenario", "natura2000", "screening", "project_n_kg", "area_affected_ha")


def affected_parts(results: pd.DataFrame, plume: Plume | GroupPlume | None, crs: str | None) -> Any:
    """A GeoDataFrame with a multipolygon for each affected row of `screen`, under that row's index.

    `plume` and `crs` are the study's `plume` and `source.crs`. A row with one project load is affected as a whole.
    """
    rows = results[(results["screening"] == "needs_assessment").to_numpy()]
    shapes = multipolygons(mended(rows[GEOMETRY].array))
    flat = ~pd.isna(shapes)
    if not flat.all():
        warn("sites that need assessment but are no polygons are not on the map of affected parts")
    rows, shapes = rows[flat], shapes[flat]
    if plume is not None and len(rows):
        partly = (rows["project_mean_n_kg"].notna() & (rows["area_affected_ha"] != rows["area_ha"].round(8))).to_numpy()
        passing = (rows["project_n_kg"] + rows["headroom_kg"]).fillna(0).to_numpy(float)
        if isinstance(plume, GroupPlume):
            surfaces = rows["surface"].to_numpy()[partly] if "surface" in rows else None
            shapes[partly] = plume.parts_above(shapes[partly], passing[partly], surfaces)
        else:
            shapes[partly] = plume.parts_above(shapes[partly], passing[partly])
    table = pd.DataFrame({name: rows[name] for name in _SHOWN if name in rows})
    return require("geopandas", "geo").GeoDataFrame(table, geometry=np.asarray(shapes), crs=crs)
