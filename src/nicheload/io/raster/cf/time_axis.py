"""The period that each band stands for, and whether it is a whole year (CF 7.1, 7.3 and 7.4)."""

import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from nicheload.engine.variables import Variable
from nicheload.errors import Column, Message, NicheloadError
from nicheload.io.columns import units
from nicheload.io.raster.cf.dates import is_time_unit, label, moment, months_between
from nicheload.io.raster.cf.header import Entry, Header

# In months. Some files end the year on 31 December. CDO bounds a year by its first and last stamp, 11 months apart.
_YEAR, _NEARLY_A_YEAR, _OVER_A_YEAR = 11.9, 10.9, 12.1
_TIME_NAMES = re.compile(r"t|time\w*|\w*_time|date|zeit|years?|jahr", re.I)
_PARTS_OF_YEARS = re.compile(r"(month|mon|monat|season|quarter|week|day|doy|dayofyear|hour)s?", re.I)
_SHORT_PERIODS = re.compile(r"mon|month|monthly|day|daily|hour|hourly|\dhr|p1[md]", re.I)
_DIMENSION = "NETCDF_DIM_"


@dataclass(frozen=True)
class TimeAxis:
    name: str
    unit: str
    calendar: str
    # One number for each band, and its two bounds if the file has any.
    stamps: Any
    bounds: Any = None
    is_climatology: bool = False
    # Whether the file names bounds, which it may lack.
    names_bounds: bool = False

    @classmethod
    def of(cls, header: Header, entry: Entry) -> "TimeAxis | None":
        further = entry.dimensions[:-2]
        found = []
        for name in (*further, *entry.text("coordinates").split()):
            axis = header.near(entry, name)
            if axis is None and name in further:
                axis = Entry(name, (name,), (entry.shape[further.index(name)],), None, {})
            if axis and len(axis.dimensions) < 2 and set(axis.dimensions) <= set(further) and _is_time(axis):
                found.append(axis)
        if not found:
            return None
        # An axis of months beside one of years decides; otherwise one with bounds, or with dates.
        axis = max(found, key=lambda a: (_divides_years(a), bool(a.bounds), is_time_unit(a.text("units"))))
        count = int(np.prod(axis.shape))
        steps = np.zeros(int(np.prod(entry.shape[:-2])), dtype=int)
        if axis.dimensions:
            steps = np.indices(entry.shape[:-2])[further.index(axis.dimensions[0])].ravel()
        stamps = np.arange(1, count + 1) if axis.values is None else axis.values.ravel()
        edges, bounds = header.near(axis, axis.bounds), None
        if edges and edges.values is not None and edges.values.size == 2 * count:
            pairs = edges.values.reshape(2, -1).T if edges.shape[-1] != 2 else edges.values.reshape(-1, 2)
            bounds = np.sort(pairs)[steps]
        name, is_climatology = axis.name.rpartition("/")[2], bool(axis.text("climatology"))
        unit, calendar = axis.text("units"), axis.text("calendar")
        return cls(name, unit, calendar, stamps[steps], bounds, is_climatology, bool(axis.bounds))

    @classmethod
    def of_tags(cls, dataset: Any) -> "TimeAxis | None":
        """A GeoTIFF that GDAL made from a NetCDF file keeps the stamps, but not their bounds."""
        about = dataset.tags()
        for key in (key for key in dataset.tags(1) if key.startswith(_DIMENSION)):
            name = key.removeprefix(_DIMENSION)
            unit = about.get(f"{name}#units", "")
            if is_time_unit(unit):
                stamps = np.array([float(dataset.tags(band).get(key, "nan")) for band in dataset.indexes])
                return cls(name, unit, about.get(f"{name}#calendar", ""), stamps)
        return None

    def labels(self) -> dict[int, str]:
        """The date of each band. A stamp at the end of its period belongs to the next one, so the middle is taken."""
        stamps = self.stamps
        if self.bounds is not None:
            start, end = self.bounds.T
            stamps = np.where((stamps < start) | (stamps >= end), (start + end) / 2, stamps)
        dates = {band: self._date(stamp) for band, stamp in enumerate(stamps, 1)}
        if any(date is None for date in dates.values()):
            return {}
        return {band: label(date, self.unit) for band, date in dates.items()}

    def period(self, band: int) -> tuple[Any, Any] | None:
        if self.bounds is None:
            return None
        start, end = map(self._date, self.bounds[band - 1])
        return None if start is None or end is None else (start, end)

    def close_steps(self) -> tuple[str, str] | None:
        """The first two steps that lie less than a year apart."""
        stamps = np.unique(self.stamps)
        if _PARTS_OF_YEARS.fullmatch(self.name) and not is_time_unit(self.unit) and len(stamps) > 1:
            return f"{self.name} {stamps[0]:g}", f"{self.name} {stamps[1]:g}"
        dates = [date for date in map(self._date, stamps) if date is not None]
        for one, other in pairwise(dates):
            if months_between(one, other) < _NEARLY_A_YEAR or one.year == other.year:
                return label(one, self.unit), label(other, self.unit)
        return None

    def is_understood(self) -> bool:
        """Whether the stamps are dates or plain years. A single number without a unit says nothing to doubt."""
        if self.labels():
            return True
        if is_time_unit(self.unit) or _PARTS_OF_YEARS.fullmatch(self.name):
            return False
        are_years = (self.stamps % 1 == 0) & (self.stamps >= 1700) & (self.stamps <= 2300)
        return bool(are_years.all()) or len(np.unique(self.stamps)) == 1

    def _date(self, value: float) -> Any:
        return moment(float(value), self.unit, self.calendar)


