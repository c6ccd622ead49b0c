"""Eastings with the UTM zone in front, such as 32451200 for 451200, as German surveys write them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats
from nicheload.errors import NicheloadError, warn
from nicheload.io.geo.crs import horizontal

_MILLION = 1_000_000
_ZONES = (32, 33)


def stray_prefix(name: str, bounds: Sequence[float], crs: str) -> int:
    """The metres to take off the eastings. It is 0 unless they have a zone in front that their CRS does not have."""
    zone, system = int(bounds[0] // _MILLION), horizontal(crs)
    if zone not in _ZONES or not system.is_projected:
        return 0
    system = system.source_crs if system.is_bound else system
    values = {parameter.name: parameter.value for parameter in system.coordinate_operation.params}
    if values.get("False easting") != 500_000:
        return 0
    if values.get("Longitude of natural origin") != zone * 6 - 183:
        raise NicheloadError(
            "{0}: its eastings begin with the UTM zone {1}, but its CRS is {2}; name it after the raster: "
            "#crs=EPSG:258{1}",
            name,
            zone,
            system.name,
        )
    warn("{0}: its eastings begin with the UTM zone {1}, which is taken off to fit {2}", name, zone, system.name)
    return zone * _MILLION


def prefixes(x: Floats, prefix: int) -> Floats:
    """Per easting: `prefix` if it has that in front, and else 0. Sites may be written like their raster."""
    return np.where((x >= prefix) & (x < prefix + _MILLION), prefix, 0.0)


@dataclass(frozen=True)
class WithoutPrefix:
    """Stands in for an open raster, with the zone taken off its eastings."""

    dataset: Any
    prefix: int

    def __getattr__(self, name: str) -> Any:
        return getattr(self.dataset, name)

    @property
    def transform(self) -> Any:
        old = self.dataset.transform
        return type(old)(old.a, old.b, old.c - self.prefix, old.d, old.e, old.f)

    @property
    def bounds(self) -> Any:
        old = self.dataset.bounds
        return old._replace(left=old.left - self.prefix, right=old.right - self.prefix)
