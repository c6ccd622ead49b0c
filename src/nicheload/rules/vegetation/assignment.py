"""Which community belongs on a site, and how well it fits."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from nicheload.engine.arrays import (
    NONE,
    Floats,
    Ints,
    Labels,
    Mask,
    as_columns,
    coded,
    first_holding,
    labels_at,
    numbers_at,
)
from nicheload.engine.groups import distinct_rows
from nicheload.engine.notes import SILENT, Notes
from nicheload.engine.variables import VARIABLES, factor_column
from nicheload.errors import Column, joined
from nicheload.io.decision_tables import DecisionTable
from nicheload.kb.rows import is_estimate
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.geometry import geometry
from nicheload.niche.habitat_support import eunis_at, note_recoded
from nicheload.niche.plausibility.ranker import best_habitats
from nicheload.niche.possibility import definition as dense
from nicheload.niche.possibility.matcher import Fit, matcher
from nicheload.rules.book import rule
from nicheload.rules.site.factors import SiteFactors
from nicheload.rules.vegetation.candidates import Candidates, land_uses_meant, of_habitat, of_units
from nicheload.rules.vegetation.candidates import candidates as candidates
from nicheload.rules.vegetation.election import Election
from nicheload.rules.vegetation.plausibility import Vote, say_why

_BY_RELEVE = dict.fromkeys(("site_factors", "candidates", "vote", "election"), "releve_community_id")


@dataclass(frozen=True)
class Ranked:
    """(site, rank): positions of communities, each of another habitat type, padded with -1."""

    positions: Ints

    @property
    def missing(self) -> Mask:
        return self.positions[:, 0] < 0


@rule(
    "the most plausible habitat types of the relevé; one that agrees with the mapped habitat goes first",
    "our decision",
    optional="releve_second_id releve_third_id land_use",
)
def releve_ranking(
    releve_community_id: Floats,
    releve_second_id: Floats,
    releve_third_id: Floats,
    given_eunis: Labels,
    given_natura2000: Labels,
    land_use: Labels,
    *,
    kb: KnowledgeBase,
    habitats: DecisionTable,
    annex_habitats: DecisionTable,
    land_use_classes: DecisionTable | None = None,
    forest: str = "present",
    notes: Notes = SILENT,
) -> Ranked:
    """The relevé is trusted more than the map. If it fits none of the mapped habitats, it is used and flagged."""
    options = (releve_community_id, releve_second_id, releve_third_id)
    positions = np.column_stack([geometry(kb).positions(ids) for ids in options])
    agrees = positions >= 0
    for column, mapped in (("eunis", given_eunis), ("natura2000", given_natura2000)):
        fitting = [*(of_habitat(kb, column, name) for name in mapped.categories), np.ones(len(kb.communities), bool)]
        if column == "natura2000":
            fitting[:-1] = [
                own | of_units(kb, name, annex_habitats) for own, name in zip(fitting, mapped.categories, strict=False)
            ]
        agrees &= np.array(fitting)[mapped.codes[:, None], positions]
    notes.flag(~agrees.any(axis=1), "the relevé does not fit the mapped habitat, and is preferred to it")
    notes.assume(agrees.any(axis=1) & ~agrees[:, 0], "the mapped habitat decides among the relevé's best matches")
    positions = np.take_along_axis(positions, np.argsort(~agrees, axis=1, kind="stable"), axis=1)
    rows = habitats.traced(SILENT).rows(eunis_at(kb, positions[:, 0]))
    uses = [listed.split() for listed in (*habitats["land_uses"], "")]
    stated = [land_uses_meant(use, land_use_classes, forest) for use in land_use.categories]
    fits = np.array(
        [[*(not (fitting and meant) or bool(meant & {*fitting}) for meant in stated), True] for fitting in uses]
    )
    notes.flag(~fits[rows, land_use.codes], "the relevé does not fit the land use, and is preferred to it")
    return Ranked(positions)


def ranked_by_site(
    site_factors: SiteFactors, candidates: Candidates, vote: Vote | None, kb: KnowledgeBase, gamma: float, top: int
) -> Ints:
    """The positions of the best communities, as (site, rank).

    By plausibility, each rank is from another habitat type. By possibility, several ranks may share a type.
    """
    if vote is not None and vote.trials is not None:
        return best_habitats(vote.trials, top)
    sites = site_factors.values
    groups = np.where(site_factors.missing, -1, candidates.groups)
    inverse, first = distinct_rows([groups, *sites.T], len(sites))
    return matcher(kb, gamma).rank(sites[first], top, candidates.allowed, groups[first], nearest=True)[inverse]


@rule(
    "the relevé's best match; else the best community of the habitat type that wins the vote, or the most possible one",
    "2016, 2.2.4; the vote is our decision",
    optional="site_factors releve_ranking releve_community_id",
    unless=_BY_RELEVE,
    on_demand=True,
)
def community_id(
    site_factors: SiteFactors,
    candidates: Candidates,
    vote: Vote | None = None,
    releve_ranking: Ranked | None = None,
    releve_community_id: Floats | None = None,
    election: Election | None = None,
    *,
    kb: KnowledgeBase,
    gamma: float,
    notes: Notes = SILENT,
) -> Floats:
    """The community from the relevé, or else from the site. With a mapped habitat, no niche factor is needed."""
    ids = geometry(kb).ids
    found = None if releve_ranking is None else releve_ranking.positions[:, 0]
    if found is not None and (candidates is None or (found >= 0).all()):
        notes.detail("the best match of the relevé")
        return numbers_at(ids, found)
    if election is not None and election.outcome is not None and not notes.tracing:
        ranked = election.outcome.winners[:, None].copy()
    else:
        ranked = ranked_by_site(site_factors, candidates, vote, kb, gamma, 3 if notes.tracing else 1)
    ranked[note_blind(site_factors, candidates, kb, notes)] = -1
    if notes.tracing and ranked[0, 0] >= 0:
        listed = ranked[0][ranked[0] >= 0]
        if vote is not None and vote.ranker is not None and vote.trials is not None:
            say_why(kb, vote.ranker, vote.trials, listed, notes)
        else:
            _say_why(kb, gamma, site_factors.values[:1], listed, notes)
    return numbers_at(ids, ranked[:, 0] if found is None else np.where(found < 0, ranked[:, 0], found))


def note_blind(site_factors: SiteFactors, candidates: Candidates, kb: KnowledgeBase, notes: Notes) -> Mask:
    """Note the sites without any niche factor. Returns those that have no mapped habitat either."""
    columns = joined(", ", (Column(factor_column(factor.name)) for factor in kb.factors))
    notes.problem(site_factors.missing, "no niche factor to assign a community by: give some of {0}", columns)
    notes.assume(
        site_factors.missing & candidates.mapped, "no niche factor: the habitat's most widespread community is taken"
    )
    return site_factors.missing & ~candidates.mapped


@rule("given; else relevé; else mapped habitat; else site", "our decision", optional="releve_community_id")
def evidence(
    community_id: Floats,
    given_community_id: Floats,
    releve_community_id: Floats,
    given_eunis: Labels,
    given_natura2000: Labels,
) -> Labels:
    """What the community rests on, from the surest to the least sure."""
    signs = [~np.isnan(given_community_id), ~np.isnan(releve_community_id)]
    signs.append((given_eunis.codes >= 0) | (given_natura2000.codes >= 0))
    return coded(first_holding(signs, [0, 1, 2], 3), list(VARIABLES["evidence"].choices))


def _say_why(kb: KnowledgeBase, gamma: float, site: Floats, ranked: Ints, notes: Notes) -> None:
    niches = geometry(kb)
    fits = matcher(kb, gamma).fit(np.repeat(site, len(ranked), axis=0), ranked)
    values = np.round(fits.possibility, dense.TIE_DECIMALS)
    centre_distances = np.sqrt(dense.distances(niches, site)[0, ranked])
    for i, number in enumerate(niches.ids[ranked]):
        entry = (i + 1, kb.communities[number].name, number, values[i])
        if values[i] == 1:
            notes.detail("rank {0}: {1} (id {2}), possibility {3:.3g}", *entry)
        else:
            limit = (fits.species[i], fits.factor[i])
            notes.detail("rank {0}: {1} (id {2}), possibility {3:.3g}, limited by {4} in {5}", *entry, *limit)
    if values[0] == 0:
        notes.detail(
            "all candidates are impossible; this one has the nearest niche centre ({0:.3g})", centre_distances[0]
        )
    elif len(ranked) == 1:
        notes.detail("there is no runner-up: all other candidates are impossible here")
    elif values[0] > values[1]:
        notes.detail("it beats the runner-up by possibility: {0:.4g} against {1:.4g}", *values[:2])
    elif centre_distances[0] < centre_distances[1]:
        notes.detail(
            "it ties with the runner-up and has the nearer niche centre: {0:.3g} against {1:.3g}", *centre_distances[:2]
        )
    else:
        notes.detail("it ties with the runner-up in possibility and distance, and has the lower id")


def note_impossible(fit: Fit, assigned: Mask, notes: Notes, ranking: str = "possibility", seen: Mask = NONE) -> None:
    """Note the sites whose community has a possibility of 0. `seen` marks the communities from a relevé."""
    impossible = fit.possibility == 0
    blocked = (fit.species, as_columns(fit.factor))
    ranked = impossible & assigned & ~seen
    if ranking == "possibility":
        notes.assume(ranked, "no candidate is possible; the nearest is taken, though {1} rules out {0}", *blocked)
    else:
        notes.assume(ranked, "the most plausible community is taken, though {1} rules out {0}", *blocked)
    notes.flag(impossible & assigned & seen, "the relevé's community is impossible here: {1} rules out {0}", *blocked)
    notes.flag(impossible & ~assigned, "the given community is impossible here: {1} rules out {0}", *blocked)


def note_poor_fit(fit: Fit, assigned: Mask, poor_fit: float, notes: Notes) -> None:
    poor = (fit.possibility < poor_fit) & ((fit.possibility > 0) | assigned)
    notes.flag(poor, "the community fits poorly: its possibility is below {0:g}", poor_fit)


@rule("each species: the least of its trapezoids; joined by the gamma operator", "2023, 2.2.1; BERN model")
def fit(
    community_id: Floats,
    site_factors: SiteFactors,
    given_community_id: Floats,
    given_releve_community_id: Any = np.nan,
    *,
    kb: KnowledgeBase,
    gamma: float,
    poor_fit: float,
    ranking: str = "possibility",
    notes: Notes = SILENT,
) -> Fit:
    """The possibility of the community at the site, and what limits it."""
    positions = np.where(site_factors.missing, -1, geometry(kb).positions(community_id))
    found = matcher(kb, gamma).fit(site_factors.values, positions)
    note_impossible(found, np.isnan(given_community_id), notes, ranking, ~np.isnan(given_releve_community_id))
    note_poor_fit(found, np.isnan(given_community_id), poor_fit, notes)
    if notes.tracing:
        niches = geometry(kb)
        shares = dense.species_possibilities(niches, site_factors.values[:1])[0]
        members = niches.species[niches.links(positions[0])]
        notes.detail("species: {0}", ", ".join(f"{niches.species_names[s]} {shares[s]:.2g}" for s in members))
    return found


@rule("from the fit", "BERN model")
def possibility(fit: Fit) -> Floats:
    """From 0 (cannot exist) to 1 (all constant species at their optimum)."""
    return fit.possibility


@rule("the constant species with the lowest possibility", "BERN model")
def limiting_species(fit: Fit) -> Labels:
    """The species that fits the site worst. Empty if all species are at their optimum."""
    return fit.species


@rule("the factor with that species' lowest membership", "BERN model")
def limiting_factor(fit: Fit) -> Labels:
    """The factor that restricts the limiting species most. Empty if all species are at their optimum."""
    return fit.factor


def field_of(kb: KnowledgeBase, field: str, positions: Ints) -> Labels:
    return labels_at([getattr(row, field) or None for row in kb.communities.values()], positions)


def note_model_labelled(kb: KnowledgeBase, positions: Ints, notes: Notes) -> None:
    def holding(species: Collection[int]) -> Any:
        niches = geometry(kb)
        links = np.isin(niches.species_ids, list(species))[niches.species]
        return np.bincount(niches.owner, links, len(niches.ids) + 1) > 0

    def build() -> tuple[Any, Any]:
        estimated = {niche.species_id for niche in kb.own_niches if is_estimate(niche)}
        return holding(estimated), holding(kb.eive_species)

    with_estimates, with_eive = kb.derived("model_labelled", build)
    if with_eive.any():
        notes.assume(
            with_eive[positions], "some niches rest on positions from EIVE; the step to niches is model-labelled"
        )
    marked = with_estimates[positions]
    notes.assume(
        marked, "the niches are model-labelled; import BERN for real assessments", topic="model_labelled_niches"
    )


@rule("name in the knowledge base", "knowledge base")
def community(community_id: Floats, *, kb: KnowledgeBase, notes: Notes = SILENT) -> Labels:
    """The community's name."""
    positions = geometry(kb).positions(community_id)
    note_model_labelled(kb, positions, notes)
    return field_of(kb, "name", positions)


@rule("code in the knowledge base", "knowledge base")
def eunis(community_id: Floats, *, kb: KnowledgeBase, notes: Notes = SILENT) -> Labels:
    """The community's EUNIS habitat. Where that contradicts its Annex I type, the better supported code counts."""
    positions = geometry(kb).positions(community_id)
    note_recoded(kb, positions, notes)
    return eunis_at(kb, positions)


@rule("code in the knowledge base", "knowledge base")
def natura2000(community_id: Floats, *, kb: KnowledgeBase) -> Labels:
    """The community's Natura 2000 habitat types."""
    return field_of(kb, "natura2000", geometry(kb).positions(community_id))
