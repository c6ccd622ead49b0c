import csv

import numpy as np
import pytest

from nicheload.errors import NicheloadError
from nicheload.io.dmna.reader import read_dmna
from nicheload.io.dmna.run import read_run
from tests.support import DATA

CASES = DATA / "cases" / "dmna"
EXPECTED = list(csv.DictReader((CASES / "expected.csv").read_text("utf-8").splitlines()))


@pytest.mark.parametrize("row", EXPECTED, ids=lambda row: row["file"])
def test_each_case_has_its_place_and_values(row):
    grid = read_dmna(CASES / row["file"])
    assert (grid.crs or "", grid.unit) == (row["crs"], row["unit"])
    assert (grid.west, grid.south, grid.cell) == (float(row["west"]), float(row["south"]), float(row["cell_m"]))
    values = np.array(row["values_north_row_first"].split(), float).reshape(int(row["rows"]), int(row["columns"]))
    assert grid.values.dtype == np.float64
    np.testing.assert_allclose(grid.values, values, rtol=5e-6)


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ("refuse-no-data-file/nh3-depz.dmna", "its data file nh3-depz.dmnb is missing"),
        ("refuse-series/zeitreihe.dmna", "is a time series"),
        ("refuse-short/nh3-depz.dmna", "holds 8 values, but the header announces 12"),
    ],
)
@pytest.mark.parametrize("read", [read_dmna, read_run])
def test_the_three_refusals(read, file, cause):
    with pytest.raises(NicheloadError, match=cause):
        read(CASES / file)


def test_the_highest_cell_of_the_models_own_run():
    run = read_run(CASES / "model-run")
    grids = run.grids["NH3", "total"]
    assert [grid.cell for grid in grids] == [grid.cell for grid in run.errors["NH3", "total"]] == [16, 32, 64]
    finest = grids[0]
    row, column = np.unravel_index(finest.values.argmax(), finest.values.shape)
    assert max(grid.values.max() for grid in grids) == finest.values[row, column] == 15.98
    assert finest.west + (column + 0.5) * finest.cell == 451256
    assert finest.south + (len(finest.values) - row - 0.5) * finest.cell == 5812424
    assert (finest.crs, finest.days, finest.program) == ("EPSG:25832", 20, "AUSTAL2000N_2.6.11-LG-0, Made-up farm")
    assert run.errors["NH3", "total"][0].values[0, 0] == pytest.approx(0.324)
    assert (run.name, len(run.files), run.ignored) == ("model-run", 6, [])
    assert len(run.warnings) == 1 and "only 20 days" in run.warnings[0]
