"""How the plant names of relevés match the knowledge base, and warnings about those that do not."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from nicheload.errors import Message, NicheloadError, joined, warn
from nicheload.kb.names.species import GENUS, STATED, Match, species_names, with_eive_hint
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
    """A text for each name of a `name_table` that was matched by inference, and not as a name or synonym."""
    found = names[names["species_id"].notna() & ~names["matched_by"].isin(STATED)]
    rows = zip(found["name"], found["read_as"], found["matched_by"], strict=True)
    texts = [Message("{0} = {1} ({2})", name, read_as, Message(how)) for name, read_as, how in rows]
    # A column of strings would drop the parts of the messages.
    return pd.Series(texts, index=found.index, dtype=object)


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


def warn_of_unmatched(source: str, records: pd.DataFrame, kb: KnowledgeBase | None = None) -> None:
    warn_of_names(source, _by_name(records), kb)


def warn_of_names(source: str, names: pd.DataFrame, kb: KnowledgeBase | None = None, elsewhere: bool = False) -> None:
    """`names` is a `name_table` with each name's number of records. `kb` supplies suggestions that it lacks.

    `elsewhere`: some names are in the ESy lists, so the table is of use even if none is a known species.
    """

    def described(row: Any) -> str:
        close = species_names(kb).suggestions(row.name) if kb else row.suggestions
        if close:
            return Message("{0} ({1:g}%, perhaps {2})", row.name, row.share_pct, close)
        return Message("{0} ({1:g}%)", row.name, row.share_pct)

    def listed(rows: pd.DataFrame, most: int = _MOST_LISTED) -> str:
        return _with_rest(map(described, rows.head(most).itertuples()), len(rows) - most)

    lost = _lost(names)
    if len(lost) == len(names) and not elsewhere:
        fault = Message("{0}: none of its names is in the knowledge base: {1}", source, listed(lost, 3))
        raise NicheloadError(with_eive_hint(kb, fault))
    for reason in ("unknown", "genus level"):
        rows = lost[lost["reason"] == reason]
        if rows.empty:
            continue
        share_pct = 100 * rows["records"].sum() / names["records"].sum()
        message = Message("{0}: {1}: {2}", source, _fate(reason, elsewhere, len(rows), share_pct), listed(rows))
        warn(with_eive_hint(kb, message) if reason == "unknown" else message)
    read = interpreted(names.sort_values("records", ascending=False, kind="stable"))
    shown = _with_rest(read[:_MOST_LISTED], len(read) - _MOST_LISTED)
    if len(read) == 1:
        warn("{0}: 1 name is read as another: {1}", source, shown)
    elif len(read):
        warn("{0}: {1} names are read as others: {2}", source, len(read), shown)


def _fate(reason: str, elsewhere: bool, count: int, share_pct: float) -> Message:
    """What becomes of the names that found no species."""
    if reason == "genus level":
        one = Message("1 name, {0:.1f}% of the records, is at genus level and not used", share_pct)
        several = Message("{0} names, {1:.1f}% of the records, are at genus level and not used", count, share_pct)
    elif elsewhere:
        one = Message("1 name, {0:.1f}% of the records, counts at most for the ESy habitat", share_pct)
        several = Message("{0} names, {1:.1f}% of the records, count at most for the ESy habitat", count, share_pct)
    else:
        one = Message("1 name, {0:.1f}% of the records, is not used", share_pct)
        several = Message("{0} names, {1:.1f}% of the records, are not used", count, share_pct)
    return one if count == 1 else several


def _with_rest(shown: Iterable[str], rest: int) -> Message:
    """A list that ends with the number of entries that are left out, if there are any."""
    if rest > 0:
        return Message("{0}; and {1} more", joined("; ", shown), rest)
    return joined("; ", shown)
