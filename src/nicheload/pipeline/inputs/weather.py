"""Climate and its niche factors from daily or monthly weather."""

import datetime
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine.notes import PROBLEM, SEPARATOR, Notes
from nicheload.engine.variables import VARIABLES, Variable
from nicheload.errors import Message, NicheloadError, joined, warn
from nicheload.io.columns import units
from nicheload.io.columns.headers import Vocabulary
from nicheload.io.columns.ranges import checked
from nicheload.io.columns.table import TableLike
from nicheload.io.decision_tables import table
from nicheload.io.parse import Parsed, read_table, texts
from nicheload.pipeline.inputs.sites import PERIOD
from nicheload.pipeline.inputs.weather_units import per_day
from nicheload.rules.site.climate import GROWING_C, LATENT_HEAT, climate_region, climate_type
from nicheload.rules.site.climate import oudin_mm as oudin_mm

_DAYS_PER_MONTH = 365.25 / 12
# A year counts if nearly all its days are there; its means are then taken over the days present.
_LEAST_DAYS = 355
# Stands in for the year of monthly normals.
_NORMAL_YEAR = 2001
# The ways to evapotranspiration, best first.
_DEMANDS = ("pet_mm", "radiation_mj", "latitude")


def _temperature(name: str, *aliases: str) -> Variable:
    return Variable(name, unit="°C", low=-70, high=55, group=units.WEATHER, aliases=aliases)


def _sum(name: str, unit: str, high: float, *aliases: str) -> Variable:
    return Variable(name, unit=unit, low=0, high=high, group=units.WEATHER, aliases=aliases)


WEATHER_COLUMNS = Vocabulary(
    [
        replace(VARIABLES["site_id"], aliases=(*VARIABLES["site_id"].aliases, "station", "STATIONS_ID")),
        Variable("date", "text", aliases=("dates", "Datum", "MESS_DATUM", "MESS_DATUM_BEGINN", "time")),
        PERIOD[0],
        Variable("month", "integer", low=1, high=12, aliases=("Monat",), cell="month"),
        Variable("day", "integer", low=1, high=31, aliases=("Tag",)),
        _temperature("temperature_c", "tmean", "tavg", "Temperatur", "TMK", "MO_TT"),
        _temperature("tmin_c", "TNK"),
        _temperature("tmax_c", "TXK"),
        _sum("precipitation_mm", "mm", 3000, "prec", "precip", "Niederschlag", "RSK", "MO_RR"),
        _sum("radiation_mj", "MJ/m²", 4500, "globrad", "radiation", "Globalstrahlung"),
        _sum("pet_mm", "mm", 400, "ETpot", "ET0", "Verdunstung"),
        Variable("latitude", low=-66, high=66, aliases=("lat", "Breite")),
    ],
    sheets=("weather", "Wetter"),
)


def makkink_mm(temperature_c: Any, radiation_mj: Any) -> Any:
    """Daily potential evapotranspiration, 0.65 Δ / (Δ + γ) Rs / λ (Makkink 1957, as in pyet), at sea level.

    >>> round(float(makkink_mm(20, 20)), 1)
    3.6
    """
    slope = 2503.1 * np.exp(17.27 * temperature_c / (temperature_c + 237.3)) / (temperature_c + 237.3) ** 2
    return 0.65 * slope / (slope + 0.0674) * radiation_mj / LATENT_HEAT


