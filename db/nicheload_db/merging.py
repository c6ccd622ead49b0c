"""Take a colleague's work into a knowledge base file, as one revision."""

import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol

import pandas as pd

from nicheload.curation.invariants import refuse_broken
from nicheload.curation.merging.copies import CopyMerge
from nicheload.curation.merging.history import MERGE, RELEASE, History, Record, common_start
from nicheload.curation.merging.plan import Plan
from nicheload.errors import Message, NicheloadError
from nicheload.kb.rows import Change
from nicheload.kb.state import KnowledgeBase
from nicheload_db import lineage
from nicheload_db.store import Conflict, Outcome, Signature, Store

PathLike = str | os.PathLike[str]
# By the position of a proposal: "ours" or "theirs".
Decided = Mapping[int, str] | None


class OpenConflicts(Conflict):
    """Both sides changed the same values, and nobody has said which hold. `conflicts` lists them."""

    def __init__(self, conflicts: pd.DataFrame) -> None:
        what, base, ours, theirs = conflicts.iloc[0][["what", "base", "ours", "theirs"]]
        first = Message("{0} was {1}, and is {2} here and {3} there", what, base, ours, theirs)
        if len(conflicts) > 1:
            first = Message("{0}, and {1} more", first, len(conflicts) - 1)
        NicheloadError.__init__(self, "refused: both sides changed the same value: {0}", first)
        self.conflicts = conflicts
        self.difference = pd.DataFrame(
            {
                "change": "changed",
                "table": "",
                "what": conflicts["what"],
                "before": conflicts["base"],
                "after": conflicts["ours"],
                "origin": "",
            }
        )


class Merger(Protocol):
    plan: Plan

    def outcome(self, choices: list[str | None]) -> tuple[list[Change], Record | None]: ...


class Pending:
    """A merge that is worked out and not saved. `preview` shows what `apply` would do.

    `prefer` is "ours" or "theirs", and settles every conflict that `decided` does not.
    """

    def __init__(self, store: Store, before: KnowledgeBase, merger: Merger, signature: Signature, force: bool) -> None:
        self.store, self.before, self.plan = store, before, merger.plan
        self._merger, self._signature, self.force = merger, signature, force
        self._outcomes: dict[Any, tuple[Outcome, Record | None]] = {}

    @cached_property
    def conflicts(self) -> pd.DataFrame:
        """Each with the value of the last common state, ours and theirs, and the edits that set these."""
        return self.plan.conflicts()

    def preview(self, prefer: str | None = None, decided: Decided = None) -> Outcome:
        """An open conflict keeps our value here."""
        return self._outcome(self.plan.choices(prefer, decided))[0]

    def is_empty(self, prefer: str | None = None, decided: Decided = None) -> bool:
        return self._outcome(self.plan.choices(prefer, decided))[1] is None

    def check(self, outcome: Outcome) -> None:
        refuse_broken(outcome.before, outcome.after, outcome.changes, self.force)

    def apply(
        self, reason: str = "", author: str | None = None, prefer: str | None = None, decided: Decided = None
    ) -> Outcome:
        choices = self.plan.choices(prefer, decided)
        # Conflicts are the first proposals.
        if undecided := [position for position, side in enumerate(choices) if side is None]:
            raise OpenConflicts(self.conflicts.iloc[undecided])
        outcome, record = self._outcome(choices)
        if record is None:
            return outcome
        self.check(outcome)

        def plan(kb: KnowledgeBase, connection: Any) -> list[Change]:
            if kb.revision != self.before.revision:
                raise NicheloadError(
                    "{0}: was edited in the meantime, so nothing was saved; merge again", self.store.path
                )
            return outcome.changes

        usual = self._signature
        signature = Signature(reason.strip() or usual.reason, author, usual.source, usual.action, record)
        return self.store.commit(plan, self._signed(signature), dry_run=False)

    def _signed(self, signature: Signature) -> Signature:
        return signature

    def _outcome(self, choices: list[str | None]) -> tuple[Outcome, Record | None]:
        key = tuple(choices)
        if key not in self._outcomes:
            changes, record = self._merger.outcome(choices)
            self._outcomes = {key: (Outcome(self.before, self.before.changed(changes), changes), record)}
        return self._outcomes[key]


class Merge(Pending):
    """The edits of another copy of the knowledge base. The other file stays as it is."""

    def __init__(self, other: PathLike, kb: PathLike, cite: str = "", force: bool = False) -> None:
        store = Store(kb)
        ours, theirs = store.history(), lineage.history_of_other(Path(other))
        starts = common_start(ours, theirs)
        if starts is None:
            raise _unrelated(other, ours, theirs)
        cite = cite or Path(other).name
        signature = Signature(f"merge of {cite}", source=cite, action=MERGE)
        super().__init__(store, ours.kb, CopyMerge(ours, theirs, starts), signature, force)


def _unrelated(other: PathLike, ours: History, theirs: History) -> NicheloadError:
    names = (theirs.kb.name, ours.kb.name)
    if all(history.revisions[0].edit.action == RELEASE for history in (ours, theirs)):
        return NicheloadError(
            "{0}: builds on another release ({1}) than this knowledge base ({2}); bring both to the same one with kb "
            "import-bern --update",
            other,
            *names,
        )
    return NicheloadError(
        "{0}: has no state in common with this knowledge base, so neither is a copy of the other; "
        "kb diff compares them",
        other,
    )
