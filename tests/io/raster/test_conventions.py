"""Time, missing values, packing and axes by the CF conventions; words in ASCII grids; sums and parts of deposition."""

import gzip
import json
import shutil

import netCDF4
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio.shutil
import shapely

import nicheload
from nicheload.engine.variables import VARIABLES
from nicheload.errors import NicheloadError, collected_warnings
from nicheload.io.raster.bands import Band, files_of
from nicheload.io.raster.deposition_parts import lacks_parts, share_of
from nicheload.io.raster.netcdf import date_of
from nicheload.io.raster.overlay import Overlay
from nicheload.pipeline.inputs.sites import site_vocabulary
from nicheload.pipeline.study import Study
from tests.raster_support import cells, raster, written
from tests.support import DATA

CASES, DEGREES = DATA / "cases" / "rasters", "EPSG:4326"
WORDS = site_vocabulary([])
EMEP = "DDEP_OXN_m2Grid+WDEP_OXN+DDEP_RDN_m2Grid+WDEP_RDN"
HEATH = pd.DataFrame({"x": [9.05], "y": [51.45], "natura2000": ["4030"], "project_n_kg": [0.5]})


def screened(file, column="n_dep_kg", sites=None):
    if sites is None:
        sites = CASES / ("needs-background.csv" if column == "n_dep_kg" else "needs-project.csv")
    with collected_warnings():
        return nicheload.screen(sites, crs=DEGREES, raster={column: f"{CASES}/{file}"}).iloc[0]


def band(file, header="n_dep_kg"):
    with collected_warnings():
        return Band.of(header, file, WORDS, DEGREES)


def values(file, header="n_dep_kg"):
    found = band(file, header)
    with found.open() as dataset:
        return found.read(dataset, (0, dataset.height), (0, dataset.width)).ravel()


def grid(path, stored=(1, 2, 3, 4), dtype="f4", time=None, bounds=None, axis=(), form="NETCDF4", **attributes):
    """Two by two cells, with the same numbers at each time. A `time` that is one number is a scalar coordinate."""
    with netCDF4.Dataset(path, "w", format=form) as file:
        for name, places, unit in (("lat", (52.5, 51.5), "degrees_north"), ("lon", (9.5, 10.5), "degrees_east")):
            file.createDimension(name, 2)
            file.createVariable(name, "f8", name).units = unit
            file[name][:] = places
        steps = ("time",) if np.ndim(time) else ()
        if steps:
            file.createDimension("time", len(time))
        if time is not None:
            file.createVariable("time", "f8", steps)[...] = time
            edges = {} if bounds is None else {"bounds": "edges"}
            file["time"].setncatts({"units": "days since 2020-01-01"} | edges | dict(axis))
            attributes["coordinates"] = "time"
        if bounds is not None:
            file.createDimension("nv", 2)
            file.createVariable("edges", "f8", (*steps, "nv"))[:] = bounds
        variable = file.createVariable("dep", dtype, (*steps, "lat", "lon"), fill_value=attributes.pop("fill", None))
        variable[:] = np.broadcast_to(np.reshape(stored, (2, 2)), variable.shape)
        variable.setncatts(attributes)
    return path


@pytest.mark.parametrize(
    ("file", "column", "value", "verdict"),
    [
        ("end-stamped.nc#time=2020", "n_dep_kg", 20, "needs_assessment"),
        ("rotated-pole.nc", "n_dep_kg", 60, "needs_assessment"),
        ("km-axes.nc", "n_dep_kg", 60, "needs_assessment"),
        ("packed.tif", "project_n_kg", 0.3, "not_significant"),
    ],
)
def test_cases_with_a_value(file, column, value, verdict):
    row = screened(file, column)
    assert (row[column], row["screening"]) == (pytest.approx(value, abs=1e-12), verdict)


@pytest.mark.parametrize(
    ("file", "column"),
    [("minus-nan.asc", "project_n_kg"), ("missing-value.nc", "n_dep_kg"), ("valid-min.nc", "n_dep_kg")],
)
def test_cases_without_a_value(file, column):
    row = screened(file, column, pd.read_csv(CASES / "needs-project.csv") if file.endswith("asc") else None)
    assert pd.isna(row[column]) and pd.isna(row["screening"])


@pytest.mark.parametrize(
    ("file", "words"),
    [("one-month.nc", r"part of the year \(2020-01-01 to 2020-02-01"), ("months-in-d.nc#band=1", "several time steps")],
)
def test_cases_of_months(file, words):
    with pytest.raises(NicheloadError, match=words):
        band(CASES / file)


