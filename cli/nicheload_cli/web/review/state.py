"""An uploaded file under review: its merge, and what the reviewer has decided so far."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path

import pandas as pd

from nicheload.curation.merging.ledger import Key
from nicheload.curation.merging.versions import OURS, THEIRS
from nicheload.errors import NicheloadError
from nicheload_db.importing import Import
from nicheload_db.merging import Merge, Pending


def pending_merge(upload: Path, kb: Path) -> Pending:
    if upload.suffix.lower() != ".xlsx":
        return Merge(upload, kb, upload.name)
    pending = Import(upload, kb).pending
    if pending is None:
        raise NicheloadError(
            "{0}: is no export of this knowledge base or of a copy, so it has no changes to review", upload.name
        )
    return pending


class Review:
    """A change is known by its position among the proposals of the merge."""

    def __init__(self, name: str, pending: Pending, warnings: list[str]) -> None:
        self.name, self.pending, self.plan = name, pending, pending.plan
        self.notes = [*warnings, *self.plan.notes]
        self.edits = [self.plan.news(proposal) for proposal in self.plan.proposals]
        self.decided: dict[int, str] = {}
        # Worked out when a change is first shown.
        self.moves: dict[int, pd.DataFrame | None] = {}
        self.signature: dict[str, str] = {}
        self.saved_as: int | None = None

    @property
    def choices(self) -> list[str | None]:
        return self.plan.choices(None, self.decided)

    @cached_property
    def positions_by_edit(self) -> dict[str, list[int]]:
        """Without conflicts, as each of them needs an answer of its own."""
        found = defaultdict(list)
        for position, proposal in enumerate(self.plan.proposals):
            if not proposal.is_conflict:
                for edit in self.edits[position]:
                    found[edit.uid].append(position)
        return dict(found)

    @cached_property
    def position_of(self) -> dict[Key, int]:
        """By the key that names each change."""
        return {proposal.keys[0]: position for position, proposal in enumerate(self.plan.proposals)}

    @cached_property
    def order(self) -> list[int]:
        """Conflicts, and then small edits before large ones, so that an import does not bury a single edit."""

        def rank(position: int) -> tuple[int, bool]:
            proposal = self.plan.proposals[position]
            if proposal.is_conflict:
                return -1, False
            size = min((len(self.positions_by_edit[edit.uid]) for edit in self.edits[position]), default=0)
            # The credit and licence of an import stand before its data.
            return size, proposal.keys[0][0] != "about"

        return sorted(range(len(self.plan.proposals)), key=rank)

    def take(self, form: Mapping[str, str]) -> None:
        """Keep the answers of one page. An answer for a whole edit overrules those for its single changes."""
        for position in range(len(self.plan.proposals)):
            if (side := form.get(f"change.{position}")) in (OURS, THEIRS):
                self.decided[position] = str(side)
        for side in (OURS, THEIRS):
            self.decided |= dict.fromkeys(self.positions_by_edit.get(form.get(f"all.{side}", ""), []), side)
        self.signature = {name: form[name] for name in ("reviewer", "reason", "force") if name in form}
