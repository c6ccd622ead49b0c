"""A new community from a species list or relevés: its members, niche, limits and nearest relatives."""

import html
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from nicheload.curation import margins
from nicheload.curation.clashes import CLASH_COLUMNS, RANGE, Clash, find_clashes
from nicheload.curation.draft import Draft
from nicheload.curation.habitat_inference import InferredHabitat, infer_habitat
from nicheload.curation.membership import Membership, membership
from nicheload.curation.soil_choice import soil_flags
from nicheload.engine.variables import factor_column
from nicheload.errors import Code, Column, Message, NicheloadError, joined, warn
from nicheload.kb import rows
from nicheload.kb.rows import CORNERS
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.geometry import FAR, geometry
from nicheload.niche.habitat_support import eunis_of
from nicheload.niche.limit_rules import COMMON_RANGE, rule_in_force
from nicheload.niche.possibility.matcher import matcher
from nicheload.options.assessment import USUAL_CONSTANCY as USUAL_CONSTANCY
from nicheload.pipeline.inputs.sites import Sites
from nicheload.pipeline.model import Model, Task
from nicheload.pipeline.steps.assess import community_limits
from nicheload.pipeline.study import collected
from nicheload.releves import Releves, SpeciesLike, read_releves
from nicheload.text.phrasing import for_cell

_MOVING = ["n_crit_mg_l", "ph_crit", "bs_crit", "cn_crit"]
_FACTORS = {"ph_crit": "pH", "bs_crit": "BS", "cn_crit": "CN"}
_MARGINS = ("low", "high", "half", "zero")
# Their columns in the row of limits, where a unit comes last.
MARGIN_COLUMNS = {
    (limit, margin): f"n_crit_{margin}_mg_l" if limit == "n_crit_mg_l" else f"{limit}_{margin}"
    for limit in _MOVING
    for margin in _MARGINS
}
NOTE_COLUMNS = ["problems", "assumptions", "flags"]
_FEW_PLOTS, _FEW_CONSTANT = 5, 3


