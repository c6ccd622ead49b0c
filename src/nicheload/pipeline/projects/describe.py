"""What a model run holds and how it will be read, for people."""

import os

import numpy as np
import pandas as pd

from nicheload.errors import Message, NicheloadError, warn
from nicheload.io.dmna.grid import DmnaGrid
from nicheload.io.dmna.reader import read_dmna
from nicheload.io.dmna.run import Run, read_run
from nicheload.io.raster.describe import crs_name
from nicheload.pipeline.method import DEFAULT_METHOD, load_method
from nicheload.pipeline.projects.sources import ModelRun, ignored_rings, split_picks

_COLUMNS = ["file", "gas", "kind", "cells", "cell_m", "unit", "highest", "at"]


def run_facts(raster: str | os.PathLike[str], crs: str | None) -> tuple[dict[str, str], pd.DataFrame]:
    """Facts about the run, and a table of its grids. It gives the warnings that a screening would."""
    refusal, shift = {}, (0.0, 0.0)
    try:
        source = ModelRun("", raster, "ns", crs, load_method(DEFAULT_METHOD).tables["gases"])
        run, system, shift, warnings = source.run, source.crs, source.shift, [*source.flags, *source.doubts]
    except NicheloadError as error:
        run, refusal = _as_it_stands(raster), {"refused": error.message}
        system, warnings = next(iter(run.grids.values()))[0].crs or "", list(map(Message, run.warnings))
    for text in warnings:
        warn("{0}", text)
    grids = [grid for nested in run.grids.values() for grid in nested]
    facts = {
        "format": "DMNA",
        "program": "; ".join(dict.fromkeys(grid.program for grid in grids if grid.program)) or "not stated",
        "gases": ", ".join(dict.fromkeys(gas for gas, _ in run.grids)),
        "period": ", ".join(dict.fromkeys(map(_period, grids))),
        "CRS": crs_name(system),
    }
    if system and system == grids[0].crs:
        facts["CRS"] += "; assumed from the easting, as DMNA names no datum"
    extents = dict.fromkeys(_extent(grid, shift) for grid in sorted(grids, key=lambda grid: grid.cell))
    facts |= {f"grid {number}": extent for number, extent in enumerate(extents, 1)}
    facts["values"] = "of the gas itself, before any conversion to nitrogen, sulphur or a surface"
    facts["sampling error"] = ", ".join(f"{gas} {kind}" for gas, kind in run.errors) or "not given"
    facts["files used"] = ", ".join(run.used)
    facts |= {f"left out {number}": text.removeprefix("not used: ") for number, text in enumerate(run.ignored, 1)}
    rows = [_row(grid, ignored_rings(grid, nested), shift) for nested in run.grids.values() for grid in nested]
    return facts | refusal, pd.DataFrame(rows, columns=_COLUMNS)


def _as_it_stands(raster: str | os.PathLike[str]) -> Run:
    """A single file is described even if it is no plume, such as one of sampling errors."""
    path = split_picks(raster)[0]
    try:
        return read_run(path)
    except NicheloadError:
        if path.is_dir() or path.suffix.lower() != ".dmna":
            raise
    grid = read_dmna(path)
    return Run(path.name, {(grid.gas, grid.kind): [grid]}, {}, list(grid.files), [f.name for f in grid.files], [], [])


def _period(grid: DmnaGrid) -> str:
    return "not stated" if grid.days is None else f"{grid.days:g} days"


def _extent(grid: DmnaGrid, shift: tuple[float, float]) -> str:
    (height, width), west, south = grid.values.shape, grid.west + shift[0], grid.south + shift[1]
    east, north = west + width * grid.cell, south + height * grid.cell
    return f"cells of {grid.cell:g} m, x {west:.10g} to {east:.10g}, y {south:.10g} to {north:.10g}"


def _row(grid: DmnaGrid, rings: int, shift: tuple[float, float]) -> tuple[str, ...]:
    """The highest value is that of the cells that count."""
    height, width = grid.values.shape
    counted, highest, place = grid.values[rings : height - rings, rings : width - rings], "no value", ""
    if not np.isnan(counted).all():
        row, column = np.add(divmod(int(np.nanargmax(counted)), counted.shape[1]), rings)
        x, y = grid.west + (column + 0.5) * grid.cell, grid.south + (height - row - 0.5) * grid.cell
        highest, place = f"{np.nanmax(counted):.5g}", f"{x + shift[0]:.10g}, {y + shift[1]:.10g}"
    return grid.path.name, grid.gas, grid.kind, f"{width} by {height}", f"{grid.cell:g}", grid.unit, highest, place
