"""Rows of a long table which say that a species was looked for and not found, as Darwin Core has them."""

import numpy as np

from nicheload.engine.arrays import Mask
from nicheload.engine.variables import fold
from nicheload.errors import NicheloadError
from nicheload.io.columns.cells import is_blank
from nicheload.releves.cells import ReleveCells
from nicheload.releves.covers import is_absent, is_cover

_ABSENT = {
    "absent", "absence", "notdetected", "notfound", "notpresent", "excluded", "extinct", "abwesend", "fehlt",
    "fehlend", "nichtvorhanden", "nichtgefunden", "erloschen",
}  # fmt: skip
_PRESENT = {"present", "presence", "detected", "found", "common", "rare", "irregular", "anwesend", "vorhanden"}
# These mean presence or absence only under a header that says so.
_NO, _YES = {"no", "n", "nein", "false", "falsch", "a"}, {"yes", "y", "ja", "j", "true", "wahr", "p"}


def says_absent(text: str) -> bool:
    return fold(text) in _ABSENT


def is_status(text: str) -> bool:
    return says_absent(text) or fold(text) in _PRESENT


def is_zero(text: str) -> bool:
    return is_absent(text) and not is_blank(text)


def absent_rows(body: ReleveCells, at: int, header: str) -> Mask:
    """Where the status in this column is absent. An empty cell leaves the record as it is."""
    absent = body.rated(np.s_[:, at], lambda text: says_absent(text) or fold(text) in _NO or is_zero(text))
    present = body.rated(np.s_[:, at], lambda text: is_blank(text) or is_cover(text) or fold(text) in _PRESENT | _YES)
    unclear = np.flatnonzero(~absent & ~present)
    if len(unclear):
        raise NicheloadError(
            "{0}, {1}, column {2}: '{3}' says neither present nor absent",
            body.name,
            body.row_name(unclear[0]),
            header,
            body[unclear[0], at][:60],
        )
    return np.asarray(absent)