@dataclass(frozen=True, repr=False)
class Derivation:
    members: pd.DataFrame
    unmatched: pd.DataFrame
    # Unmatched names that are frequent enough to be constant, and so may have set a limit.
    lost_constants: list[str]
    niche: pd.DataFrame
    optimum: float
    limits: pd.DataFrame
    leave_one_out: pd.DataFrame
    similar: pd.DataFrame
    _: KW_ONLY
    # Per limit: its range over resampled plots, and where the community's curve falls to a half and to zero.
    ranges: pd.DataFrame = field(default_factory=pd.DataFrame)
    # Per species to set aside and factor: the species whose range or optimum it misses.
    clashes: pd.DataFrame = field(default_factory=pd.DataFrame)
    # Per kind of clash: the fewest species to set aside, and the limits that would follow.
    proposals: pd.DataFrame = field(default_factory=pd.DataFrame)
    # Tables hold finished English. For another language, these keep the parts of the rows of `clashes`.
    clash_rows: list[dict[str, Any]] = field(default_factory=list)

    @property
    def eunis(self) -> str:
        """As given or inferred; empty if neither."""
        return "".join(self.limits["eunis"].dropna())

    def add_to(self, draft: Draft, name: str, skip_unmatched: bool = False, **fields: str) -> int:
        if self.lost_constants and not skip_unmatched:
            raise NicheloadError(
                "refused: {0} would be constant, but are not in the knowledge base; correct or add them, or skip "
                "unmatched names",
                ", ".join(self.lost_constants[:5]),
            )
        fields = {"naturalness": "natural", **fields, "eunis": fields.get("eunis") or self.eunis}
        number = draft.add_community(name, **fields)
        for member in self.members.itertuples():
            draft.link(number, int(member.species_id), constant=bool(member.constant), dominance=member.dominance)
        return number

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {name: value for name, value in vars(self).items() if isinstance(value, pd.DataFrame)}
        return {"limits": self.limits} | tables

    def _summary(self) -> list[str]:
        own = self.limits.iloc[0]
        return [
            f"Derivation from {len(self.members)} species, {self.members['constant'].sum()} of them constant",
            ", ".join(f"{name} = {own[name]:.4g}" for name in (*_MOVING, "optimum") if not pd.isna(own[name])),
            *(f"{kind}: {own[kind]}" for kind in NOTE_COLUMNS if own[kind]),
        ]

    def __repr__(self) -> str:
        tables = ", ".join(f".{name} ({len(table)})" for name, table in self._tables().items())
        return "\n  ".join([*self._summary(), f"tables (rows): {tables}"])

    def _repr_html_(self) -> str:
        parts = [f"<p>{'<br>'.join(map(html.escape, self._summary()))}</p>"]
        for name, table in self._tables().items():
            # The one row of limits is too wide to read across.
            own = name == "limits"
            body = (table.T if own else table).to_html(index=own, header=not own, na_rep="", border=0)
            if len(table):
                parts.append(f"<details{' open' * own}><summary>{name} ({len(table)})</summary>{body}</details>")
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def derive_community(
    model: Model,
    species: SpeciesLike | Releves,
    constancy: float = USUAL_CONSTANCY,
    eunis: str = "",
    name: str = "new community",
    without: Iterable[str] | str = (),
    use: str = "",
) -> Derivation:
    """A species is constant if it is in at least the share `constancy` of the plots.

    Those named in `without` stay members, but are not constant, and so shape neither niche nor limits.
    """
    kb, releves = model.kb, species if isinstance(species, Releves) else read_releves(species, model.kb)
    found = membership(kb, releves, constancy, [without] if isinstance(without, str) else without)
    habitat = None if eunis.strip() else _habitat(model, releves, found.members)
    community = rows.Community(0, name, eunis=habitat.eunis if habitat else eunis, use=use)

    # A trial has no community table to tell the rule by.
    limit_rule = rule_in_force(kb, model.method.values["limit_rule"])
    model = model.with_parameters({"limit_rule": limit_rule})

    def trial(variants: Sequence[Sequence[int]]) -> Model:
        return replace(model, kb=_trial(kb, found.members, community, variants))

    constant, clashes = found.constant, find_clashes(kb, found.by_weight)
    small = trial([constant])
    own = _limits(small).drop(columns=["community_id", "natura2000"])
    niche, optimum = community_niche(small, 0)
    absent = constant if len(constant) > 1 else []
    moves = _limits(trial([constant, *([n for n in constant if n != gone] for gone in absent)]))[_MOVING]
    moves = (moves.iloc[1:] - moves.iloc[0]).round(6).add_prefix("delta_").reset_index(drop=True)
    moves.insert(0, "without", [kb.species[number].name for number in absent])
    proposals = _proposals(found, clashes, trial([[n for n in constant if n not in c.set_aside] for c in clashes]))
    draws = _draws(found)
    variants = {kept: number for number, kept in enumerate(dict.fromkeys(draws))}
    drawn = _limits(trial(list(variants))).iloc[[variants[kept] for kept in draws]]
    ranges = _ranges(small, own.iloc[0], drawn)
    cells = ranges.set_index("limit")
    own = own.assign(optimum=round(optimum, 6), **{column: cells.at[at] for at, column in MARGIN_COLUMNS.items()})
    said = {
        "assumptions": _assumptions(found, habitat, own.iloc[0], len(draws)),
        "flags": [*_name_flags(found), *_clash_flags(clashes, proposals), *_doubts(found, habitat, ranges)],
    }
    said["flags"] += soil_flags(small, own["n_crit_mg_l"].iloc[0])
    if limit_rule == COMMON_RANGE:
        said["assumptions"].append(Message("the limits follow from the common range of the constant species"))
    if releves.surveys is not None:
        counted = Message(
            "each survey counts as a relevé: {0} of {1} plots", len(releves.plots), releves.ids["plot_id"].nunique()
        )
        said["assumptions"].append(counted)
    for kind, notes in said.items():
        added = [for_cell(Message(note), model.language) for note in notes]
        own[kind] = " | ".join(filter(None, [own[kind].iloc[0], *added]))
    return Derivation(
        found.members.round(4),
        found.unmatched,
        found.lost_constants,
        niche,
        optimum,
        own[[*own.columns.drop(NOTE_COLUMNS), *NOTE_COLUMNS]],
        moves,
        _similar(model, set(constant), niche),
        ranges=ranges,
        clashes=pd.concat([c.table for c in clashes] or [pd.DataFrame(columns=CLASH_COLUMNS)], ignore_index=True),
        proposals=proposals,
        clash_rows=[row for clash in clashes for row in clash.rows],
    )


def check_unused_options(constancy: float, eunis: str, without: Iterable[str] | str) -> None:
    """Known communities take none of the options of a new one."""
    if without:
        raise NicheloadError("without needs the species or relevés of a new community; for a known one use kb link")
    if eunis or constancy != USUAL_CONSTANCY:
        warn("eunis and constancy describe a new community, and are not used for known ones")


def _habitat(model: Model, releves: Releves, members: pd.DataFrame) -> InferredHabitat:
    trees = model.method.tables["trees"]
    dominant = map(trees.row_of, members.loc[members["dominance"] == "dominant", "species"])
    has_canopy = any(row >= 0 and trees["vegetation_type"][row] for row in dominant)
    return infer_habitat(model.kb, releves, model.method.tables["habitats"], has_canopy)


