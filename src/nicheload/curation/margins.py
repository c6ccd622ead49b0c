"""How firm a derived limit is: against other plots, and along the community's curve."""

import numpy as np
import pandas as pd

from nicheload.engine.arrays import Floats, Mask
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.geometry import FAR, geometry
from nicheload.niche.possibility.definition import gamma_operator, trapezoid

DRAWS, PERCENTILES = 500, (5, 95)
_SEED = 0
_STEP, _MOST_STEPS = 0.002, 200_000


def resampled_constancy(presence: Mask) -> Floats:
    """(draw, species) from (plot, species): each draw takes as many plots as there are, with replacement."""
    plots = len(presence)
    # Sorted by content, so that neither the order nor the names of the plots move the result.
    ordered = presence[np.lexsort(presence.T)]
    taken = np.random.default_rng(_SEED).multinomial(plots, np.full(plots, 1 / plots), DRAWS)
    return taken.astype(float) @ ordered / plots


def spread(draws: pd.Series) -> tuple[float, float]:
    """Limits jump from one species' corner to the next, so each end is a value that a draw gave."""
    known = draws.dropna().to_numpy(float)
    low, high = np.percentile(known, PERCENTILES, method="inverted_cdf") if len(known) else (np.nan, np.nan)
    return low, high


def lower_cuts(kb: KnowledgeBase, community_id: int, factor: str, gamma: float) -> tuple[float, float]:
    """The lower ends of the alpha-cuts at 0.5 and 0 of the community's curve over this factor alone.

    Missing where the curve never gets that high, or no species has a niche for the factor.
    """
    import skfuzzy

    niches, names = geometry(kb), [f.name for f in kb.factors]
    if factor not in names:
        return np.nan, np.nan
    members = niches.species[niches.links(int(niches.positions(community_id)[0]))]
    corners = niches.corners[:, names.index(factor), members]
    start, end = corners[0].max(), corners[3].min()
    if start == -FAR or start > end:
        return np.nan, np.nan
    x = np.linspace(start, end, min(int((end - start) / _STEP), _MOST_STEPS) + 3)
    curve = gamma_operator(trapezoid(x, *corners[:, :, None]), gamma)
    half, zero = (x[skfuzzy.lambda_cut(curve, alpha) > 0] for alpha in (0.5, 0))
    return round(half[0], 2) if len(half) else np.nan, round(zero[0], 2) if len(zero) else np.nan
