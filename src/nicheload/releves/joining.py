"""Which plot a row of another table means, such as a site or a row of measured values."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Ints, Mask
from nicheload.engine.variables import Variable, fold
from nicheload.errors import NicheloadError, some, warn
from nicheload.io.columns.headers import Vocabulary
from nicheload.io.columns.ids import IdIndex, bare_id
from nicheload.io.parse import texts
from nicheload.releves.labels import loose_id, year_of
from nicheload.releves.table import Releves

_SEPARATORS = ("/", "-", "_", " ", ".", ":")


def with_keys(vocabulary: Vocabulary, releves: Releves) -> Vocabulary:
    """The vocabulary with the columns by which these relevés tell their plots apart."""
    headers = [] if releves.keys is None else releves.keys.columns
    added = [Variable(header, "text") for header in headers if header and not vocabulary.lookup(header)]
    if not added:
        return vocabulary
    return Vocabulary([*vocabulary.variables.values(), *added], vocabulary.sheets)


class PlotFinder:
    """`key` is the other table's column of ids. `columns` gives the names in its frame, by folded header.

    A plot that is numbered within a region is found by both columns, by an id such as North-1, or by its label.
    """

    def __init__(self, releves: Releves, key: str, columns: Mapping[str, str]) -> None:
        self._name, self._key = releves.name, key
        self._plots = pd.Index(releves.ids["plot_id"].unique())
        self._surveys = pd.Index(releves.plots)
        self._plot_of_survey = self._plots.get_indexer(pd.Index(releves.ids["plot_id"]))
        self._index = IdIndex(self._plots)
        self._aliases: dict[str, int] = {}
        self._key_columns: list[str] = []
        self._by_keys: dict[tuple[str, ...], int] = {}
        if releves.keys is not None:
            self._learn_keys(releves.keys, releves.labels, columns)
        self._when_column, self._by_year = "", False
        self._by_time: dict[tuple[int, str], int] = {}
        self._latest = np.arange(len(self._plots))
        self._refusal: NicheloadError | None = None
        if releves.surveys is not None:
            self._learn_surveys(releves, releves.surveys.iloc[:, 1], columns)

    def plot_ids(self, frame: pd.DataFrame) -> list[str]:
        """Per row: the id that its plot has in the relevés, or else its own."""
        own = _texts(frame[self._key])
        return [self._plots[at] if at >= 0 else text for at, text in zip(self._plots_of(frame), own, strict=True)]

    def surveys(self, frame: pd.DataFrame) -> tuple[Ints, Mask]:
        """Per row: its position among the relevés' `plots` or -1, and whether that is the latest for want of a year."""
        plot = self._plots_of(frame)
        if not self._by_time:
            return plot, np.zeros(len(plot), dtype=bool)
        found = self._surveys.get_indexer(pd.Index(_texts(frame[self._key])))
        if self._when_column:
            times = _texts(frame[self._when_column])
            times = list(map(year_of if self._by_year else bare_id, times))
            paired = [self._by_time.get(pair, -1) for pair in zip(plot.tolist(), times, strict=True)]
            found = np.where(found >= 0, found, paired)
        undated = (found < 0) & (plot >= 0)
        again = np.append(np.bincount(self._plot_of_survey) > 1, False)[plot]
        if self._refusal and (undated & again).any():
            raise self._refusal
        return np.where(undated, self._latest[plot], found), undated & again

    def idle(self, used: Mask) -> list[str]:
        """The surveys that no row uses. The earlier surveys of a plot that is used count only if rows name theirs."""
        if not self._when_column:
            used = np.isin(self._plot_of_survey, self._plot_of_survey[used])
        return list(self._surveys[~used])

    def warn_of_near_misses(self, unmatched: Iterable[str], table: str) -> None:
        plots = {loose_id(plot): plot for plot in self._plots}
        pairs = [f"'{own}' / '{plots[loose_id(own)]}'" for own in unmatched if loose_id(own) in plots]
        if pairs:
            warn(
                "{0}: ids differ from those of {1} only in case or spacing, and are not joined: {2}",
                table,
                self._name,
                some(pairs),
            )

    def _plots_of(self, frame: pd.DataFrame) -> Ints:
        ids = texts(frame[self._key])
        found = self._index.positions(ids)
        if self._aliases:
            aliased = np.array([*(self._aliases.get(text, -1) for text in ids.categories), -1])[ids.codes]
            found = np.where(found >= 0, found, aliased)
        if self._key_columns:
            rows = zip(*(map(bare_id, _texts(frame[name])) for name in self._key_columns), strict=True)
            keyed = np.array([self._by_keys.get(row, -1) for row in rows], dtype=np.int64)
            found = np.where(keyed >= 0, keyed, found)
        return found

    def _learn_keys(self, keys: pd.DataFrame, labels: Mapping[str, str], columns: Mapping[str, str]) -> None:
        number, *regions = map(fold, keys.columns)
        if all(region in columns for region in regions):
            self._key_columns = [columns.get(number, self._key), *(columns[region] for region in regions)]
        aliases = [(label, self._plots.get_loc(plot)) for label, plot in labels.items()]
        for at, (own, *within) in enumerate(keys.loc[self._plots].itertuples(index=False, name=None)):
            self._by_keys[tuple(map(bare_id, (own, *within)))] = at
            aliases += [(mark.join([*within, own]), at) for mark in _SEPARATORS]
        unique = pd.DataFrame(aliases).drop_duplicates().drop_duplicates(0, keep=False)
        self._aliases = dict(zip(unique[0], unique[1], strict=True))

    def _learn_surveys(self, releves: Releves, when: pd.Series, columns: Mapping[str, str]) -> None:
        self._by_year = when.name == "year"
        wanted = ("year", "date", "datum") if self._by_year else ("survey", "date", "datum")
        self._when_column = next((columns[name] for name in wanted if name in columns), "")
        for at, pair in enumerate(zip(self._plot_of_survey.tolist(), map(bare_id, _texts(when)), strict=True)):
            self._by_time[pair] = at
        self._latest = np.unique(self._plot_of_survey, return_index=True)[1]
        try:
            self._latest = releves.latest_positions()
        except NicheloadError as error:
            # Surveys without an order are a fault only for a row that does not name its own.
            self._refusal = error


def _texts(column: pd.Series) -> list[str]:
    labels = texts(column)
    return np.array([*labels.categories, ""], dtype=object)[labels.codes].tolist()
