import json
import shutil
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

import nicheload
from nicheload_db import Store
from tests.support import DATA, LOADS, random_sites

EXAMPLE = ("sites.csv", "--profiles", "profiles.csv")


def test_help_loads_nothing_heavy():
    code = (
        "import sys; from nicheload_cli.main import main; main(['--help']); main(['kb', 'check', '--help']);"
        "print({'numba', 'scipy', 'matplotlib', 'pandas', 'sqlalchemy'} & set(sys.modules), file=sys.stderr)"
    )
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "assess" in ran.stdout and ran.stderr.strip() == "set()"


SMALL_RUNS = [
    "demo",
    "assess SITES --alternatives --estimate -o out.csv",
    "assess SITES --set ranking=possibility",
    "assess SITES --weathering profile",
    "assign SITES --top 3",
    "assign SITES --all",
    "explain SITES --site acid-beech",
    "uncertainty SITES",
    "compare SITES --method de-2023 --method manual",
    "limits",
    "limits --species species.txt",
    "indicate releves.csv",
    "kb show Luzulo-Fagetum",
    "kb check",
]


@pytest.mark.slow
def test_small_runs_do_not_import_numba(example):
    # Each command starts with the time for the plain way that a new process has.
    code = f"""
import sys
from nicheload.engine import compiling
from nicheload_cli.main import main
for line in {SMALL_RUNS}:
    compiling._BUDGET = compiling._Budget(compiling._PLAIN_SECONDS)
    code = main(line.replace("SITES", "{" ".join(EXAMPLE)}").split())
    if code or "numba" in sys.modules:
        sys.exit(f"{{line}}: exit code {{code}}, numba {{'numba' in sys.modules}}")
"""
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert ran.returncode == 0, ran.stderr[-300:]


@pytest.mark.slow
def test_demo(cli, tmp_path):
    ran = cli("demo", "-o", tmp_path, expect=0)
    assert "Luzulo-Fagetum" in ran.out and "model-labelled" in ran.err and "13 rows, 4 with warnings" in ran.err
    assert pd.read_csv(tmp_path / "results.csv")[LOADS].notna().all().all() and (tmp_path / "report.html").exists()
    assert "vertiefte Prüfung nötig" in (tmp_path / "permit-report.html").read_text("utf-8")
    assert "Floodplain forest" in (tmp_path / "region-report.html").read_text("utf-8")
    (tmp_path / "sites.csv").write_text("my own work")
    cli("demo", "-o", tmp_path).refused("would be overwritten")


@pytest.mark.parametrize("arguments", [["t.xlsx"], ["t.csv"], ["t.csv", "--german"], ["t.tsv"]])
def test_a_template_runs_as_it_is(cli, example, arguments):
    cli("template", "-o", *arguments, expect=0)
    ran = cli("assess", arguments[0], "--strict", "-o", "-", expect=0)
    assert ran.table["community"].tolist() == ["Luzulo-Fagetum"] and "warning" not in ran.err
    cli("template", "-o", *arguments).refused("exists")


