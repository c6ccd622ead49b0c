"""A knowledge base with its revisions, and the state from which two such histories both start."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from nicheload.kb.rows import Change
from nicheload.kb.state import KnowledgeBase

MERGE, RELEASE, REPAIR, UPDATE = "merge", "import-bern", "repair", "update-bern"


class Edit(NamedTuple):
    """A revision as every copy knows it. `uid` is the same in all of them, while its number is not."""

    uid: str
    time: str
    author: str
    action: str
    reason: str
    source: str
    summary: str = ""


class Decision(NamedTuple):
    """A conflict that was settled, or a change that was rejected. `kept` is "ours" or "theirs"."""

    what: str
    base: str
    ours: str
    theirs: str
    kept: str
    is_conflict: bool


@dataclass
class Record:
    """What a merge or an update stores beside its changed rows.

    An entry is named by a mark, [id, name], as an id alone means different entries in different copies.
    """

    edits: list[Edit] = field(default_factory=list)
    # Per uid of these edits: the [table, id] of the species and communities that it touched.
    touched: dict[str, list[Any]] = field(default_factory=dict)
    decisions: list[Decision] = field(default_factory=list)
    # Each is [table, marks]: the marks that one entry has had in any copy.
    aliases: list[Any] = field(default_factory=list)
    # Each is [table, key with marks, the uid that wrote each value]. An empty uid stands for this revision.
    credits: list[Any] = field(default_factory=list)
    # Of an update: the changes that lead from the release as published to the state with the curator's edits.
    carried: list[Change] = field(default_factory=list)
    # Of an update: [table, old id, new id] of each entry whose id has changed.
    renumbered: list[Any] = field(default_factory=list)


class Revision(NamedTuple):
    number: int
    edit: Edit
    changes: Sequence[Change] = ()
    record: Record | None = None


class Start(NamedTuple):
    """A state, and the revisions that lead from it to the newest one."""

    state: KnowledgeBase
    revisions: list[Revision]


def undone(actions: Sequence[tuple[int, str]]) -> set[int]:
    """The numbers of the revisions that a revert has undone. `actions` are in the order of their numbers."""
    found: set[int] = set()
    for number, action in reversed(actions):
        revert = re.fullmatch(r"revert (to )?(\d+)", action)
        if revert and number not in found:
            target = int(revert[2])
            found.update(range(target + 1, number) if revert[1] else [target])
    return found


def last_of(actions: Sequence[tuple[int, str]], *wanted: str) -> int:
    """The last revision with such an action that still holds, or else the first of all."""
    gone = undone(actions)
    return max((number for number, action in actions if action in wanted and number not in gone), default=actions[0][0])


class History:
    """`revisions` start with the first one, or with the last import that replaced everything.

    Their changes are needed only after the baseline, which is that first revision or the last update.
    """

    def __init__(self, kb: KnowledgeBase, revisions: Sequence[Revision]) -> None:
        self.kb, self.revisions = kb, list(revisions)
        actions = [(revision.number, revision.edit.action) for revision in revisions]
        self.baseline = last_of(actions, RELEASE, UPDATE)
        self._undone = undone(actions)

    def counts(self, revision: Revision) -> bool:
        """A merge or an import that was undone counts as never made, so that it can be made again."""
        is_bulk = revision.record is not None or revision.edit.action in (RELEASE, REPAIR)
        return not (is_bulk and revision.number in self._undone)

    @cached_property
    def edits(self) -> dict[str, Edit]:
        """Every edit that this copy has seen, its own and merged ones, by uid."""
        found: dict[str, Edit] = {}
        for revision in filter(self.counts, self.revisions):
            merged = revision.record.edits if revision.record else []
            found |= {edit.uid: edit for edit in (*merged, revision.edit)}
        return found

    @cached_property
    def steps(self) -> list[Revision]:
        """The revisions from the baseline on. An update's own step leads from the release to the edited state."""
        first, *later = (revision for revision in self.revisions if revision.number >= self.baseline)
        if first.edit.action == UPDATE and first.record:
            return [first._replace(changes=first.record.carried), *later]
        return later

    def start(self, position: int) -> Start:
        """The state before `steps[position]`."""
        later = self.steps[position:]
        return Start(self.kb.changed(c.undone() for step in reversed(later) for c in reversed(step.changes)), later)

    @property
    def release_position(self) -> int:
        """The position of the first step after the release and its repairs."""
        others = (at for at, step in enumerate(self.steps) if step.edit.action != REPAIR)
        return next(others, len(self.steps))

    def checksums(self) -> Iterator[tuple[int, int]]:
        """Each position with a number that is the same for equal states. That of the release comes first."""
        sums = [sum(sum(map(hash, self.kb.tables[table].values())) for table in self.kb.tables if table != "about")]
        for step in reversed(self.steps):
            changed = (change for change in step.changes if change.table != "about")
            sums.append(sums[-1] + sum(_hash(change.before) - _hash(change.after) for change in changed))
        sums.reverse()
        yield self.release_position, sums[self.release_position]
        yield from enumerate(sums)


def _hash(row: Any) -> int:
    return 0 if row is None else hash(row)


def common_start(ours: History, theirs: History) -> tuple[Start, Start] | None:
    """The first state that both have passed through. Name and credits may differ, as each copy has its own name."""
    positions: dict[int, int] = {}
    for position, checksum in theirs.checksums():
        positions.setdefault(checksum, position)
    for position, checksum in ours.checksums():
        if checksum in positions:
            own, other = ours.start(position), theirs.start(positions[checksum])
            if all(own.state.tables[name] == other.state.tables[name] for name in own.state.tables if name != "about"):
                return own, other
    return None
