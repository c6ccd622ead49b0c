import numpy as np
import pandas as pd
import pytest

import nicheload
from nicheload.io.decision_tables import table
from nicheload.pipeline.model import Task
from tests.validation.weathering import LEVELS, gemas_rates
from tests.weathering_cases import CATIONS, MINERALS, SAND, SOIL, PlainProfile, four_layers, one_site, random_profiles

ON = {"co2_weathering": "on"}
NO_MINERALS = dict.fromkeys(MINERALS)
pytestmark = pytest.mark.filterwarnings("ignore::nicheload.NicheloadWarning")


def weathered(site=(), options=(), **horizons):
    options = {"weathering": "profile"} | dict(options)
    return nicheload.assess(one_site(**dict(site)), four_layers(**horizons), **options).iloc[0]


def total(*arguments, **horizons):
    return weathered(*arguments, **horizons)["bc_weathering_eq"]


def by_layer(sites, horizons, **parameters):
    study = nicheload.Study(sites, horizons, parameters={"weathering": "profile", **parameters})
    return study.model.solve(next(study.chunks()), Task(("bc_weathering_eq",), ())).evaluation.values[
        "kinetic_weathering"
    ]


def method_with(folder, name, change):
    changed = change(pd.read_csv(table(name).path, comment="#"))
    (folder / "own.csv").write_text("# source: own\n" + changed.to_csv(index=False), encoding="utf-8")
    (folder / "own.toml").write_text(f'[tables]\n{name} = "own.csv"\n')
    return {"method": folder / "own.toml"}


@pytest.mark.parametrize(
    ("parameters", "ph", "rates"),
    [
        ({}, [3.55, 3.90, 4.30, 4.61], [300.6, 125.2, 200.4, 305.6, 931.7]),
        (ON, [3.55, 3.91, 4.33, 4.79], [329.2, 162.6, 225.7, 393.4, 1110.9]),
    ],
)
def test_the_four_layer_profile(parameters, ph, rates):
    found = weathered(options={"set": parameters})
    assert found[[*CATIONS, "bc_weathering_eq"]].tolist() == pytest.approx(rates, abs=0.06)
    assert by_layer(one_site(), four_layers(), **parameters).ph[:, 0] == pytest.approx(ph, abs=0.02)
    for words in ("after PROFILE", "factor of about two", "K and Na runs high", "organic acids are recalled"):
        assert words in found["assumptions"]


def test_warmth_raises_the_rate_and_acid_lowers_it_and_the_table_can_be_replaced(tmp_path):
    def of_1995(rows):
        changed = ["pk_h", "pk_h2o", "c_al_umol_l", "c_bc_umol_l"]
        rows.loc[rows["mineral"] == "k_feldspar", changed] = [14.7, 17.5, 4, 500]
        rows.loc[rows["mineral"].isin(["albite", "anorthite"]), changed] = [14.5, 16.7, 4, 500]
        return rows

    runs = [
        ({"temperature_c": 12}, {}),
        ({"s_dep_eq": 3000}, {}),
        ({}, method_with(tmp_path, "mineral_kinetics", of_1995)),
    ]
    assert [total(site, {"set": ON, **more}) / 1110.9 for site, more in runs] == pytest.approx(
        [1.44, 0.85, 1.31], abs=0.005
    )


def test_the_quantiles_of_the_gemas_soils(shared):
    farm, forest = gemas_rates(shared)
    assert len(farm) == 123
    assert np.percentile(farm, LEVELS) == pytest.approx([0.20, 0.70, 1.65, 2.34, 3.07], rel=0.05)
    assert np.percentile(forest, LEVELS) == pytest.approx([0.07, 0.40, 0.98, 1.59, 2.29], rel=0.05)


def test_many_profiles_at_once_give_what_a_plain_root_search_gives(monkeypatch):
    sites, horizons = random_profiles(25)
    monkeypatch.setattr("nicheload.rules.weathering.profile._BLOCK", 7)
    found = nicheload.assess(sites, horizons, weathering="profile")[CATIONS]
    assert found.to_numpy() == pytest.approx(PlainProfile().of_tables(sites, horizons), rel=1e-4, abs=1e-3)
    assert nicheload.assess(sites, horizons, weathering="profile", chunk_size=13)[CATIONS].equals(found)


