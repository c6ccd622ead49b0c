"""A calibration from its inputs to its tables."""

import html
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from nicheload.curation.calibration.effects import LOOSER, effects_of
from nicheload.curation.calibration.proposals import PROPOSED, REFUSED, TOO_FEW, TREE, Finding, findings_of
from nicheload.curation.calibration.survey import Survey, read_survey
from nicheload.curation.differences import limit_changes
from nicheload.curation.draft import Draft
from nicheload.engine.variables import factor_column
from nicheload.errors import Column, Message, NicheloadError, joined, some
from nicheload.io.columns.table import TableLike
from nicheload.kb.names.species import find_species
from nicheload.kb.rows import CORNERS, corners_of
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.limit_rules import COMMON_RANGE, rule_in_force
from nicheload.pipeline.model import Model
from nicheload.releves import SpeciesLike
from nicheload.text.messages import worded


@dataclass(frozen=True, repr=False)
class Calibration:
    """Niches held against a survey. Nothing is saved until `add_to` is passed to `nicheload_db.Store.change`."""

    # One row per species and factor, ranked, with the present and the proposed corners.
    niches: pd.DataFrame
    # One row per community and limit that moves if all proposals are saved.
    limits: pd.DataFrame
    # The measured factors as they were used, by plot_id.
    plots: pd.DataFrame
    # The answer in a few sentences, and what to know when reading it.
    summary: list[str]
    notes: list[str]
    # What the rows of `niches` were made from, in their order.
    findings: list[Finding] = field(default_factory=list)

    def add_to(self, draft: Draft) -> None:
        """Put all proposals into a draft, with the origin fitted and the draft's source."""
        for finding in self.findings:
            if finding.status == PROPOSED:
                if draft.kb.get("niche", finding.niche.species_id, finding.niche.factor) != finding.niche:
                    raise NicheloadError(
                        "refused: the {0} niche of {1} is not the one that was calibrated; calibrate again",
                        finding.niche.factor,
                        finding.species,
                    )
                draft.apply([finding.change(draft.source)])

    def __repr__(self) -> str:
        return "\n".join([*self.summary, *self.notes])

    def _repr_html_(self) -> str:
        head = self.niches.head(10).to_html(index=False, na_rep="", border=0)
        return f"<p>{'<br>'.join(map(html.escape, [*self.summary, *self.notes]))}</p>{head}"


def calibrate(
    model: Model,
    releves: SpeciesLike,
    sites: TableLike,
    *,
    species: Sequence[str],
    factors: Sequence[str],
    least_occurrences: int,
    trees: bool,
) -> Calibration:
    """Without `species` or `factors`, all that the survey has."""
    kb = model.kb
    survey = read_survey(kb, releves, sites, factors)
    findings = findings_of(kb, survey, _chosen(kb, survey, species), least_occurrences, trees)
    if not findings:
        raise NicheloadError("none of the species has both a niche and an occurrence for the measured factors")
    rows = [row for row, finding in enumerate(findings) if finding.status == PROPOSED]
    changes = [findings[row].change() for row in rows]
    effects = effects_of(model, changes)
    effects["proposal"] = np.array(rows, dtype=int)[effects["proposal"].to_numpy(int)]
    niches = _niche_table(findings, effects, survey, model.language)
    limits = _moved_limits(model, Model.of(kb.changed(changes), model.method))
    summary = _summary(niches, limits, len(survey.plots), least_occurrences)
    return Calibration(niches, limits, survey.plots, summary, _notes(model, survey, niches), findings)


def _chosen(kb: KnowledgeBase, survey: Survey, names: Sequence[str]) -> list[int]:
    named = [find_species(kb, name) for name in names]
    for row in named:
        if row.id not in survey.presence:
            raise NicheloadError("{0} grows on none of the plots that have a site", row.name)
    return sorted({row.id for row in named} or survey.presence)


