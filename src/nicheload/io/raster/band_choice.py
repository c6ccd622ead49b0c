"""Which variable and band of a raster is meant: `ndep.nc#WDEP_OXN,time=2020` or `soil.tif#band=2`."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from nicheload.errors import Column, Message, NicheloadError, joined, warn
from nicheload.io.raster import netcdf
from nicheload.io.raster.cf.header import Header

_MOST_LISTED = 30


def listed(choices: Iterable[str]) -> str:
    names = list(dict.fromkeys(choices))
    if len(names) > _MOST_LISTED:
        names = [*names[: _MOST_LISTED - 1], Message("... ({0:,} more)", len(names) - _MOST_LISTED), names[-1]]
    return joined(", ", names)


@dataclass(frozen=True)
class Choice:
    path: Path
    # By variable, band, time or another axis. A bare name has the key "".
    picks: dict[str, str]
    # The reference system of this raster alone, as in `#crs=EPSG:31467`.
    crs: str | None = None
    # The unit of this raster alone, as in `#unit=g/m2/a`.
    unit: str = ""
    # By `#complete=yes`, the user vouches that it holds the whole input, whatever its names and attributes suggest.
    is_complete: bool = False

    @classmethod
    def of(cls, file: str | os.PathLike[str]) -> "Choice":
        name, mark, tail = os.fspath(file).rpartition("#")
        if not mark or Path(file).exists():
            return cls(Path(file), {})
        if not Path(name).is_file():
            # Neither exists. The error that follows is to name the part that looks like a file.
            return cls(Path(name if Path(name).suffix else file), {})
        parts = [part.rpartition("=") for part in tail.split(",") if part.strip()]
        picks = {key.strip().casefold(): value.strip() for key, _, value in parts}
        if len(picks) < len(parts):
            raise NicheloadError("{0}: picks one thing twice; write it like {1}#NAME,time=2020", file, name)
        crs = picks.pop("crs", None)
        unit, complete = picks.pop("unit", ""), picks.pop("complete", "no").casefold()
        return cls(Path(name), picks, crs, unit, complete in ("yes", "ja", "true"))

    def names(self, dataset: Any) -> list[str]:
        """Of the variables or bands."""
        if dataset.driver != "netCDF":
            return [name or "" for name in dataset.descriptions]
        auxiliary = set() if dataset.count else Header.of(self.path).auxiliary()
        return [name for name in netcdf.variables(dataset) if name not in auxiliary]

    def summed(self, dataset: Any) -> list["Choice"]:
        """One choice for each term of a pick such as `#DDEP+WDEP`. A name that holds a + is no sum."""
        for key in ("", "variable", "band"):
            wanted = self.picks.get(key, "")
            if "+" in wanted and wanted.casefold() not in map(str.casefold, self.names(dataset)):
                terms = [term.strip() for term in wanted.split("+")]
                if not all(terms):
                    raise NicheloadError("{0}: a + in '{1}' has nothing to add", self.path, wanted)
                return [replace(self, picks=self.picks | {key: term}) for term in terms]
        return [self]

    def variable(self, dataset: Any, column: str) -> str | None:
        """The variable to open, where a NetCDF file holds several."""
        if dataset.driver != "netCDF":
            return None
        names, wanted = self.names(dataset), self.picks.get("variable", self.picks.get(""))
        if not names:
            raise NicheloadError("{0}: holds no variable on a grid", self.path)
        if wanted is None and len(names) > 1:
            if column not in names:
                raise NicheloadError(
                    "{0}: holds the variables {1}; pick one, like {0}#{2}", self.path, listed(names), names[0]
                )
            warn(
                "{0}: of the variables {1}, only {2} is read for {3}", self.path, listed(names), column, Column(column)
            )
        wanted = wanted or (column if column in names else names[0])
        fitting = [wanted] if wanted in names else [name for name in names if name.casefold() == wanted.casefold()]
        if len(fitting) != 1:
            raise NicheloadError("{0}: has no variable '{1}'; choose from {2}", self.path, wanted, listed(names))
        return None if dataset.count else fitting[0]

    def band(self, dataset: Any, column: str, dates: Mapping[int, str] | None = None) -> int:
        """`dates` are those of the bands by their time bounds, which GDAL does not read."""
        labels = {band: netcdf.steps(dataset, band) | {"band": str(band)} for band in dataset.indexes}
        for band, date in (dates or {}).items():
            labels[band] = labels[band] | {"time": date}
        names = dict(zip(dataset.indexes, dataset.descriptions, strict=True))
        left = list(labels)
        for key, wanted in self.picks.items():
            if dataset.driver == "netCDF" and key in ("", "variable"):
                continue
            key = key or "band"
            if key not in labels[1]:
                raise NicheloadError("{0}: has no {1} to pick; it has {2}", self.path, key, listed(labels[1]))
            choices = listed(_shown(labels[band][key], names[band] if key == "band" else None) for band in left)
            left = [
                band
                for band in left
                if _fits(labels[band][key], wanted) or (key == "band" and _fits(names[band] or "", wanted))
            ]
            if not left:
                raise NicheloadError("{0}: has no {1} '{2}'; choose from {3}", self.path, key, wanted, choices)
        if len(left) == 1:
            return left[0]
        named = [band for band in left if names[band] == column]
        if len(named) == 1:
            warn(
                "{0}: of its {1} bands, only the one named {2} is read for {3}",
                self.path,
                len(labels),
                column,
                Column(column),
            )
            return named[0]
        key = next(key for key in labels[1] if len({labels[band][key] for band in left}) > 1)
        choices = listed(_shown(labels[band][key], names[band] if key == "band" else None) for band in left)
        example = self.picks | {key: labels[left[0]][key]}
        raise NicheloadError(
            "{0}: has {1} bands that fit, by {2}: {3}; pick one, like {0}#{4}",
            self.path,
            len(left),
            key,
            choices,
            ",".join((f"{key}={value}" if key else value for key, value in example.items())),
        )


def _shown(label: str, name: str | None) -> str:
    return f"{label} ({name})" if name else label


def _fits(label: str, wanted: str) -> bool:
    """A year or a month stands for the dates in it."""
    return label.casefold() == wanted.casefold() or (wanted[:4].isdecimal() and label.startswith(f"{wanted}-"))
