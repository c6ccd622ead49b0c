"""The numbers of a time axis as dates, in each spelling of its unit and in each calendar (CF 4.4)."""

import datetime
import math
import re
import warnings
from typing import Any

from nicheload.extras import require

_SINCE = re.compile(
    r"\s*(?P<step>[a-z_]+)(?:\s+(?:since|after|from|ref)\s+|\s*@\s*)"
    r"(?P<year>\d{1,4})(?:[-/.]?(?P<month>\d\d?)(?:[-/.]?(?P<day>\d\d?))?)?"
    r"(?:[\st_]+(?P<hour>\d\d?)(?::?(?P<minute>\d\d?)(?::?(?P<second>\d\d?))?)?|(?![-/.\d]))"
)
# CDO's absolute axis, whose numbers are the dates themselves.
_ABSOLUTE = re.compile(r"\s*(day|month|year) as %y")
_SECONDS = {
    "nanosecond|ns": 1e-9,
    "microsec(ond)?|us": 1e-6,
    "millisec(ond)?|msec|ms": 1e-3,
    "second|sec|s": 1,
    "minute|min": 60,
    "hour|hr|h": 3600,
    "day|d": 86_400,
    "week|wk": 7 * 86_400,
}
_MONTHS = {"(calendar_)?month|mon": 1, "(calendar_|common_|julian_|gregorian_)?year|yr|a": 12}
_CALENDARS = {
    "": "standard",
    "utc": "standard",
    "tai": "standard",
    "no_leap": "noleap",
    "365": "noleap",
    "365_days": "noleap",
    "366": "all_leap",
    "366_days": "all_leap",
    "360": "360_day",
    "360_days": "360_day",
}


def is_time_unit(unit: str) -> bool:
    """Whether it is meant as a unit of dates, understood or not."""
    return bool(re.search(r"\s(since|after|from|ref|as)\s|@", unit.casefold()))


def counts_months(unit: str) -> bool:
    """Whether its steps are months or years, so that a date has no day."""
    since = _SINCE.match(unit.casefold())
    return since is not None and _size(since["step"], _MONTHS) is not None


def moment(value: float, unit: str, calendar: str = "") -> Any:
    """A date of cftime, in the unit's own time zone. None if the value, unit or calendar is not understood."""
    unit, calendar = unit.casefold(), calendar.strip().casefold()
    calendar = _CALENDARS.get(calendar, calendar)
    try:
        with warnings.catch_warnings():
            # Of the year 0, which climatologies use.
            warnings.simplefilter("ignore")
            if absolute := _ABSOLUTE.match(unit):
                return _absolute(value, absolute[1], calendar)
            since = _SINCE.match(unit)
            return _relative(value, since, calendar) if since else None
    except (ValueError, OverflowError):
        return None


def label(date: Any, unit: str) -> str:
    month = f"{date.year:04}-{date.month:02}"
    return month if counts_months(unit) else f"{month}-{date.day:02}"


def months_between(start: Any, end: Any) -> float:
    """A year has 12 in every calendar."""
    days = end.day - start.day + (end.hour - start.hour) / 24
    return 12 * (end.year - start.year) + end.month - start.month + days / 31


def _size(step: str, sizes: dict[str, Any]) -> Any:
    return next((size for names, size in sizes.items() if re.fullmatch(f"({names})s?", step)), None)


def _date(calendar: str, *parts: int) -> Any:
    return require("cftime", "geo").datetime(*parts, calendar=calendar)


def _absolute(value: float, step: str, calendar: str) -> Any:
    first_day = {"day": "", "month": "01", "year": "0101"}
    digits = f"{int(value)}{first_day[step]}"
    return _date(calendar, int(digits[:-4]), int(digits[-4:-2]), int(digits[-2:]))


def _relative(value: float, since: re.Match[str], calendar: str) -> Any:
    year, month, day = (int(since[part] or 1) for part in ("year", "month", "day"))
    if months := _size(since["step"], _MONTHS):
        whole, fraction = divmod(round(value * months + (day - 1) / 31, 4), 1)
        year, month = divmod(12 * year + month - 1 + int(whole), 12)
        return _date(calendar, year, month + 1, 1 + min(math.floor(fraction * 31 + 0.01), 27))
    seconds = _size(since["step"], _SECONDS)
    if seconds is None:
        return None
    hour, minute, second = (int(since[part] or 0) for part in ("hour", "minute", "second"))
    passed = datetime.timedelta(hours=hour, minutes=minute, seconds=second + round(value * seconds))
    return _date(calendar, year, month, day) + passed
