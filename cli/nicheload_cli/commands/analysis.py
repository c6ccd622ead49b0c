"""Comparisons, uncertainty, site types, summaries and permit screening."""

import os
from pathlib import Path
from typing import Annotated

from nicheload.options.mappings import named_scenarios
from nicheload_cli.apps import CALL, app
from nicheload_cli.delivery import Provenance, deliver, run_study
from nicheload_cli.options import (
    ESTIMATE_COLUMNS,
    METHOD_HELP,
    AllTerms,
    LoadChoice,
    ModelOptions,
    OthersKg,
    Output,
    ProjectKg,
    Reading,
    Running,
    Settings,
    SiteFile,
    SiteOptions,
    argument,
    knowledge_base,
    option,
    pairs,
)
from nicheload_cli.terminal import say, show_table
from nicheload_cli.wiring import command

_PANEL = "Analysis"
Terms = Annotated[
    list[str] | None,
    option(help="A result in place of the loads, such as ghg_saving_t or bc_weathering_eq.", metavar="NAME"),
]


@command(app, "compare", _PANEL)
def compare(
    tuning: Settings,
    inputs: SiteOptions,
    out: Output,
    running: Running,
    sites: SiteFile = None,
    method: Annotated[list[str] | None, option(help=f"Repeat it to compare. {METHOD_HELP}")] = None,
    kb: Annotated[list[str] | None, option(help="Repeat it to compare: FILE, FILE@REVISION or starter.")] = None,
    revision: Annotated[int | None, option(help="The revision of the first knowledge base.")] = None,
    scenario: Annotated[
        list[str] | None, option(help='Such as "warm: temperature_c+2, vegetation_period_d+20, n_dep_kg*0.7".')
    ] = None,
    term: Terms = None,
) -> None:
    """The same sites under other methods, knowledge bases or scenarios, and why the loads differ.

    The first method with the first knowledge base is the base; each other one is compared with it.
    """
    from nicheload.analysis.comparison import Compare, variants
    from nicheload.pipeline.model import Model
    from nicheload.pipeline.steps.assess import named_terms

    locations, methods = kb or [os.environ.get("NICHELOAD_KB", "")], method or ["de-2023"]
    first, others = (knowledge_base(locations[0], revision), [knowledge_base(location) for location in locations[1:]])
    study = inputs.open(sites, Model.of(first, methods[0], tuning.parameters, out.language), other_kbs=others)
    terms = named_terms(term, study.model)
    step = Compare(variants(study, methods[1:], others, named_scenarios(scenario), tuning.parameters), terms=terms)
    changes = [column for name in terms for column in (name, f"delta_{name}")]
    shown = ("variant", *(changes or ("cl_nut_n_kg", "cl_max_s_eq", "ex_nut_n_kg", "explanation")))
    run_study(study, step, out, running, shown, step.provenance(study, others))


@command(app, "validate", _PANEL)
def validate(
    model: ModelOptions,
    inputs: SiteOptions,
    out: Output,
    observed: Annotated[
        str, option(help="The column of EUNIS codes, Natura 2000 types, communities or formations.", metavar="COLUMN")
    ],
    sites: SiteFile = None,
    level: Annotated[str, option(help="type (formations and EUNIS level 2) or habitat (level 3).")] = "type",
) -> None:
    """Assigned against observed vegetation, with a confusion table and what guessing would achieve."""
    from nicheload.analysis import validation
    from nicheload.text.catalogue import translator

    study = inputs.open(sites, model.open(out.language))
    table = validation.validate(study, observed, level)
    if out.output:
        deliver([table], out, Provenance(study.model, study.files))
        return
    title = translator(out.language)("Sites assigned rightly, beside two ways of guessing")
    show_table(table, title, ("observed", "sites", *validation.SHARES), None, out.language)
    counts = table.iloc[:-2].filter(regex="^observed$|^as ").replace(0, None)
    if out.language == "en":
        show_table(counts.rename(columns=lambda name: name.removeprefix("as ")), "What was assigned", most=None)
    else:
        title, shown = translator(out.language)("What was assigned"), list(counts.columns)
        show_table(counts.assign(right_pct=None), title, shown, None, out.language)


@command(app, "uncertainty", _PANEL)
def uncertainty(
    model: ModelOptions,
    inputs: SiteOptions,
    out: Output,
    running: Running,
    sites: SiteFile = None,
    draws: Annotated[int, option(help="Draws per site.", show_default=True)] = 1000,
    seed: Annotated[int, option(help="The same seed gives the same draws.", show_default=True)] = 0,
    vary: Annotated[
        list[str] | None,
        option(help="A spread, such as seepage_mm=lognormal:0.3; 0 switches one off.", metavar="NAME=SPREAD"),
    ] = None,
    spreads: Annotated[Path | None, option(help="A table in place of uncertainties.csv.")] = None,
    term: Terms = None,
) -> None:
    """Percentiles, probability of exceedance and the inputs that matter most, by Monte Carlo."""
    from nicheload.analysis import monte_carlo
    from nicheload.pipeline.steps.assess import named_terms

    study = inputs.open(sites, model.open(out.language))
    uncertain = monte_carlo.spreads(study.model.method.tables["uncertainties"], pairs(vary, "--vary"), spreads)
    step = monte_carlo.MonteCarlo(study.model, uncertain, draws, seed, named_terms(term, study.model))
    shown = [f"{name}_{part}" for name in term or ["cl_nut_n_kg"] for part in ("p05", "p50", "p95", "drivers")]
    shown += ["p_exceed_nut_n", "p_exceed_acid"]
    run_study(study, step, out, running, shown, Provenance.of(study, spreads, details=step.details))


