import pandas as pd
import pytest

import nicheload
from nicheload.kb.rows import HabitatSpecies
from nicheload.kb.starter import starter
from nicheload.kb.state import KnowledgeBase
from nicheload.pipeline.inputs.releves import ReleveJoin
from nicheload.pipeline.study import Study
from nicheload.releves import read_releves

COVERS = {
    "floor": {"Galium odoratum": 30, "Oxalis acetosella": 20, "Urtica dioica": 10},
    "meadow": {"Arrhenatherum elatius": 60, "Trisetum flavescens": 20, "Urtica dioica": 1},
    "beech": {"Fagus sylvatica": 80, "Galium odoratum": 30},
}
PLOTS = pd.DataFrame(
    [(plot, *record) for plot, covers in COVERS.items() for record in covers.items()],
    columns=["plot_id", "species", "cover"],
)
# The list of the fringe is short, so it fits the forest floor better than that of the wood, which the beech dominates.
LISTS = {
    "R55": {"Galium odoratum": 20, "Oxalis acetosella": 15, "Urtica dioica": 20},
    "T17": {"Fagus sylvatica": 100, "Galium odoratum": 40, "Oxalis acetosella": 30},
    "R22": {"Arrhenatherum elatius": 90, "Trisetum flavescens": 50},
}


@pytest.fixture(scope="module")
def kb():
    lines = [
        HabitatSpecies(habitat=unit, role="constant", taxon=taxon, value=value)
        for unit, constancies in LISTS.items()
        for taxon, value in constancies.items()
    ]
    lines += [HabitatSpecies(habitat="T17", role="dominant", taxon="Fagus sylvatica", value=100)]
    return KnowledgeBase.of([*(row for name in starter().tables for row in starter().rows(name)), *lines])


def assigned(kb, plot, **columns):
    sites = pd.DataFrame({"site_id": [plot], "ph": 5.5, **columns})
    return nicheload.assign(sites, releves=PLOTS[PLOTS["plot_id"] == plot], kb=kb).iloc[0]


def test_forest_plants_keep_a_plot_in_the_forest(kb):
    found = nicheload.indicate(PLOTS, kb).set_index("plot_id")
    assert list(found["habitat"]) == ["T17", "R22", "T17"] and found["eunis"]["floor"].startswith("T17")
    assert "most of its plants are forest plants; else as R55" in found["assumptions"]["floor"]
    assert not found["assumptions"].drop("floor").str.contains("counts as forest").any()


@pytest.mark.parametrize(
    "land_use, habitat, reason", [(None, "T17", "forest plants"), (311, "T17", "the land use"), (411, "R55", None)]
)
def test_the_land_use_goes_before_the_plants(kb, land_use, habitat, reason):
    row = assigned(kb, "floor", land_use=land_use)
    said = [note for note in row["assumptions"].split("; ") if "counts as forest" in note]
    assert row["habitat"] == habitat
    assert [reason in note for note in said] == ([True] if reason else [])
    assert "hardly any" not in str(row["flags"])


def test_a_meadow_on_forest_land_is_flagged(kb):
    row = assigned(kb, "meadow", land_use=311)
    assert row["habitat"].startswith("T") and "hardly any forest plants" in row["flags"]
    assert assigned(kb, "meadow")["habitat"] == "R22"


def test_a_mapped_habitat_can_still_pick_the_open_match(kb):
    assert assigned(kb, "meadow", land_use=311)["eunis"].startswith("T")
    assert assigned(kb, "meadow", land_use=311, eunis="R22")["eunis"].startswith("R22")


def test_the_runs_land_use_serves_the_sites_without_one(kb):
    study = Study(pd.DataFrame({"plot_id": ["meadow", "meadow"], "ph": 5.5, "land_use": [None, 321]}))
    releves = read_releves(PLOTS[PLOTS["plot_id"] == "meadow"], kb)
    join = ReleveJoin(kb, releves, study.source, study.prepare.parser, land_use="311")
    raw = next(study.source.chunks(10))
    assert [unit[0] for unit in join(study.prepare(raw), raw).frame["habitat"]] == ["T", "R"]


def test_a_filled_land_use_counts_like_a_column(kb):
    site, meadow = pd.DataFrame({"plot_id": ["meadow"], "ph": 5.5}), PLOTS[PLOTS["plot_id"] == "meadow"]
    assert nicheload.assign(site, kb=kb, releves=meadow, fill={"land_use": 311})["eunis"][0].startswith("T")
