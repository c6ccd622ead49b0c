"""One band of a raster: where it is, what its numbers mean, and its values at points."""

import json
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import combinations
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
from nicheload.io.geo.zones import WithoutPrefix, prefixes, stray_prefix
from nicheload.io.raster import netcdf
from nicheload.io.raster.band_choice import Choice
from nicheload.io.raster.cf.grid_mapping import check_axes, stated_system
from nicheload.io.raster.cf.header import Header
from nicheload.io.raster.cf.time_axis import TimeAxis, check_year
from nicheload.io.raster.deposition_parts import is_deposition, lacks_parts, share_of
from nicheload.io.raster.encoding import Encoding, stated_unit
from nicheload.io.raster.open import check_netcdf_length, is_gzipped, mended_ascii, opened
from nicheload.io.raster.sums import SummedDataset, offer_sum, sum_in, terms_of
from nicheload.io.sheets.delimited import TextTable

_TILE = 1024


def legend_of(raster: Path) -> Path:
    """A table `value,code` beside a raster, for columns such as texture whose codes are not numbers."""
    return _unpacked(raster).with_suffix(".legend.csv")


def _unpacked(raster: Path) -> Path:
    return raster.with_suffix("") if raster.suffix.lower() == ".gz" else raster


def files_of(raster: str | os.PathLike[str]) -> list[Path]:
    """The raster's files, and those beside them that say how to read them."""
    return list(dict.fromkeys(file for term in terms_of(raster) for file in _with_side_files(Choice.of(term).path)))


def _with_side_files(path: Path) -> list[Path]:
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
    # None leaves it to what GDAL knows.
    encoding: Encoding | None = None
    # What the band is called: by its own name, its standard and long name, and its file's.
    names: tuple[str, ...] = ()
    # Why it may not hold the whole of its column.
    doubts: tuple[Message, ...] = ()
    # Of a sum: each band, with the factor to the unit of the sum.
    parts: tuple[tuple["Band", float], ...] = ()
    may_be_negative: bool = True
    # Of an ASCII grid that GDAL would misread: its mended text.
    content: bytes | None = field(default=None, repr=False)
    # The metres of a UTM zone in front of its eastings, which `open` takes off.
    prefix: int = 0
    # Where a relative `path` starts. A cluster's worker may run in another folder.
    folder: Path = field(default_factory=Path.cwd, repr=False, compare=False)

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
        choices = _choices(file)
        bands = [cls._of_column(header, choice, column, meaning[1], crs, quiet) for choice in choices]
        band = bands[0] if len(bands) == 1 else _summed(bands, column)
        if any(choice.is_complete for choice in choices):
            return replace(band, doubts=())
        if is_deposition(column) and lacks_parts(share_of(part.names, column) for part in bands):
            band = replace(band, doubts=(*band.doubts, _only_a_part(bands, choices, column)))
        for doubt in band.doubts:
            warn(
                "{0}: may not hold the whole of {1}, as {2}; if it does, add complete=yes to the picks after #",
                band.path,
                Column(column.name),
                doubt,
            )
        return band

    @classmethod
    def of_codes(cls, header: str, file: str | os.PathLike[str], crs: str | None, quiet: bool = False) -> "Band":
        """A band whose values only a legend explains, so `header` may be any name."""
        choice, *others = _choices(file)
        if others:
            raise NicheloadError("--raster {0}: only amounts per year, such as deposition, can be added up", header)
        return cls._picked(header, choice, header, crs, quiet)[0]

    @classmethod
    def _of_column(
        cls, header: str, choice: Choice, column: Variable, in_header: str, crs: str | None, quiet: bool
    ) -> "Band":
        offer_sum(choice, column)
        band, time, about = cls._picked(header, choice, column.name, crs, quiet)
        with band.open() as dataset:
            in_file, scale = choice.unit or stated_unit(dataset, band.number), band.encoding_in(dataset).scale
            doubts = check_year(band.path, time, band.number, about, in_header or in_file, column)
            _refuse_two_scales(band.path, scale, in_header)
            unit = _unit(band.path, in_file, in_header, column)
            legend = _legend(band.path) or tagged_legend(dataset, band.number)
        return replace(band, legend=legend, unit=unit, doubts=tuple(doubts))

    @classmethod
    def _picked(
        cls, header: str, choice: Choice, name: str, crs: str | None, quiet: bool
    ) -> tuple["Band", TimeAxis | None, dict[str, str]]:
        """The band, its time axis and its attributes. Of several, the one with this `name` needs no pick."""
        path, content, stated = choice.path, None, None
        with opened(path) as dataset:
            if dataset.driver == "netCDF":
                check_netcdf_length(path)
            variable = choice.variable(dataset, name)
        with opened(path, variable) as dataset:
            if dataset.driver == "netCDF":
                described = Header.of(path)
                entry = described.entry(variable or netcdf.variables(dataset)[0])
                check_axes(path, described, entry)
                time = TimeAxis.of(described, entry)
                number = choice.band(dataset, name, time.labels() if time else None)
                encoding = Encoding.of_variable(path, entry)
                about = {key: str(value) for key, value in (described.attributes | entry.attributes).items()}
                own_name = entry.name
                if choice.crs is None:
                    stated = stated_system(path, described, entry, dataset)
            else:
                time, number = TimeAxis.of_tags(dataset), choice.band(dataset, name)
                encoding, about = Encoding.of(dataset, number), dataset.tags(number)
                own_name = dataset.descriptions[number - 1] or about.get("NETCDF_VARNAME", "")
            if dataset.driver == "AAIGrid":
                content = mended_ascii(path, dataset.width * dataset.height)
            system = crs_of(path, dataset, crs, quiet, choice.crs, stated)
            prefix = stray_prefix(str(path), dataset.bounds, system)
        names = tuple(filter(None, (own_name, about.get("standard_name"), about.get("long_name"), path.name)))
        band = cls(header, path, system, {}, variable, number, "", encoding, names, content=content, prefix=prefix)
        return band, time, about

    @property
    def file_names(self) -> str:
        return " + ".join(dict.fromkeys(part.path.name for part, _ in self.parts)) or self.path.name

    def open(self) -> AbstractContextManager[Any]:
        """The dataset that `read` takes."""
        return self._open_parts() if self.parts else self._open_file()

    @contextmanager
    def _open_file(self) -> Iterator[Any]:
        path = self.path if Path.cwd() == self.folder else self.folder / self.path
        with opened(path, self.variable, self.content) as dataset:
            yield WithoutPrefix(dataset, self.prefix) if self.prefix else dataset

    @contextmanager
    def _open_parts(self) -> Iterator[SummedDataset]:
        with ExitStack() as files:
            datasets = [files.enter_context(part.open()) for part, _ in self.parts]
            readers = [partial(part._read_as_part, factor) for part, factor in self.parts]
            yield SummedDataset(datasets, readers, self.may_be_negative)

    def _read_as_part(self, factor: float, dataset: Any, **window: Any) -> Floats:
        return self.encoding_in(dataset).numbers(dataset.read(self.number, masked=True, **window)) * factor

    def encoding_in(self, dataset: Any) -> Encoding:
        return self.encoding or Encoding.of(dataset, self.number)

    def read(self, dataset: Any, rows: tuple[int, int], columns: tuple[int, int]) -> Floats:
        """With the band's scale and offset applied. No-data of any type becomes NaN."""
        cells = dataset.read(self.number, window=(rows, columns), masked=True)
        return self.encoding_in(dataset).numbers(cells, all_digits=True)

    def cells(self, values: Floats) -> Any:
        return pd.Series(values).map(lambda v: self.legend.get(v, v)).to_numpy() if self.legend else values

    def place(self, dataset: Any, x: Floats, y: Floats, crs: str) -> tuple[Floats, Floats]:
        """Points of any CRS in the raster's own coordinates."""
        x, y = transformed(x, y, crs, self.crs)
        if self.prefix:
            x = x - prefixes(x, self.prefix)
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


