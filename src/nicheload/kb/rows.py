"""The rows that a knowledge base is made of. Each starts with the fields of its key."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from nicheload.errors import NicheloadError

IMPORTED, MODEL_LABELLED, FITTED, EDITED = ORIGINS = ("imported", "model-labelled", "fitted", "edited")
CORNERS = ("min", "optmin", "optmax", "max")
DOMINANCE = ("", "subdominant", "dominant")
RECORD_KINDS = ("soil", "climate", "humus", "exposition", "region")
HABITAT_ROLES = ("diagnostic", "constant", "dominant")
# It ends the source of such a niche in stored files, so its wording must stay.
OPTMIN_KEPT = "optmin as imported"
# The keys in `about` that belong to the habitat lists.
ESY_CREDIT, ESY_LICENCE = "esy_credit", "esy_licence"
# Those that belong to the species from EIVE, and the start of the source of their rows.
EIVE_CREDIT, EIVE_LICENCE, EIVE_SOURCE = "eive_credit", "eive_licence", "EIVE 1.0"
PINNABLE = ("n_crit_mg_l", "ph_crit", "bs_crit", "cn_crit", "bc_al_crit", "bc_h_crit", "vegetation_type")


class About(NamedTuple):
    """The name, licence and credit of the data."""

    key: str
    value: str = ""


class Factor(NamedTuple):
    name: str
    position: int
    long_name: str
    min: float
    max: float


class Species(NamedTuple):
    id: int
    name: str
    origin: str = EDITED
    source: str = ""


class Niche(NamedTuple):
    species_id: int
    factor: str
    min: float
    optmin: float
    optmax: float
    max: float
    origin: str = EDITED
    source: str = ""


class Synonym(NamedTuple):
    species_id: int
    name: str
    origin: str = EDITED
    source: str = ""


class Indicator(NamedTuple):
    """An Ellenberg value; -1 is BERN's mark for indifferent."""

    species_id: int
    scale: str
    value: float
    origin: str = EDITED
    source: str = ""


class Community(NamedTuple):
    id: int
    name: str
    synonyms: str = ""
    naturalness: str = ""
    use: str = ""
    eunis: str = ""
    natura2000: str = ""
    plot_sources: str = ""
    plots: str = ""
    origin: str = EDITED
    source: str = ""


class Member(NamedTuple):
    """`repeat` counts from 0 where a release lists a link twice. `label` is the name it gives the species."""

    community_id: int
    species_id: int
    repeat: int = 0
    constant: int = 1
    character: int = 0
    dominance: str = ""
    label: str = ""
    origin: str = EDITED
    source: str = ""


class PublishedNiche(NamedTuple):
    community_id: int
    factor: str
    min: float
    optmin: float
    optmax: float
    max: float
    origin: str = EDITED
    source: str = ""


class Record(NamedTuple):
    """Where a community has been recorded: a soil, climate zone, humus form, exposition or region."""

    community_id: int
    kind: str
    position: int
    text: str = ""
    code: str = ""
    plots: str = ""
    authors: str = ""
    years: str = ""
    origin: str = EDITED
    source: str = ""


class Soil(NamedTuple):
    id: int
    name: str
    clay_pct: float
    c_org_kg_m2: float
    depth_m: float
    water_pct: float
    ph: float
    base_saturation_pct: float
    cn_ratio: float
    wetness_pct: float
    origin: str = EDITED
    source: str = ""


class SoilLink(NamedTuple):
    community_id: int
    soil_id: int
    origin: str = EDITED
    source: str = ""


class Pin(NamedTuple):
    """A limit that overrules the derived one."""

    community_id: int
    variable: str
    value: str
    origin: str = EDITED
    source: str = ""


class HabitatSpecies(NamedTuple):
    """A line of the EUNIS-ESy lists, under their own names. `value` is per cent of plots, or 100 phi if diagnostic."""

    habitat: str
    role: str
    taxon: str
    value: float
    habitat_name: str = ""
    origin: str = EDITED
    source: str = ""


