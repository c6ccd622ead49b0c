import pandas as pd
import pytest

import nicheload
from tests.support import BEECH, DATA, GIVEN_LIMITS, assessed, site


@pytest.mark.parametrize(
    ("background", "project", "others", "step", "headroom"),
    [
        (15, 2, 1, "within_critical_load", 2), (25, 0.3, 5, "below_cut_off", 0), (25, 0.4, 0.2, "below_de_minimis", 0),
        (25, 0.4, 0.3, "no_test_passed", -0.1), (19.9, 1, None, "no_test_passed", -0.4),
    ],
)  # fmt: skip
def test_permit_screening(background, project, others, step, headroom):
    case = {"cl_nut_n_kg": 20, "n_dep_kg": background, "project_n_kg": project, "other_projects_n_kg": others}
    row = nicheload.screen(pd.DataFrame([case])).iloc[0]
    assert (row["screening_step"], row["headroom_kg"]) == (step, headroom)
    assert (row["screening"] == "needs_assessment") == (step == "no_test_passed")
    assert ("no other project" in row["assumptions"]) == (others is None)


def test_screening_computes_the_load_and_needs_the_project():
    assert nicheload.screen(site(project_n_kg=1))["cl_nut_n_kg"][0] == assessed()["cl_nut_n_kg"]
    row = nicheload.screen(site()).iloc[0]
    assert row["problems"] == "project_n_kg is missing" and pd.isna(row["screening"])


def screened(load=None, **row):
    return nicheload.screen(pd.DataFrame([{"n_dep_kg": 20, "project_n_kg": 0.4} | row]), load=load).iloc[0]


MEADOW = {k: v for k, v in BEECH.items() if k != "land_use"} | GIVEN_LIMITS | {"natura2000": "6510", "n_dep_kg": 20}


@pytest.mark.parametrize(
    ("row", "load", "basis", "kg", "verdict", "depends"),
    [
        ({"LRT": "7140"}, None, "empirical_low", 5, "needs_assessment", "yes"),
        ({"LRT": "7140"}, "empirical-high", "empirical_high", 15, "not_significant", "yes"),
        ({"LRT": "7110"}, None, "empirical_low", 5, "needs_assessment", "no"),
        ({"LRT": "7140", "project_n_kg": 0.3}, None, "empirical_low", 5, "not_significant", "no"),
        ({"LRT": "7140", "cl_nut_n_kg": 14}, "empirical-low", "given", 14, "not_significant", "no"),
        (MEADOW | {"n_uptake_kg": 30}, None, "empirical_low", 10, "needs_assessment", "yes"),
        (MEADOW | {"n_uptake_kg": 30}, "modelled", "modelled", None, "not_significant", "yes"),
        (MEADOW | {"n_uptake_kg": 0, "n_crit_mg_l": 0.2}, None, "modelled", None, "needs_assessment", "yes"),
    ],
)
def test_the_load_of_the_test(row, load, basis, kg, verdict, depends):
    found = screened(load, **row)
    assert found[["screening_load_basis", "screening", "verdict_depends_on_load"]].tolist() == [basis, verdict, depends]
    assert found["screening_load_kg"] == (kg or found["cl_nut_n_kg"]) and found["problems"] == ""
    assert ("passes on 13.4 kg or more" in found["flags"]) == (depends == "yes")


def test_a_row_says_what_a_modelled_load_lacks():
    assert "for lack of: seepage_mm" in screened(**MEADOW | {"seepage_mm": None})["assumptions"]
    assert "for lack of" not in screened(**MEADOW)["assumptions"]
    bare = screened(LRT="7110")
    assert "no soil" in bare["assumptions"] and "n_crit" not in bare["assumptions"] and bare["flags"] == ""


def test_the_loads_of_an_earlier_result_are_not_taken_as_agreed_unsaid():
    with pytest.warns(nicheload.NicheloadWarning, match="earlier result"):
        nicheload.screen(nicheload.assess(site()), project=1)


@pytest.mark.parametrize(("row", "load"), [({}, None), ({"LRT": "7140"}, "modelled")])
def test_without_a_load_only_the_cut_off_clears(row, load):
    for project, step in ((0.3, "below_cut_off"), (0.31, "no_test_passed")):
        found = screened(load, **row, n_dep_kg=0, project_n_kg=project)
        assert (found["screening_step"], found["screening_load_basis"]) == (step, "none")
        assert found["headroom_kg"] == pytest.approx(0.3 - project) and "only the cut-off" in found["flags"]


def test_without_a_background_only_the_cut_off_gives_a_verdict():
    assert screened(cl_nut_n_kg=20, n_dep_kg=None, project_n_kg=0.3)["screening"] == "not_significant"
    found = screened(cl_nut_n_kg=20, n_dep_kg=None)
    assert pd.isna(found["screening"]) and found["problems"] == "n_dep_kg is missing"


def test_a_consultants_files_give_verdicts_as_they_are(cli):
    for name in ("habitats.gpkg", "habitats.xlsx", "with-soil.gpkg"):
        found = cli("screen", DATA / "cases/permit" / name, "-o", "-", expect=0).table
        assert found["screening_load_kg"].tolist()[1::2] == [10, 5] and set(found["screening"]) == {"needs_assessment"}
    cli("screen", DATA / "cases/permit/habitats.xlsx", "--load", "highest").refused("empirical-high")


WET = {"soil_type": "GG", "temperature_c": 9, "precipitation_mm": 750, "n_dep_kg": 8, "project_n_kg": 1.5}


@pytest.mark.parametrize(
    ("habitat", "load", "basis", "verdict"),
    [
        ("6510", None, "empirical_low", "not_significant"), (None, None, "none", "needs_assessment"),
        ("6510/7149", None, "none", "needs_assessment"), ("6510/7140", "modelled", "modelled_part", "needs_assessment"),
    ],
)  # fmt: skip
def test_a_habitat_that_is_not_wholly_known_is_not_cleared_on_a_guess(habitat, load, basis, verdict):
    found = nicheload.screen(pd.DataFrame([WET | {"LRT": habitat}]), load=load, estimate=True).iloc[0]
    assert (found["screening_load_basis"], found["screening"]) == (basis, verdict)


def test_a_load_from_the_site_alone_says_so():
    assert "guessed from the site" in nicheload.screen(site(project_n_kg=1))["flags"][0]
