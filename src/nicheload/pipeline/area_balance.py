"""What became of the area of a stack of rasters: assessed, left out, or failed and why."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from nicheload.errors import Message, some, warn
from nicheload.io.raster.stack import Census, Stack

_LISTED_CAUSES, _LISTED_VALUES = 5, 30
# Causes that differ only in a measured number are one. A whole number may be a code.
_MEASURED = re.compile(r"-?\d+[.,]\d+(e[-+]?\d+)?|-?\d+(?= is outside)")


@dataclass
class AreaBalance:
    """Areas are in ha. Where the cells have no area, they are counted."""

    stack: Stack
    census: Census = field(default_factory=Census)
    assessed: float = 0.0
    # By the problems of a cell, so the causes add up to the area that failed.
    causes: Counter[str] = field(default_factory=Counter)
    _first_wording: dict[str, str] = field(default_factory=dict)

    def count(self, results: pd.DataFrame) -> None:
        """A cell with several rows, such as one for each year, counts once. It has failed if any of them has."""
        if "problems" not in results or (self.stack.has_area and "area_ha" not in results):
            return
        areas = np.ones(len(results))
        if self.stack.has_area:
            areas = results["area_ha"].to_numpy(float, na_value=0)
        failed = (results["problems"] != "").to_numpy()
        self.assessed += float(areas[~results.index.duplicated() & ~results.index.isin(results.index[failed])].sum())
        first = np.flatnonzero(failed)[~results.index[failed].duplicated()]
        by_cause = pd.Series(areas[first]).groupby(results["problems"].array[first], observed=True).sum()
        for cause, area in by_cause.items():
            self.causes[self._first_wording.setdefault(_MEASURED.sub("", str(cause)), str(cause))] += area

    def figures(self) -> dict[str, Any]:
        return {
            "unit": "ha" if self.stack.has_area else "cells",
            "assessed": self.assessed,
            "left_out": self.census.left_out,
            "failed": float(self.causes.total()),
            "causes": {cause: float(area) for cause, area in self._ranked()},
            "cells_without_data": self.census.cells_without_data,
        }

    def lines(self) -> list[Message]:
        failed = self.causes.total()
        receptors = self.assessed + failed
        if not receptors:
            return []
        # Rounded down, so that a part never reads as 100.
        percent = np.floor(1000 * (self.assessed / receptors) + 1e-9) / 10
        lines = [Message("assessed: {0}, {1:g} % of the receptors", self._area(self.assessed), percent)]
        if self.census.left_out:
            lines.append(Message("left out: {0} that are no receptor", self._area(self.census.left_out)))
        if self.census.cells_without_data:
            lines.append(Message("left out: {0} without data", _cells(self.census.cells_without_data)))
        if self.causes:
            lines.append(Message("failed: {0}", self._area(failed)))
        ranked = self._ranked()
        lines += [Message("  {0}: {1}", self._area(area), cause) for cause, area in ranked[:_LISTED_CAUSES]]
        if len(ranked) > _LISTED_CAUSES:
            rest = sum(area for _, area in ranked[_LISTED_CAUSES:])
            lines.append(Message("  {0}: {1}", self._area(rest), Message("other causes")))
        return lines

    def warn(self) -> None:
        for position, layer in enumerate(self.stack.layers):
            file = layer.band.path.name
            if position in self.census.gaps:
                warn("{0}: has no data for {1} of the receptors", file, self._area(self.census.gaps[position]))
            unlisted = [(value, area) for (at, value), area in self.census.unlisted.most_common() if at == position]
            if layer.legend and unlisted:
                named = (Message("{0} ({1})", f"{value:.15g}", self._area(area)) for value, area in unlisted)
                warn(
                    "{0}: lacks these values of {1}, whose cells get no result: {2}",
                    layer.legend.name,
                    file,
                    some(named, _LISTED_VALUES),
                )

    def _ranked(self) -> list[tuple[str, float]]:
        return sorted(self.causes.items(), key=lambda item: (-item[1], item[0]))

    def _area(self, area: float) -> Message:
        if not self.stack.has_area:
            return _cells(round(area))
        return Message("{0:,} ha", round(area)) if area >= 100 else Message("{0:.3g} ha", area)


def _cells(count: int) -> Message:
    return Message("1 cell") if count == 1 else Message("{0:,} cells", count)
