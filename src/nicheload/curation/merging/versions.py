"""Merge one row, value by value.

Each value knows the edit that wrote it, and each copy knows the edits that it has seen. A value that the other copy has
not seen is news to it. News on one side wins, and news on both sides is a conflict. This needs no single common
ancestor, so any number of copies can be merged in any order.
"""

from collections.abc import Collection, Sequence
from functools import cache
from typing import Any, NamedTuple

from nicheload.kb.rows import CORNERS, EDITED, FITTED, IMPORTED, OPTMIN_KEPT, TABLES, Niche, has_own_optmin

# The writer of the values of the common start, which every copy has seen.
COMMON = "common"
# The writer of what the merge itself decides. Its uid is known only once it is saved.
THIS_MERGE = ""
OURS, THEIRS, CONFLICT = "ours", "theirs", "conflict"
# The values of a row after its key, with origin and source as one last value. None stands for no row.
Values = tuple[Any, ...] | None


class Version(NamedTuple):
    values: Values
    writers: tuple[str, ...]

    def overwritten(self, values: Values, writer: str) -> "Version":
        """The version with these values. Those that stay the same keep their writer."""
        if values is None or self.values is None:
            return self if values is self.values else Version(values, (writer,) * len(self.writers))
        slots = zip(self.values, values, self.writers, strict=True)
        return Version(values, tuple(earlier if old == new else writer for old, new, earlier in slots))


class Side(NamedTuple):
    """A row's versions in one copy, oldest first, and the edits that this copy has seen."""

    versions: Sequence[Version]
    known: Collection[str]

    @property
    def now(self) -> Version:
        return self.versions[-1]


class MergedRow(NamedTuple):
    """Without a conflict, `if_theirs` is the merged row, and `if_ours` rejects their change."""

    if_ours: Version
    if_theirs: Version
    is_conflict: bool
    base: Values


@cache
def value_fields(table: str) -> tuple[str, ...]:
    kind, length = TABLES[table]
    return tuple(name for name in kind._fields[length:] if name not in ("origin", "source"))


def slot_count(table: str) -> int:
    return len(value_fields(table)) + 1


def values_in(row: Any) -> Values:
    if row is None:
        return None
    length = _KEY_LENGTHS[type(row)]
    return (*row[length:-2], row[-2:]) if row._fields[-1] == "source" else (*row[length:], ())


_KEY_LENGTHS = dict(TABLES.values())


def row_of(table: str, key: Sequence[Any], values: Values) -> Any:
    return values and TABLES[table][0](*key, *values[:-1], *values[-1])


def merge_row(table: str, ours: Side, theirs: Side) -> MergedRow:
    own, other = ours.now, theirs.now
    every = range(len(own.writers))
    if own.values is None or other.values is None:
        verdict = _verdict(ours, theirs, every)
        if verdict == CONFLICT:
            return whole_conflict(ours, theirs)
        merged = own if verdict == OURS else other
        return MergedRow(rejected(own, merged), merged, False, own.values)

    verdicts = [_verdict(ours, theirs, [slot]) for slot in every]
    if_ours, if_theirs = (_mixed(table, own, other, verdicts, preferred) for preferred in (OURS, THEIRS))
    is_ordered = all(_is_ordered(table, version) for version in (own, other))
    if is_ordered and not (_is_ordered(table, if_ours) and _is_ordered(table, if_theirs)):
        return whole_conflict(ours, theirs)
    if CONFLICT in verdicts[:-1]:
        return MergedRow(if_ours, if_theirs, True, _last_shared(ours, theirs.known, every).values)
    return MergedRow(rejected(own, if_theirs), if_theirs, False, own.values)


def whole_conflict(ours: Side, theirs: Side) -> MergedRow:
    """Either row as it stands."""
    own, other = ours.now, theirs.now
    base = _last_shared(ours, theirs.known, range(len(own.writers)))
    return MergedRow(rejected(own, other), rejected(other, own), True, base.values)


