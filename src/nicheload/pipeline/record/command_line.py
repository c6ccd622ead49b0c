"""The words of a command line, which a run record also holds."""

from collections.abc import Sequence

from nicheload.errors import NicheloadError


def pairs(texts: list[str] | None, flag: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in texts or ():
        name, sign, value = text.partition("=")
        if not sign or not name.strip():
            raise NicheloadError("{0} {1}: write it as NAME=VALUE", flag, text)
        if found.setdefault(name.strip(), value.strip()) != value.strip():
            raise NicheloadError("{0} {1}: is given twice with different values", flag, name)
    return found


def column_pairs(texts: Sequence[str] | None) -> dict[str, str]:
    """A user's header may itself hold an equals sign."""
    columns = dict(text.rpartition("=")[::2] for text in texts or ())
    if "" in columns:
        raise NicheloadError("--column: write it as THEIRS=OURS")
    return columns


def named_scenarios(texts: Sequence[str] | None) -> dict[str, str]:
    """
    >>> named_scenarios(["warm:temperature_c+2", "n_dep_kg*0.7"])
    {'warm': 'temperature_c+2', 'n_dep_kg*0.7': 'n_dep_kg*0.7'}
    """
    found = {name.strip() or changes: changes for name, _, changes in (text.rpartition(":") for text in texts or ())}
    if len(found) < len(texts or ()):
        raise NicheloadError("two scenarios have the same name")
    return found


def with_options(arguments: Sequence[str], *options: str) -> list[str]:
    """After a bare -- all words are positional, so options go before it."""
    end = arguments.index("--") if "--" in arguments else len(arguments)
    return [*arguments[:end], *options, *arguments[end:]]
