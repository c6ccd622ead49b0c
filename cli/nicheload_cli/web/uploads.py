"""From a form's file to a checked file in a folder of its own, where nothing else can be read as part of it."""

import tempfile
import zipfile
from pathlib import Path
from typing import Any

from nicheload.errors import NicheloadError
from nicheload.io.dmna.folders import opened_zip
from nicheload.io.files import guards
from nicheload.io.vector import zipped
from nicheload_cli.web import upload_checks

TABLES = (".xlsx", ".csv", ".tsv", ".txt", ".parquet")
RASTERS = (".tif", ".tiff", ".asc", ".nc")
MODEL_RUNS = (".zip", ".dmna")
# The fields for the other projects, without the ending _file.
OTHERS = ("other1", "other2", "other3")
SITES = (*TABLES, ".gpkg", ".zip", ".geojson", ".gml")
# The endings that each field takes.
ACCEPTED = {
    "sites_file": SITES,
    "profiles_file": TABLES,
    "releves_file": (*TABLES, ".xml"),
    **{f"{kind}_file": (*MODEL_RUNS, *RASTERS) for kind in ("project", *OTHERS)},
    "background_file": RASTERS,
    "colleague_file": (".sqlite", ".xlsx"),
}
MAX_UNPACKED_BYTES = 200 * 1024**2
_CHECKS = {
    ".gpkg": upload_checks.check_geopackage,
    ".geojson": upload_checks.rewrite_geojson,
    ".shp": upload_checks.check_shapefile,
}
_CHECKS |= dict.fromkeys(RASTERS, upload_checks.check_raster)


def saved(folder: Path, form: dict[str, Any], *fields: str) -> dict[str, Path]:
    """The files of those fields that hold one."""
    chosen = (field for field in fields if isinstance(form.get(field), tuple) and form[field][0])
    return {field: _saved(folder / field, *form[field]) for field in chosen}


def _saved(folder: Path, name: str, content: bytes) -> Path:
    name = zipped.plain_name(name)
    path, suffix = folder / name, Path(name).suffix.lower()
    if suffix not in ACCEPTED[folder.name]:
        if suffix in zipped.SHAPEFILE_PARTS and folder.name == "sites_file":
            raise NicheloadError("{0}: a Shapefile is several files; pack them all into one zip", name)
        raise NicheloadError("{0}: upload one of {1}", name, ", ".join(ACCEPTED[folder.name]))
    folder.mkdir()
    path.write_bytes(content)
    if suffix != ".zip":
        return _checked(path)
    return _checked_maps(path) if folder.name == "sites_file" else _checked_run(path)


def _checked_run(path: Path) -> Path:
    """It stays packed, and its reader takes only members of the zip."""
    with opened_zip(path) as folder:
        if not folder.headers():
            raise NicheloadError("{0}: holds no DMNA file at its top or one folder down; zip the run's folder", path)
    return path


def _checked(path: Path) -> Path:
    """GML needs no check here, since its reader passes on only a cleaned copy. DMNA never reaches GDAL."""
    if check := _CHECKS.get(path.suffix.lower()):
        check(path)
    return path


def _checked_maps(path: Path) -> Path:
    """The only map of a zip file, unpacked. Several are packed again, so that the reader can pick one."""
    with guards.open_archive(path) as archive:
        maps = zipped.packed_maps(archive)
        if sum(member.file_size for packed in maps for member in packed.parts.values()) > MAX_UNPACKED_BYTES:
            raise NicheloadError("{0}: unpacks to more than {1} MB", path, MAX_UNPACKED_BYTES // 1024**2)
        if len(maps) == 1:
            return _checked(zipped.unpack(archive, maps[0], path.parent))
        repacked = path.with_name("checked")
        with zipfile.ZipFile(repacked, "w") as target:
            for packed in maps:
                with tempfile.TemporaryDirectory(dir=path.parent) as folder:
                    checked = _checked(zipped.unpack(archive, packed, Path(folder)))
                    for suffix in packed.parts:
                        target.write(checked.with_suffix(suffix), str(packed.name.with_suffix(suffix)))
    return repacked.replace(path)
