"""The commands of the main job. An `...Arguments` class holds what the Python function takes by position."""

import datetime
from collections.abc import Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Annotated, Literal, TypedDict

from nicheload.options import shared
from nicheload.options.declaration import Command, Option, other_name
from nicheload.options.shared import STUDY_ARGUMENTS, KbArgument, MethodArgument, PathLike

if TYPE_CHECKING:
    from nicheload.io.columns.table import TableLike
    from nicheload.releves import SpeciesLike

# Constancy classes IV and V.
USUAL_CONSTANCY = 0.6
ALL_TERMS = Option("Also give every term of the balances.")
_of_permit = partial(Option, panel="Permit test")


class AssessOptions(shared.RunOptions, total=False):
    all_terms: Annotated[bool, ALL_TERMS]
    alternatives: Annotated[
        bool, Option("Also give the three most plausible habitat types, and the range of loads across them.")
    ]


class AssignOptions(shared.RunOptions, total=False):
    top: Annotated[
        int | None, Option("How many communities per site.", 1, in_python="None is the same as `all`.", least=1)
    ]
    all: Annotated[bool, Option("Give every community whose possibility is above zero.")]


class LimitsArguments(KbArgument, MethodArgument, total=False):
    communities: Annotated[
        Iterable[str | int] | str | int,
        Option("Ids or names; all if none is named.", (), positional=True, many=True, metavar="[COMMUNITY]..."),
    ]


class NewCommunityOptions(TypedDict, total=False):
    constancy: Annotated[
        float, Option("The share of the plots, from 0 to 1, from which a species is constant.", USUAL_CONSTANCY)
    ]
    eunis: Annotated[str, Option("The new community's habitat code; by default inferred from its species.", "")]
    without: Annotated[
        Iterable[str] | str,
        Option("A species to set aside: it shapes neither the niche nor the limits.", (), many=True, metavar="SPECIES"),
    ]


class SpeciesOptions(shared.ModelOptions, shared.ReadingOptions, total=False):
    pass


class SpeciesTableOptions(SpeciesOptions, shared.OutputOptions, total=False):
    pass


class DeriveOptions(NewCommunityOptions, SpeciesOptions, total=False):
    pass


class LimitsOptions(NewCommunityOptions, SpeciesTableOptions, total=False):
    species: Annotated[
        "SpeciesLike | None",
        Option(
            "The species of a new community: one name per line, or a relevé table.",
            in_python="A list of names does too.",
            metavar="FILE",
            other_flags=("--releves",),
        ),
    ]
    releves: Annotated["SpeciesLike | None", other_name("species")]


class ExplainArguments(TypedDict, total=False):
    site: Annotated[str | int | None, Option("The site's id, if the table has several.", metavar="ID")]
    term: Annotated[
        str | Sequence[str], Option("A result to derive; the main ones by default.", (), many=True, metavar="NAME")
    ]
    depth: Annotated[
        int | None, Option("Stop this many steps below each result; 0 is the results alone.", metavar="N", least=0)
    ]


class ExceedArguments(shared.ProfilesArgument, KbArgument, MethodArgument, total=False):
    loads: Annotated[
        "TableLike | None",
        Option(
            "A table of critical loads and deposition, such as a result of assess.", positional=True, metavar="LOADS"
        ),
    ]


class IndicateArguments(KbArgument, MethodArgument, total=False):
    releves: Annotated[
        "SpeciesLike",
        Option(
            "Species per plot, long or as a matrix.",
            in_python="A list of names is one plot.",
            positional=True,
            required=True,
            metavar="RELEVES",
        ),
    ]


class IndicateOptions(SpeciesTableOptions, total=False):
    measured: Annotated[
        "TableLike | None", Option("pH, base saturation or C/N per plot, to hold against the limits.", metavar="FILE")
    ]
    by_width: Annotated[bool, Option("Give species with narrow niches more weight.")]
    unmatched: Annotated[bool, Option("List the names that are not known, instead.")]


class ProjectOptions(TypedDict, total=False):
    project: Annotated[
        float | str | None, _of_permit("kg N/ha/a that the project adds, where project_n_kg is empty.", metavar="KG")
    ]
    others: Annotated[
        float | str | None,
        _of_permit("kg N/ha/a that other projects add, where other_projects_n_kg is empty.", metavar="KG"),
    ]
    load: Annotated[
        Literal["lowest", "modelled", "empirical-low", "empirical-high"] | None,
        _of_permit("The critical load to test against: lowest (default), modelled, empirical-low or empirical-high."),
    ]


