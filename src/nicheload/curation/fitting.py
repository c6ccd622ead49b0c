"""Niches for a new species: from indicator values, or from the sites where it was found."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from nicheload.curation.draft import Draft, Name
from nicheload.engine.arrays import Floats, Ints
from nicheload.engine.variables import factor_column
from nicheload.errors import Column, Message, NicheloadError, joined, unknown, warn
from nicheload.io.columns.headers import Vocabulary
from nicheload.io.columns.table import TableLike
from nicheload.io.parse import read_table
from nicheload.kb.names.species import taxon
from nicheload.kb.rows import CORNERS, FITTED, MODEL_LABELLED, corners_of
from nicheload.kb.starter import trapezoids
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.possibility import definition as dense
from nicheload.pipeline.inputs.sites import site_vocabulary
from nicheload.releves import SPECIES

# Per letter: Ellenberg's scale, its highest class, the rating scale that stands in for it, and its factors.
INDICATORS = {
    "R": ("reaction", 9, "reaction", ("pH", "BS")),
    "N": ("nitrogen", 9, "nutrients", ("CN",)),
    "F": ("moisture", 12, "moisture", ("WI",)),
    "T": ("temperature", 9, "warmth", ("VP",)),
    "K": ("continentality", 9, "humidity", ("CI", "CWB")),
}
_UNUSED = {"L": "light", "S": "salt"}
# Ellenberg's class as intercept and slope over EIVE's position. For the other letters, the two scales agree.
_EIVE_LINES = {"F": (-0.5, 1.3), "T": (1.0, 1.1)}
_FOLDS = 5
_NEIGHBOURS = 25
_LEAST_RATED = 50
_LEAST_OCCURRENCES = 10
# The share of occurrences on each flank.
_FLANK = 0.15


@dataclass(frozen=True)
class Estimate:
    factor: str
    corners: Floats
    origin: str
    basis: str
    sample_size: int = 0
    # Mean absolute error of the niche's centre on data that the fit has not seen, in the factor's unit.
    held_out_error: float = np.nan
    # The share of held-out occurrences that the fitted trapezoid rules out.
    held_out_missed: float = np.nan

    @property
    def source(self) -> str:
        measured = f", n = {self.sample_size}, held-out error {self.held_out_error:.2g}" if self.sample_size else ""
        return f"{self.basis}{measured}"


def estimate_table(estimates: list[Estimate]) -> pd.DataFrame:
    fields = ("sample_size", "held_out_error", "held_out_missed", "origin", "basis")
    rows = [(e.factor, *e.corners, *(getattr(e, field) for field in fields)) for e in estimates]
    return pd.DataFrame(rows, columns=["factor", *CORNERS, *fields]).round(3)


def set_estimates(draft: Draft, species: Name, estimates: list[Estimate]) -> None:
    """Of two estimates for one factor, the later wins."""
    for estimate in {estimate.factor: estimate for estimate in estimates}.values():
        draft.set_niche(species, estimate.factor, estimate.corners.tolist(), estimate.origin, estimate.source)


def _within_span(kb: KnowledgeBase, factor: str, corners: Floats) -> Floats:
    span = kb.factor(factor)
    return np.clip(np.sort(corners).round(2), span.min, span.max)


def _folds(size: int) -> Ints:
    return np.random.default_rng(0).permutation(size) % _FOLDS


def ellenberg_values(values: Mapping[str, float], eive: bool = False) -> dict[str, float]:
    """By letter. EIVE's 0 to 10 becomes Ellenberg's classes by a line for each letter, which is an approximation."""
    found = {}
    for written, value in values.items():
        letter = {"M": "F"}.get(written.upper(), written.upper())
        if letter not in (*INDICATORS, *_UNUSED) or (eive and letter in "KS"):
            raise NicheloadError(unknown("indicator", written, "MNRLT" if eive else [*INDICATORS, *_UNUSED]))
        top = INDICATORS[letter][1] if letter in INDICATORS else 9
        low, high = (0, 10) if eive else (0 if letter == "S" else 1, top)
        if not low <= value <= high:
            raise NicheloadError("indicator {0}={1:g} is outside {2} to {3}", written, value, low, high)
        found[letter] = value
        if eive:
            intercept, slope = _EIVE_LINES.get(letter, (0.0, 1.0))
            found[letter] = round(min(max(intercept + slope * value, 1), top), 2)
    return found


def scale_name(letter: str) -> str:
    return _UNUSED.get(letter) or INDICATORS[letter][0]


def from_indicators(kb: KnowledgeBase, values: Mapping[str, float]) -> list[Estimate]:
    """The median niche of the known species with the nearest values; without enough of those, the rating table."""
    estimates = []
    for letter, value in values.items():
        scale, top, _, factors = INDICATORS.get(letter, ("", 0, "", ()))
        rated = [row for row in kb.rows_by("indicator", "scale").get(scale, []) if 1 <= row.value <= top]
        for factor in (name for name in factors if kb.get("factor", name)):
            pairs = [(row.value, *corners_of(n)) for row in rated if (n := kb.get("niche", row.species_id, factor))]
            basis = Message("Ellenberg {0} {1:g}", letter, value)
            if len(pairs) >= _LEAST_RATED:
                known = np.array(pairs)
                corners = _within_span(kb, factor, _neighbours(known, value))
                estimates.append(Estimate(factor, corners, FITTED, basis, len(known), _indicator_error(known)))
            else:
                corners = _within_span(kb, factor, np.array(by_rating_table(letter, value)[factor]))
                estimates.append(
                    Estimate(
                        factor,
                        corners,
                        MODEL_LABELLED,
                        Message("Ellenberg {0} {1:g} by the rating table", letter, value),
                    )
                )
    return estimates


@lru_cache(4096)
def by_rating_table(letter: str, value: float) -> Mapping[str, list[float]]:
    """The corners per factor that span one of the starter's classes either way."""
    # Ellenberg's continentality runs the other way from humidity, over twice the classes.
    middle = 5.5 - value / 2 if letter == "K" else value
    return trapezoids(INDICATORS[letter][2], middle - 1, middle + 1)


