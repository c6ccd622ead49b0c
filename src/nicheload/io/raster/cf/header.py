"""The attributes, axes and bounds of a NetCDF file, without the cells of its grids."""

import threading
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from nicheload.errors import NicheloadError
from nicheload.extras import require

# The NetCDF library is not safe for threads.
_LOCK = threading.Lock()


@dataclass(frozen=True)
class Entry:
    """A variable of the file."""

    name: str
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: Any
    attributes: dict[str, Any]
    # Only of coordinates and their bounds. A missing one is NaN.
    values: Any = None

    def text(self, attribute: str) -> str:
        return str(self.attributes.get(attribute, "")).strip()

    @property
    def bounds(self) -> str:
        """The name of the variable that holds the edges of this one's steps."""
        return self.text("climatology") or self.text("bounds")


@dataclass(frozen=True)
class Header:
    attributes: dict[str, Any]
    # A variable in a group goes by its path, as in GDAL: /group/name.
    entries: dict[str, Entry]

    @classmethod
    def of(cls, path: Path) -> "Header":
        with _LOCK, warnings.catch_warnings():
            # The library warns of attributes that it does not apply, which are applied here.
            warnings.simplefilter("ignore")
            library = require("netCDF4", "geo")
            try:
                with library.Dataset(path.absolute()) as file:
                    variables = dict(_variables(file))
                    edges = {_entry(name, variable).bounds for name, variable in variables.items()}
                    entries = {
                        name: _entry(name, variable, variable.ndim < 2 or variable.name in edges)
                        for name, variable in variables.items()
                    }
                    return cls(vars(file), entries)
            except (OSError, RuntimeError, ValueError) as error:
                raise NicheloadError("{0}: cannot be read as {1} ({2})", path, "NetCDF", str(error)) from None

    def entry(self, name: str) -> Entry:
        """GDAL leaves out the group of a file's only variable."""
        in_groups = (entry for entry in self.entries.values() if entry.name.endswith(f"/{name}"))
        return self.entries.get(name) or next(in_groups)

    def near(self, entry: Entry, name: str) -> Entry | None:
        """The variable that `entry` refers to: in its own group, or else in one above."""
        group = entry.name
        while group := group.rpartition("/")[0]:
            if f"{group}/{name}" in self.entries:
                return self.entries[f"{group}/{name}"]
        return self.entries.get(name)

    def auxiliary(self) -> set[str]:
        """The variables that only describe others: bounds and coordinates."""
        return {name for entry in self.entries.values() for name in (entry.bounds, *entry.text("coordinates").split())}


def default_fill(dtype: Any) -> Any:
    """What a cell holds that was never written."""
    return require("netCDF4", "geo").default_fillvals[dtype.str[1:]]


def _variables(group: Any) -> Iterator[tuple[str, Any]]:
    for name, variable in group.variables.items():
        yield (name if group.path == "/" else f"{group.path}/{name}"), variable
    for inner in group.groups.values():
        yield from _variables(inner)


def _entry(name: str, variable: Any, with_values: bool = False) -> Entry:
    dtype, values = np.dtype(variable.dtype), None
    if with_values and dtype.kind in "iuf":
        values = np.ma.filled(np.ma.asarray(variable[...]).astype(float), np.nan)
    attributes = {key: variable.getncattr(key) for key in variable.ncattrs()}
    return Entry(name, variable.dimensions, variable.shape, dtype, attributes, values)
