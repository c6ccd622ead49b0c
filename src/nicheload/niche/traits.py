"""What a knowledge base records of each community besides its niche, as arrays."""

import re
from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats
from nicheload.engine.variables import VARIABLES
from nicheload.io.decision_tables import DecisionTable
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.eunis import main_code
from nicheload.niche.geometry import FAR
from nicheload.niche.habitat_support import CODE_TABLES, eunis_of

ASPECTS = tuple(VARIABLES["aspect_class"].choices)


def level_three(code: str) -> str:
    """The EUNIS unit that counts as a habitat type.

    >>> level_three("T1E16"), level_three("MA2243"), level_three("G1.61")
    ('T1E', 'MA22', 'G1.6')
    """
    code = main_code(code)
    if code.startswith("MA") or code[2:3] == ".":
        return code[:4]
    return code[:3]


def pioneers(kb: KnowledgeBase, signs: DecisionTable) -> Any:
    """Per community: whether it is a pioneer stage or a plantation."""

    def shows(community: Any, field: str, sign: str) -> bool:
        if field == "eunis":
            return main_code(eunis_of(kb, community.id)).startswith(sign)
        return sign.casefold() in str(getattr(community, field, "")).casefold()

    def build() -> Any:
        listed = list(zip(signs["field"], signs["sign"], strict=True))
        return np.array([any(shows(row, *sign) for sign in listed) for row in kb.communities.values()], dtype=bool)

    return kb.derived(("pioneers", signs.identity), build, CODE_TABLES)


def recorded_texts(kb: KnowledgeBase, kind: str) -> list[set[str]]:
    """Per community: the distinct records of one kind, in lower case."""

    def build() -> list[set[str]]:
        found: dict[int, set[str]] = {number: set() for number in kb.communities}
        for record in kb.rows_by("record", "kind").get(kind, []):
            found.get(record.community_id, set()).add(" ".join(record.text.casefold().split()))
        return list(found.values())

    return kb.derived(("recorded_texts", kind), build, ["community", "record"])


def altitude_ranges(kb: KnowledgeBase, zones: DecisionTable) -> Floats:
    """(2, community): the lowest and highest altitude of its recorded zones. Without any it may be anywhere."""
    ends = {word.casefold(): (zones["low_m"][i], zones["high_m"][i]) for i, word in enumerate(zones["word"])}
    words = re.compile("|".join(map(re.escape, sorted(ends, key=lambda word: -len(word)))))
    ranges = ([ends[word] for word in words.findall(" | ".join(texts))] for texts in recorded_texts(kb, "climate"))
    spans = [(min(map(min, found)), max(map(max, found))) if found else (-FAR, FAR) for found in ranges]
    return np.array(spans).reshape(-1, 2).T


def on_aspects(kb: KnowledgeBase) -> Any:
    """(aspect, community): whether it is recorded there. A community without such records may be on any."""
    named = [{a for a in ASPECTS if any(a in text for text in texts)} for texts in recorded_texts(kb, "exposition")]
    return np.array([[not found or aspect in found for found in named] for aspect in ASPECTS], dtype=bool)
