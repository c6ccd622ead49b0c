"""A file that is written beside the result replaces nothing that the run reads or writes."""

import shutil
from pathlib import Path

import pytest

import nicheload
from nicheload.errors import NicheloadError
from nicheload_knowledge import FOLDER

SITES = ("sites.csv", "--profiles", "profiles.csv")
OWN_TABLE = '[tables]\nrooting = "{}"\n'


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_moves_replace_nothing(cli, example, starter_file):
    shutil.copy(starter_file, "kb.json")
    for name in ("roots.csv", "later.csv"):
        shutil.copy(FOLDER / "tables" / "rooting.csv", name)
    Path("own.toml").write_text(OWN_TABLE.format("roots.csv"))
    cli("assess", *SITES, "--kb", "kb.json", "--method", "own.toml", "-o", "result.csv", expect=0)
    Path("own.toml").write_text(OWN_TABLE.format("later.csv"))
    before = contents(example)
    for name in ("profiles.csv", "sites.csv", "kb.json", "roots.csv", "later.csv", "result.csv.run.json"):
        cli("rerun", "result.csv", "--moved", name).refused(name, "would overwrite")
        with pytest.raises(NicheloadError, match="would overwrite"):
            nicheload.rerun("result.csv", moved=name)
    cli("rerun", "result.csv", "--moved", "result.csv").refused("is the first result")
    for name in ("result.rerun.csv", "result.rerun.csv.run.json"):
        cli("rerun", "result.csv", "--moved", name).refused("--moved", "is also the output")
    cli("rerun", "result.csv", "--moved", "absent/moved.csv").refused("does not exist")
    cli("rerun", "result.csv", "-o", "result.csv.run.json").refused("would overwrite")
    assert contents(example) == before
    cli("rerun", "result.csv", "--moved", "moved.csv", expect=0)
    assert Path("moved.csv").exists()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("screen", *SITES, "--project", 1, "--by-habitat", "profiles.csv"), "would overwrite"),
        (("screen", *SITES, "--project", 1, "-o", "a.csv", "--by-habitat", "a.csv.run.json"), "is also the output"),
        (("screen", *SITES, "--project", 1, "-o", "a.gpkg", "--affected", "a.gpkg"), "is also the output"),
        (("report", *SITES, "--plots", "sites.csv"), "would overwrite"),
        (("report", *SITES, "--plots", "species.txt"), "is a file"),
        (("report", *SITES, "--plots", "report.html"), "is also the output"),
        (("report", *SITES, "--method", "map.svg", "--plots", ".", "--plot-format", "svg"), "would overwrite"),
        (("rules", "--method", "map.svg", "--graph", "map.svg"), "would overwrite"),
        (("rules", "--graph", "a.dot", "-o", "a.dot"), "is also the output"),
    ],
)
def test_other_side_files_are_refused_before_anything_is_written(cli, example, words, cause):
    Path("map.svg").write_text('title = "A method file may have any name"')
    before = contents(example)
    cli(*words).refused(cause)
    assert contents(example) == before
