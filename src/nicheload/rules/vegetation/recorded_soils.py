"""The communities that are recorded on a soil which is named by its KA5 symbol or German name."""

import re
from functools import cache

import numpy as np

from nicheload.engine.arrays import Mask
from nicheload.io.decision_tables import table
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.records import Selection, has_records, selection
from nicheload.soil.soil_types import SoilTypeReader

_LONGEST_SYMBOL = 3


def selection_with_soil_types(kb: KnowledgeBase, column: str, wish: str) -> Selection:
    """As `selection`, but a soil may also be a KA5 soil type."""
    if column != "only_soil" or not has_records(kb, column):
        return selection(kb, column, wish)
    return kb.derived(("soil_selection", wish), lambda: _on_soils(kb, wish), ["record", "community"])


def _on_soils(kb: KnowledgeBase, wish: str) -> Selection:
    allowed = np.zeros(len(kb.communities), dtype=bool)
    for option in [option.strip() for option in wish.split("|") if option.strip()] or [wish]:
        as_written, reading = selection(kb, "only_soil", option), _reader().read(option)
        if reading is None and as_written.unknown:
            nearest = [*as_written.suggestions.split(", "), *_reader().suggestions(option).split(", ")]
            return Selection(as_written.allowed, option, ", ".join(dict.fromkeys(filter(None, nearest))))
        if reading is not None:
            allowed |= _on_soil_type(kb, reading.soils[0].main, option)
        # A symbol is not the start of a word: GN is no gneiss.
        if reading is None or len(option) > _LONGEST_SYMBOL:
            allowed |= as_written.allowed
    return Selection(allowed)


@cache
def _reader() -> SoilTypeReader:
    return SoilTypeReader(table("soil_types"), tinging=set())


def _on_soil_type(kb: KnowledgeBase, symbol: str, written: str) -> Mask:
    """Per community: whether a soil record names the type, or holds what the user wrote as its code or a whole word."""
    words = table("soil_record_words")
    row = words.row_of(symbol)
    if row < 0:
        row = words.row_of(symbol[:2])
    own, others = _any_of(words["words"][row]), _any_of(words["not_in"][row])
    whole_word = re.compile(rf"(?<!\w){re.escape(written)}(?!\w)", re.IGNORECASE)
    records = kb.rows_by("record", "kind")["soil"]
    texts = {record.text for record in records}
    naming = {text for text in texts if own.search(others.sub("", text)) or whole_word.search(text)}
    found = {record.community_id for record in records if record.text in naming or record.code == written}
    return np.array([number in found for number in kb.communities], dtype=bool)


def _any_of(phrases: str) -> re.Pattern[str]:
    """Finds any of the phrases at the start of a word, so that Luvisol finds Luvisols but not Podzoluvisols."""
    listed = [re.escape(phrase.strip()) for phrase in phrases.split(";")]
    return re.compile(rf"(?<!\w)(?:{'|'.join(listed)})", re.IGNORECASE)
