"""What the CF conventions of a NetCDF file say about its variables, time steps and coordinates."""

import datetime
import math
import re
from typing import Any

import numpy as np

_DIMENSION = "NETCDF_DIM_"
_SINCE = re.compile(
    r"\s*(second|minute|hour|day|month|year)s? since (\d+)-(\d+)-(\d+)(?:[ T](\d+):(\d+))?", re.IGNORECASE
)
_DAYS = {"second": 1 / 86400, "minute": 1 / 1440, "hour": 1 / 24, "day": 1.0}
_MONTHS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_LEAP_MONTHS = (31, 29, *_MONTHS[2:])
# The calendars of climate models, whose years are all alike.
_CALENDARS = {
    "360_day": (30,) * 12,
    "365_day": _MONTHS,
    "noleap": _MONTHS,
    "366_day": _LEAP_MONTHS,
    "all_leap": _LEAP_MONTHS,
}


def variables(dataset: Any) -> list[str]:
    if dataset.count:
        return [dataset.tags(1).get("NETCDF_VARNAME", "")]
    listed = [text for key, text in dataset.tags(ns="SUBDATASETS").items() if key.endswith("_NAME")]
    names = [text.rpartition('":')[2] for text in listed]
    return [name for name in names if not name.endswith(("_bnds", "_bounds"))]


def steps(dataset: Any, band: int) -> dict[str, str]:
    """Where a band lies on each further axis. An axis of dates is called time, whatever its name."""
    about, found = dataset.tags(), {}
    for key, value in dataset.tags(band).items():
        if key.startswith(_DIMENSION):
            axis = key.removeprefix(_DIMENSION)
            date = date_of(value, about.get(f"{axis}#units", ""), about.get(f"{axis}#calendar", ""))
            found["time" if date else axis.casefold()] = date or value
    return found


def date_of(value: str, unit: str, calendar: str = "") -> str | None:
    """
    >>> date_of("44012", "days since 1900-1-1 0:0:0"), date_of("725", "days since 2000-01-01", "360_day")
    ('2020-07-02', '2002-01-06')
    """
    since = _SINCE.match(unit)
    if not since:
        return None
    step = since[1].lower()
    year, month, day, hour, minute = (int(part or 0) for part in since.groups()[1:])
    try:
        if step in ("month", "year"):
            months = float(value) * (12 if step == "year" else 1)
            year, month = divmod(12 * year + month - 1 + math.floor(months), 12)
            return f"{year:04}-{month + 1:02}"
        days = math.floor(round(float(value) * _DAYS[step] + hour / 24 + minute / 1440, 6))
        lengths = _CALENDARS.get(calendar.lower())
        if lengths:
            starts = np.cumsum([0, *lengths])
            years, days = divmod(int(starts[month - 1]) + day - 1 + days, sum(lengths))
            month = int(np.searchsorted(starts, days, "right"))
            return f"{year + years:04}-{month:02}-{days - starts[month - 1] + 1:02}"
        if year < 1583 and calendar.lower() != "proleptic_gregorian":
            # The standard calendar is Julian until then.
            days += year // 100 - year // 400 - 2
        return (datetime.date(year, month, day) + datetime.timedelta(days)).isoformat()
    except (ValueError, OverflowError, IndexError):
        return None


def is_in_degrees(dataset: Any) -> bool:
    """Whether the axes are longitude and latitude. Such a file needs no stated CRS."""
    stated = [text for key, text in dataset.tags().items() if key.endswith("#units")]
    axes = ("degrees?_?e(ast)?", "degrees?_?n(orth)?")
    return all(any(re.fullmatch(axis, text, re.IGNORECASE) for text in stated) for axis in axes)
