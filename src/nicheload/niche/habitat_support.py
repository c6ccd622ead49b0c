"""Which habitat a community stands for, where its EUNIS code and its Annex I type contradict each other.

The stored EUNIS code is kept unless the community's trees, name or species clearly support the Annex I type.
"""

import math
import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cache

import numpy as np

from nicheload.engine.arrays import Ints, Labels, Mask, labels_at
from nicheload.engine.notes import Notes
from nicheload.engine.variables import factor_column
from nicheload.errors import Message
from nicheload.io.decision_tables import DecisionTable, table
from nicheload.kb.names.natura2000 import eunis_units, habitat_types
from nicheload.kb.rows import EDITED, Community
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.eunis import is_forest, unit_of
from nicheload.niche.geometry import geometry
from nicheload.niche.water_regime import regime_at

# The tables that the codes depend on. Whatever is cached from the codes depends on them too.
CODE_TABLES = ("about", "community", "member", "species", "niche", "factor")
# A community's resemblance to a unit is the mean over this many of the unit's most similar communities.
_NEAREST = 3
# By species alone, the other unit must reach this resemblance, and this multiple of the stored unit's.
_CLOSE, _CLEARLY_CLOSER = 0.4, 1.2
# Below this resemblance, not even its tree or its name moves a community to the other unit.
_RELATED = 0.2
_CODE = re.compile(r"[A-Z][A-Z0-9.]*")
_ASSOCIATION = re.compile(r"[^\W\d]+etum\b")


@dataclass(frozen=True)
class Contradiction:
    community: Community
    # The EUNIS units that its Annex I types stand for.
    annex_units: tuple[str, ...]
    # The stored code, or one of `annex_units`.
    followed: str
    reason: str

    @property
    def is_recoded(self) -> bool:
        return self.followed != self.community.eunis


def eunis_codes(kb: KnowledgeBase) -> list[str]:
    """Per community: the stored EUNIS code, or that of its Annex I type where this is better supported."""

    def build() -> list[str]:
        followed = {found.community.id: found.followed for found in contradictions(kb)}
        return [followed.get(number, row.eunis) for number, row in kb.communities.items()]

    return kb.derived("eunis_codes", build, CODE_TABLES)


def eunis_of(kb: KnowledgeBase, community_id: int) -> str:
    """One community's entry of `eunis_codes`."""
    by_id = kb.derived("eunis_by_id", lambda: dict(zip(kb.communities, eunis_codes(kb), strict=True)), CODE_TABLES)
    return by_id[community_id]


def eunis_at(kb: KnowledgeBase, positions: Ints) -> Labels:
    """The entries of `eunis_codes` at these positions. Position -1 and an empty code give a missing label."""
    return labels_at([code or None for code in eunis_codes(kb)], positions)


def note_recoded(kb: KnowledgeBase, positions: Ints, notes: Notes) -> None:
    """Note the rows whose community does not follow its stored EUNIS code."""
    rows = kb.communities.values()
    recoded = np.array([*(row.eunis != code for row, code in zip(rows, eunis_codes(kb), strict=True)), False])
    if recoded[positions].any():
        notes.assume(
            recoded[positions],
            "the community counts as {0}, like its habitat type {1}; its stored code {2} is less well supported",
            eunis_at(kb, positions),
            labels_at([row.natura2000 or None for row in rows], positions),
            labels_at([row.eunis or None for row in rows], positions),
        )


def of_own_trees(kb: KnowledgeBase, types: str, own_trees: DecisionTable | None = None) -> Mask:
    """Per community: whether its leading tree is one of the own trees of any of these Annex I types.

    A type that the table does not list allows every community, and a community without trees fits every type.
    """
    listed = own_trees or table("own_trees")
    names = sorted(habitat_types(types))

    def build() -> Mask:
        if not names or any(listed.row_of(name) < 0 for name in names):
            return np.ones(len(kb.communities), dtype=bool)
        leaders = (_leading_trees(kb, row) for row in kb.communities.values())
        return np.array([not trees or any(_owns(listed, name, trees) for name in names) for trees in leaders], bool)

    return kb.derived(("of_own_trees", *names, listed.identity), build, CODE_TABLES)


