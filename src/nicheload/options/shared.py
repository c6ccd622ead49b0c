"""The groups of options that several commands take."""

import os
from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Annotated, Literal, TypeAlias, TypedDict

from nicheload.options.declaration import Option, other_name
from nicheload.options.mappings import column_pairs, pairs

if TYPE_CHECKING:
    from nicheload.io.columns.table import TableLike
    from nicheload.kb.state import KnowledgeBase
    from nicheload.pipeline.method import MethodLike
    from nicheload.pipeline.model import KnowledgeBaseLike

PathLike: TypeAlias = str | os.PathLike[str]
DEFAULT_METHOD = "de-2023"

of_model = partial(Option, panel="Model")
of_reading = partial(Option, panel="Reading tables")
of_sites = partial(Option, panel="More about the sites")
of_output = partial(Option, panel="Output")
of_large_runs = partial(Option, panel="Large runs")

KB = of_model(
    "A knowledge base file; FILE@3 is its revision 3. Without it, the model-labelled starter.",
    metavar="FILE",
    environment="NICHELOAD_KB",
)
METHOD = of_model(
    "de-2023, de-2015, manual, at-1993, at-1993-old, or a method file.", DEFAULT_METHOD, metavar="NAME|FILE"
)
SITES = Option(
    "A table or map with a row per site. Without it, the cells of the rasters are the sites.",
    in_python="In Python, pass None for that.",
    positional=True,
    metavar="SITES",
)


# The Python functions write these four out, so that they can be given by position.
class KbArgument(TypedDict, total=False):
    kb: Annotated["KnowledgeBaseLike", KB]


class MethodArgument(TypedDict, total=False):
    method: Annotated["MethodLike", METHOD]


class SitesArgument(TypedDict, total=False):
    sites: Annotated["TableLike | None", SITES]


class ProfilesArgument(TypedDict, total=False):
    profiles: Annotated["TableLike | None", of_sites("A table of soil horizons, with depths in cm.", metavar="FILE")]


class RevisionOptions(TypedDict, total=False):
    revision: Annotated[int | None, of_model("Use the knowledge base as it was at this revision.")]


class MethodOptions(TypedDict, total=False):
    set: Annotated[
        Mapping[str, float | str] | None,
        of_model(
            "Set a parameter, or choose a rule.",
            in_python='Such as ``{"f_de_peat": 0.7}``.',
            metavar="NAME=VALUE",
            read=partial(pairs, flag="--set"),
        ),
    ]
    weathering: Annotated[
        str | None, of_model("The approach to weathering: classes, texture, wilpert, riek or profile.")
    ]


class LanguageOptions(TypedDict, total=False):
    language: Annotated[
        str,
        of_output(
            "de for German notes, reports and messages, and for German headers and codes in a CSV file or workbook.",
            "en",
            in_python="A returned table keeps its column names and codes. Exceptions and warnings stay English.",
            metavar="en|de",
            other_flags=("--lang",),
        ),
    ]


class ModelOptions(RevisionOptions, MethodOptions, LanguageOptions, total=False):
    parameters: Annotated[Mapping[str, float | str] | None, other_name("set")]


class ReadingOptions(TypedDict, total=False):
    sheet: Annotated[str | None, of_reading("The sheet of a workbook, or the layer of a map.")]
    column: Annotated[
        Mapping[str, str] | None,
        of_reading(
            "Read your column as one of ours, in every table.",
            in_python='Such as ``{"Boden-pH": "ph"}``.',
            metavar="THEIRS=OURS",
            read=column_pairs,
        ),
    ]
    decimal: Annotated[Literal[".", ","] | None, of_reading("The decimal mark (. or ,), for numbers such as 1.250.")]
    encoding: Annotated[str | None, of_reading("The encoding of a text file that is not UTF or Windows-1252.")]
    header_row: Annotated[
        int | None,
        of_reading("The row that holds the header, counted from 1; 0 searches for it.", metavar="N", least=0),
    ]
    cover_scale: Annotated[
        str | None,
        of_reading("The covers' scale in relevés: percent, braun-blanquet, ordinal, domin, londo, barkman or doing."),
    ]


