"""A result replaces the old one whole, with its side files, or not at all."""

import sqlite3
from contextlib import closing, contextmanager
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import rasterio

from nicheload.errors import NicheloadError, collected_warnings
from nicheload.io.columns.table import Source
from nicheload.io.files.atomic import staged
from nicheload.io.write import write_chunks
from tests.support import DATA, site

SITES = DATA / "cases" / "maps" / "sites.gpkg"


def write(path, seed=0):
    x, y, load = np.random.default_rng(seed).uniform(1, 50, (3, 400))
    table = pd.DataFrame({"x": x, "y": y, "cl_nut_n_kg": load, "problems": ""}, index=range(1, 401))
    grid = {"width": 20, "height": 20, "transform": rasterio.Affine(100, 0, 5e5, 0, -100, 57e5)}
    with collected_warnings(), staged(path) as staging:
        write_chunks([table[:200], table[200:]], staging, source=Source("s", [], iter, crs="EPSG:25832", grid=grid))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@contextmanager
def disk_that_fills_at(size):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("suffix", ["shp", "tif", "geojson", "gpkg", "csv", "json", "parquet"])
def test_a_full_disk_leaves_the_old_result(tmp_path, suffix):
    path = tmp_path / f"o.{suffix}"
    write(path, seed=1)
    size = max(map(len, contents(tmp_path).values()))
    write(path)
    old = contents(tmp_path)
    for room in (size // 20, size // 2, size * 9 // 10, size - 4):
        with pytest.raises(NicheloadError, match=rf"o\.{suffix}: cannot be written"), disk_that_fills_at(room):
            write(path, seed=1)
        assert contents(tmp_path) == old


def test_a_full_disk_is_exit_2(cli, tmp_path):
    pd.concat([site(x=1, y=2)] * 100).to_csv(tmp_path / "s.csv", index=False)
    words = ("assess", tmp_path / "s.csv", "--crs", "EPSG:25832", "-o", tmp_path / "o.shp")
    cli(*words, expect=0)
    old = contents(tmp_path)
    with disk_that_fills_at(20_000):
        ran = cli(*words)
    ran.refused("o.shp: cannot be written", "disk full")
    assert contents(tmp_path) == old


@pytest.mark.parametrize(
    ("name", "sides"),
    [
        ("o.tif", "o.tif.ovr o.tif.aux.xml o.tif.msk o.tfw o.tif.run.json"),
        ("o.shp", "o.qix o.SBN o.sbx o.qpj"),
        ("o.SHP", "o.qix"),
    ],
)
def test_side_files_go_with_the_old_result(tmp_path, name, sides):
    write(tmp_path / name)
    (tmp_path / "o.qml").touch()
    clean = set(contents(tmp_path))
    for side in sides.split():
        (tmp_path / side).write_text("old")
    write(tmp_path / name, seed=1)
    assert set(contents(tmp_path)) == clean and name in clean


def test_a_geopackage_that_is_held_open_is_not_replaced(cli, tmp_path):
    path = tmp_path / "o.gpkg"
    write(path)
    with closing(sqlite3.connect(path)) as other:
        other.executescript("PRAGMA journal_mode=WAL; CREATE TABLE edits (a)")
        cli("assess", SITES, "-o", path).refused("open in another program", "o.gpkg-wal")
        journal = Path(f"{path}-wal").read_bytes()
    path.unlink()
    Path(f"{path}-wal").write_bytes(journal)
    write(path)
    assert list(contents(tmp_path)) == ["o.gpkg"]


@pytest.mark.parametrize("failing", range(11))
def test_a_shapefile_is_rolled_back_at_any_step(tmp_path, monkeypatch, failing):
    parts = ("shp", "shx", "dbf", "prj", "cpg")
    for part in (*parts, "qix"):
        (tmp_path / f"o.{part}").write_text(f"old {part}")
    old, calls, replace = contents(tmp_path), iter(range(100)), Path.replace

    def locked(path, target):
        if next(calls) == failing:
            raise PermissionError(13, "in use", str(path))
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(NicheloadError, match="cannot be written: in use"), staged(tmp_path / "o.shp") as staging:
        for part in parts:
            staging.with_suffix(f".{part}").write_text("new")
    assert contents(tmp_path) == old


def test_a_parquet_folder_may_mix_single_and_double_precision(cli, tmp_path):
    for name, kind in (("a", "float32"), ("b", "float64")):
        site(ph=4.2).astype({"ph": kind}).to_parquet(tmp_path / f"{name}.parquet")
    found = cli("assess", tmp_path, "-o", "-", expect=0).table
    assert found["ph"].tolist() == [4.2, 4.2] and len(found.drop_duplicates()) == 1


def test_parquet_columns_that_begin_small_or_empty_keep_their_values(cli, tmp_path):
    own = {
        "price": pa.array([Decimal("1.50"), None, Decimal("123456.75")], pa.decimal128(12, 2)),
        "fee": pa.array([None, None, Decimal("0.5")], pa.decimal128(4, 1)),
        "ph": pa.array([Decimal("4.200")] * 3, pa.decimal128(5, 3)),
    }
    sites = pa.Table.from_pandas(pd.concat([site().drop(columns="ph")] * 3), preserve_index=False)
    pq.write_table(pa.table({**dict(zip(sites.column_names, sites.columns, strict=True)), **own}), tmp_path / "s.pq")
    cli("assess", tmp_path / "s.pq", "--chunk-size", 1, "-o", tmp_path / "o.parquet", expect=0)
    found = pq.read_table(tmp_path / "o.parquet").to_pydict()
    assert all(found[name] == own[name].to_pylist() for name in ("price", "fee")) and found["ph"] == [4.2] * 3
    assert len(set(found["community"])) == 1 and set(contents(tmp_path)) == {"s.pq", "o.parquet", "o.parquet.run.json"}
