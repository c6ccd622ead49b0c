"""Export a knowledge base in any of three formats, and read it back."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from nicheload.curation.draft import values_of
from nicheload.errors import Message, NicheloadError, unknown
from nicheload.exchange import history_part, sheets
from nicheload.exchange.bern_reader import read_bern, read_extras
from nicheload.exchange.bern_writer import bern_files
from nicheload.io.columns import cells
from nicheload.io.files.atomic import staged
from nicheload.io.sheets import workbook
from nicheload.io.sheets.delimited import Row, TextTable
from nicheload.kb.rows import EDITED, ESY_CREDIT, OPTIONAL_TABLES, TABLES, Change, with_optmin_noted
from nicheload.kb.state import KnowledgeBase

FORMATS = ("xlsx", "text", "bern")
_VERSION = "1"
_STAMP = "export"
_HOW_TO = (
    "Change values, add rows or delete rows on the other sheets, then hand the file back. For a new species, "
    "community or soil leave id empty. On other sheets leave the id empty and type the name beside it. "
    "Leave this sheet as it is."
)


def export(kb: KnowledgeBase, target: str | os.PathLike[str], format: str | None = None) -> None:
    """A workbook, or a folder of text or in BERN's layout. Licence and credit go with each."""
    target = Path(target)
    format = format or ("xlsx" if target.suffix.lower() == ".xlsx" else "text")
    if format not in FORMATS:
        raise NicheloadError(unknown("format", format, FORMATS))
    if (format == "xlsx") != (target.suffix.lower() == ".xlsx"):
        raise NicheloadError("{0}: a workbook ends in .xlsx, and the other formats are folders", target)
    stamp = {"format": _VERSION, "revision": str(kb.revision or ""), "sha256": kb.fingerprint, "name": kb.name}
    history = history_part.history_of(kb)
    if format == "bern":
        return _write_folder(target, bern_files(kb, stamp), history)
    if format == "text":
        files = {f"{table}.tsv": sheets.as_tsv(sheets.sheet(kb, table)) for table in kb.table_names}
        files[f"{_STAMP}.tsv"] = sheets.as_tsv([("key", "value"), *stamp.items()])
        _write_folder(target, files | {"LICENCE.md": sheets.licence_page(kb).encode()}, history)
        # Left by an earlier export, such a file would be read back with this one.
        for table in set(TABLES) - set(kb.table_names):
            (target / f"{table}.tsv").unlink(missing_ok=True)
        return None
    book = workbook.new_workbook()
    front = {"how to": _HOW_TO, "credit": kb.about("credit"), "licence": kb.about("licence"), "notice": kb.notice}
    front |= {"habitat lists": kb.esy_credit} if kb.esy_credit else {}
    front |= {"further species": kb.eive_credit} if kb.eive_credit else {}
    contents = {_STAMP: iter([["key", "value"], *map(list, (front | stamp).items())])}
    for title, rows in (contents | {table: sheets.sheet(kb, table) for table in kb.table_names}).items():
        page = workbook.add_sheet(book, title, headers := next(rows))
        page.auto_filter.ref = f"A1:{chr(ord('A') + len(headers) - 1)}1"
        for row in rows:
            workbook.append_row(page, row)
    if history:
        history_part.add_history_sheet(book, history)
    with staged(target) as path:
        book.save(path)
    return None


