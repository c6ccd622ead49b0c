"""Errors and warnings in the reader's language. Templates are looked up; finished text is never taken apart."""

from numbers import Real
from string import Formatter
from typing import Any

from nicheload.engine.notes import NoteText
from nicheload.errors import Code, Column, Message, NicheloadError, Setting
from nicheload.text.catalogue import german, translator
from nicheload.text.phrasing import Phrasing

_GERMAN = Phrasing("de")


def worded(message: str | Exception, language: str, context: str = "") -> str:
    """An error, a warning or a message as the reader sees it. A template without German stays English.

    >>> worded(Message("{0} is missing", Column("ph")), "de")
    'pH-Wert fehlt'
    """
    translator(language)
    if isinstance(message, Exception):
        message = _message_of(message)
    if language == "en":
        return str(message)
    return _in_german(Message(message), context)


def _message_of(error: Exception) -> str:
    if isinstance(error, NicheloadError):
        return error.message
    if error.args and isinstance(error.args[0], Message):
        return error.args[0]
    return str(error)


def _in_german(message: Message, context: str) -> str:
    if isinstance(message, NoteText):
        return _GERMAN.retold(message)
    template = german(context).get(message.template, message.template)
    if not message.arguments:
        return template
    parts = []
    for literal, field, style, conversion in Formatter().parse(template):
        parts.append(literal)
        if field is not None:
            value = Formatter().convert_field(message.arguments[int(field)], conversion)
            parts.append(_argument(value, style or "", context))
    return "".join(parts)


def _argument(value: Any, style: str, context: str) -> str:
    if isinstance(value, NicheloadError):
        value = value.message
    if isinstance(value, Message):
        return _in_german(value, context)
    if isinstance(value, Real | Column | Code | Setting):
        return _GERMAN.argument(value, style)
    return format(value, style)
