"""The possibility without numba gives the kernels' bits."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from nicheload.niche.possibility.matcher import Matcher
from tests.benchmarks.inputs import niche_sites
from tests.niche.possibility.test_kernel import random_kb
from tests.support import both_ways


def assert_alike(work):
    for plain, compiled in zip(*both_ways(work), strict=True):
        np.testing.assert_array_equal(plain, compiled)


def ranks_and_fits(finder, sites, random):
    count = len(finder.niches.ids)
    allowed = random.random((3, count)) < [[0], [0.2], [1]]
    groups, positions = random.integers(-1, 3, len(sites)), random.integers(-1, count, len(sites))

    def work():
        ranked = finder.rank(sites, 3, allowed, groups, nearest=True)
        fits = [finder.fit(sites, own) for own in (positions, ranked[:, 0])]
        return [ranked, *(part for fit in fits for part in (fit.possibility, fit.species.codes, fit.factor.codes))]

    return work


@given(st.integers(0, 10_000), st.booleans(), st.sampled_from([0.2, 0.5, 1.0]))
def test_both_ways_rank_and_fit_alike(seed, ordered, gamma):
    random = np.random.default_rng(seed)
    sites = np.concatenate([random.uniform(-1, 11, (40, 3)), random.integers(0, 11, (40, 3))])
    sites[random.random(sites.shape) < 0.15] = np.nan
    assert_alike(ranks_and_fits(Matcher(random_kb(random, ordered), gamma), sites, random))


@settings(max_examples=3)
@given(st.integers(0, 10_000))
def test_both_ways_find_the_same_optima(seed):
    finder = Matcher(random_kb(np.random.default_rng(seed), True), 0.2)
    assert_alike(lambda: finder.optima(range(8)))


def test_both_ways_agree_on_bern(bern):
    random, finder = np.random.default_rng(0), Matcher(bern, 0.2)
    assert_alike(ranks_and_fits(finder, niche_sites(bern, 200, random)[0], random))
    assert_alike(lambda: finder.optima(range(0, 1483, 200)))
