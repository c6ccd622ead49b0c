"""Add a species, from corners or indicator values."""

from typing import Any
from urllib.parse import quote

from fastapi import APIRouter
from fastapi.responses import Response

from nicheload.curation import fitting
from nicheload.curation.draft import typed_number
from nicheload.curation.new_species import NewSpecies, new_species
from nicheload.engine.variables import factor_column
from nicheload.errors import NicheloadError
from nicheload.kb.rows import CORNERS
from nicheload_cli.web.entries import typed_niches
from nicheload_cli.web.workspace import Attempt, Bench, Form, Workspace

router = APIRouter()


def _page(bench: Workspace, attempt: Attempt, species: NewSpecies | None = None) -> Response:
    return bench.page(
        "new_species.html",
        attempt,
        CORNERS=CORNERS,
        column=factor_column,
        indicators=fitting.INDICATORS,
        estimates=fitting.estimate_table(species.estimates if species else []),
        open_factors=list(map(factor_column, species.open_factors(bench.model.kb))) if species else [],
    )


@router.get("/new-species")
def new_species_form(bench: Bench, name: str = "", releves: str = "") -> Response:
    return _page(bench, Attempt(typed={"name": name, "releves": releves}))


def _species(bench: Workspace, form: dict[str, Any]) -> NewSpecies:
    kb = bench.model.kb
    written = {letter: form.get(f"indicator.{letter}", "").strip() for letter in fitting.INDICATORS}
    values = {letter: typed_number(text, letter) for letter, text in written.items() if text.lower() not in ("", "x")}
    niches, synonyms = typed_niches(kb, form), form.get("synonyms", "").split(";")
    if not values and not niches:
        raise NicheloadError("Enter an indicator value, or the four corners of a niche.")
    return new_species(
        kb, form.get("name", "").strip(), niches, values, synonyms=filter(None, map(str.strip, synonyms))
    )


@router.post("/new-species")
def add_species(bench: Bench, form: Form) -> Response:
    try:
        species = _species(bench, form)
    except NicheloadError as error:
        return _page(bench, Attempt(422, error.message, typed=form))
    made: list[int] = []
    outcome = bench.edit(
        form,
        lambda draft: made.append(species.add_to(draft)),
        lambda: f"/releves/{quote(form['releves'], safe='')}" if form.get("releves") else f"/species/{made[-1]}",
    )
    return _page(bench, outcome, species) if isinstance(outcome, Attempt) else outcome
