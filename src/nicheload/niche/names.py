"""From names as people write them to species and communities. A near miss is suggested, never taken."""

import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass

from nicheload.errors import NicheloadError, nearest
from nicheload.niche.knowledge_base import KnowledgeBase
from nicheload.niche.rows import Community, Species

_RANKS = {"subsp", "ssp", "var", "subvar", "f", "fo", "forma", "nothosubsp"}
_LAYER = re.compile(r"(?:[\s_.:-]+[\[(]?(?:[bskmth]\d?|[btsh]l\d?|ml|e\d|\d|juv|keimling)\.?[\])]?)+$")
_LAYER_WORD = re.compile(r"[\s_:-]+[\[(]?(?:(?:tree|shrub|herb|moss)(?: layer)?|\w+schicht)[\])]?$")
_AGGREGATE = re.compile(r"\b(?:agg|aggr|s\.? ?l|s\.? ?str|s\.? ?lat|sensu (?:lato|stricto))\b\.?")
# Lower-case words that belong to an authority.
_PARTICLES = {"ex", "et", "em", "emend", "de", "den", "der", "van", "von", "non", "nom", "auct", "sensu", "fil"}


@dataclass(frozen=True)
class Match:
    """`how` is name, synonym or species rank (an unknown subspecies taken as its species)."""

    species: Species | None
    how: str = ""
    suggestions: tuple[str, ...] = ()


def _plain(text: str) -> str:
    decomposed = unicodedata.normalize("NFKD", text.replace("×", " x "))
    return " ".join("".join(c for c in decomposed if not unicodedata.combining(c)).split())


def _words(text: str) -> list[str]:
    """The words of a name in their own case, without layer and aggregate marks."""
    text = _plain(text).replace("_", " ")
    for pattern in (_LAYER_WORD, _LAYER):
        found = pattern.search(text.lower())
        text = text[: found.start()] if found else text
    text = re.sub(_AGGREGATE.pattern, " ", text, flags=re.IGNORECASE)
    return re.findall(r"[^\W\d]+(?:-[^\W\d]+)*|\d+", text)


def taxon(text: str) -> tuple[str, ...]:
    """Genus, epithet and any infraspecific epithets, without authorities.

    >>> taxon("Carex nigra (L.) Reichard ssp. alpina (Gaudin) Lemke_K")
    ('carex', 'nigra', 'alpina')
    """
    words = _words(text)
    if len(words) > 2 and words[1].lower() == "x":
        del words[1]
    lower = [word.lower() for word in words]
    # Without letter case to go by, a third word may as well be an author.
    cased = bool(words) and words[0].istitle()
    parts = lower[:2]
    for i in range(2, len(words)):
        ranked = lower[i - 1] in _RANKS and lower[i] not in _RANKS and (words[i].islower() or not cased)
        bare = i == 2 and cased and words[i].islower() and lower[i] not in _RANKS
        if ((ranked or bare) and lower[i] not in _PARTICLES and len(words[i]) > 2) or lower[i] == "x":
            parts.append(lower[i])
    return tuple(part.replace("-", "") for part in parts)


