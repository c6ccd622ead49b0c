"""A site's habitat types from all columns that give any, and whatever in these columns is not understood."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

import numpy as np

from nicheload.engine import topics
from nicheload.engine.arrays import Labels, labels_at, messages_at
from nicheload.engine.groups import distinct_rows
from nicheload.engine.notes import Notes
from nicheload.engine.variables import fold
from nicheload.errors import Column, Message, joined
from nicheload.io.parse import texts
from nicheload.kb.names.mapped_types import main_type, names_a_sensitive_kind, read_cell
from nicheload.kb.names.natura2000 import habitat_types
from nicheload.pipeline.inputs.sites import Sites
from nicheload.pipeline.inputs.unused_columns import own_columns

HABITAT = "natura2000"
_NAME = r"(?:ffh)?(?:lrt|lebensraumtyp)|natura2000|habitattype?|annex[i1](?:type)?"
_PLACE = r"haupt|neben|begleit|zusatz|zweit|dritt|main|second(?:ary)?|third"
# Such as LRT2, LRT_CODE, Neben-LRT or natura2000_3. Headers are folded: Fläche is flache, and Quelle is qulle.
_TYPE_HEADER = re.compile(
    rf"(?:{_PLACE})?(?:{_NAME})(?:{_PLACE})?(?:code|typ|type|nr|nummer|id)?(?P<number>[1-9]?)(?:code)?"
)
_SHARE_HEADER = re.compile(
    rf"(?:{_NAME})?(?P<before>[1-9]?)(?:flachen)?(?:anteil|ant|prozent|proz|share)(?:{_NAME})?(?P<after>[1-9]?)"
    r"(?:pct|in|prozent)?"
)
_ABOUT_HABITATS = re.compile("lrt|lebensraum|habitat|natura2000|annex|eunis")
# Secondary codes may be habitat types or the Land's own biotope codes.
_SECONDARY = re.compile(r"neben|begleit|^nc\d?$")
_REMARKS = re.compile("bemerk|anmerk|hinweis|kommentar|notiz|beschreib|remark|comment|note|biotop")
_IN_WORDS = re.compile("biotop|name|text|bez|title|label")
# Columns that say something else about a habitat, or that count or measure. Their numbers are no types.
_NO_TYPES = re.compile(
    r"ehz|ehg|zust|erhalt|grad|bewert|status|qulle|source|gebiet|datum|date|jahr|year|anteil|ant\d?$|proz|share|pct"
    r"|area|flach|umfang|leng|perim|hohe|height|plz|wert$|id$|nr$|nummer|number|ha$|m2$|qm$|^[xyz]$|^tk|^mtb|fl(ur)?st|blatt|lfd|^poly"
)


@dataclass
class _Reading:
    """One row. `cell` is the cell of natura2000 as it is written, and `added` what further columns give."""

    cell: str
    types: list[str] = field(default_factory=list)
    added: list[str] = field(default_factory=list)
    subtypes: list[Message] = field(default_factory=list)
    unread: list[Message] = field(default_factory=list)


@dataclass(frozen=True)
class MappedHabitats:
    """`types` is for the rules. `written` is the cell with the types of further columns, and None without any."""

    types: Labels
    written: Labels | None


def mapped_habitats(sites: Sites, known: Collection[str], notes: Notes, cautious: bool) -> MappedHabitats | None:
    """`known` are the codes of all types. If `cautious`, other columns are searched for what looks like a type."""
    own = own_columns(sites)
    further = {header: texts(sites.frame[header]) for header in own if _TYPE_HEADER.fullmatch(fold(header))}
    further = {header: cells for header, cells in further.items() if _holds_codes(cells, header, known)}
    others = _other_columns(sites, [header for header in own if header not in further], known) if cautious else {}
    if not (HABITAT in sites.given or further or others):
        return None
    columns = {HABITAT: sites.given.get(HABITAT, labels_at([], np.full(sites.size, -1)))} | further
    shares = _share_columns(sites, own, list(columns)) if further else {}
    groups, first = distinct_rows([*columns.values(), *shares.values(), *others.values()], sites.size)

    def cells_at(listed: dict[str, Labels], row: int) -> dict[str, str]:
        return {header: str(cells[row]) for header, cells in listed.items() if cells.codes[row] >= 0}

    readings = [_read(cells_at(columns, row), cells_at(shares, row), known) for row in first]
    for reading, row in zip(readings, first, strict=True):
        reading.unread += _doubts(cells_at(others, row), reading.types, known)
    subtypes = messages_at([joined(", ", reading.subtypes) or None for reading in readings], groups)
    notes.assume(subtypes.codes >= 0, "a subtype counts as its habitat type: {0}", subtypes)
    unread = messages_at([joined(", ", reading.unread) or None for reading in readings], groups)
    notes.about(HABITAT).flag(
        unread.codes >= 0, "part of {0} is not understood: {1}", Column(HABITAT), unread, topic=topics.PARTIAL_INPUT
    )
    biotopes = messages_at([joined(", ", _biotope_codes(cells_at(others, row))) or None for row in first], groups)
    notes.flag(
        (biotopes.codes >= 0) & (unread.codes < 0),
        "a biotope code is not read, and may stand for a further habitat type: {0}",
        biotopes,
    )
    more = labels_at([", ".join(reading.added) or None for reading in readings], groups)
    if further:
        notes.assume(more.codes >= 0, "habitat types are read from further columns: {0}", ", ".join(further))
    if HABITAT not in sites.given and not further:
        return None
    written = [_as_one_cell(cells_at(columns, row), cells_at(shares, row)) for row in first]
    return MappedHabitats(
        labels_at([_for_rules(reading) for reading in readings], groups),
        labels_at(written, groups) if further else None,
    )


def _holds_codes(cells: Labels, header: str, known: Collection[str]) -> bool:
    """A column such as habitat_type or LRT_ID may hold the user's own classes or running numbers."""
    if not re.search("habitat|(id|nr|nummer)$", fold(header)):
        return True
    return sum(bool(_known_types(str(cell), known)) for cell in cells.categories) >= max(len(cells.categories) / 2, 1)


