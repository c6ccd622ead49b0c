"""Read a BERN release from a folder or a zip. No value is altered or made up; what cannot be read is listed."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from nicheload.engine import variables
from nicheload.errors import Message, NicheloadError
from nicheload.exchange import bern_layout as layout
from nicheload.exchange.bern_meanings import usual_factor
from nicheload.exchange.bern_tables import BadCell, Line, Tables, release_files
from nicheload.io.columns import cells
from nicheload.kb import rows
from nicheload.kb.rows import CORNERS, IMPORTED, TABLE_OF, TABLES, Change, key_of, make
from nicheload.kb.starter import reference_soils
from nicheload.kb.state import KnowledgeBase

# Ellenberg marks flooding with =, changing moisture with ~, and the light of a tree's seedlings with brackets.
_MARKED = re.compile(r"(\d{1,2}|x) ?[=~]|\((\d{1,2}|x)\)", re.IGNORECASE)


class _Release:
    def __init__(self, tables: Tables, name: str) -> None:
        self.tables, self.name = tables, name
        self.label = {"origin": IMPORTED, "source": name}
        self.moved: dict[tuple[int, str], int] = {}
        self.species: dict[int, str] = {}
        self.communities: dict[int, str] = {}
        # The id and name of each community that was left out for repeating another's id.
        self.displaced: set[tuple[int, str]] = set()

    def content(self) -> Iterator[Any]:
        stated = self._factors()
        corners = {f"{f.name}_{corner}": (f"{own}_{corner}",) for own, f in stated.items() for corner in CORNERS}
        species = self._with_ids(
            self.tables.lines(
                layout.SPECIES, {"id": layout.SPECIES_ID, "name": layout.SPECIES_NAME, **corners}, corners
            ),
            "id",
        )
        factors = self._factors_with_columns([factor.name for factor in stated.values()], species)
        yield from (f._replace(position=factors.index(f.name)) for f in stated.values() if f.name in factors)
        links = self.tables.lines(layout.LINKS, layout.LINK_COLUMNS, ["character", "community", "label", "dominance"])
        links = self._with_ids(links, "community_id", "species_id")
        self._separate_shared_ids(species, links)
        for line in species:
            with self.tables.leaving_out("the species", line):
                number = _fresh_id(line, self.species)
                yield rows.Species(number, line.cells["name"], **self.label)
                yield from self._trapezoids(line, rows.Niche, number, factors)
        yield from self._communities()
        yield from self._published(factors, corners)
        yield from self._members(links)
        yield from self._synonyms()
        yield from self._indicators()
        yield from self._records()
        yield from map(rows.Reference, self.tables.citations())

    def _factors(self) -> dict[str, rows.Factor]:
        """By the release's own names. Every niche hangs on them, so a fault here ends the import."""
        lines = self.tables.lines(layout.SITE_TYPE, layout.FACTOR_COLUMNS, ["long_name"])
        taken, found = {line.cells["name"] for line in lines}, {}
        for line in lines:
            own, low, high = line.cells["name"], line.number("min"), line.number("max")
            if low >= high or own in found:
                raise BadCell(line, "name", Message("{0} stands twice, or its min is not below its max", own))
            name, usual = own, usual_factor(own, high)
            if usual and usual not in taken and not self.tables.strict:
                taken.add(name := usual)
                text = f"the factor '{own}' was read as {name}, which sites give as {variables.factor_column(name)}"
                self.tables.note(layout.SITE_TYPE, text, line.row)
            found[own] = rows.Factor(name, 0, line.cells["long_name"], low, high)
        return found

    def _factors_with_columns(self, factors: list[str], species: list[Line]) -> list[str]:
        kept = []
        for factor in factors:
            lacking = _lacking_corners(factor, species)
            if lacking and (self.tables.strict or factor in variables.FACTOR_COLUMNS):
                raise NicheloadError("{0}: has no column {1}", species[0].file, lacking[0])
            if lacking:
                self.tables.note(layout.SPECIES, f"has no column {lacking[0]}; the factor {factor} was left out")
            else:
                kept.append(factor)
        return kept

    def _with_ids(self, lines: list[Line], *fields: str) -> list[Line]:
        kept = []
        for line in lines:
            with self.tables.leaving_out("the row", line):
                for field in fields:
                    line.whole(field)
                kept.append(line)
        return kept

    def _trapezoids(self, line: Line, kind: Any, owner: int, factors: list[str]) -> Iterator[Any]:
        for factor in factors:
            fields = [f"{factor}_{corner}" for corner in CORNERS]
            if not all(cells.is_blank(line.cells[field]) for field in fields):
                with self.tables.leaving_out(f"the {factor} niche of {line.cells['name'] or owner}", line):
                    yield kind(owner, factor, *(float(f"{line.number(f):.15g}") + 0.0 for f in fields), **self.label)

    def _communities(self) -> Iterator[rows.Community]:
        lines = self.tables.lines(layout.COMMUNITIES, layout.COMMUNITY_COLUMNS, list(layout.COMMUNITY_COLUMNS)[2:])
        for line in lines:
            with self.tables.leaving_out("the community", line):
                number, name = line.whole("id"), line.cells["name"]
                if name and self.communities.get(number, name) != name:
                    self.displaced.add((number, name))
                yield make("community", line.cells | {"id": _fresh_id(line, self.communities)} | self.label)

    def _community_id(self, line: Line, field: str, name: str) -> int:
        number = line.whole(field)
        if (number, line.cells[name]) in self.displaced:
            raise BadCell(
                line,
                field,
                Message("{0} is the id of {1}, not of {2}", number, self.communities[number], line.cells[name]),
            )
        return number

    def _published(self, factors: list[str], corners: Mapping[str, tuple[str, ...]]) -> Iterator[rows.PublishedNiche]:
        columns = {"id": layout.COMMUNITY_ID, "name": ("Community_Name",), **corners}
        lines = self.tables.lines(layout.PUBLISHED, columns, ["name", *corners])
        lacking = {factor: _lacking_corners(factor, lines) for factor in factors}
        for factor, fields in lacking.items():
            if 0 < len(fields) < len(CORNERS):
                if self.tables.strict:
                    raise NicheloadError("{0}: has no column {1}", lines[0].file, fields[0])
                self.tables.note(layout.PUBLISHED, f"has no column {fields[0]}; its {factor} niches were left out")
        whole = [factor for factor in factors if not lacking[factor]]
        for line in lines:
            with self.tables.leaving_out("the row", line):
                yield from self._trapezoids(line, rows.PublishedNiche, self._community_id(line, "id", "name"), whole)

    def _separate_shared_ids(self, species: list[Line], links: list[Line]) -> None:
        """Of two species with one id, the one that the links name keeps it. The other gets a new id."""
        linked = Counter((line.whole("species_id"), line.cells["label"]) for line in links)
        sharing = defaultdict(list)
        for line in species:
            sharing[line.whole("id")].append(line)
        free = max([0, *sharing, *(number for number, _ in linked)])
        for number, lines in sharing.items():
            keeper, *others = sorted(lines, key=lambda line: -linked[number, line.cells["name"]])
            for line in others:
                free, name = free + 1, line.cells["name"]
                if name == keeper.cells["name"]:
                    line.cells["name"] = f"{name} (2)"
                else:
                    self.moved[number, name] = free
                line.cells["id"] = str(free)
                remark = f"{name} shares the id {number} with {keeper.cells['name']} and got the id {free}"
                self.tables.note(layout.SPECIES, remark, line.row)

    def _species_id(self, line: Line, field: str, name: str) -> int:
        return self.moved.get((line.whole(field), line.cells[name]), line.whole(field))

    def _members(self, links: list[Line]) -> Iterator[rows.Member]:
        seen: Counter[tuple[int, int]] = Counter()
        for line in links:
            with self.tables.leaving_out("the link", line):
                community = self._community_id(line, "community_id", "community")
                key = community, self._species_id(line, "species_id", "label")
                constant, character = line.flag("constant"), 0
                if line.cells["character"]:
                    with self.tables.leaving_out("the cell", line):
                        character = line.flag("character")
                label = "" if line.cells["label"] == self.species.get(key[1]) else line.cells["label"]
                roles = constant, character, line.cells["dominance"]
                yield rows.Member._make((*key, seen[key], *roles, label, IMPORTED, self.name))
                seen[key] += 1

    def _synonyms(self) -> Iterator[rows.Synonym]:
        lines = self.tables.lines(layout.SYNONYMS, layout.SYNONYM_COLUMNS, ["copy", "full_name"])
        for line in self._with_ids(lines, "species_id"):
            number = line.whole("species_id")
            with self.tables.leaving_out("the cell", line):
                if line.cells["copy"] and line.whole("copy") != number:
                    self.tables.note(layout.SYNONYMS, "the two ids differ; the first was used", line.row)
            for name in (line.cells["full_name"], line.cells["name"]):
                if name and name != self.species.get(number):
                    yield rows.Synonym(number, name, **self.label)

    def _indicators(self) -> Iterator[rows.Indicator]:
        columns: dict[str, tuple[str, ...]] = {"id": layout.SPECIES_ID, "name": layout.SPECIES_NAME}
        columns |= {scale: (header,) for scale, header in layout.ELLENBERG_SCALES.items()}
        lines = self.tables.lines(layout.ELLENBERG, columns, list(columns)[1:], keep_others=True)
        for line in self._with_ids(lines, "id"):
            number = self._species_id(line, "id", "name")
            for scale, text in list(line.cells.items())[2:]:
                if marked := _MARKED.fullmatch(text):
                    line.cells[scale] = marked[1] or marked[2]
                    remark = f"column {line.headers[scale]}: '{text}' was read as {line.cells[scale]}, without its mark"
                    self.tables.note(layout.ELLENBERG, remark, line.row)
                if not cells.is_blank(text):
                    with self.tables.leaving_out("the cell", line):
                        value = -1.0 if line.cells[scale].lower() == "x" else line.number(scale)
                        yield rows.Indicator(number, scale, value, **self.label)

    def _records(self) -> Iterator[rows.Record]:
        for kind, (stem, columns) in layout.RECORDS.items():
            seen: Counter[int] = Counter()
            optional = [] if self.tables.strict else [field for field in columns if field != "text"]
            for line in self._with_ids(self.tables.lines(stem, {"id": layout.COMMUNITY_ID, **columns}, optional), "id"):
                number = line.whole("id")
                yield rows.Record(number, kind, seen[number], **{f: line.cells[f] for f in columns}, **self.label)
                seen[number] += 1


