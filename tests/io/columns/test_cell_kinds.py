"""The registry decides which further spellings a cell may have."""

import numpy as np
import pandas as pd
import pytest

from nicheload.engine.variables import VARIABLES, Variable
from nicheload.io.columns import cell_kinds
from nicheload.io.columns.headers import Vocabulary
from nicheload.io.parse import read_table


def parsed(variable, *cells):
    table = read_table(pd.DataFrame({variable.name: cells}), Vocabulary([variable]), "table")
    notes = [[note.text(row) for note in table.notes if note.holds(row)] for row in range(len(cells))]
    return table, notes


def test_the_registry_names_only_kinds_that_fit_the_variable():
    for variable in VARIABLES.values():
        fitting = {"text": [cell_kinds.ID], "choice": cell_kinds.SHOWN_CHOICES}.get(variable.kind, ())
        assert variable.cell in ("", *(cell_kinds.NUMBER_SPELLINGS if variable.numeric else fitting)), variable.name


def test_every_mineral_may_be_below_detection():
    assert {variable.cell for variable in VARIABLES.values() if variable.group == "mineral"} == {"content"}


@pytest.mark.parametrize(
    ("kind", "cell", "number", "said"),
    [
        ("open_ended", "120+", 120, ["v: '120+' is open, and ends at its number"]),
        ("content", "<0,01", 0, ["v: a value below the detection limit counts as 0"]),
        ("month", "Okt.", 10, []),
    ],
)
def test_a_spelling_is_read_only_where_the_variable_allows_it(kind, cell, number, said):
    table, notes = parsed(Variable("v", cell=kind), cell, "7", None)
    np.testing.assert_array_equal(table.values["v"], [number, 7, np.nan])
    assert notes == [said, [], []]
    table, notes = parsed(Variable("v"), cell)
    assert np.isnan(table.values["v"][0]) and notes == [[f"v: '{cell}' is not a number"]]


def test_a_texture_is_shown_as_written():
    table, notes = parsed(VARIABLES["texture"], "Torf", "Ss")
    assert list(table.frame["texture"]) == ["Torf", "Ss"] and list(table.values["texture"]) == ["Hn", "Ss"]
    assert "read as fen peat" in notes[0][0] and not notes[1]


def test_an_unlisted_chemical_may_be_below_detection():
    assert [Variable.percentage(name).cell for name in ("mgco3_pct", "zircon_pct")] == ["content", ""]


def test_carbon_of_a_laboratory_is_not_taken_for_that_of_lime():
    vocabulary = Vocabulary([VARIABLES["c_pct"]])
    assert vocabulary.lookup("C [%]") is None and vocabulary.lookup("C_pct") == ("c_pct", "")
