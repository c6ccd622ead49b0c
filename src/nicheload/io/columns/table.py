"""A table before its cells are parsed, as the reader of every format hands it over."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import pandas as pd

# The name of the column that holds a row's cells beyond the last header.
SURPLUS = "\0surplus"
# The names of the two columns that hold a point inside each feature of a map.
POINT = ("\0x", "\0y")
# The name of the column that holds the shapes of a map.
GEOMETRY = "geometry"
# The key in a DataFrame's attrs for a File that says how to read it.
READ_AS = "nicheload.read_as"


@dataclass(frozen=True)
class File:
    """A table on disk, with how to read it. Wherever a table is taken, a plain path does too."""

    path: str | os.PathLike[str]
    sheet: str | None = None
    # The user's headers, mapped to ours.
    columns: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None
    encoding: str | None = None
    header_row: int | None = None
    # Only for relevés.
    cover_scale: str | None = None


TableLike: TypeAlias = pd.DataFrame | File | str | os.PathLike[str]


@dataclass
class Source:
    """A table's cells. A chunk's columns are positions, and its index holds the row numbers of the file."""

    name: str
    headers: list[str]
    chunks: Callable[[int], Iterator[pd.DataFrame]]
    units: list[str] = field(default_factory=list)
    # The decimal mark to assume where no number in the table shows one.
    usual_decimal: str | None = "."
    rows: int | None = None
    file: File | None = None
    sheet: str | None = None
    crs: str | None = None
    geometry_type: str | None = None
    # Width, height and transform, where the rows are the cells of a raster.
    grid: dict[str, Any] | None = None
    # Functions that each load one part, for workers that read on their own.
    parts: list[Callable[[int], Iterator[pd.DataFrame]]] = field(default_factory=list)
    # How the file was read, by topic, for people.
    facts: dict[str, str] = field(default_factory=dict)
