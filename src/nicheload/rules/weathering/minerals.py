"""The minerals of each layer of the root zone: stated, or normative from total elements."""

import inspect
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from nicheload.engine import topics
from nicheload.engine.arrays import Floats, Ints, Labels, Mask, among, first_of, is_missing, numbers_at
from nicheload.engine.groups import distinct_rows
from nicheload.engine.notes import SILENT, Notes
from nicheload.io.decision_tables import DecisionTable
from nicheload.rules.book import rule
from nicheload.rules.weathering.stated_minerals import minerals_of
from nicheload.soil.analyses import ELEMENTS, MINERALS, OXIDES, Analyses
from nicheload.soil.layers import Zone
from nicheload.soil.profiles import Profiles
from nicheload.soil.slices import SliceNotes, Slices

# A site's columns, each with the horizon's column that it stands for.
SITE_COLUMNS = {name.replace("_pct", "_total_pct"): name for name in ELEMENTS}
SITE_COLUMNS |= {name: name for name in (*MINERALS, *OXIDES, "caco3_pct", "digestion")}
# The columns that show that a site has an analysis for minerals.
# Total Ca, Mg, K and Na are not among them, because other weathering approaches read those too.
ANNOUNCING = ("si_total_pct", "al_total_pct", "sio2_pct", "al2o3_pct", "digestion", *MINERALS)
NO_MINERALS = "no minerals at {0:g} to {1:g} cm: give them as quartz_pct, albite_pct, ..., or all total elements"
# KA5's classes from 0.5 % of carbonate on.
_CALCAREOUS = ("c2", "c3", "c4", "c5", "c6", "c7")
# Lime does not last in soil more acid than this.
_LIMY_PH = 5.5


@dataclass(frozen=True)
class SiteAnalysis:
    """The distinct analyses that sites give for their whole soil. `index` is each site's analysis, or -1."""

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
    return not {*ANNOUNCING, "si_pct", "al_pct"}.isdisjoint([*site_columns, *of_horizons])


def site_analysis(*columns: Any) -> SiteAnalysis:
    """The analysis in the site's row. It is used for every horizon that has none of its own."""
    named, size = dict(zip(SITE_COLUMNS, columns, strict=True)), len(columns[0])
    stated = np.any([np.broadcast_to(~is_missing(named[name]), size) for name in ANNOUNCING], axis=0)
    values = {SITE_COLUMNS[name]: column for name, column in named.items() if not is_missing(column).all()}
    groups, first = distinct_rows(list(values.values()), size)
    return SiteAnalysis(Analyses("", np.zeros(size), values).take(first), np.where(stated, groups, -1))


site_analysis.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
    [inspect.Parameter(name, inspect.Parameter.POSITIONAL_ONLY) for name in SITE_COLUMNS]
)
rule("the minerals or total elements in the site's row", "input", optional=" ".join(SITE_COLUMNS))(site_analysis)


