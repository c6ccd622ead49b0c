"""Merge a colleague's copy. Their entries are matched to ours, and new ones get ids that are free here."""

from collections import defaultdict
from itertools import product
from typing import Any

from nicheload.curation.merging.history import MERGE, History, Record, Start
from nicheload.curation.merging.ledger import ENTRY_TABLES, Entry, Handle, Key, Ledger, ids_in_use, name_key, rekeyed
from nicheload.curation.merging.plan import Plan
from nicheload.curation.merging.proposals import entries_of, is_added_twice
from nicheload.curation.merging.versions import THEIRS, Side
from nicheload.errors import Message
from nicheload.kb.rows import Change


class CopyMerge:
    def __init__(self, ours: History, theirs: History, starts: tuple[Start, Start]) -> None:
        self._ours, self._theirs = Ledger(ours, starts[0]), Ledger(theirs, starts[1])
        # Per table and handle of theirs: the handle that the merge uses. That of an entry which we have is ours.
        self._handles: dict[tuple[str, Handle], Any] = {}
        # Per table and such a handle: our entry and theirs.
        self._entries: dict[tuple[str, Any], tuple[Entry | None, Entry | None]] = {}
        self._ids: dict[tuple[str, Any], int] = {}
        for table in ENTRY_TABLES:
            self._match(table)
            self._number(table)
        their_rows = {self._our_key(key): versions for key, versions in self._theirs.rows.items()}
        sides = {}
        for key in their_rows | self._ours.rows:
            own = self._ours.versions(key)
            sides[key] = Side(own, self._ours.known), Side(their_rows.get(key, own[:1]), self._theirs.known)
        self.plan = Plan(ours.kb, sides, self._ids, theirs.edits | ours.edits)
        self.plan.notes += self._notes()

    def outcome(self, choices: list[str | None]) -> tuple[list[Change], Record | None]:
        """The changes to our copy, and what the revision must store. That is None if there is nothing to save."""
        versions, record = self.plan.versions(choices), self.plan.record(choices)
        changes = self.plan.changes(versions)
        record.edits = [edit for uid, edit in self._theirs.history.edits.items() if uid not in self._ours.known]
        written = {uid for _, theirs in self.plan.sides.values() for v in theirs.versions for uid in v.writers}
        has_news = any(edit.uid in written and edit.action != MERGE for edit in record.edits)
        if not (changes or record.decisions or has_news):
            return [], None
        self._add_touched(record)
        for (table, handle), (own, other) in self._entries.items():
            marks = [
                self._mark(table, handle),
                *sorted((own.marks if own else set()) | (other.marks if other else set())),
            ]
            if own is None or not own.marks.issuperset(marks):
                record.aliases.append([table, list(dict.fromkeys(marks))])
        for key, version in versions.items():
            if version != self.plan.sides[key][0].now:
                record.credits.append([key[0], rekeyed(key, self._mark)[1:], version.writers])
        return changes, record

    def _our_key(self, key: Key) -> Key:
        return rekeyed(key, lambda table, handle: self._handles.get((table, handle), handle))

    def _match(self, table: str) -> None:
        """Entries of the start state match by id. Later ones match by a mark that both know, or else by name."""
        ours, theirs = self._ours.entries[table], self._theirs.entries[table]
        for handle in (handle for handle in ours | theirs if isinstance(handle, int)):
            self._entries[table, handle] = self._ours.entry(table, handle), self._theirs.entry(table, handle)
        free: dict[Handle, Entry] = {handle: entry for handle, entry in ours.items() if not isinstance(handle, int)}
        waiting = sorted((e for e in theirs.values() if not isinstance(e.handle, int)), key=lambda e: not e.exists)
        # Entries that stand on both sides go first, so that no name can end up twice.
        for only_standing, labels in product((True, False), (_marks, _names)):
            mine = [entry for entry in free.values() if entry.exists or not only_standing]
            index = {label: entry for entry in sorted(mine, key=lambda e: e.exists) for label in labels(entry)}
            for other in (other for other in waiting if other.exists or not only_standing):
                own = next((index[x] for x in labels(other) if x in index and index[x].handle in free), None)
                if own:
                    self._handles[table, other.handle] = own.handle
                    self._entries[table, own.handle] = free.pop(own.handle), other
            waiting = [other for other in waiting if (table, other.handle) not in self._handles]
        self._entries |= {(table, handle): (own, None) for handle, own in free.items()}
        for other in waiting:
            self._handles[table, other.handle] = THEIRS, other.handle
            self._entries[table, (THEIRS, other.handle)] = None, other

    def _number(self, table: str) -> None:
        """Our entries keep their ids, as users' tables refer to them. No id that we ever used is given to another."""
        kb = self._ours.history.kb
        pairs = {handle: pair for (kind, handle), pair in self._entries.items() if kind == table}
        used = ids_in_use(kb, table) | {own.id for own, _ in pairs.values() if own and own.id is not None}
        occupied = {key[0] for key in kb.tables[table]}
        waiting = []
        for handle, (own, other) in pairs.items():
            is_wanted = bool(other and other.exists)
            if own and own.id is not None and (own.exists or not is_wanted or own.id not in occupied):
                number = own.id
            elif other and other.id is not None and other.id not in used:
                number = other.id
            else:
                waiting.append(handle)
                continue
            self._ids[table, handle] = number
            used.add(number)
            if is_wanted:
                occupied.add(number)
        self._ids |= {(table, handle): number for number, handle in enumerate(waiting, max(used, default=0) + 1)}

    def _mark(self, table: str, handle: Any) -> Any:
        """A mark by which our ledger finds the entry after the merge. A dangling link has only its id."""
        own, other = self._entries.get((table, handle)) or (self._ours.entry(table, handle), None)
        if own and own.exists:
            return own.id, own.name
        if other and other.exists:
            return self._ids[table, handle], other.name
        return min(entry.marks) if (entry := own or other) else handle

    def _add_touched(self, record: Record) -> None:
        touched = defaultdict(set)
        for key, (_, theirs) in self.plan.sides.items():
            entries = [entry for entry in entries_of(self.plan.local(key)) if entry[0] in ("species", "community")]
            for uid in {uid for version in theirs.versions for uid in version.writers} - self._ours.known:
                touched[uid].update(entries)
        # An edit that they merged and that a later one has replaced is known only from their own record.
        for revision in self._theirs.history.steps:
            for uid, listed in revision.record.touched.items() if revision.record else ():
                if uid not in self._ours.known:
                    keys = ((table, self._theirs.handle_of(table, number)) for table, number in listed)
                    touched[uid].update(self.plan.local(self._our_key(key)) for key in keys)
        record.touched = {uid: sorted(entries) for uid, entries in touched.items()}

    def _notes(self) -> list[Message]:
        notes = []
        for key, (own, other) in self._entries.items():
            if key not in self.plan.sides or not (other and other.exists):
                continue
            table, number = Message(key[0]), self._ids[key]
            if is_added_twice(*self.plan.sides[key]):
                notes.append(
                    Message("{0} {1} was added on both sides, and becomes one, id {2}", table, other.name, number)
                )
            elif not (own and own.exists) and number != other.id and self.plan.rows[key].if_theirs.values:
                notes.append(
                    Message("{0} {1} gets the id {2} here; theirs is {3}", table, other.name, number, other.id)
                )
        return notes


def _marks(entry: Entry) -> list[Any]:
    return sorted(entry.marks)


def _names(entry: Entry) -> list[Any]:
    return [name_key(entry.name)]
