"""Which inputs of the permit test were not wholly understood. A test that needs one of them must not clear its row."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from nicheload.engine import topics
from nicheload.engine.arrays import NONE, Labels, Mask, labels_at
from nicheload.engine.groups import combinations
from nicheload.engine.notes import Note, Notes
from nicheload.errors import Column

DOUBTS = "inputs_in_doubt"
# A raster's mean over part of a site says nothing of the rest. For the project, the result gives the covered share.
_NEED_FULL_COVER = ("n_dep_kg", "n_dep_eq", "s_dep_kg", "s_dep_eq", "natura2000")
LEAST_BACKGROUND = {"n_dep_kg": 0.2, "n_dep_eq": 14, "s_dep_kg": 0.01, "s_dep_eq": 0.6}
_MAIN_FORM = {"n_dep_eq": "n_dep_kg", "s_dep_eq": "s_dep_kg", "s_dep_raw_eq": "s_dep_kg"}


def note_marks_of_no_data(given: Mapping[str, Any], notes: Notes) -> None:
    """A project's load may be negative, but these very numbers more likely stand for a missing value.

    So does a background near 0, which many map formats write for an empty cell.
    """
    marks = {name: np.isin(given[name], (-1, -9, -99)) for name in ("project_n_kg", "project_s_kg") if name in given}
    marks |= {name: given[name] < least for name, least in LEAST_BACKGROUND.items() if name in given}
    for name, is_mark in marks.items():
        notes.about(name).flag(
            is_mark,
            "{0} is {1:g}, which looks like a mark for no data",
            Column(name),
            given[name],
            topic=topics.PARTIAL_INPUT,
        )


def inputs_in_doubt(notes: Sequence[Note], size: int) -> Labels | None:
    """Per row, their names separated by |. None if no row has any."""
    doubted: dict[str, Mask] = {}
    for note in notes:
        names = note.cells if note.topic == topics.PARTIAL_INPUT else ()
        if note.topic == topics.PARTLY_COVERED and note.arguments[0] in _NEED_FULL_COVER:
            names = (str.__str__(note.arguments[0]),)
        for name in (_MAIN_FORM.get(name, name) for name in names):
            doubted[name] = doubted.get(name, NONE) | note.rows
    if not doubted:
        return None
    masks = {name: np.broadcast_to(doubted[name], size) for name in sorted(doubted)}
    groups, first = combinations([(mask, 2) for mask in masks.values()], size)
    return labels_at(["|".join(name for name in masks if masks[name][row]) or None for row in first], groups)
