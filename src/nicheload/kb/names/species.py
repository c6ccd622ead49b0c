"""From names as people write them to species. A near miss is suggested, never taken."""

import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

from nicheload.errors import Message, NicheloadError, nearest
from nicheload.io.decision_tables import DecisionTable
from nicheload.kb.rows import Species
from nicheload.kb.state import KnowledgeBase
from nicheload_knowledge import FOLDER

_RANKS = {"subsp", "ssp", "var", "subvar", "f", "fo", "forma", "nothosubsp"}
_LAYER = re.compile(r"(?:[\s_.:-]+[\[(]?(?:[bskmth]\d?|[btsh]l\d?|ml|e\d|\d|juv|keimling)\.?[\])]?)+$")
_LAYER_WORD = re.compile(r"[\s_:-]+[\[(]?(?:(?:tree|shrub|herb|moss)(?: layer)?|\w+schicht)[\])]?$")
_AGGREGATE = re.compile(r"\b(?:agg|aggr|s\.? ?l|s\.? ?str|s\.? ?lat|sensu (?:lato|stricto))\b\.?", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d]+(?:-[^\W\d]+)*|\d+")
# Quercus robur/petraea is one or the other.
_EITHER = re.compile(r"[a-z]{3} ?(?:/| or | oder ) ?(?:[A-Z]\. ?)?[a-z]{4}")
# Lower-case words that belong to an authority.
_PARTICLES = {"ex", "et", "em", "emend", "de", "den", "der", "van", "von", "non", "nom", "auct", "sensu", "fil"}
_NO_EPITHET = {"sp", "spp", "spec", "species", "indet", "ssp", "sect"}
# Spellings that vary between floras, such as silvatica and sylvatica.
_LETTERS = [
    (re.compile(old), new)
    for old, new in {
        "[jy]": "i", "[ao]e(?=.)|oi(?=c)": "e", "(?<=e)v": "u", "r?rh": "r", "th": "t", "litt": "lit", "aa(?=.)": "a",
        "ii$": "i",
    }.items()
]  # fmt: skip
# The endings of an epithet, which change with the gender of the genus.
_ENDINGS = [
    (re.compile(old), new) for old, new in {"(er|r(us|a|um|is|e))$": "R", "(us|a|um)$": "A", "(is|e)$": "E"}.items()
]

# The ways in which a name is matched. The first two rest on the knowledge base alone.
NAME, SYNONYM = STATED = ("name", "synonym")
OLD_SPELLING, OLD_NAME, GENUS = "old spelling", "old name", "genus"
RAISED, SPECIES_RANK = "subspecies as species", "species rank"

Taxon = tuple[str, ...]


@dataclass(frozen=True)
class Match:
    """`how` is one of the ways above. A name at genus level has no species.

    With "species rank", an unknown subspecies is taken as its species. With "subspecies as species", the knowledge
    base lists the subspecies as a species of its own.
    """

    species: Species | None
    how: str = ""
    suggestions: tuple[str, ...] = ()


def plain(text: str) -> str:
    if text.isascii():
        return " ".join(text.split())
    decomposed = unicodedata.normalize("NFKD", text.replace("×", " x "))
    return " ".join("".join(c for c in decomposed if not unicodedata.combining(c)).split())


def _words(text: str) -> list[str]:
    """The words of a name in their own case, without layer and aggregate marks."""
    text = plain(text).replace("_", " ")
    for pattern in (_LAYER_WORD, _LAYER):
        found = pattern.search(text.lower())
        text = text[: found.start()] if found else text
    return _WORD.findall(_AGGREGATE.sub(" ", text))


def taxon(text: str) -> Taxon:
    """Genus, epithet and any infraspecific epithets, without authorities.

    >>> taxon("Carex nigra (L.) Reichard ssp. alpina (Gaudin) Lemke_K")
    ('carex', 'nigra', 'alpina')
    """
    words = _words(text)
    if len(words) > 2 and words[1].lower() == "x":
        del words[1]
    lower = [word.lower() for word in words]
    # Only capitals tell an author from a third epithet. In a name without them, a third word needs a rank before it.
    cased = bool(words) and words[0].istitle()
    parts = lower[:2]
    for i in range(2, len(words)):
        ranked = lower[i - 1] in _RANKS and lower[i] not in _RANKS and (words[i].islower() or not cased)
        bare = i == 2 and cased and words[i].islower() and lower[i] not in _RANKS
        if ((ranked or bare) and lower[i] not in _PARTICLES and len(words[i]) > 2) or lower[i] == "x":
            parts.append(lower[i])
    return tuple(part.replace("-", "") for part in parts)


