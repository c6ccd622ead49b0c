"""Relevés in one form, whatever their layout was: records with covers in per cent, by plot and survey."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Floats, Ints
from nicheload.errors import Column, Message, NicheloadError, some, warn
from nicheload.kb.names.species import species_names
from nicheload.kb.state import KnowledgeBase
from nicheload.releves import covers
from nicheload.releves.labels import year_of
from nicheload.releves.names import name_table


@dataclass(frozen=True)
class Releves:
    name: str
    # plot_id, name and cover in per cent, which is missing for a bare presence. The texts may be categorical.
    records: pd.DataFrame
    # All plots in order, also those without a species. Each survey of a plot is one, as in "7 (2010)".
    plots: list[str]
    # If any plot was surveyed again: plot_id, and year or survey, for each of `plots`.
    surveys: pd.DataFrame | None = None
    # How the table was read, by topic, and what each of its columns is.
    facts: dict[str, str] = field(default_factory=dict)
    columns: list[tuple[str, str]] = field(default_factory=list)

    @property
    def ids(self) -> pd.DataFrame:
        return pd.DataFrame({"plot_id": self.plots}) if self.surveys is None else self.surveys

    def resolved(self, kb: KnowledgeBase) -> pd.DataFrame:
        """The records, with species_id missing where the name is not in the knowledge base."""
        codes, written = pd.factorize(self.records["name"])
        names = name_table(written, [species_names(kb).match(name) for name in written])
        records = self.records.astype({"plot_id": "str", "name": "str"})
        return records.join(names.drop(columns="name").take(codes).set_axis(self.records.index))

    def renamed(self, names: Mapping[str, str]) -> "Releves":
        return replace(self, records=self.records.assign(name=[names.get(name, name) for name in self.records["name"]]))

    def long_table(self) -> pd.DataFrame:
        """One row per record, in a form that reads back in. A bare presence is an x."""
        ids = self.ids.take(pd.Index(self.plots).get_indexer(self.records["plot_id"])).set_axis(self.records.index)
        covers = self.records["cover"].map("{:g}".format, na_action="ignore").astype(object).fillna("x")
        return ids.assign(species=self.records["name"], cover_pct=covers)

    def latest(self) -> tuple["Releves", list[str | None]]:
        """The relevés with only the latest survey of each plot.

        Also returns, per plot, which survey that is. It is None for a plot that was surveyed once.
        """
        if self.surveys is None:
            return self, [None] * len(self.plots)
        ids, when = self.surveys["plot_id"], self.surveys.iloc[:, 1]
        again = ids.duplicated(keep=False)
        order = pd.to_numeric(when, errors="coerce").astype(float)
        if (again & order.isna()).any():
            raise NicheloadError(
                "{0}: which of the surveys {1} is the latest? Give them as years", self.name, some(when[again].unique())
            )
        last = order.fillna(0).groupby(ids, sort=False).idxmax().to_numpy()
        names = {self.plots[at]: ids[at] for at in last}
        records = self.records[self.records["plot_id"].isin(names)].reset_index(drop=True)
        records["plot_id"] = records["plot_id"].astype("str").map(names)
        warn("{0}: {1} plots were surveyed again; only the latest survey of each is used", self.name, again[last].sum())
        chosen = [str(when[at]) if again[at] else None for at in last]
        return replace(self, records=records, plots=list(names.values()), surveys=None), chosen


@dataclass
class Written:
    """A relevé table as written. Each layout's reader returns this, before the covers are converted to per cent."""

    name: str
    # plot_id, when and scale as written, for each part of the table that has its own. Empty text is not stated.
    parts: pd.DataFrame
    # For each record: its part, its name and its cover.
    part: Ints
    names: Any
    covers: Any
    place: Callable[[int], str]
    when_role: str = ""
    headed_per_cent: bool = False
    facts: dict[str, str] = field(default_factory=dict)
    columns: list[tuple[str, str]] = field(default_factory=list)

    def releves(self, cover_scale: str | None) -> Releves:
        if not len(self.part):
            raise NicheloadError("{0}: holds no species", self.name)
        cover, scales = self._per_cent(cover_scale)
        surveys = self._surveys()
        keys = self.parts["plot_id"]
        if surveys is not None:
            keys = keys + " (" + surveys.iloc[:, 1].astype("str").fillna("") + ")"
            surveys = surveys[~keys.duplicated()].reset_index(drop=True)
        codes, plots = pd.factorize(keys)
        records = pd.DataFrame(
            {
                "plot_id": pd.Categorical.from_codes(codes[self.part], plots),
                "name": pd.Categorical.from_codes(*pd.factorize(self.names)),
                "cover": cover,
            }
        )
        facts = self.facts | {"plots": f"{self.parts['plot_id'].nunique():,}: {some(self.parts['plot_id'].unique())}"}
        if surveys is not None:
            facts["surveys"] = f"{len(surveys):,}, by {surveys.columns[1]}: {some(surveys.iloc[:, 1].unique())}"
        facts |= {"records": f"{len(records):,}, of {records['name'].nunique():,} names", "cover scale": scales}
        return Releves(self.name, records, list(plots), surveys, facts, self.columns)

    def _per_cent(self, asked: str | None) -> tuple[Floats, str]:
        stated, names = pd.factorize(self.parts["scale"].where(np.full(len(self.parts), not asked), ""))
        found, used = np.empty(len(self.part)), []
        for group, name in enumerate(names):
            records = np.flatnonzero(stated[self.part] == group)
            codes, texts = pd.factorize(self.covers[records])
            place = partial(self._first_place, records)
            counts = dict(zip(texts, np.bincount(codes).tolist(), strict=True))
            scale = asked or (name and covers.scale_named(self.name, name))
            scale = scale or covers.likely_scale(self.name, counts, self.headed_per_cent, place)
            found[records] = np.array([covers.per_cent(text, scale, place) for text in texts])[codes]
            used.append(scale)
        return found, ", ".join(dict.fromkeys(used))

    def _first_place(self, records: Ints, cover: str) -> str:
        return Message("{0}, {1}", self.name, self.place(int(records[self.covers[records] == cover][0])))

    def _surveys(self) -> pd.DataFrame | None:
        ids, when = self.parts["plot_id"], self.parts["when"]
        if ids.is_unique:
            return None
        again = when.groupby(ids).transform("nunique") > 1
        if not again.any():
            return None
        lacking = ids[again & (when == "")]
        if len(lacking):
            raise NicheloadError(
                "{0}: plot {1} has a survey without its {2}", self.name, lacking.iloc[0], Column(self.when_role)
            )
        years = when.map({text: year_of(text) for text in when.unique()})
        has_year = years == when if self.when_role == "survey" else years != ""
        if not has_year[again].all():
            return pd.DataFrame({"plot_id": ids, "survey": when})
        revisited = ids[when.groupby([ids, years]).transform("nunique") > 1].unique()
        if len(revisited):
            warn("{0}: visits within one year count as one survey, in plots {1}", self.name, some(revisited))
        if years.groupby(ids).nunique().max() == 1:
            return None
        return pd.DataFrame({"plot_id": ids, "year": pd.array([int(y) if y else None for y in years], dtype="Int64")})


def parts_of(plot_id: Any, when: Any = "", scale: Any = "") -> pd.DataFrame:
    return pd.DataFrame({"plot_id": plot_id, "when": when, "scale": scale}, dtype="str")