class JoiningOptions(TypedDict, total=False):
    """What is added to the sites, and what narrows their candidates."""

    profiles_sheet: Annotated[str | None, of_sites("The sheet that holds the horizons.")]
    fill: Annotated[
        Mapping[str, float | str] | None,
        of_sites(
            "A constant for an absent column or its empty cells, in the column's unit.",
            in_python='Such as ``{"bc_dep_eq": 124}``.',
            metavar="COLUMN=VALUE",
            read=partial(pairs, flag="--fill"),
        ),
    ]
    estimate: Annotated[
        bool,
        of_sites(
            "Estimate the soil, land use, vegetation period, seepage and base cation deposition that a site lacks."
        ),
    ]
    deposition: Annotated[
        "TableLike | None",
        of_sites("A table of deposition by year or scenario. Each site is repeated for each.", metavar="FILE"),
    ]
    weather: Annotated[
        "TableLike | None", of_sites("Daily or monthly weather, for the sites' empty climate cells.", metavar="FILE")
    ]
    releves: Annotated[
        "TableLike | None",
        of_sites(
            "Species per plot, which decide the community. Plots join by plot_id, else by site_id.", metavar="FILE"
        ),
    ]
    raster: Annotated[
        Mapping[str, PathLike] | None,
        of_sites(
            "A column from GeoTIFF, ESRI ASCII or NetCDF. Pick with FILE#band=2 or FILE#VARIABLE,time=2020. "
            "Add parts with FILE#DRY+WET or FILE+FILE. "
            "FILE#crs=EPSG:31467 names its reference system. Without sites, the first gives the grid. "
            "project_n_kg also takes an AUSTAL run: a folder, zip or DMNA file. "
            "other_projects_n_kg:NAME=FILE names one of several projects, existing_n_kg=FILE is taken off the "
            "project, and n_dep_kg:forest=FILE serves one land use.",
            in_python='Such as ``{"n_dep_kg": "ndep.tif"}``.',
            metavar="COLUMN=FILE",
            read=partial(pairs, flag="--raster"),
        ),
    ]
    rasters: Annotated[Mapping[str, PathLike] | None, other_name("raster")]
    legend: Annotated[
        Mapping[str, "TableLike"] | None,
        of_sites(
            "A table that turns the values of the raster NAME into columns, and says which land is a receptor.",
            in_python='Such as ``{"soil": "soil-units.csv"}``.',
            metavar="NAME=TABLE",
            read=partial(pairs, flag="--legend"),
        ),
    ]
    legends: Annotated[Mapping[str, "TableLike"] | None, other_name("legend")]
    crs: Annotated[
        str | None, of_sites("The reference system of x and y, and of maps and rasters that state none: EPSG:25832.")
    ]
    recorded_soil: Annotated[str | None, of_sites("Assign only communities that are recorded on this soil.")]
    climate_zone: Annotated[str | None, of_sites("Assign only communities that are recorded in this zone.")]
    country: Annotated[str | None, of_sites("Assign only communities that are recorded in this country.")]
    other_kbs: Annotated[
        Iterable["KnowledgeBase"],
        Option("Further knowledge bases whose factors the table may hold.", (), many=True, python_only=True),
    ]


class SiteOptions(ModelOptions, ReadingOptions, JoiningOptions, total=False):
    pass


class OutputOptions(TypedDict, total=False):
    output: Annotated[
        PathLike | None,
        of_output(
            "Write CSV, TSV, XLSX, Parquet, JSON or a map, by extension; - for CSV on standard output.",
            metavar="FILE",
            other_flags=("-o",),
            is_repeated=False,
        ),
    ]
    german: Annotated[bool, of_output("Write CSV for German Excel: semicolons and decimal commas.")]
    strict: Annotated[
        bool,
        of_output(
            "Fail, with exit code 1, if any row has problems.",
            in_python="In Python, that raises NicheloadError.",
            is_repeated=False,
        ),
    ]


class RunningOptions(TypedDict, total=False):
    chunk_size: Annotated[int | None, of_large_runs("Rows per chunk.", least=1)]
    threads: Annotated[int | None, of_large_runs("The number of threads; by default one per core, up to 8.", least=1)]
    scheduler: Annotated[str | None, of_large_runs("Run on this Dask cluster.", metavar="ADDRESS", is_repeated=False)]


class TableOptions(LanguageOptions, ReadingOptions, OutputOptions, total=False):
    pass


class StudyOptions(SiteOptions, OutputOptions, total=False):
    pass


class RunOptions(StudyOptions, RunningOptions, total=False):
    pass


STUDY_ARGUMENTS = (SitesArgument, ProfilesArgument, KbArgument, MethodArgument)
