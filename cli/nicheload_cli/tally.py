"""What the terminal says after the answer: the counts, the problems, the warnings, and the notes of the whole run."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from nicheload.analysis.weighing import Weighing
from nicheload.engine.notes import ASSUMPTION, FLAG, PROBLEM, SEPARATOR, WARNINGS
from nicheload.errors import Message, joined
from nicheload.io.columns.cells import text_of
from nicheload.report.empirical import Disagreements
from nicheload_cli.terminal import SHOWN_ROWS, say, say_wrapped

_LISTED_PROBLEMS = 5
_LISTED_WARNINGS = 10
_ROW_NAMES = ("site_id", "plot_id", "site_type", "community")
# What tells apart the rows of one site.
_FURTHER_NAMES = ("year", "scenario")
_WEIGHED = (PROBLEM, WARNINGS, FLAG, ASSUMPTION, "screening")


@dataclass
class Tally:
    # The file whose row numbers the chunks' index holds, if any.
    file: str
    rows: int = 0
    problems: int = 0
    examples: list[Message] = field(default_factory=list)
    weighing: Weighing = field(default_factory=Weighing)
    disagreements: Disagreements = field(default_factory=Disagreements)
    # The name and the cell of the first rows with warnings.
    _warned: list[tuple[str, str]] = field(default_factory=list)
    # How many of those rows have one warning, two, and so on.
    _kept: Counter[int] = field(default_factory=Counter)
    _most_listed: int = _LISTED_WARNINGS
    # What --estimate can do for the first row with a problem that it would help.
    _hint: str = ""

    def counting(self, chunks: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
        for chunk in chunks:
            self.add(chunk)
            yield chunk

    def add(self, chunk: pd.DataFrame) -> None:
        self.disagreements.count(chunk)
        self.rows += len(chunk)
        if PROBLEM not in chunk:
            return
        if "screening" in chunk:
            self._most_listed = SHOWN_ROWS
        self.weighing.add(chunk[[name for name in _WEIGHED if name in chunk]])
        bad = (chunk[PROBLEM] != "").to_numpy()
        self.problems += int(bad.sum())
        for at in bad.nonzero()[0][: _LISTED_PROBLEMS - len(self.examples)]:
            self.examples.append(Message("problem: {0}: {1}", self._place(chunk, at), chunk[PROBLEM].iloc[at]))
        if bad.any() and not self._hint and FLAG in chunk:
            flags = (flag for cell in chunk[FLAG][bad].unique() for flag in cell.split(SEPARATOR))
            self._hint = next((flag for flag in flags if "--estimate" in flag), "")
        self._keep_warned(chunk, ~bad)

    def _keep_warned(self, chunk: pd.DataFrame, sound: np.ndarray) -> None:
        """Which warnings are true of the whole run is known only at its end.

        The rows that have no others are those with the fewest. So the first rows are kept for each number of warnings.
        """
        column = chunk.get(WARNINGS, chunk.get(FLAG))
        # Without warnings of the whole run, every row that is kept is listed.
        is_enough = len(self._warned) >= self._most_listed and not self.weighing.run_warnings
        if column is None or is_enough:
            return
        labels = pd.Categorical(column)
        codes, cells = labels.codes, labels.categories.tolist()
        sizes = np.array([*(cell.count(SEPARATOR) + 1 if cell else 0 for cell in cells), 0])
        per_row = np.where(sound, sizes[codes], 0)
        kept: list[int] = []
        for size in set(sizes.tolist()) - {0}:
            found = (per_row == size).nonzero()[0][: self._most_listed - self._kept[size]]
            self._kept[size] += len(found)
            kept.extend(found)
        self._warned += [(self._name(chunk, at), column.iloc[at]) for at in sorted(kept)]

    def _place(self, chunk: Any, at: int) -> Message:
        parts = [Message("{0}, row {1}", self.file, chunk.index[at])] if self.file else []
        key = _key_of(chunk, at)
        if key:
            parts.append(Message("{0} {1}", key, str(chunk[key].iloc[at])))
        return joined(", ", parts)

    def _name(self, chunk: Any, at: int) -> str:
        key = _key_of(chunk, at)
        if not key:
            return self._place(chunk, at)
        names = [text_of(chunk[name].iloc[at]) for name in (key, *_FURTHER_NAMES) if name in chunk]
        return ", ".join(filter(None, names))

    def say_counts(self, target: str | None) -> None:
        counts = [Message("1 row") if self.rows == 1 else Message("{0:,} rows", self.rows)]
        if self.problems:
            counts.append(Message("{0:,} with problems", self.problems))
        if self.weighing.rows_with_warnings:
            counts.append(Message("{0:,} with warnings", self.weighing.rows_with_warnings))
        if target and target != "-":
            say(Message("wrote {0}: {1}", target, joined(", ", counts)))
        elif len(counts) > 1 and target:
            say(joined(", ", counts))
        elif len(counts) > 1:
            say(Message("{0}; -o FILE writes all columns, with the reasons", joined(", ", counts)))

    def say_notes(self, lists_rows: bool = True) -> None:
        """The gravest first."""
        for line in [*self.disagreements.sentences(), *self.examples, *filter(None, [self._hint])]:
            say_wrapped(line)
        if lists_rows:
            self._say_warnings()
        for text in self.weighing.run_warnings:
            say_wrapped(Message("warning for all rows: {0}", text))
        if self.weighing.run_remarks:
            say(Message("true of all rows:"))
        for text in self.weighing.run_remarks:
            say_wrapped(f"  - {text}", "    ")

    def _say_warnings(self) -> None:
        weighed = [(name, self.weighing.row({WARNINGS: cell})) for name, cell in self._warned]
        listed = [(name, notes) for name, notes in weighed if notes.warnings][: self._most_listed]
        lines = []
        for name, notes in listed:
            texts = list(notes.warnings)
            if notes.folded:
                texts[-1] = Message("{0} (and {1} more)", texts[-1], len(notes.folded))
            lines += [Message("warning: {0}: {1}", name, text) for text in texts]
        # The ranked candidates of a site repeat its warnings.
        for line in dict.fromkeys(lines):
            say_wrapped(line)
        unlisted = self.weighing.rows_with_warnings - len(listed)
        if unlisted:
            say_wrapped(Message("... and {0:,} more with warnings; the results name them all", unlisted))


def _key_of(chunk: Any, at: int) -> str:
    """The column that names this row, if any."""
    key = next((name for name in _ROW_NAMES if name in chunk), "")
    return key if key and not pd.isna(chunk[key].iloc[at]) else ""
