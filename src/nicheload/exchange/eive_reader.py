"""Read the niche positions of EIVE, from the workbook as it is published or from a text table with its columns."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from nicheload.errors import Message, NicheloadError
from nicheload.io.columns import cells
from nicheload.io.files import guards
from nicheload.io.sheets import workbook
from nicheload.io.sheets.delimited import Row, TextTable

_NAME = "TaxonConcept"
# Light is left out, because it is no niche factor.
_POSITIONS = {letter: f"EIVEres-{letter}" for letter in "MNRT"}
_HEADERS = (_NAME, *_POSITIONS.values())
_MISSING = ("", "NA", "NaN", "#N/A")
_LONGEST_NAME = 200

# A taxon's name, and by letter its positions from 0 to 10.
Positions = tuple[str, dict[str, float]]


def read_eive(path: Path) -> list[Positions]:
    for place, rows in _tables(path):
        lines = iter(rows)
        head = [cells.text_of(cell) for cell in next(lines, (0, []))[1]]
        if not set(_HEADERS) <= set(head):
            continue
        taxa = [
            _taxon(dict(zip(head, line, strict=False)), Message("{0}, row {1}", place, number))
            for number, line in lines
        ]
        if not any(positions for _, positions in taxa):
            raise NicheloadError("{0}: lists no taxon with a position", place)
        return taxa
    raise NicheloadError("{0}: has no table with the EIVE columns {1}", path, ", ".join(_HEADERS))


def _tables(path: Path) -> Iterator[tuple[str, Iterable[Row]]]:
    suffix = guards.existing_file(path).suffix.lower()
    if suffix in (".xlsx", ".xlsm"):
        for title in workbook.sheet_names(path):
            yield Message("{0}, sheet '{1}'", path, title), workbook.sheet_rows(path, title)
    elif suffix in (".csv", ".tsv", ".txt"):
        yield str(path), TextTable.at(path, score=lambda row: len(set(_HEADERS).intersection(row))).rows()
    else:
        raise NicheloadError("{0}: is no .xlsx or .csv file; take the workbook EIVE_Paper_1.0_SM_08.xlsx", path)


def _taxon(record: dict[str, Any], place: str) -> Positions:
    name = " ".join(cells.text_of(record.get(_NAME)).split())
    if not any(map(str.isalpha, name)) or not name.isprintable() or len(name) > _LONGEST_NAME:
        raise NicheloadError("{0}, column {1}: holds no plant name", place, _NAME)
    positions = {}
    for letter, header in _POSITIONS.items():
        text = cells.text_of(record.get(header))
        if text in _MISSING:
            continue
        try:
            positions[letter] = cells.number(text, "," if "," in text else ".")
        except ValueError:
            raise NicheloadError("{0}, column {1}: '{2}' is not a number", place, header, text) from None
        if not 0 <= positions[letter] <= 10:
            raise NicheloadError("{0}, column {1}: {2} is outside EIVE's scale of 0 to 10", place, header, text)
    return name, positions