def test_problems_name_file_row_and_column_and_strict_exits_1(cli, example):
    (example / "bad.csv").write_text((example / "sites.csv").read_text("utf-8").replace("Lt2", "Lt9"), "utf-8")
    ran = cli("assess", "bad.csv", "--profiles", "profiles.csv", "-o", "o.csv", expect=0)
    assert "bad.csv, row 4, site_id oak-hornbeam: texture: unknown code 'Lt9'; nearest: Lt2" in ran.err
    assert len(pd.read_csv("o.csv")) == 13
    cli("assess", "bad.csv", "--profiles", "profiles.csv", "--strict", expect=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.csv"], "no such file"), ([], "name a table of sites"),
        ([*EXAMPLE, "--kb", "absent.sqlite"], "no such knowledge base"),
        ([*EXAMPLE, "--kb", "sites.csv"], "not a nicheload knowledge base"),
        ([*EXAMPLE, "--method", "x"], "unknown method"),
        ([*EXAMPLE, "--fill", "temprature_c=8"], "nearest: temperature_c"), ([*EXAMPLE, "--fill", "ph=99"], "outside"),
        ([*EXAMPLE, "--fill", "ph"], "NAME=VALUE"), ([*EXAMPLE, "--set", "gamma=x"], "not a number"),
        ([*EXAMPLE, "--set", "f_de=0.3"], "--fill"), ([*EXAMPLE, "--revision", "2"], "has revisions"),
        ([*EXAMPLE, "-o", "o.docx"], "unknown format"), ([*EXAMPLE, "-o", "nowhere/o.csv"], "does not exist"),
        ([*EXAMPLE, "-o", "./profiles.csv"], "would overwrite the input"),
        (["sites.csv", "--profiles", "sites.csv"], "no column top_cm"),
    ],
)  # fmt: skip
def test_an_unusable_call_is_one_line_and_writes_nothing(cli, example, arguments, message):
    before = {path: path.read_bytes() for path in example.iterdir()}
    cli("assess", "-o", "o.csv", *arguments).refused(message)
    assert {path: path.read_bytes() for path in example.iterdir()} == before


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_leaves_the_old_result(tmp_path, stop):
    random_sites(20_000).to_parquet(tmp_path / "s.parquet")
    (tmp_path / "o.csv").write_text("old")
    command = [sys.executable, "-m", "nicheload_cli", "assess", "s.parquet", "-o", "o.csv", "--chunk-size", "20"]
    # A shell's background job would pass on an ignored SIGINT.
    listen = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True, preexec_fn=listen) as run:
        while run.poll() is None and not any(path.stat().st_size for path in tmp_path.glob(".nicheload-*/o.csv")):
            time.sleep(0.05)
        run.send_signal(stop)
        assert "Traceback" not in run.communicate()[1] and run.returncode == 130
    assert sorted(path.name for path in tmp_path.iterdir()) == ["o.csv", "s.parquet"]
    assert (tmp_path / "o.csv").read_text() == "old"


def test_a_run_is_repeated_from_its_record(cli, example, store, monkeypatch):
    monkeypatch.setenv("NICHELOAD_KB", "mine.sqlite")
    cli("assess", *EXAMPLE, "--set", "f_i_max=0.7", "-o", "o.csv", expect=0)
    monkeypatch.delenv("NICHELOAD_KB")
    record, first = json.loads((example / "o.csv.run.json").read_bytes()), (example / "o.csv").read_bytes()
    assert (record["method"], record["parameters"]["f_i_max"], record["knowledge_base"]["revision"]) == (
        "de-2023",
        0.7,
        1,
    )
    assert set(record["inputs"]) == {"sites.csv", "profiles.csv"} and record["version"] == nicheload.__version__
    monkeypatch.chdir(example.parent)

    def again(*more, expect=0):
        said = cli("rerun", example / "o.csv.run.json", *more, expect=expect).err
        return said, (example / "o.rerun.csv").read_bytes() == first

    said, same = again("--strict")
    assert "as recorded" in said and same
    store.change(lambda draft: draft.pin(1, "n_crit_mg_l", 0.4), "later")
    said, same = again()
    assert "now at revision 2; revision 1 is used" in said and same
    assert not again("--current")[1]
    (example / "sites.csv").write_text(
        (example / "sites.csv").read_text("utf-8").replace(",900,350,", ",900,360,"), "utf-8"
    )
    said, same = again("--strict", expect=1)
    assert "the input sites.csv has changed" in said and not same and (example / "o.csv").read_bytes() == first


def test_a_stored_record_of_format_1_still_repeats(cli, tmp_path):
    for name in ("de-2023-sites.csv", "format-1.csv.run.json"):
        shutil.copy(DATA / name, tmp_path)
    assert len(cli("rerun", tmp_path / "format-1.csv.run.json", "-o", "-", expect=0).table) == 40


