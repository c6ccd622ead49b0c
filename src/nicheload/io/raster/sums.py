"""Several variables, bands or files as one input: `emep.nc#DDEP+WDEP` or `dry.tif+wet.tif`."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats
from nicheload.engine.variables import Variable
from nicheload.errors import NicheloadError
from nicheload.io.columns import units
from nicheload.io.raster.band_choice import Choice, listed
from nicheload.io.raster.cf.header import Header
from nicheload.io.raster.deposition_parts import is_deposition, making_the_whole, share_of
from nicheload.io.raster.encoding import stated_unit
from nicheload.io.raster.open import opened


def terms_of(raster: str | os.PathLike[str]) -> list[str]:
    """The files of a sum, each with its picks. A + is part of a file's name wherever such a file exists."""
    pieces, terms = os.fspath(raster).split("+"), []
    while pieces:
        count = next((count for count in range(len(pieces), 0, -1) if _names_file(pieces[:count])), 0)
        if count:
            terms.append("+".join(pieces[:count]))
        elif terms and "#" in terms[-1] and not _looks_like_file(pieces[0]):
            terms[-1] += f"+{pieces[0]}"
        elif terms or _looks_like_file(pieces[0]):
            terms.append(pieces[0])
        else:
            return [os.fspath(raster)]
        pieces = pieces[count or 1 :]
    return terms if len(terms) == 1 else [term.strip() for term in terms]


def sum_in(choice: Choice, column: Variable) -> str | None:
    """The pick that adds up the file's parts of the deposition, if it holds them all."""
    with opened(choice.path) as dataset:
        names = choice.names(dataset)
        if dataset.driver == "netCDF":
            header = Header.of(choice.path)
            entries = [header.entry(name) for name in names]
            called = [(entry.name, entry.text("standard_name"), entry.text("long_name")) for entry in entries]
            stated = [entry.text("units") for entry in entries]
        else:
            called = [(name, "", "") for name in names]
            stated = [stated_unit(dataset, number) for number in dataset.indexes]
    shares = {
        name: share_of(texts, column)
        for name, texts, unit in zip(names, called, stated, strict=True)
        if units.factor(unit, column)
    }
    return "+".join(making_the_whole(shares)) or None


def offer_sum(choice: Choice, column: Variable) -> None:
    """Where nothing is picked from a file of parts, the hint must not lead to one of them."""
    if not is_deposition(column) or {"", "variable", "band"} & set(choice.picks):
        return
    with opened(choice.path) as dataset:
        names = choice.names(dataset)
    if len(names) > 1 and column.name not in names and (pick := sum_in(choice, column)):
        raise NicheloadError(
            "{0}: holds the deposition in parts, among {1}; add them up, like {0}#{2}",
            choice.path,
            listed(names),
            ",".join([pick, *(f"{key}={value}" for key, value in choice.picks.items())]),
        )


def _names_file(pieces: list[str]) -> bool:
    text = "+".join(pieces).strip()
    return _is_file(text) or ("#" in pieces[-1] and _is_file(text.rpartition("#")[0]))


def _is_file(name: str) -> bool:
    try:
        return Path(name).is_file()
    except OSError:
        # A long sum is too long for a file's name.
        return False


def _looks_like_file(text: str) -> bool:
    return Path(text.partition("#")[0].strip()).suffix.lower() in (".tif", ".tiff", ".asc", ".gz", ".nc", ".nc4")


@dataclass(frozen=True)
class SummedDataset:
    """Stands in for the open dataset of one band. Its grid is that of the first part."""

    datasets: Sequence[Any]
    # Per part: reads a window of its dataset as numbers in the unit of the sum.
    readers: Sequence[Callable[..., Floats]]
    may_be_negative: bool
    dtypes = ("float64",)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.datasets[0], name)

    def read(self, number: int, masked: bool = True, **window: Any) -> Any:
        parts = np.array([read(dataset, **window) for read, dataset in zip(self.readers, self.datasets, strict=True)])
        with np.errstate(invalid="ignore", over="ignore"):
            total = parts.sum(axis=0).round(12)
            if not self.may_be_negative:
                # An impossible cell, such as an undeclared -1, must be refused and not vanish in the sum.
                lowest = parts.min(axis=0)
                total = np.where(lowest.round(10) < 0, lowest, total)
        return np.ma.masked_array(total, np.isnan(total))
