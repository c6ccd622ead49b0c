"""Narrow the candidates to the communities that are recorded in a country, in a climate zone or on a soil."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine import topics
from nicheload.engine.arrays import Ints, Labels, Mask, labels_at, messages_at
from nicheload.engine.notes import Notes
from nicheload.errors import Code, Column, Message, joined
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.records import RECORD_KINDS, has_records
from nicheload.rules.vegetation.recorded_soils import selection_with_soil_types

# A site is flagged if fewer candidates than this are left, and narrowing has removed at least half of them.
_FEW = 10
FEW_LEFT = "few communities are left: {0} of {1}, by {2}"


def wish_in_words(column: str, wish: str) -> Message:
    """What a site asks of its candidates, such as `land_use 311`, for a note."""
    return Message("{0} {1}", Column(column), Code(wish, column))


def narrow_by_records(
    kb: KnowledgeBase, allowed: Any, wishes: Mapping[str, Labels], groups: Ints, first: Ints, notes: Notes
) -> Mask:
    """Narrow `allowed` (group, community) in place.

    Returns the sites that name an unknown country, climate zone or soil. Their problem is noted here.

    `groups` holds each site's group, and `first` a site of each group.
    """
    before = allowed.sum(axis=1)
    refused = np.zeros(len(first), dtype=bool)
    asked: list[list[str]] = [[] for _ in first]
    for column in RECORD_KINDS:
        faults: list[str | None] = [None] * len(first)
        suggestions = faults.copy()
        for group, wish in enumerate(wishes[column][first]):
            if not pd.isna(wish):
                found = selection_with_soil_types(kb, column, wish)
                allowed[group] &= found.allowed
                asked[group].append(wish_in_words(column, wish))
                faults[group] = found.unknown or None
                suggestions[group] = found.suggestions or "-"
        unknown = np.array([fault is not None for fault in faults], dtype=bool)
        refused |= unknown
        if unknown.any():
            said = (Column(column), labels_at(faults, groups), labels_at(suggestions, groups))
            notes.problem(unknown[groups], "{0} {1} is unknown; nearest: {2}", *said)
        unused = (wishes[column].codes >= 0) & ~unknown[groups]
        if unused.any() and not has_records(kb, column):
            notes.assume(unused, "{0} narrows nothing, because '{1}' has no such records", Column(column), kb.name)
    left = allowed.sum(axis=1)
    few = (left > 0) & (left < _FEW) & (2 * left <= before)
    if few.any():
        by = messages_at([joined(", ", parts) or None for parts in asked], groups)
        notes.flag(few[groups], FEW_LEFT, left[groups], before[groups], by, topic=topics.FEW_LEFT)
    return refused[groups]
