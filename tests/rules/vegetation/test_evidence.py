"""Which evidence decides the community, and what the ranking makes of doubtful factors."""

import pandas as pd
import pytest

import nicheload
from nicheload.report.examples import EXAMPLE
from tests.support import BZE_FILL, assessed, on_profile, profile, site

OLD = {"set": {"ranking": "possibility"}}
HEATH = pd.DataFrame({"plot_id": "a", "species": ["Calluna vulgaris", "Genista pilosa", "Avenella flexuosa"]})


def used(table=None, **changes):
    """The values that went into the ranking."""
    steps = nicheload.explain(site(**changes), term="community_id", profiles=table)
    listed = steps["notes"][0].partition("the ranking uses: ")[2].partition(" | ")[0]
    return {name: float(value) for name, value in map(str.split, listed.split(", "))}


def test_the_best_evidence_decides():
    seen = {"releves": HEATH}
    found = [
        assessed(),
        assessed(natura2000="9190"),
        assessed(seen, natura2000="9190", land_use=321),
        assessed(seen, community=7),
    ]
    assert [row["evidence"] for row in found] == ["site", "habitat", "releve", "given"]
    assert [row["eunis"][:3] for row in found] == ["T18", "T1B", "S42", "T17"]
    assert "does not fit the mapped habitat" in found[2]["flags"] and "does not fit the land use" in found[2]["flags"]
    assert "does not fit" not in assessed(seen, natura2000="4030", land_use=322)["flags"]


def test_a_releve_needs_no_niche_factor_and_its_neighbour_falls_back():
    sites = pd.DataFrame({"site_id": ["a", "b", "c"], "natura2000": [None, "9110", None]})
    found = nicheload.assign(sites, releves=HEATH)
    assert found["evidence"].fillna("").tolist() == ["releve", "habitat", ""]
    assert found["eunis"][1].startswith("T18") and "most widespread" in found["assumptions"][1]
    assert found["problems"].str.startswith("no niche factor").tolist() == [False, False, True]


def test_a_mapped_habitat_decides_among_the_matches_of_a_releve():
    row = assessed(releve_community_id=4, releve_second_id=1, natura2000="9110")
    assert row["community_id"] == 1 and "the mapped habitat decides" in row["assumptions"]


def test_a_factor_that_only_follows_from_another_does_not_count():
    assert "base_saturation_pct" not in used() and "ph" not in used(ph=None, base_saturation_pct=14)
    assert {"ph", "base_saturation_pct"} <= set(used(base_saturation_pct=14))
    measured = profile((60, "Bv", "Sl4"), base_saturation_pct=20)
    assert used(measured, texture=None, profile_id="p")["base_saturation_pct"] == 20
    assert "only the measured one counts" in assessed()["assumptions"]
    assert "only the measured one" not in on_profile(measured)["assumptions"] + assessed(OLD)["assumptions"]


def test_unknown_wetness_is_that_of_a_loam_unless_the_site_is_known_to_differ():
    bare = {"texture": None, "soil_depth_m": None}
    assert used(**bare)["wetness_pct"] == 16.2 and used(**bare, drainage="very_poor")["wetness_pct"] == 53
    assert "wetness_pct" not in used(**bare, land_use=411) | used(**bare, natura2000="91E0")
    only_texture = pd.DataFrame({"land_use": [311], "texture": "Sl4", "soil_depth_m": 1})
    assert "only an estimated wetness" in nicheload.assign(only_texture)["flags"][0]


def test_the_c_n_of_fertilised_soil_is_set_aside():
    fertilised = assessed(cn_ratio=5)
    assert "cn_ratio" not in used(cn_ratio=5) and fertilised["community"] == assessed(cn_ratio=None)["community"]
    assert "is set aside" in fertilised["flags"] and fertilised["possibility"] == 0
    assert "set aside" not in assessed()["flags"]


def test_an_extreme_value_counts_as_the_edge_of_the_candidates():
    assert used(ph=2.1)["ph"] == used(ph=2.5)["ph"] > 2.5
    assert "few candidates tolerate this ph" in assessed(ph=2.1)["assumptions"]


def test_alternatives_are_other_habitats_with_their_own_loads():
    for options in ({}, OLD):
        row = assessed({"alternatives": True, **options})
        listed = [entry.split(" ", 1) for entry in row["alternatives"].split("; ")]
        assert len({code for code, _ in listed}) == 3 and listed[0][1] == row["community"]
        loads = pd.DataFrame([assessed(community=name) for _, name in listed])
        assert [row["cl_nut_n_low_kg"], row["cl_nut_n_high_kg"]] == loads["cl_nut_n_kg"].agg(["min", "max"]).tolist()
        assert [row["cl_max_s_low_eq"], row["cl_max_s_high_eq"]] == loads["cl_max_s_eq"].agg(["min", "max"]).tolist()


def test_a_given_community_has_no_alternatives_and_a_bad_row_no_range():
    sites = pd.concat([site(community="Carici-Fagetum"), site(ph=99), site(), site()], ignore_index=True)
    found = nicheload.assess(sites, alternatives=True)
    assert found["alternatives"].str.count(";").fillna(-1).tolist() == [0, -1, 2, 2]
    assert found["cl_nut_n_low_kg"][0] == found["cl_nut_n_high_kg"][0] and pd.isna(found["cl_nut_n_low_kg"][1])


def test_a_sites_report_shows_the_alternatives(tmp_path):
    nicheload.write_report(site(), tmp_path / "r.html")
    page, row = (tmp_path / "r.html").read_text("utf-8"), assessed({"alternatives": True})
    assert f"{row['cl_nut_n_low_kg']:.1f}–{row['cl_nut_n_high_kg']:.1f}" in page and "on the site alone" in page


def test_pioneer_woods_and_plantations_are_assigned_only_if_asked_for(bern):
    sandy = site(ph=4.3, cn_ratio=22, land_use=313, vegetation_period_d=160)
    usual, asked = (
        nicheload.assign(sandy, kb=bern, top=900, set={"pioneer_stages": s}) for s in ("exclude", "include")
    )
    planted = [
        (found["community"].str.contains("Culto") | found["eunis"].str.match("T1C")).sum() for found in (usual, asked)
    ]
    assert planted[0] == 0 and planted[1] > 40
    mapped = nicheload.assign(sandy.assign(eunis="T1C"), kb=bern).iloc[0]
    assert mapped["eunis"].startswith("T1C") and "only pioneer stages" in mapped["flags"]


def test_no_community_takes_over_the_fertilised_grasslands(bern, shared):
    files = [shared / "field" / f"bze-{part}.csv" for part in ("sites", "profiles")]
    assert nicheload.assign(*files, bern, fill=BZE_FILL)["community"].value_counts(normalize=True).max() < 0.3


@pytest.mark.parametrize(
    ("name", "word"),
    [("acid-beech", "Fagetum"), ("alder-carr", "Alnetum"), ("mixed-fir", "Abiet"), ("hay-meadow", "Arrhenatheretum")],
)
def test_the_example_sites_get_their_own_vegetation_with_bern(bern, name, word):
    found = nicheload.assign(EXAMPLE / "sites.csv", EXAMPLE / "profiles.csv", bern).set_index("site_id")
    assert word in found.loc[name, "community"]


def test_a_mapped_beech_wood_stays_a_beech_wood_with_bern(bern):
    lime = {"ph": 6.8, "base_saturation_pct": 98, "cn_ratio": 13, "texture": "Tu3", "vegetation_period_d": 160}
    assert assessed({"kb": bern}, natura2000="9130", **lime)["eunis"].startswith("T17")
