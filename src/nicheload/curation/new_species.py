"""A species to add. Its stated corners win over occurrences, and those over indicator values."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from nicheload.curation import fitting
from nicheload.curation.draft import Draft
from nicheload.errors import NicheloadError
from nicheload.io.columns.table import TableLike
from nicheload.kb.state import KnowledgeBase


@dataclass(frozen=True)
class NewSpecies:
    name: str
    stated: Mapping[str, Sequence[float]]
    estimates: list[fitting.Estimate]
    # By Ellenberg's letter: the value and its source.
    ratings: Mapping[str, tuple[float, str]]
    synonyms: Sequence[str]

    def open_factors(self, kb: KnowledgeBase) -> list[str]:
        """Those without a niche, of which it tolerates any value."""
        covered = {estimate.factor for estimate in self.estimates} | {kb.factor(factor).name for factor in self.stated}
        return [factor.name for factor in kb.factors if factor.name not in covered]

    def add_to(self, draft: Draft) -> int:
        number = draft.add_species(self.name)
        fitting.set_estimates(draft, number, self.estimates)
        for factor, corners in self.stated.items():
            draft.set_niche(number, factor, corners)
        for letter, (value, source) in self.ratings.items():
            draft.set_indicator(number, fitting.scale_name(letter), value, source)
        for other in self.synonyms:
            draft.add_synonym(number, other)
        return number


def new_species(
    kb: KnowledgeBase,
    name: str,
    stated: Mapping[str, Sequence[float]],
    ellenberg: Mapping[str, float],
    eive: Mapping[str, float] | None = None,
    occurrences: TableLike | None = None,
    synonyms: Iterable[str] = (),
) -> NewSpecies:
    converted = fitting.ellenberg_values(eive or {}, eive=True)
    ratings = {letter: (value, "converted from EIVE") for letter, value in converted.items()}
    ratings |= {letter: (value, "") for letter, value in fitting.ellenberg_values(ellenberg).items()}
    estimates = fitting.from_indicators(kb, {letter: value for letter, (value, _) in ratings.items()})
    if occurrences is not None:
        estimates += fitting.from_occurrences(kb, occurrences, name)
    if not estimates and not stated:
        raise NicheloadError("a species needs a niche: give --niche, --ellenberg, --eive or --occurrences")
    return NewSpecies(name, stated, estimates, ratings, list(synonyms))
