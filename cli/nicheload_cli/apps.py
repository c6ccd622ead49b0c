"""The two groups of commands, and the command line that is being run."""

from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from nicheload_cli.first_help import FIRST_HELP, for_help


def _with_bare_flags(parameters: list[Any]) -> list[Any]:
    """Some releases of Typer print <bool> beside a flag, as if it took a value."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_bare_flags(super().get_params(ctx))

    def format_help(self, ctx: Any, formatter: Any) -> None:
        is_main = self.name in FIRST_HELP and not (ctx.parent and ctx.parent.parent)
        TyperCommand.format_help(for_help(self, self.get_params(ctx)) if is_main else self, ctx, formatter)


class Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_bare_flags(super().get_params(ctx))


app = typer.Typer(
    cls=Group,
    help="Near-natural vegetation, critical limits and critical loads from fuzzy plant niches.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
kb_app = typer.Typer(cls=Group, help="Import, check, edit and exchange a knowledge base.", no_args_is_help=True)
app.add_typer(kb_app, name="kb", rich_help_panel="Knowledge")


@dataclass
class Invocation:
    words: list[str]
    # Of errors, warnings and remarks. It is known once the options are read.
    language: str = "en"


INVOCATION: ContextVar[Invocation] = ContextVar("invocation")
