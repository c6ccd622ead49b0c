"""Reports: on one site, on many, on a region, on carbon, or on the permit test."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from nicheload.errors import NicheloadError
from nicheload.io.files.atomic import refuse_overwriting
from nicheload.io.raster.results.assessed import raster_path
from nicheload.io.raster.results.writer import result_source
from nicheload.io.write import SUFFIXES
from nicheload.jobs.job import Advance, Options, ReportJob, notices, paths_of, running
from nicheload.jobs.screening import study_with_project
from nicheload.options.commands import COMMANDS
from nicheload.pipeline.opening import other_table
from nicheload.pipeline.record.provenance import Provenance
from nicheload.pipeline.study import Study
from nicheload.report import page, region
from nicheload.report.content import Content
from nicheload.report.permit.choices import check_choices
from nicheload.report.reference_shares import reference_shares

_ONLY_WITH_PERMIT = ("project", "others", "load", "title", "author", "date", "annex")
# The knowledge base is among them, since the environment may name one for every command.
_WITH_RESULTS = (
    "sites", "output", "plots", "plot_format", "reference", "language", "decimal", "encoding", "column", "kb",
)  # fmt: skip
# Programs would take a file with such an ending for something that it is not.
_NOT_HTML = (".pdf", ".doc", ".docx", ".odt", *SUFFIXES)


def report(options: Options) -> ReportJob:
    of_permit = {name: options.get(name) for name in _ONLY_WITH_PERMIT}
    check_choices(options["permit"], options.get("site"), options["carbon"], **of_permit)
    target = Path(options["output"])
    if not options["permit"] and target.suffix.lower() in _NOT_HTML:
        raise NicheloadError(
            "{0}: a report is an .html file; print it from a browser for a PDF, "
            "as only a permit report can be a .docx file",
            target,
        )
    results = raster_path(options.get("sites"))
    if results:
        return _of_results(results, target, options)
    study = study_with_project(options)
    if region.is_region(study) and not (options["permit"] or options["carbon"] or options.get("site") is not None):
        return _of_cells(study, target, options)
    if options.get("reference") is not None:
        raise NicheloadError("--reference is for the report of a region: give a result GeoTIFF, or rasters alone")
    if options.get("plots"):
        _check_plot_folder(Path(options["plots"]), options["plot_format"], target, Provenance.of(study))

    def write(provenance: Provenance, arguments: list[str], advance: Advance) -> Any:
        how = {"plot_folder": options.get("plots"), "plot_format": options["plot_format"], "advance": advance}
        how |= running(options)
        if not options["permit"]:
            return page.write_page(
                study, target, provenance, arguments, options.get("site"), carbon=options["carbon"], **how
            )
        from nicheload.report.permit.writing import write_permit

        cover: dict[str, Any] = {name: of_permit[name] for name in ("title", "author", "date", "annex")}
        return write_permit(study, target, provenance, arguments, **cover, **how)

    return ReportJob(study, target, write, Provenance.of(study), notices(study.model.kb))


def _of_results(raster: Path, target: Path, options: Options) -> ReportJob:
    command = COMMANDS["report"]
    for name in command.given(options):
        if name not in _WITH_RESULTS:
            raise NicheloadError(
                "{0}: holds finished results, so {1} has no effect; leave it out, or report on the input maps",
                raster,
                command.options[name].flags[0],
            )
    source, made = result_source(raster), region.record_of(raster)
    provenance = Provenance(files=[raster], source=source, always=True)

    def content(references: region.References, advance: Advance) -> Content:
        return region.raster_content(raster, references, options["language"], advance)

    return ReportJob(None, target, _region_writer(content, provenance, target, options, made), provenance, [])


def _of_cells(study: Study, target: Path, options: Options) -> ReportJob:
    def content(references: region.References, advance: Advance) -> Content:
        return region.study_content(study, references, advance=advance, **running(options))

    provenance = Provenance.of(study)
    return ReportJob(
        study, target, _region_writer(content, provenance, target, options), provenance, notices(study.model.kb)
    )


def _region_writer(
    content_of: Callable[[region.References, Advance], Content],
    provenance: Provenance,
    target: Path,
    options: Options,
    made: dict[str, Any] | None = None,
) -> Callable[[Provenance, list[str], Advance], Content]:
    """Checks the options and adds the reference to the provenance. `made` is the record of a finished raster."""
    table = other_table(options.get("reference"), options)
    references = {} if table is None else reference_shares(table)
    provenance.files = [*provenance.files, *paths_of(table)]
    page.check_plot_format(options["plot_format"])
    if options.get("plots"):
        _check_plot_folder(Path(options["plots"]), options["plot_format"], target, provenance)

    def write(provenance: Provenance, arguments: list[str], advance: Advance) -> Content:
        with provenance.writing(target, arguments) as staging:
            content, record = content_of(references, advance), provenance.record(arguments)
            html = region.as_html(content, options["language"], record, model=provenance.model, made=made)
            staging.write_text(html, encoding="utf-8")
            if options.get("plots"):
                page.save_plots(content, options["plots"], options["plot_format"])
        return content

    return write


def _check_plot_folder(folder: Path, plot_format: str, target: Path, provenance: Provenance) -> None:
    provenance.check_side_file("--plots", folder, [target])
    if folder.is_file():
        raise NicheloadError("--plots {0}: is a file; name a folder", folder)
    # Which plots there will be is known only after the run.
    for picture in [folder / f"map.{plot_format}", *folder.glob(f"*.{plot_format}")]:
        refuse_overwriting(picture, provenance.protected)
