"""The soil solution in steady state and the weathering in it, layer by layer from the top, for many sites at once.

Fluxes are in eq/ha/a and concentrations in mol/l. All nitrogen that is not taken up leaves as nitrate.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from nicheload.aliases import moved_names
from nicheload.engine.arrays import Floats, Mask
from nicheload.engine.compiling import worth_compiling
from nicheload.soil import solution_kernel as kernel
from nicheload.soil.kinetics import PER_HECTARE_AND_YEAR, RateLaw

__getattr__ = moved_names(__name__)
# What plain Python takes for one layer.
_PLAIN_SECONDS = 1.2e-3


@dataclass(frozen=True)
class Inflow:
    """What enters a layer. `sodium` is net of sulphate and chloride, which pass unchanged."""

    water_l: Floats
    bases: Floats
    sodium: Floats
    nitrate: Floats

    def take(self, sites: Any) -> "Inflow":
        return Inflow(*(flux[sites] for flux in vars(self).values()))


@dataclass(frozen=True)
class Layer:
    temperature_c: Floats
    co2_atm: Floats
    doc_mg_l: Floats
    log_k_gibb: Floats
    # (site, mineral): its wetted surface, in m² per m² of ground.
    surfaces: Floats
    bc_demand: Floats
    n_demand: Floats
    # Whether carbonate brings the water to saturation here.
    saturates: Mask
    # NaN where it is to be solved for.
    ph: Floats


@dataclass(frozen=True)
class SteadyState:
    """All NaN where no pH balances the charges."""

    ph: Floats
    # (cation, site)
    weathering: Floats
    bc_uptake: Floats
    outflow: Inflow


def co2_pressure(depth_m: Any, constants: Mapping[str, float]) -> Any:
    """In atm (Ahrends et al., eq. 6.4)."""
    factor = constants["co2_factor"] * depth_m ** constants["co2_exponent"]
    return constants["air_co2_atm"] * np.maximum(constants["co2_least_factor"], factor)


def uptake_shares(bottoms_m: Floats, constants: Mapping[str, float]) -> Floats:
    """(layer, site): each layer's part of the uptake. The last bottom is the root depth."""
    above = 1 - constants["root_share_per_cm"] ** (100 * bottoms_m)
    return np.diff(above, axis=0, prepend=0) / above[-1]


@dataclass(frozen=True)
class Chemistry:
    law: RateLaw
    constants: Mapping[str, float]
    # Whether CO2 attacks minerals. It forms bicarbonate either way.
    with_co2: bool = False

    def through(self, layer: Layer, inflow: Inflow) -> SteadyState:
        own, water, nitrate = self.constants, inflow.water_l, np.maximum(inflow.nitrate - layer.n_demand, 0)
        calcium = np.cbrt(10 ** own["log_k_calcite"] * layer.co2_atm / 4)
        columns = vars(inflow) | {
            "nitrate": nitrate,
            "bc_demand": layer.bc_demand,
            "least": own["least_bc_eq_l"] * water,
            "saturated": np.where(layer.saturates, 2 * calcium * water, 0),
            "carbonic": 10 ** own["log_k_bicarbonate"] * layer.co2_atm,
            "acids": own["acid_mol_per_mg"] * layer.doc_mg_l,
            "k_gibb": 10**layer.log_k_gibb,
            "ph": layer.ph,
        }
        speeds = self.law.constants(layer.temperature_c, layer.co2_atm * self.with_co2)
        speeds *= PER_HECTARE_AND_YEAR * layer.surfaces[:, :, None]
        acid_pk = np.array([own["acid_pk"], own["acid_pk_linear"], own["acid_pk_quadratic"]])
        layers, states = (
            np.column_stack([columns[name] for name in kernel.LAYER]),
            np.empty((len(water), kernel.PH + 1)),
        )
        _solve(layers, speeds, self.law.shapes, self.law.shares, acid_pk, states)
        found = states.T
        outflow = Inflow(water, found[kernel.OUTFLOW], inflow.sodium + found[3], nitrate)
        return SteadyState(found[kernel.PH], found[:4], found[kernel.UPTAKE], outflow)


def _solve(layers: Floats, *others: Floats) -> None:
    if not worth_compiling(len(layers), len(layers) * _PLAIN_SECONDS):
        # Python's `math` refuses values for which the compiled form gives NaN or infinity.
        with suppress(ArithmeticError, ValueError), np.errstate(all="ignore"):
            kernel.solve.interpreted()(layers, *others)
            return
    kernel.solve(layers, *others)
