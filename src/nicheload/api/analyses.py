"""Questions over many runs, and summaries of results and of weather."""

from collections.abc import Sequence
from typing import Unpack

import pandas as pd

from nicheload.api.signatures import function_of
from nicheload.io.columns.table import TableLike
from nicheload.jobs.calls import Call
from nicheload.jobs.delivery import collect
from nicheload.options.analyses import CompareOptions, SiteTypesOptions, UncertaintyOptions, ValidateOptions
from nicheload.options.shared import RunOptions, TableOptions
from nicheload.pipeline.method import DEFAULT_METHOD, MethodLike
from nicheload.pipeline.model import KnowledgeBaseLike


@function_of("compare")
def compare(
    sites: TableLike | None, profiles: TableLike | None = None, **options: Unpack[CompareOptions]
) -> pd.DataFrame:
    """The first method with the first knowledge base, against each other one and each scenario.

    Returns
    -------
    DataFrame
        One row per site and variant, with each change against the base in kg or eq per hectare and year.

    Examples
    --------
    >>> import nicheload
    >>> site = nicheload.template().tail(1)
    >>> nicheload.compare(site, scenario={"dirty": "n_dep_kg+5"})["variant"].tolist()
    ['base', 'dirty']
    """
    return collect(Call.of("compare", {"sites": sites, "profiles": profiles, **options}))


@function_of("uncertainty")
def uncertainty(
    sites: TableLike | None,
    profiles: TableLike | None = None,
    kb: KnowledgeBaseLike = None,
    *,
    method: MethodLike = DEFAULT_METHOD,
    **options: Unpack[UncertaintyOptions],
) -> pd.DataFrame:
    """Percentiles, probability of exceedance and the inputs that matter most, by Monte Carlo.

    Returns
    -------
    DataFrame
        The 5th, 50th and 95th percentile of each load in kg or eq per hectare and year, and chances from 0 to 1.

    Examples
    --------
    >>> import nicheload
    >>> site = nicheload.template().tail(1)
    >>> found = nicheload.uncertainty(site, draws=50).iloc[0]
    >>> bool(found["cl_nut_n_kg_p05"] < found["cl_nut_n_kg_p95"])
    True
    """
    return collect(
        Call.of("uncertainty", {"sites": sites, "profiles": profiles, "kb": kb, "method": method, **options})
    )


@function_of("site-types")
def site_types(
    sites: TableLike | None,
    profiles: TableLike | None = None,
    kb: KnowledgeBaseLike = None,
    *,
    method: MethodLike = DEFAULT_METHOD,
    **options: Unpack[SiteTypesOptions],
) -> pd.DataFrame:
    """The combinations of climate type, land use and soil, each with its community and loads.

    Returns
    -------
    DataFrame
        One row per type, with its area in ha and the columns of `assess`.

    Examples
    --------
    >>> import nicheload
    >>> site = nicheload.template().tail(1)
    >>> nicheload.site_types(site)[["sites", "area_ha"]].values.tolist()
    [[1.0, 12.0]]
    """
    return collect(Call.of("site-types", {"sites": sites, "profiles": profiles, "kb": kb, "method": method, **options}))


@function_of("weathering")
def weathering(
    sites: TableLike | None,
    profiles: TableLike | None = None,
    kb: KnowledgeBaseLike = None,
    *,
    method: MethodLike = DEFAULT_METHOD,
    **options: Unpack[RunOptions],
) -> pd.DataFrame:
    """All approaches to weathering side by side.

    Returns
    -------
    DataFrame
        Each approach's rate and the sulphur load that follows, in eq per hectare and year.

    Examples
    --------
    >>> import nicheload
    >>> site = nicheload.template().tail(1)
    >>> nicheload.weathering(site)["wilpert_bc_weathering_eq"].item()
    375.0
    """
    return collect(Call.of("weathering", {"sites": sites, "profiles": profiles, "kb": kb, "method": method, **options}))


@function_of("summarize")
def summarize(results: TableLike, by: Sequence[str] | str = (), **options: Unpack[TableOptions]) -> pd.DataFrame:
    """Percentiles, load classes, share exceeded and average accumulated exceedance (aae), all by area.

    Returns
    -------
    DataFrame
        One row per group. Loads are in kg or eq per hectare and year, and shares in per cent.

    Examples
    --------
    >>> import nicheload
    >>> results = pd.DataFrame({"area_ha": [1, 3], "cl_nut_n_kg": [10, 20]})
    >>> nicheload.summarize(results)["cl_nut_n_kg_mean"].item()
    17.5
    """
    return collect(Call.of("summarize", {"results": results, "by": by, **options}))


@function_of("climate")
def climate(weather: TableLike, latitude: float | None = None, **options: Unpack[TableOptions]) -> pd.DataFrame:
    """Vegetation period, continentality, water balance and climate type from weather.

    Returns
    -------
    DataFrame
        One row per `site_id`: means in °C and mm a year, days, and the water balance in mm per vegetation month.

    Examples
    --------
    >>> import nicheload
    >>> months = pd.DataFrame({"month": range(1, 13), "temperature_c": 11, "precipitation_mm": 60})
    >>> round(nicheload.climate(months)["precipitation_mm"].item())
    720
    """
    return collect(Call.of("climate", {"weather": weather, "latitude": latitude, **options}))


@function_of("validate")
def validate(
    sites: TableLike | None,
    observed: str,
    profiles: TableLike | None = None,
    kb: KnowledgeBaseLike = None,
    *,
    method: MethodLike = DEFAULT_METHOD,
    **options: Unpack[ValidateOptions],
) -> pd.DataFrame:
    """Assigned against observed vegetation, beside a random candidate and the most frequent type of the land use.

    Returns
    -------
    DataFrame
        One row per observed type, then "all" and "balanced". Shares are in per cent, and "as ..." counts sites.

    Examples
    --------
    >>> import nicheload
    >>> site = nicheload.template().tail(1).assign(mapped="T181")
    >>> nicheload.validate(site, "mapped")[["observed", "right_pct"]].head(2).values.tolist()
    [['beech', 100.0], ['all', 100.0]]
    """
    return collect(
        Call.of(
            "validate",
            {"sites": sites, "profiles": profiles, "kb": kb, "method": method, "observed": observed, **options},
        )
    )
