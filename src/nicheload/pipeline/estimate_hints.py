"""What a row with missing inputs is told about --estimate."""

from collections.abc import Iterable, Mapping
from typing import Any

from nicheload.engine.arrays import NONE, Mask, is_missing, names_where
from nicheload.engine.notes import Note, Notes
from nicheload.rules.site.soil import NO_SOIL

_FROM_CLIMATE = ("vegetation_period_d", "seepage_mm", "bc_dep_eq")
_SIGNS_OF_SOIL = ("soil_type", "natura2000", "eunis", "community", "community_id", "releve_community_id")


def unused_soil_type(given: Mapping[str, Any], estimating: bool) -> list[Note]:
    notes = Notes()
    notes.assume(not estimating and ~is_missing(given.get("soil_type")), "the soil type is not used without --estimate")
    return notes.items


def estimate_hints(said: Iterable[Note], given: Mapping[str, Any], size: int, estimating: bool) -> list[Note]:
    """`said` are the notes of the results, which name what is missing."""
    lacking: dict[str, Mask] = {}
    for note in said:
        if note.template in ("{0} is missing", NO_SOIL):
            name = "soil" if note.arguments in ((), ("soil_depth_m",)) else note.arguments[0]
            lacking[name] = lacking.get(name, NONE) | note.rows
    notes = Notes()
    if estimating:
        notes.flag(
            lacking.get("temperature_c", NONE) | lacking.get("precipitation_mm", NONE),
            "temperature and precipitation are never estimated; give them as columns or by --fill or --weather",
        )
        return notes.items
    fillable = {name: lacking.get(name, NONE) for name in ("soil", *_FROM_CLIMATE)}
    if any(rows.any() for rows in fillable.values()):
        signs = NONE
        for name in _SIGNS_OF_SOIL:
            signs = signs | ~is_missing(given.get(name))
        names = names_where(fillable | {"soil": fillable["soil"] & signs}, size)
        notes.flag(names.codes >= 0, "--estimate can fill: {0}", names)
    return notes.items
