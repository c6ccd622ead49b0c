"""The niches of all communities as arrays."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Floats, Ints
from nicheload.kb.rows import CORNERS, TABLES
from nicheload.kb.state import KnowledgeBase

# The corners of a species that has no trapezoid for a factor, and so tolerates any value.
FAR = 1e30
_OPEN = (-FAR, -FAR, FAR, FAR)
_HIGHEST_LISTED_ID = 1_000_000


@dataclass(frozen=True)
class Geometry:
    """A community's position is its rank by id. Its links to constant species are starts[c] to starts[c + 1]."""

    ids: Ints
    starts: Ints
    # Per link: the position of its community, and of its species in `species_ids`.
    owner: Ints
    species: Ints
    species_ids: Ints
    species_names: list[str]
    # (corner, factor, species)
    corners: Floats
    # (corner, factor, community): the intersection of the species' trapezoids.
    box: Floats
    # (factor, community): of the published niche where there is one, else of the box.
    centre: Floats
    width: Floats
    # (factor, 2)
    spans: Floats
    # (2, factor, community): the ends of the optimum whose middle is the centre.
    optimum: Floats = field(default_factory=lambda: np.empty((2, 0, 0)))

    def positions(self, community_ids: Any) -> Ints:
        """-1 for a missing or unknown id."""
        wanted = np.atleast_1d(np.asarray(community_ids, dtype=float))
        if self._listed is None:
            return self._by_id.get_indexer(np.where(np.isnan(wanted), -1, wanted).astype(np.int64))
        numbers = np.fmax(wanted, -1).astype(np.int64)
        numbers += 1
        return self._listed.take(numbers, mode="clip")

    @cached_property
    def _listed(self) -> Ints | None:
        """A look-up array with the position of id i at i + 1, and -1 at both ends. It is quicker than hashing."""
        highest = self.ids.max(initial=0)
        if self.ids.min(initial=0) < 0 or highest > _HIGHEST_LISTED_ID:
            return None
        return self._by_id.get_indexer(np.arange(-1, highest + 2))

    @cached_property
    def _by_id(self) -> pd.Index:
        index = pd.Index(self.ids)
        # Builds the hash table now, so that threads only ever read it.
        index.get_indexer(self.ids[:1])
        return index

    def links(self, position: int) -> slice:
        return slice(self.starts[position], self.starts[position + 1])


def geometry(kb: KnowledgeBase) -> Geometry:
    return kb.derived("geometry", lambda: _build(kb))


def _corner_array(kb: KnowledgeBase, table: str, owners: list[int], absent: tuple[float, ...]) -> Floats:
    """(corner, factor, owner)."""
    found = np.empty((4, len(kb.factors), len(owners)))
    found[:] = np.array(absent)[:, None, None]
    rows = kb.select(table, TABLES[table][0]._fields[:6])
    if rows:
        stored = np.fromiter(rows, [("owner", np.int64), ("factor", object), *((name, float) for name in CORNERS)])
        owner = pd.Index(owners).get_indexer(stored["owner"])
        factor = np.full(len(rows), -1)
        for position, row in enumerate(kb.factors):
            factor[stored["factor"] == row.name] = position
        known = (owner >= 0) & (factor >= 0)
        found[:, factor[known], owner[known]] = [stored[name][known] for name in CORNERS]
    return found


def _build(kb: KnowledgeBase) -> Geometry:
    ids = list(kb.communities)
    species_ids = np.array(list(kb.species), dtype=np.int64)
    constant = [kb.constant_species(number) for number in ids]
    counts = np.array([len(members) for members in constant], dtype=np.int64)
    owner = np.repeat(np.arange(len(ids)), counts)
    species = np.searchsorted(species_ids, [number for members in constant for number in members])
    corners = _corner_array(kb, "niche", list(kb.species), _OPEN)
    box = np.empty((4, len(kb.factors), len(ids)))
    for corner, tightest in enumerate((np.maximum, np.maximum, np.minimum, np.minimum)):
        box[corner] = _OPEN[corner]
        for factor in range(len(kb.factors)):
            tightest.at(box[corner, factor], owner, corners[corner, factor, species])
    spans = np.array([(factor.min, factor.max) for factor in kb.factors], float).reshape(-1, 2)
    derived = np.where(np.abs(box) == FAR, np.clip(box, spans[:, :1], spans[:, 1:]), box)
    published = _corner_array(kb, "published_niche", ids, (np.nan,) * 4)
    niche = np.where(np.isnan(published), derived, published)
    # A niche of no width, or an empty one, still needs a scale for distances.
    width = np.maximum(niche[3] - niche[0], 0.01 * (spans[:, 1:] - spans[:, :1]))
    return Geometry(
        ids=np.array(ids, dtype=np.int64),
        starts=np.concatenate([[0], np.cumsum(counts)]).astype(np.int64),
        owner=owner,
        species=species,
        species_ids=species_ids,
        species_names=[row.name for row in kb.species.values()],
        corners=corners,
        box=box,
        centre=(niche[1] + niche[2]) / 2,
        width=width,
        spans=spans,
        optimum=niche[1:3],
    )
