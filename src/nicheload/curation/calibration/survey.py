"""Relevés joined to the factors that were measured on their plots."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Floats, Ints, numbers_at
from nicheload.engine.notes import FLAG
from nicheload.engine.variables import NOTE_COLUMNS, Variable, factor_column, fold
from nicheload.errors import Column, Message, NicheloadError, joined, some, warn
from nicheload.io.columns.headers import Vocabulary
from nicheload.io.columns.table import TableLike
from nicheload.io.parse import Parsed, read_table, texts
from nicheload.io.unused import one_call
from nicheload.kb.names.species import species_names
from nicheload.kb.state import KnowledgeBase
from nicheload.pipeline.inputs.sites import PERIOD, site_vocabulary
from nicheload.releves import Releves, SpeciesLike, name_table, read_releves, warn_of_names
from nicheload.releves.joining import PlotFinder, with_keys
from nicheload.soil.ph import ph_from_kcl, ph_from_water

# In the order in which they stand in for a missing pH in CaCl2.
_OTHER_PH: dict[str, Callable[[Floats], Floats]] = {"ph_kcl": ph_from_kcl, "ph_h2o": ph_from_water}


@dataclass(frozen=True)
class Survey:
    # One row per plot that has both species and a site, by plot_id. One column per measured factor.
    plots: pd.DataFrame
    # Per species id: the positions of its plots, each once.
    presence: dict[int, Ints]
    # Per species id: the names under which the relevés have it.
    written: dict[int, list[str]]
    assumptions: list[str]

    def measured(self, column: str, species_id: int | None = None) -> Floats:
        """The factor on all plots where it was measured, or on those of them that hold this species."""
        values = self.plots[column].to_numpy(float)
        if species_id is not None:
            values = values[self.presence[species_id]]
        return np.sort(values[~np.isnan(values)])


@one_call()
def read_survey(kb: KnowledgeBase, releves: SpeciesLike, sites: TableLike, factors: Sequence[str] = ()) -> Survey:
    """`factors` picks some of the measured ones."""
    lists = read_releves(releves, kb)
    columns = [factor_column(factor.name) for factor in kb.factors]
    table = _read_sites(kb, sites, columns, lists)
    if "year" not in table.values:
        lists, _ = lists.latest()
    plots = pd.Index(lists.records["plot_id"].astype("str").unique(), name="plot_id")
    rows = _rows_of(plots, lists, table)
    values = {name: numbers_at(table.values[name], rows) for name in (*columns, *_OTHER_PH) if name in table.values}
    conversions = _convert_ph(values)
    measured = [name for name in columns if name in values and not np.isnan(values[name]).all()]
    wanted = list(dict.fromkeys(factor_column(kb.factor(name).name) for name in factors))
    for name in wanted:
        if name not in measured:
            raise NicheloadError("{0}: has no measured {1} for these plots", table.name, Column(name))
    if not measured:
        raise NicheloadError("{0}: has no measured {1} for these plots", table.name, joined(", ", map(Column, columns)))
    frame = pd.DataFrame({name: values[name] for name in wanted or measured}, index=plots)[rows >= 0]
    for name, gaps in frame.isna().sum().items():
        if gaps:
            warn("{0}: plots that are left out for {1}, which is empty there: {2}", table.name, Column(name), gaps)
    return Survey(frame, *_presence(kb, lists, frame.index), conversions if "ph" in frame else [])


def _read_sites(kb: KnowledgeBase, sites: TableLike, columns: list[str], releves: Releves) -> Parsed:
    known = site_vocabulary([kb]).variables
    variables = [Variable("plot_id", "text"), *(known[name] for name in ("site_id", *columns, *_OTHER_PH))]
    if "year" in releves.ids:
        variables.append(PERIOD[0])
    table = read_table(
        sites, with_keys(Vocabulary(variables, ("sites", "Standorte")), releves), Message("the measured values")
    )
    if set(NOTE_COLUMNS) <= set(table.frame.columns):
        raise NicheloadError("{0}: is a result, whose factors may be derived; give the measured values", table.name)
    table.refuse_problems()
    table.warn_of_unused()
    for note in table.notes:
        if note.kind == FLAG:
            warn("{0}", table.placed(note))
    return table


def _rows_of(plots: pd.Index, releves: Releves, table: Parsed) -> Ints:
    """Each plot's row among the sites, or -1."""
    key = "plot_id" if "plot_id" in table.values else "site_id"
    table.require(key)
    table.refuse_gaps(key)
    ids = texts(table.frame[key])
    finder = PlotFinder(releves, key, {fold(name): name for name in table.frame})
    survey, is_latest = finder.surveys(table.frame)
    # A row whose year has no survey was not measured with the latest one.
    survey = np.where(is_latest, -1, survey)
    finder.warn_of_near_misses(ids[(survey < 0) & ~is_latest], table.name)
    plot = np.append(plots.get_indexer(pd.Index(releves.plots)), -1)[survey]
    twice = pd.Series(plot).duplicated().to_numpy() & (plot >= 0)
    if twice.any():
        raise NicheloadError("{0}, row {1}: the plot stands twice", table.name, table.frame.index[twice][0])
    if (plot < 0).all():
        raise NicheloadError("{0}: none of its plots ({1}) is a {2} of {3}", releves.name, some(plots), key, table.name)
    rows = np.full(len(plots), -1)
    rows[plot[plot >= 0]] = np.flatnonzero(plot >= 0)
    alone, idle = plots[rows < 0], ids[plot < 0]
    if len(alone):
        warn(
            "{0}: {1} of {2} plots have no site and are not used: {3}",
            releves.name,
            len(alone),
            len(plots),
            some(alone),
        )
    if len(idle):
        warn("{0}: {1} of {2} sites have no plot and are not used: {3}", table.name, len(idle), len(ids), some(idle))
    return rows


def _convert_ph(values: dict[str, Floats]) -> list[str]:
    """Fills the gaps of `ph` in place, and returns what is to be said of it."""
    said: list[str] = []
    for name, convert in _OTHER_PH.items():
        if name in values:
            known = values.get("ph", np.full(len(values[name]), np.nan))
            filled = np.isnan(known) & ~np.isnan(values[name])
            values["ph"] = np.where(filled, convert(values[name]).round(3), known)
            if filled.any():
                said.append(Message("measured ph converted from {0} to CaCl2", Column(name)))
    return said


def _presence(kb: KnowledgeBase, lists: Releves, plots: pd.Index) -> tuple[dict[int, Ints], dict[int, list[str]]]:
    plot = plots.get_indexer(lists.records["plot_id"].astype("str"))
    codes, written = pd.factorize(lists.records["name"][plot >= 0])
    names = name_table(written, [species_names(kb).match(name, suggest=False) for name in written])
    warn_of_names(lists.name, names.assign(records=np.bincount(codes)), kb)
    # A species counts once per plot, whatever layers and names it stands under.
    records = pd.Series(plot[plot >= 0]).groupby(names["species_id"].array.take(codes))
    presence = {int(species_id): np.unique(own) for species_id, own in records}
    return presence, {int(species_id): list(own) for species_id, own in names.groupby("species_id")["name"]}
