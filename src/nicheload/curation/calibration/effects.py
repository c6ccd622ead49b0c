"""Which limits each proposal loosens or tightens.

A proposal is tried twice: alone, and as the last of all. If two species set a limit together, neither lowers it alone.
Each trial is a copy of a community, so that one run of the method's own rules answers all of them.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Floats
from nicheload.kb.rows import Change, Member
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.limit_rules import rule_in_force
from nicheload.pipeline.inputs.sites import Sites
from nicheload.pipeline.model import Model, Task

# Per limit: the sign of a change that allows more deposition.
LOOSER = {"ph_crit": -1, "bs_crit": -1, "cn_crit": -1, "n_crit_mg_l": 1}
# Smaller changes are rounding noise.
_NOISE = 1e-9


def effects_of(model: Model, changes: Sequence[Change]) -> pd.DataFrame:
    """One row per proposal, community and limit that it moves. `proposal` is the position among the changes."""
    before, after = model.kb, model.kb.changed(changes)
    trials = _Trials(before)
    pairs, copies = [], []
    for position, change in enumerate(changes):
        species_id = change.after.species_id
        alone, withheld = (
            trials.species(before, species_id, change.after),
            trials.species(after, species_id, change.before),
        )
        links = before.rows_by("member", "species_id").get(species_id, [])
        for community in sorted({link.community_id for link in links if link.constant} & before.communities.keys()):
            pairs.append((position, community))
            copies.append(
                (
                    trials.plain(before, community),
                    trials.community(before, community, {species_id: alone}),
                    trials.community(after, community, {species_id: withheld}),
                    trials.plain(after, community),
                )
            )
    columns = ["proposal", "community_id", "limit", "before", "after", "loosens"]
    rows = []
    for limit, values in trials.limits(model).items():
        for pair, (now, with_one, with_others, with_all) in zip(pairs, values[np.array(copies)], strict=True):
            moves = [with_one] if abs(with_one - now) > _NOISE else []
            if (with_all - with_others) * (with_all - now) > _NOISE**2:
                moves.append(with_all)
            if moves:
                loosest = max(moves, key=lambda value: LOOSER[limit] * value)
                rows.append((*pair, limit, now, loosest, LOOSER[limit] * (loosest - now) > 0))
    return pd.DataFrame(rows, columns=columns).astype({"loosens": bool})


class _Trials:
    """A knowledge base of copies. Species and communities are numbered from 0 as they are added."""

    def __init__(self, kb: KnowledgeBase) -> None:
        self._kb = kb
        self._rows: list[Any] = [*self._kb.factors, *self._kb.rows("soil")]
        self._species_count = self._community_count = 0
        self._plain_species: dict[tuple[KnowledgeBase, int], int] = {}
        self._plain_communities: dict[tuple[KnowledgeBase, int], int] = {}

    def species(self, state: KnowledgeBase, species_id: int, niche: Any = None) -> int:
        """A copy of the species, with this niche in place of its own."""
        number, self._species_count = self._species_count, self._species_count + 1
        niches = {row.factor: row for row in (*state.niches(species_id), niche) if row}
        self._rows.append(state.species[species_id]._replace(id=number))
        self._rows += [row._replace(species_id=number) for row in niches.values()]
        return number

    def community(self, state: KnowledgeBase, community_id: int, replaced: dict[int, int]) -> int:
        """A copy of the community, in which some species are replaced by these copies."""
        number, self._community_count = self._community_count, self._community_count + 1
        self._rows.append(state.communities[community_id]._replace(id=number))
        for species_id in state.constant_species(community_id):
            if (state, species_id) not in self._plain_species:
                self._plain_species[state, species_id] = self.species(state, species_id)
            self._rows.append(Member(number, replaced.get(species_id, self._plain_species[state, species_id])))
        for table in ("published_niche", "soil_link", "pin"):
            own = self._kb.rows_by(table, "community_id").get(community_id, [])
            self._rows += [type(row)(number, *row[1:]) for row in own]
        return number

    def plain(self, state: KnowledgeBase, community_id: int) -> int:
        if (state, community_id) not in self._plain_communities:
            self._plain_communities[state, community_id] = self.community(state, community_id, {})
        return self._plain_communities[state, community_id]

    def limits(self, model: Model) -> dict[str, Floats]:
        """Per limit: its value for each copy of a community."""
        if not self._community_count:
            return {}
        # The copies would not show which rule the knowledge base follows.
        rule = rule_in_force(model.kb, model.method.values["limit_rule"])
        copied = Model.of(KnowledgeBase.of(self._rows), model.method, {"limit_rule": rule})
        names = tuple(name for name in LOOSER if name in model.method.rules)
        ids = np.arange(self._community_count, dtype=float)
        sites = Sites(pd.DataFrame(index=pd.RangeIndex(len(ids))), {"community_id": ids})
        table = copied.solve(sites, Task((), names)).table()
        return {name: table[name].to_numpy(float) for name in names}
