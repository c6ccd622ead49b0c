"""The report's language: its texts, numbers and dates, and the notes of rows without column names or codes."""

import datetime
import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import pandas as pd

from nicheload.engine.notes import Note, NoteText
from nicheload.engine.variables import VARIABLES
from nicheload.errors import Message
from nicheload.text.phrasing import Phrasing
from nicheload_knowledge import FOLDER

NOTHING = "–"
_BEFORE_UNIT = re.compile(r"(?<=\}) (?=\{kg\}|ha\b|%)")


@cache
def texts() -> dict[str, Any]:
    return tomllib.loads((FOLDER / "permit_report.toml").read_text(encoding="utf-8"))


@dataclass(frozen=True)
class Wording(Phrasing):
    def __call__(self, key: str, **values: Any) -> str:
        return _BEFORE_UNIT.sub("\u00a0", texts()["texts"][key][self.language]).format(**values)

    def _own(self, section: str, key: str) -> str | None:
        return texts()[section].get(key, {}).get(self.language)

    def number(self, value: float, decimals: int = 0) -> str:
        """What is more than nothing never reads as 0.

        >>> Wording("de").number(1234.5, 2), Wording("en").number(0.004, 2).split()
        ('1.234,50', ['<', '0.01'])
        """
        if pd.isna(value):
            return NOTHING
        if value > 0 and not round(value, decimals):
            return f"<\u00a0{self.number(10**-decimals, decimals)}"
        return self.marked(f"{value:,.{decimals}f}")

    def short(self, value: float) -> str:
        """With four significant digits at most, and no exponent."""
        if pd.isna(value) or 0 < value < 5e-5:
            return self.number(value, 4)
        return self.marked(f"{float(f'{value:.4g}'):.6f}".rstrip("0").rstrip("."))

    def date(self, day: datetime.date) -> str:
        return f"{day:%d.%m.%Y}" if self.language == "de" else day.isoformat()

    def listed(self, words: Sequence[str]) -> str:
        return f"{', '.join(words[:-1])} {self('and')} {words[-1]}" if words[1:] else "".join(words)

    def label(self, name: str) -> str:
        return self._own("labels", name) or super().label(name)

    def unit(self, name: str) -> str:
        unit = super().unit(name).replace(" ", "\u00a0")
        return unit.replace("/ha/a", "/(ha·a)") if self.language == "de" else unit

    def code(self, name: str, code: str) -> str:
        is_code = name in VARIABLES and code in VARIABLES[name].choices
        return (self._own("codes", code) if is_code else None) or super().code(name, code)

    def source(self, citation: str) -> str:
        """A rule's source, by its number in the report's list. What a remark calls our decision is not spelled out."""
        if self.language == "de":
            citation = re.sub(r"; [^;]+ (is|are) our decision", "; partly our decision", citation)
        for short, full in texts()["citations"].items():
            citation = re.sub(rf"(?<![\w(]){re.escape(short)}(?![\w)])", full.get(self.language, short), citation)
        return citation

    def translated(self, english: str) -> str:
        """An authority has no use for the command's options."""
        text = super().translated(english)
        return re.sub(r" \(--[\w-]+\)", "", text) if self.language == "de" else text

    def key_of(self, note: Note | Message) -> str:
        """The note's topic, if the report has its own words for that."""
        if isinstance(note, Note | NoteText) and self._own("notes", note.topic) is not None:
            return note.topic
        return note.template

    def prose(self, english: str) -> str:
        own = self._own("notes", english)
        return super().prose(english) if own is None else own


def sentence(text: str) -> str:
    """
    >>> sentence("no soil"), sentence("pH is low")
    ('No soil.', 'pH is low.')
    """
    start = text if re.match(r"[a-z][A-Z]|\S*[._]\w", text) else text[:1].upper() + text[1:]
    return start if start.endswith((".", "?")) else f"{start}."


def decimals_apart(value: float, limit: float, least: int) -> int:
    """Enough decimals to see that a value is above its limit.

    >>> decimals_apart(0.304, 0.3, 2), decimals_apart(0.296, 0.3, 2)
    (3, 2)
    """
    shows = (places for places in range(least, 7) if round(value, places) > round(limit, places))
    return next(shows, least) if value > limit else least
