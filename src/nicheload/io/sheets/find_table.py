"""A text file or a sheet as rows of cells, and the table that stands among them."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nicheload.aliases import moved_names
from nicheload.errors import Message, NicheloadError, some, warn
from nicheload.io.columns import cells, units
from nicheload.io.columns.headers import Vocabulary
from nicheload.io.columns.table import SURPLUS, File, Source
from nicheload.io.files import guards
from nicheload.io.formats import Kind, format_of
from nicheload.io.phrases import sheet_place
from nicheload.io.sheets import workbook
from nicheload.io.sheets.choice import HEAD_ROWS, Score, choose_sheet
from nicheload.io.sheets.delimited import Row, TextTable
from nicheload.io.sheets.plain_lines import PlainLines

__getattr__ = moved_names(__name__)

_SUM_ROW = re.compile(r"(total|sum|summe|gesamt|gesamtergebnis|insgesamt|mean|mittelwert):?", re.IGNORECASE)
_SEPARATORS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar"}
# More empty columns than this come from a stray cell far to the right.
_MOST_EMPTY_COLUMNS = 50
# A second table may have this many rows of title.
_TITLE_ROWS = 2


@dataclass(frozen=True)
class Sheet:
    name: str
    rows: Callable[[], Iterator[Row]]
    usual_decimal: str | None = None
    sheet: str | None = None
    facts: dict[str, str] = field(default_factory=dict)
    has_uncalculated: bool = False
    # The text file behind the rows, if it is one.
    text: TextTable | None = None

    def source(self, score: Score, vocabulary: Vocabulary, header_row: int | None = None) -> Source:
        found = grid_source(self.name, self.rows, score, vocabulary, self.usual_decimal, header_row, self.text)
        if self.has_uncalculated:
            self._check_formulas(int(found.facts["header row"]), score)
        return replace(found, sheet=self.sheet, facts=self.facts | found.facts)

    def _check_formulas(self, header_row: int, score: Score) -> None:
        """A formula without a result is an error in a column that is read, and a warning in any other."""
        read, idle = set(), []
        for number, row in self.rows():
            if number == header_row:
                read = {at for at, cell in enumerate(row) if score([cell]) or isinstance(cell, workbook.Uncalculated)}
            for at, cell in enumerate(row):
                if isinstance(cell, workbook.Uncalculated):
                    if at in read:
                        raise cell.refusal(self.name)
                    idle.append(cell.cell)
        warn("{0}: formulas without a stored result are left empty: {1}", self.name, some(idle))


def header_score(file: File, vocabulary: Vocabulary) -> Score:
    mapped = {theirs.strip().casefold(): ours for theirs, ours in file.columns.items()}
    return lambda row: vocabulary.score([mapped.get(" ".join(str(cell).split()).casefold(), cell) for cell in row])


def open_grid(file: File, vocabulary: Vocabulary, score: Score, across: bool = False) -> Sheet:
    """`across` is as for `workbook.shown_rows`."""
    path = guards.existing_file(Path(file.path))
    with path.open("rb") as stream:
        zipped = stream.read(4) == b"PK\x03\x04"
    if zipped or format_of(path).kind is Kind.WORKBOOK:
        sheet = choose_sheet(file, vocabulary, score)
        name = sheet_place(path, sheet)
        rows = partial(workbook.shown_rows, path, sheet, across)
        scan = workbook.survey(path, sheet)
        _warn_of_unseen(name, scan)
        return Sheet(name, rows, None, sheet, {"format": "workbook", "sheet": sheet}, bool(scan.uncalculated))
    if file.sheet is not None:
        warn("{0}: is a text file, so the sheet '{1}' means nothing", path, file.sheet)
    text = TextTable.at(path, score=score, encoding=file.encoding, warns_of_stray_quotes=True)
    facts = {"format": "text", "encoding": text.encoding, "separator": _SEPARATORS.get(text.delimiter, text.delimiter)}
    return Sheet(str(path), text.rows, "." if text.delimiter == "," else None, None, facts, text=text)


def _warn_of_unseen(name: str, scan: workbook.SheetScan) -> None:
    from openpyxl.utils import get_column_letter

    if scan.hidden_rows:
        warn("{0}: hidden or filtered rows are read like all others: {1}", name, some(scan.hidden_rows))
    hidden = [column for column in sorted(scan.filled_columns) if any(column in span for span in scan.hidden_columns)]
    if hidden:
        warn("{0}: hidden columns are read like all others: {1}", name, some(map(get_column_letter, hidden)))
    tall = [area.name for area in scan.merged if len(area.rows) > 1]
    if tall:
        warn("{0}: merged cells count in full for each of their rows: {1}", name, some(tall))


def quoted(row: Row) -> str:
    """A row by its number and its first words."""
    return f"{row[0]} ({' '.join(filter(None, map(cells.text_of, row[1][:20])))[:40].strip()})"


def grid_source(
    name: str,
    rows: Callable[[], Iterator[Row]],
    score: Score,
    vocabulary: Vocabulary,
    usual_decimal: str | None,
    header_row: int | None = None,
    text: TextTable | None = None,
) -> Source:
    """Find the header below any title rows, and a unit row below that. `text` is the file that gives the rows."""
    head = list(islice(rows(), HEAD_ROWS + (header_row or 0)))
    if not head:
        raise NicheloadError("{0}: is empty", name)
    width = max(len(row) for _, row in head)
    guards.check_width(name, width)
    at = _stated_header(name, head, header_row) if header_row else _likely_header(name, head, score)
    if at:
        above = some(map(quoted, head[:at]), 3)
        if header_row:
            warn("{0}: row {1} is the header. Rows not used: {2}", name, head[at][0], above)
        else:
            warn("{0}: row {1} is the header; --header-row names another. Rows not used: {2}", name, head[at][0], above)
    kept = sorted({column for _, row in head[at:] for column, cell in enumerate(row) if cell != ""})
    if width - len(kept) > _MOST_EMPTY_COLUMNS:
        rows, text = partial(_narrowed, rows, kept), None
        head = list(_narrowed(head.copy, kept))
    headers = [_header(cell) for cell in head[at][1]]
    while headers and not headers[-1] and _is_empty_column(head[at:], len(headers) - 1):
        headers.pop()
    below = [_header(cell) for cell in head[at + 1][1]] if len(head) > at + 1 else []
    # A header that is merged with the cell below it stands there again.
    below = ["" if cell == header else cell for cell, header in zip(below + [""] * width, headers, strict=False)]
    stated = below if _is_unit_row(below, headers, vocabulary) else []
    only_dashes = any(below) and not "".join(below).strip("-–—[]() ")
    first = at + 2 if stated or only_dashes else at + 1
    # The rows are read more than once, and each warning is to be given once.
    warn_once = cache(warn)

    def chunks(size: int) -> Iterator[pd.DataFrame]:
        last = head[first - 1][0]
        rest: Iterator[Row] = islice(rows(), first, None)
        left_over: list[Row] = []
        if text and headers and len(head) > first and head[first][0] == last + 1:
            plain = PlainLines(text, last + 1, len(headers), set(filter(None, headers)))
            for frame in plain.frames(size):
                if plain.is_finished:
                    _warn_if_sum(name, (frame.index[-1], frame.iloc[-1].tolist()))
                yield frame
            if plain.is_finished:
                return
            rest, last, left_over = text.rows(plain.next_line), plain.next_line - 1, plain.left_over
        body = chain(left_over, _one_table(name, rest, last, headers, score, warn_once))
        batch = list(islice(body, size))
        # One row ahead tells whether this chunk is the last.
        while following := next(body, None):
            yield _frame(batch, len(headers))
            batch = [following, *islice(body, size - 1)]
        if batch:
            _warn_if_sum(name, batch[-1])
        yield _frame(batch, len(headers))

    facts = {"header row": str(head[at][0])}
    if stated:
        facts["unit row"] = str(head[at + 1][0])
    return Source(name, headers, chunks, stated, usual_decimal, facts=facts)


def _is_empty_column(rows: list[Row], position: int) -> bool:
    return all(len(row) <= position or row[position] == "" for _, row in rows)


def _warn_if_sum(name: str, last_row: Row) -> None:
    number, row = last_row
    label = next(filter(None, map(cells.text_of, row)), "")
    if _SUM_ROW.fullmatch(label):
        warn("{0}, row {1}: starts with '{2}', but counts as data; remove it if it is a sum", name, number, label)


def _header(cell: Any) -> str:
    return " ".join(cells.unshielded(cells.text_of(cell)).split())


def _stated_header(name: str, head: list[Row], header_row: int) -> int:
    numbers = [number for number, _ in head]
    if header_row not in numbers:
        raise NicheloadError("{0}: --header-row {1}: that row is empty", name, header_row)
    return numbers.index(header_row)


def _likely_header(name: str, head: list[Row], score: Score) -> int:
    filled = [sum(cells.text_of(cell) != "" for cell in row) for _, row in head]
    scores = [score(row) for _, row in head]
    # The row with the most known headers wins. Among equals it is the first wide row, since a title fills few cells.
    at = max(range(len(head)), key=lambda i: (scores[i], 2 * filled[i] > max(filled), -i))
    for earlier in range(at - 1):
        heads_data = _has_numbers(head[earlier + 1][1]) and not scores[earlier + 1]
        if heads_data and scores[earlier] > 1 and not _has_numbers(head[earlier][1]):
            raise NicheloadError(
                "{0}: rows {1} and {2} each head a table; name one with --header-row",
                name,
                head[earlier][0],
                head[at][0],
            )
    return at


def _has_numbers(row: list[Any]) -> bool:
    return any(str(cell).lstrip(" +-")[:1].isdigit() for cell in row)


def _narrowed(rows: Callable[[], Any], kept: list[int]) -> Iterator[Row]:
    """Only these columns, followed by whatever stands in the others."""
    known = set(kept)
    for number, row in rows():
        own = [row[at] if at < len(row) else "" for at in kept]
        has_others = len(row) - row.count("") > len(own) - own.count("")
        if has_others:
            own += [cell for at, cell in enumerate(row) if cell != "" and at not in known]
        yield number, own


def _one_table(
    name: str, rows: Iterator[Row], last: int, headers: list[str], score: Score, warn_once: Callable[[str], None]
) -> Iterator[Row]:
    """The rows up to the header of another table, which follows an empty row or starts like this one's."""
    known = set(filter(None, headers))
    # Rows that may be the title of a second table. They count as data once it is clear that they are not.
    held: list[Row] = []
    for entry in rows:
        number, row = entry
        after_gap = number > last + 1 or bool(held)
        last = number
        if (after_gap or row[0] in known) and not _has_numbers(row):
            texts = [_header(cell) for cell in row]
            if texts[: len(headers)] == headers and not any(texts[len(headers) :]):
                warn_once(
                    Message("{0}: repeats its header; rows not used: {1}", name, some(map(quoted, [*held, entry])))
                )
                held = []
                continue
            if sum(map(bool, texts)) > 1 and score(row) + bool(known.intersection(texts)) > 1:
                start = held[0][0] if held else number
                warn_once(
                    Message(
                        "{0}: a second table, from row {1} on, is not used; --header-row {2} reads it",
                        name,
                        start,
                        number,
                    )
                )
                return
        if after_gap and len(headers) > 1 and len(row) - row.count("") == 1 and len(held) < _TITLE_ROWS:
            held.append(entry)
            continue
        if held:
            yield from held
            held = []
        yield entry
    yield from held


def _is_unit_row(row: list[str], headers: list[str], vocabulary: Vocabulary) -> bool:
    meanings = (vocabulary.lookup(header) for header in headers)
    numeric = [
        text
        for text, meaning in zip(row, meanings, strict=False)
        if meaning and vocabulary.variables[meaning[0]].numeric and not units.says_nothing(text)
    ]
    stated = [text for text in numeric if units.is_unit(text) or text[0] + text[-1] in ("[]", "()")]
    return 2 * len(stated) > len(numeric) and not any(text.lstrip("+-")[:1].isdigit() for text in numeric)


def _frame(batch: list[Row], width: int) -> pd.DataFrame:
    body = [row if len(row) == width else (row + [""] * width)[:width] for _, row in batch]
    flat = np.fromiter(chain.from_iterable(body), object, len(body) * width).reshape(len(body), width)
    frame = pd.DataFrame(flat, index=[number for number, _ in batch], dtype=object, copy=False)
    surplus = ["" if len(row) <= width else " ".join(map(str, row[width:])).strip() for _, row in batch]
    if any(surplus):
        frame[SURPLUS] = surplus
    return frame
