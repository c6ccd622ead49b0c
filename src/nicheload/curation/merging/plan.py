"""A merge that is not saved yet: its proposals and conflicts in words, and its outcome once they are decided."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from nicheload.curation.differences import change_table, counted, describe
from nicheload.curation.merging.history import MERGE, Decision, Edit, Record
from nicheload.curation.merging.ledger import Key, rekeyed
from nicheload.curation.merging.proposals import Proposal, entries_of, merge_rows
from nicheload.curation.merging.versions import OURS, THEIRS, Side, Values, Version, rejected, row_of, value_fields
from nicheload.errors import Message, NicheloadError, joined, unknown
from nicheload.kb.rows import CORNERS, Change
from nicheload.kb.state import KnowledgeBase

CONFLICT_COLUMNS = ["what", "base", "ours", "theirs", "ours_by", "theirs_by", "if_ours", "if_theirs"]
_NAMED_ROWS = 3


@dataclass
class Plan:
    """The outcome is `target` with the merged rows. `ids` gives each handle's id there, by table and handle."""

    target: KnowledgeBase
    sides: dict[Key, tuple[Side, Side]]
    ids: dict[tuple[str, Any], int]
    edits: dict[str, Edit]
    notes: list[Message] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.rows, self.proposals = merge_rows(self.sides)

    def local(self, key: Key) -> Key:
        return rekeyed(key, lambda table, handle: self.ids.get((table, handle), handle))

    def row(self, key: Key, values: Values) -> Any:
        return row_of(key[0], self.local(key)[1:], values)

    def choices(self, prefer: str | None, decided: Mapping[int, str] | None = None) -> list[str | None]:
        """Per proposal, "ours" or "theirs". `decided` goes by position. An open conflict has None."""
        for side in (prefer or OURS, *(decided or {}).values()):
            if side not in (OURS, THEIRS):
                raise NicheloadError(unknown("side", side, (OURS, THEIRS)))
        usual = [prefer if proposal.is_conflict else THEIRS for proposal in self.proposals]
        return [(decided or {}).get(position, side) for position, side in enumerate(usual)]

    def versions(self, choices: list[str | None]) -> dict[Key, Version]:
        """The version of each row that holds. An open conflict keeps ours."""
        found = {key: row.if_theirs for key, row in self.rows.items()}
        for proposal, choice in zip(self.proposals, choices, strict=True):
            if choice != THEIRS:
                found |= {key: self.rows[key].if_ours for key in proposal.keys}
        absent = {key for key, version in found.items() if version.values is None}
        for key, version in found.items():
            if version.values is not None and not absent.isdisjoint(entries_of(key)):
                found[key] = rejected(Version(None, version.writers), version)
        return found

    def changes(self, versions: Mapping[Key, Version]) -> list[Change]:
        # Two entries may share an id, if one of them is gone.
        rows: dict[Key, Any] = {}
        for key, version in versions.items():
            place = self.local(key)
            if version.values is not None or place not in rows:
                rows[place] = row_of(key[0], place[1:], version.values)
        found = (Change(place[0], self.target.get(*place), row) for place, row in rows.items())
        return [change for change in found if change.before != change.after]

    def changes_of(self, proposal: Proposal) -> list[Change]:
        """What it changes here if theirs is taken."""
        return self.changes({key: self.rows[key].if_theirs for key in proposal.keys})

    @cached_property
    def _names(self) -> KnowledgeBase:
        """The target with every entry of either side."""
        entries = [key for key in self.sides if key[0] in ("species", "community", "soil")]
        rows = [(key[0], self._any_row(key)) for key in entries]
        return self.target.changed(Change(t, None, row) for t, row in rows if row and not self.target.get(t, row.id))

    def _any_row(self, key: Key) -> Any:
        versions = (version for side in self.sides[key] for version in reversed(side.versions))
        return self.row(key, next((version.values for version in versions if version.values), None))

    def title(self, proposal: Proposal) -> str:
        return describe(self._names, proposal.keys[0][0], self._any_row(proposal.keys[0]))

    def news(self, proposal: Proposal, side: str = THEIRS) -> list[Edit]:
        """The edits of one side that the other has not seen, oldest first."""
        uids: set[str] = set()
        for key in proposal.keys:
            own, other = self.sides[key] if side == OURS else self.sides[key][::-1]
            # The last writer is that of origin and source, which a merge may only have joined.
            unseen = [uid for uid in own.now.writers[:-1] if uid not in other.known]
            uids.update(unseen or (uid for uid in own.now.writers if uid not in other.known))
        edits = sorted((self.edits[uid] for uid in uids if uid in self.edits), key=lambda edit: (edit.time, edit.uid))
        # A merge writes a value only where somebody has decided on it.
        return [edit._replace(reason=f"decided in: {edit.reason}") if edit.action == MERGE else edit for edit in edits]

    def in_words(self, proposal: Proposal) -> tuple[str, str, str]:
        """The base, ours and theirs. Without a conflict, theirs is the row that accepting it would save."""
        key = proposal.keys[0]
        own, other = (side.now.values for side in self.sides[key])
        if not proposal.is_conflict:
            other = self.rows[key].if_theirs.values
        states = (self.rows[key].base, own, other)
        fields = value_fields(key[0])
        if own and other and fields != CORNERS:
            shown = [slot for slot in range(len(fields)) if own[slot] != other[slot]]
        else:
            shown = [slot for slot in range(len(fields)) if any(v and v[slot] != "" for v in states)]
        base, ours, theirs = (_text(fields, values, shown) for values in states)
        if len(proposal.keys) == 1 or not proposal.is_conflict:
            return base, ours, theirs
        removed = Message("removed")
        return (
            Message("present"),
            self._work(proposal, 0) if own else removed,
            self._work(proposal, 1) if other else removed,
        )

    def _work(self, proposal: Proposal, side: int) -> str:
        """The rows of an entry that one side has worked on."""
        named = []
        for key in proposal.keys:
            own, other = self.sides[key][side], self.sides[key][1 - side]
            if own.now.values and any(uid not in other.known for uid in own.now.writers):
                row = describe(self._names, key[0], self.row(key, own.now.values))
                fields = value_fields(key[0])
                named.append(
                    Message("{0}: {1}", row, _text(fields, own.now.values, [0])) if key[0] in ("niche", "pin") else row
                )
        listed = joined("; ", named[:_NAMED_ROWS])
        if len(named) > _NAMED_ROWS:
            listed = Message("{0}, and {1} more", listed, len(named) - _NAMED_ROWS)
        return Message("kept, with {0}", listed) if named else Message("present")

    def _blends(self, proposal: Proposal) -> list[str]:
        """For ours and for theirs: the row that would be saved if it has values of both sides, and else nothing."""
        key, fields = proposal.keys[0], value_fields(proposal.keys[0][0])
        pure = [side.now.values and side.now.values[:-1] for side in self.sides[key]]
        outcomes = (version.values for version in (self.rows[key].if_ours, self.rows[key].if_theirs))
        return [_text(fields, v, list(range(len(fields)))) if v and v[:-1] not in pure else "" for v in outcomes]

    def conflicts(self) -> pd.DataFrame:
        rows = []
        for proposal in (proposal for proposal in self.proposals if proposal.is_conflict):
            authors = (_by(self.news(proposal, side)) for side in (OURS, THEIRS))
            rows.append((self.title(proposal), *self.in_words(proposal), *authors, *self._blends(proposal)))
        return pd.DataFrame(rows, columns=CONFLICT_COLUMNS, dtype=object)

    def table(self, choices: list[str | None], most: int | None = None) -> pd.DataFrame:
        """The accepted proposals, each with its authors and reasons. An entry's own rows are counted, not listed."""
        accepted = [proposal for proposal, side in zip(self.proposals, choices, strict=True) if side == THEIRS][:most]
        first, details = [], []
        for proposal in accepted:
            changes, edits = self.changes_of(proposal), self.news(proposal)
            if changes:
                first.append(changes[0])
                authors, reasons = (
                    "; ".join(dict.fromkeys(texts)) for texts in ([e.author for e in edits], [e.reason for e in edits])
                )
                details.append((counted(Counter(change.table for change in changes[1:])), authors, reasons))
        table = change_table(self._names, self._names, first).drop(columns="origin")
        return table.join(pd.DataFrame(details, columns=["with", "author", "reason"]))

    def record(self, choices: list[str | None]) -> Record:
        """It holds the decisions. The caller adds what later merges need."""
        record = Record()
        for proposal, side in zip(self.proposals, choices, strict=True):
            if proposal.is_conflict or side == OURS:
                what, base, ours, theirs = self.title(proposal), *self.in_words(proposal)
                record.decisions.append(Decision(what, base, ours, theirs, side or OURS, proposal.is_conflict))
        return record


def _text(fields: tuple[str, ...], values: Values, slots: list[int]) -> str:
    if values is None:
        return Message("absent")
    if fields == CORNERS:
        return ", ".join(f"{corner:g}" for corner in values[:-1])
    texts = [f"{value:g}" if isinstance(value, float) else str(value)[:200] or "-" for value in values[:-1]]
    if fields == ("value",):
        return texts[0]
    return "; ".join(f"{fields[slot]} {texts[slot]}" for slot in slots) or Message("present")


def _by(edits: list[Edit]) -> str:
    return "; ".join(dict.fromkeys(f"{edit.author}, {edit.time[:10]}: {edit.reason}" for edit in edits))
