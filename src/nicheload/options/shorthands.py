"""Options that stand for a --set or a --fill. Errors and warnings name the option that was typed."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from nicheload.errors import Message, NicheloadError, collected_warnings, warn

NARROWING = {"recorded_soil": "only_soil", "climate_zone": "only_climate_zone", "country": "only_country"}
# Per option: the parameter that it sets, or the column that it fills.
_STANDS_FOR = {
    "weathering": "weathering",
    "load": "screening_load",
    "project": "project_n_kg",
    "others": "other_projects_n_kg",
    **NARROWING,
}


@contextmanager
def naming_shorthands(options: Mapping[str, Any]) -> Iterator[None]:
    warnings: list[str] = []
    try:
        with collected_warnings() as warnings:
            yield
    except NicheloadError as error:
        retold = _as_typed(error.message, options)
        if retold is error.message:
            raise
        raise NicheloadError(retold) from None
    finally:
        for warning in warnings:
            warn(_as_typed(Message(warning), options))


def _as_typed(message: Message, options: Mapping[str, Any]) -> Message:
    """A message on a --set or a --fill has the name and the value as its first arguments."""
    if not message.template.startswith(("--set {0}={1}", "--fill {0}={1}")):
        return message
    name, value, *causes = message.arguments
    for option, meant in _STANDS_FOR.items():
        if name == meant and value is options.get(option):
            flag = f"--{option.replace('_', '-')}"
            if not causes:
                return Message("{0} {1}: is no value", flag, value)
            if causes == [name]:
                return Message("give {0} or {1}, but not both", flag, "--fill")
            return Message("{0} {1}: {2}", flag, value, *causes)
    return message
