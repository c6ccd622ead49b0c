"""The same sites under other methods, knowledge bases or conditions, and why the loads differ."""

import operator
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from nicheload.curation.draft import typed_number
from nicheload.engine import topics
from nicheload.engine.arrays import Floats, is_missing
from nicheload.engine.notes import FLAG, Notes
from nicheload.engine.variables import VARIABLES
from nicheload.errors import Column, Message, NicheloadError, unknown, warn
from nicheload.kb.state import KnowledgeBase
from nicheload.pipeline.inputs.sites import SAME_THING, TWINS, Sites, constants
from nicheload.pipeline.method import MethodLike, load_method, weathering_approaches
from nicheload.pipeline.model import Model, Task, result_table
from nicheload.pipeline.record.provenance import Provenance
from nicheload.pipeline.steps.assess import EMPIRICAL_RANGE, LOADS
from nicheload.pipeline.study import CHUNK_ROWS, Study
from nicheload.rules.weathering.empirical import ELEMENTS
from nicheload.rules.weathering.minerals import offers_minerals
from nicheload.text.catalogue import translator
from nicheload.text.terms import Terms

# Each load is the signed sum of these terms, so their changes add up to its change.
BALANCES = {
    "cl_nut_n_kg": {"n_uptake_kg": 1, "n_immobilisation_kg": 1, "n_leaching_kg": 1, "n_denitrification_kg": 1},
    "cl_max_s_eq": {"net_base_deposition_eq": 1, "bc_weathering_eq": 1, "bc_uptake_eq": -1, "acid_leaching_eq": 1},
}
_CHOICES = ("community", "vegetation_type", "acidity_criterion")
_LIMITS = ("n_crit_mg_l", "ph_crit", "bs_crit")
_EXCEEDANCE = ("ex_nut_n_kg", "ex_acid_eq")
_EMPIRICAL = (*EMPIRICAL_RANGE, "ex_emp_n_kg")
_SHOWN = ("community_id", "possibility", *_CHOICES, *_LIMITS, *LOADS, *_EXCEEDANCE, *_EMPIRICAL)
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul}


@dataclass(frozen=True)
class Variant:
    name: str
    model: Model
    # Per column: an operator (+, -, * or =) and its operand.
    shifts: Mapping[str, tuple[str, Any]] = field(default_factory=dict)

    def sites(self, sites: Sites) -> Sites:
        given, notes = dict(sites.given), Notes()
        for name, (sign, operand) in self.shifts.items():
            others = [other for same in SAME_THING if name in same for other in same if other != name]
            if sign == "=":
                constant = pd.Categorical([operand]) if isinstance(operand, str) else np.array([operand], float)
                given = {key: values for key, values in given.items() if key not in others}
                given[name] = constant[np.zeros(sites.size, dtype=int)]
                continue
            present = [column for column in (name, *others) if column in given]
            notes.problem(sites.gaps(name), "the scenario changes {0}, which this row does not give", Column(name))
            for column in present:
                step = operand if sign == "*" else operand * _per_kg(column) / _per_kg(name)
                given[column] = _OPERATORS[sign](given[column], step)
                variable = VARIABLES.get(column)
                if variable:
                    outside = (given[column] < variable.low) | (given[column] > variable.high)
                    notes.problem(
                        outside,
                        "the scenario takes {0} outside {1:g} to {2:g}",
                        Column(column),
                        variable.low,
                        variable.high,
                    )
        return replace(sites, given=given).noted(notes.items)


def _per_kg(column: str) -> float:
    return next((TWINS[same[0]][1] for same in SAME_THING if column in same[1:]), 1.0)


