import numpy as np
import pandas as pd
import pytest

import nicheload
from nicheload.io.decision_tables import table
from nicheload.pipeline.steps.assess import GASES
from tests.support import LOADS, site
from tests.weathering_cases import without_none

MEADOW = {"site_id": "a", "current_use": "grassland", "target_use": "grassland"}
PEAT = {"organic_soil": "yes", "target_use": None}
WOOD = {"current_use": "forest", "target_use": "forest", "temperature_c": 8.8, "precipitation_mm": 750}
WOOD |= {"litter_type": "deciduous", "foliage_litter_t": 2, "root_litter_t": 1}
pytestmark = pytest.mark.filterwarnings("ignore::nicheload.NicheloadWarning")


def carbon(horizons=None, options=(), **changes):
    horizons = None if horizons is None else pd.DataFrame({"top_cm": [0], "bottom_cm": 30} | horizons)
    return nicheload.carbon(pd.DataFrame([without_none(MEADOW | changes)]), horizons, **dict(options)).iloc[0]


def printed(found, **expected):
    """Within half a unit of each last digit."""
    for name, text in expected.items():
        assert found[name] == pytest.approx(float(text), abs=0.50001 * 10.0 ** -len(text.partition(".")[2])), name


@pytest.fixture(scope="module")
def inventory(shared):
    folder = shared / "carbon/data"
    sites, layers = (pd.read_csv(folder / f"bze-lab-{name}.csv") for name in ("sites", "layers"))
    found = nicheload.carbon(
        sites[["site_id"]],
        layers.drop(columns="texture"),
        fill=MEADOW.fromkeys(["current_use", "target_use"], "cropland"),
    )
    return sites, found


@pytest.mark.parametrize(("use", "mean", "median"), [("cropland", 61.18, 55.58), ("grassland", 88.09, 83.21)])
def test_the_mean_stocks_are_those_of_the_soil_inventory(inventory, use, mean, median):
    stocks = inventory[0].query("organic == 0 and use == @use")["c_0_30_t"]
    assert (stocks.mean(), stocks.median()) == pytest.approx((mean, median), abs=0.01)
    assert carbon(current_use=use)["soil_c_t"] == pytest.approx(stocks.mean(), abs=0.01)


def test_the_stocks_and_organic_soils_of_the_soil_inventory(inventory):
    sites, found = inventory
    printed(found.set_index("site_id").loc[3], soil_c_t="71.645", soil_n_t="6.813")
    assert ((found["soil_c_t"] / sites["c_0_30_t"] - 1).abs() <= 0.02).mean() >= 0.92
    assert (found["organic_soil"] == "yes").groupby(sites["organic"]).sum().tolist() == [5, 102]


def test_a_stock_without_a_density_from_horizons_or_from_the_sites_row():
    cells = {"c_org_pct": 2, "stones_pct": 10}
    for found in (carbon(cells), carbon(**cells), carbon(texture="Lu", soil_depth_m=1, **cells)):
        printed(found, soil_c_t="66.67", soil_n_t="5.99")
        assert "bulk_density is estimated" in found["assumptions"] and found["problems"] == ""


def test_a_stock_leaves_out_the_forest_floor_and_ends_at_30_cm():
    horizons = {"top_cm": [0, 5, 15], "bottom_cm": [5, 15, 80], "horizon": ["Of", "Ah", "Bv"], "c_org_pct": [40, 4, 1]}
    found = carbon(horizons | {"bulk_density": [0.1, 1, 1.5], "n_pct": [2, 0.2, 0.1]})
    printed(found, soil_c_t="70.000", soil_n_t="5.000", soil_cn_ratio="14.000")
    assert found["organic_soil"] == "no" and "forest floor is no part" in found["assumptions"]
    shallow = carbon({"c_org_pct": 2, "bulk_density": 1}, soil_depth_m=0.2, cn_ratio=20)
    assert (shallow["soil_c_t"], shallow["soil_n_t"]) == (40, 2) and "ends at 20 cm" in shallow["flags"]


def test_peat_of_no_stated_kind_is_fen_peat_and_says_so():
    found = carbon(texture="Torf")
    assert found["organic_soil"] == "yes" and "read as fen peat" in found["assumptions"]


