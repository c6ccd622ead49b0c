"""Which options of `report` go together."""

from typing import Any

from nicheload.errors import NicheloadError


def check_choices(permit: bool, site: str | int | None, carbon: bool = False, **of_permit: Any) -> None:
    if permit and carbon:
        raise NicheloadError("--carbon and --permit are two reports; write one at a time")
    if permit and site is not None:
        raise NicheloadError("--site does not go with --permit, whose finding must cover all sites")
    given = [f"--{name}" for name, value in of_permit.items() if value is not None and value is not False]
    if given and not permit:
        raise NicheloadError("{0}: only for a permit report; add --permit", ", ".join(given))
