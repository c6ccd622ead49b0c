"""Rain, evapotranspiration and radiation as amounts per day, whatever period a table counts them over."""

from collections.abc import Mapping

import pandas as pd

from nicheload.errors import NicheloadError, warn
from nicheload.io.columns import units

# More than any day on earth receives, and less than the brightest month of any place.
_MOST_MJ, _LEAST_MJ = 45, 8
# Unnamed radiation: the most that each unit reaches, its factor to MJ/m², and whether it is a month's sum.
_DAILY_GUESSES = ((_MOST_MJ / 0.0864, "W/m²", 0.0864, False), (_MOST_MJ * 100, "J/cm²", 0.01, False))
_MONTHLY_GUESSES = (
    (400, "W/m²", 0.0864, False), (1100, "MJ/m² per month", 1, True), (_MOST_MJ * 100, "J/cm² per day", 0.01, False),
)  # fmt: skip


def per_day(name: str, series: pd.DataFrame, stated: Mapping[str, str]) -> pd.DataFrame:
    """Adds `monthly`: whether the row's station has one row a month."""
    again = series.assign(date=series["date"].dt.to_period("M")).duplicated(["station", "date"])
    series = series.assign(monthly=~again.groupby(series["station"], observed=True).transform("any"))
    for monthly, rows in series.groupby("monthly"):
        for column in ("precipitation_mm", "pet_mm", "radiation_mj"):
            if column not in series:
                continue
            period = units.period(stated.get(column, ""))
            if period == "month" and not monthly:
                raise NicheloadError("{0}: {1} is in {2}, but the rows are days", name, column, stated[column])
            scale, summed = 1.0, monthly and period != "day"
            if column == "radiation_mj" and period is None:
                scale, summed = _radiation(name, rows[column].max(), monthly, column in stated)
            series.loc[rows.index, column] = rows[column] * scale / (rows["date"].dt.days_in_month if summed else 1)
    if "radiation_mj" in series and (bright := series["radiation_mj"] > _MOST_MJ).any():
        first = series[bright].iloc[0]
        raise NicheloadError(
            "{0}, row {1}: radiation of {2:g} MJ/m² is more than a day can have; state its unit in the header, as in "
            "'radiation (J/cm²/d)'",
            name,
            first["row"],
            first["radiation_mj"],
        )
    return series


def _radiation(name: str, brightest: float, monthly: bool, is_stated: bool) -> tuple[float, bool]:
    """The factor to MJ/m², and whether the values are monthly sums. The highest value settles an unstated unit."""
    if brightest < _LEAST_MJ:
        warn("{0}: radiation reaches only {1:g} MJ/m² a day; if it is in kWh/m², say so in its header", name, brightest)
    if not brightest > _MOST_MJ:
        return 1.0, False
    if is_stated:
        if monthly:
            warn(
                "{0}: radiation reaches {1:g} MJ/m², too much for a day, so it is read as sums of months",
                name,
                brightest,
            )
        return 1.0, monthly
    guesses = _MONTHLY_GUESSES if monthly else _DAILY_GUESSES
    _, unit, scale, summed = next(guess for guess in guesses if brightest <= guess[0])
    warn(
        "{0}: radiation reaches {1:g}, too much for MJ/m² a day, so it is read as {2}; if it is another unit, such as "
        "kWh/m², state that in its header",
        name,
        brightest,
        unit,
    )
    return scale, summed
