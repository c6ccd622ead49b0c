"""What the terminal says after the answer, and how an overview fits 80 columns."""

import pandas as pd
import pytest

from nicheload_cli import terminal
from nicheload_cli.tally import Tally

EXAMPLE = ("sites.csv", "--profiles", "profiles.csv")


def said(capsys, *chunks, **more):
    tally, start = Tally(""), 0
    for cells in chunks:
        names = [f"s{start + n}" for n in range(len(cells))]
        tally.add(pd.DataFrame({"site_id": names, "warnings": cells, "flags": cells, "problems": "", **more}))
        start += len(cells)
    tally.say_counts("out.csv")
    tally.say_notes()
    return capsys.readouterr().err.splitlines()


def test_the_example_warns_of_four_rows_and_says_general_notes_once(cli, example):
    lines = cli("assess", *EXAMPLE, "-o", "out.csv", expect=0).err.splitlines()
    assert lines[0] == "wrote out.csv: 13 rows, 4 with warnings"
    warned = [line.split(": ")[1] for line in lines if line.startswith("warning: ")]
    assert warned == ["hay-meadow", "chalk-grassland", "dry-heath", "salt-marsh", "salt-marsh"]
    assert sum("count as sea salt" in line for line in lines) == 1


def test_only_a_permit_test_shows_more_than_two_warnings(capsys):
    cells = ["a | b | c", ""]
    assert said(capsys, cells)[1:] == ["warning: s0: a", "warning: s0: b (and 1 more)"]
    assert said(capsys, cells, screening="needs_assessment")[1:] == [f"warning: s0: {text}" for text in "abc"]


def test_a_late_row_is_found_behind_a_warning_of_the_whole_run(capsys):
    lines = said(capsys, ["a"] * 50, ["a", "a | b"])
    assert lines == ["wrote out.csv: 52 rows, 1 with warnings", "warning: s51: b", "warning for all rows: a"]


def test_many_warned_rows_are_counted(capsys):
    lines = said(capsys, ["", *["a"] * 20], ["a | b"] * 5)
    assert len(lines) == 12 and lines[-1].startswith("... and 15 more with warnings")


@pytest.mark.parametrize("language", ["en", "de"])
def test_no_number_or_name_breaks_at_80_columns(cli, example, monkeypatch, language):
    monkeypatch.setattr(terminal, "_PIPED_WIDTH", 80)
    lines = cli("assess", *EXAMPLE, "--language", language, expect=0).out.splitlines()
    assert max(map(len, lines)) <= 80
    row = next(line for line in lines if line.startswith("mountain-spruce "))
    assert row.replace(",", ".").split()[-6:] == ["14.9", "10–15", "9.1", "14.0", "733", "760"]
