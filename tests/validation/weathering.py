"""The weathering table of docs/validation.md: python -m tests.validation.weathering DATA_FOLDER"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import nicheload
from tests.support import markdown
from tests.weathering_cases import SITE

LEVELS = (5, 25, 50, 75, 95)
# Ahrends et al., Tab. 6.6: PROFILE on 1,214 forest sites, in keq/ha/a.
AHRENDS = (0.17, 0.37, 0.79, 1.54, 2.91)


def gemas_rates(folder):
    """keq/ha/a of the German soils without lime or much humus, each uniform to 90 cm: as they are, and as a forest."""
    soils = pd.read_csv(folder / "weathering/data/gemas-soils.csv").dropna(subset="clay_pct")
    soils = soils.query("country == 'GER' and ca_total_pct < 1 and loi_pct < 15").reset_index(drop=True)
    fixed = {name: value for name, value in SITE.items() if name not in ("temperature_c", "site_id")}
    sites = soils.filter(regex="^(temperature|clay|silt|sand)").assign(soil_depth_m=0.9, stones_pct=0, **fixed)
    elements = soils.filter(regex="^(si|al|fe|ca|mg|k|na|p)_total")
    minerals = nicheload.minerals(elements).filter(regex="(quartz|spar|ite|ende|ene|ote)_pct$")
    farm, forest = sites.join(elements), sites.join(minerals).assign(apatite_pct=0, stones_pct=25)
    return [nicheload.assess(table, weathering="profile")["bc_weathering_eq"] / 1000 for table in (farm, forest)]


def main(folder):
    farm, forest = gemas_rates(Path(folder))
    rows = {f"{len(farm)} GEMAS soils": np.percentile(farm, LEVELS), "as a forest": np.percentile(forest, LEVELS)}
    table = pd.DataFrame(rows | {"Ahrends": AHRENDS}, [f"{level} %" for level in LEVELS]).T
    print(markdown(table.map("{:.2f}".format).reset_index(names="")))


if __name__ == "__main__":
    main(*sys.argv[1:])
