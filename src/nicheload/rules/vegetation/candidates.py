"""The communities that may be assigned to a site."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Ints, Labels, Mask, among, coded, messages_at
from nicheload.engine.groups import distinct_rows
from nicheload.engine.notes import SILENT, Notes
from nicheload.errors import joined
from nicheload.io.decision_tables import DecisionTable
from nicheload.kb.names.natura2000 import eunis_units, habitat_types
from nicheload.kb.state import KnowledgeBase
from nicheload.niche import habitats as kinds
from nicheload.niche.eunis import unit_of
from nicheload.niche.geometry import geometry
from nicheload.niche.habitat_support import eunis_codes, of_own_trees
from nicheload.niche.records import RECORD_KINDS
from nicheload.rules.book import rule
from nicheload.rules.vegetation.narrowing import narrow_by_records, wish_in_words

CONIFERS, MIXED_FOREST = "312", "313"
_FORESTS = ("311", CONIFERS)
_PASTURES = ("231", "23")
_COASTAL_UNITS = ("MA", "N")


@dataclass(frozen=True)
class Candidates:
    """Sites with the same candidates form a group, and `allowed` is (group, community).

    A site's group is -1 if no community is left for it.
    """

    allowed: Any
    groups: Ints
    # Per site: whether it states its habitat.
    mapped: Mask = np.False_
    # (group, community): the candidates of a conifer stand if any tree could grow there. It is None without one.
    of_all_woods: Any = None

    @property
    def missing(self) -> Mask:
        return self.groups < 0


def of_habitat(kb: KnowledgeBase, column: str, mapped: str) -> Any:
    """Per community: whether it belongs to the mapped habitat. `column` is eunis or natura2000."""
    if column == "eunis":
        found = [kinds.main_code(code).startswith(kinds.main_code(mapped)) for code in eunis_codes(kb)]
    else:
        found = [bool(habitat_types(mapped) & habitat_types(row.natura2000)) for row in kb.communities.values()]
    return np.array(found, dtype=bool)


def of_units(kb: KnowledgeBase, mapped: str, annex: DecisionTable | None) -> Any:
    """Per community: whether its EUNIS unit is one that this Natura 2000 type stands for."""
    units = tuple(unit for name in habitat_types(mapped) for unit in eunis_units(name, annex))
    return np.array([kinds.main_code(code).startswith(units) for code in eunis_codes(kb)], dtype=bool)


def land_uses_meant(land_use: str, classes: DecisionTable | None, forest: str) -> set[str]:
    """The land uses of the table `habitats` that a site's code stands for."""
    if forest == "natural" and land_use in _FORESTS:
        return {MIXED_FOREST}
    row = classes.row_of(land_use) if classes else -1
    return set(classes["land_uses"][row].split()) if classes and row >= 0 else {land_use}


@dataclass(frozen=True)
class _Places:
    """Per community: where it may be assigned."""

    land_uses: list[list[str]]
    # Whether it may be assigned to a site that states no land use.
    unrestricted: Any
    only_mapped: Any
    without_land_use: Any
    # The main EUNIS code.
    codes: list[str]
    classes: DecisionTable | None = None
    forest: str = "present"
    own_trees: DecisionTable | None = None

    def of_land_use(self, land_use: str) -> Any:
        meant = land_uses_meant(land_use, self.classes, self.forest)
        row = self.classes.row_of(land_use) if self.classes else -1
        units = tuple(self.classes["eunis"][row].split()) if self.classes and row >= 0 else ()
        by_use = ~np.fromiter(map(meant.isdisjoint, self.land_uses), bool, len(self.land_uses))
        if not units:
            return by_use
        near_natural = np.array([bool(uses) for uses in self.land_uses], bool) | self.without_land_use
        return by_use | (near_natural & self._of_units(units))

    def _of_units(self, units: tuple[str, ...]) -> Any:
        return np.array([code.startswith(units) for code in self.codes], bool) if units else np.False_

    def fitting(self, land_use: str | None, mapped: list[Any], coastal: bool = False) -> Any:
        """`mapped` holds the communities of each habitat code that the site states."""
        usual = self.unrestricted if land_use is None else self.of_land_use(land_use)
        if not mapped:
            return usual & (~self.only_mapped | self._of_units(_COASTAL_UNITS if coastal else ()))
        belongs = np.all(mapped, axis=0)
        if (belongs & usual).any():
            return belongs & usual
        return belongs & self.without_land_use


def _of_units_with_its_trees(places: _Places, types: str) -> Any:
    """Per community: whether its EUNIS unit shares a tree with a mapped type. A unit or type without a row does."""
    listed = places.own_trees
    rows = [listed.row_of(name) for name in habitat_types(types)] if listed else []
    if not listed or not rows or min(rows) < 0:
        return np.True_
    genera = [{tree.split()[0] for tree in trees.split(";")} for trees in listed["trees"]]
    wanted = set().union(*(genera[row] for row in rows))
    shares = np.array([*(not wanted.isdisjoint(own) for own in genera), True])
    return shares[[listed.row_of(unit_of(code)) for code in places.codes]]


