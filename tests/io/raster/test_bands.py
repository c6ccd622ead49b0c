"""Raster formats, the band that is picked, and its unit."""

import shutil

import numpy as np
import pandas as pd
import pytest
import rasterio
from scipy.io import netcdf_file

import nicheload
from nicheload.errors import NicheloadError, collected_warnings
from nicheload.io.geo.areas import cell_hectares, interpolated_hectares
from nicheload.io.raster.netcdf import date_of
from nicheload.pipeline.study import Study
from tests.support import BEECH, DATA

CASES = DATA / "cases"
SITES, UTM = CASES / "maps" / "sites.gpkg", "EPSG:25832"
ASCII = "ncols 2\nnrows 2\nxllcorner 500000\nyllcorner 5700000\ncellsize 100\nNODATA_value -1\n"


def sampled(file, header="n_dep_kg", sites=SITES, **options):
    with collected_warnings():
        return next(Study(sites, rasters={header: file}, **options).chunks()).frame.iloc[0, -1]


def tiff(path, *values, unit="", names=()):
    transform = rasterio.Affine(100, 0, 500_000, 0, -100, 5_700_200)
    with rasterio.open(path, "w", "GTiff", 2, 2, len(values), UTM, transform, "float32") as target:
        target.write(np.array([np.broadcast_to(value, (2, 2)) for value in values], "float32"))
        target.units, target.descriptions = [unit] * len(values), names or [""] * len(values)
    return path


def emep(path, days=(43646, 44012), names=("WDEP_OXN", "WDEP_RDN"), east=(8.1, 9.1, 10.1)):
    """The sites lie in the last row and the middle column. There, variable v has 1000 v + 100 t mg at step t."""
    with netcdf_file(path, "w") as file:
        axes = {"time": (days, "days since 1900-1-1 0:0:0"), "lat": ((49.5, 50.5, 51.5), "degrees_north")}
        for name, (values, unit) in (axes | {"lon": (east, "degrees_east")}).items():
            file.createDimension(name, len(values))
            axis = file.createVariable(name, "d", (name,))
            axis[:], axis.units = values, unit
        for v, name in enumerate(names, 1):
            variable = file.createVariable(name, "f", ("time", "lat", "lon"))
            variable[:], variable.units = 1, "mgN/m2"
            variable[:, 2, 1] = 1000 * v + 100 * np.arange(len(days))
    return path


@pytest.mark.parametrize("words", [["maps/ndep.tif", "--crs", UTM], ["maps/ndep.asc"], ["units/ndep_g.tif"]])
def test_each_case_gives_20_kg(cli, words):
    ran = cli("assess", SITES, "--raster", f"n_dep_kg={CASES / words[0]}", *words[1:], "-o", "-", expect=0)
    assert ran.table["n_dep_kg"].tolist() == [20]


def test_a_raster_without_crs_does_not_borrow_that_of_the_sites():
    with pytest.raises(NicheloadError, match=r"ndep\.tif: has no coordinate.*--crs"):
        sampled(CASES / "maps" / "ndep.tif")


def test_a_unit_is_converted_or_refused(tmp_path):
    grams = tiff(tmp_path / "g.tif", 2, unit="g N/m2/yr")
    assert sampled(grams, "n_dep [g/m2/a]") == 20
    with collected_warnings():
        assert next(Study(None, rasters={"n_dep_kg": grams}).chunks()).frame["n_dep_kg"].tolist() == [20] * 4
    with pytest.raises(NicheloadError, match="is in g N/m2/yr, but --raster says kg/ha/a"):
        sampled(grams, "n_dep [kg/ha/a]")
    for unit in ("mm", "bushels"):
        with pytest.raises(NicheloadError, match=unit):
            sampled(tiff(tmp_path / "odd.tif", 2, unit=unit))
    assert sampled(tmp_path / "odd.tif", "n_dep [g/m2/a]") == 20


def test_one_of_several_bands_is_picked(tmp_path):
    path = tiff(tmp_path / "a#1.tif", 10, 30, names=["open", "forest"])
    assert [sampled(f"{path}#{pick}") for pick in ("band=2", "1", "forest", "band=Open")] == [30, 10, 30, 10]
    for tail, words in {"": r"1 \(open\), 2 \(forest\).*#band=1", "#3": "no band '3'", "#time=1": "no time"}.items():
        with pytest.raises(NicheloadError, match=words):
            sampled(f"{path}{tail}")
    assert sampled(tiff(tmp_path / "b.tif", 10, 30, names=["s_dep_kg", "n_dep_kg"])) == 30


def test_netcdf_is_read_by_variable_and_time(cli, tmp_path):
    path = emep(tmp_path / "emep.nc")
    picks = {"WDEP_OXN,time=2019": 10, "variable=WDEP_RDN,time=2020-07": 21, "band=2,wdep_oxn": 11}
    assert {pick: sampled(f"{path}#{pick}") for pick in picks} == picks
    refusals = {
        "": "WDEP_OXN, WDEP_RDN; pick one",
        "#WDEP_OXN": "2019-07-02, 2020-07-02; pick one.*#WDEP_OXN,time=2019-07-02",
        "#WDEP_OXN,time=2021": "no time '2021'; choose from 2019-07-02, 2020-07-02",
        "#DDEP": "no variable 'DDEP'",
        "#WDEP_OXN,WDEP_RDN": "twice",
    }
    for tail, words in refusals.items():
        with pytest.raises(NicheloadError, match=words):
            sampled(f"{path}{tail}")
    cli("assess", SITES, "--raster", f"n_dep_kg={path}#WDEP_RDN,time=2020", "-o", tmp_path / "o.csv", expect=0)
    cli("rerun", tmp_path / "o.csv.run.json", expect=0)
    assert pd.read_csv(tmp_path / "o.rerun.csv")["n_dep_kg"].tolist() == [21]


