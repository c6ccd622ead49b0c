"""The profile table: read once and checked. A faulty profile is a problem only for the sites on it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Ints, Labels, coded, first_of, messages_at
from nicheload.engine.notes import ASSUMPTION, FLAG, PROBLEM, Notes
from nicheload.engine.variables import VARIABLES, Variable
from nicheload.errors import Column, Message, NicheloadError, warn
from nicheload.io import decision_tables
from nicheload.io.columns.headers import Vocabulary
from nicheload.io.columns.ids import IdIndex, near_twins, warn_of_twins
from nicheload.io.parse import Parsed, texts
from nicheload.soil.analyses import ANALYSED, ELEMENTS, NO_ANALYSES, Analyses, is_on_analyses, said
from nicheload.soil.horizons import parse_horizon

GRAINS = ("clay_pct", "silt_pct", "sand_pct")
LABELS = ("horizon", "texture", "humus_class", "carbonate_class")
NUMBERS = (*GRAINS, "stones_pct", "c_org_pct", "ph", "ph_h2o", "ph_kcl", "base_saturation_pct")
_ID = VARIABLES["profile_id"]


def _also_as_on_sites(element: Variable) -> Variable:
    total = VARIABLES[element.name.replace("_pct", "_total_pct")]
    return replace(element, aliases=(*element.aliases, total.name, total.label_de))


PROFILE_COLUMNS = Vocabulary(
    [replace(_ID, aliases=(*_ID.aliases, "id")), *(VARIABLES[n] for n in ("site_id", "top_cm", "bottom_cm"))]
    + [VARIABLES[name] for name in (*LABELS, *NUMBERS, *ANALYSED) if name not in ELEMENTS]
    + [_also_as_on_sites(VARIABLES[name]) for name in ELEMENTS],
    sheets=("profiles", "profile", "horizons", "Horizonte", "Bodenprofile"),
    # The layout of soil water models such as LWF-Brook90.
    implied={"mindepth": ("top_cm", "m"), "maxdepth": ("bottom_cm", "m"), "gravel": ("stones_pct", "fraction")},
    occasional=ANALYSED,
)


@dataclass(frozen=True)
class Profiles:
    name: str
    ids: pd.Index
    # Rows starts[p] to starts[p + 1] of `columns` are the horizons of profile p, from the top.
    starts: Ints
    columns: dict[str, Any]
    # The first problem and the first flag of each profile, and last a missing one for position -1.
    problems: Labels
    flags: Labels
    # The table names no profile, so it is the one profile of all sites.
    anonymous: bool = False
    # In the order of `columns`, whose "position" leads here.
    analyses: Analyses = NO_ANALYSES

    def positions(self, ids: Labels) -> Ints:
        return self._index.positions(ids)

    @cached_property
    def _index(self) -> IdIndex:
        return IdIndex(self.ids)


def check_grains(values: dict[str, Any], notes: Notes) -> None:
    """Complete clay, silt and sand where two are given, and refuse sums that are far from 100."""
    if sum(name in values for name in GRAINS) < 2:
        return
    size = len(next(values[name] for name in GRAINS if name in values))
    grains = np.array([values.get(name, np.full(size, np.nan)) for name in GRAINS])
    known, total = (~np.isnan(grains)).sum(axis=0), np.nansum(grains, axis=0)
    wrong = ((known == 3) & (total < 95)) | (total > 105) | ((known == 2) & (total > 0) & (total <= 1))
    notes.about(*GRAINS).problem(wrong, "clay, silt and sand add up to {0:g}, not to 100 per cent", total)
    grains = np.where(np.isnan(grains) & (known == 2), np.maximum(100 - total, 0), grains)
    values.update(zip(GRAINS, np.where(wrong, np.nan, grains), strict=True))


def complete_carbonate(values: dict[str, Any]) -> None:
    """Measured lime gives the class, which is what the inference of the parent material reads."""
    if "caco3_pct" in values:
        derived = decision_tables.table("carbonate_classes").labels("carbonate_class", values["caco3_pct"])
        values["carbonate_class"] = first_of(values.get("carbonate_class", derived), derived)


def build_profiles(table: Parsed) -> Profiles:
    table.require("top_cm", "bottom_cm")
    values, size, notes = dict(table.values), len(table.frame), Notes()
    if not size:
        raise NicheloadError("{0}: has no horizons", table.name)
    # Carbon stocks do without a texture.
    if {"texture", "c_org_pct"}.isdisjoint(values) and sum(name in values for name in GRAINS) < 2:
        raise NicheloadError("{0}: needs a column texture, or clay_pct, silt_pct and sand_pct", table.name)
    key = next((name for name in ("profile_id", "site_id") if name in values), None)
    owner, ids = _owners(table, key)
    analyses = Analyses.of(table)
    replace(table, values=values | dict(analyses.values)).warn_of_unused(["site_id"] if key == "profile_id" else [])
    for note in table.notes:
        if note.kind == ASSUMPTION:
            warn(table.placed(note))
        elif note.kind == PROBLEM and is_on_analyses(note):
            warn("{0}; this stops only the results that need it", table.placed(note))
    top, bottom = values["top_cm"], values["bottom_cm"]
    if (bottom < top).sum() > size / 2 and np.nanmedian(bottom) < 0:
        warn("{0}: depths are negative downwards and were turned round", table.name)
        top, bottom = 0.0 - top, 0.0 - bottom
    # Litter above the surface is not rooted mineral soil, whatever its other cells say.
    kept = ~(((bottom <= 0) & (top < 0)) | _is_counted_upwards(values, owner, top, bottom))
    if not kept.all():
        warn("{0}: {1} layers above the soil surface are left out", table.name, (~kept).sum())
    for name, depth in (("top_cm", top), ("bottom_cm", bottom)):
        notes.missing(np.isnan(depth), name)
    notes.problem(bottom <= top, "the bottom ({0:g} cm) is not below the top ({1:g} cm)", bottom, top)
    check_grains(values, notes)
    complete_carbonate(values)
    columns = {name: values.get(name, np.full(size, np.nan)) for name in NUMBERS}
    columns |= {name: values.get(name, coded(np.full(size, -1), [])) for name in LABELS}
    symbols = columns["horizon"]
    strange = np.array([*(parse_horizon(s) is None for s in symbols.categories), False])[symbols.codes]
    notes.problem(strange, "horizon: '{0}' is not a KA5 symbol such as Ah, Bv, Sw-Bv or aGo", symbols)
    order = np.lexsort((top, owner))
    order = order[kept[order]]
    _check_sequence(order, owner, top, bottom, notes)
    columns |= {"top": np.maximum(top, 0) / 100, "bottom": bottom / 100}
    starts = np.searchsorted(owner[order], np.arange(len(ids) + 1))
    problems, flags = (_per_profile(table, notes, kind, order, owner, len(ids)) for kind in (PROBLEM, FLAG))
    for empty in np.flatnonzero(np.diff(starts) == 0):
        problems[empty] = Message("{0}: no horizon lies below the surface", table.file_name)
    ordered = {name: column[order] for name, column in columns.items()} | {
        "position": np.arange(len(order), dtype=float)
    }
    remarks = (messages_at(texts, [*range(len(ids)), -1]) for texts in (problems, flags))
    return Profiles(
        table.file_name, ids, starts, ordered, next(remarks), next(remarks), key is None, analyses.take(order)
    )


def _is_counted_upwards(values: dict[str, Any], owner: Ints, top: Any, bottom: Any) -> Any:
    """Litter as KA5 writes it, +6 to +3. A workbook drops the sign, so the falling depths must tell."""
    falling = (top > bottom) & (bottom >= 0) & np.isin(owner, owner[(top == 0) & (bottom > 0)])
    symbols = pd.Series(values.get("horizon", [None] * len(top)), dtype=object)
    is_mineral = np.any([~pd.isna(values[name]) for name in ("texture", *GRAINS) if name in values], axis=0)
    return falling & np.where(symbols.notna(), symbols.str.match(r"(?i)[LO]", na=False), ~is_mineral)


def _owners(table: Parsed, key: str | None) -> tuple[Ints, pd.Index]:
    if key is None:
        return np.zeros(len(table.frame), dtype=np.int64), pd.Index(["profile"], dtype=object)
    names = pd.Series(texts(table.frame[key]))
    # Merged cells leave the id on a profile's first row only; the next rows carry on its depths.
    carries_on = table.values["top_cm"] == np.roll(table.values["bottom_cm"], 1)
    names = names.where(names.notna() | ~carries_on, names.ffill())
    if names.isna().any():
        raise NicheloadError(
            "{0}, row {1}: {2} is missing", table.name, table.frame.index[names.isna()][0], Column(key)
        )
    names = _reunited(table, names)
    warn_of_twins(table.name, names.cat.categories)
    return names.cat.codes.to_numpy(np.int64), names.cat.categories


def _reunited(table: Parsed, names: pd.Series) -> pd.Series:
    """Ids that differ only in spelling are one profile, if none of their horizons overlap."""
    depths = np.sort([table.values["top_cm"], table.values["bottom_cm"]], axis=0)
    for twins in near_twins(names.cat.categories):
        rows = np.flatnonzero(names.isin(twins))
        rows = rows[np.argsort(depths[0, rows])]
        if (depths[0, rows[1:]] >= depths[1, rows[:-1]]).all():
            spelling = names.iloc[rows].value_counts().idxmax()
            listed = ", ".join(f"'{name}'" for name in twins)
            warn(
                "{0}: the horizons of {1} follow each other, and are read as the one profile '{2}'",
                table.name,
                listed,
                spelling,
            )
            names = names.mask(names.isin(twins), spelling).cat.remove_unused_categories()
    return names


def _check_sequence(order: Ints, owner: Ints, top: Any, bottom: Any, notes: Notes) -> None:
    above = np.zeros(len(top))
    follows = owner[order][1:] == owner[order][:-1]
    above[order[1:][follows]] = bottom[order[:-1][follows]]
    start = np.maximum(top, 0)
    notes.problem(start < above - 1e-6, "overlaps the horizon above, which ends at {0:g} cm", above)
    notes.flag(start > above + 1e-6, "no horizon covers {0:g} to {1:g} cm", above, top)
    deepest = np.zeros(len(top), dtype=bool)
    deepest[order[np.append(~follows, True)[: len(order)]]] = True
    notes.problem(deepest & (bottom <= 4), "the profile ends at {0:g} cm; are its depths in m?", bottom)


def _per_profile(table: Parsed, own: Notes, kind: str, order: Ints, owner: Ints, count: int) -> list[str | None]:
    """The first remark of this kind on each profile, with its place."""
    notes = [note for note in (*table.notes, *own.items) if not is_on_analyses(note)]
    written = said(notes, kind, len(owner))
    found: list[str | None] = [None] * count
    for row in order[written.codes[order] >= 0][::-1]:
        place = Message("{0}, row {1}", table.file_name, table.frame.index[row])
        found[owner[row]] = Message("{0}: {1}", place, written[row])
    return found
