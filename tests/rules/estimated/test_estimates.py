import numpy as np
import pandas as pd
import pytest

import nicheload
from nicheload import NicheloadError
from nicheload.io.decision_tables import table
from nicheload.pipeline.estimate_ranges import RANGES
from nicheload.rules import RULES
from nicheload.rules.estimated.site import ESTIMATES
from nicheload.text.catalogue import german
from tests.support import BEECH, GIVEN_LIMITS, LOADS, assessed, on_profile, profile, site
from tests.validation import estimates as measured

ESTIMATE = {"estimate": True}
NO_SOIL = dict.fromkeys(("texture", "soil_depth_m", "genesis", "parent_class", "ph"))
BARE = NO_SOIL | dict.fromkeys(("seepage_mm", "vegetation_period_d", "bc_dep_eq", "land_use", "cn_ratio"))
N_RANGE, S_RANGE = (list(ends) for ends in RANGES.values())


def estimated(options=None, **changes):
    return assessed(ESTIMATE | (options or {}), **(GIVEN_LIMITS | changes))


def typed(soil_type, **changes):
    return estimated(**(NO_SOIL | {"soil_type": soil_type} | changes))


def test_a_complete_site_is_left_as_it_is():
    plain, with_estimate = assessed(), assessed(ESTIMATE)
    assert with_estimate.drop(N_RANGE + S_RANGE).equals(plain) and with_estimate[N_RANGE + S_RANGE].isna().all()


def test_a_habitat_and_its_climate_are_enough_and_each_estimate_is_named():
    row = assessed(ESTIMATE, **BARE, natura2000="9110")
    named = [note for note in row["assumptions"].split(" | ") if note.startswith("estimated: ")]
    assert row["problems"] == "" and row["bc_dep_eq"] == 124
    for words in ("pBB, the usual soil of habitat 9110", "a pH of", "vegetation period", "seepage", "124 eq", "CORINE"):
        assert sum(words in note for note in named) == 1
    assert row["cl_nut_n_estimate_low_kg"] < row["cl_nut_n_kg"] < row["cl_nut_n_estimate_high_kg"]
    assert row["cl_max_s_estimate_low_eq"] < row["cl_max_s_eq"] < row["cl_max_s_estimate_high_eq"]
    in_german = assessed(ESTIMATE | {"language": "de"}, **BARE, natura2000="9110")["assumptions"]
    assert in_german.count("geschätzt: ") == len(named)
    assert all(RULES[name].equation in german() for name in ESTIMATES.values())


def test_each_row_gets_what_it_would_get_alone():
    rows = [
        {"soil_type": "SS-LL", "texture": "Lu", "seepage_mm": 300},
        {"profile_id": "p", "soil_type": "HH"},
        {"soil_type": "QQ"},
        {"texture": "Ss", "soil_depth_m": 0.5, "bc_dep_eq": 300},
        {"natura2000": "7110", "vegetation_period_d": 120},
        {"soil_type": "HN", "texture": "Ss"},
        {"soil_type": "SS-LL", "texture": "Lu", "seepage_mm": 300},
    ]
    sites = pd.DataFrame([{"temperature_c": 8, "precipitation_mm": 800} | GIVEN_LIMITS | row for row in rows])
    sites["profile_id"] = sites["profile_id"].astype(object)
    options = {"profiles": profile((30, "Ah", "Ss"), (80, "Go", "Ls3")), "estimate": True}
    together, alone = nicheload.assess(sites, **options), nicheload.assess(sites, chunk_size=1, **options)
    pd.testing.assert_frame_equal(together, alone)
    assert together["cl_nut_n_kg"].notna().tolist() == [True, True, False, True, True, True, True]
    assert together["assumptions"].str.contains("mm of seepage").tolist()[:2] == [False, True]


def test_a_typical_profile_counts_as_the_same_one_from_a_table():
    gley = profile((20, "Ah", "Sl4"), (60, "Go", "Sl4"), (100, "Gr", "Sl3"), humus_class=["h4", "h1", "h0"])
    surveyed = on_profile(gley, **GIVEN_LIMITS, genesis=None, parent_class=None, ph=None)
    assert typed("Gley")[LOADS].tolist() == surveyed[LOADS].tolist()


def test_what_the_site_states_refines_the_typical_profile():
    assert typed("LL")["texture_class"] == 3 and typed("LL", texture="Ss")["texture_class"] == 1
    assert typed("LL", clay_pct=60, silt_pct=20)["texture_class"] == 4
    assert typed("GG", soil_depth_m=0.1)["root_depth_m"] == 0.1
    assert [typed("YK", vegetation_type="oak", soil_depth_m=d)["root_depth_m"] for d in (None, 1.5)] == [1, 1.5]
    assert typed("GG", drainage="good")["f_de"] == 0.1 < typed("GG")["f_de"]
    manual = {"options": {"method": "manual"}, "ph_crit": None}
    assert typed("PP", **manual)["root_zone_ph"] < 4 and typed("PP", ph=6, **manual)["root_zone_ph"] == 6


