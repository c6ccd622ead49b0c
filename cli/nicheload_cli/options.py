"""Options of the commands that only the terminal has. Those of the jobs are declared in `nicheload.options`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nicheload.options.commands import COMMANDS
from nicheload.options.declaration import options_of
from nicheload.options.shared import KB, OutputOptions
from nicheload_cli.apps import INVOCATION
from nicheload_cli.wiring import Flags

if TYPE_CHECKING:
    from nicheload.jobs.calls import Call

Values = dict[str, Any]
KbFile = Annotated[
    str | None, typer.Option("--kb", help=KB.help, rich_help_panel=KB.panel, envvar=KB.environment, metavar=KB.metavar)
]
Listing = Annotated[Values, Flags(options_of(OutputOptions))]


def option(*names: str, help: str, **more: Any) -> Any:
    return typer.Option(*names, help=help, show_default=more.pop("show_default", False), **more)


def argument(name: str, help: str) -> Any:
    return typer.Argument(metavar=name, help=help, show_default=False)


def flags_of(command: str, *without: str) -> Flags:
    """The options of a job, less those that the terminal takes in a form of its own."""
    return Flags({name: option for name, option in COMMANDS[command].options.items() if name not in without})


def call_of(command: str, values: Mapping[str, Any]) -> "Call":
    """The call that was typed."""
    from nicheload.jobs.calls import Call

    # An empty NICHELOAD_KB or --kb is the starter.
    stated = {name: value for name, value in values.items() if name != "kb" or value != ""}
    return Call.of(command, stated, INVOCATION.get().words)
