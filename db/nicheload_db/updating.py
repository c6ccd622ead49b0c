"""Take a new release of BERN under the edits of a knowledge base file."""

from pathlib import Path

import pandas as pd

from nicheload.curation.invariants import made_impossible
from nicheload.curation.merging.history import RELEASE, UPDATE
from nicheload.curation.merging.release import ReleaseMerge
from nicheload.errors import NicheloadError, warn
from nicheload.exchange.bern_reader import read_bern
from nicheload_db.importing import release_states, warn_of_gaps
from nicheload_db.merging import PathLike, Pending
from nicheload_db.store import Outcome, Signature, Store


class Update(Pending):
    """One revision, after which all that was not edited equals a fresh import. "theirs" is the release."""

    def __init__(self, source: PathLike, kb: PathLike, as_published: bool = False, name: str | None = None) -> None:
        store = Store(kb)
        history = store.history()
        if history.revisions[0].edit.action != RELEASE:
            raise NicheloadError(
                "{0}: was not made by kb import-bern, so it holds no release to update; import into a new file", kb
            )
        self.published = read_bern(Path(source), name)
        states = release_states(self.published, Path(source), as_published, None)
        warn_of_gaps(self.published)
        self.repairs = [signature.reason for _, signature in states[1:]]
        self._release = ReleaseMerge(history, states[-1][0])
        reason = "; ".join([f"update to {self.published.name}", *self.repairs])
        signature = Signature(reason, source=states[0][1].source, action=UPDATE)
        super().__init__(store, history.kb, self._release, signature, force=True)

    def new_ids(self, table: str) -> dict[int, int]:
        return self._release.new_ids(table)

    def renumbered(self, outcome: Outcome) -> pd.DataFrame:
        """The communities whose id changes, and those that go. A site table may refer to them."""
        rows = [
            (outcome.before.communities[old].name, old, new if new in outcome.after.communities else None)
            for old, new in sorted(self.new_ids("community").items())
            if old != new or new not in outcome.after.communities
        ]
        return pd.DataFrame(rows, columns=["community", "old_id", "new_id"]).astype({"new_id": "Int64"})

    def check(self, outcome: Outcome) -> None:
        """The release's faults come along as in any import, and edits that were sound before are never refused."""
        release = self.plan.target
        if lost := made_impossible(release, outcome.after, release.changes_to(outcome.after)):
            warn(
                "with your edits on the new release, {0} communities can exist nowhere, such as {1}; kb check lists "
                "them",
                len(lost),
                outcome.after.communities[lost[0]].name,
            )