def test_peat_below_a_cover_counts_by_the_root_zone_or_is_flagged():
    covered = {"top_cm": [0, 25], "bottom_cm": [25, 120], "texture": ["Lt2", "Hn"], "c_org_pct": [5, 40]}
    assert carbon(covered, root_depth_m=0.6)["organic_soil"] == "yes"
    assert "counts as mineral, but holds peat" in carbon(covered, root_depth_m=0.4)["flags"]


def test_a_humus_class_stands_in_and_is_flagged():
    found = carbon({"texture": "Lu", "humus_class": "h3", "bulk_density": 1.2})
    assert found["soil_c_t"] == pytest.approx(3 / 1.72 * 1.2 * 30) and "0.7 of a measured stock" in found["flags"]
    assert "density of peat" in carbon({"texture": "Hn"})["flags"]


@pytest.mark.parametrize(
    ("changes", "organic"),
    [
        ({"c_org_pct": 9}, "yes"),
        ({"c_org_pct": 8.9}, "no"),
        ({"texture": "Hh"}, "yes"),
        ({"peat_share": 0.6}, "yes"),
        ({"soil_type": "HN"}, "yes"),
        ({"soil_type": "Erdniedermoor"}, "yes"),
        ({"soil_type": "vererdetes Niedermoor"}, "yes"),
        ({"soil_type": "Anmoor"}, "no"),
        ({"natura2000": "7120"}, "yes"),
        ({"land_use": 412}, "yes"),
        ({"land_use": 412, "texture": "Ss"}, "no"),
        ({"parent_class": "organic"}, "yes"),
        ({"texture": "Hn", "organic_soil": "nein"}, "no"),
        ({"organic_soil": True}, "yes"),
        ({"organic_soil": 1}, "yes"),
    ],
)
def test_which_soil_is_organic(changes, organic):
    assert carbon(**changes)["organic_soil"] == organic


def test_the_changes_of_use_on_mineral_soil():
    ploughed = carbon(target_use="cropland")
    printed(
        ploughed, soil_c_change_t="-1.3455", soil_n_change_kg="-120.89", n2o_direct_kg="1.900", n2o_indirect_kg="0.427"
    )
    printed(ploughed, ghg_now_t="0.000", ghg_target_t="5.550", ghg_saving_t="-5.550")
    assert ploughed["n2o_indirect_kg"] / ploughed["n2o_direct_kg"] == pytest.approx(0.225)
    assert (
        "is weak" in ploughed["flags"]
        and "releases nitrogen" in ploughed["flags"]
        and "recalled" not in ploughed["assumptions"]
    )
    sown = carbon(current_use="cropland", soil_c_t=50)
    printed(sown, target_soil_c_t="71.99", soil_c_change_t="1.0996", n2o_direct_kg="0.000", n2o_indirect_kg="0.000")
    planted = carbon(target_use="forest")
    printed(planted, soil_c_change_t="-1.3145", litter_c_change_t="0.9325", ghg_target_t="2.003")
    assert "the mean stock of forest is recalled" in planted["assumptions"]
    known = carbon(target_soil_c_t=100, soil_c_t=80, cn_ratio=20)
    assert known[["soil_c_change_t", "soil_n_change_kg", "flags"]].tolist() == [1, 50, ""]
    assert carbon()[[*GASES, "soil_n_change_kg", "flags"]].tolist() == [0, 0, 0, 0, ""]


def test_the_inventorys_indirect_n2o_is_that_share_of_its_direct(shared):
    text = (shared / "sources/nir-2023-lulucf.txt").read_text("utf-8")

    def cells(number):
        lines = text.partition(f"**Tabelle {number}:")[2].partition("*kursive")[0].splitlines()
        written = [cell.replace(",", ".") for line in lines for cell in line.split("\t")[1:16]]
        return pd.to_numeric(pd.Series(written), errors="coerce").to_numpy()

    direct, indirect = cells(342), cells(343)
    ploughed = carbon(target_use="cropland")
    share, emitting = ploughed["n2o_indirect_kg"] / ploughed["n2o_direct_kg"], direct > 0
    assert (emitting.sum(), (np.abs(direct * share - indirect)[emitting] <= 0.01).sum()) == (98, 89)


