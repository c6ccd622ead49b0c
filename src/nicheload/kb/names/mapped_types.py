"""A cell of a habitat map, read to its last character: the types in it, their shares, and what is not understood."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache

from nicheload.io.decision_tables import table
from nicheload.kb.names.natura2000 import habitat_types

_SHARE = r"\(?\s*(?P<share>\d{1,3}(?:[.,]\d+)?)\s*%\s*\)?|(?:\(\s*|:\s*)(?P<bare>100|\d{1,2})(?![\d.,]*\w)\s*\)?"
# A year counts only after a word such as Stand, in brackets or in a date. On its own it may be a mistyped type.
_YEAR = (
    r"\d{1,2}[./]\d{1,2}[./](?:19|20)\d\d|(?:19|20)\d\d-\d\d-\d\d|(?:(?<=[^\W\d][ .:])|(?<=\())\s*(?:19|20)\d\d(?!\w)"
)
_TYPE = r"(?:(?:FFH|LRT?)[\s_:-]*)*(?P<type>\d{2}(?:[0-9A-Z]\d|[A-C]A))(?:[.,]0+)?\*?[A-Z]{0,3}(?!\w)"
# Parcels, map sheets and sizes may have the digits of a type.
_OTHER_NUMBER = (
    r"(?:Flurst\w*|Flst|Blatt|TK ?25|MTB|parcel)[\s.:]*(?:Nr[\s.:]*)?[\d/]+|\d[\d.,]*\s*(?:m²|m2|qm|ha|m)(?!\w)"
)
_NONE = r"\b(?:kein|ohne|no)\W*(?:LRT|type)\b|(?<=[/+;|&])\s*0\s*(?=$|[/+;|&])"
# Signs that the list is unsure, or goes on.
_DOUBT = r"\?+|\bu\. ?a\.|\betc\b|\busw\b|[/+&]\s*$"
_TOKEN = re.compile(
    rf"(?P<label>Natura\s*2000|{_OTHER_NUMBER})|(?P<none>{_NONE})|(?P<doubt>{_DOUBT})|(?P<year>{_YEAR})|{_SHARE}|{_TYPE}|"
    r"(?P<number>\w*\d\w*)|(?P<word>[^\W\d]+)|(?P<gap>[/+;|&])",
    re.IGNORECASE,
)
# Words of sensitive habitats. Beside a type of another kind they name a part that has no code.
_SENSITIVE = {
    re.compile("moor|torf|mire|bog|peat|fen(s?$)"): ("7", "91D", "4010"),
    re.compile("heide(?!l)|heath"): ("4", "21", "23", "5130"),
    re.compile("düne|duene|dune"): ("2",),
    re.compile("borstgras|nardus"): ("6230", "6150"),
}
# These may stand on their own after a separator: grades of conservation, and "in part".
_HARMLESS = {"a", "b", "c", "pp", "p", "v", "lrt", "ffh"}


@dataclass(frozen=True)
class MappedCell:
    """`types` are as they are written, in their order. `shares` holds the per cent of those that state one."""

    types: tuple[str, ...]
    shares: dict[str, float]
    unread: tuple[str, ...]


def read_cell(text: str, beside: Collection[str] = ()) -> MappedCell:
    """`beside` are the types that other cells of the row give.

    >>> read_cell("6510 (65 %) / 91D0* Moorwald, Stand 2021")
    MappedCell(types=('6510', '91D0'), shares={'6510': 65.0}, unread=())
    >>> read_cell("6510/91DO").unread, read_cell("6510 mit Übergangsmoor").unread
    (('91DO',), ('Übergangsmoor',))
    """
    if re.fullmatch(r"\W*(91([.,]0+)?|9[.,]10*[Ee]\+?0?1|\d[.,]\d{3})", text):
        # What a spreadsheet makes of one code.
        return MappedCell(tuple(habitat_types(text)), {}, ())
    types: list[str] = []
    shares: dict[str, float] = {}
    unread: list[str] = []
    # The words of each part between separators; None for a part that has a code.
    parts: list[list[str] | None] = [[]]
    words, waiting = [], None
    for token in _TOKEN.finditer(text):
        if token["type"]:
            types.append(token["type"].upper())
            parts[-1] = None
            if waiting is not None:
                shares[types[-1]], waiting = waiting, None
        elif share := token["share"] or token["bare"]:
            if types and types[-1] not in shares:
                shares[types[-1]] = float(share.replace(",", "."))
            else:
                waiting = float(share.replace(",", "."))
        elif token["number"] or token["doubt"]:
            unread.append(token[0])
            parts[-1] = None
        elif token["gap"]:
            parts.append([])
        elif token["word"]:
            words.append(token["word"])
            if parts[-1] is not None and token["word"].casefold() not in _HARMLESS:
                parts[-1].append(token["word"])
    known = [*types, *beside]
    unread += [word for word in words if _names_another_kind(word, known)]
    if len(known) == 1:
        unread += [word for word in words if word.casefold() in ("komplex", "complex", "mosaik", "mosaic")]
    if types:
        unread += [" ".join(part) for part in parts if part and not _is_in_names(part, known)]
    return MappedCell(tuple(dict.fromkeys(types)), shares, tuple(dict.fromkeys(unread)))


def names_a_sensitive_kind(text: str, types: Collection[str]) -> bool:
    """Whether running text speaks of a mire, heath or the like, though none of the types is one."""
    return any(_names_another_kind(word, types) for word in re.findall(r"[^\W\d]+", text))


def main_type(code: str, known: Collection[str]) -> str:
    """The type of a subtype. German maps put a digit in place of the type's last 0: up to 5, and for 91E0 up to 9.

    >>> main_type("91D1", {"91D0"}), main_type("9999", {"91D0"})
    ('91D0', '9999')
    """
    is_subtype = re.fullmatch("...[1-5]|91E[6-9]", code) and code not in known
    return f"{code[:3]}0" if is_subtype and f"{code[:3]}0" in known else code


@cache
def annex_codes() -> frozenset[str]:
    return frozenset(map(str.upper, table("annex_habitats")["natura2000"]))


def _names_another_kind(word: str, types: Collection[str]) -> bool:
    for pattern, starts in _SENSITIVE.items():
        if pattern.search(word.casefold()) and not any(code.startswith(starts) for code in types):
            return not _is_in_names([word], types)
    return False


def _is_in_names(words: list[str], types: Collection[str]) -> bool:
    """Whether the official names of these types hold each word, whatever its ending."""
    annex = table("annex_habitats")
    rows = [row for code in types if (row := annex.row_of(main_type(code, annex_codes()))) >= 0]
    names = " ".join(annex[header][row] for row in rows for header in ("name_en", "name_de")).casefold()
    return all(word.casefold()[: max(len(word) - 3, 4)] in names for word in words)