@pytest.mark.parametrize("seed", range(3))
def test_the_base_cation_budget_closes(seed):
    sites, horizons = random_profiles(300, seed)
    random = np.random.default_rng(seed)
    sites["root_depth_m"], horizons["calcite_pct"] = random.uniform(0.05, 1.2, 300), 3 * (random.random(1200) < 0.1)
    found = by_layer(sites, horizons)
    last = (~np.isnan(found.bc_outflow)).sum(axis=0) - 1
    gained = sites["bc_dep_eq"].to_numpy() + found.rates[:3].sum(axis=(0, 1))
    uptake, leached = found.bc_uptake.sum(axis=0), found.bc_outflow[last, np.arange(300)]
    assert gained == pytest.approx(uptake + leached, rel=1e-7)
    assert (found.rates >= 0).all() and (leached > 0).all() and (uptake <= sites["bc_uptake_eq"] + 1e-6).all()
    assert 0.2 < np.isclose(uptake, sites["bc_uptake_eq"]).mean() < 0.9


def test_the_loads_take_the_rate_and_its_split():
    found = weathered(options={"all_terms": True})
    given = weathered({name: found[name] for name in CATIONS}, {"weathering": "classes"})
    assert found["cl_max_s_eq"] == pytest.approx(given["cl_max_s_eq"])
    assert found["bc_nutrient_weathering_eq"] == pytest.approx(found[CATIONS[:3]].sum())


def test_roots_take_the_demand_unless_an_uptake_is_given():
    found = weathered({"bc_uptake_eq": None}, {"all_terms": True})
    assert found["bc_weathering_eq"] == total({"bc_uptake_eq": found["bc_demand_eq"]}) != total()


def test_only_the_root_zone_weathers():
    assert total({"root_depth_m": 0.45}) == total(
        {"root_depth_m": 0.45}, bottom_cm=[10, 30, 45, 90], top_cm=[0, 10, 30, 45], albite_pct=[12, 12, 12, 500]
    )
    assert total({"root_depth_m": 0.45}) < 0.7 * total()


def test_a_site_may_hold_its_whole_soil_or_what_its_horizons_lack():
    whole = nicheload.assess(one_site(**SOIL, **MINERALS, soil_depth_m=2), weathering="profile").iloc[0]
    filled = weathered(MINERALS | {"bulk_density": 1.4, "water_content_pct": 5}, **NO_MINERALS, bulk_density=None)
    assert whole["bc_weathering_eq"] == filled["bc_weathering_eq"] == total({"albite_pct": 1})
    assert "the site's minerals stand for horizons" in filled["assumptions"]


def test_defaults_are_named_and_stones_and_peat_have_no_surface():
    bare = weathered(bulk_density=None, water_content_pct=None, stones_pct=None)
    assert bare["bc_weathering_eq"] == total() and bare["assumptions"].count("is missing") == 3
    assert total(stones_pct=50) == pytest.approx(total() / 2, rel=0.15)
    peat = weathered(texture="Hh", **dict.fromkeys(SOIL), **NO_MINERALS)
    assert peat[[*CATIONS, "bc_weathering_eq"]].tolist() == [0] * 5 and "peat does not weather" in peat["flags"]
    assert total({}, {"set": {"surface_model": 4}}) > 2 * total()


def test_elements_become_minerals_where_a_horizon_has_none():
    norm = nicheload.minerals(four_layers(**NO_MINERALS, **SAND))
    mixed = {
        name: [np.nan, np.nan, share, share]
        for name, share in norm.filter(regex="(quartz|spar|ite|ende|ene|ote)_pct$").iloc[0].items()
    }
    by_elements = weathered(**NO_MINERALS, **SAND)
    assert by_elements["bc_weathering_eq"] == pytest.approx(total(**NO_MINERALS | mixed, **SAND), rel=1e-3)
    assert (
        "all P counts as apatite" in by_elements["flags"] and "recalled, not checked, for" in by_elements["assumptions"]
    )
    assert total(**SAND) == total()
    rich = nicheload.minerals(four_layers(**NO_MINERALS, **SAND | {"si_pct": 44}))
    assert rich["minerals_sum_pct"][0] > 101
    assert nicheload.assess(one_site(), rich, weathering="profile")["problems"][0] == ""


