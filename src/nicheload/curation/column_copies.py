"""A column of corners that was overwritten with another, and its repair."""

import itertools
from dataclasses import dataclass

import numpy as np

from nicheload.kb.rows import CORNERS, EDITED, Change, corners_of
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.geometry import FAR, geometry

_LEAST_SPECIES = 20
_EQUAL_SHARE = 0.9
_MIRRORED_SHARE = 0.95


@dataclass(frozen=True)
class Copy:
    # The overwritten column, then the one that it repeats.
    names: tuple[str, str]
    equal: int
    species: int
    formula: str
    # Empty unless the other factors show that flanks are of equal width.
    repair: list[Change]


def copied_columns(kb: KnowledgeBase) -> list[Copy]:
    # The species from EIVE are no part of a release, and so many that they would hide its faults.
    own = ~np.isin(geometry(kb).species_ids, list(kb.eive_species))
    if own.sum() < _LEAST_SPECIES:
        return []
    corners = geometry(kb).corners[:, :, own]
    corners = np.where(np.abs(corners) == FAR, np.nan, corners)
    flanks = corners[1] - corners[0], corners[3] - corners[2]
    # Published corners are rounded, so equal flanks may differ by one step of the last digit.
    step = np.array([[1 if (np.nan_to_num(values) % 1 == 0).mean() > 0.9 else 0.1] for values in corners[3]])
    mirrored = (np.abs(flanks[0] - flanks[1]) <= step + 1e-9).sum(axis=1) if len(step) else np.empty(0)
    mirrored = mirrored / np.maximum((~np.isnan(corners[0])).sum(axis=1), 1)
    unordered = (np.diff(corners, axis=0) < 0).any(axis=0).sum(axis=1)
    found = []
    for one, other in itertools.combinations(itertools.product(range(4), range(len(kb.factors))), 2):
        both = ~np.isnan(corners[one] + corners[other])
        equal = int((corners[one] == corners[other]).sum())
        if one[1] == other[1] or both.sum() < _LEAST_SPECIES or equal < _EQUAL_SHARE * both.sum():
            continue
        if len(np.unique(corners[one][both])) < 5:
            continue
        # The overwritten column is the one that fits its own trapezoids worse.
        copy, original = sorted((one, other), key=lambda at: (-unordered[at[1]], mirrored[at[1]]))
        names = [f"{kb.factors[factor].name}_{CORNERS[corner]}" for corner, factor in (copy, original)]
        safe = (np.delete(mirrored, copy[1]) >= _MIRRORED_SHARE).all() and mirrored[copy[1]] < _MIRRORED_SHARE
        factor = kb.factors[copy[1]].name
        formula = _formula(factor, copy[0])
        repair = _mirror(kb, factor, copy[0], f"{formula}; it was a copy of {names[1]}") if safe else []
        found.append(Copy((names[0], names[1]), equal, int(both.sum()), formula, repair))
    return found


def _formula(factor: str, corner: int) -> str:
    # With equal flanks min + max = optmin + optmax, which gives any corner from the other three.
    own, partner = CORNERS[corner], CORNERS[3 - corner]
    first, second = (name for name in CORNERS if name not in (own, partner))
    return f"{factor}_{own} = {factor}_{first} - ({factor}_{partner} - {factor}_{second})"


def _mirror(kb: KnowledgeBase, factor: str, corner: int, source: str) -> list[Change]:
    changes = []
    for row in kb.rows_by("niche", "factor").get(factor, []):
        corners = corners_of(row)
        value = round(sum(corners) - corners[corner] - 2 * corners[3 - corner], 10) + 0.0
        if value != corners[corner] and row.species_id not in kb.eive_species:
            repaired = row._replace(**{CORNERS[corner]: value}, origin=EDITED, source=f"{row.source}; {source}")
            changes.append(Change("niche", row, repaired))
    return changes
