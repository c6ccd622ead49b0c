import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nicheload
from nicheload.pipeline.steps.assess import assess_step, assign_step
from nicheload.pipeline.study import Study, collected
from nicheload.report.examples import EXAMPLE
from tests.support import random_sites

SEEDS = st.integers(0, 10_000)


def mixed_sites(seed):
    """Profiles and single layers, repeats, gaps and bad cells."""
    random, sites = np.random.default_rng(seed), random_sites(24, seed)
    sites["profile_id"] = random.choice(["podzol", "fen", "luvisol", None, None], len(sites))
    sites = pd.concat([sites, sites.head(6)], ignore_index=True)
    sites = sites.mask(random.random(sites.shape) < 0.04)
    sites.loc[3, "ph"], sites.loc[8, "texture"] = 77, "Sx"
    return sites


@pytest.mark.slow
@given(SEEDS)
def test_row_order_changes_nothing(seed):
    sites = mixed_sites(seed)
    plain, shuffled = (
        nicheload.assess(s, EXAMPLE / "profiles.csv", all_terms=True)
        for s in (sites, sites.sample(frac=1, random_state=seed))
    )
    pd.testing.assert_frame_equal(plain, shuffled.sort_index(), check_exact=True)


@pytest.mark.slow
@pytest.mark.parametrize(("size", "threads"), [(1, 1), (7, 3)])
@pytest.mark.parametrize("seed", [0, 1])
def test_chunks_and_threads_change_nothing(seed, size, threads):
    study = Study(mixed_sites(seed), EXAMPLE / "profiles.csv", fill={"bc_dep_eq": 100})
    for step in (assess_step(study, all_terms=True), assign_step(study, 3)):
        pd.testing.assert_frame_equal(
            collected(study.run(step)), collected(study.run(step, size, threads)), check_exact=True
        )


def test_equal_sites_are_computed_once():
    study = Study(pd.concat([random_sites(5)] * 20).assign(site_id=range(100)))
    assert study.model.solve(next(study.chunks()), assess_step(study).task).evaluation.size == 5
