"""The three most plausible habitat types of each site, and the range of loads across them."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Ints, blanked, labels_at, numbers_at
from nicheload.engine.groups import distinct_rows
from nicheload.engine.notes import Notes
from nicheload.niche.geometry import geometry
from nicheload.niche.habitat_support import eunis_codes, eunis_of
from nicheload.niche.traits import level_three
from nicheload.pipeline.inputs.sites import Sites
from nicheload.pipeline.model import Model, Solution, Task, result_table
from nicheload.rules.vegetation.assignment import ranked_by_site
from nicheload.text.catalogue import translator

_COUNT = 3
# The ranking by possibility knows no habitat types, so they are taken from this many of its first communities.
_SEARCHED = 60
RANGES = {
    "cl_nut_n_kg": ("cl_nut_n_low_kg", "cl_nut_n_high_kg"),
    "cl_max_s_eq": ("cl_max_s_low_eq", "cl_max_s_high_eq"),
}


def _rivals(solution: Solution) -> Ints:
    """(site, rank): one community per habitat type, the site's own first. A given community has no alternatives."""
    run, kb = solution.evaluation, solution.model.kb
    own, evidence = geometry(kb).positions(run.values["community_id"]), run.values["evidence"]
    found = np.full((run.size, _COUNT), -1)
    by_site = evidence.isin(["habitat", "site"])
    if by_site.any():
        factors, candidates, vote = (run.values[name] for name in ("site_factors", "candidates", "vote"))
        top = _SEARCHED if vote.trials is None else _COUNT
        ranked = ranked_by_site(factors, candidates, vote, kb, solution.model.method.values["gamma"], top)
        types = np.append(pd.factorize(np.array([level_three(code) for code in eunis_codes(kb)]))[0], -1)[ranked]
        repeated = np.tril(types[:, :, None] == types[:, None, :], -1).any(axis=2)
        order = np.argsort(repeated, axis=1, kind="stable")[:, :_COUNT]
        found[by_site] = np.take_along_axis(np.where(repeated, -1, ranked), order, axis=1)[by_site]
    seen = np.asarray(evidence == "releve")
    if seen.any():
        found[seen] = run.values["releve_ranking"].positions[seen]
    found[:, 0] = own
    return np.where(np.reshape(solution.invalid, (-1, 1)), -1, solution.spread(found))


def _under(model: Model, sites: Sites, positions: Ints, outputs: tuple[str, ...]) -> dict[str, Any]:
    """The results if each site had this community."""
    given = {name: values for name, values in sites.given.items() if name not in ("community", "eunis", "natura2000")}
    given["community_id"] = numbers_at(geometry(model.kb).ids, positions)
    solution = model.solve(replace(sites, given=given), Task(tuple(RANGES), outputs))
    return {name: blanked(solution[name], positions < 0) for name in outputs}


def with_alternatives(solution: Solution) -> pd.DataFrame:
    """The usual table, with the alternatives and the ranges."""
    model, sites, notes = solution.model, solution.sites, Notes()
    rivals, communities = _rivals(solution), list(model.kb.communities.values())
    results = solution.results()
    groups, first = distinct_rows(list(rivals.T), sites.size)
    listed = ([communities[at] for at in row if at >= 0] for row in rivals[first])
    texts = [
        "; ".join(f"{level_three(eunis_of(model.kb, c.id))} {c.name}".strip() for c in row) or None for row in listed
    ]
    results["alternatives"] = labels_at(texts, groups)
    others = [_under(model, sites, column, tuple(RANGES)) for column in rivals.T[1:] if (column >= 0).any()]
    for load, ends in RANGES.items():
        loads, unsolved = np.array([results[load], *(other[load] for other in others)]), np.isnan(results[load])
        lacking = (np.isnan(loads) & (rivals.T[: len(loads)] >= 0)).any(axis=0)
        notes.flag(lacking & ~unsolved, "an alternative has no loads, so their range leaves it out")
        results |= {
            end: blanked(pick.reduce(loads), unsolved) for end, pick in zip(ends, (np.fmin, np.fmax), strict=True)
        }
    return result_table(sites, results, [*solution.notes(), *notes.items], translator(model.language))


def alternatives_of(model: Model, site: Sites) -> pd.DataFrame:
    """One row per habitat type of a single site, ranked as if no community were given."""
    free = site.without(["community", "community_id"])
    (rivals,) = _rivals(model.solve(free, Task(("community_id",), ("evidence",))))
    rivals = rivals[rivals >= 0]
    shown = ("community_id", "community", "eunis", "possibility", "limiting_species", "limiting_factor", *RANGES)
    found = _under(model, free.take(np.zeros(len(rivals), dtype=int)), rivals, shown) if len(rivals) else {}
    return pd.DataFrame(found, columns=shown).assign(rank=np.arange(1, len(rivals) + 1))
