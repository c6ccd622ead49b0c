"""From the headers that users write to the names of variables."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from nicheload.engine.variables import VARIABLES, Variable, fold
from nicheload.errors import Column, Message, NicheloadError, joined, nearest, unknown, warn
from nicheload.io.columns import deposition_parts, lookalikes, units
from nicheload.io.columns.column_units import column_unit
from nicheload.io.columns.deposition_parts import ELEMENT_OF, Part, Sum, part_named
from nicheload.io.columns.lab_methods import named_method
from nicheload.io.columns.result_columns import of_german_result
from nicheload.io.columns.unit_text import compound_in
from nicheload.io.phrases import column_place

_EXACT_HEADERS = {fold(name): name for name, variable in VARIABLES.items() if variable.exact_header}
# How a header came to mean a variable. If several mean the same one, the lowest rank wins.
_MAPPED, _OWN_NAME, _ALIAS, _OTHER_METHOD = range(4)
_LONGEST_HEADER = 100
_UNIT_SUFFIX = re.compile(r"_(pct|mm|cm|m|c|d|ha|kg|eq|t|mg_l)$")
_BRACKETED = re.compile(r"(.+?)\s*[\[(](.*)[\])]", re.DOTALL)
# Elements that differ from one of ours by a letter, and are no typing error: TiO2 is not SiO2.
_OTHER_ELEMENT = re.compile(r"(ti|mn|zn|cu|ba|sr|zr|cr|ni|s)(o\d?)?(total|gesamt)?(pct|mgkg|gkg)?")
# Headers that may mean a variable, but often hold something else, such as degrees.
_MAYBE = dict.fromkeys(map(fold, ("Exposition", "exposure", "Hangrichtung", "Hangexposition")), "aspect_class")
_MAYBE |= dict.fromkeys(map(fold, ("Höhe", "height")), "altitude_m")
_MAYBE |= dict.fromkeys(("carbonat", "karbonat", "carbonate"), "carbonate_class")
_MAYBE |= {element: f"{element}_pct" for element in ("si", "al", "fe", "ca", "mg", "k", "na", "p")}
_MAYBE |= {
    "c": "c_org_pct",
    "wassergehalt": "water_content_pct",
    "kohlenstoffvorrat": "soil_c_t",
    "cvorrat": "soil_c_t",
}
_MAYBE |= {"humus": "humus_class", "ffh": "natura2000"}
_MAYBE |= dict.fromkeys(map(fold, ("CL", "Critical Load", "Maßgeblicher Critical Load")), "cl_nut_n_kg")
_MAYBE |= dict.fromkeys(map(fold, ("Kumulation", "Summation", "andere Vorhaben")), "other_projects_n_kg")


@dataclass(frozen=True)
class Layout:
    """What each column of a table is."""

    # One per column: the variable's name, or else the user's own header.
    names: list[str]
    variables: dict[str, Variable]
    scales: dict[str, float] = field(default_factory=dict)
    # The units that the table states, as written.
    units: dict[str, str] = field(default_factory=dict)
    # By position, our columns in a result that was written in German.
    in_german: dict[int, Variable] = field(default_factory=dict)
    # For each occasional variable (see Vocabulary) whose column cannot be read: the reason.
    refused: Mapping[str, str] = field(default_factory=dict)
    # For each occasional variable whose cells are passed on unchanged: the user's header.
    kept: dict[str, str] = field(default_factory=dict)
    # The depositions that are given in parts. The first part's column bears the variable's name.
    sums: Mapping[str, Sum] = field(default_factory=dict)


class Vocabulary:
    """The variables that one kind of table may hold. `implied` are headers that also state a unit.

    Few results need the `occasional` ones, so an unusable column of theirs stops only those results.
    With `keeping`, such a column is also passed on as it came, like any other of the user's own.
    """

    def __init__(
        self,
        variables: Iterable[Variable],
        sheets: Sequence[str] = (),
        implied: Mapping[str, tuple[str, str]] | None = None,
        occasional: Iterable[str] = (),
        keeping: bool = False,
    ) -> None:
        self._occasional, self._keeping = set(occasional), keeping
        self.variables = {variable.name: variable for variable in variables}
        self.sheets = [fold(sheet) for sheet in sheets]
        self._implied = {fold(header): meaning for header, meaning in (implied or {}).items()}
        self._names = {fold(name): name for name in self.variables}
        self._aliases: dict[str, str] = {}
        for variable in self.variables.values():
            spellings = [*variable.aliases, variable.label, variable.label_de]
            # Computed terms answer to their full name alone, so that "yield" stays the user's column.
            # So do elements, as a bare "Ca" is seldom the total content.
            short = _UNIT_SUFFIX.sub("", variable.name)
            if variable.group not in ("term", "carbon_term") and len(short) > 2:
                spellings.append(short)
            for spelling in filter(None, spellings):
                self._aliases.setdefault(fold(spelling), variable.name)

    def lookup(self, header: str) -> tuple[str, str] | None:
        """The variable that a header names and the unit that it states."""
        return self._with_method(header) or self._without_method(header)

    def _with_method(self, header: str) -> tuple[str, str] | None:
        named = named_method(header) if len(header) <= _LONGEST_HEADER else None
        meaning = self._without_method(named.rest) if named else None
        if not named or not meaning:
            return None
        name = named.meaning(meaning[0])
        return (name, meaning[1]) if name in self.variables else None

    def _without_method(self, header: str) -> tuple[str, str] | None:
        # Folding would drop these signs, and the unit with them.
        key = fold(re.sub("[‰µμ]", "u", header))
        if key in _EXACT_HEADERS and header.strip().casefold() != _EXACT_HEADERS[key]:
            return None
        if lookalikes.names_extract(header):
            return None
        if key in self._implied:
            return self._implied[key]
        if name := self._plain(key):
            return name, ""
        if len(header) > _LONGEST_HEADER:
            return None
        bracketed = _BRACKETED.fullmatch(header.strip())
        splits = [(bracketed[1], bracketed[2])] if bracketed else []
        splits += [(header[: gap.start()], header[gap.end() :]) for gap in re.finditer(r"[\s_]+", header)]
        for head, unit in splits:
            if name := self._plain(fold(head)):
                is_own_unit = unit.strip() == self.variables[name].unit
                if is_own_unit or units.is_unit(unit) or (bracketed and units.says_nothing(unit)):
                    return name, unit
                # A unit that is not understood still names its column, so that it can be refused.
                alone = (bracketed and unit == bracketed[2]) or re.fullmatch(r"(in )?\S+/\S+", unit)
                if alone and self.variables[name].numeric and units.means_unit(unit):
                    return name, unit
        return None

    def score(self, cells: Sequence[object]) -> int:
        """How many different variables the cells of a row name."""
        found = (self.lookup(cell) for cell in cells[:300] if isinstance(cell, str) and cell)
        return len({meaning[0] for meaning in found if meaning})

    def layout(
        self, table: str, headers: Sequence[str], stated: Sequence[str], renames: Mapping[str, str], hints: bool = True
    ) -> Layout:
        """Name each column. `stated` is the unit row; `renames` maps the user's headers to ours."""
        theirs = {header.strip().casefold(): ours for header, ours in renames.items()}
        claims = self._claims(headers, theirs)
        names = [theirs.get(header.casefold(), header) for header in headers]
        scales, written, unitless, taken, refused = {}, {}, [], {}, {}
        sums = self._sums(table, headers, stated, theirs, claims)
        summed = {at: header for total in sums.values() for at, header, _, _ in total.columns}
        names = [summed.get(at, name) for at, name in enumerate(names)]
        claims |= {name: [(_MAPPED, total.columns[0][0], "")] for name, total in sums.items()}
        for name, claimants in claims.items():
            if name in sums:
                taken[claimants[0][1]] = name
                continue
            variable = self.variables[name]
            rank, position, _ = min(claimants)
            try:
                unit, scale = _claimed(table, variable, sorted(claimants), headers, stated)
            except NicheloadError as error:
                if name not in self._occasional:
                    raise
                refused[name] = _without_table(error.message, table, headers[position])
                continue
            taken[position] = name
            _warn_of_other_method(table, headers[position], variable)
            if unit:
                scales[name], written[name] = scale, unit
            elif rank >= _ALIAS and variable.unit and not (variable.unit == "%" and headers[position].endswith("_pct")):
                unitless.append(Message("'{0}' as {1} in {2}", headers[position], Column(name), variable.unit))
        if unitless:
            warn("{0}: no unit stated, so read {1}", table, joined(", ", unitless))
        in_german = {at: v for at, v in of_german_result(headers).items() if headers[at].casefold() not in theirs}
        taken = {at: variable.name for at, variable in in_german.items() if variable.name not in claims} | taken
        for position, header in enumerate(headers):
            if hints and position not in taken and position not in summed and header.casefold() not in theirs:
                self._warn_if_close(table, header, claims)
        variables = {name: self.variables[name] for name in claims if name not in refused}
        kept = {
            name: headers[at]
            for at, name in taken.items()
            if self._keeping and name in self._occasional and at not in in_german and headers[at].casefold() != name
        }
        return Layout(_distinct(names, taken), variables, scales, written, in_german, refused, kept, sums)

    def _sums(
        self,
        table: str,
        headers: Sequence[str],
        stated: Sequence[str],
        renames: Mapping[str, str],
        claims: Mapping[str, list[tuple[int, int, str]]],
    ) -> dict[str, Sum]:
        """The depositions that the table gives in parts: those that are mapped, and else those that it names."""
        sums, below = {}, stated or [""] * len(headers)
        for name, element in ELEMENT_OF.items():
            mapped = {at: unit for rank, at, unit in claims.get(name, []) if rank == _MAPPED}
            is_given = any(ELEMENT_OF.get(other) == element for other in claims)
            if name not in self.variables or (not mapped and (is_given or not name.endswith("_kg"))):
                continue
            parts = {at: part for at in mapped if (part := part_named(headers[at], element))}
            if len(parts) < len(mapped):
                continue
            for at, header in enumerate(headers):
                part = None if header.casefold() in renames or mapped else part_named(header[:_LONGEST_HEADER])
                if not part or part.element != element:
                    continue
                if deposition_parts.is_deposition(header, below[at], "deposition" in self.sheets):
                    parts[at] = part
            try:
                if parts:
                    sums[name] = _sum_of(table, self.variables[name], parts, mapped, headers, below)
            except NicheloadError as error:
                if mapped:
                    raise
                warn("{0}; so the parts of {1} are not used", error.message, Column(name))
        return sums

    def check_renames(self, table: str, headers: Sequence[str], renames: Mapping[str, str]) -> None:
        present = {header.casefold() for header in headers}
        for theirs, ours in renames.items():
            if theirs.strip().casefold() not in present:
                raise NicheloadError(
                    "{0}: --column {1}={2}: {3}", table, theirs, ours, unknown("column", theirs, headers)
                )
            if not self.lookup(ours):
                self._warn_if_close(table, ours, {})

    def _claims(self, headers: Sequence[str], renames: Mapping[str, str]) -> dict[str, list[tuple[int, int, str]]]:
        """For each variable, the rank, position and stated unit of every column that means it."""
        claims: dict[str, list[tuple[int, int, str]]] = {}
        for position, header in enumerate(headers):
            renamed = renames.get(header.casefold())
            meaning = self.lookup(renamed or header)
            if not meaning or (not renamed and lookalikes.stands_among_extracts(header, headers)):
                continue
            name, unit = meaning
            # Reports give a project's load a second time, in per cent of the critical load.
            if not renamed and "%" in unit and self.variables[name].group == "project":
                continue
            if renamed:
                rank = _MAPPED
            elif _other_method(header, name):
                rank = _OTHER_METHOD
            elif fold(header) in self._names:
                rank = _OWN_NAME
            else:
                rank = _ALIAS
            claims.setdefault(name, []).append((rank, position, unit))
        if {"x", "y"} <= set(self.variables) and {"x", "y"}.isdisjoint(claims):
            own = ["" if header.casefold() in renames else header for header in headers]
            claims |= {name: [(_ALIAS, at, "")] for name, at in lookalikes.degrees_among(own).items()}
        return claims

    def _plain(self, key: str) -> str | None:
        return self._names.get(key) or self._aliases.get(key)

    def _misspelled(self, header: str, free: Mapping[str, str]) -> str | None:
        """The variable among `free` that the header names with a typing error."""
        key = fold(header)
        if len(key) <= 3 or key in _EXACT_HEADERS or self.lookup(header):
            return None
        for word in nearest(key, free, 1, cutoff=82):
            # A typing error keeps the first letter, or changes only that one: Exposition is no N deposition.
            if word[0] == key[0] or word[1:] in (key, key[1:]) or word == key[1:]:
                return free[word]
        return None

    def _warn_if_close(self, table: str, header: str, present: Mapping[str, object]) -> None:
        """Warn if an unused header may mean a variable that the table lacks."""
        if _OTHER_ELEMENT.fullmatch(fold(header)) or lookalikes.names_extract(header):
            return
        free = {key: name for key, name in (self._aliases | self._names).items() if name not in present}
        bracketed = _BRACKETED.fullmatch(header)
        head = bracketed[1] if bracketed else header
        if fold(head) in _MAYBE:
            name = free.get(fold(_MAYBE[fold(head)]))
        else:
            name = self._misspelled(header, free)
            if not name and bracketed:
                name = free.get(fold(head))
        with_year = re.fullmatch(r"(.+?)[\s_]*(19|20)\d\d", head)
        if not name and with_year:
            name = free.get(fold(with_year[1]))
        name = lookalikes.with_its_sign(name, header)
        if name and name not in present:
            warn(
                "{0}: column '{1}' is not used; if it is {2}, add --column \"{1}={3}\"",
                table,
                header,
                Column(name),
                name,
            )


