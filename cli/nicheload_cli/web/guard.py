"""Keeps other web sites, open in the same browser, away from the workbench."""

import re
from typing import Any

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from nicheload import errors
from nicheload_cli.web.language import VISIT, said

MAX_UPLOAD_BYTES = 25 * 1024**2
_TOO_LARGE = errors.Message(
    "The upload is larger than {0} MB. Use the command line for tables of this size.", MAX_UPLOAD_BYTES // 1024**2
)
# Any other name that leads here is another site's, pointed at this computer.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?")
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; "
    "form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Vary": "Accept-Language, Cookie",
}


def _refusal(method: str, headers: Headers) -> tuple[int, str] | None:
    host = headers.get("host", "")
    if not _OWN_HOST.fullmatch(host):
        return 400, errors.Message("The workbench answers only as 127.0.0.1 or localhost.")
    foreign = headers.get("origin", f"http://{host}") != f"http://{host}"
    if foreign or (
        method not in ("GET", "HEAD") and headers.get("sec-fetch-site", "none") not in ("same-origin", "none")
    ):
        return 403, errors.Message("The request came from another site.")
    length = headers.get("content-length", "0")
    return (413, _TOO_LARGE) if not length.isdecimal() or int(length) > MAX_UPLOAD_BYTES else None


class Guard:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        if refusal := _refusal(scope["method"], Headers(scope=scope)):
            return await PlainTextResponse(said(refusal[1], VISIT.get().language), refusal[0])(scope, receive, send)
        received = 0

        async def counted() -> Any:
            # A body sent in chunks states no length beforehand.
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > MAX_UPLOAD_BYTES:
                raise HTTPException(413, _TOO_LARGE)
            return message

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        return await self._app(scope, counted, with_headers)
