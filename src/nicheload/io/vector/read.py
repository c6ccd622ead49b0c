"""Read maps: GeoPackage, Shapefile, GeoJSON and GML, also from a zip file."""

import re
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nicheload.aliases import moved_names
from nicheload.errors import Message, NicheloadError, unknown, warn
from nicheload.extras import require
from nicheload.io.columns.column_units import column_unit
from nicheload.io.columns.headers import Vocabulary
from nicheload.io.columns.table import POINT, File, Source
from nicheload.io.files import guards
from nicheload.io.formats import format_of
from nicheload.io.geo.areas import polygon_hectares
from nicheload.io.geo.crs import chosen_crs, is_local, refuse_local
from nicheload.io.phrases import column_place
from nicheload.io.vector import gml, odd_paths, qgis, shapefile_text, zipped
from nicheload.io.vector.area_column import unit_by_polygons
from nicheload.io.vector.free_names import free_name
from nicheload.io.vector.shapefile_names import full_names
from nicheload.io.vector.write import GEOMETRY

_LINKED_CRS = re.compile(rb'"crs"\s*:\s*\{[^}]*"(href|url)"\s*:', re.IGNORECASE)
_NULLABLE = {"int16": "Int64", "int32": "Int64", "int64": "Int64", "bool": "boolean", "object": "str"}
_SCAN_ROWS = 65_536
__getattr__ = moved_names(__name__)


@dataclass(frozen=True)
class _Layer:
    name: str
    headers: list[str]
    features: Callable[[int], Iterator[Any]]
    rows: int
    crs: str | None
    # None for a table without geometry.
    kind: str | None


@dataclass(frozen=True)
class _MapFile:
    # What messages call it. An unpacked map goes by the name of its zip file.
    name: str
    path: Path
    layer: str | None
    encoding: str | None = None
    # Whether `layer` has picked this map from a zip file, and so need not be a layer in it.
    picked: bool = False


@contextmanager
def _gdal(name: str, path: Path) -> Iterator[Any]:
    require("geopandas", "geo")
    pyogrio = require("pyogrio", "geo")
    try:
        yield pyogrio
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, pyogrio.errors.CRSError) as error:
        cause = str(error).partition("\n")[0].replace(str(path), Path(name).name)
        raise NicheloadError("{0}: {1}", Path(name).name, cause) from None
    except UnicodeDecodeError:
        raise NicheloadError("{0}: holds text that is not UTF-8; save it as UTF-8", name) from None
    except require("shapely", "geo").errors.GEOSException as error:
        raise NicheloadError("{0}: holds a broken geometry ({1})", Path(name).name, str(error).strip()) from None


def read_map(file: File, vocabulary: Vocabulary, crs: str | None) -> Source:
    path = Path(file.path)

    def read(readable: Path) -> Source:
        return _map_source(_MapFile(str(path), readable, file.sheet, file.encoding), vocabulary, crs, file.columns)

    if odd_paths.is_odd(path):
        return _with_folder(lambda folder: read(odd_paths.plain_copy(path, folder)))
    return read(path)


def read_zipped_map(file: File, vocabulary: Vocabulary, crs: str | None) -> Source:
    path = Path(file.path)

    def read(folder: Path) -> Source:
        with guards.open_archive(path) as archive:
            packed, layer = zipped.chosen_map(path, zipped.packed_maps(archive), file.sheet)
            unpacked = zipped.unpack(archive, packed, folder)
        map_file = _MapFile(str(path), unpacked, layer, file.encoding, picked=packed.is_called(layer or ""))
        return _map_source(map_file, vocabulary, crs, file.columns)

    return _with_folder(read)


def _with_folder(read: Callable[[Path], Source]) -> Source:
    """Features are read later, so the temporary folder stays for as long as they can be asked for."""
    folder = Path(tempfile.mkdtemp(prefix="nicheload-"))
    try:
        source = read(folder)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    weakref.finalize(source.chunks, shutil.rmtree, folder, ignore_errors=True)
    return source