def _sum_of(
    table: str,
    variable: Variable,
    parts: Mapping[int, Part],
    mapped: Mapping[int, str],
    headers: Sequence[str],
    below: Sequence[str],
) -> Sum:
    """`mapped` holds the units that came with --column."""
    listed, name = ", ".join(f"'{headers[at]}'" for at in parts), Column(variable.name)
    if deposition_parts.overlap(list(parts.values())):
        raise NicheloadError("{0}: the columns {1} overlap, and cannot be added up", table, listed)
    columns = []
    for at in parts:
        header, place = headers[at], column_place(table, headers[at])
        unit = column_unit(place, header, mapped.get(at, ""), below[at], variable, mapped=True)
        if not unit and not mapped and compound_in(header):
            raise NicheloadError("{0}: states no unit, and may count the ion or its element", place)
        scale = units.required_factor(place, unit, variable) if unit else 1
        if scale != 1:
            warn("{0}: converted from {1} to {2} in {3}", place, unit, name, variable.unit)
        columns.append((at, header, unit, scale))
    if len(columns) > 1:
        warn("{0}: {1} is the sum of {2}, in {3}", table, name, listed, variable.unit)
    return Sum(columns, deposition_parts.is_whole(list(parts.values())))


def _other_method(header: str, name: str) -> str:
    """The laboratory method that the header names, if it is not the variable's own."""
    named = named_method(header[:_LONGEST_HEADER])
    return named.method if named and named.differs_from(name) else ""


