"""Site factors and communities from the species that grow on a plot."""

import copy
from typing import Any

import numpy as np
import pandas as pd

from nicheload.curation.checks import FAR_OUT
from nicheload.engine.arrays import Floats, numbers_at
from nicheload.engine.notes import ASSUMPTION, FLAG, PROBLEM, Notes, render
from nicheload.engine.variables import VARIABLES, factor_column, fold
from nicheload.errors import Column, NicheloadError, joined, warn
from nicheload.io.columns.headers import Vocabulary
from nicheload.io.columns.ids import bare_id
from nicheload.io.columns.table import TableLike
from nicheload.io.parse import Parsed, read_table
from nicheload.io.unused import one_call
from nicheload.kb.names.species import STATED
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.floristics import sorensen
from nicheload.niche.geometry import geometry
from nicheload.niche.habitat_support import eunis_at, note_recoded
from nicheload.niche.possibility.matcher import matcher
from nicheload.pipeline.inputs.joins import Lookup
from nicheload.pipeline.inputs.releves import FEW_SPECIES, MatchedPlots
from nicheload.pipeline.inputs.sites import PERIOD, Sites
from nicheload.pipeline.model import Model
from nicheload.pipeline.steps.assess import community_limits
from nicheload.pipeline.study import collected
from nicheload.releves import PLOT, Releves, SpeciesLike, read_releves
from nicheload.releves.joining import PlotFinder, with_keys
from nicheload.rules.site.factors import ph_from_kcl, ph_from_water
from nicheload.rules.vegetation.assignment import field_of, note_model_labelled
from nicheload.text.catalogue import translator
from nicheload.text.phrasing import Phrasing, for_rows

_LIMITS = {"ph": "ph_crit", "base_saturation_pct": "bs_crit", "cn_ratio": "cn_crit"}
_MEASURED = (*_LIMITS, "ph_h2o", "ph_kcl")
MEASURED_COLUMNS = Vocabulary([PLOT, PERIOD[0], *(VARIABLES[name] for name in _MEASURED)])


def niche_moments(kb: KnowledgeBase) -> tuple[Floats, Floats]:
    """(factor, species): the middle of the optimum, and the variance of the trapezoid as a distribution."""
    niches = geometry(kb)
    span, corners = np.diff(niches.spans), niches.corners
    # No niche, or a typing error such as pH 78, says nothing about the site.
    usable = (corners[0] > niches.spans[:, :1] - FAR_OUT * span) & (corners[3] < niches.spans[:, 1:] + FAR_OUT * span)
    corners = np.where(usable, corners, np.nan)
    low, optimum_low, optimum_high, high = np.sort(np.clip(corners, niches.spans[:, :1], niches.spans[:, 1:]), axis=0)
    variance = ((high - low) ** 2 + (optimum_high - optimum_low) ** 2) / 24
    # A niche of no width must not outvote all others.
    return (optimum_low + optimum_high) / 2, np.maximum(variance, (0.02 * span) ** 2)


def _factors(kb: KnowledgeBase, present: Any, by_width: bool) -> dict[str, Floats]:
    """The mean of the species' optima; `by_width` weights each by 1 / variance of its niche.

    The range is one standard deviation either way: the scatter of the optima, and what their widths leave open.
    """
    found: dict[str, Floats] = {}
    spans, present = geometry(kb).spans, present.astype(float)
    for factor, centres, variance, span in zip(kb.factors, *niche_moments(kb), spans, strict=True):
        centre, weight = np.nan_to_num(centres), np.nan_to_num(1 / variance if by_width else variance / variance)
        with np.errstate(invalid="ignore", divide="ignore"):
            total = present @ weight
            mean = present @ (weight * centre) / total
            scatter = present @ (weight * centre**2) / total - mean**2
            spread = np.sqrt(scatter + present @ np.nan_to_num(weight**2 * variance) / total**2)
        name = factor_column(factor.name)
        found |= {
            name: mean,
            f"{name}_low": np.maximum(mean - spread, span[0]),
            f"{name}_high": np.minimum(mean + spread, span[1]),
        }
    return {name: values.round(3) for name, values in found.items()}