@pytest.mark.parametrize(
    ("use", "gases"), [("forest", "11.883"), ("cropland", "40.196"), ("grassland", "31.531"), ("wetland", "24.106")]
)
def test_the_inventorys_factors_of_organic_soil(use, gases):
    found = carbon(**PEAT, current_use=use)
    printed(found, ghg_now_t=gases, ghg_target_t="6.387", ghg_target_low_t="3.5", ghg_target_high_t="10.8")
    assert found["ghg_saving_t"] == pytest.approx(float(gases) - 6.387, abs=0.001)
    assert "drained peat releases nitrogen" in found["flags"] and ("give water_table_m" in found["flags"]) == (
        use == "wetland"
    )
    assert "recalled, not checked: CH4, N2O of the row 'rewetted'" in found["assumptions"] and found["problems"] == ""


def test_drained_peat_releases_nitrogen_and_the_warming_potentials_are_parameters():
    printed(carbon(**PEAT), soil_n_change_kg="-536.4", soil_c_change_t="-7.82")
    printed(carbon(**PEAT, cn_ratio=28), soil_n_change_kg="-268.2")
    assert carbon(None, {"set": {"gwp_ch4": 25, "gwp_n2o": 298}}, **PEAT)["ghg_target_t"] == pytest.approx(5.5, abs=0.1)


@pytest.mark.parametrize(
    ("level", "co2", "ch4"),
    [(0, "-0.924", "293.30"), (-0.1, "0.478", "168.09"), (-0.2, "5.341", "7.11"), (-0.6, "10.036", "3.50")],
)
def test_the_curves_by_water_table(level, co2, ch4):
    found = carbon(**PEAT, water_table_m=level, target_water_table_m=level)
    printed({"co2": found["peat_co2_c_t"] - 0.31, "ch4": found["peat_ch4_kg"]}, co2=co2, ch4=ch4)
    wet = 1.3 + 292 * np.exp(5.6 * level)
    assert found["ghg_target_t"] == pytest.approx(44 / 12 * found["peat_co2_c_t"] + 0.028 * wet + 0.0416, abs=1e-4)
    assert carbon(**PEAT, current_use="wetland", water_table_m=level)["peat_ch4_kg"] == pytest.approx(wet)
    assert found["soil_n_change_kg"] == pytest.approx(-1000 * float(co2) / 14, abs=0.04)
    assert "curves of CO2 and CH4 by water table are recalled" in found["assumptions"]
    assert ("drained peat" in found["flags"]) == (level < 0) and np.isnan(found["ghg_target_low_t"])


def test_a_water_table_counts_except_under_trees_and_on_mineral_soil():
    printed(carbon(**PEAT, water_table_m=-0.2), ghg_now_t="22.803")
    wooded = carbon(**PEAT, current_use="forest", water_table_m=-0.2)
    printed(wooded, ghg_now_t="11.883")
    assert "whatever its water table" in wooded["flags"] and "is not used" in carbon(water_table_m=-0.2)["flags"]


def test_the_uses_follow_from_the_site_and_the_loads_stay_as_they_are():
    found = nicheload.carbon(site(land_use=321, vegetation_type="beech", n_immobilisation_kg=21)).iloc[0]
    assert found[["current_use", "target_use", "n_dep_kg", "implied_c_gain_t"]].tolist() == [
        "grassland",
        "forest",
        20,
        0.42,
    ]
    assert "presumes more humus growth" in found["flags"]
    plain, stated = (
        nicheload.assess(site()),
        nicheload.assess(site(current_use="heap", organic_soil="yes", c_org_pct=30)),
    )
    assert stated[LOADS].equals(plain[LOADS])
    usual = nicheload.carbon(site()).iloc[0]
    assert usual["n_immobilisation_kg"] == nicheload.carbon(site(**MEADOW, organic_soil="no"))["n_immobilisation_kg"][0]
    assert (
        usual["target_use"] == "forest"
        and 0 < usual["n_immobilisation_kg"] < 5
        and "humus growth" not in usual["flags"]
    )
    assert "that of grassland is taken" in carbon(target_use=None, vegetation_type="heath")["assumptions"]


