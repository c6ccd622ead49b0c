"""How fast minerals dissolve, after PROFILE (Sverdrup & Warfvinge 1995, eq. 28 to 35)."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats
from nicheload.engine.compiling import compiled
from nicheload.io.decision_tables import DecisionTable

CATIONS = ("ca", "mg", "k", "na")
REACTIONS = ("h", "h2o", "co2", "org")
# From keq per m² of ground and second to eq per hectare and year.
PER_HECTARE_AND_YEAR = 1e7 * 31_557_600
_SOLID_KG_M3 = 2650
_LN10 = math.log(10)
_SHAPE = ("n_h", "w_al", "z_al", "w_bc", "z_bc", "c_al_umol_l", "c_bc_umol_l", "c_org_umol_l")
_N_H, _W_AL, _Z_AL, _W_BC, _Z_BC, _C_AL, _C_BC, _C_ORG = range(len(_SHAPE))


def specific_surface(
    clay_pct: Any, silt_pct: Any, sand_pct: Any, per_pct: Sequence[float] = (0.08, 0.022, 0.003), damped: bool = True
) -> Any:
    """m² per g of fine earth (Ahrends et al., eq. 6.2 and 6.3).

    >>> round(specific_surface(5, 25, 70), 4)
    1.1594
    """
    packing = (clay_pct / 100) ** 2.5
    exposed = 1 - packing / (packing + 0.35) if damped else 1
    return per_pct[0] * exposed * clay_pct + per_pct[1] * silt_pct + per_pct[2] * sand_pct


def wetted_share(water_m3_m3: Any, density_kg_m3: Any) -> Any:
    """The share of the surface that water reaches (eq. 35).

    >>> round(float(wetted_share(0.2, 1400)), 4)
    0.3655
    """
    return np.minimum(_SOLID_KG_M3 * water_m3_m3 / (_SOLID_KG_M3 - density_kg_m3 + 1000 * water_m3_m3), 1)


@dataclass(frozen=True)
class RateLaw:
    # (mineral, header of _SHAPE), with concentrations in mol/l.
    shapes: Floats
    # (mineral, reaction)
    pk: Floats
    activation_k: Floats
    # Per mineral: the order of the reaction with CO2.
    n_co2: Floats
    # (mineral, cation): the shares in the charge that is released.
    shares: Floats

    @classmethod
    def of(cls, minerals: Sequence[str], kinetics: DecisionTable, composition: DecisionTable) -> "RateLaw":
        def columns(table: DecisionTable, headers: Iterable[str]) -> Floats:
            rows = [table.row_of(name) for name in minerals]
            return np.column_stack([table[h][rows] * (1e-6 if h.endswith("_umol_l") else 1) for h in headers])

        return cls(
            columns(kinetics, _SHAPE),
            columns(kinetics, (f"pk_{reaction}" for reaction in REACTIONS)),
            columns(kinetics, (f"a_{reaction}_k" for reaction in REACTIONS)),
            columns(kinetics, ["n_co2"])[:, 0],
            columns(composition, (f"{cation}_share" for cation in CATIONS)),
        )

    def constants(self, temperature_c: Floats, co2_atm: Floats) -> Floats:
        """(site, mineral, reaction): the rate constants, that of CO2 with its pressure."""
        warmth = 1 / (273.15 + temperature_c[:, None, None]) - 1 / 281
        found = np.exp(-_LN10 * (self.pk + self.activation_k * warmth))
        found[:, :, 2] *= co2_atm[:, None] ** self.n_co2
        return found

    def rates(
        self, temperature_c: float, ph: float, aluminium: float, bases: float, anions: float, co2_atm: float
    ) -> Floats:
        """(mineral, reaction) in one water, in keq per m² and second."""
        constants = self.constants(np.array([temperature_c]), np.array([co2_atm]))[0]
        before, found = np.empty((2, *constants.shape))
        before_bases(self.shapes, constants, float(ph), float(aluminium), float(anions), before)
        with_bases(self.shapes, self.shares, before, float(bases), found)
        return found


@compiled
def before_bases(shapes: Floats, constants: Floats, ph: float, aluminium: float, anions: float, rates: Floats) -> None:
    """Fill `rates` (mineral, reaction) as if no base cation braked them."""
    for at in range(len(shapes)):
        brake = math.log(1 + aluminium / shapes[at, _C_AL])
        rates[at, 0] = constants[at, 0] * math.exp(-_LN10 * shapes[at, _N_H] * ph - shapes[at, _W_AL] * brake)
        rates[at, 1] = constants[at, 1] * math.exp(-shapes[at, _Z_AL] * brake)
        rates[at, 2] = constants[at, 2]
        rates[at, 3] = constants[at, 3] * math.sqrt(anions / (1 + anions / shapes[at, _C_ORG]))


@compiled
def with_bases(shapes: Floats, shares: Floats, before: Floats, bases: float, rates: Floats) -> tuple[float, float]:
    """Fill `rates` at this concentration of Ca + Mg + K. Returns their release, and its derivative by it."""
    release = slope = onset = brake = 0.0
    for at in range(len(shapes)):
        if shapes[at, _C_BC] != onset:
            onset = shapes[at, _C_BC]
            brake = math.log(1 + bases / onset)
        by_acid, by_water = shapes[at, _W_BC], shapes[at, _Z_BC]
        left = math.exp(-by_acid * brake)
        acid, water = (
            before[at, 0] * left,
            before[at, 1] * (left if by_water == by_acid else math.exp(-by_water * brake)),
        )
        rates[at, 0], rates[at, 1], rates[at, 2], rates[at, 3] = acid, water, before[at, 2], before[at, 3]
        share = shares[at, 0] + shares[at, 1] + shares[at, 2]
        release += share * (acid + water + before[at, 2] + before[at, 3])
        slope -= share * (by_acid * acid + by_water * water) / (onset + bases)
    return release, slope
