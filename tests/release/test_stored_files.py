"""What users stored with a release opens whole."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import nicheload
from nicheload_db import Store
from nicheload_db.importing import Import

# The revision that the exports and the runs were made from.
EXPORTED = 9
EXPORTS = ("export.xlsx", "export-text", "export-bern")


@pytest.fixture(params=sorted(Path(__file__).parent.glob("*/content.json")), ids=lambda path: path.parent.name)
def content(request, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(request.param.parent, tmp_path / "work"))
    return json.loads(request.param.read_bytes())


def test_a_knowledge_base_opens_with_every_row_and_revision(content):
    store = Store("mine.sqlite")
    assert {table: list(map(list, store.load().rows(table))) for table in content["rows"]} == content["rows"]
    assert [store.load(n).fingerprint for n in store.log()["revision"][::-1]] == content["fingerprints"]
    assert store.log()["reason"].tolist()[:2] == ["later", "Änderung 9"] and set(store.log()["author"]) == {"tester"}
    assert [nicheload.limits(1, store.load(n))["ph_crit"].item() for n in (6, 7, 8, 10)] == [3.5, 4.4, 3.5, 3.8]


def test_its_history_can_be_undone_and_carried_on(content):
    store = Store("mine.sqlite")
    assert store.revert(10).after.fingerprint == content["fingerprints"][EXPORTED - 1]
    assert store.change(lambda draft: draft.add_species("Nova planta"), "new").revision == 12


@pytest.mark.parametrize("export", EXPORTS)
def test_an_export_gives_its_content_back(content, export):
    Import(export, "new.sqlite").apply()
    assert nicheload.open_kb("new.sqlite").fingerprint == content["fingerprints"][EXPORTED - 1]


@pytest.mark.parametrize("export", EXPORTS)
def test_an_export_is_known_to_its_own_file_and_undoes_no_later_edit(content, export):
    pending = Import(export, "mine.sqlite")
    assert not pending.is_foreign and not pending.preview().changes


@pytest.mark.parametrize("result", ["results.csv", "limits.csv"])
def test_a_run_record_repeats_at_its_revision(content, cli, result):
    ran, first = cli("rerun", f"{result}.run.json", "-o", "-", expect=0), pd.read_csv(result)
    assert f"revision {EXPORTED} is used" in ran.err and "the input" not in ran.err
    limits = ["community", "n_crit_mg_l", "ph_crit", "bs_crit", "cn_crit"]
    assert ran.table[limits].equals(first[limits]) and set(first) <= set(ran.table)


@pytest.mark.parametrize("result", ["from-python.csv", "german.csv", "minerals.csv"])
def test_records_of_python_of_german_results_and_of_minerals_repeat(result, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).parent / "0.2.0", tmp_path / "work"))
    cli("rerun", result, "-o", "again.csv", expect=0)
    first, again = (pd.read_csv(name, sep=";" if result == "german.csv" else ",") for name in (result, "again.csv"))
    assert set(first) <= set(again) and again.iloc[:, :10].equals(first.iloc[:, :10])
    assert nicheload.rerun(result).attrs["moved"] is not None


def test_an_older_record_says_that_defaults_differ_and_what_moved(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).parent / "0.1.0", tmp_path / "work"))
    said = cli("rerun", "heath-loads.csv", "--moved", "moved.csv", expect=0).err
    first, again, moved = (pd.read_csv(name) for name in ("heath-loads.csv", "heath-loads.rerun.csv", "moved.csv"))
    assert "defaults differ from version 0.1.0" in said and "moved: cl_nut_n_kg in " in said
    loads = moved[moved["column"] == "cl_nut_n_kg"].astype({"before": float, "after": float})
    for side, table in (("before", first), ("after", again)):
        assert loads[side].tolist() == pytest.approx(table["cl_nut_n_kg"][loads["row"] - 1].tolist())
    assert "ph_crit" not in set(moved["column"])
