"""The soil carbon model Yasso15 (Järvenpää et al. 2018; Tuomi et al. 2009), written from its equations.

Arrays end in the five pools: soluble in acid, water and ethanol, insoluble, and humus. The pool N is no nitrogen.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nicheload.engine.arrays import Floats

POOLS = "AWENH"
_SEASONS = 4 / np.pi * np.array([-(0.5**0.5), 0.5**0.5 - 1, 1 - 0.5**0.5, 0.5**0.5])


def seasons(temperature_c: Any, amplitude_c: Any) -> Floats:
    """The means of the four quarters of a year that follows a sine."""
    return np.asarray(temperature_c, float)[..., None] + np.asarray(amplitude_c, float)[..., None] * _SEASONS


def flows(temperatures_c: Floats, precipitation_mm: Any, diameter_cm: Any, constants: Mapping[str, float]) -> Floats:
    """(..., to, from): the matrix M of dx/dt = M x + b. `temperatures_c` ends in the seasons or the months."""
    p, t, rain, d = constants, temperatures_c, np.asarray(precipitation_mm) / 1000, np.asarray(diameter_cm, float)
    size = np.minimum(1, (1 + p["th1"] * d + p["th2"] * d**2) ** -p["r"])

    def decay(pool: str) -> Floats:
        own = pool if pool in "NH" else ""
        warmth = np.exp(p[f"b{own}1"] * t + p[f"b{own}2"] * t**2).mean(axis=-1)
        return p[f"a{pool}"] * warmth * -np.expm1(p[f"g{own}"] * rain) * (1 if pool == "H" else size)

    def share(origin: str, to: str) -> float:
        return -1 if origin == to else 0 if origin == "H" else p["pH" if to == "H" else f"p{origin}{to}"]

    rates = np.stack(np.broadcast_arrays(*map(decay, POOLS)), axis=-1)
    return np.array([[share(origin, to) for origin in POOLS] for to in POOLS]) * rates[..., None, :]


def steady_state(matrix: Floats, litter: Floats) -> Floats:
    """The pools that lose as much as the litter brings."""
    return np.asarray(np.linalg.solve(-matrix, litter[..., None])[..., 0], float)


def after(years: Any, matrix: Floats, litter: Floats, start: Floats) -> Floats:
    """The pools after so many years of this litter. It needs no steady state, so it holds without rain too."""
    from scipy.linalg import expm

    shape = np.broadcast_shapes(matrix.shape[:-2], litter.shape[:-1], np.shape(years))
    extended = np.zeros((*shape, 6, 6))
    extended[..., :5, :5], extended[..., :5, 5] = matrix, litter
    step = expm(np.asarray(years, float)[..., None, None] * extended)
    return (step[..., :5, :5] @ start[..., None])[..., 0] + step[..., :5, 5]
