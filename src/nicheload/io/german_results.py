"""A result with German headers and words. The user's own columns stay as they are."""

from collections.abc import Callable, Collection, Sequence
from functools import cache, partial

import pandas as pd

from nicheload.engine.arrays import labels_at
from nicheload.engine.variables import ALL_NOTE_COLUMNS, VARIABLES, Variable
from nicheload.errors import Message
from nicheload.io.columns.headers import Vocabulary
from nicheload.io.columns.result_columns import german_header, our_columns
from nicheload.text.phrasing import Phrasing

_GERMAN = Phrasing("de")


@cache
def _inputs() -> Vocabulary:
    return Vocabulary(variable for variable in VARIABLES.values() if variable.givable)


class GermanResult:
    """For a table with these columns. `read` are the headers of its input."""

    def __init__(self, names: Sequence[str], read: Collection[str] = ()) -> None:
        self._ours = our_columns(names, read)
        own = [name for name in names if name not in self._ours]
        spelled = {name.casefold() for name in own}
        meant = {meaning[0] for meaning in map(_inputs().lookup, own) if meaning}
        # A header that a column of the user's has or means could not be told from it on reading.
        self.headers = {
            name: header
            for name, variable in self._ours.items()
            if (header := german_header(variable)).casefold() not in spelled and name not in meant
        }

    def header(self, name: str) -> str:
        return self.headers.get(name, name)

    def worded(self, table: pd.DataFrame) -> pd.DataFrame:
        """With German cells, still under our names."""
        worded = table.copy(deep=False)
        for position, (name, column) in enumerate(table.items()):
            if name in self.headers and column.dtype.kind not in "fiub" and (say := _wording(self._ours[str(name)])):
                codes, texts = pd.factorize(column)
                worded.isetitem(
                    position, labels_at([say(text if isinstance(text, str) else str(text)) for text in texts], codes)
                )
        return worded


def _wording(variable: Variable) -> Callable[[str], str] | None:
    if variable.words_de:
        return partial(variable.word, language="de")
    return _notes if variable.name in ALL_NOTE_COLUMNS else None


def _notes(cell: str) -> str:
    """A run writes its notes in its own language. Notes made without a language, as on weather, are messages."""
    if not isinstance(cell, Message):
        return cell
    return _GERMAN.retold(cell)
