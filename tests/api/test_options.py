"""What a command takes as an option, its function takes under the same name, and with the same result."""

import json
import shlex
from pathlib import Path

import pandas as pd
import pytest
import typer.main

import nicheload
from nicheload.api.signatures import FUNCTIONS
from nicheload.errors import NicheloadError, NicheloadWarning
from nicheload.pipeline.record.rerun import REPEATABLE
from nicheload_cli.main import app
from tests.docs.reference import leaves
from tests.support import assessed, site
from tests.weathering_cases import SAND

COMMANDS = dict(leaves(typer.main.get_command(app)))
SITES = "sites.csv --profiles profiles.csv"
CALLS = (
    f"assess {SITES} --all-terms --set f_de_peat=0.7 --weathering texture --fill altitude_m=300 --chunk-size 5",
    f"assign {SITES} --all --climate-zone montane", f"assign --top 2 {SITES}",
    "limits 1 2 --method manual", "limits --releves releves.csv --constancy 0.3",
    f"explain {SITES} --site acid-beech --term ph_crit --term f_de --depth 1",
    "exceed sites.csv --fill cl_nut_n_kg=9 --deposition deposition.csv",
    "indicate releves.csv --measured measured.csv --by-width",
    f"compare {SITES} --method manual --method de-2023 --scenario 'dry: seepage_mm*0.5'",
    f"uncertainty {SITES} --draws 20 --seed 3 --vary seepage_mm=lognormal:0.5",
    f"carbon {SITES} --set gwp_ch4=25", "minerals elements.csv",
    "validate mapped.csv --observed LRT",
    f"site-types {SITES}", f"screen {SITES} --project 0,4 --others=0.2 --german", f"weathering {SITES}",
    "summarize loads.csv --by use,kind --column load=cl_nut_n_kg --decimal ,", "climate weather.csv --latitude 52.5",
)  # fmt: skip


def test_every_command_that_computes_has_its_function():
    assert {name for name in COMMANDS if not name.startswith("kb ")} - set(FUNCTIONS) == {"serve"}
    assert {call.split()[0] for call in CALLS} == set(REPEATABLE) - {"report"}


@pytest.mark.slow
@pytest.mark.parametrize("call", CALLS)
def test_a_command_repeats_in_python_and_that_again_as_a_command(call, cli, example):
    Path("loads.csv").write_text("use;kind;area_ha;load\na;x;1;10,5\nb;x;1.250;20\n")
    pd.DataFrame([SAND]).to_csv("elements.csv", index=False)
    site(LRT=9110).to_csv("mapped.csv", index=False)
    pd.DataFrame({"month": range(1, 13), "temperature_c": 11, "precipitation_mm": 60}).to_csv("weather.csv")
    cli(*shlex.split(call), "-o", "first.csv", expect=0)
    again = nicheload.rerun("first.csv", output="second.csv", strict=True)
    cli("rerun", "second.csv.run.json", "-o", "third.csv", "--strict", expect=0)
    assert Path("first.csv").read_bytes() == Path("second.csv").read_bytes() == Path("third.csv").read_bytes()
    assert again.attrs["moved"] == []
    assert len(again) == len(pd.read_csv("first.csv", sep=None, engine="python"))


def test_a_report_repeats_without_its_side_files(cli, example):
    cli("report", *SITES.split(), "--site", "acid-beech", "--lang", "de", "-o", "r.html", expect=0)
    record = json.loads(Path("r.html.run.json").read_bytes())
    record["arguments"] += ["--plots", "plots", "--path", "other.html"]
    Path("r.html.run.json").write_text(json.dumps(record))
    assert nicheload.rerun("r.html").empty and 'lang="de"' in Path("r.rerun.html").read_text("utf-8")
    assert not Path("plots").exists() and not Path("other.html").exists()


def test_a_repeat_uses_the_recorded_revision_and_says_what_changed(example, store):
    first = nicheload.limits(1, "mine.sqlite", output="limits.csv")
    store.change(lambda draft: draft.pin(1, "ph_crit", 4.4), "later")
    with pytest.warns(NicheloadWarning, match="now at revision 2"):
        assert nicheload.rerun("limits.csv")["ph_crit"].item() == first["ph_crit"].item() != 4.4
    assert nicheload.rerun("limits.csv", current=True)["ph_crit"].item() == 4.4
    with pytest.raises(NicheloadError, match="now at revision 2"):
        nicheload.rerun("limits.csv", strict=True)


def test_a_run_on_a_dataframe_is_recorded_but_not_repeated(example):
    nicheload.assess(site(), output="o.csv")
    with pytest.raises(NicheloadError, match="does not hold the Python value of sites"):
        nicheload.rerun("o.csv")


def test_the_options_of_the_first_release_still_work():
    old = {"parameters": {"f_de_peat": 0.7}, "fill": {"altitude_m": 5}, "rasters": None, "crs": None, "other_kbs": ()}
    old |= {"language": "de", "deposition": None, "weather": None, "method": "manual", "kb": None, "profiles": None}
    for function in (nicheload.assess, nicheload.assign, nicheload.weathering, nicheload.site_types):
        assert function(site(), **old).attrs["record"]["parameters"]["f_de_peat"] == 0.7
    assert nicheload.explanation(site(), **old).solution.model.language == "de"


def test_options_on_a_dataframe():
    renamed = site().rename(columns={"ph": "Säure"})
    assert nicheload.assess(renamed, column={"Säure": "ph"})["ph"].item() == 3.8
    assert assessed({"climate_zone": "montane"})["only_climate_zone"] == "montane"
    for options, message in (
        ({"column": {"Sauer": "ph"}}, "unknown column 'Sauer'"),
        ({"sheet": "2"}, "the table is none"),
        ({"set": {"gamma": 0.1}, "parameters": {"gamma": 0.3}}, "different values for gamma"),
        ({"threads": 0}, "at least 1"),
    ):
        with pytest.raises(NicheloadError, match=message):
            nicheload.assess(renamed, **options)


def test_strict_raises_for_a_row_with_problems():
    with pytest.raises(NicheloadError, match="row 1: seepage_mm is missing"):
        nicheload.assess(site(seepage_mm=None), strict=True)


def test_the_demo_writes_no_table_in_place_of_its_folder(tmp_path, monkeypatch):
    results = pd.DataFrame({"site_id": ["a"]})
    monkeypatch.setattr("nicheload.jobs.starting.collect", lambda call: results)
    assert nicheload.demo(tmp_path / "demo").equals(results) and (tmp_path / "demo" / "sites.csv").exists()
