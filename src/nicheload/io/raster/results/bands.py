"""The bands of a result raster: which there are, their numbers for a chunk of results, and what their codes mean."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Floats, Ints, numbers_at
from nicheload.engine.groups import groups_of
from nicheload.engine.variables import VARIABLES
from nicheload.io.columns.cells import NO_DATA
from nicheload.io.raster.results.code_names import Names, names_of

# The tag of the band community_id that holds the communities' names.
NAMES_TAG = "names"
_MAIN = ("cl_nut", "cl_max_s_eq", "ex_", "ghg_")
_ADDED = ("ex_emp_n_kg", "plausibility", "project_acid_eq", "screening_acid", "eunis")
# Bands even where they are inputs, since summaries need them.
_KEPT_INPUTS = ("land_use", "community_id")


def band_names(chunk: pd.DataFrame, inputs: Sequence[str]) -> list[str]:
    """The main results come first. Scripts pick bands by number, so those that 0.2.0 did not write come last."""
    names = [name for name, column in chunk.items() if _is_band(name, column)]
    added = [*_ADDED, *(name for name in _KEPT_INPUTS if name in inputs)]
    if "screening" in names:
        added.append("ex_nut_n_kg")
    # The cells' own area follows from the grid. It is the last input, behind x and y.
    if "area_ha" in inputs and list(inputs[-3:]) != ["x", "y", "area_ha"]:
        added.append("area_ha")
    earlier = [name for name in names if name not in added and name not in inputs]
    earlier.sort(key=lambda name: not name.startswith(_MAIN))
    return [*earlier, *(name for name in added if name in names)]


def _is_band(name: str, column: pd.Series) -> bool:
    return name == "eunis" or column.dtype.kind in "fiu" or bool(name in VARIABLES and VARIABLES[name].choices)


class ResultBands:
    """A code is stored as its position among the variable's choices. Habitats are numbered as they are met."""

    def __init__(self, names: list[str]) -> None:
        self.names = names
        self._positions = {
            name: {code: position for position, code in enumerate(VARIABLES[name].choices)}
            for name in names
            if name == "eunis" or (name in VARIABLES and VARIABLES[name].choices)
        }
        self._communities: dict[int, str] = {}

    def values(self, chunk: pd.DataFrame, rows: Ints) -> Any:
        """The numbers of these rows, which ascend, by band."""
        values = np.empty((len(self.names), len(rows)), np.float32)
        for band, name in zip(values, self.names, strict=True):
            band[:] = self._numbers(name, chunk[name], rows)
        np.copyto(values, NO_DATA, where=np.isnan(values))
        if "community_id" in self.names and "community" in chunk:
            first = rows[groups_of(chunk["community_id"].to_numpy(np.int64, na_value=-1).take(rows))[1]]
            named = chunk[["community_id", "community"]].iloc[first].dropna()
            self._communities |= {int(number): str(name) for number, name in named.itertuples(index=False)}
        return values

    def _numbers(self, name: str, column: pd.Series, rows: Ints) -> Floats:
        if name not in self._positions:
            numbers = column.to_numpy() if column.dtype == np.float64 else column.to_numpy(float, na_value=np.nan)
            return numbers if len(rows) == len(numbers) else numbers.take(rows)
        labels, positions = pd.Categorical(column), self._positions[name]
        codes = labels.codes if len(rows) == len(labels) else labels.codes.take(rows)
        if name == "eunis":
            for code in pd.unique(codes[codes >= 0]):
                positions.setdefault(labels.categories[code], len(positions))
        return numbers_at([positions.get(code, np.nan) for code in labels.categories], codes)

    def describe(self, target: Any) -> None:
        """Gives the dataset's bands their names, units and legends. All values must have been asked for."""
        for band, name in enumerate(self.names, 1):
            target.set_band_description(band, name)
            if name in VARIABLES:
                target.set_band_unit(band, VARIABLES[name].unit)
            if name in self._positions:
                target.update_tags(band, legend=json.dumps(dict(enumerate(self._positions[name]))))
            elif name == "community_id":
                target.update_tags(band, **{NAMES_TAG: json.dumps(dict(sorted(self._communities.items())))})

    def code_names(self) -> dict[int, dict[int, Names]]:
        """By band number and value."""
        found = {
            name: {position: names_of(name, code) for code, position in positions.items()}
            for name, positions in self._positions.items()
        }
        found["community_id"] = {number: Names(name, name) for number, name in self._communities.items()}
        return {band: found[name] for band, name in enumerate(self.names, 1) if found.get(name)}
