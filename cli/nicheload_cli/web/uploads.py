"""From a form's file to a checked file in a folder of its own, where nothing else can be read as part of it."""

import re
import shutil
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import Any

from nicheload.errors import NicheloadError, some, warn
from nicheload.io.files import guards
from nicheload_cli.web import upload_checks

TABLES = (".xlsx", ".csv", ".tsv", ".txt", ".parquet")
RASTERS = (".tif", ".tiff", ".asc", ".nc")
SITES = (*TABLES, ".gpkg", ".zip", ".geojson")
# The endings that each field takes.
ACCEPTED = {
    "sites_file": SITES,
    "profiles_file": TABLES,
    "releves_file": (*TABLES, ".xml"),
    "project_file": RASTERS,
    "background_file": RASTERS,
    "colleague_file": (".sqlite", ".xlsx"),
}
MAX_UNPACKED_BYTES = 200 * 1024**2
_NEEDED_PARTS = (".shp", ".shx", ".dbf")
_PARTS = (*_NEEDED_PARTS, ".prj", ".cpg")
_SHAPEFILE_START = b"\x00\x00\x27\x0a"
_CHECKS = {".gpkg": upload_checks.check_geopackage, ".geojson": upload_checks.rewrite_geojson}
_CHECKS |= dict.fromkeys(RASTERS, upload_checks.check_raster)


def _plain_name(name: str) -> str:
    """Only plain characters of a name reach the disk."""
    return re.sub(r"[^\w .-]", "_", re.split(r"[/\\]", name)[-1])[-60:].lstrip(". ")


def saved(folder: Path, form: dict[str, Any], *fields: str) -> dict[str, Path]:
    """The files of those fields that hold one."""
    chosen = (field for field in fields if isinstance(form.get(field), tuple) and form[field][0])
    return {field: _saved(folder / field, *form[field]) for field in chosen}


def _saved(folder: Path, name: str, content: bytes) -> Path:
    name = _plain_name(name)
    path, suffix = folder / name, Path(name).suffix.lower()
    if suffix not in ACCEPTED[folder.name]:
        if suffix in _PARTS and folder.name == "sites_file":
            raise NicheloadError("{0}: a Shapefile is several files; pack them all into one zip", name)
        raise NicheloadError("{0}: upload one of {1}", name, ", ".join(ACCEPTED[folder.name]))
    folder.mkdir()
    path.write_bytes(content)
    if suffix in _CHECKS:
        _CHECKS[suffix](path)
    return _unpacked_shapefile(path) if suffix == ".zip" else path


def _unpacked_shapefile(path: Path) -> Path:
    with guards.open_archive(path) as archive:
        members = {PurePosixPath(member.filename): member for member in archive.infolist() if not member.is_dir()}
        # macOS adds a hidden twin of each file.
        members = {name: member for name, member in members.items() if not name.name.startswith(".")}
        found = [name for name in members if name.suffix.lower() == ".shp"]
        if len(found) != 1:
            raise NicheloadError("{0}: must hold one Shapefile, but holds {1}", path, len(found))
        own = {name: m for name, m in members.items() if str(name).lower().startswith(str(found[0])[:-3].lower())}
        parts = {name.suffix.lower(): m for name, m in own.items() if name.stem.lower() == found[0].stem.lower()}
        parts = {suffix: parts[suffix] for suffix in _PARTS if suffix in parts}
        if lacking := [suffix for suffix in _NEEDED_PARTS if suffix not in parts]:
            raise NicheloadError("{0}: its Shapefile lacks {1}", path, ", ".join(lacking))
        if sum(member.file_size for member in parts.values()) > MAX_UNPACKED_BYTES:
            raise NicheloadError("{0}: unpacks to more than {1} MB", path, MAX_UNPACKED_BYTES // 1024**2)
        shapes = path.with_name(f"{_plain_name(found[0].stem) or 'map'}.shp")
        for suffix, member in parts.items():
            _unpack(archive, member, shapes.with_suffix(suffix))
    if others := [name for name in members if name not in own]:
        warn("{0}: only the Shapefile is read, and not {1}", path, some(others))
    with shapes.open("rb") as stream:
        if stream.read(4) != _SHAPEFILE_START:
            raise NicheloadError("{0}: is not a Shapefile", shapes)
    if ".prj" in parts:
        upload_checks.check_crs_text(shapes, shapes.with_suffix(".prj").read_bytes())
    return shapes


def _unpack(archive: zipfile.ZipFile, member: zipfile.ZipInfo, target: Path) -> None:
    damaged = NicheloadError("{0}: is damaged or packed in an unusual way; pack it anew", archive.filename)
    # Only with these does zipfile stop at the size that the member states.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise damaged
    try:
        with archive.open(member) as packed, target.open("wb") as stream:
            shutil.copyfileobj(packed, stream)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError):
        raise damaged from None
