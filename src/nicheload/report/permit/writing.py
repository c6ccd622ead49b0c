"""From a study to its permit report, and to a file with its run record."""

import contextlib
import datetime
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from nicheload.errors import NicheloadError
from nicheload.extras import require
from nicheload.pipeline.opening import PathLike
from nicheload.pipeline.record.command_line import with_options
from nicheload.pipeline.record.file import run_record
from nicheload.pipeline.record.provenance import Provenance
from nicheload.pipeline.study import Study
from nicheload.report.page import check_plot_format, save_plots
from nicheload.report.permit import basis, tables
from nicheload.report.permit.annex import annex as derivation
from nicheload.report.permit.areas import Areas
from nicheload.report.permit.as_docx import as_docx
from nicheload.report.permit.as_html import as_html
from nicheload.report.permit.document import Block, Document, Heading, Paragraph, Picture, Table
from nicheload.report.permit.drawing import permit_map
from nicheload.report.permit.finding import finding
from nicheload.report.permit.ground import ground_of
from nicheload.report.permit.projects import projects
from nicheload.report.permit.wording import Wording

_LONGEST_FOOTER = 60


@dataclass(frozen=True)
class PermitReport:
    document: Document
    # The table of `screen`.
    results: pd.DataFrame

    @property
    def figures(self) -> dict[str, Figure]:
        picture = next((block for block in self.document.blocks if isinstance(block, Picture)), None)
        return {"map": picture.figure} if picture else {}

    @property
    def finding(self) -> str:
        return next(block.text for block in self.document.blocks if isinstance(block, Paragraph) and block.tone)

    def html(self) -> str:
        return as_html(self.document)

    def docx(self) -> bytes:
        return as_docx(self.document)


def permit_report(
    study: Study,
    title: str | None = None,
    author: str | None = None,
    date: datetime.date | str | None = None,
    annex: bool = False,
    **running: Any,
) -> PermitReport:
    """Screen the study and report on it in its language. `title` names the project; `date` is today by default.

    The project's load comes from the study's sites, rasters or fill, and the choice of load from its model: see
    `pipeline.screening.with_load`. `running` goes to `Study.run`.
    """
    day, areas = day_of(date), Areas(study, **running)
    say, ground, title = areas.say, ground_of(areas), " ".join((title or "").split())
    sections: dict[str, list[Block]] = {
        "finding": finding(areas),
        "legal_basis": basis.legal_basis(areas),
        "results": [
            *tables.per_area(areas),
            *tables.per_test(areas),
            *tables.per_acid_test(areas),
            *tables.per_habitat(areas),
        ],
        "map": [permit_map(areas, ground)] if ground else [],
        "inputs": basis.inputs(areas),
        "projects": projects(areas),
        "remarks": basis.remarks(areas),
        "approach": basis.method(areas),
        "sources": basis.sources(areas, run_record(study.model, study.files), annex),
    }
    byline = [say("author", name=author)] * bool(author) + [say("date", date=say.date(day))]
    blocks: list[Block] = [Paragraph(" · ".join(byline)), Paragraph(say("disclaimer"))]
    for number, key in enumerate(filter(sections.get, sections), 1):
        blocks += [Heading(f"{number} {say(key)}"), *sections[key]]
    blocks += [Heading(say("annex_idle")), *basis.idle_assumptions(areas)]
    if annex:
        blocks += [Heading(say("annex"), new_page=True), *derivation(areas)]
    short = title if len(title) <= _LONGEST_FOOTER else f"{title[:_LONGEST_FOOTER]}…"
    footer = " · ".join(filter(None, [short, say("footer"), say.date(day)]))
    paging = say("page"), say("of")
    document = Document(say.language, say("title"), title, author or "", footer, paging, _numbered(blocks, say))
    return PermitReport(document, areas.results)


def _numbered(blocks: list[Block], say: Wording) -> list[Block]:
    numbered, counts = [], {"table": 0, "figure": 0}
    for block in blocks:
        if isinstance(block, Table | Picture) and block.caption:
            kind = "table" if isinstance(block, Table) else "figure"
            counts[kind] += 1
            block = replace(block, caption=f"{say(kind)} {counts[kind]}: {block.caption}")
        numbered.append(block)
    return numbered


def day_of(date: datetime.date | str | None) -> datetime.date:
    """
    >>> day_of("3.11.2026") == day_of("2026-11-03")
    True
    """
    if isinstance(date, datetime.date):
        return datetime.date(date.year, date.month, date.day)
    if not date:
        return datetime.date.today()
    for form in ("%Y-%m-%d", "%d.%m.%Y"):
        with contextlib.suppress(ValueError):
            return datetime.datetime.strptime(str(date).strip(), form).date()
    raise NicheloadError("--date {0}: is no date; write it like 2026-11-03 or 03.11.2026", date)


def write_permit(
    study: Study,
    target: Path,
    provenance: Provenance,
    arguments: list[str],
    *,
    date: datetime.date | str | None = None,
    plot_folder: PathLike | None = None,
    plot_format: str = "png",
    **more: Any,
) -> PermitReport:
    """As HTML or DOCX, by extension. `arguments` is the command line, and `more` goes to `permit_report`."""
    suffix, day = target.suffix.lower(), day_of(date)
    if suffix not in (".html", ".htm", ".docx"):
        raise NicheloadError("{0}: a permit report is an .html or .docx file; print either for a PDF", target)
    if suffix == ".docx":
        require("docx", "docx")
    check_plot_format(plot_format)
    # A repeat bears the date of the first report.
    with provenance.writing(target, arguments if date else with_options(arguments, f"--date={day}")) as staging:
        report = permit_report(study, date=day, **more)
        staging.write_bytes(report.docx() if suffix == ".docx" else report.html().encode("utf-8", "replace"))
        if plot_folder:
            save_plots(report, plot_folder, plot_format)
    return report
