"""Column names in a Shapefile, which holds 10 bytes of each."""

from collections.abc import Collection, Iterable, Sequence
from functools import cache

from nicheload.engine.variables import ALL_NOTE_COLUMNS, VARIABLES
from nicheload.errors import Column, Message, joined, warn
from nicheload.io.columns.headers import Vocabulary
from nicheload.io.phrases import one_of

_LENGTH = 10


def short_names(names: Iterable[str]) -> dict[str, str]:
    """Names that fit a Shapefile. Ours are always cut the same way, so that they can be read back."""
    short: dict[str, str] = {}
    ours = [name for name, variable in VARIABLES.items() if variable.kind != "object"]
    for name in dict.fromkeys([*sorted([*ours, *ALL_NOTE_COLUMNS], key=lambda n: len(n) > _LENGTH), *names]):
        cut, count = name.encode()[:_LENGTH].decode(errors="ignore"), 0
        while cut.casefold() in map(str.casefold, short.values()):
            count += 1
            cut = f"{name.encode()[: _LENGTH - 1 - len(str(count))].decode(errors='ignore')}_{count}"
        short[name] = cut
    return short


@cache
def _our_long_names() -> dict[str, str]:
    return {cut: name for name, cut in short_names(()).items() if cut != name}


def full_names(table: str, headers: Sequence[str], vocabulary: Vocabulary, renamed: Collection[str]) -> list[str]:
    """Restore each cut header that fits exactly one variable. `renamed` headers are mapped by the user, and stay."""
    if {"problems", "assumption"} <= set(headers):
        # A result of ours, so the cuts are known.
        return [h if h.casefold() in renamed else _our_long_names().get(h.casefold(), h) for h in headers]
    names, guessed = list(headers), []
    for position, header in enumerate(headers):
        if len(header.encode()) < _LENGTH or header.casefold() in renamed or header.casefold() in vocabulary.variables:
            continue
        # A known header is not cut. Our own cuts are the exception: cl_nut_n_k looks like a name with the unit K.
        if vocabulary.lookup(header) and header.casefold() not in _our_long_names():
            continue
        fitting = _beginning_with(header.casefold(), vocabulary)
        if len(fitting) > 1 and not vocabulary.lookup(header):
            warn(
                "{0}: column '{1}' is not used, as it may be cut from {2}; if it is, say which, like --column "
                '"{1}={3}"',
                table,
                header,
                one_of(map(Column, fitting)),
                fitting[0],
            )
        elif len(fitting) == 1 and fitting[0] not in names:
            names[position] = fitting[0]
            guessed.append(Message("'{0}' as {1}", header, Column(fitting[0])))
    if guessed:
        warn("{0}: a Shapefile cuts names, so read {1}; --column settles it otherwise", table, joined(", ", guessed))
    return names


def _beginning_with(cut: str, vocabulary: Vocabulary) -> list[str]:
    """The variables whose name starts with `cut`. If there is none, those with another spelling that does."""
    return [name for name in vocabulary.variables if name.startswith(cut)] or [
        variable.name
        for variable in vocabulary.variables.values()
        if any(name.casefold().startswith(cut) for name in (variable.label_de, *variable.aliases))
    ]