def contradictions(kb: KnowledgeBase) -> list[Contradiction]:
    """The communities whose EUNIS code is none of the units of their Annex I types."""

    def build() -> list[Contradiction]:
        contested = {number: _rival_units(row.eunis, row.natura2000) for number, row in kb.communities.items()}
        evidence = _Evidence(kb, [row for row in kb.communities.values() if not contested[row.id]])
        return [
            Contradiction(row, contested[row.id], *evidence.verdict(row, contested[row.id]))
            for row in kb.communities.values()
            if contested[row.id]
        ]

    return kb.derived("contradictions", build, CODE_TABLES)


@cache
def _rival_units(eunis: str, natura2000: str) -> tuple[str, ...]:
    """The units of the Annex I types. Empty if any code agrees with one, or if there is nothing to compare."""
    codes = _CODE.findall(eunis.upper())
    of_types = [eunis_units(name, table("annex_habitats")) for name in sorted(habitat_types(natura2000))]
    if not codes or not all(of_types):
        return ()
    units = tuple(dict.fromkeys(unit for listed in of_types for unit in listed))
    if any(code.startswith(unit) or unit.startswith(code) for code in codes for unit in units):
        return ()
    return units


def _association(community: Community) -> str:
    """The word that names the association, such as Fagetum in Luzulo-Fagetum."""
    found = _ASSOCIATION.search(community.name)
    return found[0].capitalize() if found else ""


def _canopy(kb: KnowledgeBase, community: Community) -> list[str]:
    """The dominant trees among the constant species. If none is marked as dominant, all constant trees."""

    def tree_names() -> dict[int, str]:
        trees = table("trees")
        rows = ((species, trees.row_of(species.name)) for species in kb.species.values())
        return {species.id: species.name for species, row in rows if row >= 0 and trees["vegetation_type"][row]}

    names = kb.derived("tree_names", tree_names, ["species"])
    trees = kb.derived("tree_members", lambda: kb.members_among(names), ["species", "member"])
    standing = [member for member in trees.get(community.id, []) if member.constant]
    dominant = [member for member in standing if member.dominance == "dominant"]
    return [names[member.species_id] for member in dominant or standing]


def _leading_trees(kb: KnowledgeBase, community: Community) -> list[str]:
    """The trees of the canopy that the association is named after, or else all of them."""
    canopy = _canopy(kb, community)
    # The stem of the genus: Fagus gives Fagetum, and Carpinus gives Carpinetum but not Caricetum.
    naming = [tree for tree in canopy if _association(community).startswith(tree.split()[0][:-2][:4])]
    return naming or canopy


def _owns(own_trees: DecisionTable, habitat: str, trees: list[str]) -> bool:
    """Whether any of the trees may form the canopy of the habitat."""
    row = own_trees.row_of(habitat)
    if row < 0:
        return True
    own = tuple(f"{name.strip()} " for name in own_trees["trees"][row].split(";"))
    return any(f"{tree} ".startswith(own) for tree in trees)


