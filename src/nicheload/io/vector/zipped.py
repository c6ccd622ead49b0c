"""The maps in a zip file. Only their own files are unpacked, under plain names of our choice."""

import re
import shutil
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from nicheload.errors import NicheloadError, some, unknown, warn
from nicheload.io.formats import Kind, format_of

NEEDED_PARTS = (".shp", ".shx", ".dbf")
SHAPEFILE_PARTS = (*NEEDED_PARTS, ".prj", ".cpg")


@dataclass(frozen=True)
class PackedMap:
    name: PurePosixPath
    # Its files, by their suffix in lower case.
    parts: dict[str, zipfile.ZipInfo]

    def is_called(self, wanted: str) -> bool:
        spellings = (str(self.name), str(self.name.with_suffix("")), self.name.name, self.name.stem)
        return wanted.replace("\\", "/").casefold() in map(str.casefold, spellings)


def plain_name(name: str) -> str:
    """Only plain characters of a name reach the disk."""
    return re.sub(r"[^\w .-]", "_", re.split(r"[/\\]", name)[-1])[-60:].lstrip(". ")


def packed_maps(archive: zipfile.ZipFile) -> list[PackedMap]:
    """At least one. Files that belong to no map are named in a warning."""
    members = _visible_members(archive)
    by_stem: dict[str, dict[str, zipfile.ZipInfo]] = {}
    for name, member in members.items():
        by_stem.setdefault(_stem(name), {})[name.suffix.lower()] = member
    maps = []
    for name in sorted(filter(_is_map, members)):
        parts = {name.suffix.lower(): members[name]}
        if ".shp" in parts:
            parts = {suffix: part for suffix, part in by_stem[_stem(name)].items() if suffix in SHAPEFILE_PARTS} | parts
        maps.append(PackedMap(name, parts))
    if not maps:
        raise NicheloadError(
            "{0}: holds no Shapefile, GeoPackage, GeoJSON or GML; unpack it, and name the file to read (it holds: {1})",
            archive.filename,
            some(members) or "-",
        )
    stems = tuple(f"{_stem(found.name)}." for found in maps)
    if others := [name for name in members if not str(name).lower().startswith(stems)]:
        warn("{0}: only maps are read from a zip, and not {1}", archive.filename, some(others))
    return maps


def _visible_members(archive: zipfile.ZipFile) -> dict[PurePosixPath, zipfile.ZipInfo]:
    members = {}
    for member in archive.infolist():
        spelled = member.filename.replace("\\", "/")
        name = PurePosixPath(spelled)
        # macOS adds a hidden twin of each file.
        if not name.name or spelled.endswith("/") or name.name.startswith(".") or "__MACOSX" in name.parts:
            continue
        if name in members:
            raise NicheloadError("{0}: holds {1} twice; pack it anew", archive.filename, name)
        members[name] = member
    return members


def _stem(name: PurePosixPath) -> str:
    return str(name.with_suffix("")).lower()


def _is_map(name: PurePosixPath) -> bool:
    """A zip inside the zip is never opened."""
    return format_of(Path(name.name)).kind is Kind.MAP and name.suffix.lower() != ".zip"


def chosen_map(path: Path, maps: list[PackedMap], wanted: str | None) -> tuple[PackedMap, str | None]:
    """The map, and the layer in it. `wanted` names a map, a layer of the only map, or both as `map/layer`."""
    fitting, layer = maps, None
    if wanted is not None:
        fitting = [found for found in maps if found.is_called(wanted)]
        if fitting:
            # A GeoPackage may have a layer of its own name, and that is then meant.
            layer = wanted
        else:
            first, _, layer = wanted.rpartition("/")
            fitting = [found for found in maps if found.is_called(first) or (len(maps) == 1 and not first)]
        if not fitting:
            raise NicheloadError("{0}: {1}", path, unknown("layer", wanted, [str(found.name) for found in maps]))
    if len(fitting) > 1:
        # The order in a zip says nothing about which map is the main one.
        names = some((found.name for found in fitting), 30)
        raise NicheloadError("{0}: holds several maps ({1}); --sheet picks one", path, names)
    return fitting[0], layer


def unpack(archive: zipfile.ZipFile, packed: PackedMap, folder: Path) -> Path:
    """`archive` comes from `guards.open_archive`, which limits the sizes that its members state."""
    lacking = [suffix for suffix in NEEDED_PARTS if suffix not in packed.parts]
    if ".shp" in packed.parts and lacking:
        raise NicheloadError("{0}: its Shapefile lacks {1}", archive.filename, ", ".join(lacking))
    stem = plain_name(packed.name.stem) or "map"
    for suffix, member in packed.parts.items():
        _unpack_member(archive, member, folder / f"{stem}{suffix}")
    return folder / f"{stem}{packed.name.suffix.lower()}"


def _unpack_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, target: Path) -> None:
    damaged = NicheloadError("{0}: is damaged or packed in an unusual way; pack it anew", archive.filename)
    # Only with these does zipfile stop at the size that the member states.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise damaged
    try:
        with archive.open(member) as packed, target.open("wb") as stream:
            shutil.copyfileobj(packed, stream)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError):
        raise damaged from None
