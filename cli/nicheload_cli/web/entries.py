"""Browse and edit species and communities."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from fastapi import APIRouter
from fastapi.responses import Response
from starlette.exceptions import HTTPException

from nicheload.curation import catalogue
from nicheload.curation.draft import Draft, typed_number
from nicheload.engine.variables import factor_column
from nicheload.errors import Message
from nicheload.kb.rows import CORNERS, PINNABLE, corners_of
from nicheload.kb.state import KnowledgeBase
from nicheload.report import plots
from nicheload_cli.web.workspace import Attempt, Bench, Form, Workspace, paginated, seen_revision

router = APIRouter()
_COMMUNITY_FIELDS = ("name", "eunis", "natura2000", "use")
Fields = dict[str, str]


def _entry(kb: KnowledgeBase, table: str, number: int) -> Any:
    row = kb.get(table, number)
    if row is None:
        template = "There is no species {0}." if table == "species" else "There is no community {0}."
        raise HTTPException(404, Message(template, number))
    return row


@router.get("/")
def home(bench: Bench) -> Response:
    return bench.page("home.html")


@router.get("/communities")
def communities(bench: Bench, q: str = "", page: int = 1) -> Response:
    found = catalogue.search(bench.model.kb, q, "community")
    return bench.page("list.html", kind="community", title="Communities", q=q, **paginated(found, page))


@router.get("/species")
def species_list(bench: Bench, q: str = "", page: int = 1) -> Response:
    found = catalogue.search(bench.model.kb, q, "species")
    return bench.page("list.html", kind="species", title="Species", q=q, **paginated(found, page))


@router.get("/plot/{kind}/{number}.svg")
def plot(bench: Bench, kind: str, number: int) -> Response:
    kb = bench.model.kb
    _entry(kb, "species" if kind == "species" else "community", number)
    with plots.DRAWING:
        if kind == "species":
            figure = plots.species_niche(kb, number, bench.language)
        else:
            figure = plots.community_niches(kb, [number], language=bench.language)
        return Response(plots.rendered(figure), media_type="image/svg+xml")


def _shown_fields(
    bench: Workspace, attempt: Attempt | None, fields_of: Callable[[KnowledgeBase], Fields]
) -> dict[str, Any]:
    """The form's values, and the revision that they build on."""
    kb = bench.model.kb
    if attempt is None:
        return {"fields": fields_of(kb), "seen": kb.revision}
    seen = seen_revision(attempt.typed)
    if attempt.conflict is None:
        return {"fields": attempt.typed, "seen": seen}
    # Only what this user changed goes over the newer values, so that saving again keeps the other edits.
    old = fields_of(bench.writable().load(seen))
    own = {
        name: attempt.typed.get(name, "")
        for name in {*old, *attempt.typed}
        if attempt.typed.get(name, "") != old.get(name, "")
    }
    return {"fields": fields_of(kb) | own, "seen": kb.revision}


def _species_fields(bench: Workspace, kb: KnowledgeBase, number: int) -> Fields:
    fields = {"name": kb.name_of("species", number)}
    for niche in kb.niches(number):
        fields |= {
            f"{niche.factor}.{corner}": bench.decimal(f"{value:.15g}")
            for corner, value in zip(CORNERS, corners_of(niche), strict=True)
        }
    return fields


def typed_niches(kb: KnowledgeBase, form: Fields) -> dict[str, list[float]]:
    """The corners of each factor that has any."""
    texts = {f.name: {corner: form.get(f"{f.name}.{corner}", "").strip() for corner in CORNERS} for f in kb.factors}
    return {
        factor: [typed_number(text, f"{factor} {corner}") for corner, text in corners.items()]
        for factor, corners in texts.items()
        if any(corners.values())
    }


