"""Turn raw cells into checked columns. A bad cell becomes a problem of its row, never a value."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from nicheload.engine import topics
from nicheload.engine.arrays import Floats, Ints, Labels, first_of, labels_at, map_labels, numbers_at
from nicheload.engine.groups import distinct_rows
from nicheload.engine.notes import PROBLEM, Note, Notes
from nicheload.engine.variables import Variable
from nicheload.errors import Column, Message, NicheloadError, nearest, warn
from nicheload.io import text_bytes
from nicheload.io.columns import cell_kinds, cells, units
from nicheload.io.columns.deposition_parts import ELEMENT_OF, Sum, part_named
from nicheload.io.columns.headers import Layout, Vocabulary
from nicheload.io.columns.ranges import checked
from nicheload.io.columns.single_precision import widened as widened
from nicheload.io.columns.table import SURPLUS, File, Source, TableLike
from nicheload.io.columns.unit_text import compound_in
from nicheload.io.open import open_source

# The decimal mark is judged on a fixed head of the table, so that chunking cannot change it.
_DECIMAL_SAMPLE = 5000
_WHOLE = 20_000
_MOST_LISTED = 30
# What weather services write for a gap, besides -9999.
_WEATHER_GAPS = (-999.0, -999.9, -99.9)
_WITH_UNIT = re.compile(r"(.*?\d)\s*((?:[%‰°℃µμ]|(?![eE][+-]?\d)[a-zA-Z]).*)")
_NO_FAULT, _NO_NUMBER, _AMBIGUOUS, _WRONG_UNIT = range(4)


class _WrongUnit(ValueError):
    pass


@dataclass
class Parsed:
    """`frame` has every column, for the output. `values` has the valid values of the known ones."""

    name: str
    frame: pd.DataFrame
    values: dict[str, Any]
    notes: list[Note] = field(default_factory=list)
    # The units that the table states, as written.
    units: Mapping[str, str] = field(default_factory=dict)
    # The user's columns that were added up into one of ours.
    summed: Collection[str] = ()

    @property
    def file_name(self) -> str:
        """The name without its folder, for notes in results that are handed on."""
        if not isinstance(self.name, Message):
            return Path(self.name).name
        if not self.name.arguments:
            return self.name
        path, *sheet = self.name.arguments
        return Message(self.name.template, Path(path).name, *sheet)

    def require(self, *names: str) -> None:
        for name in names:
            if name not in self.values:
                found = ", ".join(map(str, self.frame.columns[:12]))
                raise NicheloadError("{0}: has no column {1}; its columns are {2}", self.name, Column(name), found)

    def refuse_problems(self, spared: Collection[str] = ()) -> None:
        """Raise the first problem, for tables whose rows give no result to note it in. `spared` columns may be bad."""
        for note in self.notes:
            if note.kind == PROBLEM and not (note.cells and set(note.cells) <= set(spared)):
                raise NicheloadError(self.placed(note))

    def placed(self, note: Note) -> Message:
        """The note as a message that names the file, and the first row that the note is about."""
        row = int(np.argmax(note.rows))
        return Message("{0}, row {1}: {2}", self.name, self.frame.index[row], note.text(row))

    def warn_of_unused(self, idle: Collection[str] = ()) -> None:
        """Warn about columns that are neither used nor passed on. `idle` are known columns that have no use here."""
        unused = (name for name in self.frame if name not in (*self.values, *self.summed) or name in idle)
        names = [name for name in unused if name in idle or self.frame[name].notna().any()]
        if names:
            listed = ", ".join(f"'{name}'" for name in names[:_MOST_LISTED])
            if len(names) > _MOST_LISTED:
                listed += ", ..."
            warn("{0}: columns not used: {1}", self.name, listed)
        for note in self.notes:
            if note.kind == PROBLEM and note.cells and set(note.cells) <= set(idle):
                warn("{0}; no result needs it", self.placed(note))

    def refuse_gaps(self, *names: str) -> None:
        for name in names:
            gaps = pd.isna(self.values[name])
            if gaps.any():
                raise NicheloadError("{0}, row {1}: {2} is missing", self.name, self.frame.index[gaps][0], Column(name))


@dataclass(frozen=True)
class Parser:
    name: str
    layout: Layout
    decimal: str | None

    def __call__(self, raw: pd.DataFrame) -> Parsed:
        notes, shown, values = Notes(), {}, {}
        if SURPLUS in raw.columns:
            notes.problem(
                (raw[SURPLUS] != "").to_numpy(),
                "the row has more cells than the header ('{0}' is left over); is a separator inside a value?",
                pd.Categorical(raw[SURPLUS]),
            )
        for name, reason in self.layout.refused.items():
            notes.about(name).problem(True, "{0} cannot be read: {1}", Column(name), reason)
        for position, name in enumerate(self.layout.names):
            column, variable = raw[position], self.layout.variables.get(name)
            # A result that was written in German is read back with our codes and decimal points.
            ours = self.layout.in_german.get(position)
            if ours and ours.words_de:
                column = column.replace({word: code for code, word in ours.words_de.items()})
            elif ours and ours.numeric and variable is None:
                column = column.replace(r"^(-?\d+),(\d+(e[-+]?\d+)?)$", r"\1.\2", regex=True)
            if variable is None:
                shown[name] = _own(column)
            elif name in self.layout.sums:
                total = self.layout.sums[name]
                shown[total.columns[0][1]] = _own(column)
                shown[name] = values[name] = self._sum(raw, total, variable, notes)
            elif variable.numeric:
                shown[name], values[name] = self._numbers(column, variable, notes)
                if name in ELEMENT_OF:
                    self._note_part_in_unit(column, name, notes)
            elif variable.kind == "choice":
                shown[name], values[name] = _choices(column, variable, notes.about(name))
            elif variable.cell == cell_kinds.ID:
                shown[name] = values[name] = _own(column, trim=True)
            else:
                shown[name] = values[name] = texts(column)
            if name in self.layout.kept:
                del shown[name]
                shown[self.layout.kept[name]] = _own(column)
        frame = pd.DataFrame(shown, index=raw.index, copy=False)
        summed = [header for total in self.layout.sums.values() for _, header, _, _ in total.columns]
        return Parsed(self.name, frame, values, notes.items, self.layout.units, summed)

    def _note_part_in_unit(self, column: pd.Series, name: str, notes: Notes) -> None:
        """A unit such as kg NH4-N, of the column or of a cell, shows that the value is no whole deposition."""
        stated = labels_at([self.layout.units.get(name, "")], np.zeros(len(column), np.int8))
        if _plain_numbers(column, self.decimal) is None:
            stated = first_of(
                map_labels(texts(column), lambda cell: cell if _WITH_UNIT.fullmatch(cell) else None), stated
            )
        parts = map_labels(stated, lambda text: f"'{text}'" if part_named(text, ELEMENT_OF[name]) else None)
        notes.about(name).flag(
            parts.codes >= 0,
            "{0} holds only a part of the deposition: {1}",
            Column(name),
            parts,
            topic=topics.PARTIAL_INPUT,
        )

    def _sum(self, raw: pd.DataFrame, total: Sum, variable: Variable, notes: Notes) -> Floats:
        """A row that lacks one of the parts has no sum."""
        name, parts = variable.name, []
        for position, _, unit, scale in total.columns:
            layout = replace(self.layout, scales={name: scale}, units={name: unit})
            # Only the sum has a usual size.
            parts.append(replace(self, layout=layout)._numbers(raw[position], replace(variable, slip=""), notes)[1])
        gaps, about = np.isnan(parts), notes.about(name)
        for (_, header, _, _), gap in zip(total.columns, gaps, strict=True):
            about.problem(gap & ~gaps.all(axis=0), "{0}: its part '{1}' has no value", Column(name), header)
        if not total.is_whole:
            about.flag(
                np.ones(len(raw), dtype=bool),
                "{0} holds only a part of the deposition: {1}",
                Column(name),
                ", ".join(f"'{header}'" for _, header, _, _ in total.columns),
                topic=topics.PARTIAL_INPUT,
            )
        return checked(np.round(np.sum(parts, axis=0), 10), variable, notes)

    def _numbers(self, column: pd.Series, variable: Variable, notes: Notes) -> tuple[Any, Floats]:
        found = _plain_numbers(column, self.decimal)
        scale = self.layout.scales.get(variable.name, 1.0)
        if found is None:
            found = self._written_numbers(column, variable, notes.about(variable.name))
        if (marked := found == cells.NO_DATA).any():
            found = np.where(marked, np.nan, found)
        if variable.group == units.WEATHER:
            found = np.where(np.isin(found, _WEATHER_GAPS), np.nan, found)
        if scale != 1:
            found = np.round(found * scale, 10)
        values = checked(found, variable, notes)
        shown = pd.array(values, dtype="Int64") if variable.kind == "integer" else found
        return shown, values

    def _written_numbers(self, column: pd.Series, variable: Variable, notes: Notes) -> Floats:
        codes, distinct = _distinct_cells(column)
        spelling = cell_kinds.NUMBER_SPELLINGS.get(variable.cell)
        found = np.full(len(distinct), np.nan)
        # The extra place at the end is for empty cells, whose code is -1.
        faults = np.full(len(distinct) + 1, _NO_FAULT)
        respelled = np.zeros(len(distinct) + 1, dtype=bool)
        for position, cell in enumerate(distinct):
            meant = spelling.read(cells.text_of(cell)) if spelling else None
            respelled[position] = meant is not None
            try:
                found[position] = self._number(cell if meant is None else meant, variable)
            except cells.AmbiguousNumber:
                faults[position] = _AMBIGUOUS
            except _WrongUnit:
                faults[position] = _WRONG_UNIT
            except ValueError:
                faults[position] = _NO_NUMBER
        if (faults != _NO_FAULT).any() or respelled.any():
            written = labels_at([cells.text_of(cell)[:60] for cell in distinct], codes)
            _note_faults(notes, faults[codes], Column(variable.name), written)
            if spelling and spelling.note:
                spelling.note(notes, respelled[codes], variable.name, written)
        return numbers_at(found, codes)

    def _number(self, cell: Any, variable: Variable) -> float:
        """The cell's number in the column's unit. A cell that states its own unit is converted."""
        if isinstance(cell, int | float | np.number):
            return float(cell)
        text = cells.text_of(cell)
        if cells.is_blank(text):
            return np.nan
        split = _WITH_UNIT.fullmatch(text) if isinstance(cell, str) else None
        if not split or not units.is_unit(split[2]):
            return cells.number(text, self.decimal if isinstance(cell, str) else ".")
        number, unit = cells.number(split[1], self.decimal), split[2]
        column_unit = self.layout.units.get(variable.name, "")
        factor = units.factor(unit, variable)
        # In a column of "kg NH3", a cell's plain "kg" may mean NH3 or N.
        unclear_substance = compound_in(column_unit) and not units.substance(unit)
        # Weather is converted by the period of its column, so a cell cannot have another.
        other_period = variable.group == units.WEATHER and units.period(unit) not in (None, units.period(column_unit))
        if factor is None or unclear_substance or other_period:
            raise _WrongUnit(text)
        return number * factor / self.layout.scales.get(variable.name, 1.0)


def _note_faults(notes: Notes, faults: Ints, name: Column, written: Labels) -> None:
    notes.problem(faults == _NO_NUMBER, "{0}: '{1}' is not a number", name, written)
    notes.problem(
        faults == _AMBIGUOUS,
        "{0}: '{1}' is ambiguous, as its mark may be a decimal mark or a thousands separator; "
        "name the decimal mark with --decimal",
        name,
        written,
        topic="ambiguous_number",
    )
    notes.problem(faults == _WRONG_UNIT, "{0}: the unit of '{1}' does not fit the column", name, written)


def _plain_numbers(column: pd.Series, decimal: str | None) -> Floats | None:
    """The fast way, for columns that hold nothing but ordinary numbers."""
    if column.dtype.kind in "fiu":
        found = column.to_numpy(dtype=float, na_value=np.nan)
        # A float32 pH of 4.2 is 4.19999981, which would fall on the wrong side of a class boundary.
        return widened(found) if column.dtype.kind == "f" and column.dtype.itemsize == 4 else found
    try:
        text = text_bytes.in_one_piece(pa.array(column, pa.large_string()))
        has_points = decimal != "." and text_bytes.holds_any(text, ".")
        if has_points and pc.any(pc.match_substring_regex(text, r"\.\d{3}$")).as_py():
            return None
        if decimal == ",":
            text = text_bytes.replaced(text, ",", ".")
        empty = pc.equal(pc.binary_length(text), 0)
        found = pc.cast(pc.if_else(empty, None, text) if pc.any(empty).as_py() else text, pa.float64())
    except (pa.ArrowException, TypeError):
        return None
    values = found.to_numpy(zero_copy_only=False)
    return None if np.isinf(values).any() else values


def _distinct_cells(column: pd.Series) -> tuple[Any, list[Any]]:
    if isinstance(column.dtype, pd.CategoricalDtype):
        labels = column.array
        groups, first = distinct_rows([labels], len(labels))
        is_filled = labels.codes[first] >= 0
        return np.where(is_filled, is_filled.cumsum() - 1, -1).take(groups), list(labels[first[is_filled]])
    # True equals 1 and would be read as it; lists cannot be hashed.
    if column.dtype.kind == "b" or (column.dtype == object and pd.api.types.infer_dtype(column) != "string"):
        column = column.astype(object).map(lambda c: str(c) if isinstance(c, bool | list | dict) else c)
    codes, distinct = pd.factorize(column)
    return codes, list(distinct)


def texts(column: pd.Series) -> Labels:
    codes, distinct = _distinct_cells(column)
    written = (cells.unshielded(cells.text_of(cell)) for cell in distinct)
    return labels_at([None if cells.is_blank(text) else text for text in written], codes)


def _choices(column: pd.Series, variable: Variable, notes: Notes) -> tuple[Labels, Labels]:
    written = texts(column)
    names = list(written.categories)
    chosen = [variable.choice(text) for text in names]
    values = labels_at(chosen, written.codes)
    if None in chosen:
        count = 3 if len(variable.choices) > 8 else 8
        hints = [
            None if code else ", ".join(nearest(text, variable.choices, count))
            for text, code in zip(names, chosen, strict=True)
        ]
        notes.problem(
            (values.codes < 0) & (written.codes >= 0),
            "{0}: unknown code '{1}'; nearest: {2}",
            Column(variable.name),
            written,
            labels_at(hints, written.codes),
        )
    if variable.cell in cell_kinds.SHOWN_CHOICES:
        return cell_kinds.SHOWN_CHOICES[variable.cell](written, notes), values
    shown = [code or text for code, text in zip(chosen, names, strict=True)]
    return labels_at(shown, written.codes), values


def _own(column: pd.Series, trim: bool = False) -> Any:
    """A column that is only passed on. Cells of a sheet become text, so that all chunks have one type."""
    if column.dtype != object or pd.api.types.infer_dtype(column) not in _SHEET_CELLS:
        return column.array
    written = [cell if isinstance(cell, str) and not trim else cells.text_of(cell) for cell in column]
    return pd.array([cells.unshielded(text) or None for text in written], dtype="str")


_SHEET_CELLS = {
    "string", "mixed", "mixed-integer", "mixed-integer-float", "integer", "floating", "boolean",
    "datetime", "date", "time", "timedelta", "empty",
}  # fmt: skip


def parser_for(source: Source, vocabulary: Vocabulary) -> Parser:
    file = source.file or File("")
    layout = vocabulary.layout(source.name, source.headers, source.units, file.columns)
    if file.decimal not in (None, ".", ","):
        raise NicheloadError("the decimal mark is '.' or ',', not '{0}'", file.decimal)
    return Parser(source.name, layout, file.decimal or _decimal(source, layout))


def _decimal(source: Source, layout: Layout) -> str | None:
    """The decimal mark that the table's numbers use. None if they use both, or if nothing tells."""
    head = next(source.chunks(_DECIMAL_SAMPLE))
    marks: set[str] = set()
    for position, name in enumerate(layout.names):
        variable = layout.variables.get(name)
        if variable and variable.numeric and head[position].dtype.kind not in "fiu":
            marks |= _decimal_marks(head[position])
    if marks:
        return marks.pop() if len(marks) == 1 else None
    if layout.in_german and not source.sheet and not source.usual_decimal:
        return ","
    return source.usual_decimal


