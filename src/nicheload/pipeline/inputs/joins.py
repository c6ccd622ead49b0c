"""Tables that add to the sites: deposition by year or scenario, and climate from weather."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Ints, is_missing, map_labels, names_where
from nicheload.engine.notes import Notes
from nicheload.engine.variables import VARIABLES
from nicheload.errors import NicheloadError, warn
from nicheload.io.columns.headers import Layout, Vocabulary
from nicheload.io.columns.ids import IdIndex, loose_id, warn_of_twins
from nicheload.io.columns.ranges import checked
from nicheload.io.columns.table import Source
from nicheload.io.parse import Parsed, texts
from nicheload.pipeline.inputs.sites import IONS, PERIOD, Sites, same_thing
from nicheload.soil.profiles import Profiles

_FLUXES = [name for name, variable in VARIABLES.items() if variable.group in ("deposition", "ions")]
_CHUNK_ROWS = 65_536
DEPOSITION_COLUMNS = Vocabulary(
    [*(VARIABLES[name] for name in ("site_id", "land_use", *_FLUXES)), *PERIOD], sheets=("deposition",)
)


class Lookup:
    """Finds the rows of a table that belong to each site. Without a key, all rows belong to all sites."""

    def __init__(self, name: str, frame: pd.DataFrame, key: str | None) -> None:
        if frame.empty:
            raise NicheloadError("{0}: has no rows below its header", name)
        self.name, self.key = name, key
        own = texts(frame[key]) if key else pd.Categorical(["all"] * len(frame))
        self._ids, self._index = own.categories, IdIndex(own.categories)
        self._order = np.argsort(own.codes, kind="stable")
        self._starts = np.searchsorted(own.codes[self._order], np.arange(len(own.categories) + 1))

    def pairs(self, sites: Sites) -> tuple[Ints, Ints]:
        """A site and a table row for each match, in order. A site without any gets row -1."""
        group = np.zeros(sites.size, dtype=np.int64)
        if self.key:
            if self.key not in sites.frame.columns:
                raise NicheloadError("{0}: is listed by {1}, but the sites have no such column", self.name, self.key)
            group = self._index.positions(sites.labels(self.key))
        counts = np.where(group < 0, 1, np.diff(self._starts)[group])
        site = np.repeat(np.arange(sites.size), counts)
        step = np.arange(len(site)) - np.repeat(np.cumsum(counts) - counts, counts)
        rows = self._order[np.where(group[site] < 0, 0, self._starts[group[site]] + step)]
        return site, np.where(group[site] < 0, -1, rows)

    def warn_of_idle(self, keys: Iterable[Any]) -> None:
        """Warn of the table's ids that no site has. `keys` are the sites' ids, in chunks."""
        used = np.zeros(len(self._ids), dtype=bool)
        for chunk in keys:
            found = self._index.positions(chunk)
            used[found[found >= 0]] = True
            if used.all():
                return
        idle = self._ids[~used]
        listed = ", ".join(idle[:8]) + ", ..." * (len(idle) > 8)
        warn("{0}: {1} of its {2} ids belong to no site and are not used: {3}", self.name, len(idle), len(used), listed)

    def account_for(self, source: Source, layout: Layout) -> None:
        if self.key == "site_id" and self.key in layout.variables:
            self.warn_of_idle(_column(source, layout.names.index(self.key)))


def account_for_profiles(profiles: Profiles, source: Source, layout: Layout) -> None:
    """Name the profiles whose horizons belong to no site."""
    key = next((name for name in ("profile_id", "site_id") if name in layout.variables), None)
    if key and not profiles.anonymous:
        lookup = Lookup(profiles.name, pd.DataFrame({key: profiles.ids}), key)
        lookup.warn_of_idle(_column(source, layout.names.index(key)))


def _column(source: Source, position: int) -> Iterator[Any]:
    return (texts(raw[position]) for raw in source.chunks(_CHUNK_ROWS))


def _taken(values: Any, rows: Ints) -> Any:
    return pd.api.extensions.take(values, rows, allow_fill=True)


def _or_own(listed: Any, own: Any, unmatched: Any) -> Any:
    """The table's years or scenarios. A site without a row keeps its own."""
    merged = pd.Series(listed, dtype=object).mask(unmatched, pd.Series(own, dtype=object))
    if isinstance(listed, pd.Categorical):
        return texts(merged)
    years = pd.to_numeric(merged, errors="coerce").astype("Float64")
    return years.where(years % 1 == 0).astype("Int64").array


