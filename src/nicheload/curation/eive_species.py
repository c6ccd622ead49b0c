"""The species of EIVE that a knowledge base lacks, with niches from the starter's rating table."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from nicheload.curation import fitting
from nicheload.kb.names.species import GENUS, SpeciesNames, spelling_key, taxon
from nicheload.kb.rows import (
    EIVE_CREDIT,
    EIVE_LICENCE,
    EIVE_SOURCE,
    IMPORTED,
    MODEL_LABELLED,
    TABLE_OF,
    TABLES,
    About,
    Change,
    Niche,
    Species,
)
from nicheload.kb.state import KnowledgeBase

_CREDIT = (
    "Dengler et al. (2023), Ecological Indicator Values for Europe (EIVE) 1.0, Vegetation Classification and Survey 4, "
    "7-29, doi:10.3897/VCS.98324; its positions were turned into niches by nicheload"
)
_LICENCE = "CC BY 4.0"

Taxa = Sequence[tuple[str, Mapping[str, float]]]


def additions(kb: KnowledgeBase, taxa: Taxa) -> list[Change]:
    """New rows only. `taxa` are names with their positions by letter."""
    rows: list[Any] = []
    for number, (name, positions) in enumerate(_lacking(kb, taxa), _free_id(kb)):
        rows += [Species(number, name, IMPORTED, EIVE_SOURCE), *_niches(kb, number, positions)]
    if rows:
        credits = About(EIVE_CREDIT, _CREDIT), About(EIVE_LICENCE, _LICENCE)
        rows += [row for row in credits if not kb.get("about", row.key)]
    return [Change(TABLE_OF[type(row)], None, row) for row in rows]


def _free_id(kb: KnowledgeBase) -> int:
    """Above those of dangling links too, which a new species must not inherit."""
    linking = [table for table, (kind, _) in TABLES.items() if "species_id" in kind._fields]
    return max([0, *kb.species, *(row.species_id for table in linking for row in kb.tables[table].values())]) + 1


def _lacking(kb: KnowledgeBase, taxa: Taxa) -> Taxa:
    """A subspecies is left out if its species is known or added. Its records then keep counting for that species."""
    usable = [(name, positions) for name, positions in taxa if positions and len(taxon(name)) > 1]
    # Of two spellings, the plain species wins over its aggregate, and then the one with more positions.
    usable.sort(key=lambda entry: (len(entry[0].split()), -len(entry[1]), entry[0]))
    species = _unknown(SpeciesNames(kb), [entry for entry in usable if len(taxon(entry[0])) == 2])
    added = KnowledgeBase.of(Species(number, name) for number, (name, _) in enumerate(species))
    lower = _unknown(SpeciesNames(kb), [entry for entry in usable if len(taxon(entry[0])) > 2])
    return sorted([*species, *_unknown(SpeciesNames(added), lower)], key=lambda entry: entry[0])


def _unknown(names: SpeciesNames, taxa: Taxa) -> Taxa:
    """The first of each spelling, without sections and other names at genus level."""
    found: dict[Any, Any] = {}
    for name, positions in taxa:
        match = names.match(name, suggest=False)
        # Suggestions here mean that several known species have this name.
        if not match.species and not match.suggestions and match.how != GENUS:
            found.setdefault(spelling_key(taxon(name)), (name, positions))
    return list(found.values())


def _niches(kb: KnowledgeBase, species_id: int, positions: Mapping[str, float]) -> Iterator[Niche]:
    for written, exact in positions.items():
        position = round(exact, 2)
        source = f"{EIVE_SOURCE} position {written} {position:g}; the step to a niche is model-labelled"
        for letter, value in fitting.ellenberg_values({written: position}, eive=True).items():
            for factor, corners in fitting.by_rating_table(letter, value).items():
                span = kb.get("factor", factor)
                if span:
                    low, optimum_low, optimum_high, high = (min(max(corner, span.min), span.max) for corner in corners)
                    yield Niche(species_id, factor, low, optimum_low, optimum_high, high, MODEL_LABELLED, source)
