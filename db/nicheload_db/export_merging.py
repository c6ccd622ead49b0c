"""Merge an export: a colleague's, or one of this file that somebody has edited by hand."""

from dataclasses import replace
from pathlib import Path

from nicheload.curation.merging import exports
from nicheload.curation.merging.copies import CopyMerge
from nicheload.curation.merging.history import History, Revision, Start, common_start
from nicheload.errors import Message
from nicheload.exchange.files import hand_edits, is_workbook, read_export, read_stamp
from nicheload.exchange.history_part import read_revisions
from nicheload.kb.rows import Change, key_of
from nicheload.kb.state import KnowledgeBase
from nicheload_db.merging import Pending
from nicheload_db.store import Signature, Store, default_author, refuse_conflicts


class ExportMerge(Pending):
    """In an export of this very file, what was typed into it counts as the work of whoever imports it."""

    own_edit = ""

    def _signed(self, signature: Signature) -> Signature:
        assert signature.record
        # Without a summary it is not listed below the import, which it would only repeat.
        own = {"author": signature.author or default_author(), "reason": signature.reason, "summary": ""}
        edits = [edit._replace(**own) if edit.uid == self.own_edit else edit for edit in signature.record.edits]
        return replace(signature, record=replace(signature.record, edits=edits))


def read_for_merge(source: Path, store: Store, cite: str, force: bool) -> tuple[KnowledgeBase, ExportMerge | None]:
    """The export's content, and its merge unless it is unrelated."""
    ours, stamp = store.history(), read_stamp(source)
    revisions = read_revisions(source, is_workbook(source))
    exported = _own_state(store, ours, stamp["revision"], stamp.get("sha256"), revisions)
    is_own = exported is not None
    if exported is None and revisions:
        exported = History(exports.replayed(ours, revisions, str(stamp.get("name"))), revisions)
    content, base = read_export(source, lambda _: exported.kb if exported else None)
    if base is None and revisions and content.fingerprint == stamp.get("sha256"):
        exported, base = History(content, revisions), content

    notes, typed = [], hand_edits(base, content, cite) if base else []
    theirs = exports.with_edit(exported, typed, cite) if exported and base else None
    starts = common_start(ours, theirs) if theirs else None
    if starts is None and is_own:
        theirs, starts = _on_todays_state(ours, typed, cite)
    elif starts is None:
        shared = store.history(exports.last_shared_revision(ours, content, stamp["revision"]))
        if not exports.is_related(shared.kb, content):
            return content, None
        theirs = exports.with_edit(shared, _differences(shared.kb, content, cite), cite)
        starts = common_start(ours, theirs)
        notes.append(
            Message(
                "{0} holds no history that fits this file. It is compared with revision {1}, and the authors of its "
                "edits are unknown; kb merge of the colleague's own file keeps them",
                cite,
                shared.kb.revision,
            )
        )
    assert theirs and starts
    signature = Signature(f"import of {cite}", source=cite, action=exports.IMPORT)
    merge = ExportMerge(store, ours.kb, CopyMerge(ours, theirs, starts), signature, force)
    merge.plan.notes[:0] = notes
    if is_own and typed:
        merge.own_edit = theirs.revisions[-1].edit.uid
    return content, merge


def _own_state(store: Store, ours: History, number: int, sha256: object, revisions: list[Revision]) -> History | None:
    """Our history up to the export, if it was made from one of our revisions."""
    if number > (ours.kb.revision or 0):
        return None
    own = store.history(max(number, 1))
    is_same_edit = not revisions or revisions[-1].edit.uid == own.revisions[-1].edit.uid
    return own if is_same_edit and own.kb.fingerprint == sha256 else None


def _on_todays_state(ours: History, typed: list[Change], cite: str) -> tuple[History, tuple[Start, Start] | None]:
    """For an export from before a new release came in. Its edits hold only for rows that are still as they were."""
    changes = [change for change in typed if ours.kb.get(change.table, *key_of(change.row)) != change.after]
    refuse_conflicts(ours.kb, changes, Message("the knowledge base was edited in the same place after the export"))
    theirs = exports.with_edit(ours, changes, cite)
    return theirs, common_start(ours, theirs)


def _differences(shared: KnowledgeBase, content: KnowledgeBase, cite: str) -> list[Change]:
    """A row that names a new origin or source was edited in a knowledge base, and keeps them."""
    found = []
    for change in hand_edits(shared, content, cite):
        written = content.get(change.table, *key_of(change.row))
        if change.before and written and written[-2:] != change.before[-2:]:
            change = change._replace(after=written)
        if (change.table, change.row[0]) != ("about", "name"):
            found.append(change)
    return found
