"""The groups of options that commands share. The library is imported only when one is used."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nicheload.options.mappings import column_pairs, pairs
from nicheload_cli.apps import CALL
from nicheload_cli.terminal import say

if TYPE_CHECKING:
    from nicheload.io.columns.table import File
    from nicheload.kb.state import KnowledgeBase
    from nicheload.pipeline.model import Model
    from nicheload.pipeline.study import Study


def option(*names: str, help: str, panel: str | None = None, **more: Any) -> Any:
    return typer.Option(*names, help=help, rich_help_panel=panel, show_default=more.pop("show_default", False), **more)


def argument(name: str, help: str) -> Any:
    return typer.Argument(metavar=name, help=help, show_default=False)


_MODEL, _READING, _SITES, _OUTPUT, _RUN = ("Model", "Reading tables", "More about the sites", "Output", "Large runs")
_PERMIT = "Permit test"
KB_HELP = "A knowledge base file; FILE@3 is its revision 3. Without it, the model-labelled starter."
KbFile = Annotated[str | None, option("--kb", help=KB_HELP, panel=_MODEL, envvar="NICHELOAD_KB", metavar="FILE")]
SiteFile = Annotated[Path | None, argument("SITES", "A table or map of sites. Leave it out for a stack of rasters.")]
ESTIMATE_COLUMNS = ("cl_nut_n_estimate_low_kg", "cl_nut_n_estimate_high_kg")
AllTerms = Annotated[bool, option("--all-terms", help="Write every term of the balances too.")]


def knowledge_base(location: str | None, revision: int | None = None) -> "KnowledgeBase":
    from nicheload.pipeline.model import open_kb

    if CALL.get().repeating and location:
        from nicheload_db.reading import split_revision

        revision = CALL.get().revisions.get(str(split_revision(location)[0]), revision)
    kb = open_kb(location or None, revision)
    if kb.notice:
        say(f"note: {kb.notice}")
    return kb


@dataclass(frozen=True)
class KbOptions:
    kb: KbFile = None
    revision: Annotated[int | None, option(help="Use the knowledge base as it was at this revision.", panel=_MODEL)] = (
        None
    )

    def open(self) -> "KnowledgeBase":
        return knowledge_base(self.kb, self.revision)


@dataclass(frozen=True)
class Settings:
    settings: Annotated[
        list[str] | None, option("--set", help="Set a parameter, or choose a rule.", panel=_MODEL, metavar="NAME=VALUE")
    ] = None
    weathering: Annotated[str | None, option(help="classes, texture, wilpert, riek or profile.", panel=_MODEL)] = None

    @property
    def parameters(self) -> dict[str, str]:
        return ({"weathering": self.weathering} if self.weathering else {}) | pairs(self.settings, "--set")


METHOD_HELP = "de-2023 (the default), de-2015, manual, at-1993, at-1993-old, or a method file."
MethodName = Annotated[str, option("--method", help=METHOD_HELP, panel=_MODEL, metavar="NAME|FILE")]


@dataclass(frozen=True)
class ModelOptions:
    knowledge: KbOptions
    tuning: Settings
    method: MethodName = "de-2023"

    def open(self, language: str = "en") -> "Model":
        from nicheload.pipeline.model import Model

        return Model.of(self.knowledge.open(), self.method, self.tuning.parameters, language)


@dataclass(frozen=True)
class Reading:
    sheet: Annotated[str | None, option(help="The sheet of a workbook, or the layer of a map.", panel=_READING)] = None
    column: Annotated[
        list[str] | None,
        option(help="Read your column as one of ours, in every table.", panel=_READING, metavar="THEIRS=OURS"),
    ] = None
    decimal: Annotated[
        str | None, option(help="The decimal mark (. or ,), for the likes of 1.250.", panel=_READING)
    ] = None
    encoding: Annotated[str | None, option(help="Of a text file that is not UTF or Windows-1252.", panel=_READING)] = (
        None
    )
    header_row: Annotated[
        int | None, option(help="The row that holds the header.", panel=_READING, min=1, metavar="N")
    ] = None
    cover_scale: Annotated[
        str | None, option(help="Of relevés: percent, braun-blanquet, ordinal, domin or londo.", panel=_READING)
    ] = None

    @property
    def named(self) -> dict[str, Any]:
        """As the library's functions take them."""
        return vars(self) | {"column": column_pairs(self.column)}

    def main(self, path: Path) -> "File":
        from nicheload.pipeline.opening import main_table

        return main_table(path, self.named)

    def other(self, path: Path | None) -> "File | None":
        from nicheload.pipeline.opening import other_table

        return other_table(path, self.named)


