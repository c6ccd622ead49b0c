import numpy as np
import pandas as pd

import nicheload
from nicheload.io.decision_tables import table
from nicheload.soil import solution
from nicheload.soil.kinetics import RateLaw
from tests.support import both_ways
from tests.weathering_cases import CATIONS, random_profiles


def test_weathering_is_the_same_without_numba():
    sites, horizons = random_profiles(25)
    plain, compiled = both_ways(lambda: nicheload.assess(sites, horizons, weathering="profile", all_terms=True))
    assert plain[CATIONS].notna().all(axis=None)
    pd.testing.assert_frame_equal(plain, compiled, check_exact=True)


def test_a_layer_that_python_cannot_calculate_has_no_steady_state():
    law = RateLaw.of(["k_feldspar"], table("mineral_kinetics"), table("mineral_composition"))

    def solved():
        layers, states = np.full((1, len(solution.kernel.LAYER)), -1.0), np.zeros((1, solution.kernel.PH + 1))
        solution._solve(layers, np.ones((1, 1, 4)), law.shapes, law.shares, np.ones(3), states)
        return states

    assert np.isnan(both_ways(solved)).all()
