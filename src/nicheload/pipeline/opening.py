"""The options that commands and functions share, under the same names, and what they open."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Literal, TypeAlias, TypedDict

import pandas as pd

from nicheload.errors import NicheloadError
from nicheload.io.columns.table import READ_AS, File, TableLike
from nicheload.io.open import as_file
from nicheload.kb.state import KnowledgeBase
from nicheload.pipeline.method import MethodLike
from nicheload.pipeline.model import KnowledgeBaseLike, Model, open_kb
from nicheload.pipeline.study import Study

PathLike: TypeAlias = str | os.PathLike[str]
_NARROWING = {"recorded_soil": "only_soil", "climate_zone": "only_climate_zone", "country": "only_country"}


class LanguageOptions(TypedDict, total=False):
    """
    language : str
        "en" or "de", for the notes on each row, for reports, and for the headers and codes of a CSV file or
        workbook. A returned table keeps its column names and codes.
    """

    language: str


class ModelOptions(LanguageOptions, total=False):
    """
    revision : int
        Use the knowledge base as it was at this revision.
    set, parameters : mapping
        Values for the method's parameters, or rules for its variables: ``{"f_de_peat": 0.7}``.
    weathering : str
        The approach to weathering: "classes", "texture", "wilpert", "riek" or "profile".
    """

    revision: int | None
    set: Mapping[str, float | str] | None
    parameters: Mapping[str, float | str] | None
    weathering: str | None


class ReadingOptions(TypedDict, total=False):
    """
    sheet : str
        The sheet of a workbook, or the layer of a map.
    column : mapping
        Your headers, each with the column that it is: ``{"Boden-pH": "ph"}``. It holds for every table.
    decimal : {".", ","}
        The decimal mark of the files, for the likes of 1.250.
    encoding : str
        Of text files that are not UTF or Windows-1252.
    header_row : int
        The row of the first table that holds its header, counted from 1.
    cover_scale : str
        Of relevés: "percent", "braun-blanquet", "ordinal", "domin" or "londo".
    """

    sheet: str | None
    column: Mapping[str, str] | None
    decimal: Literal[".", ","] | None
    encoding: str | None
    header_row: int | None
    cover_scale: str | None


class SiteOptions(ModelOptions, ReadingOptions, total=False):
    """
    profiles_sheet : str
        The sheet that holds the horizons.
    fill : mapping
        A constant, in the column's unit, for an absent column or its empty cells: ``{"bc_dep_eq": 124}``.
    estimate : bool
        Estimate the soil, land use, vegetation period, seepage and base cation deposition that a site lacks.
    deposition : DataFrame or path
        Deposition by year or scenario, in kg or eq per ha and year. Each site is repeated for each.
    weather : DataFrame or path
        Daily or monthly temperature in °C and precipitation in mm, for the sites' empty climate cells.
    releves : DataFrame or path
        Species per plot, which decide the community. Plots join sites by their plot_id, else by site_id.
    raster, rasters : mapping
        A raster file per column. They are sampled at the sites, or without sites are the sites.
        After ``#`` comes the band, or the variable and time step: ``"ndep.nc#WDEP_OXN,time=2020"``.
    crs : str
        The reference system of x and y, and of maps and rasters that state none: "EPSG:25832".
    recorded_soil, climate_zone, country : str
        Assign only communities that are recorded on this soil, in this zone, or in this country.
    other_kbs : list of KnowledgeBase
        Further knowledge bases whose factors the table may hold.
    """

    profiles_sheet: str | None
    fill: Mapping[str, float | str] | None
    estimate: bool
    deposition: TableLike | None
    weather: TableLike | None
    releves: TableLike | None
    raster: Mapping[str, PathLike] | None
    rasters: Mapping[str, PathLike] | None
    crs: str | None
    recorded_soil: str | None
    climate_zone: str | None
    country: str | None
    other_kbs: Iterable[KnowledgeBase]


class OutputOptions(TypedDict, total=False):
    """
    output : path
        Also write the result, with its run record: CSV, TSV, XLSX, Parquet, JSON or a map, by extension.
    german : bool
        Write CSV for German Excel: semicolons and decimal commas.
    strict : bool
        Raise NicheloadError if any row has problems.
    """

    output: PathLike | None
    german: bool
    strict: bool


class RunningOptions(TypedDict, total=False):
    """
    chunk_size : int
        Rows per chunk.
    threads : int
        By default one per core, up to 8.
    scheduler : str
        The address of a Dask cluster to run on.
    """

    chunk_size: int | None
    threads: int | None
    scheduler: str | None


# Each docstring goes into that of every function that takes the group.
GROUPS = (ModelOptions, LanguageOptions, ReadingOptions, SiteOptions, OutputOptions, RunningOptions)


def merged(options: Mapping[str, Any], *names: str) -> dict[str, Any]:
    """A mapping that goes by more than one name."""
    found: dict[str, Any] = {}
    for name in names:
        for key, value in (options.get(name) or {}).items():
            if found.setdefault(key, value) != value:
                raise NicheloadError("{0} give different values for {1}", " and ".join(names), key)
    return found


def settings(options: Mapping[str, Any]) -> dict[str, Any]:
    approach = {"weathering": options["weathering"]} if options.get("weathering") else {}
    return approach | merged(options, "set", "parameters")


def open_model(kb: KnowledgeBaseLike, method: MethodLike, options: Mapping[str, Any]) -> Model:
    return Model.of(open_kb(kb, options.get("revision")), method, settings(options), options.get("language", "en"))


def other_table(table: Any, options: Mapping[str, Any]) -> Any:
    """A table with the reading options that hold for all tables of a call, unless it has its own."""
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
    """The first table of a call, to which its sheet and its header row apply too."""
    table, sheet, header_row = other_table(table, options), options.get("sheet"), options.get("header_row")
    if isinstance(table, File):
        return replace(table, sheet=table.sheet or sheet, header_row=table.header_row or header_row)
    if sheet is not None or header_row or (options.get("column") and not isinstance(table, pd.DataFrame)):
        raise NicheloadError("sheet, header_row and column say how to read a file, but the table is none")
    return table


def open_study(
    sites: TableLike | None, profiles: TableLike | None, model: Model, options: Mapping[str, Any], **fill: Any
) -> Study:
    """`fill` holds the constants that a command takes as options of its own; None is no value."""
    fill |= {column: options.get(name) for name, column in _NARROWING.items()}
    horizons = sites if profiles is None and options.get("profiles_sheet") else profiles
    of_horizons = {**options, "sheet": options.get("profiles_sheet"), "header_row": None}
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
        crs=options.get("crs"),
        estimate=bool(options.get("estimate")),
        language=model.language,
        other_kbs=options.get("other_kbs", ()),
    )