def test_litter_brings_in_yasso15():
    found = carbon(
        **WOOD,
        stem_litter_t=0.5,
        target_litter_type="spruce",
        target_root_litter_t=2,
        target_foliage_litter_t=0,
        target_stem_litter_t=0,
        target_temperature_c=10,
    )
    leaves, wood = nicheload.yasso15(
        [[1.17, 0.27, 0.15, 1.41, 0], [0.38, 0.005, 0.005, 0.11, 0]], 8.8, 750, diameter_cm=[0, 15]
    )
    litter = [[1.1016, 0.2662, 0.133, 0.4992, 0], [0] * 5]
    later = nicheload.yasso15(litter, 10, 750, diameter_cm=[0, 15], start=[leaves, wood], years=20).sum()
    assert found["yasso_c_t"] == pytest.approx(73.387 + wood.sum(), abs=5e-4)
    assert found["soil_c_change_t"] == pytest.approx((later - found["yasso_c_t"]) / 20) and np.isnan(
        found["litter_c_change_t"]
    )
    assert found["soil_n_change_kg"] == pytest.approx(1000 * found["soil_c_change_t"] / 16)
    assert "about 1 m (recalled" in found["assumptions"]
    assert carbon(**WOOD)[["ghg_target_t", "flags"]].tolist() == [0, ""]
    assert "the litter is not used" in carbon(**WOOD, organic_soil="yes")["flags"]


def test_the_carbon_and_nitrogen_budgets_close():
    random, uses = np.random.default_rng(0), table("mineral_soil_stocks")
    names = " ".join(uses["current_use"]).split()
    sites = pd.DataFrame({name: random.choice(names, 400) for name in ("current_use", "target_use")})
    sites = sites.assign(
        c_org_pct=random.uniform(0.3, 14, 400),
        cn_ratio=random.uniform(9, 35, 400),
        water_table_m=random.uniform(-1, 0.1, 400),
    )
    found = nicheload.carbon(sites, set={"transition_years": 30, "gwp_ch4": 34})
    assert (found["problems"] == "").all()
    mineral, peat = (rows.select_dtypes("number") for _, rows in found.groupby("organic_soil"))
    floor = {name: 18.65 * (found.loc[mineral.index, name] == "forest") for name in ("current_use", "target_use")}
    gained = (mineral["target_soil_c_t"] + floor["target_use"] - mineral["soil_c_t"] - floor["current_use"]) / 30
    nitrous = 0.265 * (mineral["n2o_direct_kg"] + mineral["n2o_indirect_kg"])
    assert np.allclose((mineral["ghg_saving_t"] + nitrous) * 12 / 44, gained)
    assert np.allclose(
        mineral["soil_n_t"] + 0.03 * mineral["soil_n_change_kg"], mineral["target_soil_c_t"] / mineral["cn_ratio"]
    )
    other_gases = 0.034 * peat["peat_ch4_kg"] + 0.265 * 44 / 28 * peat["peat_n2o_n_kg"]
    assert np.allclose((peat["ghg_now_t"] - other_gases) * 12 / 44, -peat["soil_c_change_t"])


@pytest.mark.parametrize(
    ("horizons", "changes", "reason"),
    [
        (None, {"current_use": "parking"}, "current_use: unknown code 'parking'"),
        (None, {"current_use": None}, "give current_use or land_use"),
        (None, {"target_use": None}, "give target_use or vegetation_type"),
        (None, PEAT | {"water_table_m": 0.4}, "below the surface it is negative"),
        (None, PEAT | {"water_table_m": -40}, "is it in cm"),
        (None, PEAT | {"target_water_table_m": 0.11}, "target_water_table_m is above +0.1 m"),
        (None, {"current_use": None, "land_use": 412}, "give water_table_m"),
        ({"c_org_pct": 2, "bulk_density": "dense"}, {}, "row 1: bulk_density: 'dense' is not a number"),
        ({"c_org_pct": 2, "n_pct": 1.9}, {}, "a C/N of 1.05"),
        (
            {"top_cm": [0, 10], "bottom_cm": [10, 40], "c_org_pct": [2, None]},
            {},
            "no c_org_pct or humus_class at 10 to 30 cm",
        ),
        ({"top_cm": [0, 20], "bottom_cm": [10, 40], "c_org_pct": 2}, {}, "leave a gap"),
        ({"top_cm": [0, 30], "bottom_cm": [10, 40], "c_org_pct": 2}, {}, "leave a gap"),
        ({"c_org_pct": 45, "bulk_density": 1.4}, {"organic_soil": "no"}, "so dense and so rich"),
        (None, WOOD | {"target_stem_litter_t": 1}, "for the target alone"),
        (None, WOOD | {"target_use": "woody", "target_litter_type": "birch", "target_root_litter_t": 1}, "each part"),
        (None, WOOD | {"litter_type": None}, "litter_type is missing"),
        (None, WOOD | {"temperature_c": None}, "temperature_c is missing"),
        (None, WOOD | {"target_use": "cropland"}, "give target_litter_type"),
        (None, WOOD | {"litter_type": "grass", "stem_litter_t": 1}, "no row for grass with stem_litter_t"),
        (
            None,
            WOOD | {"foliage_litter_t": None, "root_litter_t": None, "target_root_litter_t": 1},
            "needs today's too",
        ),
    ],
)
def test_bad_input_gives_a_reason_and_no_saving(horizons, changes, reason):
    found = carbon(horizons, **changes)
    assert reason in found["problems"] and " | " not in found["problems"] and np.isnan(found["ghg_saving_t"])


