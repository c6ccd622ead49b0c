import numpy as np
import pandas as pd
import pytest

import nicheload
from nicheload.pipeline.inputs.weather import oudin_mm


@pytest.mark.parametrize(
    ("latitude", "day", "radiation_mj"),
    [(-20, 246, 32.2), (50.8, 187, 41.09)],
    ids=["FAO 56, example 8", "FAO 56, example 18"],
)
def test_oudin_on_published_extraterrestrial_radiation(latitude, day, radiation_mj):
    assert oudin_mm(20, latitude, day) == pytest.approx(radiation_mj / 2.45 * (20 + 5) / 100, rel=0.002)


def test_nothing_evaporates_below_minus_five_degrees():
    assert oudin_mm(-12, 50.8, 187) == 0


def test_the_water_balance_from_latitude_alone():
    # The only warm day is that of FAO 56's example 8, and a month has 30.44 days.
    days = pd.date_range("2001-01-01", "2001-12-31")
    weather = pd.DataFrame({"date": days, "tmean": np.where(days == "2001-09-03", 20.0, 5.0), "prec": 1.0})
    row = nicheload.climate(weather, latitude=-20).iloc[0]
    assert row["water_balance_mm"] == pytest.approx((1 - 32.2 / 2.45 * 0.25) * 30.44, abs=0.1)
