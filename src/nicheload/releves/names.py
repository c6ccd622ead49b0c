"""What became of the names of relevés in a knowledge base."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from nicheload.errors import NicheloadError, warn
from nicheload.kb.names.species import GENUS, STATED, Match, species_names
from nicheload.kb.state import KnowledgeBase

_MOST_LISTED = 8


def name_table(written: Iterable[str], matches: Sequence[Match]) -> pd.DataFrame:
    """What each name was taken for, and how."""
    return pd.DataFrame(
        {
            "name": list(written),
            "species_id": pd.array([match.species and match.species.id for match in matches], dtype="Int64"),
            "matched_by": [match.how for match in matches],
            "suggestions": [", ".join(match.suggestions) for match in matches],
            "read_as": [match.species.name if match.species else "" for match in matches],
        }
    )


def interpreted(names: pd.DataFrame) -> pd.Series:
    """The matches of a `name_table` that the knowledge base does not state itself."""
    found = names[names["species_id"].notna() & ~names["matched_by"].isin(STATED)]
    return found["name"] + " = " + found["read_as"] + " (" + found["matched_by"] + ")"


def _by_name(records: pd.DataFrame) -> pd.DataFrame:
    names = records.drop_duplicates("name")
    return names.assign(records=names["name"].map(records["name"].value_counts()))


def _lost(names: pd.DataFrame) -> pd.DataFrame:
    lost = names[names["species_id"].isna()].sort_values("records", ascending=False, kind="stable")
    lost = lost.assign(
        share_pct=(100 * lost["records"] / names["records"].sum()).round(2),
        reason=np.where(lost["matched_by"] == GENUS, "genus level", "unknown"),
    )
    return lost[["name", "records", "share_pct", "suggestions", "reason"]].reset_index(drop=True)


def unmatched(records: pd.DataFrame) -> pd.DataFrame:
    """Each name that found no species, with its share of all records."""
    return _lost(_by_name(records))


def warn_of_unmatched(source: str, records: pd.DataFrame) -> None:
    warn_of_names(source, _by_name(records))


def warn_of_names(source: str, names: pd.DataFrame, kb: KnowledgeBase | None = None, elsewhere: bool = False) -> None:
    """`names` is a `name_table` with each name's number of records. `kb` supplies suggestions that it lacks.

    `elsewhere`: some names are in the ESy lists, so the table is of use even if none is a known species.
    """

    def described(row: Any) -> str:
        close = species_names(kb).suggestions(row.name) if kb else row.suggestions
        return f"{row.name} ({row.share_pct:g}%{close and f', perhaps {close}'})"

    def listed(rows: pd.DataFrame, most: int = _MOST_LISTED) -> str:
        return "; ".join(map(described, rows.head(most).itertuples())) + _more(len(rows) - most)

    lost = _lost(names)
    if len(lost) == len(names) and not elsewhere:
        raise NicheloadError("{0}: none of its names is in the knowledge base: {1}", source, listed(lost, 3))
    unused = "count at most for the ESy habitat" if elsewhere else "are not used"
    for reason, verdict in (("unknown", unused), ("genus level", "are at genus level and not used")):
        if len(rows := lost[lost["reason"] == reason]):
            share = rows["records"].sum() / names["records"].sum()
            warn("{0}: {1} names, {2:.1%} of the records, {3}: {4}", source, len(rows), share, verdict, listed(rows))
    if len(read := interpreted(names.sort_values("records", ascending=False, kind="stable"))):
        shown = "; ".join(read[:_MOST_LISTED]) + _more(len(read) - _MOST_LISTED)
        warn("{0}: {1} names are read as others: {2}", source, len(read), shown)


def _more(count: int) -> str:
    return f"; and {count} more" if count > 0 else ""
