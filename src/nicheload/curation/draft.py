"""Edits to a knowledge base. A draft collects them; the database checks and records them as one change."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from nicheload.engine.variables import VARIABLES
from nicheload.errors import Column, Message, NicheloadError, joined, unknown
from nicheload.io.columns import cells
from nicheload.kb.names.communities import find_community
from nicheload.kb.names.species import find_species
from nicheload.kb.rows import (
    CORNERS,
    EDITED,
    PINNABLE,
    TABLE_OF,
    TABLES,
    TARGETS,
    Change,
    Soil,
    key_of,
    make,
    with_optmin_noted,
)
from nicheload.kb.state import KnowledgeBase

Name = str | int
_COMMUNITY_FIELDS = ("name", "synonyms", "naturalness", "use", "eunis", "natura2000")


def values_of(row: Any) -> dict[str, Any]:
    """A row without the note of where it came from."""
    return {field: value for field, value in row._asdict().items() if field not in ("origin", "source")}


class Draft:
    """Species, communities and soils are named by id or by name. `source` is cited on each edited value."""

    def __init__(self, kb: KnowledgeBase, source: str = "") -> None:
        self.base = self.kb = kb
        self.source = source

    @property
    def changes(self) -> list[Change]:
        return self.base.changes_to(self.kb)

    def apply(self, changes: Iterable[Change]) -> None:
        self.kb = self.kb.changed(changes)

    def add_species(self, name: str, niches: Mapping[str, Sequence[float]] | None = None, origin: str = EDITED) -> int:
        number = self._next_id("species")
        self._put("species", id=number, name=name)
        for factor, corners in (niches or {}).items():
            self.set_niche(number, factor, corners, origin)
        return number

    def rename_species(self, species: Name, name: str) -> None:
        """The old name stays as a synonym, so that old species lists still resolve."""
        row = find_species(self.kb, species)
        if row.name != name.strip():
            self._put("species", id=row.id, name=name)
            self._drop([self.kb.get("synonym", row.id, name.strip())])
            self._put("synonym", species_id=row.id, name=row.name)

    def set_niche(
        self, species: Name, factor: str, corners: Sequence[float], origin: str = EDITED, source: str = ""
    ) -> None:
        if len(corners) != len(CORNERS):
            raise NicheloadError(
                "a {0} niche has four corners, {1}; {2} were given", factor, ", ".join(CORNERS), len(corners)
            )
        place = {"species_id": find_species(self.kb, species).id, "factor": self.kb.factor(factor).name}
        self._put("niche", **place, **dict(zip(CORNERS, corners, strict=True)), origin=origin, source=source)

    def set_indicator(self, species: Name, scale: str, value: float, source: str = "") -> None:
        self._put("indicator", species_id=find_species(self.kb, species).id, scale=scale, value=value, source=source)

    def add_synonym(self, species: Name, name: str) -> None:
        self._put("synonym", species_id=find_species(self.kb, species).id, name=name)

    def remove_synonym(self, species: Name, name: str) -> None:
        own = {row.name: row for row in self._children("species", find_species(self.kb, species).id, ["synonym"])}
        if name not in own:
            raise NicheloadError(unknown("synonym", name, own))
        self._drop([own[name]])

    def remove_species(self, species: Name, unlink: bool = False) -> None:
        row = find_species(self.kb, species)
        self._remove(row, "member", unlink)

    def add_community(self, name: str, species: Iterable[Name] = (), **fields: str) -> int:
        """A community with these constant species."""
        number = self._next_id("community")
        self._put("community", id=number, name=name)
        self.set_community(number, **fields)
        for member in species:
            self.link(number, member)
        return number

    def set_community(self, community: Name, **fields: str) -> None:
        for field in set(fields) - set(_COMMUNITY_FIELDS):
            raise NicheloadError(unknown("field", field, _COMMUNITY_FIELDS))
        self._put("community", **values_of(find_community(self.kb, community)) | fields)

    def remove_community(self, community: Name) -> None:
        row = find_community(self.kb, community)
        self._drop([*self._children("community", row.id), row])

    def link(
        self,
        community: Name,
        species: Name,
        constant: bool | None = None,
        character: bool | None = None,
        dominance: str | None = None,
    ) -> None:
        """Add a member or change its roles. A role left out stays as it is; a new member is constant."""
        key = {"community_id": find_community(self.kb, community).id, "species_id": find_species(self.kb, species).id}
        links = [m for m in self.kb.members(key["community_id"]) if m.species_id == key["species_id"]]
        roles = {"constant": constant, "character": character, "dominance": dominance}
        kept = values_of(merged(links)) if links else key
        self._drop(link for link in links if link.repeat)
        self._put("member", **kept | {role: value for role, value in roles.items() if value is not None})

    def unlink(self, community: Name, species: Name) -> None:
        owner = find_community(self.kb, community)
        members = self.kb.members(owner.id)
        # A dangling link can only be named by its id.
        dangling = str(species).isdecimal() and any(m.species_id == int(species) for m in members)
        number = int(species) if dangling else find_species(self.kb, species).id
        if not any(member.species_id == number for member in members):
            raise NicheloadError("{0} is not a member of {1}", species, owner.name)
        self._drop(member for member in members if member.species_id == number)

    def set_soil(self, soil: Name, **values: Any) -> int:
        """Change a reference soil, or add one under a new name with all its values."""
        for field in set(values) - set(Soil._fields[1:-2]):
            raise NicheloadError(unknown("soil field", field, Soil._fields[1:-2]))
        known = self._soil(soil, must_exist=str(soil).isdecimal())
        fields = (values_of(known) if known else {"id": self._next_id("soil"), "name": soil}) | values
        if lacking := [field for field in Soil._fields[:-2] if field not in fields]:
            raise NicheloadError(
                "'{0}' is a new reference soil and needs {1}", soil, joined(", ", map(Column, lacking))
            )
        self._put("soil", **fields)
        return int(fields["id"])

    def remove_soil(self, soil: Name, unlink: bool = False) -> None:
        self._remove(self._soil(soil), "soil_link", unlink)

    def link_soil(self, community: Name, soil: Name) -> None:
        self._put("soil_link", community_id=find_community(self.kb, community).id, soil_id=self._soil(soil).id)

    def unlink_soil(self, community: Name, soil: Name) -> None:
        link = self.kb.get("soil_link", find_community(self.kb, community).id, self._soil(soil).id)
        if link is None:
            raise NicheloadError("soil {0} is not linked to {1}", soil, community)
        self._drop([link])

    def pin(self, community: Name, variable: str, value: float | str) -> None:
        """Overrule a derived limit."""
        if variable not in PINNABLE:
            raise NicheloadError(unknown("limit", variable, PINNABLE))
        text = str(value).strip()
        if VARIABLES[variable].numeric:
            text = f"{typed_number(text, Column(variable)):.15g}"
        text = VARIABLES[variable].choice(text) or text
        self._put("pin", community_id=find_community(self.kb, community).id, variable=variable, value=text)

    def unpin(self, community: Name, variable: str) -> None:
        pin = self.kb.get("pin", find_community(self.kb, community).id, variable)
        if pin is None:
            raise NicheloadError("{0} has no pinned {1}", community, Column(variable))
        self._drop([pin])

    def _put(self, table: str, **values: Any) -> None:
        values = {field: value.strip() if isinstance(value, str) else value for field, value in values.items()}
        values["source"] = "; ".join(filter(None, [values.get("source"), self.source]))
        try:
            row = make(table, values)
        except (ValueError, TypeError) as error:
            raise NicheloadError("{0}: {1}", Message(table), error) from None
        before = self.kb.get(table, *key_of(row))
        # Saving the same values again must not pass an imported row off as edited.
        if before is None or values_of(before) != values_of(row):
            self.apply([Change(table, before, with_optmin_noted(before, row) if table == "niche" else row)])

    def _drop(self, rows: Iterable[Any]) -> None:
        self.apply([Change(TABLE_OF[type(row)], row, None) for row in rows if row])

    def _remove(self, row: Any, link_table: str, unlink: bool) -> None:
        table = TABLE_OF[type(row)]
        users = {link.community_id for link in self._children(table, row.id, [link_table])}
        if users and not unlink:
            ids = ", ".join(map(str, sorted(users)[:5]))
            raise NicheloadError(
                "{0} is used by {1} communities ({2}); unlink it first, or add --unlink", row.name, len(users), ids
            )
        self._drop([*self._children(table, row.id), row])

    def _children(self, parent: str, number: int, tables: Iterable[str] = tuple(TABLES)) -> list[Any]:
        field = next(field for field, target in TARGETS.items() if target == parent)
        holders = (table for table in tables if field in TABLES[table][0]._fields)
        return [row for table in holders for row in self.kb.rows_by(table, field).get(number, [])]

    def _next_id(self, table: str) -> int:
        """Above every id in use, also by dangling links, which a new row must not inherit."""
        field = next(field for field, target in TARGETS.items() if target == table)
        holders = (name for name, (kind, _) in TABLES.items() if field in kind._fields)
        linked = (max(self.kb.rows_by(name, field), default=0) for name in holders)
        return max([0, *(row.id for row in self.kb.rows(table)[-1:]), *linked]) + 1

    def _soil(self, soil: Name, must_exist: bool = True) -> Any:
        text, soils = str(soil).strip().casefold(), self.kb.rows("soil")
        found = next((row for row in soils if text in (str(row.id), row.name.casefold())), None)
        if found is None and must_exist:
            raise NicheloadError(unknown("reference soil", str(soil), [row.name for row in soils]))
        return found


def merged(links: Sequence[Any]) -> Any:
    """One link with every role that any of the repeats has."""
    dominance = max((link.dominance for link in links), key=lambda text: (text == "dominant", bool(text)))
    roles = {role: max(getattr(link, role) for link in links) for role in ("constant", "character")}
    return links[0]._replace(repeat=0, dominance=dominance, **roles)


def typed_number(text: str, what: str) -> float:
    """A number from a command line or a form, with either decimal mark."""
    try:
        return cells.number(text, None if "," in text else ".")
    except ValueError:
        raise NicheloadError("{0}: '{1}' is not a clear number", what, text) from None
