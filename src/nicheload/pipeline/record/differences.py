"""Which results of a repeated run differ from those of the first."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nicheload.errors import Column, Message, NicheloadError
from nicheload.io.columns import cells
from nicheload.io.columns.headers import Vocabulary
from nicheload.io.files.atomic import staged
from nicheload.io.formats import Kind, format_of
from nicheload.io.german_results import GermanResult
from nicheload.io.open import open_source
from nicheload.io.write import check_suffix, write_chunks
from nicheload.pipeline.record.first_raster import FirstRaster

COLUMNS = ["row", "name", "column", "before", "after"]
# Under the header ID, a name such as 1.2 is not given a decimal comma.
_GERMAN_COLUMNS = ["Zeile", "ID", "Spalte", "Vorher", "Nachher"]
_NAMES = ("site_id", "plot_id", "site_type", "variant", "year", "scenario")
# Their wording may change without any result changing.
_NOTES = ("warnings", "problems", "assumptions", "flags", "explanation")
_RESULTS = Vocabulary([], sheets=("results",))
_BLOCK = 20_000


class Moves:
    """Compares new results with the first ones, chunk by chunk. `listing` is a file for every value that moved."""

    def __init__(self, first: Path, listing: Path | None = None, language: str = "en") -> None:
        if listing:
            check_suffix(listing)
            if listing.resolve() == first:
                raise NicheloadError("{0}: is the first result; give the list of moves another name", listing)
        self.listing, self._language = listing, language
        self.rows = 0
        # Why the results could not be compared, or not all of them. Empty if they could.
        self.gap: str = Message("the run gives no table")
        self.first = first
        self._counts: Counter[str] = Counter()
        self._largest: dict[str, tuple[float, str]] = {}
        self._kept: list[pd.DataFrame] = []
        self._names: list[str] = []

    def watching(self, chunks: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
        if format_of(self.first).kind is Kind.RASTER:
            return self._beside_raster(chunks)
        return self._beside_table(chunks)

    def _beside_raster(self, chunks: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
        """Only numbers are compared. The community is among them by its id."""
        try:
            first = FirstRaster(self.first)
        except NicheloadError:
            self.gap = Message("{0} is gone, or is no raster", self.first.name)
            yield from chunks
            return
        self.gap = ""
        for chunk in chunks:
            if not self.gap and not first.has_cells_of(chunk):
                self.gap = Message("{0} has another grid", self.first.name)
            if not self.gap:
                old = first.at(chunk)
                numbers = chunk[[name for name in old if name in chunk and chunk[name].dtype.kind in "fiu"]]
                # A raster holds nothing for a cell with a problem.
                self._compare(old, numbers.astype(float).where(chunk["problems"] == "", axis=0))
            yield chunk
        if not self.gap and first.has_more_cells():
            self.gap = Message("{0} has results in cells that are now left out", self.first.name)

    def _beside_table(self, chunks: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
        self.gap, blocks, ahead = "", self._first_blocks(), pd.DataFrame()
        for chunk in chunks:
            while not self.gap and len(ahead) < len(chunk) and (block := next(blocks, None)) is not None:
                ahead = pd.concat([ahead, block]) if len(ahead) else block
            if not self.gap:
                self._compare(ahead.iloc[: len(chunk)], chunk)
                ahead = ahead.iloc[len(chunk) :]
            yield chunk
        if not self.gap and (len(ahead) or any(len(block) for block in blocks)):
            self.gap = Message("{0} has more rows", self.first.name)

    def _first_blocks(self) -> Iterator[pd.DataFrame]:
        try:
            source = open_source(self.first, _RESULTS, "")
            for raw in source.chunks(_BLOCK):
                block = raw[list(range(len(source.headers)))].set_axis(source.headers, axis=1)
                yield block.loc[:, ~block.columns.duplicated()].reset_index(drop=True)
        except NicheloadError:
            self.gap = Message("{0} is gone, or is no table", self.first.name)

    def _compare(self, old: pd.DataFrame, new: pd.DataFrame) -> None:
        self._names = list(map(str, new.columns))
        old, new = _alike(old, new)
        lined_up, shared = len(old), [name for name in new if name in old and name not in _NOTES]
        keys = [name for name in _NAMES if name in shared]
        for key in keys:
            differs = _sizes(old[key], new[key].iloc[: len(old)])[0] > 0
            lined_up = min(lined_up, int(differs.argmax())) if differs.any() else lined_up
        if lined_up < len(new):
            self.gap = Message("{0} has other rows from result row {1} on", self.first.name, self.rows + lined_up + 1)
        old, new = old.iloc[:lined_up], new.iloc[:lined_up]
        for column in shared:
            sizes, before, after = _sizes(old[column], new[column])
            at = np.flatnonzero(sizes)
            if len(at):
                names = _texts(new[keys[0]].iloc[at]) if keys else ""
                moved = zip(COLUMNS, (self.rows + at + 1, names, column, before[at], after[at]), strict=True)
                self._note(column, pd.DataFrame(dict(moved)), sizes[at])
        self.rows += lined_up

    def _note(self, column: str, moved: pd.DataFrame, sizes: Any) -> None:
        self._counts[column] += len(moved)
        if self.listing:
            self._kept.append(moved)
        if sizes.max() > self._largest.get(column, (0, ""))[0]:
            row, name, _, before, after = moved.iloc[sizes.argmax()]
            place = name or Message("row {0}", row)
            self._largest[column] = sizes.max(), Message("{0}: {1} -> {2}", place, _shown(before), _shown(after))

    @property
    def moved(self) -> list[str]:
        """One line per column, with its largest change."""
        return [
            Message("{0} in {1:,} of {2:,} rows, as at {3}", Column(column), count, self.rows, self._largest[column][1])
            for column, count in self._counts.items()
        ]

    def write(self) -> None:
        if not self.listing:
            return
        # As in results, formats that programs read keep our names.
        is_german = self._language == "de" and format_of(self.listing).kind in (Kind.TEXT, Kind.WORKBOOK)
        table = pd.concat(self._kept) if self._kept else pd.DataFrame(columns=COLUMNS)
        table = table.sort_values("row", kind="stable", ignore_index=True)
        for side in ("before", "after"):
            if table[side].dtype == object:
                table[side] = _texts(table[side])
        if is_german:
            table["column"] = table["column"].map(GermanResult(self._names).header)
            table = table.set_axis(_GERMAN_COLUMNS, axis=1)
        with staged(self.listing) as staging:
            write_chunks([table], staging, is_german)


def _alike(old: pd.DataFrame, new: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Make a German first result comparable: its headers become our names, and the new codes its German words."""
    if all(name in old for name in new if name != "geometry"):
        return old, new
    result = GermanResult(list(map(str, new.columns)))
    names = {header: name for name, header in result.headers.items() if header in old and name not in old}
    if not names:
        return old, new
    worded = result.worded(new)
    return old.rename(columns=names), new.assign(**{name: worded[name] for name in names.values()})


