"""Which part of the deposition a raster holds, by its names: dry or wet, and oxidised or reduced nitrogen."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product

from nicheload.engine.variables import Variable

_PATHWAYS = {
    "dry": r"dry|ddep|trocken(e[nr]?|dep\w*)?|droge?",
    "wet": r"wet|wdep|bulk|nass(e[nr]?|dep\w*)?|natte",
    "occult": r"occult|cloud|fog|okkult\w*|feuchte?|nebel",
}
_FORMS = {
    "oxidised": r"oxn|no[xy]|oxi?|oxidi[sz]ed|oxidiert\w*|h?no[23]n?|n2o5|hono|nitrate?s?|nitric|dioxide|\w*oxide?s?",
    "reduced": r"rdn|nh[xy]|n?red|redn|reduced|reduziert\w*|nh[34]n?|ammoni\w+",
}
_COMPOUNDS = r"h?no[23]n?|n2o5|hono|nitrate?s?|nitric|dioxide|nh[34]n?|ammoni\w+"
_WHOLE = frozenset(product(("dry", "wet"), _FORMS))


@dataclass(frozen=True)
class Share:
    # Pairs of a pathway and a form.
    kinds: frozenset[tuple[str, str]]
    # Whether it is one compound. The dry deposition of a form has several, such as NH3 and NH4.
    is_compound: bool = False

    @property
    def is_part(self) -> bool:
        return not self.kinds >= _WHOLE

    @property
    def covered(self) -> frozenset[tuple[str, str]]:
        """The kinds of which it holds all."""
        is_dry = all(pathway == "dry" for pathway, _ in self.kinds)
        return frozenset() if self.is_compound and is_dry else self.kinds


def is_deposition(column: Variable) -> bool:
    return column.group in ("deposition", "ions", "project") and column.unit.endswith("/ha/a")


def share_of(names: Iterable[str], column: Variable) -> Share:
    """`names` are those of one band, the most telling first. Only nitrogen has two forms."""
    texts = [_words(name) for name in names]
    pathways = _named(texts, _PATHWAYS) or ["dry", "wet"]
    # A project may well emit only one form, as a stable does.
    if "n" not in column.name.split("_") or column.group == "project":
        return Share(frozenset(product(pathways, _FORMS)))
    forms = _named(texts, _FORMS) or list(_FORMS)
    is_compound = len(forms) == 1 and bool(_named(texts[:1], {"compound": _COMPOUNDS}))
    return Share(frozenset(product(pathways, forms)), is_compound)


def lacks_parts(shares: Iterable[Share]) -> bool:
    """Whether some of the shares are named as parts, and these do not make up the whole."""
    parts = [share for share in shares if share.is_part]
    return bool(parts) and not {kind for part in parts for kind in part.covered} >= _WHOLE


def making_the_whole(shares: Mapping[str, Share]) -> list[str]:
    """The names of parts that add up to the whole, if there are such. EMEP's mean of the grid cell is preferred."""
    chosen: list[str] = []
    covered: set[tuple[str, str]] = set()
    for name in sorted(shares, key=lambda name: (shares[name].is_compound, "grid" not in name.casefold())):
        share = shares[name]
        if share.is_part and share.covered and not share.covered & covered:
            chosen.append(name)
            covered |= share.covered
    return [name for name in shares if name in chosen] if covered >= _WHOLE else []


def _named(texts: list[list[str]], patterns: dict[str, str]) -> list[str]:
    """The narrowest choice that one of the texts makes."""
    found = [
        [key for key, pattern in patterns.items() if any(re.fullmatch(pattern, word) for word in words)]
        for words in texts
    ]
    return min(filter(None, found), key=len, default=[])


def _words(name: str) -> list[str]:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold().replace("_", " ")
    # CF's standard names speak of dry particles, also in wet deposition.
    text = re.sub(r"dry (aerosol|particles)", "", text)
    # Names that run together, such as drynhx, ndepwet and nh4dep2020.
    text = re.sub(r"\b(n|s|n?dep|n[ho][xy234])?(dry|wet|[dw]dep)(?=dep|n[hox]|[ns]\b|so|ox|rdn|\d|\b)", r"\1 \2 ", text)
    text = re.sub(r"(?<![a-z])(n?dep)?(n[ho][xy234]|oxn|rdn)(?=dep|\d{4}|\b)", r" \2 ", text)
    return re.findall(r"[^\W\d]+(?:\d(?!\d)[^\W\d]*)*", text)
