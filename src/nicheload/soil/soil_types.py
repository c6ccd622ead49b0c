"""KA5 soil types as surveyors write them: symbols such as pBB and SS-LL, or German names."""

import re
from dataclasses import dataclass

from nicheload.aliases import moved_names
from nicheload.engine.variables import fold
from nicheload.errors import nearest
from nicheload.io.decision_tables import DecisionTable

__getattr__ = moved_names(__name__)

_SYMBOL = re.compile(r"([a-z\d.>]{0,10})([A-ZÜ]{2})([a-z]?)")
_ADJECTIVE = re.compile(r"([a-z]{4,}?)(?:e?[rs]|e)?")
_ASIDE = re.compile(r"\([^)]*\)|\b(?:aus|auf)\s.*")
_ADJECTIVE_ENDS = ("e", "er", "es", "ig", "isch", "t")
_NO_ADJECTIVES = ("oder", "keine", "nicht", "ohne", "sowie", "unter")
_RELICT = "r"
# The first letter of a symbol is its KA5 class. H holds the natural mires, and K the drained ones.
_MIRE_CLASSES = ("H", "K")
# Any compound such as Hangmoor names a mire, whether it is listed or not. An Anmoor is a mineral soil.
_MIRE_COMPOUND = re.compile(r"\w*(?<!an)moor", re.IGNORECASE)


@dataclass(frozen=True)
class SoilType:
    """One soil: its main type, and the varieties and other types that modify it. In SS-LL, `tinges` holds SS."""

    main: str
    varieties: tuple[str, ...] = ()
    tinges: tuple[str, ...] = ()
    # Whether its hydromorphic features date from a time when it was wetter.
    relict: bool = False

    def __str__(self) -> str:
        main = _RELICT + self.main if self.relict else self.main
        return "".join(self.varieties) + "-".join([*self.tinges, main])


@dataclass(frozen=True)
class SoilTypeMatch:
    # One soil, or one that lies over another.
    soils: tuple[SoilType, ...]
    # The parts of the text that have no effect.
    ignored: tuple[str, ...] = ()

    def __str__(self) -> str:
        return "/".join(map(str, self.soils))


class SoilTypeReader:
    """Reads soil types. `tinging` holds the types that modify a profile when they stand before a hyphen."""

    def __init__(self, soil_types: DecisionTable, tinging: set[str]) -> None:
        self._tinging = tinging
        rows = list(zip(soil_types["symbol"], map(str.split, soil_types["names"]), strict=True))
        self._types = {symbol for symbol, _ in rows if not symbol.islower()}
        self._varieties = {symbol for symbol, _ in rows if symbol.islower()}
        self._names = {fold(name): symbol for symbol, names in rows for name in names}
        self._spellings = [text for symbol, names in rows if symbol in self._types for text in (symbol, *names)]

    def read(self, text: str) -> SoilTypeMatch | None:
        """The soil that the text names, or one soil over another; else None. In SS-LL the last type is the main one."""
        ignored = _ASIDE.findall(text)
        plain = re.sub(r"(?i)\bterra[\s-]+", "Terra", _ASIDE.sub(" ", text))
        parts = re.split(r"/|\süber\s", plain)
        soils = list(filter(None, (self._soil(part, ignored) for part in parts)))
        if len(parts) > 2 or len(soils) < len(parts):
            return None
        return SoilTypeMatch(tuple(soils), tuple(ignored))

    def is_mire(self, text: str) -> bool:
        """Whether the text names a mire soil. Of one soil over another, the upper one decides."""
        text = text.strip()
        if _MIRE_COMPOUND.fullmatch(text):
            return True
        # The second spelling accepts a symbol in any case, such as hnc or HNC for HNc.
        matches = map(self.read, (text, text[:2].upper() + text[2:].lower()))
        return any(match.soils[0].main.startswith(_MIRE_CLASSES) for match in matches if match)

    def suggestions(self, text: str) -> str:
        words = [word for word in re.split(r"[-–/,;\s]+", text[:100]) if word and not self._type(word, [])]
        return ", ".join(nearest(max(words, key=len, default=text[:100]), self._spellings))

    def _soil(self, text: str, ignored: list[str]) -> SoilType | None:
        types, varieties = [], []
        for word in filter(None, re.split(r"[-–,;\s]+", text)):
            adjective = _ADJECTIVE.fullmatch(fold(word))
            found = self._type(word, ignored)
            if found:
                types.append(found)
            elif adjective and self._names.get(adjective[1]) in self._varieties:
                varieties.append(self._names[adjective[1]])
            elif adjective and word.islower() and word.endswith(_ADJECTIVE_ENDS) and word not in _NO_ADJECTIVES:
                ignored.append(word)
            else:
                return None
        # Several types without a hyphen between them are a list of soils, not one soil.
        if not types or len(types) > len(re.findall("[-–]", text)) + 1:
            return None
        *others, last = types
        tinges = [other.main[:2] for other in others if other.main[:2] in self._tinging and not other.relict]
        ignored += [other.main for other in others if other.main[:2] not in tinges]
        varieties += [variety for one in types for variety in one.varieties]
        return SoilType(last.main, tuple(dict.fromkeys(varieties)), tuple(tinges), last.relict)

    def _type(self, word: str, ignored: list[str]) -> SoilType | None:
        named = self._names.get(fold(word).removeprefix("norm"))
        if named in self._types:
            return SoilType(str(named))
        # Two letters may be written in lower case. In a longer symbol, only capitals set the type apart from the rest.
        found = _SYMBOL.fullmatch(word.upper() if len(word) == 2 and word.islower() else word)
        if not found or found[2] not in self._types:
            return None
        prefixes, main_type, subtype = found.groups()
        letters = re.findall("[a-z]", prefixes)
        main = main_type + subtype
        ignored += [letter for letter in letters if letter not in (*self._varieties, _RELICT)]
        if main not in self._types:
            # The subtype n is the normal form of a type, so nothing is lost by dropping it.
            if subtype != "n":
                ignored.append(subtype)
            main = main_type
        return SoilType(main, tuple(x for x in letters if x in self._varieties), (), _RELICT in letters)
