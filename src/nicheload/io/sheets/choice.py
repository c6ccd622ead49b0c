"""Which sheet of a workbook holds a table."""

from collections.abc import Callable, Collection
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

from nicheload.engine.variables import fold
from nicheload.errors import NicheloadError, unknown
from nicheload.io.columns.headers import Vocabulary
from nicheload.io.columns.table import File
from nicheload.io.sheets import workbook
from nicheload.io.sheets.styles import is_legend
from nicheload.io.sheets.summary import is_summary

# Rates a row as the header of the wanted table.
Score: TypeAlias = Callable[[list[Any]], int]
HEAD_ROWS = 50
# The sheet with which the template explains itself.
HELP_SHEET = "columns"
# Per language, the template's sheets for sites, for horizons and for help.
TEMPLATE_SHEETS = {"en": ("sites", "profiles", HELP_SHEET), "de": ("Standorte", "Horizonte", "Spalten")}


def choose_sheet(file: File, vocabulary: Vocabulary, score: Score) -> str:
    """The sheet that the user named. Otherwise prefer visible sheets, then the usual name, then the best header."""
    path = Path(file.path)
    titles, hidden = workbook.sheet_names(path), workbook.hidden_sheets(path)
    if file.sheet is not None:
        known = {str(at): title for at, title in enumerate(titles, 1)} | {title.casefold(): title for title in titles}
        if str(file.sheet).casefold() not in known:
            raise NicheloadError("{0}: {1}", path, unknown("sheet", str(file.sheet), titles))
        return known[str(file.sheet).casefold()]
    if not titles:
        raise NicheloadError("{0}: has no sheet with cells", path)
    titles = [title for title in titles if not _is_for_readers(path, title)] or titles
    if len(titles) == 1:
        return titles[0]
    scores = {title: max(map(score, sheet_head(path, title)), default=-1) for title in titles}
    best = max(titles, key=lambda t: (t not in hidden, scores[t] > 0 and fold(t) in vocabulary.sheets, scores[t]))
    if scores[best] <= 0:
        fitting = [title for title in hidden if scores[title] > 0]
        if fitting:
            raise NicheloadError("{0}: only the hidden sheet '{1}' fits; --sheet \"{1}\" reads it", path, fitting[0])
    return best


def _is_for_readers(path: Path, title: str) -> bool:
    """Whether it is one of the sheets that follow the results in a workbook of ours."""
    return is_legend(path, title) or is_summary(path, title)


def sheet_head(path: Path, title: str) -> list[list[Any]]:
    return [row for _, row in islice(workbook.shown_rows(path, title), HEAD_ROWS)]


def sheets_with_data(path: Path, but: Collection[str] = ()) -> list[str]:
    titles = workbook.sheet_names(path)
    passed = {*but, *(title for title in titles if _is_for_readers(path, title))}
    for sites, profiles, explaining in TEMPLATE_SHEETS.values():
        if {sites, profiles, explaining} <= set(titles):
            # The template's own header and units are no data.
            rows = sheet_head(path, profiles)
            blank = len(rows) < 3 and not any(str(cell)[:1].isdigit() for row in rows for cell in row)
            passed |= {explaining, profiles} if blank else {explaining}
    return [title for title in titles if title not in passed and workbook.survey(path, title).filled_columns]
