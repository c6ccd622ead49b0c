"""XLSX cells in and out."""

import io
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

from nicheload.errors import NicheloadError
from nicheload.io import guards
from nicheload.io.text import Row

MAX_ROWS = 1_048_576
_ESCAPED = re.compile(r"_x([0-9A-Fa-f]{4})_")
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
# A formula that no spreadsheet has calculated yet. It would read as an empty cell.
_UNCALCULATED = re.compile(rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


@lru_cache(maxsize=1)
def _load(content: bytes) -> Any:
    """Opening scans every sheet, so the last workbook is kept for its other sheets."""
    import openpyxl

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
        raise NicheloadError(f"{path}: cannot be read as an XLSX workbook ({error})") from None


def sheet_names(path: Path) -> list[str]:
    """The sheets with cells, visible ones first."""
    with _opened(path) as book:
        return [sheet.title for sheet in sorted(book.worksheets, key=lambda s: s.sheet_state != "visible")]


def sheet_rows(path: Path, title: str) -> Iterator[Row]:
    with _opened(path) as book:
        sheet = book[title]
        with sheet._get_source() as source:
            for block in iter(lambda: source.read(1 << 22), b""):
                if found := _UNCALCULATED.search(block):
                    raise NicheloadError(
                        f"{path}, sheet '{title}', cell {found[1].decode()}: the formula has no stored "
                        "result; open the workbook in Excel and save it"
                    )
        # Some programs state a wrong size, which would cut rows off.
        sheet.reset_dimensions()
        for number, row in enumerate(sheet.iter_rows(), 1):
            cells = [_value(cell) for cell in row]
            while cells and cells[-1] == "":
                cells.pop()
            if any(isinstance(cell, str) and len(cell) > guards.MAX_CELL_CHARACTERS for cell in cells):
                raise NicheloadError(
                    f"{path}, row {number}: a cell is longer than the limit of "
                    f"{guards.MAX_CELL_CHARACTERS:,} characters"
                )
            if any(not isinstance(cell, str) or cell.strip() for cell in cells):
                yield number, cells


def _value(cell: Any) -> Any:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str):
        return _ESCAPED.sub(lambda found: chr(int(found[1], 16)), value)
    if isinstance(value, int | float) and not isinstance(value, bool):
        # Read what the user sees: 45 % is stored as 0.45, and the id 007 as 7.
        style = re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
        if "%" in style:
            return f"{value * 100:.12e} %"
        if isinstance(value, int) and re.fullmatch("00+", style):
            return str(value).zfill(len(style))
    return value


def new_workbook() -> Any:
    import openpyxl

    return openpyxl.Workbook(write_only=True)


def add_sheet(book: Any, title: str, headers: Iterable[str]) -> Any:
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    sheet, headers = book.create_sheet(title), list(headers)
    sheet.freeze_panes = "A2"
    for position, header in enumerate(headers, 1):
        wide = header in ("name", "species", "community", "source", "value", "text", "meaning")
        sheet.column_dimensions[get_column_letter(position)].width = 38 if wide else max(11, len(header) + 3)
    cells = [_text_cell(sheet, header) for header in headers]
    for cell in cells:
        cell.font = Font(bold=True)
    sheet.append(cells)
    return sheet


def append_row(sheet: Any, values: Iterable[Any]) -> None:
    sheet.append([_text_cell(sheet, value) if isinstance(value, str) and value else value for value in values])


def _text_cell(sheet: Any, text: str) -> Any:
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet, _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", text))
    # Without this, text that starts with = is stored as a formula.
    cell.data_type = "s"
    if text[:1] in "=+-@":
        cell.quotePrefix = True
    return cell