def vector_source(
    path: Path, layer: str | None, vocabulary: Vocabulary, crs: str | None, renames: Mapping[str, str] | None = None
) -> Source:
    """`renames` maps the user's headers to ours."""
    return read_map(File(path, layer, renames or {}), vocabulary, crs)


def _map_source(file: _MapFile, vocabulary: Vocabulary, crs: str | None, renames: Mapping[str, str]) -> Source:
    renames = {key.strip().casefold(): name for key, name in renames.items()}
    if file.path.suffix.lower() == ".gml":
        layer, facts = _gml_layer(file, crs)
    else:
        _check_content(file)
        layer, facts = _stored_layer(file, vocabulary, crs, renames)
    source = _source(layer, vocabulary, renames)
    source.facts |= {"format": format_of(file.path).driver, **facts}
    return source


def _check_content(file: _MapFile) -> None:
    """GDAL goes by content, and some of its formats point at other files or hosts."""
    file_format = format_of(file.path)
    with file.path.open("rb") as stream:
        if not stream.read(64).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(file_format.signature):
            raise NicheloadError("{0}: is not a {1} file", file.name, file_format.driver)
    if file.path.suffix.lower() == ".geojson" and _LINKED_CRS.search(file.path.read_bytes()):
        raise NicheloadError("{0}: its reference system points to another file; save it with an EPSG code", file.name)


def _stored_layer(
    file: _MapFile, vocabulary: Vocabulary, crs: str | None, renames: Mapping[str, str]
) -> tuple[_Layer, dict[str, str]]:
    """A layer that is read from its file piece by piece, and the facts about it."""
    name, path, suffix = file.name, file.path, file.path.suffix.lower()
    encoding = shapefile_text.encoding_of(name, path, file.encoding) if suffix == ".shp" else None
    with _gdal(name, path) as pyogrio:
        layer = _chosen_layer(file, pyogrio.list_layers(path))
        # A Shapefile has one layer.
        where = {"encoding": shapefile_text.BYTES_AS_TEXT} if encoding else {"layer": layer}
        info = pyogrio.read_info(path, force_total_bounds=True, **where)
        # A Shapefile counts its deleted records too, so only the ids tell which features there are.
        ids = pyogrio.raw.read(path, columns=[], read_geometry=False, return_fids=True, **where)[1]
    fields = dict(zip(info["fields"], info["dtypes"], strict=True))
    facts = {"layer": layer}
    if encoding:
        headers = full_names(name, [shapefile_text.decoded(field, encoding) for field in fields], vocabulary, renames)
        key, facts["encoding"] = None, encoding
    else:
        headers = list(fields)
        key = _key_header(info["fid_column"], ids, headers, vocabulary, renames)
    if key:
        headers, facts["primary key"] = [key, *headers], key

    def features(size: int) -> Iterator[Any]:
        # GeoJSON has no index, so reading it in pieces would parse it again for each.
        step = max(len(ids) if suffix == ".geojson" else size, 1)
        for start in range(0, max(len(ids), 1), step):
            by_id = suffix == ".shp" and len(ids) > 0
            rows = {"fids": ids[start : start + step]} if by_id else {"skip_features": start, "max_features": step}
            with _gdal(name, path) as pyogrio:
                block = _read_features(pyogrio, path, info, **where, **rows)
            for column, kind in zip(_attributes(block).columns, fields.values(), strict=False):
                if kind in _NULLABLE:
                    block[column] = block[column].astype(_NULLABLE[kind])
                if encoding and kind == "object":
                    block[column] = _decoded(block[column], encoding)
            if key:
                block.insert(0, key, block.index.astype("Int64"))
            yield from _pieces(block, size)

    kind = info["geometry_type"]
    system = chosen_crs(name, info["crs"], crs, info["total_bounds"]) if kind else None
    return _Layer(name, headers, features, len(ids), system, kind), facts