def _lacking_corners(factor: str, lines: list[Line]) -> list[str]:
    return [field for corner in CORNERS if lines and (field := f"{factor}_{corner}") not in lines[0].headers]


def _fresh_id(line: Line, names: dict[int, str]) -> int:
    number = line.whole("id")
    if number in names:
        raise BadCell(line, "id", Message("{0} is already the id of {1}", number, names[number]))
    if not line.cells["name"]:
        raise BadCell(line, "name", Message("is empty"))
    names[number] = line.cells["name"]
    return number


def parse_release(source: Path, files: dict[str, bytes], name: str) -> KnowledgeBase:
    tables = Tables(source, files)
    first: dict[tuple[Any, ...], Any] = {}
    content = []
    for row in _Release(tables, name).content():
        kept = first.setdefault((type(row), *key_of(row)), row)
        content.append(
            row if kept == row else rows.Remark(TABLE_OF[type(row)], f"a second row was left out: {row[:-2]}")
        )
    content += tables.remarks()
    about = {"name": name, "credit": layout.CREDIT, "licence": layout.TERMS}
    if layout.LICENCE in files:
        about["licence_text"] = "\n".join(files[layout.LICENCE].decode("utf-8-sig", "replace").splitlines()).strip()
    # BERN names its soils but gives no values for them, so [N]crit needs the starter's.
    return KnowledgeBase.of([*content, *(rows.About(*entry) for entry in about.items()), *reference_soils()])


