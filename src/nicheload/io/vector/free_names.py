"""Names of columns and layers that clash with nothing in a map."""

import re
from collections.abc import Collection, Sequence

from nicheload.engine.variables import ALL_NOTE_COLUMNS, VARIABLES
from nicheload.io.vector.qgis import STYLE_LAYER

_RESERVED_LAYER = re.compile(rf"gpkg|sqlite_|rtree_|\W|({STYLE_LAYER}|ogr_empty_table)$", re.I)


def free_name(name: str, taken: Collection[str]) -> str:
    """The name, with as many underscores as it takes to differ from the taken ones in more than case."""
    folded = set(map(str.casefold, taken))
    while name.casefold() in folded:
        name += "_"
    return name


def distinct_names(names: Sequence[str], reserved: str) -> list[str]:
    """A map's columns must differ in more than case. Ours keep their names, and of the user's the leftmost."""
    distinct, used = list(names), {reserved}
    ours_first = sorted(
        range(len(names)), key=lambda at: names[at] not in VARIABLES and names[at] not in ALL_NOTE_COLUMNS
    )
    for at in ours_first:
        if names[at].casefold() in used or not names[at].strip():
            distinct[at] = free_name(names[at].strip() or "column", [*used, *names])
        used.add(distinct[at].casefold())
    return distinct


def layer_name(stem: str) -> str:
    """A GeoPackage keeps some names for its own tables.

    >>> layer_name("moor"), layer_name("gpkg_x")
    ('moor', 'results_gpkg_x')
    """
    return f"results_{stem}" if _RESERVED_LAYER.match(stem) else stem
