"""Terms that follow from the soil, worked out from the rows of the tables."""

import pandas as pd
import pytest

from nicheload.io.decision_tables import table
from tests.support import GIVEN_LIMITS, assessed, on_profile, profile

GIVEN = GIVEN_LIMITS | {"root_depth_m": 0.8}


def test_organic_carbon_is_converted_to_organic_matter():
    # 10 % of carbon are 17.2 % of matter, which is above the 15 % at which the constant changes.
    row = on_profile(profile((100, "Ah", "Sl4"), c_org_pct=10), **GIVEN)
    assert row[["organic_matter_pct", "k_gibb"]].tolist() == pytest.approx([17.2, 100])


@pytest.mark.parametrize(("peat_cm", "share", "k_gibb"), [(50, 0.5, 300), (51, 0.51, 9.5)])
def test_a_site_is_organic_only_above_half_peat(peat_cm, share, k_gibb):
    row = on_profile(profile((peat_cm, "hHw", "Hh"), (100, "Bv", "Ss")), **GIVEN | {"root_depth_m": 1})
    assert row[["peat_share", "k_gibb"]].tolist() == pytest.approx([share, k_gibb])


def test_bog_peat_over_loam_lowers_the_weathering_class_by_its_share():
    # 2023, Table 20: acidic loam is class 3, and bog peat class 1.
    row = on_profile(profile((20, "hHw", "Hh"), (100, "Bv", "Sl4")), **GIVEN)
    assert row["weathering_class"] == pytest.approx((20 * 1 + 60 * 3) / 80)


def test_gapon_coefficients_are_weighted_by_sand_silt_and_clay():
    # 2023, Table 2
    row = assessed(**GIVEN, texture=None, sand_pct=60, silt_pct=30, clay_pct=10)
    assert row["log_k_h"] == pytest.approx(0.6 * 3.296 + 0.3 * 3.193 + 0.1 * 3.616)
    assert row["log_k_al"] == pytest.approx(0.6 * 0.503 + 0.3 * 0.292 - 0.1 * 0.595)


@pytest.mark.parametrize(("ca", "mg", "kind"), [(0.6, 0.5, "acidic"), (0.7, 0.7, "intermediate"), (1, 1, "basic")])
def test_the_parent_class_goes_by_calcium_plus_magnesium(ca, mg, kind):
    assert assessed(**GIVEN, parent_class=None, ca_total_pct=ca, mg_total_pct=mg)["parent_class"] == kind


def test_a_soil_depth_cuts_a_profile_off():
    options = {"profiles": profile((30, "Ah", "Ss"), (100, "Bv", "Tt"))}
    row = assessed(options, **GIVEN_LIMITS, texture=None, profile_id="p", soil_depth_m=0.4)
    # Sand is texture class 1, and clay class 5.
    assert row[["root_depth_m", "texture_class"]].tolist() == pytest.approx([0.4, (30 * 1 + 10 * 5) / 40])


def test_the_ph_of_a_profile_is_the_mean_of_its_upper_60_cm():
    horizons = profile((20, "Ah", "Sl4"), (80, "Bv", "Sl4"), (150, "Cv", "Sl4"), ph=[3.5, 5, 7.5])
    assert on_profile(horizons, ph=None)["ph"] == pytest.approx((20 * 3.5 + 40 * 5) / 60)


@pytest.mark.parametrize(("drainage", "wetness"), [(None, 36), ("good", 12.3), ("very_poor", 53)])
def test_a_stated_drainage_wins_over_the_horizons_in_the_wetness(drainage, wetness):
    # Drained sand holds 12.3 %. A wet site has at least the wetness of its step in the table water_regimes.
    row = on_profile(profile((100, "Go", "Ss")), drainage=drainage)
    assert row["wetness_pct"] == pytest.approx(wetness)


@pytest.mark.parametrize(("ph", "stated", "flagged"), [(7, None, True), (6, None, False), (7, "basic", False)])
def test_a_limy_ph_on_a_default_parent_class_is_flagged(ph, stated, flagged):
    assert ("suggests lime" in assessed(ph=ph, parent_class=stated)["flags"]) == flagged


def test_the_water_content_of_peat_is_not_taken_for_wetness_unsaid():
    assert ["plant-available" in assessed(wetness_pct=pct)["flags"] for pct in (50, 85)] == [False, True]


def test_drained_mineral_soil_holds_the_water_of_its_published_retention_curve(shared):
    curves = pd.read_csv(shared / "carbon/water-retention-wessolek.csv")[:31]

    def water(pf):
        filled = (1 + (curves["alpha_per_cm"] * 10**pf) ** curves["n"]) ** (1 / curves["n"] - 1)
        return 100 * (curves["theta_r"] + (curves["theta_s"] - curves["theta_r"]) * filled)

    ours = table("soil_water").numbers("drained_pct", curves["texture"].tolist())
    assert ours == pytest.approx((water(1.8) - water(4.2)).tolist(), abs=0.05)
