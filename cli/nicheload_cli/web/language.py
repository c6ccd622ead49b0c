"""The language of a request, and the wording of texts in it."""

import re
from contextvars import ContextVar
from dataclasses import dataclass

from fastapi import APIRouter, Request
from fastapi.responses import RedirectResponse, Response
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Receive, Scope, Send

from nicheload.text.catalogue import LANGUAGES, WORKBENCH
from nicheload.text.messages import worded

router = APIRouter()
_COOKIE, _YEAR_S = "nicheload_language", 365 * 86_400
_ACCEPTED = re.compile(r"\s*([a-z]+)(?:-[\w-]+)?\s*(?:;\s*q=([01](?:\.\d*)?))?\s*", re.I)
# A browser reads //host and /\host as other sites.
_OWN_PATH = re.compile(r"/(?!/)[\w/.?&=%+*~-]*", re.ASCII)


@dataclass(frozen=True)
class Visit:
    language: str
    # Where the switch leads back to.
    address: str


VISIT: ContextVar[Visit] = ContextVar("visit")


def preferred(accept_language: str) -> str:
    """The browser's first choice among ours, or English."""
    wishes = filter(None, map(_ACCEPTED.fullmatch, accept_language.split(",")))
    weighed = [(float(wish[2] or 1), wish[1].lower()) for wish in wishes]
    ours = [(weight, code) for weight, code in weighed if weight and code in LANGUAGES]
    return max(ours, key=lambda wish: wish[0], default=(0, "en"))[1]


class ChosenLanguage:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request, query = Request(scope), scope["query_string"].decode("latin-1")
        chosen = request.cookies.get(_COOKIE, "")
        language = chosen if chosen in LANGUAGES else preferred(request.headers.get("accept-language", ""))
        token = VISIT.set(Visit(language, scope["path"] + (query and f"?{query}")))
        try:
            return await self._app(scope, receive, send)
        finally:
            VISIT.reset(token)


@router.get("/language/{code}")
def switch(code: str, back: str = "/") -> Response:
    if code not in LANGUAGES:
        raise HTTPException(404, "There is no such page.")
    response = RedirectResponse(back if _OWN_PATH.fullmatch(back) else "/", 303)
    response.set_cookie(_COOKIE, code, _YEAR_S, httponly=True, samesite="strict")
    return response


def said(text: str | Exception, language: str) -> str:
    """A text of a page, an error or a warning, as the workbench words it."""
    return worded(text, language, WORKBENCH)
