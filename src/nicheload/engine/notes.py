"""Problems, assumptions and flags: one mask and one template each, turned into text at the end."""

import copy
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine.arrays import (
    ALL,
    NONE,
    Labels,
    Mask,
    as_labels,
    both,
    coded,
    combinations,
    distinct_rows,
    simplified,
)

PROBLEM, ASSUMPTION, FLAG, DETAIL = "problems", "assumptions", "flags", "details"
# No text for readers: it names an optional input that its rows cannot do without.
NEED = "needs"
SEPARATOR = " | "


@dataclass(frozen=True)
class Note:
    kind: str
    rows: Mask
    template: str
    # Constants, or one value per row.
    arguments: tuple[Any, ...] = ()
    # The variables whose cells it is about. Such a problem blocks only the rows that need one of them.
    cells: tuple[str, ...] = ()

    def on(self, rows: Mask) -> "Note":
        return replace(self, rows=both(np.asarray(self.rows), np.asarray(rows)))

    def holds(self, row: int) -> bool:
        return bool(self.rows if np.ndim(self.rows) == 0 else self.rows[row])

    def text(self, row: int, translate: Callable[[str], str] = str) -> str:
        return translate(self.template).format(*(a[row] if _per_row(a) else a for a in self.arguments))

    def spread(self, groups: Any) -> "Note":
        """The note for rows that each copy row `groups[i]`."""
        rows = self.rows if np.ndim(self.rows) == 0 else self.rows[groups]
        arguments = tuple(a[groups] if _per_row(a) else a for a in self.arguments)
        return replace(self, rows=rows, arguments=arguments)


class Notes:
    """Where a rule writes what its user should know."""

    def __init__(self, tracing: bool = False) -> None:
        self.tracing = tracing
        self.items: list[Note] = []
        self._cells: tuple[str, ...] = ()

    def problem(self, rows: Mask, template: str, *arguments: Any) -> None:
        self._add(PROBLEM, rows, template, arguments)

    def assume(self, rows: Mask, template: str, *arguments: Any) -> None:
        self._add(ASSUMPTION, rows, template, arguments)

    def flag(self, rows: Mask, template: str, *arguments: Any) -> None:
        self._add(FLAG, rows, template, arguments)

    def needs(self, rows: Mask, *names: str) -> None:
        """On these rows, optional inputs count as required: without one the result is missing, for its reason."""
        for name in names:
            self._add(NEED, rows, name, ())

    def failed(self, size: int) -> Mask:
        """The rows that have a problem so far."""
        return np.broadcast_to(invalid_rows(self.items), size)

    def about(self, *cells: str) -> "Notes":
        """The same notes, for writing on the cells of these variables."""
        view = copy.copy(self)
        view._cells = cells
        return view

    def detail(self, template: str, *arguments: Any) -> None:
        """A line for the explanation. A traced evaluation has one row."""
        if self.tracing:
            self._add(DETAIL, ALL, template, arguments)

    def _add(self, kind: str, rows: Mask, template: str, arguments: tuple[Any, ...]) -> None:
        mask = simplified(np.asarray(rows))
        if mask.any():
            self.items.append(Note(kind, mask, template, arguments, self._cells))


class _Silent(Notes):
    def _add(self, kind: str, rows: Mask, template: str, arguments: tuple[Any, ...]) -> None:
        """Rules called without the engine have no one to tell."""


SILENT = _Silent()


def invalid_rows(notes: list[Note]) -> Mask:
    rows = NONE
    for note in notes:
        if note.kind == PROBLEM:
            rows = rows | note.rows
    return ALL if rows.all() else rows


def _per_row(argument: Any) -> bool:
    return isinstance(argument, pd.Categorical | np.ndarray)


def render(notes: Sequence[Note], size: int, translate: Callable[[str], str] = str) -> Labels:
    """Each row's notes as one text, in which nothing stands twice. Only distinct combinations are put together."""
    numbers: dict[str, int] = {"": 0}
    wordings = [_wordings(note, size, translate) for note in notes if note.rows.any()]
    inverse, first = combinations([(key, len(texts)) for key, texts in wordings if np.ndim(key)], size)
    said = np.zeros((len(wordings), len(first)), dtype=np.int64)
    for at, (key, texts) in enumerate(wordings):
        known = len(numbers)
        own = np.array([numbers.setdefault(text, len(numbers)) for text in texts])
        said[at] = own.take(key[first] if np.ndim(key) else key)
        if ((own > 0) & (own < known)).any():
            said[at, (said[:at] == said[at]).any(axis=0)] = 0
    parts = np.array(list(numbers), dtype=object)[said.T[said.T > 0]].tolist()
    ends = [0, *np.cumsum((said > 0).sum(axis=0)).tolist()]
    joined: dict[str, int] = {}
    codes = [joined.setdefault(SEPARATOR.join(parts[start:end]), len(joined)) for start, end in pairwise(ends)]
    return coded(np.array(codes, dtype=np.int64)[inverse], list(joined))


def _wordings(note: Note, size: int, translate: Callable[[str], str]) -> tuple[Any, list[str]]:
    """The note's texts, the first of them empty, and the position of each row's. One position may stand for all."""
    varying = [argument for argument in note.arguments if _per_row(argument)]
    if not varying:
        return note.rows, ["", note.text(0, translate)]
    rows = np.flatnonzero(np.broadcast_to(note.rows, size))
    inverse, first = distinct_rows([argument[rows] for argument in varying], len(rows))
    key = np.zeros(size, dtype=np.int64)
    key[rows] = inverse + 1
    template, rows = translate(note.template), rows[first]
    values = [list(a[rows]) if _per_row(a) else [a] * len(rows) for a in note.arguments]
    return key, ["", *(template.format(*row) for row in zip(*values, strict=True))]


def flags_like(result: pd.DataFrame, template: str) -> Iterator[tuple[str, int]]:
    """Each flag of a result that may stem from this template, with a count of its rows."""
    if FLAG in result:
        flags, words = as_labels(result[FLAG].array), max(re.split(r"{.*?}", template), key=len)
        for text, rows in zip(flags.categories.tolist(), np.bincount(flags.codes + 1)[1:].tolist(), strict=False):
            if rows and words in text:
                yield from ((flag, rows) for flag in text.split(SEPARATOR) if words in flag)
