"""Questions over many runs, and summaries of results and of weather."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from nicheload.analysis import combinations, comparison, monte_carlo, summary, validation
from nicheload.api.calls import public
from nicheload.api.delivery import RunOptions, StudyOptions, TableOptions, deliver, paths_of, run_study
from nicheload.errors import NicheloadError
from nicheload.io.columns.table import TableLike
from nicheload.options.mappings import named_scenarios
from nicheload.pipeline.inputs.weather import climate as climate_of
from nicheload.pipeline.method import DEFAULT_METHOD, MethodLike
from nicheload.pipeline.model import KnowledgeBaseLike, open_kb
from nicheload.pipeline.opening import PathLike, main_table, merged, open_model, open_study, settings
from nicheload.pipeline.record.provenance import Provenance
from nicheload.pipeline.steps.assess import named_terms


def _listed(*choices: Any) -> list[Any]:
    given = next((choice for choice in choices[:-1] if choice is not None), choices[-1])
    return list(given) if isinstance(given, Sequence) and not isinstance(given, str) else [given]


@public("compare")
def compare(
    sites: TableLike | None,
    profiles: TableLike | None = None,
    *,
    method: Sequence[MethodLike] | MethodLike | None = None,
    kb: Sequence[KnowledgeBaseLike] | KnowledgeBaseLike = None,
    scenario: Mapping[str, str] | Sequence[str] | None = None,
    methods: Sequence[MethodLike] = (DEFAULT_METHOD,),
    kbs: Sequence[KnowledgeBaseLike] = (None,),
    scenarios: Mapping[str, str] | None = None,
    term: Sequence[str] | str | None = None,
    **options: Unpack[RunOptions],
) -> pd.DataFrame:
    """The first method with the first knowledge base, against each other one and each scenario.

    Parameters
    ----------
    sites : DataFrame or path
        One row per site, with units as the columns' names say. None takes the cells of `raster`.
    profiles : DataFrame or path
        Soil horizons, with depths in cm.
    method, methods : list of str or path
        The methods, the base first.
    kb, kbs : list of KnowledgeBase or path
        The knowledge bases, the base first. None is the starter.
    scenario, scenarios : mapping
        Changes by name, in the columns' units: ``{"warm": "temperature_c+2, vegetation_period_d+20"}``.
    term : str or list of str
        Results in place of the loads, such as "ghg_saving_t" or "bc_weathering_eq".
    **options
        The options of the command, under the same names: see `RunOptions`.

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
    if (method is not None and tuple(methods) != (DEFAULT_METHOD,)) or (kb is not None and tuple(kbs) != (None,)):
        raise NicheloadError("give method or methods, and kb or kbs, but not both")
    (first_method, *other_methods), (first_kb, *locations) = _listed(method, methods), _listed(kb, kbs)
    others = [open_kb(location) for location in locations]
    model = open_model(first_kb, first_method, options)
    study = open_study(sites, profiles, model, {**options, "other_kbs": [*others, *options.get("other_kbs", ())]})
    named = scenario if isinstance(scenario, Mapping) else named_scenarios(_listed(scenario, []))
    changes = merged({"scenario": named, "scenarios": scenarios}, "scenario", "scenarios")
    step = comparison.Compare(
        comparison.variants(study, other_methods, others, changes, settings(options)), terms=named_terms(term, model)
    )
    return run_study(study, step, sites, options, step.provenance(study, others))


