import itertools
import string

import pytest

from nicheload.io.decision_tables import table
from nicheload.soil.typical import TypicalProfiles


@pytest.fixture(scope="module")
def typical():
    return TypicalProfiles(table("soil_types"), table("typical_profiles"))


@pytest.mark.parametrize(
    ("text", "symbol", "ignored"),
    [
        ("BBn", "BB", ()),
        ("bb", "BB", ()),
        ("pBB", "pBB", ()),
        ("p2BB", "pBB", ()),
        ("SS – LL", "SS-LL", ()),
        ("SS-pLLn", "pSS-LL", ()),
        ("HNn", "HN", ()),
        ("GGc", "GGc", ()),
        ("GGe", "GG", ("e",)),
        ("eBB", "BB", ("e",)),
        ("RZ-BB", "BB", ("RZ",)),
        ("rGG-BB", "BB", ("GG",)),
        ("MN/HN", "MN/HN", ()),
        ("NORMBRAUNERDE", "BB", ()),
        ("Podsol-Braunerde", "PP-BB", ()),
        ("Uebergangsmoor", "HNu", ()),
        ("podsolige Braunerde", "pBB", ()),
        ("Parabraunerde, pseudovergleyt", "sLL", ()),
        ("vergleyter Podsol", "gPP", ()),
        ("Terra fusca-Rendzina", "CF-RR", ()),
        ("Gley über Niedermoor", "GG/HN", ()),
        ("flachgründige Braunerde aus Sandstein", "BB", ("aus Sandstein", "flachgründige")),
    ],
)
def test_soil_types_as_surveyors_write_them(typical, text, symbol, ignored):
    reading = typical.reader.read(text)
    assert (str(reading), reading.ignored) == (symbol, ignored)


@pytest.mark.parametrize(
    "text", ["QQ", "B", "55", "-", "Sl3", "Ss", "Moor", "podsolig", "BB, LL", "BB/", "BB/LL/SS", "Gley oder Podsol",
             "Gley und Podsol", "BB LL", "kein Podsol", "Braunerde bis Podsol"]
)  # fmt: skip
def test_what_is_not_one_soil_type_is_not_read(typical, text):
    assert typical.reader.read(text) is None


@pytest.mark.parametrize(
    ("text", "horizons"),
    [
        ("SS-LL", "Ah Al Bv-Sw Bv-Sd"),
        ("LL-SS", "Ah Sw Al Sw Sd"),
        ("PP-BB", "Ahe Bhs Bv ilCv"),
        ("rGG", "Ah rGo rGr"),
        ("sGG", "Ah Go Gr"),
        ("GG-HN", "nHw nHr"),
        ("MN/HN", "tmAh tmGo nHr"),
        ("gRR", "Ah cmCv"),
    ],
)
def test_the_last_type_is_the_main_one_and_the_others_tinge_it(typical, text, horizons):
    profile = typical.of(typical.reader.read(text))
    symbols = [h["horizon"] for h in profile]
    assert [s for s, above in zip(symbols, [None, *symbols], strict=False) if s != above] == horizons.split()
    assert [h["top_cm"] for h in profile] == [0, *(h["bottom_cm"] for h in profile[:-1])]


def test_mire_symbols_count_in_any_case_and_with_any_subtype(typical):
    for symbol in ("HN", "HH", "KV", "KM", "KH"):
        for subtype in ("", *string.ascii_lowercase):
            for letters in itertools.product(*({letter.lower(), letter.upper()} for letter in symbol + subtype)):
                assert typical.reader.is_mire("".join(letters)), letters


@pytest.mark.parametrize("text", ["Moor", "Hangmoor", "ÜBERGANGSMOOR", "vererdetes Niedermoor", "HN/GG", "rHH"])
def test_names_of_mires(typical, text):
    assert typical.reader.is_mire(text)


@pytest.mark.parametrize("text", ["Anmoor", "Hanganmoor", "Moorgley", "GH", "HN-GG", "YK/HN", "kein Moor", "BB", ""])
def test_mineral_soils_and_unknown_texts_are_no_mires(typical, text):
    assert not typical.reader.is_mire(text)
