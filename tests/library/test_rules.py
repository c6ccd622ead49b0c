"""The mass balance against worked examples, and on soil profiles."""

import numpy as np
import pandas as pd
import pytest

import nicheload
from nicheload.soil.horizons import parse_horizon
from tests.support import BZE_FILL, DATA, GIVEN_LIMITS, LOADS, assessed, on_profile, profile, site


def test_the_forty_example_sites():
    expected = pd.read_csv(DATA / "de-2023-expected.csv")
    found = nicheload.assess(DATA / "de-2023-sites.csv", all_terms=True)
    pd.testing.assert_frame_equal(found[expected.columns], expected, check_dtype=False, rtol=1e-3, atol=1e-4)
    assert found["community"].isna().all() and (found["problems"] == "").all()


@pytest.mark.parametrize(
    ("symbol", "barrier", "wet"),
    [
        ("Ap1", "", ""), ("II; Sw-Bv", "", "Sw-X"), ("Bv-Sw", "Sw", "Sw-X"), ("aGo", "Go", "aGo"), ("rGo", "", ""),
        ("ilCv", "C", ""), ("Gor", "Gr", "Gr"), ("Gro", "Go", "Gro"), ("aM-Go", "Go", "aM-Go"), ("Swd", "Sd", "Sd"),
        ("I;II (Sd-Bv)Btv", "", ""), ("fAh°Gr", "Gr", "Gr-X"), ("nHr", "", "Hr"), ("fFr", "Fr", "Gr"),
        ("GO", "Go", "Go"),
        ("IIBv", "", ""), ("II Cv", "C", ""), ("I, V; Go", "Go", "Go"), ("Srd", "Sr", "Sd"), ("Bv 2", "", ""),
    ],
)  # fmt: skip
def test_horizon_symbols(symbol, barrier, wet):
    assert (parse_horizon(symbol).barrier, parse_horizon(symbol).hydromorphy) == (barrier, wet)


GLEY = ((20, "Ah", "Ls3"), (50, "Go", "Ss"), (100, "Gr", "Tt"))


@pytest.mark.parametrize(("kind", "depth"), [("beech", 0.2), ("oak", 0.5), ("birch", 1.0), ("heath", 0.2)])
def test_roots_stop_at_their_own_barriers(kind, depth):
    assert on_profile(profile(*GLEY), vegetation_type=kind)["root_depth_m"] == depth


def test_means_are_over_the_root_zone_but_denitrification_over_the_profile():
    result = on_profile(profile(*GLEY), **GIVEN_LIMITS | {"vegetation_type": "oak"})
    assert result["weathering_class"] == pytest.approx((20 * 3 + 30 * 1) / 50)
    assert result["soil_yield_potential"] == pytest.approx((20 * 3.75 + 30 * 1.89) / 50)
    assert result["f_de"] == pytest.approx((20 * 0.2 + 30 * 0.5 + 50 * 0.8) / 100)


def test_the_root_depth_is_never_zero():
    result = on_profile(profile((15, "Go", "Ss"), (80, "Gr", "Ss")), vegetation_type="grassland")
    assert result["root_depth_m"] == 0.15 and "surface horizon" in result["assumptions"]


def test_a_profile_of_one_horizon_equals_one_layer():
    assert on_profile(profile((100, "Bv", "Sl4")))[LOADS].tolist() == assessed()[LOADS].tolist()


def test_podzols_peat_and_class_boundaries():
    assert on_profile(profile((20, "Ae", "Lt3"), (60, "Bs", "Lt3")))["f_de"] == 0.1
    assert assessed(texture=None, clay_pct=30, silt_pct=40)["f_de"] == 0.2
    assert assessed(texture=None, clay_pct=30.1, silt_pct=40)["f_de"] == 0.3
    peaty = on_profile(profile((50, "nHw", "Hn"), (100, "Bv", "Ss")), **GIVEN_LIMITS, parent_class=None)
    assert (peaty["k_gibb"], peaty["parent_class"], peaty["cn_soil_class"]) == (9.5, "organic", "fen")
    assert pd.isna(peaty["cl_max_s_stability_eq"]) and peaty["problems"] == ""
    assert [assessed(texture="Hn", parent_class=kind)["weathering_class"] for kind in ("organic", "basic")] == [1, 6]


def test_humus_picks_the_gibbsite_constant():
    assert [assessed(humus_class=kind)["k_gibb"] for kind in ("h2", "h6")] == [300, 100]
    assert assessed({"method": "de-2015"}, humus_class="h2")["k_gibb"] == 950


