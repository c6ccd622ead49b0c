"""Aligned rasters as a table whose rows are their cells."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np
import pandas as pd

from nicheload.aliases import moved_names
from nicheload.io.columns.headers import Vocabulary
from nicheload.io.columns.table import Source
from nicheload.io.geo.areas import cell_hectares
from nicheload.io.geo.crs import is_local
from nicheload.io.raster.bands import Band
from nicheload.io.raster.layers import open_layers
from nicheload.io.raster.receptors import Stack

# The columns that a stack adds to its bands.
PLACE = ("x", "y", "area_ha")
__getattr__ = moved_names(__name__)


def grid_of(dataset: Any) -> dict[str, Any]:
    return {"width": dataset.width, "height": dataset.height, "transform": dataset.transform}


def stack_source(rasters: Mapping[str, Any], vocabulary: Vocabulary, crs: str | None) -> Source:
    """The receptors of rasters that have no legends."""
    return Stack(open_layers(rasters, {}, vocabulary, crs)).source()


def cells_source(name: str, bands: Sequence[Band], grid: dict[str, Any], has_area: bool) -> Source:
    to_map, width, crs = grid["transform"], grid["width"], bands[0].crs
    added = PLACE[:2] if has_area or is_local(crs) else PLACE

    def chunks(size: int) -> Iterator[pd.DataFrame]:
        step = max(size // width, 1)
        with ExitStack() as stack:
            files = {(band.path, band.variable): band for band in bands}
            datasets = {file: stack.enter_context(band.open()) for file, band in files.items()}
            for top in range(0, grid["height"], step):
                rows = (top, min(top + step, grid["height"]))
                index = np.arange(rows[0] * width, rows[1] * width)
                row, column = index // width + 0.5, index % width + 0.5
                values = [b.cells(b.read(datasets[b.path, b.variable], rows, (0, width)).ravel()) for b in bands]
                values += [to_map.a * column + to_map.b * row + to_map.c, to_map.d * column + to_map.e * row + to_map.f]
                if "area_ha" in added:
                    values.append(cell_hectares(to_map, rows, (0, width), crs).ravel())
                yield pd.DataFrame(dict(enumerate(values)), index=index + 1)

    headers = [band.header for band in bands] + list(added)
    units = [band.unit for band in bands] + [""] * len(added)
    return Source(name, headers, chunks, units, rows=width * grid["height"], crs=crs, grid=grid)
