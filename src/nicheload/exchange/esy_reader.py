"""Read the characteristic species combinations of EUNIS-ESy, from the workbook as it is published."""

import re
from pathlib import Path
from typing import Any

from nicheload.curation.invariants import habitat_species_faults
from nicheload.errors import Message, NicheloadError
from nicheload.io.columns import cells
from nicheload.io.files import guards
from nicheload.io.sheets import workbook
from nicheload.kb.rows import ESY_CREDIT, ESY_LICENCE, IMPORTED, About, key_of, make

_HEADERS = {
    "habitat": "Habitat code",
    "habitat_name": "Habitat name",
    "role": "Species type",
    "taxon": "Species",
    "value": "Value",
}
_CREDIT = "Chytrý et al., EUNIS-ESy, doi:10.5281/zenodo.4812736"
_LICENCE = "CC BY 4.0"


def read_esy(path: Path) -> list[Any]:
    """The rows of the lists, with those of their credit and licence."""
    if guards.existing_file(path).suffix.lower() not in (".xlsx", ".xlsm"):
        raise NicheloadError("{0}: is no .xlsx file; take the workbook Characteristic-species-combinations", path)
    sheets = {title: list(workbook.sheet_rows(path, title)) for title in workbook.sheet_names(path)}
    heads = {title: [cells.text_of(cell) for cell in rows[0][1]] for title, rows in sheets.items() if rows}
    title = next((title for title, head in heads.items() if set(_HEADERS.values()) <= set(head)), None)
    if title is None:
        raise NicheloadError("{0}: has no sheet with the ESy columns {1}", path, ", ".join(_HEADERS.values()))
    # The legend opens with the citation of its own version.
    credit = next((head[0] for head in heads.values() if head and "EUNIS-ESy" in head[0]), _CREDIT)
    source = " ".join(["EUNIS-ESy", *re.findall(r"\d{4}-\d\d-\d\d", credit)[:1]])
    found: dict[Any, Any] = {}
    for number, line in sheets[title][1:]:
        place = Message("{0}, sheet '{1}', row {2}", path, title, number)
        row = _row(dict(zip(heads[title], map(cells.text_of, line), strict=False)), source, place)
        if found.setdefault(key_of(row), row) != row:
            raise NicheloadError("{0}: lists {1} for {2} again, with another value", place, row.taxon, row.habitat)
    if not any(row.role == "constant" for row in found.values()):
        raise NicheloadError("{0}, sheet '{1}': lists no constant species", path, title)
    return [*found.values(), About(ESY_CREDIT, credit), About(ESY_LICENCE, _LICENCE)]


def _row(record: dict[str, str], source: str, place: str) -> Any:
    texts = {field: record.get(header, "").strip() for field, header in _HEADERS.items()}
    try:
        value = cells.number(texts["value"], "," if "," in texts["value"] else ".")
        plain = {"role": texts["role"].lower(), "value": value, "origin": IMPORTED, "source": source}
        row = make("habitat_species", texts | plain)
    except ValueError:
        raise NicheloadError("{0}, column Value: '{1}' is not a number", place, texts["value"]) from None
    for field, fault in habitat_species_faults(row):
        raise NicheloadError("{0}, column {1}: {2}", place, _HEADERS[field], fault)
    return row
