import pandas as pd
import pytest

import nicheload
from nicheload.io.decision_tables import table

LOWLAND = {"land_use": 311, "temperature_c": 9, "precipitation_mm": 700, "altitude_m": 80}


def assigned(options=None, **site):
    return nicheload.assign(pd.DataFrame([LOWLAND | site]), **(options or {})).iloc[0]


@pytest.mark.parametrize(
    ("site", "habitats"),
    [
        ({"soil_type": "Podsol"}, ("T18", "T1B")),
        ({"soil_type": "Rendzina"}, ("T17",)),
        ({"soil_type": "Gley"}, ("T12", "T1E")),
        ({"soil_type": "Vega"}, ("T13",)),
        ({"soil_type": "Niedermoor"}, ("T15",)),
        ({"soil_type": "Hochmoor"}, ("T16",)),
        ({"ph": 5.5, "groundwater_depth_m": 0.05}, ("T15",)),
        ({"ph": 5.5, "groundwater_depth_m": 5}, ("T17",)),
        ({"ph": 6.5, "groundwater_depth_m": 1.2, "flooding": "yes"}, ("T13",)),
        ({"ph": 5.5, "flooding": "yes"}, ("T12", "T13")),
        ({"ph": 6.5, "groundwater_depth_m": 3, "flooding": "yes"}, ("T13",)),
        ({"land_use": 321, "soil_type": "Regosol", "coastal": "yes"}, ("N15",)),
        ({"land_use": 321, "soil_type": "Regosol"}, ("R1",)),
        ({"land_use": 231, "soil_type": "Parabraunerde"}, ("R2",)),
        ({"land_use": 321, "soil_type": "Tschernosem", "precipitation_mm": 480}, ("R1A", "R1B")),
        ({"soil_type": "Rambla", "groundwater_depth_m": 0.5}, ("T11",)),
    ],
)
def test_the_site_type_chooses_the_habitat(site, habitats):
    row = assigned(**site)
    assert row["eunis"].startswith(habitats) and not row["problems"]
    assert row["plausible_habitats"].split("|")[0] == row["eunis"][:3]


def test_the_row_says_what_was_inferred():
    said = assigned(soil_type="Vega")["assumptions"]
    for words in ("water regime is inferred", "flooding is inferred", "takes pH 6.2", "infers the vegetation period"):
        assert words in said
    assert "takes pH" not in assigned(soil_type="Vega", ph=5)["assumptions"]
    assert "takes pH 6.8" in assigned(soil_type="Braunerde", parent_class="calcareous")["assumptions"]
    assert "soil chemistry has no say" in assigned(soil_type="Braunerde")["flags"]
    assert "soil chemistry" not in assigned(soil_type="Podsol")["flags"]


@pytest.mark.parametrize("ranking", ["plausibility", "possibility"])
def test_an_unreadable_soil_type_is_a_problem_of_its_row_alone(ranking):
    sites = pd.DataFrame([LOWLAND | {"soil_type": name, "ph": 4} for name in ("Podsol", "Pottsohl")])
    result = nicheload.assign(sites, set={"ranking": ranking})
    assert result["community"].isna().tolist() == [False, True]
    assert "'Pottsohl' is not one KA5 soil type" in result["problems"][1] and "Podsol" in result["problems"][1]


def test_the_needs_say_when_they_decide_and_can_be_turned_off():
    site = {"ph": 5.5, "flooding": "yes"}
    with_needs, without = assigned(**site), assigned({"set": {"use_habitat_needs": "no"}}, **site)
    assert with_needs["eunis"][:3] != without["eunis"][:3]
    assert "decided; the niches alone would give " in with_needs["assumptions"]
    assert f"({without['eunis'][:3]})" in with_needs["assumptions"]
    assert "flooding and coast have no say" in without["assumptions"]
    assert "decided" not in assigned(ph=5.5)["assumptions"]


def test_a_method_file_replaces_the_needs(tmp_path):
    needs = table("habitat_needs").path.read_text("utf-8")
    (tmp_path / "needs.csv").write_text(needs.replace("base-rich soil,avoids", "base-rich soil,needs"), "utf-8")
    (tmp_path / "own.toml").write_text('extends = "de-2023"\n[tables]\nhabitat_needs = "needs.csv"\n', "utf-8")
    assert assigned({"method": tmp_path / "own.toml"}, ph=5.5, flooding="yes")["eunis"].startswith("T17")


