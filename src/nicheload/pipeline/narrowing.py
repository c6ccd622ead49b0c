"""What a run says once about --country, --climate-zone and --recorded-soil, and their columns."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import pandas as pd

from nicheload.engine.notes import flags_like
from nicheload.errors import NicheloadError, warn
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.records import RECORD_KINDS, has_records, selection
from nicheload.rules.vegetation.narrowing import FEW_LEFT
from nicheload.text.catalogue import translator

_WORDS = {"only_soil": "soil", "only_climate_zone": "climate zone", "only_country": "country"}


def check_narrowing(kbs: Sequence[KnowledgeBase], fill: Mapping[str, Any], columns: Collection[str]) -> None:
    """Refuse a constant that would leave no site a community, and warn where there is nothing to narrow by."""
    for column, word in _WORDS.items():
        if column in fill:
            found = [selection(kb, column, fill[column]) for kb in kbs]
            if all(one.unknown for one in found):
                raise NicheloadError(
                    "unknown {0} '{1}'; nearest: {2}", word, found[0].unknown, found[0].suggestions or "-"
                )
            if not any(one.allowed.any() for one in found):
                raise NicheloadError(
                    "no community of '{0}' is recorded for the {1} '{2}'", kbs[0].name, word, fill[column]
                )
        for kb in kbs:
            if (column in fill or column in columns) and not has_records(kb, column):
                warn("'{0}' has no {1} records, so the {2} cannot narrow anything", kb.name, RECORD_KINDS[column], word)


class FewLeft:
    """Counts the rows for which few communities were left. Their flags are all that comes back from a cluster."""

    def __init__(self, language: str) -> None:
        self._opening = translator(language)(FEW_LEFT).split("{0}")[0]
        self._pattern = re.compile(re.escape(self._opening) + r"(\d+)")
        self._rows: Counter[tuple[int, str]] = Counter()

    def count(self, result: pd.DataFrame) -> None:
        for flag, rows in flags_like(result, self._opening):
            if found := self._pattern.match(flag):
                self._rows[int(found[1]), flag] += rows

    def warn(self) -> None:
        if total := self._rows.total():
            where = "1 row" if total == 1 else f"{total} rows" + (", at worst" if len(self._rows) > 1 else "")
            warn("{0}: {1}. The best of so few may fit badly; add alternatives with |", where, min(self._rows)[1])
