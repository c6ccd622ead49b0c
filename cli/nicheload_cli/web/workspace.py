"""What all pages share: the knowledge base, the templates, and forms that carry the token."""

import math
import re
import secrets
import tempfile
from collections.abc import AsyncIterator, Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import jinja2
import pandas as pd
from fastapi import Depends, Request
from fastapi.responses import HTMLResponse, RedirectResponse
from starlette.exceptions import HTTPException

from nicheload.curation.differences import limit_changes
from nicheload.curation.draft import Draft
from nicheload.curation.invariants import refuse_broken
from nicheload.engine.notes import SEPARATOR
from nicheload.errors import Message, NicheloadError, collected_warnings
from nicheload.kb.state import KnowledgeBase
from nicheload.pipeline.model import Model
from nicheload.report.page import environment
from nicheload.report.permit.wording import Wording
from nicheload.text.catalogue import LANGUAGES
from nicheload_cli.web.jobs import Jobs
from nicheload_cli.web.language import VISIT, said
from nicheload_cli.web.uploads import ACCEPTED
from nicheload_db.store import Conflict, Outcome, Store, default_author

HERE = Path(__file__).parent
PAGE_ROWS = 50
# Not the likes of 1.250, which would be ambiguous when the form comes back.
_DECIMAL = re.compile(r"(?!-?[1-9]\d{0,2}\.\d{3}$)-?\d+\.\d+")
READ_ONLY = (
    "This knowledge base is read-only. To edit, make a file with 'nicheload kb init --kb my.sqlite' "
    "and start 'nicheload serve --kb my.sqlite'."
)


@dataclass
class Attempt:
    """A form that was sent and not saved: its preview, or why it was refused."""

    status: int = 200
    error: str = ""
    conflict: pd.DataFrame | None = None
    changes: pd.DataFrame | None = None
    moves: pd.DataFrame | None = None
    typed: dict[str, str] = field(default_factory=dict)


class Workspace:
    def __init__(self, kb: KnowledgeBase, editable: bool) -> None:
        self.store = Store(kb.location) if editable and kb.location else None
        self._fixed = Model.of(kb)
        self.token = secrets.token_urlsafe(32)
        self.author = default_author()
        self.uploads = tempfile.TemporaryDirectory(prefix="nicheload-")
        self.jobs = Jobs(Path(self.uploads.name))
        self._pages = {language: self._environment(language) for language in LANGUAGES}

    def _environment(self, language: str) -> jinja2.Environment:
        def shown(message: str) -> str:
            return self.jobs.without_folders(said(message, language)).replace(SEPARATOR, "; ")

        pages, wording = environment(language, HERE / "templates"), Wording(language)
        pages.globals.update(_=partial(said, language=language), ACCEPTED=ACCEPTED, code=wording.code)
        pages.filters.update(said=shown, decimal=self.decimal, unit=wording.unit, count=wording.number)
        pages.filters["kind"] = lambda value: type(value).__name__
        return pages

    @property
    def language(self) -> str:
        """That of the request being answered."""
        return VISIT.get().language

    def decimal(self, text: str) -> str:
        """A number with the reader's decimal mark. Any other text stays."""
        return text.replace(".", ",") if self.language == "de" and _DECIMAL.fullmatch(text) else text

    @property
    def model(self) -> Model:
        """With the knowledge base as it is now, whoever changed it."""
        return Model(self.store.load(), self._fixed.method) if self.store else self._fixed

    def writable(self) -> Store:
        if self.store is None:
            raise NicheloadError(READ_ONLY)
        return self.store

    def page(self, template: str, attempt: Attempt | None = None, status: int = 200, **values: Any) -> HTMLResponse:
        attempt = attempt or Attempt(status)
        shared = {"kb": self.model.kb, "token": self.token, "author": self.author, "editable": bool(self.store)}
        text = (
            self._pages[self.language]
            .get_template(template)
            .render(
                shared, address=VISIT.get().address, attempt=attempt, typed=attempt.typed, READ_ONLY=READ_ONLY, **values
            )
        )
        return HTMLResponse(text, attempt.status)

    def attempt(
        self, form: dict[str, Any], change: Callable[[bool], Outcome], then: Callable[[], str]
    ) -> Attempt | RedirectResponse:
        """Save and go on to `then`, or show what saving would do. `change` takes whether it is a dry run."""
        saving = form.get("action") == "save"
        try:
            outcome = change(not saving)
            # Undoing a merge that rejected everything changes no row, and is saved all the same.
            if not outcome.changes and outcome.revision is None:
                raise NicheloadError("Nothing has changed.")
        except Conflict as conflict:
            message = Message("Someone saved a newer edit of the same values, so yours was not saved.")
            return Attempt(409, message, conflict.difference, typed=form)
        except NicheloadError as error:
            return Attempt(422, error.message, typed=form)
        if saving:
            self.author = form.get("author", "").strip() or self.author
            return RedirectResponse(f"{then()}?saved={outcome.revision}", 303)
        return Attempt(changes=outcome.table(), moves=self.moves(outcome.before, outcome.after), typed=form)

    def edit(
        self, form: dict[str, Any], edit: Callable[[Draft], Any], then: Callable[[], str]
    ) -> Attempt | RedirectResponse:
        def change(dry_run: bool) -> Outcome:
            if self.store is None and dry_run:
                edit(draft := Draft(self.model.kb))
                refuse_broken(draft.base, draft.kb, draft.changes, "force" in form)
                return Outcome(draft.base, draft.kb, draft.changes)
            signature = (form.get(name, "") for name in ("reason", "author", "source"))
            return self.writable().change(
                edit, *signature, dry_run=dry_run, force="force" in form, seen=seen_revision(form)
            )

        return self.attempt(form, change, then)

    def moves(self, before: KnowledgeBase, after: KnowledgeBase) -> pd.DataFrame:
        return limit_changes(Model(before, self._fixed.method), Model(after, self._fixed.method))


def seen_revision(form: dict[str, Any]) -> int | None:
    return int(form["seen"]) if form.get("seen", "").isdecimal() else None


def paginated(table: pd.DataFrame | Sequence[Any], page: int, size: int = PAGE_ROWS) -> dict[str, Any]:
    last = max(math.ceil(len(table) / size), 1)
    page = min(max(page, 1), last)
    start = (page - 1) * size
    return {
        "rows": (table.iloc if isinstance(table, pd.DataFrame) else table)[start : start + size],
        "start": start,
        "page": page,
        "last": last,
        "total": len(table),
    }


def _workspace(request: Request) -> Workspace:
    return request.app.state.workspace


async def quiet() -> AsyncIterator[None]:
    """An upload's page shows its warnings. They must not reach the terminal whenever the upload is read again."""
    with collected_warnings():
        yield


async def _form(request: Request) -> dict[str, Any]:
    """The fields of a form that one of our own pages sent. A file is its name and its bytes."""
    fields: dict[str, Any] = {}
    async with request.form(max_files=len(ACCEPTED), max_fields=5000) as form:
        for name, value in form.items():
            if isinstance(value, str):
                fields[name] = value
            elif name.endswith("_file"):
                fields[name] = value.filename or "", await value.read()
    if not secrets.compare_digest(fields.pop("token", "").encode(), _workspace(request).token.encode()):
        raise HTTPException(403, "This form is from another site or an earlier start. Go back and reload the page.")
    return fields


Bench = Annotated[Workspace, Depends(_workspace)]
Form = Annotated[dict[str, Any], Depends(_form)]
