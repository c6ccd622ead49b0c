import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nicheload.io.decision_tables import table
from nicheload.rules.weathering.element_contents import ROWS
from nicheload.soil.norms import Mixtures, mixtures

NAMES = table("mineral_composition")["mineral"]
WITH_CARBON = np.array([table("mineral_composition")[name] for name in ROWS]) / 100
SILICATES = WITH_CARBON[:-1, WITH_CARBON[-1] == 0]


def test_the_regular_choices_of_minerals():
    assert len(mixtures(SILICATES).choices) == 3229


@pytest.mark.slow
@given(st.integers(0, 10_000), st.booleans())
def test_every_corner_gives_back_its_elements(seed, limy):
    random, contents = np.random.default_rng(seed), WITH_CARBON if limy else SILICATES
    # Many minerals are absent, so that several choices meet in one corner.
    made_up = random.dirichlet(np.ones(contents.shape[1]), 3) * 100 * (random.random((3, contents.shape[1])) < 0.6)
    samples, solver = made_up @ contents.T, mixtures(contents)
    ((owners, corners),) = solver.corners(samples)
    assert set(owners) == {0, 1, 2} and (corners >= 0).all()
    assert corners @ contents.T == pytest.approx(samples[owners], abs=1e-7)
    assert len(np.unique(np.column_stack([owners, corners.round(6)]), axis=0)) == len(corners)
    norm = solver.norm(samples)
    assert (norm.low <= made_up + 1e-6).all() and (made_up <= norm.high + 1e-6).all()
    assert norm.mean[1] == pytest.approx(corners[owners == 1].mean(axis=0))


@given(st.integers(0, 10_000))
def test_with_as_many_minerals_as_elements_a_mixture_comes_back(seed):
    random = np.random.default_rng(seed)
    contents = SILICATES[:, random.choice(mixtures(SILICATES).choices)]
    made_up = random.dirichlet(np.ones(8), 20) * 100
    norm = Mixtures(contents).norm(made_up @ contents.T)
    assert norm.mean == pytest.approx(made_up, abs=1e-6) and (norm.corners == 1).all()


def test_without_a_corner_the_errors_are_weighed_by_the_contents():
    # One mineral with equal parts of two elements, for 10 and 1 %: ((x - 10) / 10)² + (x - 1)² is least at 1.1 / 1.01.
    norm = Mixtures(np.array([[1.0, 0], [1, 1]])).norm(np.array([[10.0, 1]]))
    assert norm.mean[0] == pytest.approx([1.1 / 1.01, 0]) and norm.corners[0] == 0 and np.isnan(norm.low).all()