@rule(
    "per horizon its minerals, else the mean corner of C x = c with x >= 0 for its elements, else those of the site",
    "after A2M, Posch & Kurz (2007)",
    optional="site_analysis caco3_pct",
)
def mineralogy(
    root_zone: Zone,
    site_analysis: SiteAnalysis | None,
    caco3_pct: Floats,
    given_ph: Floats,
    *,
    profiles: Profiles | None,
    mineral_composition: DecisionTable,
    mineral_kinetics: DecisionTable,
    solution_by_depth: DecisionTable,
    lime_min_pct: float,
    notes: Notes = SILENT,
) -> Mineralogy:
    """The minerals of each slice of the root zone. A soil that is given as one layer is cut at the depths where the
    soil solution changes. Peat and forest floor need no minerals.
    """
    cuts = [depth / 100 for depth in solution_by_depth.boundaries("depth_cm")]
    slices = Slices.of(root_zone.soils, profiles, 0, root_zone.bottom, cuts)
    slice_notes = SliceNotes(slices, notes)
    names = mineral_composition["mineral"]
    used, horizons = np.unique(np.append(-1, slices.analysed), return_inverse=True)
    sources = [(slices.analyses.take(used[1:]), horizons[1:].reshape(slices.analysed.shape) - 1)]
    if site_analysis is not None:
        sources.append((site_analysis.samples, np.broadcast_to(site_analysis.index, slices.horizon.shape)))
    shares = np.empty((0, len(names)))
    sample = np.full(slices.horizon.shape, -1)
    lime = slice_notes.measured("caco3_pct", caco3_pct)
    mineral = slices.mineral
    lime_not_given = np.isnan(lime)
    lime = np.fmax(
        lime, slice_notes.measured("calcite_pct", np.nan) + np.nan_to_num(slice_notes.measured("dolomite_pct", np.nan))
    )
    for source, rows in sources:
        if not len(source.rows):
            continue
        own = Notes()
        found, offered = minerals_of(source, mineral_composition, mineral_kinetics, own)
        rows = np.where((rows >= 0) & offered[rows] & (sample < 0) & mineral, rows, -1)
        slice_notes.pass_on(own.items, rows, source)
        slice_notes.assume(
            (rows >= 0) & (slices.analysed >= 0) & (not source.file), "the site's minerals stand for horizons"
        )
        lime_not_given &= np.isnan(numbers_at(first_of(source.numbers("calcite_pct"), source.numbers("c_pct")), rows))
        sample = np.where(rows >= 0, rows + len(shares), sample)
        shares = np.vstack([shares, found])
    slice_notes.problem(mineral & (sample < 0), NO_MINERALS, topic=topics.NO_MINERALS)
    shares = np.vstack([shares, np.zeros(len(names))])
    lime = np.fmax(lime, shares[:, mineral_composition["c_pct"] > 0].sum(axis=1)[sample])
    classes: Labels = root_zone.layers["carbonate_class"]
    by_class = lime_not_given & (lime == 0) & np.append(among(classes, _CALCAREOUS), False)[slices.horizon]
    slice_notes.assume(by_class, "by its carbonate class, a horizon holds lime")
    calcareous = slices.present & ((lime >= lime_min_pct) | by_class)
    slice_notes.assume((lime > 0) & ~calcareous, "lime below {0:g} % counts as none", lime_min_pct)
    _doubt_lime(slice_notes, calcareous, (lime >= 0.5) | by_class, given_ph)
    if notes.tracing:
        for at in np.flatnonzero(sample[:, 0] >= 0):
            held = (
                f"{name} {share:.3g}" for name, share in zip(names, shares[sample[at, 0]], strict=True) if share > 0
            )
            notes.detail("{0:g} to {1:g} cm: {2}", 100 * slices.top[at, 0], 100 * slices.bottom[at, 0], ", ".join(held))
    return Mineralogy(slices, names, shares, sample, calcareous, root_zone.missing | slice_notes.failed)


def _doubt_lime(slice_notes: SliceNotes, calcareous: Mask, ample: Mask, site_ph: Floats) -> None:
    """Flag doubtful lime, because even a little lime raises the weathering rate many times."""
    slices = slice_notes.slices
    limy = slice_notes.sites(calcareous)
    trace = limy & ~slice_notes.sites(calcareous & ample)
    thickness = (calcareous * slices.thickness).sum(axis=0)
    slice_notes.notes.flag(trace, "less than 0.5 % of lime counts in full, though it may be gone within decades")
    thin = limy & (thickness < 0.1 - 1e-9) & (slices.first(calcareous, slices.top) > 0)
    slice_notes.notes.flag(
        thin, "roots reach only {0:.2g} cm of lime, yet it counts in full; check root_depth_m", 100 * thickness
    )
    acid = first_of(slices.numbers("ph"), np.where(slices.top < 0.1, site_ph, np.nan)) < _LIMY_PH
    slice_notes.flag(
        calcareous & acid, "lime is stated where the pH is below {0:g}; one of them is likely wrong", _LIMY_PH
    )
