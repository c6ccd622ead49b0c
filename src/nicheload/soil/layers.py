"""Soils as stacks of horizons, and means over a depth range."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats, Ints, Labels, Mask, coded, numbers_at
from nicheload.engine.groups import distinct_rows
from nicheload.soil.horizons import Horizon, parse_horizon

# Means are rounded so that noise in the last bit cannot cross a class boundary.
_DECIMALS = 10


@dataclass(frozen=True)
class Layers:
    """Distinct soils. `stack` (soil, depth order) holds rows of `columns`, padded with -1."""

    stack: Ints
    # Per horizon: top and bottom in m, and whatever else is known of it.
    columns: Mapping[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self.columns[name]

    @cached_property
    def horizons(self) -> list[Horizon]:
        """The meaning of each symbol, and last that of no symbol."""
        return [*(parse_horizon(symbol) or Horizon() for symbol in self["horizon"].categories), Horizon()]

    def per_symbol(self, read: Callable[[Horizon], Any]) -> Any:
        return np.array([read(horizon) for horizon in self.horizons])[self["horizon"].codes]

    @cached_property
    def peat(self) -> Floats:
        """1 for peat, 0 for mineral soil and NaN where the texture is unknown."""
        return numbers_at([name in ("Hn", "Hh") for name in self["texture"].categories], self["texture"].codes)

    def stacked(self, values: Any, padding: Any) -> Any:
        return np.append(values, padding)[self.stack]

    def to_horizons(self, stacked: Any) -> Any:
        """The inverse of `stacked`."""
        flat = np.zeros(len(self["top"]) + 1, dtype=stacked.dtype)
        flat[self.stack] = stacked
        return flat[:-1]


@dataclass(frozen=True)
class Soils:
    """Each site's soil: its row in `layers.stack` (-1 for none), and its depth in m."""

    layers: Layers
    index: Ints
    depth: Floats

    @property
    def missing(self) -> Mask:
        return self.index < 0

    def has(self, marked: Any) -> Mask:
        """Per site: whether any horizon above the soil depth is marked."""
        return self.top_of(marked) < self.depth

    def top_of(self, marked: Any) -> Floats:
        """Per site: the top of the first marked horizon; infinite without one."""
        tops = self.layers.stacked(np.where(marked, self.layers["top"], np.inf), np.inf).min(axis=1)
        return numbers_at(tops, self.index)

    def zone(self, bottom: Any = np.inf, top: float = 0.0) -> "Zone":
        return Zone(self, np.minimum(bottom, self.depth), top)


class Zone:
    """A depth range of each site's soil. Each distinct profile and depth is worked out once."""

    def __init__(self, soils: Soils, bottom: Floats, top: float) -> None:
        self.soils, self.layers, self.bottom = soils, soils.layers, bottom
        self.missing = soils.missing | ~(bottom > top)
        self._single = self.layers.stack.shape[1] == 1
        if self._single:
            self._group = np.where(self.missing, -1, np.append(self.layers.stack[:, 0], -1)[soils.index])
            return
        group, first = distinct_rows([soils.index, bottom], len(bottom))
        self._group = np.where(self.missing, -1, group)
        self._rows = self.layers.stack[soils.index[first]].T
        tops, bottoms = (np.append(self.layers[end], 0.0)[self._rows] for end in ("top", "bottom"))
        thickness = np.clip(np.minimum(bottoms, bottom[first]) - np.maximum(tops, top), 0, None)
        with np.errstate(invalid="ignore"):
            self._weights = thickness / sum(thickness)

    def mean(self, values: Any) -> Floats:
        """Per site: the mean by thickness over the horizons that have a value."""
        return numbers_at(self._means(values), self._group)

    def _means(self, values: Any) -> Floats:
        """Per group."""
        values = np.asarray(values, dtype=float)
        if self._single:
            return np.round(values, _DECIMALS)
        stacked = np.append(values, np.nan)[self._rows]
        weights = np.where(np.isnan(stacked), 0, self._weights)
        total = sum(weights)
        with np.errstate(invalid="ignore"):
            # Python's sum adds layer by layer, so that padding cannot change the last bit.
            means = sum(weights / total * np.nan_to_num(stacked))
        return np.round(means, _DECIMALS)

    def mean_by(self, key: Labels, values: Callable[[Labels], Any]) -> Floats:
        """The mean of a horizon property that also depends on a code of the site."""
        found = np.full(len(key), np.nan)
        for code in np.flatnonzero(np.bincount(key.codes + 1)[1:]):
            same = coded(np.full(len(self.layers["top"]), code), key.categories)
            rows = np.flatnonzero(key.codes == code)
            found[rows] = numbers_at(self._means(values(same)), self._group.take(rows))
        return found