@pytest.mark.parametrize(
    "lime", [{"calcite_pct": [0, 0, 5, 5]}, {"caco3_pct": [0, 0, 5, 5]}, {"carbonate_class": ["c0", "c1", "c3", "c4"]}]
)
def test_the_first_layer_with_lime_saturates_the_seepage(lime):
    found = by_layer(one_site(), four_layers(**lime))
    pressure = 3.8e-4 * 11.31 * 0.45**0.6103
    assert found.bc_outflow[2, 0] == pytest.approx(2 * (10**-5.61 * pressure / 4) ** (1 / 3) * 3e6)
    assert found.rates[0, 2, 0] > 5000 > 500 > found.rates[0, [0, 1, 3], 0].max() and 7 < found.ph[2, 0] < 8.5


def test_calcite_gives_eight_keq_at_ten_times_the_co2_of_air():
    depth = 200 * (10 / 11.31) ** (1 / 0.6103)
    layer = pd.DataFrame([SOIL | {"top_cm": 0, "bottom_cm": depth, "calcite_pct": 0.2}])
    found = nicheload.assess(one_site(root_depth_m=2, bc_dep_eq=0, bc_uptake_eq=0), layer, weathering="profile").iloc[0]
    assert (
        found["ca_weathering_eq"] / (2 * 3e6) == pytest.approx(1.33e-3, abs=5e-6)
        and "less than 0.5 %" in found["flags"]
    )


def test_a_measured_ph_replaces_the_solved_one():
    assert by_layer(one_site(), four_layers(solution_ph=[np.nan, 5, np.nan, np.nan])).ph[:2, 0] == pytest.approx(
        [3.55, 5], abs=0.01
    )


@pytest.mark.parametrize(
    ("site", "horizons", "reason"),
    [
        ({}, {"quartz_pct": [60, 70, 60, 60]}, "row 2: the minerals add up to 107.7 %"),
        ({}, {"albite_pct": [12, 12, 112, 12]}, "row 3: albite_pct: 112 is outside 0 to 100"),
        ({}, {"olivine_pct": 2}, "'olivine_pct' is no mineral of mineral_composition.csv"),
        ({}, {"Oligoklas": 9}, "nearest: albite, anorthite"),
        ({}, {"Illit/Muskovit": 9}, "nearest: illite, vermiculite"),
        ({}, {"zorkium_pct": [0, 0, 0, 2]}, "row 4: 'zorkium_pct' is no mineral"),
        (MINERALS | {"Plagioklas": 9}, NO_MINERALS, "'Plagioklas' is no known mineral"),
        (MINERALS | {"quartz_pct": 90}, NO_MINERALS, "add up to 127.7 %"),
        ({}, NO_MINERALS | {"quartz_pct": 0.8, "albite_pct": 0.2}, "are they fractions"),
        ({}, NO_MINERALS | {"albite_pct": [5, 5, np.nan, 5]}, "no minerals at 30 to 60 cm"),
        ({}, NO_MINERALS | SAND | {"digestion": "aqua regia"}, "aqua regia leaves"),
        ({}, NO_MINERALS | {"quartz_pct": 45}, "release nothing, and leave 55 % open"),
        ({}, {"water_content_pct": 0.2}, "0.2 is outside 1 to 100"),
        ({}, {"bulk_density": 1400}, "bulk_density: 1400 is outside"),
        ({}, {"bulk_density": None, "bulk_density [g/l/a]": 3}, "bulk_density cannot be read"),
        ({}, {"silt_pct": [25, np.nan, 25, 25], "sand_pct": None}, "no texture at 10 to 30 cm"),
        ({"na_dep_eq": 90_000, "seepage_mm": 45}, {}, "at 0 to 10 cm does not converge"),
        ({"n_dep_eq": None}, {}, "n_dep_kg is missing"),
    ],
)  # fmt: skip
def test_bad_input_gives_its_row_a_reason_and_stops_no_other_approach(site, horizons, reason):
    found = weathered(site, **horizons)
    assert reason in found["problems"] and found[[*CATIONS, "bc_weathering_eq", "cl_max_s_eq"]].isna().all()
    assert weathered(site, {"weathering": "classes"}, **horizons)["problems"] == ""


