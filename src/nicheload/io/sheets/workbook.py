"""XLSX cells in and out."""

import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

from nicheload.errors import NicheloadError
from nicheload.io.files import guards
from nicheload.io.phrases import sheet_place
from nicheload.io.sheets.delimited import Row
from nicheload.io.sheets.scan import Merged, SheetScan, surveyed

MAX_ROWS = 1_048_576
_ESCAPED = re.compile(r"_x([0-9A-Fa-f]{4})_")
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_NEVER_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")


class Uncalculated(str):
    """The empty cell of a formula that no spreadsheet has calculated yet."""

    cell: str

    def refusal(self, sheet: str) -> NicheloadError:
        return NicheloadError(
            "{0}, cell {1}: the formula has no stored result; open the workbook in Excel and save it", sheet, self.cell
        )


@lru_cache(maxsize=1)
def _load(content: bytes) -> Any:
    """Opening scans every sheet, so the last workbook is kept for its other sheets."""
    import openpyxl

    _scan.cache_clear()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    guards.open_archive(guards.existing_file(path)).close()
    try:
        yield _load(path.read_bytes())
    except (NicheloadError, OSError):
        raise
    # A damaged workbook can fail anywhere in the zip and XML readers.
    except Exception as error:
        raise NicheloadError("{0}: cannot be read as an XLSX workbook ({1})", path, error) from None


def sheet_names(path: Path) -> list[str]:
    """The sheets with cells, visible ones first."""
    with _opened(path) as book:
        return [sheet.title for sheet in sorted(book.worksheets, key=lambda s: s.sheet_state != "visible")]


def hidden_sheets(path: Path) -> list[str]:
    with _opened(path) as book:
        return [sheet.title for sheet in book.worksheets if sheet.sheet_state != "visible"]


def survey(path: Path, title: str) -> SheetScan:
    with _opened(path) as book:
        return _scan(book[title])


