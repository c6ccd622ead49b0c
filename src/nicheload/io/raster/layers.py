"""The rasters of a call, each with its legend and the columns that it fills."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats, Mask
from nicheload.engine.variables import Variable
from nicheload.errors import Column, NicheloadError, unknown
from nicheload.io.columns import units
from nicheload.io.columns.headers import Vocabulary
from nicheload.io.columns.table import TableLike
from nicheload.io.raster.bands import Band
from nicheload.io.raster.legend import LEVEL_TWO, NO_RECEPTORS, Legend, are_grid_values, read_legend

# Numbers that stand for classes, between which nothing lies.
_CLASSES = ("water_regime", "texture_class", "weathering_class")


@dataclass(frozen=True)
class Layer:
    band: Band
    # The one or the other: a raster without a legend holds its variable itself.
    variable: Variable | None = None
    legend: Legend | None = None
    # The factor from the band's numbers to the variable's unit.
    scale: float = 1.0

    @property
    def names(self) -> list[str]:
        """The variables that it fills."""
        if self.variable:
            return [self.variable.name]
        return list(self.legend.columns) if self.legend else []

    @property
    def headers(self) -> list[str]:
        return self.names if self.legend else [self.band.header]

    @property
    def holds_codes(self) -> bool:
        if self.variable is None or self.band.legend:
            return True
        return self.variable.kind != "number" or self.variable.name in _CLASSES

    @property
    def tells_receptors(self) -> bool:
        return "land_use" in self.names or (self.legend is not None and self.legend.is_receptor is not None)

    def cells(self, values: Floats) -> list[Any]:
        """One column for each of `headers`."""
        return self.legend.cells(values) if self.legend else [self.band.cells(values)]

    def excludes(self, values: Floats) -> Mask:
        """Where a layer that `tells_receptors` shows land that is none."""
        if self.legend:
            return self.legend.excludes(values)
        beside = self.band.legend
        if not beside and are_grid_values(values):
            raise NicheloadError(
                "{0}: its values, such as {1:g}, are no CORINE codes; name the table that explains them with "
                "--legend {2}=TABLE",
                self.band.path,
                np.nanmax(np.where(np.isin(values, LEVEL_TWO), np.nan, values)),
                self.band.header,
            )
        coded = [value for value, code in beside.items() if code in map(str, NO_RECEPTORS)]
        return np.isin(values, [*coded, *(code for code in NO_RECEPTORS if code not in beside)])


def open_layers(
    rasters: Mapping[str, Any],
    legends: Mapping[str, TableLike],
    vocabulary: Vocabulary,
    crs: str | None,
    quiet: bool = False,
) -> list[Layer]:
    """`quiet` is as for `Band.of`."""
    tables = _by_raster(legends, rasters, vocabulary)
    layers = []
    for header, file in rasters.items():
        if header in tables:
            band = Band.of_codes(header, file, crs, quiet)
            layers.append(Layer(band, legend=read_legend(tables[header], header, vocabulary)))
        else:
            band = Band.of(header, file, vocabulary, crs, quiet)
            layers.append(_without_legend(band, vocabulary))
    _refuse_rivals(layers)
    return layers


def _without_legend(band: Band, vocabulary: Vocabulary) -> Layer:
    name, unit = vocabulary.lookup(band.header) or ("", "")
    variable = vocabulary.variables[name]
    return Layer(band, variable, scale=units.factor(unit or band.unit, variable) or 1.0)


def _by_raster(legends: Mapping[str, TableLike], rasters: Mapping[str, Any], vocabulary: Vocabulary) -> dict[str, Any]:
    """A legend goes by its raster's name, or by any other name of the same variable."""

    def key(header: str) -> str:
        meaning = vocabulary.lookup(header)
        return meaning[0] if meaning else header.casefold()

    headers, found = {key(header): header for header in rasters}, {}
    for name, table in legends.items():
        header = name if name in rasters else headers.get(key(name))
        if header is None:
            raise NicheloadError("--legend {0}: {1}", name, unknown("raster", name, rasters))
        if header in found:
            raise NicheloadError("--legend {0}: that raster has a legend already", name)
        found[header] = table
    return found


def _refuse_rivals(layers: list[Layer]) -> None:
    """A legend's column must not be filled by anything else."""
    fillers: dict[str, Layer] = {}
    for layer in layers:
        for name in layer.names:
            first = fillers.setdefault(name, layer)
            if first is not layer and (first.legend or layer.legend):
                raise NicheloadError(
                    "the rasters {0} and {1} both fill {2}; remove or rename that column in a legend",
                    first.band.header,
                    layer.band.header,
                    Column(name),
                )
