"""A repeated run names the results that moved."""

import pandas as pd
import pytest

import nicheload
from nicheload.errors import NicheloadError
from nicheload.pipeline.record.differences import Moves

FIRST = pd.DataFrame(
    {"site_id": ["a", "007", "=c"], "community": ["x", "y", None], "cl_nut_n_kg": [10.5, None, 1234.5], "flags": "old"}
)


def compared(path, new, listing=None):
    moves = Moves(path, listing)
    assert pd.concat(moves.watching([new.iloc[:2], new.iloc[2:]])).equals(new)
    moves.write()
    return moves


@pytest.mark.parametrize(
    ("name", "german"), [("a.csv", False), ("a.csv", True), ("a.xlsx", False), ("a.parquet", False)]
)
def test_only_changed_results_are_named(tmp_path, name, german):
    nicheload.write_table(FIRST, tmp_path / name, german)
    same = compared(tmp_path / name, FIRST.assign(flags="new", added=1))
    assert (same.moved, same.gap, same.rows) == ([], "", 3)
    new = FIRST.assign(community=["x", "z", None], cl_nut_n_kg=[10.51, 3, 1200])
    assert compared(tmp_path / name, new, tmp_path / "moved.csv").moved == [
        "community in 1 of 3 rows, as at 007: y -> z", "cl_nut_n_kg in 3 of 3 rows, as at =c: 1234.5 -> 1200",
    ]  # fmt: skip
    assert pd.read_csv(tmp_path / "moved.csv")[["row", "after"]].to_numpy().tolist() == [
        [1, "10.51"], [2, "z"], [2, "3"], [3, "1200"],
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("rows", "gap"),
    [([0, 2, 1], "from result row 2 on"), ([0, 1, 2, 2], "from result row 4 on"), ([0, 1], "more rows")],
)
def test_rows_that_no_longer_line_up_are_not_compared(tmp_path, rows, gap):
    nicheload.write_table(FIRST, tmp_path / "a.csv")
    moves = compared(tmp_path / "a.csv", FIRST.iloc[rows])
    assert not moves.moved and gap in moves.gap


def test_a_missing_first_result_is_said_and_a_present_one_is_kept(tmp_path):
    assert "is gone" in compared(tmp_path / "a.csv", FIRST).gap
    with pytest.raises(NicheloadError, match="is the first result"):
        Moves(tmp_path / "a.csv", tmp_path / "a.csv")
