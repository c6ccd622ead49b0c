"""A knowledge base as one sheet per table: the sheets of a workbook, or the files of a text folder."""

import csv
import io
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any

from nicheload.errors import Message, NicheloadError, unknown
from nicheload.io.columns import cells
from nicheload.io.sheets.delimited import Row
from nicheload.kb.rows import EDITED, ID_TARGETS, TABLES, key_of, make
from nicheload.kb.state import KnowledgeBase

_YES_NO = {
    "yes": "1",
    "ja": "1",
    "true": "1",
    "wahr": "1",
    "x": "1",
    "no": "0",
    "nein": "0",
    "false": "0",
    "falsch": "0",
}


def licence_page(kb: KnowledgeBase) -> str:
    parts = [f"# {kb.name}", f"Credit: {kb.about('credit')}", f"Licence: {kb.about('licence')}", kb.notice]
    parts.append(kb.esy_credit and f"Habitat lists: {kb.esy_credit}")
    parts.append(kb.eive_credit and f"Further species: {kb.eive_credit}")
    return "\n\n".join(filter(None, [*parts, kb.about("licence_text")])) + "\n"


def as_tsv(rows: Iterable[Iterable[Any]]) -> bytes:
    def written(value: Any) -> Any:
        return (
            f"{value:.15g}" if isinstance(value, float) else cells.shielded(value) if isinstance(value, str) else value
        )

    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(map(written, row) for row in rows)
    return text.getvalue().encode()


def sheet(kb: KnowledgeBase, table: str) -> Iterator[list[Any]]:
    """The header, then the rows by key. Each id is followed by its name, which can be typed in its place."""
    fields = TABLES[table][0]._fields
    yield [header for field in fields for header in (field, ID_TARGETS.get(field)) if header]
    for row in kb.rows(table):
        line = []
        for field, value in zip(fields, row, strict=True):
            line += [value, kb.name_of(ID_TARGETS[field], value)] if field in ID_TARGETS else [value]
        yield line


class SheetReader:
    """`rows_of` gives a table's place for messages and its rows. `base` is the state that was exported."""

    def __init__(self, rows_of: Callable[[str], tuple[str, Iterable[Row]]], base: KnowledgeBase | None) -> None:
        self._rows_of, self._base = rows_of, base
        self._tables: dict[str, dict[Any, Any]] = {}
        self._ids: dict[str, dict[str, list[int]]] = {}

    def read(self, absent: Collection[str] = ()) -> KnowledgeBase:
        for table in TABLES:
            self._tables[table] = {} if table in absent else self._table(table)
            if table in ID_TARGETS.values():
                self._ids[table] = {}
                for row in self._tables[table].values():
                    self._ids[table].setdefault(row.name.casefold(), []).append(row.id)
        return KnowledgeBase(self._tables)

    def _table(self, table: str) -> dict[Any, Any]:
        place, lines = self._rows_of(table)
        kind, body = TABLES[table][0], list(lines)
        start = next((i for i, (_, row) in enumerate(body[:20]) if kind._fields[0] in map(_header, row)), 0)
        headers = list(map(_header, body[start][1])) if body else []
        for field in kind._fields:
            if headers.count(field) != 1:
                raise NicheloadError("{0}: needs exactly one column {1}", place, field)
        records = [(n, dict(zip(headers, [*row, *[""] * len(headers)], strict=False))) for n, row in body[start + 1 :]]
        taken = [int(text) for _, record in records if (text := cells.text_of(record.get("id"))).isdecimal()]
        free = max(
            [0, *taken, *(key[0] for key in self._base.tables[table])]
            if self._base and "id" in headers
            else [0, *taken]
        )
        found: dict[Any, Any] = {}
        for number, record in records:
            if "id" in kind._fields and not cells.text_of(record["id"]):
                free += 1
                record["id"] = free
            row = self._row(table, record, Message("{0}, row {1}", place, number))
            while table == "record" and not cells.text_of(record["position"]) and key_of(row) in found:
                row = row._replace(position=row.position + 1)
            if found.setdefault(key_of(row), row) is not row:
                raise NicheloadError(
                    "{0}, row {1}: repeats an earlier row's {2}",
                    place,
                    number,
                    ", ".join(kind._fields[: len(key_of(row))]),
                )
        return found

    def _row(self, table: str, record: dict[str, Any], place: str) -> Any:
        kind = TABLES[table][0]
        values: dict[str, Any] = {}
        defaults = {"position": 0, "origin": EDITED} | kind._field_defaults
        for field, wanted in kind.__annotations__.items():
            cell = record[field]
            text = cells.text_of(cell)
            try:
                if field in ID_TARGETS:
                    values[field] = self._id(ID_TARGETS[field], text, cells.text_of(record.get(ID_TARGETS[field])))
                elif not text and field not in defaults and wanted is not str:
                    raise NicheloadError("is empty")
                elif not text:
                    # An emptied flag means no, though a member is constant by default.
                    values[field] = 0 if field == "constant" else defaults.get(field, "")
                else:
                    values[field] = text if wanted is str else _number(cell, text, wanted)
            except ValueError as error:
                raise NicheloadError("{0}, column {1}: {2}", place, field, error) from None
        return make(table, values)

    def _id(self, table: str, text: str, name: str) -> int:
        named = self._ids[table].get(name.casefold(), [])
        if not text:
            if len(named) != 1:
                raise NicheloadError(unknown(table, name, [row.name for row in self._tables[table].values()]))
            return named[0]
        number = _number(text, text, int)
        # After a rename the other sheets still show the old name.
        was = getattr(self._base.get(table, number), "name", None) if self._base else None if named else name
        if name and number not in named and name != was:
            raise NicheloadError("{0} is not the id of '{1}'; empty the id to link by name", number, name)
        return number


def _header(cell: Any) -> str:
    return cells.text_of(cell).lower()


def _number(cell: Any, text: str, wanted: Any) -> Any:
    try:
        plain = _YES_NO.get(text.casefold(), text) if wanted is int else text
        value = float(cell) if isinstance(cell, int | float) else cells.number(plain, None if "," in plain else ".")
    except ValueError:
        raise NicheloadError("'{0}' is not a clear number", text) from None
    if wanted is int and (not value.is_integer() or abs(value) > 1e15):
        raise NicheloadError("'{0}' is not a whole number", text)
    return wanted(value)
