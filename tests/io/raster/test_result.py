from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import rasterio
import rasterio.shutil

import nicheload
from nicheload.errors import NicheloadError
from nicheload.io.columns.table import Source
from nicheload.io.parse import widened
from nicheload.io.raster.results.assessed import ResultRaster
from nicheload.io.raster.results.writer import write_raster
from tests.io.test_maps import raster
from tests.support import BEECH

WIDTH, HEIGHT = 7, 300
GRID = {"width": WIDTH, "height": HEIGHT, "transform": rasterio.Affine(100, 0, 500_000, 0, -100, 5_700_000)}
SOURCE = Source("the rasters", [], iter, crs="EPSG:25832", grid=GRID)
FILL = {name: value for name, value in BEECH.items() if name not in ("ph", "land_use", "site_id")}
# As release 0.2.0 wrote them for these inputs.
BANDS_OF_0_2_0 = """cl_nut_n_kg cl_max_s_eq ex_nut_n_kg ex_n_eq ex_s_eq ex_acid_eq ex_region cn_ratio texture
soil_depth_m genesis parent_class temperature_c precipitation_mm seepage_mm vegetation_period_d bc_dep_eq n_dep_kg
s_dep_kg community_id evidence possibility vegetation_type n_crit_mg_l n_crit_manual_mg_l ph_crit bs_crit cn_crit
bc_al_crit bc_h_crit cl_min_n_eq cl_max_n_eq acidity_criterion cl_emp_min_kg cl_emp_max_kg empirical_basis"""


def chunk(cells, **more):
    cells = np.array(cells, np.int64)
    return pd.DataFrame({"cl_nut_n_kg": cells / 2, "problems": "", **more}, index=cells + 1)


@pytest.mark.parametrize("size", [1, 4, 100])
def test_sparse_chunks_land_in_their_cells(tmp_path, size):
    # They begin in mid-row, touch both sides of a strip's edge, skip a whole strip, and end before the last one.
    cells = [3, 4, 12, 64 * WIDTH - 1, 64 * WIDTH, 64 * WIDTH + 5, 200 * WIDTH + 2]
    chunks = [chunk([]), *(chunk(cells[start : start + size]) for start in range(0, len(cells), size)), chunk([])]
    write_raster(chunks, tmp_path / "o.tif", SOURCE)
    with rasterio.open(tmp_path / "o.tif") as result:
        band = result.read(1, masked=True).ravel()
    assert np.flatnonzero(~band.mask).tolist() == cells and (band.compressed() * 2).tolist() == cells


def test_cells_that_come_twice_or_not_at_all_are_refused(tmp_path):
    with pytest.raises(NicheloadError, match="one result per cell"):
        write_raster([chunk([1, 2]), chunk([2, 3])], tmp_path / "o.tif", SOURCE)
    with pytest.raises(NicheloadError, match="no cell is left"):
        write_raster([chunk([])], tmp_path / "o.tif", SOURCE)


def test_bands_keep_the_numbers_that_they_had_in_0_2_0(tmp_path):
    rasters = {"ph": raster(tmp_path / "ph.tif", [[3.8]]), "land_use": raster(tmp_path / "use.tif", [[311]])}
    nicheload.assess(None, rasters=rasters, fill=FILL, output=tmp_path / "o.tif")
    with rasterio.open(tmp_path / "o.tif") as result:
        assert result.descriptions == (*BANDS_OF_0_2_0.split(), "ex_emp_n_kg", "eunis", "land_use")


def attribute_tables(path):
    """As GDAL reads them, by band name: a copy as VRT holds them."""
    rasterio.shutil.copy(path, path.with_suffix(".vrt"), driver="VRT")
    return {
        band.findtext("Description"): {int(row[0].text): (row[1].text, row[2].text) for row in band.iter("Row")}
        for band in ElementTree.parse(path.with_suffix(".vrt")).iter("VRTRasterBand")
    }


def test_gdal_finds_the_names_of_the_codes(tmp_path):
    first = chunk([0, 1], eunis=pd.Categorical(["T35", "T181"]), land_use="312", community_id=7, community="A & <b>\0")
    failed = chunk([2], eunis="Q1", land_use="412", community_id=8, community="B", problems="ph is missing")
    second = chunk([3, 4], eunis=["X9", "T35"], land_use="311", community_id=90_000, community="Überhang")
    write_raster([first, failed, second], tmp_path / "o.tif", SOURCE)
    tables = attribute_tables(tmp_path / "o.tif")
    with rasterio.open(tmp_path / "o.tif") as result:
        bands = dict(zip(result.descriptions, result.read()[:, 0, [0, 1, 3, 4]], strict=True))
    named = {band: [tables[band][value] for value in bands[band]] for band in ("eunis", "land_use", "community_id")}
    pine, beech = "T35 continental pine forest", "T181 beech forest on acid soil"
    assert [english for english, _ in named["eunis"]] == [pine, beech, "X9", pine]
    assert named["land_use"][1:3] == [
        ("312 coniferous forest", "312 Nadelwald"),
        ("311 deciduous forest", "311 Laubwald"),
    ]
    assert [english.strip() for english, _ in named["community_id"][1:3]] == ["A & <b>", "Überhang"]
    assert len(tables["eunis"]) == 3 and not tables["cl_nut_n_kg"]


def test_the_names_of_many_communities_stay_in_the_raster_itself(tmp_path):
    names = [f"A community with a long name, number {number}" for number in range(1500)]
    write_raster([chunk(range(1500), community_id=range(1500), community=names)], tmp_path / "o.tif", SOURCE)
    (tmp_path / "o.tif.aux.xml").unlink()
    assert ResultRaster.at(tmp_path / "o.tif").communities == dict(enumerate(names))


def test_single_precision_is_widened_to_its_shortest_decimal():
    drawn = 10 ** np.random.default_rng(1).uniform(-5, 9, 3000)
    single = np.array([*drawn, *-drawn.round(2), 0, 4.2, 1e7, 3e38, np.inf, np.nan], np.float32)
    np.testing.assert_array_equal(widened(single), [float(str(value)) for value in single])
