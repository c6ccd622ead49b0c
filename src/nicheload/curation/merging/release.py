"""Put a new release under a curator's edits. All that the curator has not touched becomes as the release has it."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from nicheload.curation.merging.history import History, Record
from nicheload.curation.merging.ledger import ENTRY_TABLES, Key, Ledger, ids_in_use, rekeyed
from nicheload.curation.merging.plan import Plan
from nicheload.curation.merging.proposals import entries_of
from nicheload.curation.merging.successors import Names, successors
from nicheload.curation.merging.versions import COMMON, THIS_MERGE, Side, Values, Version, slot_count, values_in
from nicheload.errors import Message
from nicheload.kb.rows import EIVE_SOURCE, MODEL_LABELLED, TABLES, Change, key_of
from nicheload.kb.state import KnowledgeBase

# The writer of what the release has changed.
_RELEASE = "release"
# It marks the handle of an entry that the release does not have. The others go by their id in the release.
_OWN = "own"


class ReleaseMerge:
    def __init__(self, history: History, release: KnowledgeBase) -> None:
        self._history, self._release = history, release
        self._ledger = Ledger(history, history.start(history.release_position))
        self._names = {table: Names(release, table) for table in ENTRY_TABLES}
        # Per table and handle of the ledger: the id in the release.
        self._in_release: dict[tuple[str, Any], int] = {}
        self._ids: dict[tuple[str, Any], int] = {}
        self._left_out: Counter[str] = Counter()
        for table in ENTRY_TABLES:
            self._follow(table)
        self._sides: dict[Key, tuple[Side, Side]] = {}
        for key, versions in self._edits():
            self._add(self._new_key(key), versions)
        self._add_what_belongs_to_entries()
        self.plan = Plan(release, self._sides, self._ids, history.edits)
        self.plan.notes += self._notes()

    def new_ids(self, table: str) -> dict[int, int]:
        """The id after the update of each entry that the knowledge base has now, whether or not it stays."""
        found = {}
        for handle in (*(row.id for row in self._ledger.start.rows(table)), *self._ledger.entries[table]):
            entry = self._ledger.entry(table, handle)
            if entry and entry.exists and entry.id is not None:
                found[entry.id] = self._id_of(table, handle)
        return found

    def outcome(self, choices: list[str | None]) -> tuple[list[Change], Record | None]:
        versions, record = self.plan.versions(choices), self.plan.record(choices)
        record.carried = self.plan.changes(versions)
        after = self._release.changed(record.carried)
        changes = self._history.kb.changes_to(after)
        if not changes:
            return [], None

        def mark(table: str, handle: Any) -> Any:
            number = self._ids.get((table, handle), handle)
            name = after.name_of(table, number) or self._release.name_of(table, number)
            return (number, name) if name else number

        for table in ENTRY_TABLES:
            record.renumbered += [[table, old, new] for old, new in self.new_ids(table).items() if old != new]
            for handle, entry in self._ledger.entries[table].items():
                now = mark(table, self._id_of(table, handle))
                if not isinstance(handle, int) and entry.exists and isinstance(now, tuple) and entry.marks != {now}:
                    record.aliases.append([table, [now, *sorted(entry.marks - {now})]])
        for key, version in versions.items():
            published = values_in(self._release.get(*self.plan.local(key)))
            if version.values != published:
                writers = _writers(version, self._sides[key][0].now, published)
                record.credits.append([key[0], rekeyed(key, mark)[1:], writers])
        return changes, record

    def _follow(self, table: str) -> None:
        """An entry that only we have keeps its id, unless the release uses that."""
        old, ledger = self._ledger.start, self._ledger
        followed: dict[Any, int] = dict(successors(old, self._release, table, self._names[table]))
        added = [entry for handle, entry in ledger.entries[table].items() if not isinstance(handle, int)]
        find = self._names[table].loosely if table == "species" else self._names[table].exactly
        for entry in added:
            if entry.exists and (number := find(entry.name)) is not None:
                followed[entry.handle] = number
        self._in_release |= {(table, handle): number for handle, number in followed.items()}

        own: dict[Any, int | None] = {entry.handle: entry.id if entry.exists else None for entry in added}
        own |= {row.id: row.id for row in old.rows(table)}
        used, waiting = ids_in_use(self._release, table), []
        for handle, number in own.items():
            if handle in followed:
                continue
            if number is None or number in used:
                waiting.append(handle)
            else:
                self._ids[table, (_OWN, handle)] = number
                used.add(number)
        first_free = max(used | ids_in_use(self._history.kb, table), default=0) + 1
        self._ids |= {(table, (_OWN, handle)): number for number, handle in enumerate(waiting, first_free)}

    def _new_handle(self, table: str, handle: Any) -> Any:
        if (table, handle) in self._in_release:
            return self._in_release[table, handle]
        return (_OWN, handle) if (table, (_OWN, handle)) in self._ids else handle

    def _new_key(self, key: Key) -> Key:
        return rekeyed(key, self._new_handle)

    def _id_of(self, table: str, handle: Any) -> int:
        handle = self._new_handle(table, handle)
        return self._ids.get((table, handle), handle)

    def _edits(self) -> Iterator[tuple[Key, list[Version]]]:
        """The rows that differ from the old release, apart from those that the new one should replace."""
        successor_counts = Counter((table, number) for (table, _), number in self._in_release.items())
        for key, versions in self._ledger.rows.items():
            base, now = versions[0].values, versions[-1].values
            if _content(base) == _content(now):
                continue
            entries = [entry for entry in entries_of(key) if entry in self._in_release]
            is_twin = any(not isinstance(handle, int) for _, handle in entries)
            is_absorbed = any(
                self._in_release[entry] != entry[1] and successor_counts[entry[0], self._in_release[entry]] > 1
                for entry in entries
                if isinstance(entry[1], int)
            )
            if self._has_lost_its_factor(key):
                self._left_out["factor"] += not _is_from_eive(now) and now is not None
            elif is_twin and (key[0] in ENTRY_TABLES or _is_from_eive(now)):
                self._left_out["eive" if _is_from_eive(now) else "twin"] += key[0] in ENTRY_TABLES
            elif is_absorbed and (now is None or key[0] in ENTRY_TABLES or self._new_key(key) in self._ledger.rows):
                self._left_out["absorbed"] += 1
            elif self._is_outdated_fix(key, versions):
                self._left_out["fix"] += 1
            else:
                yield key, versions

    def _has_lost_its_factor(self, key: Key) -> bool:
        factors = [name for table, name in entries_of(key) if table == "factor"]
        return any(self._ledger.start.get("factor", name) and not self._release.get("factor", name) for name in factors)

    def _is_outdated_fix(self, key: Key, versions: list[Version]) -> bool:
        """A safe fix mends a fault of the old release, and says nothing about the new one's values."""
        actions = {self._history.edits[uid].action for uid in versions[-1].writers if uid in self._history.edits}
        return actions == {"fix"} and _content(self._in_new(self._new_key(key))) != _content(versions[0].values)

    def _in_new(self, key: Key) -> Any:
        return values_in(self._release.get(*key))

    def _add(self, key: Key, ours: list[Version]) -> None:
        base, values = ours[0], self._in_new(key)
        # A row that only cites the new release has not changed.
        is_same = _content(values) == _content(base.values)
        theirs = Version(values, base.writers) if is_same else base.overwritten(values, _RELEASE)
        self._sides.setdefault(key, (Side(ours, self._ledger.known), Side([base, theirs], {COMMON, _RELEASE})))

    def _add_what_belongs_to_entries(self) -> None:
        """An entry that one side lacks is kept or dropped whole, so all its rows must take part."""
        old = self._ledger.start
        for table, handle in {entry for key in self._sides for entry in entries_of(key) if entry[0] != "factor"}:
            if isinstance(handle, tuple) and isinstance(handle[1], int):
                # A species that comes back does not return into the release's communities.
                rows = [
                    (name, row)
                    for name, row in _rows_of(old, table, handle[1])
                    if (table, name) != ("species", "member")
                ]
                for key in ((name, *key_of(row)) for name, row in rows):
                    for needed in (key, *(entry for entry in entries_of(key) if entry[0] != "factor")):
                        if not self._has_lost_its_factor(needed):
                            self._add(self._new_key(needed), self._ledger.versions(needed))
            elif (table, handle) in self._sides and self._sides[table, handle][0].now.values is None:
                for name, row in _rows_of(self._release, table, handle):
                    self._add((name, *key_of(row)), [Version(None, (COMMON,) * slot_count(name))])

    def _notes(self) -> Iterator[Message]:
        counts = self._left_out
        if counts["factor"]:
            gone = ", ".join(
                row.name for row in self._ledger.start.factors if not self._release.get("factor", row.name)
            )
            yield Message(
                "the release has no factor {0}, so your niches for it are dropped: {1}", gone, counts["factor"]
            )
        if counts["twin"]:
            yield Message("entries that you added and the release now has, which become one: {0}", counts["twin"])
        if counts["eive"]:
            yield Message("species from EIVE that now get the release's niches: {0}", counts["eive"])
        if counts["absorbed"]:
            yield Message(
                "edits that are dropped, as the release has joined their entry to another: {0}", counts["absorbed"]
            )
        if counts["fix"]:
            yield Message("safe fixes that give way to the release's values: {0}; run kb check again", counts["fix"])


def _content(values: Any) -> Any:
    """Without origin and source."""
    return values and values[:-1]


def _is_from_eive(values: Any) -> bool:
    origin, source = values[-1] if values and values[-1] else ("", "")
    return source.startswith(EIVE_SOURCE) and origin in (MODEL_LABELLED, "imported")


def _writers(merged: Version, ours: Version, published: Values) -> list[str]:
    """From now on the release is the common start. A value that differs from it stays its author's."""

    def value(values: Values, slot: int) -> Any:
        return values and values[slot : slot + 1]

    found = []
    for slot, writer in enumerate(ours.writers):
        if value(merged.values, slot) == value(published, slot):
            found.append(COMMON)
        elif value(merged.values, slot) == value(ours.values, slot) and writer != COMMON:
            found.append(writer)
        else:
            found.append(THIS_MERGE)
    return found


def _rows_of(kb: KnowledgeBase, table: str, number: int) -> Iterator[tuple[str, Any]]:
    """An entry and the rows that refer to it, each with its table."""
    if row := kb.get(table, number):
        yield table, row
    for name, (kind, _) in TABLES.items():
        if f"{table}_id" in kind._fields:
            yield from ((name, row) for row in kb.rows_by(name, f"{table}_id").get(number, []))