def _write_folder(target: Path, files: dict[str, bytes], history: str) -> None:
    """Into a new folder, or over an earlier export; never among other files."""
    present = {path.name for path in target.iterdir() if not path.name.startswith(".")} if target.is_dir() else set()
    if target.is_file() or (present and not present & {f"{_STAMP}.tsv", "nicheload-extras.json"} & set(files)):
        raise NicheloadError("{0}: exists and is no earlier export of this format; name a new folder", target)
    if not target.parent.is_dir():
        raise NicheloadError("{0}: the folder {1} does not exist", target, target.parent)
    if history:
        files = files | {history_part.FILE: history.encode()}
    staging = Path(tempfile.mkdtemp(prefix=".nicheload-", dir=target.parent))
    try:
        for name, content in files.items():
            (staging / name).write_bytes(content)
        target.mkdir(exist_ok=True)
        for name in files:
            (staging / name).replace(target / name)
        if not history:
            (target / history_part.FILE).unlink(missing_ok=True)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _rows(source: Path, table: str) -> tuple[str, Iterable[Row]]:
    if source.is_dir():
        headers = set(TABLES.get(table, TABLES["about"])[0]._fields)
        text = TextTable.at(source / f"{table}.tsv", score=lambda row: len(headers.intersection(row)))
        # Commas in a table of one column would pass for its separator.
        text.delimiter = "\t" if table == "reference" else text.delimiter
        return text.name, ((number, list(map(cells.unshielded, row))) for number, row in text.rows())
    return Message("{0}, sheet '{1}'", source, table), workbook.sheet_rows(source, table)


def is_workbook(source: Path) -> bool:
    return source.suffix.lower() in (".xlsx", ".xlsm") and not source.is_dir()


def _has_sheets(source: Path) -> bool:
    """Else it is in BERN's layout."""
    return is_workbook(source) or (source / f"{_STAMP}.tsv").exists()


def read_stamp(source: Path) -> dict[str, Any]:
    """What an export says of the state that it was made from: its `revision` and `sha256`."""
    if is_workbook(source):
        titles = workbook.sheet_names(source)
        if lacking := [t for t in (_STAMP, *TABLES) if t not in (*titles, *OPTIONAL_TABLES)]:
            raise NicheloadError("{0}: has no sheet '{1}'; it must be a workbook of kb export", source, lacking[0])
    if _has_sheets(source):
        stamp = {cells.text_of(row[0]): cells.text_of(row[1]) for _, row in _rows(source, _STAMP)[1] if len(row) > 1}
    else:
        stamp = read_extras(source)
    if str(stamp.get("format", _VERSION)) != _VERSION:
        raise NicheloadError("{0}: was written by a newer nicheload; upgrade to read it", source)
    revision = str(stamp.get("revision", ""))
    return stamp | {"revision": int(revision) if revision.isdecimal() else 1}


def read_export(
    source: str | os.PathLike[str], state_at: Callable[[int], KnowledgeBase | None] = lambda revision: None
) -> tuple[KnowledgeBase, KnowledgeBase | None]:
    """The content, and the state that it was exported from, if `state_at` knows that."""
    source = Path(source)
    stamp = read_stamp(source)
    base = state_at(stamp["revision"])
    base = base if base and base.fingerprint == stamp.get("sha256") else None
    if not _has_sheets(source):
        return read_bern(source), base
    titles = workbook.sheet_names(source) if is_workbook(source) else []
    absent = [t for t in OPTIONAL_TABLES if t not in titles and not (source / f"{t}.tsv").exists()]
    content = sheets.SheetReader(partial(_rows, source), base).read(absent)
    if absent and content.about(ESY_CREDIT):
        raise NicheloadError("{0}: credits the ESy lists, but lacks their table {1}", source, absent[0])
    return content, base


def hand_edits(base: KnowledgeBase, edited: KnowledgeBase, source: str) -> list[Change]:
    """What was changed in an export. A new value must not keep the old one's origin and source."""
    changes = []
    for table, old, new in base.changes_to(edited):
        if old and new and "origin" in new._fields and values_of(old) != values_of(new):
            new = new._replace(origin=EDITED, source=source if new.source in (old.source, base.name) else new.source)
            if table == "niche":
                new = with_optmin_noted(old, new)
        elif new and not old and "origin" in new._fields:
            new = new._replace(origin=new.origin if new.origin != "imported" else EDITED, source=new.source or source)
        if table != "remark":
            changes.append(Change(table, old, new))
    return changes