def test_corine_level_two_is_read():
    with collected_warnings():
        land_use = {"land_use": CASES / "corine-level2.asc"}
        row = nicheload.assess(CASES / "point.csv", crs="EPSG:25832", raster=land_use, estimate=True).iloc[0]
    assert "Fagetum" in row["community"] and row["cl_nut_n_kg"] > 0


@pytest.mark.parametrize("file", ["rotated-pole.nc", "km-axes.nc"])
def test_other_axes_serve_polygons_and_stacks(tmp_path, file):
    overlay = Overlay(band(CASES / file), [shapely.Point(10.5, 52.5).buffer(0.001)], DEGREES)
    assert overlay.summary(overlay.cells()).high == [60]
    first = raster(tmp_path / "ph.tif", [[4]], 0.001, 10.4995, 52.5005, crs=DEGREES)
    assert cells({"ph": first, "project_n_kg": CASES / file})["project_n_kg"].tolist() == [60]


@pytest.mark.parametrize(
    ("value", "unit", "calendar", "date"),
    [
        ("36", "HRS since 2020-1-1T12:00:00Z", "Gregorian", "2020-01-03"),
        ("86400", "s since 20200101", "", "2020-01-02"),
        ("2", "weeks after 2020", "", "2020-01-15"),
        ("1", "yr since 2019-07", "", "2020-07"),
        ("59", "d since 1900-01-01 00:00 +01:00", "julian", "1900-02-29"),
        ("0", "days since 0000-01-01", "360_day", "0000-01-01"),
        ("20200702.5", "day as %Y%m%d.%f", "proleptic_gregorian", "2020-07-02"),
        ("1", "days since 2020-01-01", "lunar", None),
        ("nan", "days since 2020-01-01", "", None),
    ],
)
def test_spellings_of_time(value, unit, calendar, date):
    assert date_of(value, unit, calendar) == date


CLIMATOLOGY = {"axis": {"climatology": "edges"}, "cell_methods": "time: sum within years time: mean over years"}


@pytest.mark.parametrize(
    ("about", "words"),
    [
        ({"time": 15, "bounds": (0, 31)}, "part of the year"),
        ({"time": [15], "bounds": (0, 3684), **CLIMATOLOGY}, "part of the year"),
        ({"time": [350, 381]}, "several time steps"),
        ({"time": [500], "bounds": (0, 1096), "cell_methods": "area: time: sum", "units": "mg/m2"}, "holds the sum"),
    ],
)
def test_what_is_not_one_year_is_refused(tmp_path, about, words):
    with pytest.raises(NicheloadError, match=words):
        band(f"{grid(tmp_path / 'a.nc', **about)}#dep,band=1")


@pytest.mark.parametrize(
    ("about", "doubt"),
    [
        ({"time": [180], "bounds": (0, 365)}, None),
        ({"time": [180], "bounds": (0, 360), "axis": {"calendar": "360_day"}}, None),
        ({"time": [180], "bounds": (0, 3653), "units": "mg/m2", **CLIMATOLOGY}, None),
        ({"time": [2019, 2020], "axis": {"units": "year"}}, None),
        ({"time": [180], "bounds": (0, 335)}, "shorter than a year"),
        ({"time": [180], "bounds": (0, 366), "cell_methods": "time: mean", "units": "mg/m2"}, "per which time"),
        ({"time": [180], "bounds": (0, 1096), "units": "mg/m2"}, "the sum or the mean"),
        ({"time": [180], "axis": {"bounds": "lost"}}, "bounds of its time step"),
        ({"time": [1, 2], "axis": {"units": "moons since 2020-01-01"}}, "cannot be read as dates"),
        ({"cell_methods": "time: minimum (interval: 1 day)"}, "minimum"),
        ({"frequency": "mon"}, "less than a year"),
    ],
)
def test_a_period_that_is_left_open_is_doubted(tmp_path, about, doubt):
    doubts = band(f"{grid(tmp_path / 'a.nc', **about)}#band=1").doubts
    assert [doubt in text for text in doubts] == ([True] if doubt else [])


