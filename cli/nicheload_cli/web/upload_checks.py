"""Lets only plain maps and rasters through. GDAL goes by content, and follows what a file says of other files."""

import json
import re
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

from nicheload.errors import NicheloadError
from nicheload.io.formats import format_of
from nicheload.io.raster.open import driver_of, opened

MAX_RASTER_CELLS = 10_000**2
# A reference system may name a grid or a definition by its path or URL.
_CRS_FILE = re.compile(
    rb"""(?:(?:grids|\+init|\+file|\+model)\s*=\s*"?|PROJ4_GRIDS"\s*,\s*")[^\s"]{0,300}[/\\]"""
    rb"""|PARAMETERFILE\s*[\[(]\s*"[^"]{0,300}"\s*,\s*"[^"]{0,300}[/\\]""",
    re.I,
)
_GEOPACKAGE_IDS = (b"GPKG", b"GP10", b"GP11")
# Views and other virtual tables run code of GDAL's when they are read.
_PLAIN_SQL = re.compile(
    r"""CREATE\s+(TABLE|(UNIQUE\s+)?INDEX|TRIGGER|VIRTUAL\s+TABLE\s+("[^"]*"|'[^']*'|\w+)\s+USING\s+rtree)\b""", re.I
)
_COMPUTED_COLUMN = 2
_EPSG_NAME = re.compile(r"EPSG:\d+|urn:ogc:def:crs:(EPSG:[\d.]*:\d+|OGC:[\d.]*:CRS84)", re.I)


def check_crs_text(path: Path, text: bytes) -> None:
    if _CRS_FILE.search(text):
        raise NicheloadError("{0}: its reference system points to another file; save it with an EPSG code", path)


def check_shapefile(path: Path) -> None:
    with path.open("rb") as stream:
        if stream.read(4) != format_of(path).signature:
            raise NicheloadError("{0}: is not a Shapefile", path)
    if path.with_suffix(".prj").exists():
        check_crs_text(path, path.with_suffix(".prj").read_bytes())


def check_geopackage(path: Path) -> None:
    with path.open("rb") as stream:
        head = stream.read(72)
    if not head.startswith(b"SQLite format 3\0") or head[68:] not in _GEOPACKAGE_IDS:
        raise NicheloadError("{0}: is not a GeoPackage", path)
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as file:
            for name, sql in file.execute("SELECT name, sql FROM sqlite_master WHERE sql NOT NULL").fetchall():
                kinds = "SELECT 1 FROM pragma_table_xinfo(?) WHERE hidden = ?"
                if not _PLAIN_SQL.match(str(sql)) or file.execute(kinds, (name, _COMPUTED_COLUMN)).fetchone():
                    raise NicheloadError(
                        "{0}: '{1}' is no plain table; export the layer to a new GeoPackage", path, name
                    )
            for system in file.execute("SELECT * FROM gpkg_spatial_ref_sys"):
                for part in system:
                    check_crs_text(path, part if isinstance(part, bytes) else str(part).encode())
    except sqlite3.Error:
        raise NicheloadError("{0}: is not a GeoPackage", path) from None


def rewrite_geojson(path: Path) -> None:
    """Leaves the features and the CRS, in a form that no other driver takes for its own."""

    def checked(members: dict[str, Any]) -> dict[str, Any]:
        for system in (value for key, value in members.items() if key.lower() == "crs" and isinstance(value, dict)):
            name = system.get("properties")
            name = name.get("name") if isinstance(name, dict) else None
            if system != {"type": "name", "properties": {"name": name}} or not _EPSG_NAME.fullmatch(str(name)):
                raise NicheloadError(
                    "{0}: its reference system points to another file; save it with an EPSG code", path
                )
        return members

    try:
        content = json.loads(path.read_bytes(), object_hook=checked)
    except NicheloadError:
        raise
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict) or not isinstance(content.get("features"), list):
        raise NicheloadError("{0}: is not a GeoJSON FeatureCollection", path)
    kept = {"type": "FeatureCollection"} | {key: content[key] for key in ("crs", "features") if key in content}
    path.write_text(json.dumps(kept).replace("<", "\\u003c"), encoding="ascii")


def check_raster(path: Path) -> None:
    content = path.read_bytes()
    if driver_of(path) == "netCDF" and not content.startswith(b"CDF"):
        raise NicheloadError(
            "{0}: NetCDF-4 can point to other files; upload a GeoTIFF or classic NetCDF, or use the command line", path
        )
    check_crs_text(path, content)
    with opened(path) as dataset:
        if dataset.tags(ns="OVERVIEWS"):
            raise NicheloadError("{0}: points to another file for its overviews; export it anew", path)
        check_crs_text(path, dataset.crs.to_wkt().encode() if dataset.crs else b"")
        if any(rows * columns > MAX_RASTER_CELLS for rows, columns in (dataset.shape, *dataset.block_shapes)):
            raise NicheloadError(
                "{0}: has more than {1:,} cells; clip it, or use the command line", path, MAX_RASTER_CELLS
            )
