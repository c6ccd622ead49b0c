"""What the first screen says about one site, in the workbench and at the top of its report."""

from dataclasses import dataclass

import pandas as pd

from nicheload.analysis.weighing import RowNotes, Weighing
from nicheload.analysis.worth_measuring import Measurement, worth_measuring
from nicheload.engine import topics
from nicheload.engine.variables import factor_column
from nicheload.errors import Message
from nicheload.niche.geometry import geometry
from nicheload.niche.possibility import definition as dense
from nicheload.pipeline.model import Solution
from nicheload.report.explaining import Explanation
from nicheload.report.figures.sketches import NicheSketch, Scale, load_scale, niche_sketches

_GOOD_FIT = 0.5


def fit_in_words(possibility: float, poor_fit: float) -> Message:
    """Below `poor_fit`, the method warns of the fit.

    >>> [str(fit_in_words(possibility, 0.1)) for possibility in (0, 0.1, 0.5)]
    ['fits poorly', 'fits moderately', 'fits well']
    """
    if possibility < poor_fit or possibility == 0:
        return Message("fits poorly")
    if possibility < _GOOD_FIT:
        return Message("fits moderately")
    return Message("fits well")


@dataclass(frozen=True)
class Fit:
    words: Message
    species: int
    # Those of the constant species whose niche holds the site.
    possible_species: int


@dataclass(frozen=True)
class Glance:
    result: pd.Series
    reason: str
    notes: RowNotes
    is_community_given: bool
    range_is_safer: bool
    fit: Fit | None
    niches: list[NicheSketch]
    loads: Scale | None
    measurement: Measurement | None
    # The communities that the measurement could lead to instead.
    other_communities: list[str]


def glance_at(explanation: Explanation) -> Glance:
    solution, result = explanation.solution, explanation.result
    run, kb = solution.evaluation, solution.model.kb
    niches, fit = [], None
    if not pd.isna(result["community_id"]) and not solution.invalid.all():
        columns = [factor_column(factor.name) for factor in kb.factors]
        values = {**run.given, **run.values}
        site = {name: values[name][0] for name in columns if name in values}
        niches = niche_sketches(kb, int(result["community_id"]), site, solution.model.method.values["gamma"])
        fit = _fit(solution, result["possibility"])
    measurement = worth_measuring(solution)
    others = measurement.other_communities if measurement else ()
    return Glance(
        result=result,
        reason=explanation.reason,
        notes=Weighing().row(result),
        is_community_given=bool(run.is_given("community_id").all()),
        range_is_safer=any(
            note.topic == topics.MASS_BALANCE_SUITS_POORLY and note.rows.any() for note in solution.notes()
        ),
        fit=fit,
        niches=niches,
        loads=None if solution.invalid.all() else load_scale(result),
        measurement=measurement,
        other_communities=[kb.communities[number].name for number in others],
    )


def _fit(solution: Solution, possibility: float) -> Fit | None:
    if pd.isna(possibility):
        return None
    run, niches = solution.evaluation, geometry(solution.model.kb)
    members = niches.species[niches.links(niches.positions(run.values["community_id"])[0])]
    own = dense.species_possibilities(niches, run.values["site_factors"].values[:1])[0][members]
    return Fit(fit_in_words(possibility, solution.model.method.values["poor_fit"]), len(own), int((own > 0).sum()))