def test_a_bad_profile_leaves_its_neighbours_alone():
    sites, horizons = random_profiles(3)
    sound = nicheload.assess(sites, horizons, weathering="profile")["bc_weathering_eq"]
    horizons.loc[5, "albite_pct"], sites["na_dep_eq"], sites.loc[0, "seepage_mm"] = 99, [99_000, 0, 0], 45
    found = nicheload.assess(sites, horizons, weathering="profile")
    assert found["bc_weathering_eq"].isna().tolist() == [True, True, False] and found["bc_weathering_eq"][2] == sound[2]


def test_a_mineral_of_ones_own_needs_its_row_in_both_tables(tmp_path):
    def with_olivine(rows):
        return pd.concat([rows, rows[rows["mineral"] == "hornblende"].assign(mineral="olivine")])

    options = method_with(tmp_path, "mineral_composition", with_olivine)
    assert "has no row for the mineral 'olivine'" in weathered({}, options, olivine_pct=2)["problems"]
    (tmp_path / "k.csv").write_text(
        "# source: own\n" + with_olivine(pd.read_csv(table("mineral_kinetics").path, comment="#")).to_csv(index=False)
    )
    options["method"].write_text(options["method"].read_text() + 'mineral_kinetics = "k.csv"\n')
    assert total({}, options, olivine_pct=2) == pytest.approx(total(hornblende_pct=3))


def test_it_stands_beside_the_other_approaches_and_is_no_problem_for_sites_without_minerals():
    sites = pd.concat([one_site(), one_site(site_id="b", texture="Sl3", soil_depth_m=1)]).assign(ph=4)
    found = nicheload.weathering(sites, four_layers())
    assert found["profile_k_weathering_eq"].tolist() == pytest.approx([200.4, np.nan], abs=0.05, nan_ok=True)
    assert (found["problems"] == "").all() and "no minerals at 0 to 10 cm" in found["flags"].iloc[1]
    assert "minerals" not in "".join(nicheload.weathering(sites, four_layers(**NO_MINERALS))["flags"])
    with pytest.warns(nicheload.NicheloadWarning, match="only with --weathering profile"):
        nicheload.assess(sites, four_layers())


def test_explain_compare_and_uncertainty_serve_it():
    site, layers = one_site(), four_layers()
    said = str(nicheload.explanation(site, profiles=layers, weathering="profile", term="bc_weathering_eq"))
    assert "60 to 90 cm: pH 4.61" in said and "1.16 m²/g" in said and "albite 12" in said and "= 931.7 eq/ha/a" in said
    compared = nicheload.compare(site, layers, scenario={"kinetic": "weathering=profile"}, term="bc_weathering_eq")
    assert (
        compared["bc_weathering_eq"][1]
        == total()
        == compared["bc_weathering_eq"][0] + compared["delta_bc_weathering_eq"][1]
    )
    drawn = nicheload.uncertainty(site, layers, weathering="profile", draws=60, term="modelled_weathering_eq").iloc[0]
    assert 800 < drawn["modelled_weathering_eq_p05"] < total() < drawn["modelled_weathering_eq_p95"] < 1200
    assert "temperature_c" in drawn["modelled_weathering_eq_drivers"]


