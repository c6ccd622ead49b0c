"""Matched records and indicated pH with and without EIVE: python -m tests.validation.eive BERN_KB"""

import sys
import warnings

import numpy as np
import pandas as pd

import nicheload
from nicheload.curation.eive_species import additions
from nicheload.exchange.eive_reader import read_eive
from nicheload.kb.names.species import GENUS, species_names
from nicheload.soil.ph import ph_from_water
from tests.support import SHARED, markdown

SETS = ("ch-grid", "gb-woods", "ua-grass", "de-dike", "ch-ek", "ch-wet")
WITH_PH = SETS[:4]
EIVE = SHARED / "eive/data/eive-1.0-subset.csv"


def with_eive(kb):
    return kb.changed(additions(kb, read_eive(EIVE)))


def matched(kb, name):
    """Per record of a set: 1 if its name finds a species, 0 if it finds none, and NaN if it names only a genus."""
    written = pd.read_csv(SHARED / f"plots/{name}-releves.csv", usecols=["species"])["species"]
    matches = {text: species_names(kb).match(text, suggest=False) for text in set(written)}
    return written.map({text: np.nan if m.how == GENUS else float(bool(m.species)) for text, m in matches.items()})


def ph_errors(kbs, name):
    """Spearman's correlation and the RMSE of each knowledge base, on the plots for which all indicate a pH."""
    sites = pd.read_csv(SHARED / f"plots/{name}-sites.csv", dtype={"site_id": str}).set_index("site_id")
    measured = sites["ph"] if "ph" in sites else pd.Series(ph_from_water(sites["ph_h2o"].to_numpy()), sites.index)
    with warnings.catch_warnings(action="ignore"):
        found = [nicheload.indicate(SHARED / f"plots/{name}-releves.csv", kb).set_index("plot_id")["ph"] for kb in kbs]
    plots = pd.concat([measured, *found], axis=1, ignore_index=True).dropna()
    measured, found = plots.pop(0), [plots[column] for column in plots]
    return [(ph.corr(measured, method="spearman"), np.sqrt(((ph - measured) ** 2).mean())) for ph in found]


def main(bern):
    starter = nicheload.open_kb("starter")
    kbs = {"Starter": starter, "Starter with EIVE": with_eive(starter), "BERN": bern, "BERN with EIVE": with_eive(bern)}
    rows = []
    for title, kb in kbs.items():
        records = [matched(kb, name) for name in SETS]
        pooled = pd.concat(records)
        shares = [pooled.mean(), *(found.fillna(0).mean() for found in (pooled, *records))]
        rows.append([title, *(f"{100 * share:.1f}" for share in shares)])
    print(markdown(pd.DataFrame(rows, columns=["Matched records, %", "All but genera", "All", *SETS])))
    errors = np.array([ph_errors(kbs.values(), name) for name in WITH_PH]).swapaxes(0, 1)
    rows = [
        [title, *(f"{rho:.2f}, {rmse:.2f}" for rho, rmse in (own.mean(axis=0), *own))]
        for title, own in zip(kbs, errors, strict=True)
    ]
    print(markdown(pd.DataFrame(rows, columns=["pH: Spearman, RMSE", "Mean", *WITH_PH])))


if __name__ == "__main__":
    main(nicheload.open_kb(sys.argv[1]))
