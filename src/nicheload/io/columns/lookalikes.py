"""Headers whose meaning depends on their case, on a remark, or on the headers beside them."""

import re
from collections.abc import Sequence

from nicheload.engine.variables import fold

# Feo is iron in an oxalate extract, and FeO an oxide. So are Fe_o and Fe(o).
_EXTRACT = re.compile(r"\s*(?:(?:Fe|Al|Mn|Si|Ca|Mg)o|(?i:(?:fe|al|mn|si|ca|mg)[\s_(\[-]+o))(?![^\W_])")
_OTHER_EXTRACT = re.compile(r"\s*(fe[\s_-]?[dp]|(al|mn)[\s_-]?(d|ox)|al[\s_-]?o)(?![^\W_])", re.IGNORECASE)
_CASELESS_FEO = re.compile(r"\s*(feo|FEO)(?![^\W_]|_pct)")
_DOWNWARDS = re.compile(r"\b(unter|below|u\.?\s?(GO[KF]|Flur)|bgl|bgs|depth|tiefe)\b", re.IGNORECASE)
_UPWARDS = re.compile(r"\b(über|ueber|above|ü\.?\s?(GO[KF]|Flur))\b", re.IGNORECASE)
_ELEVATION = re.compile(r"\b(NH?N|a\.?s\.?l|sea level)\b", re.IGNORECASE)
_DEGREES = {
    "x": r"(decimal)?lon(g|gitude)?|lng|l(a|ae|ä)ngengrad|geogra(f|ph)ischel(a|ae|ä)nge",
    "y": r"(decimal)?lat(itude)?|breitengrad|geogra(f|ph)ischebreite",
}


def names_extract(header: str) -> bool:
    return bool(_EXTRACT.match(header))


def stands_among_extracts(header: str, headers: Sequence[str]) -> bool:
    """In a table of one case, only fed or alo beside it tell that feo is no oxide."""
    return bool(_CASELESS_FEO.match(header)) and any(map(_OTHER_EXTRACT.match, headers))


def with_its_sign(name: str | None, header: str) -> str | None:
    """Of the two variables for groundwater, the one that counts as the header does. A height above the sea is none."""
    if name not in ("water_table_m", "groundwater_depth_m"):
        return name
    if _ELEVATION.search(header):
        return None
    if _DOWNWARDS.search(header):
        return "groundwater_depth_m"
    return "water_table_m" if _UPWARDS.search(header) else name


def degrees_among(headers: Sequence[str]) -> dict[str, int]:
    """The positions of longitude (x) and latitude (y), if the table has one of each."""
    found = {}
    for name, pattern in _DEGREES.items():
        spelling = re.compile(f"({pattern})(deg|degrees|dd|grad|wgs84)?")
        positions = [at for at, header in enumerate(headers) if spelling.fullmatch(fold(header))]
        if len(positions) != 1:
            return {}
        found[name] = positions[0]
    return found
