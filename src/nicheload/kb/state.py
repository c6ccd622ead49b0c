"""The knowledge base as the library sees it: one immutable state of all tables."""

import bisect
import hashlib
import threading
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from operator import attrgetter
from types import MappingProxyType
from typing import Any, TypeVar

from nicheload.engine.variables import factor_column, fold
from nicheload.errors import Message, NicheloadError, joined, unknown
from nicheload.kb.lazy_tables import LazyTables
from nicheload.kb.rows import (
    EDITED,
    EIVE_CREDIT,
    EIVE_LICENCE,
    ESY_CREDIT,
    ESY_LICENCE,
    FITTED,
    MODEL_LABELLED,
    OPTIONAL_TABLES,
    TABLE_OF,
    TABLES,
    Change,
    Community,
    Factor,
    Member,
    Niche,
    Species,
    is_estimate,
    is_from_eive,
    key_of,
)

Result = TypeVar("Result")
# Up to this many changed rows, mending a table's order and groups is quicker than building them anew.
_FEW_CHANGES = 50


class KnowledgeBase:
    def __init__(
        self, tables: Mapping[str, Mapping[Any, Any]], revision: int | None = None, location: str = ""
    ) -> None:
        # States share these plain dicts. A view of a view would nest one level deeper with every change.
        plain: Mapping[str, Any]
        if isinstance(tables, LazyTables):
            plain = tables
        else:
            given = {name: tables.get(name, {}) for name in TABLES}
            plain = {name: rows if isinstance(rows, dict) else dict(rows) for name, rows in given.items()}
        self._plain = plain
        self.tables: Mapping[str, Mapping[Any, Any]] = LazyTables(TABLES, lambda name: MappingProxyType(plain[name]))
        self.revision, self.location = revision, location
        self._derived: dict[Hashable, tuple[Any, Collection[str]]] = {}
        self._building = threading.RLock()

    @classmethod
    def of(cls, rows: Iterable[Any]) -> "KnowledgeBase":
        tables: dict[str, dict[Any, Any]] = defaultdict(dict)
        for row in rows:
            tables[TABLE_OF[type(row)]][key_of(row)] = row
        return cls(tables)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self._plain), self.revision, self.location)

    def __repr__(self) -> str:
        return f"<KnowledgeBase {self.title}: {len(self.communities)} communities, {len(self.species)} species>"

    def rows(self, table: str) -> list[Any]:
        """A table's rows in the order of their keys."""
        return self.derived(("rows", table), lambda: sorted(self.tables[table].values()), [table])

    def get(self, table: str, *key: Any) -> Any:
        return self._plain[table].get(key)

    def select(self, table: str, fields: Sequence[str], **among: Collection[Any]) -> list[tuple[Any, ...]]:
        """Two or more fields of the rows whose values are `among` these, in the order of their keys.

        From a file, this takes a fraction of the time of reading the whole table.
        """
        if isinstance(self._plain, LazyTables):
            found = self._plain.selected(table, fields, among)
            if found is not None:
                return found
        rows = self.rows(table)
        for field, values in among.items():
            rows = [row for row in rows if getattr(row, field) in values]
        return list(map(attrgetter(*fields), rows))

    def name_of(self, table: str, number: int, absent: str = "") -> str:
        """The name of the row with this id, or `absent` if there is no such row."""
        return getattr(self.get(table, number), "name", absent)

    def about(self, key: str) -> str:
        row = self.get("about", key)
        return row.value if row else ""

    def rows_by(self, table: str, field: str) -> Mapping[Any, list[Any]]:
        def build() -> dict[Any, list[Any]]:
            groups = defaultdict(list)
            for row in self.rows(table):
                groups[getattr(row, field)].append(row)
            return dict(groups)

        return self.derived(("rows_by", table, field), build, [table])

    def derived(self, key: Hashable, build: Callable[[], Result], uses: Collection[str] = tuple(TABLES)) -> Result:
        """The cached result of `build`.

        It is built once, and kept through edits that touch none of the tables in `uses`.
        """
        if key not in self._derived:
            # Threads that start together would otherwise each build the same thing.
            with self._building:
                self._derived[key] = self._derived.get(key) or (build(), uses)
        return self._derived[key][0]

    @property
    def name(self) -> str:
        return self.about("name") or "unnamed"

    @property
    def title(self) -> str:
        return self.name if self.revision is None else f"{self.name}, revision {self.revision}"

    @cached_property
    def notice(self) -> str:
        """The warning about model-labelled niches that every run shows. It is empty if there are none."""
        from_eive = ""
        if self.eive_species:
            from_eive = Message(
                "The niches of {0} species rest on positions from EIVE; the step from position to niche is "
                "model-labelled",
                len(self.eive_species),
            )
        if not self.estimated_niches:
            return from_eive
        estimates = Message(
            "{0} of {1} niches in '{2}' are model-labelled estimates, not "
            "field data. For real assessments, import BERN with: nicheload kb import-bern",
            self.estimated_niches,
            len(self.tables["niche"]),
            self.name,
        )
        return joined(". ", [from_eive, estimates]) if from_eive else estimates

    @cached_property
    def estimated_niches(self) -> int:
        """How many niches are model-labelled, apart from those that rest on EIVE."""
        return sum(map(is_estimate, self.own_niches))

    @cached_property
    def eive_species(self) -> frozenset[int]:
        """The ids of the species with a niche that rests on EIVE."""
        return frozenset(niche.species_id for niche in self.own_niches if is_from_eive(niche))

    @property
    def own_niches(self) -> list[Niche]:
        """The niches that are model-labelled, edited or fitted."""

        def build() -> list[Niche]:
            return list(map(Niche._make, self.select("niche", Niche._fields, origin=(MODEL_LABELLED, EDITED, FITTED))))

        return self.derived("own_niches", build, ["niche"])

    @property
    def eive_credit(self) -> str:
        """The credit and licence of the species from EIVE; empty without them."""
        return ". ".join(filter(None, map(self.about, (EIVE_CREDIT, EIVE_LICENCE))))

    @property
    def table_names(self) -> list[str]:
        """Without the optional tables that are empty."""
        return [name for name in TABLES if self.tables[name] or name not in OPTIONAL_TABLES]

    @property
    def esy_rows(self) -> list[Any]:
        """The habitat lists, and the rows of their credit and licence."""
        return [*self.rows("habitat_species"), *filter(None, (self.get("about", k) for k in (ESY_CREDIT, ESY_LICENCE)))]

    @property
    def esy_credit(self) -> str:
        """The credit and licence of the habitat lists; empty without them."""
        stated = filter(None, map(self.about, (ESY_CREDIT, ESY_LICENCE)))
        return ". ".join(stated) if self.tables["habitat_species"] else ""

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the content, whatever file or revision holds it."""
        return hashlib.sha256(repr([list(map(tuple, self.rows(t))) for t in self.table_names]).encode()).hexdigest()

    @cached_property
    def factors(self) -> list[Factor]:
        return sorted(self.rows("factor"), key=lambda factor: factor.position)

    @cached_property
    def species(self) -> Mapping[int, Species]:
        return self._by_id("species")

    @cached_property
    def communities(self) -> Mapping[int, Community]:
        return self._by_id("community")

    def _by_id(self, table: str) -> Mapping[int, Any]:
        return self.derived(("by_id", table), lambda: MappingProxyType({r.id: r for r in self.rows(table)}), [table])

    def factor(self, name: str) -> Factor:
        """A factor by its own name or by that of its column."""
        for factor in self.factors:
            if fold(name) in (fold(factor.name), fold(factor_column(factor.name))):
                return factor
        raise NicheloadError(unknown("factor", name, [factor.name for factor in self.factors]))

    def niches(self, species_id: int) -> list[Niche]:
        found = (self.get("niche", species_id, factor.name) for factor in self.factors)
        return [niche for niche in found if niche]

    def members(self, community_id: int) -> list[Member]:
        return self.rows_by("member", "community_id").get(community_id, [])

    def members_among(self, species_ids: Collection[int]) -> Mapping[int, list[Member]]:
        """By community: its members that are of these species."""
        found = defaultdict(list)
        for member in map(Member._make, self.select("member", Member._fields, species_id=species_ids)):
            found[member.community_id].append(member)
        return dict(found)

    def constant_species(self, community_id: int) -> list[int]:
        """The known species that define the community, each once."""
        return list(self.constant_members.get(community_id, ()))

    @property
    def constant_members(self) -> Mapping[int, Collection[int]]:
        """`constant_species` of all communities that have any."""

        def build() -> dict[int, dict[int, None]]:
            found: dict[int, dict[int, None]] = defaultdict(dict)
            known = self.species
            for community_id, species_id, constant in self.select("member", ("community_id", "species_id", "constant")):
                if constant and species_id in known:
                    found[community_id][species_id] = None
            return dict(found)

        return self.derived("constant_members", build, ["member", "species"])

    def changed(self, changes: Iterable[Change], revision: int | None = None) -> "KnowledgeBase":
        tables = dict(self._plain)
        touched: dict[str, set[Any]] = defaultdict(set)
        for change in changes:
            if change.table not in touched:
                tables[change.table] = tables[change.table].copy()
            key = key_of(change.row)
            touched[change.table].add(key)
            if change.after is None:
                tables[change.table].pop(key, None)
            else:
                tables[change.table][key] = change.after
        result = KnowledgeBase(tables, revision, self.location)
        for name, (value, uses) in list(self._derived.items()):
            if touched.keys().isdisjoint(uses):
                result._derived[name] = value, uses
            elif isinstance(name, tuple) and name[0] in ("rows", "rows_by") and len(touched[name[1]]) <= _FEW_CHANGES:
                table = name[1]
                removed, added = ([s[table][k] for k in touched[table] if k in s[table]] for s in (self._plain, tables))
                mended = (
                    _reordered(value, removed, added)
                    if name[0] == "rows"
                    else _regrouped(value, name[2], removed, added)
                )
                result._derived[name] = mended, uses
        return result

    def changes_to(self, other: "KnowledgeBase") -> list[Change]:
        changes = []
        for table in TABLES:
            old, new = self._plain[table], other._plain[table]
            if old is not new:
                keys = sorted({key for key, _ in old.items() ^ new.items()})
                changes += [Change(table, old.get(key), new.get(key)) for key in keys]
        return changes


def _reordered(rows: list[Any], removed: list[Any], added: list[Any]) -> list[Any]:
    rows = rows.copy()
    for row in removed:
        del rows[bisect.bisect_left(rows, row)]
    for row in added:
        bisect.insort(rows, row)
    return rows


def _regrouped(groups: dict[Any, list[Any]], field: str, removed: list[Any], added: list[Any]) -> dict[Any, list[Any]]:
    """The same groups in the same order as if they were built from all rows."""
    groups, moved = groups.copy(), False
    for value in {getattr(row, field) for row in (*removed, *added)}:
        old = groups.get(value, [])
        groups[value] = new = _reordered(
            old, *([r for r in rows if getattr(r, field) == value] for rows in (removed, added))
        )
        moved |= not (old and new) or key_of(old[0]) != key_of(new[0])
        if not new:
            del groups[value]
    return dict(sorted(groups.items(), key=lambda group: group[1][0])) if moved else groups