def test_a_texture_at_odds_with_the_soil_type_wins_and_is_flagged():
    row = typed("HN", texture="Ss")
    assert (row["peat_share"], row["f_de"]) == (0, 0.1) and "Ss does not fit the soil type HN" in row["flags"]
    assert typed("HN", texture="Ss", soil_depth_m=1)[N_RANGE].isna().all()
    peaty_gley = typed("GH", texture="Ss")
    assert peaty_gley["peat_share"] == 1 and peaty_gley["f_de"] == 0.8 and "does not fit" not in peaty_gley["flags"]


def test_a_profile_wins_over_the_soil_type_and_a_site_without_one_gets_the_typical():
    sites = pd.concat([site(**NO_SOIL, **GIVEN_LIMITS, site_id=name, soil_type="HH") for name in "pq"])
    found = nicheload.assess(sites, profile((100, "Bv", "Ss")), estimate=True, all_terms=True)
    assert found["peat_share"].tolist() == [0, 1] and "does not set the layers" in found["assumptions"].iloc[0]


def test_an_unknown_soil_type_is_a_problem_with_suggestions():
    row = estimated(soil_type="Podsol-Braunerd")
    assert "'Podsol-Braunerd'" in row["problems"] and "nearest: Braunerde" in row["problems"]
    assert row[LOADS + N_RANGE].isna().all()


def test_every_soil_type_and_habitat_of_the_tables_has_loads():
    symbols = [symbol + "BB" * symbol.islower() for symbol in table("soil_types")["symbol"]]
    soils = pd.DataFrame({"soil_type": [*symbols, *table("habitat_soils")["soil_type"]]})
    fill = GIVEN_LIMITS | {"temperature_c": 8, "precipitation_mm": 800}
    found = nicheload.assess(soils, fill=fill, estimate=True)
    assert found[LOADS].notna().all(axis=None) and not found["assumptions"].str.contains("no effect").any()
    modelled = [row["natura2000"] for row in table("annex_habitats").records if row["land_use"]]
    assert len(modelled) > 60 and min(map(table("habitat_soils").row_of, modelled)) >= 0


def test_seepage_follows_zhang():
    tree = nicheload.explain(site(**GIVEN_LIMITS, seepage_mm=None), term="seepage_mm", estimate=True)
    demand = float(tree["notes"][0].split("evapotranspiration: ")[1].split()[0])
    assert 550 < demand < 620
    for cover, w in (("beech", 2), ("heath", 0.5)):
        left = 900 / (1 + demand / 900 + w * (demand / 900) ** 2)
        row = estimated(seepage_mm=None, vegetation_type=cover)
        assert row["leaching_water_m3"] / 10 == pytest.approx(left, abs=1)
    assert estimated(seepage_mm=None, precipitation_mm=3500)["leaching_water_m3"] / 10 >= 3500 - demand - 1


def test_raw_ions_win_over_the_median_and_half_of_them_stay_a_problem():
    ions = {"ca_dep_raw_eq": 200, "mg_dep_raw_eq": 50, "k_dep_raw_eq": 30, "cl_dep_raw_eq": 0}
    row = estimated(bc_dep_eq=None, **ions)
    assert row["bc_dep_eq"] == 280 and row[S_RANGE].isna().all()
    assert "all of Ca, Mg and K" in estimated(bc_dep_eq=None, ca_dep_raw_eq=200)["problems"]


def test_the_range_is_that_of_the_stated_spreads():
    row = estimated(seepage_mm=None)
    seepage = row["leaching_water_m3"] / 10
    ends = [assessed(**GIVEN_LIMITS, seepage_mm=seepage * factor)["cl_nut_n_kg"] for factor in (0.6, 1.25)]
    assert row[N_RANGE].tolist() == pytest.approx(ends)
    row = estimated(bc_dep_eq=None)
    ends = [assessed(**GIVEN_LIMITS, bc_dep_eq=eq)["cl_max_s_eq"] for eq in (90, 186)]
    assert row[S_RANGE].tolist() == pytest.approx(ends, abs=0.1) and row[N_RANGE].isna().all()


def test_given_values_have_no_spread_and_a_habitat_says_less_than_a_soil_type():
    assert typed("BB", f_de=0.3, yield_t=4)[N_RANGE].isna().all()
    assert typed("BB", drainage="good", yield_t=4)[N_RANGE].isna().all()
    assert typed("BB", cl_nut_n_kg=12)[N_RANGE].isna().all()
    assert typed("HH", yield_t=0)["cl_nut_n_estimate_high_kg"] == typed("HH", yield_t=0)["cl_nut_n_kg"]
    assert np.ptp(typed("pBB")[N_RANGE]) < np.ptp(typed(None, natura2000="9110")[N_RANGE])


