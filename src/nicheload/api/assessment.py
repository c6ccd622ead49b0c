"""The main job: communities, loads, their exceedance and their derivation."""

from collections.abc import Sequence
from typing import Literal, Unpack

import pandas as pd

from nicheload.analysis.screening.files import ScreeningFiles
from nicheload.api.calls import public
from nicheload.api.delivery import RunOptions, StudyOptions, deliver, run_study
from nicheload.errors import NicheloadError
from nicheload.io.columns.table import TableLike
from nicheload.pipeline.method import DEFAULT_METHOD, MethodLike
from nicheload.pipeline.model import KnowledgeBaseLike
from nicheload.pipeline.opening import PathLike, SiteOptions, open_model, open_study
from nicheload.pipeline.record.provenance import Provenance
from nicheload.pipeline.steps import assess as steps
from nicheload.pipeline.steps.screen import with_load
from nicheload.report.explaining import Explanation, explain_site, find_site


@public("assess")
def assess(
    sites: TableLike | None,
    profiles: TableLike | None = None,
    kb: KnowledgeBaseLike = None,
    method: MethodLike = DEFAULT_METHOD,
    *,
    all_terms: bool = False,
    alternatives: bool = False,
    **options: Unpack[RunOptions],
) -> pd.DataFrame:
    """Community, critical limits, critical loads and exceedance of each site.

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
    all_terms : bool
        Also give every term of the balances.
    alternatives : bool
        Also give the three most plausible habitat types, and the range of loads across them.
    **options
        The options of the command, under the same names: see `RunOptions`.

    Returns
    -------
    DataFrame
        The sites with their results. Fluxes are per hectare and year, in kg N (`_kg`) or charge equivalents
        (`_eq`). ``attrs["record"]`` says what they were made from.

    Examples
    --------
    >>> import nicheload
    >>> site = nicheload.template().tail(1)
    >>> nicheload.assess(site, fill={"community": "Luzulo-Fagetum"})[["eunis", "ph_crit"]].values.tolist()
    [['T181', 3.2]]
    """
    study = open_study(sites, profiles, open_model(kb, method, options), options)
    return run_study(study, steps.assess_step(study, all_terms, alternatives), sites, options)


@public("assign")
def assign(
    sites: TableLike | None,
    profiles: TableLike | None = None,
    kb: KnowledgeBaseLike = None,
    *,
    method: MethodLike = DEFAULT_METHOD,
    top: int | None = 1,
    all: bool = False,
    **options: Unpack[RunOptions],
) -> pd.DataFrame:
    """Rank the communities of each site.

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
    top : int or None
        How many communities per site. None is the same as `all`.
    all : bool
        Every community whose possibility is above zero.
    **options
        The options of the command, under the same names: see `RunOptions`.

    Returns
    -------
    DataFrame
        One row per site and rank, with plausibility and possibility from 0 to 1, and what limits the latter.

    Examples
    --------
    >>> import nicheload
    >>> site = nicheload.template().tail(1)
    >>> nicheload.assign(site, top=2)["rank"].tolist()
    [1, 2]
    """
    if all and top not in (1, None):
        raise NicheloadError("give top or all, not both")
    study = open_study(sites, profiles, open_model(kb, method, options), options)
    return run_study(study, steps.assign_step(study, None if all else top), sites, options)


@public("exceed")
def exceed(
    loads: TableLike | None,
    *,
    profiles: TableLike | None = None,
    kb: KnowledgeBaseLike = None,
    method: MethodLike = DEFAULT_METHOD,
    **options: Unpack[RunOptions],
) -> pd.DataFrame:
    """Exceedance of given critical loads.

    Parameters
    ----------
    loads : DataFrame or path
        Critical loads and deposition, in kg or eq per hectare and year, such as a result of `assess`.
    profiles, kb, method
        As for `assess`.
    **options
        The options of the command, under the same names: see `RunOptions`.

    Returns
    -------
    DataFrame
        The table with `ex_nut_n_kg` in kg N, and the exceedance of acidity in eq, per hectare and year.

    Examples
    --------
    >>> import nicheload
    >>> nicheload.exceed(pd.DataFrame({"cl_nut_n_kg": [12], "n_dep_kg": [20]}))["ex_nut_n_kg"].item()
    8.0
    """
    study = open_study(loads, profiles, open_model(kb, method, options), options)
    return run_study(study, steps.exceed_step(study), loads, options)


