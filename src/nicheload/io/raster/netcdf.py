"""What GDAL reports of a NetCDF file: its variables, the steps of its further axes, and the units of its axes."""

import re
from typing import Any

from nicheload.io.raster.cf.dates import label, moment

_DIMENSION = "NETCDF_DIM_"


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
    try:
        date = moment(float(value), unit, calendar)
    except ValueError:
        return None
    return None if date is None else label(date, unit)


def is_in_degrees(dataset: Any) -> bool:
    """Whether the axes are longitude and latitude. Such a file needs no stated CRS."""
    stated = [text for key, text in dataset.tags().items() if key.endswith("#units")]
    axes = ("degrees?_?e(ast)?", "degrees?_?n(orth)?")
    return all(any(re.fullmatch(axis, text, re.IGNORECASE) for text in stated) for axis in axes)
