import openpyxl
import pandas as pd
import pytest

import nicheload


@pytest.mark.parametrize("suffix", ["xlsx", "csv"])
def test_a_german_template_gives_the_english_result(cli, tmp_path, suffix):
    found = []
    for language in ("en", "de"):
        cli("template", "-o", path := tmp_path / f"{language}.{suffix}", "--language", language, expect=0)
        ran = cli("assess", path, "--strict", "-o", "-", expect=0)
        assert "warning" not in ran.err
        found.append(ran.table.drop(columns="site_id"))
    pd.testing.assert_frame_equal(*found)


def test_every_german_header_and_choice_reads_back(tmp_path):
    books = {}
    for language in ("en", "de"):
        nicheload.template(output=tmp_path / f"{language}.xlsx", language=language)
        book = books[language] = openpyxl.load_workbook(tmp_path / f"{language}.xlsx")
        sites, horizons, _ = book.worksheets
        lists = [rule for sheet in book for rule in sheet.data_validations.dataValidation if rule.type == "list"]
        assert lists and all(len(rule.formula1) <= 257 for rule in lists)
        row = dict(zip(nicheload.template().columns, sites[3], strict=True))
        row["profile_id"].value, row["water_balance_mm"].value, row["wetness_pct"].value = "P", 20, 22
        horizons.append(["P", 0, 60, "Bv", "Ls3", 10, "h2", "c0", 4.4])
        book.save(tmp_path / f"{language}.xlsx")
    english, german = (nicheload.assess(tmp_path / f"{name}.xlsx", tmp_path / f"{name}.xlsx") for name in books)
    assert german["problems"].tolist() == [""] and list(german.columns) == list(english.columns)
    pd.testing.assert_frame_equal(*(table.select_dtypes("number") for table in (english, german)))
    assert books["de"].sheetnames == ["Standorte", "Horizonte", "Spalten"]


def test_the_marked_columns_come_first_and_suffice(tmp_path):
    nicheload.template(output=tmp_path / "t.xlsx")
    header = openpyxl.load_workbook(tmp_path / "t.xlsx")["sites"][1]
    marked = [cell.value for cell in header if cell.fill.fill_type]
    assert marked == [cell.value for cell in header[: len(marked)]] and len(marked) < len(header)
    assert nicheload.assess(nicheload.template().tail(1)[marked], strict=True)["ex_acid_eq"].notna().all()


def test_the_german_help_explains_the_codes(tmp_path):
    nicheload.template(output=tmp_path / "t.xlsx", language="de")
    explained = pd.read_excel(tmp_path / "t.xlsx", "Spalten", index_col="Name in nicheload")
    assert "Laubwald (311)" in explained.loc["land_use", "Gültige Werte"]
