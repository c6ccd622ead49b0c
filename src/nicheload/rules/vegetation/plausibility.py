"""The site values that the ranking by plausibility uses, and the explanation of its result."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nicheload.engine.arrays import NONE, Floats, Ints, Labels, Mask, among, first_of, looked_up, names_where
from nicheload.engine.notes import SILENT, Notes
from nicheload.engine.variables import factor_column
from nicheload.io.decision_tables import DecisionTable
from nicheload.kb.state import KnowledgeBase
from nicheload.niche import habitats as kinds
from nicheload.niche import traits
from nicheload.niche.geometry import geometry
from nicheload.niche.habitat_support import eunis_codes
from nicheload.niche.plausibility import definition as bells
from nicheload.niche.plausibility import needs
from nicheload.niche.plausibility.definition import LEAST, MOST, Contest
from nicheload.niche.plausibility.ranker import Ranker, Trials, Tuning
from nicheload.rules.book import rule
from nicheload.rules.site.factors import SiteFactors, loam_water
from nicheload.rules.vegetation.candidates import Candidates
from nicheload.rules.vegetation.site_needs import WET_LAND_USES, SiteType
from nicheload.soil.layers import Soils


@dataclass(frozen=True)
class Bases:
    """Per site: whether pH or base saturation is only derived from the other, and the estimated wetness."""

    ph_derived: Mask
    base_saturation_derived: Mask
    estimated_wetness: Floats
    missing: Mask = np.False_


@dataclass(frozen=True)
class Vote:
    """`ranker` and `trials` are None under the ranking by possibility."""

    ranker: Ranker | None = None
    trials: Trials | None = None
    missing: Mask = np.False_
    # The rows of the conifer stands, and their trials with every wood as a candidate. It is None if there are none.
    among_all_woods: tuple[Ints, Trials] | None = None


def _in_profile(soil: Soils | None, depth: float, *columns: str) -> Mask:
    """Whether any of the columns is measured in the site's profile, down to this depth."""
    if not soil:
        return np.False_
    measured = [soil.layers[name] for name in columns if not np.isnan(soil.layers[name]).all()]
    if not measured:
        return np.False_
    return ~np.isnan(soil.zone(depth).mean(np.fmax.reduce(measured)))


@rule(
    "measured factors count; of pH and base saturation, one that only follows from the other does not",
    "our decision",
    optional="ph_kcl ph_h2o soil wetness_pct drainage land_use",
    unless={"ph_kcl": "ph", "ph_h2o": "ph", "soil": "ph base_saturation_pct", "drainage": "wetness_pct"},
)
def factor_bases(
    given_ph: Floats,
    ph_kcl: Floats,
    ph_h2o: Floats,
    given_base_saturation_pct: Floats,
    soil: Soils | None,
    wetness_pct: Floats,
    given_wetness_pct: Floats,
    drainage: Labels,
    land_use: Labels,
    given_eunis: Labels,
    given_natura2000: Labels,
    *,
    ranking: str,
    wetness_depth_m: float,
    soil_water: DecisionTable,
    drainage_classes: DecisionTable,
    notes: Notes = SILENT,
) -> Bases:
    """Which niche factors are measured and which are estimated. A site without soil data counts as a drained loam,
    unless it is a wetland or has a mapped habitat.
    """
    ph = ~np.isnan(first_of(given_ph, first_of(ph_kcl, ph_h2o)))
    ph = ph | _in_profile(soil, wetness_depth_m, "ph", "ph_kcl", "ph_h2o")
    bases = ~np.isnan(given_base_saturation_pct) | _in_profile(soil, wetness_depth_m, "base_saturation_pct")
    drained, waterlogged = loam_water(soil_water)
    plain = ~among(land_use, WET_LAND_USES) & (given_eunis.codes < 0) & (given_natura2000.codes < 0)
    stated = drainage_classes.traced(SILENT).numbers("waterlogging", drainage)
    waterlogging = first_of(stated, np.where(plain, 0, np.nan))
    if ranking == "plausibility":
        guessed = np.isnan(wetness_pct) & ~np.isnan(waterlogging)
        notes.assume(guessed & (drainage.codes < 0), "the ranking takes the wetness of a drained loam")
        notes.assume(guessed & (drainage.codes >= 0), "the ranking takes the wetness of a loam with this drainage")
        notes.assume(ph != bases, "of pH and base saturation, only the measured one counts in the ranking")
    estimate = first_of(wetness_pct, drained + waterlogging * (waterlogged - drained))
    return Bases(bases & ~ph, ph & ~bases, np.where(np.isnan(given_wetness_pct), estimate, np.nan))


