"""Workbooks that explain themselves, and German results that read back in."""

import re
import warnings
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import nicheload
from nicheload.engine.variables import NOTE_COLUMNS, VARIABLES
from nicheload.errors import Code, Column, Message, joined
from nicheload.io.columns.headers import Vocabulary
from nicheload.io.columns.result_columns import german_header, our_columns
from nicheload.io.decision_tables import table
from nicheload.io.parse import read_table
from nicheload.pipeline.inputs.raster_zones import PartlyCovered
from nicheload.pipeline.inputs.sites import site_vocabulary
from nicheload.text.phrasing import Phrasing
from tests.support import GIVEN_LIMITS, site
from tests.text.templates import note_templates

WRITTEN = [variable for variable in VARIABLES.values() if variable.group not in ("structure", "profile")]
KA5 = ("texture", "humus_class", "carbonate_class", "genesis")
NAME = re.compile(r"\b[a-z]+_[a-z_0-9]+")


def sites(**more):
    rows = [
        site(site_id="1.5", area_ha=1.25, LRT=9110, remark="beech", depth_note="2.5", **GIVEN_LIMITS),
        site(site_id="b", area_ha=2000, LRT=9110, land_use=312, n_dep_kg=8.125, remark="good", **GIVEN_LIMITS),
    ]
    return pd.concat(rows, ignore_index=True).assign(community="Luzulo-Fagetum", **more)


def test_each_german_header_reads_as_its_variable_in_its_unit():
    inputs, everything = site_vocabulary(), Vocabulary(WRITTEN)
    for variable in WRITTEN:
        header = german_header(variable)
        assert variable.label_de and not NAME.search(header)
        with warnings.catch_warnings(action="error"):
            layout = everything.layout("t", [header], [], {})
        assert layout.names == [variable.name] and layout.scales.get(variable.name, 1) == 1, header
        # A mere report must never be taken for an input.
        assert (inputs.lookup(header) or [None])[0] == (variable.name if variable.givable else None), header


def test_each_code_has_a_german_word_that_reads_as_it():
    for variable in WRITTEN:
        assert variable.name in (*KA5, "secondary_trees") or set(variable.words_de) == set(variable.choices), (
            variable.name
        )
        assert [variable.choice(variable.word(code, "de")) for code in variable.choices] == list(variable.choices)
    for name, variable in our_columns(["climate_type", "climate_region"]).items():
        assert set(variable.words_de) == set(table("climate_types")[name])


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_table_of_every_variable_and_code_comes_back(tmp_path, suffix):
    ours = our_columns([*(variable.name for variable in WRITTEN), *NOTE_COLUMNS])
    codes = {name: list(v.choices or v.words_de) or ["text"] for name, v in ours.items() if not v.numeric}
    written = pd.DataFrame({name: (codes.get(name, [5]) * 40)[:40] for name in ours})
    nicheload.write_table(written, tmp_path / f"t.{suffix}", language="de")
    with warnings.catch_warnings(action="error"):
        found = read_table(tmp_path / f"t.{suffix}", site_vocabulary(), "").frame
    assert list(found) == list(written)
    assert {name: list(found[name]) for name in codes} == {name: list(written[name]) for name in codes}


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_german_result_serves_as_the_english_one_does(cli, tmp_path, monkeypatch, suffix):
    monkeypatch.chdir(tmp_path)
    sites().to_csv("sites.csv", index=False)
    found = {}
    for language in ("en", "de"):
        cli("assess", "sites.csv", "--language", language, "-o", name := f"{language}.{suffix}", expect=0)
        summary, again = cli("summarize", name, "--by", "evidence", "-o", "-"), cli("exceed", name, "-o", "-")
        assert "warning" not in summary.err and not re.search("not used|no unit", again.err)
        unmoved = "kein Ergebnis hat sich verändert" if name.startswith("de") else "no result has moved"
        assert unmoved in cli("rerun", name, expect=0).err
        found[language] = summary.table, again.table.filter(regex="^(?!input_(problems|assumptions|flags))")
    pd.testing.assert_frame_equal(found["de"][0], found["en"][0])
    # German CSV gives the user's own numbers a decimal comma, which passes through.
    pd.testing.assert_frame_equal(*(again.drop(columns="depth_note") for _, again in found.values()))


def test_rerun_finds_what_moved_in_a_german_result(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"LRT": [9110], "n_dep_kg": [25], "project_n_kg": [0.2]}).to_csv("s.csv", index=False)
    nicheload.screen("s.csv", output="de.csv", language="de")
    assert "kein Ergebnis hat sich verändert" in cli("rerun", "de.csv", expect=0).err
    assert Path("de.rerun.csv").read_bytes() == Path("de.csv").read_bytes()
    Path("s.csv").write_text(Path("s.csv").read_text().replace("0.2", "2"))
    said = cli("rerun", "de.csv", expect=0).err
    assert "verändert: Zusatzbelastung" in said and "nicht erheblich -> vertiefte Prüfung nötig" in said
    shown = cli("screen", "s.csv", "--language", "de", expect=0).out
    assert "Ergebnis der Vorprüfung" in shown and "27,00" in shown and not NAME.search(shown)
    cli("summarize", "de.csv", "--language", "fr").refused("unknown language")


