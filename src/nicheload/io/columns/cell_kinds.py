"""Spellings that only some variables allow. The column `cell` of variables.csv picks a row of the tables below."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from nicheload.engine.arrays import Labels, Mask, among
from nicheload.engine.notes import Notes
from nicheload.engine.variables import fold
from nicheload.errors import Column
from nicheload.io.columns import cells

# Text that differs in every row. It stays a plain array, since millions of categories would be slow.
ID = "id"

_OPEN_END = re.compile(r"[>≥]\s*(\d.*)|(\d[^+]*?)\s*(?:\++|ff?\.?)(\s*[cd]?m)?")
_UNDETECTED = re.compile(r"<\s*(0[.,]\d+|[12]|NWG|BG|LO[DQ])|n\.\s?n\.?|sp(\.|ur(en)?)|tr(\.|aces?)?", re.IGNORECASE)


@dataclass(frozen=True)
class NumberSpelling:
    # The number, or the plain text of a number, that a cell stands for. None for a cell that is not spelled this way.
    read: Callable[[str], str | float | None]
    # Writes a note on the rows that were read this way. It gets the variable's name and the cells as written.
    note: Callable[[Notes, Mask, str, Labels], None] | None = None


def _without_open_end(text: str) -> str | None:
    """The depth of a last horizon that goes on below the pit.

    >>> [_without_open_end(text) for text in ("120+", ">120", "120 ff.", "120")]
    ['120', '120', '120', None]
    """
    found = _OPEN_END.fullmatch(text)
    return "".join(filter(None, found.groups())) if found else None


def _note_open_end(notes: Notes, rows: Mask, name: str, written: Labels) -> None:
    notes.assume(rows, "{0}: '{1}' is open, and ends at its number", Column(name), written)


def _zero_if_undetected(text: str) -> float | None:
    """Laboratories write <0.01, n.n. or "traces" where they found next to nothing."""
    return 0 if _UNDETECTED.fullmatch(text) else None


def _note_undetected(notes: Notes, rows: Mask, name: str, written: Labels) -> None:
    notes.assume(rows, "{0}: a value below the detection limit counts as 0", Column(name))


def _texture_as_written(written: Labels, notes: Notes) -> Labels:
    """A subclass such as mSfs says more than the class that it counts as, so the result shows the user's text."""
    plain_peat = among(written, [text for text in written.categories if fold(text) in ("peat", "torf")])
    notes.assume(plain_peat, "peat of no stated kind is read as fen peat (Hn); bog peat is Hh")
    return written


NUMBER_SPELLINGS = {
    "open_ended": NumberSpelling(_without_open_end, _note_open_end),
    "content": NumberSpelling(_zero_if_undetected, _note_undetected),
    "month": NumberSpelling(cells.month_named),
}
# For variables with codes: what the result shows in place of the code.
SHOWN_CHOICES: dict[str, Callable[[Labels, Notes], Labels]] = {"soil_texture": _texture_as_written}
