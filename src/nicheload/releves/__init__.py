"""Species lists and relevé tables, as ecologists keep them."""

from nicheload.releves.covers import COVERS
from nicheload.releves.labels import PLOT, RELEVE_COLUMNS, SPECIES
from nicheload.releves.names import interpreted, name_table, unmatched, warn_of_names, warn_of_unmatched
from nicheload.releves.reading import SpeciesLike, read_releves
from nicheload.releves.table import Releves

__all__ = [
    "COVERS", "PLOT", "RELEVE_COLUMNS", "SPECIES", "Releves", "SpeciesLike", "interpreted", "name_table",
    "read_releves", "unmatched", "warn_of_names", "warn_of_unmatched",
]  # fmt: skip
