"""What a knowledge base records of each community besides its niche, as arrays."""

import re
from functools import cache
from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats
from nicheload.engine.variables import VARIABLES
from nicheload.io.decision_tables import DecisionTable
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.eunis import main_code
from nicheload.niche.geometry import FAR
from nicheload.niche.habitat_support import CODE_TABLES, eunis_codes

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

    def shown_by(field: str, sign: str) -> list[bool]:
        if field == "eunis":
            return [main_code(code).startswith(sign) for code in eunis_codes(kb)]
        folded = sign.casefold()
        return [folded in str(getattr(row, field, "")).casefold() for row in kb.communities.values()]

    def build() -> Any:
        found = np.zeros(len(kb.communities), dtype=bool)
        for field, sign in zip(signs["field"], signs["sign"], strict=True):
            found |= np.array(shown_by(field, sign), dtype=bool)
        return found

    return kb.derived(("pioneers", signs.identity), build, CODE_TABLES)


def recorded_texts(kb: KnowledgeBase, kind: str) -> list[set[str]]:
    """Per community: the distinct records of one kind, in lower case."""

    def build() -> list[set[str]]:
        found: dict[int, set[str]] = {number: set() for number in kb.communities}
        plain = cache(lambda text: " ".join(text.casefold().split()))
        for community_id, text in kb.select("record", ("community_id", "text"), kind=[kind]):
            if community_id in found:
                found[community_id].add(plain(text))
        return list(found.values())

    return kb.derived(("recorded_texts", kind), build, ["community", "record"])


def altitude_ranges(kb: KnowledgeBase, zones: DecisionTable) -> Floats:
    """(2, community): the lowest and highest altitude of its recorded zones. Without any it may be anywhere."""
    ends = {word.casefold(): (zones["low_m"][i], zones["high_m"][i]) for i, word in enumerate(zones["word"])}
    words = re.compile("|".join(map(re.escape, sorted(ends, key=lambda word: -len(word)))))
    ends_in = cache(lambda text: [end for word in words.findall(text) for end in ends[word]])
    ranges = ([end for text in texts for end in ends_in(text)] for texts in recorded_texts(kb, "climate"))
    spans = [(min(found), max(found)) if found else (-FAR, FAR) for found in ranges]
    return np.array(spans).reshape(-1, 2).T


def on_aspects(kb: KnowledgeBase) -> Any:
    """(aspect, community): whether it is recorded there. A community without such records may be on any."""
    named = [{a for a in ASPECTS if any(a in text for text in texts)} for texts in recorded_texts(kb, "exposition")]
    return np.array([[not found or aspect in found for found in named] for aspect in ASPECTS], dtype=bool)
