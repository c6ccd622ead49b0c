import pandas as pd
import pytest

import nicheload
from tests.support import DATA, GIVEN_LIMITS, LOADS, assessed, site


def test_a_texture_that_assign_does_not_need():
    sites = pd.read_csv(DATA / "cases/soils/unneeded-texture.csv")
    row, right = nicheload.assign(sites).iloc[0], nicheload.assign(sites.drop(columns="texture")).iloc[0]
    assert row["community"] == right["community"] and row["problems"] == ""
    assert "unknown code 'loam'" in row["flags"] and "no result needs it: texture" in row["flags"]


def test_the_need_is_judged_row_by_row():
    sites = pd.concat([site(ph_h2o=40), site(ph=None, ph_h2o=40), site(ph_h2o=40)], ignore_index=True)
    found = nicheload.assess(sites)
    assert found["problems"].str.contains("ph_h2o: 40").tolist() == [False, True, False]
    assert found["flags"].str.contains("ph_h2o: 40").tolist() == [True, False, True]
    assert found.loc[0, LOADS].tolist() == assessed()[LOADS].tolist() and found.loc[1, LOADS].isna().all()


@pytest.mark.parametrize(
    "changes", [{"stones_pct": "many"}, {"f_de": 7}, {"na_dep_eq": "?"}, {"genesis": "old"}, {"seepage_mm": "3 kg"}]
)
def test_a_bad_cell_never_falls_back_to_a_default_a_rule_or_a_fill(changes):
    name = next(iter(changes))
    for fill in ({}, {name: "V" if name == "genesis" else 0.5}):
        row = nicheload.assess(site(**changes, **GIVEN_LIMITS), fill=fill).iloc[0]
        assert row["problems"].startswith(f"{name}: ") and row[LOADS].isna().all()
        assert "filled in" not in row["assumptions"]


def test_a_fill_does_not_stand_in_for_a_bad_cell_in_another_unit():
    sites = site(n_dep_kg=None, n_dep_eq="lots", project_n_kg=1, **GIVEN_LIMITS)
    row = nicheload.screen(sites, fill={"n_dep_kg": 3}).iloc[0]
    assert "n_dep_eq: 'lots'" in row["problems"] and pd.isna(row["screening"])


def test_exceedance_needs_no_soil_and_no_community():
    row = nicheload.exceed(site(ph=99, community="Nonsensetum", cl_nut_n_kg=12)).iloc[0]
    assert row["ex_nut_n_kg"] == 8 and "no result needs it: ph, community_id" in row["flags"]


def test_a_cell_whose_kilograms_may_be_ammonia_or_nitrogen():
    sites = pd.DataFrame({"cl_nut_n_kg": 1, "N dep (kg NH3/ha/a)": ["10 kg", "10 kg N", "10"]})
    found = nicheload.exceed(sites)
    assert "does not fit the column" in found["problems"][0]
    assert found["n_dep_kg"][1:].tolist() == pytest.approx([10, 8.224], abs=1e-3)
