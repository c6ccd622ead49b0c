"""Notes for readers: labels for the names of columns, words for codes, and the language's decimal mark."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from numbers import Real
from string import Formatter
from typing import Any

from nicheload.engine.notes import SEPARATOR, Note
from nicheload.engine.variables import VARIABLES
from nicheload.errors import Code, Column, Message, Setting
from nicheload.text.catalogue import german, translator

# Labels that start with these keep their capital within an English sentence.
_PROPER = ("Natura", "Gapon")
_GERMAN_MARKS = str.maketrans(".,", ",.")


@dataclass(frozen=True)
class Phrasing:
    language: str

    def marked(self, digits: str) -> str:
        """A number with the language's decimal mark and thousands separator."""
        return digits.translate(_GERMAN_MARKS) if self.language == "de" else digits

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
        # In English, names such as `texture` are ordinary words too, and stay as they are.
        names = r"(?<!--)\b\w+\b" if self.language == "de" else r"\b(\w+_\w+|ph|natura2000)\b"
        return re.sub(names, lambda found: self._within(found[0]), self.translated(english))

    def _within(self, name: str) -> str:
        """A label as part of a sentence."""
        label = self.label(name)
        if self.language != "en" or label == name or label.startswith(_PROPER):
            return label
        is_ordinary_word = re.match("[A-Z][a-z]{2}", label)
        return label[0].lower() + label[1:] if is_ordinary_word else label

    def template(self, english: str) -> str:
        """A note's template, whose `format` also puts the arguments into words. It serves as a translator.

        >>> Phrasing("de").template("mixed stand of {0}").format(Code("beech"))
        'Mischbestand aus Buche'
        """
        return _template(self, english)

    def key_of(self, note: Note | Message) -> str:
        """What `template` looks this note up by."""
        return note.template

    def argument(self, value: Any, style: str = "") -> str:
        """What a note quotes, in words. Text that is not marked as ours is the user's, and is not translated."""
        if isinstance(value, Real):
            return self.marked(format(value, style))
        # The separator of notes must not stand within one.
        if isinstance(value, Message):
            return self.retold(value).replace(SEPARATOR, "; ")
        if isinstance(value, Column):
            return self._within(value)
        if isinstance(value, Code):
            return self._word(value).replace(SEPARATOR, "; ")
        if isinstance(value, Setting):
            return self._setting(value).replace(SEPARATOR, "; ")
        return str(value).replace(SEPARATOR, " / ")

    def _word(self, code: Code) -> str:
        if code.column:
            return self.code(code.column, code)
        # Several variables have codes such as 1, so a bare number has no word.
        return code if code.isdigit() else self.code(_owners().get(code, ""), code)

    def _setting(self, setting: Setting) -> str:
        name = setting.column
        if name not in VARIABLES:
            return setting
        shown = self.marked(setting.value) if VARIABLES[name].numeric else self.code(name, setting.value)
        return f"{self._within(name)} {shown} {self.unit(name)}".strip()

    def retold(self, text: str) -> str:
        """A message, or a plain sentence that the catalogue has, in this wording. Empty for any other text."""
        if not isinstance(text, Message):
            return self.prose(text) if text in german() else ""
        if not text.arguments:
            return self.prose(self.key_of(text))
        return self.template(self.key_of(text)).format(*text.arguments)


def for_rows(translate: Callable[[str], str]) -> Callable[[str], str]:
    """German notes on a row use the words of the German headers. English ones name the columns as they are."""
    return Phrasing("de").template if translate is translator("de") else translate


def for_cell(note: Message, language: str) -> str:
    """A single note as a result in this language shows it."""
    return Phrasing(language).retold(note) if language == "de" else note


class _Template(str):
    """A template that puts its arguments into words too."""

    phrasing: Phrasing
    # Each piece of fixed text, with the position and the format of the argument that follows it.
    pieces: list[tuple[str, int | None, str]]

    def format(self, *arguments: Any, **named: Any) -> str:
        parts = []
        for literal, position, style in self.pieces:
            parts.append(literal)
            if position is not None:
                parts.append(self.phrasing.argument(arguments[position], style))
        return "".join(parts)


@cache
def _template(phrasing: Phrasing, english: str) -> _Template:
    template = _Template(phrasing.prose(english))
    template.phrasing = phrasing
    template.pieces = [
        (literal, int(field) if field else None, style or "")
        for literal, field, style, _ in Formatter().parse(template)
    ]
    return template


@cache
def _owners() -> dict[str, str]:
    """Per code, the first variable that has it."""
    return {code: name for name, variable in reversed(VARIABLES.items()) for code in variable.choices}