@lru_cache(maxsize=8)
def _scan(sheet: Any) -> SheetScan:
    archive = sheet.parent._archive
    settings = b"".join(archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
    with sheet._get_source() as xml:
        return surveyed(xml, bool(_NEVER_CALCULATED.search(settings)))


def sheet_rows(path: Path, title: str) -> Iterator[Row]:
    """The rows of a sheet in which every cell is needed, so any formula without a result is an error."""
    for number, cells in shown_rows(path, title):
        for cell in cells:
            if isinstance(cell, Uncalculated):
                raise cell.refusal(sheet_place(path, title))
        yield number, cells


def shown_rows(path: Path, title: str, across: bool = False) -> Iterator[Row]:
    """The rows that hold anything, without the columns that hold nothing.

    A merged cell stands in each of its rows. With `across` it also stands in each of its columns, unless it is a title.
    """
    with _opened(path) as book:
        scan = _scan(book[title])
        cells_state_place = 0 not in scan.filled_columns
        spans = {column for area in scan.merged for column in area.columns} if across else set()
        positions = {column: at for at, column in enumerate(sorted(scan.filled_columns | spans))}
        starting: dict[int, list[Merged]] = {}
        for area in scan.merged:
            starting.setdefault(area.rows.start, []).append(area)
        # The merged areas that reach the current row: each with its value, and whether it fills all its columns.
        running: list[tuple[Merged, Any, bool]] = []
        for number, filled in _filled_cells(book[title], scan):
            if any(isinstance(cell, str) and len(cell) > guards.MAX_CELL_CHARACTERS for cell in filled.values()):
                raise NicheloadError(
                    "{0}, row {1}: a cell is longer than the limit of {2:,} characters",
                    path,
                    number,
                    guards.MAX_CELL_CHARACTERS,
                )
            running = [entry for entry in running if number in entry[0].rows] + [
                (area, filled[area.columns[0]], across and area.columns[0] > min(scan.filled_columns))
                for area in starting.get(number, ())
                if area.columns and area.columns[0] in filled
            ]
            for area, value, wide in running:
                filled |= dict.fromkeys(area.columns if wide else area.columns[:1], value)
            at = {positions[column] if cells_state_place else column - 1: value for column, value in filled.items()}
            yield number, [at.get(position, "") for position in range(max(at) + 1)]


def _filled_cells(sheet: Any, scan: SheetScan) -> Iterator[tuple[int, dict[int, Any]]]:
    """Each row's number, and its filled cells by column.

    openpyxl's own rows are not used: they are as wide as their last cell, and trust a stated size that may be wrong.
    """
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._reader import WorkSheetParser

    book = sheet.parent
    styles: dict[int, str] = {}
    with sheet._get_source() as xml:
        parser = WorkSheetParser(
            xml, sheet._shared_strings, True, book.epoch, book._date_formats, book._timedelta_formats
        )
        for number, row in parser.parse():
            filled: dict[int, Any] = {}
            for cell in row:
                value, column, style = cell["value"], cell["column"], cell["style_id"]
                if (number, column) in scan.uncalculated:
                    filled[column] = Uncalculated()
                    filled[column].cell = scan.uncalculated[number, column]
                elif value is not None and (not isinstance(value, str) or value.strip()):
                    if style not in styles:
                        styles[style] = re.sub(r'"[^"]*"|\\.', "", ReadOnlyCell(sheet, **cell).number_format or "")
                    filled[column] = _shown(value, styles[style])
            if filled:
                yield number, filled


def _shown(value: Any, style: str) -> Any:
    """What the user sees: 45% is stored as 0.45, and the id 007 as 7."""
    if isinstance(value, str):
        return _ESCAPED.sub(lambda found: chr(int(found[1], 16)), value)
    if isinstance(value, int | float) and not isinstance(value, bool):
        if "%" in style:
            # A fourth decimal keeps 1.125 from being taken for a thousand.
            return re.sub(r"(\.\d{3})$", r"\g<1>0", f"{value * 100:.12g}") + "%"
        if isinstance(value, int) and re.fullmatch("00+", style):
            return str(value).zfill(len(style))
    return value


def new_workbook() -> Any:
    import openpyxl

    return openpyxl.Workbook(write_only=True)


def add_sheet(
    book: Any, title: str, headers: Iterable[str], widths: Sequence[int] = (), fills: Mapping[int, str] | None = None
) -> Any:
    """`fills` are the colours behind headers, by position."""
    from openpyxl.styles import Font, PatternFill
    from openpyxl.utils import get_column_letter

    sheet, headers = book.create_sheet(title), list(headers)
    sheet.freeze_panes = "A2"
    for position, header in enumerate(headers, 1):
        wide = header in ("name", "species", "community", "source", "value", "text", "meaning")
        usual = 38 if wide else max(11, len(header) + 3)
        sheet.column_dimensions[get_column_letter(position)].width = widths[position - 1] if widths else usual
    cells = [wrapped_cell(sheet, header) for header in headers]
    for cell in cells:
        cell.font = Font(bold=True)
    for position, colour in (fills or {}).items():
        cells[position].fill = PatternFill("solid", fgColor=colour)
    sheet.append(cells)
    return sheet


def append_row(sheet: Any, values: Iterable[Any]) -> None:
    sheet.append([text_cell(sheet, value) if isinstance(value, str) and value else value for value in values])


def number_cells(sheet: Any, format_of: Callable[[float], str]) -> Callable[[float], Any]:
    """Makes the cells of one column. Styling a cell is slow, so one per format serves row after row."""
    from openpyxl.cell import WriteOnlyCell

    styled: dict[str, Any] = {}

    def cell(value: float) -> Any:
        shown = format_of(value)
        if shown not in styled:
            styled[shown] = WriteOnlyCell(sheet)
            styled[shown].number_format = shown
        styled[shown].value = value
        return styled[shown]

    return cell


def wrapped_cell(sheet: Any, text: str) -> Any:
    from openpyxl.styles import Alignment

    cell = text_cell(sheet, text)
    cell.alignment = Alignment(wrap_text=True, vertical="top")
    return cell


def text_cell(sheet: Any, text: str) -> Any:
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet, _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", text))
    # Without this, text that starts with = is stored as a formula.
    cell.data_type = "s"
    if text[:1] in "=+-@":
        cell.quotePrefix = True
    return cell
