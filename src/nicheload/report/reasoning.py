"""Why a site has its community, in two or three sentences."""

import numpy as np

from nicheload.engine.evaluation import Evaluation
from nicheload.errors import Message
from nicheload.io.decision_tables import DecisionTable
from nicheload.niche.geometry import geometry
from nicheload.niche.habitat_support import eunis_of
from nicheload.niche.plausibility import definition, needs
from nicheload.niche.plausibility.ranker import Trials
from nicheload.niche.plausibility.reasons import habitat_name, site_in_words, unmet_needs
from nicheload.niche.traits import level_three
from nicheload.pipeline.model import Solution

# A habitat that fits the site worse than this is said to be ruled out.
_RULED_OUT = 0.35


def why_this_community(solution: Solution) -> list[Message]:
    """For the first site. It is empty if the site has no community."""
    run, kb = solution.evaluation, solution.model.kb
    number = run.values.get("community_id", [np.nan])[0]
    if solution.invalid.all() or np.isnan(number) or "evidence" not in run.values:
        return []
    table = solution.model.method.tables["habitat_needs"]
    name, code = kb.communities[int(number)].name, level_three(eunis_of(kb, int(number)))
    habitat = habitat_name(code, table) if code else Message("a habitat without a EUNIS code")
    evidence, trials = run.values["evidence"][0], getattr(run.values.get("vote"), "trials", None)

    if evidence == "given":
        return [Message("The community {0} is given, not assigned.", name), Message("It belongs to {0}.", habitat)]
    if evidence == "releve":
        return [Message("The relevé resembles {0} most.", name), Message("It belongs to {0}.", habitat)]
    if trials is None:
        best = Message("Of all candidates, the species of {0} have the highest possibility on this site.", name)
        return [best, Message("It belongs to {0}.", habitat)]
    within = Message("Within this habitat, the species of {0} suit the site best.", name)
    if evidence == "habitat":
        return [Message("The mapped habitat leads to {0}.", habitat), within]
    if trials.site_types is None:
        return [Message("The niches of the candidates point to {0}.", habitat), within]
    own = run.values["vote"].ranker.habitats[geometry(kb).positions(np.array([number]))[0]]
    if np.all(run.values["election"].unsuited):
        unmet = unmet_needs(trials.site_types, [own], np.zeros(1, int))[0]
        nearest = Message("The nearest is {0}, for which the site is {1}.", habitat, unmet)
        return [Message("No habitat of this land use suits the site."), nearest, within]
    rival = _the_rival(trials, own, table, solution.model.method.values["plausible_share"])
    return [_the_site(run, trials.site_types, habitat), within, *rival]


def _the_site(run: Evaluation, sites: needs.SiteTypes, habitat: Message) -> Message:
    if np.isnan(run.values["water_regime"][0]):
        # Plain land only counts as fresh, so the words leave its water out.
        sites = sites.take([0])
        sites.values[0, needs.AXES.index("water")] = np.nan
    words = site_in_words(sites)
    if not words:
        return Message("The niches of the candidates point to {0}.", habitat)
    return Message("The site is {0}, which points to {1}.", words, habitat)


def _the_rival(trials: Trials, own: str, table: DecisionTable, plausible_share: float) -> list[Message]:
    """The habitat that the niches favour most of those that the needs rule out; else the runner-up."""
    contest, sites = trials.contests[trials.groups[0]], trials.site_types
    if contest is None or sites is None or len(contest.habitats) < 2:
        return []
    votes = definition.votes(contest, definition.weights(contest, trials.values[:1].astype(float), trials.aspects[:1]))
    wanted = needs.needs_of(table, contest.habitats)
    fits, scores = needs.memberships(wanted, sites).prod(axis=1)[0], needs.scores(votes, wanted, sites)[0]
    others = np.array(contest.habitats) != own
    ruled_out = others & (fits < _RULED_OUT) & (votes[0] >= votes[0, ~others].max(initial=0) / 10)
    rival = int(
        np.where(ruled_out, votes[0], -1).argmax() if ruled_out.any() else np.where(others, scores, -1).argmax()
    )
    name = habitat_name(contest.habitats[rival], table)
    if not ruled_out.any():
        close = scores[rival] >= plausible_share * scores.max()
        return [Message("Next comes {0}.", name) if close else Message("No other habitat comes close.")]
    unmet = unmet_needs(sites, contest.habitats, np.array([rival]))[0]
    return [Message("The site rules out {0}, as it is {1}.", name, unmet)]
