"""The application, and serving it on loopback."""

import socket
import threading
from contextlib import suppress

import uvicorn
from fastapi import Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import Response
from starlette.exceptions import HTTPException

from nicheload.errors import Message, NicheloadError
from nicheload.kb.state import KnowledgeBase
from nicheload.report.page import TEMPLATES
from nicheload.report.permit.document import TONES
from nicheload_cli.terminal import say
from nicheload_cli.web import derivation, entries, history, language, new_species, releves, screening, sites
from nicheload_cli.web.guard import Guard
from nicheload_cli.web.review import pages as review
from nicheload_cli.web.workspace import HERE, Workspace, quiet


def create_app(kb: KnowledgeBase, editable: bool = True) -> FastAPI:
    app = FastAPI(docs_url=None, redoc_url=None, openapi_url=None, dependencies=[Depends(quiet)])
    bench = app.state.workspace = Workspace(kb, editable)
    app.add_middleware(Guard)
    app.add_middleware(language.ChosenLanguage)
    for module in (entries, new_species, derivation, releves, history, review, sites, screening, language):
        app.include_router(module.router)
    style = (TEMPLATES / "style.css").read_text("utf-8") + (HERE / "static" / "workbench.css").read_text("utf-8")
    style += "".join(f".{tone} {{ background: #{colour}; }}\n" for tone, colour in TONES.items())

    @app.get("/style.css")
    def stylesheet() -> Response:
        return Response(style, media_type="text/css")

    @app.exception_handler(NicheloadError)
    @app.exception_handler(HTTPException)
    @app.exception_handler(RequestValidationError)
    def refused(request: Request, error: Exception) -> Response:
        if isinstance(error, HTTPException) and error.detail != "Not Found":
            return bench.page("message.html", status=error.status_code, message=error.detail)
        if isinstance(error, NicheloadError):
            return bench.page("message.html", status=422, message=error.message)
        return bench.page("message.html", status=404, message=Message("There is no such page."))

    return app


def _warm_up(bench: Workspace) -> None:
    """Index the names and build the niches before the first page asks for them."""
    from nicheload.curation import catalogue

    model = bench.model
    catalogue.search(model.kb)
    for community in list(model.kb.communities.values())[:1]:
        catalogue.community_sheets(model, community)


def serve_workbench(kb: KnowledgeBase, editable: bool, port: int) -> None:
    app = create_app(kb, editable)
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError:
        raise NicheloadError("port {0} is in use or not allowed; choose another with --port", port) from None
    say(f"The workbench is at http://127.0.0.1:{listener.getsockname()[1]}/ (Ctrl-C stops it)")
    threading.Thread(target=_warm_up, args=[app.state.workspace], daemon=True).start()
    with listener, app.state.workspace.uploads:
        try:
            uvicorn.Server(uvicorn.Config(app, log_level="warning", proxy_headers=False)).run(sockets=[listener])
        finally:
            # The hash only saves later runs some time, so a file that is locked or gone is no error.
            with suppress(NicheloadError):
                if app.state.workspace.store:
                    app.state.workspace.store.keep_fingerprint()
