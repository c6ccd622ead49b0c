"""A niche may be as acid as a soil, wherever the axis of pH begins."""

import pytest

from nicheload.curation.invariants import refuse_broken
from nicheload.errors import NicheloadError
from nicheload.kb import rows
from nicheload.kb.state import KnowledgeBase


def add_niche(lowest):
    content = [rows.Factor("pH", 0, "pH", 3, 10), rows.Species(1, "Calluna vulgaris")]
    niche = rows.Niche(1, "pH", lowest, 3.1, 4.9, 5.4)
    refuse_broken(KnowledgeBase.of(content), KnowledgeBase.of([*content, niche]), [rows.Change("niche", None, niche)])


def test_a_ph_below_the_axis_is_taken_as_far_as_soils_reach():
    add_niche(2.7)
    with pytest.raises(NicheloadError, match="is outside 2 to 10"):
        add_niche(1.5)
