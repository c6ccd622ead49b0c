"""From a file, a DataFrame or a list of names to relevés."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from nicheload.errors import Message, NicheloadError
from nicheload.io.columns import cells
from nicheload.io.columns.table import File, Source, TableLike
from nicheload.io.files import guards
from nicheload.io.open import as_file, is_grid, open_source
from nicheload.io.parse import whole
from nicheload.io.sheets.delimited import Row
from nicheload.io.sheets.find_table import Sheet, open_grid
from nicheload.io.sheets.plain_lines import PlainLines
from nicheload.io.unused import account_for, one_call
from nicheload.kb.starter import starter
from nicheload.kb.state import KnowledgeBase
from nicheload.releves.cells import Block, ReleveCells
from nicheload.releves.covers import checked_scale, is_absent, is_cover
from nicheload.releves.labels import KNOWN, RELEVE_COLUMNS, LabelClassifier
from nicheload.releves.layout import read_cells
from nicheload.releves.sheets import releve_sheets
from nicheload.releves.table import Releves, Written
from nicheload.releves.turboveg import read_turboveg

SpeciesLike: TypeAlias = TableLike | Sequence[str]
_HEAD_ROWS = 50


@one_call()
def read_releves(table: SpeciesLike, kb: KnowledgeBase | None = None) -> Releves:
    """A list of names counts as one plot. The genera of `kb`, or of the starter, show where the names stand."""
    if isinstance(table, list | tuple):
        return _one_plot(Message("the species list"), table)
    kb = starter() if kb is None else kb
    if isinstance(table, pd.DataFrame) and not table.index.name and table.index.dtype.kind == "O":
        table = table.rename_axis(" ") if table.index.nlevels == 1 else table.reset_index()
    file = None if isinstance(table, pd.DataFrame) else as_file(table)
    if file and Path(file.path).suffix.lower() == ".xml":
        written = read_turboveg(guards.existing_file(Path(file.path)), file.cover_scale)
        account_for(Source(written.name, [], lambda size: iter(()), file=file), RELEVE_COLUMNS)
    elif file and is_grid(Path(file.path)):
        written = _from_sheets(file, LabelClassifier(kb, file.columns))
    else:
        source = open_source(table, RELEVE_COLUMNS, Message("the relevés"))
        file = source.file or File("")
        written = read_cells(ReleveCells.of(source.name, _rows_of(source)), LabelClassifier(kb, file.columns))
        written.facts = source.facts | {topic: fact for topic, fact in written.facts.items() if topic != "header row"}
    return written.releves(file.cover_scale and checked_scale(file.cover_scale))


def _one_plot(name: str, lines: Sequence[object]) -> Releves:
    names = [text for text in map(cells.text_of, lines) if text and not text.startswith("#")]
    if not names:
        raise NicheloadError("{0}: holds no species", name)
    return Releves(name, pd.DataFrame({"plot_id": "1", "name": names, "cover": np.nan}), ["1"])


def _from_sheets(file: File, classifier: LabelClassifier) -> Written:
    layers = [_from_sheet(replace(file, sheet=sheet), classifier) for sheet in releve_sheets(file, classifier)]
    return layers[0] if len(layers) == 1 else Written.of_layers(str(file.path), layers)


def _from_sheet(file: File, classifier: LabelClassifier) -> Written:
    sheet = open_grid(file, RELEVE_COLUMNS, classifier.score, across=True)
    table = ReleveCells.of(sheet.name, _rows_in(sheet, classifier), sheet.has_uncalculated)
    written = read_cells(table, classifier, file.header_row)
    written.facts = sheet.facts | written.facts
    headers = list(dict.fromkeys(filter(None, chain(table[:_HEAD_ROWS].ravel(), table[:1000, :3].ravel()))))
    source = Source(sheet.name, headers, lambda size: iter(()), file=file, sheet=sheet.sheet, facts=sheet.facts)
    account_for(source, RELEVE_COLUMNS)
    return written


def _rows_in(sheet: Sheet, classifier: LabelClassifier) -> Iterator[Row | Block]:
    rows = sheet.rows()
    head = list(islice(rows, _HEAD_ROWS))
    lines = [row for _, row in head if not str(row[0]).startswith("#")]
    later = [text for row in lines for text in map(cells.text_of, row[1:]) if text]
    # A comma within an authority does not make a second column.
    authorities = sheet.facts.get("separator") == "comma" and not any(
        len(text) < 4
        or is_cover(text)
        or is_absent(text)
        or classifier.role(text)
        or classifier.likeness(text) == KNOWN
        for text in later
    )
    if later and (not authorities or any(any(row[1:]) and classifier.role(row[0]) for row in lines)):
        # "#" may head the column of a running number.
        comments = {number for number, row in head if str(row[0]).startswith("#") and classifier.score(row[1:]) < 3}
        return chain((entry for entry in head if entry[0] not in comments), _after_head(sheet, rows))
    kept = ((number, row) for number, row in chain(head, rows) if not str(row[0]).startswith("#"))
    return ((number, [", ".join(filter(None, row))]) for number, row in kept) if authorities else kept


def _after_head(sheet: Sheet, rows: Iterator[Row]) -> Iterator[Row | Block]:
    """The rest of the rows. Those of a text file come in blocks, as far as they are plain."""
    following = next(rows, None)
    if following is None:
        return
    if sheet.text is None or len(following[1]) > guards.MAX_COLUMNS:
        yield from chain([following], rows)
        return
    plain = PlainLines(sheet.text, following[0], len(following[1]))
    for table in plain.tables():
        yield plain.next_line - len(table), table
    if not plain.is_finished:
        yield from sheet.text.rows(plain.next_line)


def _rows_of(source: Source) -> Iterator[Row]:
    raw = whole(source)[list(range(len(source.headers)))]
    yield 0, list(source.headers)
    columns = [column.astype(object).where(column.notna(), "").tolist() for _, column in raw.items()]
    plain = [[str(c) if isinstance(c, bool | list | dict | np.ndarray) else c for c in column] for column in columns]
    yield from zip(raw.index, map(list, zip(*plain, strict=True)), strict=False)
