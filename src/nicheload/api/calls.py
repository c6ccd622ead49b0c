"""What makes a function public: its options spelled out, and its call written as a command line and read back."""

import argparse
import datetime
import functools
import inspect
import os
import typing
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, NoReturn, TypeVar, cast

from nicheload.errors import NicheloadError, nearest
from nicheload.kb.starter import starter
from nicheload.kb.state import KnowledgeBase
from nicheload.options.mappings import column_pairs, pairs
from nicheload.pipeline.opening import GROUPS

Function = TypeVar("Function", bound=Callable[..., Any])

# The function of each command.
FUNCTIONS: dict[str, Callable[..., Any]] = {}
# The options that a command spells differently, or also in a short way.
_FLAGS = {"parameters": "set", "rasters": "raster", "methods": "method", "kbs": "kb", "scenarios": "scenario"}
_SHORT = {"output": ["-o"], "language": ["--lang"]}
_MAPPINGS = ("set", "fill", "raster", "vary", "column")
_UNSET = {"language": "en", "german": False, "strict": False, "other_kbs": ()}


@dataclass(frozen=True)
class Call:
    """A call as a command line. `lacking` names the arguments that no command line can hold, such as DataFrames."""

    arguments: list[str]
    lacking: list[str]


CALL: ContextVar[Callable[[], Call]] = ContextVar("call")


def public(command: str) -> Callable[[Function], Function]:
    """Lists the function's `**options` one by one, in its signature and its docstring, and refuses any other."""

    def register(function: Function) -> Function:
        signature = inspect.signature(function)
        own = {name: p for name, p in signature.parameters.items() if p.kind is not p.VAR_KEYWORD}
        shared = typing.get_args(function.__annotations__.get("options"))
        hints = {name: hint for group in shared for name, hint in typing.get_type_hints(group).items()}
        spelled = own | {
            name: inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=_UNSET.get(name), annotation=hint)
            for name, hint in hints.items()
        }
        signature = signature.replace(parameters=list(spelled.values()))

        @functools.wraps(function)
        def checked(*arguments: Any, **named: Any) -> Any:
            for name in named.keys() - spelled.keys():
                close = " or ".join(nearest(name, spelled, 2))
                raise TypeError(f"{function.__name__}() has no option '{name}'; did you mean {close}?")
            token = CALL.set(lambda: _as_words(command, signature, signature.bind(*arguments, **named).arguments))
            try:
                return function(*arguments, **named)
            finally:
                CALL.reset(token)

        checked.__signature__ = signature  # type: ignore[attr-defined]
        described = "\n".join(
            inspect.cleandoc(g.__doc__ or "") for g in GROUPS if g.__annotations__.keys() <= hints.keys()
        )
        head, mark, tail = (inspect.getdoc(function) or "").partition("**options\n")
        checked.__doc__ = head + described + "\n\n" + tail.partition("\n\n")[2] if mark else head
        FUNCTIONS.setdefault(command, checked)
        return cast(Function, checked)

    return register


def _word(value: Any) -> str:
    if isinstance(value, KnowledgeBase) and (value is starter() or (value.location and value.revision)):
        return f"{value.location}@{value.revision}" if value.location else "starter"
    if isinstance(value, datetime.date):
        return f"{value:%Y-%m-%d}"
    if not isinstance(value, str | int | float | os.PathLike | None):
        raise TypeError
    return "starter" if value is None else str(value)


def _words(name: str, value: Any) -> list[str]:
    if isinstance(value, Mapping):
        return [f"{key}{':' if name == 'scenario' else '='}{_word(entry)}" for key, entry in value.items()]
    listed = isinstance(value, list | tuple) and name not in ("species", "releves")
    return [_word(entry) for entry in (value if listed else [value])]


def _as_words(command: str, signature: inspect.Signature, given: Mapping[str, Any]) -> Call:
    first, words, positional, lacking = next(iter(signature.parameters)), [command], [], []
    for name, value in given.items():
        default = signature.parameters[name].default
        if type(value) is type(default) and value == default:
            continue
        flag = "output" if name == "path" else _FLAGS.get(name, name)
        try:
            if name == "other_kbs":
                raise TypeError
            if name == first:
                positional = _words(flag, value) if value is not None else []
            elif value is True or (name == "top" and value is None):
                words.append("--all" if name == "top" else f"--{flag.replace('_', '-')}")
            elif value is not None:
                words += [f"--{flag.replace('_', '-')}={word}" for word in _words(flag, value)]
        except TypeError:
            lacking.append(name)
    return Call([*words, *["--"] * bool(positional), *positional], lacking)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise NicheloadError("the recorded command cannot be repeated: {0}", message)


def as_arguments(words: list[str]) -> dict[str, Any]:
    """The arguments for the function of a command line."""
    first, *others = inspect.signature(FUNCTIONS[words[0]]).parameters.values()
    parser = _Parser(add_help=False, allow_abbrev=False, argument_default=argparse.SUPPRESS)
    for option in others:
        flags = [f"--{option.name.replace('_', '-')}", *_SHORT.get(option.name, ())]
        parser.add_argument(*flags, action="store_true" if option.annotation is bool else "append")
    end = words.index("--") if "--" in words else len(words)
    named, positional = parser.parse_known_args(words[1:end])
    if strange := [word for word in positional if word.startswith("-")]:
        parser.error(f"unknown option {strange[0]}")
    found = {o.name: _value(o, getattr(named, o.name)) for o in others if hasattr(named, o.name)}
    positional += words[end + 1 :]
    return found | {first.name: _value(first, positional) if positional or first.default == () else None}


def _value(parameter: inspect.Parameter, texts: Any) -> Any:
    if texts is True:
        return True
    if parameter.name in _MAPPINGS:
        return column_pairs(texts) if parameter.name == "column" else pairs(texts, f"--{parameter.name}")
    options = typing.get_args(parameter.annotation) or [parameter.annotation]
    kinds = [typing.get_origin(kind) or kind for kind in options]
    if {Sequence, Iterable} & set(kinds) and parameter.name not in ("species", "releves"):
        return texts
    try:
        return (str if str in kinds else float if float in kinds else int if int in kinds else str)(texts[-1])
    except ValueError:
        raise NicheloadError("the recorded --{0} {1} is not a number", parameter.name, texts[-1]) from None
