"""How far the loads of a site may be off because of what was estimated for it."""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np

from nicheload.engine.arrays import ALL, NONE, Floats, Mask, blanked, is_missing
from nicheload.engine.evaluation import Evaluation
from nicheload.engine.graph import Graph
from nicheload.engine.variables import VARIABLES
from nicheload.errors import NicheloadError, unknown
from nicheload.io.decision_tables import DecisionTable

RANGES = {
    "cl_nut_n_kg": ("cl_nut_n_estimate_low_kg", "cl_nut_n_estimate_high_kg"),
    "cl_max_s_eq": ("cl_max_s_estimate_low_eq", "cl_max_s_estimate_high_eq"),
}
# The test for acid relies on the low end of these. That of CLminN is no column of the results.
TESTED_ENDS = {"cl_max_s_eq": RANGES["cl_max_s_eq"][0], "cl_min_n_eq": "cl_min_n_estimate_low_eq"}
# A greater harvest raises the load of nitrogen, but lowers that of acidity. The other spreads act one way.
_HARVEST = ("vegetation_period_d", "soil_yield_potential")
# A stated drainage decides these in place of the profile.
_BY_DRAINAGE = ("f_de",)
_CHANGES = {"plus": np.add, "times": np.multiply}
_BASES = ("soil_type", "habitat", "vegetation_period_d", "seepage_mm", "bc_dep_eq")


def _estimated(run: Evaluation) -> dict[str, Mask]:
    """The rows of each kind of estimate."""
    soil = run.values.get("soil")
    rows = {"soil_type": getattr(soil, "by_type", NONE), "habitat": getattr(soil, "by_habitat", NONE)}
    rows |= {name: ~run.is_given(name) & ~run.missing.get(name, ALL) for name in _BASES[2:]}
    rows["bc_dep_eq"] = rows["bc_dep_eq"] & is_missing(run.given.get("ca_dep_raw_eq"))
    return rows


def estimated_moves(run: Evaluation, spreads: DecisionTable) -> list[tuple[str, Mask, Any, tuple[float, float]]]:
    """Each estimated variable, with its rows, and how it changes towards either end of its spread."""
    estimated, found = _estimated(run), []
    columns = (spreads[header] for header in ("estimate", "variable", "change", "low", "high"))
    numeric = [name for name, variable in VARIABLES.items() if variable.numeric]
    for basis, name, change, *ends in zip(*columns, strict=True):
        for what, text, choices in (
            ("estimate", basis, _BASES),
            ("variable", name, numeric),
            ("change", change, _CHANGES),
        ):
            if text not in choices:
                raise NicheloadError("{0}: {1}", spreads.path, unknown(what, text, choices))
        rows = estimated[basis] & ~run.is_given(name) & ~(run.is_given("drainage") & (name in _BY_DRAINAGE))
        if rows.any():
            found.append((name, rows, _CHANGES[change], (ends[0], ends[1])))
    return found


def _adjustments(moves: list[Any], end: int, harvest_end: int, most_f_de: float) -> dict[str, Callable[[Any], Any]]:
    def adjust(name: str) -> Callable[[Floats], Floats]:
        def moved(values: Floats) -> Floats:
            low, high = VARIABLES[name].low, np.fmax(values, most_f_de) if name == "f_de" else VARIABLES[name].high
            for own, rows, change, ends in moves:
                if own == name:
                    amount = ends[harvest_end if name in _HARVEST else end]
                    values = np.where(rows, np.clip(change(values, amount), low, high), values)
            return values

        return moved

    return {name: adjust(name) for name, *_ in moves}


def estimate_ranges(run: Evaluation, loads: list[str]) -> dict[str, Floats]:
    """The least and the greatest load with all estimates at the ends of their spreads. Empty where no estimate counts.

    Each end is tried with the site's community, and with the one that would be assigned there.
    """
    moves, settings = estimated_moves(run, run.settings["estimate_spreads"]), run.settings
    found = {load: [run.values[load]] for load in loads}
    tried = [run.given]
    if (~run.missing.get("community_id", ALL) & ~run.is_given("community_id")).any():
        tried.append(run.given | {"community_id": run.values["community_id"]})
    solved = any(not (run.missing[load] | run.is_given(load)).all() for load in loads)
    # The soil is kept. Otherwise it would be estimated anew from the community, which is fixed here.
    graph = Graph({name: rule for name, rule in run.graph.rules.items() if name != "soil"})
    soil = {"soil": run.values.get("soil")}
    for given, end, harvest_end in product(tried, (0, 1), (0, 1)) if moves and solved else ():
        adjust = _adjustments(moves, end, harvest_end, settings["f_de_peat"])
        corner = Evaluation(graph, run.variables, given | soil, run.size, loads, (), settings, adjust)
        for load in loads:
            found[load].append(corner.values[load])
    ranges: dict[str, Floats] = {}
    for load, values in found.items():
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
        ends = (blanked(end, run.missing[load] | (low == high)) for end in (low, high))
        ranges |= dict(zip(RANGES.get(load) or (TESTED_ENDS[load],), ends, strict=False))
    return ranges
