"""Warn about unused sheets and column mappings, once all tables of a call are open."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from nicheload.errors import Message, some, warn
from nicheload.io.columns.headers import Vocabulary
from nicheload.io.columns.table import Source
from nicheload.io.phrases import all_of
from nicheload.io.sheets import workbook
from nicheload.io.sheets.choice import sheets_with_data

_OPENED: ContextVar[list[tuple[Source, Vocabulary]] | None] = ContextVar("opened", default=None)


@contextmanager
def one_call() -> Iterator[None]:
    """Collect the tables that are opened in this block, and check them at its end. The first is the main table."""
    if _OPENED.get() is not None:
        yield
        return
    opened: list[tuple[Source, Vocabulary]] = []
    token = _OPENED.set(opened)
    try:
        yield
    finally:
        _OPENED.reset(token)
    _check_mappings(opened)
    _name_unused_sheets(opened)


def account_for(source: Source, vocabulary: Vocabulary) -> None:
    with one_call():
        opened = _OPENED.get()
        assert opened is not None
        opened.append((source, vocabulary))


def _check_mappings(opened: list[tuple[Source, Vocabulary]]) -> None:
    """A --column mapping has to fit only one of the tables that it was given for."""
    mappings = dict.fromkeys(pair for source, _ in opened if source.file for pair in source.file.columns.items())
    for theirs, ours in mappings:
        asked = [entry for entry in opened if entry[0].file and theirs in entry[0].file.columns]
        having = [entry for entry in asked if theirs.strip().casefold() in map(str.casefold, entry[0].headers)]
        if not any(vocabulary.lookup(ours) for _, vocabulary in having):
            headers = list(dict.fromkeys(header for source, _ in asked for header in source.headers))
            names = all_of(dict.fromkeys(source.name for source, _ in having or asked))
            _, vocabulary = (having or asked)[0]
            vocabulary.check_renames(names, headers, {theirs: ours})


def _name_unused_sheets(opened: list[tuple[Source, Vocabulary]]) -> None:
    books: dict[Path, list[tuple[Source, Vocabulary]]] = {}
    for source, vocabulary in opened:
        if source.file and source.facts.get("format") == "workbook":
            books.setdefault(Path(source.file.path).resolve(), []).append((source, vocabulary))
    for path, readers in books.items():
        source, vocabulary = readers[0]
        hidden = workbook.hidden_sheets(path)
        unused = sheets_with_data(path, but=[str(reader.sheet) for reader, _ in readers])
        if unused:
            listed = some(Message("'{0}' (hidden)", title) if title in hidden else f"'{title}'" for title in unused)
            if source is opened[0][0]:
                warn("{0}: is read; sheets that are not used: {1}; --sheet picks another", source.name, listed)
            elif vocabulary.sheets:
                warn(
                    "{0}: is read; sheets that are not used: {1}; a sheet named '{2}' is read first",
                    source.name,
                    listed,
                    vocabulary.sheets[0],
                )
            else:
                warn("{0}: is read; sheets that are not used: {1}", source.name, listed)
