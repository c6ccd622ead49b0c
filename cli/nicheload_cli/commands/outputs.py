"""Getting started, reports, the rules, repeating a run, and the workbench."""

import contextlib
import io
from pathlib import Path
from typing import Annotated

import typer

from nicheload.errors import NicheloadError
from nicheload.pipeline.record.command_line import with_options
from nicheload_cli.apps import CALL, Call, app, run
from nicheload_cli.commands.assessment import ASSESS_COLUMNS
from nicheload_cli.delivery import Provenance, deliver
from nicheload_cli.options import (
    KbOptions,
    Listing,
    MethodName,
    ModelOptions,
    PermitOptions,
    Reading,
    Running,
    Settings,
    SiteFile,
    SiteOptions,
    argument,
    option,
)
from nicheload_cli.terminal import plain, progress, say, show_table
from nicheload_cli.wiring import command


@command(app, "demo", "Start here")
def demo(
    knowledge: KbOptions,
    folder: Annotated[Path, option("--output", "-o", help="The folder.", metavar="DIR", show_default=True)] = Path(
        "nicheload-demo"
    ),
) -> None:
    """Run the main job on the shipped example and a made-up permit case, and write inputs, results and reports."""
    import pandas as pd

    from nicheload.report.examples import copy_example
    from nicheload.report.permit import example

    kb = knowledge.open()
    sites, profiles = copy_example(folder)
    habitats, rasters = example.write_case(folder)
    chosen = ["--kb", f"{kb.location}@{kb.revision}"] if kb.location else []
    shared = [str(sites), "--profiles", str(profiles), *chosen]
    case = [str(habitats), *(f"--raster={name}={path}" for name, path in rasters.items()), "--estimate", *chosen]
    steps = {
        "results.csv": ["assess", "--all-terms", *shared],
        "report.html": ["report", *shared],
        "report-acid-beech.html": ["report", "--site", "acid-beech", *shared],
        example.REPORT: ["report", "--permit", "--language", "de", "--title", example.TITLE, *case],
    }
    for name, words in steps.items():
        with contextlib.redirect_stderr(io.StringIO()):
            code = run(Call([*words, "-o", str(folder / name)]))
        if code:
            raise typer.Exit(code)
    show_table(pd.read_csv(folder / "results.csv"), columns=("site_id", *ASSESS_COLUMNS))
    say(f"\nThe inputs, {', '.join(steps)} are in {folder}. Open report.html in a browser, or try:")
    say(f"  nicheload explain {' '.join(shared)} --site acid-beech")


@command(app, "template", "Start here")
def template(
    output: Annotated[Path, option("--output", "-o", help="A .xlsx, .csv or .tsv file.", metavar="FILE")],
    profiles: Annotated[bool, option("--profiles", help="The table of horizons; a workbook has both.")] = False,
    german: Annotated[bool, option("--german", help="CSV for German Excel.")] = False,
) -> None:
    """Write an input table to fill in, with units."""
    from nicheload.report.examples import write_template

    write_template(output, profiles, german)
    say(f"wrote {output}")


@command(app, "inspect", "Start here")
def inspect(
    knowledge: KbOptions,
    reading: Reading,
    file: Annotated[Path, argument("FILE", "A table, map or raster.")],
    kind: Annotated[
        str | None, option("--kind", "--as", help="sites, profiles, releves, deposition or weather; else detected.")
    ] = None,
    crs: Annotated[str | None, option(help="Of a map or raster that has none: EPSG:25832.")] = None,
) -> None:
    """Show how a file will be read, before anything is computed."""
    from nicheload.analysis import inspection

    print(plain(str(inspection.inspect(reading.main(file), knowledge.open(), kind, crs))))


@command(app, "serve", "Start here")
def serve(
    knowledge: KbOptions, port: Annotated[int, option(help="The port.", show_default=True, min=0, max=65535)] = 8000
) -> None:
    """Open the workbench for a browser on this computer."""
    from nicheload.extras import require

    for module in ("fastapi", "uvicorn", "python_multipart"):
        require(module, "web")
    from nicheload_cli.web.server import serve_workbench

    serve_workbench(
        knowledge.open(), editable=knowledge.revision is None and "@" not in Path(knowledge.kb or "").name, port=port
    )