def _is_none(cell: str) -> bool:
    """Maps fill the columns of a second type with 0 where there is none."""
    return bool(re.fullmatch(r"0+([.,]0+)?|-+|<null>|(keine?r?|ohne|no|none|nicht)(\W*(lrt|type?))?", cell.casefold()))


def _read(cells: dict[str, str], shares: dict[str, str], known: Collection[str]) -> _Reading:
    reading = _Reading(cells.get(HABITAT, ""))
    for header, cell in cells.items():
        if header != HABITAT and _is_none(cell):
            continue
        found = read_cell(cell, reading.types)
        for code in found.types:
            if main_type(code, known) != code:
                reading.subtypes.append(Message("{0} as {1}", code, main_type(code, known)))
        types = [main_type(code, known) for code in found.types]
        if header != HABITAT:
            reading.added += [code for code in types if code not in reading.types]
        reading.types += [code for code in types if code not in reading.types]
        if header == HABITAT and (found.types or habitat_types(cell)):
            reading.unread += [Message("'{0}'", part) for part in found.unread]
        elif header != HABITAT and (found.unread or not found.types):
            reading.unread.append(_in_column(cell, header))
    reading.unread += [
        Message("a share of {0} without its type in the column {1}", share, header)
        for header, share in shares.items()
        if header != HABITAT and _is_none(cells.get(header, "0")) and not _is_none(share)
    ]
    return reading


def _for_rules(reading: _Reading) -> str | None:
    """A cell without any type stays as it is, for the rules to refuse."""
    own = read_cell(reading.cell)
    if reading.cell and not own.types:
        return reading.cell
    is_plain = list(own.types) == reading.types and not re.search(
        r"\d", re.sub("|".join(own.types), "", reading.cell.upper())
    )
    return (reading.cell if is_plain else "/".join(reading.types)) or None


def _as_one_cell(cells: dict[str, str], shares: dict[str, str]) -> str | None:
    kept = {header: cell for header, cell in cells.items() if header == HABITAT or not _is_none(cell)}
    first = kept.get(HABITAT, "")
    kept = {header: cell for header, cell in kept.items() if header == HABITAT or cell not in first}
    if len(kept) > 1:
        kept |= {header: f"{kept[header]} ({shares[header].rstrip('% ')} %)" for header in kept if header in shares}
    return " / ".join(kept.values()) or None