@lru_cache(16_384)
def spelling_key(parts: Taxon) -> Taxon:
    """A key that is the same for all spellings of a name.

    >>> spelling_key(taxon("Aruncus silvester")) == spelling_key(taxon("Aruncus sylvestris"))
    True
    """
    key = []
    for position, part in enumerate(parts):
        replacements = _LETTERS if position == 0 else _LETTERS + _ENDINGS
        for pattern, new in replacements:
            part = pattern.sub(new, part)
        key.append(part)
    return tuple(key)


@cache
def _other_names() -> dict[Taxon, list[str]]:
    """By the spelling key of each name in the tables of other names: all names of its row."""
    tables = (DecisionTable(FOLDER / name) for name in ("old_names.csv", "checklist_names.csv"))
    groups = [[row["name"], *row["earlier"].split("|")] for table in tables for row in table.records]
    return {spelling_key(taxon(name)): group for group in groups for name in group if " sect. " not in name}


class SpeciesNames:
    def __init__(self, kb: KnowledgeBase) -> None:
        self._species = kb.species
        # Most exact first; an accepted name always beats a synonym.
        self._levels: list[tuple[str, dict[str, set[int]], dict[Taxon, set[int]]]] = []
        self._spellings: dict[str, str] = {}
        accepted = [(row.id, row.name) for row in kb.species.values()]
        synonyms = [(row.species_id, row.name) for row in kb.rows("synonym") if row.species_id in kb.species]
        for how, names in ((NAME, accepted), (SYNONYM, synonyms)):
            exact, parsed = defaultdict(set), defaultdict(set)
            for number, name in names:
                exact[plain(name).casefold()].add(number)
                key = taxon(name)
                parsed[key].add(number)
                self._spellings.setdefault(" ".join(key), kb.species[number].name)
            self._levels.append((how, dict(exact), dict(parsed)))

    @cached_property
    def _genera(self) -> dict[Taxon, list[Taxon]]:
        """All known names, by the spelling key of their genus."""
        by_genus = defaultdict(list)
        found: dict[Taxon, list[Taxon]] = defaultdict(list)
        for parts in {parts for _, _, parsed in self._levels for parts in parsed}:
            by_genus[parts[:1]].append(parts)
        for genus, names in by_genus.items():
            found[spelling_key(genus)] += names
        return dict(found)

    def knows_genus(self, text: str) -> bool:
        """Whether the first word is a genus of the knowledge base."""
        first = re.match(r"\W*([^\W\d_]+)", plain(text[:100]))
        return bool(first and spelling_key((first[1].lower(),)) in self._genera)

    def match(self, text: str, suggest: bool = True) -> Match:
        """`suggest` looks for near misses, which is slow."""
        found = self._exact(text)
        if found:
            return found
        parts = taxon(text)
        words = [word.lower() for word in _words(text)]
        if self._is_genus(parts):
            return Match(None, GENUS)
        if not self._is_doubtful(parts, words) and not _EITHER.search(text):
            found = self._read(parts, words)
        return found or Match(None, suggestions=self._suggest(parts) if suggest else ())

    def _exact(self, text: str) -> Match | None:
        key = plain(text).casefold()
        return next(
            (self._only(exact[key], how) for how, exact, _ in self._levels if len(exact.get(key, ())) == 1), None
        )

    def _read(self, parts: Taxon, words: list[str]) -> Match | None:
        readings = [parts]
        if len(words) > 2:
            # "filix mas" for filix-mas, and a subspecies in a name without letter case.
            readings[:0] = [(parts[0], words[1] + words[2]), (*parts[:2], words[2])][: 4 - len(parts)]
        if len(parts) == 2:
            return self._any_way([*readings, (*parts, parts[-1])])
        found = self._any_way(readings)
        if found:
            return found
        # The epithets of varieties and forms recur too often in unrelated species.
        if len(parts) == 3 and parts[1] != parts[2] and {"subsp", "ssp"} & set(words):
            raised = self._levels[0][2].get((parts[0], parts[2]), set())
            if len(raised) == 1:
                return self._only(raised, RAISED)
        found = self._any_way([parts[:2]])
        return Match(found.species, SPECIES_RANK) if found and found.species else found

    def _any_way(self, readings: list[Taxon]) -> Match | None:
        for way in (self._stated, self._respelled, self._renamed):
            for reading in readings:
                found = way(reading)
                if found:
                    return found
        return None

    def _stated(self, parts: Taxon) -> Match | None:
        return next((self._only(parsed[parts], how) for how, _, parsed in self._levels if parts in parsed), None)

    def _respelled(self, parts: Taxon) -> Match | None:
        key = spelling_key(parts)
        near = (name for name in self._genera.get(key[:1], ()) if len(name) == len(key))
        # `spelling_key` changes a first letter only if it is a, o, j or y. Testing that first saves most of its calls.
        alike = [name for name in near if name[-1][0] in f"{key[-1][0]}aojy" and spelling_key(name) == key]
        for _, _, parsed in self._levels:
            numbers = {number for name in alike for number in parsed.get(name, ())}
            if numbers:
                return self._only(numbers, OLD_SPELLING)
        return None

    def _renamed(self, parts: Taxon) -> Match | None:
        for name in _other_names().get(spelling_key(parts), ()):
            found = self._exact(name)
            if not found and " sect. " not in name:
                found = self._stated(taxon(name))
            if found and found.species:
                return Match(found.species, OLD_NAME)
        return None

    def _is_genus(self, parts: Taxon) -> bool:
        """Whether the name is at genus level: one followed by sp. or the like, or a known genus on its own."""
        return spelling_key(parts) in self._genera if len(parts) == 1 else bool(_NO_EPITHET & set(parts[1:2]))

    def _is_doubtful(self, parts: Taxon, words: list[str]) -> bool:
        """A hybrid formula, an unsure record, or two names in one cell."""
        accepted = self._levels[0][2]
        second = any((a, b) in accepted for a, b in zip(words[2:], words[3:], strict=False))
        return len(parts) < 2 or second or "x" in parts or bool({"cf", "aff"} & set(words))

    def _only(self, numbers: set[int], how: str) -> Match:
        found = [self._species[number] for number in sorted(numbers)]
        return Match(found[0], how) if len(found) == 1 else Match(None, suggestions=tuple(s.name for s in found))

    def suggestions(self, text: str) -> str:
        return ", ".join(self.match(text).suggestions)

    def _suggest(self, parts: Taxon) -> tuple[str, ...]:
        close = nearest(" ".join(parts), self._spellings, 4, cutoff=80)
        return tuple(dict.fromkeys(self._spellings[spelling] for spelling in close))[:3]


