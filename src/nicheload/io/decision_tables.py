"""Decision tables: CSV files with their source, checked at load for gaps, overlaps and unknown keys.

Comment lines above the header say how rows are chosen:

    # keys: columns of codes; a cell lists codes separated by spaces, or * for all
    # ranges: columns of conditions such as ">=5 <6", or * for all
    # prefixes: a column of code beginnings; the longest match wins
    # names: a column of names; the longest match of whole words wins
    # limits: column low high, ...
    # optional: columns that a replacement may leave out
    # gaps: codes of the first key that need no row
    # blanks: why numbers may be empty; without this line none may
"""

import copy
import itertools
import operator
import re
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nicheload.aliases import moved_names
from nicheload.engine.arrays import Floats, Ints, Labels, as_labels, labels_at, looked_up, numbers_at
from nicheload.engine.notes import SILENT, Notes
from nicheload.engine.variables import VARIABLES
from nicheload.errors import Message, NicheloadError, unknown
from nicheload.io.columns import cells
from nicheload.io.sheets.delimited import TextTable
from nicheload_knowledge import FOLDER

__getattr__ = moved_names(__name__)

_COMPARE = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_MANY_ROWS = 5000
_DIRECTIVES = ("about", "source", "keys", "ranges", "prefixes", "names", "limits", "blanks", "optional", "gaps")


