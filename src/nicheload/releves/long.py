"""Relevés with a row per record. A species list is one of them, with a single plot."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Ints
from nicheload.errors import Column, Message, NicheloadError, some, warn
from nicheload.io.columns.cells import is_blank
from nicheload.releves.cells import ReleveCells
from nicheload.releves.covers import is_absent, is_cover, is_symbol
from nicheload.releves.labels import (
    ABOUT_PLOTS,
    KNOWN,
    LATIN,
    MAPPED,
    WHEN,
    LabelClassifier,
    is_layer,
    is_time,
    year_of,
)
from nicheload.releves.table import Written, parts_of

_PER_CENT_UNIT = re.compile(r"[\[(]?(in )?(%|per ?cent|prozent)[\])]?", re.IGNORECASE)


def is_per_cent_unit(text: str) -> bool:
    return bool(_PER_CENT_UNIT.fullmatch(text))


def _groups(*columns: Ints) -> Ints:
    """Rows that agree in all these columns get the same number, counted in order."""
    found = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        found = pd.factorize(found * (int(column.max(initial=0)) + 1) + column)[0]
    return found


def _count(*columns: Ints) -> int:
    return int(_groups(*columns).max(initial=-1)) + 1


def _filled_down(codes: Ints) -> Ints:
    return codes[np.maximum.accumulate(np.where(codes > 0, np.arange(len(codes)), 0))]


class LongTable:
    """`header` is the position of the header row, or -1. `at` is the column of the names.

    Warnings are held back until `read`, as the table may yet turn out to be a matrix.
    """

    def __init__(self, table: ReleveCells, header: int, at: int, labels: LabelClassifier) -> None:
        self._table, self._header, self._at, self._classifier = table, header, at, labels
        self._headers = list(table[header]) if header >= 0 else [""] * len(table.columns)
        self._used = {at: "species"}
        self._warnings: list[str] = []
        self._body = self._records(self._first_table(table.only(slice(header + 1, None))))

    def having(self, role: str) -> list[int]:
        """The free columns of this role that hold anything, the best first."""
        ranked = [(self._classifier.ranked_role(header), at) for at, header in enumerate(self._headers)]
        own = [(rank, at) for (found, rank), at in ranked if found == role and at not in self._used]
        return [at for _, at in sorted(own) if self._body.codes[:, at].any()]

    def unnamed_plot_columns(self) -> list[int]:
        """Columns of unknown meaning that group the rows as plots would."""
        return [at for at in self._free() if self._groups_like_plots(at)]

    def read(self) -> Written:
        table, name = self._table, self._table.name
        if not len(self._body):
            raise NicheloadError("{0}: holds no species", name)
        for message in self._warnings:
            warn(message)
        if self._header > 0:
            above = some(map(table.quoted, range(self._header)), 3)
            warn("{0}: {1} is the header. Not used: {2}", name, table.row_name(self._header), above)
        if self._header >= 0 and self._classifier.role(self._headers[self._at]) != "species":
            warn("{0}: the names are read from {1}; --column THEIRS=species names another", name, self._title(self._at))
        self._take("layer")
        cover_at = self._cover_columns()
        plots = [self._plot_column()]
        role, when = self._when(plots[0])
        plots += self._nested_plots(plots[0], when)
        scale_at = self._take("cover_scale")
        scale = np.zeros_like(when) if scale_at is None else self._body.codes[:, scale_at]
        part = _groups(*plots, when, scale)
        first = np.unique(part, return_index=True)[1]
        ids = ["/".join(filter(None, own)) or "1" for own in zip(*(table.texts[c[first]] for c in plots), strict=True)]
        parts = parts_of(ids, table.texts[when[first]], table.texts[scale[first]])
        if len(cover_at) > 1:
            role = "year"
            years = [year_of(self._headers[at]) for at in cover_at]
            parts = pd.concat([parts.assign(when=year) for year in years], ignore_index=True)
        self._account_for_columns(part)
        return self._written(parts, part, cover_at, role)

    def _written(self, parts: pd.DataFrame, part: Ints, cover_at: list[int], when_role: str) -> Written:
        body, wide = self._body, len(cover_at) > 1
        named = ~body.rated(np.s_[:, self._at], is_blank)
        # With one column of covers the row itself is the record, so only a dot or a zero means absent.
        denied = is_absent if wide else lambda text: text == "." or (is_absent(text) and not is_blank(text))
        present = ~body.rated(np.s_[:, cover_at], denied) if cover_at else np.ones((len(body), 1), dtype=bool)
        rows, survey = np.nonzero(present & named[:, None])
        columns = np.array(cover_at or [self._at])[survey]
        covers = np.full(len(rows), "x", dtype=object)
        if cover_at:
            covers = np.where(body.rated((rows, columns), is_blank), covers, body[rows, columns])
        nameless = np.flatnonzero(~named)
        if len(nameless):
            warn("{0}: rows without a species give no record: {1}", body.name, some(body.rows[nameless]))
        units = self._table[self._header + 1, cover_at]
        return Written(
            body.name,
            parts,
            part[rows] + survey * (part.max() + 1),
            body[rows, self._at],
            covers,
            lambda record: Message(
                "{0}, column {1}", body.row_name(rows[record]), self._headers[columns[record]] or "cover"
            ),
            when_role,
            any(self._classifier.says_per_cent(self._headers[at]) for at in cover_at)
            or any(map(is_per_cent_unit, units)),
            {"orientation": "long: a row per record" if "plot_id" in self._used.values() else "a list: one plot"}
            | ({"header row": str(self._table.rows[self._header])} if self._header >= 0 else {}),
            [(header or body.column_name(at), self._used.get(at, "")) for at, header in enumerate(self._headers)],
        )

    def _first_table(self, below: ReleveCells) -> ReleveCells:
        """The rows up to the header of a second table, without repeats of the first table's header."""
        if self._header < 0 or len(self._headers) < 2:
            return below
        repeated = (below.codes == self._table.codes[self._header]).all(axis=1)
        if repeated.any():
            self._warnings.append(
                Message("{0}: repeats its header in rows {1}", below.name, some(below.rows[repeated]))
            )
            below = below.only(~repeated)
        unnamed = np.flatnonzero(below.rated(np.s_[:, self._at], self._classifier.likeness) < LATIN)
        for row in unnamed[below.rated(unnamed, self._heads_a_table).any(axis=1)]:
            texts = list(filter(None, below[row]))
            if len(texts) > 1 and not any(map(is_cover, texts)):
                number = below.rows[row]
                self._warnings.append(
                    Message(
                        "{0}: a second table, from row {1} on, is not used; --header-row {1} reads it",
                        below.name,
                        number,
                    )
                )
                return below.only(slice(row))
        return below

    def _heads_a_table(self, text: str) -> bool:
        return not text[:1].isdigit() and self._classifier.role(text) in ("plot_id", "species")

    def _records(self, rows: ReleveCells) -> ReleveCells:
        """The rows without section labels, sums and a row of units."""
        likeness = rows.rated(np.s_[:, self._at], self._classifier.likeness)
        aside = likeness == ABOUT_PLOTS
        for row in np.flatnonzero(rows.rated(np.s_[:, self._at], is_blank)):
            texts = [text for text in rows[row] if not is_blank(text)]
            label = (
                len(texts) == 1
                and self._classifier.likeness(texts[0]) == ABOUT_PLOTS
                and not re.search(r"\d", texts[0])
            )
            aside[row] = label or all(is_per_cent_unit(text) or text[0] + text[-1] in ("[]", "()") for text in texts)
        aside[:1] |= (likeness[:1] < KNOWN) & any(map(is_per_cent_unit, rows[:1].ravel()))
        titles = [
            text for text in rows[aside, self._at] if self._classifier.role(re.sub(r"\d+", "", text)) == "plot_id"
        ]
        if len(titles) > 1 and rows.codes[aside].astype(bool).sum(axis=1).max() == 1:
            raise NicheloadError(
                "{0}: lists plots one below another ({1}); add a column plot_id", rows.name, some(titles, 2)
            )
        if aside.any():
            places = some(self._labelled_row(rows, row) for row in np.flatnonzero(aside))
            self._warnings.append(Message("{0}: set aside, as they name no plant: {1}", rows.name, places))
            return rows.only(~aside)
        return rows

    def _labelled_row(self, rows: ReleveCells, row: np.integer) -> str:
        label = rows[row, self._at]
        if label:
            return Message("{0} ({1})", rows.row_name(row), label)
        return rows.row_name(row)

    def _title(self, at: int) -> str:
        return f"'{self._headers[at]}'" if self._headers[at] else self._table.column_name(at)

    def _free(self) -> list[int]:
        unknown = (at for at, header in enumerate(self._headers) if not self._classifier.role(header))
        return [at for at in unknown if at not in self._used and self._body.codes[:, at].any()]

    def _all(self, at: int, test: Callable[[str], bool]) -> bool:
        return all(test(text) or is_blank(text) for text in self._body.texts[pd.unique(self._body.codes[:, at])])

    def _any(self, at: int, test: Callable[[str], bool]) -> bool:
        return bool(self._body.rated(np.s_[:, at], test).any())

    def _stated(self, at: int) -> Ints:
        return np.where(self._body.rated(np.s_[:, at], is_blank), 0, self._body.codes[:, at])

    def _take(self, role: str) -> int | None:
        found = self.having(role)
        if len(found) > 1 and role in ("plot_id", "cover"):
            first, second = (self._classifier.ranked_role(self._headers[at]) for at in found[:2])
            if first == second and (role == "cover" or first[1] == MAPPED):
                raise NicheloadError(
                    "{0}: {1} and {2} both mean {3}; pick one with --column THEIRS={4}",
                    self._table.name,
                    self._title(found[0]),
                    self._title(found[1]),
                    Column(role),
                    role,
                )
        self._used |= dict.fromkeys(found[:1], role)
        return found[0] if found else None

    def _guess(self, at: int, role: str) -> int:
        self._used[at] = role
        if self._header >= 0:
            warn(
                "{0}: {1} is read as {2}; --column THEIRS={3} names another",
                self._table.name,
                self._title(at),
                Column(role),
                role,
            )
        return at

    def _cover_columns(self) -> list[int]:
        """The columns that hold covers. There are several only if each is headed by a year."""
        headed = self._take("cover")
        if headed is not None:
            return [headed]
        right = [at for at in self._free() if at > self._at]
        yearly = [at for at in right if year_of(self._headers[at])]
        if len(yearly) > 1:
            self._used |= dict.fromkeys(yearly, "cover")
            return yearly
        if self._header >= 0:
            likely = [at for at in self._free() if self._looks_like_covers(at)]
            # Columns with gaps beside it hold the covers of other layers.
            if any(self._any(at, is_blank) and self._any(at, is_cover) for at in right if at not in likely):
                return []
        else:
            likely = [at for at in right if self._any(at, is_cover)]
            if len(likely) > 1:
                raise NicheloadError(
                    "{0}: has several columns of covers, but no row that names the plots", self._table.name
                )
        return [self._guess(likely[0], "cover")] if len(likely) == 1 else []

    def _looks_like_covers(self, at: int) -> bool:
        """Whether a column of unknown meaning holds covers.

        Whole numbers do not count if all are below 10, or if they only rise, as running numbers do.
        """
        if not self._all(at, lambda text: is_cover(text) or is_absent(text)):
            return False
        texts = self._body.texts[pd.unique(self._body.codes[:, at])]
        numbers = [float(text) for text in texts if text.isdecimal()]
        if len(numbers) == sum(not is_blank(text) for text in texts):
            grouping = not self.having("plot_id") and self._groups_like_plots(at)
            if grouping or max(numbers, default=0) < 10 or sorted(numbers) == numbers:
                return False
        return self._classifier.likeness(self._headers[at]) != ABOUT_PLOTS and not self._all(at, str.isalpha)

    def _groups_like_plots(self, at: int) -> bool:
        stated = self._stated(at)
        values = _filled_down(stated)
        count = len(pd.unique(values))
        if not 1 < count < len(values) or not stated[0] or self._all(at, is_layer):
            return False
        if at < self._at:
            return not (self._all(at, is_cover) and self._any(at, is_symbol) and not self.having("cover"))
        starts = self._body.texts[values[np.diff(values, prepend=-1) != 0]]
        in_blocks = len(starts) == count <= len(values) / 2 and bool(stated.all())
        if self._all(at, is_cover) and not self.having("cover") and "cover" not in self._used.values():
            # Covers that are sorted run downwards.
            return in_blocks and all(map(str.isdecimal, starts)) and list(starts) == sorted(starts, key=float)
        names = self._body.codes[:, self._at]
        return in_blocks or bool(stated.all() and _count(names) < _count(names, values) == len(names))

    def _plot_column(self) -> Ints:
        at = self._take("plot_id")
        if at is None and (found := self.unnamed_plot_columns()):
            found = [at for at in found if not self._all(at, is_time)] or found
            values = [_filled_down(self._stated(at)) for at in found]
            if self._header < 0:
                raise NicheloadError("{0}: needs a header row, such as plot_id, species, cover", self._table.name)
            if _count(*values) > _count(values[0]):
                raise NicheloadError(
                    "{0}: which of {1} names the plots? Say so with --column THEIRS=plot_id",
                    self._table.name,
                    some(map(self._title, found)),
                )
            at = self._guess(found[0], "plot_id")
        if at is None:
            return np.zeros(len(self._body), dtype=np.int32)
        if self._classifier.role(self._headers[at]) and len(self.having("plot_id")):
            warn(
                "{0}: {1} is read as plot_id; --column THEIRS=plot_id names another", self._table.name, self._title(at)
            )
        return self._without_gaps(at, "plot_id")

    def _without_gaps(self, at: int, role: str) -> Ints:
        """Fill empty cells from above, as merged cells have their value in the first row only.

        If the column also repeats values from row to row, a gap is a mistake and is refused.
        """
        stated = self._stated(at)
        if stated.all():
            return stated
        if not stated[0] or (stated[1:] == stated[:-1])[stated[1:] > 0].any():
            raise NicheloadError(
                "{0}, {1}: {2} is missing", self._body.name, self._body.row_name(int(stated.argmin())), Column(role)
            )
        warn("{0}: an empty {1} is read as the one above it", self._body.name, Column(role))
        return _filled_down(stated)

    def _when(self, plots: Ints) -> tuple[str, Ints]:
        """The column that tells the surveys of a plot apart, if any does."""
        named = [(role, at) for role in WHEN for at in self.having(role)]
        for role, at in [*named, *(("", at) for at in self._free() if self._all(at, is_time))]:
            stated = self._stated(at)
            if _count(plots[stated > 0], stated[stated > 0]) > _count(plots[stated > 0]):
                if role:
                    self._used[at] = role
                else:
                    self._guess(at, "year")
                repeats = (stated[1:] == stated[:-1]) & (stated[1:] > 0) & (plots[1:] == plots[:-1])
                down = pd.Series(stated).where(stated > 0).groupby(plots).ffill().fillna(0).to_numpy(np.int32)
                return role or "year", stated if repeats.any() else down
        self._used |= {at: role for role, at in named}
        return "", np.zeros_like(plots)

    def _nested_plots(self, plots: Ints, when: Ints) -> list[Ints]:
        """Plots that are numbered anew for each site are told apart by both columns."""
        own = next((at for at, role in self._used.items() if role == "plot_id"), None)
        if own is None or self._classifier.ranked_role(self._headers[own])[1] == MAPPED:
            return []
        found: list[Ints] = []
        for at in self.having("plot_id"):
            values = _filled_down(self._stated(at))
            if _count(plots, when, *found, values) > _count(plots, when, *found):
                found.append(values)
                self._used[at] = "plot_id"
                warn(
                    "{0}: {1} recurs for another {2}, so ids join both",
                    self._table.name,
                    self._title(own),
                    self._title(at),
                )
        return found

    def _account_for_columns(self, part: Ints) -> None:
        body, name = self._body, self._table.name
        unused = [at for at in range(len(self._headers)) if at not in self._used and body.codes[:, at].any()]
        last = max((at for at, header in enumerate(self._headers) if header), default=len(self._headers))
        for at in (at for at in unused if at > last):
            raise NicheloadError(
                "{0}, {1}: has more cells than the header", name, body.row_name(body.codes[:, at].argmax())
            )
        if not unused:
            return
        titles = some(map(self._title, unused))
        if "plot_id" in self._used.values():
            warn("{0}: columns not used: {1}; --column THEIRS=OURS maps one", name, titles)
        else:
            warn("{0}: is read as one plot; columns not used: {1}; --column THEIRS=OURS maps one", name, titles)
        own = [body.codes[:, at] for at, role in self._used.items() if role in ("species", "layer")]
        records = _count(part, *own)
        if records < len(body):
            for at in (at for at in unused if _count(part, *own, body.codes[:, at]) > records):
                warn(
                    "{0}: names recur within a plot for another {1}, and are pooled; if that tells surveys apart, add "
                    '--column "{2}=survey"',
                    name,
                    self._title(at),
                    self._headers[at],
                )
                break
