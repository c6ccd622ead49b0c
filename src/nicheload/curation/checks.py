"""Checks of a whole knowledge base. Each finding proposes a fix; a safe one carries its changes."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from nicheload.curation.column_copies import copied_columns
from nicheload.curation.differences import describe
from nicheload.curation.draft import merged
from nicheload.errors import Message, joined
from nicheload.kb.names.communities import without_authority
from nicheload.kb.names.species import STATED, species_names, taxon
from nicheload.kb.rows import CORNERS, DOMINANCE, EDITED, TABLES, TARGETS, Change, corners_of, corners_text
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.geometry import Geometry, geometry
from nicheload.niche.habitat_support import contradictions
from nicheload.niche.possibility import definition as dense

ERROR, WARNING, NOTE = SEVERITIES = ("error", "warning", "note")
# A corner this far past the factor's span, as a share of it, is a typing error rather than a wide flank.
FAR_OUT = 0.1


@dataclass(frozen=True)
class Finding:
    severity: str
    subject: str
    message: str
    fix: str
    changes: tuple[Change, ...] = ()
    species_id: int | None = None
    community_id: int | None = None


def _about(kb: KnowledgeBase, table: str, row: Any, severity: str, message: str, fix: str, *changes: Change) -> Finding:
    ids = {f"{table}_id": row.id} if table in ("species", "community") else row._asdict()
    species, community = ids.get("species_id"), ids.get("community_id")
    return Finding(severity, describe(kb, table, row), message, fix, changes, species, community)


def _altered(table: str, row: Any, **values: Any) -> Change:
    return Change(table, row, row._replace(**values, origin=EDITED))


def _trapezoids(kb: KnowledgeBase) -> Iterator[tuple[str, Any]]:
    return ((table, row) for table in ("niche", "published_niche") for row in kb.rows(table))


def copied_column(kb: KnowledgeBase) -> Iterator[Finding]:
    for copy in copied_columns(kb):
        message = Message("is a copy of {0} for {1} of {2} species", copy.names[1], copy.equal, copy.species)
        fix = Message("restore the column")
        if copy.repair:
            fix = Message("mirror the other flank, as all other factors do: {0}", copy.formula)
        yield Finding(ERROR, copy.names[0], message, fix, tuple(copy.repair))


def unordered_corners(kb: KnowledgeBase) -> Iterator[Finding]:
    for table, row in _trapezoids(kb):
        if not row.min <= row.optmin <= row.optmax <= row.max:
            ordered = ", ".join(f"{corner:g}" for corner in sorted(corners_of(row)))
            severity = ERROR if table == "niche" else WARNING
            yield _about(
                kb,
                table,
                row,
                severity,
                Message("{0} is out of order", corners_text(row)),
                Message("check against the source; sorted, it is {0}", ordered),
            )


def out_of_range(kb: KnowledgeBase) -> Iterator[Finding]:
    for table, row in _trapezoids(kb):
        factor = kb.get("factor", row.factor)
        beyond = max(factor.min - min(corners_of(row)), max(corners_of(row)) - factor.max) if factor else 0
        if beyond > 0:
            severity = ERROR if beyond > FAR_OUT * (factor.max - factor.min) else NOTE
            message = Message("{0} reaches outside {1:g} to {2:g}", corners_text(row), factor.min, factor.max)
            slipped = severity == ERROR and factor.min <= row.max / 10 <= factor.max and row.max > 5 * factor.max
            if slipped:
                fix = Message("max may be {0:g}; set the optimum anew", row.max / 10)
            elif severity == ERROR:
                fix = Message("set the corners within the span")
            else:
                fix = Message("set the corners within the span, or widen it")
            yield _about(kb, table, row, severity, message, fix)
    for row in kb.rows("indicator"):
        if not -1 <= row.value <= 12:
            yield _about(
                kb,
                "indicator",
                row,
                WARNING,
                Message("{0:g} is no Ellenberg value", row.value),
                Message("check against the source"),
            )


def dangling_link(kb: KnowledgeBase) -> Iterator[Finding]:
    for table, (kind, _) in TABLES.items():
        for field in (field for field in kind._fields if field in TARGETS):
            for value, rows in kb.rows_by(table, field).items():
                if kb.get(TARGETS[field], value):
                    continue
                if (table, field) == ("member", "species_id"):
                    yield from (_dangling_member(kb, row) for row in rows)
                else:
                    message = Message("does not exist, but {0} {1} rows name it", len(rows), Message(table))
                    fix = Message("give the rows their right id, or delete them, in an exported workbook")
                    yield Finding(WARNING, Message("{0} {1}", Message(TARGETS[field]), str(value)), message, fix)


def _dangling_member(kb: KnowledgeBase, row: Any) -> Finding:
    table = "member"
    message = Message("there is no species {0}", row.species_id)
    if row.label:
        message = Message("there is no species {0}; the link calls it {1}", row.species_id, row.label)
    match = species_names(kb).match(row.label)
    if match.species is None or match.how not in STATED:
        close = ", ".join([match.species.name] if match.species else match.suggestions)
        fix = Message("unlink it, or link the species meant")
        if close:
            fix = Message("unlink it, or link the species meant ({0}?)", close)
        return _about(kb, table, row, ERROR, message, fix)
    # As a further repeat, which the next check merges with any link that is already there.
    repeat = row.repeat + sum(m.species_id == match.species.id for m in kb.members(row.community_id))
    moved = row._replace(species_id=match.species.id, repeat=repeat, label="", origin=EDITED)
    changes = Change(table, row, None), Change(table, None, moved)
    fix = Message("link species {0} {1}", match.species.id, match.species.name)
    return _about(kb, table, row, ERROR, message, fix, *changes)


def repeated_link(kb: KnowledgeBase) -> Iterator[Finding]:
    for row in kb.rows("member"):
        if row.repeat:
            links = [m for m in kb.members(row.community_id) if m.species_id == row.species_id]
            first, one = kb.get("member", row.community_id, row.species_id, 0), merged(links)
            kept = [Change("member", first, one._replace(origin=EDITED))] if one != first else []
            message = Message("is listed again; it counts once")
            yield _about(
                kb, "member", row, WARNING, message, Message("merge the links"), Change("member", row, None), *kept
            )


def mislabelled_link(kb: KnowledgeBase) -> Iterator[Finding]:
    for row in kb.rows("member"):
        named = kb.rows_by("species", "name").get(row.label, [])
        if named and row.species_id in kb.species and named[0].id != row.species_id:
            message = Message("the link calls it {0}, which is species {1}", row.label, named[0].id)
            yield _about(kb, "member", row, WARNING, message, Message("link the species that is meant"))


def garbled_dominance(kb: KnowledgeBase) -> Iterator[Finding]:
    for row in kb.rows("member"):
        if row.dominance not in DOMINANCE:
            words = set(re.findall("subdominant|dominant", row.dominance.lower()))
            fixes = [_altered("member", row, dominance=min(words))] if len(words) == 1 else []
            fix = Message("set it to dominant, subdominant or nothing")
            if fixes:
                fix = Message("read it as {0}", Message(min(words)))
            yield _about(kb, "member", row, WARNING, Message("'is dominant' says '{0}'", row.dominance), fix, *fixes)


def _blocked(kb: KnowledgeBase, niches: Geometry, at: Any, lower: int, upper: int) -> Iterator[str]:
    """The factors in which one species' lower corner lies above another's upper corner."""
    members = niches.species[niches.links(at)]
    for factor in np.flatnonzero(niches.box[lower, :, at] > niches.box[upper, :, at]):
        low, high = niches.corners[lower, factor, members], niches.corners[upper, factor, members]
        first, second = (niches.species_names[members[i]] for i in (low.argmax(), high.argmin()))
        yield Message(
            "{0}: {1} has {2} {3:g}, but {4} has {5} {6:g}",
            kb.factors[factor].name,
            first,
            CORNERS[lower],
            low.max(),
            second,
            CORNERS[upper],
            high.min(),
        )


def _exists(niches: Geometry) -> Any:
    return (niches.box[0] <= niches.box[3]).all(axis=0) & (np.diff(niches.starts) > 0)


def exists_nowhere(kb: KnowledgeBase) -> Iterator[Finding]:
    niches = geometry(kb)
    for at in np.flatnonzero(~_exists(niches)):
        message = joined("; ", _blocked(kb, niches, at, 0, 3)) or Message("it has no constant species")
        fix = Message("correct one of the niches, or make one of the species not constant")
        yield _about(kb, "community", kb.communities[niches.ids[at]], ERROR, message, fix)


def impossible_at_centre(kb: KnowledgeBase) -> Iterator[Finding]:
    niches, published = geometry(kb), kb.rows_by("published_niche", "community_id")
    for at, (number, community) in enumerate(kb.communities.items()):
        stated = [i for i, factor in enumerate(kb.factors) if kb.get("published_niche", number, factor.name)]
        members = niches.species[niches.links(at)]
        if number in published and len(members):
            centre = niches.centre[stated, at]
            shares = dense.trapezoid(centre[:, None], *niches.corners[:, stated][:, :, members])
            if shares.size and shares.min() == 0:
                i, j = np.unravel_index(shares.argmin(), shares.shape)
                message = Message(
                    "{0} cannot live at the published centre, {1} {2:g}",
                    niches.species_names[members[j]],
                    kb.factors[stated[i]].name,
                    centre[i],
                )
                yield _about(
                    kb, "community", community, WARNING, message, Message("correct the species' or the published niche")
                )


def no_common_optimum(kb: KnowledgeBase) -> Iterator[Finding]:
    niches = geometry(kb)
    for at in np.flatnonzero(_exists(niches) & (niches.box[1] > niches.box[2]).any(axis=0)):
        fix = Message("widen one of the optima, review the membership, or pin the limit")
        yield _about(
            kb, "community", kb.communities[niches.ids[at]], WARNING, joined("; ", _blocked(kb, niches, at, 1, 2)), fix
        )


def incomplete_entry(kb: KnowledgeBase) -> Iterator[Finding]:
    # EIVE has no value for some factors. That matters only once such a species belongs to a community.
    idle = kb.eive_species - kb.rows_by("member", "species_id").keys()
    for row in kb.species.values():
        if row.id in idle:
            continue
        if lacking := [factor.name for factor in kb.factors if not kb.get("niche", row.id, factor.name)]:
            message = Message("has no niche for {0}, so tolerates any value", ", ".join(lacking))
            yield _about(kb, "species", row, WARNING, message, Message("set the niche"))
    for community in kb.communities.values():
        if not community.eunis:
            message = Message("has no EUNIS code, so fits no land use")
            yield _about(kb, "community", community, WARNING, message, Message("set the code"))


def contradicting_codes(kb: KnowledgeBase) -> Iterator[Finding]:
    for found in contradictions(kb):
        row = found.community
        message = Message(
            "has the EUNIS code {0}, but its habitat type {1} stands for {2}; results follow {3}: {4}",
            row.eunis,
            row.natura2000,
            ", ".join(found.annex_units),
            found.followed,
            found.reason,
        )
        severity = WARNING if found.is_recoded else NOTE
        yield _about(kb, "community", row, severity, message, Message("correct one of the two codes"))


def similar_names(kb: KnowledgeBase) -> Iterator[Finding]:
    from rapidfuzz import distance, process

    keys: dict[str, Callable[[str], str]] = {
        "species": lambda name: " ".join(taxon(name)),
        "community": without_authority,
    }
    for table, key in keys.items():
        rows = kb.rows(table)
        names = [key(row.name) for row in rows]
        # EIVE's checklist tells its own names apart, so these are held against the others only.
        own = [i for i, row in enumerate(rows) if table != "species" or row.id not in kb.eive_species]
        apart = process.cdist(
            [names[i] for i in own], names, scorer=distance.OSA.distance, score_cutoff=1, dtype=np.uint8
        )
        pairs = {(min(own[at], j), max(own[at], j)) for at, j in np.argwhere(apart <= 1) if own[at] != j}
        for i, j in sorted(pairs):
            message = Message("is named almost like {0} {1}", rows[i].id, rows[i].name)
            yield _about(kb, table, rows[j], WARNING, message, Message("merge them if they are the same"))


def misspelt_category(kb: KnowledgeBase) -> Iterator[Finding]:
    from rapidfuzz.distance import Indel

    records = kb.rows_by("record", "kind")
    groups = [("community", field, kb.rows("community")) for field in ("naturalness", "use")]
    for table, field, rows in [*groups, *(("record", "text", records.get(kind, [])) for kind in ("climate", "humus"))]:
        users = defaultdict(list)
        for row in rows:
            users[getattr(row, field)].append(row)
        common = [text for text, _ in Counter({text: len(found) for text, found in users.items()}).most_common()]
        for text, found in users.items():
            # One letter more or less. A changed letter can change the meaning: extensive, intensive.
            usual = next((c for c in common if Indel.distance(c.casefold(), text.casefold()) <= 1), text)
            if (
                len(text) >= 8
                and len(users[usual]) >= 3 * len(found)
                and re.findall(r"\d", text) == re.findall(r"\d", usual)
            ):
                changes = tuple(_altered(table, row, **{field: usual}) for row in found)
                message = Message("stands {0} times, and '{1}' {2} times", len(found), usual, len(users[usual]))
                yield Finding(WARNING, f"'{text}'", message, Message("write '{0}'", usual), changes)


def untidy_text(kb: KnowledgeBase) -> Iterator[Finding]:
    for table in ("species", "community", "member", "record"):
        texts = [field for field, kind in TABLES[table][0].__annotations__.items() if kind is str]
        texts_of = attrgetter(*texts)
        for row in kb.rows(table):
            odd = () if "".join(texts_of(row)).isprintable() else zip(texts, texts_of(row), strict=True)
            fixes = {field: " ".join(value.split()) for field, value in odd if re.search(r"[\t\r\n]", value)}
            faults = [Message("{0} holds a tab or line break", field) for field in fixes]
            if table == "record" and re.fullmatch(r"\d(\.\d+)?e\+?\d\d?", row.code, re.IGNORECASE):
                fixes["code"] = f"{float(row.code):.0f}"
                faults.append(Message("the id is written as {0}", row.code))
            if fixes:
                fix = Message("write it plainly")
                yield _about(kb, table, row, NOTE, joined("; ", faults), fix, _altered(table, row, **fixes))


def file_layout(kb: KnowledgeBase) -> Iterator[Finding]:
    for remark in kb.rows("remark"):
        yield Finding(NOTE, remark.file, remark.text, Message("nothing to do here; tell the data's authors"))


# Causes come before their consequences.
CHECKS = (
    copied_column, unordered_corners, out_of_range, dangling_link, exists_nowhere, impossible_at_centre,
    mislabelled_link, repeated_link, garbled_dominance, no_common_optimum, incomplete_entry, contradicting_codes,
    similar_names, misspelt_category, untidy_text, file_layout,
)  # fmt: skip
_FIXING = (copied_column, dangling_link, repeated_link, garbled_dominance, misspelt_category, untidy_text)


def check(kb: KnowledgeBase) -> pd.DataFrame:
    """All findings, errors first. `safe` marks those that `safe_fixes` mends."""
    return translatable_findings(kb).astype(dict.fromkeys(["severity", "check", "subject", "message", "fix"], "str"))


def translatable_findings(kb: KnowledgeBase) -> pd.DataFrame:
    """The table of `check`, in which each subject, message and fix keeps its template and arguments."""

    def build() -> pd.DataFrame:
        rows = [
            (f.severity, test.__name__, f.subject, f.message, f.fix, bool(f.changes), f.species_id, f.community_id)
            for test in CHECKS
            for f in test(kb)
        ]
        rows.sort(key=lambda row: SEVERITIES.index(row[0]))
        columns = ["severity", "check", "subject", "message", "fix", "safe", "species_id", "community_id"]
        return pd.DataFrame(rows, columns=columns, dtype=object).astype(
            {"species_id": "Int64", "community_id": "Int64", "safe": bool}
        )

    return kb.derived("check", build).copy()


def safe_fixes(kb: KnowledgeBase, only: str | None = None) -> list[Change]:
    """The changes of all safe findings, or of one check's."""
    fixed = kb
    for test in _FIXING:
        # Two findings on one row both start from the old row, so one needs another pass.
        for _ in range(3 if only in (None, test.__name__) else 0):
            if changes := [change for finding in test(fixed) for change in finding.changes]:
                fixed = fixed.changed(changes)
            else:
                break
    return kb.changes_to(fixed)
