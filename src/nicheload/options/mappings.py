"""Mappings as they are typed: NAME=VALUE and its like."""

from collections.abc import Sequence

from nicheload.errors import NicheloadError


def pairs(texts: Sequence[str] | None, flag: str) -> dict[str, str]:
    """`flag` is named in errors.

    >>> pairs(["ph = 4"], "--fill")
    {'ph': '4'}
    """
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
    """A scenario without a name is called after its changes.

    >>> named_scenarios(["warm:temperature_c+2", "n_dep_kg*0.7"])
    {'warm': 'temperature_c+2', 'n_dep_kg*0.7': 'n_dep_kg*0.7'}
    """
    found = {}
    for text in texts or ():
        name, _, changes = text.rpartition(":")
        name = name.strip() or changes
        if name in found:
            raise NicheloadError("two scenarios have the same name")
        found[name] = changes
    return found