@public("screen")
def screen(
    sites: TableLike | None,
    profiles: TableLike | None = None,
    kb: KnowledgeBaseLike = None,
    *,
    method: MethodLike = DEFAULT_METHOD,
    project: float | str | None = None,
    others: float | str | None = None,
    load: Literal["lowest", "modelled", "empirical-low", "empirical-high"] | None = None,
    affected: PathLike | None = None,
    by_habitat: PathLike | None = None,
    **options: Unpack[RunOptions],
) -> pd.DataFrame:
    """The German permit test for a project's added nitrogen. A screening aid, not a legal finding.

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
    project, others : float
        What the project and other projects add, in kg N per hectare and year, where the sites do not say.
    load : {"lowest", "modelled", "empirical-low", "empirical-high"}
        The critical load to test against, where none is given. By default the lowest that is known.
    affected : path
        Also write the affected parts of the polygons to this map.
    by_habitat : path
        Also write the areas in hectares and the worst verdict per habitat type to this table.
    **options
        The options of the command, under the same names: see `RunOptions`.

    Returns
    -------
    DataFrame
        The verdict `screening`, the test that decided, and `headroom_kg` in kg N per hectare and year.

    Examples
    --------
    >>> import nicheload
    >>> site = pd.DataFrame({"cl_nut_n_kg": [12], "n_dep_kg": [20]})
    >>> nicheload.screen(site, project=0.5)["headroom_kg"].item()
    -0.14
    """
    model = with_load(open_model(kb, method, options), load)
    study = open_study(sites, profiles, model, options, project_n_kg=project, other_projects_n_kg=others)
    files = ScreeningFiles(study, affected, by_habitat, options.get("output"), options.get("german", False))
    return run_study(study, steps.screen_step(study), sites, options, watch=files.watching)


@public("explain")
def explain(
    sites: TableLike | None,
    site: str | int | None = None,
    term: str | Sequence[str] = (),
    *,
    profiles: TableLike | None = None,
    kb: KnowledgeBaseLike = None,
    method: MethodLike = DEFAULT_METHOD,
    depth: int | None = None,
    **options: Unpack[StudyOptions],
) -> pd.DataFrame:
    """The derivation of one site's results as a table. `explanation` gives it as a tree.

    Parameters
    ----------
    sites, profiles, kb, method
        As for `assess`.
    site : str
        The site's id, if the table has several.
    term : str or list of str
        The results to derive; the main ones by default.
    depth : int
        How many levels below each result to show; all by default.
    **options
        The options of the command, under the same names: see `StudyOptions`.

    Returns
    -------
    DataFrame
        One row per step, with its value, unit, equation and source.

    Examples
    --------
    >>> import nicheload
    >>> site = nicheload.template().tail(1)
    >>> nicheload.explain(site, term="n_dep_eq")[["term", "unit"]].values.tolist()
    [['n_dep_eq', 'eq/ha/a'], ['n_dep_kg', 'kg N/ha/a']]
    """
    study = open_study(sites, profiles, open_model(kb, method, options), options)
    found = explain_site(study.model, *find_site(study, site), [term] if isinstance(term, str) else term, depth)
    table = deliver([found.table()], Provenance.of(study), options)
    if options.get("strict") and found.result["problems"]:
        raise NicheloadError("site {0} has problems: {1}", found.site, found.result["problems"])
    return table


@public("explain")
def explanation(
    sites: TableLike | None,
    site: str | int | None = None,
    term: str | Sequence[str] = (),
    *,
    profiles: TableLike | None = None,
    kb: KnowledgeBaseLike = None,
    method: MethodLike = DEFAULT_METHOD,
    depth: int | None = None,
    **options: Unpack[SiteOptions],
) -> Explanation:
    """The derivation of one site's results as a tree. Print it, or let a notebook show it.

    Parameters
    ----------
    sites, site, term, profiles, kb, method, depth
        As for `explain`.
    **options
        The options of the command, under the same names: see `SiteOptions`.

    Returns
    -------
    Explanation
        Its `result` is the site's row of ``assess(all_terms=True)``, and each of its `steps` has a value and a unit.

    Examples
    --------
    >>> import nicheload
    >>> site = nicheload.template().tail(1)
    >>> round(float(nicheload.explanation(site, term="n_dep_eq").steps[0].value))
    1286
    """
    study = open_study(sites, profiles, open_model(kb, method, options), options)
    return explain_site(study.model, *find_site(study, site), [term] if isinstance(term, str) else term, depth)
