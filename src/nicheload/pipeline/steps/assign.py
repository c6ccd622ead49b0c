"""The step behind assign: the communities of each site, in order."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Ints, blanked, numbers_at
from nicheload.engine.evaluation import Evaluation
from nicheload.engine.notes import Notes
from nicheload.errors import NicheloadError
from nicheload.niche.habitat_support import eunis_at, note_recoded
from nicheload.niche.plausibility.ranker import plausibilities
from nicheload.niche.possibility.matcher import matcher
from nicheload.pipeline.inputs.sites import Sites
from nicheload.pipeline.model import Model, Task, result_table
from nicheload.pipeline.study import CHUNK_ROWS, Study
from nicheload.rules.vegetation.assignment import field_of, note_impossible, note_model_labelled, note_poor_fit
from nicheload.text.catalogue import translator

FIT = ("possibility", "limiting_species", "limiting_factor")
# Evidence that the site factors do not rank against.
_SETTLED = ("given", "releve")


@dataclass(frozen=True)
class Assign:
    """One row per site and rank. `top` None lists every community whose possibility is above zero."""

    model: Model
    top: int | None
    chunk_size: int = CHUNK_ROWS

    def _by_site(self, run: Evaluation, winners: Ints, most: int) -> tuple[Ints, Any]:
        """(site, rank): the communities, padded with -1, and their plausibility. A winner of -1 skips the site."""
        kb, gamma = self.model.kb, self.model.method.values["gamma"]
        factors, candidates, vote = (run.values[name] for name in ("site_factors", "candidates", "vote"))
        ranked, scores = np.full((len(winners), most), -1), np.full((len(winners), most), np.nan)
        if (winners < 0).all():
            return ranked, scores
        groups = np.where(winners < 0, -1, candidates.groups)
        if self.top == 1:
            return winners[:, None].copy(), scores if vote.trials is None else np.ones_like(scores)
        if vote.trials is None or self.top is None:
            ranked = matcher(kb, gamma).rank(factors.values, most, candidates.allowed, groups, self.top is not None)
        if vote.trials is None:
            return ranked, scores
        scores = plausibilities(replace(vote.trials, groups=groups), len(kb.communities))
        # A tie for the first rank is broken as in `assess`.
        scores[np.flatnonzero(winners >= 0), winners[winners >= 0]] = 2
        if self.top is not None:
            ranked = np.argpartition(-scores, most - 1, axis=1)[:, :most]
            ranked = np.where(np.take_along_axis(scores, ranked, axis=1) > 0, ranked, -1)
        scores = np.where(ranked < 0, -1, np.take_along_axis(scores, ranked, axis=1))
        order = np.lexsort((ranked, -scores), axis=1)
        return np.take_along_axis(ranked, order, axis=1), np.take_along_axis(scores, order, axis=1).clip(0, 1)

    def __call__(self, sites: Sites) -> pd.DataFrame:
        kb, notes, settings = self.model.kb, Notes(), self.model.method.values
        solution = self.model.solve(sites, Task(("community_id",), ("evidence", "site_factors", "plausible_habitats")))
        run, finder = solution.evaluation, matcher(kb, settings["gamma"])
        most = max(min(self.top or len(kb.communities), len(kb.communities)), 1)
        winners, settled = finder.niches.positions(run.values["community_id"]), run.values["evidence"].isin(_SETTLED)
        ranked, scores = self._by_site(run, np.where(settled, -1, winners), most)
        ranked[settled, 0], scores[settled] = winners[settled], np.nan
        seen = np.asarray(run.values["evidence"] == "releve")
        if seen.any():
            ranked[seen, :3] = run.values["releve_ranking"].positions[seen, :most]
        ranked = np.where(np.reshape(solution.invalid, (-1, 1)), -1, solution.spread(ranked))
        site, rank = np.nonzero((ranked >= 0) | (np.arange(most) == 0))
        positions, evidence, factors = ranked[site, rank], solution["evidence"][site], run.values["site_factors"]
        values, blind = (solution.spread(part)[site] for part in (factors.values, factors.missing))
        fit = finder.fit(values, np.where(blind, -1, positions))
        first = replace(fit, possibility=blanked(fit.possibility, rank > 0))
        note_impossible(first, evidence != "given", notes, settings["ranking"], evidence == "releve")
        note_poor_fit(first, evidence != "given", settings["poor_fit"], notes)
        note_model_labelled(kb, positions, notes)
        note_recoded(kb, positions, notes)
        notes.flag((positions < 0) & (evidence.codes >= 0), "no candidate is possible here")
        results = {
            "rank": pd.array(np.where(positions < 0, np.nan, rank + 1), dtype="Int64"),
            "community_id": numbers_at(finder.niches.ids, positions),
            "community": field_of(kb, "name", positions),
            "eunis": eunis_at(kb, positions),
            "evidence": blanked(evidence, positions < 0),
            "plausible_habitats": solution["plausible_habitats"][site],
            "plausibility": blanked(solution.spread(scores)[site, rank].astype(float).round(4), positions < 0),
            **dict(zip(FIT, (fit.possibility, fit.species, fit.factor), strict=True)),
        }
        said = [note.spread(site) for note in solution.notes()] + notes.items
        return result_table(sites.take(site), results, said, translator(self.model.language))


def assign_step(study: Study, top: int | None = 1) -> Assign:
    if top is not None and top < 1:
        raise NicheloadError("--top must be at least 1, not {0}", top)
    size = CHUNK_ROWS // min(top or 64, 64)
    return Assign(study.model.with_parameters({"without_land_use": "all"}), top, size)