class _Evidence:
    """Compares a contested community with the uncontested ones."""

    def __init__(self, kb: KnowledgeBase, uncontested: list[Community]) -> None:
        self._kb = kb
        self._species: dict[int, set[int]] = {}
        self._of_unit: dict[str, list[Community]] = defaultdict(list)
        self._associations: dict[str, set[str]] = defaultdict(set)
        for row in uncontested:
            self._of_unit[unit_of(row.eunis)].append(row)
            self._associations[unit_of(row.eunis)].add(_association(row))

    def verdict(self, community: Community, units: tuple[str, ...]) -> tuple[str, str]:
        """The code to follow, and why."""
        # A safe fix of spelling marks a row as edited too, but leaves the knowledge base's name as its source.
        if community.origin == EDITED and community.source != self._kb.name:
            return community.eunis, Message("a curator has edited the community")
        rivals = [unit for unit in units if is_forest(unit) == is_forest(community.eunis)]
        if not rivals:
            return community.eunis, Message("only one of the two is forest, which a species list cannot decide")
        trees = _leading_trees(self._kb, community) if is_forest(community.eunis) else []
        if trees:
            own_trees = table("own_trees")
            canopy = _canopy(self._kb, community)
            if not any(_owns(own_trees, name, canopy) for name in habitat_types(community.natura2000)):
                return community.eunis, Message("{0} is no tree of {1}", trees[0], community.natura2000)
            rivals = [unit for unit in rivals if _owns(own_trees, unit, trees)]
            if not rivals:
                return community.eunis, Message("{0} is no tree of {1}", trees[0], ", ".join(units))
            if not _owns(own_trees, unit_of(community.eunis), trees):
                rival = self._closest(community, rivals)
                if self._resemblance(community, rival) >= _RELATED:
                    return rival, Message("{0} is no tree of {1}", trees[0], unit_of(community.eunis))
        return self._by_species(community, self._closest(community, rivals))

    def _by_species(self, community: Community, rival: str) -> tuple[str, str]:
        stored = unit_of(community.eunis)
        if len(self._of_unit[stored]) < _NEAREST:
            return community.eunis, Message("{0} has too few uncontested communities to compare with", stored)
        if not self._of_unit[rival] and self._is_too_wet(community, stored, rival):
            return rival, Message("its species need a site too wet for {0}", stored)
        to_stored, to_rival = self._resemblance(community, stored), self._resemblance(community, rival)
        word = _association(community)
        namesakes = [unit for unit in (stored, rival) if word and word in self._associations[unit]]

        if namesakes == [stored]:
            return community.eunis, Message("of the two units, only {0} has an uncontested {1}", stored, word)
        if namesakes == [rival] and to_rival >= _RELATED and to_rival > to_stored:
            return rival, Message("of the two units, only {0} has an uncontested {1}", rival, word)
        figures = (rival, to_rival, stored, to_stored)
        if to_rival >= max(_CLOSE, _CLEARLY_CLOSER * to_stored):
            return rival, Message("its species are clearly closer to {0} ({1:.2f}) than to {2} ({3:.2f})", *figures)
        reason = Message("its species are not clearly closer to {0} ({1:.2f}) than to {2} ({3:.2f})", *figures)
        return community.eunis, reason

    def _is_too_wet(self, community: Community, stored: str, rival: str) -> bool:
        """Between a dry unit and its wet neighbour, such as dry and wet heath, the community's niche can decide."""
        needs = table("habitat_needs")
        factors = [factor_column(factor.name) for factor in self._kb.factors]
        dry, wet = needs.row_of(stored), needs.row_of(rival)
        if stored[:2] != rival[:2] or min(dry, wet) < 0 or "wetness_pct" not in factors:
            return False
        niches = geometry(self._kb)
        wetness = niches.centre[factors.index("wetness_pct"), niches.positions(np.array([community.id], float))[0]]
        regime = regime_at(wetness, table("water_regimes"), "wetness_pct")
        return bool(regime > needs["water_max"][dry] and regime >= needs["water_optmin"][wet])

    def _closest(self, community: Community, units: list[str]) -> str:
        if len(units) == 1:
            return units[0]
        return max(units, key=lambda unit: self._resemblance(community, unit))

    def _resemblance(self, community: Community, unit: str) -> float:
        """The cosine between lists of constant species, from 0 to 1."""
        own = self._constant(community)
        others = map(self._constant, self._of_unit[unit])
        cosines = [len(own & other) / math.sqrt(len(own) * len(other)) for other in others if own and other]
        return sum(sorted(cosines)[-_NEAREST:]) / _NEAREST

    def _constant(self, community: Community) -> set[int]:
        if community.id not in self._species:
            self._species[community.id] = set(self._kb.constant_species(community.id))
        return self._species[community.id]
