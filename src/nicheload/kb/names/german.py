"""German names of habitats and common trees. They come from shipped tables, so every knowledge base has them."""

import re
from collections import defaultdict
from collections.abc import Collection
from functools import cache

from nicheload.engine.variables import fold
from nicheload.io.decision_tables import DecisionTable
from nicheload.kb.names.natura2000 import habitat_types
from nicheload.kb.names.species import SPECIES_RANK, species_names
from nicheload.kb.rows import Community
from nicheload.kb.state import KnowledgeBase
from nicheload_knowledge import FOLDER

_PLURAL_ENDINGS = ("e", "n", "en", "er")
# Shorter texts are more likely a code, or the start of a Latin name.
_LEAST_LETTERS = 4


@cache
def _table(name: str) -> DecisionTable:
    return DecisionTable(FOLDER / f"{name}.csv")


@cache
def _keys(name: str) -> frozenset[str]:
    """The folded name from each of its words on.

    >>> sorted(_keys("Eichen-Hainbuchenwald"))
    ['eichenhainbuchenwald', 'hainbuchenwald']
    """
    return frozenset(fold(name[word.start() :]) for word in re.finditer(r"\w+", name))


def community_keys(community: Community) -> set[str]:
    """By its EUNIS code, its Annex I types and its Latin name."""
    names = []
    for row in _table("german_habitats").records:
        if community.eunis.startswith(tuple(row["eunis"].split())) and row["syntaxon"] in community.name:
            names += row["names"].split("|")
    coded = [("habitat_names", community.eunis)]
    coded += [("tables/annex_habitats", code) for code in habitat_types(community.natura2000)]
    for table, code in coded:
        position = _table(table).row_of(code)
        if position >= 0:
            names.append(_table(table).records[position]["name_de"])
    return {key for name in names for key in _keys(name)}


def tree_keys(kb: KnowledgeBase) -> dict[int, set[str]]:
    """By species id, under whichever Latin name the knowledge base holds the tree."""
    found: dict[int, set[str]] = defaultdict(set)
    for row in _table("german_trees").records:
        for latin in row["species"].split("|"):
            match = species_names(kb).match(latin, suggest=False)
            if match.species and match.how != SPECIES_RANK:
                found[match.species.id].update(*map(_keys, row["names"].split("|")))
    return dict(found)


def is_named(words: list[str], keys: Collection[str]) -> bool:
    """Whether each folded word begins one of the keys, or is its plural.

    A word must begin a name, because a Hainbuchenwald is no Buchenwald.
    """

    def fits(word: str, key: str) -> bool:
        return key.startswith(word) or (word.startswith(key) and word[len(key) :] in _PLURAL_ENDINGS)

    if not all(words) or len("".join(words)) < _LEAST_LETTERS:
        return False
    return all(any(fits(word, key) for key in keys) for word in words)
