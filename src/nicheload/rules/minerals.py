"""The minerals of each layer of the root zone: stated, or normative from total elements."""

import inspect
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats, Ints, Labels, Mask, among, distinct_rows, first_of, is_missing, numbers_at
from nicheload.engine.notes import SILENT, Notes
from nicheload.engine.variables import fold
from nicheload.io.decision_tables import Table
from nicheload.rules.book import rule
from nicheload.rules.element_contents import has_elements, normative_minerals
from nicheload.soil.analyses import ELEMENTS, MINERALS, Analyses, instead_of
from nicheload.soil.layers import Zone
from nicheload.soil.profiles import Profiles
from nicheload.soil.slices import SliceNotes, Slices

# A site's columns, each with the horizon's column that it stands for.
SITE_COLUMNS = {name.replace("_pct", "_total_pct"): name for name in ELEMENTS}
SITE_COLUMNS |= {name: name for name in (*MINERALS, "caco3_pct", "digestion")}
# Other approaches read the total Ca, Mg, K and Na of a site, so those alone announce no analysis.
ANNOUNCING = ("si_total_pct", "al_total_pct", "digestion", *MINERALS)
NO_MINERALS = "no minerals at {0:g} to {1:g} cm: give them as quartz_pct, albite_pct, ..., or all total elements"
# KA5's classes from 0.5 % of carbonate on.
_CALCAREOUS = ("c2", "c3", "c4", "c5", "c6", "c7")
# Shares that are rounded to whole per cents may pass 100 by this.
_ROUNDING = 0.5


@dataclass(frozen=True)
class SiteAnalysis:
    """The distinct analyses that sites give for their whole soil, and each site's; -1 for none."""

    samples: Analyses
    index: Ints

    @property
    def missing(self) -> Mask:
        return self.index < 0


@dataclass(frozen=True)
class Mineralogy:
    slices: Slices
    names: list[str]
    # (sample, mineral), in per cent of the fine earth. The last sample has no mineral.
    shares: Floats
    # (slice, site)
    sample: Ints
    calcareous: Mask
    missing: Mask


def offers_minerals(site_columns: Iterable[str], profiles: Profiles | None) -> bool:
    """Whether a run's tables have any column that minerals could come from."""
    of_horizons = profiles.analyses.values if profiles else ()
    return not {*ANNOUNCING, "si_pct", "al_pct", "sio2_pct", "al2o3_pct"}.isdisjoint([*site_columns, *of_horizons])


def site_analysis(*columns: Any) -> SiteAnalysis:
    """It holds for every horizon that has none of its own."""
    named, size = dict(zip(SITE_COLUMNS, columns, strict=True)), len(columns[0])
    stated = np.any([np.broadcast_to(~is_missing(named[name]), size) for name in ANNOUNCING], axis=0)
    values = {SITE_COLUMNS[name]: column for name, column in named.items() if not is_missing(column).all()}
    groups, first = distinct_rows(list(values.values()), size)
    return SiteAnalysis(Analyses("", np.zeros(size), values).take(first), np.where(stated, groups, -1))


site_analysis.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
    [inspect.Parameter(name, inspect.Parameter.POSITIONAL_ONLY) for name in SITE_COLUMNS]
)
rule("the minerals or total elements in the site's row", "input", optional=" ".join(SITE_COLUMNS))(site_analysis)


def minerals_of(samples: Analyses, composition: Table, kinetics: Table, notes: Notes) -> tuple[Floats, Mask]:
    """(sample, mineral of the table), and whether a sample offers any. Stated minerals win over elements."""
    names, size = composition["mineral"], len(samples.rows)
    places = {fold(f"{name}{end}"): at for at, name in enumerate(names) for end in ("", "_pct")}
    columns = [name for name in (*MINERALS, *samples.further) if name in samples.values]
    faults = samples.notes_on([*MINERALS, *samples.further])
    shares, stated = np.zeros((size, len(names))), np.zeros(size, dtype=bool)
    for note in faults:
        stated |= note.rows
    for column in columns:
        stated |= ~np.isnan(values := samples.values[column])
        if fold(column) in places:
            shares[:, places[fold(column)]] += np.nan_to_num(values)
        else:
            close = instead_of(column, names)
            notes.problem(values > 0, "'{0}' is no mineral of {1}; nearest: {2}", column, composition.path.name, close)
    notes.items += faults
    total, analysed, computed = shares.sum(axis=1), has_elements(samples), Notes()
    # The norm of the same elements may itself pass 100 %, and must be readable again.
    rows = np.flatnonzero(analysed & (~stated | (total > 100 + _ROUNDING)))
    norm = np.full(shares.shape, np.nan)
    if len(rows):
        norm[rows] = normative_minerals(samples.take(rows), composition, computed).mean
        place = np.zeros(size, dtype=np.int64)
        place[rows] = np.arange(len(rows))
        notes.items += [note.spread(place).on(analysed & ~stated) for note in computed.items]
    excess = total > np.fmax(100, norm.sum(axis=1)) + _ROUNDING
    notes.problem(excess, "the minerals add up to {0:.4g} %, which is more than the whole", total)
    fractions = (samples.numbers("quartz_pct") > 0) & (total <= 1.05)
    notes.problem(fractions, "the minerals add up to only {0:.2g} %; are they fractions?", total)
    notes.assume(stated & (total < 99), "what the stated minerals leave to 100 % counts as inert")
    notes.assume(stated & analysed, "the stated minerals are used, and not the elements")
    shares = np.where(stated[:, None], shares, np.nan_to_num(norm))
    for at in np.flatnonzero(releasing(composition)):
        lacking = (shares[:, at] > 0) & (kinetics.row_of(names[at]) < 0)
        notes.problem(lacking, "{0} has no row for the mineral '{1}'", kinetics.path.name, names[at])
    return shares, stated | analysed