def test_a_column_that_only_carbon_reads_is_still_passed_on_as_it_came():
    own = {"Corg [g/kg]": "20", "Heutige Nutzung": "Wiese"}
    loads, found = nicheload.assess(site(**own)).iloc[0], nicheload.carbon(site(**own)).iloc[0]
    assert loads[list(own)].to_dict() == found[list(own)].to_dict() == own and "c_org_pct" not in loads
    printed(found, soil_c_t="74.07")
    assert found["current_use"] == "grassland"


@pytest.mark.parametrize(
    "cell", [{"Wasserstand (cm)": -20}, {"Flurabstand (cm)": 20}, {"Mittlerer Wasserstand": "-0,2"}]
)
def test_a_water_table_as_german_surveys_write_it(cell):
    printed(carbon(**PEAT, **cell), ghg_now_t="22.803")


def test_bog_peat_has_a_wider_cn_than_fen_peat_and_a_part_of_the_litter_may_change_alone():
    assert [carbon(texture=peat)["soil_cn_ratio"] for peat in ("Hn", "Hh")] == [14, 40]
    assert carbon(**WOOD, target_root_litter_t=1)["ghg_saving_t"] == 0


@pytest.mark.parametrize(
    ("changes", "doubt"),
    [
        (PEAT | {"current_use": "wetland", "water_table_m": -0.05}, "nothing to save"),
        (PEAT | {"water_table_m": 0.05}, "water above the surface"),
        (PEAT | {"water_table_m": -0.3, "peat_co2_c_t": 5}, "is not used where"),
        ({"c_org_pct": 14, "texture": "Lu"}, "is it in g/kg"),
        ({"soil_c_t": 300, "target_use": "cropland"}, "that of an organic soil"),
        ({"c_org_pct": 3, "n_pct": 0.1, "cn_ratio": 12}, "measured stocks give 30"),
        ({"target_temperature_c": 11}, "counts only in Yasso15"),
        (WOOD | {"root_litter_t": None}, "counts as none"),
    ],
)
def test_what_is_doubtful_is_flagged(changes, doubt):
    assert doubt in carbon(**changes)["flags"] and doubt not in carbon(**PEAT, water_table_m=-0.3)["flags"]


def test_given_stocks_give_their_cn_and_scrub_takes_no_curve():
    assert carbon(soil_c_t=100, soil_n_t=4)["soil_cn_ratio"] == 25
    printed(carbon(**PEAT, current_use="woody", water_table_m=-0.1), ghg_now_t="11.864")


def test_yasso15_takes_all_the_litter_and_the_whole_climate():
    cells = {"litter_type": "pine", "foliage_litter_t": 0, "root_litter_t": 0, "stem_litter_t": 1}
    found = carbon(**WOOD | cells, temperature_amplitude_c=14, target_precipitation_mm=400)
    # The published shares of pine stems add up to 0.985.
    litter, climate = np.array([0.67, 0.0225, 0.0075, 0.285, 0]) / 0.985, {"amplitude_c": 14, "diameter_cm": 15}
    now = nicheload.yasso15(litter, 8.8, 750, **climate)
    later = nicheload.yasso15(litter, 8.8, 400, **climate, start=now, years=20)
    assert found[["yasso_c_t", "target_yasso_c_t"]].tolist() == pytest.approx([now.sum(), later.sum()])