class DecisionTable:
    def __init__(self, path: Path, like: "DecisionTable | None" = None) -> None:
        """`like` is the shipped table that this one replaces, and whose shape it must have."""
        self.path = path
        self._notes: Notes = SILENT
        directives, self._row_numbers, self.records = self._read()
        self.about, self.source = directives.get("about", ""), directives.get("source", "")
        if not self.source:
            raise NicheloadError("{0}: name the table's source in a first line '# source: ...'", path)
        # A cache key for whatever is computed from the table's content.
        self.identity = repr(self.records)
        self._shipped: str = like._shipped if like else path.stem
        self._shape: dict[str, str] = like._shape if like else directives
        self.keys, self.ranges = (self._shape.get(kind, "").split() for kind in ("keys", "ranges"))
        self._listed = self._shape.get("prefixes") or self._shape.get("names")
        self.headers: list[str] = list(self.records[0])
        if like:
            spare = set(self._shape.get("optional", "").split()) - set(self.headers)
            self.headers = [header for header in like.headers if header not in spare]
        for header in self.headers:
            if header not in self.records[0]:
                raise NicheloadError("{0}: has no column {1}; it needs {2}", path, header, ", ".join(self.headers))
        self._columns: dict[str, Any] = {h: self._column(h, like) for h in self.headers}
        self._bounds = [self._boundaries(header) for header in self.ranges]
        self._grid = self._build_grid() if self.keys or self.ranges else np.empty(0, dtype=int)
        self._entries = self._build_entries()
        self._found: dict[str, int] = {}

    def __getitem__(self, header: str) -> Any:
        """A whole column: floats, or a list of texts."""
        return self._columns[header]

    def numbers(self, header: str, *keys: Any) -> Floats:
        if self._has_many_rows(keys):
            return looked_up(self.numbers(header, _each_code(keys[0])), keys[0].codes)
        return numbers_at(self[header], self.rows(*keys))

    def _has_many_rows(self, keys: tuple[Any, ...]) -> bool:
        """Whether it pays to answer for each code of a single key, and then for the rows."""
        is_coded = len(keys) == 1 and isinstance(keys[0], pd.Categorical)
        return is_coded and len(keys[0]) > _MANY_ROWS + len(keys[0].categories) and not self._notes.tracing

    def labels(self, header: str, *keys: Any) -> Labels:
        if self._has_many_rows(keys):
            own = self.labels(header, _each_code(keys[0]))
            return Labels.from_codes(looked_up(own.codes, keys[0].codes), dtype=own.dtype, validate=False)
        return labels_at([text or None for text in self[header]], self.rows(*keys))

    def rows(self, *keys: Any) -> Ints:
        """The row for each value of the keys (codes first, then ranges); -1 where a key is missing."""
        if self._listed:
            names = as_labels(keys[0])
            found = looked_up(np.array([*map(self.row_of, names.categories.tolist()), -1]), names.codes)
        else:
            found = self._grid[tuple(self._cell(axis, key) for axis, key in enumerate(keys))]
        self.cite(found)
        return found

    def row_of(self, text: str) -> int:
        """The row with the longest matching name or prefix; -1 if there is none."""
        if text not in self._found:
            key = " ".join(text.casefold().split())
            while key and key not in self._entries:
                key = key[:-1] if "prefixes" in self._shape else key.rpartition(" ")[0]
            self._found[text] = self._entries.get(key, -1)
        return self._found[text]

    def boundaries(self, header: str) -> Floats:
        """The values at which a column of ranges changes its row."""
        return self._bounds[self.ranges.index(header)]

    def constants(self) -> dict[str, float]:
        """The values by name, for a table with the columns `constant` and `value`."""
        shipped = table(self._shipped)["constant"]
        return {name: float(self["value"][self.row_of(name)]) for name in shipped}

    def traced(self, notes: Notes) -> "DecisionTable":
        """The same table, reporting each row that is used."""
        traced = copy.copy(self)
        traced._notes = notes
        return traced

    def cite(self, rows: Any) -> None:
        for row in np.unique(rows) if self._notes.tracing else ():
            if row >= 0:
                content = ", ".join(f"{h} {self.records[row][h]}" for h in self.headers if self.records[row][h])
                self._notes.detail(
                    "table {0}, row {1}: {2} [{3}]", self.path.name, self._row_numbers[row], content, self.source
                )

    def _cell(self, axis: int, key: Any) -> Any:
        if axis < len(self.keys):
            names, choices = as_labels(key), list(VARIABLES[self.keys[axis]].choices)
            places = [choices.index(name) if name in choices else -1 for name in names.categories.tolist()]
            return looked_up(np.array([*places, -1]), names.codes)
        # Even cells lie between two boundaries, and odd ones on a boundary.
        values, bounds = np.atleast_1d(key), self._bounds[axis - len(self.keys)]
        cell = np.searchsorted(bounds, values, "left") + np.searchsorted(bounds, values, "right")
        return np.where(np.isnan(values), -1, cell)

    def fault(self, row: int, header: str, cause: Message) -> NicheloadError:
        """The error for one cell."""
        return NicheloadError("{0}, row {1}, column {2}: {3}", self.path, self._row_numbers[row], header, cause)

    def _read(self) -> tuple[dict[str, str], list[int], list[dict[str, str]]]:
        text = TextTable.at(self.path)
        directives, body = {}, []
        for number, row in text.rows():
            if not row[0].startswith("#"):
                body.append((number, [cell.strip() for cell in row]))
                continue
            # The reader has split the comment at each separator, so it is put together again.
            comment = f"{text.delimiter} ".join(filter(None, row)).lstrip("# ")
            directive, colon, value = comment.partition(":")
            if colon:
                directives[directive.strip().lower()] = value.strip()
        if len(body) < 2:
            raise NicheloadError("{0}: has no rows", self.path)
        headers = [header.lower() for header in body[0][1]]
        for number, row in body[1:]:
            if any(row[len(headers) :]):
                raise NicheloadError("{0}, row {1}: has more cells than the header", self.path, number)
        marks = cells.decimal_marks(cell for _, row in body for cell in row)
        if text.delimiter == ",":
            marks = {"."}
        self._decimal = marks.pop() if len(marks) == 1 else None
        records = [dict(zip(headers, row + [""] * len(headers), strict=False)) for _, row in body[1:]]
        return {k: v for k, v in directives.items() if k in _DIRECTIVES}, [n for n, _ in body[1:]], records

    def _column(self, header: str, like: "DecisionTable | None") -> Any:
        written = [record[header] for record in self.records]
        if header in (*self.keys, *self.ranges, self._listed):
            return written
        limits = re.search(rf"\b{header} (\S+) ([^\s,]+)", self._shape.get("limits", ""))
        numeric = isinstance(like[header], np.ndarray) if like else all(map(_is_number, written))
        if limits or numeric:
            low, high = map(float, limits.groups()) if limits else (-np.inf, np.inf)
            return np.array([self._number(row, header, low, high) for row in range(len(written))])
        if header in VARIABLES and VARIABLES[header].choices:
            return [text and self._choice(row, header, text) for row, text in enumerate(written)]
        return written

    def _number(self, row: int, header: str, low: float, high: float) -> float:
        text = self.records[row][header]
        if not text and "blanks" in self._shape:
            return np.nan
        try:
            value = cells.number(text, self._decimal)
        except ValueError:
            raise self.fault(row, header, Message("'{0}' is not a clear number", text)) from None
        if not low <= value <= high:
            raise self.fault(row, header, Message("{0} is outside {1:g} to {2:g}", text, low, high))
        return value

    def _choice(self, row: int, header: str, text: str) -> str:
        code = VARIABLES[header].choice(text)
        if code is None:
            raise self.fault(row, header, unknown("key", text, VARIABLES[header].choices))
        return code

    def _conditions(self, row: int, header: str) -> list[tuple[Any, float]]:
        text = self.records[row][header]
        if not re.fullmatch(r"\*|(\s*[<>]=?\s*-?\d+([.,]\d+)?)+", text):
            raise self.fault(row, header, Message("'{0}' is not a range such as '>=5 <6'", text))
        found = re.findall(r"([<>]=?)\s*([-\d.,]+)", text)
        return [(_COMPARE[sign], float(bound.replace(",", "."))) for sign, bound in found]

    def _boundaries(self, header: str) -> Floats:
        return np.unique([bound for row in range(len(self.records)) for _, bound in self._conditions(row, header)])

    def _build_grid(self) -> Ints:
        axes: list[list[Any]] = [list(VARIABLES[header].choices) for header in self.keys]
        for bounds in self._bounds:
            # One test value for each cell of the axis: every boundary, and a value between each two.
            edges = [bounds[0] - 1, *bounds, bounds[-1] + 1] if len(bounds) else [0.0, 0.0]
            axes.append([x for a, b in itertools.pairwise(edges) for x in ((a + b) / 2, b)][:-1])
        headers = [*self.keys, *self.ranges]
        # The last cell of each axis stands for a missing key.
        grid = np.full([len(axis) + 1 for axis in axes], -1)

        def place(cell: Any) -> str:
            return ", ".join(f"{h} = {axis[i]}" for h, axis, i in zip(headers, axes, cell, strict=True))

        for row in range(len(self.records)):
            covered = [self._covered(row, header, axis) for header, axis in zip(headers, axes, strict=True)]
            for cell in itertools.product(*covered):
                if grid[cell] >= 0:
                    cause = Message("overlaps row {0} at {1}", self._row_numbers[grid[cell]], place(cell))
                    raise self.fault(row, headers[-1], cause)
                grid[cell] = row
        gaps = np.argwhere(grid[(slice(-1),) * len(axes)] < 0)
        excused = self._shape.get("gaps", "").split()
        gaps = gaps[[axes[0][cell[0]] not in excused for cell in gaps]]
        if len(gaps):
            raise NicheloadError("{0}: has a gap: no row covers {1}", self.path, place(gaps[0]))
        return grid

    def _covered(self, row: int, header: str, axis: list[Any]) -> list[int]:
        if header in self.ranges:
            conditions = self._conditions(row, header)
            return [i for i, x in enumerate(axis) if all(holds(x, bound) for holds, bound in conditions)]
        written = self.records[row][header].split()
        if written == ["*"]:
            return list(range(len(axis)))
        return [axis.index(self._choice(row, header, text)) for text in written]

    def _build_entries(self) -> dict[str, int]:
        entries: dict[str, int] = {}
        for row, text in enumerate(self[self._listed] if self._listed else ()):
            if entries.setdefault(text.casefold(), row) != row:
                raise self.fault(row, self._listed or "", Message("'{0}' stands twice", text))
        return entries


def _each_code(labels: Labels) -> Labels:
    """Each category once, and last a missing label."""
    return Labels.from_codes(np.append(np.arange(len(labels.categories)), -1), dtype=labels.dtype, validate=False)


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"-?\d+(\.\d+)?", text))


def table_names() -> list[str]:
    return sorted(path.stem for path in (FOLDER / "tables").glob("*.csv"))


@cache
def table(name: str) -> DecisionTable:
    """A shipped table. One named `x_2015` is a variant of `x` and has its shape."""
    base = name.removesuffix("_2015")
    return DecisionTable(FOLDER / "tables" / f"{name}.csv", table(base) if base != name else None)


class UnreadTable(DecisionTable):
    """A shipped table that is read when it is first used. No run needs them all."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("__"):
            raise AttributeError(attribute)
        vars(self).update(vars(table(self._name)) | vars(self))
        return object.__getattribute__(self, attribute)
