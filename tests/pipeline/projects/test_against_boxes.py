"""Shapes on nested grids, against intersecting each shape with every cell's box."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from shapely import affinity

import nicheload
from tests.pipeline.projects.test_model_runs import N_SHARE, SOUTH, WEST, run

pytestmark = pytest.mark.filterwarnings("ignore::nicheload.errors.NicheloadWarning")
# Width of a cell, corner, rows and columns. The finest does not line up with the others.
GRIDS = [(15, 333, 291, 14, 16), (40, 200, 160, 12, 13), (100, 0, 0, 8, 9)]


def nested(folder):
    """The ground that each cell rules, and its nitrogen."""
    random, grounds, kgs, taken = np.random.default_rng(1), [], [], shapely.Polygon()
    for nest, (cell, west, south, rows, columns) in enumerate(GRIDS, 1):
        values = random.uniform(0, 0.7, (rows, columns)).round(4)
        values[3, 4] = np.nan
        run(folder, values, cell, WEST + west, SOUTH + south, nest=f"{nest:02}")
        rim = 0 if nest == len(GRIDS) else 2
        row, column = np.mgrid[rim : rows - rim, rim : columns - rim].reshape(2, -1)
        x, y = WEST + west + column * cell, SOUTH + south + (rows - 1 - row) * cell
        boxes = shapely.box(x, y, x + cell, y + cell)
        grounds.append(shapely.difference(boxes, taken))
        kgs.append(values[row, column] * N_SHARE)
        taken = shapely.union_all([taken, *boxes])
    grounds, kgs = np.concatenate(grounds), np.concatenate(kgs)
    return grounds[~np.isnan(kgs)], kgs[~np.isnan(kgs)]


def shapes():
    random, found = np.random.default_rng(2), []
    for x, y, radius in random.uniform([-50, -50, 5], [950, 850, 250], (15, 3)):
        disc = shapely.Point(x, y).buffer(radius, quad_segs=2)
        line = shapely.LineString(random.uniform(-50, 900, (3, 2)))
        found += [
            disc,
            disc - shapely.Point(x, y).buffer(radius / 2),
            disc | affinity.translate(disc, 2.1 * radius, 30),
            line,
            shapely.MultiLineString([line, affinity.translate(line, 31, 17)]),
            shapely.Point(x, y),
            shapely.MultiPoint(random.uniform(0, 800, (3, 2))),
        ]
    found += [shapely.box(-500, -500, 1500, 1500), shapely.box(5000, 0, 5100, 100), shapely.box(400, 345, 401, 346)]
    found = [affinity.translate(shape, WEST, SOUTH) for shape in found]
    return [None, shapely.Polygon(), *found, shapely.MultiPolygon(), shapely.Point(), shapely.LineString(), None]


def by_boxes(shape, grounds, kgs):
    """The highest cell, the mean, and the share above the cut-off."""
    if shape is None or shape.is_empty:
        return np.nan, np.nan, np.nan
    size = [shapely.get_num_coordinates, shapely.length, shapely.area][shapely.get_dimensions(shape)]
    sizes = size(shapely.intersection(grounds, shape))
    if not sizes.any():
        return np.nan, np.nan, np.nan
    return kgs[sizes > 0].max(), np.average(kgs, weights=sizes), sizes[kgs > 0.3].sum() / size(shape)


@pytest.mark.parametrize("crs", [25832, 4326, 31467])
def test_highest_cell_mean_and_affected_area(tmp_path, crs):
    grounds, kgs = nested(tmp_path)
    sites = gpd.GeoDataFrame(geometry=shapes(), crs=25832).assign(natura2000="7140", n_dep_kg=20, surface="as_given")
    highest, mean, share = np.transpose([by_boxes(shape, grounds, kgs) for shape in sites.geometry])
    moved = sites.set_geometry(sites.segmentize(50)).to_crs(crs)
    found = nicheload.screen(moved, rasters={"project_n_kg": tmp_path})
    assert found["project_n_kg"].to_numpy() == pytest.approx(highest, rel=1e-4, nan_ok=True)
    extended = (sites.geom_type != "Point").to_numpy()
    assert found["project_mean_n_kg"][extended].to_numpy() == pytest.approx(mean[extended], rel=1e-3, nan_ok=True)
    flat = (sites.area > 0).to_numpy()
    for column in ("area_above_cut_off_ha", "area_affected_ha"):
        shares = (found[column] / found["area_ha"]).to_numpy()
        assert shares[flat] == pytest.approx(share[flat], abs=1e-4, nan_ok=True)
