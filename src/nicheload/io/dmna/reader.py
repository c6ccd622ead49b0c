"""Reads one DMNA file."""

import math
from pathlib import Path

from nicheload.errors import NicheloadError
from nicheload.io.dmna.content import Content, content_of, is_time_series, period_days, program_of
from nicheload.io.dmna.folders import DiskFolder, Folder
from nicheload.io.dmna.grid import DmnaGrid, unit_factor
from nicheload.io.dmna.header import Header, read_header
from nicheload.io.dmna.layout import crs_of, lowest_layer, order_of, place_of, sizes_of
from nicheload.io.dmna.values import data_file, read_values, storage_of
from nicheload.io.files.guards import existing_file


def read_dmna(path: Path) -> DmnaGrid:
    """The file's grid. Of several layers, it is the lowest."""
    folder = DiskFolder(path.parent)
    return read_grid(folder, read_header(folder, existing_file(path)))


def read_grid(folder: Folder, header: Header) -> DmnaGrid:
    content = checked_content(header)
    storage = storage_of(header)
    sizes = sizes_of(header)
    order = order_of(header, len(sizes))
    place, crs = place_of(header), crs_of(header)
    unit_factor(header.path, header.text("unit"), content.kind)
    data = data_file(folder, header, storage)
    values = read_values(folder, header, storage, data, math.prod(sizes))
    return DmnaGrid(
        path=header.path,
        files=tuple(dict.fromkeys([header.path, data])),
        values=lowest_layer(values, sizes, order),
        west=place.west,
        south=place.south,
        cell=place.cell,
        crs=crs,
        unit=header.text("unit"),
        gas=content.gas,
        kind=content.kind,
        days=period_days(header),
        program=program_of(header),
    )


def checked_content(header: Header) -> Content:
    if is_time_series(header):
        raise NicheloadError("{0}: is a time series, not a grid; name a result such as nh3-depz.dmna", header.path)
    content = content_of(header)
    if not content.kind:
        raise NicheloadError("{0}: neither 'artp' nor its name marks it as a deposition or concentration", header.path)
    if not content.gas:
        raise header.fault("name")
    return content
