"""The files of a BERN release as lines of named cells, with a list of all that was odd in them."""

import io
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path, PurePosixPath

from nicheload.engine.variables import fold
from nicheload.errors import Message, NicheloadError
from nicheload.exchange import bern_layout as layout
from nicheload.exchange import bern_meanings as meanings
from nicheload.io.columns import cells
from nicheload.io.files import guards
from nicheload.io.sheets.delimited import Row, TextTable
from nicheload.kb.rows import CORNERS, Remark

Columns = Mapping[str, Sequence[str]]
_TABLE_SUFFIXES = ("", ".tsv", ".csv", ".txt")
_NEEDED = (layout.SITE_TYPE, layout.SPECIES, layout.COMMUNITIES, layout.LINKS)
_HEAD_ROWS = 20
_FLAGS = {"true": 1, "wahr": 1, "yes": 1, "ja": 1, "false": 0, "falsch": 0, "no": 0, "nein": 0}


def release_files(source: Path) -> dict[str, bytes]:
    """The files beside the species table, wherever that lies in the folder or zip."""
    if source.is_dir():
        found = {path.relative_to(source).as_posix(): path for path in source.rglob("*") if path.is_file()}
        return {PurePosixPath(name).name: found[name].read_bytes() for name in _beside_species(source, list(found))}
    with guards.open_archive(guards.existing_file(source)) as archive:
        names = _beside_species(source, [m.filename for m in archive.infolist() if not m.is_dir()])
        try:
            return {PurePosixPath(name).name: archive.read(name) for name in names}
        except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
            raise NicheloadError("{0}: is damaged ({1})", source, error) from None


def _beside_species(source: Path, names: list[str]) -> list[str]:
    paths = [PurePosixPath(name) for name in names]
    homes = {path.parent for path in paths if _table_in(path) == layout.SPECIES}
    homes = {home for home in homes if home.name in ("", "BERNdata")} or homes
    if not homes:
        raise NicheloadError("{0}: holds no plant-species.tsv", source)
    if len(homes) > 1:
        raise NicheloadError("{0}: holds several releases ({1}); name one", source, ", ".join(sorted(map(str, homes))))
    wanted = (*_TABLE_SUFFIXES, ".md", ".json")
    return [name for name, p in zip(names, paths, strict=True) if p.parent in homes and p.suffix.lower() in wanted]


def _table_in(path: PurePosixPath) -> str | None:
    is_text = path.suffix.lower() in _TABLE_SUFFIXES and not path.name.startswith(".")
    return meanings.table_of_file(path.stem) if is_text else None


class BadCell(NicheloadError):
    def __init__(self, line: "Line", field: str, cause: str) -> None:
        self.fault = Message("column {0}: {1}", line.headers.get(field, field), cause)
        super().__init__("{0}, row {1}, {2}", line.file, line.row, self.fault)


@lru_cache(maxsize=4096)
def _number(text: str) -> float:
    if cells.is_blank(text):
        raise ValueError(text)
    return cells.number(text, None if "," in text else ".")


@dataclass
class Line:
    stem: str
    file: str
    row: int
    cells: dict[str, str]
    headers: Mapping[str, str]

    def number(self, field: str) -> float:
        try:
            return _number(self.cells[field])
        except ValueError:
            raise BadCell(self, field, Message("'{0}' is not a number", self.cells[field])) from None

    def whole(self, field: str) -> int:
        value = self.number(field)
        if not value.is_integer() or abs(value) > 1e15:
            raise BadCell(self, field, Message("'{0}' is not a whole number", self.cells[field]))
        return int(value)

    def flag(self, field: str) -> int:
        value = _FLAGS[word] if (word := self.cells[field].lower()) in _FLAGS else self.whole(field)
        if value not in (0, 1):
            raise BadCell(self, field, Message("'{0}' is not 0 or 1", self.cells[field]))
        return value


