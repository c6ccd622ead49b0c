"""Minerals and carbon of the soil."""

from typing import Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from nicheload.api.signatures import function_of
from nicheload.engine.arrays import Floats
from nicheload.errors import NicheloadError
from nicheload.io.columns.table import TableLike
from nicheload.jobs.calls import Call
from nicheload.jobs.delivery import collect
from nicheload.options.shared import RunOptions, TableOptions
from nicheload.pipeline.method import DEFAULT_METHOD, MethodLike, load_method
from nicheload.pipeline.model import KnowledgeBaseLike
from nicheload.soil import yasso

_LEAST_RAIN_MM = 10


@function_of("minerals")
def minerals(
    profiles: TableLike, *, method: MethodLike = DEFAULT_METHOD, **options: Unpack[TableOptions]
) -> pd.DataFrame:
    """Normative minerals from total element contents, with their ranges, after A2M.

    Returns
    -------
    DataFrame
        Each row with its minerals in per cent of the mass, and the least and most that its elements allow.

    Examples
    --------
    >>> import nicheload
    >>> sand = {"si_pct": 43, "al_pct": 1.5, "fe_pct": 0.5, "ca_pct": 0.2, "mg_pct": 0.1, "k_pct": 0.8, "na_pct": 0.3}
    >>> round(nicheload.minerals(pd.DataFrame([sand]))["quartz_pct"].item())
    85
    """
    return collect(Call.of("minerals", {"profiles": profiles, "method": method, **options}))


@function_of("carbon")
def carbon(
    sites: TableLike | None,
    profiles: TableLike | None = None,
    kb: KnowledgeBaseLike = None,
    *,
    method: MethodLike = DEFAULT_METHOD,
    **options: Unpack[RunOptions],
) -> pd.DataFrame:
    """The soil's carbon and nitrogen, and its greenhouse gases today and under the near-natural target.

    A screening figure for the soil alone: living biomass is left out. It changes no critical load.

    Returns
    -------
    DataFrame
        Stocks in t per hectare, their yearly change, and gases in t of CO2 equivalents per hectare and year.

    Examples
    --------
    >>> import nicheload
    >>> field = pd.DataFrame([{"current_use": "cropland", "organic_soil": "yes"}])
    >>> round(nicheload.carbon(field)["ghg_saving_t"].item(), 1)
    33.8
    """
    return collect(Call.of("carbon", {"sites": sites, "profiles": profiles, "kb": kb, "method": method, **options}))


def yasso15(
    litter: ArrayLike,
    temperature_c: ArrayLike,
    precipitation_mm: ArrayLike,
    *,
    amplitude_c: ArrayLike | None = None,
    monthly: bool = False,
    diameter_cm: ArrayLike = 0,
    start: ArrayLike | None = None,
    years: ArrayLike | None = None,
    method: MethodLike = DEFAULT_METHOD,
) -> Floats:
    """The five carbon pools of Yasso15, in steady state or after some years. Arrays hold many cases at once.

    Parameters
    ----------
    litter : array
        The yearly input to the pools A, W, E, N and H, along the last axis, such as in t of carbon per hectare.
    temperature_c : float or array
        The annual mean. With `monthly`, twelve monthly means along the last axis.
    precipitation_mm : float or array
        Per year.
    amplitude_c : float or array
        Half the span from the coldest to the warmest month; 9 by default.
    monthly : bool
        Whether `temperature_c` holds months.
    diameter_cm : float or array
        Of woody litter; 0 for any other.
    start : array
        The pools at the beginning. Without it and `years`, the result is the steady state.
    years : float or array
        The time from `start`.
    method : str or path
        A method file may replace the table of parameters.

    Returns
    -------
    array
        The pools A, W, E, N and H along the last axis, in the mass unit of `litter`.

    Examples
    --------
    >>> import nicheload
    >>> float(nicheload.yasso15([1.17, 0.27, 0.15, 1.41, 0], 8.8, 750).sum().round(3))
    73.387
    """
    loaded, warmth = load_method(method), _numbers("temperature_c", temperature_c, -70, 50, 12 if monthly else None)
    if (start is None) != (years is None):
        raise NicheloadError("give both start and years, or neither for the steady state")
    if monthly and amplitude_c is not None:
        raise NicheloadError("monthly temperatures need no amplitude_c")
    if not monthly:
        amplitude = loaded.values["amplitude_default_c"] if amplitude_c is None else amplitude_c
        warmth = yasso.seasons(warmth, _numbers("amplitude_c", amplitude, 0, 50))
    rain, shed = _numbers("precipitation_mm", precipitation_mm, 0, 20_000), _numbers("litter", litter, 0, np.inf, 5)
    size, before = (
        _numbers("diameter_cm", diameter_cm, 0, 1000),
        _numbers("start", shed if start is None else start, 0, np.inf, 5),
    )
    time = _numbers("years", 0 if years is None else years, 0, 1e6)
    try:
        np.broadcast_shapes(*(part.shape[:-1] for part in (warmth, shed, before)), rain.shape, size.shape, time.shape)
    except ValueError:
        raise NicheloadError("the arguments hold different numbers of cases") from None
    matrix = yasso.flows(warmth, rain, size, loaded.tables["yasso15"].constants())
    if years is not None:
        return yasso.after(time, matrix, shed, before)
    if (rain < _LEAST_RAIN_MM).any():
        raise NicheloadError("precipitation_mm: is it in m? With next to no rain there is no steady state")
    return yasso.steady_state(matrix, shed)


def _numbers(name: str, values: ArrayLike, low: float, high: float, length: int | None = None) -> Floats:
    try:
        found = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise NicheloadError("{0}: must be numbers", name) from None
    if length and found.shape[-1:] != (length,):
        raise NicheloadError(
            "{0}: needs {1} values along its last axis, but has the shape {2}", name, length, found.shape
        )
    if (bad := found[~(np.isfinite(found) & (found >= low) & (found <= high))]).size:
        raise NicheloadError("{0}: {1:g} is outside {2:g} to {3:g}", name, bad[0], low, high)
    return found
