"""An export as a history that can be merged: the state that was exported, and then what was typed into it."""

import datetime
import hashlib
from collections import defaultdict
from collections.abc import Sequence

from nicheload.curation.differences import summary
from nicheload.curation.merging.history import Edit, History, Revision
from nicheload.kb.rows import About, Change, key_of
from nicheload.kb.state import KnowledgeBase

IMPORT = "import"
# An export without a history is a relative if it holds this share of our species, niches and communities unchanged.
_RELATED_SHARE = 0.5


def replayed(ours: History, revisions: Sequence[Revision], name: str) -> KnowledgeBase:
    """The state after a colleague's revisions, if they start from the same release as ours. `name` is their copy's."""
    theirs = History(KnowledgeBase({}), revisions)
    changes = [change for step in theirs.steps[theirs.release_position :] for change in step.changes]
    return ours.start(ours.release_position).state.changed([*changes, Change("about", None, About("name", name))])


def last_shared_revision(ours: History, content: KnowledgeBase, at_most: int) -> int:
    """For an export without a history: the last of our revisions that it holds, together with all before."""
    steps = [step for step in ours.steps if step.number > ours.baseline]
    later = defaultdict(list)
    for step in steps:
        for change in step.changes:
            later[change.table, key_of(change.row)].append(change.after)
    shared = ours.baseline
    for step in (step for step in steps if step.number <= at_most):
        for change in step.changes:
            rows = later[change.table, key_of(change.row)]
            if content.get(change.table, *key_of(change.row)) not in rows:
                return shared
            del rows[0]
        shared = step.number
    return shared


def is_related(state: KnowledgeBase, content: KnowledgeBase) -> bool:
    tables = [(state.tables[name], content.tables[name]) for name in ("species", "niche", "community")]
    same = sum(other.get(key) == row for own, other in tables for key, row in own.items())
    return same > _RELATED_SHARE * sum(len(own) for own, _ in tables)


def with_edit(history: History, changes: list[Change], cite: str) -> History:
    """The history with one more revision, whose author is not known. The same changes get the same uid."""
    if not changes:
        return history
    last, kb = history.revisions[-1], history.kb.changed(changes)
    uid = hashlib.sha256(repr((last.edit.uid, changes)).encode()).hexdigest()[:16]
    now = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
    edit = Edit(uid, now, "unknown", IMPORT, f"found in {cite}", cite, str(summary(kb, changes)))
    return History(kb, [*history.revisions, Revision(last.number + 1, edit, changes)])
