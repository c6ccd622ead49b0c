"""A made-up permit case: six habitats downwind of a planned poultry house."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Floats
from nicheload.extras import require
from nicheload.io.dmna.writer import write_dmna
from nicheload.io.files.atomic import staged

TITLE = "Neubau eines Hähnchenstalls (erfundenes Beispiel)"
REPORT = "permit-report.html"
RUN = "permit-run"
_CRS, _SOURCE = "EPSG:25832", (560_000, 5_850_000)
_CELL_M, _CELLS = 10, 300
# The nested grids of the model run: the size of a cell in metres, and the cells along a side.
_GRIDS = ((16, 80), (32, 70), (64, 60))
_UTM_ZONE = 32_000_000
# The kg of ammonia that deposit for each kg of nitrogen in the plume's picture.
_AMMONIA = {"dry": 0.62, "wet": 0.14}
# With the centre in metres east and north of the source, and the half axes.
_HABITATS = pd.DataFrame(
    [
        ("F1", "7140", "HN", 16.0, 560, 290, 150, 85),
        ("F2", "4030", "PP", 15.0, 330, -260, 130, 90),
        ("F3", "9110", "pBB", 21.0, 1060, 130, 190, 140),
        ("F4", "6510", "GG", 14.0, -190, 170, 110, 80),
        ("F5", "9190", "BB-PP", 20.0, 120, 590, 170, 75),
        ("F6", "9160", "SS", 19.0, 600, -30, 95, 70),
    ],
    columns=["Standort", "LRT", "Bodentyp", "Vorbelastung", "east", "north", "long", "wide"],
).assign(Temperatur=9.0, Niederschlag=760)
_SHAPE = ["east", "north", "long", "wide"]


def _added_kg(east: Floats, north: Floats) -> Floats:
    """Falls off with distance, most slowly to the east-north-east. No dispersion model."""
    reach = 105 * np.exp(0.55 * np.cos(np.arctan2(north, east) - 0.4))
    return np.round(4 / (1 + (np.hypot(east, north) / reach) ** 2.2), 5)


def _outline(number: int) -> tuple[Floats, Floats]:
    east, north, long, wide = _HABITATS.loc[number, _SHAPE]
    angle = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    radius = 1 + 0.13 * np.sin(3 * angle + number) + 0.07 * np.cos(5 * angle + 2 * number)
    return east + long * radius * np.cos(angle), north + wide * radius * np.sin(angle)


def write_case(folder: Path) -> tuple[Path, dict[str, Path]]:
    """The sites and their rasters: maps with the geo extra, else a table. A file that exists is kept."""
    table, habitats, plume = (folder / f"permit-{name}" for name in ("habitats.csv", "habitats.gpkg", "plume.tif"))
    mapped = all(map(find_spec, ("exactextract", "geopandas", "pyogrio", "rasterio")))
    for path, write in ((table, _write_table), *[(habitats, _write_map), (plume, _write_plume)] * mapped):
        if not path.exists():
            with staged(path) as staging:
                write(staging)
    return (habitats, {"project_n_kg": plume}) if mapped else (table, {})


def write_run(folder: Path) -> Path:
    """A plume of the same shape as a dispersion model writes it, in kg of ammonia. A file that exists is kept."""
    run = folder / RUN
    run.mkdir(exist_ok=True)
    for number, (cell, cells) in enumerate(_GRIDS, 1):
        half = cell * cells / 2
        centres = (np.arange(cells) + 0.5) * cell - half
        east, north = np.meshgrid(centres, -centres)
        # Fewer of the model's particles reach a distant cell.
        error = 0.01 + np.hypot(east, north) / 20_000
        place = _SOURCE[0] - half, _SOURCE[1] - half, cell
        for kind, share in _AMMONIA.items():
            for letter, values, content in (("z", share * _added_kg(east, north), kind), ("s", error, "uncertainty")):
                path = run / f"nh3-{kind}{letter}{number:02}.dmna"
                if not path.exists():
                    with staged(path) as staging:
                        write_dmna(staging, values, *place, "NH3", content, _UTM_ZONE + _SOURCE[0], _SOURCE[1], TITLE)
    return run


def _write_table(path: Path) -> None:
    highest = [_added_kg(*_outline(number)).max().round(2) for number in _HABITATS.index]
    hectares = (np.pi * _HABITATS["long"] * _HABITATS["wide"] / 1e4).round(1)
    _HABITATS.drop(columns=_SHAPE).assign(Fläche=hectares, Zusatzbelastung=highest).to_csv(path, index=False)


def _write_map(path: Path) -> None:
    rings = [np.column_stack(_outline(number)).round(1) + _SOURCE for number in _HABITATS.index]
    shapes = require("shapely", "geo").polygons(rings)
    frame = require("geopandas", "geo").GeoDataFrame(_HABITATS.drop(columns=_SHAPE), geometry=shapes, crs=_CRS)
    frame.to_file(path, layer="habitats", driver="GPKG")


def _write_plume(path: Path) -> None:
    rasterio, half = require("rasterio", "geo"), _CELL_M * _CELLS / 2
    centres = (np.arange(_CELLS) + 0.5) * _CELL_M - half
    corner = rasterio.Affine(_CELL_M, 0, _SOURCE[0] + 400 - half, 0, -_CELL_M, _SOURCE[1] + half)
    grid = {"width": _CELLS, "height": _CELLS, "count": 1, "crs": _CRS, "transform": corner}
    with rasterio.open(path, "w", driver="GTiff", dtype="float64", compress="deflate", **grid) as raster:
        raster.write(_added_kg(*np.meshgrid(centres + 400, -centres)), 1)
