"""The tables of docs/validation.md: python -m tests.validation.run DATA_FOLDER

The folder holds bern/5.3 and field/, which may not be shipped.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import nicheload
from nicheload.io.decision_tables import table
from nicheload.niche.limits import reference_soils
from nicheload_db.importing import import_bern
from tests.support import BZE_FILL, LOADS, markdown, site
from tests.validation import published

HEADS = [f"{p}%" for p in published.PERCENTILES]


def show(title, rows, columns):
    def written(value):
        return value if isinstance(value, str) else f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"

    print(f"\n{title}\n\n{markdown(pd.DataFrame(rows, columns=columns).map(written))}")


def percentiles(values):
    return np.nanpercentile(values, published.PERCENTILES)


def critical_nitrogen(bern):
    rows = [[kb.name, *percentiles(nicheload.limits(kb=kb)["n_crit_mg_l"])] for kb in (bern, nicheload.open_kb())]
    show("[N]crit", [["Published", *published.N_CRIT], *rows], ["mg N/l", *HEADS])


def on_reference_soils(kb):
    """Each community on the reference soil that suits it best, as one layer in Germany's mean climate."""
    rows = []
    for number, (_, (soil, *_)) in zip(kb.communities, reference_soils(kb), strict=True):
        silt = min(2 * soil.clay_pct + 5, 95 - soil.clay_pct)
        grains = {"texture": "Hn" if soil.ph > 4 else "Hh"} if "peat" in soil.name else None
        grains = grains or {"clay_pct": soil.clay_pct, "silt_pct": silt, "sand_pct": 100 - soil.clay_pct - silt}
        rows.append({"community_id": number, "ph": soil.ph, "soil_depth_m": soil.depth_m} | grains | BZE_FILL)
    # Table 24 goes by the codes that are stored, also where the assignment follows another.
    stored = [row.eunis for row in kb.communities.values()]
    return nicheload.assess(pd.DataFrame(rows), kb=kb, all_terms=True).assign(eunis=stored)


def unit_means(found, term="cl_nut_n_kg"):
    units = table("empirical_ranges")["eunis"]
    return np.array([found.loc[found["eunis"].str.startswith(unit, na=False), term].mean() for unit in units])


def log_errors(found):
    return np.log(unit_means(found) / table("empirical_ranges")["smb_mean_kg"])


def habitats(bern):
    ranges, found = table("empirical_ranges"), [on_reference_soils(kb) for kb in (bern, nicheload.open_kb())]
    rows = [[unit["eunis"], "{smb_mean_kg} ({smb_min_kg}–{smb_max_kg})".format(**unit)] for unit in ranges.records]
    for row, *means in zip(rows, *map(unit_means, found), unit_means(found[0], "n_uptake_kg"), strict=True):
        row += [f"{mean:.0f}" for mean in means]
    show("CLnutN", rows, ["EUNIS", "Published", "BERN 5.3", "Starter", "N uptake with BERN"])
    for results, errors in zip(found, map(log_errors, found), strict=True):
        ranged = results["cl_emp_min_kg"][results["cl_nut_n_kg"].notna()].notna().mean()
        close = (np.abs(errors) <= np.log(1.5)).sum()
        print(
            f"RMS log error {np.sqrt(np.mean(errors**2)):.3f}; {close} within 1.5; {ranged:.0%} have an empirical range"
        )
    woods = found[0][found[0]["eunis"].str.startswith("T", na=False)]
    criteria = woods.filter(regex="^cl_max_s_(toxicity|ph|stability|base_saturation)_eq$")
    print(
        "Acid leaching in forests by criterion, medians:",
        criteria.sub(woods["base_supply_eq"], axis=0).median().round(),
    )
    print(woods[["acid_leaching_eq", "ph_crit", "bs_crit"]].median(), woods["acidity_criterion"].value_counts())


def soil_survey(field, bern):
    files = field / "bze-sites.csv", field / "bze-profiles.csv"
    for kb in (bern, nicheload.open_kb()):
        found = nicheload.assess(*files, kb, fill=BZE_FILL)
        solved, shares = found[LOADS].notna().all(axis=1).sum(), found["community"].value_counts(normalize=True)
        print(f"\nBZE with {kb.name}: {solved} of {len(found)} have loads", shares.head(3).round(2), sep="\n")


def austria():
    sites = published.AUSTRIAN_SITES
    sites = sites.assign(**site().drop(columns=["seepage_mm", "bc_dep_eq", "precipitation_mm"]).iloc[0])
    old, new = (nicheload.assess(sites, method=name)["cl_acidity_eq"] for name in ("at-1993-old", "at-1993"))
    print(f"\nat-1993-old against the SMB column: at most {(old / sites['smb'] - 1).abs().max():.1%} off")
    for name, loads in (("old", old), ("corrected", new)):
        print(f"{name}, growth from 150 to 2150 mm:", np.ptp(loads.to_numpy().reshape(3, 4), axis=1).round())
    yields = published.recomputed_yield_potentials()
    print(f"Tab. 11: {len(yields)} rows, at most {(yields['recomputed'] - yields['printed']).abs().max():.4f} off")


def indication(field, bern):
    rows = []
    for kb, by_width in ((bern, False), (bern, True), (None, False), (None, True)):
        rows.append([nicheload.open_kb(kb).name, "`--by-width`" if by_width else "plain mean"])
        for plots in ("mire", "forest"):
            files = [field / f"swiss-{plots}-{part}.csv" for part in ("releves", "measured")]
            found = nicheload.indicate(files[0], kb, measured=files[1], by_width=by_width)
            matched = found["species_matched"].sum() / (found["species_matched"] + found["species_unmatched"]).sum()
            rows[-1] += [f"{found['ph'].corr(found['measured_ph'], method='spearman'):.3f}", f"{matched:.0%}"]
    show("indicate", rows, ["Knowledge base", "Weights", "Mires", "Matched", "Forests", "Matched"])


def main(data):
    warnings.simplefilter("ignore", nicheload.NicheloadWarning)
    with tempfile.TemporaryDirectory() as folder:
        import_bern(data / "bern/5.3", Path(folder) / "bern.sqlite")
        bern = nicheload.open_kb(Path(folder) / "bern.sqlite")
        critical_nitrogen(bern)
        habitats(bern)
        soil_survey(data / "field", bern)
        austria()
        indication(data / "field", bern)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
