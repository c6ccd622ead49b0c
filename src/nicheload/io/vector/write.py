"""Write results as a GeoPackage, Shapefile or GeoJSON, and read them back before they count as written."""

import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nicheload.aliases import moved_names
from nicheload.engine.variables import VARIABLES
from nicheload.errors import Message, NicheloadError, joined, warn
from nicheload.extras import require
from nicheload.io.columns.table import GEOMETRY as GEOMETRY
from nicheload.io.columns.table import Source
from nicheload.io.files.atomic import cut_short, failed_write
from nicheload.io.formats import format_of
from nicheload.io.geo.crs import DEGREES, chosen_crs, horizontal, is_local
from nicheload.io.vector import qgis
from nicheload.io.vector.free_names import distinct_names, free_name, layer_name
from nicheload.io.vector.odd_paths import plain_target
from nicheload.io.vector.shapefile_names import short_names

__getattr__ = moved_names(__name__)

_SHAPEFILE_TEXT = 254
_READ_BACK_ROWS = 200_000


def write_map(chunks: Iterable[pd.DataFrame], path: Path, source: Source | None) -> None:
    with plain_target(path) as target:
        _write_map(chunks, target, source)


def _write_map(chunks: Iterable[pd.DataFrame], path: Path, source: Source | None) -> None:
    geopandas, suffix = require("geopandas", "geo"), path.suffix.lower()
    tables = _features(geopandas, chunks, path, source)
    if suffix == ".gpkg":
        _write_geopackage(tables, path, _layer_type(source))
        return
    # Only a GeoPackage grows cheaply; the other two are written once.
    table = pd.concat(tables, ignore_index=True)
    numbers = _result_numbers(table)
    if suffix == ".shp":
        short = short_names(table.columns)
        table = _with_short_texts(table).rename(columns=short)
        numbers = [short[name] for name in numbers]
    else:
        table = _with_named_crs(table, path.name)
    with _gdal(path) as pyogrio:
        pyogrio.write_dataframe(table, path, driver=format_of(path).driver)
    if not path.exists():
        # GDAL spells the extension of a Shapefile in lower case.
        path.with_suffix(suffix).rename(path)
    _verify(path, None, numbers, _tally(table, numbers))
    if suffix == ".shp":
        warn("{0}: a Shapefile cuts names to 10 and texts to 254 characters; a .gpkg keeps them whole", path.name)


@contextmanager
def _gdal(path: Path) -> Iterator[Any]:
    pyogrio = require("pyogrio", "geo")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", category=RuntimeWarning)
            yield pyogrio
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, pyogrio.errors.CRSError) as error:
        raise failed_write(path, str(error).partition("\n")[0].replace(str(path), path.name)[:200]) from None


def _features(geopandas: Any, chunks: Iterable[pd.DataFrame], path: Path, source: Source | None) -> Iterator[Any]:
    for count, chunk in enumerate(chunks):
        shapes = _shapes(geopandas, chunk, path, source)
        has_shapes = _has_shapes(chunk, source)
        table = chunk.drop(columns=GEOMETRY) if has_shapes else chunk
        names = list(map(str, table.columns))
        distinct = distinct_names(names, GEOMETRY)
        if not count and distinct != names:
            pairs = zip(names, distinct, strict=True)
            renamed = joined(", ", [Message("'{0}' as {1}", old, new) for old, new in pairs if old != new])
            warn("{0}: some column names are taken in a map, whatever their case; written {1}", path.name, renamed)
        table = table.set_axis(distinct, axis=1).reset_index(drop=True)
        table = table.astype({n: "str" for n, k in table.dtypes.items() if isinstance(k, pd.CategoricalDtype)})
        yield geopandas.GeoDataFrame(table, geometry=shapes)


def _has_shapes(chunk: pd.DataFrame, source: Source | None) -> bool:
    """A table's own column `geometry` is text, and is written like any other."""
    if GEOMETRY not in chunk.columns:
        return False
    return bool(source and source.geometry_type) or chunk[GEOMETRY].dtype.name == "geometry"


