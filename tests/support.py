"""Sites and files that several test modules use."""

from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import nicheload
from nicheload.engine import compiling
from nicheload.engine.variables import RECEPTORS, VARIABLES

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
DATA = ROOT / "tests" / "data"
LOADS = ["cl_nut_n_kg", "cl_max_s_eq", "cl_min_n_eq", "cl_max_n_eq"]
BZE_FILL = {
    "temperature_c": 8.8, "precipitation_mm": 780, "seepage_mm": 250, "vegetation_period_d": 165,
    "bc_dep_eq": 124, "n_dep_kg": 16, "s_dep_kg": 4,
}  # fmt: skip
BEECH = {
    "site_id": "a", "land_use": 311, "ph": 3.8, "cn_ratio": 20, "texture": "Sl4", "soil_depth_m": 1.0, "genesis": "V",
    "parent_class": "acidic", "temperature_c": 8, "precipitation_mm": 900, "seepage_mm": 300,
    "vegetation_period_d": 145, "bc_dep_eq": 150, "n_dep_kg": 20, "s_dep_kg": 5,
}  # fmt: skip
GIVEN_LIMITS = {"vegetation_type": "beech", "n_crit_mg_l": 2, "ph_crit": 4.0, "bs_crit": 15, "cn_crit": 18}


def site(**changes):
    """A one-row table; None drops a column."""
    return pd.DataFrame([{name: value for name, value in (BEECH | changes).items() if value is not None}])


def assessed(options=None, **changes):
    return nicheload.assess(site(**changes), all_terms=True, **(options or {})).iloc[0]


def profile(*horizons, **columns):
    """Horizons as (bottom, symbol, texture)."""
    bottoms = [horizon[0] for horizon in horizons]
    table = pd.DataFrame(horizons, columns=["bottom_cm", "horizon", "texture"])
    return table.assign(profile_id="p", top_cm=[0, *bottoms[:-1]], **columns)


def on_profile(table, options=None, **changes):
    return assessed({"profiles": table, **(options or {})}, texture=None, soil_depth_m=None, profile_id="p", **changes)


def random_sites(count, seed=0):
    random = np.random.default_rng(seed)
    spans = {
        "ph": (3, 7.5), "cn_ratio": (9, 40), "soil_depth_m": (0.2, 2), "temperature_c": (1, 12),
        "precipitation_mm": (900, 1800), "seepage_mm": (20, 850), "vegetation_period_d": (70, 200),
        "bc_dep_eq": (50, 400), "n_dep_kg": (3, 45), "s_dep_kg": (1, 25),
    }  # fmt: skip
    codes = {name: list(VARIABLES[name].choices) for name in ("texture", "genesis", "parent_class", "drainage")}
    return pd.DataFrame(
        {"site_id": [f"s{i}" for i in range(count)]}
        | {name: random.choice(choices, count) for name, choices in ({"land_use": RECEPTORS} | codes).items()}
        | {name: random.uniform(*span, count).round(2) for name, span in spans.items()}
    )


def markdown(table):
    rows = [list(table.columns), ["---"] * table.shape[1], *table.to_numpy().tolist()]
    return "\n".join("| " + " | ".join(str(cell).replace("|", "\\|") for cell in row) + " |" for row in rows)


def computing(way):
    """Within this, all work takes the "plain" or the "compiled" way, whatever its size."""
    return mock.patch.object(compiling, "_BUDGET", compiling._Budget({"plain": np.inf, "compiled": -np.inf}[way]))


def both_ways(work):
    found = []
    for way in ("plain", "compiled"):
        with computing(way):
            found.append(work())
    return found
