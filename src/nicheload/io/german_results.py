"""A result with German headers and words. The user's own columns stay as they are."""

import re
from collections.abc import Callable, Collection, Sequence
from functools import cache, lru_cache, partial

import pandas as pd

from nicheload.engine.arrays import labels_at
from nicheload.engine.notes import SEPARATOR
from nicheload.engine.variables import NOTE_COLUMNS, VARIABLES, Variable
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
                worded.isetitem(position, labels_at([say(str(text)) for text in texts], codes))
        return worded


def _wording(variable: Variable) -> Callable[[str], str] | None:
    if variable.words_de:
        return partial(variable.word, language="de")
    if variable.name in NOTE_COLUMNS:
        return lambda notes: SEPARATOR.join(map(_note, notes.split(SEPARATOR)))
    return _terms if variable.name == "explanation" or variable.name.endswith("_drivers") else None


@lru_cache(maxsize=4096)
def _note(text: str) -> str:
    """Most notes are German already, as the run's language made them."""
    return _GERMAN.retold(text) or text


def _terms(text: str) -> str:
    """Variables, each with its numbers or with the change of its code.

    >>> _terms("vegetation_type beech -> oak | cl_nut_n_kg +1.5 from n_uptake_kg +1.5")
    'Vegetationstyp Buche -> Eiche | Critical Load für eutrophierenden Stickstoff +1,5 durch Stickstoffentzug +1,5'
    """
    parts = []
    for part in text.split(SEPARATOR):
        name, _, rest = part.partition(" ")
        if name in VARIABLES and not VARIABLES[name].numeric:
            parts.append(f"{_GERMAN.label(name)} {' -> '.join(_GERMAN.code(name, v) for v in rest.split(' -> '))}")
        else:
            numbers = re.sub(r"(?<=\d)\.(?=\d)", ",", part.replace(" from ", " durch ").replace(", ", "; "))
            parts.append(re.sub(r"\w+", lambda found: _GERMAN.label(found[0]), numbers))
    return SEPARATOR.join(parts)
