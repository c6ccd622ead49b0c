import re

import pytest
import typer.main

import nicheload
from nicheload_cli.main import app
from tests.docs.reference import leaves

EXAMPLE = ("sites.csv", "--profiles", "profiles.csv")


@pytest.mark.slow
def test_no_flag_seems_to_take_a_value(cli):
    for words in ("", "kb", *(name for name, _ in leaves(typer.main.get_command(app)))):
        text = cli(*words.split(), "--help", expect=0).out
        assert "--help" in text and not re.search("<bool|BOOL", text), words
    assert re.search(r"--site +ID", cli("explain", "--help").out)


def test_numbers_line_up(cli, example):
    rows = cli("assess", *EXAMPLE, expect=0).out.splitlines()[2:]
    assert len(rows) == 13
    assert all(re.search(r" \d+\.\d +\d+–\d+ +\d+\.\d +\d+\.\d +\d+ +\d+ +\w+ +\d\.\d\d$", row) for row in rows)


def test_depth_limits_the_tree_and_the_table(cli, example):
    explain = ("explain", *EXAMPLE, "--site", "acid-beech")
    whole, cut = cli(*explain, expect=0).out, cli(*explain, "--depth", 1, expect=0).out
    assert len(cut) < len(whole) and "cut at depth 1; derived from" in cut and "cut at" not in whole
    table = cli(*explain, "--depth", 1, "-o", "-", expect=0).table
    assert table["depth"].max() == 1 and table["notes"].str.contains("cut at depth 1").any()
    cli(*explain, "--depth", -1, expect=2)


@pytest.mark.parametrize("repairing", [True, False])
def test_importing_bern_gives_a_summary(cli, shared, tmp_path, repairing):
    path = tmp_path / "bern.sqlite"
    ran = cli("kb", "import-bern", shared / "bern/5.3", "--kb", path, *["--as-published"] * (not repairing), expect=0)
    lines, kb = ran.out.splitlines(), nicheload.open_kb(path)
    assert len(lines) <= 24 and lines[0].startswith("Imported BERN 5.3") and "nicheload kb check" in lines[-1]
    assert kb.about("credit") in ran.out and kb.about("licence") in ran.out
    assert ("Repaired" in ran.out) == repairing == ("copied_column" not in ran.out)
    assert f"remain: {(nicheload.check(kb)['severity'] == 'error').sum()} errors" in ran.out


def test_a_table_shortens_ties_and_a_single_community_names_them_all(cli):
    table = cli("limits", "-o", "-", expect=0).table
    most = table.loc[table["ph_crit_species"].str.count("; ").idxmax()]
    first, *others = most["ph_crit_species"].split("; ")
    assert f"{first} +{len(others)}" in cli("limits", most["community_id"], 1, 2, expect=0).out
    assert others[-1] in cli("limits", most["community_id"], expect=0).out


def test_rows_that_lack_inputs_are_told_of_estimates(cli, tmp_path):
    rows = "site_id,natura2000,temperature_c,precipitation_mm\na,9110,8,800\nb,4030,9,700\n"
    (tmp_path / "few.csv").write_text(rows)
    assert "--estimate can fill: soil" in cli("assess", str(tmp_path / "few.csv")).err
