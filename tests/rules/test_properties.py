import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nicheload
from nicheload.pipeline.method import method_names
from tests.support import GIVEN_LIMITS, random_sites

SEEDS = st.integers(0, 10_000)


@given(SEEDS, st.sampled_from(method_names()))
def test_the_balances_close(seed, method):
    r = nicheload.assess(random_sites(40, seed), method=method, all_terms=True, fill={"altitude_m": 1800})
    assert (r["problems"] == "").all()
    available = r["cl_nut_n_kg"] - r["n_uptake_kg"] - r["n_immobilisation_temperature_kg"]
    free = r["n_immobilisation_kg"] < 5
    assert np.allclose(((1 - r["f_de"]) * (1 - r["f_i"]) * available)[free], r["n_leaching_kg"][free]) and free.any()
    assert np.allclose(
        (1 - r["f_de"]) * (r["cl_nut_n_kg"] - r["n_uptake_kg"] - r["n_immobilisation_kg"]), r["n_leaching_kg"]
    )
    assert np.allclose(r["bc_dep_eq"] + r["bc_nutrient_weathering_eq"], r["bc_uptake_eq"] + r["bc_leaching_eq"])
    assert np.allclose((r["cl_max_n_eq"] - r["cl_min_n_eq"]) * (1 - r["f_de"]), r["cl_max_s_eq"])
    assert (r[["bc_uptake_eq", "acid_leaching_eq", "cl_max_s_eq", "ex_n_eq", "ex_s_eq"]] > -1e-6).all().all()


@pytest.mark.slow
@given(SEEDS)
def test_cutting_the_exceedance_just_reaches_the_function(seed):
    r = nicheload.assess(random_sites(40, seed), all_terms=True)
    loads = r[["cl_min_n_eq", "cl_max_n_eq", "cl_max_s_eq"]]

    def left(share):
        cut = {f"{x}_dep_eq": (r[f"{x}_dep_eq"] - share * r[f"ex_{x}_eq"]).clip(lower=0) for x in "ns"}
        return nicheload.exceed(loads.assign(**cut))["ex_acid_eq"]

    assert np.allclose(left(1), 0, atol=1e-6) and np.allclose(left(0.5), r["ex_acid_eq"] / 2)


@pytest.mark.parametrize(
    ("column", "result", "sign"),
    [
        ("seepage_mm", "cl_nut_n_kg", 1), ("n_crit_mg_l", "cl_nut_n_kg", 1), ("cn_crit", "cl_nut_n_kg", 1),
        ("vegetation_period_d", "cl_nut_n_kg", 1), ("bc_dep_eq", "cl_max_s_eq", 1), ("ph_crit", "cl_max_s_eq", -1),
        ("bs_crit", "cl_max_s_eq", -1), ("temperature_c", "bc_weathering_eq", 1), ("n_dep_kg", "ex_nut_n_kg", 1),
        ("n_dep_kg", "ex_acid_eq", 1), ("s_dep_kg", "ex_acid_eq", 1),
    ],
)  # fmt: skip
def test_loads_move_the_right_way(column, result, sign):
    sites = random_sites(400).assign(**GIVEN_LIMITS)
    before, after = (
        nicheload.assess(s, all_terms=True)[result] for s in (sites, sites.assign(**{column: sites[column] * 1.2}))
    )
    assert (sign * (after - before) > -1e-9).all() and (sign * (after - before) > 0).any()


def test_loads_do_not_depend_on_todays_deposition():
    sites = random_sites(100)
    loads = [nicheload.assess(sites.assign(n_dep_kg=dose))[["cl_nut_n_kg", "cl_max_n_eq"]] for dose in (0, 60)]
    pd.testing.assert_frame_equal(*loads)
