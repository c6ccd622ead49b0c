"""Spell out a public function's options in its signature and docstring, from their declarations."""

import functools
import inspect
import re
import textwrap
import typing
from collections.abc import Callable
from typing import Any, TypeVar, cast

from nicheload.errors import nearest
from nicheload.io.columns.table import TableLike
from nicheload.kb.state import KnowledgeBase
from nicheload.options.commands import COMMANDS
from nicheload.options.declaration import Option, options_of
from nicheload.pipeline.method import MethodLike
from nicheload.pipeline.model import KnowledgeBaseLike
from nicheload.releves import SpeciesLike

Function = TypeVar("Function", bound=Callable[..., Any])

# The function of each command.
FUNCTIONS: dict[str, Callable[..., Any]] = {}
# The declarations name these types without importing them.
_HEAVY_TYPES = {
    "KnowledgeBase": KnowledgeBase,
    "KnowledgeBaseLike": KnowledgeBaseLike,
    "MethodLike": MethodLike,
    "SpeciesLike": SpeciesLike,
    "TableLike": TableLike,
}


def function_of(command: str) -> Callable[[Function], Function]:
    """Lists the function's `**options` one by one, describes every parameter, and refuses any other."""

    def register(function: Function) -> Function:
        signature = spelled_out(function)

        @functools.wraps(function)
        def checked(*arguments: Any, **named: Any) -> Any:
            refuse_unknown(function.__name__, named, signature)
            return function(*arguments, **named)

        checked.__signature__ = signature  # type: ignore[attr-defined]
        options = [COMMANDS[command].options[name] for name in signature.parameters]
        checked.__doc__ = _with_parameters(inspect.getdoc(function) or "", options)
        FUNCTIONS.setdefault(command, checked)
        return cast(Function, checked)

    return register


def spelled_out(function: Callable[..., Any]) -> inspect.Signature:
    """The signature with a keyword-only parameter for each field of `**options: Unpack[Group]`."""
    signature = inspect.signature(function)
    parameters = [
        parameter for parameter in signature.parameters.values() if parameter.kind is not parameter.VAR_KEYWORD
    ]
    for group in typing.get_args(function.__annotations__.get("options")):
        types = typing.get_type_hints(group, localns=_HEAVY_TYPES)
        declared = options_of(group)
        # A command's own options come last in their class, and are what a reader looks for first.
        for name in sorted(types, key=lambda name: _is_shared(declared.get(name))):
            default = declared[name].default if name in declared else None
            parameters.append(
                inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=types[name])
            )
    return signature.replace(parameters=parameters)


def _is_shared(option: Option | None) -> bool:
    return option is not None and bool(option.panel or not option.in_terminal)


def refuse_unknown(function: str, named: dict[str, Any], signature: inspect.Signature) -> None:
    for name in named.keys() - signature.parameters.keys():
        close = " or ".join(nearest(name, signature.parameters, 2))
        raise TypeError(f"{function}() has no option '{name}'; did you mean {close}?")


def _with_parameters(docstring: str, options: list[Option]) -> str:
    entries = []
    for option in options:
        text = textwrap.fill(f"{option.help} {option.in_python}", 100, initial_indent="    ", subsequent_indent="    ")
        entries.append(f"{option.name}\n{text}")
    summary, *sections = re.split(r"\n\n(?=\w+\n-+\n)", docstring)
    return "\n\n".join([summary, "\n".join(["Parameters", "----------", *entries]), *sections])