class Reference(NamedTuple):
    text: str


class Remark(NamedTuple):
    """A fault in the layout of an imported file, which the imported values no longer show."""

    file: str
    text: str


# Each table's row type and the length of its key. A table comes after those that it refers to.
TABLES: dict[str, tuple[Any, int]] = {
    "about": (About, 1),
    "factor": (Factor, 1),
    "species": (Species, 1),
    "niche": (Niche, 2),
    "synonym": (Synonym, 2),
    "indicator": (Indicator, 2),
    "community": (Community, 1),
    "member": (Member, 3),
    "published_niche": (PublishedNiche, 2),
    "record": (Record, 3),
    "soil": (Soil, 1),
    "soil_link": (SoilLink, 2),
    "pin": (Pin, 2),
    "reference": (Reference, 1),
    "remark": (Remark, 2),
    "habitat_species": (HabitatSpecies, 3),
}
# While one of these is empty, fingerprints and exports are as they were before it existed.
OPTIONAL_TABLES = ("habitat_species",)
TABLE_OF = {kind: name for name, (kind, _) in TABLES.items()}
# The table that each referring field points to.
ID_TARGETS = {"species_id": "species", "community_id": "community", "soil_id": "soil"}
TARGETS = ID_TARGETS | {"factor": "factor"}


def key_of(row: Any) -> tuple[Any, ...]:
    return row[: TABLES[TABLE_OF[type(row)]][1]]


def corners_of(row: Any) -> tuple[float, float, float, float]:
    return row.min, row.optmin, row.optmax, row.max


def corners_text(row: Any) -> str:
    return ", ".join(f"{corner:g}" for corner in corners_of(row))


def is_from_eive(niche: Niche) -> bool:
    """Whether this niche is as the import of EIVE made it."""
    return niche.origin == MODEL_LABELLED and niche.source.startswith(EIVE_SOURCE)


def is_estimate(niche: Niche) -> bool:
    """Whether this niche is model-labelled, and has no position from EIVE behind it."""
    return niche.origin == MODEL_LABELLED and not is_from_eive(niche)


def has_own_optmin(niche: Niche) -> bool:
    """Whether a curator edited or fitted the lower end of this optimum."""
    return niche.origin in (EDITED, FITTED) and not niche.source.endswith(OPTMIN_KEPT)


def with_optmin_noted(before: Niche | None, after: Niche) -> Niche:
    """A row has one origin for its four corners. If an edit leaves an imported optmin alone, the source says so."""
    if after.factor not in ("pH", "BS", "CN"):
        return after
    source = after.source.removesuffix(OPTMIN_KEPT).removesuffix("; ")
    was_imported = before is not None and (before.origin == IMPORTED or before.source.endswith(OPTMIN_KEPT))
    if before and was_imported and after.origin == EDITED and after.optmin == before.optmin:
        source = f"{source}; {OPTMIN_KEPT}" if source else OPTMIN_KEPT
    return after._replace(source=source)


def make(table: str, values: Mapping[str, Any]) -> Any:
    """A row with plain Python values. Floats keep 15 digits, which is all that a workbook holds."""
    kind = TABLES[table][0]
    typed = {name: kind.__annotations__[name](value) for name, value in values.items()}
    for name, value in typed.items():
        if isinstance(value, float):
            if not math.isfinite(value):
                raise NicheloadError("{0} must be a finite number", name)
            typed[name] = float(f"{value:.15g}") + 0.0
    return kind(**typed)


class Change(NamedTuple):
    """One row added (no `before`), removed (no `after`) or altered."""

    table: str
    before: Any
    after: Any

    @property
    def row(self) -> Any:
        return self.after or self.before

    def undone(self) -> "Change":
        return Change(self.table, self.after, self.before)
