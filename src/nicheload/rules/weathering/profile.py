"""Weathering after PROFILE: mineral surface times rate law, in the soil solution of each layer."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from nicheload.engine.arrays import Floats, Ints, Mask, first_of
from nicheload.engine.notes import SILENT, Notes
from nicheload.engine.variables import N_EQ
from nicheload.errors import NicheloadError
from nicheload.io.decision_tables import DecisionTable
from nicheload.rules.book import rule
from nicheload.rules.weathering.empirical import Split
from nicheload.rules.weathering.minerals import Mineralogy
from nicheload.rules.weathering.stated_minerals import releasing
from nicheload.soil.kinetics import RateLaw, specific_surface, wetted_share
from nicheload.soil.slices import SliceNotes
from nicheload.soil.solution import Chemistry, Inflow, Layer, co2_pressure, uptake_shares
from nicheload.soil.solution_kernel import PH_RANGE

_SOURCE = "after PROFILE: Sverdrup & Warfvinge (1995), eq. 28 to 35; Ahrends, 6.2.1.1"
# Sites that are solved at once. It bounds the memory, whatever the size of a chunk.
_BLOCK = 4096


@dataclass(frozen=True)
class MineralSurface:
    """(slice, site): the wetted surface in m² per m² of ground."""

    area: Floats
    missing: Mask


@dataclass(frozen=True)
class KineticWeathering:
    """The results of PROFILE by slice and site. A site that cannot be computed has NaN throughout."""

    # (cation, slice, site), in eq/ha/a.
    rates: Floats
    ph: Floats
    # Ca + Mg + K that roots take from the slice, and that seeps out of it, in eq/ha/a.
    bc_uptake: Floats
    bc_outflow: Floats

    @property
    def by_cation(self) -> Floats:
        # The solver for the pH is no more precise than this.
        return self.rates.sum(axis=1).round(3)

    @property
    def missing(self) -> Mask:
        return np.isnan(self.rates).any(axis=(0, 1))


@rule(
    "1000 * (0.08 f clay + 0.022 silt + 0.003 sand) * bulk density * (1 - stones / 100) * wetted share * thickness",
    "Ahrends, eq. 6.1 to 6.3; Sverdrup & Warfvinge (1995), eq. 35",
    optional="bulk_density water_content_pct",
)
def mineral_surface(
    mineralogy: Mineralogy,
    bulk_density: Floats,
    water_content_pct: Floats,
    *,
    mineral_surfaces: DecisionTable,
    surface_model: float,
    fine_sand_share: float,
    bulk_density_default: float,
    water_content_default_pct: float,
    notes: Notes = SILENT,
) -> MineralSurface:
    """The wetted surface of the minerals. Stones, peat and forest floor add nothing to it."""
    slices = mineralogy.slices
    row = mineral_surfaces.row_of(f"{surface_model:g}")
    if row < 0:
        raise NicheloadError("surface_model: {0} has no model {1:g}", mineral_surfaces.path.name, surface_model)
    mineral_surfaces.cite([row])
    clay, silt, fine, coarse, damped = (
        mineral_surfaces[header][row] for header in ("clay", "silt", "fine_sand", "coarse_sand", "damped")
    )
    slice_notes = SliceNotes(slices, notes)
    mineral = slices.mineral
    slice_notes.assume(mineral & (fine != coarse), "{0:g} of the sand is taken as fine sand", fine_sand_share)
    per_pct = (clay, silt, fine_sand_share * fine + (1 - fine_sand_share) * coarse)
    specific = specific_surface(
        slices.numbers("clay_pct"), slices.numbers("silt_pct"), slices.numbers("sand_pct"), per_pct, damped > 0
    )
    slice_notes.problem(mineral & np.isnan(specific), "no texture at {0:g} to {1:g} cm")
    density = slice_notes.measured("bulk_density", bulk_density, mineral)
    stones = slices.numbers("stones_pct")
    water = slice_notes.measured("water_content_pct", water_content_pct, mineral)
    slice_notes.assume(
        mineral & np.isnan(density), "bulk_density is missing; {0:g} g/cm³ is taken", bulk_density_default
    )
    slice_notes.assume(
        mineral & np.isnan(water), "water_content_pct is missing; {0:g} % is taken", water_content_default_pct
    )
    slice_notes.assume(mineral & np.isnan(stones), "stones_pct is missing; the soil is taken as free of stones")
    slice_notes.flag(
        slices.peat == 1,
        "peat does not weather, and the bases of groundwater are not counted; for a fen, give bc_weathering_eq",
    )
    density = 1000 * first_of(density, bulk_density_default)
    water = first_of(water, water_content_default_pct) / 100
    slice_notes.flag(mineral & (water > 1.05 - density / 2650), "water_content_pct is more than the pores can hold")
    area = 1000 * specific * density * (1 - np.nan_to_num(stones) / 100)
    wetted = np.nan_to_num(wetted_share(water, density))
    if notes.tracing:
        for at in np.flatnonzero(mineral[:, 0]):
            notes.detail(
                "{0:g} to {1:g} cm: {2:.3g} m²/g, {3:.3g} m²/m³, wetted share {4:.3g}",
                *(values[at, 0] for values in (100 * slices.top, 100 * slices.bottom, specific, area, wetted)),
            )
    return MineralSurface(
        np.where(mineral, area * wetted * slices.thickness, 0), mineralogy.missing | slice_notes.failed
    )


@rule(
    "Σ surface * mineral share * (acid + water + CO2 + organic rate), at the pH that balances each layer's charges",
    _SOURCE,
    optional="na_dep_eq cl_dep_eq",
    unless={"bc_demand_eq": "bc_uptake_eq"},
)
def kinetic_weathering(
    mineralogy: Mineralogy,
    mineral_surface: MineralSurface,
    temperature_c: Floats,
    leaching_water_m3: Floats,
    s_dep_eq: Floats,
    n_dep_eq: Floats,
    bc_dep_eq: Floats,
    na_dep_eq: Floats,
    cl_dep_eq: Floats,
    bc_demand_eq: Floats,
    given_bc_uptake_eq: Floats,
    n_uptake_kg: Floats,
    *,
    mineral_composition: DecisionTable,
    mineral_kinetics: DecisionTable,
    solution_by_depth: DecisionTable,
    solution_constants: DecisionTable,
    co2_weathering: str,
    notes: Notes = SILENT,
) -> KineticWeathering:
    """Weathering and soil solution, layer by layer. Root uptake is the vegetation's demand, unless bc_uptake_eq is
    given. The uptake of the mass balance cannot be used, because it depends on weathering.
    """
    slices = mineralogy.slices
    constants = solution_constants.constants()
    slice_notes = SliceNotes(slices, notes)
    demand = first_of(given_bc_uptake_eq, bc_demand_eq)
    sodium = np.nan_to_num(na_dep_eq) - np.nan_to_num(cl_dep_eq) - s_dep_eq
    notes.assume(np.isnan(na_dep_eq) & np.isnan(cl_dep_eq), "Na and Cl deposition count as sea salt, so as 0")
    inflow = Inflow(1000 * leaching_water_m3, bc_dep_eq, sodium, n_dep_eq)
    measured = slice_notes.measured("solution_ph", np.nan)
    slice_notes.assume(~np.isnan(measured), "the measured pH of the soil solution is used")
    inputs = sum(vars(inflow).values()) + temperature_c + demand + n_uptake_kg
    sites = np.flatnonzero(~(np.isnan(inputs) | mineral_surface.missing | slice_notes.failed))
    active = np.flatnonzero(releasing(mineral_composition) & (mineralogy.shares > 0).any(axis=0))
    law = RateLaw.of([mineralogy.names[at] for at in active], mineral_kinetics, mineral_composition)
    stack = _Stack(
        mineralogy, active, mineral_surface.area, measured, temperature_c, demand, n_uptake_kg * N_EQ,
        solution_by_depth.traced(SILENT), constants,
    )  # fmt: skip
    found = KineticWeathering(np.full((4, *measured.shape), np.nan), *np.full((3, *measured.shape), np.nan))
    for start in range(0, len(sites), _BLOCK):
        stack.solve(Chemistry(law, constants, co2_weathering == "on"), inflow, sites[start : start + _BLOCK], found)
    unsolved = np.isnan(found.ph + found.rates.sum(axis=0)) & np.isin(np.arange(len(demand)), sites)
    slice_notes.problem(
        unsolved, "the soil solution at {0:g} to {1:g} cm does not converge: no pH from {2:g} to {3:g} balances it",
        *PH_RANGE,
    )  # fmt: skip
    _remark(found, mineralogy, slice_notes, solution_constants)
    return found


@dataclass(frozen=True)
class _Stack:
    """The layers of all sites. They are solved from top to bottom, for one block of sites at a time."""

    mineralogy: Mineralogy
    # The minerals that release base cations.
    active: Ints
    area: Floats
    measured_ph: Floats
    temperature_c: Floats
    bc_demand: Floats
    n_demand: Floats
    by_depth: DecisionTable
    constants: Mapping[str, float]

    def solve(self, chemistry: Chemistry, deposition: Inflow, sites: Ints, found: KineticWeathering) -> None:
        slices = self.mineralogy.slices
        flow = deposition.take(sites)
        present = slices.present[:, sites]
        roots = uptake_shares(np.maximum.accumulate(present * slices.bottom[:, sites]), self.constants)
        lime = self.mineralogy.calcareous[:, sites]
        first_lime = lime & (np.cumsum(lime, axis=0) == 1)
        found.rates[:, :, sites] = found.bc_uptake[:, sites] = 0
        for at in np.flatnonzero(present.any(axis=1)):
            rows = np.flatnonzero(present[at])
            own = sites[rows]
            middle = (slices.top[at, own] + slices.bottom[at, own]) / 2
            shares = self.mineralogy.shares[self.mineralogy.sample[at, own]][:, self.active] / 100
            layer = Layer(
                temperature_c=self.temperature_c[own],
                co2_atm=co2_pressure(middle, self.constants),
                doc_mg_l=self.by_depth.numbers("doc_mg_l", np.round(100 * middle, 6)),
                log_k_gibb=self.by_depth.numbers("log_k_gibb", np.round(100 * middle, 6)),
                surfaces=self.area[at, own, None] * shares,
                bc_demand=roots[at, rows] * self.bc_demand[own],
                n_demand=roots[at, rows] * self.n_demand[own],
                saturates=first_lime[at, rows],
                ph=self.measured_ph[at, own],
            )
            outcome = chemistry.through(layer, flow.take(rows))
            found.rates[:, at, own], found.ph[at, own] = outcome.weathering, outcome.ph
            found.bc_uptake[at, own], found.bc_outflow[at, own] = outcome.bc_uptake, outcome.outflow.bases
            for name, flux in vars(outcome.outflow).items():
                getattr(flow, name)[rows] = flux


def _remark(
    found: KineticWeathering, mineralogy: Mineralogy, slice_notes: SliceNotes, constants: DecisionTable
) -> None:
    notes, slices = slice_notes.notes, slice_notes.slices
    weathers = mineralogy.sample >= 0
    notes.assume(True, "weathering is after PROFILE, at today's deposition, and right within a factor of about two")
    slice_notes.assume(weathers, "the weathering of K and Na runs high, as their own brakes are not published")
    notes.assume(True, "the equations of the soil solution are recalled, not checked")
    if "basis" in constants.headers and "recalled" in constants["basis"]:
        notes.assume(True, "the constants of organic acids are recalled, not checked")
    slice_notes.flag(
        mineralogy.calcareous, "lime in the root zone saturates the seepage, which sets the weathering of Ca"
    )
    if notes.tracing:
        for at in np.flatnonzero(slices.present[:, 0]):
            notes.detail(
                "{0:g} to {1:g} cm: pH {2:.2f}; Ca {3:.1f}, Mg {4:.1f}, K {5:.1f}, Na {6:.1f} eq/ha/a",
                *(100 * slices.top[at, 0], 100 * slices.bottom[at, 0], found.ph[at, 0], *found.rates[:, at, 0]),
            )
    notes.detail("the pH is that of the model's solution, and too low in the top layer to be a prediction")


@rule("Ca + Mg + K + Na of all layers", _SOURCE, gives="modelled_weathering_eq")
def weathering_by_profile(kinetic_weathering: KineticWeathering) -> Floats:
    """Weathering after PROFILE. It is accurate within a factor of about two."""
    return kinetic_weathering.by_cation.sum(axis=0)


@rule("shares of the rates after PROFILE", _SOURCE, gives="weathering_split")
def split_by_profile(kinetic_weathering: KineticWeathering, given_bc_weathering_eq: Floats) -> Split:
    """The shares of Ca, Mg, K and Na. If the modelled weathering is 0, a given total cannot be split."""
    rates = kinetic_weathering.by_cation
    total = rates.sum(axis=0)
    return Split(np.where((total == 0) & np.isnan(given_bc_weathering_eq), 0, rates / total))