class Tables:
    """A release is taken with its faults listed. An export of nicheload is `strict`: a fault in it is a slip of
    whoever edited it, and leaving the row out would delete it from their knowledge base."""

    def __init__(self, source: Path, files: dict[str, bytes]) -> None:
        self.source, self.files, self.strict = source, files, layout.EXTRAS in files
        self._oddities: dict[tuple[str, str], list[int]] = defaultdict(list)
        self._file_of: dict[str, str] = {}
        for path in sorted(map(PurePosixPath, files), key=lambda p: (p.stem != _table_in(p), p.suffix != ".tsv", p)):
            stem = _table_in(path)
            if stem and stem not in self._file_of:
                self._file_of[stem] = path.name
            elif stem or (path.suffix.lower() in (".tsv", ".csv") and not path.name.startswith(".")):
                why = f"repeats {self._file_of[stem]}" if stem else "is not known"
                self.note(stem or path.stem, f"the file {path.name} {why} and was left out")

    def note(self, stem: str, text: str, *rows: int) -> None:
        self._oddities[stem, text] += rows

    def remarks(self) -> Iterator[Remark]:
        for (stem, text), numbers in self._oddities.items():
            listed = ", ".join(map(str, numbers[:8])) + (f", ...; {len(numbers)} in all" if len(numbers) > 8 else "")
            yield Remark(stem, f"{text} (row {listed})" if numbers else text)

    @contextmanager
    def leaving_out(self, what: str, line: Line) -> Iterator[None]:
        """Go on after a bad cell, and list it with what it cost."""
        try:
            yield
        except BadCell as bad:
            if self.strict:
                raise
            self.note(line.stem, f"{bad.fault}; {what} was left out", line.row)

    def lines(
        self, stem: str, columns: Columns, optional: Collection[str] = (), keep_others: bool = False
    ) -> list[Line]:
        """`columns` has the known headers of each field. A line's `headers` tell which fields the file has."""
        with self._whole_table(stem):
            return list(self._lines(stem, columns, optional, keep_others)) if self._has(stem) else []
        return []

    def citations(self) -> list[str]:
        with self._whole_table(layout.SOURCES):
            if self._has(layout.SOURCES):
                table = self._text(layout.SOURCES)
                # It has one column and no header, so the commas of its citations would pass for separators.
                table.delimiter = "\t"
                rows = list(table.rows())
                for number, row in rows:
                    self._note_layout(layout.SOURCES, number, row, 1)
                return [cells.unshielded(row[0].strip() or " ".join(row).strip()) for _, row in rows]
        return []

    @contextmanager
    def _whole_table(self, stem: str) -> Iterator[None]:
        try:
            yield
        except NicheloadError as error:
            if self.strict or stem in _NEEDED:
                raise
            cause = str(error).removeprefix(str(self.source / self._file_of[stem])).lstrip(":, ")
            self.note(stem, f"the table was left out: {cause}")

    def _has(self, stem: str) -> bool:
        if stem in _NEEDED and stem not in self._file_of:
            raise NicheloadError("{0}: has no {1}.tsv", self.source, stem)
        return stem in self._file_of

    def _text(self, stem: str, **options: object) -> TextTable:
        name = self._file_of[stem]
        return TextTable(str(self.source / name), lambda: io.BytesIO(self.files[name]), **options)  # type: ignore[arg-type]

    def _lines(self, stem: str, columns: Columns, optional: Collection[str], keep_others: bool) -> Iterator[Line]:
        fits = cache(lambda header: _fields_meant(header, stem, columns))

        def score(row: list[str]) -> int:
            return len({field for cell in row for field in fits(cell)})

        table = self._text(stem, score=score)
        rows: list[Row] = list(table.rows())
        start = max(range(len(rows[:_HEAD_ROWS])), key=lambda at: score(rows[at][1]), default=0)
        header = [text.strip() for text in rows[start][1]] if rows else []
        places = self._places(stem, header, columns, [fits(text) for text in header])
        for field in (field for field in columns if field not in (*places, *optional)):
            raise NicheloadError("{0}: has no column {1}", table.name, columns[field][0])
        for number, row in rows[:start]:
            self.note(stem, f"a line above the header was left out: {' '.join(row).strip()[:200]}", number)
        for position, text in enumerate(header):
            if position in places.values():
                continue
            if text and keep_others and text.lower() not in (*columns, *places):
                places[text.lower()] = position
            elif text:
                self.note(stem, f"the column '{text}' is not known and was left out", rows[start][0])
            elif filled := [number for number, row in rows[start:] if "".join(row[position : position + 1]).strip()]:
                self.note(stem, f"column {position + 1} has no header and was left out", *filled)
        headers = {field: header[position].lstrip("# ") for field, position in places.items()}
        empty = dict.fromkeys(columns, "")
        for number, row in rows[start + 1 :]:
            self._note_layout(stem, number, row, len(header))
            row = row + [""] * (len(header) - len(row))
            values = empty | {field: cells.unshielded(row[at].strip()) for field, at in places.items()}
            yield Line(stem, table.name, number, values, headers)

    def _places(self, stem: str, header: list[str], columns: Columns, fits: list[list[str]]) -> dict[str, int]:
        """A known header comes first. Another counts only if it alone has the meaning, and that is listed."""
        folded, places = [fold(text) for text in header], {}
        for field, spellings in columns.items():
            if known := [folded.index(fold(s)) for s in spellings if fold(s) in folded]:
                places[field] = known[0]
        for field in (field for field in columns if field not in places):
            meant = [at for at, fields in enumerate(fits) if field in fields and at not in places.values()]
            if len(meant) == 1:
                places[field] = meant[0]
                self.note(stem, f"the column '{header[meant[0]]}' was read as {columns[field][0].lstrip('# ')}")
        # A table of an id and a text can mean only one thing, whatever the text is called.
        if list(columns) == ["id", "text"] and list(places) == ["id"] and len(header) == 2:
            places["text"] = at = 1 - places["id"]
            self.note(stem, f"the column '{header[at]}' was read as {columns['text'][0]}")
        return places

    def _note_layout(self, stem: str, number: int, row: list[str], width: int) -> None:
        if len(row) > width:
            extra = " ".join(row[width:]).strip()
            self.note(stem, f"an extra field{extra and f' ({extra})'} was left out", number)
        if len(row) < width:
            self.note(stem, "fields are missing at the end of the row", number)
        if re.search(r"[\t\r\n]", "".join(row)):
            self.note(stem, "a quoted cell holds a tab or line break", number)
        if re.fullmatch(r"\d(\.\d+)?e\+\d+", row[0]):
            self.note(stem, "an id is written with an exponent", number)


def _fields_meant(header: str, stem: str, columns: Columns) -> list[str]:
    def means(field: str, spellings: Sequence[str]) -> bool:
        factor, _, corner = spellings[0].rpartition("_")
        if factor and corner in CORNERS:
            return meanings.is_corner(header, factor, corner)
        # Elsewhere a bare "ID" may count the rows.
        bare = stem in (layout.SPECIES, layout.COMMUNITIES) and field in ("id", "name") and folded == field
        return bare or folded in map(fold, spellings) or meanings.same_column(header, spellings[0])

    folded = fold(header) if len(header) < 100 else ""
    is_word = any(map(str.isalpha, folded))
    return [field for field, spellings in columns.items() if is_word and means(field, spellings)]
