"""Area-weighted statistics of results."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nicheload.analysis.cell_groups import Group, Groups
from nicheload.engine.arrays import Floats, first_of
from nicheload.engine.variables import N_EQ, VARIABLES, fold
from nicheload.errors import Column, Message, NicheloadError, joined, unknown, warn
from nicheload.io.columns.headers import Vocabulary
from nicheload.io.columns.load_classes import BOUNDS, class_names, class_of
from nicheload.io.columns.result_columns import our_columns
from nicheload.io.columns.table import Source, TableLike
from nicheload.io.open import open_source
from nicheload.io.parse import Parser, parser_for
from nicheload.io.raster.results.assessed import ResultRaster, raster_path
from nicheload.io.raster.results.code_names import code_name
from nicheload.pipeline.inputs.sites import PERIOD
from nicheload.pipeline.steps.assess import EMPIRICAL_RANGE
from nicheload.pipeline.study import CHUNK_ROWS, collected

PERCENTILES = (5, 25, 50, 75, 95)
LOAD_COLUMNS = ("cl_nut_n_kg", "cl_max_s_eq", "cl_max_n_eq")
EXCEEDANCES = {"ex_nut_n_kg": ("nut_n", "kg"), "ex_acid_eq": ("acid", "eq"), "ex_emp_n_kg": ("emp_n", "kg")}
_UNNAMED = Message("the results")
_MEASURES = (*LOAD_COLUMNS, *EXCEEDANCES)
_KEYS = [*PERIOD, *our_columns(["variant"]).values()]
_READ = [*(VARIABLES[name] for name in ("area_ha", *_MEASURES, *EMPIRICAL_RANGE)), *_KEYS]
RESULT_COLUMNS = Vocabulary(_READ, sheets=("results",))
_DEPOSITION = ("n_dep_kg", "n_dep_eq")
_WITH_DEPOSITION = Vocabulary([*_READ, *(VARIABLES[name] for name in _DEPOSITION)], occasional=_DEPOSITION)
# Rows that differ in these describe the same land again, and must never be added up.
_REPEATING = ("year", "scenario", "variant")
_IDENTITY = ("site_id", "x", "y")
_RASTER_CELLS = 2**20


def weighted_percentiles(values: Floats, weights: Floats, levels: Sequence[float] = PERCENTILES) -> Floats:
    """The least value at or below which each share of the area lies.

    >>> weighted_percentiles(np.array([1.0, 2, 3]), np.array([1.0, 1, 8]), [5, 20, 50]).tolist()
    [1.0, 2.0, 3.0]
    """
    order = np.argsort(values)
    reached = np.cumsum(weights[order])
    return values[order][np.searchsorted(reached, np.array(levels) / 100 * reached[-1] * (1 - 1e-12))]


def statistics(rows: pd.DataFrame, weights: Floats) -> dict[str, Any]:
    """Shares are of the area that has the result, in per cent."""
    found: dict[str, Any] = {}
    for name in (name for name in _MEASURES if name in rows):
        values = rows[name].to_numpy(float)
        known = ~np.isnan(values) & (weights > 0)
        values, area = values[known], weights[known]
        total = area.sum() or np.nan
        if name in EXCEEDANCES:
            short, unit = EXCEEDANCES[name]
            found[f"exceeded_{short}_pct"] = 100 * area[values > 0].sum() / total
            found[f"aae_{short}_{unit}"] = values @ area / total
        else:
            levels = weighted_percentiles(values, area) if known.any() else np.full(len(PERCENTILES), np.nan)
            found |= {f"{name}_p{level:02}": value for level, value in zip(PERCENTILES, levels, strict=True)}
            found[f"{name}_mean"] = values @ area / total
        if name in BOUNDS:
            areas = np.bincount(class_of(name, values).clip(0), area, len(BOUNDS[name]))
            found |= {f"{name} {label} pct": 100 * a / total for label, a in zip(class_names(name), areas, strict=True)}
    return found | _range_statistics(rows, weights)


def _range_statistics(rows: pd.DataFrame, weights: Floats) -> dict[str, float]:
    """The mean of each end over the area that has a range, and the share of the whole area that has one."""
    found = {}
    for end in (end for end in EMPIRICAL_RANGE if end in rows):
        values = rows[end].to_numpy(float)
        known = ~np.isnan(values)
        found[f"{end}_mean"] = values[known] @ weights[known] / (weights[known].sum() or np.nan)
    if "cl_emp_min_kg" in rows:
        ranged = rows["cl_emp_min_kg"].notna().to_numpy()
        found["with_range_pct"] = 100 * weights[ranged].sum() / (weights.sum() or np.nan)
    return found


def _empirical_exceedance(values: Mapping[str, Any]) -> Floats:
    """For results that were written without it. Missing where they hold no deposition."""
    lower_end = values["cl_emp_min_kg"]
    absent = np.full(len(lower_end), np.nan)
    deposition = first_of(values.get("n_dep_kg", absent), values.get("n_dep_eq", absent) / N_EQ)
    return np.maximum(np.round(deposition - lower_end, 10), 0)


def site_weights(results: pd.DataFrame, name: str) -> Floats:
    if "area_ha" not in results or results["area_ha"].isna().all():
        warn("{0}: has no area_ha, so every site counts the same", name)
        return np.ones(len(results))
    weights = results["area_ha"].to_numpy(float)
    if np.isnan(weights).any():
        warn("{0}: {1} rows have no area_ha and are left out of the statistics", name, np.isnan(weights).sum())
    return np.nan_to_num(weights)


def summary_of(results: pd.DataFrame, by: Sequence[str] = (), name: str = _UNNAMED) -> pd.DataFrame:
    keys = list(dict.fromkeys([*by, *(column for column in _REPEATING if column in results)]))
    weights, measures = site_weights(results, name), [column for column in _MEASURES if column in results]
    # A range needs no model, so a row whose loads have failed may still have one.
    measures = [column for column in measures if column != "ex_emp_n_kg"] or measures
    group = results.groupby(keys, dropna=False, observed=True).ngroup() if keys else pd.Series(0, results.index)
    rows = []
    for positions in group.groupby(group.to_numpy()).indices.values():
        part = results.iloc[positions]
        sizes = {"sites": len(part), "sites_without_result": int(part[measures].isna().all(axis=1).sum())}
        sizes |= {"area_ha": part["area_ha"].sum(min_count=1)} if "area_ha" in part else {}
        rows.append({key: part[key].iloc[0] for key in keys} | sizes | statistics(part, weights[positions]))
    return pd.DataFrame(rows).astype({key: results[key].dtype for key in keys}).round(10)


def summarize(results: TableLike, by: Sequence[str] | str = (), language: str = "en") -> pd.DataFrame:
    """Percentiles, load classes, share exceeded and average accumulated exceedance (aae), by area.

    Years, scenarios and variants are always kept apart. Of a raster, only the cells with a result count.
    """
    path = raster_path(results)
    if path:
        return _raster_summary(ResultRaster.at(path), by, language)
    source = open_source(results, RESULT_COLUMNS, "the results")
    parser = _parser(source)
    keys = _keys(by, parser.layout.names, source.headers, source.name)
    table = collected(_parsed(source, parser, [*keys, *_IDENTITY]))
    if table.empty:
        raise NicheloadError("{0}: has no rows below its header", source.name)
    _warn_of_repeats(table, source.name)
    return summary_of(table, keys, source.name)


def _warn_of_repeats(table: pd.DataFrame, name: str) -> None:
    """The parts of one site may share an id, but hardly their area and place too."""
    if "site_id" in table:
        named = table[table["site_id"].notna()]
    elif {"x", "y"} <= set(table):
        named = table.dropna(subset=["x", "y"])
    else:
        return
    again = named.duplicated([column for column in (*_IDENTITY, "area_ha", *_REPEATING) if column in table])
    if again.any():
        first = named[again].iloc[0]
        warn(
            "{0}: {1} rows repeat a site within one year and scenario, so its area counts more than once; the first "
            "is {2}",
            name,
            int(again.sum()),
            ", ".join(str(first[column]) for column in _IDENTITY if column in table),
        )


def _is_older(headers: Sequence[str]) -> bool:
    """Results of 0.2.0 have the range, but not its exceedance."""
    named = {meaning[0] for meaning in map(RESULT_COLUMNS.lookup, headers) if meaning}
    return "cl_emp_min_kg" in named and "ex_emp_n_kg" not in named


def _parser(source: Source) -> Parser:
    parser = parser_for(source, _WITH_DEPOSITION if _is_older(source.headers) else RESULT_COLUMNS)
    if not set(_MEASURES) & set(parser.layout.names):
        raise _no_results(source.name)
    return parser


def _no_results(name: str | Path) -> NicheloadError:
    listed = joined(", ", map(Column, _MEASURES))
    return NicheloadError("{0}: has none of {1}; summarize takes the results of assess", name, listed)


def _keys(by: Sequence[str] | str, names: Sequence[str], headers: Sequence[str], table: str) -> list[str]:
    """The columns to group by. `habitat` is the EUNIS unit, unless the table has a column of that name."""
    spellings = {fold("habitat"): "eunis"} if "eunis" in names else {}
    for name, header in reversed(list(zip(names, headers, strict=True))):
        spellings |= {fold(name): name, fold(header): name}
    listed, keys = [by] if isinstance(by, str) else by, []
    for wanted in (part for text in listed for part in ([text] if text in headers else text.split(","))):
        if fold(wanted) not in spellings:
            raise NicheloadError("{0}: {1}", table, unknown("column", wanted, names))
        keys.append(spellings[fold(wanted)])
    return keys


def _parsed(source: Source, parser: Parser, keys: Sequence[str], size: int = CHUNK_ROWS) -> Iterator[pd.DataFrame]:
    kept = [name for name in parser.layout.names if name in (*keys, *_REPEATING, *RESULT_COLUMNS.variables)]
    is_older = _is_older(source.headers)
    for raw in source.chunks(size):
        parsed = parser(raw)
        parsed.refuse_problems(spared=_DEPOSITION)
        part = parsed.frame[kept]
        yield part.assign(ex_emp_n_kg=_empirical_exceedance(parsed.values)) if is_older else part


def assessed_cells(raster: ResultRaster, keys: Sequence[str] = ()) -> Iterator[pd.DataFrame]:
    """The cells that have a result, in chunks: their loads, exceedances and area, and the bands in `keys`."""
    vocabulary = _WITH_DEPOSITION if _is_older(raster.bands) else RESULT_COLUMNS
    meanings = {band: meaning[0] for band in raster.bands if (meaning := vocabulary.lookup(band))}
    results = [band for band, name in meanings.items() if name in _MEASURES]
    if not results:
        raise _no_results(raster.path)
    source = raster.source([*meanings, *keys], results)
    if next(source.chunks(_RASTER_CELLS), None) is None:
        raise NicheloadError("{0}: no cell has a result", raster.path)
    return _parsed(source, _parser(source), keys, _RASTER_CELLS)


def _raster_summary(raster: ResultRaster, by: Sequence[str] | str, language: str) -> pd.DataFrame:
    """`community` is the band community_id. Codes come with their names."""
    if "eunis" not in raster.bands and {"habitat", "eunis"} & set([by] if isinstance(by, str) else by):
        raise NicheloadError("{0}: has no band eunis, as is so for results of 0.2.0; run assess again", raster.path)
    aliases = ["community"] if "community_id" in raster.bands else []
    asked = _keys(by, [*raster.bands, *aliases], [*raster.bands, *aliases], str(raster.path))
    keys = list(dict.fromkeys("community_id" if key == "community" else key for key in asked))
    groups = Groups(keys)
    for cells in assessed_cells(raster, keys):
        groups.add(cells, [name for name in (*_MEASURES, *EMPIRICAL_RANGE) if name in cells])
    groups.warn_of_missing_areas(raster.path)
    rows = []
    for codes, group in groups.found.items():
        sizes: dict[str, float] = {"sites": group.cells, "sites_without_result": 0}
        sizes |= {"area_ha": group.area} if groups.has_areas else {}
        rows.append(_named(raster, dict(zip(keys, codes, strict=True)), language) | sizes | group_statistics(group))
    table = pd.DataFrame(rows).sort_values(keys, ignore_index=True).round(10)
    return table.astype({"community_id": "Int64"}) if "community_id" in keys else table


def _named(raster: ResultRaster, codes: Mapping[str, Any], language: str) -> dict[str, Any]:
    found = {}
    for key, code in codes.items():
        found[key] = code
        if key == "community_id" and raster.communities:
            found["community"] = raster.communities.get(code)
        elif key in ("land_use", "eunis"):
            found[f"{key}_name"] = None if code is None else code_name(key, str(code), language)
    return found


def group_statistics(group: Group) -> dict[str, Any]:
    """What `statistics` gives for the group's cells."""
    found: dict[str, Any] = {}
    for name in group.columns:
        values, areas = group.distribution(name)
        found |= statistics(pd.DataFrame({name: values}, copy=False), areas)
    # As for a table, the range's share comes last.
    return {name: found[name] for name in sorted(found, key=lambda name: name == "with_range_pct")}
