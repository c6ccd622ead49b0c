"""Communities derived from real plots: python -m tests.validation.derived KB [--clashes]

Prints their pHcrit beside the measured pH. With --clashes: how many can exist nowhere, and how often the inferred
habitat is right.
"""

import sys
import warnings

import pandas as pd

import nicheload
from nicheload.rules.site.factors import ph_from_water
from tests.support import SHARED, markdown
from tests.validation.releves import TYPES

GROUPS = {"ch-grid": "observed_type", "ua-grass": "observed_eunis", "ch-ek": "observed_name", "ch-wet": "observed_name"}
LEAST_PLOTS = 5


def derived(kb, name):
    """Per group of plots: its name, sites and derivation, which is None without a constant species."""
    sites = pd.read_csv(SHARED / f"plots/{name}-sites.csv", dtype={"site_id": str})
    releves = pd.read_csv(SHARED / f"plots/{name}-releves.csv", dtype={"plot_id": str})
    # As per cent throughout: the numbers of one group alone could pass for Braun-Blanquet classes.
    releves["cover"] = releves["cover"].map("{:g}%".format)
    for group, plots in sites.groupby(GROUPS[name]):
        if len(plots) >= LEAST_PLOTS:
            own = releves[releves["plot_id"].isin(plots["site_id"])]
            try:
                yield group, plots, nicheload.derive(own, kb)
            except nicheload.NicheloadError as error:
                if "lower the constancy" not in str(error):
                    raise
                yield group, plots, None


def against_measured_ph(kb):
    rows = []
    for name in ("ch-grid", "ua-grass"):
        for group, plots, found in derived(kb, name):
            ph = (plots["ph"] if "ph" in plots else ph_from_water(plots["ph_h2o"])).dropna()
            row = {"Set": name, "Community": group, "Plots": len(ph), "Constant species": 0, "pHcrit (range)": "none"}
            row |= {"pH, 5th percentile": f"{ph.quantile(0.05):.1f}", "Median": f"{ph.median():.1f}", "Below": ""}
            if found:
                own = found.limits.iloc[0]
                row["Constant species"] = found.members["constant"].sum()
                row["pHcrit (range)"] = "{ph_crit:.1f} ({ph_crit_low:.1f} to {ph_crit_high:.1f})".format(**own)
                row["Below"] = f"{(ph < own['ph_crit']).mean():.0%}"
            rows.append(row)
    return pd.DataFrame(rows)


def clashes_and_habitats(kb):
    rows = []
    for name in GROUPS:
        for _, plots, found in derived(kb, name):
            if found is None:
                continue
            row = {"Set": name, "Communities": 1, "Nowhere": found.optimum == 0}
            constant = found.members.loc[found.members["constant"], "species"].tolist()
            for proposal in found.proposals.itertuples():
                aside = proposal.without.split("; ")
                after = nicheload.derive(constant, kb, eunis=found.eunis, without=aside).optimum
                row[f"{proposal.kind}: clash"], row[f"{proposal.kind}: set aside"] = 1, len(aside)
                row[f"{proposal.kind}: mended"] = after > 0 if proposal.kind == "range" else after == 1
            row["Type right"] = TYPES.get(found.eunis[:3], found.eunis[:2]) == plots["observed_type"].mode().get(0)
            if "observed_eunis" in plots and len(observed := plots["observed_eunis"].mode()):
                row["With a unit"], row["Unit right"] = 1, found.eunis[:3] == observed[0][:3]
            row["Unsure"] = "is unsure" in found.limits["flags"].item()
            row["Unsure, type right"] = row["Unsure"] and row["Type right"]
            rows.append(row)
    counts = pd.DataFrame(rows).set_index("Set").astype(float).groupby("Set").sum().astype(int)
    return counts.T.assign(all=counts.sum()).reset_index(names="")


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore"):
        table = clashes_and_habitats if "--clashes" in sys.argv else against_measured_ph
        print(markdown(table(nicheload.open_kb(sys.argv[1]))))
