"""Empirical ranges, and the flags on loads that should not be trusted."""

import numpy as np
import pandas as pd
import pytest

import nicheload
from nicheload.io.decision_tables import table
from tests.support import GIVEN_LIMITS, assessed, site
from tests.validation import run

RANGE = ["cl_emp_min_kg", "cl_emp_max_kg", "empirical_basis"]


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ({"natura2000": "7110*"}, [5, 10, "checked"]), ({"eunis": "Q25"}, [5, 15, "checked"]),
        ({"natura2000": "4010"}, [5, 15, "unchecked"]), ({"natura2000": "1310"}, [20, 30, "partly_checked"]),
        ({"natura2000": "91E0"}, [10, 15, "general_class"]), ({"natura2000": "6510, 6230"}, [5, 10, "unchecked"]),
        ({"natura2000": "9110", "eunis": "T1E"}, [15, 20, "checked"]),
    ],
)  # fmt: skip
def test_a_mapped_habitat_has_its_range_without_community_or_soil(row, expected):
    for found in (assessed(**GIVEN_LIMITS, **row), nicheload.assess(pd.DataFrame([row])).iloc[0]):
        assert found[RANGE].tolist() == expected


def test_the_community_chooses_among_the_units_of_a_type_but_the_map_goes_first():
    assert assessed(natura2000="6230", community="Polygalo-Nardetum")["cl_emp_min_kg"] == 6
    mapped = assessed(natura2000="7110", community="Caricetum limosae")
    assert mapped["cl_emp_max_kg"] == 10 and "that of Q1, by the habitat type 7110" in mapped["assumptions"]


def test_a_row_says_what_its_range_is_worth():
    for community, said in (
        ("Ericetum tetralicis", "unchecked"), ("Salicetum albae", "general class T1"),
        ("Phragmitetum australis", "no empirical range is set"),
    ):  # fmt: skip
        assert said in assessed(community=community)["assumptions"]
    assert "empirical" not in assessed()["assumptions"] + assessed(**GIVEN_LIMITS)["assumptions"]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("empirical_loads", "eunis,cl_emp_min_kg,cl_emp_max_kg\nT18,7,9\n"),
        ("empirical_ranges", f"{','.join(table('empirical_ranges').headers)}\nT181,7,9,1,10,50,own\n"),
    ],
)
def test_users_replace_either_table(tmp_path, name, text):
    (tmp_path / "own.csv").write_text(f"# source: our agency\n{text}")
    (tmp_path / "own.toml").write_text(f'[tables]\n{name} = "own.csv"\n')
    assert assessed({"method": tmp_path / "own.toml"})[RANGE].tolist() == [7, 9, "own_table"]


def test_the_list_agrees_with_table_24():
    printed, full = table("empirical_ranges"), table("empirical_loads")
    for end in RANGE[:2]:
        assert full.numbers(end, printed["eunis"]).tolist() == printed[end].tolist()


@pytest.mark.parametrize(
    ("quiet", "loud", "flag"),
    [
        ({"cl_nut_n_kg": 48}, {"cl_nut_n_kg": 49}, "outside the published SMB range of 5 to 48"),
        ({"cl_nut_n_kg": 5}, {"cl_nut_n_kg": 4}, "outside the published SMB range"),
        ({"parent_class": "basic"}, {"parent_class": "calcareous"}, "highest published rate of 5670"),
        ({"texture": "Hn"}, {"texture": "Hn", "seepage_mm": 301}, "high for a mire"),
        ({"seepage_mm": 500}, {"seepage_mm": 500, "community": "Cladietum marisci"}, "high for a mire"),
    ],
)
def test_doubtful_loads_are_flagged(quiet, loud, flag):
    assert [flag in assessed(**{"community": 1} | row)["flags"] for row in (quiet, loud)] == [False, True]


def test_a_sulphur_load_that_the_harvest_holds_down_comes_with_the_one_without():
    heath = {"community": "Genisto pilosae-Callunetum", "texture": "Ss", "bc_dep_eq": 80}
    mown, left = assessed(**heath), assessed(**heath, harvest_share=0)
    assert mown["cl_max_s_unharvested_eq"] == pytest.approx(left["cl_max_s_eq"]) and left["cl_max_s_eq"] > 300
    assert f"would be about {round(left['cl_max_s_eq'], -1):.0f}" in mown["flags"]
    for other in (left, assessed(**heath | {"bc_dep_eq": 900}), assessed(**heath, cl_max_s_eq=50)):
        assert "whole supply" not in other["flags"]


def test_bern_against_table_24(bern):
    found = run.on_reference_soils(bern)
    errors = run.log_errors(found)
    assert np.sqrt(np.mean(errors**2)) <= 0.45 and (errors > np.log(1.5)).sum() <= 3
    assert found["n_crit_mg_l"].median() == pytest.approx(1.2, rel=0.1)
    assert found["cl_emp_min_kg"][found["cl_nut_n_kg"].notna()].notna().mean() >= 0.65


def test_a_guessed_community_does_not_choose_among_the_units_of_a_type():
    guessed = assessed(natura2000="6230", land_use=321, vegetation_period_d=160)
    assert guessed["eunis"].startswith("R1M") and guessed["cl_emp_min_kg"] == 5


def beech_wood(**changes):
    """Its empirical range is 10 to 15 kg. The four terms add up to the modelled load."""
    terms = {"n_immobilisation_kg": 0, "n_leaching_kg": 0, "n_denitrification_kg": 0}
    return nicheload.assess(site(community="Luzulo-Fagetum", **terms, **changes)).iloc[0]


@pytest.mark.parametrize(
    ("load", "deposition", "exceedances", "flagged"),
    [(14, 12, [0, 2], True), (14, 10, [0, 0], False), (14, 20, [6, 10], False), (8, 9, [1, 0], False)],
)
def test_both_exceedances_and_the_flag_where_only_the_modelled_load_clears(load, deposition, exceedances, flagged):
    found = beech_wood(n_uptake_kg=load, n_dep_kg=deposition)
    assert found[["ex_nut_n_kg", "ex_emp_n_kg"]].tolist() == exceedances
    assert ("within the modelled load" in found["flags"]) == flagged


def test_without_deposition_or_a_range_the_empirical_exceedance_is_missing():
    assert pd.isna(beech_wood(n_dep_kg=None)["ex_emp_n_kg"])
    assert pd.isna(nicheload.assess(site(**GIVEN_LIMITS))["ex_emp_n_kg"].item())


@pytest.mark.parametrize(("load", "poorly"), [(4.9, True), (5, False), (30, False), (30.1, True)])
def test_a_load_far_from_the_range_says_that_the_range_is_safer(load, poorly):
    flags = beech_wood(n_uptake_kg=load)["flags"]
    assert flags.count("the empirical range of 10 to 15") == 1 and ("the range is the safer figure" in flags) == poorly
    assert "mass balance" not in beech_wood(cl_nut_n_kg=load)["flags"]


def test_a_load_that_is_kept_only_through_the_harvest_says_so():
    meadow = {"natura2000": "6510", "temperature_c": 9, "precipitation_mm": 750, "n_dep_kg": 15}
    mown, unmown = (
        nicheload.assess(pd.DataFrame([meadow | {"harvest_share": share}]), estimate=True).iloc[0] for share in (1, 0)
    )
    harvested = mown["cl_nut_n_kg"] - unmown["cl_nut_n_kg"]
    assert mown["ex_nut_n_kg"] == 0 < unmown["ex_nut_n_kg"]
    assert f"only if about {harvested:.0f} kg N a year are harvested" in mown["warnings"]