def _is_time(axis: Entry) -> bool:
    name = axis.name.rpartition("/")[2]
    if axis.text("standard_name") == "forecast_reference_time":
        return False
    is_marked = axis.text("axis").upper() == "T" or axis.text("standard_name") == "time"
    is_named = _TIME_NAMES.fullmatch(name) or _PARTS_OF_YEARS.fullmatch(name)
    return is_marked or bool(is_named) or is_time_unit(axis.text("units"))


def _divides_years(axis: Entry) -> bool:
    return axis.dimensions == (axis.name,) and bool(_PARTS_OF_YEARS.fullmatch(axis.name))


def check_year(
    path: Path, axis: TimeAxis | None, band: int, about: dict[str, str], unit: str, column: Variable
) -> list[Message]:
    """Refuse a band that is not a year's, for a yearly column. Where the file leaves it open, say why.

    `about` holds the attributes of the variable and the file, and `unit` is the one that the band is read in.
    """
    if not (column.unit.endswith("/a") or column.group == "climate"):
        return []
    stated = re.sub(r"\(.*?\)", "", about.get("cell_methods", "")).casefold()
    name = re.escape(axis.name.casefold()) if axis else "time"
    methods = re.findall(rf"\b(?:time|{name})\s*:\s*(?:\w+\s*:\s*)*(\w+)", stated)
    doubts = [
        Message("its cell_methods say '{0}', which is no sum or mean of a year", method)
        for method in methods
        if method not in ("sum", "mean", "average", "median")
    ]
    period = axis.period(band) if axis else None
    if axis is None or period is None:
        return doubts + _without_bounds(path, axis, about, column)
    months, dates = months_between(*period), [label(date, axis.unit) for date in period]
    repeats = "over years" in stated or (axis.is_climatology and "over days" not in stated)
    if repeats:
        # The bounds run from the start of the season in the first year to its end in the last.
        months = (months - 0.1) % 12 + 0.1
    if months == 0:
        return doubts + _without_bounds(path, axis, about, column)
    if months < _NEARLY_A_YEAR:
        raise NicheloadError(
            "{0}: its time step covers only a part of the year ({1} to {2}), but {3} is that of a whole year; give "
            "yearly values, as from cdo yearsum or yearmean",
            path,
            *dates,
            Column(column.name),
        )
    is_amount = column.unit.endswith("/a")
    lacks_period = is_amount and bool(unit) and units.period(unit) is None
    spans_years = months > _OVER_A_YEAR or (repeats and months_between(*period) > _OVER_A_YEAR)
    if is_amount and spans_years and methods[-1:] == ["sum"] and (lacks_period or not unit):
        raise NicheloadError(
            "{0}: holds the sum from {1} to {2}, but {3} is that of one year", path, *dates, Column(column.name)
        )
    if months < _YEAR:
        doubts.append(Message("its time step ({0} to {1}) is shorter than a year", *dates))
    elif lacks_period and months > _OVER_A_YEAR and not methods:
        doubts.append(Message("it may be the sum or the mean from {0} to {1}", *dates))
    elif lacks_period and not spans_years and methods == ["mean"]:
        doubts.append(Message("it is a mean over the year, and its unit '{0}' does not say per which time", unit))
    return doubts


def _without_bounds(path: Path, axis: TimeAxis | None, about: dict[str, str], column: Variable) -> list[Message]:
    if axis and (close := axis.close_steps()):
        raise NicheloadError(
            "{0}: has several time steps a year ({1}, {2}, ...), but {3} is that of a whole year; give yearly values, "
            "as from cdo yearsum or yearmean",
            path,
            *close,
            Column(column.name),
        )
    if axis and not axis.is_understood():
        return [Message("its time axis '{0}' cannot be read as dates", f"{axis.name} {axis.unit}".strip())]
    if axis and len(np.unique(axis.stamps)) > 1:
        return []
    if axis and axis.names_bounds:
        return [Message("the bounds of its time step are missing")]
    for key in ("frequency", "period_type", "time_coverage_duration"):
        if _SHORT_PERIODS.fullmatch(about.get(key, "").strip()):
            return [Message("its attribute {0} is '{1}', which is less than a year", key, about[key])]
    return []
