"""Exact coverage fractions from exactextract. Import this only once the extra is known to be there."""

from collections.abc import Iterator, Sequence

import numpy as np
from exactextract import exact_extract
from exactextract.feature import Feature, FeatureSource
from exactextract.raster import NumPyRasterSource

from nicheload.engine.arrays import Floats, Ints


class _Polygon(Feature):
    def __init__(self, wkb: bytes) -> None:
        super().__init__()
        self._wkb = wkb

    def geometry(self) -> bytes:
        return self._wkb

    def fields(self) -> list[str]:
        return []


class _Polygons(FeatureSource):
    """The library's own sources go through GeoJSON, which takes longer than the overlay."""

    def __init__(self, wkbs: Sequence[bytes]) -> None:
        super().__init__()
        self._wkbs = wkbs

    def count(self) -> int:
        return len(self._wkbs)

    def __iter__(self) -> Iterator[_Polygon]:
        yield from map(_Polygon, self._wkbs)

    def srs_wkt(self) -> None:
        """Cells are the unit, so there is no CRS."""


def covered_cells(wkbs: Sequence[bytes], rows: tuple[int, int], columns: tuple[int, int]) -> tuple[Ints, Floats, Ints]:
    """The position in the window and the fraction of each covered cell, and their number per polygon."""
    blank = np.broadcast_to(np.float32(0), (rows[1] - rows[0], columns[1] - columns[0]))
    window = NumPyRasterSource(blank, columns[0], -rows[1], columns[1], -rows[0])
    found = [feature["properties"] for feature in exact_extract(window, _Polygons(wkbs), ["cell_id", "coverage"])]
    positions, fractions = (np.concatenate([one[name] for one in found]) for name in ("cell_id", "coverage"))
    return positions, fractions, np.array([len(one["coverage"]) for one in found])
