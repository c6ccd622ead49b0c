"""The two sides of a bell in the ranking."""

import numpy as np

from nicheload.io.decision_tables import table
from nicheload.kb import rows
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.plausibility.ranker import Ranker, Trials, Tuning, plausibilities


def test_a_surplus_of_water_harms_less_than_a_lack():
    content = [rows.Factor("water_balance_mm", 0, "water", -200, 200)]
    for number, centre in enumerate((-30, 30)):
        niche = rows.Niche(number, "water_balance_mm", centre - 100, centre - 10, centre + 10, centre + 100)
        content += [rows.Species(number, f"s{number}"), niche, rows.Member(number, number)]
        content.append(rows.Community(number, f"c{number}", eunis=f"T1{number + 1}"))
    tables = table("factor_scales"), table("altitude_zones")
    ranker = Ranker(KnowledgeBase.of(content), Tuning(0.5, 400, 0.3), *tables, np.ones(2))
    midway = Trials([ranker.contest(np.ones(2))], np.array([0]), np.array([[0, np.nan]]), np.array([-1]))
    too_wet, too_dry = plausibilities(midway, 2)[0]
    assert too_wet > too_dry