def climate(weather: TableLike, latitude: float | None = None) -> pd.DataFrame:
    """One row per site_id: temperature, precipitation, the three climate factors and the climate type."""
    parsed = read_table(weather, WEATHER_COLUMNS, "the weather")
    idle = _idle_columns(parsed)
    parsed.refuse_problems(spared=idle)
    parsed.warn_of_unused(idle)
    if parsed.frame.empty:
        raise NicheloadError("{0}: has no rows", parsed.name)
    if latitude is not None and not -66 <= latitude <= 66:
        raise NicheloadError("latitude {0:g} is outside -66 to 66", latitude)
    numeric = [name for name in parsed.values if WEATHER_COLUMNS.variables[name].numeric and name not in idle]
    series = pd.DataFrame({name: parsed.values[name] for name in numeric})
    if {"tmin_c", "tmax_c"} <= set(series):
        middle = (series["tmin_c"] + series["tmax_c"]) / 2
        parsed.values["temperature_c"] = series["temperature_c"] = series.get("temperature_c", middle).fillna(middle)
    parsed.require("temperature_c", "precipitation_mm")
    series["date"], series["row"] = _dates(parsed), parsed.frame.index
    if latitude is not None and "latitude" not in series:
        series["latitude"] = latitude
    elif latitude is not None:
        series["latitude"] = series["latitude"].fillna(latitude)
        warn("{0}: has a column latitude, so --latitude only fills its gaps", parsed.name)
    has_ids = "site_id" in parsed.values
    if has_ids:
        parsed.refuse_gaps("site_id")
    series["station"] = texts(parsed.frame["site_id"]) if has_ids else ""
    stations = per_day(parsed.name, series, parsed.units).groupby("station", observed=True, sort=False)
    places = {site: f"{parsed.name}, site_id {site}" if has_ids else parsed.name for site in stations.groups}
    means = [{"site_id": site, **_means(places[site], rows)} for site, rows in stations]
    found = pd.DataFrame(means)
    # As objects, the messages keep their parts for a German table.
    found["assumptions"] = pd.Series([station["assumptions"] for station in means], dtype=object)
    _check_means(found, [places[site] for site in found["site_id"]])
    found = found if has_ids else found.drop(columns="site_id")
    types = table("climate_types")
    kind = climate_type(found["temperature_c"].to_numpy(), found["precipitation_mm"].to_numpy(), climate_types=types)
    found.insert(found.shape[1] - 1, "climate_type", np.asarray(kind))
    found.insert(found.shape[1] - 1, "climate_region", np.asarray(climate_region(kind, climate_types=types)))
    return found


def _idle_columns(parsed: Parsed) -> list[str]:
    """The columns that are not needed, because a better column is complete."""
    complete = [name for name, values in parsed.values.items() if not pd.isna(values).any()]
    idle = ["year", "month", "day"] if "date" in parsed.values else []
    if "temperature_c" in complete or not {"tmin_c", "tmax_c"} <= set(parsed.values):
        idle += ["tmin_c", "tmax_c"]
    best = next((position for position, name in enumerate(_DEMANDS) if name in complete), len(_DEMANDS))
    return [*idle, *_DEMANDS[best + 1 :]]


def _check_means(means: pd.DataFrame, places: list[str]) -> None:
    """Refuse an impossible mean. It shows that a column was misread, so the other means cannot be trusted."""
    notes = Notes()
    for name in means.columns:
        if name in VARIABLES and VARIABLES[name].numeric:
            checked(means[name].to_numpy(float), VARIABLES[name], notes)
    for note in sorted(notes.items, key=lambda note: note.kind != PROBLEM):
        row = int(np.argmax(note.rows))
        if note.kind == PROBLEM:
            raise NicheloadError(
                "{0}: gives an impossible climate ({1}); state each column's unit in its header, as in 'precipitation "
                "(mm/d)'",
                places[row],
                note.text(row),
            )
        warn("{0}: {1}", places[row], note.text(row))


def _dates(parsed: Parsed) -> Any:
    values = parsed.values
    if "date" not in values:
        if "month" not in values:
            raise NicheloadError("{0}: needs a column date, or month with or without year and day", parsed.name)
        parsed.refuse_gaps(*(name for name in ("year", "month", "day") if name in values))
        parts = {"year": values.get("year", _NORMAL_YEAR), "month": values["month"], "day": values.get("day", 1)}
        dates = pd.to_datetime(pd.DataFrame(parts), errors="coerce").to_numpy()
    else:
        parsed.refuse_gaps("date")
        written = values["date"]
        readings = [[_date(text, day_first) for text in written.categories] for day_first in (True, False)]
        dates = pd.to_datetime(min(readings, key=_disorder)).to_numpy()[written.codes]
    if np.isnat(dates).any():
        row = parsed.frame.index[np.isnat(dates)][0]
        raise NicheloadError("{0}, row {1}: has no valid date; write it as 1960-12-31", parsed.name, row)
    return dates


