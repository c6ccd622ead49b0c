"""Cells of a result that list variables with numbers or codes, such as the explanation of a comparison."""

from collections.abc import Iterable
from typing import Any

from nicheload.engine.variables import VARIABLES
from nicheload.text.catalogue import translator
from nicheload.text.phrasing import Phrasing


class Terms:
    """English cells name the columns as they are. German ones use the words of the German headers."""

    def __init__(self, language: str) -> None:
        self._is_german = language == "de"
        self._phrasing = Phrasing(language)
        self._caused = translator(language)("{0} from {1}")

    def change(self, name: str, old: Any, new: Any, style: str = "") -> str:
        """
        >>> Terms("de").change("vegetation_type", "beech", "oak")
        'Vegetationstyp Buche -> Eiche'
        """
        return f"{self._name(name)} {self._value(name, old, style)} -> {self._value(name, new, style)}"

    def amounts(self, amounts: Iterable[tuple[str, float]], style: str) -> str:
        """
        >>> Terms("en").amounts([("ph", 0.5), ("seepage_mm", 0.25)], ".0%")
        'ph 50%, seepage_mm 25%'
        """
        # In German, a comma would be confused with the decimal mark.
        separator = "; " if self._is_german else ", "
        return separator.join(f"{self._name(name)} {self._number(value, style)}" for name, value in amounts)

    def caused(self, effect: str, causes: str) -> str:
        return self._caused.format(effect, causes) if causes else effect

    def _name(self, name: str) -> str:
        return self._phrasing.label(name) if self._is_german else name

    def _number(self, value: Any, style: str) -> str:
        return self._phrasing.marked(format(value, style))

    def _value(self, name: str, value: Any, style: str) -> str:
        if VARIABLES[name].numeric:
            return self._number(value, style)
        return self._phrasing.code(name, value) if self._is_german else str(value)