def releasing(composition: Table) -> Mask:
    """The minerals that release base cations by the rate law, which carbonates do not."""
    return (sum(composition[f"{name}_share"] for name in ("ca", "mg", "k", "na")) > 0) & (composition["c_pct"] == 0)


@rule(
    "per horizon its minerals, else the mean corner of C x = c with x >= 0 for its elements, else those of the site",
    "after A2M, Posch & Kurz (2007)",
    optional="site_analysis caco3_pct",
)
def mineralogy(
    root_zone: Zone,
    site_analysis: SiteAnalysis | None,
    caco3_pct: Floats,
    *,
    profiles: Profiles | None,
    mineral_composition: Table,
    mineral_kinetics: Table,
    solution_by_depth: Table,
    notes: Notes = SILENT,
) -> Mineralogy:
    """A soil that is given as one layer is cut at the depths where the solution changes. Peat needs no minerals."""
    cuts = [depth / 100 for depth in solution_by_depth.boundaries("depth_cm")]
    slices = Slices.of(root_zone.soils, profiles, 0, root_zone.bottom, cuts)
    told, names = SliceNotes(slices, notes), mineral_composition["mineral"]
    used, horizons = np.unique(np.append(-1, slices.analysed), return_inverse=True)
    sources = [(slices.analyses.take(used[1:]), horizons[1:].reshape(slices.analysed.shape) - 1)]
    if site_analysis is not None:
        sources.append((site_analysis.samples, np.broadcast_to(site_analysis.index, slices.horizon.shape)))
    shares, sample = np.empty((0, len(names))), np.full(slices.horizon.shape, -1)
    lime, mineral = told.measured("caco3_pct", caco3_pct), slices.present & (slices.peat != 1)
    silent_on_lime = np.isnan(lime)
    for source, rows in (source for source in sources if len(source[0].rows)):
        own = Notes()
        found, offered = minerals_of(source, mineral_composition, mineral_kinetics, own)
        rows = np.where((rows >= 0) & offered[rows] & (sample < 0) & mineral, rows, -1)
        told.pass_on(own.items, rows, source)
        told.assume((rows >= 0) & (slices.analysed >= 0) & (not source.file), "the site's minerals stand for horizons")
        silent_on_lime &= np.isnan(numbers_at(first_of(source.numbers("calcite_pct"), source.numbers("c_pct")), rows))
        sample, shares = np.where(rows >= 0, rows + len(shares), sample), np.vstack([shares, found])
    told.problem(mineral & (sample < 0), NO_MINERALS)
    shares = np.vstack([shares, np.zeros(len(names))])
    lime = np.fmax(lime, shares[:, mineral_composition["c_pct"] > 0].sum(axis=1)[sample])
    classes: Labels = root_zone.layers["carbonate_class"]
    by_class = silent_on_lime & (lime == 0) & np.append(among(classes, _CALCAREOUS), False)[slices.horizon]
    told.assume(by_class, "by its carbonate class, a horizon holds lime")
    calcareous = slices.present & ((lime > 0) | by_class)
    trace = told.sites(calcareous) & ~told.sites(calcareous & ((lime >= 0.5) | by_class))
    notes.flag(trace, "less than 0.5 % of lime counts in full, though it may be gone within decades")
    for at in np.flatnonzero(sample[:, 0] >= 0) if notes.tracing else ():
        held = (f"{name} {share:.3g}" for name, share in zip(names, shares[sample[at, 0]], strict=True) if share > 0)
        notes.detail("{0:g} to {1:g} cm: {2}", 100 * slices.top[at, 0], 100 * slices.bottom[at, 0], ", ".join(held))
    return Mineralogy(slices, names, shares, sample, calcareous, root_zone.missing | told.failed)
