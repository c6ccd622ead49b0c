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
from nicheload.io.raster.alignment import WARPER
from nicheload_db.importing import import_bern
from tests.support import markdown

STATISTICS = ("p5", "p50", "p95", "mean")
CLASS_ENDS = {"cl_nut_n_kg": [5, 10, 15], "cl_max_s_eq": [500, 1000, 1500, 2000, 3000]}


def receptors(folder):
    """The receptor cells of the land cover map as a table, with the other maps warped to its grid."""
    with rasterio.open(folder / "land-cover.tif") as first:
        cover = first.read(1)
        grid = {"crs": first.crs, "transform": first.transform, "width": first.width, "height": first.height}
    legend = pd.read_csv(folder / "land-cover-legend.csv", index_col="value")
    is_receptor = np.isin(cover, legend.index[legend["receptor"] == "yes"])

    def values(name, resampling):
        with (
            rasterio.open(folder / name) as raster,
            WarpedVRT(raster, resampling=resampling, **grid, **WARPER) as warped,
        ):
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
    print(f"  acid leaching, mean: {results['acid_leaching_eq'].mean():.0f} eq")


def terms_beside_the_published(folder, results):
    """Per term of Tables 11 to 21: its 5th, 50th and 95th percentile and its mean, as published and per run."""
    published = pd.read_csv(folder / "published.csv", dtype={"table": str}).query("statistic in @STATISTICS")
    rows = []
    for (number, term), printed in published.groupby(["table", "quantity"], sort=False):
        columns = [printed.set_index("statistic")["value"][list(STATISTICS)]]
        columns += [[*found[term].quantile([0.05, 0.5, 0.95]), found[term].mean()] for found in results.values()]
        digits = 1 if term.endswith("_kg") else 0
        rows.append([number, f"`{term}`", *(" / ".join(f"{value:.{digits}f}" for value in own) for own in columns)])
    return markdown(pd.DataFrame(rows, columns=["Table", "Term", "Published", *results]))


def natural_vegetation(cells, kb, **options):
    """Per cent of the assessed cells by vegetation type and by community, with the natural wood on all forest land."""
    found = nicheload.assess(cells, kb=kb, estimate=True, set={"forest": "natural"}, **options)
    solved = found[found["cl_nut_n_kg"].notna()]
    return [100 * solved[name].value_counts(normalize=True) for name in ("vegetation_type", "community")]


def main(data):
    warnings.simplefilter("ignore", nicheload.NicheloadWarning)
    folder = data / "germany" / "data"
    cells = receptors(folder)
    with tempfile.TemporaryDirectory() as scratch:
        import_bern(data / "bern/5.3", Path(scratch) / "bern.sqlite")
        bern, results = nicheload.open_kb(Path(scratch) / "bern.sqlite"), {}
        for kb, country in ((bern, {"country": "Germany"}), (nicheload.open_kb(), {})):
            for settings in ({"acidity_criteria": "1,2,3"}, {}):
                print(kb.name, settings)
                results[kb.name] = nicheload.assess(cells, kb=kb, estimate=True, all_terms=True, set=settings)
                describe(folder, results[kb.name])
            for listed in natural_vegetation(cells, kb, **country):
                print("  natural:", listed[listed >= 1].round(1).to_dict())
        print(terms_beside_the_published(folder, results))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
