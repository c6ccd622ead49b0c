"""A knowledge base file. Each change is one transaction with its author, time, reason and source."""

import datetime
import getpass
import json
import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from sqlalchemy import Connection, bindparam

from nicheload.curation.checks import safe_fixes
from nicheload.curation.differences import change_table, difference
from nicheload.curation.draft import Draft
from nicheload.curation.invariants import refuse_broken, refuse_dangling
from nicheload.curation.merging import stored
from nicheload.curation.merging.history import Decision, History, Record, undone
from nicheload.errors import Message, NicheloadError
from nicheload.io.files.atomic import staged
from nicheload.kb import rows
from nicheload.kb.rows import TABLES, Change, key_of
from nicheload.kb.starter import factors, starter
from nicheload.kb.state import KnowledgeBase
from nicheload_db import fingerprint, history, lineage, reading, schema
from nicheload_db.connection import refuse_read_only
from nicheload_db.migration import migrate, transaction

_MANY_ROWS = 10_000


class Conflict(NicheloadError):
    """Someone else changed the same rows first. `difference` shows how."""

    def __init__(self, message: str, difference: pd.DataFrame) -> None:
        first = difference.iloc[0]
        was = first["before"] or Message("absent")
        now = first["after"] or Message("absent")
        change = Message("{0} {1} was {2} and is now {3}", Message(first["table"]), first["what"], was, now)
        if len(difference) > 1:
            change = Message("{0}, and {1} more", change, len(difference) - 1)
        super().__init__("refused: {0}: {1}", message, change)
        self.difference = difference


@dataclass(frozen=True)
class Signature:
    reason: str
    author: str | None = None
    source: str = ""
    action: str = "edit"
    # With a record, the revision is saved even if no row changes.
    record: Record | None = None


@dataclass(frozen=True)
class Outcome:
    """What a change did, or on a dry run would do. `revision` is None if nothing was written."""

    before: KnowledgeBase
    after: KnowledgeBase
    changes: list[Change]
    revision: int | None = None

    def table(self) -> pd.DataFrame:
        return change_table(self.before, self.after, self.changes)


def default_author() -> str:
    try:
        return os.environ.get("NICHELOAD_AUTHOR") or getpass.getuser()
    except (OSError, KeyError):
        return "unknown"


def first_state(name: str, empty: bool, author: str | None) -> tuple[KnowledgeBase, Signature]:
    kb = KnowledgeBase.of(factors()) if empty else starter()
    named = Change("about", kb.get("about", "name"), rows.About("name", name))
    reason = "started from nothing" if empty else "started from the model-labelled starter"
    return kb.changed([named]), Signature(reason, author, action="init")


