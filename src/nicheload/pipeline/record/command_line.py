"""The command line that a run record holds."""

from collections.abc import Sequence

from nicheload.aliases import moved_names

__getattr__ = moved_names(__name__)


def with_options(arguments: Sequence[str], *options: str) -> list[str]:
    """After a bare -- all words are positional, so options go before it."""
    end = arguments.index("--") if "--" in arguments else len(arguments)
    return [*arguments[:end], *options, *arguments[end:]]
