import numpy as np
import pandas as pd
import pytest

import nicheload
from nicheload.errors import NicheloadError, collected_warnings
from nicheload.pipeline.inputs.weather import makkink_mm
from tests.support import DATA, site


def year_of_weather():
    days = pd.date_range("2001-01-01", "2001-12-31")
    warm = (days.month >= 5) & (days.month <= 9)
    return pd.DataFrame({"date": days, "tmean": np.where(warm, 15.0, 2.0), "prec": 2.0, "pet_mm": 3.0})


@pytest.mark.parametrize("style", ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%Y", "%Y%m%d"])
def test_climate_factors_by_hand(style):
    weather = year_of_weather()
    row = nicheload.climate(weather.assign(date=weather["date"].dt.strftime(style))).iloc[0]
    assert row[["vegetation_period_d", "precipitation_mm"]].tolist() == [153, 730]
    assert row[["continentality", "water_balance_mm"]].tolist() == pytest.approx([306 / 25, -30.4375])


def test_gaps_in_weather_are_not_dry_days():
    weather = year_of_weather()
    weather.loc[:4, "prec"] = np.nan
    assert nicheload.climate(weather)["precipitation_mm"][0] == pytest.approx(730)
    assert pd.isna(nicheload.climate(weather.drop(columns="pet_mm"))["water_balance_mm"][0])
    with pytest.raises(NicheloadError, match="whole calendar year"):
        nicheload.climate(weather[:200])


def test_solling_from_daily_and_from_monthly_weather(shared):
    daily = nicheload.climate(shared / "field/solling-climate.csv").iloc[0]
    raw = pd.read_csv(shared / "field/solling-climate.csv", parse_dates=["dates"])
    assert daily["vegetation_period_d"] == pytest.approx((raw["tmean"] >= 10).sum() / 54)
    months = raw.resample("MS", on="dates").agg({"tmean": "mean", "prec": "sum"}).reset_index()
    monthly = nicheload.climate(months, latitude=51.8).iloc[0]
    same = ["temperature_c", "precipitation_mm"]
    assert monthly[same].tolist() == pytest.approx(daily[same].tolist())
    assert monthly["vegetation_period_d"] == pytest.approx(daily["vegetation_period_d"], rel=0.1)


def test_solling_from_its_raw_files_to_loads(shared):
    plot = pd.DataFrame([{"site_id": "solling", "land_use": 311, "ph": 3.8, "seepage_mm": 550, "bc_dep_eq": 200}])
    row = nicheload.assess(
        plot, shared / "field/solling-soil.csv", weather=shared / "field/solling-climate.csv", all_terms=True
    ).iloc[0]
    assert row["vegetation_type"] == "beech" and row["root_depth_m"] == 0.8 and row["genesis"] == "V"
    assert row["problems"] == "" and "from the weather in solling-climate.csv" in row["assumptions"]


CASES = DATA / "cases" / "weather"
FACTORS = ["temperature_c", "precipitation_mm", "vegetation_period_d", "continentality", "water_balance_mm"]


def factors(weather):
    return nicheload.climate(weather).loc[0, FACTORS].tolist()


def months(**columns):
    """The control's months, with radiation under another header."""
    return pd.read_csv(CASES / "right.csv").drop(columns="radiation_mj").assign(**columns)


MJ = pd.read_csv(CASES / "right.csv")["radiation_mj"].to_numpy()
DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


@pytest.mark.parametrize("name", ["mmd.csv", "kwh.csv"])
def test_months_in_daily_rates_and_in_kilowatt_hours(name):
    assert factors(CASES / name) == pytest.approx(factors(CASES / "right.csv"), abs=0.02)
    assert factors(CASES / name)[1] == pytest.approx(803)


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("radiation_mj", MJ * DAYS), ("radiation (MJ/m²)", MJ * DAYS), ("radiation (MJ/m²/month)", MJ * DAYS),
        ("radiation (J/cm²)", MJ * DAYS * 100), ("radiation (J/cm²)", MJ * 100), ("radiation", MJ * 100),
        ("radiation (W/m²)", MJ / 0.0864), ("radiation", MJ / 0.0864), ("radiation (kWh/m²/d)", MJ / 3.6),
    ],
)  # fmt: skip
def test_monthly_radiation_as_sums_and_as_daily_means(header, values):
    assert factors(months(**{header: values})) == pytest.approx(factors(CASES / "right.csv"))


@pytest.mark.parametrize("header", ["Globalstrahlung", "Globalstrahlung (J/cm²)", "radiation [J cm-2 d-1]"])
def test_daily_radiation_in_joules(header):
    weather = year_of_weather().drop(columns="pet_mm")
    right = 2 - makkink_mm(15, 18)
    assert factors(weather.assign(**{header: 1800}))[-1] == pytest.approx(right * 365.25 / 12)


@pytest.mark.parametrize(
    ("weather", "reason"),
    [
        (months(precipitation_mm=2.2), r"impossible climate \(precipitation_mm: 26.4 is outside"),
        (year_of_weather().assign(pet_mm=90), "water_balance_mm: -2678.5 is outside"),
        (year_of_weather().rename(columns={"prec": "prec (mm/month)"}), "the rows are days"),
        (year_of_weather().rename(columns={"prec": "prec (mm/a)"}), "is in mm/a"),
        (year_of_weather().drop(columns="pet_mm").assign(**{"radiation (MJ/m²)": 200}), "more than a day can have"),
        (months(precipitation_mm="2 mm/d"), "the unit of '2 mm/d' does not fit"),
    ],
)
def test_weather_that_cannot_be_right_is_refused(weather, reason):
    with pytest.raises(NicheloadError, match=reason):
        nicheload.assess(site(), weather=weather)


def test_a_gap_of_the_german_weather_service(tmp_path):
    days = pd.date_range("2021-01-01", "2021-12-31")
    lines = [f"1;{day:%Y%m%d};{'-999' if day.day_of_year == 61 else '   2.0'};  9.0;eor" for day in days]
    (tmp_path / "dwd.txt").write_text("\n".join(["STATIONS_ID;MESS_DATUM; RSK; TMK;eor", *lines]))
    assert factors(tmp_path / "dwd.txt")[1] == pytest.approx(730)


def test_a_needless_column_is_named_and_its_bad_cells_block_nothing():
    with collected_warnings() as said:
        assert factors(year_of_weather().assign(wind=3, radiation="broken")) == factors(year_of_weather())
    assert "the weather: columns not used: 'wind', 'radiation_mj'" in said
    assert any("'broken' is not a number; no result needs it" in text for text in said)
    weather = year_of_weather().astype({"pet_mm": object}).assign(latitude=50)
    weather.loc[150, "pet_mm"] = "broken"
    with pytest.raises(NicheloadError, match="row 151: pet_mm"):
        nicheload.climate(weather)


def test_months_may_be_named():
    table = pd.DataFrame({"month": range(1, 13), "temperature_c": range(3, 15), "precipitation_mm": range(50, 62)})
    named = table.assign(month=["Jan", "Feb", "Mrz", "Apr", "Mai", "Jun", "Jul", "Aug", "Sept.", "Okt", "Nov", "Dez"])
    assert nicheload.climate(named).equals(nicheload.climate(table))