def _niche_table(findings: list[Finding], effects: pd.DataFrame, survey: Survey, language: str) -> pd.DataFrame:
    def said(notes: Sequence[str]) -> str:
        return "; ".join(worded(note, language) for note in notes)

    moved = dict(list(effects.groupby("proposal")))
    rows = []
    for row, finding in enumerate(findings):
        found, surveyed = finding.response.found, finding.response.surveyed
        proposed = corners_of(finding.proposal) if finding.proposal else (np.nan,) * len(CORNERS)
        loosened, tightened, moves = _effect(moved[row]) if row in moved else (0, 0, [])
        rows.append(
            {
                "species_id": finding.niche.species_id,
                "species": finding.species,
                "factor": factor_column(finding.niche.factor),
                "occurrences": len(found),
                "outside_pct": round(finding.outside_pct, 1),
                "below": finding.below,
                "above": finding.above,
                "median": round(float(np.median(found)), 3),
                "surveyed_min": surveyed[0],
                "surveyed_max": surveyed[-1],
                **dict(zip(CORNERS, corners_of(finding.niche), strict=True)),
                "status": finding.status,
                **{f"new_{name}": value for name, value in zip(CORNERS, proposed, strict=True)},
                "loosens": loosened > 0,
                "communities_loosened": loosened,
                "communities_tightened": tightened,
                "largest_moves": said(moves),
                "recorded_as": "; ".join(survey.written[finding.niche.species_id]),
                "assumptions": said(survey.assumptions if finding.niche.factor == "pH" else []),
                "flags": said(finding.flags),
            }
        )
    return pd.DataFrame(rows)


def _effect(own: pd.DataFrame) -> tuple[int, int, list[str]]:
    """The communities with a looser and with a tighter limit, and each limit's largest move either way."""
    own = own.assign(size=(own["after"] - own["before"]).abs())
    largest = own.sort_values(["loosens", "size"], ascending=False).drop_duplicates(["loosens", "limit"])
    moves: list[str] = [
        Message(
            "{0} {1:.3g} to {2:.3g} in community {3}", Column(move.limit), move.before, move.after, move.community_id
        )
        for move in largest.itertuples()
    ]
    return own["community_id"][own["loosens"]].nunique(), own["community_id"][~own["loosens"]].nunique(), moves


def _moved_limits(before: Model, after: Model) -> pd.DataFrame:
    moves = limit_changes(before, after)
    moves = moves[moves["limit"].isin(LOOSER)].reset_index(drop=True)
    moves[["before", "after"]] = moves[["before", "after"]].replace("", None).astype(float)
    return moves.assign(loosens=(moves["after"] - moves["before"]) * moves["limit"].map(LOOSER).astype(float) > 0)


def _summary(niches: pd.DataFrame, limits: pd.DataFrame, plots: int, least_occurrences: int) -> list[str]:
    judged = niches[niches["status"] != TOO_FEW]
    if judged.empty:
        return [
            Message("Nothing is proposed: no species has {0} occurrences on the {1:,} plots.", least_occurrences, plots)
        ]
    said: list[str] = [
        Message(
            "New corners for {0} of {1} niches, from {2:,} plots. Proposals that loosen a limit: {3}.",
            int((judged["status"] == PROPOSED).sum()),
            len(judged),
            plots,
            int(judged["loosens"].sum()),
        )
    ]
    loosening = judged[judged["loosens"]].sort_values("communities_loosened", ascending=False, kind="stable")
    if len(loosening):
        said.append(Message("Loosened by: {0}", some(loosening["species"].unique(), 2)))
    for limit in LOOSER:
        own = limits[limits["limit"] == limit]
        if len(own):
            looser, shift = int(own["loosens"].sum()), own["after"] - own["before"]
            said.append(
                Message(
                    "{0}: looser in {1:,} communities, tighter in {2:,}; moves by {3:+.2g} to {4:+.2g}",
                    Column(limit),
                    looser,
                    len(own) - looser,
                    shift.min(),
                    shift.max(),
                )
            )
    return said


def _notes(model: Model, survey: Survey, niches: pd.DataFrame) -> list[str]:
    notes = [Message("present species show what they tolerate, not what is unpolluted"), *survey.assumptions]
    proposed = niches[niches["status"] == PROPOSED]
    own_optmins = proposed[(proposed["new_optmin"] != proposed["optmin"]) & (proposed["communities_tightened"] > 0)]
    if len(own_optmins) and rule_in_force(model.kb, model.method.values["limit_rule"]) == COMMON_RANGE:
        notes.append(Message("a fitted optmin sets limits as it stands, so even a lower one may tighten them"))
    counts = niches["status"].value_counts()
    reasons = {
        TOO_FEW: Message("{0} with too few occurrences", counts.get(TOO_FEW)),
        TREE: Message("{0} of trees, which root below the topsoil (--trees)", counts.get(TREE)),
        REFUSED: Message("{0} that the checks would refuse", counts.get(REFUSED)),
    }
    left = [reason for status, reason in reasons.items() if status in counts]
    if left:
        notes.append(Message("niches left as they are: {0}", joined("; ", left)))
    return notes