def _in_column(cell: str, header: str) -> Message:
    return Message("'{0}' in the column {1}", cell[:60], header)


def _share_columns(sites: Sites, own: list[str], type_headers: list[str]) -> dict[str, Labels]:
    """By the header of the type that they belong to. Anteil2 goes with LRT2, and Anteil or Anteil1 with the first."""
    numbered: dict[str, str] = {}
    for header in type_headers if HABITAT in sites.given else type_headers[1:]:
        found = _TYPE_HEADER.fullmatch(fold(header))
        numbered.setdefault(found["number"] or "1" if found else "1", header)
    shares = {}
    for header in own:
        found = _SHARE_HEADER.fullmatch(fold(header))
        if found and (number := found["before"] or found["after"] or "1") in numbered:
            shares[numbered[number]] = texts(sites.frame[header])
    return shares


def _other_columns(sites: Sites, headers: list[str], known: Collection[str]) -> dict[str, Labels]:
    """Of each unused column, the cells that may speak of a habitat type."""
    found = {}
    for header in (header for header in headers if _may_hold_types(fold(header))):
        cells = texts(sites.frame[header])
        written = list(map(str, cells.categories))
        if not any(pattern.search(fold(header)) for pattern in (_ABOUT_HABITATS, _IN_WORDS, _REMARKS, _SECONDARY)):
            written = _with_types(written, cells, known)
        if any(written):
            found[header] = labels_at([cell or None for cell in written], cells.codes)
    return found


def _may_hold_types(key: str) -> bool:
    return not _NO_TYPES.search(re.sub("(nr|nummer|id)$", "", key) if _SECONDARY.search(key) else key)


def _with_types(written: list[str], cells: Labels, known: Collection[str]) -> list[str]:
    """A measured number may happen to equal a code. So bare ones do not count where most cells are other numbers."""
    has_type = np.array([bool(re.search(r"\d\d", cell) and _likely_types(cell, known)) for cell in written], bool)
    is_number = np.array([bool(re.fullmatch(r"[\d.,]+", cell)) for cell in written], bool)
    is_other_number = is_number & ~has_type & ~np.array(list(map(_is_none, written)), bool)
    filled = cells.codes[cells.codes >= 0]
    is_measure = is_other_number[filled].sum() > len(filled) / 2
    kept = has_type & ~(is_number & is_measure)
    return [cell if is_kept else "" for cell, is_kept in zip(written, kept, strict=True)]


def _likely_types(cell: str, known: Collection[str]) -> set[str]:
    """Also those with the letter O for a zero."""
    return _known_types(re.sub(r"(?<=\d)(\w?)O\b", r"\g<1>0", cell), known)


def _known_types(cell: str, known: Collection[str]) -> set[str]:
    return {main_type(code, known) for code in read_cell(cell).types} & set(known)


def _doubts(cells: dict[str, str], types: list[str], known: Collection[str]) -> Iterator[Message]:
    for header, cell in cells.items():
        key, found = fold(header), read_cell(cell, types)
        is_doubtful = bool(_likely_types(cell, known) - set(types))
        if _ABOUT_HABITATS.search(key) and not _IN_WORDS.search(key):
            is_doubtful |= bool(found.unread) and not _is_none(cell)
        elif any(pattern.search(key) for pattern in (_ABOUT_HABITATS, _REMARKS, _SECONDARY)):
            is_doubtful |= names_a_sensitive_kind(cell, types)
        if is_doubtful:
            yield _in_column(cell, header)


def _biotope_codes(cells: dict[str, str]) -> list[Message]:
    """Each Land has codes of its own, and no table here turns them into habitat types."""
    secondary = {header: cell for header, cell in cells.items() if _SECONDARY.search(fold(header))}
    return [
        _in_column(cell, header)
        for header, cell in secondary.items()
        if not _is_none(cell) and (not read_cell(cell).types or re.search(r"\b(?!LRT|FFH)[A-Z]{3}", cell))
    ]
