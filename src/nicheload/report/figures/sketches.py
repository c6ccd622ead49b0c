"""The two pictures of a site's first screen, as positions in per cent.

A template draws them as SVG. So they take the width of any screen, and their lettering keeps its size.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from nicheload.engine.variables import factor_column
from nicheload.kb.rows import corners_of
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.possibility import definition as dense


@dataclass(frozen=True)
class Scale:
    low: float
    high: float

    def at(self, value: float) -> float:
        return round(100 * (value - self.low) / (self.high - self.low), 2)

    def ticks(self, most: int) -> list[float]:
        """Round values, none so near the right end that its label would be cut."""
        values = MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(self.low, self.high)
        return [round(float(value), 9) + 0.0 for value in values if 0 <= self.at(value) <= 97]


@dataclass(frozen=True)
class NicheSketch:
    column: str
    scale: Scale
    # NaN if the site has no value.
    site: float
    # The points of SVG lines in a box of 100 by 100.
    community: str
    species: list[str]


def load_scale(result: Mapping[str, Any]) -> Scale | None:
    """From zero to beyond the load, the empirical range and the deposition. None without a load or a range."""
    loads = [result[name] for name in ("cl_nut_n_kg", "cl_emp_min_kg", "cl_emp_max_kg") if not pd.isna(result[name])]
    if not loads:
        return None
    return Scale(0, 1.1 * float(np.nanmax([*loads, result["n_dep_kg"], 1])))


def niche_sketches(kb: KnowledgeBase, community_id: int, site: Mapping[str, Any], gamma: float) -> list[NicheSketch]:
    """One for each factor in which a constant species has a niche. The site is always within the picture."""
    sketches = []
    for factor in kb.factors:
        niches = [kb.get("niche", species, factor.name) for species in kb.constant_species(community_id)]
        corners = np.array([corners_of(niche) for niche in niches if niche])
        if not len(corners):
            continue
        column = factor_column(factor.name)
        value = float(site.get(column, np.nan))
        shown = np.append(np.clip(corners, factor.min, factor.max), value)
        low, high = float(np.nanmin(shown)), float(np.nanmax(shown))
        margin = 0.05 * (high - low or 1)
        scale = Scale(low - margin, high + margin)
        x = np.unique([*np.linspace(scale.low, scale.high, 80), *np.clip(corners, scale.low, scale.high).flat])
        curves = np.array([dense.trapezoid(x, *own) for own in corners])
        community = _points(scale, [scale.low, *x, scale.high], [0, *dense.gamma_operator(curves, gamma), 0])
        species = [_points(scale, own, (0, 1, 1, 0)) for own in np.unique(corners, axis=0)]
        sketches.append(NicheSketch(column, scale, value, community, species))
    return sketches


def _points(scale: Scale, values: Any, possibilities: Any) -> str:
    pairs = zip(values, possibilities, strict=True)
    return " ".join(f"{scale.at(value):.1f},{100 - 96 * possibility:.0f}" for value, possibility in pairs)
