"""What kind of vegetation each community is, and where it may be assigned."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from nicheload.io.decision_tables import DecisionTable
from nicheload.kb.rows import Community, Member
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.eunis import main_code as main_code
from nicheload.niche.habitat_support import eunis_of


@dataclass(frozen=True)
class Stand:
    vegetation_type: str | None
    # The dominant tree that decided the type; None if the habitat did.
    tree: str | None
    # The types of all constant trees of a wood.
    mixed: tuple[str, ...]
    # The types of the other trees in its canopy. If no dominance marks any, those of its other constant trees.
    secondary: tuple[str, ...] = ()


# Thousands of communities share a few wordings.
@lru_cache(1024)
def _says(text: str, words: DecisionTable, meaning: str) -> bool:
    pairs = zip(words["word"], words["meaning"], strict=True)
    return any(word in text.casefold() for word, said in pairs if said == meaning)


def land_uses(kb: KnowledgeBase, habitats: DecisionTable, words: DecisionTable) -> list[list[str]]:
    """Per community: the land uses for which it is a candidate."""

    def of(community: Community) -> list[str]:
        row = habitats.row_of(main_code(eunis_of(kb, community.id)))
        excluded = row < 0 or _says(community.naturalness, words, "not_natural")
        return [] if excluded else habitats["land_uses"][row].split()

    key = ("land_uses", habitats.identity, words.identity)
    return kb.derived(key, lambda: [of(community) for community in kb.communities.values()])


def only_mapped(kb: KnowledgeBase, words: DecisionTable) -> Any:
    """Per community: whether it depends on something that no niche factor describes, such as heavy metals.

    Such a community is assigned only from a mapped habitat or a relevé.
    """
    rows = kb.communities.values()
    return kb.derived(
        ("only_mapped", words.identity),
        lambda: np.array([_says(row.naturalness, words, "only_mapped") for row in rows], dtype=bool),
    )


def without_land_use(kb: KnowledgeBase, habitats: DecisionTable, words: DecisionTable) -> Any:
    """Per community: whether it is near-natural, but of a habitat that no land use holds, such as a shifting dune."""

    def has_no_land_use(community: Community) -> bool:
        row = habitats.row_of(main_code(eunis_of(kb, community.id)))
        return row >= 0 and not habitats["land_uses"][row] and not _says(community.naturalness, words, "not_natural")

    key = ("without_land_use", habitats.identity, words.identity)
    return kb.derived(key, lambda: np.array([has_no_land_use(row) for row in kb.communities.values()], dtype=bool))


def unused_open_land(kb: KnowledgeBase, habitats: DecisionTable, words: DecisionTable) -> Any:
    """Per community: whether it is open land that is neither mown nor grazed.

    Woods always count as harvested, because the sources make no exception for unused ones.
    """

    def unused(community: Community) -> bool:
        row = habitats.row_of(main_code(eunis_of(kb, community.id)))
        idle = _says(community.use, words, "unused") and not _says(community.use, words, "harvested")
        return idle and row >= 0 and habitats["wooded"][row] != "yes"

    key = ("unused", habitats.identity, words.identity)
    return kb.derived(key, lambda: np.array([unused(row) for row in kb.communities.values()], dtype=bool))


def recorded(kb: KnowledgeBase, kind: str, wanted: str) -> Any:
    """Per community: whether a record of this kind holds the words, or has them as its code.

    Alternatives are separated by |.
    """
    options = [option.strip() for option in wanted.split("|") if option.strip()]
    # Whole words from their start, so that "oceanic" does not find "suboceanic".
    pattern = re.compile("|".join(rf"(?<!\w){re.escape(option)}" for option in options), re.IGNORECASE)

    def build() -> Any:
        records = kb.rows_by("record", "kind").get(kind, [])
        found = {r.community_id for r in records if options and (r.code in options or pattern.search(r.text))}
        return np.array([number in found for number in kb.communities], dtype=bool)

    return kb.derived(("recorded", kind, wanted), build)


def stands(kb: KnowledgeBase, habitats: DecisionTable, trees: DecisionTable, words: DecisionTable) -> list[Stand]:
    def build() -> list[Stand]:
        rows = {number: trees.row_of(species.name) for number, species in kb.species.items()}
        types = {number: trees["vegetation_type"][row] for number, row in rows.items() if row >= 0}
        members = kb.members_among({number for number, kind in types.items() if kind})
        return [_stand(kb, row, members.get(row.id, []), types, habitats, words) for row in kb.communities.values()]

    return kb.derived(("stands", habitats.identity, trees.identity, words.identity), build)


def _stand(
    kb: KnowledgeBase,
    community: Community,
    standing: list[Member],
    types: dict[int, str],
    habitats: DecisionTable,
    words: DecisionTable,
) -> Stand:
    """`standing` are the community's trees."""
    row = habitats.row_of(main_code(eunis_of(kb, community.id)))
    usual = None
    if row >= 0:
        usual = habitats["vegetation_type"][row] or None
    if row >= 0 and habitats["wooded"][row] != "yes":
        harvested = usual in ("bog", "swamp") and _says(community.use, words, "harvested")
        return Stand("wet_meadow" if harvested else usual, None, ())
    mixed = tuple(dict.fromkeys(types[member.species_id] for member in standing if member.constant))
    dominant = [member for member in standing if member.dominance == "dominant"]
    if not dominant and usual is None and len(mixed) == 1:
        dominant = [member for member in standing if member.constant]
    main, tree = usual, None
    if dominant:
        leader = min(dominant, key=lambda m: (types[m.species_id] != usual, -m.constant, -m.character, m.species_id))
        main, tree = types[leader.species_id], kb.species[leader.species_id].name
    # A release marks every tree that has dominated in some plot, so only the constant ones belong to the stand.
    in_canopy = {types[member.species_id] for member in standing if member.constant and member.dominance}
    return Stand(main, tree, mixed, tuple(sorted((in_canopy or set(mixed)) - {main})))


def manual_class_species(kb: KnowledgeBase, sensitive: DecisionTable) -> list[tuple[float, str | None]]:
    """Per community: the lowest Manual class among its constant species, and that species."""

    def build() -> list[tuple[float, str | None]]:
        rows = {number: sensitive.row_of(species.name) for number, species in kb.species.items()}
        classes = {n: (float(sensitive["n_crit_mg_l"][r]), kb.species[n].name) for n, r in rows.items() if r >= 0}
        found = ([classes[n] for n in kb.constant_species(number) if n in classes] for number in kb.communities)
        return [min(options) if options else (np.nan, None) for options in found]

    return kb.derived(("manual_class", sensitive.identity), build)
