import pytest

import nicheload


def test_n_crit_by_hand():
    # Genisto pilosae-Callunetum has one soil: 3 % clay, 6 kg C/m², 0.8 m deep, 13 % water.
    limits = nicheload.limits("Genisto pilosae-Callunetum").iloc[0]
    expected = 1000 * 0.08 * (0.001 + 0.049 * 0.03) * 6 / limits["cn_crit"] / (0.13 * 0.8)
    assert limits["n_crit_mg_l"] == pytest.approx(expected)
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


def test_limits_over_bern(bern):
    limits = nicheload.limits(kb=bern, set={"limit_rule": "species"})
    assert 2.1 / 1.5 < limits["n_crit_mg_l"].median() < 2.1 * 1.5
    assert [limits["flags"].str.contains(f"{name} lies above").sum() for name in ("ph_crit", "bs_crit")] == [234, 304]
