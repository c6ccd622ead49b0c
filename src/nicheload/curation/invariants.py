"""What every edit must leave true. Faults that an import brought in do not block edits elsewhere."""

import re
from collections.abc import Iterator
from typing import Any

from nicheload.curation.column_copies import copied_columns
from nicheload.curation.differences import describe
from nicheload.engine.variables import VARIABLES, factor_column
from nicheload.errors import Column, Message, NicheloadError, unknown
from nicheload.kb.rows import (
    CORNERS,
    DOMINANCE,
    EIVE_CREDIT,
    EIVE_LICENCE,
    ESY_CREDIT,
    ESY_LICENCE,
    HABITAT_ROLES,
    ORIGINS,
    PINNABLE,
    RECORD_KINDS,
    TABLES,
    TARGETS,
    Change,
    corners_of,
    corners_text,
    key_of,
)
from nicheload.kb.state import KnowledgeBase

_LONGEST_NAME = 500
_CODES = {
    "eunis": (r"[A-Z][A-Z]?[0-9][0-9A-Z.]*|[A-Z]", ("T171", "R1A3")),
    "natura2000": (r"\*?[0-9][0-9A-Z]{3}\*?[a-z]?", ("9130", "*91E0")),
}
_SOIL_RANGES = {"c_org_kg_m2": (0.01, 500), "depth_m": (0.01, 10), "water_pct": (1, 100)}


def refuse_broken(before: KnowledgeBase, after: KnowledgeBase, changes: list[Change], force: bool = False) -> None:
    """`force` allows a change after which a community can exist nowhere."""
    refuse_dangling(before, after, changes)
    for change in changes:
        for fault in _faults(after, change):
            raise NicheloadError("refused: {0}: {1}", describe(after, change.table, change.row), fault)
    for number in {change.row[0] for change in changes if change.table in ("member", "community")}:
        had = number not in before.communities or before.constant_species(number)
        if number in after.communities and had and not after.constant_species(number):
            raise NicheloadError("refused: {0} would have no constant species", after.communities[number].name)
    if sum(change.table == "niche" for change in changes) > 20:
        known = {copy.names for copy in copied_columns(before)}
        for copy in copied_columns(after):
            if copy.names not in known:
                raise NicheloadError("refused: the column {0} would be a copy of {1}", copy.names[0], copy.names[1])
    if not force and any(change.table in ("niche", "member") for change in changes):
        lost = made_impossible(before, after, changes)
        if lost:
            names = "; ".join(after.communities[number].name for number in lost[:3])
            raise NicheloadError(
                "refused: {0} communities could then exist nowhere, as their species' ranges would not overlap ({1}); "
                "force the change if that is meant",
                len(lost),
                names,
            )


def refuse_dangling(
    before: KnowledgeBase, after: KnowledgeBase, changes: list[Change], restoring: bool = False
) -> None:
    """When `restoring`, links that dangled in an import may come back as they were."""
    for change in changes:
        for field, target in TARGETS.items():
            value = getattr(change.after, field, None)
            tolerated = restoring and getattr(change.after, "origin", "") == "imported" and change.table != "niche"
            if value is not None and not change.before and not after.get(target, value) and not tolerated:
                raise NicheloadError(
                    "refused: {0}: there is no {1} {2}",
                    describe(after, change.table, change.after),
                    Message(target),
                    value,
                )
            if change.table == target and change.after is None:
                for table, (kind, _) in TABLES.items():
                    if field in kind._fields and after.rows_by(table, field).get(key_of(change.before)[0]):
                        raise NicheloadError(
                            "refused: {0} is still used by a {1} row",
                            describe(before, target, change.before),
                            Message(table),
                        )


def made_impossible(before: KnowledgeBase, after: KnowledgeBase, changes: list[Change]) -> list[int]:
    """Only the communities and factors that the changes reach are looked at, so an edit costs little."""
    reached: set[tuple[int, str]] = set()
    for change in changes:
        if change.table == "niche":
            links = before.rows_by("member", "species_id").get(change.row.species_id, [])
            reached.update((link.community_id, change.row.factor) for link in links if link.constant)
        elif change.table in ("member", "community"):
            reached.update((change.row[0], factor.name) for factor in after.factors)
    blocked = {number for number, factor in reached if _has_no_range(after, number, factor)}
    return sorted(n for n in blocked if not any(_has_no_range(before, n, factor.name) for factor in before.factors))


def _has_no_range(kb: KnowledgeBase, community: int, factor: str) -> bool:
    if community not in kb.communities or not kb.get("factor", factor):
        return False
    stored = kb.tables["niche"]
    niches = [niche for number in kb.constant_species(community) if (niche := stored.get((number, factor)))]
    return bool(niches) and max(niche.min for niche in niches) > min(niche.max for niche in niches)