@rule(
    "a bell per factor and altitude zone, times aspect, recorded soils and the dominant tree's competitiveness",
    "our decision, after 2016, 2.2.4",
    optional="site_factors altitude_m aspect_class",
)
def vote(
    site_factors: SiteFactors,
    factor_bases: Bases,
    candidates: Candidates,
    altitude_m: Floats,
    aspect_class: Labels,
    site_type: SiteType | None = None,
    *,
    kb: KnowledgeBase,
    ranking: str,
    pioneer_stages: str,
    bell_width: float,
    altitude_width_m: float,
    other_aspect_weight: float,
    few_candidates_share: float,
    pioneers: DecisionTable,
    competition: DecisionTable,
    special_habitats: DecisionTable,
    factor_scales: DecisionTable,
    altitude_zones: DecisionTable,
    habitats: DecisionTable,
    trees: DecisionTable,
    community_words: DecisionTable,
    notes: Notes = SILENT,
) -> Vote:
    """The sites and their candidates, ready for the vote over habitat types."""
    missing = candidates.missing | (site_type.missing if site_type else NONE)
    inferred = site_type.inferred if site_type else {}
    _note_no_chemistry(kb, site_factors, inferred, notes)
    if ranking != "plausibility":
        return Vote(missing=missing)
    tuning = Tuning(bell_width, altitude_width_m, other_aspect_weight)

    def build() -> Ranker:
        types = [stand.vegetation_type for stand in kinds.stands(kb, habitats, trees, community_words)]
        strength = np.nan_to_num(competition.traced(SILENT).numbers("weight", np.array(types, object)), nan=1)
        codes = [kinds.main_code(code) for code in eunis_codes(kb)]
        special = np.nan_to_num(special_habitats.traced(SILENT).numbers("weight", codes), nan=1)
        return Ranker(kb, tuning, factor_scales, altitude_zones, strength * special)

    tables = (competition, special_habitats, factor_scales, altitude_zones, habitats, trees, community_words)
    ranker = kb.derived(("ranker", tuning, *(table.identity for table in tables)), build)
    young = traits.pioneers(kb, pioneers) & (pioneer_stages == "exclude")
    mature = candidates.allowed & ~young
    only_pioneers = ~mature.any(axis=1)
    notes.flag(only_pioneers[candidates.groups], "only pioneer stages and plantations are candidates")
    contests = [ranker.contest(row) for row in np.where(only_pioneers[:, None], candidates.allowed, mature)]
    aspects = np.array([*map(traits.ASPECTS.index, aspect_class.categories), -1])[aspect_class.codes]
    values = _values(ranker, site_factors, factor_bases, altitude_m, inferred, notes)
    trials = Trials(contests, candidates.groups, values, aspects, site_type.conditions if site_type else None)
    freed = None
    if candidates.of_all_woods is not None:
        woods = [ranker.contest(row & ~young) for row in candidates.of_all_woods]
        stands = np.flatnonzero(np.array([*map(bool, woods), False])[candidates.groups])
        own = replace(trials.take(stands), contests=woods)
        freed = stands, _restrained(ranker.axes, own, few_candidates_share, SILENT)
    return Vote(ranker, _restrained(ranker.axes, trials, few_candidates_share, notes), missing, freed)


def _note_no_chemistry(kb: KnowledgeBase, site_factors: SiteFactors, inferred: dict[str, Floats], notes: Notes) -> None:
    unknown = np.isnan(inferred.get("ph", np.nan)) & ~site_factors.missing
    for factor, values in zip(kb.factors, site_factors.values.T, strict=True):
        if factor_column(factor.name) in ("ph", "base_saturation_pct", "cn_ratio"):
            unknown = unknown & np.isnan(values)
    notes.flag(unknown, "without pH, base saturation or C/N, soil chemistry has no say in the community")


def _values(
    ranker: Ranker,
    site_factors: SiteFactors,
    bases: Bases,
    altitude_m: Floats,
    inferred: dict[str, Floats],
    notes: Notes,
) -> Any:
    values = np.empty((len(altitude_m), len(ranker.axes)), np.float32, order="F")
    values[:, :-1] = site_factors.values
    values[:, -1] = altitude_m
    estimated = ~np.isnan(bases.estimated_wetness)
    for name, rows in (("ph", bases.ph_derived), ("base_saturation_pct", bases.base_saturation_derived)):
        if name in ranker.axes and rows.any():
            values[np.broadcast_to(rows, len(values)), ranker.axes.index(name)] = np.nan
    for name, guess in inferred.items():
        if name in ranker.axes and not np.isnan(guess).all():
            np.copyto(values[:, ranker.axes.index(name)], guess, where=~np.isnan(guess))
    if "wetness_pct" in ranker.axes and estimated.any():
        values[estimated, ranker.axes.index("wetness_pct")] = bases.estimated_wetness[estimated]
        alone = estimated & ((~np.isnan(values)).sum(axis=1) == 1)
        notes.flag(alone, "of the site, the ranking knows only an estimated wetness; give pH or the climate")
    return values


