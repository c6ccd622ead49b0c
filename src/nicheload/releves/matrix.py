"""Relevés with a row per species and a column per plot, below any head rows.

A table with a row per plot is transposed before it is read here.
"""

import re
from collections.abc import Callable

import numpy as np

from nicheload.engine.arrays import Ints
from nicheload.engine.variables import fold
from nicheload.errors import Message, NicheloadError, some, warn
from nicheload.io.columns.cells import is_blank
from nicheload.releves.cells import ReleveCells
from nicheload.releves.covers import is_absent, is_class, is_cover, is_symbol
from nicheload.releves.groups import count, filled_down, groups, splits
from nicheload.releves.labels import ABOUT_PLOTS, ASIDE, KNOWN, LATIN, WHEN, LabelClassifier, is_time
from nicheload.releves.long import is_per_cent_unit
from nicheload.releves.table import REGION, Written, parts_of

# What JUICE writes between the species and the header data.
_JUICE_BLOCK = "tablehead"
_INDICATOR_VALUES = {"L", "T", "K", "F", "R", "N", "S"}


def label_of(table: ReleveCells, row: int, at: int) -> str:
    """The label of a row stands in the column of the names, or left of it."""
    return next(filter(None, table[row, at::-1]), "")


class Matrix:
    """`at` is the column of the names and `first` the row of the first. `header` is the row of the ids, if known."""

    def __init__(
        self, table: ReleveCells, at: int, first: int, labels: LabelClassifier, header: int | None = None
    ) -> None:
        self._at, self._first, self._classifier, self._name = at, first, labels, table.name
        self._row_labels = [label_of(table, row, at) for row in range(len(table))]
        self._table, self._block = self._split(table)
        self._likeness = self._table.rated(np.s_[:, at], labels.likeness)
        self._values = ~self._table.rated(np.s_[:], is_absent)
        self._values[:, : at + 1] = False
        self._header = self._id_row() if header is None else header

    def read(self) -> Written:
        table, name = self._table, self._name
        columns = self._plot_columns()
        regions = self._regions(columns)
        role, when, when_row = self._when(columns, regions)
        scale_row = next(iter(self._head_rows("cover_scale")), None)
        species = self._species_rows(columns)
        aside = [row for row in np.flatnonzero(~species) if row not in (self._header, when_row, scale_row, *regions)]
        aside = [row for row in aside if self._likeness[row] < KNOWN or not table.codes[row, columns].any()]
        ids, facts = self._ids(columns), self._facts()
        if aside:
            facts["set aside"] = some((self._row_labels[row] or table.row_name(row) for row in aside), 30)
            warn("{0}: head rows, labels and titles are set aside: {1}", name, facts["set aside"])
        rows, part = np.nonzero(self._values[:, columns] & species[:, None])
        order = np.argsort(rows if table.turned else part, kind="stable")
        rows, part = rows[order], part[order]

        def place(record: int) -> str:
            row, column = rows[record], columns[part[record]]
            if table.turned:
                return Message("{0}, column {1}", table.column_name(column), table[row, self._at])
            return Message("{0}, column {1}", table.row_name(row), table[self._header, column])

        parts = parts_of(ids, when, "" if scale_row is None else table[scale_row, columns])
        for row, codes in regions.items():
            parts[REGION + self._row_labels[row]] = table.texts[codes]
        return Written(
            name,
            parts,
            part,
            table[rows, self._at],
            table[rows, columns[part]],
            place,
            role,
            self._has_unit_line(columns, species),
            facts,
            plot_header=self._row_labels[self._header],
        )

    def _facts(self) -> dict[str, str]:
        table = self._table
        corner = self._classifier.role(self._row_labels[self._header])
        shape = Message("plots down, species across") if table.turned else Message("species down, plots across")
        ids = table.row_name(self._header)
        if self._header or corner != ("plot_id" if table.turned else "species"):
            option = "--column THEIRS=plot_id" if table.turned else "--header-row"
            warn(
                "{0}: is read with {1}, and the plots' ids from {2}; {3} names other ids",
                self._name,
                shape,
                ids,
                option,
            )
        header = table.columns[self._at] if table.turned else table.rows[self._header]
        return {"orientation": f"matrix: {shape}", "header row": str(header), "plot ids": ids}

    def _split(self, table: ReleveCells) -> tuple[ReleveCells, ReleveCells | None]:
        """Split the species rows from what follows them: header data, or a second table with other plots."""
        above = {tuple(table.codes[row, self._at + 1 :]) for row in range(self._first)}
        for row in range(self._first + 1, len(table)):
            label, own = self._row_labels[row], table.codes[row, self._at + 1 :]
            heads = (
                self._classifier.role(label) in ("plot_id", "species")
                or self._classifier.role(table[row, 0]) == "plot_id"
            )
            heads |= not label and table.rows[row] > table.rows[row - 1] + 1
            if fold(label) == _JUICE_BLOCK or (heads and own.any() and tuple(own) not in above and not table.turned):
                rest = table.only(slice(row, None))
                if (rest.rated(np.s_[:, self._at], self._classifier.likeness) == KNOWN).any():
                    warn("{0}: a second table is not used; --header-row {1} reads it", self._name, table.rows[row])
                else:
                    warn("{0}: the header data from row {1} on are set aside", self._name, table.rows[row])
                return table.only(slice(row)), rest
        return table, None

    def _head_rows(self, role: str) -> list[int]:
        """The head rows of this role, the best first. In a transposed table they may also follow the species."""
        rows = range(len(self._table) if self._table.turned else self._first)
        ranked = [(self._classifier.ranked_role(self._row_labels[row]), row) for row in rows]
        return [row for (found, _), row in sorted(ranked) if found == role]

    def _id_row(self) -> int:
        table = self._table
        holding = self._values[self._first :].any(axis=0)
        full = [row for row in range(len(table)) if 2 * np.count_nonzero(table.codes[row, holding]) >= holding.sum()]
        full = [row for row in full if table.codes[row, self._at + 1 :].any()]
        # The German "Fläche" can mean the plot or its area.
        labelled = [row for row in self._head_rows("plot_id") if row in full]
        sure = [row for row in labelled if fold(self._row_labels[row]) != "flache"]
        if sure:
            return sure[0]
        above = [row for row in full if row < self._first]
        cornered = [row for row in above if self._classifier.role(self._row_labels[row]) == "species"]
        blank = [row for row in above if not self._row_labels[row]]
        others = [
            row for row in above if self._likeness[row] < LATIN and not self._classifier.role(self._row_labels[row])
        ]
        others = [row for row in others if row == above[0] or self._likeness[row] != ABOUT_PLOTS]
        ranked = [*cornered, *labelled, *blank] or others[:1]
        if not ranked:
            if table.turned:
                raise NicheloadError("{0}: no column names the plots; add one that is headed plot_id", self._name)
            raise NicheloadError("{0}: no row names the plots; add one that is headed plot_id", self._name)
        # A row of groups may stand above the ids.
        unique = [row for row in ranked if len(set(table.codes[row, holding])) == holding.sum()]
        return next((row for row in unique if not all(map(is_time, table[row, holding]))), ranked[0])

    def _plot_columns(self) -> Ints:
        table, ids = self._table, self._table[self._header]
        plants = np.flatnonzero(self._likeness >= min(self._likeness.max(), LATIN))
        plants = plants[plants >= self._first]
        covers = table.rated(np.s_[plants], is_cover) & self._values[plants]
        indicators = len(_INDICATOR_VALUES & set(ids)) > 2 and any(re.search(r"\d", text) for text in ids)
        found: list[int] = []
        unused = []
        for column, text in enumerate(ids):
            filled = self._values[plants, column].any()
            right = column > self._at
            prose = filled and not covers[:, column].any() and not re.search(r"\d", text)
            beside = self._classifier.role(text) in (ASIDE, "layer") or (indicators and text in _INDICATOR_VALUES)
            if right and text and not prose and not beside:
                found.append(column)
            elif right and found and not text and covers[:, column].any():
                raise NicheloadError("{0}, {1}: has covers, but no plot id", self._name, table.column_name(column))
            elif (
                column != self._at
                and self._classifier.role(text) != "layer"
                and table.codes[self._first :, column].any()
            ):
                unused.append(column)
        if not found:
            raise NicheloadError(
                "{0}: needs the columns plot_id and species, or species down and plots across", self._name
            )
        if unused:
            named = some(f"'{ids[column]}'" if ids[column] else table.column_name(column) for column in unused)
            warn("{0}: read as layers, titles or remarks, and not as plots: {1}", self._name, named)
        return np.array(found)

    def _regions(self, columns: Ints) -> dict[int, Ints]:
        """The head rows that name the region or transect in which plots are numbered anew."""
        table = self._table
        found: dict[int, Ints] = {}
        for row in range(len(table) if table.turned else self._first):
            label, codes = self._row_labels[row], filled_down(table.codes[row, columns])
            is_size = fold(label).endswith("area") and all(text[:1].isdigit() for text in table.texts[codes])
            is_region = row != self._header and self._classifier.is_region(label) and not is_size
            if is_region and splits(groups(table.codes[self._header, columns], *found.values()), codes):
                found[row] = codes
        return found

    def _when(self, columns: Ints, regions: dict[int, Ints]) -> tuple[str, list[str] | str, int | None]:
        """The head row that tells apart the columns of one plot."""
        table = self._table
        plots = groups(table.codes[self._header, columns], *regions.values())
        if count(plots) == len(plots):
            return "", "", None
        named = [(role, row) for role in WHEN for row in self._head_rows(role)]
        unnamed = [("year", row) for row in range(self._first) if all(map(is_time, table[row, columns]))]
        for role, row in (*named, *unnamed):
            when = ["" if is_blank(text) else text for text in table[row, columns]]
            if len(set(zip(plots, when, strict=True))) == len(plots):
                return role, when, row
        raise NicheloadError(
            "{0}: each plot needs an id of its own, or a year, but '{1}' stands twice",
            self._name,
            table[self._header, columns[np.argmax(np.bincount(plots)[plots])]],
        )

    def _species_rows(self, columns: Ints) -> np.ndarray:
        """Which rows are species.

        A name of an unknown genus counts too, if its place in the table or its covers are like those of the known
        species.
        """
        table, likeness, values = self._table, self._likeness, self._values[:, columns]
        sure = likeness == likeness.max()
        below = np.arange(len(table)) >= self._first

        def holding(test: Callable[[str], bool]) -> np.ndarray:
            return np.asarray((table.rated(np.s_[:, columns], test) & values).any(axis=1))

        unclassed = holding(lambda text: not is_class(text))
        in_classes = holding(is_symbol)[sure].any() and not unclassed[sure].any()
        odd = unclassed if in_classes else holding(lambda text: not is_cover(text))
        worded = table.rated(np.s_[:, self._at], lambda text: bool(re.search(r"[^\W\d]{2}", text)))
        plausible = np.where(likeness == LATIN, below | ~odd, below & ~odd & (likeness != ABOUT_PLOTS) & worded)
        species = ((sure & below & worded) | plausible) & (np.arange(len(table)) != self._header) & values.any(axis=1)
        repeats = (table.codes[:, columns] == table.codes[self._header, columns]).all(axis=1)
        for row in np.flatnonzero(below & holding(is_cover) & (table.codes[:, self._at] == 0) & ~repeats):
            if self._classifier.likeness(self._row_labels[row]) != ABOUT_PLOTS:
                raise NicheloadError("{0}, {1}: has covers, but no name", self._name, table.row_name(row))
        return np.asarray(species)

    def _has_unit_line(self, columns: Ints, species: np.ndarray) -> bool:
        table = self._table
        lines = [table[row, columns] for row in range(self._first)]
        lines += [table[species, column] for column in range(columns[0])]
        return any(len(line) and all(map(is_per_cent_unit, line)) for line in lines)

    def _ids(self, columns: Ints) -> list[str]:
        """JUICE may number the columns from 1, and give the relevés' own numbers in its header data."""
        ids, block = list(self._table[self._header, columns]), self._block
        if block is None or len(block.columns) < 2:
            return ids
        for row in range(min(len(block), 3)):
            if fold(block[row, 0]) == "tablenumber" and self._classifier.role(block[row, 1]) == "plot_id":
                running, own = (list(block[row + 1 :, column]) for column in (0, 1))
                if running == ids != own and len(set(own) - {""}) == len(own):
                    warn("{0}: the plots are named by '{1}' of the header data", self._name, block[row, 1])
                    return own
        return ids
