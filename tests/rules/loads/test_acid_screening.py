from pathlib import Path

import pandas as pd
import pytest

import nicheload

CASES = pd.read_csv(Path(__file__).parents[2] / "data/cases/dmna/acid.csv")
pytestmark = pytest.mark.filterwarnings("ignore::nicheload.errors.NicheloadWarning")


def sites():
    table = CASES[["site_id", "cl_max_s_eq", "cl_min_n_eq", "cl_max_n_eq", "n_dep_eq", "s_dep_eq"]].copy()
    for ours, theirs in (("project", "project"), ("other_projects", "others")):
        for element, grams in (("n", 14.007), ("s", 16.03)):
            table[f"{ours}_{element}_kg"] = CASES[f"{theirs}_{element}_eq"] * grams / 1000
    return table.set_index("site_id", drop=False).rename_axis(None)


def step(case, **changes):
    return nicheload.screen(sites().loc[[case]].assign(**changes))["screening_acid_step"].iloc[0]


def test_the_cases():
    found = nicheload.screen(sites())
    assert found["screening_acid_step"].tolist() == CASES["step"].tolist()
    assert found["total_acid_exceedance_eq"].tolist() == pytest.approx(CASES["total_exceedance_eq"].tolist(), abs=0.006)
    assert found["acid_de_minimis_eq"].tolist() == pytest.approx(CASES["de_minimis_eq"].tolist())
    assert (found["screening_acid"] == "needs_assessment").tolist() == (CASES["step"] == "no_test_passed").tolist()
    assert ["recalled" in text for text in found["assumptions"]] == (CASES["step"] == "below_de_minimis").tolist()


def test_a_test_without_its_inputs_clears_nothing():
    assert step("within", s_dep_eq=None) == step("sulphur-only", n_dep_eq=None) == "no_test_passed"
    without = nicheload.screen(sites().loc[["sulphur-only"]].assign(project_s_kg=None, s_dep_eq=2100))
    assert "passes only because project_s_kg is taken as 0" in without["warnings"].iloc[0]
    assert step("de-minimis", n_dep_eq=None) == "below_de_minimis"
    assert step("within", Vorbelastung_2=3) == step("at-cut-off", Zusatzbelastung_2=0.1) == "no_test_passed"


def test_nitrogen_alone_reaches_the_cut_off_and_missing_sulphur_is_said():
    found = nicheload.screen(pd.DataFrame({"natura2000": "9110", "n_dep_kg": 9, "project_n_kg": [0.56, 0.57]}))
    assert found["screening_acid"].tolist() == ["not_significant", "needs_assessment"]
    assert set(found["screening"]) == {"not_significant"} and "taken as 0" in found["assumptions"][0]


def test_an_estimated_load_clears_only_at_its_low_end():
    site = {
        "site_id": "a",
        "natura2000": "9130",
        "soil_type": "BB",
        "temperature_c": 8,
        "precipitation_mm": 800,
        "n_dep_kg": 40,
    }
    load = nicheload.assess(pd.DataFrame([site]), estimate=True).iloc[0]
    middle = (load["cl_max_s_eq"] + load["cl_max_s_estimate_low_eq"]) / 2 + load["cl_min_n_eq"]
    table = pd.DataFrame([site | {"project_n_kg": 0, "project_s_kg": 0.03 * middle * 16.03 / 1000}])
    options = {"estimate": True, "parameters": {"cut_off_acid_eq": 1}}
    row = nicheload.screen(table, **options).iloc[0]
    assert row["screening_max_s_eq"] == pytest.approx(load["cl_max_s_estimate_low_eq"])
    assert row["screening_acid"] == "needs_assessment"
    assert (
        nicheload.screen(table.assign(cl_max_s_eq=load["cl_max_s_eq"]), **options)["screening_acid"][0]
        == "not_significant"
    )
    assert nicheload.explain(table, site="a", term="screening_acid", **options)["text"][0] == "needs_assessment"


@pytest.mark.parametrize(
    ("kg", "verdict"), [(-0.4, "not_significant"), (-1, "needs_assessment"), (-99, "needs_assessment")]
)
def test_a_negative_load_is_flagged_and_a_mark_for_no_data_clears_nothing(kg, verdict):
    row = nicheload.screen(pd.DataFrame([{"natura2000": "7140", "n_dep_kg": 20, "project_n_kg": kg}])).iloc[0]
    assert row["screening"] == row["screening_acid"] == verdict and "project_n_kg is negative" in row["flags"]


def test_a_load_that_is_modelled_for_one_part_of_a_complex_does_not_clear_the_acid(example):
    site = pd.read_csv("sites.csv").query("site_id == 'acid-beech'").assign(n_dep_kg=5, s_dep_kg=1, project_n_kg=1)
    found = [nicheload.screen(site.assign(natura2000=types), "profiles.csv").iloc[0] for types in ("9110", "9110/91D0")]
    assert [row["screening_acid_step"] for row in found] == ["within_critical_load", "no_test_passed"]


def test_a_sulphur_background_of_zero_does_not_clear_by_the_first_test():
    assert step("within") == "within_critical_load" != step("within", s_dep_eq=0)


def test_an_estimated_harvest_makes_nitrogen_harmless_only_up_to_its_low_end():
    site = {"natura2000": "6510", "temperature_c": 9, "precipitation_mm": 750, "s_dep_kg": 3, "project_n_kg": 2}
    load = nicheload.assess(pd.DataFrame([site]), estimate=True).iloc[0]
    just_within = load["cl_min_n_eq"] * 0.014 - 2.05
    row = nicheload.screen(pd.DataFrame([site | {"n_dep_kg": just_within}]), estimate=True).iloc[0]
    assert row["screening_acid"] == "needs_assessment"


def test_a_complex_does_not_borrow_the_harmless_nitrogen_of_its_meadow():
    site = {"temperature_c": 9, "precipitation_mm": 750, "n_dep_kg": 8, "s_dep_kg": 3, "project_n_kg": 2}
    table = pd.DataFrame(site | {"cl_max_s_eq": 300, "natura2000": ["6510", "9190", "9190/6510"]})
    verdicts = nicheload.screen(table, estimate=True)["screening_acid"].tolist()
    assert verdicts == ["not_significant", "needs_assessment", "needs_assessment"]