def _faults(kb: KnowledgeBase, change: Change) -> Iterator[str]:
    row, old = change.after, change.before
    credits = ("licence", "credit", *((ESY_CREDIT, ESY_LICENCE) if kb.tables["habitat_species"] else ()))
    if change.table == "about" and kb.eive_species:
        credits += (EIVE_CREDIT, EIVE_LICENCE)
    if change.table == "about" and change.row.key in credits and old and not (row and row.value):
        yield Message("the licence and credit must stay with the data")
    if row is None:
        return
    new = {field: value for field, value in row._asdict().items() if old is None or getattr(old, field) != value}
    allowed: dict[str, Any] = {"origin": ORIGINS, "dominance": DOMINANCE, "kind": RECORD_KINDS, "variable": PINNABLE}
    allowed |= {"constant": (0, 1), "character": (0, 1)}
    for field, options in allowed.items():
        if field in new and new[field] not in options:
            yield unknown(field, str(new[field]), [str(option) for option in options if option != ""])
    if new.get("repeat"):
        yield Message("the species is already a member")
    if new.get("id", 0) < 0:
        yield Message("an id cannot be negative")
    if "name" in new:
        yield from _name_faults(kb, change.table, row)
    for field, (pattern, examples) in _CODES.items():
        if not all(re.fullmatch(pattern, code) for code in re.split(r"[,;/\s]+", new.get(field, "")) if code):
            yield Message("{0} '{1}' is not a code such as {2} or {3}", Column(field), new[field], *examples)
    if change.table in ("niche", "published_niche") and set(CORNERS) & set(new):
        yield from _corner_faults(kb, row, new)
    if change.table == "factor" and row.min >= row.max:
        yield Message("min must be below max")
    if change.table == "soil":
        for field in set(new) & {*VARIABLES, *_SOIL_RANGES}:
            yield from _outside(
                Column(field), new[field], *(_SOIL_RANGES.get(field) or (VARIABLES[field].low, VARIABLES[field].high))
            )
    if change.table == "pin" and row.variable in PINNABLE:
        yield from pin_faults(row)
    if change.table == "habitat_species":
        yield from (fault for _, fault in habitat_species_faults(row))


def habitat_species_faults(row: Any) -> Iterator[tuple[str, str]]:
    """Each with its field."""
    if not re.fullmatch(r"[A-Z]{1,2}\d[0-9A-Z]*", row.habitat):
        yield "habitat", Message("'{0}' is not a EUNIS code such as T17", row.habitat)
    if row.role not in HABITAT_ROLES:
        yield "role", unknown("role", row.role, HABITAT_ROLES)
    if not row.taxon:
        yield "taxon", Message("the species has no name")
    yield from (("value", fault) for fault in _outside(Message("value"), row.value, 0, 100))


def pin_faults(pin: Any) -> Iterator[str]:
    variable = VARIABLES[pin.variable]
    if variable.choices:
        if pin.value not in variable.choices:
            yield unknown(variable.name, pin.value, variable.choices)
    elif not re.fullmatch(r"-?\d+(\.\d+)?(e[+-]?\d+)?", pin.value):
        yield Message("'{0}' is not a number with a decimal point", pin.value)
    else:
        yield from _outside(Column(variable.name), float(pin.value), variable.low, variable.high)


def _outside(name: str, value: float, low: float, high: float) -> Iterator[str]:
    if not low <= value <= high:
        yield Message("{0} {1:g} is outside {2:g} to {3:g}", name, value, low, high)


def _corner_faults(kb: KnowledgeBase, row: Any, new: dict[str, Any]) -> Iterator[str]:
    corners, factor = corners_of(row), kb.get("factor", row.factor)
    if list(corners) != sorted(corners):
        yield Message("the corners {0} are not in the order min ≤ optmin ≤ optmax ≤ max", corners_text(row))
    for corner in CORNERS:
        if corner in new and factor:
            yield from _outside(corner, new[corner], _lowest(factor), factor.max)


def _lowest(factor: Any) -> float:
    """Soils are more acid than the axis of some knowledge bases, so a niche may reach as far down as a site's pH."""
    if factor_column(factor.name) == "ph":
        return min(factor.min, VARIABLES["ph"].low)
    return factor.min


def _name_faults(kb: KnowledgeBase, table: str, row: Any) -> Iterator[str]:
    if not row.name or row.name.isdecimal() or len(row.name) > _LONGEST_NAME or re.search(r"[\x00-\x1f]", row.name):
        yield Message("a name is one line of up to {0} characters, and not a bare number", _LONGEST_NAME)
    if table == "factor":
        return
    rivals, own = ("species", row.species_id) if table == "synonym" else (table, row.id)

    def owners() -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for other in kb.rows(rivals):
            found.setdefault(other.name.casefold(), []).append(other.id)
        return found

    for other in kb.derived(("owners", rivals), owners, [rivals]).get(row.name.casefold(), []):
        if other != own:
            yield Message("{0} {1} already has this name", Message(rivals), other)
