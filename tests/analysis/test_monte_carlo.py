import numpy as np
import pandas as pd
import pytest

import nicheload
from nicheload.io.decision_tables import table
from tests.support import GIVEN_LIMITS, assessed, random_sites, site


def only(**spreads):
    return dict.fromkeys(table("uncertainties")["variable"], "0") | spreads


def test_monte_carlo_against_an_exact_answer():
    # With a uniform [N]crit the load is uniform too.
    central = assessed(**GIVEN_LIMITS)
    slope = central["cl_nut_n_kg"] - central["n_uptake_kg"] - central["n_immobilisation_temperature_kg"]
    sites = site(**GIVEN_LIMITS, n_dep_kg=central["cl_nut_n_kg"] + 0.25 * slope)
    row = nicheload.uncertainty(sites, vary=only(n_crit_mg_l="uniform:0.5")).iloc[0]
    expected = central["cl_nut_n_kg"] + slope * np.array([-0.45, 0, 0.45])
    assert row[["cl_nut_n_kg_p05", "cl_nut_n_kg_p50", "cl_nut_n_kg_p95"]].tolist() == pytest.approx(expected, abs=0.02)
    assert row["p_exceed_nut_n"] == pytest.approx(0.75, abs=0.002) and row["cl_nut_n_kg_drivers"] == "n_crit_mg_l 100%"


def test_sulphur_in_eq_is_drawn_as_it_is_in_kg():
    sites = pd.concat([site(s_dep_kg=16), site(s_dep_kg=None, s_dep_eq=1000)])
    in_kg, in_eq = nicheload.uncertainty(sites, draws=50)["p_exceed_acid"]
    assert in_kg == in_eq > 0


def test_monte_carlo_includes_assignment_and_deposition_in_eq():
    row = nicheload.uncertainty(site(), vary=only(ph="normal:1"), draws=200).iloc[0]
    assert 0 < row["community_share"] < 1 and row["cl_nut_n_kg_p05"] < row["cl_nut_n_kg_p95"]
    kg, eq = (
        nicheload.uncertainty(s, draws=200)["p_exceed_acid"][0]
        for s in (site(n_dep_kg=14), site(n_dep_kg=None, n_dep_eq=1000))
    )
    assert 0 < kg == eq < 1


def test_monte_carlo_is_seeded_and_ignores_row_order():
    sites = random_sites(12)
    sites.loc[2, "temperature_c"] = np.nan
    first = nicheload.uncertainty(sites, draws=100, seed=1)
    pd.testing.assert_frame_equal(first, nicheload.uncertainty(sites[::-1], draws=100, seed=1).sort_index())
    assert not first.equals(nicheload.uncertainty(sites, draws=100, seed=2))
    assert first.loc[2, ["cl_nut_n_kg_p50", "p_exceed_nut_n"]].isna().all() and "temperature_c" in first["problems"][2]


@pytest.mark.parametrize("name", ["f_de", "f_i"])
def test_a_given_fraction_above_the_ceiling_keeps_its_load_among_the_draws(name):
    row = nicheload.uncertainty(site(**{name: 0.95}), draws=200, vary={name: "normal:0.001"}).iloc[0]
    assert row["cl_nut_n_kg_p05"] < row["cl_nut_n_kg"] < row["cl_nut_n_kg_p95"]
