"""The commands for a first run: the demo, the template, and a look at a file."""

from functools import partial
from typing import TYPE_CHECKING, Annotated, TypedDict

from nicheload.options import shared
from nicheload.options.declaration import Command, Option, other_name
from nicheload.options.shared import PathLike

if TYPE_CHECKING:
    from nicheload.io.columns.table import TableLike

DEMO_FOLDER = "nicheload-demo"


class DemoArguments(TypedDict, total=False):
    folder: Annotated[PathLike, other_name("output", DEMO_FOLDER)]


class DemoOptions(shared.KbArgument, shared.RevisionOptions, total=False):
    output: Annotated[
        PathLike | None,
        Option("The folder for inputs, results and reports.", DEMO_FOLDER, metavar="DIR", other_flags=("-o",)),
    ]


class TemplateArguments(TypedDict, total=False):
    profiles: Annotated[bool, Option("The table of horizons instead of that of sites. A workbook has both.")]
    output: Annotated[
        PathLike | None, Option("A new .xlsx, .csv or .tsv file.", required=True, metavar="FILE", other_flags=("-o",))
    ]
    german: Annotated[bool, Option("Write CSV for German Excel.")]
    language: Annotated[
        str,
        Option("de for a file with German headers, codes and help.", "en", metavar="en|de", other_flags=("--lang",)),
    ]


class InspectArguments(shared.KbArgument, total=False):
    file: Annotated[
        "TableLike", Option("A table, map, raster or AUSTAL run.", positional=True, required=True, metavar="FILE")
    ]
    table: Annotated["TableLike", Option("A table, map, raster or AUSTAL run.", same_as="file")]
    kind: Annotated[
        str | None,
        Option(
            "sites, profiles, releves, deposition or weather; by default told from the columns.", other_flags=("--as",)
        ),
    ]


class InspectOptions(shared.RevisionOptions, shared.ReadingOptions, total=False):
    crs: Annotated[str | None, Option("The reference system of a map or raster that states none: EPSG:25832.")]


_start = partial(Command, panel="Start here", is_repeatable=False)
COMMANDS = (
    _start(
        "demo",
        "Run the main job on the shipped example and a made-up permit case, and write inputs, results and reports.",
        (DemoArguments, DemoOptions),
    ),
    _start("template", "Write an input table to fill in, with units.", (TemplateArguments,)),
    _start("inspect", "Show how a file will be read, before anything is computed.", (InspectArguments, InspectOptions)),
)
