"""Acid, doubt, projects and the order of assumptions in the permit report."""

import shutil
from pathlib import Path

import geopandas
import pytest
import shapely

from nicheload.report.permit import example
from nicheload.report.permit.document import Picture
from tests.report.test_permit import mires, reported, table, words

CASES = Path(__file__).parents[1] / "data/cases/dmna"
LOADS = {"cl_max_s_eq": 1000, "cl_min_n_eq": 500, "cl_max_n_eq": 2000}
pytestmark = pytest.mark.filterwarnings("ignore::nicheload.errors.NicheloadWarning")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return example.write_run(tmp_path_factory.mktemp("run"))


def downwind(*types):
    boxes = [shapely.box(560_500, 5_850_000 + 100 * at, 560_600, 5_850_050 + 100 * at) for at in range(len(types))]
    return geopandas.GeoDataFrame({"site_id": list("AB")[: len(types)], "LRT": types}, geometry=boxes, crs=25832)


def test_acid_alone_keeps_an_area_from_being_cleared():
    report = reported(mires(project_s_kg=[2, 0], area_ha=3))
    assert "needed for area A" in report.finding and "Acid passes no test in area A" in report.finding
    assert not any(part in report.finding for part in ("Nitrogen passes no", " ha", "sulphur"))
    assert [row[2:] for row in table(report, "Acid: the three")] == [
        ["–", "139.0 > 40.0", "–"],
        ["–", "14.3 ≤ 40.0", "–"],
    ]
    assert table(report, "per habitat type")[0][-2:] == ["not significant", "needs assessment"]


def test_acid_fails_an_area_that_has_no_verdict_on_nitrogen():
    report = reported(mires(Vorbelastung=[None, 16], project_n_kg=[1, 0.2]))
    assert "needed for area A" in report.finding and "no verdict on nitrogen. The added acid of 71.4" in words(report)


def test_the_finding_says_when_sulphur_is_not_given():
    assert "For area B, the project's sulphur was not given" in reported(mires(project_s_kg=[0, None])).finding


def test_the_tests_for_acid_can_be_checked_by_hand():
    # 0.7 kg S are 43.7 eq. The 1 kg N of area B stays within CLminN, so its sulphur counts alone.
    sites = mires(Vorbelastung=[30, 1], project_n_kg=0, project_s_kg=0.7, s_dep_kg=[1, 16], **LOADS)
    report = reported(sites)
    first, second = table(report, "Acid: the three")
    assert first[3:5] == ["43.7 > 40.0", "43.7 ≤ 45.0"] and first[2].endswith("> 0.0")
    assert second[2:5] == ["43.7 > 0.0", "43.7 > 40.0", "43.7 > 30.0"]
    assert "In area A, acid passes only by the de minimis threshold. For acid, that is recalled" in words(report)


def test_a_test_that_needs_an_input_in_doubt_shows_no_numbers():
    report = reported(mires(Kumulation=1, s_dep_kg=1, **LOADS))
    assert table(report, "Acid: the three")[0][2:5] == ["–", "14.3 ≤ 40.0", "–"]
    assert "For all areas, an input is in doubt, as it was not wholly understood: Load added by other" in words(report)


def test_assumptions_without_effect_move_to_the_annex():
    soil = {"Bodentyp": "pBB", "temperature_c": 9, "precipitation_mm": 760}
    report = reported(mires(LRT="9110", project_n_kg=[0.5, 0.1], **soil), load="modelled", estimate=True)

    def areas_of(caption, start):
        return [areas for note, areas in table(report, caption) if note.startswith(start)]

    assert areas_of("on which a verdict rests", "Estimated: the soil profile") == ["A"]
    assert areas_of("did not decide", "Estimated: the soil profile") == ["B"]
    assert areas_of("bear directly", "No other projects") == ["all"] and not areas_of("bear directly", "Estimated")


def test_projects_runs_and_backgrounds_are_listed(run, tmp_path):
    plume = example.write_case(tmp_path)[1]["project_n_kg"]
    rasters = {
        "project_n_kg": run,
        "existing_n_kg:Old house": shutil.copytree(run, tmp_path / "old"),
        "other_projects_n_kg:Hof Meier": plume,
        "n_dep_kg:forest 2017-2019": plume,
    }
    report = reported(downwind("9110", "7140"), rasters=rasters)
    assert [row[:2] for row in table(report, "The projects")] == [
        ["permit-run", "project under test"],
        ["Old house", "existing state, taken off"],
        ["Hof Meier", "other project"],
    ]
    facts = dict(table(report, "run permit-run"))
    assert facts["Period"] == "365 days" and facts["Grids"].startswith("80 × 80 cells of 16 m")
    assert table(report, "velocities")[1:] == [["forest", "A", "0.02"], ["grass", "B", "0.015 (recalled)"]]
    assert table(report, "by land use") == [["Background deposition", "forest", "2017-2019", "permit-plume.tif"]]


def test_the_contours_hold_for_the_surface_that_the_caption_names(run):
    def caption(*types):
        report = reported(downwind(*types).assign(n_dep_kg=20), rasters={"project_n_kg": run})
        return next(block.caption for block in report.document.blocks if isinstance(block, Picture))

    assert "surface: grass." in caption("7140")
    assert "surface: forest. In area B, another surface" in caption("9110", "7140")


def test_a_close_pass_and_a_small_computed_area_limit_the_finding():
    sites = mires(x=451275, y=5812425, project_n_kg=[0.29, 0.2], project_error_kg=0.02)
    report = reported(
        sites, rasters={"project_n_kg": CASES / "model-run"}, crs="EPSG:25832", parameters={"cut_off_acid_eq": 1}
    )
    limits = words(report).partition("What limits")[2].partition("Legal basis")[0]
    assert "In area A, nitrogen passes only within" in limits and "computed area of model-run is too small" in limits
    assert "only 20 days" in limits and "thresholds for acid were changed" in words(report)
