"""Problems, assumptions and flags: one mask and one template each, turned into text at the end."""

import copy
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from nicheload.aliases import moved_names
from nicheload.engine import topics
from nicheload.engine.arrays import ALL, NONE, Ints, Labels, Mask, both, messages_at, simplified
from nicheload.engine.arrow_labels import joined_labels
from nicheload.engine.groups import combinations, distinct_rows, taken
from nicheload.errors import Column, Message, joined

PROBLEM, ASSUMPTION, FLAG, DETAIL = "problems", "assumptions", "flags", "details"
# A note of this kind is not shown. Its template is the name of an optional input that its rows require.
NEED = "needs"
# The column of results that repeats the flags which are no mere remarks.
WARNINGS = "warnings"
SEPARATOR = " | "


class NoteText(Message):
    """A note on one row, in English. Readers of another wording get labels for the columns that its template names."""

    topic: str

    def __new__(cls, template: str, *arguments: Any, topic: str = "") -> "NoteText":
        text = str.__new__(cls, template.format(*arguments))
        text.template, text.arguments, text.topic = template, arguments, topic
        return text

    def __reduce__(self) -> tuple[Any, ...]:
        return NoteText, (self.template, *self.arguments), {"topic": self.topic}


@dataclass(frozen=True)
class Note:
    kind: str
    rows: Mask
    template: str
    # Constants, or one value per row.
    arguments: tuple[Any, ...] = ()
    # The variables whose cells it is about. Such a problem blocks only the rows that need one of them.
    cells: tuple[str, ...] = ()
    # What it is about, from `topics`. Code that looks for a note goes by this, and never by its wording.
    topic: str = ""
    # A flag is a warning that may change the decision, unless it is marked as a mere remark.
    is_remark: bool = False

    def on(self, rows: Mask) -> "Note":
        return replace(self, rows=both(np.asarray(self.rows), np.asarray(rows)))

    def holds(self, row: int) -> bool:
        return bool(self.rows if np.ndim(self.rows) == 0 else self.rows[row])

    def text(self, row: int, translate: Callable[[str], str] = str) -> str:
        """The note on one row. Untranslated, it is a `NoteText`, which an error or another note can quote."""
        arguments = [a[row] if _per_row(a) else a for a in self.arguments]
        if translate is str:
            return NoteText(self.template, *arguments, topic=self.topic)
        return translate(self.template).format(*arguments)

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

    def problem(self, rows: Mask, template: str, *arguments: Any, topic: str = "") -> None:
        self._add(PROBLEM, rows, template, arguments, topic)

    def assume(self, rows: Mask, template: str, *arguments: Any, topic: str = "") -> None:
        self._add(ASSUMPTION, rows, template, arguments, topic)

    def flag(self, rows: Mask, template: str, *arguments: Any, topic: str = "") -> None:
        self._add(FLAG, rows, template, arguments, topic)

    def remark(self, rows: Mask, template: str, *arguments: Any, topic: str = "") -> None:
        """A flag that is worth knowing, but cannot make a habitat look safer than it is."""
        count = len(self.items)
        self._add(FLAG, rows, template, arguments, topic)
        self.items[count:] = [replace(note, is_remark=True) for note in self.items[count:]]

    def missing(self, rows: Mask, name: str) -> None:
        """The problem that this variable has no value."""
        self.problem(rows, "{0} is missing", Column(name), topic=topics.MISSING)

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

    def _add(self, kind: str, rows: Mask, template: str, arguments: tuple[Any, ...], topic: str = "") -> None:
        mask = simplified(np.asarray(rows))
        if mask.any():
            self.items.append(Note(kind, mask, template, arguments, self._cells, topic))


class _Silent(Notes):
    def _add(self, kind: str, rows: Mask, template: str, arguments: tuple[Any, ...], topic: str = "") -> None:
        """A rule that is called without the engine drops its notes."""


SILENT = _Silent()


def invalid_rows(notes: list[Note]) -> Mask:
    rows = NONE
    for note in notes:
        if note.kind == PROBLEM:
            rows = rows | note.rows
    return ALL if rows.all() else rows


