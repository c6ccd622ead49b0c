"""What goes into a report, for one site or for many."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from nicheload.analysis.summary import PERCENTILES, site_weights, statistics
from nicheload.analysis.weighing import Weighing
from nicheload.engine.notes import ASSUMPTION, FLAG, PROBLEM, SEPARATOR, WARNINGS
from nicheload.engine.variables import NOTE_COLUMNS, factor_column
from nicheload.pipeline.inputs.sites import Sites
from nicheload.pipeline.model import Task
from nicheload.pipeline.steps.alternatives import alternatives_of
from nicheload.pipeline.steps.assess import EMPIRICAL_RANGE, LIMITS, NITROGEN
from nicheload.pipeline.study import collected
from nicheload.report import plots
from nicheload.report.empirical import Disagreements
from nicheload.report.explaining import Explanation
from nicheload.report.glance import glance_at
from nicheload.text.catalogue import translator
from nicheload.text.messages import worded

_KEPT = ("area_ha", "x", "y", *NITROGEN, "cl_max_s_eq", "cl_max_n_eq", "ex_acid_eq")
_PERIOD = ("scenario", "year")
MOST_ROWS = 60
_MOST_PERIODS = 40
_MOST_NOTES = 15


@dataclass
class Content:
    template: str
    values: dict[str, Any]
    figures: dict[str, Figure] = field(default_factory=dict)


def site_content(explanation: Explanation) -> Content:
    solution, result = explanation.solution, explanation.result
    model, language, figures, ranking = solution.model, solution.model.language, {}, None
    columns = [factor_column(factor.name) for factor in model.kb.factors]
    if not pd.isna(result["community_id"]):
        # Ranked as if no community were given, so that a given one is seen beside its rivals.
        ranking = _with_ranges(alternatives_of(model, solution.sites), explanation)
        ids = list(dict.fromkeys([int(result["community_id"]), *map(int, ranking["community_id"])]))[:3]
        site = {name: result.get(name, np.nan) for name in columns}
        figures["niches"] = plots.community_niches(model.kb, ids, site, model.method.values["gamma"], language)
    if not pd.isna(result["n_leaching_kg"]):
        figures["balances"] = plots.balances(result, language)
    if not pd.isna(result["cl_max_n_eq"] + result["cl_min_n_eq"] + result["cl_max_s_eq"]):
        figures["load_function"] = plots.load_function(result, language)
    values = {"site": explanation.site, "result": result, "ranking": ranking, "steps": explanation.steps}
    values["glance"] = glance_at(explanation)
    pinned = model.kb.rows_by("pin", "community_id").get(result["community_id"], []) if ranking is not None else []
    values["overruled"] = [
        pin.variable
        for pin in pinned
        if pin.variable in model.method.rules and model.method.rules[pin.variable].name == pin.variable
    ]
    values["overruled"] += [name for name in LIMITS if solution.evaluation.is_given(name).all()]
    return Content("site.html", values, figures)


def _with_ranges(ranking: pd.DataFrame, explanation: Explanation) -> pd.DataFrame:
    """Each community's own empirical range. A mapped habitat sets the range for all of them."""
    site, model = explanation.solution.sites, explanation.solution.model
    if ranking.empty or not (site.gaps("natura2000") & site.gaps("eunis")).all():
        return ranking.assign(**{end: explanation.result[end] for end in EMPIRICAL_RANGE})
    communities = Sites(ranking[[]], {"community_id": ranking["community_id"].to_numpy(float)})
    solution = model.solve(communities, Task((), EMPIRICAL_RANGE))
    return ranking.assign(**{end: solution[end] for end in EMPIRICAL_RANGE})


@dataclass(frozen=True)
class Seen:
    """A few numbers per site and a few whole rows, so that a million sites make a small page."""

    numbers: pd.DataFrame
    # For the template: counts, the first rows, those that failed, and the most frequent communities and notes.
    values: dict[str, Any]

    @classmethod
    def of(cls, chunks: Iterable[pd.DataFrame], kept: Sequence[str]) -> "Seen":
        numbers = []
        first: list[dict[str, Any]] = []
        failed: list[dict[str, Any]] = []
        notes: dict[str, Counter[str]] = {kind: Counter() for kind in (WARNINGS, *NOTE_COLUMNS)}
        weighing = Weighing()
        communities: Counter[str] = Counter()
        problems = 0
        for chunk in chunks:
            numbers.append(_with_coordinates(chunk)[lambda rows: [n for n in (*kept, *_PERIOD) if n in rows]])
            bad = chunk[(chunk["problems"] != "").to_numpy()]
            problems += len(bad)
            weighing.add(chunk)
            first += chunk.head(MOST_ROWS - len(first)).reset_index(names="row_number").to_dict("records")
            failed += bad.head(MOST_ROWS - len(failed)).reset_index(names="row_number").to_dict("records")
            communities.update(chunk["community"].value_counts().to_dict())
            for kind, counter in notes.items():
                for text, count in chunk[kind].value_counts().items():
                    counter.update(dict.fromkeys(filter(None, text.split(SEPARATOR)), count))
        results = collected(numbers)
        values = {
            "rows": len(results),
            "problems": problems,
            "first": first,
            "failed": failed,
            "communities": [entry for entry in communities.most_common(15) if entry[1]],
            "notes": frequent_notes(notes, weighing),
            "weighing": weighing,
        }
        return cls(results, values)


