import pytest

import nicheload
from nicheload.analysis.worth_measuring import worth_measuring
from tests.support import assessed, site


def advice(**changes):
    return worth_measuring(nicheload.explanation(site(**changes)).solution)


def test_the_span_is_that_of_two_runs_with_the_input_at_its_ends():
    found = advice(n_dep_kg=60, s_dep_kg=90, yield_t=3, drainage="good", wetness_pct=20)
    weathering = nicheload.explanation(site(drainage="good", wetness_pct=20)).result["bc_weathering_eq"]
    # The 5th and the 95th percentile of a uniform spread of 62.5 %.
    ends = [weathering * (1 + side * 0.9 * 0.625) for side in (-1, 1)]
    expected = [
        assessed(bc_weathering_eq=end, yield_t=3, drainage="good", wetness_pct=20)["cl_max_s_eq"] for end in ends
    ]
    assert found.column == "bc_weathering_eq" and not found.turns
    assert found.loads["cl_max_s_eq"] == pytest.approx(expected)


def test_an_input_that_decides_an_exceedance_comes_first():
    result = assessed()
    assert advice(n_dep_kg=60, s_dep_kg=90).column == "yield_t"
    at_the_edge = advice(n_dep_kg=0, s_dep_kg=result["cl_max_s_eq"] * 0.016 * 1.4)
    assert (at_the_edge.column, at_the_edge.turns) == ("bc_weathering_eq", ("ex_acid_eq",))
    assert "ex_nut_n_kg" in advice(n_dep_kg=result["cl_nut_n_kg"], s_dep_kg=90).turns


def test_what_is_given_is_never_named_and_the_advice_runs_out():
    measured = {"n_dep_kg": 60, "s_dep_kg": 90}
    known = {"drainage": "good", "continentality": 45}
    terms, named = nicheload.explanation(site()).result, {}
    while found := advice(**measured):
        assert found.column not in named
        named[found.column] = found
        measured[found.column] = known.get(found.column) or terms[found.column]
    assert {"yield_t", "bc_weathering_eq"} <= set(named)


def test_a_site_without_loads_gets_no_advice():
    assert advice(ph=99) is None


def test_a_missing_factor_is_named_with_the_communities_it_could_lead_to():
    found = advice(ph=None, base_saturation_pct=None, yield_t=3, bc_weathering_eq=600, n_dep_kg=60, s_dep_kg=90)
    assert found.column == "ph" and found.is_missing and found.other_communities
