"""Which habitat type wins at a site, which others are plausible, and whether any suits it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from nicheload.engine.arrays import Labels, Mask, among, blanked, labels_at, looked_up, messages_at
from nicheload.engine.arrow_labels import joined_labels
from nicheload.engine.groups import combinations
from nicheload.engine.notes import SILENT, Notes
from nicheload.io.decision_tables import DecisionTable
from nicheload.kb.state import KnowledgeBase
from nicheload.niche import habitats as kinds
from nicheload.niche.plausibility.election import Outcome, outcome
from nicheload.niche.plausibility.ranker import best_habitats
from nicheload.niche.plausibility.reasons import habitat_name, unmet_needs
from nicheload.rules.book import rule
from nicheload.rules.vegetation.candidates import Candidates
from nicheload.rules.vegetation.plausibility import Vote

_BROADLEAVED = "311"


@dataclass(frozen=True)
class Election:
    """`outcome` is None under the ranking by possibility."""

    outcome: Outcome | None = None
    # Per community: its habitat type.
    habitats: tuple[str, ...] = ()
    # The sites that do not meet the needs even of the winner.
    unsuited: Mask = np.False_
    missing: Mask = np.False_


@rule(
    "per habitat type: its vote, times a power of how well the site meets its needs",
    "our decision, on model-labelled tables",
    on_demand=True,
)
def election(
    vote: Vote,
    candidates: Candidates,
    *,
    kb: KnowledgeBase,
    plausible_share: float,
    poor_fit: float,
    habitats: DecisionTable,
    community_words: DecisionTable,
    habitat_needs: DecisionTable,
    notes: Notes = SILENT,
) -> Election:
    """The habitats' needs and the niches' vote choose the habitat type together."""
    if vote.ranker is None or vote.trials is None:
        return Election(missing=vote.missing)
    found = outcome(vote.trials, plausible_share)
    codes = vote.ranker.habitats
    names = kb.derived(
        ("habitat_names", habitat_needs.identity), lambda: [habitat_name(c, habitat_needs) for c in codes]
    )
    if notes.tracing and vote.trials.site_types is not None and found.winners[0] >= 0:
        habitat_needs.cite([habitat_needs.row_of(codes[found.winners[0]])])
    notes.assume(
        found.overruled >= 0,
        "the habitats' needs (model-labelled) decided; the niches alone would give {0}",
        messages_at(names, found.overruled),
    )
    # A fit of exactly one tenth, as under floods that the habitat avoids, counts as poor.
    unsuited = found.fit <= np.float32(poor_fit)
    if unsuited.any() and vote.trials.site_types is not None:
        unmet = unmet_needs(vote.trials.site_types, codes, np.where(unsuited, found.winners, -1))
        winners = messages_at(names, found.winners)
        notes.flag(
            unsuited & ~candidates.mapped,
            "no habitat of this land use suits the site, so the community is only the nearest: for {0} it is {1}",
            *(winners, unmet),
        )
        notes.flag(
            unsuited & candidates.mapped, "the site does not suit its mapped habitat: for {0} it is {1}", winners, unmet
        )
    if vote.among_all_woods is not None:
        stands, trials = vote.among_all_woods
        natural = np.full(len(found.winners), -1)
        natural[stands] = best_habitats(trials)[:, 0]
        land_uses = kinds.land_uses(kb, habitats, community_words)
        notes.remark(
            np.array([*(_BROADLEAVED in uses for uses in land_uses), False])[natural],
            "conifers stand on a site whose natural wood is {0}, {1}; --set forest=natural assigns it",
            messages_at(names, natural),
            labels_at([row.name for row in kb.communities.values()], natural),
            topic="conifers_on_broadleaved_site",
        )
    return Election(found, tuple(codes), unsuited, vote.missing)


@rule("the habitat types whose score reaches a share of the best, five at most", "our decision")
def plausible_habitats(election: Election, evidence: Labels) -> Labels:
    """The EUNIS habitats that the site may hold, the best first.

    It is empty where none suits the site, and where the community is given or comes from a relevé.
    """
    if election.outcome is None:
        return labels_at([], np.full(len(evidence), -1))
    kinds_of, names = pd.factorize(np.array(election.habitats, object))
    listed = looked_up(np.append(kinds_of + 1, 0).astype(np.int16), election.outcome.plausible.T)
    groups, first = combinations([(rank, len(names) + 1) for rank in listed], len(evidence))
    found = joined_labels(pa.array(["", *names], pa.large_string()), listed[:, first].T, "|", groups)
    return blanked(found, (listed[0] == 0) | election.unsuited | among(evidence, ["given", "releve"]))