def _date(text: str, day_first: bool) -> datetime.date | None:
    text = re.split(r"[ T]\d{1,2}:", text)[0]
    parts = re.findall(r"\d+", re.sub(r"^(\d{4})(\d\d)(\d\d)?$", r"\1-\2-\3", text))
    if len(parts) not in (2, 3) or 4 not in (len(parts[0]), len(parts[-1])):
        return None
    if len(parts[0]) != 4:
        # Dates with points are always day first.
        parts = parts[::-1] if day_first or "." in text or len(parts) == 2 else [parts[2], *parts[:2]]
    try:
        return datetime.date(*map(int, [*parts, "1"][:3]))
    except (ValueError, OverflowError):
        return None


def _disorder(dates: list[datetime.date | None]) -> tuple[int, int]:
    """Of two readings of 1/2/1960, the right one has no impossible date and no long gap."""
    days = sorted(date.toordinal() for date in dates if date)
    return dates.count(None), int(np.diff(days).max(initial=0))


def _means(name: str, series: pd.DataFrame) -> dict[str, Any]:
    twice = series["date"].duplicated()
    if twice.any():
        raise NicheloadError("{0}, row {1}: the date stands twice", name, series["row"][twice].iloc[0])
    series = series.set_index("date").sort_index()
    monthly = series["monthly"].iloc[0]
    days = _daily(series) if monthly else series
    days = days.dropna(subset=["temperature_c", "precipitation_mm"])
    all_years = days.index.year.nunique()
    days = days[days.groupby(days.index.year)["temperature_c"].transform("size") >= _LEAST_DAYS]
    if days.empty:
        raise NicheloadError("{0}: needs a whole calendar year of temperature and precipitation", name)
    years = days.index.year.nunique()
    if monthly:
        said = [Message("{0} years of monthly values, interpolated to days", years)]
    else:
        said = [Message("{0} years of daily values", years)]
    if years < all_years:
        said.append(Message("{0} incomplete years left out", all_years - years))
    warm = days[days["temperature_c"] >= GROWING_C]
    # Scales a sum over the days present to whole years.
    per_year = sum(365 + pd.Timestamp(year, 1, 1).is_leap_year for year in set(days.index.year)) / len(days) / years
    demand, how = _evapotranspiration(warm)
    return {
        "temperature_c": days["temperature_c"].mean(),
        "precipitation_mm": days["precipitation_mm"].sum() * per_year,
        "vegetation_period_d": len(warm) * per_year,
        "continentality": warm["precipitation_mm"].sum() * per_year / (warm["temperature_c"].mean() + 10),
        "water_balance_mm": (warm["precipitation_mm"] - demand).mean() * _DAYS_PER_MONTH,
        "assumptions": joined(SEPARATOR, [*said, how]),
    }


def _daily(months: pd.DataFrame) -> pd.DataFrame:
    """Each day gets its month's daily amounts, and temperature runs linearly between mid-months."""
    months = months.set_axis(months.index.to_period("M"))
    index = pd.date_range(months.index[0].start_time, months.index[-1].end_time.normalize())
    days = months.reindex(index.to_period("M")).set_axis(index)
    known = months["temperature_c"].dropna()
    if len(known):
        middles = (known.index.to_timestamp() - index[0]).days + (known.index.days_in_month - 1) / 2
        smooth = pd.Series(np.interp(np.arange(len(index)), middles, known), index)
        # Interpolation flattens peaks, so each month is shifted back to its own mean.
        days["temperature_c"] += smooth - smooth.groupby(index.to_period("M")).transform("mean")
    return days


def _evapotranspiration(days: pd.DataFrame) -> tuple[Any, str]:
    def has(column: str) -> bool:
        return column in days and days[column].notna().mean() >= 0.9

    if has("pet_mm"):
        return days["pet_mm"], Message("potential evapotranspiration as given")
    if has("radiation_mj"):
        return makkink_mm(days["temperature_c"], days["radiation_mj"]), Message("evapotranspiration after Makkink")
    if has("latitude"):
        demand = oudin_mm(days["temperature_c"], days["latitude"], days.index.day_of_year)
        return demand, Message("evapotranspiration after Oudin")
    return np.nan, Message("no water balance: it needs warm days with pet_mm, radiation_mj or latitude")
