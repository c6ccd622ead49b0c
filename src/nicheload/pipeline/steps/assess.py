"""The steps behind assess, assign, exceed, screen and limits."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from nicheload.engine.threads import usable_cores
from nicheload.engine.variables import VARIABLES
from nicheload.errors import Message, NicheloadError, unknown, warn
from nicheload.io.columns.headers import Layout
from nicheload.io.parse import Parser
from nicheload.kb.names.communities import listed, read_community
from nicheload.pipeline.inputs.sites import Sites
from nicheload.pipeline.model import Model, Task
from nicheload.pipeline.steps.alternatives import with_alternatives
from nicheload.pipeline.steps.assign import FIT as FIT
from nicheload.pipeline.steps.assign import Assign as Assign
from nicheload.pipeline.steps.assign import assign_step as assign_step
from nicheload.pipeline.study import CHUNK_ROWS, Study
from nicheload.rules.weathering.minerals import offers_minerals

if TYPE_CHECKING:
    from nicheload.pipeline.steps.screen import Screen

LOADS = ("cl_nut_n_kg", "cl_max_s_eq", "cl_min_n_eq", "cl_max_n_eq")
EMPIRICAL_RANGE = ("cl_emp_min_kg", "cl_emp_max_kg")
# The modelled load of nitrogen, and what stands beside it wherever it is shown.
NITROGEN = ("cl_nut_n_kg", *EMPIRICAL_RANGE, "ex_nut_n_kg", "ex_emp_n_kg")
COMMUNITY = ("community_id", "community", "eunis")
LIMITS = (
    "vegetation_type",
    "n_crit_mg_l",
    "n_crit_manual_mg_l",
    "ph_crit",
    "bs_crit",
    "cn_crit",
    "bc_al_crit",
    "bc_h_crit",
)
SETTERS = ("ph_crit_species", "bs_crit_species", "cn_crit_species")
ACID_EXCEEDANCE = ("ex_n_eq", "ex_s_eq", "ex_acid_eq", "ex_region")
WEATHERING = ("bc_weathering_eq", "ca_weathering_eq", "mg_weathering_eq", "k_weathering_eq", "na_weathering_eq")
GASES = ("ghg_now_t", "ghg_target_t", "ghg_saving_t")
CARBON = (
    "current_use", "target_use", "organic_soil", "soil_c_t", "soil_n_t", "soil_cn_ratio", "target_soil_c_t",
    "yasso_c_t", "target_yasso_c_t", "soil_c_change_t", "litter_c_change_t", "soil_n_change_kg", "n_immobilisation_kg",
    "n_dep_kg", "implied_c_gain_t", "n2o_direct_kg", "n2o_indirect_kg", "peat_co2_c_t", "peat_ch4_kg", "peat_n2o_n_kg",
    *GASES[:2], "ghg_target_low_t", "ghg_target_high_t", GASES[2],
)  # fmt: skip
_LIGHT_ROWS_AT_ONCE = 8 * CHUNK_ROWS
_CHECKS = ("empirical_check", "load_check", "habitat_check")
_DERIVED_INPUTS = (
    "ph",
    "base_saturation_pct",
    "wetness_pct",
    "genesis",
    "parent_class",
    "climate_type",
    "climate_region",
)


@dataclass(frozen=True)
class Solve:
    """A step that evaluates one task."""

    model: Model
    task: Task
    chunk_size: int = CHUNK_ROWS
    alternatives: bool = False
    all_notes: bool = field(default=True, kw_only=True)

    @property
    def is_lean(self) -> bool:
        """Alternatives and the ranges of estimates need the terms once more."""
        return not (self.alternatives or self.model.method.estimating)

    def __call__(self, sites: Sites) -> pd.DataFrame:
        solution = self.model.solve(sites, self.task, lean=self.is_lean)
        return with_alternatives(solution) if self.alternatives else solution.table(self.all_notes)


@dataclass(frozen=True)
class _SolveWithOwnRange(Solve):
    """For a table that holds the empirical range. Other steps pass such columns through unread."""

    decimal: str | None = None

    def __call__(self, sites: Sites) -> pd.DataFrame:
        ends = {name: replace(VARIABLES[name], low=0) for name in EMPIRICAL_RANGE if name in sites.frame}
        cells = sites.frame[list(ends)].set_axis(range(len(ends)), axis=1)
        read = Parser("", Layout(list(ends), ends), self.decimal)(cells)
        frame = sites.frame.assign(**{name: read.frame[name] for name in ends})
        return super().__call__(replace(sites, frame=frame, given={**sites.given, **read.values}).noted(read.notes))


def assessment(model: Model, all_terms: bool = False) -> Task:
    outputs = [*COMMUNITY, "evidence", "plausible_habitats", *FIT, *LIMITS]
    if all_terms:
        fluxes = ("bc_dep_eq", "n_dep_kg", "s_dep_kg", "n_dep_eq", "s_dep_eq")
        outputs += [*SETTERS, "natura2000", "secondary_trees", *_DERIVED_INPUTS, *fluxes]
        outputs += [name for name, variable in VARIABLES.items() if variable.group == "term"] + ["cl_acidity_eq"]
        outputs += ["cl_max_s_unharvested_eq", "empirical_unit"]
    outputs += WEATHERING if model.method.is_kinetic else ()
    outputs += [*model.method.show, *LOADS, "acidity_criterion", "cl_emp_min_kg", "cl_emp_max_kg", "empirical_basis"]
    outputs += ["ex_nut_n_kg", "ex_emp_n_kg", *ACID_EXCEEDANCE]
    # A load that is given needs no terms, but is still compared with the empirical range.
    return Task(
        LOADS, tuple(dict.fromkeys(outputs)), ("ex_nut_n_kg", "ex_acid_eq"), (*_CHECKS, "cl_max_s_unharvested_eq")
    )


def _warn_of_earlier_results(study: Study) -> None:
    if {"problems", "assumptions", "possibility"} <= set(study.prepare.layout.names):
        warn(
            "{0}: looks like an earlier result; its communities, limits and loads count as given and are not computed "
            "again",
            study.source.name,
        )


def _warn_of_idle_minerals(study: Study) -> None:
    profiles, method = study.prepare.profiles, study.model.method
    if not method.is_kinetic and offers_minerals(
        [*study.prepare.layout.variables, *(study.prepare.fill or {})], profiles
    ):
        warn("minerals and total elements count only with --weathering profile")


def carbon_task() -> Task:
    """The critical load's immobilisation is shown where the row allows it, but nothing here needs it."""
    return Task(
        ("soil_n_change_kg", *GASES),
        ("community", *CARBON),
        ("soil_c_t", "soil_n_t"),
        demanding=("n_immobilisation_kg",),
    )