NAN = np.nan


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize(
    ("stored", "dtype", "about", "expected"),
    [
        ((0, 0.1, 3, -1), "f4", {"fill": -1, "missing_value": [0, 0.1]}, (NAN, NAN, 3, NAN)),
        ((0, 2, 3, 9.969209968386869e36), "f4", {"missing_value": "0.f"}, (NAN, 2, 3, NAN)),
        ((0, 0.1, 0.3, 4), "f4", {"valid_range": [0.1, 0.3]}, (NAN, 0.1, 0.3, NAN)),
        ((1, 3, 50, 51), "i2", {"scale_factor": np.float32(0.1), "valid_max": np.int16(50)}, (0.1, 0.3, 5, NAN)),
        ((1, 3, 50, 51), "i2", {"scale_factor": 0.1, "add_offset": 1.0, "valid_range": [0.0, 6]}, (1.1, 1.3, 6, NAN)),
        ((1, -2, -1, 3), "i2", {"_Unsigned": "true", "valid_range": np.int16([2, -2])}, (NAN, 65534, NAN, 3)),
        ((1, -2, -1, 3), "i4", {"_Unsigned": "true", "fill": -1}, (1, 2**32 - 2, NAN, 3)),
    ],
)
def test_marks_and_packing(tmp_path, form, stored, dtype, about, expected):
    found = values(grid(tmp_path / "a.nc", stored, dtype, form=form, **about))
    np.testing.assert_allclose(found, expected, rtol=1e-14)


def test_unsigned_bytes_of_a_classic_file(tmp_path):
    path = grid(tmp_path / "a.nc", (1, -56, -1, -127), "i1", form="NETCDF3_CLASSIC", _Unsigned="true", fill=-1)
    np.testing.assert_array_equal(values(path), (1, 200, NAN, 129))


def test_a_geotiff_from_netcdf_keeps_its_marks_and_steps(tmp_path):
    for name in ("missing-value", "months-in-d"):
        rasterio.shutil.copy(CASES / f"{name}.nc", tmp_path / f"{name}.tif", driver="GTiff")
    assert np.isnan(values(tmp_path / "missing-value.tif")).all()
    with pytest.raises(NicheloadError, match="several time steps"):
        band(f"{tmp_path / 'months-in-d.tif'}#band=1")


@pytest.mark.parametrize(
    ("unit", "mapping"),
    [("kilometre", {}), ("km", {"false_easting": 500_000}), ("km", {"crs_wkt": pyproj.CRS(25832).to_wkt()})],
)
def test_axes_in_km_however_they_are_stated(tmp_path, unit, mapping):
    with netCDF4.Dataset(shutil.copy(CASES / "km-axes.nc", tmp_path / "a.nc"), "a") as file:
        file["x"].units = file["y"].units = unit
        file["crs"].setncatts(mapping)
    assert band(tmp_path / "a.nc").sample(np.array([10.5]), np.array([52.5]), DEGREES) == [60]


def test_axes_in_the_wrong_order_are_refused(tmp_path):
    with netCDF4.Dataset(grid(tmp_path / "a.nc"), "a") as file:
        file.createVariable("turned", "f4", ("lon", "lat"))[:] = 1
    with pytest.raises(NicheloadError, match="in the order lon, lat"):
        band(f"{tmp_path / 'a.nc'}#turned")


def ascii_grid(no_data, first, size="1"):
    return f"ncols 2\nnrows 2\nxllcorner 10\nyllcorner 51\ncellsize {size}\nNODATA_value {no_data}\n{first} 0\n3 4\n"


@pytest.mark.parametrize(
    ("no_data", "word"),
    [("-1", word) for word in ("nan", "-nan", "NAN", "+NaN", "-nan(ind)", "1.#QNAN", "-1.#IND00", "NaNQ")]
    + [(word, word) for word in ("-nan", "NA", "*", "-inf")],
)
def test_each_word_for_no_value_is_missing_and_zero_is_not(tmp_path, no_data, word):
    path = tmp_path / "a.asc.gz"
    path.write_bytes(gzip.compress(ascii_grid(no_data, word).encode()))
    np.testing.assert_array_equal(values(path), [NAN, 0, 3, 4])


@pytest.mark.parametrize("word", ["inf", "-Infinity", "1.#INF", "****", "1.2.3", "1D2", "nano"])
def test_other_words_are_refused(tmp_path, word):
    with pytest.raises(NicheloadError, match=r"line 7: .* is not a number"):
        band(written(tmp_path / "a.asc", ascii_grid(-1, word)))
    with pytest.raises(NicheloadError, match=r"line 5: .* is not a number"):
        band(written(tmp_path / "a.asc", ascii_grid(-1, 1, word)))


def test_the_parts_of_emep_are_offered_as_a_sum():
    with pytest.raises(NicheloadError, match="add them up") as refusal:
        band(CASES / "components.nc")
    assert str(refusal.value).endswith(f"#{EMEP}")
    row = screened(f"components.nc#{EMEP},time=2020", sites=HEATH)
    assert (row["n_dep_kg"], row["screening"]) == (17, "needs_assessment") and "whole" not in row["flags"]


