"""The two groups of commands, and the call that is being run."""

from contextvars import ContextVar
from dataclasses import dataclass, field

import typer

app = typer.Typer(
    help="Near-natural vegetation, critical limits and critical loads from fuzzy plant niches.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
kb_app = typer.Typer(help="Import, check, edit and exchange a knowledge base.", no_args_is_help=True)
app.add_typer(kb_app, name="kb", rich_help_panel="Knowledge")


@dataclass(frozen=True)
class Call:
    arguments: list[str]
    # Set when a run is repeated from its record: the revision to open for each knowledge base file.
    repeating: bool = False
    revisions: dict[str, int] = field(default_factory=dict)


CALL: ContextVar[Call] = ContextVar("call")


def run(call: Call) -> int:
    """Run one command line, and return its exit code."""
    token = CALL.set(call)
    try:
        app(call.arguments, prog_name="nicheload")
    except SystemExit as stop:
        return int(stop.code or 0)
    finally:
        CALL.reset(token)
    return 0
