"""Seeded Monte Carlo through the rule graph, assignment included.

All sites share one Latin hypercube of draws. A site's result therefore does not depend on its place in
the table, but errors are fully correlated between sites: do not add percentiles up over a region.
"""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from nicheload.curation.draft import typed_number
from nicheload.engine.arrays import Floats, blanked, first_of, labels_at
from nicheload.engine.notes import Notes
from nicheload.engine.rule import GIVEN
from nicheload.engine.variables import VARIABLES
from nicheload.errors import Column, NicheloadError, unknown, warn
from nicheload.io.decision_tables import DecisionTable, table
from nicheload.pipeline.inputs.sites import TWINS, Sites
from nicheload.pipeline.model import Model, Task, result_table
from nicheload.pipeline.steps.assess import EMPIRICAL_RANGE, LOADS
from nicheload.pipeline.study import CHUNK_ROWS
from nicheload.text.catalogue import translator
from nicheload.text.terms import Terms

DISTRIBUTIONS = ("normal", "lognormal", "uniform")
PERCENTILES = (5, 50, 95)
MOST_DRAWS = 200_000
_SET = "set for this run"
_TARGETS = {"cl_nut_n_kg": ("ex_nut_n_kg", "p_exceed_nut_n"), "cl_max_s_eq": ("ex_acid_eq", "p_exceed_acid")}
# Loads are divided by 1 - f, so a draw near 1 would explode, and the curves of peat end just above the surface.
# A row that is above its ceiling has its own.
_CEILINGS = {"f_de": 0.9, "f_i": 0.9, "water_table_m": 0.1, "target_water_table_m": 0.1}


@dataclass(frozen=True)
class Spread:
    distribution: str
    size: float
    basis: str

    def draws(self, shares: Floats) -> Floats:
        """Shifts (normal) or factors at these cumulative probabilities."""
        if self.distribution == "uniform":
            return 1 + self.size * (2 * shares - 1)
        scores = np.array([NormalDist().inv_cdf(share) for share in shares])
        return self.size * scores if self.distribution == "normal" else np.exp(np.sqrt(np.log1p(self.size**2)) * scores)


def _spread(place: str, name: str, distribution: str, size: float, basis: str) -> Spread:
    variable = VARIABLES.get(name)
    if variable is None or variable.kind != "number" or not variable.givable:
        options = [key for key, v in VARIABLES.items() if v.kind == "number" and v.givable]
        raise NicheloadError("{0}: {1}", place, unknown("variable", name, options))
    if distribution not in DISTRIBUTIONS:
        raise NicheloadError("{0}: {1}", place, unknown("distribution", distribution, DISTRIBUTIONS))
    if size < 0 or (distribution != "normal" and size > (1 if distribution == "uniform" else 5)):
        raise NicheloadError("{0}: the spread {1:g} of {2} is no share such as 0.2", place, size, Column(name))
    return Spread(distribution, size, basis)


def spreads(
    defaults: DecisionTable, vary: Mapping[str, str] | None = None, file: str | os.PathLike[str] | None = None
) -> dict[str, Spread]:
    """The table's spreads, changed by `vary`: "lognormal:0.3", or "0" for none."""
    source = DecisionTable(Path(file), like=table("uncertainties")) if file else defaults
    columns = zip(*(source[header] for header in source.headers), strict=True)
    found = {row[0]: _spread(str(source.path), *row) for row in columns}
    for name, text in (vary or {}).items():
        distribution, _, size = str(text).rpartition(":")
        place, usual = f"--vary {name}={text}", found[name].distribution if name in found else "lognormal"
        found[name] = _spread(place, name, distribution or usual, typed_number(size, place), _SET)
    return {name: spread for name, spread in found.items() if spread.size > 0}


def _chance(central: Floats, draws: Floats) -> Floats:
    """Per site, the share of the draws with an exceedance. Missing if any draw has no result."""
    return blanked((draws > 0).mean(axis=1), np.isnan(central) | np.isnan(draws).any(axis=1))


def _ranks(values: Floats) -> Floats:
    """Centred ranks along the last axis, scaled to length 1. Ties fall in the order of the draws, which is random."""
    count = values.shape[-1]
    steps = np.arange(count) - (count - 1) / 2
    ranks = np.empty(values.shape)
    np.put_along_axis(ranks, np.argsort(values, axis=-1), steps / np.sqrt(steps @ steps), axis=-1)
    return ranks


