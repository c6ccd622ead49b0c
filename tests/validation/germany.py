"""Germany's receptors at 1 km, against the published shares: python -m tests.validation.germany DATA_FOLDER"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from rasterio.vrt import WarpedVRT
from rasterio.warp import Resampling

import nicheload
from nicheload_db.importing import import_bern

CLASS_ENDS = {"cl_nut_n_kg": [5, 10, 15], "cl_max_s_eq": [500, 1000, 1500, 2000, 3000]}


def receptors(folder):
    """The receptor cells of the land cover map as a table, with the other maps warped to its grid."""
    with rasterio.open(folder / "land-cover.tif") as first:
        cover = first.read(1)
        grid = {"crs": first.crs, "transform": first.transform, "width": first.width, "height": first.height}
    legend = pd.read_csv(folder / "land-cover-legend.csv", index_col="value")
    is_receptor = np.isin(cover, legend.index[legend["receptor"] == "yes"])

    def values(name, resampling):
        with rasterio.open(folder / name) as raster, WarpedVRT(raster, resampling=resampling, **grid) as warped:
            return warped.read(1, masked=True).astype(float).filled(np.nan)[is_receptor]

    soils = pd.read_csv(folder / "soil-units.csv", index_col="unit")[
        ["soil_type", "texture", "parent_class", "genesis"]
    ]
    cells = soils.reindex(values("soil-units.tif", Resampling.nearest)).reset_index(drop=True)
    return cells.assign(
        land_use=legend["code"].reindex(cover[is_receptor]).to_numpy(),
        altitude_m=values("altitude.tif", Resampling.bilinear),
        temperature_c=values("temperature.tif", Resampling.bilinear) / 10,
        precipitation_mm=values("precipitation.tif", Resampling.bilinear),
    )


def published_shares(folder, load):
    """Per cent of the receptors in each class, from Table 25 with BERN's limits."""
    rows = pd.read_csv(folder / "published.csv", dtype={"table": str})
    return rows.query("table == '25' and quantity == @load and note == 'BERN limits'")["value"].to_numpy()


def shares(results, load):
    values = results[load].dropna()
    return 100 * np.bincount(np.digitize(values, CLASS_ENDS[load]), minlength=len(CLASS_ENDS[load]) + 1) / len(values)


def gap(folder, results, load):
    """The largest difference between the cumulated shares and the published ones, in points."""
    return np.abs(np.cumsum(shares(results, load) - published_shares(folder, load))[:-1]).max()


def describe(folder, results):
    load = results["cl_nut_n_kg"]
    print(f"  {load.notna().mean():.1%} of {len(results):,} cells have a result")
    for name in CLASS_ENDS:
        ours, theirs = (
            " / ".join(f"{s:.0f}" for s in part) for part in (shares(results, name), published_shares(folder, name))
        )
        print(f"  {name}: {ours} against {theirs}")
        print(f"    gap {gap(folder, results, name):.1f}, median {results[name].median():.1f}")
    ranged = results.dropna(subset=["cl_nut_n_kg", "cl_emp_min_kg"])
    above, below = ranged["cl_nut_n_kg"] > ranged["cl_emp_max_kg"], ranged["cl_nut_n_kg"] < ranged["cl_emp_min_kg"]
    print(f"  above the empirical range {above.mean():.0%}, below it {below.mean():.0%}")
    terms = ["n_crit_mg_l", "n_uptake_kg", "n_leaching_kg", "bc_weathering_eq", "acid_leaching_eq"]
    print(results[terms].agg(["median", "mean"]).round(2).to_string())


def main(data):
    warnings.simplefilter("ignore", nicheload.NicheloadWarning)
    folder = data / "germany" / "data"
    cells = receptors(folder)
    with tempfile.TemporaryDirectory() as scratch:
        import_bern(data / "bern/5.3", Path(scratch) / "bern.sqlite")
        for kb in (nicheload.open_kb(Path(scratch) / "bern.sqlite"), nicheload.open_kb()):
            for settings in ({}, {"acidity_criteria": "1,2,3"}):
                print(kb.name, settings)
                describe(folder, nicheload.assess(cells, kb=kb, estimate=True, all_terms=True, set=settings))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