@one_call()
def indicate(
    model: Model, releves: SpeciesLike | Releves, measured: TableLike | None = None, by_width: bool = False
) -> pd.DataFrame:
    kb, table = model.kb, releves if isinstance(releves, Releves) else read_releves(releves, model.kb)
    plots, niches, notes = MatchedPlots(kb, table).kept_by_forest_plants(), geometry(kb), Notes()
    size, counts, best = plots.size, plots.counts, plots.best
    factors = _factors(kb, plots.species.sign(), by_width)
    place = np.column_stack([factors[factor_column(factor.name)] for factor in kb.factors])
    result = pd.DataFrame(
        {
            **dict(table.ids.items()),
            "species_matched": counts,
            "species_unmatched": plots.count(plots.is_unknown),
            **factors,
            "community_id": pd.array(numbers_at(niches.ids, best), dtype="Int64"),
            "community": field_of(kb, "name", best),
            "eunis": eunis_at(kb, best),
            "habitat": plots.habitat,
            "similarity": plots.similarity,
            "possibility": matcher(kb, model.method.values["gamma"]).fit(place, best).possibility.round(3),
            "next_communities": _runners_up(kb, plots, model.language),
        }
    )
    notes.problem(counts == 0, "no species of the plot is in the knowledge base")
    notes.flag(
        (counts > 0) & (counts < FEW_SPECIES), "fewer than {0} species are known, so the factors are rough", FEW_SPECIES
    )
    plots.note_poor_evidence(notes)
    note_model_labelled(kb, best, notes)
    note_recoded(kb, best, notes)
    if measured is not None:
        result = result.assign(**_margins(model, table, result, measured, notes))
    result["unmatched_names"], result["genus_names"] = plots.listed(plots.is_unknown), plots.listed(plots.is_genus)
    result["interpreted_names"] = _interpretations(plots, model.language)
    for kind in (PROBLEM, ASSUMPTION, FLAG):
        result[kind] = render(
            [note for note in notes.items if note.kind == kind], size, for_rows(translator(model.language))
        )
    return collected([result])


def _interpretations(plots: MatchedPlots, language: str) -> list[str]:
    """Per plot: the names that were read as others, with the reason in this language."""
    how, worded = plots.names["matched_by"], copy.copy(plots)
    worded.names = plots.names.assign(matched_by=how.where(how.isin(STATED), how.map(translator(language))))
    return worded.interpretations()


def _runners_up(kb: KnowledgeBase, plots: MatchedPlots, language: str) -> list[str]:
    marked = Phrasing(language).marked
    names, ranked = [row.name for row in kb.communities.values()], plots.ranking.runners_up
    scores = np.column_stack([sorensen(kb, plots.species, column) for column in ranked.T])
    return [
        "; ".join(f"{names[at]} ({marked(f'{score:.2f}')})" for at, score in zip(*row, strict=True) if at >= 0)
        for row in zip(ranked.tolist(), scores.tolist(), strict=True)
    ]


def _by_survey(measured: Parsed, result: pd.DataFrame) -> pd.DataFrame:
    """The ids by which the results find their measured values. Where both have years, these become part of the ids."""
    if "year" not in result or "year" not in measured.values:
        if result["plot_id"].duplicated().any():
            warn("{0}: is held against every survey of a plot; a column year would pair them", measured.name)
        return result
    measured.refuse_gaps("year")

    def dated(table: pd.DataFrame) -> list[str]:
        return [f"{bare_id(str(plot))} ({year})" for plot, year in zip(table["plot_id"], table["year"], strict=True)]

    measured.frame["plot_id"] = dated(measured.frame)
    return pd.DataFrame({"plot_id": dated(result)})


def _margins(
    model: Model, releves: Releves, result: pd.DataFrame, measured: TableLike, notes: Notes
) -> dict[str, Floats]:
    """Measured value less the limit of the best-matching community. Below zero the limit is broken."""
    table = read_table(measured, with_keys(MEASURED_COLUMNS, releves), "the measured values")
    table.require("plot_id")
    table.refuse_problems()
    table.warn_of_unused([] if "year" in result else ["year"])
    table.refuse_gaps("plot_id")
    finder = PlotFinder(releves, "plot_id", {fold(name): name for name in table.frame})
    table.frame["plot_id"] = finder.plot_ids(table.frame)
    finder.warn_of_near_misses(table.frame["plot_id"][~table.frame["plot_id"].isin(result["plot_id"])], table.name)
    surveys = _by_survey(table, result)
    twice = table.frame["plot_id"].duplicated()
    if twice.any():
        raise NicheloadError("{0}, row {1}: the plot stands twice", table.name, table.frame.index[twice][0])
    lookup, plots = Lookup(table.name, table.frame, "plot_id"), Sites(surveys, {})
    _, rows = lookup.pairs(plots)
    lookup.warn_of_idle([plots.labels("plot_id")])
    notes.flag(rows < 0, "{0} has no row for this site", table.file_name)
    values = {name: numbers_at(column, rows) for name, column in table.values.items() if name in _MEASURED}
    for name, convert in (("ph_kcl", ph_from_kcl), ("ph_h2o", ph_from_water)):
        if name in values:
            known = values.get("ph", np.full(len(rows), np.nan))
            notes.assume(
                np.isnan(known) & ~np.isnan(values[name]), "measured ph converted from {0} to CaCl2", Column(name)
            )
            values["ph"] = np.where(np.isnan(known), convert(values[name]).round(3), known)
    if not set(values) & set(_LIMITS):
        raise NicheloadError("{0}: has none of {1}", table.name, joined(", ", map(Column, _LIMITS)))
    limits = community_limits(model).set_index("community_id").reindex(result["community_id"])
    found: dict[str, Floats] = {}
    for name in (name for name in _LIMITS if name in values):
        limit = limits[_LIMITS[name]].to_numpy(float)
        found |= {
            f"measured_{name}": values[name],
            _LIMITS[name]: limit,
            f"margin_{name}": (values[name] - limit).round(6),
        }
        notes.flag(values[name] < limit, "measured {0} is below the community's limit", Column(name))
    return found
