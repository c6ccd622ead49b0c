"""Bring outside content into a knowledge base file."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from nicheload.curation.column_copies import copied_columns
from nicheload.curation.invariants import refuse_broken
from nicheload.engine.variables import FACTOR_COLUMNS
from nicheload.errors import Column, Message, NicheloadError, warn
from nicheload.exchange.bern_reader import read_bern
from nicheload.exchange.esy_reader import read_esy
from nicheload.exchange.files import read_export
from nicheload.kb.rows import Change
from nicheload.kb.state import KnowledgeBase
from nicheload_db.export_merging import ExportMerge, read_for_merge
from nicheload_db.merging import OpenConflicts
from nicheload_db.store import Outcome, Signature, Store, first_state

PathLike = str | os.PathLike[str]


def import_bern(
    source: PathLike,
    kb: PathLike,
    as_published: bool = False,
    name: str | None = None,
    author: str | None = None,
    replace: bool = False,
) -> tuple[KnowledgeBase, list[str]]:
    """Import a release, and repair a copied column as a revision of its own.

    Returns the release as published, and what was repaired.
    """
    store = Store(kb) if Path(kb).exists() else None
    published = read_bern(Path(source), name)
    states = release_states(published, Path(source), as_published, author)
    if store:
        store.replace(states, replace)
    else:
        Store.create(kb, states)
    warn_of_gaps(published)
    return published, [signature.reason for _, signature in states[1:]]


def release_states(
    published: KnowledgeBase, source: Path, as_published: bool, author: str | None
) -> list[tuple[KnowledgeBase, Signature]]:
    """The release as published, and then with each repair."""
    origin = source.resolve().name
    states = [(published, Signature(f"{published.name} as published", author, origin, "import-bern"))]
    for copy in [] if as_published else copied_columns(published):
        if copy.repair:
            reason = f"{copy.names[0]} was a copy of {copy.names[1]}; repaired as {copy.formula}"
            states.append((states[-1][0].changed(copy.repair), Signature(reason, author, origin, "repair")))
    return states


def warn_of_gaps(release: KnowledgeBase) -> None:
    for factor in release.factors:
        if factor.name not in FACTOR_COLUMNS:
            warn(
                "the factor {0} ({1}; {2:g} to {3:g}) is none of {4}: it counts only for sites with a column {0}",
                factor.name,
                factor.long_name or Message("not described"),
                factor.min,
                factor.max,
                ", ".join(FACTOR_COLUMNS),
            )
    for name, column in FACTOR_COLUMNS.items():
        if not release.get("factor", name):
            warn("the release has no factor {0}, so {1} has no say in the community", name, Column(column))
    if lacking := len(release.species) * len(release.factors) - len(release.tables["niche"]):
        warn("{0} niches are empty or unreadable, so their species tolerate any value; kb check lists them", lacking)


def import_esy(source: PathLike, kb: PathLike, author: str | None = None) -> KnowledgeBase:
    """Store the EUNIS-ESy species lists as a revision, in place of any earlier ones, and return the new state.

    A file that does not exist yet is made from the starter.
    """
    store = Store(kb) if Path(kb).exists() else None
    lists = KnowledgeBase.of(read_esy(Path(source)))
    reason = f"the species lists of {lists.rows('habitat_species')[0].source}"
    signature = Signature(reason, author, Path(source).name, "import-esy")

    def plan(state: KnowledgeBase, connection: Any = None) -> list[Change]:
        return KnowledgeBase.of(state.esy_rows).changes_to(lists)

    if store:
        return store.commit(plan, signature, dry_run=False).after
    first, signed = first_state(Path(kb).stem, False, author)
    return Store.create(kb, [(first, signed), (first.changed(plan(first)), signature)]).load()


class Import:
    """An export that comes back. `preview` shows what `apply` would do.

    An export of this file or of a colleague's copy is merged, so changes made here in the meantime stay. `pending` is
    that merge. It is None for a new file, and for an unrelated export, which replaces the content.
    """

    def __init__(self, source: PathLike, kb: PathLike, cite: str = "", force: bool = False) -> None:
        self._path, self._force, self._cite = Path(kb), force, cite or Path(source).resolve().name
        self._store = Store(kb) if self._path.exists() else None
        self.pending: ExportMerge | None = None
        if self._store:
            self._content, self.pending = read_for_merge(Path(source), self._store, self._cite, force)
        else:
            self._content, _ = read_export(source)

    @property
    def is_foreign(self) -> bool:
        """It is no export of this file or of a copy, so it replaces the content as a whole."""
        return self._store is not None and self.pending is None

    def lost_edits(self) -> pd.DataFrame:
        """The rows of the log whose work an unrelated export would replace."""
        if not (self._store and self.is_foreign):
            return pd.DataFrame()
        log, history = self._store.log(), self._store.history()
        own = {step.number for step in history.steps[history.release_position :]}
        return log[log["revision"].isin(own)].reset_index(drop=True)

    def preview(self, prefer: str | None = None) -> Outcome:
        if self.pending:
            outcome = self.pending.preview(prefer)
            if prefer is None and len(self.pending.conflicts):
                raise OpenConflicts(self.pending.conflicts)
            self.pending.check(outcome)
            return outcome
        if self._store:
            return self._store.commit(self._plan, Signature(""), dry_run=True)
        nothing = KnowledgeBase({})
        for table, field in (("niche", "factor"), ("niche", "species"), ("pin", "community"), ("soil_link", "soil")):
            for key in self._content.rows_by(table, field if field == "factor" else f"{field}_id"):
                if not self._content.get(field, key):
                    raise NicheloadError(
                        "refused: a {0} row names the {1} {2}, which does not exist",
                        Message(table),
                        Message(field),
                        key,
                    )
        # A release's faults may come along for `kb check` to find, but no value that would derail a run.
        changes = nothing.changes_to(self._content)
        edited = [change for change in changes if change.table in ("factor", "soil", "pin", "habitat_species")]
        refuse_broken(nothing, self._content, edited, force=True)
        return Outcome(nothing, self._content, changes)

    def apply(self, reason: str = "", author: str | None = None, prefer: str | None = None) -> Outcome:
        if self.pending:
            return self.pending.apply(reason, author, prefer)
        signature = Signature(reason or f"import of {self._cite}", author, self._cite, "import")
        if self._store:
            return self._store.commit(self._plan, signature, dry_run=False)
        outcome = self.preview()
        Store.create(self._path, [(self._content, signature)])
        return Outcome(outcome.before, outcome.after, outcome.changes, 1)

    def _plan(self, kb: KnowledgeBase, connection: Any) -> list[Change]:
        changes = kb.changes_to(self._content)
        refuse_broken(kb, kb.changed(changes), changes, self._force)
        return changes
