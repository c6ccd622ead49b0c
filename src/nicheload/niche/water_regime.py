"""The scale of the water regime, against groundwater depth and wetness."""

import numpy as np

from nicheload.engine.arrays import Floats
from nicheload.io.decision_tables import DecisionTable


def scale_of(water_regimes: DecisionTable, measure: str) -> tuple[Floats, Floats]:
    """The steps of the water regime that have a value of this measure, in rising order, and those values."""
    regimes, values = water_regimes["water_regime"], water_regimes[measure]
    order = np.lexsort((values, regimes))
    order = order[~np.isnan(values[order])]
    return regimes[order], values[order]


def regime_at(values: Floats, water_regimes: DecisionTable, measure: str) -> Floats:
    regimes, steps = scale_of(water_regimes, measure)
    order = np.argsort(steps)
    return np.interp(values, steps[order], regimes[order])
