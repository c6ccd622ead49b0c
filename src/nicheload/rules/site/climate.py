"""Evaporation, seepage and climate types."""

from functools import cache
from statistics import NormalDist
from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats, Labels, labels_at, map_labels
from nicheload.engine.notes import SILENT, Notes
from nicheload.io.decision_tables import DecisionTable
from nicheload.rules.book import rule

# A day of the vegetation period is at least this warm.
GROWING_C = 10
# MJ per kg of evaporated water
LATENT_HEAT = 2.45
DAYS = np.arange(1, 366)
_WARMEST_DAY = 201


def seasons(amplitude_c: float) -> Floats:
    """Each day's departure from the annual mean."""
    return amplitude_c * np.cos(2 * np.pi * (DAYS - _WARMEST_DAY) / len(DAYS))


@cache
def _departures(amplitude_c: float, scatter_c: float) -> Floats:
    """The days of fifty years, as sorted departures from the annual mean."""
    weather = [scatter_c * NormalDist().inv_cdf((year + 0.5) / 50) for year in range(50)]
    return np.sort(np.add.outer(seasons(amplitude_c), weather), axis=None)


def vegetation_period_at(temperature_c: Floats, amplitude_c: float, scatter_c: float) -> Floats:
    """The days of at least 10 °C in a year that swings around this mean temperature."""
    departures = _departures(amplitude_c, scatter_c)
    return np.round(len(DAYS) * (1 - np.searchsorted(departures, GROWING_C - temperature_c) / len(departures)))


def oudin_mm(temperature_c: Any, latitude: Any, day_of_year: Any) -> Any:
    """Daily potential evapotranspiration, Ra (T + 5) / (100 λ) (Oudin et al. 2005), with Ra of FAO 56."""
    latitude_rad = np.radians(latitude)
    season = 2 * np.pi * day_of_year / 365
    declination = 0.409 * np.sin(season - 1.39)
    sunset = np.arccos(-np.tan(latitude_rad) * np.tan(declination))
    daylight = sunset * np.sin(latitude_rad) * np.sin(declination) + np.cos(latitude_rad) * np.cos(
        declination
    ) * np.sin(sunset)
    above_atmosphere = 37.586 * (1 + 0.033 * np.cos(season)) * daylight
    return above_atmosphere * np.maximum(temperature_c + 5, 0) / (100 * LATENT_HEAT)


@rule("Q = 10 * max(seepage, 5 % of precipitation)", "2023, 3.7", optional="precipitation_mm")
def leaching_water_m3(
    seepage_mm: Floats, precipitation_mm: Floats, *, seepage_min_share: float, notes: Notes = SILENT
) -> Floats:
    """The water that leaves the root zone.

    >>> float(leaching_water_m3(20.0, 600.0, seepage_min_share=0.05))
    300.0
    """
    least = seepage_min_share * precipitation_mm
    notes.assume(seepage_mm < least, "seepage raised to {0:g} % of precipitation", 100 * seepage_min_share)
    notes.assume(np.isnan(precipitation_mm), "without precipitation_mm, seepage is not checked against it")
    notes.flag(seepage_mm > precipitation_mm, "seepage_mm exceeds precipitation_mm")
    water = 10 * np.fmax(seepage_mm, least)
    notes.problem(water == 0, "seepage_mm is 0; give precipitation_mm, which sets its least value")
    return water / np.where(water == 0, np.nan, 1)


@rule(
    "nearest centre among the types whose ranges hold the site, else among all; axes scaled by half-widths",
    "2016, Tab. 5; the scaling is our decision",
)
def climate_type(
    temperature_c: Floats, precipitation_mm: Floats, *, climate_types: DecisionTable, notes: Notes = SILENT
) -> Labels:
    """The plant-geographical climate type."""
    offsets = []
    for values, axis in ((temperature_c, "t"), (precipitation_mm, "p")):
        low, high = climate_types[f"{axis}_min"], climate_types[f"{axis}_max"]
        offsets.append((np.atleast_1d(values)[:, None] - (low + high) / 2) / ((high - low) / 2))
    holds: Any = (np.abs(offsets) <= 1 + 1e-9).all(axis=0)
    outside = ~holds.any(axis=1)
    notes.assume(outside, "the climate lies outside all types; the nearest is taken")
    rows = np.where(holds | outside[:, None], np.square(offsets).sum(axis=0), np.inf).argmin(axis=1)
    climate_types.cite(rows)
    return labels_at(climate_types["climate_type"], rows)


@rule("the region of the climate type", "2016, Tab. 6")
def climate_region(climate_type: Labels, *, climate_types: DecisionTable) -> Labels:
    """One of the four climate regions of the German soil map."""
    regions = dict(zip(climate_types["climate_type"], climate_types["climate_region"], strict=True))
    return map_labels(climate_type, regions.get)
