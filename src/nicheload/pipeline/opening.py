"""From the options of a call to its model, its tables and its study."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from nicheload.aliases import moved_names
from nicheload.errors import NicheloadError
from nicheload.io.columns.table import READ_AS, File, TableLike
from nicheload.io.open import as_file
from nicheload.options.shared import PathLike as PathLike
from nicheload.options.shorthands import NARROWING, naming_shorthands
from nicheload.pipeline.method import MethodLike
from nicheload.pipeline.model import KnowledgeBaseLike, Model, open_kb
from nicheload.pipeline.study import Study

__getattr__ = moved_names(__name__)


def merged(options: Mapping[str, Any], *names: str) -> dict[str, Any]:
    """Join the mappings that one option holds under its several names, such as `set` and `parameters`."""
    found: dict[str, Any] = {}
    for name in names:
        for key, value in (options.get(name) or {}).items():
            if found.setdefault(key, value) is not value and found[key] != value:
                raise NicheloadError("{0} give different values for {1}", " and ".join(names), key)
    return found


def settings(options: Mapping[str, Any]) -> dict[str, Any]:
    approach = {"weathering": options["weathering"]} if options.get("weathering") else {}
    return approach | merged(options, "set", "parameters")


def open_model(kb: KnowledgeBaseLike, method: MethodLike, options: Mapping[str, Any]) -> Model:
    with naming_shorthands(options):
        return Model.of(open_kb(kb, options.get("revision")), method, settings(options), options.get("language", "en"))


def other_table(table: Any, options: Mapping[str, Any]) -> Any:
    """The table with the call's decimal mark, encoding, cover scale and column names. A File's own ones win."""
    if not isinstance(table, File | str | os.PathLike | pd.DataFrame):
        return table
    own = File("") if isinstance(table, pd.DataFrame) else as_file(table)
    shared: dict[str, Any] = {n: getattr(own, n) or options.get(n) for n in ("decimal", "encoding", "cover_scale")}
    file = replace(own, columns={**(options.get("column") or {}), **own.columns}, **shared)
    if not isinstance(table, pd.DataFrame):
        return file
    marked = table.copy(deep=False)
    marked.attrs = {READ_AS: file}
    return table if file == own else marked


def main_table(table: Any, options: Mapping[str, Any]) -> Any:
    """Like `other_table`, for the first table of a call. The options `sheet` and `header_row` apply to it alone."""
    table, sheet, header_row = other_table(table, options), options.get("sheet"), options.get("header_row")
    if isinstance(table, File):
        return replace(table, sheet=table.sheet or sheet, header_row=table.header_row or header_row)
    if sheet is not None or header_row or (options.get("column") and not isinstance(table, pd.DataFrame)):
        raise NicheloadError("sheet, header_row and column say how to read a file, but the table is none")
    return table


def open_study(
    sites: TableLike | None, profiles: TableLike | None, model: Model, options: Mapping[str, Any], **fill: Any
) -> Study:
    """`fill` holds further constants by column, such as that of --project. Those that are None are left out."""
    fill |= {column: options.get(name) for name, column in NARROWING.items()}
    horizons = sites if profiles is None and options.get("profiles_sheet") else profiles
    of_horizons = {**options, "sheet": options.get("profiles_sheet"), "header_row": None}
    with naming_shorthands(options):
        return Study(
            None if sites is None else main_table(sites, options),
            None if horizons is None else main_table(horizons, of_horizons),
            model.kb,
            model.method,
            fill={**(options.get("fill") or {}), **{name: value for name, value in fill.items() if value is not None}},
            deposition=other_table(options.get("deposition"), options),
            weather=other_table(options.get("weather"), options),
            releves=other_table(options.get("releves"), options),
            rasters=merged(options, "raster", "rasters"),
            legends={name: other_table(table, options) for name, table in merged(options, "legend", "legends").items()},
            crs=options.get("crs"),
            estimate=bool(options.get("estimate")),
            language=model.language,
            other_kbs=options.get("other_kbs", ()),
        )
