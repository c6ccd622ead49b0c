"""Assess one site or an upload, explain any number, and download results and reports."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
from fastapi import APIRouter
from fastapi.responses import HTMLResponse, RedirectResponse, Response
from starlette.exceptions import HTTPException

from nicheload.analysis.weighing import Weighing
from nicheload.errors import NicheloadError, collected_warnings
from nicheload.io.columns.table import Source
from nicheload.pipeline.method import load_method
from nicheload.pipeline.record.file import run_record
from nicheload.pipeline.study import Study, collected
from nicheload.report import page, plots
from nicheload.report.content import results_map, site_content
from nicheload.report.empirical import Disagreements
from nicheload.report.examples import template, write_template
from nicheload.report.explaining import explain_site, find_site
from nicheload.report.glance import glance_at
from nicheload_cli.web.downloads import results_file
from nicheload_cli.web.jobs import attachment
from nicheload_cli.web.site_forms import Inputs, form_page
from nicheload_cli.web.workspace import Attempt, Bench, Form, Workspace, paginated

router = APIRouter()


@dataclass
class Assessment:
    inputs: Inputs
    warnings: list[str]
    # By the language of their notes.
    _runs: dict[str, tuple[pd.DataFrame, Source]] = field(default_factory=dict)

    def run(self, language: str) -> tuple[pd.DataFrame, Source]:
        if language not in self._runs:
            job = self.inputs.job("assess", language)
            self._runs[language] = collected(job.chunks()), job.provenance.source
        return self._runs[language]


@router.get("/assess")
def assess_form(bench: Bench, example: bool = False) -> Response:
    cells = template().iloc[-1].dropna().items() if example else ()
    return form_page(bench, "assess.html", Attempt(typed={name: bench.decimal(str(value)) for name, value in cells}))


@router.post("/assess")
def assess(bench: Bench, form: Form) -> Response:
    try:
        with bench.jobs.folder() as folder, collected_warnings() as warnings:
            job = Assessment(Inputs.of(bench, form, folder), warnings)
            problems = job.run(bench.language)[0]["problems"].iloc[0]
            if problems and not job.inputs.files:
                raise NicheloadError(problems)
            return RedirectResponse(f"/results/{bench.jobs.keep(folder, job)}", 303)
    except NicheloadError as error:
        return form_page(bench, "assess.html", Attempt(422, error.message, typed=form))


def _study(bench: Workspace, key: str, row: int | None, language: str) -> Study:
    job = bench.jobs.get(key, Assessment)
    if row is not None and not 0 <= row < len(job.run(bench.language)[0]):
        raise HTTPException(404, "There is no such page.")
    return job.inputs.study("assess", language)


@router.get("/results/{key}")
def results(bench: Bench, key: str, page: int = 1) -> Response:
    job = bench.jobs.get(key, Assessment)
    table, source = job.run(bench.language)
    placed = table.reindex(columns=["geometry"] if source.geometry_type else ["x", "y"]).notna().all(axis=1)
    disagreements = Disagreements()
    disagreements.count(table)
    return bench.page(
        "results.html",
        disagreements=disagreements.sentences(),
        weighing=Weighing.of(table),
        poor_fit=load_method(job.inputs.method).values["poor_fit"],
        key=key,
        job=job,
        problems=int((table["problems"] != "").sum()),
        has_geometry=bool(source.geometry_type),
        has_map=bool((placed & table["cl_nut_n_kg"].notna()).any()),
        **paginated(table, page),
    )


@router.get("/results/{key}/map.png")
def map_of_results(bench: Bench, key: str) -> Response:
    table, source = bench.jobs.get(key, Assessment).run(bench.language)
    with plots.DRAWING:
        figure = results_map(table, bench.language, source.crs)
        if figure is None:
            raise HTTPException(404, "There is no such page.")
        return Response(plots.rendered(figure, "png"), media_type="image/png")


@router.get("/results/{key}/explain/{row}")
def explain(bench: Bench, key: str, row: int, term: str = "") -> Response:
    study = _study(bench, key, row, bench.language)
    explanation = explain_site(study.model, *find_site(study, None, row), [term] if term else ())
    glance = None if term else glance_at(explanation)
    return bench.page("explain.html", key=key, row=row, term=term, explanation=explanation, glance=glance)


@router.get("/results/{key}/report")
def report(bench: Bench, key: str, row: int | None = None, language: str = "en", download: bool = False) -> Response:
    study = _study(bench, key, row, language)
    record = run_record(study.model, study.files)
    record["inputs"] = {Path(name).name: digest for name, digest in record["inputs"].items()}
    with plots.DRAWING:
        if row is None:
            content = page.content_of(study)
        else:
            content = site_content(explain_site(study.model, *find_site(study, None, row)))
        html = page.as_html(content, study.model, record)
    return attachment(html.encode(), "report.html") if download else HTMLResponse(html)


@router.get("/results/{key}/{name}")
def download(bench: Bench, key: str, name: str) -> Response:
    return results_file(bench, name, *bench.jobs.get(key, Assessment).run(bench.language))


@router.get("/template.xlsx")
def template_workbook(bench: Bench) -> Response:
    return bench.jobs.download("nicheload-template.xlsx", lambda path: write_template(path, language=bench.language))
