import shutil

import pytest

import nicheload
from nicheload.errors import NicheloadError
from tests.pipeline.projects.test_model_runs import CASES


@pytest.mark.parametrize("is_packed", [False, True])
def test_a_real_run(tmp_path, is_packed):
    run = CASES / "model-run"
    found = nicheload.inspect(shutil.make_archive(tmp_path / "run", "zip", run) if is_packed else run)
    assert found.columns.iloc[0].tolist() == [
        "nh3-depa01.dmna", "NH3", "total", "40 by 36", "16", "kg/(ha*a)", "15.98", "451256, 5812424",
    ]  # fmt: skip
    assert "EPSG:25832); assumed" in found.facts["CRS"] and "nh3-deps03.dmna" in found.facts["files used"]
    assert found.facts["period"] == "20 days" and "only 20 days" in found.warnings[0]


def test_the_highest_value_is_not_from_an_ignored_ring():
    assert nicheload.inspect(CASES / "nested").columns["highest"].tolist() == ["2.4", "1.2"]


def test_the_command_says_which_files_are_left_out(cli):
    text = cli("inspect", CASES / "four-gases", expect=0).out
    assert "NH3, NO, NO2, SO2" in text and "nh3-depz.dmna" in text.split("left out")[1].splitlines()[0]


def test_a_local_grid_is_described_with_and_without_its_origin():
    assert "local coordinates" in nicheload.inspect(CASES / "no-origin").facts["refused"]
    placed = nicheload.inspect(f"{CASES}/no-origin#origin=451200/5812400,crs=EPSG:25832")
    assert "refused" not in placed.facts and placed.columns["at"].item() == "451275, 5812375"


def test_a_file_that_is_no_plume_is_described_and_a_broken_one_refused():
    found = nicheload.inspect(CASES / "plain/nh3-deps.dmna")
    assert found.columns["kind"].item() == "uncertainty" and "sampling error" in found.facts["refused"]
    with pytest.raises(NicheloadError, match="header announces"):
        nicheload.inspect(CASES / "refuse-short")
