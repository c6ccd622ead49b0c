"""The registry of variables: names, units, valid ranges, codes and other spellings."""

import csv
import math
import re
import unicodedata
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from nicheload_knowledge import FOLDER

# Equivalents per kg.
N_EQ = 1000 / 14
S_EQ = 1000 / 16

# The column that holds each of BERN's factors. Any other factor goes by its own name.
FACTOR_COLUMNS = {
    "pH": "ph",
    "BS": "base_saturation_pct",
    "CN": "cn_ratio",
    "WI": "wetness_pct",
    "CI": "continentality",
    "VP": "vegetation_period_d",
    "CWB": "water_balance_mm",
}
# A cell of these lists several codes of another variable.
_LISTS_OF = {"secondary_trees": "vegetation_type"}
# The land uses of the publication. The table land_use_classes reads the other codes as these.
RECEPTORS = ("311", "312", "313", "321", "322", "411", "412", "421")
NOTE_COLUMNS = ("problems", "assumptions", "flags")
# These, and the column that repeats the weighty flags.
ALL_NOTE_COLUMNS = ("warnings", *NOTE_COLUMNS)
_CHEMICAL = re.compile(r"(fe|ca|mg|k|na|p|c)(\d?o\d?|co3|_total)?_pct")


def factor_column(factor: str) -> str:
    return FACTOR_COLUMNS.get(factor, factor)


# Every table is held against the same thousand spellings of our columns.
@lru_cache(4096)
def fold(text: str) -> str:
    """A spelling without case, accents and punctuation.

    >>> fold("Basensättigung") == fold("BASENSAETTIGUNG ")
    True
    """
    plain = unicodedata.normalize("NFKD", text.casefold().replace("%", "pct"))
    return re.sub(r"([aou])e", r"\1", re.sub(r"[^a-z0-9]", "", plain))


@dataclass(frozen=True)
class Variable:
    name: str
    kind: str = "number"
    unit: str = ""
    low: float = -math.inf
    high: float = math.inf
    label: str = ""
    label_de: str = ""
    group: str = "site"
    aliases: tuple[str, ...] = ()
    usual_low: float = -math.inf
    usual_high: float = math.inf
    slip: str = ""
    choices: dict[str, tuple[str, ...]] = field(default_factory=dict, hash=False)
    # Per code, its word in German results.
    words_de: dict[str, str] = field(default_factory=dict, hash=False)
    # Which further spellings its cells may have; see io/columns/cell_kinds.py.
    cell: str = ""
    # Whether a header must be the name itself. "C [%]" folds to the same key as c_pct, but means something else.
    exact_header: bool = False
    # How it is measured, where laboratories differ.
    method: str = ""
    method_de: str = ""

    @classmethod
    def percentage(cls, name: str) -> "Variable":
        """A column in per cent that the registry lacks. An element, oxide or carbonate may be below detection."""
        return cls(name, unit="%", low=0, high=100, cell="content" if _CHEMICAL.fullmatch(name) else "")

    @property
    def numeric(self) -> bool:
        return self.kind in ("number", "integer")

    @property
    def givable(self) -> bool:
        """Whether a table may give it. Reported values follow from others, so a column never overrides them."""
        return self.group not in ("report", "structure")

    @property
    def is_result(self) -> bool:
        """Whether it is normally computed. If a table gives it instead, the row gets a note."""
        return self.group in ("limit", "term", "load", "carbon_term")

    def title(self, language: str = "en") -> str:
        return (self.label_de if language == "de" else self.label) or self.name

    def method_in(self, language: str) -> str:
        return self.method_de if language == "de" else self.method

    def unit_in(self, language: str) -> str:
        return self.unit.replace("month", "Monat") if language == "de" else self.unit

    def word(self, code: str, language: str) -> str:
        """A code for readers. A symbol of KA5, and any text that is no code, stays as it is."""
        if self.name in _LISTS_OF:
            return ", ".join(VARIABLES[_LISTS_OF[self.name]].word(part, language) for part in code.split(", "))
        if language == "de" or code not in self.words_de:
            return self.words_de.get(code, code)
        return self.choices[code][0] if code.isdigit() else code.replace("_", " ")

    def choice(self, text: str) -> str | None:
        """The code that `text` spells, if any."""
        return self._spellings.get(fold(re.sub(r"^(\d+)[.,]0+$", r"\1", text.strip())))

    @cached_property
    def _spellings(self) -> dict[str, str]:
        return {fold(text): code for code, others in self.choices.items() for text in (code, *others)}


def _rows(name: str) -> list[dict[str, str]]:
    lines = (FOLDER / name).read_text(encoding="utf-8-sig").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


def _listed(text: str) -> tuple[str, ...]:
    return tuple(filter(None, text.split("|")))


def _load() -> dict[str, Variable]:
    choices: dict[str, dict[str, tuple[str, ...]]] = {}
    words: dict[str, dict[str, str]] = {}
    for row in _rows("choices.csv"):
        choices.setdefault(row["variable"], {})[row["choice"]] = _listed(f"{row['aliases']}|{row['de'] or ''}")
        if row["de"]:
            words.setdefault(row["variable"], {})[row["choice"]] = row["de"]
    return {
        row["name"]: Variable(
            name=row["name"],
            kind=row["kind"],
            unit=row["unit"],
            low=float(row["min"] or "-inf"),
            high=float(row["max"] or "inf"),
            label=row["label"],
            label_de=row["label_de"],
            group=row["group"],
            aliases=_listed(row["aliases"]),
            usual_low=float(row["usual_min"] or "-inf"),
            usual_high=float(row["usual_max"] or "inf"),
            slip=row["slip"],
            cell=row["cell"],
            exact_header=row["exact_header"] == "yes",
            method=row["method"] or "",
            method_de=row["method_de"] or "",
            choices=choices.get(row["name"], {}),
            words_de=words.get(_LISTS_OF.get(row["name"], row["name"]), {}),
        )
        for row in _rows("variables.csv")
    }


VARIABLES = _load()