def species_names(kb: KnowledgeBase) -> SpeciesNames:
    return kb.derived("species_names", lambda: SpeciesNames(kb), ["species", "synonym"])


def with_eive_hint(kb: KnowledgeBase | None, message: Message) -> Message:
    """A message about unknown species, with the way to more species unless the knowledge base has them."""
    if kb is None or kb.eive_credit:
        return message
    return Message("{0}. To add more of Europe's vascular plants, use: nicheload kb import-eive", message)


def find_species(kb: KnowledgeBase, name: str | int) -> Species:
    """The one species with this id, name or synonym."""
    text = str(name).strip()
    named = kb.rows_by("species", "name").get(text, [])
    if (text.isdecimal() and len(text) < 20) or len(named) == 1:
        match = Match(named[0] if named else kb.species.get(int(text)))
    else:
        match = species_names(kb).match(text)
    # An edit must not land on a species that was only inferred, such as that of a subspecies.
    if match.species is None or match.how not in ("", *STATED):
        close = [match.species.name] if match.species else match.suggestions
        fault = Message("unknown species '{0}'", text)
        if close:
            fault = Message("unknown species '{0}'; nearest: {1}", text, ", ".join(close))
        # The import would add neither an id nor a name that is read as a known species.
        raise NicheloadError(fault if match.species or text.isdecimal() else with_eive_hint(kb, fault))
    return match.species