def rejected(kept: Version, offered: Version) -> Version:
    """The kept values. Where the offer differed, the merge becomes their writer, so it is not offered again."""
    if kept.values is None or offered.values is None:
        return kept if kept.values is offered.values else Version(kept.values, (THIS_MERGE,) * len(kept.writers))
    slots = zip(kept.values, offered.values, kept.writers, strict=True)
    return Version(kept.values, tuple(writer if own == other else THIS_MERGE for own, other, writer in slots))


def _verdict(ours: Side, theirs: Side, slots: Sequence[int]) -> str:
    """Whose values of these slots hold."""
    we_have_news = any(ours.now.writers[slot] not in theirs.known for slot in slots)
    they_have_news = any(theirs.now.writers[slot] not in ours.known for slot in slots)
    if we_have_news != they_have_news:
        return OURS if we_have_news else THEIRS
    if _part(ours.now, slots) == _part(theirs.now, slots):
        return OURS
    # A side that has only come back to a shared value has changed nothing.
    same_here = _part(ours.now, slots) == _part(_last_shared(theirs, ours.known, slots), slots)
    same_there = _part(theirs.now, slots) == _part(_last_shared(ours, theirs.known, slots), slots)
    if same_here != same_there:
        return THEIRS if same_here else OURS
    return CONFLICT


def _part(version: Version, slots: Sequence[int]) -> Any:
    return version.values and [version.values[slot] for slot in slots]


def _last_shared(side: Side, known_to_other: Collection[str], slots: Sequence[int]) -> Version:
    shared = (v for v in reversed(side.versions) if all(v.writers[slot] in known_to_other for slot in slots))
    return next(shared)


def _mixed(table: str, own: Version, other: Version, verdicts: list[str], preferred: str) -> Version:
    assert own.values is not None and other.values is not None
    values, writers = [], []
    for slot, verdict in enumerate(verdicts[:-1]):
        source = own if (preferred if verdict == CONFLICT else verdict) == OURS else other
        values.append((own.values if source is own else other.values)[slot])
        writers.append(THIS_MERGE if verdict == CONFLICT else source.writers[slot])

    # Origin and source go with the values. A row with values of both sides cites both.
    holders = {name: v for name, v in ((OURS, own), (THEIRS, other)) if v.values and list(v.values[:-1]) == values}
    holder = next(iter(holders)) if len(holders) == 1 else verdicts[-1]
    if holder in holders:
        writer = holders[holder].writers[-1] if holder == verdicts[-1] else THIS_MERGE
        provenance = (own.values if holder == OURS else other.values)[-1]
        return Version((*values, provenance), (*writers, writer))
    return Version((*values, _both_sources(table, values, own.values, other.values)), (*writers, THIS_MERGE))


def _both_sources(table: str, values: list[Any], *sides: tuple[Any, ...]) -> tuple[str, ...]:
    if not sides[0][-1]:
        return ()
    origins = {side[-1][0] for side in sides}
    origin = next((origin for origin in (EDITED, FITTED) if origin in origins), min(origins))
    # An edited value must not seem to come from the release that gave the others.
    cited = [f"other values: {s[-1][1]}" if s[-1][0] == IMPORTED != origin else s[-1][1] for s in sides]
    source = "; ".join(sorted({part for text in cited for part in text.split("; ") if part}))
    if table != "niche":
        return origin, source
    # The limits depend on whether a curator set the optmin, so that must follow the side that gave it.
    rows: list[Niche] = [row_of(table, (0, "pH"), side) for side in sides]
    parts = [part for part in source.split("; ") if part != OPTMIN_KEPT]
    if not any(has_own_optmin(row) for row in rows if row.optmin == values[1]):
        parts.append(OPTMIN_KEPT)
    return origin, "; ".join(filter(None, parts))


def _is_ordered(table: str, version: Version) -> bool:
    if version.values is None or value_fields(table) != CORNERS:
        return True
    return list(version.values[:-1]) == sorted(version.values[:-1])
