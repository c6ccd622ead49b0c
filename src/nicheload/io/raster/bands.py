"""One band of a raster: where it is, what its numbers mean, and its values at points."""

import json
import os
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Floats
from nicheload.engine.variables import Variable
from nicheload.errors import Column, Message, NicheloadError, unknown, warn
from nicheload.io.columns import units
from nicheload.io.columns.headers import Vocabulary
from nicheload.io.columns.unit_text import split_scale
from nicheload.io.geo.crs import (
    DEGREES,
    chosen_crs,
    fits_degrees,
    horizontal,
    reference_system,
    same_system,
    transformed,
)
from nicheload.io.parse import widened
from nicheload.io.raster import netcdf
from nicheload.io.raster.band_choice import Choice
from nicheload.io.raster.open import check_ascii_cells, check_netcdf_length, is_gzipped, opened
from nicheload.io.sheets.delimited import TextTable

_TILE = 1024


def legend_of(raster: Path) -> Path:
    """A table `value,code` beside a raster, for columns such as texture whose codes are not numbers."""
    return _unpacked(raster).with_suffix(".legend.csv")


def _unpacked(raster: Path) -> Path:
    return raster.with_suffix("") if raster.suffix.lower() == ".gz" else raster


def files_of(raster: str | os.PathLike[str]) -> list[Path]:
    """The raster's file, and those beside it that say how to read it."""
    path = Choice.of(raster).path
    if not path.is_file():
        return [path]
    beside = [legend_of(path)]
    if _unpacked(path).suffix.lower() in (".asc", ".txt"):
        beside.append(_unpacked(path).with_suffix(".prj"))
    return [path, *(file for file in beside if file.exists())]


