"""The ranking without numba gives the kernels' bits, so that a site's result never depends on the table's size."""

from dataclasses import astuple, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nicheload.io.decision_tables import table
from nicheload.kb.starter import starter
from nicheload.niche.plausibility.election import outcome
from nicheload.niche.plausibility.needs import SiteTypes
from nicheload.niche.plausibility.ranker import Trials, best_habitats, plausibilities
from tests.niche.plausibility.test_ranker import ranker_of
from tests.support import both_ways, computing

LOW, HIGH = np.array([(3, 5, 8, 5, 8, 60, -50, 0), (8, 100, 40, 60, 40, 220, 100, 2500)])


def random_trials(kb, random, size):
    contests = [ranker_of(kb).contest(random.random(len(kb.communities)) < share) for share in (0.05, 0.3, 1)]
    values = random.uniform(LOW, HIGH, (size, 8)).astype(np.float32)
    values[random.random(values.shape) < random.choice([0, 0.3, 1], 8, p=[0.5, 0.4, 0.1])] = np.nan
    values[:5] *= 1e12
    needs = random.uniform([-1, 3, 0, 400], [1, 8, 15, 1500], (size, 4)).astype(np.float32)
    needs[random.random(needs.shape) < 0.2] = np.nan
    types = SiteTypes(needs, *random.integers(0, 5, (2, size)), table("habitat_needs"), 0.05, 1.5)
    return Trials(contests, random.integers(-1, 3, size), values, random.integers(-1, 3, size), types)


def assert_alike(kb, trials):
    def everything():
        own = replace(trials)
        return *astuple(outcome(own, 0.1)), best_habitats(own, 3), plausibilities(own, len(kb.communities))

    for plain, compiled in zip(*both_ways(everything), strict=True):
        np.testing.assert_array_equal(plain, compiled)


@given(st.integers(0, 10_000), st.booleans())
def test_both_ways_give_the_same_bits(seed, with_needs):
    trials = random_trials(starter(), np.random.default_rng(seed), 200)
    assert_alike(starter(), trials if with_needs else replace(trials, site_types=None))


def near_ties(trials):
    """Pairs of sites that differ in the last bit only, and yet get different communities."""

    def winners(values):
        return outcome(replace(trials, values=values), 0.1).winners

    here, there = trials.values, np.roll(trials.values, 1, axis=0)
    there = np.where(np.isnan(here) | np.isnan(there), here, there)
    with computing("compiled"):
        first = winners(here)
        for _ in range(40):
            middle = (here + there) / 2
            same = (winners(middle) == first)[:, None]
            here, there = np.where(same, middle, here), np.where(same, there, middle)
        assert (winners(here) != winners(there)).mean() > 0.3
    return replace(trials, values=here), replace(trials, values=there)


@pytest.mark.parametrize("name", ["starter", pytest.param("bern", marks=pytest.mark.slow)])
def test_both_ways_choose_alike_at_near_ties(name, request):
    kb = starter() if name == "starter" else request.getfixturevalue(name)
    for trials in near_ties(random_trials(kb, np.random.default_rng(1), 500)):
        assert_alike(kb, trials)
