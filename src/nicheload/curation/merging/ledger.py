"""Which edit wrote each value of one copy, and which entry each id has meant."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from nicheload.curation.merging.history import History, Revision, Start
from nicheload.curation.merging.versions import COMMON, Version, slot_count, values_in
from nicheload.kb.rows import ID_TARGETS, TABLES, Change
from nicheload.kb.state import KnowledgeBase

Mark = tuple[int, str]
# An entry of the start state goes by its id there. A later one goes by its first mark.
Handle = int | Mark
# A table and the key of a row, with handles in place of ids.
Key = tuple[Any, ...]
ENTRY_TABLES = tuple(ID_TARGETS.values())


@dataclass
class Entry:
    """A species, community or soil. `id` and `name` are its last ones, and `id` is None if it never stood here."""

    handle: Handle
    id: int | None
    name: str
    marks: set[Mark] = field(default_factory=set)
    exists: bool = False


@cache
def references(table: str) -> tuple[str | None, ...]:
    """Per field of the key: the table of the entry whose id it holds."""
    kind, length = TABLES[table]
    return tuple(table if name == "id" else ID_TARGETS.get(name) for name in kind._fields[:length])


def rekeyed(key: Key, convert: Callable[[str, Any], Any]) -> Key:
    """The key with `convert(table, entry)` in place of each entry that it refers to."""
    parts = zip(references(key[0]), key[1:], strict=True)
    return (key[0], *[convert(target, part) if target else part for target, part in parts])


def name_key(name: str) -> str:
    return " ".join(name.casefold().split())


def ids_in_use(kb: KnowledgeBase, table: str) -> set[int]:
    """Also those of dangling links, which a new entry must not inherit."""
    field = next(field for field, target in ID_TARGETS.items() if target == table)
    used = {key[0] for key in kb.tables[table]}
    for name, (kind, _) in TABLES.items():
        if field in kind._fields:
            position = kind._fields.index(field)
            used.update(key[position] for key in kb.tables[name])
    return used


class Ledger:
    def __init__(self, history: History, start: Start) -> None:
        self.history, self.start = history, start.state
        self.known = {COMMON, *history.edits}
        self.rows: dict[Key, list[Version]] = {}
        # Only those that were added, renamed or removed since the start.
        self.entries: dict[str, dict[Handle, Entry]] = defaultdict(dict)
        self._by_id: dict[str, dict[int, Handle]] = defaultdict(dict)
        self._by_mark: dict[str, dict[Mark, Entry]] = defaultdict(dict)
        self._removed: dict[str, dict[str, Entry]] = defaultdict(dict)
        for revision in filter(history.counts, start.revisions):
            self._enter(revision)

    def versions(self, key: Key) -> list[Version]:
        """Oldest first. The first is that of the start state."""
        if key in self.rows:
            return self.rows[key]
        return [Version(values_in(self.start.get(*key)), (COMMON,) * slot_count(key[0]))]

    def entry(self, table: str, handle: Handle) -> Entry | None:
        """None for the id of a dangling link."""
        if handle in self.entries[table]:
            return self.entries[table][handle]
        row = self.start.get(table, handle)
        return row and Entry(handle, row.id, row.name, {(row.id, row.name)}, exists=True)

    def handle_of(self, table: str, number: int) -> Handle:
        """That of the last entry which had this id."""
        return self._by_id[table].get(number, number)

    def _enter(self, revision: Revision) -> None:
        record, uid = revision.record, revision.edit.uid
        for table, marks in record.aliases if record else ():
            self._alias(table, [tuple(mark) for mark in marks])
        for change in revision.changes:
            if change.table in ENTRY_TABLES:
                self._follow(change)
        written = {self._key_of(change): values_in(change.after) for change in revision.changes}
        credits = {self._marked_key(table, key): writers for table, key, writers in (record.credits if record else ())}
        for key in written | credits:
            versions = self.versions(key)
            values = written.get(key, versions[-1].values)
            if key in credits:
                version = Version(values, tuple(writer or uid for writer in credits[key]))
            else:
                version = versions[-1].overwritten(values, uid)
            if version != versions[-1]:
                self.rows[key] = [*versions, version]

    def _key_of(self, change: Change) -> Key:
        key = (change.table, *change.row[: TABLES[change.table][1]])
        return rekeyed(key, self.handle_of)

    def _marked_key(self, table: str, key: Iterable[Any]) -> Key:
        def handle(target: str, part: Any) -> Handle:
            return part if isinstance(part, int) else self._alias(target, [tuple(part)]).handle

        return rekeyed((table, *key), handle)

    def _alias(self, table: str, marks: list[Mark]) -> Entry:
        """The entry that has any of these marks, which now has them all."""
        entry = next(filter(None, (self._marked(table, mark) for mark in marks)), None)
        entry = entry or Entry(marks[0], None, marks[0][1])
        if not entry.marks.issuperset(marks):
            self._keep(table, entry, marks)
        return entry

    def _marked(self, table: str, mark: Mark) -> Entry | None:
        if mark in self._by_mark[table]:
            return self._by_mark[table][mark]
        return self.entry(table, mark[0]) if self.start.name_of(table, mark[0]) == mark[1] else None

    def _keep(self, table: str, entry: Entry, marks: Iterable[Mark]) -> None:
        entry.marks.update(marks)
        self.entries[table][entry.handle] = entry
        self._by_mark[table].update(dict.fromkeys(entry.marks, entry))

    def _follow(self, change: Change) -> None:
        table, row = change.table, change.row
        entry = self.entry(table, self.handle_of(table, row.id))
        if entry is None or not entry.exists or entry.id != row.id:
            if change.after is None:
                # An undone merge had added it. Its rows must not count for an earlier entry with this id.
                self._by_id[table][row.id] = self._alias(table, [(row.id, row.name)]).handle
                return
            entry = self._added(table, (row.id, row.name))
        if change.after is None:
            entry.exists = False
            self._removed[table][name_key(entry.name)] = entry
            self._keep(table, entry, [])
        else:
            entry.id, entry.name, entry.exists = row.id, row.name, True
            self._by_id[table][row.id] = entry.handle
            self._keep(table, entry, [(row.id, row.name)])

    def _added(self, table: str, mark: Mark) -> Entry:
        """An entry that comes back under its old name is the same entry."""
        for earlier in (self._marked(table, mark), self._removed[table].get(name_key(mark[1]))):
            if earlier and not earlier.exists:
                return earlier
        return Entry(mark, None, mark[1])
