"""Messages about files keep their templates, so that they can be translated."""

import pandas as pd
import pytest

from nicheload.engine.variables import VARIABLES
from nicheload.errors import Column, NicheloadError
from nicheload.io.columns.headers import Vocabulary
from nicheload.io.parse import read_table

DEPTH = Vocabulary([VARIABLES["soil_depth_m"]], occasional=["soil_depth_m"])


def test_a_bad_cell_keeps_its_sheet_note_and_column(tmp_path):
    path = tmp_path / "sites.xlsx"
    pd.DataFrame({"soil_depth_m": [1, "deep"]}).to_excel(path, sheet_name="A", index=False)
    table = read_table(path, DEPTH, "sites")
    with pytest.raises(NicheloadError) as caught:
        table.refuse_problems()
    place, row, note = caught.value.message.arguments
    assert (place.template, row, note.template) == ("{0}, sheet '{1}'", 3, "{0}: '{1}' is not a number")
    assert isinstance(note.arguments[0], Column) and not isinstance(note.arguments[1], Column)
    assert (table.file_name, table.file_name.template) == ("sites.xlsx, sheet 'A'", place.template)


@pytest.mark.parametrize(
    ("headers", "reason"),
    [
        (["soil_depth [kg]"], "column 'soil_depth [kg]': is in kg, but soil_depth_m must be in m; convert it"),
        (
            ["soil_depth [dm]", "soil_depth [cm]"],
            "columns 'soil_depth [dm]' and 'soil_depth [cm]' both mean soil_depth_m; remove or rename one",
        ),
    ],
)
def test_the_reason_for_an_unreadable_column_names_no_file(headers, reason):
    found = DEPTH.layout("folder/sites.csv", headers, [], {}).refused["soil_depth_m"]
    assert found == reason and found.arguments