@dataclass(frozen=True)
class SiteOptions:
    reading: Reading
    profiles: Annotated[Path | None, option(help="A table of soil horizons.", panel=_SITES)] = None
    profiles_sheet: Annotated[str | None, option(help="The sheet that holds the horizons.", panel=_SITES)] = None
    fill: Annotated[
        list[str] | None,
        option(help="A constant for an absent column or its empty cells.", panel=_SITES, metavar="COLUMN=VALUE"),
    ] = None
    estimate: Annotated[
        bool, option("--estimate", help="Estimate missing soil, seepage and the like, and say so.", panel=_SITES)
    ] = False
    deposition: Annotated[Path | None, option(help="Deposition by year or scenario.", panel=_SITES)] = None
    weather: Annotated[Path | None, option(help="Daily or monthly weather, for the climate.", panel=_SITES)] = None
    releves: Annotated[Path | None, option(help="Species per plot, which decide the community.", panel=_SITES)] = None
    raster: Annotated[
        list[str] | None,
        option(
            help="A column from GeoTIFF, ESRI ASCII or NetCDF. Pick with FILE#band=2 or FILE#VARIABLE,time=2020.",
            panel=_SITES,
            metavar="COLUMN=FILE",
        ),
    ] = None
    crs: Annotated[str | None, option(help="Of x and y, maps and rasters with none: EPSG:25832.", panel=_SITES)] = None
    recorded_soil: Annotated[str | None, option(help="Only communities recorded on this soil.", panel=_SITES)] = None
    climate_zone: Annotated[str | None, option(help="Only communities recorded in this zone.", panel=_SITES)] = None
    country: Annotated[str | None, option(help="Only communities recorded in this country.", panel=_SITES)] = None

    def open(self, sites: Path | None, model: "Model", more_fill: dict[str, Any] | None = None, **more: Any) -> "Study":
        from nicheload.pipeline.opening import open_study

        mappings = {"fill": pairs(self.fill, "--fill"), "raster": pairs(self.raster, "--raster")}
        options = vars(self) | self.reading.named | mappings | more
        return open_study(sites, self.profiles, model, options, **(more_fill or {}))


ProjectKg = Annotated[
    str | None, option(help="kg N that the project adds, where project_n_kg is empty.", panel=_PERMIT)
]
OthersKg = Annotated[str | None, option(help="kg N that other projects add, likewise.", panel=_PERMIT)]
LoadChoice = Annotated[
    str | None, option(help="Test against: lowest (default), modelled, empirical-low or empirical-high.", panel=_PERMIT)
]


@dataclass(frozen=True)
class PermitOptions:
    permit: Annotated[bool, option("--permit", help="Report on the test of screen.", panel=_PERMIT)] = False
    project: ProjectKg = None
    others: OthersKg = None
    load: LoadChoice = None
    title: Annotated[str | None, option(help="The project's name.", panel=_PERMIT)] = None
    author: Annotated[str | None, option(help="Who prepared the report.", panel=_PERMIT)] = None
    date: Annotated[str | None, option(help="Like 2026-11-03 or 03.11.2026. By default today.", panel=_PERMIT)] = None
    annex: Annotated[bool, option("--annex", help="Add the derivation.", panel=_PERMIT)] = False


OutputFile = Annotated[
    str | None,
    option(
        "--output",
        "-o",
        panel=_OUTPUT,
        metavar="FILE",
        help="CSV, TSV, XLSX, Parquet, JSON or a map, by extension; - for CSV on standard output.",
    ),
]


@dataclass(frozen=True)
class Listing:
    output: OutputFile = None
    german: Annotated[
        bool, option("--german", help="CSV for German Excel: semicolons and decimal commas.", panel=_OUTPUT)
    ] = False
    strict: Annotated[bool, option("--strict", help="Exit with 1 if any row has problems.", panel=_OUTPUT)] = False


@dataclass(frozen=True)
class Output(Listing):
    language: Annotated[
        str,
        option(
            "--language",
            "--lang",
            help="de for German headers, codes and notes; implies --german.",
            panel=_OUTPUT,
            metavar="en|de",
        ),
    ] = "en"

    def __post_init__(self) -> None:
        from nicheload.text.catalogue import translator

        translator(self.language)


@dataclass(frozen=True)
class Running:
    chunk_size: Annotated[int | None, option(help="Rows per chunk.", panel=_RUN, min=1)] = None
    threads: Annotated[int | None, option(help="The default is one per core, up to 8.", panel=_RUN, min=1)] = None
    scheduler: Annotated[str | None, option(help="Run on this Dask cluster.", panel=_RUN, metavar="ADDRESS")] = None

    def of(self, usual_size: int) -> dict[str, Any]:
        # A record never makes its reader connect anywhere; the results are the same without a cluster.
        scheduler = None if CALL.get().repeating else self.scheduler
        return {"chunk_size": self.chunk_size or usual_size, "threads": self.threads, "scheduler": scheduler}
