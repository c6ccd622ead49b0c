"""Which inputs of the permit test were not wholly understood. A test that needs one of them must not clear its row."""

from collections.abc import Sequence

import numpy as np

from nicheload.engine import topics
from nicheload.engine.arrays import NONE, Labels, Mask, combinations, labels_at
from nicheload.engine.notes import Note

DOUBTS = "inputs_in_doubt"
# A raster's mean over part of a site says nothing of the rest. For the project, the result gives the covered share.
_NEED_FULL_COVER = ("n_dep_kg", "n_dep_eq", "s_dep_kg", "s_dep_eq", "natura2000")
_MAIN_FORM = {"n_dep_eq": "n_dep_kg", "s_dep_eq": "s_dep_kg", "s_dep_raw_eq": "s_dep_kg"}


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
