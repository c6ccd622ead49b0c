"""The history with revert, and the findings of the checks with their safe fixes."""

from typing import Any

import pandas as pd
from fastapi import APIRouter
from fastapi.responses import Response
from starlette.exceptions import HTTPException

from nicheload.curation import checks
from nicheload.errors import Message
from nicheload_cli.web.workspace import PAGE_ROWS, Attempt, Bench, Form, Workspace, paginated

router = APIRouter()


def _with_merged_edits(log: pd.DataFrame) -> list[dict[str, Any]]:
    """One entry per revision. The log lists the edits that a merge brought below its own row; they go into `merged`."""
    entries: dict[int, dict[str, Any]] = {}
    for row in log.to_dict("records"):
        if row["revision"] in entries:
            entries[row["revision"]]["merged"].append(row)
        else:
            entries[row["revision"]] = {**row, "merged": []}
    return list(entries.values())


@router.get("/history")
def history(
    bench: Bench, page: int = 1, species: int | None = None, community: int | None = None, saved: int = 0
) -> Response:
    if bench.store is None:
        return bench.page("history.html", rows=None)
    kb = bench.model.kb
    about = kb.get("species", species) or kb.get("community", community)
    query = {name: number for name, number in (("species", species), ("community", community)) if number is not None}
    shown = paginated(bench.store.revisions(about), page)
    shown["rows"] = _with_merged_edits(bench.store.entries(shown["rows"], about))
    return bench.page("history.html", about=about, query=query, saved=saved, **shown)


def _revision_page(
    bench: Workspace, number: int, page: int, attempt: Attempt | None = None, saved: int = 0
) -> Response:
    store = bench.writable()
    if number not in store.revisions():
        raise HTTPException(404, Message("There is no revision {0}.", number))
    (entry,) = _with_merged_edits(store.entries([number]))
    lists = {"decisions": store.decisions_of(number), "edits": entry["merged"], "changes": store.changes_of(number)}
    # The lists share one pager. A shorter one ends on an earlier page.
    shown = paginated(max(lists.values(), key=len), page)
    parts = {name: rows[shown["start"] : shown["start"] + PAGE_ROWS] for name, rows in lists.items()}
    return bench.page("revision.html", attempt, number=number, entry=entry, saved=saved, **parts, **shown)


@router.get("/history/{number}")
def revision(bench: Bench, number: int, page: int = 1, saved: int = 0) -> Response:
    return _revision_page(bench, number, page, saved=saved)


@router.post("/history/{number}")
def revert(bench: Bench, number: int, form: Form) -> Response:
    def change(dry_run: bool) -> Any:
        return bench.writable().revert(number, form.get("reason", ""), form.get("author"), dry_run=dry_run)

    outcome = bench.attempt(form, change, lambda: "/history")
    if not isinstance(outcome, Attempt):
        return outcome
    if outcome.conflict is not None:
        outcome.error = "A later change builds on this revision. Revert that one first."
    return _revision_page(bench, number, 1, outcome)


def _findings_page(bench: Workspace, only: str, page: int, attempt: Attempt | None = None, **values: Any) -> Response:
    findings = checks.translatable_findings(bench.model.kb)
    groups = findings.groupby(["severity", "check"], sort=False)["safe"].agg(["size", "sum"]).reset_index()
    chosen = findings[findings["check"] == only]
    safe = int((chosen if only else findings)["safe"].sum())
    return bench.page("check.html", attempt, groups=groups, only=only, safe=safe, **paginated(chosen, page), **values)


@router.get("/check")
def findings(bench: Bench, only: str = "", page: int = 1, saved: int = 0) -> Response:
    return _findings_page(bench, only, page, saved=saved)


@router.post("/check")
def fix(bench: Bench, form: Form) -> Response:
    only = form.get("only", "")
    outcome = bench.attempt(
        form, lambda dry_run: bench.writable().fix(form.get("author"), only or None, dry_run), lambda: "/check"
    )
    return _findings_page(bench, only, 1, outcome) if isinstance(outcome, Attempt) else outcome
