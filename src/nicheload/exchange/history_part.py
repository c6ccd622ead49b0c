"""The history that travels with an export: a file in a folder, or a hidden sheet in a workbook."""

import base64
import zlib
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from nicheload.curation.merging.history import Revision
from nicheload.curation.merging.stored import refusing_damage, revisions_from
from nicheload.io.sheets import workbook
from nicheload.kb.state import KnowledgeBase

FILE, SHEET = "nicheload-history.json", "history"
# A cell holds at most 32,767 characters.
_CELL = 30_000
_MOST_BYTES = 300_000_000


def history_of(kb: KnowledgeBase) -> str:
    """Empty for a knowledge base that is no revision of a file."""
    return entry_points(group="nicheload.histories")["sqlite"].load()(kb) if kb.location else ""


def add_history_sheet(book: Any, history: str) -> None:
    packed = base64.b64encode(zlib.compress(history.encode())).decode()
    page = workbook.add_sheet(book, SHEET, ["the edits with their authors, packed; leave this sheet as it is"])
    page.sheet_state = "hidden"
    for start in range(0, len(packed), _CELL):
        # The dot keeps a piece from looking like a number or a formula.
        workbook.append_row(page, [f".{packed[start : start + _CELL]}"])


def read_revisions(source: Path, is_workbook: bool) -> list[Revision]:
    """Empty for an export without a history, such as one of an earlier release."""
    with refusing_damage(source):
        if not is_workbook:
            return revisions_from((source / FILE).read_text("utf-8-sig"), source) if (source / FILE).is_file() else []
        if SHEET not in workbook.sheet_names(source):
            return []
        packed = "".join(row[0][1:] for _, row in list(workbook.sheet_rows(source, SHEET))[1:])
        try:
            text = zlib.decompressobj().decompress(base64.b64decode(packed), _MOST_BYTES)
        except zlib.error as error:
            raise ValueError(error) from None
        return revisions_from(text.decode(), source)
