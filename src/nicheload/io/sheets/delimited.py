"""Delimited text: its encoding, its separator and its rows."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

from nicheload.errors import Message, NicheloadError, warn
from nicheload.io.files import guards

# A row's line number in the file, and its cells.
Row = tuple[int, list[Any]]

# An accented Latin letter in UTF-8. Read as Windows-1252, "ä" would be "Ã¤".
_UTF_8_LETTER = re.compile(rb"\xc3[\x80-\xbf]")
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MAX_LINE = 8 * 1024**2
_MOST_WARNINGS = 5


class TextTable:
    """A CSV or TSV file as people save it. `score` rates a row as a header, to choose the separator."""

    def __init__(
        self,
        name: str,
        opener: Callable[[], BinaryIO],
        score: Callable[[list[str]], int] = lambda cells: 0,
        encoding: str | None = None,
        warns_of_stray_quotes: bool = False,
    ) -> None:
        self.name, self._opener = name, opener
        self.warns_of_stray_quotes, self._warned_rows = warns_of_stray_quotes, set[int]()
        self.encoding = self._checked(encoding) if encoding else self._detect_encoding()
        head = list(islice(self.lines(), 200))
        declared = re.fullmatch(r'"?sep=(.)"?\s*', head[0], re.IGNORECASE) if head else None
        self._skip = 1 if declared else 0
        self.delimiter = declared[1] if declared else max("\t;,|", key=lambda d: _fit(head, d, score))

    @classmethod
    def at(cls, path: Path, **options: Any) -> "TextTable":
        return cls(str(path), lambda: guards.existing_file(path).open("rb"), **options)

    def open(self) -> BinaryIO:
        return self._opener()

    def lines(self) -> Iterator[str]:
        with io.TextIOWrapper(self._opener(), self.encoding, newline="") as stream:
            try:
                for line in iter(partial(stream.readline, _MAX_LINE), ""):
                    if len(line) == _MAX_LINE:
                        raise NicheloadError("{0}: has a line longer than the limit of 8 MB", self.name)
                    if "\0" in line:
                        raise NicheloadError("{0}: is not a text table; save it as CSV or XLSX", self.name)
                    # DOS programs end a file with Ctrl-Z.
                    yield line.removesuffix("\x1a")
            except UnicodeError:
                raise NicheloadError(
                    "{0}: is not valid {1} text; save it as UTF-8 or name its --encoding", self.name, self.encoding
                ) from None

    def rows(self, first_line: int = 1) -> Iterator[Row]:
        """The rows that hold anything, from this line on."""
        ended, skipped = False, max(self._skip, first_line - 1)

        def lines() -> Iterator[str]:
            nonlocal ended
            yield from islice(self.lines(), skipped, None)
            ended = True

        reader = csv.reader(lines(), delimiter=self.delimiter, skipinitialspace=True)
        number = skipped + 1
        too_long = Message("a cell is longer than the limit of {0:,} characters", guards.MAX_CELL_CHARACTERS)
        try:
            for cells in reader:
                # The reader asks for a line past the end only while a quote is open.
                if ended:
                    raise NicheloadError('{0}, row {1}: a quote (") is never closed', self.name, number)
                text = "".join(cells)
                # The first test is quicker, and spares nearly all rows the second.
                if len(text) > guards.MAX_CELL_CHARACTERS and max(map(len, cells)) > guards.MAX_CELL_CHARACTERS:
                    raise NicheloadError("{0}, row {1}: {2}", self.name, number, too_long)
                if self.warns_of_stray_quotes and ("\n" in text or "\r" in text):
                    self._warn_of_swallowed_rows(cells, number, skipped + reader.line_num)
                if text.strip():
                    yield number, cells
                number = skipped + reader.line_num + 1
        except csv.Error:
            raise NicheloadError("{0}, row {1}: {2}, or a quote is open", self.name, number, too_long) from None

    def _warn_of_swallowed_rows(self, cells: list[str], first: int, last: int) -> None:
        """A quote that opens a cell takes all lines into it, up to the next quote."""
        separators = max(cell.count(self.delimiter) for cell in cells if "\n" in cell or "\r" in cell)
        # A row that a stray quote has cut may have a few cells more than the others.
        is_like_a_row = separators >= max(len(cells) - 3, 2)
        if is_like_a_row and first not in self._warned_rows and len(self._warned_rows) < _MOST_WARNINGS:
            self._warned_rows.add(first)
            warn(
                '{0}, row {1}: a quote (") opens a cell that ends only in row {2}. If these are rows of their own, '
                "they are lost; remove the quote",
                self.name,
                first,
                last,
            )

    def _checked(self, encoding: str) -> str:
        try:
            "".encode(encoding)
        except LookupError:
            raise NicheloadError("unknown encoding '{0}'; try utf-8, cp1252 or cp1250", encoding) from None
        return encoding

    def _detect_encoding(self) -> str:
        with self._opener() as stream:
            block = stream.read(1 << 20)
            for mark, encoding in _BOMS:
                if block.startswith(mark):
                    return encoding
            for encoding, zeros in (("utf-16-le", block[1:200:2]), ("utf-16-be", block[0:200:2])):
                if zeros.count(0) > 0.8 * len(zeros):
                    return encoding
            if b"\0" in block:
                raise NicheloadError("{0}: is not a text table; save it as CSV or XLSX", self.name)
            decoder = codecs.getincrementaldecoder("utf-8")()
            try:
                while block:
                    # The test is quicker than decoding. A character that the last block began must still be ended.
                    decoder.decode(block[:4] if block.isascii() else block)
                    block = stream.read(1 << 20)
                decoder.decode(b"", final=True)
            except UnicodeDecodeError:
                self._refuse_mixed_encodings()
                warn("{0}: is not UTF-8 and was read as Windows-1252; --encoding names another", self.name)
                return "cp1252"
        return "utf-8"

    def _refuse_mixed_encodings(self) -> None:
        """Rows pasted together from two files: either encoding would garble some of them."""
        first_utf_8 = first_other = 0
        with self._opener() as stream:
            for number, line in enumerate(iter(lambda: stream.readline(_MAX_LINE), b""), 1):
                if line.isascii():
                    continue
                if not first_utf_8 and _UTF_8_LETTER.search(line):
                    first_utf_8 = number
                if not first_other and "\ufffd" in line.decode(errors="replace"):
                    first_other = number
        if first_utf_8 and first_other:
            raise NicheloadError(
                "{0}, row {1}: is not UTF-8, but row {2} has UTF-8 letters; retype the odd character, or name the "
                "--encoding",
                self.name,
                first_other,
                first_utf_8,
            )


def _fit(lines: Iterable[str], delimiter: str, score: Callable[[list[str]], int]) -> tuple[int, int]:
    """How well a separator splits the lines: known headers first, then rows of equal width."""
    try:
        rows = [cells for cells in csv.reader(lines, delimiter=delimiter, skipinitialspace=True) if cells]
    except csv.Error:
        return -1, 0
    widths = Counter(len(cells) for cells in rows if len(cells) > 1 and not cells[0].startswith("#"))
    return max(map(score, rows[:50]), default=0), max(widths.values(), default=0)
