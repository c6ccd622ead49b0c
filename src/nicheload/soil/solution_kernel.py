"""The compiled steady state of one layer. Fluxes are in eq/ha/a and concentrations in mol/l."""

import math

import numpy as np

from nicheload.engine.arrays import Floats
from nicheload.engine.compiling import compiled
from nicheload.soil.kinetics import before_bases, with_bases

PH_RANGE = (2.5, 9.5)
# Less aluminium speeds weathering, which raises the pH further, so a layer may have three steady states.
# The most acid one weathers least and is taken: the search climbs in short steps, as far as such states occur.
_STEP, _AMBIGUOUS_UP_TO = 0.2, 5.2
_MOST_STEPS = 100
_LN10 = math.log(10)
# The share by which anions and cations may differ.
_CLOSE = 1e-5
# The columns of `layers`. Sodium is net of sulphate and chloride; nitrate is what roots leave.
LAYER = (
    "water_l",
    "bases",
    "sodium",
    "nitrate",
    "bc_demand",
    "least",
    "saturated",
    "carbonic",
    "acids",
    "k_gibb",
    "ph",
)
_WATER, _BASES, _SODIUM, _NITRATE, _DEMAND, _LEAST, _SATURATED, _CARBONIC, _ACIDS, _K_GIBB, _PH = range(len(LAYER))
# The columns of `states`, after the weathering of Ca, Mg, K and Na.
UPTAKE, OUTFLOW, PH = 4, 5, 6


@compiled
def _acids(ph: float, layer: Floats, acid_pk: Floats) -> tuple[float, float, float]:
    """H, Al and organic anions."""
    h, constant = math.exp(-_LN10 * ph), math.exp(-_LN10 * (acid_pk[0] + (acid_pk[1] + acid_pk[2] * ph) * ph))
    return h, layer[_K_GIBB] * h * h * h, layer[_ACIDS] * constant / (constant + h)


@compiled
def _unweathered_ph(layer: Floats, acid_pk: Floats) -> float:
    """Just below the pH that the layer would have without minerals, which can only raise it."""
    bases = max(layer[_BASES] - layer[_DEMAND], min(layer[_BASES], layer[_LEAST]), layer[_SATURATED])
    strong, (low, high) = (bases + layer[_SODIUM] - layer[_NITRATE]) / layer[_WATER], PH_RANGE
    for _ in range(9):
        middle = (low + high) / 2
        h, aluminium, anions = _acids(middle, layer, acid_pk)
        low, high = (middle, high) if layer[_CARBONIC] / h + anions - h - 3 * aluminium < strong else (low, middle)
    return max(low - _CLOSE, PH_RANGE[0])


@compiled
def _imbalance(
    ph: float,
    layer: Floats,
    constants: Floats,
    shapes: Floats,
    shares: Floats,
    acid_pk: Floats,
    work: Floats,
    state: Floats,
) -> float:
    """The logarithm of anions over cations at this pH, which is near linear in it. Fills `state`."""
    (h, aluminium, anions), water, before, rates = _acids(ph, layer, acid_pk), layer[_WATER], work[0], work[1]
    before_bases(shapes, constants, ph, aluminium, anions, before)
    bases, uptake = layer[_LEAST], 0.0
    for step in range(_MOST_STEPS):
        release, slope = with_bases(shapes, shares, before, bases / (2 * water), rates)
        supply = layer[_BASES] + release
        if step == 0:
            # The supply only falls as the outflow rises, so the supply here tells how much roots can get.
            uptake = min(max(supply - layer[_LEAST], 0.0), layer[_DEMAND])
        # Newton's method: plain iteration swings without end where the uptake is nearly the whole supply.
        better = max(bases + (supply - uptake - bases) / (1 - slope / (2 * water)), layer[_SATURATED])
        if abs(better - bases) <= _CLOSE / 10 * (bases + layer[_LEAST]):
            break
        # The outflow at the last pH that was tried is the better guess.
        bases = state[OUTFLOW] if step == 0 and state[OUTFLOW] > layer[_LEAST] else better
    else:
        return np.nan
    for cation in range(4):
        state[cation] = 0.0
        for at in range(len(shares)):
            state[cation] += shares[at, cation] * (rates[at, 0] + rates[at, 1] + rates[at, 2] + rates[at, 3])
    uptake = min(max(supply - layer[_LEAST], 0.0), layer[_DEMAND])
    state[0] += max(layer[_SATURATED] - (supply - uptake), 0.0)
    state[UPTAKE], state[OUTFLOW], state[PH] = uptake, max(supply - uptake, layer[_SATURATED]), ph
    strong = (state[OUTFLOW] + layer[_SODIUM] + state[3] - layer[_NITRATE]) / water
    return math.log((layer[_CARBONIC] / h + anions + max(-strong, 0.0)) / (h + 3 * aluminium + max(strong, 0.0)))


@compiled
def solve(layers: Floats, constants: Floats, shapes: Floats, shares: Floats, acid_pk: Floats, states: Floats) -> None:
    """Fill `states` (site, column); with NaN where no pH balances the charges.

    `constants` is (site, mineral, reaction), times the mineral's surface. A layer's pH is NaN unless it is measured.
    """
    work = np.empty((2, len(shapes), 4))
    for site in range(len(layers)):
        states[site] = np.nan
        given = (layers[site], constants[site], shapes, shares, acid_pk, work, states[site])
        if not math.isnan(layers[site, _PH]):
            if math.isnan(_imbalance(layers[site, _PH], *given)):
                states[site] = np.nan
            continue
        low = high = _unweathered_ph(layers[site], acid_pk)
        below = above = _imbalance(low, *given)
        while above < 0 and high < PH_RANGE[1]:
            low, below = high, above
            high = min(low + _STEP + max(low - _AMBIGUOUS_UP_TO, 0.0), PH_RANGE[1])
            above = _imbalance(high, *given)
        gap, side = np.nan, 0
        # False position after the Illinois method: an end that stays twice counts half.
        for _ in range(_MOST_STEPS if below < 0 <= above else 0):
            ph = (low * above - high * below) / (above - below)
            gap = _imbalance(ph, *given)
            if not abs(gap) > _CLOSE:
                break
            if gap < 0:
                low, below, above, side = ph, gap, above / 2 if side < 0 else above, -1
            else:
                high, above, below, side = ph, gap, below / 2 if side > 0 else below, 1
        if not abs(gap) <= _CLOSE:
            states[site] = np.nan
