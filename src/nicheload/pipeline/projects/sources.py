"""What one project deposits: a model run in DMNA files, or a raster that already holds nitrogen or sulphur."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats
from nicheload.engine.variables import VARIABLES
from nicheload.errors import Message, NicheloadError, unknown
from nicheload.io.columns import units
from nicheload.io.columns.headers import Vocabulary
from nicheload.io.decision_tables import DecisionTable
from nicheload.io.dmna.choice import UNKNOWN_GAS, UNREADABLE
from nicheload.io.dmna.grid import DmnaGrid
from nicheload.io.dmna.run import Run, is_dmna, read_run
from nicheload.io.geo.crs import chosen_crs, horizontal, transformed
from nicheload.io.raster.bands import Band, files_of
from nicheload.io.raster.overlay import grid_of
from nicheload.rules.loads.gases import GASES, part_name, ready_name

# From µg/m³ times m/s to kg per hectare and year.
_PER_YEAR = 315.36
# The model's own evaluation leaves out so many outer rings of cells of each grid but the coarsest.
_RINGS = 2
# Two systems that put a grid within so many metres of each other differ only in their datum.
_SAME_PLACE_M = 2000
# No local grid reaches so far from its origin.
_FAR_NORTH_M = 200_000
_PICKS = ("crs", "origin", "gas", "complete")


def split_picks(raster: str | os.PathLike[str]) -> tuple[Path, dict[str, str]]:
    """A model run and what follows its #, as in `run#crs=EPSG:25832,origin=451200/5812400`."""
    name, mark, tail = os.fspath(raster).rpartition("#")
    if not mark or _exists(raster):
        return Path(raster), {}
    pairs = (part.partition("=") for part in tail.split(",") if part.strip())
    return Path(name), {key.strip().casefold(): value.strip() for key, _, value in pairs}


def _exists(name: str | os.PathLike[str]) -> bool:
    try:
        return Path(name).exists()
    except OSError:
        # A long sum of rasters is too long for a file's name.
        return False


def is_model_run(raster: str | os.PathLike[str]) -> bool:
    path = split_picks(raster)[0]
    return _exists(path) and (path.is_dir() or is_dmna(path))


def ignored_rings(grid: DmnaGrid, nested: list[DmnaGrid]) -> int:
    return 0 if grid is nested[-1] else _RINGS


