"""The niches that a survey contradicts, ranked, with proposed corners that the checks on an edit accept."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from nicheload.curation.calibration.corners import Response, proposed_corners
from nicheload.curation.calibration.survey import Survey
from nicheload.curation.invariants import refuse_broken
from nicheload.engine.variables import factor_column
from nicheload.errors import NicheloadError
from nicheload.io.decision_tables import table
from nicheload.kb.rows import CORNERS, EDITED, FITTED, Change, Niche, corners_of, make, with_optmin_noted
from nicheload.kb.state import KnowledgeBase

PROPOSED, FITS, TOO_FEW, TREE, REFUSED = "proposed", "fits", "too_few", "tree", "refused"
_TOPSOIL = ("pH", "BS", "CN")
# Trees that give no vegetation type, and so are not in the table `trees`. Model-labelled.
_OTHER_TREES = (
    "Aesculus", "Juglans", "Malus", "Prunus avium", "Pseudotsuga", "Pyrus", "Robinia", "Salix caprea", "Sorbus aria",
    "Sorbus domestica", "Taxus", "Tsuga",
)  # fmt: skip


@dataclass
class Finding:
    """One niche of one species against its occurrences."""

    species: str
    niche: Niche
    response: Response
    status: str = FITS
    # Set where the status is PROPOSED or REFUSED.
    proposal: Niche | None = None
    flags: list[str] = field(default_factory=list)

    @property
    def below(self) -> int:
        return int((self.response.found < self.niche.min).sum())

    @property
    def above(self) -> int:
        return int((self.response.found > self.niche.max).sum())

    @property
    def outside_pct(self) -> float:
        found = self.response.found
        return 100 * float(((found < self.niche.min) | (found > self.niche.max)).mean())

    def change(self, source: str = "") -> Change:
        """The proposal as an edit that cites `source`."""
        assert self.proposal is not None
        moved = ", ".join(name for name in CORNERS if getattr(self.proposal, name) != getattr(self.niche, name))
        basis = f"{moved} from {len(self.response.found)} occurrences, earlier origin {self.niche.origin}"
        cited = self.proposal._replace(origin=EDITED, source="; ".join(filter(None, [basis, source])))
        # As in an edit, an imported optmin that stays must not begin to set limits as a curator's own.
        return Change("niche", self.niche, with_optmin_noted(self.niche, cited)._replace(origin=FITTED))


def findings_of(
    kb: KnowledgeBase, survey: Survey, species_ids: Sequence[int], least_occurrences: int, trees: bool
) -> list[Finding]:
    """First the niches with enough occurrences, by the share of these that lie outside the range."""
    findings = list(_held_against(kb, survey, species_ids))
    for finding in findings:
        if len(finding.response.found) < least_occurrences:
            finding.status = TOO_FEW
            continue
        now = corners_of(finding.niche)
        corners = proposed_corners(now, finding.response)
        if corners == now:
            continue
        if not trees and finding.niche.factor in _TOPSOIL and _is_tree(finding.species):
            finding.status = TREE
            continue
        finding.status = PROPOSED
        finding.proposal = make("niche", finding.niche._asdict() | dict(zip(CORNERS, corners, strict=True)))
    findings.sort(key=lambda f: (f.status == TOO_FEW, -f.outside_pct, -len(f.response.found), f.species))
    _set_aside_refused(kb, findings)
    return findings


def _held_against(kb: KnowledgeBase, survey: Survey, species_ids: Sequence[int]) -> Iterator[Finding]:
    for factor in kb.factors:
        column = factor_column(factor.name)
        if column not in survey.plots:
            continue
        surveyed = survey.measured(column)
        for species_id in species_ids:
            niche, found = kb.get("niche", species_id, factor.name), survey.measured(column, species_id)
            if niche and len(found):
                yield Finding(kb.species[species_id].name, niche, Response(factor, surveyed, found))


def _is_tree(name: str) -> bool:
    trees = table("trees")
    row = trees.row_of(name)
    # A row without a type names a shrub in a genus of trees.
    if row >= 0 and trees["vegetation_type"][row]:
        return True
    return any(f"{name} ".startswith(f"{tree} ") for tree in _OTHER_TREES)


def _set_aside_refused(kb: KnowledgeBase, findings: list[Finding]) -> None:
    """Each proposal is checked on top of those before it, so that all that remain can be saved together."""
    for finding in findings:
        if finding.status != PROPOSED:
            continue
        changes = [finding.change()]
        changed = kb.changed(changes)
        try:
            refuse_broken(kb, changed, changes)
        except NicheloadError as refusal:
            finding.status = REFUSED
            finding.flags.append(refusal.args[0])
        else:
            kb = changed