def test_a_record_cannot_edit_a_knowledge_base(cli, example):
    cli("limits", "-o", "o.csv", expect=0)
    record = json.loads((example / "o.csv.run.json").read_bytes()) | {"arguments": ["kb", "init", "made.sqlite"]}
    (example / "o.csv.run.json").write_text(json.dumps(record))
    cli("rerun", "o.csv.run.json").refused("cannot be repeated")
    cli("rerun", "sites.csv").refused("not a run record")


def test_rules_are_listed_and_drawn(cli, example):
    listed = cli("rules", "--term", "n_leaching_kg", "--method", "manual", "-o", "-", expect=0).table
    assert listed["rule"].tolist()[-2:] == ["n_crit_by_manual_class", "n_leaching_kg"] and "cl_max_s_eq" not in set(
        listed["gives"]
    )
    for name in ("g.dot", "g.svg"):
        cli("rules", "--graph", name, expect=0)
        assert "cl_nut_n_kg" in (example / name).read_text("utf-8")


@pytest.mark.slow
def test_curating_by_command(cli, example, monkeypatch):
    monkeypatch.setenv("NICHELOAD_KB", "my.sqlite")

    def kb(*arguments):
        return cli("kb", *arguments, expect=0)

    kb("init")
    kb("check")
    tried = kb("set", "species", "Fagus sylvatica", "pH.optmin=3,9", "--dry-run", "--sites", *EXAMPLE)
    assert "Luzulo-Fagetum" in tried.out and "acid-beech" in tried.out and len(Store("my.sqlite").log()) == 1
    cli("kb", "set", "species", "Fagus sylvatica", "pH=3,4,7,8").refused("--reason")
    kb(
        "add-species",
        "Nova planta",
        "--ellenberg",
        "R=3,N=2,F=x",
        "--niche",
        "WI=5/9,5/20/30",
        "--synonym",
        "Vetus planta",
        "-m",
        "new",
    )
    kb("add-community", "Novetum", "--species", "species.txt", "--eunis", "S42", "-m", "new")
    kb("link", "Novetum", "Vetus planta", "--character", "--soil", 2, "-m", "found there")
    kb("set", "community", "Novetum", "natura2000=4030", "ph_crit=3.9", "-m", "codes")
    assert "Novetum" in kb("search", "4030").out and "Nova planta" in kb("show", "Novetum").out
    assert cli("limits", "Novetum", "-o", "-").table["ph_crit"].item() == 3.9
    assert cli("limits", "Novetum", "--revision", 4, "-o", "-").table["ph_crit"].item() == 3.2
    assert kb("impact", "-o", "-").table[["limit", "after"]].to_numpy().tolist() == [["ph_crit", 3.9]]
    assert kb("log", "Nova planta", "-o", "-").table["revision"].tolist() == [4, 2]
    kb("unlink", "Novetum", "Nova planta", "-m", "mistake")
    kb("remove", "synonym", "Vetus planta", "-m", "mistake")
    kb("remove", "species", "Nova planta", "-m", "mistake")
    assert set(kb("diff", 1, "-o", "-").table["change"]) == {"added"}
    kb("export", "text")
    kb("revert", 1, "--to")
    assert kb("diff", "my.sqlite", "starter", "-o", "-").table["what"].tolist() == ["name"]
    (example / "text" / "pin.tsv").write_text((example / "text" / "pin.tsv").read_text() + "1\t\tbs_crit\t9\n")
    assert "nothing was saved" in kb("import", "text").err and not Store("my.sqlite").load().tables["pin"]
    kb("import", "text", "--yes")
    assert Store("my.sqlite").load().get("pin", 1, "bs_crit").value == "9"
    monkeypatch.delenv("NICHELOAD_KB")
    cli("kb", "link", 1, "Picea abies", "-m", "x").refused("kb init")
