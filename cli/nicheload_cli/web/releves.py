"""Upload relevés, correct their names, and see what each plot points to."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from fastapi import APIRouter
from fastapi.responses import RedirectResponse, Response

from nicheload.analysis.weighing import Weighing
from nicheload.errors import NicheloadError, collected_warnings
from nicheload.io.write import write_chunks
from nicheload.jobs.calls import Call
from nicheload.kb.names.species import STATED, find_species, species_names
from nicheload.pipeline.opening import main_table
from nicheload.releves import Releves, read_releves
from nicheload.releves.covers import SCALES
from nicheload_cli.web import uploads
from nicheload_cli.web.downloads import results_file
from nicheload_cli.web.site_forms import reading_options
from nicheload_cli.web.workspace import Attempt, Bench, Form, Workspace, paginated

router = APIRouter()
_MOST_NAMES = 300


@dataclass
class ReleveUpload:
    """It is matched anew for each page, so a species that was added in the meantime counts."""

    written: Releves
    warnings: list[str]
    corrections: dict[str, str] = field(default_factory=dict)

    @property
    def releves(self) -> Releves:
        return self.written.renamed(self.corrections)

    def indicated(self, bench: Workspace) -> pd.DataFrame:
        values = {"releves": self.releves, "kb": bench.model.kb, "language": bench.language}
        return pd.concat(Call.of("indicate", values).open().chunks())

    @property
    def counts(self) -> pd.Series:
        """Records per name as written, most first. A name's field in the form is its position."""
        return (
            self.written.records["name"]
            .astype("str")
            .value_counts(sort=False)
            .sort_values(ascending=False, kind="stable")
        )


@router.get("/releves")
def releves_form(bench: Bench) -> Response:
    return bench.page("releves.html", scales=SCALES)


@router.post("/releves")
def upload(bench: Bench, form: Form) -> Response:
    try:
        with bench.jobs.folder() as folder, collected_warnings() as warnings:
            if not (path := uploads.saved(folder, form, "releves_file").get("releves_file")):
                raise NicheloadError("Choose a table of relevés to upload.")
            releves = read_releves(main_table(path, reading_options(form)), bench.model.kb)
            return RedirectResponse(f"/releves/{bench.jobs.keep(folder, ReleveUpload(releves, warnings))}", 303)
    except NicheloadError as error:
        return bench.page("releves.html", Attempt(422, error.message, typed=form), scales=SCALES)


def _doubtful_names(bench: Workspace, survey: ReleveUpload) -> list[dict[str, Any]]:
    """Those that the knowledge base does not state itself, and those that were corrected."""
    index, names = species_names(bench.model.kb), []
    for position, (name, records) in enumerate(survey.counts.items()):
        match, corrected = index.match(name, suggest=False), survey.corrections.get(name, "")
        if corrected or match.how not in STATED:
            names.append({"at": position, "name": name, "records": records, "match": match, "corrected": corrected})
    names.sort(key=lambda row: bool(row["corrected"] or row["match"].species))
    return names


def _survey_page(bench: Workspace, key: str, page: int, attempt: Attempt | None = None, saved: int = 0) -> Response:
    survey, attempt = bench.jobs.get(key, ReleveUpload), attempt or Attempt()
    names, index = _doubtful_names(bench, survey), species_names(bench.model.kb)
    try:
        plots = survey.indicated(bench)
    except NicheloadError as error:
        # With no name known there are no results, but names to correct all the more.
        plots, attempt.error = pd.DataFrame(), attempt.error or error.message
    return bench.page(
        "survey.html",
        attempt,
        key=key,
        survey=survey,
        names=[row | {"close": index.match(row["name"]).suggestions} for row in names[:_MOST_NAMES]],
        unlisted=max(len(names) - _MOST_NAMES, 0),
        unused=sum(row["records"] for row in names if not (row["corrected"] or row["match"].species)),
        saved=saved,
        weighing=Weighing.of(plots),
        **paginated(plots, page),
    )


@router.get("/releves/{key}")
def survey(bench: Bench, key: str, page: int = 1, saved: int = 0) -> Response:
    return _survey_page(bench, key, page, saved=saved)


@router.post("/releves/{key}")
def correct(bench: Bench, key: str, form: Form) -> Response:
    survey, kb = bench.jobs.get(key, ReleveUpload), bench.model.kb
    # A button that takes a suggestion wins over its field.
    pressed, _, suggestion = form.get("take", "").partition("=")
    typed = form | {pressed: suggestion}
    meant = {name: typed.get(f"name.{at}") for at, name in enumerate(survey.counts.index)}
    try:
        new = {name: text.strip() and find_species(kb, text).name for name, text in meant.items() if text is not None}
    except NicheloadError as error:
        return _survey_page(bench, key, 1, Attempt(422, error.message, typed=typed))
    survey.corrections = {name: text for name, text in (survey.corrections | new).items() if text}
    return RedirectResponse(f"/releves/{key}", 303)


@router.get("/releves/{key}/{name}")
def download(bench: Bench, key: str, name: str) -> Response:
    survey = bench.jobs.get(key, ReleveUpload)
    if name == "releves.csv":
        return bench.jobs.download(name, lambda path: write_chunks([survey.releves.long_table()], path))
    return results_file(bench, name, survey.indicated(bench))