def _read_features(pyogrio: Any, path: Path, info: dict[str, Any], **options: Any) -> Any:
    block = pyogrio.read_dataframe(path, fid_as_index=True, **options)
    fields = list(info["fields"])
    if GEOMETRY in fields and info["geometry_type"]:
        # pyogrio has put the shapes in the place of the attribute with that name.
        own = pyogrio.read_dataframe(path, columns=[GEOMETRY], read_geometry=False, **options)[GEOMETRY]
        block.insert(fields.index(GEOMETRY), free_name(GEOMETRY, fields), own.array)
    return block


def _decoded(cells: pd.Series, encoding: str) -> pd.Series:
    texts = {text: shapefile_text.decoded(text, encoding) for text in cells.dropna().unique()}
    return cells.map(texts).astype("str")


def _gml_layer(file: _MapFile, crs: str | None) -> tuple[_Layer, dict[str, str]]:
    """GML has no index, so it is read whole."""
    with gml.cleaned_copy(file.name, file.path) as copy, _gdal(file.name, copy) as pyogrio:
        layer = _chosen_layer(file, pyogrio.list_layers(copy))
        info = pyogrio.read_info(copy, layer=layer)
        frame = gml.plain_columns(_read_features(pyogrio, copy, info, layer=layer), layer)
    kind = info["geometry_type"]
    system = chosen_crs(file.name, info["crs"], crs, frame.total_bounds) if kind else None
    headers = list(_attributes(frame).columns)
    return _Layer(file.name, headers, lambda size: _pieces(frame, size), len(frame), system, kind), {"layer": layer}


def _chosen_layer(file: _MapFile, listed: Any) -> str:
    kinds = {name: kind for name, kind in listed if name != qgis.STYLE_LAYER}
    wanted = None if file.picked and file.layer not in kinds else file.layer
    if not kinds and wanted is None:
        raise NicheloadError("{0}: holds no layer", file.name)
    if wanted is not None and wanted not in kinds:
        raise NicheloadError("{0}: {1}", file.name, unknown("layer", wanted, kinds))
    layer = wanted or next((name for name, kind in kinds.items() if kind), next(iter(kinds)))
    if wanted is None and len(kinds) > 1:
        others = ", ".join(name for name in kinds if name != layer)
        warn("{0}: the layer {1} is read and not {2}; --sheet picks another", file.name, layer, others)
    return layer


def _key_header(
    column: str, ids: Any, headers: list[str], vocabulary: Vocabulary, renames: Mapping[str, str]
) -> str | None:
    """The header for the features' primary key, unless it is a column already or merely counts them."""
    key = column or "id"
    # GDAL counts from 1 in a key column, and from 0 without one.
    first_id = 1 if column else 0
    counts = np.array_equal(ids, np.arange(len(ids)) + first_id)
    if key in headers or (counts and column.casefold().rstrip("_") in ("", "fid") and key.casefold() not in renames):
        return None
    meaning, *others = (vocabulary.lookup(renames.get(name.casefold(), name)) for name in (key, *headers))
    taken = meaning and any(other and other[0] == meaning[0] for other in others)
    return f"feature_{key}" if taken and key.casefold() not in renames else key


def _pieces(frame: Any, size: int) -> Iterator[Any]:
    return (frame.iloc[start : start + size] for start in range(0, max(len(frame), 1), size))


def geo_frame_source(name: str, frame: Any, vocabulary: Vocabulary, crs: str | None) -> Source:
    if frame.index.name and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    headers = [str(header) for header in frame.columns if header != frame.active_geometry_name]
    system = chosen_crs(name, frame.crs, crs, frame.total_bounds)
    layer = _Layer(name, headers, lambda size: _pieces(frame, size), len(frame), system, "Unknown")
    return _source(layer, vocabulary, {})