class Deposition:
    """Repeats each site for every year or scenario. The table's deposition replaces the sites' own."""

    def __init__(self, table: Parsed) -> None:
        table.refuse_problems(spared=_FLUXES)
        self._fluxes = [name for name in table.values if name in _FLUXES]
        if not self._fluxes or table.frame.empty:
            raise NicheloadError(
                "{0}: has no deposition; it needs rows with n_dep_kg or s_dep_kg, or with their parts, such as NH4-N "
                'and NO3-N. Name other columns with --column "YOURS=n_dep_kg"',
                table.name,
            )
        key = next((name for name in ("site_id", "land_use") if name in table.values), None)
        self._period = [variable.name for variable in PERIOD if variable.name in table.values]
        table.refuse_gaps(*filter(None, [key]))
        identity = [*filter(None, [key]), *self._period]
        twice = table.frame.duplicated(identity) if identity else pd.Series(range(len(table.frame))) > 0
        if twice.any():
            raise NicheloadError(
                "{0}, row {1}: repeats an earlier row; tell the rows apart by site_id, land_use, year or scenario",
                table.name,
                table.frame.index[twice.to_numpy()][0],
            )
        table.warn_of_unused(["land_use"] if key == "site_id" else [])
        for note in table.notes:
            warn(table.placed(note))
        if key == "site_id":
            warn_of_twins(table.name, texts(table.frame[key]).categories)
        self._table, self.lookup = table, Lookup(table.name, table.frame, key)
        self.replaced = {form for name in self._fluxes for form in same_thing(name)}
        self.replaced |= {name for name, ions in IONS.items() if set(ions) & set(self._fluxes)}
        self.rows_per_site = len(table.frame[self._period].drop_duplicates()) if self._period else 1

    def __call__(self, sites: Sites, raw: pd.DataFrame) -> Sites:
        shared = self._shared(list(sites.frame.columns))
        site, rows = self._in_own_period(sites, shared, *self.lookup.pairs(sites))
        sites, notes = sites.depending_on(self.lookup.key or "").without(self.replaced).take(site), Notes()
        notes.flag(rows < 0, "{0} has no row for this site", self._table.file_name)
        short = (rows >= 0) & (np.bincount(site)[site] < self._repeats(shared))
        notes.flag(short, "{0} lacks some years or scenarios for this site", self._table.file_name)
        notes.items += [note.spread(rows).on(rows >= 0) for note in self._table.notes]
        periods = {name: _taken(self._table.frame[name].array, rows) for name in self._period}
        for name, column in shared.items():
            periods[name] = _or_own(periods[name], sites.labels(column), rows < 0)
        frame = sites.frame.drop(columns=list(shared.values())).assign(**periods)
        values = {name: _taken(self._table.values[name], rows) for name in self._fluxes}
        return replace(sites, frame=frame).supplied(values).noted(notes.items)

    def _shared(self, site_columns: list[str]) -> dict[str, str]:
        """For the table's year and scenario, the sites' column that holds it too."""
        found: dict[str, str] = {}
        for column in site_columns:
            name, _ = DEPOSITION_COLUMNS.lookup(column) or ("", "")
            if name in self._period and (name not in found or column == name):
                found[name] = column
        return found

    def _repeats(self, shared: dict[str, str]) -> int:
        """How many rows a site gets that states these periods itself."""
        if not shared:
            return self.rows_per_site
        periods = self._table.frame[self._period].drop_duplicates()
        return int(periods.groupby(list(shared), dropna=False, observed=True).size().min())

    def _in_own_period(self, sites: Sites, shared: dict[str, str], site: Ints, rows: Ints) -> tuple[Ints, Ints]:
        """Of the pairs, those whose year and scenario are the site's own, where both state one."""
        fits = rows >= 0
        for name, column in shared.items():
            own = map_labels(sites.labels(column), loose_id)
            listed = map_labels(texts(self._table.frame[name]), loose_id)
            as_listed = np.append(listed.categories.get_indexer(own.categories), -1)[own.codes]
            fits &= (own.codes[site] < 0) | (listed.codes[rows] < 0) | (as_listed[site] == listed.codes[rows])
        is_first = np.diff(site, prepend=-1) > 0
        kept = fits | (is_first & ~np.isin(site, site[fits]))
        return site[kept], np.where(fits, rows, -1)[kept]

    def warn_of(self, site_columns: list[str]) -> None:
        if both := sorted(self.replaced & set(site_columns)):
            warn("{0}: its deposition replaces the sites' own {1}", self._table.name, ", ".join(both))
        shared = self._shared(site_columns)
        if shared:
            warn(
                "{0}: is joined on the sites' own {1}; rename that column to repeat each site for all rows",
                self._table.name,
                ", ".join(shared.values()),
            )
        if self.rows_per_site == 1:
            return
        if kept := [name for name in site_columns if name in _FLUXES and name not in self.replaced]:
            warn("{0}: has no {1}, so the sites' own holds for all of its rows", self._table.name, ", ".join(kept))
        if "area_ha" in site_columns and len(shared) < len(self._period):
            by = " and ".join(self._period)
            warn(
                "{0}: repeats each site up to {1} times; add up areas by {2} only",
                self._table.name,
                self.rows_per_site,
                by,
            )


@dataclass(frozen=True)
class Climate:
    """Fills the sites' empty climate cells from a table of means."""

    means: pd.DataFrame
    lookup: Lookup

    def __call__(self, sites: Sites, raw: pd.DataFrame) -> Sites:
        _, rows = self.lookup.pairs(sites)
        names = [n for n in self.means.columns if n in VARIABLES and VARIABLES[n].numeric]
        checks, notes = Notes(), Notes()
        values = {n: checked(_taken(self.means[n].to_numpy(float), rows), VARIABLES[n], checks) for n in names}
        notes.items += [note.on(sites.gaps(note.cells[0])) for note in checks.items]
        used = names_where({n: sites.gaps(n) & ~is_missing(values[n]) for n in names}, sites.size)
        notes.assume(used.codes >= 0, "from the weather in {0}: {1}", self.lookup.name, used)
        notes.flag(rows < 0, "{0} has no row for this site", self.lookup.name)
        return sites.supplied(values).noted(notes.items)
