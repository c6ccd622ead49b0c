"""The language of a request, and the German for the workbench's own texts and for the library's messages."""

import csv
import re
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from string import Formatter

from fastapi import APIRouter, Request
from fastapi.responses import RedirectResponse, Response
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Receive, Scope, Send

from nicheload.text.catalogue import LANGUAGES, german
from nicheload.text.phrasing import Phrasing

router = APIRouter()
_COOKIE, _YEAR_S = "nicheload_language", 365 * 86_400
_ACCEPTED = re.compile(r"\s*([a-z]+)(?:-[\w-]+)?\s*(?:;\s*q=([01](?:\.\d*)?))?\s*", re.I)
# A browser reads //host and /\host as other sites.
_OWN_PATH = re.compile(r"/(?!/)[\w/.?&=%+*~-]*", re.ASCII)
# In a message's template, this field holds another message.
_INNER = "inner"
# What a field may hold, by its format. Any other format stands for a number.
_COLUMNS, _NUMBER = "columns", r"-?\d[\d.,]*(?:e[-+]?\d+)?%?"
_HOLDS = {"": ".*?", _COLUMNS: r"\w+(?:, \w+)*"}
_LONGEST_MESSAGE = 2000
_GERMAN = Phrasing("de")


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


@cache
def catalogue(name: str) -> dict[str, str]:
    """`pages` holds the texts of the templates, and `messages` what the code says as whole sentences."""
    with (Path(__file__).parent / "german" / f"{name}.csv").open(encoding="utf-8", newline="") as stream:
        return {row["en"]: row["de"] for row in csv.DictReader(stream)}


def translated(text: str, language: str) -> str:
    return catalogue("pages").get(text) or german().get(text, text) if language == "de" else text


@dataclass(frozen=True)
class _Message:
    literals: tuple[str, ...]
    pattern: re.Pattern[str]
    styles: dict[str, str]
    german: str

    @classmethod
    def of(cls, english: str, german: str) -> "_Message":
        parts, pattern, seen = list(Formatter().parse(english)), "", set()
        for literal, field, style, _ in parts:
            pattern += re.escape(literal)
            if field is not None:
                value = _HOLDS.get(style or "", _NUMBER)
                pattern += f"(?P=_{field})" if field in seen else f"(?P<_{field}>{value})"
                seen.add(field)
        styles = {field: style for _, field, style, _ in parts if field and style}
        return cls(tuple(part[0] for part in parts), re.compile(pattern, re.S), styles, german)

    def retold(self, text: str) -> str | None:
        found = all(literal in text for literal in self.literals) and self.pattern.fullmatch(text)
        if not found:
            return None

        def value(field: str) -> str:
            quoted = found[f"_{field}"]
            if self.styles.get(field) == _COLUMNS:
                return ", ".join(map(_GERMAN.label, quoted.split(", ")))
            if field in self.styles:
                return _GERMAN.marked(quoted)
            return retold(quoted, "de") if field == _INNER else quoted

        parts = Formatter().parse(self.german)
        return "".join(literal + (value(field) if field else "") for literal, field, _, _ in parts)


@cache
def _messages() -> list[_Message]:
    """The wordiest first."""
    found = (_Message.of(*pair) for pair in catalogue("messages").items() if "{" in pair[0])
    return sorted(found, key=lambda message: -sum(map(len, message.literals)))


def retold(text: str, language: str) -> str:
    """A finished English message. What it quotes stays as it is, and so does a message that has no German."""
    if language != "de" or len(text) > _LONGEST_MESSAGE:
        return text
    if whole := catalogue("messages").get(text):
        return whole
    place, colon, rest = text.partition(": ")
    if lead := catalogue("messages").get(f"{place}: {{{_INNER}}}"):
        return lead.format(inner=retold(rest, language))
    if filled := next(filter(None, (message.retold(text) for message in _messages())), None) or _GERMAN.retold(text):
        return filled
    return place + colon + retold(rest, language) if colon else text
