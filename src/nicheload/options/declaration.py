"""What is known of an option and of a command, and the check of a call's values."""

import contextlib
import os
import typing
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from nicheload.errors import NicheloadError


@dataclass(frozen=True)
class Option:
    """It stands in the `Annotated` type of a field of a TypedDict, which gives it its name and type."""

    help: str
    default: Any = None
    # Follows the help in a docstring: an example, or what else Python may pass.
    in_python: str = ""
    # The terminal lists it under this heading, and calls its value `metavar`.
    panel: str | None = None
    metavar: str | None = None
    other_flags: tuple[str, ...] = ()
    environment: str | None = None
    positional: bool = False
    required: bool = False
    least: int | None = None
    # It may be given several times, and a job gets a list.
    many: bool = False
    # It is a mapping, and this function reads it from texts. `separator` stands between a key and its value there.
    read: Callable[[Sequence[str]], Mapping[str, str]] | None = None
    separator: str = "="
    # It names something to write or to connect to, or only decides the exit code, so `rerun` leaves it out.
    is_repeated: bool = True
    # It is another name that Python has for that option.
    same_as: str = ""
    # Its values are objects, which no command line can hold.
    python_only: bool = False
    name: str = ""
    annotation: Any = None

    @property
    def flags(self) -> tuple[str, ...]:
        return (f"--{self.name.replace('_', '-')}", *self.other_flags)

    @property
    def in_terminal(self) -> bool:
        return not (self.same_as or self.python_only)

    @property
    def kind(self) -> type:
        """What a word of a command line is read as: bool, int, float or str."""
        kinds = typing.get_args(self.annotation) or (self.annotation,)
        if str in kinds:
            return str
        return next((kind for kind in (bool, int, float) if kind in kinds), str)

    @property
    def is_number(self) -> bool:
        return self.kind in (int, float)

    def checked(self, value: Any) -> Any:
        """The value in the form that a job takes."""
        if self.read and not isinstance(value, Mapping):
            return self.read(_listed(value))
        if self.many:
            return _listed(value)
        if self.kind is bool and isinstance(value, str | bytes):
            raise NicheloadError("{0} is a switch: give True or False, not '{1}'", self.name, value)
        if self.is_number:
            value = self._number(value)
        if self.least is not None and value < self.least:
            raise NicheloadError("{0} must be at least {1}, not {2}", self.flags[0], self.least, value)
        return value

    def _number(self, value: Any) -> int | float:
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            number: int | float = self.kind(value)
            # int() would cut 2.5 down to 2.
            if self.kind is float or isinstance(value, str) or number == value:
                return number
        if self.kind is int:
            raise NicheloadError("{0} must be a whole number, not '{1}'", self.flags[0], str(value))
        raise NicheloadError("{0} must be a number such as 0.5, not '{1}'", self.flags[0], str(value))


def other_name(of: str, default: Any = None) -> Option:
    return Option(f"The same as `{of}`.", default, same_as=of)


def _listed(value: Any) -> list[Any]:
    if isinstance(value, Iterable) and not isinstance(value, str):
        return list(value)
    return [value]


def options_of(*groups: type) -> dict[str, Option]:
    """The options that these TypedDicts declare. Types that would need a heavy import stay unevaluated."""
    found = {}
    for group in groups:
        for name, annotated in group.__annotations__.items():
            if typing.get_origin(annotated) is not typing.Annotated:
                continue
            annotation, option = typing.get_args(annotated)
            default = False if annotation is bool else option.default
            found[name] = replace(option, name=name, annotation=annotation, default=default)
    return found


@dataclass(frozen=True)
class Command:
    name: str
    help: str
    groups: tuple[type, ...]
    panel: str = ""
    # Whether `rerun` may start it. A record is a file from anywhere, so only what reads inputs and writes one result.
    is_repeatable: bool = True

    @cached_property
    def options(self) -> dict[str, Option]:
        return options_of(*self.groups)

    def given(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The options that a call sets to other than their default, checked and under their main names."""
        found: dict[str, Any] = {}
        spelled: dict[str, str] = {}
        for name, value in values.items():
            if value is None or _is_default(value, self.options[name].default):
                continue
            option = self.options[self.options[name].same_as or name]
            value = option.checked(value)
            if option.name in found and not _is_same_text(found[option.name], value):
                value = _merged(found[option.name], value, (spelled[option.name], name))
            found[option.name], spelled[option.name] = value, name
        return found

    def with_defaults(self, given: Mapping[str, Any]) -> dict[str, Any]:
        defaults = {name: option.default for name, option in self.options.items() if not option.same_as}
        return {name: value for name, value in defaults.items() if value is not None} | dict(given)


def _is_default(value: Any, default: Any) -> bool:
    if isinstance(value, list):
        value = tuple(value)
    return type(value) is type(default) and value == default


def _is_same_text(first: Any, second: Any) -> bool:
    return isinstance(first, str | os.PathLike) and isinstance(second, str | os.PathLike) and str(first) == str(second)


def _merged(first: Any, second: Any, names: tuple[str, str]) -> dict[str, Any]:
    """An option was given under both its names. Only mappings can be joined."""
    if not isinstance(first, Mapping):
        raise NicheloadError("give {0} or {1}, but not both", *names)
    for key in first.keys() & second.keys():
        if first[key] != second[key]:
            raise NicheloadError("{0} and {1} give different values for {2}", *names, key)
    return {**first, **second}