def _species_page(bench: Workspace, number: int, attempt: Attempt | None = None, **values: Any) -> Response:
    kb = bench.model.kb
    species = _entry(kb, "species", number)
    sheets = catalogue.species_sheets(kb, species)
    form = _shown_fields(bench, attempt, lambda state: _species_fields(bench, state, number))
    communities = paginated(sheets["communities"], values.pop("page", 1))
    return bench.page(
        "species.html",
        attempt,
        species=species,
        sheets=sheets,
        CORNERS=CORNERS,
        column=factor_column,
        **form,
        **communities,
        **values,
    )


@router.get("/species/{number}")
def species(bench: Bench, number: int, saved: int = 0, page: int = 1) -> Response:
    return _species_page(bench, number, saved=saved, page=page)


@router.post("/species/{number}")
def edit_species(bench: Bench, number: int, form: Form) -> Response:
    def edit(draft: Draft) -> None:
        if "name" in form:
            draft.rename_species(number, form["name"])
        if form.get("synonym", "").strip():
            draft.add_synonym(number, form["synonym"])
        for factor, corners in typed_niches(draft.kb, form).items():
            draft.set_niche(number, factor, corners)

    outcome = bench.edit(form, edit, lambda: f"/species/{number}")
    return _species_page(bench, number, outcome) if isinstance(outcome, Attempt) else outcome


def _community_fields(kb: KnowledgeBase, number: int) -> Fields:
    fields = {name: getattr(kb.get("community", number), name, "") for name in _COMMUNITY_FIELDS}
    fields |= {f"pin.{pin.variable}": pin.value for pin in kb.rows_by("pin", "community_id").get(number, [])}
    for member in reversed(kb.members(number)):
        fields[f"role.{member.species_id}"] = "constant" if member.constant else "companion"
        fields[f"character.{member.species_id}"] = "yes" if member.character else "no"
        fields[f"dominance.{member.species_id}"] = member.dominance
    return fields


def _community_page(bench: Workspace, number: int, attempt: Attempt | None = None, **values: Any) -> Response:
    model = replace(bench.model, language=bench.language)
    community = _entry(model.kb, "community", number)
    sheets = catalogue.community_sheets(model, community)
    form = _shown_fields(bench, attempt, lambda state: _community_fields(state, number))
    limits = sheets["limits"].iloc[0]
    return bench.page(
        "community.html",
        attempt,
        community=community,
        sheets=sheets,
        limits=limits,
        pinned=[pin.variable for pin in model.kb.rows_by("pin", "community_id").get(number, [])],
        PINNABLE=PINNABLE,
        **form,
        **values,
    )


@router.get("/community/{number}")
def community(bench: Bench, number: int, saved: int = 0) -> Response:
    return _community_page(bench, number, saved=saved)


@router.post("/community/{number}")
def edit_community(bench: Bench, number: int, form: Form) -> Response:
    def edit(draft: Draft) -> None:
        shown = _community_fields(draft.kb, number)
        # A text field shows no line breaks, which is no edit.
        altered = {name: text for name, text in form.items() if text.split() != shown.get(name, "").split()}
        draft.set_community(number, **{name: altered[name] for name in _COMMUNITY_FIELDS if name in altered})
        for limit in (limit for limit in PINNABLE if f"pin.{limit}" in altered):
            if altered[f"pin.{limit}"].strip():
                draft.pin(number, limit, altered[f"pin.{limit}"])
            else:
                draft.unpin(number, limit)
        for member in dict.fromkeys(link.species_id for link in draft.kb.members(number)):
            role, character, dominance = (
                altered.get(f"{part}.{member}") for part in ("role", "character", "dominance")
            )
            if role == "remove":
                draft.unlink(number, member)
            elif (role, character, dominance) != (None, None, None):
                draft.link(number, member, role and role == "constant", character and character == "yes", dominance)
        if form.get("add", "").strip():
            draft.link(number, form["add"], constant=form.get("add_role") != "companion")

    outcome = bench.edit(form, edit, lambda: f"/community/{number}")
    return _community_page(bench, number, outcome) if isinstance(outcome, Attempt) else outcome
