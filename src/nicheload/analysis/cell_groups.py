"""The area of each value in groups of raster cells, gathered chunk by chunk so that no table of all cells is held."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Floats
from nicheload.errors import warn
from nicheload.io.parse import widened


def cell_weights(cells: pd.DataFrame) -> Floats:
    """Without areas, every cell counts the same."""
    return np.nan_to_num(cells["area_ha"].to_numpy(float)) if "area_ha" in cells else np.ones(len(cells))


class Group:
    def __init__(self) -> None:
        self.cells, self.area = 0, 0.0
        # Per column and chunk, the distinct values and their areas. Values have the raster's single precision.
        self.columns: dict[str, list[tuple[Any, Any]]] = defaultdict(list)

    def add(self, values: dict[str, Floats], areas: Floats) -> None:
        self.cells += len(areas)
        self.area += areas.sum()
        for name, column in values.items():
            at, distinct = pd.factorize(column.astype(np.float32), use_na_sentinel=False)
            self.columns[name].append((distinct, np.bincount(at, areas)))

    def distribution(self, name: str) -> tuple[Floats, Floats]:
        """Values, NaN among them, and their areas. A value may come several times."""
        values, areas = zip(*self.columns[name], strict=True)
        return np.concatenate([widened(part) for part in values]), np.concatenate(areas)


class Groups:
    def __init__(self, keys: Sequence[str] = ()) -> None:
        self.keys = list(keys)
        # By the group's codes, of which a missing one is None.
        self.found: dict[tuple[Any, ...], Group] = defaultdict(Group)
        self.has_areas, self._without_area = True, 0

    def add(self, cells: pd.DataFrame, columns: Sequence[str]) -> None:
        self.has_areas = "area_ha" in cells
        self._without_area += int(cells["area_ha"].isna().sum()) if self.has_areas else 0
        areas, values = cell_weights(cells), {name: cells[name].to_numpy(float) for name in columns}
        if not self.keys:
            self.found[()].add(values, areas)
            return
        keys = cells[self.keys]
        numbers = keys.groupby(self.keys, dropna=False, observed=True).ngroup()
        for rows in numbers.groupby(numbers.to_numpy()).indices.values():
            codes = (keys[key].iloc[rows[0]] for key in self.keys)
            group = self.found[tuple(None if pd.isna(code) else code for code in codes)]
            group.add({name: column[rows] for name, column in values.items()}, areas[rows])

    def warn_of_missing_areas(self, name: str | Path) -> None:
        if not self.has_areas:
            warn("{0}: has no area_ha, so every site counts the same", name)
        elif self._without_area:
            warn("{0}: {1} rows have no area_ha and are left out of the statistics", name, self._without_area)
