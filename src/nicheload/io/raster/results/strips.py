"""Cells that come in any portions, gathered into strips of whole rows."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from nicheload.engine.arrays import Ints
from nicheload.io.columns.cells import NO_DATA

_MOST_ROWS = 64
_MOST_CELLS = 2**18


def strip_rows(width: int) -> int:
    return max(min(_MOST_CELLS // width, _MOST_ROWS), 1)


def strips(portions: Iterable[tuple[Ints, Any]], bands: int, width: int, height: int) -> Iterator[tuple[int, Any]]:
    """Every strip of the grid, as its first row and its values by band, row and column. Absent cells are no-data.

    A portion holds the numbers of some cells, which ascend throughout, and their values by band.
    A strip's array is used again for the next one.
    """
    rows = strip_rows(width)
    strip, top = np.full((bands, rows * width), NO_DATA, np.float32), 0

    def finished() -> tuple[int, Any]:
        return top, strip.reshape(bands, rows, width)[:, : height - top]

    for cells, values in portions:
        start = 0
        while start < len(cells):
            end = int(np.searchsorted(cells, (top + rows) * width))
            places = cells[start:end] - top * width
            is_unbroken = len(places) and places[-1] - places[0] == len(places) - 1
            strip[:, slice(places[0], places[-1] + 1) if is_unbroken else places] = values[:, start:end]
            if end < len(cells):
                yield finished()
                strip.fill(NO_DATA)
                top += rows
            start = end
    while top < height:
        yield finished()
        strip.fill(NO_DATA)
        top += rows