@pytest.mark.parametrize(
    ("sites", "pick", "count"),
    [
        (HEATH, "DDEP_OXN_m2Grid", 1),
        (None, "WDEP_OXN+WDEP_RDN", 1),
        (HEATH, "WDEP_OXN,complete=yes", 0),
        (HEATH.assign(n_dep_kg=17), "WDEP_OXN", 0),
    ],
)
def test_a_part_flags_the_rows_that_take_it(sites, pick, count):
    with collected_warnings():
        study = Study(sites, rasters={"n_dep_kg": f"{CASES / 'components.nc'}#{pick}"}, crs=DEGREES)
        notes = [note for note in next(study.chunks()).notes if note.topic == "partial_input"]
    assert [(note.cells, note.rows.all()) for note in notes] == [(("n_dep_kg",), True)] * count


@pytest.mark.parametrize(
    ("names", "column", "lacks"),
    [
        ("drynhx wetnhx drynoy wetnoy", "n_dep_kg", False),
        ("drynhx wetnhx drynoy", "n_dep_kg", True),
        ("nh4dep2020.tif NO3.asc", "n_dep_kg", False),
        ("nh4dep2020.tif", "n_dep_kg", True),
        ("DDEP_NH3 DDEP_NO2 WDEP_N", "n_dep_kg", True),
        ("N_trocken.asc", "n_dep_kg", True),
        ("Nassdeposition.tif", "n_dep_kg", True),
        ("NdepWet.tif", "n_dep_kg", True),
        ("ammonium_dry_aerosol_particles_due_to_wet_deposition DDEP_RDN NOy", "n_dep_kg", False),
        ("total_dry_and_wet wetland.tif Wetterau.tif ndep_november.tif", "n_dep_kg", False),
        ("DDEP_SOX WDEP_SOX", "s_dep_kg", False),
        ("WDEP_SOX", "s_dep_kg", True),
    ],
)
def test_parts_are_known_by_their_names(names, column, lacks):
    assert lacks_parts(share_of([name], VARIABLES[column]) for name in names.split()) == lacks


def test_a_long_name_tells_a_part(tmp_path):
    (doubt,) = band(grid(tmp_path / "a.nc", long_name="Wet deposition of N")).doubts
    assert "(Wet deposition of N)" in doubt


def test_files_are_added_in_their_own_units(cli, tmp_path):
    dry = grid(tmp_path / "dry+2020.nc", (100, 200, -1, 400), fill=-1, units="mg N/m2")
    wet = raster(tmp_path / "wet.tif", [[1, -0.5], [1, 1]], 1, 9, 53, crs=DEGREES)
    both = f"{dry}#dep + {wet}#unit=g/m2/a"
    np.testing.assert_array_equal(values(both), [11, -5, NAN, 14])
    assert files_of(both) == [dry, wet] and files_of(dry) == [dry] and not band(both).doubts
    overlay = Overlay(band(both), [shapely.box(9, 51, 11, 52)], DEGREES)
    summary = overlay.summary(overlay.cells())
    assert (summary.mean[0], summary.cover[0]) == pytest.approx((14, 0.5))
    out = tmp_path / "o.csv"
    cli("screen", CASES / "needs-background.csv", "--crs", DEGREES, f"--raster=n_dep_kg={both}", "-o", out)
    assert len(json.loads(out.with_name("o.csv.run.json").read_text())["inputs"]) == 3
    shifted = raster(tmp_path / "shifted.tif", [[1, 1], [1, 1]], 1, 10, 53, crs=DEGREES)
    refusals = {
        f"{dry}+{wet}": "wet.tif: states no unit",
        f"{dry}#dep+dep": "added twice",
        f"{wet}+{shifted}": "another grid",
        f"{dry}#dep+{tmp_path}/lost.tif": "lost.tif: no such file",
    }
    for text, words in refusals.items():
        with pytest.raises(NicheloadError, match=words):
            band(text)
    with pytest.raises(NicheloadError, match="only amounts per year"):
        band(f"{wet}+{shifted}", "ph")


def test_cells_weigh_by_their_own_latitude(tmp_path):
    """The polygon lies far below the raster's first row."""
    path = raster(tmp_path / "n.tif", [[0], [0], [0], [10], [20]], 10, 0, 80, crs=DEGREES)
    overlay = Overlay(band(path), [shapely.box(0, 30, 10, 50)], DEGREES)
    areas = -np.diff(np.sin(np.radians([50, 40, 30])))
    assert overlay.summary(overlay.cells()).mean[0] == pytest.approx(np.average([10, 20], weights=areas), abs=0.01)
