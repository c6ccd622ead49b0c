"""How a band stores its numbers: their unit, their packing, and the marks of missing values (CF 2.5.1 and 8.1)."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats
from nicheload.errors import NicheloadError
from nicheload.io.columns.cells import NO_DATA
from nicheload.io.columns.single_precision import short_decimals, widened
from nicheload.io.raster.cf.header import Entry, default_fill

_ANY = (-np.inf, np.inf)
_ATTRIBUTES = ("scale_factor", "add_offset", "_FillValue", "missing_value", "valid_min", "valid_max", "valid_range")


@dataclass(frozen=True)
class Encoding:
    scale: float = 1.0
    offset: float = 0.0
    # Stored numbers that mean no value, beside the band's no-data value.
    marks: tuple[float, ...] = ()
    # The least and the greatest valid number, as stored and as unpacked.
    stored_range: tuple[float, float] = _ANY
    unpacked_range: tuple[float, float] = _ANY
    # The type of whole numbers that GDAL may read with the wrong sign.
    integers: str | None = None

    @classmethod
    def of(cls, dataset: Any, number: int) -> "Encoding":
        """What GDAL knows of a band. A GeoTIFF that was made from NetCDF keeps its `missing_value` as a tag."""
        marks: tuple[float, ...] = ()
        with suppress(ValueError):
            stated = np.array(dataset.tags(number).get("missing_value", "").strip("{}").split(","), dtype=float)
            marks = tuple(map(float, stated.astype("f4") if dataset.dtypes[number - 1] == "float32" else stated))
        return cls(_meant(dataset.scales[number - 1]), _meant(dataset.offsets[number - 1]), marks)

    @classmethod
    def of_variable(cls, path: Path, entry: Entry) -> "Encoding":
        """All that a NetCDF variable says. GDAL heeds only one mark."""
        stated = {key: _numbers(path, entry, key) for key in _ATTRIBUTES}
        found = cls(
            scale=_meant(stated["scale_factor"][0]) if len(stated["scale_factor"]) else 1.0,
            offset=_meant(stated["add_offset"][0]) if len(stated["add_offset"]) else 0.0,
        )
        dtype, is_packed = entry.dtype, (found.scale, found.offset) != (1, 0)
        if dtype.kind == "i" and entry.text("_Unsigned").casefold() == "true":
            dtype = np.dtype(f"u{dtype.itemsize}")
            found = replace(found, integers=dtype.name)

        def as_stored(values: Any) -> Any:
            if dtype.kind == "f":
                return values.astype(dtype)
            return values.astype(dtype) if found.integers and values.dtype == entry.dtype.newbyteorder("=") else values

        marks = [*as_stored(stated["_FillValue"]), *as_stored(stated["missing_value"])]
        # Each value of a byte may be meant, so it has no default.
        if not len(stated["_FillValue"]) and dtype.itemsize > 1:
            marks += [*as_stored(np.array([default_fill(entry.dtype)], entry.dtype.newbyteorder("=")))]
        limits = {"stored_range": list(_ANY), "unpacked_range": list(_ANY)}
        ends = [stated["valid_min"], stated["valid_max"]]
        if len(stated["valid_range"]) == 2:
            ends = np.split(stated["valid_range"], 2)
        for side, end in enumerate(ends):
            # A limit has the type of the numbers that it holds for.
            if len(end) and is_packed and dtype.kind != "f" and end.dtype.kind == "f":
                limits["unpacked_range"][side] = _meant(end[0])
            elif len(end):
                limits["stored_range"][side] = float(as_stored(end)[0])
        (low, high), (least, most) = limits.values()
        return replace(found, marks=tuple(map(float, marks)), stored_range=(low, high), unpacked_range=(least, most))

    def numbers(self, cells: Any, all_digits: bool = False) -> Floats:
        """Masked cells as the numbers that they stand for, and NaN for no value. As in a table, -9999 is none.

        `all_digits` also finds the decimals of more than 7 digits that single precision stands for, which is slower.
        """
        stored = cells.data.astype(self.integers) if self.integers else cells.data
        if stored.dtype != np.float32:
            values = stored.astype(float)
        elif all_digits:
            values = widened(stored.ravel()).reshape(stored.shape)
        else:
            values = short_decimals(stored)
        if (self.scale, self.offset) != (1, 0):
            values = values * self.scale + self.offset
        missing = np.ma.getmaskarray(cells) | (values == NO_DATA)
        if self.marks:
            missing |= np.isin(stored, self.marks)
        if self.stored_range != _ANY:
            missing |= (stored < np.float64(self.stored_range[0])) | (stored > np.float64(self.stored_range[1]))
        if self.unpacked_range != _ANY:
            slack = abs(self.scale) / 2
            missing |= (values < self.unpacked_range[0] - slack) | (values > self.unpacked_range[1] + slack)
        values[missing] = np.nan
        return values


def stated_unit(dataset: Any, number: int) -> str:
    tags = [*dataset.tags(number).items(), *dataset.tags().items()]
    tagged = next((text for key, text in tags if key.casefold() in ("unit", "units")), "")
    return (dataset.units[number - 1] or tagged).strip()


def _numbers(path: Path, entry: Entry, key: str) -> Any:
    """The numbers of an attribute, which some programs write as text."""
    value = entry.attributes.get(key, ())
    if not isinstance(value, str):
        return np.atleast_1d(value)
    try:
        return np.array([float(re.sub(r"(?<=[\d.])f$", "", word)) for word in re.split(r",?\s+", value.strip())])
    except ValueError:
        raise NicheloadError("{0}: the {1} of {2} is '{3}', which is no number", path, key, entry.name, value) from None


def _meant(number: float) -> float:
    """A scale of 0.1 that went through single precision is 0.1 again."""
    short = float(f"{number:.6g}")
    with np.errstate(over="ignore"):
        return short if np.float32(short) == np.float32(number) else float(number)
