"""Countries: by the names and codes that users write, and in the free text of region records."""

import csv
import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass
from functools import cache

from nicheload.errors import nearest
from nicheload.kb.state import KnowledgeBase
from nicheload_knowledge import FOLDER

# Also words in place names: Achill Island, Mali Vrh, Cañada, La China. They name a country only on their own.
_COMMON_WORDS = {"island", "mali", "canada", "china"}
_LONGEST_CODE = 3
_SHORTEST_MISSPELT = 5


@dataclass(frozen=True)
class _Gazetteer:
    """Each mapping leads from a plain spelling to the country's English name."""

    names: dict[str, str]
    codes: dict[str, str]
    places: dict[str, str]
    # The places that count even beside another country's name.
    parts: set[str]
    # Per first word, the most words that a name or place has.
    lengths: dict[str, int]


def _plain(text: str) -> str:
    """The words of a text, without case, accents and punctuation.

    >>> _plain("Österreich") == _plain("OESTERREICH "), _plain("North-Macedonia")
    (True, 'north macedonia')
    """
    letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.casefold()))
    return " ".join(re.findall(r"\w+", re.sub(r"([aou])e", r"\1", letters)))


@cache
def _gazetteer() -> _Gazetteer:
    names: dict[str, str] = {}
    codes: dict[str, str] = {}
    places: dict[str, str] = {}
    parts: set[str] = set()
    lines = (FOLDER / "countries.csv").read_text(encoding="utf-8").splitlines()
    for row in csv.DictReader(line for line in lines if not line.startswith("#")):
        written = (row["alpha_2"], row["alpha_3"], row["name"], row["name_de"], *row["other_names"].split("|"))
        for name in filter(None, written):
            if len(name) <= _LONGEST_CODE:
                codes[name.upper()] = row["name"]
            else:
                names[_plain(name)] = row["name"]
        places |= {_plain(place): row["name"] for place in f"{row['parts']}|{row['places']}".split("|") if place}
        parts |= set(map(_plain, row["parts"].split("|")))
    phrases = sorted((name.split() for name in (*names, *places)), key=len)
    return _Gazetteer(names, codes, places, parts, {words[0]: len(words) for words in phrases})


def country_named(text: str) -> str | None:
    """The English name of the country with this English or German name, or this code.

    >>> country_named("Deutschland"), country_named("aut"), country_named("Bavaria")
    ('Germany', 'Austria', None)
    """
    known = _gazetteer()
    return known.codes.get(text.strip().upper()) or known.names.get(_plain(text))


def country_around(place: str) -> str | None:
    """The country of a state or landscape."""
    return _gazetteer().places.get(_plain(place))


def nearest_countries(text: str) -> list[str]:
    around = country_around(text)
    if around:
        return [around]
    names = _gazetteer().names
    return list(dict.fromkeys(names[name] for name in nearest(_plain(text), names, 6)))[:3]


def _mentions(words: list[str]) -> list[str]:
    """The countries and places among the words. The longest name is taken, so that South Tyrol is not Tyrol."""
    known, found, start = _gazetteer(), [], 0
    while start < len(words):
        for end in range(min(start + known.lengths.get(words[start], 1), len(words)), start, -1):
            phrase = " ".join(words[start:end])
            if phrase in known.names or phrase in known.places:
                found.append(phrase)
                break
        start = end
    return found


def _misspelt(word: str) -> set[str]:
    """The country whose name differs from the word by one typing error, if there is only one."""
    from rapidfuzz.distance import OSA

    close = {
        country
        for name, country in _gazetteer().names.items()
        if name[0] == word[0] and len(name) >= _SHORTEST_MISSPELT and name not in _COMMON_WORDS
        if OSA.distance(name, word) == 1
    }
    return close if len(close) == 1 else set()


def countries_in(record: str) -> set[str]:
    """The countries that a record names.

    If it names none, the countries of its places are taken. Failing that, its last word may be a misspelt country.

    >>> countries_in("Hills near Salzburg (Germany)"), countries_in("Lakes of North Brandenburg")
    ({'Germany'}, {'Germany'})
    """
    known = _gazetteer()
    words = _plain(record).split()
    alone = set() if _COMMON_WORDS.isdisjoint(words) else set(map(_plain, re.split(r"[(),;:/]", record)))
    mentions = [name for name in _mentions(words) if name not in _COMMON_WORDS or name in alone]
    # Moldova is also a part of Romania, and Macedonia of Greece. The rest of the record tells which is meant.
    twofold = {name for name in mentions if name in known.names and name in known.places}
    named = {known.names[name] for name in mentions if name in known.names and name not in twofold}
    around = {known.places[name] for name in mentions if name not in known.names}
    named |= {known.names[name] for name in twofold if known.places[name] not in named | around}
    sure = {known.places[name] for name in mentions if name in known.parts}
    found = named or around
    if not found and words:
        found = _misspelt(words[-1])
    return found | sure


def communities_by_country(kb: KnowledgeBase) -> dict[str, set[int]]:
    def build() -> dict[str, set[int]]:
        found, read = defaultdict(set), cache(countries_in)
        for record in kb.rows_by("record", "kind").get("region", []):
            for country in read(record.text):
                found[country].add(record.community_id)
        return dict(found)

    return kb.derived("communities_by_country", build, ["record"])
