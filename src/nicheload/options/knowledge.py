"""The commands that look into a method or a knowledge base. Those that edit one belong to the database package."""

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Annotated, Literal, TypedDict

from nicheload.options import shared
from nicheload.options.declaration import Command, Option
from nicheload.options.shared import KbArgument, MethodArgument, OutputOptions, PathLike, RevisionOptions

if TYPE_CHECKING:
    from nicheload.io.columns.table import TableLike
    from nicheload.pipeline.model import KnowledgeBaseLike
    from nicheload.releves import SpeciesLike


class RulesArguments(MethodArgument, total=False):
    term: Annotated[str | None, Option("Only the rules behind this result.", metavar="NAME")]
    variants: Annotated[bool, Option("Also the rules that the method does not use.")]


class RulesOptions(shared.MethodOptions, OutputOptions, total=False):
    parameters: Annotated[bool, Option("List the parameters instead.")]
    graph: Annotated[PathLike | None, Option("Draw the rules' graph as .svg, .png or .dot.", metavar="FILE")]


class ListingOptions(RevisionOptions, OutputOptions, total=False):
    pass


class ShowArguments(KbArgument, MethodArgument, total=False):
    name: Annotated[str | None, Option("A name or id. Without it, an overview.", positional=True)]
    kind: Annotated[
        Literal["species", "community", "soil"] | None,
        Option("species or community settles an id that both have; soil lists the reference soils.", positional=True),
    ]


class SearchArguments(KbArgument, total=False):
    text: Annotated[
        str,
        Option("Words of a name or synonym, an id, or the start of an EUNIS or Natura 2000 code.", "", positional=True),
    ]
    kind: Annotated[Literal["species", "community"] | None, Option("Find only this kind: species or community.")]


class CheckOptions(ListingOptions, total=False):
    only: Annotated[str | None, Option("List all findings of this check alone.", metavar="CHECK")]


class TwoStates(TypedDict, total=False):
    before: Annotated["KnowledgeBaseLike", Option("The first state; FILE@3 is a file at revision 3.", positional=True)]
    after: Annotated["KnowledgeBaseLike", Option("The second state.", positional=True)]


class DiffArguments(TwoStates, total=False):
    provenance: Annotated[bool, Option("Also list rows that differ only in origin or source.")]


class MovingSites(shared.ProfilesArgument, MethodArgument, total=False):
    sites: Annotated["TableLike | None", Option("Also show which of these sites' results move.", metavar="FILE")]


class ExportArguments(KbArgument, total=False):
    target: Annotated[PathLike | None, Option("A .xlsx file, or a folder.", positional=True, metavar="[TARGET]")]
    format: Annotated[
        Literal["xlsx", "text", "bern"] | None, Option("xlsx, text or bern; a folder is text by default.")
    ]


class ExportOptions(RevisionOptions, total=False):
    output: Annotated[PathLike | None, Option("The same as the target.", metavar="TARGET", other_flags=("-o",))]


class CalibrateArguments(KbArgument, MethodArgument, total=False):
    releves: Annotated[
        "SpeciesLike",
        Option("Species per plot, long or as a matrix.", positional=True, required=True, metavar="RELEVES"),
    ]
    sites: Annotated[
        "TableLike", Option("The measured factors; site_id is the plot_id.", required=True, metavar="FILE")
    ]


class CalibrateOptions(shared.ModelOptions, shared.ReadingOptions, OutputOptions, total=False):
    species: Annotated[Iterable[str] | str, Option("Only this species.", (), many=True, metavar="SPECIES")]
    factor: Annotated[Iterable[str] | str, Option("Only this factor, such as ph.", (), many=True, metavar="FACTOR")]
    min_occurrences: Annotated[int, Option("The least number of occurrences for a proposal.", 20, least=5)]
    trees: Annotated[bool, Option("Also propose pH, base saturation and C/N for trees, which root below the topsoil.")]
    plot: Annotated[
        PathLike | None,
        Option(
            "Draw the first 12 niches against their occurrences, as .png or .svg.", metavar="FILE", is_repeated=False
        ),
    ]


_look = partial(Command, panel="Look", is_repeatable=False)
COMMANDS = (
    Command(
        "rules",
        "List a method's rules with their equations and sources, or draw their graph.",
        (RulesArguments, RulesOptions),
        "Knowledge",
        is_repeatable=False,
    ),
    _look(
        "kb show",
        "A species or community with the origin of each value; without a name, an overview.",
        (ShowArguments, shared.ModelOptions),
    ),
    _look(
        "kb search",
        "Find species and communities by name, synonym, EUNIS or Natura 2000 code.",
        (SearchArguments, ListingOptions),
    ),
    _look(
        "kb check",
        "Find faults, grouped and ranked, each with a proposed fix. Exits with 1 if there are errors.",
        (KbArgument, CheckOptions),
    ),
    _look(
        "kb diff", "What differs between two revisions, or between two knowledge bases.", (DiffArguments, OutputOptions)
    ),
    _look(
        "kb impact",
        "Which limits move between two states, and with --sites which assignments and loads.",
        (TwoStates, MovingSites, shared.StudyOptions),
    ),
    Command(
        "kb calibrate",
        "Hold the niches against relevés with measured factors, and propose corners.",
        (CalibrateArguments, CalibrateOptions),
        "Edit",
        is_repeatable=False,
    ),
    Command(
        "kb export",
        "Write a workbook to edit, text to keep under version control, or BERN's layout.",
        (ExportArguments, ExportOptions),
        "Make and exchange",
        is_repeatable=False,
    ),
)
