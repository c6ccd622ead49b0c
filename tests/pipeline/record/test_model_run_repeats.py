"""Results from model runs are repeated from their record, and computed in other processes."""

import json
import pickle
import shutil
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from nicheload.pipeline.steps.assess import screen_step
from nicheload.pipeline.study import Pipeline, Study
from tests.pipeline.projects.test_model_runs import CASES, POINT

RASTERS = {
    "project_n_kg": "binary",
    "other_projects_n_kg:Hof Meier": "meier.zip",
    "other_projects_n_kg:Hof Ost": "no-origin#origin=451200/5812400,crs=EPSG:25832",
    "n_dep_kg:open 2017-2019": "open.asc#crs=EPSG:25832",
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    folder = tmp_path / "first"
    for case in ("binary", "no-origin"):
        shutil.copytree(CASES / case, folder / case)
    shutil.make_archive(folder / "meier", "zip", CASES / "four-gases")
    (folder / "open.asc").write_text("ncols 1\nnrows 1\nxllcorner 32451000\nyllcorner 5812000\ncellsize 1000\n17\n")
    gpd.GeoDataFrame({"natura2000": ["7140"]}, geometry=[POINT.buffer(20)], crs=25832).to_file(folder / "sites.gpkg")
    monkeypatch.chdir(folder)
    return folder


def test_a_moved_result_is_repeated_and_changed_files_are_noticed(cli, folder, tmp_path, monkeypatch):
    words = [word for key, raster in RASTERS.items() for word in ("--raster", f"{key}={raster}")]
    # The output lies within the run's folder.
    cli("screen", "sites.gpkg", *words, "-o", "binary/out.csv", expect=0)
    assert set(map(Path, json.loads(Path("binary/out.csv.run.json").read_text())["inputs"])) == set(
        map(
            Path,
            [
                "sites.gpkg",
                "binary/nh3-depz.dmna",
                "binary/nh3-depz.dmnb",
                "meier.zip",
                "no-origin/nh3-depz.dmna",
                "open.asc",
            ],
        )
    )
    monkeypatch.chdir(tmp_path)
    run = folder.rename(tmp_path / "moved") / "binary"
    assert "changed:" not in cli("rerun", run / "out.csv.run.json", expect=0).err
    assert (run / "out.rerun.csv").read_bytes() == (run / "out.csv").read_bytes()
    (np.fromfile(run / "nh3-depz.dmnb", "<f4") * 2).tofile(run / "nh3-depz.dmnb")
    shutil.copy(CASES / "four-gases/so2-depz.dmna", run)
    said = cli("rerun", run / "out.csv.run.json").err
    assert "nh3-depz.dmnb has changed" in said and "so2-depz.dmna is new" in said and said.count("changed:") == 2
    before, after = (pd.read_csv(run / name)["project_n_kg"].item() for name in ("out.csv", "out.rerun.csv"))
    assert after == pytest.approx(2 * before, rel=1e-4)


@pytest.mark.filterwarnings("ignore::nicheload.errors.NicheloadWarning")
def test_the_joins_survive_pickling_and_another_working_folder(folder, tmp_path, monkeypatch):
    study = Study("sites.gpkg", rasters=RASTERS | {"existing_n_kg": "open.asc#crs=EPSG:25832,unit=g/ha/a"})
    pipeline, raw = Pipeline(study.prepare, screen_step(study)), next(study.source.chunks(10))
    expected = pipeline(raw).table
    monkeypatch.chdir(tmp_path)
    table = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(pipeline))(raw))).table
    pd.testing.assert_frame_equal(table, expected)
    assert table["n_dep_kg"].item() == 17 and table["added_n_kg [Hof Meier]"].item() > 0
