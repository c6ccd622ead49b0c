"""What the summary sheet of a result says."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import pandas as pd

from nicheload.analysis.weighing import Weighing
from nicheload.engine.notes import ASSUMPTION, FLAG, PROBLEM, WARNINGS
from nicheload.engine.variables import VARIABLES, Variable
from nicheload.errors import Message, joined
from nicheload.io.columns.cells import text_of
from nicheload.io.files import guards
from nicheload.io.sheets.styles import number_format
from nicheload.io.sheets.summary import Cell, Summary, SummaryColumn, Tone
from nicheload.report.columns import column_texts
from nicheload.report.workbooks.layouts import KEYS, LOADS, PERMIT, RANGES, SHORT_HEADERS, Layout, layout_of
from nicheload.text.messages import worded

MOST_COLUMNS, MOST_ROWS = 14, 1000
_NOTES = (WARNINGS, PROBLEM, ASSUMPTION, FLAG)
_VERDICTS = ("screening", "screening_acid")
_VERDICT_TONES = {"not_significant": Tone.GOOD, "needs_assessment": Tone.BAD}
_EXCEEDANCES = ("ex_nut_n_kg", "ex_emp_n_kg", "ex_acid_eq")
# In characters. A longer text takes several lines.
_NARROWEST, _WIDEST, _WIDEST_COMMUNITY = 6, 18, 32
# Where a long German word in a header may break.
_JOINT = re.compile(r"(?<=[^\W\d]{5})(?=belastung|möglichkeit|vorrat|sättigung|feuchte|stickstoff|konzentration)")


def summarise(chunks: Sequence[pd.DataFrame], ours: Mapping[str, Variable], language: str) -> Summary | None:
    """None for a table that is no result of a known kind. `ours` are its columns that are not the user's own."""
    names = list(map(str, chunks[0].columns))
    layout = layout_of(names, ours)
    if layout is None or PROBLEM not in ours or len(set(names)) < len(names) or not any(map(len, chunks)):
        return None
    return _Summariser(chunks, ours, language, layout).summary()


