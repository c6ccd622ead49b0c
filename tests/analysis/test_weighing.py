import pandas as pd

import nicheload
from nicheload.analysis.weighing import RowNotes, Weighing


def test_four_rows_of_the_demo_have_a_warning_and_the_flags_stay_complete(example):
    results = nicheload.assess("sites.csv", "profiles.csv").set_index("site_id")
    weighing = Weighing.of(results)
    warned = [name for name, row in results.iterrows() if weighing.row(row).warnings]
    assert warned == ["hay-meadow", "chalk-grassland", "dry-heath", "salt-marsh"] and weighing.rows_with_warnings == 4
    assert "below the empirical range" in results["flags"]["raised-bog"] and not weighing.run_warnings
    assert any("model-labelled" in text for text in weighing.run_remarks)
    marsh = weighing.row(results.loc["salt-marsh"])
    cells = f"{results['flags']['salt-marsh']} | {results['assumptions']['salt-marsh']}".split(" | ")
    assert len(marsh.warnings) == 2 and sorted([*marsh.warnings, *marsh.folded, *weighing.run_remarks]) == sorted(cells)


def test_a_warning_of_all_rows_is_said_once_and_a_permit_test_folds_none():
    results = pd.DataFrame({"warnings": ["a | b | c | d", "a", ""], "problems": ["", "", "no soil"]})
    results = results.assign(flags=results["warnings"] + " | e", assumptions="")
    weighing = Weighing()
    for chunk in (results[:1], results[1:]):
        weighing.add(chunk)
    assert (weighing.run_warnings, weighing.run_remarks, weighing.rows_with_warnings) == (["a"], ["e"], 1)
    assert weighing.row(results.iloc[0]) == RowNotes([], ["b", "c"], ["d"])
    assert Weighing.of(results.assign(screening="x")).row(results.iloc[0]).warnings == ["b", "c", "d"]
    assert Weighing.of(results[:1]).row(results.iloc[0]).warnings == ["a", "b"]


def test_a_note_that_is_only_part_of_another_is_not_true_of_all_rows():
    results = pd.DataFrame({"problems": "", "flags": ["dry | wet", "wet | too dry"], "assumptions": ["a", None]})
    weighing = Weighing.of(results)
    assert (weighing.run_warnings, weighing.run_remarks, weighing.rows_with_warnings) == (["wet"], [], 2)
