"""The reference system of a NetCDF variable where GDAL misses it: rotated poles, and axes not in metres (CF 5.6)."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from nicheload.errors import NicheloadError
from nicheload.extras import require
from nicheload.io.raster.cf.header import Entry, Header

_METRES = {r"m|met(er|re)s?": 1.0, r"km|kilomet(er|re)s?": 1000.0}
_EAST = re.compile(r"x|r?lon|longitude|grid_longitude|projection_x_coordinate|degrees?_?e(ast)?", re.I)
_NORTH = re.compile(r"y|r?lat|latitude|grid_latitude|projection_y_coordinate|degrees?_?n(orth)?", re.I)
# In km this is more than the earth's girth, so such a false origin is in metres whatever the axes are in.
_LARGEST_KM = 50_000


def check_axes(path: Path, header: Header, entry: Entry) -> None:
    """GDAL takes the last two axes for north and east, and spaces nearly even cells evenly."""
    rows, columns = _axes(header, entry)
    if _points(rows, _EAST) or _points(columns, _NORTH) or (columns and " since " in columns.text("units")):
        raise NicheloadError(
            "{0}: the axes of {1} are in the order {2}; reorder them to end in y, x, as with ncpdq",
            path,
            entry.name,
            ", ".join(entry.dimensions),
        )
    for axis in (rows, columns):
        if axis and axis.values is not None and axis.values.size > 2:
            places = np.unwrap(axis.values, period=360) if "degree" in axis.text("units") else axis.values
            even, step = np.linspace(places[0], places[-1], len(places), retstep=True)
            if np.abs(places - even).max() > abs(step) / 4:
                raise NicheloadError(
                    "{0}: does not say where its cells lie, or they are not evenly spaced; use gdalwarp", path
                )


def stated_system(path: Path, header: Header, entry: Entry, dataset: Any) -> str | None:
    """The CRS of the dataset's transform, as WKT. None where GDAL's own reading holds."""
    columns = _axes(header, entry)[1]
    if columns is None or columns.values is None:
        return None
    mapping = header.near(entry, entry.text("grid_mapping").partition(":")[0])
    if columns.text("standard_name") == "grid_longitude" or columns.name == "rlon":
        if mapping is None:
            raise NicheloadError("{0}: has the axes of a rotated pole, but no grid_mapping that names the pole", path)
        return _system(path, mapping.attributes).to_wkt()
    if mapping is None:
        return None
    if mapping.text("grid_mapping_name") == "rotated_latitude_longitude" and "east" not in columns.text("units"):
        return _system(path, mapping.attributes).to_wkt()
    metres = next((size for names, size in _METRES.items() if re.fullmatch(names, columns.text("units"), re.I)), 1.0)
    if metres == 1 or columns.values.size < 2:
        return None
    attributes = dict(mapping.attributes)
    origin = {key: float(attributes[key]) for key in ("false_easting", "false_northing") if key in attributes}
    if all(abs(value) < _LARGEST_KM for value in origin.values()):
        attributes |= {key: value * metres for key, value in origin.items()}
    # Some versions of GDAL turn the axes into metres, and some leave them.
    is_converted = abs(dataset.transform.a / (columns.values[1] - columns.values[0])) > metres / 2
    return _in_unit(_system(path, attributes), is_converted).to_wkt()


def _axes(header: Header, entry: Entry) -> list[Entry | None]:
    return [None, None, *(header.near(entry, name) for name in entry.dimensions)][-2:]


def _points(axis: Entry | None, direction: re.Pattern[str]) -> bool:
    if axis is None:
        return False
    return bool(direction.fullmatch(axis.text("axis") or axis.text("standard_name") or axis.name)) or bool(
        direction.fullmatch(axis.text("units"))
    )


def _system(path: Path, attributes: dict[str, Any]) -> Any:
    pyproj = require("pyproj", "geo")
    plain = {key: np.asarray(value).tolist() for key, value in attributes.items()}
    # Without a prime meridian, pyproj searches its database for Greenwich, which is slow.
    plain.setdefault("longitude_of_prime_meridian", 0.0)
    try:
        described = pyproj.CRS.from_cf(plain).to_json_dict()
    except (pyproj.exceptions.CRSError, KeyError, ValueError):
        raise NicheloadError(
            "{0}: holds no CRS that can be read; name it after the raster: #crs=EPSG:25832", path
        ) from None
    if described.get("name") == "undefined":
        described["name"] = plain.get("grid_mapping_name", "undefined")
    return pyproj.CRS.from_json_dict(described)


def _in_unit(system: Any, is_metres: bool) -> Any:
    if not system.is_projected or system.axis_info[0].unit_conversion_factor == (1 if is_metres else 1000):
        return system
    described = (system.source_crs if system.is_bound else system).to_json_dict()
    described.pop("id", None)
    for axis in described["coordinate_system"]["axis"]:
        axis["unit"] = "metre" if is_metres else {"type": "LinearUnit", "name": "kilometre", "conversion_factor": 1000}
    return type(system).from_json_dict(described)
