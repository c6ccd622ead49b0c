"""From a call's options to the words of its command line, and back. A run record holds those words."""

import datetime
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from nicheload.errors import Message, NicheloadError
from nicheload.options.declaration import Command, Option


def as_words(command: Command, given: Mapping[str, Any]) -> tuple[list[str], list[str]]:
    """The command line, and the names of the options that it cannot hold, such as DataFrames."""
    words, positional, lacking = [command.name], [], []
    for name, value in given.items():
        option = command.options[name]
        texts = _texts(option, value)
        if texts is None:
            lacking.append(name)
        elif option.positional:
            positional += texts
        elif option.kind is bool:
            words += [option.flags[0]] if value else []
        else:
            words += [f"{option.flags[0]}={text}" for text in texts]
    if positional:
        words += ["--", *positional]
    return words, lacking


def _texts(option: Option, value: Any) -> list[str] | None:
    if option.kind is bool:
        return []
    if option.read:
        prefixes, entries = [f"{key}{option.separator}" for key in value], list(value.values())
    else:
        entries = value if option.many else [value]
        prefixes = [""] * len(entries)
    texts = [_text(entry) for entry in entries]
    if option.python_only or None in texts:
        return None
    return [f"{prefix}{text}" for prefix, text in zip(prefixes, texts, strict=True)]


def _text(value: Any) -> str | None:
    if isinstance(value, datetime.date):
        return f"{value:%Y-%m-%d}"
    if isinstance(value, str | int | float | os.PathLike):
        return str(value)
    return None


def from_words(command: Command, words: Sequence[str]) -> dict[str, Any]:
    """The options of a command line without its command, read as the terminal reads them."""
    found: dict[str, Any] = {}
    for option, text in _named(command, iter(words)):
        if option.many or option.read:
            found.setdefault(option.name, []).append(text)
        elif option.positional and option.name in found:
            raise _unreadable(Message("it has a word too many, {0}", text))
        else:
            found[option.name] = _value(option, text)
    for option in command.options.values():
        if option.required and option.name not in found:
            raise _unreadable(Message("it lacks {0}", option.name))
    return found


def _named(command: Command, words: Iterator[str]) -> Iterator[tuple[Option, str]]:
    """Each word that is a value, with the option that it belongs to."""
    options = [option for option in command.options.values() if not option.python_only]
    positional = next(option for option in options if option.positional)
    flags = {flag: command.options[option.same_as or option.name] for option in options for flag in option.flags}
    for word in words:
        if word == "--":
            yield from ((positional, rest) for rest in words)
        elif word == "-" or not word.startswith("-"):
            yield positional, word
        else:
            flag, attached = _split(word)
            if flag not in flags:
                raise _unreadable(Message("unknown option {0}", flag))
            yield flags[flag], _flag_value(flags[flag], attached, words)


def _split(word: str) -> tuple[str, str | None]:
    """A flag, and the value that is attached to it: --output=FILE or -oFILE."""
    if not word.startswith("--"):
        return word[:2], word[2:] or None
    flag, sign, value = word.partition("=")
    return flag, value if sign else None


def _flag_value(option: Option, attached: str | None, words: Iterator[str]) -> str:
    if option.kind is bool:
        if attached is not None:
            raise _unreadable(Message("{0} takes no value", option.flags[0]))
        return ""
    value = next(words, None) if attached is None else attached
    if value is None:
        raise _unreadable(Message("{0} has no value", option.flags[0]))
    return value


def _value(option: Option, text: str) -> Any:
    if option.kind is bool:
        return True
    try:
        return option.kind(text)
    except ValueError:
        raise _unreadable(Message("{0} {1} is not a number", option.flags[0], text)) from None


def _unreadable(cause: Message) -> NicheloadError:
    return NicheloadError("the recorded command cannot be repeated: {0}", cause)