def _texts(column: pd.Series) -> Any:
    return np.array([cells.unshielded(cells.text_of(cell)) for cell in column], dtype=object)


def _numbers(column: pd.Series) -> Any:
    if not pd.api.types.is_numeric_dtype(column):
        # Results are written without thousands separators.
        column = pd.to_numeric(column.astype(str).str.replace(",", "."), errors="coerce")
    return column.to_numpy(float, na_value=np.nan)


def _sizes(old: pd.Series, new: pd.Series) -> tuple[Any, Any, Any]:
    """How far each cell has moved, and both sides. Any changed text, and a number that came or went, counts 1."""
    if pd.api.types.is_numeric_dtype(new) and not pd.api.types.is_bool_dtype(new):
        before, after = _numbers(old), _numbers(new)
        same = np.isclose(before, after, rtol=1e-6, atol=1e-9, equal_nan=True)
        return np.where(same, 0, np.nan_to_num(np.abs(after - before), nan=1)), before, after
    before, after = _texts(old), _texts(new)
    differs = np.array([_plain(a) != _plain(b) for a, b in zip(before, after, strict=True)], dtype=float)
    return differs, before, after


def _plain(text: str) -> str:
    """A number that passes through as text may have been written with a decimal comma, or with an exponent."""
    text = text.replace(",", ".").casefold()
    return repr(float(text)) if re.fullmatch(r"-?\d+(\.\d+|(\.\d+)?e-\d+)", text) else text


def _shown(value: Any) -> str:
    if isinstance(value, str):
        return value or Message("empty")
    return Message("empty") if np.isnan(value) else Message("{0:.5g}", value)
