import numpy as np
import pytest

from nicheload.soil.ph import BZE_FIT, of_acid_soils, ph_from_water
from tests.support import assessed
from tests.validation.ph import cross_validated, fitted, pairs


def test_the_conversion_rises_without_a_kink_and_keeps_the_curve_of_acid_soils():
    in_water = np.arange(2.5, 11, 0.01)
    slopes = np.diff(ph_from_water(in_water)) / 0.01
    assert slopes.min() > 0.3 and np.abs(np.diff(slopes)).max() < 0.03
    assert ph_from_water(in_water[:200]).tolist() == of_acid_soils(in_water[:200]).tolist()
    assert np.isnan(ph_from_water(np.nan))


def test_a_site_with_ph_in_water():
    assert assessed(ph=None, ph_h2o=7.0)["ph"] == pytest.approx(6.48, abs=0.005)


def test_the_constants_are_the_fit_and_hold_on_sites_that_it_has_not_seen(shared):
    samples = pairs(shared)
    assert fitted(samples) == pytest.approx(BZE_FIT, abs=1e-3)
    errors = cross_validated(samples)
    assert np.sqrt((errors**2).mean()) < 0.2
    assert errors.groupby(samples["ph_h2o"].clip(5, 8).round()).mean().abs().max() < 0.03