@dataclass(frozen=True)
class Band:
    """`read` and `sample` give numbers in `unit`. The parser of the column converts and checks them."""

    header: str
    path: Path
    crs: str
    legend: dict[float, str]
    # Set only for a NetCDF file with several variables.
    variable: str | None = None
    number: int = 1
    # As the file states it. Empty if it states none, or if the header does.
    unit: str = ""

    @classmethod
    def of(
        cls, header: str, file: str | os.PathLike[str], vocabulary: Vocabulary, crs: str | None, quiet: bool = False
    ) -> "Band":
        """`quiet` is for a `crs` that is meant for another input, so that the raster may well state its own."""
        meaning = vocabulary.lookup(header)
        if not meaning:
            cause = unknown("column", header, vocabulary.variables)
            raise NicheloadError("--raster {0}={1}: {2}; a map of units needs --legend {0}=TABLE", header, file, cause)
        column = vocabulary.variables[meaning[0]]
        band = cls._picked(header, file, column.name, crs, quiet)
        with band.open() as dataset:
            _refuse_parts_of_years(band.path, dataset, column)
            _refuse_two_scales(band.path, dataset.scales[band.number - 1], meaning[1])
            unit = _unit(band.path, stated_unit(dataset, band.number), meaning[1], column)
            return replace(band, legend=_legend(band.path) or tagged_legend(dataset, band.number), unit=unit)

    @classmethod
    def of_codes(cls, header: str, file: str | os.PathLike[str], crs: str | None, quiet: bool = False) -> "Band":
        """A band whose values only a legend explains, so `header` may be any name."""
        return cls._picked(header, file, header, crs, quiet)

    @classmethod
    def _picked(cls, header: str, file: str | os.PathLike[str], name: str, crs: str | None, quiet: bool) -> "Band":
        """Of several variables or bands, the one with this `name` needs no pick."""
        choice = Choice.of(file)
        with opened(choice.path) as dataset:
            variable = choice.variable(dataset, name)
        with opened(choice.path, variable) as dataset:
            number = choice.band(dataset, name)
            if dataset.driver == "AAIGrid":
                check_ascii_cells(choice.path, dataset.width * dataset.height)
            elif dataset.driver == "netCDF":
                check_netcdf_length(choice.path)
            system = crs_of(choice.path, dataset, crs, quiet, choice.crs)
        return cls(header, choice.path, system, {}, variable, number)

    def open(self) -> AbstractContextManager[Any]:
        """The dataset that `read` takes."""
        return opened(self.path, self.variable)

    def read(self, dataset: Any, rows: tuple[int, int], columns: tuple[int, int]) -> Floats:
        """With the band's scale and offset applied. No-data of any type becomes NaN."""
        cells = dataset.read(self.number, window=(rows, columns), masked=True)
        values = widened(cells.data.ravel()).reshape(cells.shape) if cells.dtype == np.float32 else cells.data
        scaled = values * dataset.scales[self.number - 1] + dataset.offsets[self.number - 1]
        return np.where(np.ma.getmaskarray(cells), np.nan, scaled)

    def cells(self, values: Floats) -> Any:
        return pd.Series(values).map(lambda v: self.legend.get(v, v)).to_numpy() if self.legend else values

    def place(self, dataset: Any, x: Floats, y: Floats, crs: str) -> tuple[Floats, Floats]:
        """Points of any CRS in the raster's own coordinates."""
        x, y = transformed(x, y, crs, self.crs)
        if horizontal(self.crs).is_geographic:
            # A grid may count its longitudes from 0 to 360.
            x = x - 360 * np.floor((x - min(dataset.bounds.left, dataset.bounds.right)) / 360)
        return x, y

    def sample(self, x: Floats, y: Floats, crs: str) -> Any:
        found = np.full(len(x), np.nan)
        with self.open() as dataset, np.errstate(invalid="ignore"):
            x, y = self.place(dataset, x, y, crs)
            back = ~dataset.transform
            column = np.floor(back.a * x + back.b * y + back.c)
            row = np.floor(back.d * x + back.e * y + back.f)
            inside = np.flatnonzero((row >= 0) & (row < dataset.height) & (column >= 0) & (column < dataset.width))
            at = pd.DataFrame({"row": row[inside], "column": column[inside]}, index=inside).astype(np.int64)
            # A tile at a time, so that a national raster is never in memory whole.
            for _, points in at.groupby([at["row"] // _TILE, at["column"] // _TILE]):
                low, high = points.min(), points.max() + 1
                tile = self.read(dataset, (low["row"], high["row"]), (low["column"], high["column"]))
                found[points.index] = tile[points["row"] - low["row"], points["column"] - low["column"]]
        return self.cells(found)


def crs_of(path: Path, dataset: Any, given: str | None, quiet: bool = False, own: str | None = None) -> str:
    """`own` is named for this raster alone, and wins over what the file states."""
    if dataset.transform.is_identity:
        raise NicheloadError("{0}: does not say where its cells lie, or they are not evenly spaced; use gdalwarp", path)
    stated = dataset.crs.to_wkt() if dataset.crs else None
    prj = _unpacked(path).with_suffix(".prj")
    if stated is None and own is None and is_gzipped(path) and prj.is_file():
        stated = _crs_in(prj)
    if own is not None:
        if stated is not None and not same_system(stated, own):
            warn("{0}: states the CRS {1}, but is read in {2} as --raster says", path, horizontal(stated).name, own)
        return chosen_crs(str(path), None, own, dataset.bounds)
    if stated is None and netcdf.is_in_degrees(dataset) and fits_degrees(dataset.bounds):
        stated = DEGREES
    return chosen_crs(str(path), stated, given, dataset.bounds, quiet)


def _crs_in(prj: Path) -> str:
    """GDAL does not find the .prj of a gzipped grid."""
    try:
        return reference_system(prj.read_text("latin-1").strip()).to_wkt()
    except NicheloadError:
        raise NicheloadError(
            "{0}: holds no CRS that can be read; name it after the raster: #crs=EPSG:25832", prj
        ) from None


def _refuse_two_scales(path: Path, in_file: float, in_header: str) -> None:
    if in_file != 1 and split_scale(in_header)[0] != 1:
        raise NicheloadError(
            "{0}: has the scale {1:g}, which is applied; '{2}' would scale it again, so name the plain unit",
            path,
            in_file,
            in_header,
        )


def stated_unit(dataset: Any, number: int) -> str:
    tags = [*dataset.tags(number).items(), *dataset.tags().items()]
    tagged = next((text for key, text in tags if key.casefold() in ("unit", "units")), "")
    return (dataset.units[number - 1] or tagged).strip()


def _unit(path: Path, in_file: str, in_header: str, column: Variable) -> str:
    """A unit in the header settles one that the file spells in an unknown way, but cannot contradict it."""
    if not column.numeric or units.says_nothing(in_file):
        return ""
    factor = units.factor(in_file, column)
    if not in_header:
        if factor is None:
            raise NicheloadError(
                "{0}: its unit '{1}' does not convert to {2} in {3}; convert it, or if the file misspells it, name "
                'it: --raster "{4} [UNIT]=..."',
                path,
                in_file,
                Column(column.name),
                column.unit or Message("plain numbers"),
                column.name,
            )
        return in_file
    if factor is None:
        warn("{0}: states the unit '{1}', and is read in {2} as --raster says", path, in_file, in_header)
    elif not np.isclose(factor, units.factor(in_header, column) or np.nan):
        raise NicheloadError(
            "{0}: is in {1}, but --raster says {2}; name the column {3}", path, in_file, in_header, column.name
        )
    return ""


def _refuse_parts_of_years(path: Path, dataset: Any, column: Variable) -> None:
    """Refuse several time steps a year for a yearly variable. The unit seldom tells a month's sum from a year's."""
    if not (column.unit.endswith("/a") or column.group == "climate"):
        return
    steps = [netcdf.steps(dataset, band) for band in dataset.indexes]
    # The dates of the bands that differ from the first band in nothing but time.
    dates = [step["time"] for step in steps if "time" in step and step | {"time": ""} == steps[0] | {"time": ""}]
    if any(one[4:5] == "-" and one[:4] == other[:4] for one, other in pairwise(dates)):
        raise NicheloadError(
            "{0}: has several time steps a year ({1}, {2}, ...), but {3} is that of a whole year; give yearly values, "
            "as from cdo yearsum or yearmean",
            path,
            dates[0],
            dates[1],
            Column(column.name),
        )


def _legend(path: Path) -> dict[float, str]:
    legend = {}
    if legend_of(path).exists():
        for number, row in list(TextTable.at(legend_of(path)).rows())[1:]:
            if len(row) < 2 or not row[0].strip().lstrip("-").isdecimal():
                raise NicheloadError("{0}, row {1}: must hold a whole number and a code", legend_of(path), number)
            legend[float(row[0])] = row[1].strip()
    return legend


def tagged_legend(dataset: Any, number: int) -> dict[float, str]:
    """The codes of a band of results. Empty if the tag `legend` is missing, or is another program's."""
    with suppress(ValueError, AttributeError, RecursionError):
        return {float(value): str(code) for value, code in json.loads(dataset.tags(number).get("legend", "{}")).items()}
    return {}