def test_only_the_file_is_german_and_only_our_columns(tmp_path):
    own = {"evidence": "given", "rank": "first", "Hinweise": "Zaun", "screening": "not_significant", "year": 2020}
    result = nicheload.assess(sites(**own), language="de", output=tmp_path / "de.csv")
    assert list(result["vegetation_type"]) == ["beech"] * 2 and "cl_nut_n_kg" in result
    row = pd.read_csv(tmp_path / "de.csv", sep=";", dtype=str, encoding="utf-8-sig").iloc[0]
    assert row["Vegetationstyp"] == "Buche" and row["Landnutzung"] == "Laubwald" and row["Fläche [ha]"] == "1,25"
    assert (row["Standortkennung"], row["Grundlage der Zuordnung"]) == ("1.5", "vorgegeben")
    kept = ["input_evidence", "rank", "Hinweise", "screening", "year", "remark"]
    assert list(row[kept]) == ["given", "first", "Zaun", "not_significant", "2020", "beech"]
    assert "flags" in row and not NAME.search(row["Annahmen"])
    again = read_table(tmp_path / "de.csv", site_vocabulary(), "").frame
    assert list(again) == list(result)
    nicheload.write_table(result, tmp_path / "de.parquet", language="de")
    assert list(pd.read_parquet(tmp_path / "de.parquet")) == list(result)


def test_numbers_that_pass_through_stay_numbers(tmp_path):
    earlier = {"cl_nut_n_kg": [9], "n_dep_kg": 12, "cl_emp_min_kg": 2.345} | dict.fromkeys(NOTE_COLUMNS, "")
    pd.DataFrame(earlier).to_csv(tmp_path / "r.csv", index=False)
    nicheload.exceed(tmp_path / "r.csv", language="de", output=tmp_path / "de.csv")
    assert "9;12;2,345;" in (tmp_path / "de.csv").read_text("utf-8")


def test_variants_stay_apart_though_the_notes_were_deleted(tmp_path):
    compared = pd.DataFrame({"variant": ["a", "b"], "area_ha": 1, "cl_nut_n_kg": [5, 9]})
    nicheload.write_table(compared, tmp_path / "de.csv", language="de")
    assert list(nicheload.summarize(tmp_path / "de.csv")["cl_nut_n_kg_mean"]) == [5, 9]


def test_notes_that_keep_their_parts_are_written_in_german(tmp_path):
    lists = Message("{0}, in {1} of {2} plots", Message("the EUNIS-ESy lists"), 4, 5)
    said = Message("eunis {0} and vegetation_type {1} inferred from the species, by {2}", "T18", Code("beech"), lists)
    cell = joined(" | ", [said, Message("{0} years of daily values", 3)])
    table = pd.DataFrame({"ph_crit": [4], "assumptions": pd.Series([cell], dtype=object)})
    nicheload.write_table(table, tmp_path / "de.tsv", language="de")
    assert (tmp_path / "de.tsv").read_text("utf-8").splitlines()[1] == (
        "4\tEUNIS-Lebensraum T18 und Vegetationstyp Buche aus den Arten abgeleitet, "
        "nach den Listen von EUNIS-ESy, in 4 von 5 Aufnahmen | Jahre mit Tageswerten: 3"
    )


def test_german_notes_have_labels_for_columns():
    say = Phrasing("de").template
    notes = [text for text in note_templates() if "{" in text and not re.search("[=*^]|Referenz", say(text))]
    assert len(notes) > 100 and not {text: names for text in map(say, notes) if (names := NAME.findall(text))}


@pytest.mark.parametrize(("language", "legend"), [("en", "columns"), ("de", "Spalten")])
def test_a_workbook_rounds_only_what_it_shows_and_explains_our_columns(tmp_path, language, legend):
    columns = {
        "community_id": [12345, 2], "year": [2020, 2030], "cl_nut_n_kg": [15.723456789, 0.35],
        "project_n_kg": [0.304, 0.0004], "cl_max_s_eq": [1643.35, 0.2], "x": [512345, 512346], "own": [1234.5, 1],
        "screening": ["not_significant", None],
    }  # fmt: skip
    nicheload.write_table(pd.DataFrame(columns), tmp_path / "r.xlsx", language=language)
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    assert book.sheetnames == ["results", legend] and book["results"].freeze_panes == "A2"
    header, first, second = book["results"].iter_rows(max_col=7)
    assert [cell.value for cell in first] == [values[0] for values in list(columns.values())[:7]]
    assert [cell.number_format for cell in first] == ["0", "0", "#,##0.00", "#,##0.000", "#,##0", "0", "General"]
    assert [cell.number_format for cell in second[2:5]] == ["#,##0.00", "#,##0.0000", "#,##0.0"]
    assert book["results"].column_dimensions["H"].width > len("not_significant")
    explained = {row[0]: row for row in book[legend].iter_rows(min_row=2, values_only=True)}
    assert len(explained) == 7 and "own" not in explained and explained[header[2].value][2] == "kg N/ha/a"
    assert "needs_assessment" in list(explained.values())[-1][3]


def test_a_users_sheet_of_the_same_name_is_still_named(tmp_path):
    with pd.ExcelWriter(tmp_path / "r.xlsx") as book:
        pd.DataFrame({"cl_nut_n_kg": [5], "area_ha": 1}).to_excel(book, sheet_name="results", index=False)
        pd.DataFrame({"height": [3]}).to_excel(book, sheet_name="columns", index=False)
    with pytest.warns(nicheload.NicheloadWarning, match="not used: 'columns'"):
        nicheload.summarize(tmp_path / "r.xlsx")


def test_german_flags_still_add_up_to_the_warning_of_a_partial_raster():
    partly = PartlyCovered("de")
    flag = Phrasing("de").template("the raster for {0} covers only {1:g} % of this site").format(Column("ph"), 62.5)
    partly.count(pd.DataFrame({"flags": [flag]}))
    with pytest.warns(nicheload.NicheloadWarning, match="pH-Wert covers only part of a site in 1 row, 62.5 %"):
        partly.warn()
