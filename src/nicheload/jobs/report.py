"""Reports: on one site, on many, on carbon, or on the permit test."""

from pathlib import Path
from typing import Any

from nicheload.errors import NicheloadError
from nicheload.io.files.atomic import refuse_overwriting
from nicheload.io.write import SUFFIXES
from nicheload.jobs.job import Advance, Options, ReportJob, notices, running
from nicheload.jobs.screening import study_with_project
from nicheload.pipeline.record.provenance import Provenance
from nicheload.report import page
from nicheload.report.permit.choices import check_choices

_ONLY_WITH_PERMIT = ("project", "others", "load", "title", "author", "date", "annex")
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
    study = study_with_project(options)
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


def _check_plot_folder(folder: Path, plot_format: str, target: Path, provenance: Provenance) -> None:
    provenance.check_side_file("--plots", folder, [target])
    if folder.is_file():
        raise NicheloadError("--plots {0}: is a file; name a folder", folder)
    # Which plots there will be is known only after the run.
    for picture in [folder / f"map.{plot_format}", *folder.glob(f"*.{plot_format}")]:
        refuse_overwriting(picture, provenance.protected)