def test_genesis_and_parent_class_are_inferred_and_named():
    result = on_profile(profile((30, "aAh", "Lu"), (90, "aM", "Lu")), genesis=None, parent_class=None)
    assert "genesis Al inferred" in result["assumptions"] and "parent_class basic inferred" in result["assumptions"]
    deep_lime = profile((80, "Bv", "Ss"), (200, "elCv", "Ss"), carbonate_class=["c0", "c5"])
    assert on_profile(deep_lime, parent_class=None)["parent_class"] == "acidic"
    assert assessed(parent_class=None, parent_material="Geschiebemergel")["parent_class"] == "basic"
    assert assessed(parent_class=None, ca_total_pct=0.9, mg_total_pct=0.6)["parent_class"] == "intermediate"
    assert "inferred" not in assessed()["assumptions"]


@pytest.mark.parametrize(
    ("column", "values", "reason"),
    [
        ("top_cm", [0, 15, 50], "row 2: overlaps the horizon above, which ends at 20 cm"),
        ("texture", ["Ls3", "Sl5", "Tt"], "row 2: texture: unknown code 'Sl5'; nearest: Sl2"),
        ("horizon", ["Ah", "wet stuff", "Gr"], "'wet stuff' is not a KA5 symbol"),
        ("bottom_cm", [20, None, 100], "bottom_cm is missing"),
        ("bottom_cm", [20, 20, 100], "is not below the top"),
        ("profile_id", ["q"] * 3, "'p' is not in the profiles; nearest: q"),
    ],
)
def test_a_faulty_profile_is_a_problem_of_its_sites(column, values, reason):
    result = on_profile(profile(*GLEY).assign(**{column: values}))
    assert reason in result["problems"] and result[LOADS].isna().all()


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
    assert "related unit T171" in assessed(community="Carici-Fagetum")["assumptions"]


def test_ph_in_water_or_kcl_is_converted_and_the_row_says_so():
    water, kcl = assessed(ph=None, ph_h2o=6.0), assessed(ph=None, ph_kcl=5.0)
    assert (water["ph"], kcl["ph"]) == pytest.approx((5.04, 5.17), abs=0.01)
    assert "converted from water" in water["assumptions"] and "converted from KCl" in kcl["assumptions"]
    assert assessed(ph=None, base_saturation_pct=35)["ph"] == 4.3


@pytest.mark.parametrize(
    ("n", "s", "ex_n", "ex_s", "region"),
    [(300, 300, 0, 0, 0), (600, 400, 0, 0, 0), (1200, 0, 200, 0, 1), (1500, 100, 500, 100, 2), (900, 600, 250, 250, 3),
     (300, 1200, 100, 400, 4), (100, 900, 0, 100, 5)],
)  # fmt: skip
def test_exceedance_regions(n, s, ex_n, ex_s, region):
    loads = pd.DataFrame([{"cl_min_n_eq": 200, "cl_max_n_eq": 1000, "cl_max_s_eq": 800, "n_dep_eq": n, "s_dep_eq": s}])
    assert nicheload.exceed(loads).loc[0, ["ex_n_eq", "ex_s_eq", "ex_region"]].tolist() == [ex_n, ex_s, region]


def test_exceedance_of_odd_functions():
    loads = pd.DataFrame({"cl_min_n_eq": [0, 200, 900], "cl_max_n_eq": [0, 200, 500], "cl_max_s_eq": [0, 0, 100]})
    found = nicheload.exceed(loads, fill={"n_dep_eq": 700, "s_dep_eq": 300})
    assert found["ex_acid_eq"][:2].tolist() == [1000, 800] and found["ex_region"][:2].tolist() == [9, 2]
    assert "minimum critical load is above" in found["problems"][2] and pd.isna(found["ex_acid_eq"][2])


def test_an_old_exceedance_is_never_taken_as_given():
    again = nicheload.exceed(nicheload.assess(site()).assign(n_dep_kg=50))
    assert again["ex_nut_n_kg"][0] == pytest.approx(50 - again["cl_nut_n_kg"][0])
    assert again["input_ex_nut_n_kg"][0] == assessed()["ex_nut_n_kg"]


def test_the_norwegian_exceedances(shared):
    niva = pd.read_csv(shared / "field/niva-exceedance.csv")
    names = {"clminn": "cl_min_n_eq", "clmaxnoaa": "cl_max_n_eq", "clmins": "cl_min_s_eq", "clmaxsoaa": "cl_max_s_eq"}
    names |= {"ndep": "n_dep_eq", "sdep": "s_dep_eq"}
    found = nicheload.exceed(10 * niva[list(names)].rename(columns=names))
    assert found[["ex_n_eq", "ex_s_eq"]].to_numpy() == pytest.approx(10 * niva[["ex_n", "ex_s"]].to_numpy(), abs=1e-3)
    assert found["ex_region"].tolist() == niva["region"].tolist()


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
