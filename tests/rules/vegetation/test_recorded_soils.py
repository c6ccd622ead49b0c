import pandas as pd
import pytest

import nicheload
from nicheload.errors import NicheloadError
from nicheload.io.decision_tables import table
from nicheload.kb.rows import Community, Record
from nicheload.kb.state import KnowledgeBase
from nicheload.rules.vegetation.recorded_soils import selection_with_soil_types

SOILS = [
    "Haplic Podzols", "Eutric Podzoluvisols", "Haplic Luvisols", "Stagnic Gleysols", "Eutric Gleysols",
    "Dystric Cambisols from gneiss", "Eutric Histosols", "Dystric Histosols", "Braunerde", "BB",
]  # fmt: skip
KB = KnowledgeBase.of(row for i, text in enumerate(SOILS) for row in (Community(i, text), Record(i, "soil", 0, text)))


@pytest.mark.parametrize(
    "wish, expected",
    [
        ("PP", ["Haplic Podzols"]),
        ("Podsol", ["Haplic Podzols"]),
        ("SS-LL", ["Haplic Luvisols"]),
        ("Pseudogley", ["Stagnic Gleysols"]),
        ("GN", ["Eutric Gleysols"]),
        ("Niedermoor", ["Eutric Histosols"]),
        ("HH/PP", ["Dystric Histosols"]),
        ("Braunerde", ["Dystric Cambisols from gneiss", "Braunerde"]),
        ("BB", ["Dystric Cambisols from gneiss", "BB"]),
        ("BBh", ["Dystric Cambisols from gneiss"]),
        ("Gley", ["Stagnic Gleysols", "Eutric Gleysols"]),
        ("gneiss | HN", ["Dystric Cambisols from gneiss", "Eutric Histosols"]),
        ("Rendzina", []),
    ],
)
def test_soil_types_find_the_records_that_name_them(wish, expected):
    found = selection_with_soil_types(KB, "only_soil", wish)
    assert [text for text, allowed in zip(SOILS, found.allowed, strict=True) if allowed] == expected
    assert not found.unknown


def test_every_soil_type_has_words():
    types = {symbol[:2] for symbol in table("soil_types")["symbol"] if not symbol.islower()}
    assert types <= set(table("soil_record_words")["symbol"])


def test_option_and_column_read_soil_types():
    sites = pd.DataFrame({"ph": [5.5], "land_use": 311})
    by_words = nicheload.assign(sites, recorded_soil="fen peat")["community"][0]
    assert by_words != nicheload.assign(sites)["community"][0]
    assert nicheload.assign(sites, recorded_soil="Niedermoor")["community"][0] == by_words
    assert nicheload.assign(sites.assign(only_soil="HN"))["community"][0] == by_words
    with pytest.raises(NicheloadError, match=r"unknown soil 'Niedermor'; nearest: .*Niedermoor"):
        nicheload.assign(sites, recorded_soil="Niedermor")
