"""pH in CaCl2, which the niches use, from pH in KCl or in water."""

from typing import Any, NamedTuple

import numpy as np


class WaterFit(NamedTuple):
    """A straight line that bends where lime begins to buffer the pH in CaCl2."""

    # pH in CaCl2 on the line at a pH in water of 7.
    at_seven: float
    slope: float
    # The pH in water at the bend, and the slope beyond it.
    bend: float
    slope_with_lime: float


# Least squares on BZE-LW (Thünen Institute, doi:10.3220/DATA20200203151139), by tests/validation/ph.py.
BZE_FIT = WaterFit(6.478, 1.130, 7.869, 0.335)
_BEND_WIDTH = 0.1
# Few of BZE-LW's soils are acid. Between these values of pH in water, the fit takes over from the published curve.
_JOIN = (4.5, 5.5)


def ph_from_kcl(ph_kcl: Any) -> Any:
    """By the regression in `osi_conv_ph` of the R package euosi.

    >>> round(ph_from_kcl(5.0), 2)
    5.17
    """
    return 0.9288 * ph_kcl + 0.5262


def of_acid_soils(ph_h2o: Any) -> Any:
    """Through pH in KCl, by Kabała et al. (2016), doi:10.15244/pjoes/61549. Above pH 5.5 it is too low."""
    return ph_from_kcl(10 ** ((ph_h2o + 1.95) / 11.58))


def ph_from_water(ph_h2o: Any, fit: WaterFit = BZE_FIT) -> Any:
    """
    >>> [round(float(ph_from_water(ph)), 1) for ph in (4.0, 7.0)]
    [3.6, 6.5]
    """
    with np.errstate(invalid="ignore"):
        beyond_bend = _BEND_WIDTH * np.logaddexp(0, (ph_h2o - fit.bend) / _BEND_WIDTH)
    fitted = fit.at_seven + fit.slope * (ph_h2o - 7) + (fit.slope_with_lime - fit.slope) * beyond_bend
    way = np.clip((ph_h2o - _JOIN[0]) / (_JOIN[1] - _JOIN[0]), 0, 1)
    # This weight rises from 0 to 1 without a kink at either end.
    weight = way**2 * (3 - 2 * way)
    return weight * fitted + (1 - weight) * of_acid_soils(ph_h2o)