def test_netcdf_grids_and_steps_of_other_kinds(tmp_path):
    west = emep(tmp_path / "west.nc", [44012], ["N"], east=(350.1, 351.1, 352.1))
    assert sampled(west, sites=pd.DataFrame({"x": [-9], "y": [51.5]}), crs="EPSG:4326") == 10
    with pytest.raises(NicheloadError, match="several time steps a year"):
        sampled(f"{emep(tmp_path / 'months.nc', [44012, 44043], ['N'])}#time=2020-07")
    (tmp_path / "cut.nc").write_bytes(west.read_bytes()[:-20])
    with pytest.raises(NicheloadError, match="shorter than its header"):
        sampled(tmp_path / "cut.nc")
    with pytest.raises(NicheloadError, match="not evenly spaced"):
        sampled(emep(tmp_path / "uneven.nc", [44012], ["N"], east=(1, 9, 10)))


@pytest.mark.parametrize(
    ("value", "unit", "calendar", "date"),
    [
        ("7300", "days since 2000-01-01", "noleap", "2020-01-01"),
        ("17067072", "hours since 1-1-1 00:00:0.0", "", "1948-01-01"),
        ("13.5", "months since 2019-12-01", "", "2021-01"),
        ("1e300", "days since 2000-01-01", "", None),
    ],
)
def test_dates(value, unit, calendar, date):
    assert date_of(value, unit, calendar) == date


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"{ASCII}1 2\nNA 4", "line 8: 'NA'"),
        (f"{ASCII}1 2 3\n4 5 6", "holds 6 cells"),
        (f"\ufeff{ASCII}1 2\n3 4", "byte-order mark"),
    ],
)
def test_a_faulty_ascii_grid_is_refused(tmp_path, text, words):
    (tmp_path / "a.asc").write_text(text, "utf-8")
    with pytest.raises(NicheloadError, match=words):
        sampled(tmp_path / "a.asc", crs=UTM)


def test_a_raster_cannot_point_at_another_file(tmp_path):
    pointer = (
        '<VRTDataset rasterXSize="2" rasterYSize="2"><VRTRasterBand dataType="Byte" band="1"><SimpleSource>'
        f"<SourceFilename>{tiff(tmp_path / 'other.tif', 20)}</SourceFilename>"
        "</SimpleSource></VRTRasterBand></VRTDataset>"
    )
    for name in ("v.tif", "v.asc", "v.nc", "other.tif.msk"):
        (tmp_path / name).write_text(pointer)
        with pytest.raises(NicheloadError, match=r"cannot be read as|is no TIFF"):
            sampled(tmp_path / name.removesuffix(".msk"))


def test_cells_in_degrees_add_up_to_the_earth():
    cells = cell_hectares(rasterio.Affine(1, 0, -180, 0, -1, 90), (0, 180), (0, 360), "EPSG:4326")
    assert cells.sum() == pytest.approx(51_006_562_172, 1e-4) and cells[0, 0] < cells[89, 0] / 100


def test_a_raster_of_results_is_summarised_as_its_table_is(cli, tmp_path):
    ph = tiff(tmp_path / "ph.tif", [[3.8, 5.5], [np.nan, 3.8]])
    fill = [f"--fill={name}={value}" for name, value in BEECH.items() if name not in ("ph", "site_id")]
    for name in ("o.tif", "o.csv"):
        cli("assess", f"--raster=ph={ph}", *fill, "-o", tmp_path / name, expect=0)
    found = cli("summarize", tmp_path / "o.tif", "-o", "-", expect=0).table
    assert found.loc[0, ["sites", "sites_without_result", "area_ha"]].tolist() == pytest.approx([3, 0, 3 / 0.9996**2])
    assessed_rows = pd.read_csv(tmp_path / "o.csv").dropna(subset="cl_nut_n_kg")
    pd.testing.assert_frame_equal(found, nicheload.summarize(assessed_rows), check_dtype=False)
    criteria = nicheload.summarize(tmp_path / "o.tif", by="acidity_criterion")["acidity_criterion"]
    assert set(criteria.dropna()) == set(pd.read_csv(tmp_path / "o.csv")["acidity_criterion"].dropna())


def test_a_shapefile_does_not_replace_the_prj_of_an_input(cli, tmp_path):
    for name in ("ndep.asc", "ndep.prj"):
        shutil.copy(CASES / "maps" / name, tmp_path)
    ran = cli("assess", SITES, "--raster", f"n_dep_kg={tmp_path / 'ndep.asc'}", "-o", tmp_path / "ndep.shp")
    ran.refused("would overwrite the input", "ndep.prj")


@pytest.mark.parametrize(
    ("crs", "cell", "west", "north"),
    [("EPSG:25832", 100, 280_000, 6_000_000), ("EPSG:3857", 5000, 0, 8e6), ("EPSG:4326", 0.3, 5, 89)],
)
def test_interpolated_areas_are_true_to_eight_digits(crs, cell, west, north):
    window = (rasterio.Affine(cell, 0, west, 0, -cell, north), (10, 211), (3, 20), crs)
    np.testing.assert_allclose(interpolated_hectares(*window), cell_hectares(*window), rtol=3e-8)
