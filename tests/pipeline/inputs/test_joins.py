import pandas as pd
import pytest

import nicheload
from nicheload.errors import collected_warnings
from tests.support import DATA, GIVEN_LIMITS, profile, site

CASES = DATA / "cases" / "joins"


def joined(sites, deposition, **options):
    with collected_warnings() as said:
        return nicheload.assess(sites, deposition=deposition, all_terms=True, **options), "\n".join(said)


@pytest.mark.parametrize("fill", [{}, {"bc_dep_eq": 50}])
def test_raw_ions_of_the_table_replace_the_base_cations_of_the_site(fill):
    found, said = joined(CASES / "site.csv", CASES / "raw-ions.csv", fill=fill)
    ions = pd.read_csv(CASES / "raw-ions.csv").drop(columns="year")
    alone = nicheload.assess(pd.concat([site(bc_dep_eq=None, **row) for _, row in ions.iterrows()]), all_terms=True)
    assert found["bc_dep_eq"].tolist() == alone["bc_dep_eq"].tolist() == pytest.approx([1175, 85], abs=2)
    assert "replaces the sites' own bc_dep_eq" in said


def test_an_unknown_column_is_named_and_so_is_what_stands_in():
    found, said = joined(CASES / "site.csv", CASES / "n-total.csv")
    assert found[["n_dep_kg", "s_dep_kg"]].to_numpy().tolist() == [[24, 5], [24, 2]]
    assert "columns not used: 'N total'" in said and "has no n_dep_kg, bc_dep_eq, so the sites' own holds" in said


def test_repeated_area_idle_rows_and_missing_years_are_said():
    sites = pd.concat([site(area_ha=2, **GIVEN_LIMITS), site(site_id="b", area_ha=3, **GIVEN_LIMITS)])
    table = pd.DataFrame({"site_id": list("aabz"), "land_use": 311, "year": [2000, 2020, 2000, 2000], "n_dep_kg": 9})
    found, said = joined(sites, table)
    assert ["lacks some years" in text for text in found["flags"]] == [False, False, True]
    assert "up to 2 times; add up areas by year only" in said and "columns not used: 'land_use'" in said
    assert "1 of its 3 ids belong to no site and are not used: z" in said


def test_a_bad_cell_of_the_table_blocks_its_own_row_and_a_replaced_one_none():
    table = pd.DataFrame({"year": [2000, 2020], "n_dep_kg": ["?", 12]})
    found, said = joined(site(n_dep_kg="high", **GIVEN_LIMITS), table, fill={"n_dep_kg": 5})
    assert found["problems"].tolist() == ["n_dep_kg: '?' is not a number", ""] and "row 1: n_dep_kg" in said
    assert pd.isna(found["n_dep_kg"][0]) and found["n_dep_kg"][1] == 12 and "'high'" in found["flags"][1]


def test_unused_columns_of_profiles_are_named():
    horizons = profile((100, "Bv", "Sl3"), colour="brown", empty=None)
    _, said = joined(site(texture=None, soil_depth_m=None, profile_id="p", **GIVEN_LIMITS), None, profiles=horizons)
    assert said == "the profiles: columns not used: 'colour'"
