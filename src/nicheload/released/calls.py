"""What `nicheload.api.calls` offered. The product's own functions use `api.signatures` and `jobs.calls`."""

import functools
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, cast

from nicheload.api.signatures import FUNCTIONS, Function, refuse_unknown, spelled_out
from nicheload.jobs import calls
from nicheload.options.commands import COMMANDS
from nicheload.options.words import from_words


@dataclass(frozen=True)
class Call:
    """A call as a command line. `lacking` names the arguments that no command line can hold."""

    arguments: list[str]
    lacking: list[str]


CALL: ContextVar[Callable[[], Call]] = ContextVar("call")


def public(command: str) -> Callable[[Function], Function]:
    """Spells out the function's `**options`, and tells `deliver` its call."""

    def register(function: Function) -> Function:
        signature = spelled_out(function)

        @functools.wraps(function)
        def checked(*arguments: Any, **named: Any) -> Any:
            refuse_unknown(function.__name__, named, signature)
            token = CALL.set(lambda: _call(command, signature.bind(*arguments, **named).arguments))
            try:
                return function(*arguments, **named)
            finally:
                CALL.reset(token)

        checked.__signature__ = signature  # type: ignore[attr-defined]
        FUNCTIONS.setdefault(command, checked)
        return cast(Function, checked)

    return register


def _call(command: str, values: dict[str, Any]) -> Call:
    if command not in COMMANDS or not values.keys() <= COMMANDS[command].options.keys():
        return Call([command], list(values))
    call = calls.Call.of(command, values)
    return Call(call.words, list(call.lacking))


def as_arguments(words: list[str]) -> dict[str, Any]:
    """The arguments for the function of a command line."""
    command = COMMANDS[words[0]]
    first = next(option for option in command.options.values() if option.positional)
    return {first.name: first.default} | command.given(from_words(command, words[1:]))
