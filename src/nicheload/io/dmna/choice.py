"""Which files of a model run are used, and why the others are not. Only their headers are read."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from nicheload.errors import Message, NicheloadError
from nicheload.io.dmna.content import Content, content_of, is_time_series
from nicheload.io.dmna.folders import Folder
from nicheload.io.dmna.grid import DEPOSITIONS
from nicheload.io.dmna.header import Header, read_header
from nicheload.io.dmna.layout import Place, place_of

GASES = ("NH3", "NO", "NO2", "SO2")
PLUME_KINDS = (*DEPOSITIONS, "concentration")

# Formulas such as HNO3, NH4 or H2S, but not the metals Ni, Sb, Sn and As.
_NITROGEN_OR_SULPHUR = re.compile(r"[HCO\d]*[NS][HCONSXY\d]*")
_METALS = ("SN",)

Files = dict[Place, Header]
# A file that is left out for one of these two reasons may hold a part of the load.
UNREADABLE = Message("the header cannot be read")
UNKNOWN_GAS = Message("may hold nitrogen or sulphur, but only NH3, NO, NO2 and SO2 are added up")


@dataclass
class GasFiles:
    """Both are by kind."""

    values: dict[str, Files] = field(default_factory=lambda: defaultdict(dict))
    errors: dict[str, Files] = field(default_factory=lambda: defaultdict(dict))

    def add(self, header: Header, content: Content) -> None:
        files = self.errors[content.error_of] if content.kind == "uncertainty" else self.values[content.kind]
        place = place_of(header)
        # Nested grids differ in their cells, so the same width elsewhere is another run.
        for other in files:
            if other.cell == place.cell:
                raise NicheloadError(
                    "{0} and {1} are two files for one gas, kind and grid (cells of {2:g} m); keep one run per folder",
                    files[other].path,
                    header.path,
                    place.cell,
                )
        files[place] = header


@dataclass(frozen=True)
class Pick:
    """The files behind one grid of a run."""

    gas: str
    kind: str
    place: Place
    header: Header
    # If given, `header` is a total, and this part is taken from it.
    less: Header | None
    error: Header | None

    @property
    def headers(self) -> list[Header]:
        return [header for header in (self.header, self.less, self.error) if header]


def sort_files(folder: Folder) -> tuple[dict[str, GasFiles], dict[Path, Message]]:
    """The files of the four gases, and for every file the reason to give if it is not used."""
    gases: dict[str, GasFiles] = defaultdict(GasFiles)
    reasons = {}
    for path in folder.headers():
        is_named_as_wanted = _is_wanted(content_of(Header(path, {})))
        try:
            header = read_header(folder, path)
        except NicheloadError:
            # Without it, the run might lack a gas or a grid.
            if is_named_as_wanted:
                raise
            reasons[path] = UNREADABLE
            continue
        content = Content("", "") if is_time_series(header) else content_of(header)
        reasons[path] = _reason(content)
        if _is_wanted(content):
            gases[content.gas].add(header, content)
        elif is_named_as_wanted and not content.kind:
            raise NicheloadError("{0}: is named like a result, but holds a time series", path)
    return gases, reasons


def _is_wanted(content: Content) -> bool:
    return content.gas in GASES and (content.error_of or content.kind) in PLUME_KINDS


def _reason(content: Content) -> Message:
    if not content.gas or not content.kind:
        return Message("no grid of a deposition or concentration")
    if content.gas == "NOX":
        return Message("NOx has no deposition of its own; NO and NO2 count")
    if content.gas not in GASES:
        if _NITROGEN_OR_SULPHUR.fullmatch(content.gas) and content.gas not in _METALS:
            return UNKNOWN_GAS
        return Message("another substance than NH3, NO, NO2 and SO2")
    kind = content.error_of or content.kind
    if kind == "peak":
        return Message("short-term peaks")
    if content.kind == "uncertainty":
        return Message("the sampling error of values that are not used, or that have their own")
    if kind == "concentration":
        return Message("concentrations, where the deposition is given")
    if kind == "total":
        return Message("the total deposition, where its parts are used")
    return Message("a part of the deposition, where the total is used")


def picks_for(gas: str, files: GasFiles) -> list[Pick]:
    """By kind, and then finest first."""
    total = files.values["total"]
    dry, wet = _part(gas, files, "dry", "wet"), _part(gas, files, "wet", "dry")
    # The parts are better than the total, unless they lack one of its grids.
    if dry and total.keys() <= {pick.place for pick in dry}:
        return [*dry, *wet]
    if total:
        return _whole(gas, files, "total")
    if files.values["concentration"]:
        return [*_whole(gas, files, "concentration"), *wet]
    if wet:
        raise NicheloadError(
            "{0}: is only the wet deposition of {1}; give a folder that also holds the dry or the total one",
            wet[0].header.path,
            gas,
        )
    return []


def _whole(gas: str, files: GasFiles, kind: str) -> list[Pick]:
    given = files.values[kind]
    return [Pick(gas, kind, place, given[place], None, _error(files, kind, place)) for place in sorted(given)]


def _part(gas: str, files: GasFiles, kind: str, other_kind: str) -> list[Pick]:
    picks = _whole(gas, files, kind)
    total, other = files.values["total"], files.values[other_kind]
    for place in (total.keys() & other.keys()) - files.values[kind].keys():
        picks.append(Pick(gas, kind, place, total[place], other[place], _error(files, kind, place)))
    return sorted(picks, key=lambda pick: pick.place)


def _error(files: GasFiles, kind: str, place: Place) -> Header | None:
    return files.errors[kind].get(place) or files.errors["total"].get(place)
