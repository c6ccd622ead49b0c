import numpy as np
import pandas as pd
import pytest

import nicheload
from tests.support import BZE_FILL, DATA, GIVEN_LIMITS, LOADS, assessed, site


def test_the_forty_example_sites():
    expected = pd.read_csv(DATA / "de-2023-expected.csv")
    found = nicheload.assess(DATA / "de-2023-sites.csv", all_terms=True)
    pd.testing.assert_frame_equal(found[expected.columns], expected, check_dtype=False, rtol=1e-3, atol=1e-4)
    assert found["community"].isna().all() and (found["problems"] == "").all()


def test_a_missing_input_is_named_and_is_never_zero():
    result = assessed(bc_dep_eq=None)
    assert result["problems"] == "bc_dep_eq is missing"
    assert pd.isna(result["cl_max_s_eq"]) and result["cl_nut_n_kg"] == assessed()["cl_nut_n_kg"]
    unexposed = assessed(n_dep_kg=None)
    assert (
        unexposed["problems"] == ""
        and pd.isna(unexposed["ex_nut_n_kg"])
        and "n_dep_kg is missing" in unexposed["flags"]
    )
    assert "no soil" in assessed(texture=None)["problems"]
    assert assessed(soil_depth_m=None)["problems"] == "soil_depth_m is missing"


def test_any_term_can_be_given():
    sites = pd.concat([site(), site(n_leaching_kg=1.0)], ignore_index=True)
    found = nicheload.assess(sites, all_terms=True)
    assert found["n_leaching_kg"].tolist() == [assessed()["n_leaching_kg"], 1.0]
    assert found["assumptions"].str.contains("given, not computed: n_leaching_kg").tolist() == [False, True]
    assert assessed(cn_crit=40)["n_crit_mg_l"] == pytest.approx(assessed(cn_crit=20)["n_crit_mg_l"] / 2)


def test_caps_and_floors_are_named():
    assert "f_i is capped" in assessed(**GIVEN_LIMITS | {"cn_crit": 40})["flags"]
    dry = assessed(seepage_mm=0)
    assert dry["leaching_water_m3"] == 450 and "seepage raised to 5 %" in dry["assumptions"]
    assert "seepage_mm is 0" in assessed(seepage_mm=0, precipitation_mm=None)["problems"]
    salty = assessed(na_dep_eq=0, cl_dep_eq=50_000)
    assert salty["cl_max_s_eq"] == 0 and "set to 0" in salty["flags"]


def test_the_printed_gapon_units_are_a_switch():
    printed = assessed({"parameters": {"gapon_units": "eq/m3"}}, **GIVEN_LIMITS)
    protons = np.sqrt(printed["bc_leaching_eq"] / 3000 - 0.01) * (100 / 15 - 1)
    protons /= 10 ** printed["log_k_h"] + 10 ** printed["log_k_al"] * 300 ** (1 / 3)
    expected = printed["base_supply_eq"] + 3000 * (protons + 300 * protons**3)
    assert printed["cl_max_s_base_saturation_eq"] == pytest.approx(expected)


def test_the_empirical_range_is_shown_and_held_against():
    result = assessed(community="Luzulo-Fagetum", seepage_mm=800)
    assert (result["cl_emp_min_kg"], result["cl_emp_max_kg"]) == (10, 15)
    assert "above the empirical range of 10 to 15" in result["flags"]
    assert "empirical" not in assessed(community="Luzulo-Fagetum", seepage_mm=200)["flags"]


def test_ph_in_water_or_kcl_is_converted_and_the_row_says_so():
    water, kcl = assessed(ph=None, ph_h2o=6.0), assessed(ph=None, ph_kcl=5.0)
    assert (water["ph"], kcl["ph"]) == pytest.approx((5.35, 5.17), abs=0.01)
    assert "converted from water" in water["assumptions"] and "converted from KCl" in kcl["assumptions"]
    assert assessed(ph=None, base_saturation_pct=35)["ph"] == 4.3


@pytest.mark.parametrize("method", ["de-2023", "de-2015", "manual", "at-1993", "at-1993-old"])
def test_every_method_runs_on_the_820_real_sites(shared, bern, method):
    for kb in (None, bern):
        found = nicheload.assess(
            shared / "field/bze-sites.csv", shared / "field/bze-profiles.csv", kb, method, fill=BZE_FILL
        )
        solved = found[LOADS].notna().all(axis=1)
        assert len(found) == 820 and solved.mean() >= 0.97 and (found.loc[~solved, "problems"] != "").all()
        assert found.loc[solved, "assumptions"].str.contains("genesis.*parent_class").all()


def test_a_poorly_fitting_community_is_flagged():
    row = assessed(ph=3.3)
    assert 0.1 < row["possibility"] < 0.99 and "fits poorly" not in row["flags"]
    assert "fits poorly" in assessed({"parameters": {"poor_fit": 0.99}}, ph=3.3)["flags"]


def test_a_mapped_habitat_narrows_the_candidates():
    assert assessed()["community"] == "Luzulo-Fagetum"
    for column in ({"natura2000": "9190"}, {"LRT": 9190.0}, {"natura2000": "*9190"}):
        assert assessed(**column)["eunis"] == "T1B1"
    assert "is a candidate for: land_use 311, natura2000 4030" in assessed(natura2000="4030")["problems"]