class MonteCarlo:
    def __init__(
        self,
        model: Model,
        uncertain: Mapping[str, Spread],
        draws: int = 1000,
        seed: int = 0,
        terms: tuple[str, ...] = (),
    ) -> None:
        """`terms` are the results to draw in place of the loads."""
        if not 20 <= draws <= MOST_DRAWS or seed < 0:
            raise NicheloadError("give 20 to {0:,} draws, and a seed of 0 or more", MOST_DRAWS)
        # Per result: its exceedance and the name of that one's probability, if it has one.
        self._targets: dict[str, tuple[str, ...]] = dict.fromkeys(terms, ()) or dict(_TARGETS)
        exceedances = tuple(pair[0] for pair in self._targets.values() if pair)
        outputs = ("community_id", "community", *self._targets, *exceedances)
        if terms:
            self._task = Task(terms, outputs)
        else:
            self._task = Task(LOADS, (*outputs, *EMPIRICAL_RANGE, "ex_emp_n_kg"), exceedances, ("empirical_check",))
        used = {name.removeprefix(GIVEN) for name in model.method.graph.plan([*self._task.required, *exceedances])}
        if idle := [name for name, spread in uncertain.items() if name not in used and spread.basis == _SET]:
            warn("--vary {0}: no result of this run depends on it", ", ".join(idle))
        uncertain = {name: spread for name, spread in uncertain.items() if name in used or name in idle}
        if not uncertain:
            raise NicheloadError("no variable is uncertain; give one with --vary")
        self.model, self.uncertain, self.count = model, dict(uncertain), draws
        self.chunk_size = max(CHUNK_ROWS // draws, 1)
        self.details = {"draws": draws, "seed": seed, "spreads": {name: vars(s) for name, s in uncertain.items()}}
        self._draws = {}
        for name, spread in self.uncertain.items():
            # A stream per variable, so that varying one more leaves the others' draws as they are.
            random = np.random.default_rng([seed, *name.encode()])
            self._draws[name] = spread.draws((random.permutation(draws) + random.uniform(0.001, 0.999, draws)) / draws)
        self._ranks = _ranks(np.array(list(self._draws.values())))

    def _adjustments(self, size: int) -> dict[str, Callable[[Floats], Floats]]:
        def adjust(name: str) -> Callable[[Floats], Floats]:
            variable, draws = VARIABLES[name], self._draws[name]

            def drawn(values: Floats) -> Floats:
                grid = values.reshape(size, self.count)
                ceiling = np.fmax(grid, _CEILINGS[name]) if name in _CEILINGS else variable.high
                grid = grid + draws if self.uncertain[name].distribution == "normal" else grid * draws
                return np.clip(grid, variable.low, ceiling).ravel()

            return drawn

        return {name: adjust(name) for name in self.uncertain}

    def __call__(self, sites: Sites) -> pd.DataFrame:
        task = self._task
        central = self.model.solve(sites, task)
        given, _ = self.model.given(sites)
        for kg, (eq, per_kg) in TWINS.items():
            # Deposition is drawn in kg, and its equivalents must follow.
            if kg in self.uncertain and eq in given:
                converted = given.pop(eq) / per_kg
                given[kg] = first_of(given.get(kg, converted), converted)
        repeated = {name: values.repeat(self.count) for name, values in self.model.needed(given, task).items()}
        has_range = "ex_emp_n_kg" in task.outputs
        drawn = Task(task.required, ("community_id", *task.commented, *(["ex_emp_n_kg"] if has_range else [])))
        run = self.model.evaluate(sites, repeated, sites.size * self.count, drawn, adjust=self._adjustments(sites.size))
        grids = {name: run.values[name].reshape(sites.size, self.count) for name in (*self._targets, *drawn.outputs)}
        number, notes = central["community_id"], Notes()
        results = {"community_id": number, "community": central["community"]}
        results["community_share"] = blanked((grids["community_id"] == number[:, None]).mean(axis=1), np.isnan(number))
        for load, pair in self._targets.items():
            absent = np.isnan(central[load])
            failed = np.isnan(grids[load]).any(axis=1)
            notes.flag(
                failed & ~absent, "some draws of {0} could not be computed, so it has no percentiles", Column(load)
            )
            results[load] = central[load]
            for level, values in zip(PERCENTILES, np.percentile(grids[load], PERCENTILES, axis=1), strict=True):
                results[f"{load}_p{level:02}"] = blanked(values, absent)
            if pair:
                results[pair[1]] = _chance(central[pair[0]], grids[pair[0]])
            results[f"{load}_drivers"] = self._drivers(grids[load], absent | failed)
        if has_range:
            results |= {end: central[end] for end in EMPIRICAL_RANGE}
            results["p_exceed_emp_n"] = _chance(central["ex_emp_n_kg"], grids["ex_emp_n_kg"])
            notes.flag(
                ~np.isnan(central["ex_emp_n_kg"]) & np.isnan(results["p_exceed_emp_n"]),
                "some draws give a habitat without an empirical range, so the chance of exceeding it is unknown",
            )
        assumed = [name for name, spread in self.uncertain.items() if spread.basis == "assumed"]
        notes.assume(
            bool(assumed) & ~central.invalid, "{0} of the {1} spreads are assumed", len(assumed), len(self.uncertain)
        )
        return result_table(sites, results, [*central.notes(), *notes.items], translator(self.model.language))

    def _drivers(self, loads: Floats, absent: Any) -> Any:
        """The three inputs with the largest squared rank correlation, above what chance gives."""
        shares = np.round((_ranks(loads) @ self._ranks.T) ** 2, 6)
        names, least = list(self.uncertain), max(0.02, 9 / self.count)
        terms, texts = Terms(self.model.language), []
        for row in shares:
            largest = np.argsort(-row, kind="stable")[:3]
            texts.append(terms.amounts([(names[i], row[i]) for i in largest if row[i] > least], ".0%") or None)
        return labels_at(texts, np.where(absent | (np.ptp(loads, axis=1) == 0), -1, np.arange(len(texts))))
