"""The table of docs/calibrate.md: python -m tests.validation.calibration DATA_FOLDER KNOWLEDGE_BASE

The folder holds plots/, which may not be shipped. The knowledge base is BERN 5.3.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import nicheload
from nicheload.curation.draft import Draft
from nicheload.soil.ph import ph_from_water
from tests.support import markdown
from tests.validation.plots import sites_of

SETS = ("gb-woods", "ch-grid")


def survey(data, name):
    """The relevés and the sites. An id such as 49-2 is a wood and its plot; a Swiss plot is a wood of its own."""
    sites = sites_of(data, name)
    ph = sites["ph"] if "ph" in sites else ph_from_water(sites["ph_h2o"])
    sites = pd.DataFrame({"site_id": sites["site_id"], "ph": ph, "wood": sites["site_id"].str.split("-").str[0]})
    return pd.read_csv(data / "plots" / f"{name}-releves.csv", dtype={"plot_id": str}), sites


def halves(sites, seed=0):
    woods = np.random.default_rng(seed).permutation(sorted(set(sites["wood"])))
    first = sites["wood"].isin(woods[: len(woods) // 2])
    return sites[first], sites[~first]


def calibrated(kb, releves, sites):
    draft = Draft(kb)
    nicheload.calibrate(releves, sites, kb).add_to(draft)
    return draft.kb


def indicated_ph(kb, releves, sites):
    own = releves[releves["plot_id"].isin(sites["site_id"])]
    return nicheload.indicate(own, kb).set_index("plot_id")["ph"].reindex(sites["site_id"]).to_numpy(float)


def scores(kb, releves, training, held_out):
    """Before and after, on the held-out plots that have a known species."""
    before, after = (indicated_ph(state, releves, held_out) for state in (kb, calibrated(kb, releves, training)))
    known = ~np.isnan(before)
    measured = held_out["ph"].to_numpy()[known]
    found = {"plots": known.sum(), "guess": np.abs(measured - training["ph"].median()).mean()}
    for when, ph in (("before", before[known]), ("after", after[known])):
        found[f"error {when}"], found[f"bias {when}"] = np.abs(ph - measured).mean(), (ph - measured).mean()
        found[f"r {when}"] = np.corrcoef(ph, measured)[0, 1]
    return found


def main(data, bern):
    warnings.simplefilter("ignore", nicheload.NicheloadWarning)
    rows = []
    for name in SETS:
        releves, sites = survey(data, name)
        for title, kb in (("BERN", bern), ("Starter", None)):
            found = scores(nicheload.open_kb(kb), releves, *halves(sites))
            rows.append({"set": name, "niches": title, **found})
    print(markdown(pd.DataFrame(rows).round(2)))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
