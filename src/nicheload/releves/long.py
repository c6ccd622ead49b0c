"""Relevés with a row per record. A species list is one of them, with a single plot."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Ints, Mask
from nicheload.engine.variables import fold
from nicheload.errors import Column, Message, NicheloadError, some, warn
from nicheload.io.columns.cells import is_blank
from nicheload.releves.absences import absent_rows, is_status, is_zero, says_absent
from nicheload.releves.cells import ReleveCells
from nicheload.releves.covers import is_absent, is_cover, is_symbol, scale_in
from nicheload.releves.groups import count, filled_down, groups, is_in_blocks, splits, spread_over
from nicheload.releves.labels import (
    ABOUT_PLOTS,
    KNOWN,
    LATIN,
    MAPPED,
    WHEN,
    LabelClassifier,
    is_count,
    is_layer,
    is_time,
    names_a_layer,
    year_of,
)
from nicheload.releves.table import LABEL, REGION, Written, parts_of

_PER_CENT_UNIT = re.compile(r"[\[(]?(in )?(%|per ?cent|prozent)[\])]?", re.IGNORECASE)
# A column that cuts plots into smaller blocks than this describes the records.
_LEAST_PLOT_ROWS = 3


def is_per_cent_unit(text: str) -> bool:
    return bool(_PER_CENT_UNIT.fullmatch(text))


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
        is_headed = self._classifier.role(self._headers[self._at]) == "species"
        if self._header >= 0 and (not is_headed or self._passes_over_names()):
            warn("{0}: the names are read from {1}; --column THEIRS=species names another", name, self._title(self._at))
        self._take("layer")
        status_at = self._status_column()
        cover_at = self._cover_columns()
        absent = self._absent(status_at, cover_at)
        plots = self._plot_column()
        regions = self._regions(plots)
        role, when = self._when(groups(plots, *regions.values()))
        regions |= self._nested_plots(groups(plots, *regions.values()), when)
        scale_at = self._take("cover_scale")
        scale = np.zeros_like(when) if scale_at is None else self._stated(scale_at)
        part = groups(plots, *regions.values(), when, scale)
        first = np.unique(part, return_index=True)[1]
        headed_scale = scale_in(self._headers[cover_at[0]]) if cover_at else ""
        parts = parts_of(
            [text or "1" for text in table.texts[plots[first]]],
            table.texts[when[first]],
            [text or headed_scale for text in table.texts[scale[first]]],
        )
        for at, codes in regions.items():
            parts[REGION + self._headers[at]] = table.texts[codes[first]]
        parts[LABEL] = table.texts[self._labels(groups(plots, *regions.values()))[first]] if regions else ""
        if len(cover_at) > 1:
            role = "year"
            years = [year_of(self._headers[at]) for at in cover_at]
            parts = pd.concat([parts.assign(when=year) for year in years], ignore_index=True)
        self._account_for_columns(part)
        return self._written(parts, part, cover_at, role, absent)

    def _written(self, parts: pd.DataFrame, part: Ints, cover_at: list[int], when_role: str, absent: Mask) -> Written:
        body, wide = self._body, len(cover_at) > 1
        named = ~body.rated(np.s_[:, self._at], is_blank)
        present = ~body.rated(np.s_[:, cover_at], is_absent) if wide else np.ones((len(body), 1), dtype=bool)
        rows, survey = np.nonzero(present & (named & ~absent)[:, None])
        if (named & absent).any():
            warn("{0}: rows that state an absence give no record: {1}", body.name, some(body.rows[named & absent]))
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
            self._headers[self._own_column()] if self._own_column() >= 0 else "plot_id",
        )

    def _own_column(self) -> int:
        """The column of the plots' ids, or -1."""
        return next((at for at, role in self._used.items() if role == "plot_id"), -1)

    def _passes_over_names(self) -> bool:
        """Whether another column has a header that fits the names at least as well."""
        rank = self._classifier.ranked_role(self._headers[self._at])[1]
        return any(self._classifier.ranked_role(self._headers[at])[1] <= rank for at in self.having("species"))

    def _unused(self) -> list[int]:
        return [at for at in range(len(self._headers)) if at not in self._used and self._body.codes[:, at].any()]

    def _status_column(self) -> int | None:
        """The column that says present or absent, by its header or else by its words."""
        headed = self._take("presence")
        if headed is not None:
            return headed
        for at in self._unused():
            if self._header >= 0 and self._all(at, is_status) and self._any(at, says_absent):
                return self._guess(at, "presence")
        return None

    def _absent(self, status_at: int | None, cover_at: list[int]) -> Mask:
        """The rows that state an absence: by their status, by a cover of zero, or by a count of zero and no cover."""
        body = self._body
        absent, uncovered = np.zeros(len(body), dtype=bool), np.ones(len(body), dtype=bool)
        if status_at is not None:
            absent |= absent_rows(body, status_at, self._headers[status_at])
        if cover_at:
            uncovered = body.rated(np.s_[:, cover_at], is_blank).all(axis=1)
        if len(cover_at) == 1:
            # The row itself is the record, so an empty cover does not mean absent.
            absent |= body.rated(np.s_[:, cover_at[0]], lambda text: text == "." or is_zero(text))
        for at in self._unused():
            if is_count(self._headers[at]):
                none = body.rated(np.s_[:, at], is_zero) & uncovered
                if none.any():
                    self._used[at] = "presence"
                absent |= none
        return absent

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
        values = filled_down(stated)
        kinds = len(pd.unique(values))
        if not 1 < kinds < len(values) or not stated[0] or self._all(at, is_layer):
            return False
        if at < self._at:
            return not (self._all(at, is_cover) and self._any(at, is_symbol) and not self.having("cover"))
        starts = self._body.texts[values[np.diff(values, prepend=-1) != 0]]
        in_blocks = len(starts) == kinds <= len(values) / 2 and bool(stated.all())
        if self._all(at, is_cover) and not self.having("cover") and "cover" not in self._used.values():
            # Covers that are sorted run downwards.
            return in_blocks and all(map(str.isdecimal, starts)) and list(starts) == sorted(starts, key=float)
        names = self._body.codes[:, self._at]
        return in_blocks or bool(stated.all() and count(names) < count(names, values) == len(names))

    def _plot_column(self) -> Ints:
        at = self._take("plot_id")
        if at is None and (found := self.unnamed_plot_columns()):
            found = [at for at in found if not self._all(at, is_time)] or found
            found = [at for at in found if not self._classifier.is_region(self._headers[at])] or found
            values = [filled_down(self._stated(at)) for at in found]
            if self._header < 0:
                raise NicheloadError("{0}: needs a header row, such as plot_id, species, cover", self._table.name)
            if count(*values) > count(values[0]):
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
        return filled_down(stated)

    def _when(self, plots: Ints) -> tuple[str, Ints]:
        """The column that tells the surveys of a plot apart, if any does."""
        named = [(role, at) for role in WHEN for at in self.having(role)]
        for role, at in [*named, *(("", at) for at in self._free() if self._all(at, is_time))]:
            stated = self._stated(at)
            if splits(plots, stated):
                if role:
                    self._used[at] = role
                else:
                    self._guess(at, "year")
                repeats = (stated[1:] == stated[:-1]) & (stated[1:] > 0) & (plots[1:] == plots[:-1])
                down = pd.Series(stated).where(stated > 0).groupby(plots).ffill().fillna(0).to_numpy(np.int32)
                return role or "year", stated if repeats.any() else down
        self._used |= {at: role for role, at in named}
        if named:
            # Another sheet may hold another survey of these plots.
            role, at = named[0]
            return role, spread_over(plots, self._stated(at))
        return "", np.zeros_like(plots)

    def _regions(self, plots: Ints) -> dict[int, Ints]:
        """The columns whose header names a region, transect or the like. Plots may be numbered anew in each."""
        found: dict[int, Ints] = {}
        own = self._own_column()
        if own < 0:
            return found
        is_mapped = self._classifier.ranked_role(self._headers[own])[1] == MAPPED
        for at in self._unused():
            header, stated = self._headers[at], self._stated(at)
            # The user has picked one of two columns of ids, and a number under "area" is the plot's size.
            is_passed_over = is_mapped and self._classifier.role(header) == "plot_id"
            is_size = fold(header).endswith("area") and self._all(at, lambda text: text[:1].isdigit())
            if is_passed_over or is_size or not self._classifier.is_region(header):
                continue
            known = groups(plots, *found.values())
            if splits(known, stated):
                self._used[at] = "region"
                found[at] = self._without_gaps(at, "region")
            else:
                found[at] = spread_over(known, stated)
        return found

    def _nested_plots(self, plots: Ints, when: Ints) -> dict[int, Ints]:
        """Further columns that tell plots of one id apart: a second column of ids, or one that sorts the table."""
        found: dict[int, Ints] = {}
        own = self._own_column()
        if own < 0 or self._classifier.ranked_role(self._headers[own])[1] == MAPPED:
            return found
        ids = self.having("plot_id")
        for at in (*ids, *self._free()):
            known, values = groups(plots, when, *found.values()), filled_down(self._stated(at))
            if not splits(known, self._stated(at)):
                continue
            if at in ids or (self._cuts_into_blocks(at, known) and is_in_blocks(values) and not is_in_blocks(known)):
                self._used[at], found[at] = "region", values
        return found

    def _cuts_into_blocks(self, at: int, plots: Ints) -> bool:
        """Whether the column divides plots into blocks of rows, and not by layer or growth form."""
        values = filled_down(self._stated(at))
        if not count(plots) < count(plots, values) <= len(values) / _LEAST_PLOT_ROWS:
            return False
        is_layered = self._any(at, names_a_layer) or self._all(at, is_layer) or self._any(at, is_symbol)
        return is_in_blocks(plots, values) and not is_layered

    def _labels(self, plots: Ints) -> Ints:
        """The first unused column that gives each plot a name of its own, or else empty cells."""
        for at in self._unused():
            stated = self._stated(at)
            if count(plots) == count(stated) == count(plots, stated) and not self._any(at, str.isdecimal):
                return stated
        return np.zeros_like(plots)

    def _account_for_columns(self, part: Ints) -> None:
        body, name = self._body, self._table.name
        unused = self._unused()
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
        records = count(part, *own)
        if records < len(body):
            for at in (at for at in unused if count(part, *own, body.codes[:, at]) > records):
                warn(
                    "{0}: names recur within a plot for another {1}, and are pooled; if that tells surveys apart, add "
                    '--column "{2}=survey"',
                    name,
                    self._title(at),
                    self._headers[at],
                )
                return
        for at in unused:
            may_name_plots = self._classifier.role(self._headers[at]) in ("", "plot_id")
            if may_name_plots and self._own_column() >= 0 and self._cuts_into_blocks(at, part):
                warn(
                    "{0}: rows of one plot differ in {1}, and are pooled; if plots are numbered anew for each, add "
                    '--column "{2}=region"',
                    name,
                    self._title(at),
                    self._headers[at],
                )
                return