def _neighbours(known: Floats, value: float) -> Floats:
    distance = np.abs(known[:, 0] - value)
    return np.median(known[distance <= np.sort(distance)[_NEIGHBOURS - 1], 1:], axis=0)


def _indicator_error(known: Floats) -> float:
    fold, errors = _folds(len(known)), []
    for held in range(_FOLDS):
        training, testing = known[fold != held], known[fold == held]
        centres = {value: _neighbours(training, value)[1:3].mean() for value in set(testing[:, 0])}
        errors += [abs(centres[row[0]] - row[2:4].mean()) for row in testing]
    return float(np.mean(errors))


def _fitted(values: Floats) -> Floats:
    """The flanks reach past the extremes by the mean gap between occurrences, as more would be found there."""
    low, optimum_low, optimum_high, high = np.quantile(values, [0, _FLANK, 1 - _FLANK, 1])
    reach = (high - low) / (len(values) - 1)
    return np.array([low - reach, optimum_low, optimum_high, high + reach])


def from_occurrences(kb: KnowledgeBase, occurrences: TableLike, species: str = "") -> list[Estimate]:
    """One row per place where the species grows. A column `species` picks its rows from a longer table."""
    measured = site_vocabulary([kb]).variables
    columns = {factor_column(factor.name): factor.name for factor in kb.factors}
    table = read_table(
        occurrences, Vocabulary([SPECIES, *(measured[column] for column in columns)]), Message("the occurrences")
    )
    table.refuse_problems()
    own = np.ones(len(table.frame), dtype=bool)
    if "species" in table.values and species:
        names = table.values["species"]
        own = np.array([*(taxon(name) == taxon(species) for name in names.categories), False])[names.codes]
    estimates = []
    for column in (column for column in columns if column in table.values):
        values = table.values[column][own & ~np.isnan(table.values[column])]
        if len(values) < _LEAST_OCCURRENCES:
            warn("{0}: {1} has {2} values, too few to fit", table.name, Column(column), len(values))
            continue
        fold = _folds(len(values))
        trials = np.array([_fitted(values[fold != held]) for held in range(_FOLDS)])[fold]
        error = np.abs(values - trials[:, 1:3].mean(axis=1)).mean()
        missed = (dense.trapezoid(values, *trials.T) == 0).mean()
        corners = _within_span(kb, columns[column], _fitted(values))
        estimates.append(Estimate(columns[column], corners, FITTED, Message("occurrences"), len(values), error, missed))
    if not estimates:
        raise NicheloadError(
            "{0}: needs at least {1} occurrences of {2} with one of {3}",
            table.name,
            _LEAST_OCCURRENCES,
            species or Message("the species"),
            joined(", ", map(Column, columns)),
        )
    return estimates