@command(app, "site-types", _PANEL)
def site_types(
    model: ModelOptions,
    inputs: SiteOptions,
    out: Output,
    sites: SiteFile = None,
    cross: Annotated[bool, option("--cross", help="All combinations, also those that no site has.")] = False,
    all_terms: AllTerms = False,
) -> None:
    """The combinations of climate type, land use and soil, each with its community and loads."""
    from nicheload.analysis import combinations

    study = inputs.open(sites, model.open(out.language))
    shown = ("climate_type", "land_use", "profile_id", "texture", "sites", "community", "cl_nut_n_kg", "cl_max_s_eq")
    deliver([combinations.site_types(study, cross, all_terms)], out, Provenance(study.model, study.files), shown)


@command(app, "screen", _PANEL)
def screen(
    model: ModelOptions,
    inputs: SiteOptions,
    out: Output,
    running: Running,
    sites: SiteFile = None,
    project: ProjectKg = None,
    others: OthersKg = None,
    load: LoadChoice = None,
    affected: Annotated[Path | None, option(help="Also write the affected parts as polygons.", metavar="MAP")] = None,
    by_habitat: Annotated[Path | None, option(help="Also write the sums per habitat type.", metavar="TABLE")] = None,
) -> None:
    """The German permit test for a project's added nitrogen. A screening aid, not a legal finding."""
    from nicheload.analysis.screening.files import ScreeningFiles
    from nicheload.pipeline.steps.assess import screen_step
    from nicheload.pipeline.steps.screen import with_load
    from nicheload.text.catalogue import translator

    constants = {"project_n_kg": project, "other_projects_n_kg": others}
    study = inputs.open(sites, with_load(model.open(out.language), load), constants)
    if CALL.get().repeating:
        affected = by_habitat = None
    shows = out.output != "-" and not CALL.get().repeating
    files = ScreeningFiles(study, affected, by_habitat, out.output, out.german, summed=shows)
    say("note: this is a screening aid, not a legal finding")
    shown = (
        "natura2000",
        "cl_nut_n_kg",
        *ESTIMATE_COLUMNS,
        "screening_load_kg",
        "total_n_kg",
        "screening",
        "screening_step",
        "headroom_kg",
        "area_affected_ha",
    )
    run_study(study, screen_step(study), out, running, shown, watch=files.watching)
    for line in files.written:
        say(f"wrote {line}")
    if shows and (types := files.habitats) is not None:
        idle = [name for name in ("area_unscreened_ha", "area_overlap_ha") if name in types and not types[name].any()]
        title = translator(out.language)("Per habitat type")
        show_table(types.drop(columns=idle), title, most=None, language=out.language)


@command(app, "weathering", _PANEL)
def weathering(model: ModelOptions, inputs: SiteOptions, out: Output, running: Running, sites: SiteFile = None) -> None:
    """All approaches to weathering side by side."""
    from nicheload.analysis.comparison import WeatheringTable
    from nicheload.pipeline.method import weathering_approaches

    study = inputs.open(sites, model.open(out.language))
    shown = ["bc_weathering_eq", *(f"{approach}_bc_weathering_eq" for approach in weathering_approaches())]
    run_study(study, WeatheringTable(study.model), out, running, shown)


@command(app, "summarize", _PANEL)
def summarize(
    reading: Reading,
    out: Output,
    results: Annotated[Path, argument("RESULTS", "A result of assess, exceed or compare.")],
    by: Annotated[list[str] | None, option(help="A column to group by; years and scenarios always are.")] = None,
) -> None:
    """Area-weighted percentiles, load classes, share exceeded and average accumulated exceedance."""
    from nicheload.analysis import summary

    table = summary.summarize(reading.main(results), by or ())
    if out.output or len(table) == 1:
        deliver([table], out, Provenance(files=[results], always=True))
        return
    keys = list(table.columns[: table.columns.get_loc("sites") + 1])
    measures = [name for name in table if name.endswith("p50") or name.startswith(("exceeded", "aae"))]
    show_table(table, columns=[*keys, "area_ha", *measures], language=out.language)


@command(app, "climate", _PANEL)
def climate(
    reading: Reading,
    out: Output,
    weather: Annotated[Path, argument("WEATHER", "Daily or monthly temperature and precipitation.")],
    latitude: Annotated[float | None, option(help="For the water balance, if the table has no radiation.")] = None,
) -> None:
    """Vegetation period, continentality, water balance and climate type from weather."""
    from nicheload.pipeline.inputs.weather import climate as climate_of

    deliver([climate_of(reading.main(weather), latitude)], out, Provenance(files=[weather], always=True))
