"""The errors and warnings that users see."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any


class Message(str):
    """An English text that keeps its template and arguments, so that it can be shown in another language.

    An argument may be a number, another message, a `Column`, a `Code` or a `Setting`. Anything else is the user's own
    text, and is never translated. Without arguments the template is taken as it stands, braces and all.

    >>> message = Message("{0}: no such file", "sites.csv")
    >>> message, message.template
    ('sites.csv: no such file', '{0}: no such file')
    """

    template: str
    arguments: tuple[Any, ...]

    def __new__(cls, template: str, *arguments: Any) -> "Message":
        if isinstance(template, Message) and not arguments:
            return template
        message = super().__new__(cls, template.format(*arguments) if arguments else template)
        message.template, message.arguments = template, arguments
        return message

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Message, (self.template, *self.arguments)


class Column(str):
    """The name of one of our variables in a message. A German reader sees its label."""


class Code(str):
    """One of a variable's codes in a message, such as `beech`. A German reader sees its word.

    Without `column`, the word is that of the first variable that has this code.
    """

    column: str

    def __new__(cls, code: str, column: str = "") -> "Code":
        made = super().__new__(cls, code)
        made.column = column
        return made


class Setting(str):
    """A column with its value in a message, such as `ph=4.5`. A German reader sees label, value and unit."""

    column: str
    value: str

    def __new__(cls, column: str, value: str) -> "Setting":
        made = super().__new__(cls, f"{column}={value}")
        made.column, made.value = column, value
        return made

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return Setting, (self.column, self.value)


def joined(separator: str, parts: Iterable[Any]) -> Message:
    """Like `str.join`, but each part stays a message, column or code.

    >>> joined(", ", [Column("ph"), Message("row {0}", 3)])
    'ph, row 3'
    """
    parts = list(parts)
    return Message(separator.join(f"{{{position}}}" for position in range(len(parts))), *parts)


class NicheloadError(ValueError):
    """A call or a file is unusable. The message is one line that says what to do."""

    def __init__(self, template: str = "", *arguments: Any) -> None:
        self.message = Message(template, *arguments)
        super().__init__(self.message)


class NicheloadWarning(UserWarning):
    """Something in a file deserves a look, but the run goes on."""


_COLLECTED: ContextVar[list[str] | None] = ContextVar("warnings", default=None)


def warn(message: str, *arguments: Any) -> None:
    """`message` is a template, if there are arguments."""
    message, collected = Message(message, *arguments), _COLLECTED.get()
    if collected is None:
        warnings.warn(message, NicheloadWarning, stacklevel=2)
    elif message not in collected:
        collected.append(message)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Unlike `warnings.catch_warnings`, this keeps the requests of a server apart."""
    messages: list[str] = []
    token = _COLLECTED.set(messages)
    try:
        yield messages
    finally:
        _COLLECTED.reset(token)


def some(items: Iterable[object], most: int = 8) -> Message:
    """The first few, for a message.

    >>> some(range(5), 2)
    '0, 1 and 3 more'
    """
    items = list(items)
    listed = joined(", ", map(_shortened, items[:most]))
    if len(items) > most:
        return Message("{0} and {1:,} more", listed, len(items) - most)
    return listed


def _shortened(item: object) -> str:
    text = item if isinstance(item, str) else str(item)
    return text if len(text) <= 70 else f"{text[:67]}..."


def nearest(text: str, choices: Iterable[str], limit: int = 3, cutoff: float = 0) -> list[str]:
    """The choices that are spelled most like `text`, best first."""
    from rapidfuzz import fuzz, process

    found = process.extract(
        text, list(choices), scorer=fuzz.ratio, processor=str.casefold, limit=limit, score_cutoff=cutoff
    )
    return [choice for choice, _, _ in found]


def unknown(what: str, text: str, choices: Iterable[str]) -> Message:
    """A message for a name that is not among the choices.

    >>> unknown("method", "de2023", ["de-2023", "manual"])
    "unknown method 'de2023'; choose from de-2023, manual"
    """
    options = list(choices)
    if not options:
        return Message("unknown {0} '{1}'; there is none", Message(what), text)
    if len(options) <= 8:
        return Message("unknown {0} '{1}'; choose from {2}", Message(what), text, ", ".join(options))
    return Message("unknown {0} '{1}'; nearest: {2}", Message(what), text, ", ".join(nearest(text, options)))
