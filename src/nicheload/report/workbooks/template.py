"""The table to fill in, as a workbook and in German."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd

from nicheload.engine.variables import VARIABLES, Variable
from nicheload.io.sheets import workbook
from nicheload.io.sheets.choice import TEMPLATE_SHEETS
from nicheload.io.sheets.summary import Tone
from nicheload.report.reference import variable_table

_LAST_ROW = 5000
# Excel refuses a workbook with a longer drop-down list.
_LONGEST_LIST = 255
_ESSENTIAL_HINTS = {
    "en": "The green columns suffice. With --estimate, habitat type, temperature, precipitation and deposition do.",
    "de": "Die grünen Spalten genügen. Mit --estimate reichen LRT, Temperatur, Niederschlag und Deposition.",
}


def in_language(table: pd.DataFrame, language: str) -> pd.DataFrame:
    if language != "de":
        return table
    columns = {}
    for name in table.columns:
        variable = VARIABLES[name]
        words = {"example": "Beispiel", f"[{variable.unit}]": f"[{variable.unit_in(language)}]"}
        words |= dict(zip(variable.choices, _choices(variable, language), strict=True))
        columns[variable.title(language)] = [words.get(cell, cell) for cell in table[name]]
    return pd.DataFrame(columns, dtype=object)


def _choices(variable: Variable, language: str) -> list[str]:
    """A German word stands for its code only if it is read back as that code, and fits a list with commas."""
    if language != "de":
        return list(variable.choices)
    words = {code: variable.word(code, language) for code in variable.choices}
    listed = [word if variable.choice(word) == code and "," not in word else code for code, word in words.items()]
    return listed if len(",".join(listed)) <= _LONGEST_LIST else list(variable.choices)


def write_book(
    path: Path, sites: pd.DataFrame, profiles: pd.DataFrame, essential: Collection[str], language: str
) -> None:
    book = workbook.new_workbook()
    *titles, help_title = TEMPLATE_SHEETS[language]
    for title, table, marked in zip(titles, (sites, profiles), (essential, ()), strict=True):
        worded = in_language(table, language)
        fills = {at: Tone.GOOD.value for at, name in enumerate(table.columns) if name in marked}
        widths = [max(11, *(len(word) + 4 for word in header.split())) for header in worded.columns]
        if "community" in table:
            widths[list(table.columns).index("community")] = 38
        sheet = workbook.add_sheet(book, title, worded.columns, widths, fills)
        for position, name in enumerate(table.columns, 1):
            _add_guidance(sheet, position, VARIABLES[name], name in marked, language)
        for row in worded.itertuples(index=False):
            workbook.append_row(sheet, row)
    explained = _german_help() if language == "de" else variable_table().query("group != 'report'")
    sheet = workbook.add_sheet(book, help_title, explained.columns, (50, 14, 50, 30, 50) if language == "de" else ())
    for row in explained.itertuples(index=False):
        workbook.append_row(sheet, row)
    book.save(path)


def _add_guidance(sheet: Any, position: int, variable: Variable, is_essential: bool, language: str) -> None:
    """A drop-down list, and hints that Excel shows beside a cell that is selected."""
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.datavalidation import DataValidation

    letter, title = get_column_letter(position), variable.name if language == "en" else variable.title(language)[:32]
    if variable.choices:
        listed = f'"{",".join(_choices(variable, language))}"'
        sheet.data_validations.append(
            DataValidation("list", listed, allow_blank=True, sqref=f"{letter}3:{letter}{_LAST_ROW}")
        )
    if variable.method:
        method = variable.method_de if language == "de" else f"{variable.method}\n{variable.method_de}"
        cells = f"{letter}1:{letter}{_LAST_ROW}"
        sheet.data_validations.append(
            DataValidation(promptTitle=title, prompt=method, showInputMessage=True, sqref=cells)
        )
    elif is_essential:
        hint = _ESSENTIAL_HINTS[language]
        sheet.data_validations.append(DataValidation(prompt=hint, showInputMessage=True, sqref=f"{letter}1"))


def _german_help() -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Spalte": variable.title("de"),
            "Einheit": variable.unit_in("de"),
            "Gültige Werte": _valid_in_german(variable),
            "Name in nicheload": variable.name,
            "Methode": variable.method_de,
        }
        for variable in VARIABLES.values()
        if variable.kind != "object" and variable.group != "report"
    )


def _valid_in_german(variable: Variable) -> str:
    if variable.numeric and variable.givable and not variable.choices:
        return f"{variable.low:g} bis {variable.high:g}".replace(".", ",").replace("inf", "∞")
    words = {code: variable.word(code, "de") for code in variable.choices}
    return ", ".join(code if word == code else f"{word} ({code})" for code, word in words.items())
