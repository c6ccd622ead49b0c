"""Which notes of a result a reader sees at once, which are said once for all rows, and which are folded away."""

from collections import Counter
from dataclasses import dataclass, field

import pandas as pd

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
    # Per column, the number of rows that have each cell. Equal cells are split into notes only once.
    _cells: dict[str, Counter[str]] = field(
        default_factory=lambda: {WARNINGS: Counter(), FLAG: Counter(), ASSUMPTION: Counter()}
    )
    _everywhere: dict[str, list[str]] | None = None

    @classmethod
    def of(cls, results: pd.DataFrame) -> "Weighing":
        found = cls()
        found.add(results)
        return found

    def add(self, results: pd.DataFrame) -> None:
        sound = results[(results[PROBLEM] == "").to_numpy()] if PROBLEM in results else results
        self._rows += len(sound)
        self._is_permit |= "screening" in results
        self._everywhere = None
        for kind, counter in self._cells.items():
            # A table without the column of warnings has no remarks.
            column = FLAG if kind == WARNINGS and WARNINGS not in results else kind
            if column in results:
                counter.update({text: count for text, count in sound[column].value_counts().items() if count})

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
        return sum(count for cell, count in self._cells[WARNINGS].items() if not general.issuperset(_split(cell)))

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
        if self._everywhere is None:
            self._everywhere = {name: _in_each(cells, self._rows) for name, cells in self._cells.items()}
        return self._everywhere[kind]


def _in_each(cells: Counter[str], rows: int) -> list[str]:
    if rows < 2 or cells.total() < rows:
        return []
    found: list[str] | None = None
    for cell in cells:
        own = _split(cell)
        found = own if found is None else [text for text in found if text in own]
        if not found:
            break
    return found or []


def _split(cell: object) -> list[str]:
    return list(filter(None, cell.split(SEPARATOR))) if isinstance(cell, str) else []
