import pytest

import nicheload
from tests.support import site

HEATH = "Genisto pilosae-Callunetum"


def n_crit(cn_crit=21, **settings):
    return nicheload.assess(site(community=HEATH, cn_crit=cn_crit), set=settings).iloc[0]


def test_n_crit_by_hand():
    # The heath has one soil: 3 % clay, 6 kg C/m², 0.8 m deep, 13 % water.
    assert n_crit()["n_crit_mg_l"] == pytest.approx(0.229, abs=5e-4)
    assert n_crit(f_min_full_clay_pct=2)["n_crit_mg_l"] == pytest.approx(1000 * 0.05 * 6 / (21 * 13 * 0.8))
    line = 1000 * 0.08 * (0.001 + 0.049 * 0.03) * 6 / 21 / (0.13 * 0.8)
    assert n_crit(f_min_curve="line")["n_crit_mg_l"] == pytest.approx(line)


def test_the_floor_belongs_to_the_printed_reading():
    raised = n_crit(40)
    assert raised["n_crit_mg_l"] == 0.18 and "raised to its floor" in raised["assumptions"]
    assert n_crit(100, f_min_curve="line")["n_crit_mg_l"] < 0.18


@pytest.mark.parametrize(
    ("scale", "value", "curve"), [("f_min_line_scale", 0.08, "line"), ("f_min_scale", 0.36, "exponential")]
)
def test_setting_a_released_scale_picks_its_curve(scale, value, curve):
    assert (
        n_crit(**{scale: value})["n_crit_mg_l"] == n_crit(f_min_curve=curve)["n_crit_mg_l"] != n_crit()["n_crit_mg_l"]
    )


def test_n_crit_is_capped():
    capped = nicheload.limits("Genisto pilosae-Callunetum", parameters={"f_min_scale": 50}).iloc[0]
    assert capped["n_crit_mg_l"] == 11.3 and "capped" in capped["flags"]


def test_mixed_stands_take_the_highest_ratio_and_used_mires_are_meadows():
    limits = nicheload.limits().set_index("community")
    assert limits.loc["Dentario bulbiferae-Fagetum", ["vegetation_type", "bc_al_crit"]].tolist() == ["beech", 1.4]
    assert limits.loc[["Caricetum davallianae", "Caricetum gracilis"], "vegetation_type"].tolist() == [
        "wet_meadow",
        "swamp",
    ]
    assert limits.loc[["Cladonio-Pinetum", "Leucobryo-Pinetum"], "n_crit_manual_mg_l"].tolist() == [0.3, 1]


def test_bern_by_the_species_rule_and_the_line(bern):
    limits = nicheload.limits(kb=bern, set={"limit_rule": "species", "f_min_curve": "line"})
    assert 2.1 / 1.5 < limits["n_crit_mg_l"].median() < 2.1 * 1.5
    assert [limits["flags"].str.contains(f"{name} lies above").sum() for name in ("ph_crit", "bs_crit")] == [233, 304]