@command(app, "report", "The main job")
def report(
    model: ModelOptions,
    inputs: SiteOptions,
    running: Running,
    test: PermitOptions,
    sites: SiteFile = None,
    output: Annotated[
        Path, option("--output", "-o", help="The HTML file; with --permit also DOCX.", show_default=True)
    ] = Path("report.html"),
    site: Annotated[str | None, option(help="Report on this site alone, in full.", metavar="ID")] = None,
    language: Annotated[str, option("--language", "--lang", help="en or de.", show_default=True)] = "en",
    plots: Annotated[Path | None, option(help="Also save the plots into this folder.", metavar="DIR")] = None,
    plot_format: Annotated[str, option(help="png or svg.", show_default=True)] = "png",
    carbon: Annotated[bool, option("--carbon", help="Report on soil carbon and greenhouse gases instead.")] = False,
) -> None:
    """One HTML file to hand in or print, for one site or for many. With --permit, the report of the permit test."""
    from nicheload.pipeline.steps.screen import with_load
    from nicheload.pipeline.study import CHUNK_ROWS
    from nicheload.report import page
    from nicheload.report.permit.choices import check_choices

    check_choices(site=site, carbon=carbon, **vars(test))
    if not test.permit and output.suffix.lower() not in (".html", ".htm"):
        raise NicheloadError("{0}: a report is an .html file; print it from a browser for a PDF", output)
    added = {"project_n_kg": test.project, "other_projects_n_kg": test.others}
    study, arguments = inputs.open(sites, with_load(model.open(language), test.load), added), CALL.get().arguments
    folder = None if CALL.get().repeating else plots
    with progress(study.source.rows) as advance:
        chunking = running.of(CHUNK_ROWS) | {"advance": advance}
        if test.permit:
            from nicheload.report.permit.writing import write_permit

            found = write_permit(
                study, output, Provenance.of(study), arguments, title=test.title, author=test.author, date=test.date,
                annex=test.annex, plot_folder=folder, plot_format=plot_format, **chunking,
            ).finding  # fmt: skip
        else:
            page.write_page(
                study, output, Provenance.of(study), arguments, site, folder, plot_format, carbon, **chunking
            )
    say(f"wrote {output}")
    if test.permit:
        say(found)


@command(app, "rules", "Knowledge")
def rules(
    tuning: Settings,
    out: Listing,
    method: MethodName = "de-2023",
    term: Annotated[str | None, option(help="Only the rules behind this result.", metavar="NAME")] = None,
    variants: Annotated[bool, option("--variants", help="Also the rules that the method does not use.")] = False,
    parameters: Annotated[bool, option("--parameters", help="List the parameters instead.")] = False,
    graph: Annotated[Path | None, option(help="Draw the graph as .svg, .png or .dot.", metavar="FILE")] = None,
) -> None:
    """List a method's rules with their equations and sources, or draw their graph."""
    from nicheload.pipeline.method import load_method
    from nicheload.report import reference

    loaded = load_method(method, tuning.parameters)
    if graph is None and Path(out.output or "").suffix.lower() in (".svg", ".png", ".dot"):
        graph = Path(out.output or "")
    if graph:
        reference.draw_graph(loaded, term, graph)
        say(f"wrote {graph}")
        return
    table = reference.parameter_table(loaded) if parameters else reference.rule_table(loaded, term, variants)
    if out.output:
        deliver([table], out, Provenance(files=loaded.files))
    else:
        show_table(table, columns=() if parameters else ("gives", "rule", "equation", "source"), most=None)


@command(app, "rerun", "The main job")
def rerun(
    record: Annotated[Path, argument("RECORD", "A .run.json file, or the result beside it.")],
    output: Annotated[
        str | None, option("--output", "-o", help="By default, NAME.rerun.EXT beside the record.")
    ] = None,
    current: Annotated[bool, option("--current", help="Use the knowledge base as it is now.")] = False,
    strict: Annotated[bool, option("--strict", help="Exit with 1 if anything has changed.")] = False,
    moved: Annotated[Path | None, option(help="Write each result that moved to this table.", metavar="FILE")] = None,
) -> None:
    """Repeat a run from its record, and say what has changed and which results moved."""
    from nicheload.pipeline.record.differences import Moves
    from nicheload.pipeline.record.rerun import plan_repeat

    repeat = plan_repeat(record, current)
    moves = Moves(repeat.first_result, moved)
    for change in repeat.changes:
        say(f"changed: {change}")
    if not repeat.changes:
        say("the inputs and the knowledge base are as recorded")
    target = output if output == "-" else str(Path(output or repeat.usual_output).resolve())
    with contextlib.chdir(repeat.folder):
        code = run(Call(with_options(repeat.arguments, "-o", target), True, repeat.revisions, moves.watching))
    if not code:
        moves.write()
        for line in [f"moved: {line}" for line in moves.moved] or ["no result has moved"] * (not moves.gap):
            say(line)
        if moves.gap:
            say(f"not compared: {moves.gap}")
    raise typer.Exit(code or int(strict and bool(repeat.changes)))
