"""How far deposition lies beyond the critical loads."""

from dataclasses import dataclass

import numpy as np

from nicheload.engine import topics
from nicheload.engine.arrays import Floats, Mask, first_holding
from nicheload.engine.notes import SILENT, Notes
from nicheload.rules.book import rule


@dataclass(frozen=True)
class Exceedance:
    nitrogen: Floats
    sulphur: Floats
    region: Floats

    @property
    def missing(self) -> Mask:
        return np.isnan(self.nitrogen + self.sulphur)


@rule("N deposition - CLnutN, at least 0", "2016, 2.4.2")
def ex_nut_n_kg(n_dep_kg: Floats, cl_nut_n_kg: Floats) -> Floats:
    """The exceedance of the critical load of nutrient nitrogen."""
    return np.maximum(n_dep_kg - cl_nut_n_kg, 0)


@rule(
    "N deposition - lower end of the empirical range, at least 0",
    "Bobbink, Loran & Tomassen (2022)",
    optional="ex_nut_n_kg cl_nut_n_kg n_uptake_kg",
)
def ex_emp_n_kg(
    n_dep_kg: Floats,
    cl_emp_min_kg: Floats,
    ex_nut_n_kg: Floats,
    cl_nut_n_kg: Floats | float = np.nan,
    n_uptake_kg: Floats | float = np.nan,
    given_cl_nut_n_kg: Floats | float = np.nan,
    *,
    notes: Notes = SILENT,
) -> Floats:
    """The exceedance of the empirical critical load, at the lower end of its range."""
    exceedance = np.maximum(n_dep_kg - cl_emp_min_kg, 0)
    only_modelled = (ex_nut_n_kg == 0) & (exceedance > 0)
    needs_harvest = np.isnan(given_cl_nut_n_kg) & (n_dep_kg > cl_nut_n_kg - n_uptake_kg)
    notes.flag(
        only_modelled & ~needs_harvest,
        "the deposition is within the modelled load, but above the empirical range's lower end of {0:g}",
        cl_emp_min_kg,
        topic=topics.ONLY_MODELLED_CLEARS,
    )
    notes.flag(
        only_modelled & needs_harvest,
        "the deposition is within the modelled load only if about {1:g} kg N a year are harvested, "
        "and above the empirical range's lower end of {0:g}; for less use, give harvest_share",
        cl_emp_min_kg,
        # Whole kilograms, as each distinct text of a note is written on its own.
        np.maximum(np.round(n_uptake_kg), 1),
        topic=topics.ONLY_MODELLED_CLEARS,
    )
    return exceedance


@rule(
    "the way from the deposition to the nearest point of the critical load function",
    "2016, 2.4.2",
    optional="cl_min_s_eq",
)
def acid_exceedance(
    n_dep_eq: Floats,
    s_dep_eq: Floats,
    cl_min_n_eq: Floats,
    cl_max_n_eq: Floats,
    cl_max_s_eq: Floats,
    cl_min_s_eq: Floats,
    *,
    notes: Notes = SILENT,
) -> Exceedance:
    """The function is flat up to the corner (CLminN, CLmaxS) and slopes down to (CLmaxN, CLminS).

    Regions: 0 not exceeded; 1 beside the lower end; 2 nearest to the lower corner; 3 to the slope;
    4 to the upper corner; 5 above the flat part; 9 both critical loads are zero. For soils CLminS is 0.

    >>> found = acid_exceedance(*np.array([[900.0], [600], [200], [1000], [800], [np.nan]]))
    >>> found.nitrogen.tolist(), found.sulphur.tolist(), found.region.tolist()
    ([250.0], [250.0], [3.0])
    """
    n, s = n_dep_eq, s_dep_eq
    floor = np.nan_to_num(cl_min_s_eq)
    # The width and the height of the sloping part of the function.
    run = cl_max_n_eq - cl_min_n_eq
    drop = cl_max_s_eq - floor
    inconsistent = (run < 0) | (drop < 0)
    notes.problem(inconsistent, "a minimum critical load is above its maximum")
    # The foot of the perpendicular, as a share of the way from the upper corner to the lower.
    length = run**2 + drop**2
    along = ((n - cl_min_n_eq) * run + (cl_max_s_eq - s) * drop) / np.where(length > 0, length, 1)
    along = np.where(length > 0, along, 1)
    safe = (n <= cl_max_n_eq) & (s <= cl_max_s_eq) & ((n - cl_min_n_eq) * drop <= (cl_max_s_eq - s) * run)
    zero_loads = (cl_max_s_eq == 0) & (cl_max_n_eq == 0)
    region = first_holding(
        [zero_loads, safe, s <= floor, n <= cl_min_n_eq, along >= 1, along <= 0], [9, 0, 1, 5, 2, 4], 3
    )
    foot = np.clip(along, 0, 1)
    # Beyond the ends of the slope, one of the two distances is negative. That deposition needs no reduction.
    nitrogen = n - (cl_min_n_eq + foot * run)
    sulphur = s - (cl_max_s_eq - foot * drop)
    nan_if_unknown = np.where(inconsistent | np.isnan(nitrogen + sulphur + length), np.nan, 0)
    return Exceedance(
        np.where(safe, 0, np.maximum(nitrogen, 0)) + nan_if_unknown,
        np.where(safe, 0, np.maximum(sulphur, 0)) + nan_if_unknown,
        region + nan_if_unknown,
    )


@rule("N part of the way", "2016, 2.4.2")
def ex_n_eq(acid_exceedance: Exceedance) -> Floats:
    """The reduction of nitrogen deposition on the shortest path to the critical load function."""
    return acid_exceedance.nitrogen


@rule("S part of the way", "2016, 2.4.2")
def ex_s_eq(acid_exceedance: Exceedance) -> Floats:
    """The reduction of sulphur deposition on the shortest path to the critical load function."""
    return acid_exceedance.sulphur


@rule("ExN + ExS", "2016, 2.4.2")
def ex_acid_eq(ex_n_eq: Floats, ex_s_eq: Floats) -> Floats:
    """The exceedance of acidity."""
    return ex_n_eq + ex_s_eq


@rule("where the deposition lies", "2016, 2.4.2")
def ex_region(acid_exceedance: Exceedance) -> Floats:
    """0 means no exceedance. From 1 to 5, the reduction shifts from nitrogen alone to sulphur alone. 9 means that both
    critical loads are zero.
    """
    return acid_exceedance.region
