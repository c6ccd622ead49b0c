"""The tables. Their columns are the fields of `nicheload.kb.rows`.

Tables that a BERN release fills with links have no foreign keys: a release imported as published keeps
its dangling links, for `kb check` to find. Edits are held to them by `nicheload.curation.invariants`.
"""

from typing import Any

from sqlalchemy import ForeignKey, MetaData
from sqlalchemy.orm import registry
from sqlmodel import Field, SQLModel

NAMING = {
    "pk": "pk_%(table_name)s",
    "fk": "fk_%(table_name)s_%(column_0_name)s_%(referred_table_name)s",
    "ix": "ix_%(table_name)s_%(column_0_name)s",
    "uq": "uq_%(table_name)s_%(column_0_name)s",
    "ck": "ck_%(table_name)s_%(constraint_name)s",
}


class Base(SQLModel, registry=registry(metadata=MetaData(naming_convention=NAMING))):
    """Its own registry keeps these tables apart from those of a program that uses nicheload."""


def key(refers_to: str | None = None) -> Any:
    # Deferred, so that the rows of one change may be written in any order.
    links = [ForeignKey(refers_to, deferrable=True, initially="DEFERRED")] if refers_to else []
    return Field(primary_key=True, sa_column_args=links, sa_column_kwargs={"autoincrement": False})


class Sourced(Base):
    origin: str
    source: str


class Trapezoid(Sourced):
    min: float
    optmin: float
    optmax: float
    max: float


class About(Base, table=True):
    key: str = key()
    value: str


class Factor(Base, table=True):
    name: str = key()
    position: int
    long_name: str
    min: float
    max: float


class Species(Sourced, table=True):
    id: int = key()
    name: str


class Niche(Trapezoid, table=True):
    species_id: int = key("species.id")
    factor: str = key("factor.name")


class Synonym(Sourced, table=True):
    species_id: int = key()
    name: str = key()


class Indicator(Sourced, table=True):
    species_id: int = key()
    scale: str = key()
    value: float


class Community(Sourced, table=True):
    id: int = key()
    name: str
    synonyms: str
    naturalness: str
    use: str
    eunis: str
    natura2000: str
    plot_sources: str
    plots: str


class Member(Sourced, table=True):
    community_id: int = key()
    species_id: int = key()
    repeat: int = key()
    constant: int
    character: int
    dominance: str
    label: str


class PublishedNiche(Trapezoid, table=True):
    __tablename__ = "published_niche"
    community_id: int = key()
    factor: str = key()


class Record(Sourced, table=True):
    community_id: int = key()
    kind: str = key()
    position: int = key()
    text: str
    code: str
    plots: str
    authors: str
    years: str


class Soil(Sourced, table=True):
    id: int = key()
    name: str
    clay_pct: float
    c_org_kg_m2: float
    depth_m: float
    water_pct: float
    ph: float
    base_saturation_pct: float
    cn_ratio: float
    wetness_pct: float


class SoilLink(Sourced, table=True):
    __tablename__ = "soil_link"
    community_id: int = key("community.id")
    soil_id: int = key("soil.id")


class Pin(Sourced, table=True):
    community_id: int = key("community.id")
    variable: str = key()
    value: str


class HabitatSpecies(Sourced, table=True):
    __tablename__ = "habitat_species"
    habitat: str = key()
    role: str = key()
    taxon: str = key()
    value: float
    habitat_name: str


class Reference(Base, table=True):
    text: str = key()


class Remark(Base, table=True):
    file: str = key()
    text: str = key()


class Revision(Base, table=True):
    """One transaction. Revision 1 is the content that the file started with."""

    id: int = key()
    time: str
    author: str
    action: str
    reason: str
    source: str


class RowChange(Base, table=True):
    """A row before and after, as JSON by field name. Undoing these gives any past revision."""

    __tablename__ = "row_change"
    revision_id: int = key("revision.id")
    position: int = key()
    table_name: str
    before: str | None
    after: str | None


class Fingerprint(Base, table=True):
    """The hash of the content at the newest revision, if it is known. See `nicheload_db.fingerprint`."""

    sha256: str = key()
    revision: int
    layout: int


class MergeRecord(Base, table=True):
    """One field of `nicheload.curation.merging.history.Record`, as JSON."""

    __tablename__ = "merge_record"
    revision_id: int = key("revision.id")
    part: str = key()
    content: str