def read_extras(source: Path) -> dict[str, Any]:
    return _extras(source, release_files(source))


def _extras(source: Path, files: dict[str, bytes]) -> dict[str, Any]:
    def row(table: str, values: Any) -> Any:
        return values and make(table, dict(zip(TABLES[table][0]._fields, values, strict=True)))

    try:
        extras = json.loads(files.get(layout.EXTRAS, b'{"changes": []}'))
        changes = [Change(table, row(table, old), row(table, new)) for table, old, new in extras["changes"]]
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        raise NicheloadError("{0}: is damaged ({1})", source / layout.EXTRAS, error) from None
    return {**extras, "changes": changes}


def read_bern(source: str | Path, name: str | None = None) -> KnowledgeBase:
    """A release exactly as published."""
    source = Path(source)
    files = release_files(source)
    extras = _extras(source, files)
    version = re.search(
        r"\d+(\.\d+)+", f"{source.resolve().name} {source.resolve().parent.name * (source.name == 'BERNdata')}"
    )
    kb = parse_release(
        source, files, str(extras.get("name") or name or f"BERN {version[0] if version else ''}".strip())
    )
    # A row that someone has edited in the exported files since stays as they made it.
    kb = kb.changed(c for c in extras["changes"] if kb.get(c.table, *key_of(c.row)) == c.before)
    if not extras["changes"] and not (kb.factors and kb.species and kb.communities and kb.tables["member"]):
        lost = "".join([f"; {r.file}: {r.text}" for r in kb.rows("remark") if "; the" in r.text][:1])
        raise NicheloadError("{0}: its tables of factors, species, communities or links are empty{1}", source, lost)
    return kb
