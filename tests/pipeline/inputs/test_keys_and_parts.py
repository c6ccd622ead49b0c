"""Ids, years, symbols and parts of deposition that are easily taken for something else."""

import warnings

import pandas as pd
import pytest

import nicheload
from nicheload.engine.variables import VARIABLES
from nicheload.io.columns import units
from nicheload.io.columns.table import File
from nicheload.io.parse import read_table
from nicheload.pipeline.inputs.sites import site_vocabulary
from nicheload.soil.profiles import PROFILE_COLUMNS
from tests.support import DATA, GIVEN_LIMITS, profile, site

CASES = DATA / "cases" / "keys"


def heard(function, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = function(*arguments, **options)
    return found, " | ".join(str(warning.message) for warning in caught)


def read(tmp_path, text, **columns):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    return heard(read_table, File(tmp_path / "t.csv", columns=columns), site_vocabulary(), "t")


def partial(table):
    return [(note.cells, note.text(0)) for note in table.notes if note.topic == "partial_input"]


def test_a_horizon_whose_id_differs_in_case_stays_in_its_profile():
    found, said = heard(nicheload.assess, CASES / "site.csv", CASES / "id-case.csv")
    control, _ = heard(nicheload.assess, CASES / "site.csv", CASES / "id-case-control.csv")
    assert found["cl_max_s_eq"][0] == control["cl_max_s_eq"][0] > 0 and "the one profile 'Mulde'" in said


def test_whole_profiles_with_like_ids_stay_apart_and_idle_ones_are_named():
    horizons = pd.concat([profile((100, "Bv", "Sl3")), profile((80, "Bv", "Ss")).assign(profile_id="P")])
    _, said = heard(nicheload.assess, site(texture=None, soil_depth_m=None, profile_id="p"), horizons)
    assert "are kept apart" in said and "belong to no site and are not used: P" in said


def test_oxalate_iron_is_no_oxide():
    found, _ = heard(nicheload.minerals, CASES / "oxalate-iron.csv")
    control, _ = heard(nicheload.minerals, CASES / "oxalate-iron-control.csv")
    assert found["goethite_pct"][0] == control["goethite_pct"][0] == pytest.approx(2.04, abs=0.01)


@pytest.mark.parametrize(
    ("headers", "is_oxide"),
    [("FeO Fed", True), ("feo", True), ("feo fed", False), ("Fe_o", False), ("Feo[g/kg]", False)],
)
def test_only_the_oxide_is_read_as_feo(headers, is_oxide):
    layout, _ = heard(PROFILE_COLUMNS.layout, "t", headers.split(), [], {})
    assert ("feo_pct" in layout.variables) == is_oxide


def test_the_hint_for_a_depth_respects_its_sign():
    _, said = heard(nicheload.carbon, CASES / "depth-below.csv")
    assert '(m unter Flur)=groundwater_depth_m"' in said and "=water_table_m" not in said
    mapped = File(CASES / "depth-below.csv", columns={"Grundwasserstand (m unter Flur)": "groundwater_depth_m"})
    assert heard(nicheload.carbon, mapped)[0]["ghg_now_t"].tolist() == pytest.approx([9.48, 39.80], abs=0.01)


def test_the_layers_of_icp_forests_are_read():
    found, _ = heard(nicheload.carbon, CASES / "site.csv", CASES / "icp-layers.csv")
    assert found["soil_c_t"][0] == pytest.approx(66.5, abs=0.05)


def test_a_result_by_year_is_joined_on_its_year():
    years, _ = heard(nicheload.assess, CASES / "s.csv", deposition=CASES / "d.csv")
    again, _ = heard(nicheload.exceed, years, deposition=CASES / "d.csv")
    summary, said = heard(nicheload.summarize, again)
    assert again[["year", "n_dep_kg"]].to_numpy().tolist() == [[2005, 27], [2020, 16]]
    assert summary[["sites", "area_ha"]].to_numpy().tolist() == [[1, 10], [1, 10]] and "repeat" not in said
    assert "2 rows repeat a site" in heard(nicheload.summarize, pd.concat([again, again]))[1]


def test_a_year_that_the_table_lacks_gets_no_deposition():
    found, _ = heard(nicheload.assess, site(Jahr=2011, **GIVEN_LIMITS), deposition=CASES / "d.csv")
    assert found["year"].tolist() == [2011] and pd.isna(found["n_dep_kg"][0]) and "has no row" in found["flags"][0]


def test_longitude_and_latitude_are_coordinates_unless_there_are_others(tmp_path):
    table, _ = heard(read_table, CASES / "lon-lat.csv", site_vocabulary(), "t")
    assert (table.values["x"][0], table.values["y"][0]) == (9.001, 51.451)
    assert read(tmp_path, "lon,lat,Rechtswert,Hochwert\n9,51,500000,5700000\n")[0].values["x"][0] == 500_000


def test_a_unit_row_of_dashes_is_no_site(tmp_path):
    assert read(tmp_path, "site_id,ph,cn_ratio\n-,-,-\na,4,20\n")[0].values["ph"].tolist() == [4]


@pytest.mark.parametrize(
    ("headers", "name", "total"),
    [
        ("NH4-N [kg/ha/a],NO3-N [kg/ha/a]", "n_dep_kg", 16),
        ("NHy dep [kg N/ha/a],NOx dep [kg N/ha/a]", "n_dep_kg", 16),
        ("NH4 [kg NH4/ha/a],NO3 [kg NO3/ha/a]", "n_dep_kg", 9.12),
        ("n_dep_dry,n_dep_wet", "n_dep_kg", 16),
        ("S trocken [kg/ha/a],S nass [kg/ha/a]", "s_dep_kg", 16),
    ],
)
def test_parts_are_added_up(tmp_path, headers, name, total):
    table, _ = read(tmp_path, f"site_id,ph,{headers}\na,4,10,6\nb,4,10,\n")
    assert table.values[name][0] == pytest.approx(total, abs=0.01) and pd.isna(table.values[name][1])
    assert not partial(table)


@pytest.mark.parametrize(
    "headers", ["NH4 [kg/ha/a],NO3 [kg/ha/a]", "NH4-N,NO3-N", "NH4-N dep,N dep wet", "NO3-N leaching [kg/ha/a],z"]
)
def test_doubtful_parts_are_not_used(tmp_path, headers):
    assert "n_dep_kg" not in read(tmp_path, f"site_id,ph,{headers}\na,4,10,6\n")[0].values


def test_a_part_is_never_the_whole_unsaid(tmp_path):
    text, expected = "site_id,ph,NH4-N,NO3-N\na,4,10,6\n", "n_dep_kg holds only a part of the deposition: 'NH4-N'"
    assert partial(read(tmp_path, text, **{"NH4-N": "n_dep_kg"})[0]) == [(("n_dep_kg",), expected)]
    both, _ = read(tmp_path, text, **{"NH4-N": "n_dep_kg", "NO3-N": "n_dep_kg"})
    assert both.values["n_dep_kg"][0] == 16 and not partial(both)
    table = pd.DataFrame({"year": [2000, 2020], "NH4-N": [9, 8]})
    found, _ = heard(nicheload.assess, site(**GIVEN_LIMITS), deposition=table)
    assert all(expected in flags for flags in found["flags"])


def test_a_mole_of_magnesium_has_two_charges():
    assert units.factor("mol/ha/a", VARIABLES["mg_dep_raw_eq"]) == 2


def test_a_misspelled_soil_type_is_a_problem_and_pasture_and_dunes_are_read():
    sites = pd.DataFrame({"soil_type": ["Niedermor", "PP", "PP"], "land_use": [311, 231, 331], "ph": 5})
    found, _ = heard(nicheload.assign, sites.assign(temperature_c=8, precipitation_mm=700), estimate=True)
    assert "nearest: Niedermoor" in found["problems"][0] and found["community"].notna().tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("soil_type", "texture", "genesis"), [("PP", None, "D"), ("BB", "Ss", "D"), ("BB", None, "V"), ("RN", "Ss", "V")]
)
def test_a_typical_sand_profile_has_genesis_d_unless_it_lies_on_rock(soil_type, texture, genesis):
    sand = site(texture=texture, soil_depth_m=None, genesis=None, soil_type=soil_type)
    assert heard(nicheload.assess, sand, estimate=True, all_terms=True)[0]["genesis"][0] == genesis
