"""One change as the reviewer sees it: its values, its niches, and the limits that it moves."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import pandas as pd

from nicheload.curation.differences import change_table
from nicheload.curation.merging.proposals import entries_of
from nicheload.curation.merging.versions import OURS
from nicheload.errors import Message
from nicheload.kb.rows import Change
from nicheload.kb.state import KnowledgeBase
from nicheload_cli.web.review.state import Review

_NICHE_TABLES = ("niche", "published_niche")
# No limit is derived from these.
_TEXT_TABLES = ("about", "reference", "remark")


class ShownChange:
    def __init__(self, review: Review, position: int) -> None:
        self._review, self._plan, self._before = review, review.plan, review.pending.before
        self._proposal = review.plan.proposals[position]
        self._key = self._proposal.keys[0]
        self.position, self.is_conflict = position, self._proposal.is_conflict
        self.title = self._plan.title(self._proposal)
        self.our_edits, self.their_edits = self._plan.news(self._proposal, OURS), review.edits[position]
        self.changes = self._plan.changes_of(self._proposal)
        self.is_niche = self._key[0] in _NICHE_TABLES
        self.is_entry = len(self._proposal.keys) > 1

    @cached_property
    def _needed(self) -> list[Any]:
        """The proposals of the new entries that this one refers to, such as the new species of a new community."""
        review = self._review
        entries = {entry for key in self._proposal.keys for entry in entries_of(key)} - {self._key}
        new = (e for e in entries if e in review.position_of and not self._before.get(*self._plan.local(e)))
        return [self._plan.proposals[position] for position in sorted(review.position_of[entry] for entry in new)]

    @property
    def needs(self) -> list[str]:
        return [self._plan.title(proposal) for proposal in self._needed]

    @cached_property
    def _after(self) -> KnowledgeBase:
        needed = [change for proposal in self._needed for change in self._plan.changes_of(proposal)]
        # Without their links to other communities, which are no part of this change.
        own = [change for change in needed if "community_id" not in change.row._fields]
        return self._before.changed([*own, *self.changes])

    @property
    def rows(self) -> pd.DataFrame:
        return change_table(self._before, self._after, self.changes)

    @property
    def values(self) -> list[tuple[Message, Any]]:
        """Each labelled state. That of a niche is its row or None, and any other is in words."""
        merged = self._plan.rows[self._key]
        sides = [side.now.values for side in self._plan.sides[self._key]]
        base, ours, theirs = (self._plan.row(self._key, values) for values in (merged.base, *sides))
        shown = (base, ours, theirs) if self.is_niche else self._plan.in_words(self._proposal)
        values = list(zip((Message("Common base"), Message("Ours"), Message("Theirs")), shown, strict=True))
        if not self.is_conflict and base == ours:
            return values[1:]
        # Where both sides changed different values of one row, the result is neither side's row.
        results = [(Message("Result with theirs"), merged.if_theirs, theirs)]
        if self.is_conflict:
            results.insert(0, (Message("Result with ours"), merged.if_ours, ours))
        for label, version, side in results:
            row = self._plan.row(self._key, version.values)
            if row and side and ours and _without_provenance(row) != _without_provenance(side):
                change = Change(self._key[0], ours, row)
                in_words = change_table(self._before, self._before, [change])["after"][0]
                values.append((label, row if self.is_niche else in_words))
        return values

    @property
    def brings_values_either_way(self) -> bool:
        """Whether keeping our side of this conflict still takes their other values of the row."""
        kept = self._plan.changes({self._key: self._plan.rows[self._key].if_ours}) if self.is_conflict else []
        return any(old and new and _without_provenance(old) != _without_provenance(new) for _, old, new in kept)

    @property
    def niches(self) -> list[Change]:
        return [change for change in self.changes if change.table in _NICHE_TABLES]

    @property
    def niche_panels(self) -> list[tuple[str, list[Any]]]:
        """Per factor: our niche, the one after taking theirs, and the common base of a conflict."""
        base = None
        if self.is_niche and self.is_conflict:
            base = self._plan.row(self._key, self._plan.rows[self._key].base)
        order = {factor.name: factor.position for factor in self._after.factors}
        niches = sorted(self.niches, key=lambda change: order.get(change.row.factor, len(order)))
        return [(change.row.factor, [change.before, change.after, base]) for change in niches]

    def moves(self, compare: Callable[[KnowledgeBase, KnowledgeBase], pd.DataFrame]) -> pd.DataFrame | None:
        """The limits that this change moves on its own. None if it reaches no community."""
        if not any(map(self._reaches_a_community, self.changes)):
            return None
        # Without ids the page makes no links. Following one would lose the answers that are not sent yet.
        return compare(self._before, self._after).drop(columns="community_id")

    def _reaches_a_community(self, change: Change) -> bool:
        if change.table in ("species", "niche", "synonym", "indicator"):
            return change.row[0] in self._before.rows_by("member", "species_id")
        return change.table not in _TEXT_TABLES


def _without_provenance(row: Any) -> Any:
    return row[:-2] if "origin" in row._fields else row
