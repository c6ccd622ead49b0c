"""Counts of flagged rows. Each chunk brings its own, and a run warns once from their sum."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

import numpy as np

from nicheload.engine import topics
from nicheload.engine.notes import FLAG, Note, NoteText, note_texts
from nicheload.errors import Column, Message, warn


@dataclass
class Tallies:
    # Rows by the number of communities that are left, and their flag.
    few_left: Counter[tuple[int, str]] = field(default_factory=Counter)
    # Rows by the raster's column, and the per cent of the site that it covers.
    partly_covered: Counter[tuple[str, float]] = field(default_factory=Counter)

    def count(self, notes: Sequence[Note], size: int) -> None:
        for flag, rows in _flags(notes, topics.FEW_LEFT, size):
            self.few_left[int(flag.arguments[0]), flag] += rows
        for flag, rows in _flags(notes, topics.PARTLY_COVERED, size):
            column, percent = flag.arguments
            self.partly_covered[column, float(percent)] += rows

    def add(self, other: "Tallies") -> None:
        self.few_left.update(other.few_left)
        self.partly_covered.update(other.partly_covered)

    def warn(self) -> None:
        if self.few_left:
            self._warn_of_few_left()
        for column in dict.fromkeys(column for column, _ in self.partly_covered):
            self._warn_of_cover(column)

    def _warn_of_few_left(self) -> None:
        rows = self.few_left.total()
        if rows == 1:
            where = Message("1 row")
        elif len(self.few_left) == 1:
            where = Message("{0} rows", rows)
        else:
            where = Message("{0} rows, at worst", rows)
        _, worst = min(self.few_left)
        warn("{0}: {1}. The best of so few may fit badly; add alternatives with |", where, worst)

    def _warn_of_cover(self, column: str) -> None:
        by_percent = {percent: rows for (name, percent), rows in self.partly_covered.items() if name == column}
        rows, least = sum(by_percent.values()), min(by_percent)
        where = Message("1 row, {0:g} %", least) if rows == 1 else Message("{0:,} rows, at worst {1:g} %", rows, least)
        warn(
            "the raster for {0} covers only part of a site in {1}; the values hold for that part alone",
            Column(column),
            where,
        )


def _flags(notes: Sequence[Note], topic: str, size: int) -> Iterator[tuple[NoteText, int]]:
    """Each distinct flag on this topic, with the number of rows that have it."""
    for note in notes:
        if note.topic == topic and note.kind == FLAG and note.rows.any():
            positions, texts = note_texts(note, size)
            counts = np.bincount(positions[positions >= 0], minlength=len(texts))
            yield from zip(texts, counts.tolist(), strict=True)


# A step returns only its table, so the tallies of the chunk at hand are kept here. Each thread has its own.
_OF_CHUNK: ContextVar[Tallies | None] = ContextVar("tallies", default=None)


@contextmanager
def tallying() -> Iterator[Tallies]:
    """Collects the tallies of all result tables that are made within it."""
    tallies = Tallies()
    token = _OF_CHUNK.set(tallies)
    try:
        yield tallies
    finally:
        _OF_CHUNK.reset(token)


def tally(notes: Sequence[Note], size: int) -> None:
    """Count the notes of a result table, if it is made as part of a run."""
    tallies = _OF_CHUNK.get()
    if tallies is not None:
        tallies.count(notes, size)
