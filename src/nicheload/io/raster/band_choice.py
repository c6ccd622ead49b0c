"""Which variable and band of a raster is meant: `ndep.nc#WDEP_OXN,time=2020` or `soil.tif#band=2`."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nicheload.errors import Column, Message, NicheloadError, joined, warn
from nicheload.io.raster import netcdf

_MOST_LISTED = 30


def _listed(choices: Iterable[str]) -> str:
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
        return cls(Path(name), picks, crs)

    def variable(self, dataset: Any, column: str) -> str | None:
        """The variable to open, where a NetCDF file holds several."""
        if dataset.driver != "netCDF":
            return None
        names, wanted = netcdf.variables(dataset), self.picks.get("variable", self.picks.get(""))
        if not names:
            raise NicheloadError("{0}: holds no variable on a grid", self.path)
        if wanted is None and len(names) > 1:
            if column not in names:
                raise NicheloadError(
                    "{0}: holds the variables {1}; pick one, like {0}#{2}", self.path, _listed(names), names[0]
                )
            warn(
                "{0}: of the variables {1}, only {2} is read for {3}", self.path, _listed(names), column, Column(column)
            )
        wanted = wanted or (column if column in names else names[0])
        fitting = [wanted] if wanted in names else [name for name in names if name.casefold() == wanted.casefold()]
        if len(fitting) != 1:
            raise NicheloadError("{0}: has no variable '{1}'; choose from {2}", self.path, wanted, _listed(names))
        return None if dataset.count else fitting[0]

    def band(self, dataset: Any, column: str) -> int:
        labels = {band: netcdf.steps(dataset, band) | {"band": str(band)} for band in dataset.indexes}
        names = dict(zip(dataset.indexes, dataset.descriptions, strict=True))
        left = list(labels)
        for key, wanted in self.picks.items():
            if dataset.driver == "netCDF" and key in ("", "variable"):
                continue
            key = key or "band"
            if key not in labels[1]:
                raise NicheloadError("{0}: has no {1} to pick; it has {2}", self.path, key, _listed(labels[1]))
            choices = _listed(_shown(labels[band][key], names[band] if key == "band" else None) for band in left)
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
        choices = _listed(_shown(labels[band][key], names[band] if key == "band" else None) for band in left)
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