def _trial(
    kb: KnowledgeBase, members: pd.DataFrame, community: rows.Community, variants: Sequence[Sequence[int]]
) -> KnowledgeBase:
    """Only what the limits need: community i is the new one with the i-th set of constant species."""
    content = [*kb.rows("about"), *kb.factors, *kb.rows("soil")]
    dominance = {int(m.species_id): m.dominance for m in members.itertuples() if m.dominance}
    for species in set(dominance).union(*variants):
        content += [kb.species[species], *kb.niches(species)]
    for number, constant in enumerate(variants):
        content.append(community._replace(id=number))
        for species in {*constant, *dominance}:
            content.append(rows.Member(number, species, 0, int(species in constant), 0, dominance.get(species, "")))
    return KnowledgeBase.of(content)


def _limits(trial: Model) -> pd.DataFrame:
    return collected([community_limits(trial)])


def _proposals(found: Membership, clashes: list[Clash], trial: Model) -> pd.DataFrame:
    aside = [found.members.set_index("species_id").loc[clash.set_aside] for clash in clashes]
    table = pd.DataFrame({"kind": [c.kind for c in clashes], "without": ["; ".join(a["species"]) for a in aside]})
    dominant = ["; ".join(a.loc[a["dominance"] == "dominant", "species"]) for a in aside]
    optima = [round(community_niche(trial, number)[1], 6) for number in range(len(clashes))]
    return table.join(_limits(trial)[_MOVING].astype(float)).assign(optimum=optima, dominant=dominant)


def _draws(found: Membership) -> list[tuple[int, ...]]:
    """The constant species of each resampling that has any."""
    if len(found.presence) < 2:
        return []
    return list(filter(None, map(found.constant_at, margins.resampled_constancy(found.presence))))


def _ranges(small: Model, own: pd.Series, drawn: pd.DataFrame) -> pd.DataFrame:
    gamma = small.method.values["gamma"]
    cuts = {limit: margins.lower_cuts(small.kb, 0, factor, gamma) for limit, factor in _FACTORS.items()}
    cuts["n_crit_mg_l"] = _n_crit_at(small, cuts["cn_crit"])
    table = [(limit, own[limit], *margins.spread(drawn[limit]), *cuts[limit]) for limit in _MOVING]
    return pd.DataFrame(table, columns=["limit", "value", *_MARGINS]).astype(dict.fromkeys(["value", *_MARGINS], float))


def _n_crit_at(small: Model, cn_ratios: tuple[float, float]) -> tuple[float, float]:
    """[N]crit if each of these were the critical C/N ratio; missing where the method does not take it from that."""
    rule, ratios = small.method.rules.get("n_crit_mg_l"), np.array(cn_ratios)
    if rule is None or "cn_crit" not in rule.inputs:
        return np.nan, np.nan
    given = {"community_id": np.zeros(2), "cn_crit": np.where(ratios > 0, ratios, np.nan)}
    solved = small.solve(Sites(pd.DataFrame(index=pd.RangeIndex(2)), given), Task(("n_crit_mg_l",), ("n_crit_mg_l",)))
    half, zero = collected([solved.table()])["n_crit_mg_l"].where(ratios > 0)
    return half, zero


def _assumptions(found: Membership, habitat: InferredHabitat | None, own: pd.Series, draws: int) -> list[str]:
    said: list[str] = []
    plots = len(found.presence)
    if found.set_aside:
        said.append(Message("set aside, and so not constant: {0}", ", ".join(found.set_aside)))
    kind = None if pd.isna(own["vegetation_type"]) else Code(own["vegetation_type"])
    if habitat and habitat.eunis and kind:
        said.append(
            Message(
                "eunis {0} and vegetation_type {1} inferred from the species, by {2}",
                habitat.eunis,
                kind,
                habitat.basis,
            )
        )
    elif habitat and habitat.eunis:
        said.append(Message("eunis {0} inferred from the species, by {1}", habitat.eunis, habitat.basis))
    elif habitat and kind:
        said.append(Message("vegetation_type {0} inferred from the trees", kind))
    if plots < 2:
        return [*said, Message("no low and high: a species list or a single plot cannot be resampled")]
    low, high = margins.PERCENTILES
    basis = Message(
        "low and high are percentiles {0} and {1} of {2} resamplings of the {3} plots", low, high, draws, plots
    )
    if draws < margins.DRAWS:
        basis = Message("{0}; {1} more had no constant species", basis, margins.DRAWS - draws)
    return [*said, basis]


