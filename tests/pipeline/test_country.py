"""Germany at 1 km from its public maps, each in its own grid."""

import pandas as pd
import pytest
import rasterio
from distributed import LocalCluster

import nicheload
from tests.benchmarks.country import options
from tests.validation import germany

pytestmark = pytest.mark.filterwarnings("ignore::nicheload.NicheloadWarning")


def test_one_command_gives_the_results_of_the_same_cells_as_a_table(cli, shared, tmp_path):
    folder = shared / "germany" / "data"
    said = cli("assess", *options(folder), "-o", tmp_path / "cells.parquet", expect=0).err
    found = pd.read_parquet(tmp_path / "cells.parquet")
    area = found["area_ha"][found["cl_nut_n_kg"].notna()].sum()
    assert area >= 0.98 * 11.35e6 and f"assessed: {area:,.0f} ha" in said
    # The table is warped in one piece.
    cells = germany.receptors(folder)
    table = nicheload.assess(cells, estimate=True)
    assert len(found) == len(table) == 113_531
    # An interpolated value that lies about halfway between two whole numbers may be rounded either way.
    apart = (found[["altitude_m", "temperature_c", "precipitation_mm"]] - cells).dropna(axis=1, how="all").abs()
    same = ~(apart > 1e-9).any(axis=1)
    assert same.mean() > 0.999 and apart.max().max() <= 1
    for name in ("community_id", "cl_nut_n_kg", "cl_max_s_eq"):
        pd.testing.assert_series_equal(found[name][same], table[name][same], check_dtype=False)


def test_a_cluster_draws_the_same_map(cli, shared, tmp_path):
    words = ["assess", *options(shared / "germany" / "data")]
    cli(*words, "-o", tmp_path / "local.tif", expect=0)
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        cli(
            *words,
            "-o",
            tmp_path / "dask.tif",
            "--chunk-size=20000",
            "--scheduler",
            cluster.scheduler_address,
            expect=0,
        )
    with rasterio.open(tmp_path / "local.tif") as local, rasterio.open(tmp_path / "dask.tif") as dask:
        assert local.descriptions == dask.descriptions and local.read(1, masked=True).count() > 111_000
        assert all((local.read(band) == dask.read(band)).all() for band in local.indexes)
