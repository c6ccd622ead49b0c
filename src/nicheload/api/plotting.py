"""Plots of niches and of results. Each is a matplotlib figure, which a notebook shows by itself."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from nicheload.engine.variables import N_EQ, S_EQ, factor_column
from nicheload.errors import NicheloadError, unknown, warn
from nicheload.io.columns.cells import text_of
from nicheload.io.columns.ids import bare_id
from nicheload.kb.names.communities import listed, read_community
from nicheload.kb.names.species import find_species
from nicheload.kb.state import KnowledgeBase
from nicheload.pipeline.method import load_method
from nicheload.pipeline.model import KnowledgeBaseLike, open_kb

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Results: TypeAlias = pd.DataFrame | pd.Series
_MOST_COMMUNITIES = 3
_ALL_TERMS = "pass the results of assess(..., all_terms=True)"


def plot_niches(
    communities: Iterable[str | int] | str | int = (),
    kb: KnowledgeBaseLike = None,
    *,
    species: str | int | None = None,
    results: Results | None = None,
    site: str | int | Mapping[str, float] | None = None,
    gamma: float | None = None,
    language: str = "en",
) -> "Figure":
    """The possibility (0 to 1) of communities or of a species along each site factor.

    Parameters
    ----------
    communities : str, int or a list of them
        Up to three ids or names. The first is drawn with its constant species.
        By default, the community of the site in `results`.
    kb : path or KnowledgeBase, optional
        The knowledge base. By default, the starter.
    species : str or int, optional
        The id or name of a species, in place of `communities`.
    results : DataFrame or Series, optional
        Results of `assess`, or one row of them, whose site is marked. Factors that the run derived are there
        only with ``all_terms=True``.
    site : str, int or mapping, optional
        The `site_id` of a row of `results`. Without `results`, the values to mark: any of `ph` (in CaCl2),
        `base_saturation_pct` (%), `cn_ratio`, `wetness_pct` (%), `continentality`, `vegetation_period_d` (d)
        and `water_balance_mm` (mm/month).
    gamma : float, optional
        How far species make up for each other, 0 to 1. By default that of `results`, else of the default method.
    language : {"en", "de"}
        The language of the labels.

    Returns
    -------
    matplotlib.figure.Figure
        One panel per factor.

    Examples
    --------
    >>> figure = plot_niches("Luzulo-Fagetum", site={"ph": 3.9, "cn_ratio": 22})
    >>> figure.axes[0].get_ylabel()
    'Possibility [0 to 1]'
    >>> figure = plot_niches(species="Fagus sylvatica", language="de")
    """
    from nicheload.report import plots

    if isinstance(communities, pd.DataFrame) or "community_id" in getattr(communities, "keys", tuple)():
        raise NicheloadError("the first argument names communities; pass results as results=")
    opened = open_kb(kb)
    named = [communities] if isinstance(communities, str) or not isinstance(communities, Iterable) else [*communities]
    record = getattr(results, "attrs", {}).get("record", {})
    row = None if results is None else _row(results, site)
    marked = _given_factors(opened, site) if row is None else _site_factors(opened, row)
    if species is not None:
        if named:
            raise NicheloadError("name communities or a species, not both")
        return plots.species_niche(opened, find_species(opened, species).id, language, marked)
    ids = list(dict.fromkeys(_named_community(opened, name) for name in named))
    if len(ids) > _MOST_COMMUNITIES:
        raise NicheloadError("a plot holds up to {0} communities, not {1}", _MOST_COMMUNITIES, len(ids))
    if not ids:
        if row is None:
            raise NicheloadError("name communities, or give species= or results=")
        ids = [_own_community(opened, row, record)]
    gamma = record.get("parameters", {}).get("gamma") if gamma is None else gamma
    method = load_method(parameters={} if gamma is None else {"gamma": gamma})
    return plots.community_niches(opened, ids, marked, method.values["gamma"], language)


def plot_load_function(results: Results, site: str | int | None = None, *, language: str = "en") -> "Figure":
    """A site's critical load function of acidity, with its deposition and exceedance.

    Parameters
    ----------
    results : DataFrame or Series
        Results of `assess` or `exceed`, or one row of them. The function comes from `cl_max_s_eq`, `cl_min_n_eq`
        and `cl_max_n_eq` (eq/ha/a). Deposition is read in kg/ha/a or eq/ha/a, and may be missing.
    site : str or int, optional
        The `site_id` of the row, where there are several. Without that column, sites count from 1.
    language : {"en", "de"}
        The language of the labels.

    Returns
    -------
    matplotlib.figure.Figure
        Sulphur against nitrogen deposition, both in eq/ha/a.

    Examples
    --------
    >>> import nicheload
    >>> results = nicheload.assess(nicheload.template().tail(1))
    >>> plot_load_function(results).axes[0].get_xlabel()
    'N deposition [eq/ha/a]'
    """
    from nicheload.report import plots

    row, loads = _row(results, site), ("cl_max_s_eq", "cl_min_n_eq", "cl_max_n_eq")
    _need_columns(row, loads, "pass the results of assess")
    values = _numbers(row, (*loads, "ex_n_eq", "ex_s_eq", "ex_acid_eq")) | _deposition(row)
    if any(np.isnan(values[name]) for name in loads):
        raise _lacks(row, "critical load of acidity")
    if np.isnan(values["n_dep_eq"] + values["s_dep_eq"]) and not np.isnan(values["ex_acid_eq"]):
        raise NicheloadError("the results have an exceedance but not its deposition; {0}", _ALL_TERMS)
    return plots.load_function(values, language)


def plot_balances(results: Results, site: str | int | None = None, *, language: str = "en") -> "Figure":
    """A site's nitrogen sinks beside its critical load and deposition, and its base cation fluxes.

    Parameters
    ----------
    results : DataFrame or Series
        Results of ``assess(..., all_terms=True)``, or one row of them. Ordinary results lack the terms.
    site : str or int, optional
        The `site_id` of the row, where there are several. Without that column, sites count from 1.
    language : {"en", "de"}
        The language of the labels.

    Returns
    -------
    matplotlib.figure.Figure
        Nitrogen in kg N/ha/a, and Ca+Mg+K in eq/ha/a. A term that the site lacks has no bar.

    Examples
    --------
    >>> import nicheload
    >>> results = nicheload.assess(nicheload.template().tail(1), all_terms=True)
    >>> [panel.get_xlabel() for panel in plot_balances(results).axes]
    ['Nitrogen [kg N/ha/a]', 'Ca+Mg+K [eq/ha/a]']
    """
    from nicheload.report import plots

    row, terms = _row(results, site), (*plots.NITROGEN_SINKS, *plots.CATION_FLUXES)
    _need_columns(row, terms, _ALL_TERMS)
    values = _numbers(row, (*terms, "cl_nut_n_kg"))
    if np.isnan(list(values.values())).all():
        raise _lacks(row, "balance")
    return plots.balances(values | _deposition(row), language)


def plot_map(results: pd.DataFrame, columns: Sequence[str] | str = (), *, language: str = "en") -> "Figure":
    """One map per column of the results. Sites without a result are grey.

    Parameters
    ----------
    results : DataFrame or GeoDataFrame
        Results of one year and scenario, with a geometry or with `x` and `y` (in any map unit). Polygons are drawn
        as polygons, and all else as points. More than 3,000 points are averaged over the cells of a grid.
    columns : str or list of str, optional
        Columns of numbers. `cl_nut_n_kg` and `ex_nut_n_kg` (kg N/ha/a) and `cl_max_s_eq` and `ex_acid_eq` (eq/ha/a)
        are drawn in the classes of the report, and others along a scale. By default `cl_nut_n_kg` and its
        exceedance, or without deposition `cl_max_s_eq`.
    language : {"en", "de"}
        The language of the labels.

    Returns
    -------
    matplotlib.figure.Figure
        The maps, two in a row.

    Examples
    --------
    >>> import nicheload
    >>> results = nicheload.assess(nicheload.template().tail(1)).assign(x=540_000, y=5_735_000)
    >>> figure = plot_map(results, ["cl_nut_n_kg", "ex_acid_eq"])
    >>> len(figure.axes)
    2
    """
    from nicheload.report import plots

    if not isinstance(results, pd.DataFrame):
        raise NicheloadError("a map needs a DataFrame of results")
    exceeded = "ex_nut_n_kg" in results and results["ex_nut_n_kg"].notna().any()
    usual = ["cl_nut_n_kg", "ex_nut_n_kg" if exceeded else "cl_max_s_eq"]
    names = [columns] if isinstance(columns, str) else list(columns) or [n for n in usual if n in results] or usual
    for name in names:
        if name not in results:
            raise NicheloadError("{0}; the terms need all_terms=True", unknown("column", name, map(str, results)))
        if results[name].dtype.kind not in "fiu":
            raise NicheloadError("a map shows numbers, which the column {0} does not hold", name)
    for key in ("year", "scenario", "variant"):
        if key in results and results[key].nunique() > 1 and _repeats_places(results):
            raise NicheloadError("the results hold more than one {0}, which would hide each other; select one", key)
    places, shapes, unit = _places(results)
    unplaced = int(places.isna().any(axis=1).sum())
    if unplaced == len(results):
        raise NicheloadError("no site has coordinates")
    if unplaced:
        warn("{0} of {1} sites have no coordinates and are not on the map", unplaced, len(results))
    table = places.assign(**{name: results[name].to_numpy(float, na_value=np.nan) for name in names})
    return plots.site_map(table, names, language, unit, shapes)


def _places(results: pd.DataFrame) -> tuple[pd.DataFrame, Any, str]:
    """x and y of each row, its geometry if there is one, and the unit of both."""
    column = getattr(results, "active_geometry_name", None) or "geometry"
    if column in results and results[column].dtype.name == "geometry":
        shapes = results[column].array
        inside = shapes.representative_point()
        unit = shapes.crs.axis_info[0].unit_name if shapes.crs else ""
        return pd.DataFrame({"x": inside.x, "y": inside.y}), shapes, unit
    if not {"x", "y"} <= set(results):
        raise NicheloadError("a map needs the columns x and y, or a GeoDataFrame")
    numbers = {name: pd.to_numeric(results[name], errors="coerce").to_numpy(float, na_value=np.nan) for name in "xy"}
    return pd.DataFrame(numbers), None, ""


def _repeats_places(results: pd.DataFrame) -> bool:
    return bool(_places(results)[0].dropna().duplicated().any())


def _row(results: Results, site: Any) -> pd.Series:
    if not isinstance(results, Results):
        raise NicheloadError("pass the results of assess or one row of them, not a {0}", type(results).__name__)
    if isinstance(site, Mapping | pd.Series):
        raise NicheloadError("with results, site is the site_id of one of their rows")
    table = results.to_frame().T if isinstance(results, pd.Series) else results
    if site is not None:
        ids = [text_of(cell) for cell in table.get("site_id", range(1, len(table) + 1))]
        wanted = text_of(site)
        found = [at for at, name in enumerate(ids) if name == wanted]
        table = table.iloc[found or [at for at, name in enumerate(ids) if bare_id(name) == bare_id(wanted)]]
        if not len(table):
            raise NicheloadError(unknown("site", wanted, dict.fromkeys(ids)))
        if len(table) > 1:
            raise NicheloadError("site {0} has {1} rows, as for several years; pass one of them", wanted, len(table))
    if len(table) != 1:
        raise NicheloadError("the results have {0} rows; choose one with site=", len(table))
    return table.iloc[0]


def _need_columns(row: pd.Series, names: Iterable[str], advice: str) -> None:
    if absent := [name for name in names if name not in row]:
        raise NicheloadError("the results lack {0}; {1}", ", ".join(absent), advice)


def _lacks(row: pd.Series, what: str) -> NicheloadError:
    name, reason = text_of(row.get("site_id")), text_of(row.get("problems"))
    return NicheloadError(
        "{0} has no {1}{2}", f"site {name}" if name else "the site", what, f": {reason}" if reason else ""
    )


def _numbers(row: pd.Series, names: Iterable[str]) -> dict[str, float]:
    """NaN for a column that is absent and for a cell that is empty."""
    values = {}
    for name in names:
        try:
            values[name] = np.nan if pd.isna(row.get(name)) else float(row[name])
        except (TypeError, ValueError):
            raise NicheloadError("{0}: {1!r} is not a number", name, row[name]) from None
    return values


def _deposition(row: pd.Series) -> dict[str, float]:
    """In both units, of which ordinary results hold only the one that was given."""
    values = _numbers(row, ("n_dep_kg", "n_dep_eq", "s_dep_kg", "s_dep_eq"))
    for kg, eq, per_kg in (("n_dep_kg", "n_dep_eq", N_EQ), ("s_dep_kg", "s_dep_eq", S_EQ)):
        if np.isnan(values[eq]):
            values[eq] = values[kg] * per_kg
        elif np.isnan(values[kg]):
            values[kg] = values[eq] / per_kg
    return values


def _given_factors(kb: KnowledgeBase, site: Any) -> dict[str, float]:
    if site is None:
        return {}
    if not isinstance(site, Mapping):
        raise NicheloadError("give site as values, such as {'ph': 4.2}, or as a site_id together with results=")
    columns = [factor_column(factor.name) for factor in kb.factors]
    for name in site:
        if name not in columns:
            raise NicheloadError(unknown("site factor", str(name), columns))
    return _numbers(pd.Series(site, dtype=object), site)


def _site_factors(kb: KnowledgeBase, row: pd.Series) -> dict[str, float]:
    values = _numbers(row, [factor_column(factor.name) for factor in kb.factors])
    if absent := [name for name, value in values.items() if np.isnan(value)]:
        # Only the full results have this term.
        advice = "" if "n_leaching_kg" in row else "; factors that were derived need all_terms=True"
        warn("the site is not marked for {0}, which the results lack{1}", ", ".join(absent), advice)
    return values


def _named_community(kb: KnowledgeBase, name: str | int) -> int:
    """As in a site's column `community`, a name that covers several gives the typical one."""
    reading = read_community(kb, name)
    if reading.chosen is None:
        raise NicheloadError("community '{0}' is ambiguous; give the id: {1}", name, listed(reading.communities))
    return reading.chosen.id


def _own_community(kb: KnowledgeBase, row: pd.Series, record: Mapping[str, Any]) -> int:
    """The same id means another community in another knowledge base, so a mismatch is refused."""
    if pd.isna(row.get("community_id")):
        raise _lacks(row, "community")
    community = kb.communities.get(int(row["community_id"]))
    fingerprint = record.get("knowledge_base", {}).get("sha256", kb.fingerprint)
    if community is None or fingerprint != kb.fingerprint or row.get("community", community.name) != community.name:
        raise NicheloadError("the results were not made with the knowledge base {0}; pass theirs as kb=", kb.title)
    return community.id
