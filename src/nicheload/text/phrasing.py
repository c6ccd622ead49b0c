"""Notes for readers: labels for the names of columns, words for codes, and the language's decimal mark."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from numbers import Real
from string import Formatter
from typing import Any

from nicheload.engine.notes import SEPARATOR
from nicheload.engine.variables import VARIABLES
from nicheload.text.catalogue import german, translator

# What follows these in a note is the user's own text.
_BEFORE_OWN_TEXT = ("'", "„", "Profil ", "profile ", "am ähnlichsten: ", "nearest: ")
_PROPER = ("Natura", "Gapon")
# A note with fewer letters of its own cannot be told from other text.
_LEAST_LETTERS = 9


@dataclass(frozen=True)
class Phrasing:
    language: str

    def marked(self, digits: str) -> str:
        return digits.translate(str.maketrans(".,", ",.")) if self.language == "de" else digits

    def label(self, name: str) -> str:
        return VARIABLES[name].title(self.language) if name in VARIABLES else name

    def unit(self, name: str) -> str:
        return VARIABLES[name].unit_in(self.language) if name in VARIABLES else ""

    def code(self, name: str, code: str) -> str:
        """A choice in words. Any other text stays as it is."""
        return VARIABLES[name].word(code, self.language) if name in VARIABLES else code

    def translated(self, english: str) -> str:
        text = translator(self.language)(english)
        if self.language != "de":
            return text
        return text.replace(" (model-labelled)", "").replace("'{", "„{").replace("}'", "}“")

    def prose(self, english: str) -> str:
        """A note's template or an equation, with labels for the names of columns."""
        # In an English text, a name without a mark is also a plain word.
        names = r"(?<!--)\b\w+\b" if self.language == "de" else r"\b(\w+_\w+|ph|natura2000)\b"
        return re.sub(names, lambda found: self._within(found[0]), self.translated(english))

    def _within(self, name: str) -> str:
        """A label as part of a sentence."""
        label = self.label(name)
        common = label != name and self.language == "en" and re.match("[A-Z][a-z]{2}", label)
        return label[0].lower() + label[1:] if common and not label.startswith(_PROPER) else label

    def template(self, english: str) -> str:
        """Stands in for a translator where notes are rendered.

        >>> Phrasing("de").template("filled in: {0}").format("drainage=good, ph=4.5")
        'ergänzt: Dränagestatus gut, pH-Wert 4,5'
        """
        return _template(self, english)

    def argument(self, value: Any, style: str = "") -> str:
        """What a note quotes: a number, a list of columns, codes or settings, or another note."""
        if isinstance(value, Real):
            return self.marked(format(value, style))
        parts = str(value).split(SEPARATOR)
        return "; ".join(self.retold(part) or ", ".join(map(self._item, part.split(", "))) for part in parts)

    def _item(self, text: str) -> str:
        name, sign, value = text.partition("=")
        if name in VARIABLES and sign:
            shown = self.marked(value) if VARIABLES[name].numeric else self.code(name, value)
            return f"{self._within(name)} {shown} {self.unit(name)}".strip()
        name, _, value = text.partition(" ")
        if name in VARIABLES and not VARIABLES[name].numeric and value and " " not in value:
            return f"{self._within(name)} {self.code(name, value)}"
        if self.label(text) != text:
            return self._within(text)
        return text if text.isdigit() else self.code(_owners().get(text, ""), text)

    def retold(self, text: str) -> str:
        """A note that comes as a finished English sentence, as those on a profile do. Empty for any other text."""
        for pattern, english in _patterns() if " " in text else ():
            if found := pattern.fullmatch(text):
                values = {int(key[1:]): float(v) if key[0] == "n" else v for key, v in found.groupdict().items()}
                return self.template(english).format(*map(values.get, range(max(values, default=-1) + 1)))
        return ""


def for_rows(translate: Callable[[str], str]) -> Callable[[str], str]:
    """German notes on a row use the words of the German headers. English ones name the columns as they are."""
    return Phrasing("de").template if translate is translator("de") else translate


class _Template(str):
    """Puts its arguments into words too."""

    phrasing: Phrasing

    def format(self, *arguments: Any, **named: Any) -> str:
        parts = []
        for literal, field, style, _ in Formatter().parse(self):
            parts.append(literal)
            if field is not None:
                value, own = arguments[int(field)], literal.endswith(_BEFORE_OWN_TEXT)
                parts.append(str(value) if own else self.phrasing.argument(value, style or ""))
        return "".join(parts).replace(SEPARATOR, " / ")


@cache
def _template(phrasing: Phrasing, english: str) -> _Template:
    template = _Template(phrasing.prose(english))
    template.phrasing = phrasing
    return template


@cache
def _owners() -> dict[str, str]:
    """Per code, the first variable that has it."""
    return {code: name for name, variable in reversed(VARIABLES.items()) for code in variable.choices}


@cache
def _patterns() -> list[tuple[re.Pattern[str], str]]:
    """What each note looks like in English, the wordiest first."""
    found = []
    for english in sorted(german(), key=len, reverse=True):
        parts = list(Formatter().parse(english))
        fields = [field for _, field, _, _ in parts if field is not None]
        letters = sum(letter.isalpha() for literal, *_ in parts for letter in literal)
        if len(set(fields)) == len(fields) and letters >= _LEAST_LETTERS:
            pattern = "".join(
                re.escape(literal) + ("" if at is None else rf"(?P<n{at}>-?\d+\.?\d*)" if style else f"(?P<t{at}>.+?)")
                for literal, at, style, _ in parts
            )
            found.append((re.compile(pattern), english))
    return found
