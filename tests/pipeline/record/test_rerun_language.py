"""A repeat speaks the language of its record, unless it is told another."""

import json
from pathlib import Path

import pandas as pd
import pytest

from nicheload.pipeline.record.differences import Moves


@pytest.fixture
def german_run(cli, example):
    cli("assess", "sites.csv", "--profiles", "profiles.csv", "--lang=de", "-o", "result.csv", expect=0)


def test_errors_before_the_run_speak_the_records_language(cli, german_run):
    Path("profiles.csv").rename("away.csv")
    assert cli("rerun", "result.csv", expect=2).err.startswith("Fehler: ")
    cli("rerun", "result.csv", "--language", "en").refused("no longer exists")
    Path("away.csv").rename("profiles.csv")
    record = json.loads(Path("result.csv.run.json").read_bytes())
    record["arguments"].insert(1, "--odd")
    Path("result.csv.run.json").write_text(json.dumps(record))
    for words in (["result.csv"], ["absent.csv", "--language", "de"]):
        assert cli("rerun", *words, expect=2).err.startswith("Fehler: ")


def test_the_option_changes_the_messages_but_not_the_result(cli, german_run):
    said = cli("rerun", "result.csv", "--language", "en", "--moved", "en.csv", expect=0).err
    assert "wrote " in said and "no result has moved" in said
    assert Path("result.rerun.csv").read_bytes() == Path("result.csv").read_bytes()
    cli("rerun", "result.csv", "--moved", "de.csv", expect=0)
    assert Path("en.csv").read_text("utf-8-sig").strip() == "row,name,column,before,after"
    assert Path("de.csv").read_text("utf-8-sig").strip() == "Zeile;ID;Spalte;Vorher;Nachher"


def test_a_german_table_of_moves_has_german_headers_and_decimal_commas(tmp_path):
    first = pd.DataFrame({"site_id": ["1.2"], "community": ["ass. a"], "cl_nut_n_kg": [10.5]})
    first.to_csv(tmp_path / "a.csv", index=False)
    for name in ("moved.csv", "moved.parquet"):
        moves = Moves(tmp_path / "a.csv", tmp_path / name, "de")
        list(moves.watching([first.assign(community="ass. b", cl_nut_n_kg=11.25)]))
        moves.write()
    _, text, number = (tmp_path / "moved.csv").read_text("utf-8-sig").splitlines()
    assert text.endswith(";ass. a;ass. b")
    assert number.startswith("1;1.2;Critical Load für") and number.endswith(";10,5;11,25")
    assert pd.read_parquet(tmp_path / "moved.parquet")["column"].tolist() == ["community", "cl_nut_n_kg"]
