"""The changes of a merge as a person decides on them: one row, or an entry with all that belongs to it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from nicheload.curation.merging.ledger import Key, references
from nicheload.curation.merging.versions import MergedRow, Side, merge_row, whole_conflict


@dataclass(frozen=True)
class Proposal:
    """The first of `keys` names it."""

    keys: list[Key]
    is_conflict: bool


def entries_of(key: Key) -> Iterator[Key]:
    """The keys of the entries that a row needs. An entry needs itself."""
    for target, part in zip(references(key[0]), key[1:], strict=True):
        if target:
            yield target, part
    if key[0] in ("niche", "published_niche", "factor"):
        yield "factor", key[-1]


def merge_rows(sides: Mapping[Key, tuple[Side, Side]]) -> tuple[dict[Key, MergedRow], list[Proposal]]:
    """Every row as merged, and the proposals that change something here or need a decision. Conflicts come first."""
    merged = {key: merge_row(key[0], *pair) for key, pair in sides.items()}
    belonging: dict[Key, list[Key]] = defaultdict(list)
    for key in sides:
        for entry in entries_of(key):
            belonging[entry].append(key)

    def stands(key: Key) -> list[bool]:
        return [side.now.values is not None for side in sides[key]]

    def is_disputed(entry: Key) -> bool:
        """One side removed the entry, and the other has worked on it since."""
        is_removed = merged[entry].if_theirs.values is None
        rows = [merged[key] for key in belonging[entry]]
        return any(row.is_conflict or (is_removed and row.if_theirs.values is not None) for row in rows)

    entries = [entry for entry in belonging if entry in sides]
    for entry in entries:
        # Two species lists under one new name must not be added up unsaid.
        if entry[0] == "community" and is_added_twice(*sides[entry]):
            lone = [key for key in belonging[entry] if key[0] == "member" and sum(stands(key)) == 1]
            merged |= {key: whole_conflict(*sides[key]) for key in lone}

    one_sided = {entry: is_disputed(entry) for entry in entries if sum(stands(entry)) == 1}
    proposals, taken = [], set()
    for entry in sorted(one_sided, key=lambda entry: (not one_sided[entry], entry[0] != "community")):
        keys = [key for key in belonging[entry] if key != entry and key not in taken and key not in one_sided]
        keys.insert(0, entry)
        if one_sided[entry]:
            merged |= {key: whole_conflict(*sides[key]) for key in keys}
        if one_sided[entry] or merged[entry].if_theirs.values != sides[entry][0].now.values:
            proposals.append(Proposal(keys, one_sided[entry]))
            taken.update(keys)
    for key, row in merged.items():
        if key not in taken and (row.is_conflict or row.if_theirs.values != sides[key][0].now.values):
            proposals.append(Proposal([key], row.is_conflict))
    return merged, sorted(proposals, key=lambda proposal: not proposal.is_conflict)


def is_added_twice(ours: Side, theirs: Side) -> bool:
    """Both sides hold the row, and neither has seen the other add it."""
    if ours.now.values is None or theirs.now.values is None:
        return False
    pairs = ((ours, theirs), (theirs, ours))
    return not any(v.values and v.writers[0] in other.known for side, other in pairs for v in side.versions)
