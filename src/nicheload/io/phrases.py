"""Parts that many messages about files share. Each stays a `Message`, so that it can be translated."""

from collections.abc import Iterable
from functools import reduce
from pathlib import Path

from nicheload.errors import Message


def sheet_place(path: Path, title: str) -> Message:
    return Message("{0}, sheet '{1}'", path, title)


def column_place(table: str, header: str) -> Message:
    return Message("{0}, column '{1}'", table, header)


def all_of(parts: Iterable[str]) -> str:
    """One or more parts, with "and" between them.

    >>> all_of(["a", "b", "c"])
    'a and b and c'
    """
    return reduce(lambda first, second: Message("{0} and {1}", first, second), parts)


def one_of(parts: Iterable[str]) -> str:
    """One or more parts, with "or" between them."""
    return reduce(lambda first, second: Message("{0} or {1}", first, second), parts)