class ScreenOptions(ProjectOptions, shared.RunOptions, total=False):
    affected: Annotated[
        PathLike | None, Option("Also write the affected parts as polygons.", metavar="MAP", is_repeated=False)
    ]
    by_habitat: Annotated[
        PathLike | None, Option("Also write the sums per habitat type.", metavar="TABLE", is_repeated=False)
    ]


class ReportArguments(TypedDict, total=False):
    path: Annotated[PathLike | None, other_name("output")]


class ReportOptions(ProjectOptions, shared.SiteOptions, shared.RunningOptions, total=False):
    output: Annotated[
        PathLike,
        Option(
            "The HTML file. A permit report may also be a DOCX file.",
            "report.html",
            metavar="FILE",
            other_flags=("-o",),
            is_repeated=False,
        ),
    ]
    site: Annotated[str | int | None, Option("Report on this site alone, in full.", metavar="ID")]
    plots: Annotated[PathLike | None, Option("Also save the plots into this folder.", metavar="DIR", is_repeated=False)]
    plot_format: Annotated[Literal["png", "svg"], Option("The plots' format: png or svg.", "png")]
    reference: Annotated[
        "TableLike | None",
        Option(
            "For a region: shares to stand beside its classes, with the columns quantity, lower, upper and share_pct.",
            metavar="FILE",
        ),
    ]
    carbon: Annotated[bool, Option("Report on soil carbon and greenhouse gases instead.")]
    permit: Annotated[bool, _of_permit("Report on the permit test of screen.")]
    title: Annotated[str | None, _of_permit("The project's name.")]
    author: Annotated[str | None, _of_permit("Who prepared the report.")]
    date: Annotated[datetime.date | str | None, _of_permit("Like 2026-11-03 or 03.11.2026; by default today.")]
    annex: Annotated[bool, _of_permit("Add the derivation.")]


class RerunArguments(TypedDict, total=False):
    record: Annotated[
        PathLike, Option("A .run.json file, or the result beside it.", positional=True, required=True, metavar="RECORD")
    ]


class RerunOptions(TypedDict, total=False):
    output: Annotated[
        PathLike | None,
        Option(
            "The file for the new result; by default NAME.rerun.EXT beside the record.",
            in_python="In Python, a table is only written if this is given.",
            metavar="FILE",
            other_flags=("-o",),
        ),
    ]
    current: Annotated[bool, Option("Use the knowledge base as it is now, and not at the recorded revision.")]
    strict: Annotated[
        bool,
        Option("Fail, with exit code 1, if anything has changed.", in_python="In Python, that raises NicheloadError."),
    ]
    moved: Annotated[PathLike | None, Option("Write each result that moved to this table.", metavar="FILE")]
    language: Annotated[
        str | None,
        Option(
            "The language of messages and of the table of moves; by default that of the recorded run. "
            "The new result always has the language of the first.",
            in_python="Exceptions and warnings stay English.",
            metavar="en|de",
            other_flags=("--lang",),
        ),
    ]


_main = partial(Command, panel="The main job")
COMMANDS = (
    _main(
        "assess",
        "Community, critical limits, critical loads and exceedance of each site.",
        (*STUDY_ARGUMENTS, AssessOptions),
    ),
    _main(
        "assign",
        "Rank the communities of each site, with the species and factor that limit them.",
        (*STUDY_ARGUMENTS, AssignOptions),
    ),
    _main(
        "limits",
        "Critical limits of communities, each with the species that sets it.",
        (LimitsArguments, LimitsOptions),
    ),
    _main(
        "explain",
        "Derive a site's results down to the inputs, with equations, table rows and sources.",
        (*STUDY_ARGUMENTS, ExplainArguments, shared.StudyOptions),
    ),
    _main("exceed", "Exceedance from given critical loads and deposition.", (ExceedArguments, shared.RunOptions)),
    _main(
        "indicate", "Site factors and the most similar communities, from relevés.", (IndicateArguments, IndicateOptions)
    ),
    _main(
        "report",
        "One HTML file to hand in or print, for one site, for many, or for a region's rasters or its GeoTIFF of "
        "results. With --permit, the report of the permit test.",
        (*STUDY_ARGUMENTS, ReportArguments, ReportOptions),
    ),
    _main(
        "rerun",
        "Repeat a run from its record, and say what has changed and which results moved.",
        (RerunArguments, RerunOptions),
        is_repeatable=False,
    ),
    Command(
        "screen",
        "The German permit test for a project's added nitrogen. A screening aid, not a legal finding.",
        (*STUDY_ARGUMENTS, ScreenOptions),
        "Analysis",
    ),
)