def carbon_step(study: Study) -> Solve:
    if {"problems", "ghg_saving_t"} <= set(study.prepare.layout.names):
        warn("{0}: looks like an earlier result; its stocks and changes count as given", study.source.name)
    return Solve(study.model, carbon_task())


def named_terms(terms: str | Iterable[str] | None, model: Model) -> tuple[str, ...]:
    """The terms of --term, which are computed in place of the loads."""
    options = [name for name in model.method.rules if VARIABLES[name].kind == "number"]
    named = tuple(dict.fromkeys([terms] if isinstance(terms, str) else terms or ()))
    for name in named:
        if name not in options:
            raise NicheloadError("--term: {0}", unknown("computed number", name, options))
    return named


def assess_step(study: Study, all_terms: bool = False, alternatives: bool = False) -> Solve:
    _warn_of_earlier_results(study)
    _warn_of_idle_minerals(study)
    # Long chunks are quicker. They fit in memory where the input has typed columns and the result few.
    is_typed = study.source.parts or (study.stack and not study.model.method.estimating)
    is_light = is_typed and not (all_terms or alternatives or study.model.method.is_kinetic)
    size = _LIGHT_ROWS_AT_ONCE // (max(usable_cores(), 2) + 1) if is_light else CHUNK_ROWS
    return Solve(study.model, assessment(study.model, all_terms), size, alternatives)


def exceed_step(study: Study) -> Solve:
    """Exceedance of whichever critical loads the table has, and of its own empirical range or else its habitat's.

    No load is modelled.
    """
    present = {*study.prepare.layout.variables, *(study.prepare.fill or {})}
    outputs: tuple[str, ...] = ("ex_nut_n_kg",) if "cl_nut_n_kg" in present else ()
    outputs += ACID_EXCEEDANCE if present & set(LOADS[1:]) else ()
    if not outputs:
        raise NicheloadError(
            "{0}: has no critical load; it needs cl_nut_n_kg, or cl_max_s_eq, cl_min_n_eq and cl_max_n_eq",
            study.source.name,
        )
    model = study.model.with_parameters(dict.fromkeys(LOADS, "none"))
    if EMPIRICAL_RANGE[0] in study.prepare.layout.names:
        model = model.with_parameters(dict.fromkeys(EMPIRICAL_RANGE, "none"))
        return _SolveWithOwnRange(model, Task(outputs, (*outputs, "ex_emp_n_kg")), decimal=study.prepare.parser.decimal)
    of_habitat = ("natura2000", "eunis", "community", "community_id")
    if present & set(of_habitat):
        with_range = (*outputs, *EMPIRICAL_RANGE, "empirical_basis", "ex_emp_n_kg")
        return Solve(model, Task(outputs, with_range, dispensable=of_habitat))
    return Solve(model, Task(outputs, outputs))


def screen_step(study: Study) -> "Screen":
    from nicheload.pipeline.steps.screen import Screen

    _warn_of_earlier_results(study)
    return Screen(study.model)


def _covered(model: Model, name: str | int) -> list[int]:
    reading = read_community(model.kb, name)
    if len(reading.communities) > 1:
        typical = Message("; the typical one is {0}", listed([reading.chosen])) if reading.chosen else ""
        warn("'{0}' covers {1} communities, and all are listed{2}", name, len(reading.communities), typical)
    elif not reading.exact:
        warn("'{0}' is read as {1}", name, listed(reading.communities))
    if reading.included:
        numbers = ", ".join(str(row.id) for row in reading.included)
        warn("'{0}' also includes communities of other names, which are not listed; their ids: {1}", name, numbers)
    return [row.id for row in reading.communities]


def community_limits(model: Model, communities: Iterable[str | int] = ()) -> pd.DataFrame:
    """The limits of the named communities, or of all, with the species that set them."""
    named = [number for name in communities for number in _covered(model, name)]
    ids = np.array(named or list(model.kb.communities), float)
    required = tuple(n for n in ("n_crit_mg_l", "ph_crit", "bs_crit", "cn_crit") if n in model.method.rules)
    outputs = (*COMMUNITY, "natura2000", *LIMITS[:3], "ph_crit", SETTERS[0], "bs_crit", SETTERS[1], "cn_crit")
    task = Task(required, (*outputs, SETTERS[2], *LIMITS[-2:]), commented=("vegetation_type",))
    sites = Sites(pd.DataFrame(index=pd.RangeIndex(len(ids))), {"community_id": ids})
    if not len(ids):
        return pd.DataFrame(columns=[*task.outputs, "warnings", "problems", "assumptions", "flags"])
    return model.solve(sites, task).table()
