import pandas as pd
import pytest

from nicheload.soil.horizons import parse_horizon
from tests.support import GIVEN_LIMITS, LOADS, assessed, on_profile, profile


@pytest.mark.parametrize(
    ("symbol", "barrier", "wet"),
    [
        ("Ap1", "", ""), ("II; Sw-Bv", "", "Sw-X"), ("Bv-Sw", "Sw", "Sw-X"), ("aGo", "Go", "aGo"), ("rGo", "", ""),
        ("ilCv", "C", ""), ("Gor", "Gr", "Gr"), ("Gro", "Go", "Gro"), ("aM-Go", "Go", "aM-Go"), ("Swd", "Sd", "Sd"),
        ("I;II (Sd-Bv)Btv", "", ""), ("fAh°Gr", "Gr", "Gr-X"), ("nHr", "", "Hr"), ("fFr", "Fr", "Gr"),
        ("GO", "Go", "Go"),
        ("IIBv", "", ""), ("II Cv", "C", ""), ("I, V; Go", "Go", "Go"), ("Srd", "Sr", "Sd"), ("Bv 2", "", ""),
    ],
)  # fmt: skip
def test_horizon_symbols(symbol, barrier, wet):
    assert (parse_horizon(symbol).barrier, parse_horizon(symbol).hydromorphy) == (barrier, wet)


GLEY = ((20, "Ah", "Ls3"), (50, "Go", "Ss"), (100, "Gr", "Tt"))


@pytest.mark.parametrize(("kind", "depth"), [("beech", 0.2), ("oak", 0.5), ("birch", 1.0), ("heath", 0.2)])
def test_roots_stop_at_their_own_barriers(kind, depth):
    assert on_profile(profile(*GLEY), vegetation_type=kind)["root_depth_m"] == depth


def test_means_are_over_the_root_zone_but_denitrification_over_the_profile():
    result = on_profile(profile(*GLEY), **GIVEN_LIMITS | {"vegetation_type": "oak"})
    assert result["weathering_class"] == pytest.approx((20 * 3 + 30 * 1) / 50)
    assert result["soil_yield_potential"] == pytest.approx((20 * 3.75 + 30 * 1.89) / 50)
    assert result["f_de"] == pytest.approx((20 * 0.2 + 30 * 0.5 + 50 * 0.8) / 100)


def test_the_root_depth_is_never_zero():
    result = on_profile(profile((15, "Go", "Ss"), (80, "Gr", "Ss")), vegetation_type="grassland")
    assert result["root_depth_m"] == 0.15 and "surface horizon" in result["assumptions"]


def test_a_profile_of_one_horizon_equals_one_layer():
    assert on_profile(profile((100, "Bv", "Sl4")))[LOADS].tolist() == assessed()[LOADS].tolist()


def test_podzols_peat_and_class_boundaries():
    assert on_profile(profile((20, "Ae", "Lt3"), (60, "Bs", "Lt3")))["f_de"] == 0.1
    assert assessed(texture=None, clay_pct=30, silt_pct=40)["f_de"] == 0.2
    assert assessed(texture=None, clay_pct=30.1, silt_pct=40)["f_de"] == 0.3
    peaty = on_profile(profile((50, "nHw", "Hn"), (100, "Bv", "Ss")), **GIVEN_LIMITS, parent_class=None)
    assert (peaty["k_gibb"], peaty["parent_class"], peaty["cn_soil_class"]) == (9.5, "organic", "fen")
    assert pd.isna(peaty["cl_max_s_stability_eq"]) and peaty["problems"] == ""
    assert [assessed(texture="Hn", parent_class=kind)["weathering_class"] for kind in ("organic", "basic")] == [1, 6]


def test_humus_picks_the_gibbsite_constant():
    assert [assessed(humus_class=kind)["k_gibb"] for kind in ("h2", "h6")] == [300, 100]
    assert assessed({"method": "de-2015"}, humus_class="h2")["k_gibb"] == 950


def test_genesis_and_parent_class_are_inferred_and_named():
    result = on_profile(profile((30, "aAh", "Lu"), (90, "aM", "Lu")), genesis=None, parent_class=None)
    assert "genesis Al inferred" in result["assumptions"] and "parent_class basic inferred" in result["assumptions"]
    deep_lime = profile((80, "Bv", "Ss"), (200, "elCv", "Ss"), carbonate_class=["c0", "c5"])
    assert on_profile(deep_lime, parent_class=None)["parent_class"] == "acidic"
    assert assessed(parent_class=None, parent_material="Geschiebemergel")["parent_class"] == "basic"
    assert assessed(parent_class=None, ca_total_pct=0.9, mg_total_pct=0.6)["parent_class"] == "intermediate"
    assert "inferred" not in assessed()["assumptions"]


@pytest.mark.parametrize(
    ("column", "values", "reason"),
    [
        ("top_cm", [0, 15, 50], "row 2: overlaps the horizon above, which ends at 20 cm"),
        ("texture", ["Ls3", "Sl5", "Tt"], "row 2: texture: unknown code 'Sl5'; nearest: Sl2"),
        ("horizon", ["Ah", "wet stuff", "Gr"], "'wet stuff' is not a KA5 symbol"),
        ("bottom_cm", [20, None, 100], "bottom_cm is missing"),
        ("bottom_cm", [20, 20, 100], "is not below the top"),
        ("profile_id", ["q"] * 3, "'p' is not in the profiles; nearest: q"),
    ],
)
def test_a_faulty_profile_is_a_problem_of_its_sites(column, values, reason):
    result = on_profile(profile(*GLEY).assign(**{column: values}))
    assert reason in result["problems"] and result[LOADS].isna().all()


def test_measured_lime_counts_as_its_class():
    rendzina = profile((20, "Ah", "Lt3"), (40, "cCv", "Lt3"), caco3_pct=[20, 60])
    assert on_profile(rendzina, parent_class=None)["parent_class"] == "calcareous"
    assert [assessed(parent_class=None, caco3_pct=lime)["parent_class"] for lime in (1.9, 2)] == [
        "intermediate",
        "calcareous",
    ]
