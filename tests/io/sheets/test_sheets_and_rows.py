"""Each sheet and row is used or named as unused, and a guess that decides is stated."""

import zipfile

import openpyxl
import pandas as pd
import pytest

import nicheload
from nicheload import File
from nicheload.errors import NicheloadError, collected_warnings
from nicheload.io.parse import read_table
from nicheload.pipeline.inputs.sites import site_vocabulary
from tests.support import DATA, LOADS, site

CASES = DATA / "cases"
HEADER = ["site_id", "ph", "n_dep_kg"]


def read(path, **how):
    with collected_warnings() as said:
        return read_table(File(path, **how), site_vocabulary(), "").frame, " | ".join(said)


def workbook(path, change=lambda book: None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    change(book)
    book.save(path)
    return path


def rewritten(source, target, old, new):
    with zipfile.ZipFile(source) as before, zipfile.ZipFile(target, "w") as after:
        for name in before.namelist():
            after.writestr(name, before.read(name).replace(old, new))
    return target


def test_a_formula_that_was_never_calculated_is_refused_by_cell(cli):
    cli("assess", CASES / "workbooks/formula.xlsx").refused("cell K2", "no stored result")


@pytest.mark.parametrize(
    ("old", "new", "value"), [(b' fullCalcOnLoad="1"', b"", 0), (b"</f><v>0</v>", b"</f><v>24</v>", 24)]
)
def test_a_calculated_formula_is_read(tmp_path, old, new, value):
    path = rewritten(CASES / "workbooks/formula.xlsx", tmp_path / "s.xlsx", old, new)
    assert read(path)[0]["n_dep_kg"].item() == value


def test_a_shared_formula_is_refused_too(tmp_path):
    path = rewritten(CASES / "workbooks/formula.xlsx", tmp_path / "s.xlsx", b"<f>N2+O2</f>", b'<f t="shared" si="0"/>')
    with pytest.raises(NicheloadError, match="cell K2"):
        read(path)


def test_a_formula_that_no_result_needs_blocks_nothing(tmp_path):
    path = workbook(tmp_path / "s.xlsx", a=[[*HEADER, "twice"], ["a", 4, 20, "=C2*2"]], sums=[["=SUM(a!C:C)"]])
    frame, said = read(path)
    assert frame["n_dep_kg"].item() == 20 and frame["twice"].isna().all() and "left empty: D2" in said


def test_the_visible_sheet_is_read_and_the_hidden_one_named(cli):
    ran, control = (cli("assess", CASES / "workbooks" / name, "-o", "-") for name in ("hidden.xlsx", "control.csv"))
    assert ran.out == control.out and ran.table["n_dep_kg"].item() == 24
    assert "not used: 'old' (hidden); --sheet" in ran.err
    assert read(CASES / "workbooks/hidden.xlsx", sheet="old")[0]["n_dep_kg"].item() == 5


def test_a_hidden_sheet_is_never_taken_unasked(tmp_path):
    def hide(book):
        book["sites"].sheet_state = "hidden"

    path = workbook(tmp_path / "s.xlsx", hide, notes=[["draft"]], sites=[HEADER, ["a", 4, 20]])
    with pytest.raises(NicheloadError, match="only the hidden sheet 'sites' fits; --sheet"):
        read(path)
    one = site()
    horizons = [["site_id", "top_cm", "bottom_cm", "texture"], ["a", 0, 10, "Ss"]]
    path = workbook(tmp_path / "p.xlsx", hide, new=[list(one), one.iloc[0].tolist()], sites=horizons)
    pd.testing.assert_frame_equal(nicheload.assess(path)[LOADS], nicheload.assess(one)[LOADS])


def test_sheets_that_another_table_of_the_call_reads_are_not_called_unused(cli, tmp_path):
    one = site(n_dep_kg=None)
    sheets = {"sites": [list(one), one.iloc[0].tolist()], "deposition": [["year", "n_dep_kg"], [2020, 9]], "empty": []}
    path = workbook(tmp_path / "s.xlsx", **sheets)
    assert "not used: 'deposition';" in cli("assess", path, expect=0).err
    assert "not used" not in cli("assess", path, "--deposition", path, expect=0).err


def test_a_merged_cell_fills_its_rows_and_a_percentage_is_kept(cli):
    ran = cli("assess", CASES / "workbooks/merged.xlsx", "-o", "-")
    assert ran.table["land_use"].tolist() == [322, 322] and ran.table["share"].tolist() == ["45%", "0.45"]
    assert "B2:B3" in ran.err


def test_a_merged_title_and_a_header_merged_into_the_unit_row(tmp_path):
    def merge(book):
        for cells in ("A1:C1", "A2:A3", "B2:B3"):
            book["a"].merge_cells(cells)

    rows = [["Title"], ["site_id", "ph", "soil_depth"], [None, None, "cm"], ["a", 4, 60]]
    assert read(workbook(tmp_path / "s.xlsx", merge, a=rows))[0].to_numpy().tolist() == [["a", 4, 0.6]]


def test_hidden_rows_and_columns_are_read_and_named(tmp_path):
    def hide(book):
        book["a"].row_dimensions[3].hidden = book["a"].column_dimensions["B"].hidden = True

    frame, said = read(workbook(tmp_path / "s.xlsx", hide, a=[HEADER, ["a", 4, 20], ["b", 5, 9]]))
    assert frame["ph"].tolist() == [4, 5]
    assert "filtered rows are read like all others: 3" in said and "columns are read like all others: B" in said


def test_a_stray_cell_adds_one_column(tmp_path):
    path = workbook(tmp_path / "s.xlsx", lambda book: book["a"].cell(1, 16_384, "x"), a=[HEADER, ["a", 4, 20]])
    (tmp_path / "s.csv").write_text(",".join(HEADER) + "," * 16_381 + "x\na,4,20" + "," * 16_381)
    assert list(read(path)[0]) == list(read(tmp_path / "s.csv")[0]) == [*HEADER, "x"]


TWO = "site_id,ph,n_dep_kg\na,4,20\nb,5,9\n"


@pytest.mark.parametrize(
    ("text", "ph", "words"),
    [
        (f"Draft of May\n\n{TWO}", [4, 5], "row 3 is the header; --header-row names another. Rows not used: 1 (Draft"),
        (f"{TWO}\nTable 2\nsite_id,n_dep_kg,ph\nc,7,6\n", [4, 5], "from row 5 on, is not used; --header-row 6"),
        (f"{TWO}site_id,n_dep_kg,ph\nc,7,6\n", [4, 5], "from row 4 on, is not used"),
        (f"{TWO}\nsite_id,mean\nc,7\n", [4, 5], "from row 5 on, is not used"),
        (f"{TWO}\nNorth\n{TWO}", [4, 5, 4, 5], "repeats its header; rows not used: 5 (North), 6"),
        (f"{TWO}\nc,6,7\n", [4, 5, 6], ""),
    ],
)
def test_rows_outside_the_table_are_named(tmp_path, text, ph, words):
    (tmp_path / "s.csv").write_text(text)
    for path in (tmp_path / "s.csv", workbook(tmp_path / "s.xlsx", a=[row.split(",") for row in text.splitlines()])):
        frame, said = read(path)
        assert frame["ph"].tolist() == ph and words in said and bool(said) == bool(words)


def test_two_tables_that_could_each_be_meant_need_the_header_row(tmp_path):
    (tmp_path / "s.csv").write_text(f"site_id,ph\nc,6\n\n{TWO}")
    with pytest.raises(NicheloadError, match="rows 1 and 4 each head a table; name one with --header-row"):
        read(tmp_path / "s.csv")
    assert [read(tmp_path / "s.csv", header_row=row)[0]["ph"].tolist() for row in (1, 4)] == [[6], [4, 5]]


def test_a_mapping_holds_for_every_table_and_must_fit_one(cli):
    sites, other = CASES / "joins/two-sites.csv", CASES / "joins/other-id.csv"
    call = ("assess", sites, "--deposition", other, "-o", "-", "--column")
    assert cli(*call, "Fläche-Nr=site_id").table["n_dep_kg"].tolist() == [25, 10]
    cli(*call, "Fläche-Nr=site_id", "--column", "Flache=area_ha").refused("unknown column 'Flache'", "other-id.csv")
    found = nicheload.assess(
        pd.read_csv(sites), deposition=pd.read_csv(other, sep=";"), column={"Fläche-Nr": "site_id"}
    )
    assert found["n_dep_kg"].tolist() == [25, 10]


def test_a_mapping_holds_for_the_measured_values(cli):
    call = ("indicate", CASES / "releves/control.csv", "--measured", CASES / "releves/measured.csv", "-o", "-")
    assert cli(*call, "--column", "FIELD_N=plot_id").table["measured_ph"].tolist() == [3.8, 7.1]
