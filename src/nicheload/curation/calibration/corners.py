"""The corners that a species' occurrences along one factor suggest.

The range only widens: an occurrence shows that a species can live there, and no survey shows that it cannot.
The optimum follows the species' frequency, the share of the plots that hold it. Counts of occurrences would mostly
show where the surveyors went. Where there are few plots, the corners stay as they are.
"""

import math
from dataclasses import dataclass

import numpy as np

from nicheload.engine.arrays import Floats, Ints
from nicheload.kb.rows import Factor

Corners = tuple[float, float, float, float]
# At each end, this share of the occurrences counts as outliers, and at least so many.
_OUTLIER_SHARE, _LEAST_OUTLIERS = 0.05, 2
# A frequency is taken over the plots within this share of the factor's span to either side: about 0.5 pH units.
_WINDOW = 0.07
_LEAST_PLOTS, _LEAST_FINDS = 20, 5
# Corners are rounded to the largest power of ten that cuts the span into at least so many steps.
_LEAST_STEPS = 60
# The optimum spreads to where the frequency reaches the first share of its peak. It gives up where that is below the
# second. Between the two, the survey is no reason to overrule the knowledge base.
_THRIVING, _RARE = 0.6, 0.3
# To give up a stretch of the optimum, its plots must be enough to expect this many occurrences at the peak's frequency.
_LEAST_EXPECTED = 15
# Nor does either end give up more than this share of the occurrences. A few plots of another habitat can make a peak.
_MOST_GIVEN_UP = 0.15


@dataclass(frozen=True)
class Response:
    """A species along a factor. `surveyed` holds the sorted values of all plots, and `found` those of its own."""

    factor: Factor
    surveyed: Floats
    found: Floats

    @property
    def step(self) -> float:
        """What corners are rounded to: 0.1 for pH, and 1 for base saturation."""
        return 10.0 ** math.floor(math.log10((self.factor.max - self.factor.min) / _LEAST_STEPS))

    @property
    def window(self) -> float:
        return _WINDOW * (self.factor.max - self.factor.min)

    @property
    def extremes(self) -> tuple[float, float]:
        """The lowest and the highest occurrence that are no outliers."""
        outliers = max(_LEAST_OUTLIERS, int(_OUTLIER_SHARE * len(self.found)))
        return self.found[outliers], self.found[-1 - outliers]

    def rounded_down(self, value: float) -> float:
        return round(math.floor(round(value / self.step, 6)) * self.step, 10)

    def rounded_up(self, value: float) -> float:
        return round(math.ceil(round(value / self.step, 6)) * self.step, 10)

    def frequencies(self) -> tuple[Floats, Floats, Ints]:
        """The values that the survey covers with enough plots, and the species' frequency and occurrences there."""
        low, high = max(self.surveyed[0], self.factor.min), min(self.surveyed[-1], self.factor.max)
        grid = np.arange(self.rounded_up(low), self.rounded_down(high) + self.step / 2, self.step).round(10)
        plots, finds = (_count(v, grid - self.window, grid + self.window) for v in (self.surveyed, self.found))
        covered = plots >= _LEAST_PLOTS
        return grid[covered], finds[covered] / plots[covered], finds[covered]


def _count(values: Floats, low: Floats | float, high: Floats | float) -> Ints:
    return np.searchsorted(values, high, "right") - np.searchsorted(values, low, "left")


def proposed_corners(now: Corners, response: Response) -> Corners:
    low, high = _range(now[0], now[3], response)
    optmin, optmax = _optimum(now[1], now[2], response)
    # An optimum that has moved out keeps a flank.
    if optmin < now[1]:
        low = min(low, max(round(optmin - response.step, 10), response.factor.min))
    if optmax > now[2]:
        high = max(high, min(round(optmax + response.step, 10), response.factor.max))
    return low, optmin, optmax, high


def _range(low: float, high: float, response: Response) -> tuple[float, float]:
    """The range takes in all occurrences but the outliers. Its ends lie beyond them, as the possibility there is 0."""
    step, factor = response.step, response.factor
    lowest, highest = response.extremes
    if lowest < low:
        low = min(low, max(response.rounded_up(lowest) - step, factor.min))
    if highest > high:
        high = max(high, min(response.rounded_down(highest) + step, factor.max))
    return round(low, 10), round(high, 10)


def _optimum(optmin: float, optmax: float, response: Response) -> tuple[float, float]:
    grid, frequency, finds = response.frequencies()
    telling = finds >= _LEAST_FINDS
    # A survey that misses the present optimum cannot show that the species does as well elsewhere.
    if _count(response.surveyed, optmin, optmax) < _LEAST_PLOTS or not telling.any():
        return optmin, optmax
    peak = frequency[telling].max()
    thriving = grid[telling & (frequency >= _THRIVING * peak)]
    # The window reaches past the occurrences, and the optimum must not.
    lowest, highest = response.extremes
    spread = max(thriving[0], response.rounded_up(lowest)), min(thriving[-1], response.rounded_down(highest))
    usual = grid[frequency >= _RARE * peak]
    early, late = np.quantile(response.found, [_MOST_GIVEN_UP, 1 - _MOST_GIVEN_UP])
    first, last = min(usual[0], response.rounded_down(early)), max(usual[-1], response.rounded_up(late))

    def is_rare(low: float, high: float) -> bool:
        """Whether the survey covers this stretch from end to end, and seldom finds the species there."""
        if max(np.abs(grid - low).min(), np.abs(grid - high).min()) > response.window:
            return False
        expected = peak * _count(response.surveyed, low, high)
        return bool(expected >= _LEAST_EXPECTED and _count(response.found, low, high) < _RARE * expected)

    # Smaller moves are within what the window blurs.
    least, gap = response.window / 2, response.step / 2
    start, end = optmin, optmax
    if spread[0] < optmin - least:
        start = spread[0]
    elif first > optmin + least and is_rare(optmin, first - gap):
        start = first
    if spread[1] > optmax + least:
        end = spread[1]
    elif last < optmax - least and is_rare(last + gap, optmax):
        end = last
    if start > end:
        return optmin, optmax
    return float(start), float(end)
