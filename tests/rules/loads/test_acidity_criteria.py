import pandas as pd
import pytest

import nicheload
from nicheload.errors import NicheloadError
from nicheload.rules.loads.acidity import CRITERIA
from tests.support import GIVEN_LIMITS, assessed, random_sites


def with_criteria(criteria, **changes):
    return assessed({"set": {"acidity_criteria": criteria}}, **changes)


@pytest.mark.parametrize("chosen", [["toxicity"], ["ph", "base_saturation"], ["toxicity", "ph", "stability"], CRITERIA])
def test_the_strictest_of_the_chosen_criteria_decides(chosen):
    found = nicheload.assess(random_sites(200), all_terms=True, set={"acidity_criteria": chosen})
    loads = found[[f"cl_max_s_{name}_eq" for name in chosen]].set_axis(chosen, axis=1).dropna(how="all")
    assert len(loads) > 150
    assert found["cl_max_s_eq"][loads.index].tolist() == loads.min(axis=1).clip(lower=0).tolist()
    assert set(found["acidity_criterion"].dropna()) <= set(chosen)
    assert found["assumptions"][loads.index].str.contains("only these count").all() == (chosen != CRITERIA)


def test_criteria_go_by_name_or_number_in_any_order():
    values = {
        nicheload.load_method("de-2023", {"acidity_criteria": text}).values["acidity_criteria"]
        for text in ("1,2", "pH toxicity", [2, 1], "1+2")
    }
    assert values == {"toxicity,ph"}
    for text in ("5", "", [], "toxic"):
        with pytest.raises(NicheloadError, match="choose from toxicity, ph"):
            nicheload.load_method("de-2023", {"acidity_criteria": text})


def test_only_a_chosen_criterion_needs_its_limit():
    without_bs = {"set": {"bs_crit": "none"}}
    limits = GIVEN_LIMITS | {"bs_crit": None}
    assert assessed(without_bs, **limits)["problems"] == "bs_crit is missing"
    without_bs["set"]["acidity_criteria"] = "1,2,3"
    assert assessed(without_bs, **limits)["cl_max_s_eq"] > 0


def test_stability_alone_gives_peat_a_reason_and_no_load():
    found = with_criteria("stability", texture="Hn", parent_class="organic")
    assert pd.isna(found["cl_max_s_eq"]) and "does not apply on organic soil" in found["problems"]
    assert with_criteria("1,3", texture="Hn", parent_class="organic")["acidity_criterion"] == "toxicity"


def test_a_scenario_can_choose_criteria():
    found = nicheload.compare(random_sites(3), scenario={"three": "acidity_criteria=1,2,3"})
    assert found["assumptions"].str.contains("only these count").tolist() == [False, True] * 3