def _choices(raster: str | os.PathLike[str]) -> list[Choice]:
    """One for each part of a sum."""
    found = []
    for choice in map(Choice.of, terms_of(raster)):
        with opened(choice.path) as dataset:
            found += choice.summed(dataset)
    return found


def _summed(bands: list[Band], column: Variable) -> Band:
    first = bands[0]
    if not column.unit.endswith("/a") or any(band.legend for band in bands):
        raise NicheloadError("--raster {0}: only amounts per year, such as deposition, can be added up", first.header)
    for one, other in combinations(bands, 2):
        if one.path.samefile(other.path) and (one.variable, one.number) == (other.variable, other.number):
            raise NicheloadError("--raster {0}: {1} is added twice", first.header, one.names[0])
    with first.open() as grid:
        for band in bands[1:]:
            with band.open() as dataset:
                has_same_cells = dataset.transform.almost_equals(grid.transform, abs(grid.transform.a) * 1e-4)
                if not (has_same_cells and dataset.shape == grid.shape and same_system(band.crs, first.crs)):
                    raise NicheloadError(
                        "{0}: has another grid than {1}, so they cannot be added up; use gdalwarp",
                        band.path,
                        first.path,
                    )
    factors = [units.factor(band.unit, column) or 1.0 for band in bands]
    unstated = [band for band in bands if not band.unit]
    if unstated and set(factors) != {1.0}:
        raise NicheloadError(
            "{0}: states no unit, unlike other parts of the sum; name it after the raster: #unit=kg/ha/a",
            unstated[0].path,
        )
    return Band(
        first.header,
        first.path,
        first.crs,
        {},
        encoding=Encoding(),
        doubts=tuple(dict.fromkeys(doubt for band in bands for doubt in band.doubts)),
        parts=tuple(zip(bands, factors, strict=True)),
        may_be_negative=column.low < 0,
        prefix=first.prefix,
    )


def _only_a_part(bands: list[Band], choices: list[Choice], column: Variable) -> Message:
    firsts = (next((name for name in band.names if share_of([name], column).is_part), "") for band in bands)
    telling = [name for name in firsts if name]
    if pick := sum_in(choices[0], column):
        warn("{0}: holds all parts of the deposition; add them up, like {0}#{1}", choices[0].path, pick)
    return Message("its name shows only a part of the deposition ({0})", ", ".join(telling))


def crs_of(
    path: Path, dataset: Any, given: str | None, quiet: bool = False, own: str | None = None, stated: str | None = None
) -> str:
    """`own` is named for this raster alone, and wins over what the file states. `stated` replaces GDAL's reading."""
    if dataset.transform.is_identity:
        raise NicheloadError("{0}: does not say where its cells lie, or they are not evenly spaced; use gdalwarp", path)
    if stated is None and dataset.crs:
        stated = dataset.crs.to_wkt()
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