def test_the_climate_is_never_invented():
    row = assessed(ESTIMATE, **BARE, natura2000="9110", temperature_c=None, precipitation_mm=None)
    assert set(row["problems"].split(" | ")) == {"temperature_c is missing", "precipitation_mm is missing"}
    assert "never estimated" in row["flags"] and row[LOADS].isna().all()


def test_without_the_option_a_row_points_to_it():
    row = assessed(**NO_SOIL, **GIVEN_LIMITS, seepage_mm=None, Bodentyp="pBB")
    assert "--estimate can fill: soil, seepage_mm" in row["flags"] and row[LOADS].isna().all()
    assert "the soil type counts only for the vegetation" in row["assumptions"]
    assert "--estimate" not in assessed(**NO_SOIL, **GIVEN_LIMITS)["flags"]


def test_the_explanation_shows_the_horizons():
    text = str(nicheload.explanation(site(**BARE, **GIVEN_LIMITS, soil_type="GG"), estimate=True))
    assert "20 to 60 cm: Go Sl4" in text and "Zhang, Dawes & Walker" in text and "seasonal_amplitude_c = 9" in text


def test_other_analyses_estimate_too():
    sites = site(**BARE, soil_type="PP", natura2000="4030")
    load = nicheload.assess(sites, estimate=True)["cl_nut_n_kg"][0]
    compared = nicheload.compare(sites, method=["de-2023", "manual"], estimate=True)
    assert compared["cl_nut_n_kg"][0] == load and compared["cl_nut_n_kg"].notna().all()
    drawn = nicheload.uncertainty(sites, draws=20, estimate=True).iloc[0]
    assert drawn["cl_nut_n_kg_p05"] < load < drawn["cl_nut_n_kg_p95"]
    types = nicheload.site_types(pd.concat([sites, sites.assign(soil_type="GG")]), estimate=True)
    assert types.set_index("soil_type")["cl_nut_n_kg"]["PP"] == load and len(types) == 2
    screened = nicheload.screen(sites, project=1, estimate=True).iloc[0]
    assert screened["cl_nut_n_estimate_low_kg"] < load == screened["cl_nut_n_kg"]


def test_screen_points_to_the_option_and_flags_a_verdict_that_rests_on_it():
    sites = site(**BARE, **GIVEN_LIMITS, soil_type="BB")
    assert "--estimate can fill: soil" in nicheload.screen(sites, project=1)["assumptions"][0]
    low, load = nicheload.assess(sites, estimate=True).loc[0, [N_RANGE[0], "cl_nut_n_kg"]]
    rows = pd.concat([sites.assign(n_dep_kg=total - 1) for total in (low - 0.1, low + 0.1, load + 0.1)])
    found = nicheload.screen(rows, project=1, load="modelled", estimate=True)
    assert found["flags"].str.contains("rests on estimates").tolist() == [False, True, False]


def own_profiles(folder, old, new):
    text = table("typical_profiles").path.read_text("utf-8")
    (folder / "own.csv").write_text(text.replace(old, new, 1), "utf-8")
    (folder / "own.toml").write_text('[tables]\ntypical_profiles = "own.csv"')
    return {"method": folder / "own.toml"}


def test_users_can_replace_the_profiles(tmp_path):
    options = own_profiles(tmp_path, "\nGG,20,60,Go,", "\nGG,20,60,Gr,")
    assert typed("GG", options=options)["f_de"] > typed("GG")["f_de"]
    with pytest.raises(NicheloadError, match="own.csv, profile GG: the horizon from 25 to 60 cm"):
        typed("GG", options=own_profiles(tmp_path, "\nGG,20,60", "\nGG,25,60"))


def test_the_command_takes_the_option(cli, tmp_path):
    pd.DataFrame([{"LRT": "9110", "Bodentyp": "pBB"}]).to_csv(tmp_path / "s.csv", index=False)
    climate = [f"--fill={name}={BEECH[name]}" for name in ("temperature_c", "precipitation_mm")]
    found = cli("assess", tmp_path / "s.csv", "--estimate", *climate, "--strict", "-o", "-", expect=0).table
    assert found[N_RANGE].notna().all(axis=None)
    assert N_RANGE[0] in cli("assess", tmp_path / "s.csv", "--estimate", *climate, expect=0).out


def test_the_vegetation_period_at_solling(shared):
    days = measured.vegetation_periods(shared)
    assert (days["estimated"] - days["measured"]).abs().max() < 7