def _name_flags(found: Membership) -> list[str]:
    lost = ", ".join(found.lost_constants)
    if not lost:
        return []
    return [Message("the limits may be too lax, as constant species are not in the knowledge base: {0}", lost)]


def _clash_flags(clashes: list[Clash], proposals: pd.DataFrame) -> list[str]:
    """If both kinds of clash occur, only the ranges that do not overlap are flagged."""
    if not clashes:
        return []
    clash, proposal = clashes[0], proposals.iloc[0]
    factors: dict[tuple[str, str], list[Column]] = {}
    for row in clash.rows:
        farthest = row["others"].split("; ")[0]
        factors.setdefault((row["species"], farthest), []).append(Column(row["factor"]))
    pairs = [Message("{0} against {1} ({2})", *species, joined(", ", names)) for species, names in factors.items()]
    if clash.kind == RANGE:
        verdict = Message(
            "the species' ranges do not overlap, so the community can exist nowhere: {0}", joined("; ", pairs)
        )
    else:
        verdict = Message("the species have no common optimum: {0}", joined("; ", pairs))
    limits = proposal[[*_MOVING, "optimum"]].dropna()
    following = joined(", ", (Message("{0} {1:.3g}", Column(name), value) for name, value in limits.items()))
    said: list[str] = [
        verdict,
        Message("the fewest to set aside: {0}, which gives {1}", proposal["without"], following),
    ]
    if proposal["dominant"]:
        said.append(Message("dominant, so check the niche before setting aside: {0}", proposal["dominant"]))
    return said


def _doubts(found: Membership, habitat: InferredHabitat | None, ranges: pd.DataFrame) -> list[str]:
    said: list[str] = []
    if habitat and not habitat.eunis:
        said.append(Message("no EUNIS unit could be inferred from the species; give one"))
    elif habitat and habitat.doubt:
        said.append(Message("the inferred eunis {0} is unsure: {1}", habitat.eunis, habitat.doubt))
    if len(found.constant) < _FEW_CONSTANT:
        said.append(Message("the limits rest on only {0} constant species", len(found.constant)))
    if 1 < len(found.presence) < _FEW_PLOTS:
        said.append(Message("with fewer than {0} plots, low and high say little", _FEW_PLOTS))
    for row in ranges[ranges["limit"].isin(_FACTORS) & ranges["value"].notna() & ranges["half"].isna()].itertuples():
        if pd.isna(row.zero):
            said.append(Message("no {0}_half: the community's curve is zero throughout", Column(row.limit)))
        else:
            said.append(Message("no {0}_half: the community's curve stays below a half", Column(row.limit)))
    return said


def community_niche(model: Model, community_id: int) -> tuple[pd.DataFrame, float]:
    """The intersection of the species' trapezoids, the best site, and the possibility there."""
    niches = geometry(model.kb)
    at = int(niches.positions(community_id)[0])
    (optimum,), (place,) = matcher(model.kb, model.method.values["gamma"]).optima([at])
    box = np.where(np.abs(niches.box[:, :, at]) == FAR, np.nan, niches.box[:, :, at])
    table = pd.DataFrame(dict(zip(CORNERS, box, strict=True)))
    table.insert(0, "factor", [factor_column(factor.name) for factor in model.kb.factors])
    return table.assign(best=np.where(np.isnan(box[0]), np.nan, place.round(3))), float(optimum)


def similarities(kb: KnowledgeBase, species: set[int]) -> np.ndarray:
    """Per community: Sørensen's index between these species and its constant ones."""
    niches = geometry(kb)
    present = np.isin(niches.species_ids, list(species))[niches.species]
    return 2 * np.bincount(niches.owner, present, len(niches.ids)) / (len(species) + np.diff(niches.starts))


def _similar(model: Model, species: set[int], niche: pd.DataFrame) -> pd.DataFrame:
    niches, scores = geometry(model.kb), similarities(model.kb, species)
    best = np.array([at for at in np.argsort(-scores, kind="stable")[:5] if scores[at] > 0], dtype=np.int64)
    place = np.tile(niche["best"].to_numpy(float), (len(best), 1))
    fit = matcher(model.kb, model.method.values["gamma"]).fit(place, np.where(np.isnan(place).all(axis=1), -1, best))
    found = [model.kb.communities[number] for number in niches.ids[best]]
    table = pd.DataFrame(
        [(row.id, row.name, eunis_of(model.kb, row.id)) for row in found],
        columns=["community_id", "community", "eunis"],
    )
    return table.assign(similarity=scores[best].round(3), possibility_at_best_site=fit.possibility.round(3))
