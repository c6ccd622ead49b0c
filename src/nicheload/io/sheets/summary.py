"""The sheet that a workbook of results opens on. It is for people, and prints one A4 page wide."""

import textwrap
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from typing import Any

from nicheload.io.sheets import workbook

# Per language: the name of the sheet, and the start of its first cell. Reading knows the sheet by the two.
_NAMES = {"en": ("summary", "nicheload summary: "), "de": ("Übersicht", "nicheload-Übersicht: ")}
# In characters of the default font: what a landscape A4 page holds, and the least for the last column.
_PAGE_WIDTH, _LEAST_FOR_NOTES = 140, 42
_FONT, _FONT_SIZE, _LINE_POINTS, _MOST_POINTS = "Arial", 9, 12, 409
# The width of a character of that font, and of a cell's margins, in characters of the default font.
_CHARACTER, _MARGIN = 0.85, 2.2


class Tone(Enum):
    """The colour behind a cell."""

    NONE = ""
    HEADER = "DDE3E8"
    GOOD = "C6E7C6"
    BAD = "F6C1BC"
    CAUTION = "FFF0C2"


@dataclass(frozen=True)
class Cell:
    value: str | float | None
    tone: Tone = Tone.NONE
    number_format: str = "General"


@dataclass(frozen=True)
class SummaryColumn:
    header: str
    cells: Sequence[Cell]
    # The characters that fit on one line.
    width: int
    is_number: bool = False


@dataclass(frozen=True)
class Summary:
    """`above` and `below` are lines of text. The last column takes the width that the others leave."""

    title: str
    above: Sequence[Cell]
    columns: Sequence[SummaryColumn]
    below: Sequence[Cell]


def is_summary(path: Path, title: str) -> bool:
    starts = dict(_NAMES.values())
    return title in starts and str(next(workbook.shown_rows(path, title), (0, [""]))[1][0]).startswith(starts[title])


def add_summary(book: Any, summary: Summary, language: str) -> None:
    from openpyxl.utils import get_column_letter

    name, start = _NAMES[language]
    sheet = book.create_sheet(name)
    book.active = len(book.worksheets) - 1
    widths = [column.width * _CHARACTER + _MARGIN for column in summary.columns[:-1]]
    widths.append(max(_PAGE_WIDTH - sum(widths), _LEAST_FOR_NOTES))
    for position, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(position)].width = width
    _set_up_page(sheet, header_row=len(summary.above) + 2)
    writer = _Writer(sheet, widths)
    writer.line(Cell(start + summary.title), is_title=True)
    for line in summary.above:
        writer.line(line)
    writer.row([Cell(column.header, Tone.HEADER) for column in summary.columns], summary.columns)
    for cells in zip(*(column.cells for column in summary.columns), strict=True):
        writer.row(cells, summary.columns)
    for line in summary.below:
        writer.line(line)


def _set_up_page(sheet: Any, header_row: int) -> None:
    from openpyxl.worksheet.page import PageMargins
    from openpyxl.worksheet.properties import PageSetupProperties
    from openpyxl.worksheet.worksheet import Worksheet

    sheet.sheet_view.tabSelected, sheet.sheet_view.showGridLines = True, False
    sheet.freeze_panes = f"A{header_row + 1}"
    sheet.print_title_rows = f"{header_row}:{header_row}"
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.page_setup.paperSize, sheet.page_setup.orientation = Worksheet.PAPERSIZE_A4, "landscape"
    sheet.page_setup.fitToWidth, sheet.page_setup.fitToHeight = 1, 0
    sheet.page_margins = PageMargins(left=0.4, right=0.4, top=0.6, bottom=0.6, footer=0.3)
    sheet.oddFooter.right.text = "&P / &N"


class _Writer:
    def __init__(self, sheet: Any, widths: Sequence[float]) -> None:
        self._sheet, self._widths, self._rows = sheet, widths, 0
        # Styling a cell is slow, so each look is made once.
        self._looks: dict[tuple[Any, ...], Any] = {}

    def line(self, line: Cell, is_title: bool = False) -> None:
        """A text across the page."""
        from openpyxl.styles import Alignment, Font
        from openpyxl.worksheet.cell_range import CellRange

        self._rows += 1
        self._sheet.merged_cells.add(CellRange(None, 1, self._rows, len(self._widths), self._rows))
        self._set_height(2 if is_title else _lines(line, sum(self._widths)))
        cell = workbook.text_cell(self._sheet, str(line.value))
        cell.font = Font(name=_FONT, size=14 if is_title else _FONT_SIZE, bold=is_title)
        cell.alignment = Alignment(wrap_text=True, vertical="center")
        _fill(cell, line.tone)
        self._sheet.append([cell])

    def row(self, cells: Sequence[Cell], columns: Sequence[SummaryColumn]) -> None:
        self._rows += 1
        self._set_height(max(map(_lines, cells, self._widths)))
        self._sheet.append([self._cell(cell, column.is_number) for cell, column in zip(cells, columns, strict=True)])

    def _set_height(self, lines: int) -> None:
        """Not every spreadsheet fits a row to its text when it opens the file."""
        self._sheet.row_dimensions[self._rows].height = min(_LINE_POINTS * lines + 4, _MOST_POINTS)

    def _cell(self, cell: Cell, is_number: bool) -> Any:
        from openpyxl.cell import WriteOnlyCell
        from openpyxl.styles import Alignment, Border, Font, Side

        if isinstance(cell.value, str) and cell.value:
            made = workbook.text_cell(self._sheet, cell.value)
        else:
            made = WriteOnlyCell(self._sheet, None if cell.value == "" else cell.value)
        look = (cell.tone, cell.number_format, is_number, made.quotePrefix)
        if look not in self._looks:
            made.font = Font(name=_FONT, size=_FONT_SIZE, bold=cell.tone is Tone.HEADER)
            made.alignment = Alignment("right" if is_number else "left", "top", wrap_text=True, indent=1)
            line = Side("thin", color="C8C8C8")
            made.border = Border(left=line, right=line, top=line, bottom=line)
            made.number_format = cell.number_format
            _fill(made, cell.tone)
            self._looks[look] = made._style
        made._style = copy(self._looks[look])
        return made


def _lines(cell: Cell, width: float) -> int:
    if not isinstance(cell.value, str):
        return 1
    fitting = round((width - _MARGIN) / _CHARACTER)
    return sum(len(textwrap.wrap(line, fitting)) if len(line) > fitting else 1 for line in cell.value.split("\n"))


def _fill(cell: Any, tone: Tone) -> None:
    from openpyxl.styles import PatternFill

    if tone is not Tone.NONE:
        cell.fill = PatternFill("solid", fgColor=tone.value)
