"""Coordinate reference systems: which one holds for an input, and moving points between them."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from nicheload.engine.arrays import Floats
from nicheload.errors import Message, NicheloadError, warn
from nicheload.extras import require

DEGREES = "EPSG:4326"
NAME_IT = Message("name it, like --crs EPSG:25832")


def reference_system(crs: Any) -> Any:
    pyproj = require("pyproj", "geo")
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise NicheloadError("unknown CRS '{0}'; write it like EPSG:25832", crs) from None


def horizontal(crs: Any) -> Any:
    system = reference_system(crs)
    return system.sub_crs_list[0] if system.is_compound else system


def is_local(crs: Any) -> bool:
    """Whether it has no place on the earth. A GeoPackage calls a missing CRS undefined."""
    system = horizontal(crs)
    return not (system.is_projected or system.is_geographic) or system.name.startswith("Undefined")


def same_system(one: Any, other: Any) -> bool:
    one, other = horizontal(one), horizontal(other)
    if one.equals(other, ignore_axis_order=True):
        return True
    code = one.to_epsg()
    return code is not None and code == other.to_epsg()


def keeps_area(crs: Any) -> bool:
    """Whether areas on the map's plane are roughly true. Web Mercator doubles them in Central Europe."""
    system = horizontal(crs)
    system = system.source_crs if system.is_bound else system
    stretching = ("Mercator", "Popular", "Equidistant Cylindrical")
    return system.is_projected and not system.coordinate_operation.method_name.startswith(stretching)


def fits_degrees(bounds: Sequence[float]) -> bool:
    """Global grids run to 360° east, and their cells reach a little past the poles."""
    west, south, east, north = map(abs, bounds)
    return not (max(west, east) > 365 or max(south, north) > 95)


def chosen_crs(
    name: str, stated: Any, given: str | None, bounds: Sequence[float] | None = None, quiet: bool = False
) -> str:
    """The CRS that the input states, as WKT. `given` is used if it states none, or one that cannot be right.

    With `quiet` there is no warning if `given` goes unused, because it is meant for another input.
    """
    if given is not None:
        reference_system(given)

    def impossible(crs: Any) -> bool:
        return bounds is not None and not fits_degrees(bounds) and horizontal(crs).is_geographic

    if stated is None and given is None:
        raise NicheloadError("{0}: has no coordinate reference system (CRS); {1}", name, NAME_IT)
    chosen = stated
    if stated is None or (given and (is_local(stated) or impossible(stated))):
        chosen = given
    title = reference_system(chosen).name
    if impossible(chosen):
        raise NicheloadError("{0}: its coordinates are not degrees, so its CRS is not {1}; {2}", name, title, NAME_IT)
    if stated is not None and given is not None and not same_system(stated, given):
        if chosen is given:
            warn("{0}: {1} cannot be its CRS, so --crs {2} is used", name, reference_system(stated).name, given)
        elif not quiet:
            warn(
                "{0}: states the CRS {1}, which is used; --crs {2} holds only for inputs that state none",
                name,
                title,
                given,
            )
    return reference_system(chosen).to_wkt()


def refuse_local(name: str, crs: Any, purpose: str) -> None:
    if is_local(crs):
        raise NicheloadError(
            "{0}: has a local CRS with no place on the earth, and {1} needs a true one; {2}", name, purpose, NAME_IT
        )


@lru_cache(maxsize=32)
def _transformer(origin: str, target: str) -> Any:
    pyproj = require("pyproj", "geo")
    systems = horizontal(origin), horizontal(target)
    if systems[0].equals(systems[1], ignore_axis_order=True):
        return None
    try:
        return pyproj.Transformer.from_crs(*systems, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise NicheloadError("coordinates in {0} cannot be turned into {1}", systems[0].name, systems[1].name) from None


def transformed(x: Floats, y: Floats, origin: str, target: str) -> tuple[Floats, Floats]:
    """A point that has no place in the target is infinite."""
    transformer = _transformer(origin, target)
    return (x, y) if transformer is None else transformer.transform(x, y)