def _warn_of_other_method(table: str, header: str, variable: Variable) -> None:
    method, place = _other_method(header, variable.name), column_place(table, header)
    if method and variable.name == "ph":
        warn("{0}: names {1}, but is read as pH in CaCl2; only ph_h2o and ph_kcl are converted", place, method)
    elif method:
        warn(
            "{0}: names {1}, which gives other values than the base saturation after Kappen-Adrian (BaCl2) that is "
            "meant; the values are used as they are, not converted",
            place,
            method,
        )


def _claimed(
    table: str, variable: Variable, claimants: list[tuple[int, int, str]], headers: Sequence[str], stated: Sequence[str]
) -> tuple[str, float]:
    """The unit of the best column that means the variable, and the factor from it to the variable's unit."""
    (rank, position, unit), *others = claimants
    header, name = headers[position], Column(variable.name)
    for other_rank, other, _ in others:
        both = Message("columns '{0}' and '{1}' both mean {2}", header, headers[other], name)
        if other_rank == rank:
            raise NicheloadError("{0}: {1}", table, Message("{0}; remove or rename one", both))
        warn("{0}: {1}; the first is used", table, both)
    if not variable.numeric:
        return "", 1
    place = column_place(table, header)
    below = stated[position] if stated else ""
    unit = column_unit(place, header, unit, below, variable, mapped=rank == _MAPPED)
    scale = units.required_factor(place, unit, variable) if unit else 1
    if scale != 1 and variable.unit:
        warn("{0}: converted from {1} to {2} in {3}", place, unit, name, variable.unit)
    elif scale != 1:
        warn("{0}: converted from {1} to {2}", place, unit, name)
    return unit, scale


def _without_table(error: Message, table: str, header: str) -> Message:
    """An error of `_claimed` for use in a row note. Its first argument is the table, or the table and the column."""
    place, *others = error.arguments
    if place == table:
        return others[0]
    return Message(error.template, Message("column '{0}'", header), *others)


def _distinct(names: list[str], taken: dict[int, str]) -> list[str]:
    """The user's own columns keep their header, numbered where it is empty or stands twice."""
    used, result = set(taken.values()), []
    for position, name in enumerate(names):
        own = name or f"column_{position + 1}"
        while position not in taken and own in used:
            own = f"{own}_{position + 1}"
        used.add(own)
        result.append(taken.get(position, own))
    return result
