import numpy as np
import pandas as pd
import pytest

from nicheload.curation import fitting
from nicheload.errors import NicheloadError
from nicheload.kb.starter import starter


def test_a_niche_fitted_to_occurrences():
    ph = np.random.default_rng(0).uniform(4, 6, 400)
    (estimate,) = fitting.from_occurrences(starter(), pd.DataFrame({"pH": ph}))
    assert estimate.corners == pytest.approx([4, 4.3, 5.7, 6], abs=0.08) and estimate.sample_size == 400
    assert estimate.held_out_error == pytest.approx(0.5, abs=0.05) and estimate.held_out_missed < 0.02
    with pytest.raises(NicheloadError, match="at least 10"):
        fitting.from_occurrences(starter(), pd.DataFrame({"pH": ph[:5]}))


def test_a_niche_from_indicator_values(bern):
    assert fitting.ellenberg_values({"M": 10, "R": 5}, eive=True) == {"F": 12, "R": 5}
    for kb, origin in ((starter(), "model-labelled"), (bern, "fitted")):
        acid, basic = (fitting.from_indicators(kb, {"R": value})[0] for value in (2, 8))
        assert acid.origin == origin and acid.corners[2] < basic.corners[1]
    assert acid.sample_size > 1000 and 0 < acid.held_out_error < 1
