"""Relevés in one form, whatever their layout was: records with covers in per cent, by plot and survey."""

from collections.abc import Callable, Mapping, Sequence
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
from nicheload.releves.labels import day_of, loose_id, year_of
from nicheload.releves.names import name_table

# Further columns of `Written.parts`: one for each region, whose header follows this prefix, and the plot's own label.
REGION, LABEL = "region:", "label"
# Two visits within a year are of one stand if this share of the shorter list recurs.
_SHARED_BY_VISITS = 0.5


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
    # If plots are numbered anew within regions: by plot_id, the number and each region, under the table's headers.
    keys: pd.DataFrame | None = None
    # Other names that the table has for such plots, each with its plot_id.
    labels: dict[str, str] = field(default_factory=dict)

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

    def latest_positions(self) -> Ints:
        """For each plot in order, where its latest survey stands in `plots`."""
        if self.surveys is None:
            return np.arange(len(self.plots))
        ids, when = self.surveys["plot_id"], self.surveys.iloc[:, 1]
        again = ids.duplicated(keep=False)
        order = pd.to_numeric(pd.Series([day_of(str(time)) or str(time) for time in when]), errors="coerce")
        if (again & order.isna()).any():
            raise NicheloadError(
                "{0}: which of the surveys {1} is the latest? Give them as years", self.name, some(when[again].unique())
            )
        return order.fillna(0).groupby(ids, sort=False).idxmax().to_numpy()

    def latest(self) -> tuple["Releves", list[str | None]]:
        """The relevés with only the latest survey of each plot.

        Also returns, per plot, which survey that is. It is None for a plot that was surveyed once.
        """
        if self.surveys is None:
            return self, [None] * len(self.plots)
        ids, when = self.surveys["plot_id"], self.surveys.iloc[:, 1]
        again, last = ids.duplicated(keep=False), self.latest_positions()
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
    plot_header: str = "plot_id"

    @classmethod
    def of_layers(cls, name: str, layers: Sequence["Written"]) -> "Written":
        """One table from several that hold the layers of the same plots."""
        first_parts = np.cumsum([0, *(len(layer.parts) for layer in layers)])
        first_records = np.cumsum([0, *(len(layer.part) for layer in layers)])

        def place(record: int) -> str:
            at = int(np.searchsorted(first_records, record, side="right")) - 1
            return Message("{0}, {1}", layers[at].facts["sheet"], layers[at].place(record - first_records[at]))

        return replace(
            layers[0],
            name=name,
            parts=pd.concat([layer.parts for layer in layers], ignore_index=True).fillna(""),
            part=np.concatenate([layer.part + first for layer, first in zip(layers, first_parts, strict=False)]),
            names=np.concatenate([layer.names for layer in layers]),
            covers=np.concatenate([layer.covers for layer in layers]),
            place=place,
            when_role=next((layer.when_role for layer in layers if layer.when_role), ""),
            headed_per_cent=all(layer.headed_per_cent for layer in layers),
            facts=layers[0].facts | {"sheet": ", ".join(layer.facts["sheet"] for layer in layers)},
        )

    def releves(self, cover_scale: str | None) -> Releves:
        if not len(self.part):
            raise NicheloadError("{0}: holds no species", self.name)
        keys = self._keys()
        if keys is None:
            return self._releves(cover_scale)
        ids = ["/".join(filter(None, row)) for row in keys.itertuples(index=False, name=None)]
        warn(
            "{0}: plots are numbered anew for each {1}, so ids join both, as in {2}; --column THEIRS=layer pools them",
            self.name,
            some(f"'{header}'" for header in keys.columns[1:]),
            ids[0],
        )
        found = replace(self, parts=self.parts.assign(plot_id=ids))._releves(cover_scale)
        labels = {label: plot for label, plot in zip(self.parts.get(LABEL, ()), ids, strict=False) if label}
        keys = keys.set_axis(ids)
        return replace(found, keys=keys[~keys.index.duplicated()], labels=labels)

    def _keys(self) -> pd.DataFrame | None:
        """Per part: the plot's number, and the regions that it takes to tell the plots apart. None if it takes none."""
        used = ["plot_id"]
        for region in (name for name in self.parts if str(name).startswith(REGION)):
            stated = self.parts[self.parts[region] != ""]
            if len(stated.drop_duplicates([*used, region])) > len(stated.drop_duplicates(used)):
                self._refuse_gaps(used, str(region))
                used.append(str(region))
        if len(used) == 1:
            return None
        return self.parts[used].set_axis([self.plot_header, *(name.removeprefix(REGION) for name in used[1:])], axis=1)

    def _refuse_gaps(self, keys: list[str], region: str) -> None:
        """A layer whose sheet lacks the region could belong to any plot of its number."""
        is_stated = self.parts[region] != ""
        has_region = is_stated.groupby([self.parts[key] for key in keys]).transform("any")
        lacking = self.parts["plot_id"][has_region & ~is_stated]
        if len(lacking):
            raise NicheloadError(
                "{0}: plots are numbered anew for each '{1}', but some records of plot {2} state none",
                self.name,
                region.removeprefix(REGION),
                lacking.iloc[0],
            )

    def _warn_of_similar_ids(self) -> None:
        ids = self.parts["plot_id"].drop_duplicates()
        loose = ids.map(loose_id)
        similar = loose[loose.duplicated(keep=False)].sort_values(kind="stable").index
        if len(similar):
            warn(
                "{0}: ids that differ only in case or spacing are read as different plots: {1}",
                self.name,
                some(f"'{plot}'" for plot in ids[similar]),
            )

    def _releves(self, cover_scale: str | None) -> Releves:
        self._warn_of_similar_ids()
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
        if len(revisited) and self.when_role == "date" and not self._visits_agree(years):
            warn(
                "{0}: the dates within one year share few species and are kept apart, in plots {1}; --column "
                "THEIRS=year pools them",
                self.name,
                some(revisited),
            )
            return pd.DataFrame({"plot_id": ids, "survey": when})
        if len(revisited):
            warn(
                "{0}: visits within one year count as one survey, in plots {1}; --column THEIRS=survey parts them",
                self.name,
                some(revisited),
            )
        if years.groupby(ids).nunique().max() == 1:
            return None
        return pd.DataFrame({"plot_id": ids, "year": pd.array([int(y) if y else None for y in years], dtype="Int64")})

    def _visits_agree(self, years: pd.Series) -> bool:
        """Whether a plot's dates within a year show one stand, and not plots that are numbered anew each day."""
        parts = self.parts[["plot_id", "when"]].assign(year=years)
        records = parts.take(self.part).assign(name=self.names).drop_duplicates()
        visits = records.groupby(["plot_id", "year", "when"]).size().groupby(["plot_id", "year"])
        recurring = len(records) - len(records.drop_duplicates(["plot_id", "year", "name"]))
        return bool(recurring >= _SHARED_BY_VISITS * (visits.sum() - visits.max()).sum())


def parts_of(plot_id: Any, when: Any = "", scale: Any = "") -> pd.DataFrame:
    return pd.DataFrame({"plot_id": plot_id, "when": when, "scale": scale}, dtype="str")
