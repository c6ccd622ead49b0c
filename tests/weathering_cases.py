"""The four-layer test profile, random ones, and weathering after PROFILE written plainly for one profile at a time."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from nicheload.io.decision_tables import table
from tests.support import GIVEN_LIMITS

MINERALS = {
    "k_feldspar_pct": 15, "albite_pct": 12, "anorthite_pct": 3, "hornblende_pct": 1, "epidote_pct": 0.5,
    "biotite_pct": 0.5, "chlorite_pct": 0.5, "vermiculite_pct": 5, "apatite_pct": 0.2,
}  # fmt: skip
SOIL = {"clay_pct": 5, "silt_pct": 25, "sand_pct": 70, "bulk_density": 1.4, "water_content_pct": 20, "stones_pct": 0}
SITE = GIVEN_LIMITS | {
    "site_id": "a", "root_depth_m": 0.9, "temperature_c": 8, "precipitation_mm": 800, "seepage_mm": 300,
    "vegetation_period_d": 150, "s_dep_eq": 500, "n_dep_eq": 1200, "bc_dep_eq": 400, "bc_uptake_eq": 300,
    "n_uptake_kg": 5.6,
}  # fmt: skip
DEPTHS = {"top_cm": [0, 10, 30, 60], "bottom_cm": [10, 30, 60, 90]}
CATIONS = [f"{name}_weathering_eq" for name in ("ca", "mg", "k", "na")]
# A made-up sand.
SAND = {
    "si_pct": 41,
    "al_pct": 2,
    "fe_pct": 0.6,
    "ca_pct": 0.25,
    "mg_pct": 0.1,
    "k_pct": 1,
    "na_pct": 0.3,
    "p_pct": 0.03,
}


def without_none(cells):
    return {name: value for name, value in cells.items() if value is not None}


def four_layers(**changes):
    return pd.DataFrame(without_none({"site_id": "a"} | DEPTHS | SOIL | MINERALS | changes))


def one_site(**changes):
    return pd.DataFrame([without_none(SITE | changes)])


def random_profiles(count, seed=0):
    """Sites and their horizons, all distinct, from quartz sand to rich loam and from dry to wet."""
    random, ids = np.random.default_rng(seed), np.arange(count)
    spans = {
        "temperature_c": (2, 12), "seepage_mm": (45, 790), "s_dep_eq": (50, 3000), "n_dep_eq": (200, 3000),
        "bc_dep_eq": (20, 800), "bc_uptake_eq": (0, 1500), "n_uptake_kg": (0, 25),
    }  # fmt: skip
    sites = pd.DataFrame(SITE | {"site_id": ids} | {name: random.uniform(*span, count) for name, span in spans.items()})
    size, richness = 4 * count, random.uniform(0.02, 1.2, count).repeat(4)
    clay, silt = random.uniform(1, 35, size), random.uniform(2, 60, size)
    horizons = {"site_id": ids.repeat(4)} | {name: np.tile(depths, count) for name, depths in DEPTHS.items()}
    horizons |= {"clay_pct": clay, "silt_pct": silt, "sand_pct": 100 - clay - silt}
    spans = {"bulk_density": (0.9, 1.7), "water_content_pct": (8, 38), "stones_pct": (0, 60)}
    horizons |= {name: random.uniform(*span, size) for name, span in spans.items()}
    horizons |= {name: share * richness * random.uniform(0, 2, size) for name, share in MINERALS.items()}
    return sites, pd.DataFrame(horizons)


class PlainProfile:
    """A root search for each layer's pH, with the fixed point of Bc inside it. It shares only the two tables."""

    def __init__(self):
        kinetics, composition = table("mineral_kinetics"), table("mineral_composition")
        names = [name.removesuffix("_pct") for name in MINERALS]
        rows, own = ([listed["mineral"].index(name) for name in names] for listed in (kinetics, composition))
        self.c = {header: kinetics[header][rows] for header in kinetics.headers[1:-1]}
        self.shares = np.array([composition[f"{name}_share"][own] for name in ("ca", "mg", "k", "na")])

    def __call__(self, site, horizons):
        """Ca, Mg, K and Na, for a site and its horizons as mappings."""
        flux, total = (site["bc_dep_eq"], 0, site["n_dep_eq"]), 0
        for horizon, doc, log_k in zip(horizons, (40, 20, 5, 0.5), (6.5, 7.6, 8.6, 9.2), strict=True):
            weathering, flux = self._layer(site, horizon, doc, log_k, flux)
            total = total + weathering
        return total

    def _layer(self, site, horizon, doc, log_k, above):
        c, q, top, bottom = self.c, site["seepage_mm"] * 1e4, horizon["top_cm"], horizon["bottom_cm"]
        clay, rho, theta = horizon["clay_pct"], 1000 * horizon["bulk_density"], horizon["water_content_pct"] / 100
        a = (
            0.08 * clay * 0.35 / ((clay / 100) ** 2.5 + 0.35)
            + 0.022 * horizon["silt_pct"]
            + 0.003 * horizon["sand_pct"]
        )
        area = 1000 * a * rho * (1 - horizon["stones_pct"] / 100) * min(1, 2650 * theta / (2650 - rho + 1000 * theta))
        scale = 1e7 * 31_557_600 * area * (bottom - top) / 100 * np.array([horizon[name] for name in MINERALS]) / 100
        warmth = 1 / (site["temperature_c"] + 273.15) - 1 / 281
        k = {name: 10 ** -(c[f"pk_{name}"] + c[f"a_{name}_k"] * warmth) for name in ("h", "h2o", "org")}
        part, p = (0.96**top - 0.96**bottom) / (1 - 0.96**90), 3.8e-4 * max(2, 11.31 * ((top + bottom) / 200) ** 0.6103)
        nitrate = max(0, above[2] - part * site["n_uptake_kg"] * 1000 / 14)

        def state(ph):
            h, acid = 10**-ph, 10 ** -(0.96 + 0.9 * ph - 0.039 * ph**2)
            al, r, bases = 10**log_k * h**3, 7e-6 * doc * acid / (acid + h), above[0]
            by_al = 1 + 1e6 * al / c["c_al_umol_l"]
            fast, slow = k["h"] * h ** c["n_h"] / by_al ** c["w_al"], k["h2o"] / by_al ** c["z_al"]
            organic = k["org"] * np.sqrt(r / (1 + 1e6 * r / c["c_org_umol_l"]))
            for step in range(500):
                by_bc = 1 + 1e6 * bases / (2 * q) / c["c_bc_umol_l"]
                w = self.shares @ (scale * (fast / by_bc ** c["w_bc"] + slow / by_bc ** c["z_bc"] + organic))
                supply = above[0] + w[0] + w[1] + w[2]
                change = max(supply - part * site["bc_uptake_eq"], min(supply, 1e-5 * q)) - bases
                bases += change if step < 15 else change / 4
                if abs(change) < 1e-6 * bases:
                    break
            strong = (bases + above[1] + w[3] - site["s_dep_eq"] - nitrate) / q
            return 10**-7.72 * p / h + r - h - 3 * al - strong, w, bases

        _, w, bases = state(brentq(lambda ph: state(ph)[0], 2.5, 9.5, xtol=1e-6))
        return w, (bases, above[1] + w[3], nitrate)

    def of_tables(self, sites, horizons):
        layers = horizons.to_dict("records")
        return np.array([self(site, layers[4 * at : 4 * at + 4]) for at, site in enumerate(sites.to_dict("records"))])
