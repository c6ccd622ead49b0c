"""What a sheet's XML says beyond the values of its cells. One scan finds it, far faster than a parser would."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO

from nicheload.aliases import moved_names

__getattr__ = moved_names(__name__)

_TAG = rb"<(?:\w+:)?"
_FILLED = re.compile(_TAG + rb"""c(?=[\s>])(?:[^>]*?\sr=["']([A-Z]+)\d)?[^>]*(?<!/)>(?!</)""")
_FORMULA = re.compile(
    _TAG + rb"c(\s[^>]*)(?<!/)>\s*" + _TAG + rb"f\b[^>]*?(?:/>|>[^<]*</[\w:]+>)\s*(?:" + _TAG + rb"v(?: ?/>|>([^<]*)))?"
)
_HIDDEN = re.compile(_TAG + rb"""(row|col)(\s[^>]*\bhidden=["'](?:1|true)[^>]*)>""")
_MERGED = re.compile(_TAG + rb"""mergeCell\s+ref=["']([A-Z]+)(\d+):([A-Z]+)(\d+)""")
_ATTRIBUTE = re.compile(rb"""(\w+)=["']([^"']*)""")
_ROW_END = re.compile(rb".*</(?:\w+:)?row>", re.DOTALL)


@dataclass(frozen=True)
class Merged:
    name: str
    rows: range
    columns: range


@dataclass
class SheetScan:
    """Rows and columns count from 1. The column 0 stands for cells that do not state their place."""

    filled_columns: set[int] = field(default_factory=set)
    hidden_rows: list[int] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    merged: list[Merged] = field(default_factory=list)
    # The name of each formula cell without a result, by row and column.
    uncalculated: dict[tuple[int, int], str] = field(default_factory=dict)


def surveyed(xml: IO[bytes], never_calculated: bool) -> SheetScan:
    """Scan a sheet. A workbook is `never_calculated` if the program that wrote it stored 0 for each formula."""
    scan = SheetScan()
    for block in _whole_rows(xml):
        scan.filled_columns.update(map(_column, set(_FILLED.findall(block))))
        # Looking for a few bytes is much quicker than the patterns, and most blocks have none of them.
        if b"f>" in block or b"f " in block:
            _add_uncalculated(scan, block, never_calculated)
        if b"hidden=" in block:
            _add_hidden(scan, block)
        if b"mergeCell" in block:
            _add_merged(scan, block)
    return scan


def _add_uncalculated(scan: SheetScan, block: bytes, never_calculated: bool) -> None:
    for attributes, stored in _FORMULA.findall(block):
        cell = dict(_ATTRIBUTE.findall(attributes))
        # The result of a formula that gives text may be empty.
        has_result = stored or cell.get(b"t") == b"str"
        is_placeholder = never_calculated and stored in (b"", b"0")
        if has_result and not is_placeholder:
            continue
        place = re.fullmatch(rb"([A-Z]+)(\d+)", cell.get(b"r", b""))
        if place:
            scan.uncalculated[int(place[2]), _column(place[1])] = place[0].decode()


def _add_hidden(scan: SheetScan, block: bytes) -> None:
    for kind, attributes in _HIDDEN.findall(block):
        stated = dict(_ATTRIBUTE.findall(attributes))
        if kind == b"col":
            scan.hidden_columns.append(range(int(stated[b"min"]), int(stated[b"max"]) + 1))
        elif b"r" in stated:
            scan.hidden_rows.append(int(stated[b"r"]))


def _add_merged(scan: SheetScan, block: bytes) -> None:
    for left, top, right, bottom in _MERGED.findall(block):
        name = (left + top + b":" + right + bottom).decode()
        scan.merged.append(Merged(name, range(int(top), int(bottom) + 1), range(_column(left), _column(right) + 1)))


def _whole_rows(xml: IO[bytes]) -> Iterator[bytes]:
    rest = b""
    for block in iter(lambda: xml.read(1 << 22), b""):
        ended = _ROW_END.match(block)
        if ended:
            yield rest + ended[0]
            rest = block[ended.end() :]
        else:
            rest += block
    yield rest


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
