"""From functions and declared options to Typer commands."""

import dataclasses
import inspect
import os
import typing
from collections.abc import Callable, Mapping
from functools import cache
from typing import Annotated, Any, TypeVar

import typer

from nicheload.options.declaration import Option
from nicheload_cli.apps import INVOCATION, Command

Function = TypeVar("Function", bound=Callable[..., None])


@dataclasses.dataclass(frozen=True, eq=False)
class Flags:
    """`Annotated[dict, Flags(options)]` is a parameter that stands for these options, and gets their values."""

    options: Mapping[str, Option]

    def parameters(self) -> list[inspect.Parameter]:
        return [_parameter(option) for option in self.options.values() if option.in_terminal]

    def values(self, typed: Mapping[str, Any]) -> dict[str, Any]:
        """From here on, the terminal speaks the language that was typed."""
        if typed.get("language") == "de":
            INVOCATION.get().language = "de"
        found = {}
        for name, option in self.options.items():
            if option.in_terminal and option.many:
                found[name] = typed[name] or _from_environment(option)
            elif option.in_terminal and option.is_number and typed[name] is not None:
                found[name] = option.checked(typed[name])
            elif option.in_terminal:
                found[name] = typed[name]
        return found


def _from_environment(option: Option) -> list[str] | None:
    """For an option that may be repeated, Typer would split the variable at its spaces."""
    value = os.environ.get(option.environment or "")
    return [value] if value else None


# Most options belong to many commands.
@cache
def _parameter(option: Option) -> inspect.Parameter:
    is_list = option.many or option.read is not None
    kind: Any = list[str] if is_list else option.kind
    default, metavar = None if is_list else option.default, option.metavar
    if option.is_number and not is_list:
        # The option reads the number, so that an error has Python's words and the run's language.
        kind, metavar = str, metavar or ("N" if kind is int else "NUMBER")
    if option.positional:
        marker = typer.Argument(metavar=metavar, help=option.help, show_default=False)
    else:
        marker = typer.Option(
            *option.flags,
            help=option.help,
            metavar=metavar,
            rich_help_panel=option.panel,
            envvar=None if is_list else option.environment,
            show_default=kind is not bool and default not in (None, ""),
        )
    if option.required:
        return inspect.Parameter(option.name, inspect.Parameter.KEYWORD_ONLY, annotation=Annotated[kind, marker])
    annotation = Annotated[kind if default is not None else kind | None, marker]  # type: ignore[valid-type]
    return inspect.Parameter(option.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _flags_of(parameter: inspect.Parameter) -> Flags | None:
    return next((part for part in typing.get_args(parameter.annotation) if isinstance(part, Flags)), None)


def _parameters(target: Any) -> list[inspect.Parameter]:
    flat = []
    for parameter in inspect.signature(target).parameters.values():
        flags = _flags_of(parameter)
        if flags:
            flat += flags.parameters()
        elif dataclasses.is_dataclass(parameter.annotation):
            flat += _parameters(parameter.annotation)
        else:
            flat.append(parameter.replace(kind=parameter.KEYWORD_ONLY))
    return flat


def _call(target: Any, typed: dict[str, Any]) -> Any:
    arguments = {}
    for name, parameter in inspect.signature(target).parameters.items():
        flags = _flags_of(parameter)
        if flags:
            arguments[name] = flags.values(typed)
        elif dataclasses.is_dataclass(parameter.annotation):
            arguments[name] = _call(parameter.annotation, typed)
        else:
            arguments[name] = typed[name]
    return target(**arguments)


def command(app: typer.Typer, name: str, panel: str | None = None, help: str = "") -> Callable[[Function], Function]:
    """Register a function. A parameter that is a dataclass stands for the options in its fields."""

    def register(function: Function) -> Function:
        def run(**typed: Any) -> None:
            _call(function, typed)

        parameters = _parameters(function)
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        app.command(name, cls=Command, help=help or inspect.getdoc(function), rich_help_panel=panel)(run)
        return function

    return register
