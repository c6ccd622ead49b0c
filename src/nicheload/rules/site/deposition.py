"""Deposition in both units, and its correction for sea salt."""

from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats, first_of
from nicheload.engine.notes import SILENT, Notes
from nicheload.engine.variables import N_EQ, S_EQ
from nicheload.io.decision_tables import DecisionTable
from nicheload.rules.book import rule

_CORRECTION = "raw - ratio * Cl, at least 0"
_SOURCE = "2023, 3.8; 2016, 2.1.5"
_TRACERS = "na_dep_raw_eq cl_dep_raw_eq"


def without_sea_salt(raw_eq: Any, chloride_eq: Any, per_chloride: Any) -> Any:
    """The deposition of an ion, less the part that comes from sea salt.

    >>> float(without_sea_salt(300, 1000, 0.196)), float(without_sea_salt(100, 1000, 0.196))
    (104.0, 0.0)
    """
    return np.maximum(raw_eq - per_chloride * chloride_eq, 0)


def _corrected(
    raw: dict[str, Floats], sodium: Floats, chloride: Floats, sea_water: DecisionTable, sea_salt: str, notes: Notes
) -> Floats:
    """The sum of the ions without sea salt. The sea salt is estimated from chloride, or else from sodium."""
    total: Any = sum(raw.values())
    if sea_salt == "included" or np.isnan(total).all():
        notes.assume(~np.isnan(total), "raw deposition is used with its sea salt")
        return total
    tracer = first_of(chloride, sodium / sea_water.numbers("per_chloride", "na"))
    notes.problem(~np.isnan(total) & np.isnan(tracer), "the sea-salt correction needs cl_dep_raw_eq or na_dep_raw_eq")
    notes.assume(~np.isnan(total), "raw deposition is corrected for sea salt")
    notes.assume(~np.isnan(total) & np.isnan(chloride), "without chloride, all sodium counts as sea salt")
    ratios = sea_water.numbers("per_chloride", list(raw))
    return np.sum([without_sea_salt(v, tracer, r) for v, r in zip(raw.values(), ratios, strict=True)], axis=0)


@rule("eq * 14 / 1000", "1000 eq = 14 kg N")
def n_dep_kg(given_n_dep_eq: Floats) -> Floats:
    """N deposition that was given in equivalents."""
    return given_n_dep_eq / N_EQ


@rule("kg * 1000 / 14", "1000 eq = 14 kg N")
def n_dep_eq(n_dep_kg: Floats) -> Floats:
    """N deposition in equivalents."""
    return n_dep_kg * N_EQ


@rule(f"eq * 16 / 1000; from raw sulphate: {_CORRECTION}", _SOURCE, optional=f"s_dep_raw_eq {_TRACERS}")
def s_dep_kg(
    given_s_dep_eq: Floats,
    s_dep_raw_eq: Floats,
    na_dep_raw_eq: Floats,
    cl_dep_raw_eq: Floats,
    *,
    sea_water: DecisionTable,
    sea_salt: str,
    notes: Notes = SILENT,
) -> Floats:
    """S deposition that was given in equivalents, or with its sea salt."""
    raw = {"so4": np.where(np.isnan(given_s_dep_eq), s_dep_raw_eq, np.nan)}
    return first_of(given_s_dep_eq, _corrected(raw, na_dep_raw_eq, cl_dep_raw_eq, sea_water, sea_salt, notes)) / S_EQ


@rule("kg * 1000 / 16", "1000 eq = 16 kg S")
def s_dep_eq(s_dep_kg: Floats) -> Floats:
    """S deposition in equivalents."""
    return s_dep_kg * S_EQ


@rule(f"sum of Ca, Mg and K: {_CORRECTION}", _SOURCE, optional=f"ca_dep_raw_eq mg_dep_raw_eq k_dep_raw_eq {_TRACERS}")
def bc_dep_eq(
    ca_dep_raw_eq: Floats,
    mg_dep_raw_eq: Floats,
    k_dep_raw_eq: Floats,
    na_dep_raw_eq: Floats,
    cl_dep_raw_eq: Floats,
    *,
    sea_water: DecisionTable,
    sea_salt: str,
    notes: Notes = SILENT,
) -> Floats:
    """Base cation deposition from raw ions."""
    raw = {"ca": ca_dep_raw_eq, "mg": mg_dep_raw_eq, "k": k_dep_raw_eq}
    absent = np.isnan(list(raw.values()))
    notes.problem(absent.any(axis=0) & ~absent.all(axis=0), "give the raw deposition of all of Ca, Mg and K")
    return _corrected(raw, na_dep_raw_eq, cl_dep_raw_eq, sea_water, sea_salt, notes)


@rule(_CORRECTION, _SOURCE, optional="cl_dep_raw_eq")
def na_dep_eq(
    na_dep_raw_eq: Floats, cl_dep_raw_eq: Floats, *, sea_water: DecisionTable, sea_salt: str, notes: Notes = SILENT
) -> Floats:
    """Sodium deposition from the raw ion."""
    return _corrected({"na": na_dep_raw_eq}, na_dep_raw_eq, cl_dep_raw_eq, sea_water, sea_salt, notes)


@rule(_CORRECTION, _SOURCE)
def cl_dep_eq(cl_dep_raw_eq: Floats, *, sea_water: DecisionTable, sea_salt: str, notes: Notes = SILENT) -> Floats:
    """Chloride deposition from the raw ion. The sea-salt correction takes all chloride as sea salt."""
    return _corrected({"cl": cl_dep_raw_eq}, cl_dep_raw_eq, cl_dep_raw_eq, sea_water, sea_salt, notes)


@rule("Bc_dep + Na_dep - Cl_dep", "2023, eq. 3 and 3.8", optional="na_dep_eq cl_dep_eq")
def net_base_deposition_eq(bc_dep_eq: Floats, na_dep_eq: Floats, cl_dep_eq: Floats, *, notes: Notes = SILENT) -> Floats:
    """Sodium and chloride count as sea salt, and so as zero, unless they are given."""
    no_sodium, no_chloride = np.isnan(na_dep_eq), np.isnan(cl_dep_eq)
    notes.assume(no_sodium & no_chloride, "Na and Cl deposition count as sea salt, so as 0")
    notes.flag(no_sodium != no_chloride, "only one of Na and Cl deposition is known; the other counts as 0")
    return bc_dep_eq + np.where(no_sodium, 0, na_dep_eq) - np.where(no_chloride, 0, cl_dep_eq)
