"""The main job: communities, loads, their exceedance and their derivation."""

from collections.abc import Sequence
from typing import Unpack

import pandas as pd

from nicheload.api.signatures import function_of
from nicheload.io.columns.table import TableLike
from nicheload.jobs.calls import Call
from nicheload.jobs.delivery import collect
from nicheload.options.assessment import AssessOptions, AssignOptions, ScreenOptions
from nicheload.options.shared import RunOptions, SiteOptions, StudyOptions
from nicheload.pipeline.method import DEFAULT_METHOD, MethodLike
from nicheload.pipeline.model import KnowledgeBaseLike
from nicheload.report.explaining import Explanation


@function_of("assess")
def assess(
    sites: TableLike | None,
    profiles: TableLike | None = None,
    kb: KnowledgeBaseLike = None,
    method: MethodLike = DEFAULT_METHOD,
    **options: Unpack[AssessOptions],
) -> pd.DataFrame:
    """Community, critical limits, critical loads and exceedance of each site.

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
    return collect(Call.of("assess", {"sites": sites, "profiles": profiles, "kb": kb, "method": method, **options}))


@function_of("assign")
def assign(
    sites: TableLike | None,
    profiles: TableLike | None = None,
    kb: KnowledgeBaseLike = None,
    *,
    method: MethodLike = DEFAULT_METHOD,
    **options: Unpack[AssignOptions],
) -> pd.DataFrame:
    """Rank the communities of each site.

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
    if options.get("top", 1) is None:
        options["all"] = True
    return collect(Call.of("assign", {"sites": sites, "profiles": profiles, "kb": kb, "method": method, **options}))


@function_of("exceed")
def exceed(
    loads: TableLike | None,
    *,
    profiles: TableLike | None = None,
    kb: KnowledgeBaseLike = None,
    method: MethodLike = DEFAULT_METHOD,
    **options: Unpack[RunOptions],
) -> pd.DataFrame:
    """Exceedance of given critical loads.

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
    return collect(Call.of("exceed", {"loads": loads, "profiles": profiles, "kb": kb, "method": method, **options}))


@function_of("screen")
def screen(
    sites: TableLike | None,
    profiles: TableLike | None = None,
    kb: KnowledgeBaseLike = None,
    *,
    method: MethodLike = DEFAULT_METHOD,
    **options: Unpack[ScreenOptions],
) -> pd.DataFrame:
    """The German permit test for a project's added nitrogen. A screening aid, not a legal finding.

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
    return collect(Call.of("screen", {"sites": sites, "profiles": profiles, "kb": kb, "method": method, **options}))


@function_of("explain")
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
    return collect(
        Call.of(
            "explain",
            {
                "sites": sites,
                "profiles": profiles,
                "kb": kb,
                "method": method,
                "site": site,
                "term": term,
                "depth": depth,
                **options,
            },
        )
    )


@function_of("explain")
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
    return (
        Call.of(
            "explain",
            {
                "sites": sites,
                "profiles": profiles,
                "kb": kb,
                "method": method,
                "site": site,
                "term": term,
                "depth": depth,
                **options,
            },
        )
        .open()
        .detail
    )
