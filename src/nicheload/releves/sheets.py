"""Which sheets of a workbook hold the relevés. The names of the knowledge base decide."""

from itertools import islice
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from nicheload.engine.variables import fold
from nicheload.errors import NicheloadError, collected_warnings, some, warn
from nicheload.io.columns.table import File
from nicheload.io.files import guards
from nicheload.io.formats import Kind, format_of
from nicheload.io.sheets import workbook
from nicheload.releves.cells import ReleveCells
from nicheload.releves.covers import is_cover
from nicheload.releves.labels import KNOWN, LATIN, RELEVE_COLUMNS, LabelClassifier, names_a_layer
from nicheload.releves.layout import read_cells

# A sheet is judged on this many rows.
_HEAD_ROWS = 300
# A checklist's species numbers may pass for covers here and there.
_LEAST_SHARE_OF_COVERS = 0.8
# A sheet that is refused ranks above a mere list, so that its fault is reported and no checklist stands in for it.
_LIST, _REFUSED, _PLOTS = range(3)
_RELEVE_TITLES = ("releves", "aufnahmen")


class _Rating(NamedTuple):
    """The better sheet compares as greater."""

    is_titled_releves: bool
    kind: int
    has_covers: bool
    has_numbered_plots: bool
    has_usual_title: bool
    known_names: int


def releve_sheets(file: File, classifier: LabelClassifier) -> list[str | None]:
    """The sheets to read: one for each layer, or else the best. None leaves the choice to the headers."""
    path = guards.existing_file(Path(file.path))
    if file.sheet is not None or format_of(path).kind is not Kind.WORKBOOK:
        return [file.sheet]
    titles = [title for title in workbook.sheet_names(path) if title not in workbook.hidden_sheets(path)]
    if len(titles) < 2:
        return [None]
    ratings = {title: _rating(path, title, classifier, file.header_row) for title in titles}
    with_plants = {title: rating for title, rating in ratings.items() if rating and rating.known_names}
    # The knowledge base may know none of the mosses.
    layers = [title for title, rating in ratings.items() if rating and names_a_layer(title)]
    if len(layers) > 1 and set(layers) & set(with_plants):
        warn("{0}: the sheets {1} are read as layers of the same plots; --sheet reads one alone", path, some(layers))
        return list(layers)
    if not with_plants:
        return [None]
    best = max(with_plants, key=with_plants.__getitem__)
    if len(with_plants) > 1:
        warn(
            "{0}: the sheets {1} name plants, and '{2}' looks most like relevés; --sheet picks another",
            path,
            some(with_plants),
            best,
        )
    return [best]


def _rating(path: Path, title: str, classifier: LabelClassifier, header_row: int | None) -> _Rating | None:
    """None for a sheet without any name that looks like a plant's."""
    rows = list(islice(workbook.shown_rows(path, title, True), _HEAD_ROWS))
    try:
        table = ReleveCells.of(title, rows)
    except NicheloadError:
        return None
    likeness = [classifier.likeness(text) for text in table.texts]
    if max(likeness) < LATIN:
        return None
    known, titled = likeness.count(KNOWN), fold(title) in _RELEVE_TITLES
    usual = fold(title) in RELEVE_COLUMNS.sheets
    try:
        with collected_warnings():
            written = read_cells(table, classifier, header_row)
    except NicheloadError:
        return _Rating(titled, _REFUSED, False, False, usual, known)
    covers, plots = pd.Series(written.covers, dtype=object), written.parts["plot_id"]
    has_covers = bool((covers != "x").any())
    is_plausible = covers.map(is_cover).mean() >= _LEAST_SHARE_OF_COVERS
    kind = _PLOTS if is_plausible and (has_covers or plots.nunique() > 1) else _LIST
    is_numbered = plots.nunique() > 1 and bool(plots.str.contains(r"\d").all())
    return _Rating(titled, kind, has_covers, is_numbered, usual, known)