def _restrained(axes: list[str], trials: Trials, few: float, notes: Notes) -> Trials:
    """Limit the effect of extreme site values, which would otherwise favour a rare and unusual community.

    A value beyond nearly all optima is moved to their edge. A C/N ratio too low for nearly all candidates is ignored.
    """
    # Per group: the lowest and highest value that is tolerated, and the lower and upper edge of the optima.
    # The last entry is for the sites without a group.
    open_ends = np.outer([-np.inf, np.inf, -np.inf, np.inf], np.ones(len(axes)))
    ends = [
        open_ends if one is None else [_tolerated(one, LEAST, few), _tolerated(one, MOST, 1 - few), *one.edges]
        for one in (*trials.contests, None)
    ]
    by_axis = np.array(ends, np.float32).transpose(2, 1, 0)
    values = np.array(trials.values.T, order="C")
    fertilised, beyond, groups = NONE, {}, trials.groups % len(ends)
    for name, own, own_ends in zip(axes, values, by_axis, strict=True):
        if np.isnan(own).all():
            continue
        least, most, low, high = (looked_up(end, groups) for end in own_ends)
        if name == "cn_ratio":
            fertilised = own < least
            own[fertilised] = np.nan
        beyond[name] = (own < least) | (own > most)
        np.minimum(np.maximum(own, low, out=own), high, out=own)
    notes.flag(fertilised, "cn_ratio is too low for nearly all candidates, as on fertilised soil, and is set aside")
    rare = names_where(beyond, len(trials.groups))
    notes.assume(rare.codes >= 0, "few candidates tolerate this {0}; it counts, but rules none out", rare)
    return replace(trials, values=values.T)


def _tolerated(contest: Contest, end: int, share: float) -> Any:
    ordered = np.sort(contest.shapes[:, end], axis=1)
    rounded = math.floor if end == LEAST else math.ceil
    return ordered[:, rounded(share * (ordered.shape[1] - 1))]


def say_why(kb: KnowledgeBase, ranker: Ranker, trials: Trials, ranked: Ints, notes: Notes) -> None:
    """Explain the vote at the first site. `ranked` holds the best community of each of the best habitat types."""
    contest = trials.contests[trials.groups[0]]
    if contest is None:
        return
    site, aspect = trials.values[:1].astype(float), trials.aspects[:1]
    known = np.flatnonzero(~np.isnan(site[0]))
    notes.detail(
        "the ranking uses: {0}", ", ".join(f"{ranker.axes[axis]} {site[0, axis]:.4g}" for axis in known) or "-"
    )
    tally = bells.votes(contest, bells.weights(contest, site, aspect))[0]
    shares = bells.memberships(contest, site)[0]
    sites = trials.site_types
    met = needs.memberships(needs.needs_of(sites.table, contest.habitats), sites.take([0]))[0] if sites else None
    for rank, position in enumerate(ranked, 1):
        at = int(np.flatnonzero(contest.positions == position)[0])
        row = kb.communities[geometry(kb).ids[position]]
        habitat = contest.habitat_of[at]
        notes.detail(
            "rank {0}: habitat {1} with a vote of {2:.2g} from {3} communities; it sends {4} (id {5})",
            *(rank, contest.habitats[habitat], tally[habitat] / tally.max(), np.diff(contest.starts)[habitat]),
            *(row.name, row.id),
        )
        notes.detail(
            "   memberships: {0}; recorded soils {1}, competitiveness {2:g}, aspect {3:g}",
            ", ".join(f"{ranker.axes[axis]} {shares[axis, at]:.2g}" for axis in known) or "-",
            *(ranker.soils[position], ranker.competitiveness[position]),
            contest.standing[aspect[0], at] / contest.standing[-1, at],
        )
        if sites is not None and met is not None:
            notes.detail(
                "   needs met: water {0:.2g}, pH {1:.2g}, temperature {2:.2g}, precipitation {3:.2g}, "
                "floods {4:.2g}, coast {5:.2g}; score {6:.2g}",
                *met[:, habitat],
                tally[habitat] / tally.max() * met[:, habitat].prod() ** sites.power,
            )
    if len(ranked) == 1:
        notes.detail("no other habitat type competes; any runner-up is another community of this one")
