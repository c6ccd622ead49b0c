"""The commands of analysis. An `...Arguments` class holds what the Python function takes by position."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Annotated, TypedDict

from nicheload.options import shared
from nicheload.options.assessment import ALL_TERMS
from nicheload.options.declaration import Command, Option, other_name
from nicheload.options.mappings import named_scenarios, pairs
from nicheload.options.shared import DEFAULT_METHOD, KB, METHOD, STUDY_ARGUMENTS, PathLike

if TYPE_CHECKING:
    from nicheload.io.columns.table import TableLike
    from nicheload.pipeline.method import MethodLike
    from nicheload.pipeline.model import KnowledgeBaseLike

_table = partial(Option, positional=True, required=True)


class TermOptions(TypedDict, total=False):
    term: Annotated[
        Sequence[str] | str | None,
        Option("A result in place of the loads, such as ghg_saving_t or bc_weathering_eq.", many=True, metavar="NAME"),
    ]


class CompareOptions(TermOptions, shared.RunOptions, total=False):
    method: Annotated[
        "Sequence[MethodLike] | MethodLike | None",
        Option(f"Give several to compare them, the base first: {METHOD.help}", many=True, metavar="NAME|FILE"),
    ]
    kb: Annotated[
        "Sequence[KnowledgeBaseLike] | KnowledgeBaseLike",
        Option(
            "Give several to compare them, the base first: FILE, FILE@REVISION or starter.",
            many=True,
            metavar="FILE",
            environment=KB.environment,
        ),
    ]
    scenario: Annotated[
        Mapping[str, str] | Sequence[str] | None,
        Option(
            'Changes with a name, such as "warm: temperature_c+2, vegetation_period_d+20, n_dep_kg*0.7".',
            in_python='Or ``{"warm": "temperature_c+2"}``.',
            read=named_scenarios,
            separator=":",
        ),
    ]
    methods: Annotated[Sequence["MethodLike"], other_name("method", (DEFAULT_METHOD,))]
    kbs: Annotated[Sequence["KnowledgeBaseLike"], other_name("kb", (None,))]
    scenarios: Annotated[Mapping[str, str] | None, other_name("scenario")]


class ValidateArguments(TypedDict, total=False):
    observed: Annotated[
        str,
        Option(
            "The column of EUNIS codes, Natura 2000 types, communities or formations.", required=True, metavar="COLUMN"
        ),
    ]


class ValidateOptions(shared.StudyOptions, total=False):
    level: Annotated[str, Option("type (formations and EUNIS level 2) or habitat (level 3).", "type")]


class UncertaintyOptions(TermOptions, shared.RunOptions, total=False):
    draws: Annotated[int, Option("Draws per site.", 1000)]
    seed: Annotated[int, Option("The same seed gives the same draws.", 0)]
    vary: Annotated[
        Mapping[str, str] | None,
        Option(
            "A spread, such as seepage_mm=lognormal:0.3; 0 switches one off. A normal spread is in the variable's "
            "unit, and the others are shares of its value.",
            in_python='Such as ``{"seepage_mm": "lognormal:0.3"}``.',
            metavar="NAME=SPREAD",
            read=partial(pairs, flag="--vary"),
        ),
    ]
    spreads: Annotated[PathLike | None, Option("A table in place of uncertainties.csv.", metavar="FILE")]


class SiteTypesOptions(shared.StudyOptions, total=False):
    cross: Annotated[bool, Option("Give all combinations, also those that no site has.")]
    all_terms: Annotated[bool, ALL_TERMS]


class SummarizeArguments(TypedDict, total=False):
    results: Annotated["TableLike", _table("A result of assess, exceed or compare.", metavar="RESULTS")]
    by: Annotated[
        Sequence[str] | str,
        Option("A column to group by. Years, scenarios and variants are always kept apart.", (), many=True),
    ]


class ClimateArguments(TypedDict, total=False):
    weather: Annotated[
        "TableLike", _table("Daily or monthly temperature in °C and precipitation in mm.", metavar="WEATHER")
    ]
    latitude: Annotated[float | None, Option("In degrees north, for the water balance if the table has no radiation.")]


class MineralsArguments(shared.MethodArgument, total=False):
    profiles: Annotated[
        "TableLike",
        _table("Horizons or samples with total elements (si_pct, al_pct, ...) or their oxides.", metavar="PROFILES"),
    ]


_analysis = partial(Command, panel="Analysis")
COMMANDS = (
    _analysis(
        "compare",
        "The same sites under other methods, knowledge bases or scenarios, and why the loads differ.\n\n"
        "The first method with the first knowledge base is the base; each other one is compared with it.",
        (shared.SitesArgument, shared.ProfilesArgument, CompareOptions),
    ),
    _analysis(
        "validate",
        "Assigned against observed vegetation, with a confusion table and what guessing would achieve.",
        (*STUDY_ARGUMENTS, ValidateArguments, ValidateOptions),
    ),
    _analysis(
        "uncertainty",
        "Percentiles, probability of exceedance and the inputs that matter most, by Monte Carlo.",
        (*STUDY_ARGUMENTS, UncertaintyOptions),
    ),
    _analysis(
        "site-types",
        "The combinations of climate type, land use and soil, each with its community and loads.",
        (*STUDY_ARGUMENTS, SiteTypesOptions),
    ),
    _analysis("weathering", "All approaches to weathering side by side.", (*STUDY_ARGUMENTS, shared.RunOptions)),
    _analysis(
        "summarize",
        "Area-weighted percentiles, load classes, share exceeded and average accumulated exceedance.",
        (SummarizeArguments, shared.TableOptions),
    ),
    _analysis(
        "climate",
        "Vegetation period, continentality, water balance and climate type from weather.",
        (ClimateArguments, shared.TableOptions),
    ),
    _analysis(
        "minerals",
        "Normative minerals from total element contents, with their ranges, after A2M.",
        (MineralsArguments, shared.TableOptions),
    ),
    _analysis(
        "carbon",
        "The soil's carbon and nitrogen, and its greenhouse gases today and under the near-natural target.",
        (*STUDY_ARGUMENTS, shared.RunOptions),
    ),
)
