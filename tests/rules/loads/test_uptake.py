import pytest

from nicheload.engine.variables import VARIABLES
from tests.support import assessed

# Beech with subdominant oak. At a yield potential of 2, beech yields 3.025 t and oak 2.05 t.
MIXED = {"community": "Deschampsio flexuosae-Fagetum", "yield_potential": 2, "bc_weathering_eq": 2000}
BEECH, OAK = 0.7 * 3.025, 0.3 * 2.05


def test_main_and_secondary_trees_each_bring_their_yield_and_contents():
    found = assessed(**MIXED)
    assert found["secondary_trees"] == "oak" and found["yield_t"] == pytest.approx(BEECH + OAK)
    assert found["n_uptake_kg"] == pytest.approx(BEECH * 1.45 + OAK * 2.10)
    assert found["bc_uptake_eq"] == pytest.approx(BEECH * 147.02 + OAK * 165)


def test_several_secondary_trees_share_their_part_equally():
    found = assessed(**MIXED | {"community": "Tilio-Carpinetum", "yield_potential": 1})
    assert found["secondary_trees"] == "lime, oak"
    assert found["yield_t"] == pytest.approx(0.7 * 2.5 + 0.15 * 3 + 0.15 * 1.4)


def test_a_share_of_zero_or_a_given_type_is_a_pure_stand():
    for found in (assessed({"set": {"secondary_tree_share": 0}}, **MIXED), assessed(**MIXED, vegetation_type="beech")):
        assert found["n_uptake_kg"] == pytest.approx(3.025 * 1.45)


def test_a_given_yield_gets_the_contents_of_the_mixture_and_needs_no_potential():
    found = assessed(community=MIXED["community"], yield_t=2, vegetation_period_d=None)
    assert found["problems"] == "" and 2 * 1.45 < found["n_uptake_kg"] < 2 * 1.65


def test_the_cap_at_deposition_is_off_unless_it_is_chosen():
    capped = {"set": {"n_uptake_kg": "n_uptake_capped"}}
    usual = assessed(**MIXED, n_dep_kg=3)["n_uptake_kg"]
    assert usual > 3 and assessed(capped, **MIXED, n_dep_kg=30)["n_uptake_kg"] == usual
    low = assessed(capped, **MIXED, n_dep_kg=3)
    assert low["n_uptake_kg"] == 3 and "capped at the deposition" in low["assumptions"]
    assert assessed(capped, **MIXED, n_dep_kg=None)["problems"] == "n_dep_kg is missing"


def test_secondary_trees_have_german_words():
    assert VARIABLES["secondary_trees"].word("lime, oak", "de") == "Linde, Eiche"
