"""The one input that it would help most to measure at a site.

Each input that the site's row does not give is moved to both ends of its plausible spread, one at a time. First comes
an input that decides whether a load is exceeded, then the one that moves the nitrogen figures most, then acidity.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nicheload.analysis.monte_carlo import spreads
from nicheload.engine.arrays import Floats
from nicheload.engine.evaluation import Evaluation
from nicheload.engine.variables import VARIABLES, factor_column
from nicheload.kb.state import KnowledgeBase
from nicheload.pipeline.estimate_ranges import estimated_moves
from nicheload.pipeline.model import Solution, Task

_LOADS = ("cl_nut_n_kg", "cl_emp_min_kg", "cl_max_s_eq")
_EXCEEDANCES = ("ex_nut_n_kg", "ex_emp_n_kg", "ex_acid_eq")
# Terms of the model, and the column in which a measurement replaces each.
_MEASURED_AS = {
    "yield_t": "yield_t",
    "soil_yield_potential": "yield_t",
    "bc_weathering_eq": "bc_weathering_eq",
    "modelled_weathering_eq": "bc_weathering_eq",
    "f_de": "drainage",
}
# A load that moves by less than this share is not worth a measurement.
_LEAST_MOVE = 0.02


@dataclass(frozen=True)
class Measurement:
    column: str
    # Whether the site has no value at all. Otherwise the value is estimated.
    is_missing: bool
    # The least and the greatest value of each load that moves.
    loads: dict[str, tuple[float, float]]
    # The exceedances that are zero in one part of the spread, and above zero in another.
    turns: tuple[str, ...]
    other_communities: tuple[int, ...]

    def share_moved(self, load: str) -> float:
        if load not in self.loads:
            return 0.0
        low, high = self.loads[load]
        return (high - low) / high

    @property
    def weight(self) -> tuple[bool, float, float]:
        nitrogen = max(self.share_moved("cl_nut_n_kg"), self.share_moved("cl_emp_min_kg"))
        return bool(self.turns), nitrogen, self.share_moved("cl_max_s_eq")


def worth_measuring(solution: Solution) -> Measurement | None:
    """For the solved assessment of one site. None if nothing that is estimated or missing moves a result."""
    run = solution.evaluation
    if solution.invalid.all() or all(run.missing[load].all() for load in _LOADS):
        return None
    ends = _plausible_ends(run, solution.model.kb)
    if not ends:
        return None
    tried = _tried(solution, ends)
    found = [_measurement(name, run, tried, [0, 2 * at + 1, 2 * at + 2]) for at, name in enumerate(ends)]
    helpful = [one for one in found if one.loads or one.turns or one.other_communities]
    return max(helpful, key=lambda one: one.weight, default=None)


def _plausible_ends(run: Evaluation, kb: KnowledgeBase) -> dict[str, Floats]:
    """The low and the high value of each variable that a measurement could replace."""
    factors = {factor_column(factor.name): factor.name for factor in kb.factors}
    known = {
        name: values[0]
        for name, values in run.values.items()
        if not run.missing[name].all() and name in VARIABLES and VARIABLES[name].numeric
    }
    ends = {}
    for name, spread in spreads(run.settings["uncertainties"]).items():
        if name in known and (name in factors or name in _MEASURED_AS):
            draws = spread.draws(np.array([0.05, 0.95]))
            ends[name] = known[name] + draws if spread.distribution == "normal" else known[name] * draws
    # The spread of an estimate replaces the usual one.
    for name, _, change, amounts in estimated_moves(run, run.settings["estimate_spreads"]):
        if name in known:
            ends[name] = change(known[name], np.array(amounts))
    if "f_de" in ends:
        ends["f_de"] = np.minimum(ends["f_de"], max(known["f_de"], run.settings["f_de_peat"]))
    for name, factor in factors.items():
        if name in run.values and name not in known and (optima := _optima(kb, factor)):
            ends[name] = np.percentile(optima, [25, 75])
    return {
        name: np.clip(values, VARIABLES[name].low, VARIABLES[name].high)
        for name, values in ends.items()
        if name in VARIABLES and not (run.is_given(name) | run.is_given(_MEASURED_AS.get(name, name))).all()
    }


def _optima(kb: KnowledgeBase, factor: str) -> list[float]:
    """A missing factor has no spread of its own. The middle half of the species' optima stands in for it."""
    return [(niche.optmin + niche.optmax) / 2 for niche in kb.tables["niche"].values() if niche.factor == factor]


def _tried(solution: Solution, ends: dict[str, Floats]) -> Evaluation:
    """Row 0 is the site as it is. Two rows follow for each variable."""
    run, size = solution.evaluation, 1 + 2 * len(ends)
    given = {name: values.repeat(size) for name, values in run.given.items()}
    adjust = {}
    for at, (name, values) in enumerate(ends.items()):
        column = np.full(size, np.nan)
        column[2 * at + 1 : 2 * at + 3] = values
        if run.missing[name].all():
            given[name] = column
        else:
            adjust[name] = _replacing(column)
    task = Task(solution.task.required, ("community_id", *_LOADS, *_EXCEEDANCES))
    return solution.model.evaluate(solution.sites, given, size, task, adjust=adjust)


def _replacing(column: Floats) -> Callable[[Floats], Floats]:
    # An empty cell stays empty, or the variable would count as given.
    return lambda values: np.where(np.isnan(column + values), values, column)


def _measurement(name: str, run: Evaluation, tried: Evaluation, rows: list[int]) -> Measurement:
    def outcomes(result: str) -> Floats:
        values = tried.values[result][rows]
        return values[~np.isnan(values)]

    loads = {}
    for load in _LOADS:
        values = outcomes(load)
        if len(values) and np.ptp(values) > _LEAST_MOVE * values.max():
            loads[load] = (float(values.min()), float(values.max()))
    turns = tuple(result for result in _EXCEEDANCES if len(set(outcomes(result) > 0)) > 1)
    own = tried.values["community_id"][0]
    others = tuple(int(number) for number in np.unique(outcomes("community_id")) if number != own)
    return Measurement(_MEASURED_AS.get(name, name), bool(run.missing[name].all()), loads, turns, others)
