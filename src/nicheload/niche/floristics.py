"""Which habitat and which communities a plot's species and their covers point to."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from nicheload.engine.arrays import Floats, Ints
from nicheload.io.decision_tables import table
from nicheload.kb.names.species import GENUS, SPECIES_RANK, STATED, Match, SpeciesNames, species_names
from nicheload.kb.rows import Community, Species
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.eunis import is_forest
from nicheload.niche.eunis import unit_of as unit_of
from nicheload.niche.geometry import geometry
from nicheload.niche.habitat_support import eunis_codes
from nicheload.niche.habitats import only_mapped

# A member's weight in its community, by dominance; one that is not constant counts half.
_DOMINANCE, _NOT_CONSTANT = {"dominant": 2.0, "subdominant": 1.5}, 0.5
# A plantation must fit this much better than a near-natural community to beat it.
_PLANTED = 0.75
# The most similar communities vote for their habitat, each with this power of its similarity.
_VOTERS, _SHARPNESS = 10, 4
# A habitat's score is the similarity with its ESy list, plus this share of that with its best community.
_BESIDE_ESY = 0.5
# A record without a cover counts as Braun-Blanquet 1.
_USUAL_COVER = 2.5
_RANKS, _BLOCK = 3, 1000


@dataclass(frozen=True)
class Ranking:
    """Per plot. Communities are positions, and -1 is none."""

    # A position in `Floristics.units`.
    habitat: Ints
    # (plot, 3): the best community of each of the most plausible units that have one.
    communities: Ints
    # (plot, 2): the most similar communities of any unit, leaving out the first of `communities`.
    runners_up: Ints


def _is_planted(community: Community) -> bool:
    return bool(re.search(r"culto|plantation|alien", f"{community.name} {community.naturalness}", re.IGNORECASE))


def _matrix(cells: dict[tuple[int, int], float], shape: tuple[int, int], lengths: Any = 1) -> Any:
    """A sparse matrix whose columns are scaled to the given length.

    Its product with a plot's covers then ranks the columns by their cosine similarity to the plot.
    """
    row, column = np.array(list(cells), dtype=np.int32).reshape(-1, 2).T
    weights = np.array(list(cells.values()), dtype=float)
    scale = lengths / np.maximum(np.sqrt(np.bincount(column, weights**2, shape[1])), 1e-9)
    return sparse.csr_array(((weights * scale[column]).astype(np.float32), (row, column)), shape)


def root_covers(plot: Ints, column: Ints, cover: Floats, shape: tuple[int, int]) -> Any:
    """The square roots of the covers, as a sparse (plot, column) matrix. Column -1 is left out.

    A species that grows in several layers counts with its highest cover, because layers overlap.
    """
    roots = np.sqrt(np.nan_to_num(cover.astype(np.float32), nan=_USUAL_COVER))
    kept = np.flatnonzero(column >= 0)
    cells = plot[kept].astype(np.int64) * shape[1] + column[kept]
    order = np.argsort(cells, kind="stable")
    starts = np.flatnonzero(np.diff(cells[order], prepend=-1))
    first = kept[order[starts]]
    highest = np.maximum.reduceat(roots[kept[order]], starts)
    return sparse.csr_array((highest, (plot[first], column[first])), shape)


class Floristics:
    def __init__(self, kb: KnowledgeBase) -> None:
        self._kb = kb
        lines = kb.rows("habitat_species")
        own = [unit_of(code) for code in eunis_codes(kb)]
        # Communities without a code share the unit "".
        self.units = sorted({*own, *(unit_of(line.habitat) for line in lines)})
        places = {unit: i for i, unit in enumerate(self.units)}
        self.unit = np.array([places[unit] for unit in own], dtype=np.int64)
        self._members = self._member_weights()
        self._special = np.flatnonzero(only_mapped(kb, table("community_words")))
        self._signs = self._character_species(self._special)
        self.taxa = sorted({line.taxon for line in lines})
        rows = {name: i for i, name in enumerate(self.taxa)}
        shares: dict[tuple[int, int], float] = defaultdict(float)
        for line in lines:
            if line.role != "diagnostic":
                shares[rows[line.taxon], places[unit_of(line.habitat)]] += line.value
        self._lists = _matrix(shares, (len(self.taxa), len(self.units)))
        self._listed = self._lists.sum(axis=0) > 0
        # Per unit.
        self.is_forest = np.array([is_forest(unit) for unit in self.units], dtype=bool)

    def _member_weights(self) -> Any:
        kb, weights = self._kb, {}
        rows = {number: i for i, number in enumerate(kb.species)}
        for column, number in enumerate(kb.communities):
            for member in sorted(kb.members(number), key=lambda member: member.constant):
                if member.species_id in rows:
                    weight = _DOMINANCE.get(member.dominance, 1) * (1 if member.constant else _NOT_CONSTANT)
                    weights[rows[member.species_id], column] = weight
        lengths = np.array([_PLANTED if _is_planted(community) else 1 for community in kb.communities.values()])
        return _matrix(weights, (len(rows), len(kb.communities)), lengths)

    def _character_species(self, positions: Ints) -> Any:
        """(species, given community): 1 for its character species, or for all its members if it names none."""
        kb, numbers = self._kb, list(self._kb.communities)
        signs = np.zeros((len(kb.species), len(positions)), np.float32)
        for column, at in enumerate(positions):
            members = kb.members(numbers[at])
            marked = [member.species_id for member in [m for m in members if m.character] or members]
            signs[:, column] = np.isin(list(kb.species), marked)
        return signs

    def listed_taxa(self, names: Iterable[str], matches: Iterable[Match]) -> Ints:
        """Each name's position in `taxa`.

        A name that ESy does not list is looked up by its species in the knowledge base.
        """
        if not self.taxa:
            return np.full(len(list(names)), -1)
        esy = SpeciesNames(KnowledgeBase.of(Species(i, name) for i, name in enumerate(self.taxa)))
        ours, by_species = species_names(self._kb), {}
        for i, name in enumerate(self.taxa):
            match = ours.match(name, suggest=False)
            if match.species and (match.how in STATED or match.species.id not in by_species):
                by_species[match.species.id] = i

        def place(name: str, match: Match) -> int:
            direct = esy.match(name, suggest=False)
            bridged = by_species.get(match.species.id, -1) if match.species else -1
            is_closer = bridged >= 0 and direct.how == SPECIES_RANK and match.how not in (SPECIES_RANK, GENUS)
            return direct.species.id if direct.species and not is_closer else bridged

        return np.array([place(name, match) for name, match in zip(names, matches, strict=True)], dtype=np.int64)

    def forest_share(self, species: Any, taxa: Any) -> Floats:
        """Per plot: how strongly its plants keep to forests, from 0 to 1. It is 0 if no habitat holds any of them.

        Each plant has a share of its occurrences in forest habitats. The plot has their mean, by the root of cover.
        """
        if self.taxa:
            covers, occurrences = taxa, self._constancies()
        else:
            # Each habitat counts once, however many communities it has.
            in_unit = self.unit[:, None] == np.arange(len(self.units))
            covers, occurrences = species, self._members.sign() @ (in_unit / np.maximum(in_unit.sum(axis=0), 1))
        anywhere = occurrences[:, [bool(unit) for unit in self.units]].sum(axis=1)
        shares = occurrences[:, self.is_forest].sum(axis=1) / np.maximum(anywhere, 1e-9)
        return covers @ shares / np.maximum(covers @ (anywhere > 0).astype(float), 1e-9)

    def _constancies(self) -> Floats:
        """(taxon, unit): the constancy in ESy's lists."""
        found = np.zeros((len(self.taxa), len(self.units)))
        rows, columns = ({name: i for i, name in enumerate(names)} for names in (self.taxa, self.units))
        for line in self._kb.rows("habitat_species"):
            if line.role == "constant":
                found[rows[line.taxon], columns[unit_of(line.habitat)]] = line.value
        return found

    def rank(self, species: Any, taxa: Any, forests_only: bool = False) -> Ranking:
        """From the `root_covers` of the knowledge base's species, and of ESy's taxa."""
        blocks = [slice(start, start + _BLOCK) for start in range(0, species.shape[0], _BLOCK)]
        ranked = [self._rank_block(species[block], taxa[block], forests_only) for block in blocks]
        return Ranking(*map(np.concatenate, zip(*ranked, strict=True)))

    def _rank_block(self, species: Any, taxa: Any, forests_only: bool) -> tuple[Ints, Ints, Ints]:
        similar = (species @ self._members).toarray()
        plots = np.arange(species.shape[0])
        # A special community needs one of its character species: fescue and bent alone make no heavy-metal grassland.
        similar[:, self._special] *= species @ self._signs > 0
        if forests_only:
            similar[:, ~self.is_forest[self.unit]] = 0
        leaders = np.full((len(plots), len(self.units)), -1)
        best = np.zeros(leaders.shape, np.float32)
        for unit in np.unique(self.unit):
            own = np.flatnonzero(self.unit == unit)
            leaders[:, unit] = own[similar.take(own, axis=1).argmax(axis=1)]
            best[:, unit] = similar[plots, leaders[:, unit]]
        voters = _largest(similar, _VOTERS)
        if self.taxa:
            # A unit that ESy does not cover, such as open water, is scored by its best community alone.
            scores = np.where(self._listed, (taxa @ self._lists).toarray() + _BESIDE_ESY * best, best)
        else:
            scores = self._votes(similar, voters, best)
        if forests_only:
            scores[:, ~self.is_forest] = 0
        units = _largest(np.where(best > 0, scores, 0), _RANKS)
        communities = np.where(units < 0, -1, np.column_stack([leaders, plots * 0])[plots[:, None], units])
        others = np.argsort(voters == communities[:, :1], axis=1, kind="stable")[:, : _RANKS - 1]
        return _largest(scores, 1)[:, 0], communities, np.take_along_axis(voters, others, axis=1)

    def _votes(self, similar: Any, voters: Ints, best: Any) -> Any:
        # Units without a vote follow in the order of their best community.
        votes = 1e-6 * (best / np.maximum(best.max(axis=1, keepdims=True, initial=0), 1e-9)).astype(float)
        plot, rank = np.nonzero(voters >= 0)
        weights = (similar[plot, voters[plot, rank]] / similar[plot, voters[plot, 0]]) ** _SHARPNESS
        np.add.at(votes, (plot, self.unit[voters[plot, rank]]), weights)
        return votes


def _largest(scores: Any, count: int) -> Ints:
    """Per row: the columns of the largest scores above 0, then -1. Of equals the first wins."""
    found = np.full((len(scores), count), -1)
    rows = np.arange(len(scores))
    left = scores.copy()
    for rank in range(min(count, scores.shape[1])):
        column = left.argmax(axis=1)
        found[:, rank] = np.where(left[rows, column] > 0, column, -1)
        left[rows, column] = 0
    return found


def sorensen(kb: KnowledgeBase, species: Any, communities: Ints) -> Floats:
    """Sørensen's index between each plot's known species and the constant species of its community.

    It is NaN where the community is -1.
    """
    niches, present = geometry(kb), species.sign()
    shape = (len(niches.ids) + 1, len(niches.species_ids))
    constant = sparse.csr_array((np.ones(len(niches.owner), np.float32), (niches.owner, niches.species)), shape)
    chosen = constant[communities]
    sizes = np.diff(present.indptr) + np.diff(chosen.indptr)
    return np.where(communities < 0, np.nan, 2 * (present * chosen).sum(axis=1) / np.maximum(sizes, 1))


def floristics(kb: KnowledgeBase) -> Floristics:
    return kb.derived("floristics", lambda: Floristics(kb))
