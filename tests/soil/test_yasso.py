import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nicheload
from nicheload.io.decision_tables import table
from nicheload.soil import yasso

LITTER = [1.17, 0.27, 0.15, 1.41, 0]


def pools(rows, prefix):
    return rows[[f"{prefix}_{pool}" for pool in "AWENH"]].to_numpy(float)


def run(rows, **more):
    return nicheload.yasso15(
        pools(rows, "input"), rows["temperature_c"], rows["precipitation_mm"], amplitude_c=rows["amplitude_c"],
        diameter_cm=rows["diameter_cm"], **more,
    )  # fmt: skip


def test_the_cases_of_the_authors_own_tests(shared):
    cases = pd.read_csv(shared / "carbon/data/yasso15-authors-cases.csv")
    assert len(cases) == 8
    for at, case in cases.iterrows():
        row, months = cases.loc[[at]], np.array(case["monthly_temperatures_c"].split(), float)
        step = {"start": pools(row, "start"), "years": case["years"]} if case["mode"] == "step" else {}
        found = nicheload.yasso15(
            pools(row, "input"), months, case["precipitation_mm"], monthly=True, diameter_cm=case["diameter_cm"], **step
        )
        assert found == pytest.approx(pools(row, "end"), rel=1e-8, abs=0)


def test_steady_states_and_steps_of_the_fortran_code(shared):
    cases = pd.read_csv(shared / "carbon/data/yasso15-cases.csv")
    steady, steps = cases[cases["mode"] == "steady"], cases[cases["mode"] == "step"]
    assert len(steady) == len(steps) == 15
    assert run(steady) == pytest.approx(pools(steady, "end"), rel=1e-8, abs=0)
    assert run(steps, start=pools(steps, "start"), years=steps["years"]) == pytest.approx(
        pools(steps, "end"), rel=1e-8, abs=0
    )


def test_series_of_years_carry_no_error_forward(shared):
    table = pd.read_csv(shared / "carbon/data/yasso15-series.csv")
    assert len(table) == 62
    for _, series in table.groupby("series"):
        state = None
        for at in series.index:
            state = run(series.loc[[at]], start=state, years=None if state is None else 1)
            assert state == pytest.approx(pools(series.loc[[at]], "end"), rel=1e-8, abs=0)


@pytest.mark.slow
@given(st.integers(0, 10_000))
def test_the_carbon_budget_closes(seed):
    random = np.random.default_rng(seed)
    litter, start, years = random.uniform(0, 2, 5), random.uniform(0, 30, 5), random.uniform(1, 30)
    climate = yasso.seasons(random.uniform(-2, 14), random.uniform(3, 14)), random.uniform(200, 2000)
    matrix = yasso.flows(*climate, random.uniform(0, 30), table("yasso15").constants())
    times, weights = np.polynomial.legendre.leggauss(150)
    states = yasso.after((times + 1) * years / 2, matrix, litter, start)
    respired = -(states @ matrix.T).sum(axis=1) @ weights * years / 2
    end = yasso.after(years, matrix, litter, start)
    assert respired > 0 and (end >= 0).all()
    assert end.sum() == pytest.approx(start.sum() + years * litter.sum() - respired, rel=1e-7)
    steady = yasso.steady_state(matrix, litter)
    assert yasso.after(years, matrix, litter, steady) == pytest.approx(steady, rel=1e-9)


def test_the_amplitude_matters_little_and_without_rain_litter_piles_up():
    stocks = nicheload.yasso15(LITTER, 8.8, 750, amplitude_c=[7, 9, 11]).sum(axis=1)
    assert stocks[1] == pytest.approx(73.387, abs=5e-4) and 0 < np.abs(stocks / stocks[1] - 1).max() < 0.02
    assert nicheload.yasso15(LITTER, 8.8, 0, start=np.ones(5), years=2) == pytest.approx(1 + 2 * np.array(LITTER))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"precipitation_mm": 0}, "no steady state"),
        ({"litter": [1, 2]}, "litter: needs 5 values"),
        ({"litter": [1, np.nan, 0, 0, 0]}, "litter: nan is outside"),
        ({"years": 3}, "both start and years"),
        ({"monthly": True}, "needs 12 values"),
        ({"temperature_c": 281}, "281 is outside"),
        ({"precipitation_mm": "wet"}, "must be numbers"),
        ({"temperature_c": [8, 9], "precipitation_mm": [1, 2, 3]}, "cases"),
    ],
)
def test_bad_arguments_are_refused(changes, words):
    with pytest.raises(nicheload.NicheloadError, match=words):
        nicheload.yasso15(**{"litter": LITTER, "temperature_c": 8, "precipitation_mm": 700} | changes)
