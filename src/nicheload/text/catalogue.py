"""German for the texts of notes and reports. The English text is the key."""

import csv
from collections.abc import Callable
from functools import cache

from nicheload.errors import NicheloadError, unknown
from nicheload_knowledge import FOLDER

LANGUAGES = ("en", "de")


@cache
def german() -> dict[str, str]:
    with (FOLDER / "german.csv").open(encoding="utf-8-sig", newline="") as stream:
        return {row["en"]: row["de"] for row in csv.DictReader(stream)}


def _to_german(text: str) -> str:
    return german().get(text, text)


def translator(language: str) -> Callable[[str], str]:
    if language not in LANGUAGES:
        raise NicheloadError(unknown("language", language, LANGUAGES))
    return _to_german if language == "de" else str