class ModelRun:
    """`elements` are those that it is read for, of "n" and "s". `parts` are the variables that it gives.

    `flags` and `assumptions` hold for every site that it reaches.
    """

    def __init__(
        self, name: str, raster: str | os.PathLike[str], elements: str, crs: str | None, gases: DecisionTable
    ) -> None:
        path, picks = split_picks(raster)
        for key in set(picks) - set(_PICKS):
            raise NicheloadError("{0}: {1}", path, unknown("setting", key, _PICKS))
        self.run: Run = read_run(path)
        self.name, self.files = name or self.run.name, self.run.files
        self.flags: list[Message] = [Message(text) for text in self.run.warnings]
        self.assumptions: list[Message] = []
        left_out = [Message(text) for text in self.run.ignored]
        is_complete = picks.get("complete", "").casefold() in ("yes", "ja", "true")
        self.doubts = tuple(
            Message("files are {0}; if they add nothing, put #complete=yes after the run", text)
            for text in left_out
            if text.arguments[1] in (UNREADABLE, UNKNOWN_GAS) and not is_complete
        )
        # Per part: its grids, finest first, their factor to kg, and the grids of their relative errors.
        self._grids: dict[str, tuple[list[DmnaGrid], float, list[DmnaGrid]]] = {}
        for (gas, kind), grids in self.run.grids.items():
            self._add(
                path, picks.get("gas", gas).upper(), kind, grids, self.run.errors.get((gas, kind), []), elements, gases
            )
        if "gas" in picks and len({gas for gas, _ in self.run.grids}) > 1:
            raise NicheloadError("{0}: holds several gases, so #gas= cannot name them; name one file", path)
        if not self._grids:
            raise NicheloadError("{0}: holds no sulphur", path)
        self.parts = list(self._grids)
        self._note_lacking_wet()
        self.shift = _origin(path, picks.get("origin"), self.coarsest)
        self.crs = self._system(path, picks.get("crs"), crs)

    @property
    def coarsest(self) -> DmnaGrid:
        return max((grids[-1] for grids, _, _ in self._grids.values()), key=lambda grid: grid.cell)

    def _add(
        self,
        path: Path,
        gas: str,
        kind: str,
        grids: list[DmnaGrid],
        errors: list[DmnaGrid],
        elements: str,
        gases: DecisionTable,
    ) -> None:
        element = next((element for element, own in GASES.items() if gas in (element.upper(), *own)), None)
        if element is None:
            raise NicheloadError(
                "{0}: its substance '{1}' is none of NH3, NO2, NO and SO2; if its values are already nitrogen, add "
                "#gas=N",
                path,
                gas,
            )
        if element not in elements:
            return
        factor = 1.0
        if gas == element.upper():
            if kind == "concentration" or ready_name(element) in self._grids:
                raise NicheloadError("{0}: as {1} it must be one total deposition", path, gas)
            name = ready_name(element)
            self.assumptions.append(Message("{0} is taken as kg of {1}, whatever the surface", self.name, gas))
        else:
            name = part_name(gas, "wet" if kind == "wet" else "dry")
        if kind == "concentration":
            factor = _PER_YEAR * gases["model_m_s"][gases.row_of(gas)]
            self.assumptions.append(
                Message("in {0}, the dry deposition of {1} is its concentration times the velocity", self.name, gas)
            )
        elif kind == "total" and gas != element.upper():
            self.assumptions.append(
                Message(
                    "{0} does not tell dry from wet {1}, so all of it counts as dry; scaling it to a surface "
                    "overstates",
                    self.name,
                    gas,
                )
            )
        if errors and [grid.cell for grid in errors] != [grid.cell for grid in grids]:
            self.flags.append(
                Message("{0} has the sampling error of {1} for only some grids, so it is left out", self.name, gas)
            )
            errors = []
        self._grids[name] = grids, factor, errors

    def _note_lacking_wet(self) -> None:
        # NO is not washed out.
        for gas in ("NH3", "NO2", "SO2"):
            is_only_dry = (gas, "total") not in self.run.grids and part_name(gas, "wet") not in self._grids
            if part_name(gas, "dry") in self._grids and is_only_dry:
                self.flags.append(
                    Message("{0} lacks the wet deposition of {1}, which TA Luft 2021 asks for", self.name, gas)
                )

    def _system(self, path: Path, own: str | None, given: str | None) -> str:
        """--crs may be meant for the sites. It counts for the run only where it differs by the datum alone."""
        grid = self.coarsest
        if own or (grid.crs is None and given):
            chosen = chosen_crs(str(path), None, own or given)
            if horizontal(chosen).is_geographic:
                raise NicheloadError("{0}: is in metres, so it needs a projected CRS, such as #crs=EPSG:25832", path)
            return chosen
        if grid.crs is None:
            raise NicheloadError("{0}: states no CRS; name it with --crs", path)
        if given and not horizontal(given).is_geographic:
            corner = np.array([grid.west]), np.array([grid.south])
            moved = transformed(*corner, grid.crs, given)
            if np.hypot(*np.subtract(moved, corner)).item() < _SAME_PLACE_M:
                return given
        self.assumptions.append(Message("{0} names no datum, and is taken to be in {1}", self.name, grid.crs))
        return grid.crs

    def edges(self) -> Iterator[tuple[Floats, Floats]]:
        for grids, _, _ in self._grids.values():
            for grid in grids:
                rings, (height, width) = ignored_rings(grid, grids), grid.values.shape
                steps = (np.arange(rings, count - rings + 1) * grid.cell for count in (width, height))
                yield grid.west + self.shift[0] + next(steps), grid.south + self.shift[1] + next(steps)

    def _values(self, grids: list[DmnaGrid], x: Floats, y: Floats, known: dict[Any, Any]) -> Floats:
        """At each place the finest grid that remains, without interpolation. Gases on the same grids share `known`."""
        found = np.full(len(x), np.nan)
        layout = tuple((grid.west, grid.south, grid.cell, grid.values.shape) for grid in grids)
        if layout not in known:
            places, left = [], np.arange(len(x))
            for grid in grids:
                rings, (height, width) = ignored_rings(grid, grids), grid.values.shape
                column = np.floor((x[left] - self.shift[0] - grid.west) / grid.cell)
                row = height - 1 - np.floor((y[left] - self.shift[1] - grid.south) / grid.cell)
                inside = (column >= rings) & (column < width - rings) & (row >= rings) & (row < height - rings)
                places.append((left[inside], (row[inside] * width + column[inside]).astype(np.int64)))
                left = left[~inside]
            known[layout] = places
        for grid, (at, cells) in zip(grids, known[layout], strict=True):
            found[at] = grid.values.take(cells) * (1 if grid.kind == "uncertainty" else grid.to_kg)
        return found

    def at(self, x: Floats, y: Floats) -> dict[str, Floats]:
        known: dict[Any, Any] = {}
        return {name: factor * self._values(grids, x, y, known) for name, (grids, factor, _) in self._grids.items()}

    def errors_at(self, x: Floats, y: Floats) -> dict[str, Floats]:
        """The relative sampling errors of the parts that have any."""
        return {name: self._values(errors, x, y, {}) for name, (_, _, errors) in self._grids.items() if errors}

    def rim(self) -> tuple[Floats, Floats]:
        """The centres of the outermost cells."""
        grid = self.coarsest
        outer = np.ones(grid.values.shape, bool)
        outer[1:-1, 1:-1] = False
        rows, columns = np.nonzero(outer)
        return grid.west + self.shift[0] + (columns + 0.5) * grid.cell, grid.south + self.shift[1] + (
            rows + 0.5
        ) * grid.cell