class Store:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path, revision = reading.split_revision(path)
        if revision is not None:
            raise NicheloadError("{0}: a past revision cannot be changed; name the file alone", path)
        reading.make_ready(self.path)
        self._current: tuple[Any, KnowledgeBase] | None = None
        self._has_written = False

    @classmethod
    def init(
        cls, path: str | os.PathLike[str], empty: bool = False, name: str = "", author: str | None = None
    ) -> "Store":
        """A new file with the starter, or with nothing but the seven factors."""
        return cls.create(path, [first_state(name or Path(path).stem, empty, author)])

    @classmethod
    def create(cls, path: str | os.PathLike[str], states: list[tuple[KnowledgeBase, Signature]]) -> "Store":
        """A new file with one revision per state. It appears whole or not at all."""
        path = Path(path)
        if path.exists():
            raise NicheloadError("{0}: exists already; name a new file", path)
        with staged(path, overwrite=False) as staging:
            staging.touch()
            migrate(staging)
            with transaction(staging) as connection:
                _write_states(connection, KnowledgeBase({}, 0), states)
        return cls(path)

    def load(self, revision: int | None = None) -> KnowledgeBase:
        with self._reader() as connection:
            return self._state(connection, revision)

    def change(
        self,
        edit: Callable[[Draft], Any],
        reason: str,
        author: str | None = None,
        source: str = "",
        *,
        dry_run: bool = False,
        force: bool = False,
        seen: int | None = None,
    ) -> Outcome:
        """Apply `edit` to a draft of the newest state, check it and record it.

        force: allow a change after which a community can exist nowhere.
        seen: the revision that the editor looked at. Rows that have changed since are not overwritten.
        """

        def plan(kb: KnowledgeBase, connection: Any) -> list[Change]:
            draft = Draft(kb if seen is None else self._state(connection, seen), source)
            edit(draft)
            changes = draft.changes
            refuse_conflicts(kb, changes, Message("there is a newer edit than revision {0}", seen))
            refuse_broken(kb, kb.changed(changes), changes, force)
            return changes

        return self.commit(plan, Signature(reason, author, source), dry_run)

    def fix(self, author: str | None = None, only: str | None = None, dry_run: bool = False) -> Outcome:
        """Apply the safe fixes of `kb check` as one change."""
        signature = Signature(f"safe fixes of {only or 'all checks'}", author, action="fix")
        return self.commit(lambda kb, _: safe_fixes(kb, only), signature, dry_run)

    def revert(
        self, revision: int, reason: str = "", author: str | None = None, to: bool = False, dry_run: bool = False
    ) -> Outcome:
        """Undo one revision, or with `to` all after it. History is kept: this is a new revision."""

        def plan(kb: KnowledgeBase, connection: Any) -> list[Change]:
            if to:
                return kb.changes_to(self._state(connection, revision))
            if not 1 < revision <= (kb.revision or 0):
                raise NicheloadError(
                    "{0}: has no revision {1} to undo; the first is where it starts", self.path, revision
                )
            changes = [change.undone() for _, change in reading.changes_between(connection, revision - 1, revision)]
            refuse_conflicts(kb, changes, Message("a later change builds on revision {0}; revert that first", revision))
            refuse_dangling(kb, kb.changed(changes), changes, restoring=True)
            return changes

        action = f"revert {'to ' if to else ''}{revision}"
        signature = Signature(reason or action, author, action=action, record=self._undoing_merges(revision, to))
        return self.commit(plan, signature, dry_run)

    def _undoing_merges(self, revision: int, to: bool) -> Record | None:
        """A merge that changed no row has still decided something, so its undoing must be saved."""
        with self._reader() as connection:
            actions = connection.execute("SELECT id, action FROM revision ORDER BY id").fetchall()
            span = (revision + 1, len(actions)) if to else (revision, revision)
            merges = lineage.records(connection, *span, parts=["decisions"])
        gone = undone(actions)
        return Record() if any(record.decisions and number not in gone for number, record in merges.items()) else None

    def commit(
        self, plan: Callable[[KnowledgeBase, Any], list[Change]], signature: Signature, dry_run: bool
    ) -> Outcome:
        if dry_run:
            with self._reader() as raw:
                before = self._state(raw)
                changes = plan(before, raw)
            return Outcome(before, before.changed(changes), changes)
        if not signature.reason.strip():
            raise NicheloadError("refused: every change needs a reason")
        with self._writer() as connection:
            raw = _raw(connection)
            before = self._state(raw)
            changes = plan(before, raw)
            revision = _write(connection, before, changes, signature) if changes or signature.record else None
            after = before.changed(changes, revision or before.revision)
            # The hash lets later runs start sooner. It would slow down a long series of small edits.
            if changes and (not self._has_written or len(changes) > _MANY_ROWS):
                self._keep_fingerprint(raw)
            stamp = _stamp(raw)
        self._current, self._has_written = (stamp, after), self._has_written or bool(changes)
        return Outcome(before, after, changes, revision)

    def keep_fingerprint(self) -> None:
        """Store the hash of the content after a series of edits. Only the first of them does so by itself."""
        if self._has_written:
            with self._writer() as connection:
                self._keep_fingerprint(_raw(connection))

    def _keep_fingerprint(self, connection: Any) -> None:
        # From the file and not from memory, as another program may have changed a row.
        fingerprint.keep(connection, reading.read_state(connection, self.path))

    def replace(self, states: list[tuple[KnowledgeBase, Signature]], over_edits: bool) -> None:
        """Put other content in place, one revision per state, all or nothing. The ESy lists stay."""
        with self._writer() as connection:
            raw = _raw(connection)
            since = raw.execute("SELECT max(id) FROM revision WHERE action IN ('init', 'import-bern')").fetchone()[0]
            (edits,) = raw.execute(
                "SELECT count(*) FROM revision WHERE id > ? AND action NOT IN ('repair', 'import-esy')", [since or 0]
            ).fetchone()
            if edits and not over_edits:
                raise NicheloadError(
                    "{0}: has {1} revisions of its own that the import would replace; add --update to keep them, or "
                    "--replace to drop them (revert can undo either)",
                    self.path,
                    edits,
                )
            now = self._state(raw)
            lists = [Change(rows.TABLE_OF[type(row)], None, row) for row in now.esy_rows]
            kept = [(state if state.esy_rows else state.changed(lists), signature) for state, signature in states]
            _write_states(connection, now, kept)

    def log(self, about: rows.Species | rows.Community | None = None) -> pd.DataFrame:
        """The revisions, newest first; with `about`, those that changed this species or community."""
        return self.entries(self.revisions(about), about)

    def revisions(self, about: rows.Species | rows.Community | None = None) -> Sequence[int]:
        """The numbers of the revisions that `log` lists."""
        with self._reader() as connection:
            return history.revision_numbers(connection, about)

    def entries(self, revisions: Sequence[int], about: rows.Species | rows.Community | None = None) -> pd.DataFrame:
        """The rows of `log` for these revisions."""
        with self._reader() as connection:
            # A command that only lists the history needs the names, and not the whole content.
            named = list(rows.ID_TARGETS.values())
            kb = self._state(connection) if self._current else reading.read_state(connection, self.path, named)
            return history.entries(connection, kb, revisions, about)

    def changes_of(self, revision: int) -> pd.DataFrame:
        """What one revision changed."""
        with self._reader() as connection:
            kb = self._state(connection)
            if not 1 <= revision <= (kb.revision or 0):
                raise NicheloadError("{0}: has revisions 1 to {1}, not {2}", self.path, kb.revision, revision)
            return history.changes_of(connection, kb, revision)

    def decisions_of(self, revision: int) -> pd.DataFrame:
        """The conflicts that a merge settled and the changes that it rejected."""
        with self._reader() as connection:
            record = lineage.records(connection, revision, revision, ["decisions"]).get(revision, Record())
        return pd.DataFrame(record.decisions, columns=list(Decision._fields))

    def history(self, revision: int | None = None) -> History:
        """A state with the revisions up to it, for a merge."""
        with self._reader() as connection:
            return lineage.read_history(connection, self._state(connection, revision))

    def diff(self, first: int, second: int | None = None) -> pd.DataFrame:
        return difference(self.load(first), self.load(second), provenance=True)

    def _reader(self) -> AbstractContextManager[Any]:
        return reading.reader(self.path)

    def _writer(self) -> AbstractContextManager[Connection]:
        # A file that was read-only when it was opened may still have an older schema.
        reading.make_ready(self.path)
        refuse_read_only(self.path)
        return transaction(self.path)

    def _state(self, connection: Any, revision: int | None = None) -> KnowledgeBase:
        current = self._current
        if current is None or current[0] != _stamp(connection):
            current = self._current = _stamp(connection), reading.read_state(connection, self.path)
        return reading.rewound(connection, current[1], revision)


