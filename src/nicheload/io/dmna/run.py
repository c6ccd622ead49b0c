"""A run of the dispersion model: its gases and nested grids, from a file, a folder or a zip."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from nicheload.errors import Message, NicheloadError, joined, some
from nicheload.io.dmna.choice import GASES, PLUME_KINDS, GasFiles, Pick, picks_for, sort_files
from nicheload.io.dmna.content import content_of
from nicheload.io.dmna.folders import DiskFolder, Folder, opened_zip, zip_holds_dmna
from nicheload.io.dmna.grid import DmnaGrid
from nicheload.io.dmna.header import Header, read_header
from nicheload.io.dmna.layout import Place, crs_of, place_of, sizes_of
from nicheload.io.dmna.reader import checked_content, read_grid
from nicheload.io.files.guards import existing_file

MAX_RUN_VALUES = 50_000_000
# By this much a part may exceed its total, as both are rounded: a share, and kg per ha and year.
ROUNDING_SHARE, ROUNDING_KG = 0.01, 0.01

Grids = dict[tuple[str, str], list[DmnaGrid]]


@dataclass(frozen=True)
class Run:
    name: str
    # By gas and kind, finest first. All kinds of a gas are to be added.
    grids: Grids
    # The relative sampling errors, under the same keys. A grid without such a file has no entry in its list.
    errors: Grids
    # The files on disk that were used. For a zip, that is the zip.
    files: list[Path]
    used: list[str]
    ignored: list[str]
    warnings: list[str]


def is_dmna(path: Path) -> bool:
    """Whether it is a DMNA file, or a folder or zip with one at the top or one level down."""
    if path.is_dir():
        return bool(DiskFolder(path).headers())
    if path.suffix.lower() == ".zip":
        return zip_holds_dmna(path)
    return path.suffix.lower() == ".dmna"


def read_run(path: Path) -> Run:
    if path.is_dir():
        return _read_folder(DiskFolder(path))
    if existing_file(path).suffix.lower() == ".zip":
        with opened_zip(path) as folder:
            return replace(_read_folder(folder), files=[path])
    return _read_file(path)


def _read_folder(folder: Folder) -> Run:
    gases, reasons = sort_files(folder)
    picks = [pick for gas in sorted(gases) for pick in picks_for(gas, gases[gas])]
    if not picks:
        raise NicheloadError(
            "{0}: holds no deposition or yearly mean concentration of NH3, NO, NO2 or SO2 (DMNA files: {1})",
            folder.path,
            some(_name(folder, path) for path in reasons) or "-",
        )
    run = _read_picks(folder, picks)
    used, unused = set(run.files), defaultdict(list)
    for path, reason in reasons.items():
        if path not in used:
            unused[reason].append(_name(folder, path))
    ignored: list[str] = [Message("not used: {0} ({1})", some(names), reason) for reason, names in unused.items()]
    places = {place for files in gases.values() for given in files.values.values() for place in given}
    warnings = [*run.warnings, *_gaps(folder, picks, places), *_mixed(folder, picks)]
    return replace(run, ignored=ignored, warnings=warnings)


def _read_file(path: Path) -> Run:
    folder = DiskFolder(path.parent)
    header = read_header(folder, path)
    content = checked_content(header)
    if content.kind == "uncertainty":
        raise NicheloadError("{0}: holds the model's sampling error; name the deposition, or the run's folder", path)
    if content.kind == "peak":
        raise NicheloadError("{0}: holds short-term peaks; name the deposition, or the run's folder", path)
    files, further = GasFiles(), []
    files.add(header, content)
    for other in _headers_beside(folder, path):
        if _is_error_of(other, header):
            files.errors[content.kind][place_of(header)] = other
        elif _adds_to(other, header):
            further.append(other.path.name)
    run = _read_picks(folder, picks_for(content.gas, files))
    warnings = list(run.warnings)
    if further:
        warnings.append(
            Message(
                "{0}: further gases, parts or grids lie beside it and are left out ({1}); name the folder to use them",
                path.name,
                some(further),
            )
        )
    return replace(run, name=path.name, warnings=warnings)


def _headers_beside(folder: DiskFolder, path: Path) -> list[Header]:
    """Those of grids. A file that was not asked for cannot stop the run."""
    headers = []
    for other in folder.headers(with_subfolders=False):
        if other == path:
            continue
        try:
            header = read_header(folder, other)
            checked_content(header)
            place_of(header)
        except NicheloadError:
            continue
        headers.append(header)
    return headers


def _is_error_of(other: Header, header: Header) -> bool:
    theirs, ours = content_of(other), content_of(header)
    # A folder may hold variants of one run. Only the twin's name differs in a single letter, as deps from depz.
    names = other.path.name.lower(), header.path.name.lower()
    is_twin = len(names[0]) == len(names[1]) and sum(a != b for a, b in zip(*names, strict=True)) == 1
    return is_twin and (theirs.gas, theirs.error_of) == (ours.gas, ours.kind) and place_of(other) == place_of(header)


def _adds_to(other: Header, header: Header) -> bool:
    theirs, ours = content_of(other), content_of(header)
    if theirs.gas not in (*GASES, ours.gas) or theirs.kind not in PLUME_KINDS:
        return False
    if theirs.gas != ours.gas or place_of(other) != place_of(header):
        return True
    return ours.kind != "total" and theirs.kind not in (ours.kind, "concentration")


def _read_picks(folder: Folder, picks: list[Pick]) -> Run:
    headers = {header.path: header for pick in picks for header in pick.headers}
    _check_together(folder, list(headers.values()))
    read = {path: read_grid(folder, header) for path, header in headers.items()}
    grids: Grids = {}
    errors: Grids = {}
    for pick in picks:
        grid = read[pick.header.path]
        if pick.less:
            grid = _difference(grid, read[pick.less.path], pick.kind)
        grids.setdefault((pick.gas, pick.kind), []).append(grid)
        if pick.error:
            errors.setdefault((pick.gas, pick.kind), []).append(read[pick.error.path])
    for gas in {pick.gas for pick in picks}:
        if _has_no_rain(gas, picks, grids):
            del grids[gas, "wet"]
            errors.pop((gas, "wet"), None)
    files = sorted({file for grid in read.values() for file in grid.files})
    used = [_name(folder, file) for file in files]
    return Run(_run_name(folder), grids, errors, files, used, [], _short_periods(folder, list(read.values())))


def _check_together(folder: Folder, headers: list[Header]) -> None:
    for header in headers:
        if crs_of(header) != crs_of(headers[0]):
            raise NicheloadError(
                "{0} and {1} lie in different reference systems; keep one run per folder", headers[0].path, header.path
            )
    count = sum(math.prod(sizes_of(header)) for header in headers)
    if count > MAX_RUN_VALUES:
        raise NicheloadError("{0}: claims {1:,} values; the limit is {2:,}", folder.path, count, MAX_RUN_VALUES)


def _difference(total: DmnaGrid, part: DmnaGrid, kind: str) -> DmnaGrid:
    rest = total.values - part.values * (part.to_kg / total.to_kg)
    if (-rest > total.values * ROUNDING_SHARE + ROUNDING_KG / total.to_kg).any():
        raise NicheloadError("{0} exceeds the total in {1}; keep one run per folder", part.path, total.path)
    return replace(total, values=np.maximum(rest, 0), kind=kind, files=(*total.files, *part.files))


def _has_no_rain(gas: str, picks: list[Pick], grids: Grids) -> bool:
    """Where the total is the dry part, wet deposition was not modelled. It is then missing, not zero."""
    wet = [pick for pick in picks if (pick.gas, pick.kind) == (gas, "wet")]
    if not wet or not all(pick.less for pick in wet):
        return False
    return not any((grid.values > 0).any() for grid in grids[gas, "wet"])


def _short_periods(folder: Folder, grids: list[DmnaGrid]) -> list[str]:
    by_days = defaultdict(list)
    for grid in grids:
        if grid.kind != "uncertainty" and grid.days is not None and grid.days < 365:
            by_days[grid.days].append(_name(folder, grid.path))
    return [
        Message("{0}: the model ran for only {1:g} days, so the values may not stand for a year", some(names, 3), days)
        for days, names in by_days.items()
    ]


def _gaps(folder: Folder, picks: list[Pick], places: set[Place]) -> list[str]:
    by_key = defaultdict(set)
    for pick in picks:
        by_key[pick.gas, pick.kind].add(pick.place)
    gaps: list[str] = []
    for (gas, kind), present in by_key.items():
        if lacking := sorted(places - present):
            cells = joined(", ", [Message("{0:g} m", place.cell) for place in lacking])
            gaps.append(
                Message(
                    "{0}: {1} lacks a grid that other files have (cells of {2})",
                    _run_name(folder),
                    _label(gas, kind),
                    cells,
                )
            )
    return gaps


def _label(gas: str, kind: str) -> Message:
    return {
        "total": Message("the total deposition of {0}", gas),
        "dry": Message("the dry deposition of {0}", gas),
        "wet": Message("the wet deposition of {0}", gas),
        "concentration": Message("the concentration of {0}", gas),
    }[kind]


def _mixed(folder: Folder, picks: list[Pick]) -> list[str]:
    parents = sorted({_name(folder, header.path.parent) for pick in picks for header in pick.headers})
    if len(parents) == 1:
        return []
    return [Message("{0}: files of several folders ({1}) are taken as one run", _run_name(folder), some(parents))]


def _run_name(folder: Folder) -> str:
    """Warnings go into results and reports, which are handed on, so they hold no path."""
    return folder.path.resolve().name


def _name(folder: Folder, path: Path) -> str:
    return path.relative_to(folder.path).as_posix()
