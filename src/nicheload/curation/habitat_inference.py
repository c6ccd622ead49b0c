"""The EUNIS unit that a set of relevés points to."""

from dataclasses import dataclass

import numpy as np

from nicheload.errors import Message, collected_warnings, joined
from nicheload.io.decision_tables import DecisionTable
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.floristics import floristics
from nicheload.pipeline.inputs.releves import FEW_SPECIES, MatchedPlots
from nicheload.releves import Releves

# The units of a plot's runners-up only settle ties, and stand in where its habitat is ruled out.
_RUNNER_UP_VOTES = (1e-3, 1e-4, 1e-5)


@dataclass(frozen=True)
class InferredHabitat:
    # Empty where nothing fits.
    eunis: str
    basis: str = ""
    # Why it deserves a second look; empty if it does not.
    doubt: str = ""


def infer_habitat(kb: KnowledgeBase, releves: Releves, habitats: DecisionTable, has_canopy: bool) -> InferredHabitat:
    """Each plot votes for its habitat. Under a dominant tree only woods count."""
    # The caller reports the names.
    with collected_warnings():
        plots = MatchedPlots(kb, releves)
    flora, habitat = floristics(kb), plots.ranking.habitat
    first = np.bincount(habitat[habitat >= 0], minlength=len(flora.units))
    votes = first.astype(float)
    for communities, vote in zip(plots.ranking.communities.T, _RUNNER_UP_VOTES, strict=True):
        np.add.at(votes, flora.unit[communities[communities >= 0]], vote / plots.size)
    for at, unit in enumerate(flora.units):
        row = habitats.row_of(unit)
        if not unit or (has_canopy and (row < 0 or habitats["wooded"][row] != "yes")):
            votes[at] = 0
    if not votes.any():
        return InferredHabitat("")
    best = int(votes.argmax())
    basis = Message("the EUNIS-ESy lists") if flora.taxa else Message("the most similar known communities")
    if plots.size > 1:
        basis = Message("{0}, in {1} of {2} plots", basis, first[best], plots.size)
    doubt = ""
    if not first[best]:
        doubt = Message("only the dominant tree makes it a wood")
    elif 2 * first[best] <= plots.size:
        rivals = [flora.units[at] for at in np.argsort(-votes, kind="stable")[1:3] if first[at] and votes[at]]
        if rivals:
            doubt = Message("at most half of the plots point to it, others to {0}", joined(" and ", rivals))
        else:
            doubt = Message("at most half of the plots point to it")
    elif plots.counts.max() < FEW_SPECIES:
        doubt = Message("it rests on fewer than {0} species", FEW_SPECIES)
    return InferredHabitat(flora.units[best], basis, doubt)
