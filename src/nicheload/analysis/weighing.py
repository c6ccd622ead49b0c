"""Which notes of a result a reader sees at once, which are said once for all rows, and which are folded away."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Mask
from nicheload.engine.notes import ASSUMPTION, FLAG, PROBLEM, SEPARATOR, WARNINGS

_MOST_SHOWN = 2


@dataclass(frozen=True)
class RowNotes:
    """`folded` holds the further warnings first, then the remarks and the assumptions."""

    problems: list[str]
    warnings: list[str]
    folded: list[str]


@dataclass
class Weighing:
    """Give it all rows of a result with `add`, and then ask it about each.

    A note is true of the whole run if every row without a problem has it, and there are several such rows.
    """

    _rows: int = 0
    _is_permit: bool = False
    # The number of rows that have each cell of warnings.
    _warnings: Counter[str] = field(default_factory=Counter)
    # Further rows that have a warning of their own.
    _warned: int = 0
    # Per column, the notes that all rows so far have.
    _common: dict[str, list[str]] = field(default_factory=dict)

    @classmethod
    def of(cls, results: pd.DataFrame) -> "Weighing":
        found = cls()
        found.add(results)
        return found

    def add(self, results: pd.DataFrame) -> None:
        sound = (results[PROBLEM] == "").to_numpy() if PROBLEM in results else np.ones(len(results), dtype=bool)
        self._is_permit |= "screening" in results
        if not sound.any():
            return
        self._rows += int(sound.sum())
        # A table without the column of warnings has no remarks.
        self._add_warnings(results.get(WARNINGS, results.get(FLAG)), sound)
        for kind in (FLAG, ASSUMPTION):
            if self._common.get(kind) != []:
                cells, _ = _counted(results.get(kind), sound)
                self._common[kind] = _in_each(cells, self._common.get(kind))

    def _add_warnings(self, column: pd.Series | None, sound: Mask) -> None:
        if column is not None and self._common.get(WARNINGS) == []:
            # No warning can be one of the whole run any more, so it does not matter which a row has.
            self._warned += int((_is_filled(column) & sound).sum())
            return
        cells, counts = _counted(column, sound)
        self._common[WARNINGS] = _in_each(cells, self._common.get(WARNINGS))
        for cell, count in zip(cells, counts, strict=True):
            self._warnings[cell] += count

    @property
    def run_warnings(self) -> list[str]:
        """Warnings that are true of the whole run. Show them, and never fold them."""
        return self._of_all_rows(WARNINGS)

    @property
    def run_remarks(self) -> list[str]:
        """Remarks and assumptions that are true of the whole run."""
        found = [*self._of_all_rows(FLAG), *self._of_all_rows(ASSUMPTION)]
        return [text for text in found if text not in self.run_warnings]

    @property
    def rows_with_warnings(self) -> int:
        """Those without a problem that have a warning of their own."""
        general = set(self.run_warnings)
        return self._warned + sum(
            count for cell, count in self._warnings.items() if not general.issuperset(_split(cell))
        )

    def row(self, row: "pd.Series | dict[str, object]") -> RowNotes:
        """In a permit test every warning is shown, as any of them could turn the verdict."""
        general = {*self.run_warnings, *self.run_remarks}
        warnings = [text for text in _split(row.get(WARNINGS, row.get(FLAG))) if text not in general]
        shown = warnings if self._is_permit else warnings[:_MOST_SHOWN]
        rest = dict.fromkeys([*warnings, *_split(row.get(FLAG)), *_split(row.get(ASSUMPTION))])
        return RowNotes(
            _split(row.get(PROBLEM)), shown, [text for text in rest if text not in general and text not in shown]
        )

    def _of_all_rows(self, kind: str) -> list[str]:
        return self._common[kind] if self._rows > 1 else []


def _is_filled(column: pd.Series) -> Mask:
    labels = pd.Categorical(column)
    return np.append(labels.categories.astype("str").str.len() > 0, False).take(labels.codes)


def _counted(column: pd.Series | None, rows: Mask) -> tuple[list[str], list[int]]:
    """The cells of these rows, and how many have each. A missing cell or column counts as empty."""
    if column is None:
        return [""], [int(rows.sum())]
    labels = pd.Categorical(column)
    counts = np.bincount(labels.codes[rows].astype(np.int64) + 1, minlength=len(labels.categories) + 1)
    cells = np.append("", labels.categories.astype("str").to_numpy(object))
    return cells[counts > 0].tolist(), counts[counts > 0].tolist()


def _in_each(cells: list[str], notes: list[str] | None) -> list[str]:
    """Those of the notes that every cell has. None stands for those of the first cell."""

    def is_everywhere(note: str) -> bool:
        first, inner, last = note + SEPARATOR, SEPARATOR + note + SEPARATOR, SEPARATOR + note
        return all(cell.startswith(first) or inner in cell or cell.endswith(last) or cell == note for cell in cells)

    return list(filter(is_everywhere, _split(cells[0]) if notes is None else notes))


def _split(cell: object) -> list[str]:
    return list(filter(None, cell.split(SEPARATOR))) if isinstance(cell, str) else []