class SpeciesNames:
    def __init__(self, kb: KnowledgeBase) -> None:
        self._species = kb.species
        # Most exact first; an accepted name always beats a synonym.
        self._levels: list[tuple[str, dict[str, set[int]], dict[tuple[str, ...], set[int]]]] = []
        self._spellings: dict[str, str] = {}
        accepted = [(row.id, row.name) for row in kb.species.values()]
        synonyms = [(row.species_id, row.name) for row in kb.rows("synonym") if row.species_id in kb.species]
        for how, names in (("name", accepted), ("synonym", synonyms)):
            exact, parsed = defaultdict(set), defaultdict(set)
            for number, name in names:
                exact[_plain(name).casefold()].add(number)
                parsed[key := taxon(name)].add(number)
                self._spellings.setdefault(" ".join(key), kb.species[number].name)
            self._levels.append((how, dict(exact), dict(parsed)))

    def match(self, text: str) -> Match:
        for how, exact, _ in self._levels:
            if len(found := exact.get(_plain(text).casefold(), ())) == 1:
                return self._only(set(found), how)
        parts, words = taxon(text), [word.lower() for word in _words(text)]
        if self._is_doubtful(parts, words):
            return Match(None, suggestions=self._suggest(parts))
        readings = [(parts, "")]
        if len(words) > 2:
            # "filix mas" for filix-mas, and a subspecies in a name without letter case.
            readings[:0] = [((parts[0], words[1] + words[2]), ""), ((*parts[:2], words[2]), "")][: 4 - len(parts)]
        readings += [((*parts, parts[-1]), "")] if len(parts) == 2 else [(parts[:2], "species rank")]
        for reading, remark in readings:
            for how, _, parsed in self._levels:
                if reading in parsed:
                    return self._only(parsed[reading], remark or how)
        return Match(None, suggestions=self._suggest(parts))

    def _is_doubtful(self, parts: tuple[str, ...], words: list[str]) -> bool:
        """A hybrid formula, an unsure record, or two names in one cell."""
        accepted = self._levels[0][2]
        second = any((a, b) in accepted for a, b in zip(words[2:], words[3:], strict=False))
        return len(parts) < 2 or second or "x" in parts or bool({"cf", "aff"} & set(words))

    def _only(self, numbers: set[int], how: str) -> Match:
        found = [self._species[number] for number in sorted(numbers)]
        return Match(found[0], how) if len(found) == 1 else Match(None, suggestions=tuple(s.name for s in found))

    def _suggest(self, parts: tuple[str, ...]) -> tuple[str, ...]:
        close = nearest(" ".join(parts), self._spellings, 4, cutoff=80)
        return tuple(dict.fromkeys(self._spellings[spelling] for spelling in close))[:3]


def species_names(kb: KnowledgeBase) -> SpeciesNames:
    return kb.derived("species_names", lambda: SpeciesNames(kb), ["species", "synonym"])


def find_species(kb: KnowledgeBase, name: str | int) -> Species:
    """The one species with this id, name or synonym."""
    text = str(name).strip()
    named = kb.rows_by("species", "name").get(text, [])
    if text.isdecimal() or len(named) == 1:
        match = Match(named[0] if named else kb.species.get(int(text)))
    else:
        match = species_names(kb).match(text)
    # An edit meant for a subspecies must not land on its species.
    if match.species is None or match.how == "species rank":
        close = [match.species.name] if match.species else match.suggestions
        raise NicheloadError(f"unknown species '{text}'" + (f"; nearest: {', '.join(close)}" if close else ""))
    return match.species


def community_key(name: str) -> str:
    return _plain(name).casefold()


def without_authority(name: str) -> str:
    """
    >>> without_authority("Luzulo-Fagetum sylvatici MEUSEL 1937")
    'luzulo-fagetum sylvatici'
    """
    first, *rest = _plain(name).split() or [""]
    end = next((i for i, word in enumerate(rest) if re.match(r"\(?[A-Z]{2}|\(?\d", word)), len(rest))
    return " ".join([first, *rest[:end]]).casefold()


def find_community(kb: KnowledgeBase, name: str | int) -> Community:
    """The one community with this id or name. The authority may be left out."""

    def index() -> list[dict[str, list[Community]]]:
        levels: list[dict[str, list[Community]]] = [defaultdict(list) for _ in range(3)]
        for row in kb.communities.values():
            levels[0][community_key(row.name)].append(row)
            levels[1][without_authority(row.name)].append(row)
            levels[2][community_key(row.synonyms)].append(row)
        return levels

    text = str(name).strip()
    if number := re.fullmatch(r"(\d+)([.,]0+)?", text):
        if int(number[1]) not in kb.communities:
            raise NicheloadError(f"no community has the id {number[1]} in '{kb.name}'")
        return kb.communities[int(number[1])]
    levels = kb.derived("community_names", index, ["community"])
    for level in levels:
        found = level.get(community_key(text), []) if text else []
        if len(found) == 1:
            return found[0]
        if found:
            raise NicheloadError(f"community '{text}' is ambiguous; give the id: {_listed(found)}")
    begun = [row for key, rows in levels[1].items() if key.startswith(community_key(text)) for row in rows]
    close = begun or [row for key in nearest(community_key(text), levels[1]) for row in levels[1][key]]
    raise NicheloadError(f"unknown community '{text}'" + (f"; nearest: {_listed(close)}" if close else ""))


def _listed(rows: list[Community]) -> str:
    return "; ".join(f"{row.id} {row.name}" for row in rows[:4])
