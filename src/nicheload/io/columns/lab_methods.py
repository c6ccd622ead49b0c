"""Headers that name a laboratory method, such as "BS NH4Cl [%]" or "soil pH (KCl)"."""

import re
from dataclasses import dataclass

_WATER = r"H[2₂]O|Wasser|water"
_KAPPEN_ADRIAN = r"Kappen(?:[\s_-]*Adrian)?|BaCl[2₂]"
_OTHER_EXTRACTS = (
    r"NH[4₄][\s_-]?(?:Cl|O?Ac|NO[3₃])|ammonium[\s_-]?(?:chlorid|acetat|nitrat)e?"
    r"|Mehlich|Cohex|AKe|eff(?:ektiv|ective)?"
)
# Per variable: the methods that its header may name, and the variable that it then means.
# None stands for a method that has no variable of its own.
_METHODS: dict[str, dict[str, str | None]] = {
    "ph": {r"CaCl[2₂]": "ph", _WATER: "ph_h2o", "KCl": "ph_kcl"},
    "base_saturation_pct": {_KAPPEN_ADRIAN: "base_saturation_pct", _OTHER_EXTRACTS: None},
    "subsoil_base_saturation_pct": {_KAPPEN_ADRIAN: "subsoil_base_saturation_pct", _OTHER_EXTRACTS: None},
}
_ANY_METHOD = "|".join(dict.fromkeys(pattern for methods in _METHODS.values() for pattern in methods))
# A method may follow a word such as "in" and a concentration. It stands apart, except after pH or BS.
_NAMED = re.compile(
    r"(?:(?<![^\W_])|(?<=^pH)|(?<=^BS))(?:(?:in|im|nach|mit|after|with|by)[\s_]+)?(?:\d[\d.,]*\s*M\s+)?"
    rf"({_ANY_METHOD})(?![^\W_])(?:\.|[\s_-]*(?:Extrakt|extract)(?:ion)?)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class NamedMethod:
    # As the header writes it.
    method: str
    # The header without it.
    rest: str

    def _options(self, name: str) -> list[str | None]:
        methods = _METHODS.get(name, {})
        return [meant for pattern, meant in methods.items() if re.fullmatch(pattern, self.method, re.IGNORECASE)]

    def meaning(self, name: str) -> str | None:
        """The variable that a header of `name` means with this method. None if it is no method for `name`."""
        return next((meant or name for meant in self._options(name)), None)

    def differs_from(self, name: str) -> bool:
        """Whether this method measures the same quantity as the variable's own, but gives other values."""
        return any(meant != name for meant in self._options(name))


def named_method(header: str) -> NamedMethod | None:
    """
    >>> named_method("Basensättigung (NH4Cl, %)")
    NamedMethod(method='NH4Cl', rest='Basensättigung (%)')
    """
    found = _NAMED.search(header)
    if not found:
        return None
    before, after = header[: found.start()].rstrip(" _-,;"), header[found.end() :].lstrip(" _-,;")
    if before.endswith(("(", "[")) and after.startswith((")", "]")):
        before, after = before[:-1].rstrip(), after[1:].lstrip()
    gap = "" if before.endswith(("(", "[")) or after.startswith((")", "]")) else " "
    return NamedMethod(found[1], f"{before}{gap}{after}".strip())