def _narrowed(
    kb: KnowledgeBase,
    places: _Places,
    wishes: dict[str, Labels],
    coastal: Any,
    annex: DecisionTable | None,
    notes: Notes,
) -> Candidates:
    groups, first = distinct_rows([*wishes.values(), coded(coastal.astype(np.int8), ["no", "yes"])], len(coastal))
    allowed = np.tile(np.diff(geometry(kb).starts) > 0, (len(first), 1))
    woods = np.zeros_like(allowed)
    asked = []
    for group, row in enumerate(first):
        wished = {name: column[row] for name, column in wishes.items() if not pd.isna(column[row])}
        asked.append(joined(", ", (wish_in_words(name, wish) for name, wish in wished.items())) or "-")
        mapped = [of_habitat(kb, name, wished[name]) for name in ("eunis", "natura2000") if name in wished]
        if wished.get("land_use") == CONIFERS and places.forest == "present" and not mapped:
            woods[group] = allowed[group] & places.fitting(MIXED_FOREST, mapped, coastal[row])
        allowed[group] &= places.fitting(wished.get("land_use"), mapped, coastal[row])
    refused = narrow_by_records(kb, allowed, wishes, groups, first, notes)
    if woods.any():
        narrow_by_records(kb, woods, wishes, groups, first, SILENT)
    for group, row in enumerate(first):
        # Prefer the typical communities: BERN lists, for example, some hornbeam woods under the type of beech woods.
        types = wishes["natura2000"][row]
        if not pd.isna(types):
            for typical in (
                of_own_trees(kb, types, places.own_trees),
                of_units(kb, types, annex),
                _of_units_with_its_trees(places, types),
            ):
                if (allowed[group] & typical).any():
                    allowed[group] &= typical
    empty = allowed.sum(axis=1)[groups] == 0
    notes.problem(
        empty & ~refused,
        "no community of '{0}' is a candidate for: {1}",
        kb.name,
        messages_at(asked, groups),
        topic="no_candidate",
    )
    notes.detail("{0} of {1} communities are candidates", int(allowed[0].sum()), len(kb.communities))
    stated = (wishes["eunis"].codes >= 0) | (wishes["natura2000"].codes >= 0)
    return Candidates(allowed, np.where(empty, -1, groups), stated, woods if woods.any() else None)


@rule(
    "near-natural communities that fit the land use",
    "2016, 2.2.4",
    optional="land_use only_soil only_climate_zone only_country coastal",
)
def candidates(
    land_use: Labels,
    given_eunis: Labels,
    given_natura2000: Labels,
    only_soil: Labels,
    only_climate_zone: Labels,
    only_country: Labels,
    coastal: Labels | None = None,
    *,
    kb: KnowledgeBase,
    habitats: DecisionTable,
    community_words: DecisionTable,
    without_land_use: str,
    annex_habitats: DecisionTable | None = None,
    land_use_classes: DecisionTable | None = None,
    forest: str = "present",
    own_trees: DecisionTable | None = None,
    notes: Notes = SILENT,
) -> Candidates:
    """The communities that may be assigned. A habitat code or an only_ column narrows them further."""
    uses = kinds.land_uses(kb, habitats, community_words)
    everything = without_land_use == "all"
    if everything:
        notes.assume(land_use.codes < 0, "no land_use: every community is a candidate")
    else:
        notes.assume(
            land_use.codes < 0, "no land_use: the communities of all land uses are candidates", topic="no_land_use"
        )
    narrowing = (only_soil, only_climate_zone, only_country)
    wishes = {"land_use": land_use, "eunis": given_eunis, "natura2000": given_natura2000}
    wishes |= zip(RECORD_KINDS, narrowing, strict=True)
    places = _Places(
        uses,
        np.array([everything or bool(fitting) for fitting in uses], dtype=bool),
        kinds.only_mapped(kb, community_words),
        kinds.without_land_use(kb, habitats, community_words),
        [kinds.main_code(code) for code in eunis_codes(kb)],
        land_use_classes,
        forest,
        own_trees,
    )
    if forest == "natural":
        notes.assume(among(land_use, _FORESTS), "the natural wood is assigned, whatever trees stand there today")
    notes.assume(
        among(land_use, _PASTURES), "a pasture gets the near-natural grassland of its site, whatever its present use"
    )
    on_coast = np.broadcast_to(False if coastal is None else among(coastal, ["yes"]), len(land_use))
    return _narrowed(kb, places, wishes, on_coast, annex_habitats, notes)
