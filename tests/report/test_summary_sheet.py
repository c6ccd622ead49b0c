"""The sheet that a workbook of results opens on."""

import openpyxl
import pandas as pd
import pytest

import nicheload
from nicheload.io.sheets.summary import Tone
from nicheload.report.examples import EXAMPLE
from nicheload.report.workbooks import summary

SITES = {"sites": EXAMPLE / "sites.csv", "profiles": EXAMPLE / "profiles.csv"}
AREAS = pd.DataFrame({"site_id": ["=1+1", "007"], "LRT": 9110, "n_dep_kg": 25, "project_n_kg": [0.2, 2]})


class Sheet:
    def __init__(self, path):
        self.book = openpyxl.load_workbook(path)
        self.sheet = self.book.active
        top = int(self.sheet.print_title_rows.replace("$", "").split(":")[0])
        header, *rest = self.sheet.iter_rows(min_row=top)
        self.headers = [cell.value.split("\n[")[0] for cell in header]
        merged = {area.min_row for area in self.sheet.merged_cells.ranges}
        self.rows = [dict(zip(self.headers, row, strict=True)) for row in rest if row[0].row not in merged]
        self.lines = [self.sheet.cell(number, 1).value for number in sorted(merged)]


def tone(cell):
    return Tone(cell.fill.fgColor.rgb[2:] if cell.fill.fill_type else "")


def test_loads_open_on_a_page_with_exceedances_and_warnings(tmp_path):
    results = nicheload.assess(**SITES, output=tmp_path / "r.xlsx")
    found = Sheet(tmp_path / "r.xlsx")
    assert found.book.sheetnames == ["results", "summary", "columns"] and found.sheet.title == "summary"
    assert [sheet.title for sheet in found.book if sheet.sheet_view.tabSelected] == ["summary"]
    page = found.sheet.page_setup
    assert (page.paperSize, page.fitToWidth, page.fitToHeight) == (
        9,
        1,
        0,
    ) and found.sheet.sheet_properties.pageSetUpPr.fitToPage
    assert [row["Critical load CLnutN"].value for row in found.rows] == pytest.approx(list(results["cl_nut_n_kg"]))
    assert [tone(row["Above CLnutN"]) is Tone.BAD for row in found.rows] == list(results["ex_nut_n_kg"] > 0)
    warned = {row["Site"].value: row["Warnings"].value for row in found.rows if row["Warnings"].value}
    assert list(warned) == ["hay-meadow", "chalk-grassland", "dry-heath", "salt-marsh"]
    assert warned["salt-marsh"].count("•") == 2 and warned["salt-marsh"].endswith("(and 1 more)")
    assert found.lines[1].startswith("13 rows, 4 with warnings, 10 above CLnutN")
    assert sum("count as sea salt" in line for line in found.lines) == 1


@pytest.mark.parametrize(
    ("language", "header", "words"),
    [
        ("en", "Verdict, nitrogen", ["not significant", "needs assessment"]),
        ("de", "Ergebnis Stickstoff", ["nicht erheblich", "vertiefte Prüfung nötig"]),
    ],
)
def test_verdicts_are_coloured_and_no_warning_is_folded(tmp_path, language, header, words):
    results = nicheload.screen(AREAS, language=language)
    results["warnings"] = ["a | b | c", ""]
    nicheload.write_table(results, tmp_path / "r.xlsx", language=language)
    found = Sheet(tmp_path / "r.xlsx")
    assert [(row[header].value, tone(row[header])) for row in found.rows] == list(
        zip(words, [Tone.GOOD, Tone.BAD], strict=True)
    )
    assert found.rows[0][found.headers[-1]].value == "• a\n• b\n• c"
    for sheet, cells in (
        (found.sheet, [row[found.headers[0]] for row in found.rows]),
        (None, found.book["results"]["A"][1:]),
    ):
        assert [(cell.value, cell.data_type) for cell in cells] == [("=1+1", "s"), ("007", "s")], sheet


@pytest.mark.parametrize("language", ["en", "de"])
def test_reading_back_ignores_the_summary_and_an_old_verdict_is_not_shown(cli, tmp_path, language):
    nicheload.screen(AREAS, language=language, output=tmp_path / "r.xlsx")
    ran = cli("exceed", tmp_path / "r.xlsx", "-o", tmp_path / "again.xlsx", expect=0)
    assert "not used" not in ran.err and "2 rows" in ran.err
    again = Sheet(tmp_path / "again.xlsx")
    assert "Verdict, nitrogen" not in again.headers and any("an earlier result" in line for line in again.lines)


def test_a_users_sheet_of_the_same_name_is_still_named(cli, tmp_path):
    with pd.ExcelWriter(tmp_path / "own.xlsx") as writer:
        AREAS.tail(1).to_excel(writer, sheet_name="sites", index=False)
        AREAS.tail(1).to_excel(writer, sheet_name="summary", index=False)
    assert "not used: 'summary'" in cli("screen", tmp_path / "own.xlsx", expect=0).err


def test_a_long_result_is_cut_but_counted_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(summary, "MOST_ROWS", 3)
    areas = AREAS.iloc[[0, 0, 0, 0, 1]].assign(site_id=list("abcde"), n_dep_kg=[25, "many", 25, 25, 25])
    nicheload.screen(areas, chunk_size=2, output=tmp_path / "r.xlsx")
    found = Sheet(tmp_path / "r.xlsx")
    assert [row["Site"].value for row in found.rows] == list("abc") and "only the first 3 rows" in " ".join(found.lines)
    assert "5 rows, 1 with problems" in found.lines[1] and "1 in need of an assessment" in found.lines[1]
    assert "problem: " in found.rows[1]["Warnings"].value and tone(found.rows[1]["Verdict, nitrogen"]) is Tone.NONE


@pytest.mark.parametrize(
    ("command", "inputs", "title"),
    [
        ("assign", SITES, "assigned vegetation"),
        ("carbon", SITES, "soil carbon"),
        ("indicate", {"releves": EXAMPLE / "releves.csv"}, "relevés"),
        ("limits", {"communities": [1, 2]}, "critical limits"),
    ],
)
def test_each_kind_of_result_has_its_summary(tmp_path, command, inputs, title):
    results = getattr(nicheload, command)(**inputs, output=tmp_path / "r.xlsx")
    found = Sheet(tmp_path / "r.xlsx")
    assert title in found.lines[0] and 6 < len(found.headers) <= 14 and len(found.rows) == len(results)