@public("uncertainty")
def uncertainty(
    sites: TableLike | None,
    profiles: TableLike | None = None,
    kb: KnowledgeBaseLike = None,
    *,
    method: MethodLike = DEFAULT_METHOD,
    draws: int = 1000,
    seed: int = 0,
    vary: Mapping[str, str] | None = None,
    spreads: PathLike | None = None,
    term: Sequence[str] | str | None = None,
    **options: Unpack[RunOptions],
) -> pd.DataFrame:
    """Percentiles, probability of exceedance and the inputs that matter most, by Monte Carlo.

    Parameters
    ----------
    sites : DataFrame or path
        One row per site, with units as the columns' names say. None takes the cells of `raster`.
    profiles : DataFrame or path
        Soil horizons, with depths in cm.
    kb : KnowledgeBase or path
        The knowledge base; "FILE@3" is its revision 3. By default the model-labelled starter.
    method : str or path
        "de-2023", "de-2015", "manual", "at-1993", "at-1993-old", or a method file.
    draws : int
        Draws per site.
    seed : int
        The same seed gives the same draws.
    vary : mapping
        Spreads such as ``{"seepage_mm": "lognormal:0.3"}``. A normal one is in the variable's unit, the others are
        shares of its value, and "0" switches one off.
    spreads : path
        A table in place of uncertainties.csv.
    term : str or list of str
        Results in place of the loads, such as "ghg_saving_t" or "bc_weathering_eq".
    **options
        The options of the command, under the same names: see `RunOptions`.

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
    study = open_study(sites, profiles, open_model(kb, method, options), options)
    uncertain = monte_carlo.spreads(study.model.method.tables["uncertainties"], vary, spreads)
    step = monte_carlo.MonteCarlo(study.model, uncertain, draws, seed, named_terms(term, study.model))
    provenance = Provenance.of(study, Path(spreads) if spreads else None, details=step.details)
    return run_study(study, step, sites, options, provenance)


@public("site-types")
def site_types(
    sites: TableLike | None,
    profiles: TableLike | None = None,
    kb: KnowledgeBaseLike = None,
    *,
    method: MethodLike = DEFAULT_METHOD,
    cross: bool = False,
    all_terms: bool = False,
    **options: Unpack[StudyOptions],
) -> pd.DataFrame:
    """The combinations of climate type, land use and soil, each with its community and loads.

    Parameters
    ----------
    sites : DataFrame or path
        One row per site, with units as the columns' names say. None takes the cells of `raster`.
    profiles : DataFrame or path
        Soil horizons, with depths in cm.
    kb : KnowledgeBase or path
        The knowledge base; "FILE@3" is its revision 3. By default the model-labelled starter.
    method : str or path
        "de-2023", "de-2015", "manual", "at-1993", "at-1993-old", or a method file.
    cross : bool
        All combinations, also those that no site has.
    all_terms : bool
        Also give every term of the balances.
    **options
        The options of the command, under the same names: see `StudyOptions`.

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
    study = open_study(sites, profiles, open_model(kb, method, options), options)
    return deliver([combinations.site_types(study, cross, all_terms)], Provenance(study.model, study.files), options)


@public("weathering")
def weathering(
    sites: TableLike | None,
    profiles: TableLike | None = None,
    kb: KnowledgeBaseLike = None,
    *,
    method: MethodLike = DEFAULT_METHOD,
    **options: Unpack[RunOptions],
) -> pd.DataFrame:
    """All approaches to weathering side by side.

    Parameters
    ----------
    sites : DataFrame or path
        One row per site, with units as the columns' names say. None takes the cells of `raster`.
    profiles : DataFrame or path
        Soil horizons, with depths in cm.
    kb : KnowledgeBase or path
        The knowledge base; "FILE@3" is its revision 3. By default the model-labelled starter.
    method : str or path
        "de-2023", "de-2015", "manual", "at-1993", "at-1993-old", or a method file.
    **options
        The options of the command, under the same names: see `RunOptions`.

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
    study = open_study(sites, profiles, open_model(kb, method, options), options)
    return run_study(study, comparison.WeatheringTable(study.model), sites, options)


@public("summarize")
def summarize(results: TableLike, by: Sequence[str] | str = (), **options: Unpack[TableOptions]) -> pd.DataFrame:
    """Percentiles, load classes, share exceeded and average accumulated exceedance (aae), all by area.

    Parameters
    ----------
    results : DataFrame or path
        A result of `assess`, `exceed` or `compare`, with `area_ha`.
    by : str or list of str
        Columns to group by. Years, scenarios and variants are always kept apart.
    **options
        The options of the command, under the same names: see `TableOptions`.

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
    table = main_table(results, options)
    return deliver([summary.summarize(table, by)], Provenance(files=paths_of(table), always=True), options)


@public("climate")
def climate(weather: TableLike, latitude: float | None = None, **options: Unpack[TableOptions]) -> pd.DataFrame:
    """Vegetation period, continentality, water balance and climate type from weather.

    Parameters
    ----------
    weather : DataFrame or path
        Daily or monthly temperature in °C and precipitation in mm, and perhaps radiation in MJ/m².
    latitude : float
        In degrees north, for the water balance if the table has no radiation.
    **options
        The options of the command, under the same names: see `TableOptions`.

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
    table = main_table(weather, options)
    return deliver([climate_of(table, latitude)], Provenance(files=paths_of(table), always=True), options)


@public("validate")
def validate(
    sites: TableLike | None,
    observed: str,
    profiles: TableLike | None = None,
    kb: KnowledgeBaseLike = None,
    *,
    method: MethodLike = DEFAULT_METHOD,
    level: str = "type",
    **options: Unpack[StudyOptions],
) -> pd.DataFrame:
    """Assigned against observed vegetation, beside a random candidate and the most frequent type of the land use.

    Parameters
    ----------
    sites, profiles, kb, method
        As for `assess`.
    observed : str
        The column with what was observed: EUNIS codes, Natura 2000 types, communities or forest formations.
    level : {"type", "habitat"}
        Compare by forest formation and EUNIS level 2, or by EUNIS level 3.
    **options
        The options of the command, under the same names: see `StudyOptions`.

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
    study = open_study(sites, profiles, open_model(kb, method, options), options)
    return deliver([validation.validate(study, observed, level)], Provenance(study.model, study.files), options)
