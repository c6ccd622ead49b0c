"""The sites, maps and plots that the benchmarks run on. All are seeded."""

import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import rasterio

import nicheload
from nicheload.engine.variables import VARIABLES, factor_column
from nicheload.io.decision_tables import table
from nicheload.niche.habitats import land_uses
from tests.benchmarks.measuring import PACKAGES, command
from tests.support import ROOT, SHARED

MILLION, PLOTS = 1_000_000, 20_000
BERN = SHARED / "bern" / "5.3"
COMMITS = {"0.2.0": "32b35b6"}


@dataclass(frozen=True)
class Inputs:
    """What several benchmarks share. Each file is made when it is first asked for. A label is "now" or a release."""

    folder: Path

    def tree(self, label):
        if label == "now":
            return ROOT
        if not (tree := self.folder / label).exists():
            tree.mkdir()
            archive = subprocess.check_output(["git", "-C", ROOT, "archive", COMMITS[label], *PACKAGES])
            subprocess.run(["tar", "-x", "-C", tree], input=archive, check=True)
        return tree

    def bern(self, label="now"):
        if not (path := self.folder / f"{label}.sqlite").exists():
            command(self.folder, "kb", "import-bern", BERN, "--kb", path, tree=self.tree(label))
        return path

    def kb(self):
        return nicheload.open_kb(self.bern())

    def million(self):
        if not (path := self.folder / "sites.parquet").exists():
            write_sites(self.kb(), path, 1)
        return path

    def compile_kernels(self):
        """Into the folder `kernels`, for the runs that are not the first."""
        if (self.folder / "kernels").exists():
            return
        pq.write_table(site_table(self.kb(), 50_000, 0), self.folder / "some.parquet")
        for label in (*COMMITS, "now"):
            words = ("assess", "some.parquet", "--kb", self.bern(label), "-o", "some.csv")
            command(self.folder, *words, tree=self.tree(label), NUMBA_CACHE_DIR=self.folder / "kernels")


def niche_sites(kb, count, random, communities=None):
    """Distinct sites, each uniform within the published niche of a random community."""
    corners = np.array([[kb.get("published_niche", c, f.name)[2:6] for f in kb.factors] for c in kb.communities])
    chosen = random.choice(len(corners) if communities is None else communities, count)
    low, high = corners[chosen, :, 0], corners[chosen, :, 3]
    return low + random.random(low.shape) * (high - low), chosen


def site_table(kb, count, seed):
    random = np.random.default_rng(seed)
    uses = land_uses(kb, table("habitats"), table("community_words"))
    factors, chosen = niche_sites(kb, count, random, np.flatnonzero([bool(use) for use in uses]))
    columns = {
        "site_id": np.arange(count) + seed * count,
        "land_use": np.array([int(u[0]) if u else 0 for u in uses])[chosen],
    }
    for factor, values in zip(kb.factors, factors.T, strict=True):
        variable = VARIABLES[factor_column(factor.name)]
        columns[variable.name] = values.clip(variable.low, variable.high)
    for name in ("texture", "genesis", "parent_class"):
        codes = list(VARIABLES[name].choices)
        columns[name] = pa.array(codes).take(random.integers(len(codes), size=count))
    spans = {"soil_depth_m": (0.3, 2), "temperature_c": (3, 11), "precipitation_mm": (500, 1600)}
    spans |= {"bc_dep_eq": (80, 400), "n_dep_kg": (6, 40), "s_dep_kg": (2, 15)}
    columns |= {name: random.uniform(*span, count) for name, span in spans.items()}
    columns["seepage_mm"] = columns["precipitation_mm"] * random.uniform(0.1, 0.6, count)
    return pa.table(columns)


def write_sites(kb, path, millions):
    first = site_table(kb, MILLION, 0)
    with pq.ParquetWriter(path, first.schema) as writer:
        for seed in range(millions):
            writer.write_table(site_table(kb, MILLION, seed) if seed else first)


def write_csv(parquet, path):
    """The same sites with three decimals, as people would have them."""
    pd.read_parquet(parquet).round(3).to_csv(path, index=False)


def write_maps(parquet, folder):
    """The same sites as 1,000 by 1,000 cells on one soil. Returns the options that name the maps and the soil."""
    options, sites = [], pd.read_parquet(parquet).drop(columns="site_id")
    grid = (1000, 1000, 1, "EPSG:25832", rasterio.Affine(100, 0, 450_000, 0, -100, 5_850_000))
    soil = {"texture": "Sl3", "genesis": "D", "parent_class": "acidic", "soil_depth_m": 1}
    for name, column in sites.drop(columns=list(soil)).items():
        cells = column.to_numpy(np.float32 if column.dtype.kind == "f" else np.int16).reshape(1000, 1000)
        with rasterio.open(folder / f"map-{name}.tif", "w", "GTiff", *grid, cells.dtype) as target:
            target.write(cells, 1)
        options.append(f"--raster={name}=map-{name}.tif")
    return [*options, *(f"--fill={name}={value}" for name, value in soil.items())]


def write_plots(path):
    """Real relevés, drawn with replacement."""
    files = sorted(SHARED.glob("plots/*-releves.csv"))
    records = pd.concat([pd.read_csv(file).assign(set=file.name) for file in files], ignore_index=True)
    groups = list(records.groupby(["set", "plot_id"], sort=False).indices.values())
    drawn = [groups[i] for i in np.random.default_rng(0).integers(len(groups), size=PLOTS)]
    plots = records.take(np.concatenate(drawn)).assign(plot_id=np.repeat(range(PLOTS), list(map(len, drawn))))
    plots.drop(columns="set").to_csv(path, index=False)