def test_of_several_steady_states_the_most_acid_is_taken():
    sites, horizons = random_profiles(8000)
    site, own = (rows[rows["site_id"] == 6664] for rows in (sites, horizons))
    acid = by_layer(site, own)
    # A search over the whole range of pH happens to end at the upper state, near 5.3.
    assert acid.ph[2, 0] < 4.4 and PlainProfile().of_tables(site, own).sum() > 1.3 * acid.by_cation.sum()


@pytest.mark.parametrize("cell", [{"calcite_pct": 0}, {"quartz_pct": 72}])
def test_quartz_or_lime_alone_does_not_set_the_elements_aside(cell):
    assert total(**NO_MINERALS | SAND | cell) == total(**NO_MINERALS, **SAND) > 100


def test_oxides_may_stand_in_the_sites_row():
    oxides = {"SiO2 [%]": 41 / 0.46744, "Al2O3 [%]": 2 / 0.52925, "fe_total_pct": 0.6, "p_total_pct": 0.03}
    oxides |= {f"{name}_total_pct": SAND[f"{name}_pct"] for name in ("ca", "mg", "k", "na")}
    assert total(oxides, **NO_MINERALS) == pytest.approx(total(**NO_MINERALS, **SAND))


@pytest.mark.parametrize(
    ("site", "horizons", "doubt"),
    [
        ({"root_depth_m": 0.61}, {"caco3_pct": [0, 0, 0, 9]}, "reach only 1 cm of lime"),
        ({"ph": 4}, {"caco3_pct": 9}, "where the pH is below 5.5"),
        ({}, {"water_content_pct": 60}, "more than the pores"),
        ({}, {"quartz_pct": 20}, "make up only 58 %"),
    ],
)
def test_what_is_doubtful_is_flagged(site, horizons, doubt):
    assert doubt in weathered(site, **horizons)["flags"]
    assert doubt not in weathered({"ph": 4}, caco3_pct=[0, 0, 0, 9], quartz_pct=60)["flags"]


def test_a_trace_of_lime_and_the_forest_floor_give_nothing():
    assert total(caco3_pct=0.01) == total()
    floor = {name: [np.nan, *[value] * 3] for name, value in (SOIL | MINERALS).items()}
    found = by_layer(one_site(), four_layers(horizon=["Oh", "Ae", "Bs", "Bv"], **floor))
    assert found.rates[:, 0].sum() == 0 < found.rates[:, 1].sum()


def test_shares_of_a_mineral_must_add_up(tmp_path):
    options = method_with(tmp_path, "mineral_composition", lambda rows: rows.replace({"na_share": {1: 0.1}}))
    with pytest.raises(nicheload.NicheloadError, match="mineral albite: its shares add up to 0.1,"):
        weathered({}, options)


def test_a_report_of_many_sites_lists_the_rate(tmp_path):
    sites = pd.concat([one_site(), one_site(site_id="b")])
    nicheload.write_report(sites, tmp_path / "r.html", four_layers(), weathering="profile")
    assert 'data-label="Weathering, eq/ha/a">932</td>' in (tmp_path / "r.html").read_text("utf-8")


def test_chloride_acidifies_as_sulphate_does_and_sodium_undoes_it():
    assert total({"cl_dep_eq": 700, "na_dep_eq": 200}) == total({"s_dep_eq": 1000}) < total()


def test_coarse_sand_has_less_surface_where_the_model_tells_them_apart():
    fine, coarse = (total({}, {"set": {"surface_model": 2, "fine_sand_share": share}}) for share in (1, 0))
    assert fine == total({}, {"set": {"surface_model": 1}}) and coarse / fine == pytest.approx(0.985 / 1.16, abs=0.03)


def test_a_stated_absence_of_lime_wins_over_the_class():
    assert total(carbonate_class="c4", calcite_pct=0) == total() < total(carbonate_class="c4") / 5


def test_a_rate_that_is_given_for_peat_keeps_the_usual_share_of_sodium():
    peat = {"texture": "Hn"} | dict.fromkeys(SOIL) | NO_MINERALS
    found = weathered({"bc_weathering_eq": 1000}, {"all_terms": True}, **peat)
    assert found["bc_nutrient_weathering_eq"] == pytest.approx(1000 * found["nutrient_share"])