def frequent_notes(counts: Mapping[str, Counter[str]], weighing: Weighing) -> dict[str, list[tuple[str, int]]]:
    """By kind, without the notes on the whole run. A flag that is a warning stands only among the warnings."""
    general = {*weighing.run_warnings, *weighing.run_remarks}
    left_out = {PROBLEM: set(), WARNINGS: general, FLAG: general | set(+counts[WARNINGS]), ASSUMPTION: general}
    return {
        kind: [(text, count) for text, count in (+found).most_common() if text not in left_out[kind]][:_MOST_NOTES]
        for kind, found in counts.items()
    }


def overview_content(chunks: Iterable[pd.DataFrame], language: str, crs: str | None = None) -> Content:
    seen = Seen.of(chunks, _KEPT)
    results = seen.numbers
    by_area = "area_ha" in results and results["area_ha"].notna().any()
    periods = _periods(results, site_weights(results, "the sites") if by_area else None, language)
    label, (latest, weights) = list(periods.items())[-1]
    figures = {"distributions": plots.distributions(latest, weights, language)}
    if results["ex_nut_n_kg"].notna().any():
        figures["exceedance"] = plots.exceedance_classes(periods, language)
    if (drawn := results_map(latest, language, crs)) is not None:
        figures["map"] = drawn
    found = {name: statistics(rows, np.ones(len(rows)) if w is None else w) for name, (rows, w) in periods.items()}
    disagreements = Disagreements()
    disagreements.count(results)
    values = {
        "disagreements": [worded(sentence, language) for sentence in disagreements.sentences()],
        "by_area": by_area,
        "latest": label if len(periods) > 1 else "",
        "loads": found[label],
        "periods": found,
        "levels": PERCENTILES,
        **seen.values,
    }
    return Content("overview.html", values, figures)


def results_map(results: pd.DataFrame, language: str, crs: str | None, shown: Sequence[str] = ()) -> Figure | None:
    """A map for each column of `shown`, or for the usual ones. None if no result has a place."""
    placed, first = _with_coordinates(results), shown[0] if shown else "cl_nut_n_kg"
    if not {"x", "y"} <= set(placed) or not placed[["x", "y", first]].notna().all(axis=1).any():
        return None
    shown = shown or _usual_maps(placed)
    return plots.site_map(placed, shown, language, _unit(crs), None if placed is results else results["geometry"].array)


def _usual_maps(results: pd.DataFrame) -> list[str]:
    """The nitrogen load beside its exceedance, or else beside the sulphur load. Below them, the empirical ones."""
    filled = [name for name in NITROGEN if name in results and results[name].notna().any()]
    shown = ["cl_nut_n_kg", "ex_nut_n_kg" if "ex_nut_n_kg" in filled else "cl_max_s_eq"]
    return shown + [name for name in ("cl_emp_min_kg", "ex_emp_n_kg") if name in filled]


def _with_coordinates(chunk: pd.DataFrame) -> pd.DataFrame:
    if "geometry" not in chunk or chunk["geometry"].dtype.name != "geometry":
        return chunk
    inside = chunk["geometry"].array.representative_point()
    return chunk.assign(x=inside.x, y=inside.y)


def _unit(crs: str | None) -> str:
    if crs is None or not find_spec("pyproj"):
        return ""
    from nicheload.io.geo.crs import reference_system

    return reference_system(crs).axis_info[0].unit_name


def _periods(results: pd.DataFrame, weights: Any, language: str) -> dict[str, tuple[pd.DataFrame, Any]]:
    keys = [name for name in _PERIOD if name in results and results[name].notna().any()]
    if not keys:
        return {translator(language)("all sites"): (results, weights)}
    # Sites that the deposition table lacks have no period. They go first, so that the last period is a real one.
    order = results[keys].drop_duplicates().sort_values(keys, na_position="first")
    periods = {}
    for _, key in order.tail(_MOST_PERIODS).astype(object).iterrows():
        rows = np.logical_and.reduce(
            [results[k].isna() if pd.isna(v) else results[k].isin([v]) for k, v in key.items()]
        )
        periods[" ".join(str(v) for v in key.dropna()) or "-"] = (
            results[rows],
            None if weights is None else weights[rows],
        )
    return periods
