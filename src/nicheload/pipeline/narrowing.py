"""Checks of --country, --climate-zone and --recorded-soil, and of their columns, before a run."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from nicheload.aliases import moved_names
from nicheload.errors import Message, NicheloadError, warn
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.records import RECORD_KINDS, has_records
from nicheload.rules.vegetation.recorded_soils import selection_with_soil_types

_WORDS = {
    "only_soil": Message("soil"),
    "only_climate_zone": Message("climate zone"),
    "only_country": Message("country"),
}


def check_narrowing(kbs: Sequence[KnowledgeBase], fill: Mapping[str, Any], columns: Collection[str]) -> None:
    """Refuse a constant that would leave no site a community, and warn where there is nothing to narrow by."""
    for column, word in _WORDS.items():
        if column in fill:
            found = [selection_with_soil_types(kb, column, fill[column]) for kb in kbs]
            if all(one.unknown for one in found):
                raise NicheloadError(
                    "unknown {0} '{1}'; nearest: {2}", word, found[0].unknown, found[0].suggestions or "-"
                )
            if not any(one.allowed.any() for one in found):
                raise NicheloadError(
                    "no community of '{0}' is recorded for the {1} '{2}'", kbs[0].name, word, fill[column]
                )
        for kb in kbs:
            if (column in fill or column in columns) and not has_records(kb, column):
                warn(
                    "'{0}' has no {1} records, so the {2} cannot narrow anything",
                    kb.name,
                    Message(RECORD_KINDS[column]),
                    word,
                )


def ask_for_country(kb: KnowledgeBase, stated: Collection[str]) -> None:
    """For a map, on which nobody reads each cell's community. `stated` are the variables that the run has."""
    if has_records(kb, "only_country") and not {"only_country", "community", "community_id"} & set(stated):
        warn("'{0}' holds the communities of many countries, and any of them may be assigned; add --country", kb.name)


__getattr__ = moved_names(__name__)
