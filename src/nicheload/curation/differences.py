"""Changes to a knowledge base in words, and what they do to limits."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from nicheload.errors import Message, joined
from nicheload.kb.rows import CORNERS, ID_TARGETS, TABLES, Change, corners_text
from nicheload.kb.state import KnowledgeBase
from nicheload.pipeline.model import Model
from nicheload.pipeline.steps.assess import LIMITS, community_limits

# A revision with more changed rows than this is summed up by table.
NAMED_ROWS = 2


def describe(kb: KnowledgeBase, table: str, row: Any) -> str:
    """Which row this is, by names instead of ids."""
    if table in ID_TARGETS.values():
        return Message("{0} {1} {2}", Message(table), row.id, row.name)
    key = dict(zip(row._fields, row[: TABLES[table][1]], strict=False))
    key.pop("repeat", None)
    names = []
    for field, value in key.items():
        if field in ID_TARGETS:
            target = ID_TARGETS[field]
            names.append(kb.name_of(target, value, absent=Message("{0} {1}", Message(target), value)))
        else:
            names.append(str(value)[:80])
    return Message("{0} {1}", Message(table), joined(" / ", names))


def summary(kb: KnowledgeBase, changes: Sequence[Change]) -> str:
    """The rows by name if they are few, and else their number by table."""
    if len(changes) <= NAMED_ROWS:
        return "; ".join(describe(kb, change.table, change.row) for change in changes)
    return counted(Counter(change.table for change in changes))


def counted(rows_by_table: Mapping[str, int]) -> str:
    return ", ".join(f"{count} {table}" for table, count in rows_by_table.items())


def _content(table: str, row: Any, fields: Iterable[str]) -> str:
    if row is None:
        return ""
    fields = list(fields)
    parts = [corners_text(row)] if set(CORNERS[1:3]) <= set(row._fields) else []
    rest = [field for field in fields if not (parts and field in CORNERS)]
    written = ((field, getattr(row, field)) for field in rest)
    parts += [f"{field} {v:g}" if isinstance(v, float) else f"{field} {str(v)[:200] or '-'}" for field, v in written]
    return "; ".join(parts) or "present"


def change_table(before: KnowledgeBase, after: KnowledgeBase, changes: Iterable[Change]) -> pd.DataFrame:
    rows = []
    for table, old, new in changes:
        row = new or old
        fields = [field for field in row._fields[TABLES[table][1] :] if field not in ("origin", "source")]
        if old and new:
            fields = [f for f in fields if getattr(old, f) != getattr(new, f)] or ["origin", "source"]
        else:
            fields = [field for field in fields if getattr(row, field) != ""]
        rows.append(
            {
                "change": "changed" if old and new else "added" if new else "removed",
                "table": table,
                "what": describe(after if new else before, table, row).removeprefix(f"{table} "),
                "before": _content(table, old, fields),
                "after": _content(table, new, fields),
                "origin": getattr(new, "origin", ""),
            }
        )
    return pd.DataFrame(rows, columns=["change", "table", "what", "before", "after", "origin"])


def difference(before: KnowledgeBase, after: KnowledgeBase, provenance: bool = False) -> pd.DataFrame:
    """Every row that differs. With `provenance`, also those that differ only in origin or source."""

    def differs(change: Change) -> bool:
        sourced = change.before and change.after and "origin" in change.row._fields
        return provenance or not sourced or change.before[:-2] != change.after[:-2]

    moves = _moves(before, after)
    followed = _renumbered(before, moves)
    table = change_table(followed, after, filter(differs, followed.changes_to(after)))
    listed = [
        ("renumbered", t, before.name_of(t, old), f"id {old}", f"id {new}", "") for (t, old), new in moves.items()
    ]
    return pd.concat([table, pd.DataFrame(listed, columns=table.columns)], ignore_index=True) if listed else table


def _moves(before: KnowledgeBase, after: KnowledgeBase) -> dict[tuple[str, int], int]:
    """By table and id: the new id of each entry whose name stands under another one, as after a merge."""
    found = {}
    for table in ID_TARGETS.values():
        old, new = (kb.rows_by(table, "name") for kb in (before, after))
        for name in (name for name in old if len(old[name]) == len(new.get(name, ())) == 1):
            if old[name][0].id != new[name][0].id:
                found[table, old[name][0].id] = new[name][0].id
    return found


def _renumbered(before: KnowledgeBase, moves: dict[tuple[str, int], int]) -> KnowledgeBase:
    """`before` with the new ids. An entry whose id another one takes gets the negative of it."""
    ids = {(table, new): -new for (table, _), new in moves.items()} | moves

    def moved(table: str, row: Any) -> Any:
        targets = {field: table if field == "id" else ID_TARGETS.get(field) for field in row._fields[:2]}
        fresh = {
            field: ids[t, getattr(row, field)] for field, t in targets.items() if t and (t, getattr(row, field)) in ids
        }
        return row._replace(**fresh) if fresh else row

    return KnowledgeBase.of(moved(t, row) for t in TABLES for row in before.tables[t].values()) if moves else before


def limit_changes(before: Model, after: Model, new_ids: Mapping[int, int] | None = None) -> pd.DataFrame:
    """One row per community and limit that moves.

    `new_ids` follows communities that were renumbered. By default they are followed by their names.
    """
    if new_ids is None:
        by_name = _moves(before.kb, after.kb)
        new_ids = {number: by_name.get(("community", number), number) for number in before.kb.communities}
    old, new = (community_limits(model).astype(object).set_index("community_id") for model in (before, after))
    if any(number != new_id for number, new_id in new_ids.items()):
        # Of two that became one, the one that had its name before counts.
        is_renamed = {
            n: after.kb.name_of("community", new_ids[n]) != row.name for n, row in before.kb.communities.items()
        }
        old = old.loc[sorted(old.index, key=is_renamed.__getitem__)].rename(index=new_ids)
        old = old[~old.index.duplicated()]
    ids = old.index.union(new.index)
    old, new = old.reindex(ids), new.reindex(ids)
    parts = []
    for limit in LIMITS:
        a, b = old[limit], new[limit]
        moved = ~((a == b) | (a.isna() & b.isna()))
        setter = "cn_crit_species" if limit == "n_crit_mg_l" else f"{limit}_species"
        parts.append(
            pd.DataFrame(
                {
                    "community_id": ids[moved].astype(np.int64),
                    "community": new["community"].combine_first(old["community"])[moved].to_numpy(),
                    "limit": limit,
                    "before": a[moved].to_numpy(),
                    "after": b[moved].to_numpy(),
                    "set_by": new[setter][moved].to_numpy() if setter in new else None,
                }
            )
        )
    moves = pd.concat(parts).sort_values("community_id", kind="stable", ignore_index=True)
    for side in ("before", "after"):
        moves[side] = moves[side].map(lambda v: "" if pd.isna(v) else v if isinstance(v, str) else f"{v:.6g}")
    return moves.astype(dict.fromkeys(["community", "before", "after", "set_by"], "str"))


def limit_overview(moves: pd.DataFrame) -> pd.DataFrame:
    """Per limit of `limit_changes`: in how many communities it rises and falls, and by how much at the median."""
    kept = moves[(moves["before"] != "") & (moves["after"] != "")]
    shift = pd.to_numeric(kept["after"], errors="coerce") - pd.to_numeric(kept["before"], errors="coerce")
    rows = []
    for limit in (limit for limit in LIMITS if limit in set(kept["limit"])):
        own = shift[kept["limit"] == limit]
        sides = [part for side in (own[own > 0], own[own < 0]) for part in (len(side), side.median())]
        rows.append((limit, len(own), *sides))
    return pd.DataFrame(rows, columns=["limit", "communities", "rises_in", "median_rise", "falls_in", "median_fall"])
