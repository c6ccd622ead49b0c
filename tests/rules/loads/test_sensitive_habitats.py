"""Readings of the 2023 paper that decide the loads of bogs, fens, heaths and grassland."""

import numpy as np
import pytest

import nicheload
from nicheload.errors import NicheloadWarning
from nicheload.kb.rows import Soil
from nicheload.niche.limits import mineralisable_carbon_mg_l
from tests.support import GIVEN_LIMITS, assessed, on_profile, profile


def of_type(vegetation_type, **changes):
    return assessed(**GIVEN_LIMITS | {"vegetation_type": vegetation_type, "cn_crit": 20} | changes)


def test_only_forest_and_heath_immobilise_by_their_litter():
    # A coarse soil: (20 - 15) / (35 - 15).
    assert [of_type(name)["f_i"] for name in ("beech", "heath", "grassland", "bog")] == [0.25, 0.25, 0, 0]


def test_immobilisation_is_capped_but_a_given_rate_is_not():
    wet = of_type("spruce", cn_crit=30)
    assert wet["n_immobilisation_kg"] == 5 and "n_immobilisation_kg is capped at 5" in wet["flags"]
    assert "capped" not in of_type("spruce")["flags"]
    assert of_type("spruce", n_immobilisation_temperature_kg=7)["n_immobilisation_kg"] == 7


def test_unused_open_land_has_no_harvest_unless_the_row_says_so():
    dune, grazed = assessed(community="Violo-Corynephoretum"), assessed(community="Airetum praecocis")
    assert dune["n_uptake_kg"] == dune["bc_uptake_eq"] == 0 < grazed["n_uptake_kg"]
    assert "nothing is harvested" in dune["assumptions"]
    assert assessed(community="Violo-Corynephoretum", harvest_share=0.5)["yield_t"] == pytest.approx(
        grazed["yield_t"] / 2
    )
    assert assessed(community="Rhododendro hirsuti-Pinetum mugo")["yield_t"] == 0.7


def test_moist_hay_meadows_yield_as_flood_meadows_and_salt_marsh_says_that_it_does():
    meadow = assessed(community="Angelico-Cirsietum oleracei")
    assert meadow["vegetation_type"] == "flood_meadow" and "salt marsh" not in meadow["flags"]
    assert "no yield is published for salt marsh" in assessed(community="Juncetum gerardii")["flags"]
    assert "salt marsh" not in assessed(community="Salicornietum europaeae")["flags"]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"ph": 5.0}, 6), ({"ph": 4.9}, 1), ({"ph": 4.5, "base_saturation_pct": 50}, 6), ({"ph": None}, 1),
        ({"ph": 6, "texture": "Hh"}, 1), ({"ph": 4, "parent_class": "calcareous"}, 6),
    ],
)  # fmt: skip
def test_base_rich_fen_peat_weathers_as_class_6(changes, expected):
    assert of_type("alder", **{"texture": "Hn", "parent_class": "organic"} | changes)["weathering_class"] == expected


def test_the_peats_own_ph_counts_and_only_for_its_share():
    layered = profile((40, "hH", "Hh"), (80, "nH", "Hn"), ph=[3.2, 5.6])
    assert on_profile(layered, **GIVEN_LIMITS, parent_class=None)["weathering_class"] == 3.5


def test_the_mineral_share_is_a_straight_line_between_its_ends():
    loam = Soil(1, "loam", 20, 8, 0.8, 25, 5, 50, 15, 20)
    assert mineralisable_carbon_mg_l(loam, 0.001, 0.05, 0.08, True) == pytest.approx(0.08 * 0.0108 * 8 / 0.2 * 1000)


def test_f_min_scale_never_scales_the_line(tmp_path):
    def n_crit(method="de-2023", **settings):
        return nicheload.limits("Sphagnetum magellanici", method=method, set=settings)["n_crit_mg_l"].item()

    # Raised bog peat has no clay, so both curves are at their common end.
    line = n_crit(f_min_curve="line")
    with pytest.warns(NicheloadWarning, match="f_min_curve=exponential, which is therefore used"):
        assert n_crit(f_min_scale=0.16) == pytest.approx(2 * line)
    (tmp_path / "old.toml").write_text("[parameters]\nf_min_scale = 1\n")
    loamy = nicheload.limits("Luzulo-Fagetum", method=tmp_path / "old.toml").iloc[0]
    carbon = np.percentile([0.001 * 50**0.12 * 7 / 0.2, 0.001 * 50**0.2 * 9 / 0.21], 90) * 1000
    assert loamy["n_crit_mg_l"] == pytest.approx(carbon / loamy["cn_crit"]) and "exponential" in loamy["assumptions"]
    for settings in ({"f_min_curve": "line", "f_min_scale": 5}, {"f_min_scale": 5, "f_min_curve": "line"}):
        with pytest.warns(NicheloadWarning) as said:
            assert n_crit(**settings) == line
        assert "f_min_scale is not used" in str(said[-1].message)