def for_summary(notes: Sequence[Note]) -> list[Note]:
    """What a summary of the run can show: problems, warnings, the remarks on problems, and notes on all other rows."""
    failed = invalid_rows(list(notes))
    said: dict[tuple[str, str], Mask] = {}
    for note in notes:
        said[note.kind, note.template] = said.get((note.kind, note.template), failed) | note.rows
    return [
        note
        for note in notes
        if not (note.is_remark or note.kind == ASSUMPTION)
        or said[note.kind, note.template].all()
        or (note.is_remark and (note.rows & failed).any())
    ]


def _per_row(argument: Any) -> bool:
    return isinstance(argument, pd.Categorical | np.ndarray)


def render(notes: Sequence[Note], size: int, translate: Callable[[str], str] = str) -> Labels:
    """Each row's notes as one text, in which nothing stands twice."""
    return Rendering(notes, size, translate).cells()


class Rendering:
    """The texts of some notes. Only distinct combinations of them are put together."""

    def __init__(self, notes: Sequence[Note], size: int, translate: Callable[[str], str] = str) -> None:
        self._notes = [note for note in notes if note.rows.any()]
        wordings = [_wordings(note, size, translate) for note in self._notes]
        self._groups, first = combinations([(key, len(texts)) for key, texts in wordings if np.ndim(key)], size)
        numbers: dict[str, int] = {"": 0}
        # (note, group): the number of the text, or 0.
        self._said = np.zeros((len(wordings), len(first)), dtype=np.int32)
        # Per note: whether an earlier one has one of its texts.
        self._may_repeat = np.zeros(len(wordings), dtype=bool)
        for at, (key, texts) in enumerate(wordings):
            known = len(numbers)
            own = np.array([numbers.setdefault(text, len(numbers)) for text in texts], dtype=np.int32)
            self._said[at] = own.take(key.take(first) if np.ndim(key) else key)
            self._may_repeat[at] = ((own > 0) & (own < known)).any()
        self._texts = pa.array(list(numbers), pa.large_string())

    def cells(self, is_wanted: Callable[[Note], bool] = lambda note: True) -> Labels:
        wanted = np.array([is_wanted(note) for note in self._notes], dtype=bool)
        said = self._said[wanted]
        for at in np.flatnonzero(self._may_repeat[wanted]):
            said[at, (said[:at] == said[at]).any(axis=0)] = 0
        return joined_labels(self._texts, said.T, SEPARATOR, self._groups)


def _wordings(note: Note, size: int, translate: Callable[[str], str]) -> tuple[Any, list[str]]:
    """The note's texts, the first of them empty, and the position of each row's. One position may stand for all."""
    key, variants = _variants(note, size)
    template = translate(note.template)
    return key, ["", *(template.format(*arguments) for arguments in variants)]


def _variants(note: Note, size: int) -> tuple[Any, Iterable[tuple[Any, ...]]]:
    """Per row the number of its set of arguments, from 1, or 0 where the note does not hold; and these sets."""
    varying = [argument for argument in note.arguments if _per_row(argument)]
    if not varying:
        return note.rows, [note.arguments]
    rows = np.flatnonzero(np.broadcast_to(note.rows, size))
    inverse, first = distinct_rows([taken(argument, rows) for argument in varying], len(rows))
    key = np.zeros(size, dtype=np.min_scalar_type(len(first)))
    key[rows] = inverse + 1
    rows = rows[first]
    values = [list(a[rows]) if _per_row(a) else [a] * len(rows) for a in note.arguments]
    return key, zip(*values, strict=True)


def note_texts(note: Note, size: int) -> tuple[Ints, list[NoteText]]:
    """The position of each row's text, or -1 where the note does not hold; and the texts."""
    key, variants = _variants(note, size)
    positions = np.broadcast_to(key, size).astype(np.int64) - 1
    return positions, [NoteText(note.template, *arguments, topic=note.topic) for arguments in variants]


def quoted(notes: Sequence[Note], size: int) -> Labels:
    """Each row's notes as one message, for another note to quote. It is missing where a row has none."""
    found = [note_texts(note, size) for note in notes if note.rows.any()]
    inverse, first = combinations([(positions + 1, len(texts) + 1) for positions, texts in found], size)
    messages = []
    for row in first:
        own = dict.fromkeys(texts[positions[row]] for positions, texts in found if positions[row] >= 0)
        messages.append(joined(SEPARATOR, own) or None)
    return messages_at(messages, inverse)


__getattr__ = moved_names(__name__)
