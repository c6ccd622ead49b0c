"""A merge's record and a history as JSON. They may come from a colleague's file, so reading checks every part."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from nicheload.curation.merging.history import Decision, Edit, Record, Revision
from nicheload.curation.merging.ledger import ENTRY_TABLES, references
from nicheload.curation.merging.versions import slot_count
from nicheload.errors import NicheloadError
from nicheload.kb.rows import TABLES, Change


@contextmanager
def refusing_damage(place: Any) -> Iterator[None]:
    try:
        yield
    except NicheloadError:
        raise
    except (ValueError, TypeError, KeyError, IndexError, AttributeError, RecursionError) as error:
        raise NicheloadError("{0}: its history is damaged ({1})", place, error) from None


def as_json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"), default=vars)


def typed(kind: Any, values: Iterable[Any]) -> Any:
    """A named tuple whose values must have the types of its fields. A whole number will do for a float."""
    row, wanted = kind._make(values), tuple(kind.__annotations__.values())
    found = tuple(map(type, row))
    if found != wanted and any(
        pair[0] is not pair[1] and pair != (int, float) for pair in zip(found, wanted, strict=True)
    ):
        raise TypeError(f"{str(row)[:200]} has a value of the wrong type")
    return row


def record_from(parts: dict[str, Any]) -> Record:
    """Parts that are left out stay empty."""
    return Record(
        [typed(Edit, edit) for edit in parts.get("edits", ())],
        {uid: [_entry(*entry) for entry in listed] for uid, listed in parts.get("touched", {}).items()},
        [typed(Decision, decision) for decision in parts.get("decisions", ())],
        [_alias(*alias) for alias in parts.get("aliases", ())],
        [_credit(*credit) for credit in parts.get("credits", ())],
        _changes(parts.get("carried", ())),
        [[str(table), int(old), int(new)] for table, old, new in parts.get("renumbered", ())],
    )


def history_text(revisions: Iterable[Revision]) -> str:
    """One line per revision, so that version control shows only the new ones."""
    return "[\n" + ",\n".join(map(as_json, revisions)) + "\n]\n"


def revisions_from(text: str, place: Any) -> list[Revision]:
    with refusing_damage(place):
        found = [
            Revision(int(number), typed(Edit, edit), _changes(changes), record and record_from(record))
            for number, edit, changes, record in json.loads(text)
        ]
        if [revision.number for revision in found] != list(range(found[0].number, found[0].number + len(found))):
            raise ValueError("revisions are missing")
    return found


def _changes(listed: Iterable[Any]) -> list[Change]:
    found = [
        Change(table, *(None if row is None else typed(TABLES[table][0], row) for row in rows))
        for table, *rows in listed
    ]
    if not all(change.row for change in found):
        raise ValueError("a change has no row")
    return found


def _entry(table: str, number: Any) -> list[Any]:
    if table not in ENTRY_TABLES:
        raise ValueError(f"{table} has no entries")
    return [table, int(number)]


def _mark(mark: Any) -> tuple[int, str]:
    number, name = mark
    return int(number), str(name)


def _alias(table: str, marks: list[Any]) -> list[Any]:
    if table not in ENTRY_TABLES or not marks:
        raise ValueError(f"{table} has no entries")
    return [table, list(map(_mark, marks))]


def _credit(table: str, key: list[Any], writers: list[Any]) -> list[Any]:
    if len(writers) != slot_count(table):
        raise ValueError(f"a {table} row has {slot_count(table)} values")
    parts = zip(references(table), key, strict=True)
    key = [part if isinstance(part, int) else _mark(part) if target else str(part) for target, part in parts]
    return [table, key, list(map(str, writers))]