def test_where_nothing_fits_no_habitat_is_plausible():
    row = assigned(land_use=412, soil_type="Rendzina")
    assert pd.isna(row["plausible_habitats"])
    assert "no habitat of this land use suits the site" in row["flags"] and "too dry" in row["flags"]
    assert "does not suit its mapped habitat" in assigned(eunis="T17", soil_type="Niedermoor")["flags"]
    assert "suit" not in assigned(eunis="T13", ph=6)["flags"]


def test_a_given_community_has_no_plausible_habitats():
    sites = pd.DataFrame([LOWLAND | {"ph": 4, "community_id": number} for number in (1, None)])
    assert nicheload.assign(sites)["plausible_habitats"].isna().tolist() == [True, False]


def test_conifers_on_a_broadleaved_site_are_flagged_with_the_natural_wood():
    site = {"land_use": 312, "soil_type": "Rendzina"}
    present, natural = assigned(**site), assigned({"set": {"forest": "natural"}}, **site)
    assert present["eunis"].startswith("T3") and natural["eunis"].startswith("T17")
    assert f"natural wood is beech forest on base-rich soil (T17), {natural['community']}" in present["flags"]
    subalpine = assigned(land_use=312, soil_type="Podsol", temperature_c=3, precipitation_mm=1500, altitude_m=1500)
    assert "natural wood" not in subalpine["flags"] + natural["flags"]


def test_a_sunny_slope_is_drier_unless_groundwater_feeds_it():
    def words(**site):
        return nicheload.explanation(pd.DataFrame([LOWLAND | site])).reason

    assert words(soil_type="Rendzina", aspect_class="shadow").startswith("The site is rather dry,")
    assert words(soil_type="Rendzina", aspect_class="sun").startswith("The site is dry,")
    assert words(soil_type="Gley", aspect_class="sun").startswith("The site is wet,")


def test_a_mapped_spruce_forest_is_no_fir_wood(bern):
    sites = pd.DataFrame({"natura2000": "9410", "ph": [3.5, 4.5, 5.5, 6.5], "altitude_m": 700, "temperature_c": 7})
    found = nicheload.assign(sites, kb=bern, top=50)
    assert len(found) > 20 and not found["community"].str.contains("Abietetum").any()
    assert found["eunis"].str.startswith("T31").all()


def test_a_plantation_on_loess_is_no_lichen_pinewood():
    assert assigned(land_use=312, soil_type="Parabraunerde")["community"] != "Cladonio-Pinetum"
    assert assigned(land_use=312, natura2000="91T0", ph=3.4)["community"] == "Cladonio-Pinetum"


def test_a_mistyped_code_in_the_needs_is_named(tmp_path):
    (tmp_path / "needs.csv").write_text(
        table("habitat_needs").path.read_text("utf-8").replace("T13,", "T31x,"), "utf-8"
    )
    (tmp_path / "own.toml").write_text('extends = "de-2023"\n[tables]\nhabitat_needs = "needs.csv"\n', "utf-8")
    with pytest.warns(nicheload.NicheloadWarning, match="match no habitat.*: T31x$"):
        assigned({"method": tmp_path / "own.toml"}, ph=5.5)


def test_assign_flags_a_poor_fit():
    assert "fits poorly" in assigned(land_use=412, soil_type="Rendzina")["flags"]


def test_a_bare_height_is_not_passed_over_unsaid():
    with pytest.warns(nicheload.NicheloadWarning, match="Höhe.*altitude_m"):
        nicheload.assign(pd.DataFrame({"ph": [4], "Höhe": 400}))


def test_acid_sandstone_in_a_rainy_upland_carries_beech_and_not_oak(bern):
    site = {"soil_type": "pBB", "temperature_c": 9.3, "precipitation_mm": 900, "altitude_m": 330}
    assert assigned({"kb": bern, "country": "Germany", "estimate": True}, **site)["eunis"].startswith("T18")


def test_the_natural_wood_of_the_flag_keeps_to_the_country(bern):
    site = {"soil_type": "Rendzina", "temperature_c": 7.8, "precipitation_mm": 800, "altitude_m": 420}
    options = {"kb": bern, "set": {"forest": "natural"}}
    anywhere, german = (assigned(options | more, **site)["community"] for more in ({}, {"country": "Germany"}))
    assert anywhere != german
    assert german in assigned({"kb": bern, "country": "Germany"}, land_use=312, **site)["flags"]
