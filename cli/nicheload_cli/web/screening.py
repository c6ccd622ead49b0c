"""Screen a project against habitats, and download its report, results and affected parts."""

import shutil
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from fastapi import APIRouter
from fastapi.responses import RedirectResponse, Response
from starlette.exceptions import HTTPException

from nicheload.analysis.screening.files import ScreeningFiles
from nicheload.errors import NicheloadError, collected_warnings
from nicheload.pipeline.projects.sources import ModelRun
from nicheload.pipeline.study import Study
from nicheload.report import plots
from nicheload.report.permit.document import Block, Heading, Paragraph
from nicheload.report.permit.wording import Wording
from nicheload.report.permit.writing import PermitReport, permit_report
from nicheload_cli.web.downloads import results_file
from nicheload_cli.web.jobs import attachment
from nicheload_cli.web.site_forms import CONSTANTS, Inputs, choices, form_page
from nicheload_cli.web.workspace import Attempt, Bench, Form, Workspace

router = APIRouter()
# What can be changed without uploading again.
_CHANGEABLE = ("load", "estimate", *CONSTANTS)


@dataclass
class Screening:
    inputs: Inputs
    warnings: list[str]
    _runs: dict[str, tuple[PermitReport, Study]] = field(default_factory=dict)

    def run(self, language: str) -> tuple[PermitReport, Study]:
        if language not in self._runs:
            study = self.inputs.study("screen", language)
            self._runs[language] = permit_report(study), study
        return self._runs[language]


def _kept(bench: Workspace, folder: Path, job: Screening) -> Response:
    job.run(bench.language)
    return RedirectResponse(f"/screening/{bench.jobs.keep(folder, job)}", 303)


@router.get("/screen")
def screen_form(bench: Bench) -> Response:
    return form_page(bench, "screen.html")


@router.post("/screen")
def screen(bench: Bench, form: Form) -> Response:
    try:
        with bench.jobs.folder() as folder, collected_warnings() as warnings:
            return _kept(bench, folder, Screening(Inputs.of(bench, form, folder), warnings))
    except NicheloadError as error:
        template = "screen.html" if form.get("action") == "upload" else "assess.html"
        return form_page(bench, template, Attempt(422, error.message, typed=form))


def _sections(report: PermitReport) -> list[tuple[str, list[Block]]]:
    """What stands before the first heading has no title."""
    sections: list[tuple[str, list[Block]]] = [("", [])]
    for block in report.document.blocks:
        if isinstance(block, Heading) and block.level == 1:
            sections.append((block.text, []))
        else:
            sections[-1][1].append(block)
    return sections


def _is_open(title: str, blocks: list[Block], language: str) -> bool:
    """The remarks hold the warnings. Any of them could turn a verdict, so they are never folded."""
    say = Wording(language)
    has_box = any(isinstance(block, Paragraph) and block.tone for block in blocks)
    return has_box or title.partition(" ")[2] in [say(key) for key in ("results", "map", "remarks")]


def _results_page(bench: Workspace, key: str, attempt: Attempt | None = None) -> Response:
    job = bench.jobs.get(key, Screening)
    report, study = job.run(bench.language)
    affected = report.results.get("area_affected_ha")
    return bench.page(
        "screening.html",
        attempt or Attempt(typed=job.inputs.typed),
        key=key,
        job=job,
        sections=[(title, blocks, _is_open(title, blocks, bench.language)) for title, blocks in _sections(report)],
        model_runs=[one.source for one in study.permit_rasters.projects if isinstance(one.source, ModelRun)],
        has_geometry=bool(study.source.geometry_type),
        has_affected=bool(study.source.geometry_type and affected is not None and (affected > 0).any()),
        **choices(bench),
    )


@router.get("/screening/{key}")
def results(bench: Bench, key: str) -> Response:
    return _results_page(bench, key)


@router.post("/screening/{key}")
def screen_again(bench: Bench, key: str, form: Form) -> Response:
    """As a new job, so that the earlier page and its report stay what they were."""
    earlier = bench.jobs.get(key, Screening).inputs
    typed = {name: text for name, text in earlier.typed.items() if name not in _CHANGEABLE}
    typed |= {name: form[name] for name in _CHANGEABLE if name in form}
    try:
        with bench.jobs.folder() as folder, collected_warnings() as warnings:
            files = {
                name: shutil.copytree(path.parent, folder / name) / path.name for name, path in earlier.files.items()
            }
            return _kept(bench, folder, Screening(replace(earlier, typed=typed, files=files), warnings))
    except NicheloadError as error:
        return _results_page(bench, key, Attempt(422, error.message, typed=typed))


@router.get("/screening/{key}/map.png")
def map_of_verdicts(bench: Bench, key: str) -> Response:
    figures = bench.jobs.get(key, Screening).run(bench.language)[0].figures
    if "map" not in figures:
        raise HTTPException(404, "There is no such page.")
    return Response(plots.rendered(figures["map"], "png"), media_type="image/png")


@router.get("/screening/{key}/report")
def report(
    bench: Bench,
    key: str,
    format: Literal["html", "docx"] = "html",
    language: str = "",
    title: str = "",
    author: str = "",
    date: str = "",
    annex: bool = False,
) -> Response:
    study = bench.jobs.get(key, Screening).inputs.study("screen", language or bench.language)
    made = permit_report(study, title, author.strip(), date, annex)
    content = made.docx() if format == "docx" else made.html().encode("utf-8", "replace")
    return attachment(content, f"{'vorpruefung' if study.model.language == 'de' else 'screening'}.{format}")


@router.get("/screening/{key}/{name}")
def download(bench: Bench, key: str, name: str) -> Response:
    made, study = bench.jobs.get(key, Screening).run(bench.language)
    if name == "affected.gpkg":
        return bench.jobs.download(name, lambda path: list(ScreeningFiles(study, path, None).watching([made.results])))
    return results_file(bench, name, made.results, study.source)