class _Summariser:
    def __init__(
        self, chunks: Sequence[pd.DataFrame], ours: Mapping[str, Variable], language: str, layout: Layout
    ) -> None:
        self.chunks, self.ours, self.language, self.layout = chunks, ours, language, layout
        self.rows = sum(map(len, chunks))
        self.head = _first_rows(chunks)
        self.weighing = Weighing()
        verdict = ["screening"] if layout is PERMIT and "screening" in ours else []
        for chunk in chunks:
            self.weighing.add(_notes_of(chunk, ours).assign(**dict.fromkeys(verdict, "")))
        self.note_cells: list[Any] = _notes_of(self.head, ours).to_dict("records")

    def summary(self) -> Summary:
        keys = [self._column(name) for name in KEYS if self._is_filled(name)]
        if not keys and not self._is_filled("community"):
            keys = [self._row_numbers()]
        answers = [self._column(name) for name in self.layout.columns if name in self.ours and self._is_filled(name)]
        notes = SummaryColumn(self._say(Message("Warnings")), list(map(self._notes_cell, self.note_cells)), 0)
        columns = [*[*keys, *answers][: MOST_COLUMNS - 1], notes]
        return Summary(self._say(self.layout.title), self._above(), columns, self._below())

    def _say(self, message: str) -> str:
        return worded(message, self.language)

    def _is_filled(self, name: str) -> bool:
        if name not in self.head or (name == "rank" and name not in self.ours):
            return False
        # An empty verdict is an answer too.
        return name == "screening" or any(map(text_of, self.head[name].dropna()))

    def _above(self) -> list[Cell]:
        """The counts are of all rows, also where the sheet shows only the first."""
        counts = [Message("1 row") if self.rows == 1 else Message("{0:,} rows", self.rows)]
        problems = sum(int((_notes_of(chunk, [PROBLEM])[PROBLEM] != "").sum()) for chunk in self.chunks)
        if problems:
            counts.append(Message("{0:,} with problems", problems))
        counts.append(Message("{0:,} with warnings", self.weighing.rows_with_warnings))
        lines = [Cell(self._say(joined(", ", [*counts, *self._findings()])))]
        cautions = [Message("warning for all rows: {0}", text) for text in self.weighing.run_warnings]
        if self.rows > MOST_ROWS:
            cautions.append(
                Message("This sheet shows only the first {0:,} rows. The sheet 'results' has them all.", MOST_ROWS)
            )
        if f"input_{WARNINGS}" in self.head and "input_cl_nut_n_kg" not in self.head and self.layout is LOADS:
            cautions.append(Message("The loads come from an earlier result. Its warnings are on the sheet 'results'."))
        return [*lines, *(Cell(self._say(text), Tone.CAUTION) for text in cautions)]

    def _findings(self) -> list[Message]:
        wordings = {
            "screening": Message("{0:,} in need of an assessment for nitrogen", self._count_bad("screening")),
            "screening_acid": Message("{0:,} for acid", self._count_bad("screening_acid")),
            "ex_nut_n_kg": Message("{0:,} above CLnutN", self._count_bad("ex_nut_n_kg")),
            "ex_emp_n_kg": Message("{0:,} above the lower end of the empirical range", self._count_bad("ex_emp_n_kg")),
            "ex_acid_eq": Message("{0:,} above the load for acidity", self._count_bad("ex_acid_eq")),
        }
        return [
            text
            for name, text in wordings.items()
            if name in self.layout.columns and name in self.ours and self._is_filled(name)
        ]

    def _count_bad(self, name: str) -> int:
        if name not in self.ours:
            return 0
        if name in _EXCEEDANCES:
            return sum(int((pd.to_numeric(chunk[name], errors="coerce") > 0).sum()) for chunk in self.chunks)
        counts = (pair for chunk in self.chunks for pair in chunk[name].value_counts().items())
        return sum(count for value, count in counts if _tone(name, value) is Tone.BAD)

    def _below(self) -> list[Cell]:
        lines: list[str] = []
        if self.layout is PERMIT:
            lines.append(Message("note: {0}", Message("this is a screening aid, not a legal finding")))
        if self.layout is LOADS:
            lines.append(Message("Red marks a deposition above the critical load, or above the range's lower end."))
        lines.append(Message("The sheet 'results' has all columns and all notes. The last sheet explains the columns."))
        # What a single row says is true of the whole run.
        remarks = self.weighing.row(self.note_cells[0]).folded if self.rows == 1 else self.weighing.run_remarks
        if remarks:
            lines.append(Message("true of all rows:"))
        return [*(Cell(_sentence(self._say(text))) for text in lines), *(Cell(f"• {text}") for text in remarks)]

    def _row_numbers(self) -> SummaryColumn:
        cells = [Cell(number + 2) for number in range(len(self.head))]
        return SummaryColumn(self._say(Message("Row of 'results'")), cells, 8, is_number=True)

    def _column(self, name: str) -> SummaryColumn:
        variable, column = self.ours.get(name), self.head[name]
        is_number = variable is not None and variable.numeric and column.dtype.kind in "fiu"
        if is_number and RANGES.get(name) in self.ours:
            texts = self._ranges(name)
            cells = [Cell(text) for text in texts]
        elif is_number:
            texts = column_texts(name, column)
            cells = self._numbers(name, texts)
        else:
            texts = [text_of(value)[: guards.MAX_CELL_CHARACTERS] for value in column.astype(object)]
            if variable and variable.words_de and self.language == "en":
                texts = [variable.word(text, "en") for text in texts]
            cells = [Cell(text, _tone(name, text)) for text in texts]
        header = self._header(name)
        longest = max([_NARROWEST, *map(len, texts)])
        width = min(longest, _WIDEST_COMMUNITY if name == "community" else _WIDEST)
        if name in _VERDICTS:
            width = min(width, 13)
        # A header's words are bold, and must not break.
        width = max(width, *(len(word) + 1 for word in re.split(r"\s|(?<=-)", header)))
        return SummaryColumn(header, cells, width, is_number)

    def _header(self, name: str) -> str:
        variable = self.ours.get(name) or VARIABLES.get(name)
        if variable is None:
            return name
        title = self._say(SHORT_HEADERS[name]) if name in SHORT_HEADERS else variable.title(self.language)
        title = _JOINT.sub("-\n", title)
        return f"{title}\n[{variable.unit_in(self.language)}]" if variable.unit else title

    def _numbers(self, name: str, texts: list[str]) -> list[Cell]:
        """With the decimals of the terminal. The permit's load keeps more, as it is compared with hundredths."""
        finer = number_format(self.ours[name], [self.head[name]])
        cells = []
        for value, text in zip(self.head[name].to_numpy(float, na_value=math.nan).tolist(), texts, strict=True):
            if not math.isfinite(value):
                cells.append(Cell(text))
            elif finer and (text[0] in "<>" or self.layout is PERMIT):
                cells.append(Cell(value, _tone(name, value), finer(value)))
            else:
                decimals = len(text.partition(".")[2])
                cells.append(Cell(value, _tone(name, value), f"{0:.{decimals}f}"))
        return cells

    def _ranges(self, name: str) -> list[str]:
        ends = (column_texts(end, self.head[end]) for end in (name, RANGES[name]))
        texts = [f"{low or '?'}–{high or '?'}" if low or high else "" for low, high in zip(*ends, strict=True)]
        if name == "cl_emp_min_kg":
            texts = [re.sub(r"\.0\b", "", text) for text in texts]
        return [text.replace(".", ",") for text in texts] if self.language == "de" else texts

    def _notes_cell(self, row: dict[str, object]) -> Cell:
        # Without the remarks, all that is folded is a warning.
        notes = self.weighing.row({PROBLEM: row[PROBLEM], WARNINGS: row.get(WARNINGS, row.get(FLAG))})
        lines = [self._say(Message("problem: {0}", text)) for text in notes.problems] + notes.warnings
        if notes.folded:
            lines[-1] = self._say(Message("{0} (and {1} more)", lines[-1], len(notes.folded)))
        text = "\n".join(f"• {line}" for line in lines)[: guards.MAX_CELL_CHARACTERS]
        return Cell(text, Tone.CAUTION if lines else Tone.NONE)


def _first_rows(chunks: Sequence[pd.DataFrame]) -> pd.DataFrame:
    parts: list[pd.DataFrame] = []
    for chunk in chunks:
        room = MOST_ROWS - sum(map(len, parts))
        if room and len(chunk):
            parts.append(chunk.head(room))
    return pd.concat(parts, ignore_index=True)


def _notes_of(chunk: pd.DataFrame, ours: Collection[str]) -> pd.DataFrame:
    """A table that was read back has missing cells for its empty notes."""
    notes = chunk[[name for name in _NOTES if name in ours]]
    return notes.astype(object).fillna("") if notes.isna().to_numpy().any() else notes


def _tone(name: str, value: object) -> Tone:
    if name in _VERDICTS:
        return _VERDICT_TONES.get(VARIABLES[name].choice(str(value)) or "", Tone.NONE)
    if name in _EXCEEDANCES and isinstance(value, float) and value > 0:
        return Tone.BAD
    return Tone.NONE


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:]
