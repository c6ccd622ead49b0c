import numpy as np
import pandas as pd
import pytest

import nicheload
from tests.weathering_cases import SAND, without_none

OXIDES = {"SiO2 [%]": 41 / 0.46744, "Al2O3 [%]": 2 / 0.52925, "Fe2O3 [%]": 0.3 / 0.69943, "FeO [%]": 0.3 / 0.77731}
OXIDES |= {"CaO [%]": 0.35, "MgO [g/kg]": 1.658, "K2O [%]": 1.2046, "Na2O [%]": 0.4044, "P2O5 [mg/kg]": 687.4}
pytestmark = pytest.mark.filterwarnings("ignore::nicheload.NicheloadWarning")


def norm(cells=SAND, **changes):
    return nicheload.minerals(pd.DataFrame([without_none(cells | changes)])).iloc[0]


def test_the_gemas_soils(shared):
    soils = pd.read_csv(shared / "weathering/data/gemas-soils.csv")
    found = nicheload.minerals(soils)
    expected = {
        "corners": 32, "quartz_pct": 80.72, "quartz_pct_min": 80.13, "quartz_pct_max": 82.43, "k_feldspar_pct": 5.07,
        "albite_pct": 3.27, "illite_pct": 2.33, "kaolinite_pct": 1.55, "apatite_pct": 0.32, "minerals_sum_pct": 96.37,
    }  # fmt: skip
    assert found.iloc[0][list(expected)].to_dict() == pytest.approx(expected, abs=0.05)
    assert (found["problems"] == "").all() and found["sample"].equals(soils["sample"])
    cornerless = found["corners"] == 0
    assert (cornerless.mean(), cornerless[soils["ca_total_pct"] < 1].mean()) == pytest.approx((0.19, 0.13), abs=0.005)
    assert found["flags"].str.contains("no mixture").equals(cornerless.astype(bool))
    assert found["flags"].str.contains("Ca is above 2").equals(soils["ca_total_pct"] > 2)


def test_two_granitoids_against_their_x_ray_minerals(shared):
    found = nicheload.minerals(shared / "weathering/data/granitoid-xrd.csv")
    ours = {"quartz": found["quartz_pct"], "k_feldspar": found["k_feldspar_pct"]}
    ours["plagioclase"] = found["albite_pct"] + found["anorthite_pct"]
    computed = {"quartz": [24.9, 28.8], "k_feldspar": [4.8, 6.2], "plagioclase": [39.4, 41.9]}
    for name, values in ours.items():
        assert values.tolist() == pytest.approx(computed[name], abs=0.1)
        measured = found[f"xrd_{name}_pct"].astype(float).tolist()
        assert values.tolist() == pytest.approx(measured, rel=0.17 if name == "quartz" else 0.52)


def test_oxides_in_any_unit_give_the_minerals_of_their_elements():
    plain, converted = norm(), norm(OXIDES)
    shares = plain.filter(regex="quartz|spar|ite_pct").astype(float)
    assert converted[shares.index].tolist() == pytest.approx(shares.tolist(), abs=0.01)
    assert "oxides are converted" in converted["assumptions"] and "oxides" not in plain["assumptions"]
    assert "recalled, not checked, for: hornblende_pct" in plain["assumptions"] and "all P counts" in plain["flags"]


@pytest.mark.parametrize("lime", [{"c_pct": 1.2}, {"caco3_pct": 10}])
def test_carbonate_takes_its_calcium(lime):
    found = norm(si_pct=36, ca_pct=4.25, **lime)
    assert found["calcite_pct"] + 1.0855 * found["dolomite_pct"] == pytest.approx(10, abs=0.01)
    assert found["anorthite_pct"] < 1 and "Ca is above" not in found["flags"]
    assert "Ca is above 2 %" in norm(si_pct=36, ca_pct=4.25)["flags"]


def test_what_is_doubtful_is_said():
    assert "add up to 10" in norm(si_pct=47)["flags"]
    found = norm(p_pct=None)
    assert found["apatite_pct"] == 0 and "free of apatite" in found["assumptions"] and "all P" not in found["flags"]
    found = norm(na_pct=3, si_pct=35)
    assert found["corners"] == 0 and "misses na_pct by" in found["flags"] and np.isnan(found["quartz_pct_min"])


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"digestion": "Königswasser"}, "aqua regia leaves"),
        ({"si_pct": None}, "as after aqua regia"),
        ({"si_pct": 0.08}, "as after aqua regia"),
        (dict.fromkeys(SAND) | {"Al (aqua regia)": 1.2}, "aqua regia leaves"),
        ({"fe_pct": None, "k_pct": None}, "missing: fe_pct, k_pct"),
        ({"si_pct": 88}, "are they oxides"),
        ({name: share / 100 for name, share in SAND.items()}, "are they fractions"),
        ({"al_pct": 120}, "outside 0 to 100"),
        ({"k_pct": "little"}, "is not a number"),
        ({"c_pct": 0.05, "n_pct": 0.01}, "stands beside n_pct"),
        ({"c_pct": 2.5}, "organic carbon goes into"),
        ({"k2o_pct": 0.02}, "k_pct and k2o_pct contradict"),
        ({"digestion": "acid"}, "unknown code"),
        ({"ca_pct": None, "Ca total [mmolc/l]": 3}, "ca_pct cannot be read"),
    ],
)
def test_a_bad_analysis_gets_a_reason_and_no_number(changes, reason):
    found = norm(**changes)
    assert reason in found["problems"] and found.filter(regex="quartz|_sum|corners").isna().all()


def test_a_bare_element_is_never_taken_for_its_total():
    with pytest.raises(nicheload.NicheloadError, match="has no total contents"):
        nicheload.minerals(pd.DataFrame([{"Ca": 40, "Mg": 8, "K": 2, "Al": 30}]))


def test_the_command_keeps_every_row_and_the_measured_minerals(cli, tmp_path):
    table = pd.DataFrame([SAND | {"quartz_pct": 70, "texture": "xx"}, {"texture": "Ss"}])
    table.to_csv(path := tmp_path / "h.csv", index=False, sep=";", decimal=",")
    found = cli("minerals", path, "-o", "-", "--strict", expect=1).table
    assert found["input_quartz_pct"][0] == 70 and found["quartz_pct"][0] == norm()["quartz_pct"]
    assert "unknown code" in found["flags"][0] and found["problems"][1] == "the row has no total contents"


@pytest.mark.filterwarnings("error")
def test_other_elements_pass_through_without_a_wrong_hint():
    totals = {name.replace("_pct", "_total_pct"): share for name, share in SAND.items()}
    assert norm(totals | {"mn_total_pct": 0.05, "TiO2 [%]": 0.3})["quartz_pct"] == norm()["quartz_pct"]


@pytest.mark.parametrize("cell", ["<0,01", "< 0.5", "n.n.", "Sp."])
def test_a_value_below_the_detection_limit_is_none_and_says_so(cell):
    found = norm(p_pct=cell, caco3_pct=cell)
    assert found["apatite_pct"] == found["calcite_pct"] == 0 and "p_pct: a value below" in found["assumptions"]


def test_a_laboratorys_carbon_is_no_lime():
    with pytest.warns(nicheload.NicheloadWarning, match="if it is c_org_pct"):
        assert norm(SAND | {"C [%]": 0.05})["calcite_pct"] == 0
