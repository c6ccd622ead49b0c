"""The main job and its parts."""

from pathlib import Path
from typing import Annotated

import typer

from nicheload.errors import NicheloadError
from nicheload_cli.apps import app
from nicheload_cli.delivery import Provenance, deliver, run_study
from nicheload_cli.derivations import show_derivation
from nicheload_cli.options import (
    ESTIMATE_COLUMNS,
    AllTerms,
    ModelOptions,
    Output,
    Reading,
    Running,
    SiteFile,
    SiteOptions,
    argument,
    option,
)
from nicheload_cli.terminal import plain
from nicheload_cli.wiring import command

_PANEL = "The main job"
ASSESS_COLUMNS = ("community", "evidence", "possibility", "cl_nut_n_kg", "ex_nut_n_kg", "cl_max_s_eq", "ex_acid_eq")
Constancy = Annotated[float, option(help="Share of the plots from which a species is constant.", show_default=True)]
Without = Annotated[
    list[str] | None, option(help="A species to set aside, so that it is not constant.", metavar="SPECIES")
]


@command(app, "assess", _PANEL)
def assess(
    model: ModelOptions,
    inputs: SiteOptions,
    out: Output,
    running: Running,
    sites: SiteFile = None,
    all_terms: AllTerms = False,
    alternatives: Annotated[
        bool, option("--alternatives", help="Add the three most plausible habitat types, and the range of loads.")
    ] = False,
) -> None:
    """Community, critical limits, critical loads and exceedance of each site."""
    from nicheload.pipeline.steps.assess import assess_step

    study = inputs.open(sites, model.open(out.language))
    ranges = (
        "cl_nut_n_kg",
        "cl_nut_n_low_kg",
        "cl_nut_n_high_kg",
        "cl_max_s_eq",
        "cl_max_s_low_eq",
        "cl_max_s_high_eq",
    )
    shown: tuple[str, ...] = ("evidence", "alternatives", *ranges) if alternatives else ASSESS_COLUMNS
    shown += ESTIMATE_COLUMNS if inputs.estimate else ()
    run_study(study, assess_step(study, all_terms, alternatives), out, running, shown)


@command(app, "assign", _PANEL)
def assign(
    model: ModelOptions,
    inputs: SiteOptions,
    out: Output,
    running: Running,
    sites: SiteFile = None,
    top: Annotated[int | None, option(help="How many communities per site; 1 by default.", min=1)] = None,
    every: Annotated[bool, option("--all", help="Every community that is possible.")] = False,
) -> None:
    """Rank the communities of each site, with the species and factor that limit them."""
    from nicheload.pipeline.steps.assess import FIT, assign_step

    if every and top:
        raise NicheloadError("give --top or --all, not both")
    study = inputs.open(sites, model.open(out.language))
    run_study(
        study,
        assign_step(study, None if every else top or 1),
        out,
        running,
        ("rank", "community", "eunis", "plausibility", *FIT),
    )


@command(app, "limits", _PANEL)
def limits(
    model: ModelOptions,
    reading: Reading,
    out: Output,
    communities: Annotated[list[str] | None, argument("[COMMUNITY]...", "Ids or names; all if none is named.")] = None,
    species: Annotated[
        Path | None, option("--species", "--releves", help="A new community: one name per line, or a relevé table.")
    ] = None,
    constancy: Constancy = 0.6,
    eunis: Annotated[str, option(help="The habitat code of the new community; inferred by default.")] = "",
    without: Without = None,
) -> None:
    """Critical limits of communities, each with the species that sets it."""
    from nicheload.curation.derivation import check_unused_options, derive_community
    from nicheload.pipeline.steps.assess import community_limits

    if species and communities:
        raise NicheloadError("name communities or give --species, not both")
    opened = model.open(out.language)
    if species is None:
        check_unused_options(constancy, eunis, without or ())
        table = community_limits(opened, communities or ())
        shown = ("community_id", "community", "n_crit_mg_l", "n_crit_manual_mg_l", "cn_crit_species", "ph_crit")
        more = ("ph_crit_species", "bs_crit", "bs_crit_species")
        deliver([table], out, Provenance(opened), () if len(table) == 1 else (*shown, *more))
        return
    derivation = derive_community(opened, reading.main(species), constancy, eunis, without=without or ())
    if out.output:
        deliver([derivation.limits], out, Provenance(opened, [species]))
    else:
        show_derivation(derivation)


@command(app, "explain", _PANEL)
def explain(
    model: ModelOptions,
    inputs: SiteOptions,
    out: Output,
    sites: SiteFile = None,
    site: Annotated[str | None, option(help="The site's id.", metavar="ID")] = None,
    term: Annotated[
        list[str] | None, option(help="The result to derive; the main ones by default.", metavar="NAME")
    ] = None,
    depth: Annotated[
        int | None, option(help="Stop this many steps below each result; 0 is the results alone.", min=0, metavar="N")
    ] = None,
) -> None:
    """Derive a site's results down to the inputs, with equations, table rows and sources."""
    from nicheload.report.explaining import explain_site, find_site

    study = inputs.open(sites, model.open(out.language))
    explanation = explain_site(study.model, *find_site(study, site), term or (), depth)
    if out.output:
        deliver([explanation.table()], out, Provenance.of(study))
    else:
        print(plain(str(explanation)))
    if out.strict and explanation.result["problems"]:
        raise typer.Exit(1)


@command(app, "exceed", _PANEL)
def exceed(
    model: ModelOptions,
    inputs: SiteOptions,
    out: Output,
    running: Running,
    loads: Annotated[Path | None, argument("LOADS", "A table of critical loads, such as a result of assess.")] = None,
) -> None:
    """Exceedance from given critical loads and deposition."""
    from nicheload.pipeline.steps.assess import exceed_step

    study = inputs.open(loads, model.open(out.language))
    step = exceed_step(study)
    run_study(study, step, out, running, step.task.outputs)


@command(app, "indicate", _PANEL)
def indicate(
    model: ModelOptions,
    reading: Reading,
    out: Output,
    releves: Annotated[Path, argument("RELEVES", "Species per plot, long or as a matrix.")],
    measured: Annotated[Path | None, option(help="Soil values per plot, to hold against the limits.")] = None,
    by_width: Annotated[bool, option("--by-width", help="Give species with narrow niches more weight.")] = False,
    unmatched: Annotated[bool, option("--unmatched", help="List the names that are not known, instead.")] = False,
) -> None:
    """Site factors and the most similar communities, from relevés."""
    from nicheload import releves as tables
    from nicheload.analysis import indication

    opened, plots = model.open(out.language), reading.main(releves)
    if unmatched:
        names = tables.unmatched(tables.read_releves(plots, opened.kb).resolved(opened.kb))
        deliver([names], out, Provenance(opened, [releves]))
        return
    table = indication.indicate(opened, plots, reading.other(measured), by_width)
    # Rows hold long texts, which writing copies several times.
    parts = [table[start : start + 2000] for start in range(0, len(table), 2000)]
    factors = ("ph", "base_saturation_pct", "cn_ratio", "wetness_pct")
    shown = ("plot_id", "year", "survey", *factors, "habitat", "community", "similarity")
    margins = [name for name in table if name.startswith("margin_")]
    deliver(parts, out, Provenance(opened, [releves, measured]), (*shown, *margins))