def scenario(study: Study, name: str, text: str) -> Variant:
    """`text` lists changes such as "temperature_c+2, n_dep_kg*0.7, land_use=311, gamma=0.3"."""
    shifts, parameters = {}, {}
    for part in re.split(r"[,;]\s*(?=[^\W\d])", text.strip()):
        found = re.fullmatch(r"(\w+)\s*([-+*=])=?\s*(.+?)\s*", part)
        if not found:
            raise NicheloadError(
                "scenario {0}: '{1}' is not a change such as temperature_c+2 or n_dep_kg*0.7", name, part
            )
        column, sign, operand = found.groups()
        if sign == "=" and (column == "weathering" or column in study.model.method.parameters):
            parameters[column] = operand
        elif sign == "=":
            shifts.update({key: (sign, value) for key, value in constants({column: operand}, study.vocabulary).items()})
        elif column in study.vocabulary.variables and study.vocabulary.variables[column].numeric:
            shifts[column] = (sign, typed_number(operand, Message("scenario {0}", name)))
        else:
            numeric = [key for key, variable in study.vocabulary.variables.items() if variable.numeric]
            raise NicheloadError("scenario {0}: {1}", name, unknown("numeric column", column, numeric))
    follows = study.model.method.estimating and "vegetation_period_d" not in study.prepare.layout.variables
    if "temperature_c" in shifts and "vegetation_period_d" not in shifts and not follows:
        warn(
            "scenario {0}: temperature is no niche factor; for communities to shift, change vegetation_period_d too",
            name,
        )
    return Variant(name, study.model.with_parameters(parameters), shifts)


