import json
import pickle

import numpy as np
import pandas as pd
import pytest

import nicheload
from nicheload.errors import NicheloadError, NicheloadWarning
from nicheload.kb.rows import Change
from nicheload.kb.starter import starter
from nicheload.pipeline.inputs.releves import GIVEN_COMMUNITIES
from nicheload.pipeline.study import Study

PLOTS = pd.DataFrame(
    [
        ("007", "Fagus silvatica", 80), ("007", "Luzula luzuloides", 10), ("007", "Avenella flexuosa", 10),
        ("heath", "Calluna vulgaris", 60), ("heath", "Ignota planta", 30), ("lost", "Ignota planta", 10),
    ],
    columns=["plot_id", "species", "cover"],
)  # fmt: skip


def sites(**columns):
    return pd.DataFrame({"ph": 4.0, "land_use": 311, **columns})


def test_each_site_gets_the_communities_of_its_plot_also_after_pickling():
    with pytest.warns(NicheloadWarning, match="sites without a plot in the relevés: 1"):
        study = Study(sites(site_id=["heath", "none", "7", "lost"], land_use=None), releves=PLOTS)
    joined = pickle.loads(pickle.dumps(study.prepare))(next(study.source.chunks(10)))
    indicated = nicheload.indicate(PLOTS).reindex([1, -1, 0, 2])
    np.testing.assert_array_equal(joined.given["releve_community_id"], indicated["community_id"].astype(float))
    np.testing.assert_array_equal(joined.frame["similarity"], indicated["similarity"])
    units = [starter().communities[joined.given[name][2]].eunis[:3] for name in GIVEN_COMMUNITIES]
    assert units[0] == joined.frame["habitat"].iloc[2] == "T18" and len(set(units)) == 3
    assert not set(GIVEN_COMMUNITIES) & set(joined.frame)


def test_plot_id_goes_before_site_id_and_what_is_left_over_is_said():
    table = sites(site_id=["007", "b", "c", "d"], plot_id=["heath", "heath", None, "lost"], habitat="mine")
    with pytest.warns(NicheloadWarning, match="1 of 3 plots have no site and are not used: 007"):
        found = nicheload.assign(table, releves=PLOTS)
    assert found["habitat"][0] == found["habitat"][1] != "T18" and set(found["input_habitat"]) == {"mine"}
    assert "fewer than 5 species" in found["flags"][0] and "knowledge base: Ignota planta" in found["flags"][0]
    assert "has no row for this site" in found["flags"][2] and "Ignota" not in found["flags"][2]
    assert "shares no species" in found["flags"][3]


def test_releves_that_belong_to_no_site_are_refused():
    with pytest.raises(NicheloadError, match=r"none of its plots \(007, heath, lost\) is a site_id"):
        Study(sites(site_id=["x"]), releves=PLOTS)


def test_ids_are_not_carried_to_another_knowledge_base():
    other = starter().changed(Change("community", row, row._replace(name="x")) for row in starter().rows("community"))
    with pytest.raises(NicheloadError, match="run each knowledge base alone"):
        Study(sites(site_id=["007"]), releves=PLOTS, other_kbs=[other])


def test_the_file_is_in_the_run_record(cli, example):
    PLOTS.to_csv("plots.csv", index=False)
    sites(site_id=["007"]).to_csv("one.csv", index=False)
    cli("assign", "one.csv", "--releves", "plots.csv", "-o", "out.csv", expect=0)
    assert "plots.csv" in json.loads((example / "out.csv.run.json").read_bytes())["inputs"]
    assert nicheload.rerun("out.csv")["habitat"].tolist() == ["T18"]
