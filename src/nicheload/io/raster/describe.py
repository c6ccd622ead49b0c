"""What a raster says of itself, for people."""

from pathlib import Path

import pandas as pd

from nicheload.errors import NicheloadError
from nicheload.io.formats import Kind, format_of
from nicheload.io.geo.crs import reference_system
from nicheload.io.geo.zones import stray_prefix
from nicheload.io.raster import netcdf
from nicheload.io.raster.band_choice import Choice
from nicheload.io.raster.bands import crs_of, stated_unit
from nicheload.io.raster.cf.grid_mapping import stated_system
from nicheload.io.raster.cf.header import Header
from nicheload.io.raster.cf.time_axis import TimeAxis
from nicheload.io.raster.open import opened


def is_raster(path: Path) -> bool:
    if path.suffix.lower() != ".asc" or not path.is_file():
        return format_of(path).kind is Kind.RASTER
    # Tables go by this extension too.
    with path.open("rb") as stream:
        return b"ncols" in stream.read(200).lower()


def crs_name(crs: str | None) -> str:
    if not crs:
        return "none; --crs names it"
    system = reference_system(crs)
    code = system.to_authority()
    return f"{system.name} ({':'.join(code)})" if code else str(system.name)


def raster_facts(path: Path, crs: str | None) -> tuple[dict[str, str], pd.DataFrame]:
    """Facts about the grid, and a table of the bands. Its column `pick` holds the text that selects each."""
    with opened(path) as dataset:
        facts = {"format": dataset.driver}
        variables = Choice(path, {}).names(dataset) if dataset.driver == "netCDF" else []
        several = not dataset.count
    bands, header = [], Header.of(path) if variables else None
    for variable in variables or [""]:
        with opened(path, variable if several else None) as dataset:
            facts |= {
                "cells": f"{dataset.width:,} by {dataset.height:,}",
                "cell size": "{:g} by {:g}".format(*dataset.res),
            }
            time = TimeAxis.of(header, header.entry(variable)) if header else None
            dates = time.labels() if time else {}
            try:
                stated = stated_system(path, header, header.entry(variable), dataset) if header else None
                system = crs_of(path, dataset, crs, stated=stated)
                facts["CRS"] = crs_name(system)
                stray_prefix(str(path), dataset.bounds, system)
            except NicheloadError as error:
                facts["refused"] = str(error)
            for band, name, gap in zip(dataset.indexes, dataset.descriptions, dataset.nodatavals, strict=True):
                steps = netcdf.steps(dataset, band)
                if dates:
                    steps["time"] = dates[band]
                if not steps and not variable:
                    steps = {"band": str(band)}
                pick = ",".join(filter(None, [variable, *(f"{axis}={step}" for axis, step in steps.items())]))
                bands.append((f"#{pick}", name or "", stated_unit(dataset, band), "" if gap is None else f"{gap:g}"))
    return facts, pd.DataFrame(bands, columns=["pick", "name", "unit", "no_data"])
