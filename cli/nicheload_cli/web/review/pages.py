"""The pages of a review."""

from collections import Counter

from fastapi import APIRouter
from fastapi.responses import RedirectResponse, Response
from starlette.exceptions import HTTPException

from nicheload.curation.merging.versions import OURS
from nicheload.errors import Message, NicheloadError, collected_warnings
from nicheload.kb.rows import CORNERS, EIVE_CREDIT, EIVE_LICENCE, ESY_CREDIT, ESY_LICENCE
from nicheload.report import plots
from nicheload_cli.web import uploads
from nicheload_cli.web.review.changes import ShownChange
from nicheload_cli.web.review.state import Review, pending_merge
from nicheload_cli.web.workspace import Attempt, Bench, Form, Workspace, paginated
from nicheload_db.store import Outcome

router = APIRouter()
PAGE_CHANGES = 10
_OUTDATED = Message("The knowledge base was edited after this upload. Upload the file again to review it.")


@router.get("/review")
def upload_form(bench: Bench) -> Response:
    return bench.page("review_upload.html")


@router.post("/review")
def upload(bench: Bench, form: Form) -> Response:
    try:
        store = bench.writable()
        with bench.jobs.folder() as folder, collected_warnings() as warnings:
            if not (path := uploads.saved(folder, form, "colleague_file").get("colleague_file")):
                raise NicheloadError("Choose a colleague's file to upload.")
            review = Review(path.name, pending_merge(path, store.path), warnings)
            return RedirectResponse(f"/review/{bench.jobs.keep(folder, review)}", 303)
    except NicheloadError as error:
        return bench.page("review_upload.html", Attempt(422, error.message))


def _is_outdated(bench: Workspace, review: Review) -> bool:
    return bench.model.kb.revision != review.pending.before.revision


def _review_page(bench: Workspace, key: str, page: int, attempt: Attempt | None = None) -> Response:
    review = bench.jobs.get(key, Review)
    if review.saved_as:
        return RedirectResponse(f"/history/{review.saved_as}", 303)
    if _is_outdated(bench, review):
        return bench.page("review_upload.html", Attempt(409, _OUTDATED))
    shown, choices = paginated(review.order, page, PAGE_CHANGES), review.choices
    changes = [ShownChange(review, position) for position in shown.pop("rows")]
    for change in changes:
        if change.position not in review.moves:
            review.moves[change.position] = change.moves(bench.moves)
    return bench.page(
        "review.html",
        attempt,
        key=key,
        review=review,
        changes=changes,
        choices=choices,
        counts=Counter(choices),
        CORNERS=CORNERS,
        **shown,
    )


@router.get("/review/{key}")
def review_page(bench: Bench, key: str, page: int = 1) -> Response:
    return _review_page(bench, key, page)


@router.post("/review/{key}")
def decide(bench: Bench, key: str, form: Form, page: int = 1) -> Response:
    review = bench.jobs.get(key, Review)
    if review.saved_as or _is_outdated(bench, review):
        return _review_page(bench, key, page)
    review.take(form)
    review.pending.force = "force" in form
    try:
        if form.get("action") == "save":
            return _save(review)
        if form.get("action") == "preview":
            return _review_page(bench, key, page, _preview(bench, review))
    except NicheloadError as error:
        return _review_page(bench, key, page, Attempt(422, error.message))
    wanted = form.get("go") or form.get("page", "")
    return RedirectResponse(f"/review/{key}?page={int(wanted[:9]) if wanted.isdecimal() else page}", 303)


def _preview(bench: Workspace, review: Review) -> Attempt:
    outcome = _decided_outcome(review)
    review.pending.check(outcome)
    return Attempt(changes=outcome.table(), moves=bench.moves(outcome.before, outcome.after))


def _save(review: Review) -> Response:
    _decided_outcome(review)
    reviewer = review.signature.get("reviewer", "").strip()
    if not reviewer:
        raise NicheloadError("Nothing was saved. Enter your name as the reviewer, so that the history can name you.")
    outcome = review.pending.apply(review.signature.get("reason", ""), reviewer, decided=review.decided)
    if outcome.revision is None:
        raise NicheloadError("Nothing has changed.")
    review.saved_as = outcome.revision
    return RedirectResponse(f"/history/{outcome.revision}?saved={outcome.revision}", 303)


def _decided_outcome(review: Review) -> Outcome:
    """Refuses an open conflict, and imported data without their credit."""
    undecided = [position for position, side in enumerate(review.choices) if side is None]
    if undecided:
        raise NicheloadError(
            "Nothing was saved. Choose ours or theirs for each conflict. Still open: {0}. The first is on page {1}: "
            "{2}",
            len(undecided),
            _page_of(review, undecided[0]),
            review.plan.title(review.plan.proposals[undecided[0]]),
        )
    outcome = review.pending.preview(decided=review.decided)
    after = outcome.after
    held = (
        ((EIVE_CREDIT, EIVE_LICENCE), after.eive_species),
        ((ESY_CREDIT, ESY_LICENCE), after.tables["habitat_species"]),
    )
    for name in (name for names, data in held if data for name in names):
        position = review.position_of.get(("about", name))
        if position is not None and review.decided.get(position) == OURS and not after.about(name):
            raise NicheloadError(
                "Nothing was saved. The credit and licence must come with the data. Accept {0} on page {1}.",
                name,
                _page_of(review, position),
            )
    return outcome


def _page_of(review: Review, position: int) -> int:
    return review.order.index(position) // PAGE_CHANGES + 1


@router.get("/review/{key}/plot/{position}.svg")
def plot(bench: Bench, key: str, position: int, narrow: bool = False) -> Response:
    review = bench.jobs.get(key, Review)
    panels = ShownChange(review, position).niche_panels if 0 <= position < len(review.order) else []
    if not panels:
        raise HTTPException(404, "There is no such page.")
    with plots.DRAWING:
        figure = plots.niche_versions(panels, bench.language, columns=2 if narrow else 4)
        return Response(plots.rendered(figure), media_type="image/svg+xml")
