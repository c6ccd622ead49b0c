"""The communities that are recorded in a country, in a climate zone or on a soil."""

import re
from dataclasses import dataclass

import numpy as np

from nicheload.engine.arrays import Mask
from nicheload.errors import nearest
from nicheload.kb.names import countries
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.habitats import recorded

# The columns that narrow the candidates, each with its kind of record.
RECORD_KINDS = {"only_soil": "soil", "only_climate_zone": "climate", "only_country": "region"}


@dataclass(frozen=True)
class Selection:
    """`allowed` is per community. `unknown` is the first alternative that is not recognised, if there is one."""

    allowed: Mask
    unknown: str = ""
    suggestions: str = ""


def has_records(kb: KnowledgeBase, column: str) -> bool:
    def build() -> bool:
        return any(map(any, kb.select("record", ("text", "code"), kind=[RECORD_KINDS[column]])))

    return kb.derived(("has_records", column), build, ["record"])


def selection(kb: KnowledgeBase, column: str, wish: str) -> Selection:
    """Alternatives are separated by |. Without records of the kind, every community is allowed."""

    def build() -> Selection:
        allowed = np.full(len(kb.communities), not has_records(kb, column))
        for option in [option.strip() for option in wish.split("|") if option.strip()] or [wish]:
            found = _in_region(kb, option) if column == "only_country" else _with_words(kb, column, option)
            if found is None:
                return Selection(np.zeros_like(allowed), option, ", ".join(_suggestions(kb, column, option)))
            allowed |= found
        return Selection(allowed)

    return kb.derived(("selection", column, wish), build, ["record", "community"])


def _texts(kb: KnowledgeBase, column: str) -> str:
    return "\n".join(row.text for row in kb.rows_by("record", "kind").get(RECORD_KINDS[column], []))


def _in_region(kb: KnowledgeBase, option: str) -> Mask | None:
    country = countries.country_named(option)
    if country:
        found = countries.communities_by_country(kb).get(country, set())
        return np.array([number in found for number in kb.communities], dtype=bool)
    if has_records(kb, "only_country"):
        whole_word = re.compile(rf"(?<!\w){re.escape(option)}(?!\w)", re.IGNORECASE)
        known = any(map(str.isalpha, option)) and bool(whole_word.search(_texts(kb, "only_country")))
    else:
        known = countries.country_around(option) is not None
    return recorded(kb, "region", option) if known else None


def _with_words(kb: KnowledgeBase, column: str, option: str) -> Mask | None:
    found = recorded(kb, RECORD_KINDS[column], option)
    return found if found.any() or not has_records(kb, column) else None


def _suggestions(kb: KnowledgeBase, column: str, option: str) -> list[str]:
    if column == "only_country":
        return countries.nearest_countries(option)
    return nearest(option, sorted(set(re.findall(r"[^\W\d]{4,}", _texts(kb, column).casefold()))))
