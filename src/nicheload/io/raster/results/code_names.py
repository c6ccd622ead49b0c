"""The names of the codes in a result raster, and the side file from which a GIS takes them."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from nicheload.engine.variables import VARIABLES
from nicheload.io.decision_tables import DecisionTable
from nicheload_knowledge import FOLDER

# The name, type and usage of each column, in GDAL's numbers: a whole number that is the value, a name, and other text.
_FIELDS = (("value", 0, 5), ("name", 2, 2), ("name_de", 2, 0))


class Names(NamedTuple):
    english: str
    german: str


@cache
def _habitats() -> DecisionTable:
    return DecisionTable(FOLDER / "habitat_names.csv")


def habitat_group(eunis: str) -> str:
    row = _habitats().row_of(eunis)
    return str(_habitats()["group"][row]) if row >= 0 else "other"


def code_name(variable: str, code: str, language: str = "en") -> str:
    """A habitat has the name of the nearest unit above it that has one, and else none.

    >>> code_name("eunis", "T181"), code_name("land_use", "312", "de"), code_name("eunis", "X9")
    ('beech forest on acid soil', 'Nadelwald', '')
    """
    if variable != "eunis":
        return VARIABLES[variable].word(code, language)
    row = _habitats().row_of(code)
    return str(_habitats()[f"name_{language}"][row]) if row >= 0 else ""


def names_of(variable: str, code: str) -> Names:
    """A code that people know, such as that of CORINE, stands before its name."""
    names = [code_name(variable, code, language) for language in ("en", "de")]
    if variable in ("eunis", "land_use"):
        names = [f"{code} {name}".strip() for name in names]
    return Names(*names)


def write_attribute_tables(raster: Path, bands: Mapping[int, Mapping[int, Names]]) -> None:
    """GDAL's raster attribute tables, by band number and value. What GDAL has put into the side file stays."""
    path = Path(f"{raster}.aux.xml")
    root = ElementTree.parse(path).getroot() if path.exists() else ElementTree.Element("PAMDataset")
    for number, names in bands.items():
        band = root.find(f"PAMRasterBand[@band='{number}']")
        if band is None:
            band = ElementTree.SubElement(root, "PAMRasterBand", band=str(number))
        table = ElementTree.SubElement(band, "GDALRasterAttributeTable", tableType="thematic")
        for index, definition in enumerate(_FIELDS):
            field = ElementTree.SubElement(table, "FieldDefn", index=str(index))
            for tag, content in zip(("Name", "Type", "Usage"), definition, strict=True):
                ElementTree.SubElement(field, tag).text = str(content)
        for index, value in enumerate(sorted(names)):
            row = ElementTree.SubElement(table, "Row", index=str(index))
            for text in (str(value), *names[value]):
                ElementTree.SubElement(row, "F").text = "".join(c if c.isprintable() else " " for c in text)
    ElementTree.indent(root)
    path.write_bytes(ElementTree.tostring(root, encoding="unicode").encode())
