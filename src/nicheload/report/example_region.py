"""A made-up region of 9 by 6 km with a mountain, a river and a fen. Each map has a grid of its own."""

import gzip
import io
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nicheload.engine.arrays import Floats
from nicheload.extras import require
from nicheload.io.files.atomic import staged
from nicheload.io.geo.crs import DEGREES, transformed

FOLDER, REPORT = "region", "region-report.html"
_CRS, _WEST, _SOUTH, _WIDE, _HIGH = "EPSG:25832", 600_000, 5_730_000, 9000, 6000
_GAUSS_KRUEGER = "EPSG:31467"
_LEGENDS = {
    "land-cover.csv": """value,code,name,receptor
1,112,Village,no
2,211,Arable land,no
3,511,River,no
4,311,Broad-leaved forest,yes
5,312,Coniferous forest,yes
6,321,Natural grassland,yes
7,322,Heath,yes
8,411,Inland marsh,yes
""",
    "soils.csv": """value,name,soil_type,texture,parent_class,genesis
1,Floodplain loam,GG-AB,Ls3,basic,Al
2,Fen peat,HN,,,
3,Podzol from sand,PP,Ss,acidic,D
4,Luvisol from loess,LL,,intermediate,Lö
5,Acid brown earth,BB,,acidic,V
6,Mountain podzol,BB-PP,,acidic,V
""",
}


class _Landscape:
    """At points that lie so many km east and north of the region's corner."""

    def __init__(self, east: Floats, north: Floats) -> None:
        self.east, self.north = east, north
        self.patches = np.sin(2.1 * east + 1.3 * np.sin(1.7 * north)) * np.cos(2.3 * north + np.sin(1.1 * east))
        self.east_of_river = east - 5.6 - 0.45 * np.sin(1.3 * north) + 0.12 * north
        self.to_river = np.abs(self.east_of_river)
        self.to_fen = np.hypot(east - 7.6, 1.3 * (north - 1.4)) + 0.12 * self.patches
        self.altitude = 90 + 960 * np.exp(-((np.hypot(east - 1.6, north - 3.7) / 1.7 + 0.06 * self.patches) ** 2))

    def land_cover(self) -> Any:
        is_sandy = self.soil() == 3
        places = [
            (self.to_river < 0.07, 3),
            (self.to_river < 0.5, 4),
            (self.to_fen < 0.55, 8),
            (self.to_fen < 0.95, 4),
            (np.hypot(self.east - 4.2, self.north - 0.9) < 0.35, 1),
            (self.altitude > 700, 5),
            (self.altitude > 170, 4),
            (is_sandy & (self.patches > 0.45), 7),
            (is_sandy & (self.patches > -0.45), 5),
            (self.patches > 0.55, 6),
            (self.patches < -0.35, 4),
        ]
        return _first_of(places, 2)

    def soil(self) -> Any:
        places = [
            (self.to_river < 0.55, 1),
            (self.to_fen < 1.05, 2),
            ((self.east_of_river > 0) & (self.north + 0.4 * self.patches > 2.8), 3),
            (self.altitude > 700, 6),
            (self.altitude > 260, 5),
        ]
        return _first_of(places, 4)

    def tenths_of_degrees(self) -> Floats:
        return 98 - 0.06 * self.altitude

    def precipitation(self) -> Floats:
        return 620 + 0.8 * self.altitude - 6 * self.east

    def nitrogen(self) -> Floats:
        """Highest around a farm in the south-east."""
        return 10 + 0.006 * self.altitude + 13 * np.exp(-((np.hypot(self.east - 6.8, self.north - 0.6) / 2.6) ** 2))


def _first_of(places: list[tuple[Any, int]], elsewhere: int) -> Any:
    return np.select([where for where, _ in places], [value for _, value in places], elsewhere)


class _Map(NamedTuple):
    header: str
    crs: str
    cell: float
    dtype: str
    values: Callable[[_Landscape], Any]


_MAPS = {
    "land-cover.tif": _Map("land_use", _CRS, 100, "uint8", _Landscape.land_cover),
    "soils.tif": _Map("soil", "EPSG:3035", 125, "uint8", _Landscape.soil),
    "altitude.tif": _Map("altitude_m", _CRS, 200, "int16", lambda landscape: landscape.altitude),
    "temperature.asc.gz": _Map("temperature_c [0.1 °C]", _GAUSS_KRUEGER, 500, "int16", _Landscape.tenths_of_degrees),
    "precipitation.tif": _Map("precipitation_mm", _GAUSS_KRUEGER, 500, "int16", _Landscape.precipitation),
    "nitrogen.tif": _Map("n_dep_kg", DEGREES, 0.01, "float32", _Landscape.nitrogen),
}


def write_region(folder: Path) -> list[str]:
    """The words of a command line that name its maps; none without the geo extra. A file that exists is kept."""
    if not all(map(find_spec, ("pyproj", "rasterio"))):
        return []
    folder.mkdir(exist_ok=True)
    writers: dict[str, Callable[[Path], Any]] = {name: partial(_write_map, drawn) for name, drawn in _MAPS.items()}
    writers |= {name: partial(Path.write_bytes, data=text.encode()) for name, text in _LEGENDS.items()}
    for name, write in writers.items():
        if not (folder / name).exists():
            with staged(folder / name) as staging:
                write(staging)
    words = []
    for name, drawn in _MAPS.items():
        system = f"#crs={drawn.crs}" if name.endswith(".gz") else ""
        words += ["--raster", f"{drawn.header}={folder / name}{system}"]
        if Path(name).with_suffix(".csv").name in _LEGENDS:
            words += ["--legend", f"{drawn.header}={(folder / name).with_suffix('.csv')}"]
    return [*words, "--fill", "s_dep_kg=3", "--estimate"]


def _write_map(drawn: _Map, path: Path) -> None:
    rasterio, cell = require("rasterio", "geo"), drawn.cell
    corners = _WEST + np.array([0.0, 0, _WIDE, _WIDE]), _SOUTH + np.array([0.0, _HIGH, 0, _HIGH])
    x, y = (np.asarray(axis) / cell for axis in transformed(*corners, _CRS, drawn.crs))
    left, right, bottom, top = np.floor(x.min()), np.ceil(x.max()), np.floor(y.min()), np.ceil(y.max())
    centres = np.meshgrid((np.arange(left, right) + 0.5) * cell, (np.arange(top, bottom, -1) - 0.5) * cell)
    east, north = transformed(centres[0], centres[1], drawn.crs, _CRS)
    values = drawn.values(_Landscape((east - _WEST) / 1000, (north - _SOUTH) / 1000)).astype(drawn.dtype)
    height, width = values.shape
    if path.suffix == ".gz":
        # Like the grids of the Deutscher Wetterdienst, it states no reference system.
        head = f"ncols {width}\nnrows {height}\nxllcorner {left * cell}\nyllcorner {bottom * cell}\ncellsize {cell}"
        text = io.BytesIO()
        np.savetxt(text, values, "%d", header=f"{head}\nNODATA_value -999", comments="")
        path.write_bytes(gzip.compress(text.getvalue(), mtime=0))
        return
    to_map = rasterio.Affine(cell, 0, left * cell, 0, -cell, top * cell)
    with rasterio.open(path, "w", "GTiff", width, height, 1, drawn.crs, to_map, drawn.dtype) as raster:
        raster.write(values, 1)
