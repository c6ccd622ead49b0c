"""A result raster at a glance: the area of each class on all its cells, and the classes on a coarser grid."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from nicheload.analysis.cell_groups import Groups, cell_weights
from nicheload.analysis.summary import EXCEEDANCES, LOAD_COLUMNS, assessed_cells, group_statistics
from nicheload.engine.arrays import Floats, Ints
from nicheload.io.columns.load_classes import BOUNDS, class_of
from nicheload.io.raster.results.assessed import ResultRaster
from nicheload.io.raster.results.code_names import habitat_group

VEGETATION = "vegetation"
# The classes of the vegetation map, with the vegetation types that stand in where a raster has no habitats.
VEGETATION_GROUPS = {
    "beech": ("beech",),
    "oak": ("oak", "hornbeam"),
    "floodplain": ("willow", "poplar", "elm"),
    "swamp": (),
    "spruce_fir": ("spruce", "fir"),
    "pine": ("pine", "black_pine"),
    "other_forest": ("alder", "ash", "birch", "lime", "maple", "rowan"),
    "subalpine": ("larch", "mountain_pine"),
    "heath": ("heath",),
    "grassland": ("grassland", "calcareous_grassland", "wet_meadow", "flood_meadow", "fresh_meadow"),
    "mire": ("bog", "swamp"),
    "coast": ("salt_meadow",),
    "other": (),
}
# In a layer's picture: a cell that was assessed but lacks this value, and a cell that was not assessed.
NO_VALUE, NOT_ASSESSED = -1, -2
MOST_PIXELS = 1000
_MAPPED = ("cl_nut_n_kg", "cl_max_s_eq", *EXCEEDANCES)
_CODED = ("eunis", "vegetation_type", "land_use", "community_id")


@dataclass
class Layer:
    picture: Any
    # By class. The last entry, which NO_VALUE picks, is the assessed area without a value.
    areas: Floats

    @property
    def shares(self) -> Floats:
        """Per cent of the area that has a value."""
        return np.asarray(100 * self.areas[:NO_VALUE] / self.areas[:NO_VALUE].sum())


@dataclass(frozen=True)
class Region:
    raster: ResultRaster
    # The pictures hold the first cell of every so many rows and columns.
    step: int
    # Only those that have a value somewhere.
    layers: dict[str, Layer]
    # The area of each code, by band.
    codes: dict[str, Counter[Any]]
    cells: int
    # In hectares, or without `has_areas` in cells.
    area: float
    has_areas: bool
    statistics: dict[str, Any]
    # Where the community has a possibility of 0.
    impossible_area: float = 0.0


def survey(raster: ResultRaster, advance: Callable[[int], None] = lambda cells: None) -> Region:
    """Reads the raster once. `advance` is told how many more cells of the grid are done."""
    width, height = raster.grid["width"], raster.grid["height"]
    step = -(-max(width, height) // MOST_PIXELS)
    codes: dict[str, Counter[Any]] = {name: Counter() for name in _CODED if name in raster.bands}
    layers: dict[str, Layer] = {}
    groups, done, impossible = Groups(), 0, 0.0
    fit = ["possibility"] if "possibility" in raster.bands else []
    for cells in assessed_cells(raster, [*codes, *fit]):
        groups.add(cells, [name for name in (*LOAD_COLUMNS, *EXCEEDANCES) if name in cells])
        areas, (row, column) = cell_weights(cells), np.divmod(cells.index.to_numpy() - 1, width)
        drawn = (row % step == 0) & (column % step == 0)
        for name, (classes, count) in _classes(cells).items():
            if name not in layers:
                picture = np.full((-(-height // step), -(-width // step)), NOT_ASSESSED, np.int8)
                layers[name] = Layer(picture, np.zeros(count + 1))
            layers[name].areas += np.bincount(classes % (count + 1), areas, count + 1)
            layers[name].picture[row[drawn] // step, column[drawn] // step] = classes[drawn]
        if fit:
            impossible += areas[cells["possibility"].to_numpy(float, na_value=np.nan) == 0].sum()
        for name, counter in codes.items():
            at, distinct = pd.factorize(cells[name])
            counter.update(dict(zip(distinct, np.bincount(at + 1, areas)[1:], strict=True)))
        advance(int(cells.index[-1]) - done)
        done = int(cells.index[-1])
    advance(width * height - done)
    groups.warn_of_missing_areas(raster.path)
    whole, filled = groups.found[()], {name: layer for name, layer in layers.items() if layer.areas[:NO_VALUE].any()}
    statistics = group_statistics(whole)
    return Region(raster, step, filled, codes, whole.cells, whole.area, groups.has_areas, statistics, impossible)


def _classes(cells: pd.DataFrame) -> dict[str, tuple[Ints, int]]:
    """Per layer, each cell's class and how many classes there are."""
    found = {}
    band = next((name for name in ("eunis", "vegetation_type") if name in cells), None)
    if band:
        at, distinct = pd.factorize(cells[band])
        groups = map(habitat_group if band == "eunis" else _type_group, map(str, distinct))
        positions = np.array([*map(list(VEGETATION_GROUPS).index, groups), NO_VALUE])
        found[VEGETATION] = positions[at], len(VEGETATION_GROUPS)
    for name in (name for name in _MAPPED if name in cells):
        found[name] = class_of(name, cells[name].to_numpy(float).clip(0)), len(BOUNDS[name])
    return found


def _type_group(vegetation_type: str) -> str:
    return next((group for group, types in VEGETATION_GROUPS.items() if vegetation_type in types), "other")
