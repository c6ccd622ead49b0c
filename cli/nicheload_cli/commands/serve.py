"""Start the workbench."""

from pathlib import Path
from typing import Annotated

from nicheload.options.declaration import options_of
from nicheload.options.shared import KbArgument, RevisionOptions
from nicheload_cli.apps import app
from nicheload_cli.options import Values, option
from nicheload_cli.terminal import remark
from nicheload_cli.wiring import Flags, command

Knowledge = Annotated[Values, Flags(options_of(KbArgument, RevisionOptions))]


@command(app, "serve", "Start here")
def serve(
    knowledge: Knowledge, port: Annotated[int, option(help="The port.", show_default=True, min=0, max=65535)] = 8000
) -> None:
    """Open the workbench for a browser on this computer."""
    from nicheload.extras import require
    from nicheload.pipeline.model import open_kb

    for module in ("fastapi", "uvicorn", "python_multipart"):
        require(module, "web")
    from nicheload_cli.web.server import serve_workbench

    location, revision = knowledge["kb"] or "starter", knowledge["revision"]
    kb = open_kb(location, revision)
    if kb.notice:
        remark(kb.notice)
    serve_workbench(kb, editable=revision is None and "@" not in Path(location).name, port=port)
