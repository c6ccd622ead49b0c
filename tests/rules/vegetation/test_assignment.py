import pandas as pd

import nicheload
from tests.support import assessed, site


def test_assign_ranks_and_names_what_limits():
    ranked = nicheload.assign(site(ph=5.2, base_saturation_pct=30), top=None, set={"ranking": "possibility"})
    assert ranked["rank"].tolist() == list(range(1, len(ranked) + 1))
    assert ranked["possibility"].is_monotonic_decreasing and (ranked["possibility"] > 0).all()
    assert ranked["eunis"].str.startswith("T1").all()
    acid = ranked.set_index("community").loc["Luzulo-Fagetum"]
    assert acid["limiting_factor"] == "ph" and acid["limiting_species"] == "Avenella flexuosa"
    assert ranked.loc[ranked["possibility"] == 1, "limiting_species"].isna().all()


def test_assign_ranks_by_plausibility_and_starts_with_what_assess_takes():
    place = {"ph": 5.2, "base_saturation_pct": 30}
    some, every = nicheload.assign(site(**place), top=6), nicheload.assign(site(**place), all=True)
    for ranked in (some, every):
        assert ranked["plausibility"].is_monotonic_decreasing and ranked["plausibility"].iloc[-1] < 1
        assert ranked["community"][0] == assessed(**place)["community"] and ranked["community"].is_unique
    old = nicheload.assign(site(**place), all=True, set={"ranking": "possibility"})
    assert len(some) == 6 and set(every["community"]) == set(old["community"])


def test_an_impossible_site_takes_the_nearest_and_says_so():
    result = assessed(land_use=421, ph=3.0)
    assert result["possibility"] == 0 and result["cl_nut_n_kg"] > 0
    assert f"though {result['limiting_factor']} rules out {result['limiting_species']}" in result["assumptions"]
    alone = nicheload.assign(site(land_use=421, ph=3.0), top=None)
    assert len(alone) == 1 and alone["community"].isna().all() and "no candidate is possible" in alone["flags"][0]


def test_no_factor_means_no_assignment():
    result = nicheload.assign(pd.DataFrame({"site_id": ["a"], "land_use": [311]})).iloc[0]
    assert pd.isna(result["community"]) and "no niche factor" in result["problems"]


def test_a_given_community_skips_assignment_and_a_near_miss_is_refused():
    assert assessed(community="carici-fagetum")["community_id"] == assessed(community="7")["community_id"] == 7
    assert "given community is impossible" in assessed(community=7)["flags"]
    typo = assessed(community="Carici-Fagetun")
    assert "nearest: 7 Carici-Fagetum" in typo["problems"] and pd.isna(typo["cl_nut_n_kg"])
    assert typo["community"] == "Carici-Fagetun"
    assert "different communities" in assessed(community="Carici-Fagetum", community_id=1)["problems"]


def test_candidates_can_be_narrowed():
    assert assessed(eunis="T1B")["community"] in ("Betulo-Quercetum roboris", "Luzulo-Quercetum petraeae")
    assert assessed(only_climate_zone="subalpine")["community"] == "Aceri-Fagetum"
    assert assessed(only_soil="Montane Podzol")["community"] == "Calamagrostio villosae-Fagetum"
    assert "only_country Atlantis" in assessed(only_country="Atlantis")["problems"]


def test_bern_candidates_by_country(bern):
    ranked = nicheload.assign(site(only_country="Romania"), kb=bern, top=None)
    regions = bern.rows_by("record", "community_id")
    assert 0 < len(ranked) < len(nicheload.assign(site(), kb=bern, top=None))
    assert all(any("Romania" in record.text for record in regions[number]) for number in ranked["community_id"])
