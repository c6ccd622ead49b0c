"""Where a DMNA grid lies, and in which order its file holds the cells."""

import math
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nicheload.errors import NicheloadError
from nicheload.io.dmna.header import Header

# Enough for 300 by 300 cells in 100 layers.
MAX_VALUES = 10_000_000
MAX_METRES = 1e8

# By the millions of the easting.
_UTM = {32: "EPSG:25832", 33: "EPSG:25833"}
_GAUSS_KRUEGER = {2: "EPSG:31466", 3: "EPSG:31467", 4: "EPSG:31468", 5: "EPSG:31469"}


@dataclass(frozen=True, order=True)
class Place:
    """The finest sorts first."""

    cell: float
    west: float
    south: float
    columns: int
    rows: int


def zone_prefix(refx: float) -> float:
    """
    >>> zone_prefix(32_451_200), zone_prefix(3_451_200)
    (32000000, 0)
    """
    millions = int(refx // 1_000_000)
    return millions * 1_000_000 if millions in _UTM else 0


def crs_of(header: Header) -> str | None:
    millions = int(header.number("refx", 0) // 1_000_000)
    system = header.text("ggcs").upper()
    if (system == "GK" and millions in _UTM) or (system == "UTM" and millions in _GAUSS_KRUEGER):
        raise NicheloadError(
            "{0}: the easting {1} does not fit the system {2}", header.path, header.text("refx"), system
        )
    return (_UTM | _GAUSS_KRUEGER).get(millions)


def place_of(header: Header) -> Place:
    columns, rows, *_ = sizes_of(header)
    cell = _metres(header, "delta")
    if cell <= 0:
        raise header.fault("delta")
    refx = refy = 0.0
    if "refx" in header.entries or "refy" in header.entries:
        refx, refy = _metres(header, "refx"), _metres(header, "refy")
    west = refx - zone_prefix(refx) + _metres(header, "xmin")
    return Place(cell, west, refy + _metres(header, "ymin"), columns, rows)


def _metres(header: Header, key: str) -> float:
    metres = header.number(key)
    if abs(metres) > MAX_METRES:
        raise header.fault(key)
    return metres


def sizes_of(header: Header) -> list[int]:
    """The number of cells to the east, to the north and, if there are layers, upwards."""
    (dims,) = header.integers("dims", 1)
    if dims not in (2, 3):
        raise header.fault("dims")
    bounds = zip(header.integers("lowb", dims), header.integers("hghb", dims), strict=True)
    sizes = [high - low + 1 for low, high in bounds]
    if min(sizes) < 1:
        raise header.fault("hghb")
    count = math.prod(sizes)
    if count > MAX_VALUES:
        raise NicheloadError("{0}: claims {1:,} values; the limit is {2:,}", header.path, count, MAX_VALUES)
    return sizes


def order_of(header: Header, dims: int) -> list[tuple[int, bool]]:
    """The axes as the file runs through them, slowest first, and whether each runs downwards."""
    sequence = header.text("sequ").lower().replace(" ", "")
    if not sequence:
        return [(axis, False) for axis in range(dims)]
    if "=" in sequence:
        raise NicheloadError("{0}: holds only a part of its grid (a range in 'sequ'); save the whole grid", header.path)
    steps = sequence.split(",")
    if not all(re.fullmatch("[ijk][+-]?", step) for step in steps):
        raise header.fault("sequ")
    order = [("ijk".index(step[0]), step.endswith("-")) for step in steps]
    if sorted(axis for axis, _ in order) != list(range(dims)):
        raise header.fault("sequ")
    return order


def lowest_layer(values: NDArray[np.float64], sizes: list[int], order: list[tuple[int, bool]]) -> NDArray[np.float64]:
    """From the values in the file's order to rows from north to south."""
    axes = [axis for axis, _ in order]
    block = values.reshape([sizes[axis] for axis in axes])
    block = np.flip(block, tuple(position for position, (_, is_downwards) in enumerate(order) if is_downwards))
    block = block.transpose(np.argsort(axes))
    if block.ndim == 3:
        block = block[:, :, 0]
    return block.T[::-1].copy()