def _decimal_marks(column: pd.Series) -> set[str]:
    """Which mark a cell shows does not depend on its digits other than 0, so few distinct cells are left to look at."""
    if column.dtype != "str":
        return cells.decimal_marks(column)
    shapes = pc.replace_substring_regex(pa.array(column).unique(), "[2-9]", "1")
    return cells.decimal_marks(shapes.unique().to_pylist())


def whole(source: Source) -> pd.DataFrame:
    chunks = list(map(_with_shared_texts, source.chunks(_WHOLE)))
    raw = pd.concat(chunks) if len(chunks) > 1 else chunks[0]
    return raw.fillna({SURPLUS: ""}) if SURPLUS in raw.columns else raw


def _with_shared_texts(chunk: pd.DataFrame) -> pd.DataFrame:
    """Let equal cells share one string. This saves memory in a long table with few distinct names."""
    shared = chunk.copy(deep=False)
    for position, (_, column) in enumerate(chunk.items()):
        if column.dtype == object and pd.api.types.infer_dtype(column, skipna=False) == "string":
            codes, distinct = pd.factorize(column.to_numpy())
            shared.isetitem(position, pd.Series(distinct[codes], chunk.index, dtype=object))
    return shared


def read_table(table: TableLike, vocabulary: Vocabulary, name: str) -> Parsed:
    """A whole table at once. `name` stands for a DataFrame in messages."""
    source = open_source(table, vocabulary, name)
    return parser_for(source, vocabulary)(whole(source))
