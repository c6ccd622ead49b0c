"""What a row with missing inputs is told about --estimate."""

from collections.abc import Iterable, Mapping
from typing import Any

from nicheload.engine import topics
from nicheload.engine.arrays import NONE, Mask, is_missing, names_where
from nicheload.engine.notes import Note, Notes

_FROM_CLIMATE = ("vegetation_period_d", "seepage_mm", "bc_dep_eq")
_SIGNS_OF_SOIL = ("soil_type", "natura2000", "eunis", "community", "community_id", "releve_community_id")


def unused_soil_type(given: Mapping[str, Any], estimating: bool) -> list[Note]:
    notes = Notes()
    if not estimating:
        stated = ~is_missing(given.get("soil_type"))
        notes.assume(
            stated, "without --estimate, the soil type counts only for the vegetation", topic="soil_type_unused"
        )
    return notes.items


def _what_is_lacking(note: Note) -> str:
    """The input that this note says is missing, with "soil" for any part of the soil. Empty for other notes."""
    if note.topic == topics.NO_SOIL:
        return "soil"
    if note.topic != topics.MISSING:
        return ""
    return "soil" if note.arguments[0] == "soil_depth_m" else note.arguments[0]


def estimate_hints(said: Iterable[Note], given: Mapping[str, Any], size: int, estimating: bool) -> list[Note]:
    """`said` are the notes of the results, which name what is missing."""
    lacking: dict[str, Mask] = {}
    for note in said:
        if name := _what_is_lacking(note):
            lacking[name] = lacking.get(name, NONE) | note.rows
    notes = Notes()
    if estimating:
        notes.remark(
            lacking.get("temperature_c", NONE) | lacking.get("precipitation_mm", NONE),
            "temperature and precipitation are never estimated; give them as columns or by --fill or --weather",
            topic="climate_never_estimated",
        )
        return notes.items
    fillable = {name: lacking.get(name, NONE) for name in ("soil", *_FROM_CLIMATE)}
    if any(rows.any() for rows in fillable.values()):
        signs = NONE
        for name in _SIGNS_OF_SOIL:
            signs = signs | ~is_missing(given.get(name))
        names = names_where(fillable | {"soil": fillable["soil"] & signs}, size)
        notes.remark(names.codes >= 0, "--estimate can fill: {0}", names, topic="estimate_can_fill")
    return notes.items