def _raw(connection: Connection) -> Any:
    """The sqlite3 connection, within the same transaction."""
    return connection.connection.dbapi_connection


def _stamp(connection: Any) -> Any:
    """Tells whether a state read earlier is still the file's."""
    return connection.execute("SELECT * FROM revision ORDER BY id DESC LIMIT 1").fetchone()


def refuse_conflicts(kb: KnowledgeBase, changes: Iterable[Change], message: str) -> None:
    found = (Change(c.table, c.before, kb.get(c.table, *key_of(c.row))) for c in changes)
    if overtaken := [change for change in found if change.before != change.after]:
        raise Conflict(message, change_table(kb, kb, overtaken))


def _write_states(connection: Connection, kb: KnowledgeBase, states: list[tuple[KnowledgeBase, Signature]]) -> None:
    for state, signature in states:
        changes = kb.changes_to(state)
        kb = kb.changed(changes, _write(connection, kb, changes, signature))
    raw = _raw(connection)
    fingerprint.keep(raw, kb)


def _write(connection: Connection, kb: KnowledgeBase, changes: list[Change], signature: Signature) -> int:
    tables, number = schema.Base.metadata.tables, (kb.revision or 0) + 1
    revision = schema.Revision.model_validate(
        {
            "id": number,
            "time": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
            "author": (signature.author or "").strip() or default_author(),
            "action": signature.action,
            "reason": signature.reason.strip(),
            "source": signature.source,
        }
    )
    connection.execute(tables["revision"].insert(), revision.model_dump())
    for name, (kind, key_length) in TABLES.items():
        table, own = tables[name], [change for change in changes if change.table == name]
        if gone := [change.before._asdict() for change in own if change.before]:
            same_key = (table.c[field] == bindparam(field) for field in kind._fields[:key_length])
            connection.execute(table.delete().where(*same_key), gone)
        if added := [change.after._asdict() for change in own if change.after]:
            connection.execute(table.insert(), added)
    if number > 1 and changes:
        recorded = [
            {"revision_id": number, "position": i, "table_name": table, "before": _json(old), "after": _json(new)}
            for i, (table, old, new) in enumerate(changes)
        ]
        connection.execute(tables["row_change"].insert(), recorded)
    if signature.record:
        parts = vars(signature.record).items()
        connection.execute(
            tables["merge_record"].insert(),
            [{"revision_id": number, "part": part, "content": stored.as_json(content)} for part, content in parts],
        )
    return number


def _json(row: Any) -> str | None:
    return row and json.dumps(row._asdict(), ensure_ascii=False)