def variants(
    study: Study,
    methods: Iterable[MethodLike] = (),
    kbs: Iterable[KnowledgeBase] = (),
    scenarios: Mapping[str, str] | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> list[Variant]:
    """The study's own model first. Each other variant differs from it in one thing."""
    base = study.model
    by_method = [
        replace(base, method=load_method(method, parameters).with_estimates(base.method.estimating))
        for method in methods
    ]
    by_kb = [replace(base, kb=kb) for kb in kbs]
    named = [base.method.name] * bool(by_method) + [base.kb.title] * bool(by_kb)
    found = [Variant(", ".join(named) or "base", base)]
    found += [Variant(model.method.name, model) for model in by_method]
    found += [Variant(model.kb.title, model) for model in by_kb]
    found += [scenario(study, name, text) for name, text in (scenarios or {}).items()]
    if len(found) < 2:
        raise NicheloadError("nothing to compare: name a second method or knowledge base, or a scenario")
    names = [variant.name for variant in found]
    return [replace(v, name=f"{v.name} ({i + 1})") if v.name in names[:i] else v for i, v in enumerate(found)]


@dataclass(frozen=True)
class Compare:
    """One row per site and variant, with each change against the first variant."""

    variants: Sequence[Variant]
    chunk_size: int = CHUNK_ROWS // 4
    # The results to compare in place of the loads.
    terms: tuple[str, ...] = ()

    def provenance(self, study: Study, other_kbs: Sequence[KnowledgeBase]) -> Provenance:
        files = [path for variant in self.variants for path in variant.model.method.files]
        return Provenance.of(study, *files, other_kbs=other_kbs, details={"variants": [v.name for v in self.variants]})

    def __call__(self, sites: Sites) -> pd.DataFrame:
        terms = [term for balance in BALANCES.values() for term in balance]
        task, tables = Task(LOADS, (*_SHOWN, *terms), _EXCEEDANCE, ("empirical_check",)), []
        listed: tuple[str, ...] = _SHOWN
        changing = (*BALANCES, *_EXCEEDANCE, *terms, *_EMPIRICAL)
        if self.terms:
            task, listed, changing = Task(self.terms, self.terms), self.terms, self.terms
        base: dict[str, Any] = {}
        for variant in self.variants:
            solution = variant.model.solve(variant.sites(sites), task)
            values = {name: solution[name] for name in task.outputs}
            base = base or values
            results = {"variant": pd.Categorical([variant.name] * sites.size)} | {n: values[n] for n in listed}
            results |= {f"delta_{name}": values[name] - base[name] for name in changing}
            if not self.terms:
                results["explanation"] = pd.Categorical(_explanations(base, values, Terms(variant.model.language)))
            shifted = {name: solution.sites.given[name] for name in variant.shifts if name in sites.frame.columns}
            shown = replace(sites, frame=sites.frame.assign(**shifted))
            tables.append(result_table(shown, results, solution.notes(), translator(variant.model.language)))
        return interleaved(tables)


def interleaved(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Row 1 of each table, then row 2 of each."""
    labelled = [name for name, kind in tables[0].dtypes.items() if isinstance(kind, pd.CategoricalDtype)]
    joined = pd.concat([table.astype(dict.fromkeys(labelled, "str")) for table in tables])
    return joined.iloc[np.arange(len(joined)).reshape(len(tables), -1).T.ravel()]


def _explanations(base: dict[str, Any], other: dict[str, Any], terms: Terms) -> list[str]:
    parts: list[list[str]] = [[] for _ in base["cl_nut_n_kg"]]
    for name in (*_CHOICES, *_LIMITS):
        old, new = (np.asarray(values[name], dtype=object) for values in (base, other))
        style = ".3g" if name in _LIMITS else ""
        for row in np.flatnonzero((old != new) & ~is_missing(base[name]) & ~is_missing(other[name])):
            parts[row].append(terms.change(name, old[row], new[row], style))
    for load, balance in BALANCES.items():
        change = other[load] - base[load]
        shares = np.array([sign * (other[term] - base[term]) for term, sign in balance.items()]).T
        names = list(balance)
        for row in np.flatnonzero(np.abs(change) > 1e-6):
            largest = [i for i in np.argsort(-np.abs(shares[row])) if abs(shares[row, i]) > 1e-6]
            causes = terms.amounts([(names[i], shares[row, i]) for i in largest], "+.4g")
            parts[row].append(terms.caused(terms.amounts([(load, change[row])], "+.4g"), causes))
    for name in (*_EXCEEDANCE, *_EMPIRICAL):
        change = other[name] - base[name]
        for row in np.flatnonzero(np.abs(change) > 1e-6):
            parts[row].append(terms.amounts([(name, change[row])], "+.4g"))
    return [" | ".join(said) for said in parts]


def moved_sites(comparison: pd.DataFrame) -> pd.DataFrame:
    """Of a comparison of two variants, the second's rows where a community or a load has changed."""
    before, after = comparison.iloc[0::2], comparison.iloc[1::2]
    solved = before["cl_nut_n_kg"].notna().to_numpy() != after["cl_nut_n_kg"].notna().to_numpy()
    return after[(after["explanation"] != "").to_numpy() | solved].drop(columns="variant")


@dataclass(frozen=True)
class WeatheringTable:
    """Each approach's rate beside the others, with the sulphur load that follows from it."""

    model: Model
    chunk_size: int = CHUNK_ROWS // 2

    def __call__(self, sites: Sites) -> pd.DataFrame:
        elements = tuple(f"{element}_weathering_eq" for element in ELEMENTS)
        # Given rates would overrule every approach; they stay in the input columns for comparison.
        bare = replace(sites, given={n: v for n, v in sites.given.items() if n not in (*elements, "bc_weathering_eq")})
        task = Task(("bc_weathering_eq",), ("bc_weathering_eq", "cl_max_s_eq", "root_depth_m", *elements))
        results: dict[str, Floats] = {}
        notes = []
        for approach, rules in weathering_approaches().items():
            model = self.model.with_parameters({"weathering": approach})
            split = elements if rules["weathering_split"] != "weathering_split" else ()
            names = ("bc_weathering_eq", *split, "cl_max_s_eq")
            if model.method.is_kinetic and not offers_minerals(sites.given, sites.profiles):
                results |= {f"{approach}_{name}": np.full(sites.size, np.nan) for name in names}
                continue
            solution = model.solve(bare, task)
            results |= {f"{approach}_{name}": solution[name] for name in names}
            # Few sites have minerals, and the other approaches do without.
            notes += [replace(n, kind=FLAG) if n.topic == topics.NO_MINERALS else n for n in solution.notes()]
        return result_table(sites, results, notes, translator(self.model.language))