def _write_geopackage(tables: Iterable[Any], path: Path, layer_type: str) -> None:
    written: Counter[str] = Counter()
    columns: list[str] = []
    numbers: list[str] = []
    layer, shapes = layer_name(path.stem), qgis.GEOMETRY_COLUMN
    for count, table in enumerate(tables):
        if not count:
            columns, numbers = list(table.columns), _result_numbers(table)
            shapes = free_name(shapes, columns)
        written += _tally(table, numbers)
        with _gdal(path) as pyogrio:
            pyogrio.write_dataframe(
                table,
                path,
                layer=layer,
                driver="GPKG",
                append=count > 0,
                geometry_type=layer_type,
                promote_to_multi=False,
                # Older QGIS warns of any later version.
                dataset_options={"VERSION": "1.3"},
                layer_options={"GEOMETRY_NAME": shapes, "FID": free_name("fid", columns)},
            )
    style = qgis.style_table(layer, columns, layer_type, shapes)
    if style is not None:
        with _gdal(path) as pyogrio:
            pyogrio.write_dataframe(style, path, layer=qgis.STYLE_LAYER, driver="GPKG")
            if len(pyogrio.read_dataframe(path, layer=qgis.STYLE_LAYER)) != len(style):
                raise cut_short()
    _verify(path, layer, numbers, written)


def _result_numbers(table: Any) -> list[str]:
    return [name for name, kind in table.dtypes.items() if name in VARIABLES and kind.kind in "fiu"]


def _tally(table: Any, numbers: list[str]) -> Counter[str]:
    """Count features, vertices and filled result cells. The written file must give the same counts."""
    cells = np.isfinite(pd.DataFrame(table).reindex(columns=numbers).to_numpy(float, na_value=np.nan)).sum()
    return Counter(features=len(table), vertices=int(table.geometry.count_coordinates().sum()), cells=int(cells))


def _verify(path: Path, layer: str | None, numbers: list[str], written: Counter[str]) -> None:
    found: Counter[str] = Counter()
    step = _READ_BACK_ROWS if layer else written["features"] + 1
    with _gdal(path) as pyogrio:
        for start in range(0, written["features"], step):
            table = pyogrio.read_dataframe(path, layer=layer, skip_features=start, max_features=step)
            if getattr(table, "crs", None) is None:
                raise cut_short()
            found += _tally(table, numbers)
    parts = [path.with_suffix(part) for part in (".shx", ".dbf", ".cpg")] if path.suffix.lower() == ".shp" else []
    if found != written or not all(part.exists() and part.stat().st_size for part in parts):
        raise cut_short()


def _with_named_crs(table: Any, name: str) -> Any:
    """GeoJSON names a CRS by its code, and a file that names none is read as degrees."""
    system = horizontal(table.crs)
    code = system.to_authority()
    if code:
        return table.set_crs(":".join(code), allow_override=True)
    if is_local(system):
        warn("{0}: GeoJSON cannot name a local CRS, so it states none; a .gpkg keeps it", name)
        return table
    warn("{0}: GeoJSON cannot name the CRS {1}, so it is in WGS 84; a .gpkg keeps the CRS", name, system.name)
    return table.to_crs(DEGREES)


def _layer_type(source: Source | None) -> str:
    if source is None or source.geometry_type is None:
        return "Point"
    # A Shapefile or GML file of polygons may hold multipolygons too.
    if source.facts.get("format") in ("ESRI Shapefile", "GML") and source.geometry_type != "Point":
        return "Unknown"
    return source.geometry_type


def _shapes(geopandas: Any, chunk: pd.DataFrame, path: Path, source: Source | None) -> Any:
    if source and source.geometry_type and GEOMETRY in chunk.columns:
        return geopandas.GeoSeries(chunk[GEOMETRY].array, crs=source.crs)
    if not {"x", "y"} <= set(chunk.columns):
        raise NicheloadError("{0}: a map needs a map as input, or columns x and y; or write a table", path.name)
    points = geopandas.GeoSeries.from_xy(chunk["x"].to_numpy(), chunk["y"].to_numpy())
    points[np.isnan(chunk["x"].to_numpy() + chunk["y"].to_numpy())] = None
    name, crs = (source.name, source.crs) if source else (path.name, None)
    return points.set_crs(chosen_crs(name, None, crs, points.total_bounds))


def _with_short_texts(table: Any) -> Any:
    for name in table.select_dtypes("str"):
        table[name] = table[name].map(_shortened, na_action="ignore").astype("str")
    return table


def _shortened(text: str) -> str:
    raw = text.encode()
    return text if len(raw) <= _SHAPEFILE_TEXT else raw[: _SHAPEFILE_TEXT - 4].decode(errors="ignore") + " ..."