def _attributes(block: Any) -> pd.DataFrame:
    shapes = getattr(block, "active_geometry_name", None)
    return block.drop(columns=shapes) if shapes else block


def _has_polygons(layer: _Layer) -> bool:
    if layer.kind is None or "Point" in layer.kind or "Line" in layer.kind:
        return False
    return "Polygon" in layer.kind or any(
        block.geometry.geom_type.str.contains("Polygon").any() for block in layer.features(_SCAN_ROWS)
    )


def _area_column(layer: _Layer, vocabulary: Vocabulary, renames: Mapping[str, str]) -> tuple[int, str] | None:
    """The position of the map's own areas, and the unit that their header states."""
    found = []
    for position, header in enumerate(layer.headers):
        meaning = vocabulary.lookup(renames.get(header.casefold(), header))
        if meaning and meaning[0] == "area_ha":
            exact = header.casefold() == "area_ha"
            unit = meaning[1] or ("ha" if exact else "")
            if header.casefold() in renames and not exact:
                place = column_place(layer.name, header)
                unit = column_unit(place, header, meaning[1], "", vocabulary.variables["area_ha"], mapped=True)
            found.append((header.casefold() not in renames, not exact, position, unit))
    # A mapped column comes first, then one named area_ha, then the leftmost.
    return min(found)[2:] if found else None


def _source(layer: _Layer, vocabulary: Vocabulary, renames: Mapping[str, str]) -> Source:
    crs = layer.crs or ""
    headers = list(layer.headers)
    if layer.kind:
        headers = [free_name(header, headers) if header == GEOMETRY else header for header in headers]
        headers.append(GEOMETRY)
    units: list[str] = []
    area_at, scale = None, 1.0
    if "area_ha" in vocabulary.variables and layer.rows and _has_polygons(layer):
        own = _area_column(layer, vocabulary, renames)
        if own is None:
            refuse_local(layer.name, crs, Message("measuring its polygons"))
            area_at = len(headers)
            # If --column renames the map's own area_ha, the measured areas need another header.
            headers.append("area [ha]" if "area_ha" in renames else "area_ha")
        elif not is_local(crs):
            area_at, stated = own
            pairs = [
                (_attributes(block).iloc[:, area_at], polygon_hectares(block.geometry, crs))
                for block in layer.features(_SCAN_ROWS)
            ]
            cells, measured = pd.concat([pair[0] for pair in pairs]), np.concatenate([pair[1] for pair in pairs])
            unit, scale = unit_by_polygons(layer.name, headers[area_at], stated, cells, measured)
            if unit != stated:
                units = [unit if at == area_at else "" for at in range(len(headers))]
            # The polygons are measured again only if the column has empty cells to fill.
            if not cells.isna().any():
                area_at = None

    def chunks(size: int) -> Iterator[pd.DataFrame]:
        start = 1
        for block in layer.features(size):
            columns: dict[Any, Any] = {i: column.array for i, (_, column) in enumerate(_attributes(block).items())}
            if layer.kind is not None:
                shapes = block.geometry.set_crs(crs, allow_override=True)
                inside = shapes.representative_point()
                columns[len(layer.headers)] = shapes.array
                if area_at is not None:
                    columns[area_at] = _filled(columns.get(area_at), polygon_hectares(shapes, crs) / scale)
                columns[POINT[0]], columns[POINT[1]] = inside.x.to_numpy(), inside.y.to_numpy()
            yield pd.DataFrame(columns, index=pd.RangeIndex(start, start + len(block)))
            start += len(block)

    return Source(layer.name, headers, chunks, units, rows=layer.rows, crs=layer.crs, geometry_type=layer.kind)


def _filled(own: Any, measured: Any) -> Any:
    if own is None:
        return measured
    cells = own.to_numpy(float, na_value=np.nan) if own.dtype.kind in "fiu" else own.to_numpy(object)
    return np.where(pd.isna(cells), measured, cells)
