"""The one German catalogue: notes, errors, warnings, reports and pages. The English text is the key."""

import csv
from collections.abc import Callable
from functools import cache

from nicheload.errors import NicheloadError, unknown
from nicheload_knowledge import FOLDER

LANGUAGES = ("en", "de")
# The context of texts that read differently in the workbench, as where it has a field in place of an option.
WORKBENCH = "workbench"


def catalogue_rows() -> list[dict[str, str]]:
    """The rows of all files of the catalogue, which has one file per subject."""
    rows: list[dict[str, str]] = []
    for path in sorted((FOLDER / "german").glob("*.csv")):
        with path.open(encoding="utf-8-sig", newline="") as stream:
            rows += csv.DictReader(stream)
    return rows


@cache
def german(context: str = "") -> dict[str, str]:
    """The German of each English text. A row of this context wins over the row that has none."""
    rows = catalogue_rows()
    usual = {row["en"]: row["de"] for row in rows if not row["context"]}
    return usual | {row["en"]: row["de"] for row in rows if row["context"] == context}


def _to_german(text: str) -> str:
    return german().get(text, text)


def translator(language: str) -> Callable[[str], str]:
    if language not in LANGUAGES:
        raise NicheloadError(unknown("language", language, LANGUAGES))
    return _to_german if language == "de" else str
