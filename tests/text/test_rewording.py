"""What a run concludes does not depend on the wording of its notes."""

import pandas as pd
import pytest

import nicheload
from nicheload.engine.notes import Note, Notes
from nicheload.errors import collected_warnings
from nicheload.kb.rows import TABLES, Record
from nicheload.kb.state import KnowledgeBase
from nicheload.pipeline.steps.assign import assign_step
from nicheload.pipeline.study import Study, collected
from nicheload.pipeline.tallies import Tallies
from nicheload.report.permit.areas import Areas
from nicheload.text.messages import worded
from tests.support import site

MARK = "reworded - "


def reword_all_notes(monkeypatch):
    add = Notes._add
    monkeypatch.setattr(
        Notes,
        "_add",
        lambda self, kind, rows, template, *rest: add(
            self, kind, rows, template if kind == "needs" else MARK + template.replace(" ", "  "), *rest
        ),
    )


def screened():
    climate = {"temperature_c": 8, "precipitation_mm": 800}
    columns = {"natura2000": ["9110", "9110", "3110"], "n_dep_kg": [40.0, 5, 16], "project_n_kg": [0.2, 0.2, 0.2]}
    sites = pd.DataFrame(columns | climate).assign(temperature_c=[8, 8, None])
    first = nicheload.screen(sites[:1], estimate=True, load="modelled").iloc[0]
    # Just within the modelled load, and so above the lowest load of its range.
    sites.loc[1, ["n_dep_kg", "project_n_kg"]] = first["cl_nut_n_kg"] - 2.01, 2
    return Areas(Study(sites, estimate=True, parameters={"screening_load": "modelled"})).rows


def test_rewording_changes_no_mark_of_a_permit_report(monkeypatch):
    before = screened()
    reword_all_notes(monkeypatch)
    after = screened()
    assert MARK in after["assumptions"][0] and MARK not in before["assumptions"][0]
    assert list(before["estimated"][:2]) == [True, True] and list(before["estimate_turns"]) == [False, True, False]
    marks = ["estimated", "estimate_turns", "state"]
    pd.testing.assert_frame_equal(before[marks], after[marks])


def test_the_permit_report_keeps_its_own_words_for_a_reworded_note(monkeypatch):
    reword_all_notes(monkeypatch)
    rows = Areas(Study(pd.DataFrame({"natura2000": ["7140"], "n_dep_kg": 16, "project_n_kg": 0.2}))).rows
    notes = rows["assumptions"][0].split(" | ")
    assert {"no other projects are stated or counted", "no soil data are given"} <= set(notes)


def test_rewording_changes_no_hint_at_estimates(monkeypatch):
    reword_all_notes(monkeypatch)
    flags = nicheload.assess(pd.DataFrame({"natura2000": ["9110"], "temperature_c": 8, "precipitation_mm": 800}))[
        "flags"
    ]
    assert "--estimate  can  fill:  soil" in flags[0]


@pytest.fixture(scope="module")
def kb():
    starter = nicheload.open_kb()
    records = [
        Record(n, "region", 0, "Wienerwald (Austria)" if n < 3 else "Jura (France)") for n in starter.communities
    ]
    return KnowledgeBase.of([*(row for table in TABLES for row in starter.rows(table)), *records])


def warnings_of(kb, language="en", **running):
    sites = pd.concat([site()] * 7, ignore_index=True).assign(only_country=["Austria"] * 5 + ["France"] * 2)
    study = Study(sites, kb=kb, language=language)
    with collected_warnings() as warnings:
        collected(study.run(assign_step(study), **running))
    return warnings


def test_rewording_changes_no_count_of_a_warning(kb, monkeypatch):
    (before,) = warnings_of(kb)
    reword_all_notes(monkeypatch)
    (after,) = warnings_of(kb)
    assert before.startswith("5 rows: few communities are left: 2 of")
    assert MARK in after and after.replace(MARK, "").replace("  ", " ") == before


@pytest.mark.parametrize("running", [{"chunk_size": 2, "threads": 1}, {"chunk_size": 1, "threads": 3}])
def test_the_tallies_of_all_chunks_and_threads_add_up(kb, running):
    assert warnings_of(kb, **running) == warnings_of(kb)


def test_a_german_run_gives_the_same_warning_in_german(kb):
    (warning,) = warnings_of(kb, "de")
    assert worded(warning, "de").startswith("5 Zeilen: ") and "communities" not in worded(warning, "de")


def test_each_raster_is_warned_of_with_its_rows_and_its_least_cover():
    tallies = Tallies()
    for column, percent in (("ph", [62.5, 80, 100]), ("cn_ratio", [100, 100, 50.5]), ("ph", [90, 90, 100])):
        cover = pd.Series(percent).to_numpy()
        tallies.count([Note("flags", cover < 100, "any {0} {1}", (column, cover), topic="partly_covered")], 3)
    with collected_warnings() as warnings:
        tallies.warn()
    assert [text.partition(";")[0] for text in warnings] == [
        "the raster for ph covers only part of a site in 4 rows, at worst 62.5 %",
        "the raster for cn_ratio covers only part of a site in 1 row, 50.5 %",
    ]