def _origin(path: Path, written: str | None, grid: DmnaGrid) -> tuple[float, float]:
    if grid.crs is not None and written:
        raise NicheloadError("{0}: states its own reference point, so #origin= does not apply", path)
    # A reference point in a system that we do not know is already part of the corner.
    if grid.crs is not None or (not written and grid.south > _FAR_NORTH_M):
        return 0, 0
    found = re.fullmatch(r"(-?\d+(?:\.\d+)?)\s*[/; ]\s*(-?\d+(?:\.\d+)?)", written or "")
    if not found:
        raise NicheloadError(
            "{0}: has local coordinates; name its origin and CRS, like {0}#origin=451200/5812400,crs=EPSG:25832", path
        )
    return float(found[1]), float(found[2])


@dataclass
class ReadyRaster:
    """It is never scaled to a surface, as nothing tells whether it already is."""

    name: str
    band: Band
    to_kg: float
    parts: list[str]
    files: list[Path]
    flags: list[Message] = field(default_factory=list)
    assumptions: list[Message] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.crs, self.doubts, self._grid = self.band.crs, self.band.doubts, grid_of(self.band)
        if self._grid.transform.b or self._grid.transform.d or horizontal(self.crs).is_geographic:
            raise NicheloadError(
                "{0}: to be added to others it must be in metres, with north up; use gdalwarp", self.band.path
            )

    @classmethod
    def of(cls, name: str, raster: str | os.PathLike[str], element: str, unit: str, crs: str | None) -> "ReadyRaster":
        variable = VARIABLES[f"project_{element}_kg"]
        header = f"{variable.name} [{unit}]" if unit else variable.name
        band = Band.of(header, raster, Vocabulary([variable]), crs, quiet=True)
        factor = units.factor(unit or band.unit, variable)
        if unit and factor is None:
            raise NicheloadError("--raster {0}: '{1}' does not convert to {2}", header, unit, variable.unit)
        return cls(name or band.path.stem, band, factor or 1.0, [ready_name(element)], files_of(raster))

    def edges(self) -> Iterator[tuple[Floats, Floats]]:
        grid, to_world = self._grid, self._grid.transform
        yield to_world.c + to_world.a * np.arange(grid.width + 1), to_world.f + to_world.e * np.arange(grid.height + 1)

    def at(self, x: Floats, y: Floats) -> dict[str, Floats]:
        values = np.asarray(self.band.sample(x, y, self.crs), float) * self.to_kg
        if (values < 0).any():
            raise NicheloadError(
                "{0}: holds {1:g}, which is no deposition; declare it as the raster's no-data value",
                self.band.path,
                np.nanmin(values),
            )
        return {self.parts[0]: values}

    def errors_at(self, x: Floats, y: Floats) -> Mapping[str, Floats]:
        return {}

    def rim(self) -> tuple[Floats, Floats]:
        return np.empty(0), np.empty(0)
