"""The figures of docs/performance.md: python tests/benchmarks/run.py BERN_FOLDER [PART ...]

Parts: assign, optimum, assess, scale, uncertainty, pages. All but scale run by default.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

import nicheload
from nicheload.engine.threads import usable_cores
from nicheload.engine.variables import VARIABLES, factor_column
from nicheload.io.decision_tables import table
from nicheload.niche.geometry import geometry
from nicheload.niche.habitats import land_uses
from nicheload.niche.plausibility import definition as bells
from nicheload.niche.plausibility.ranker import Ranker, Trials, Tuning, best_habitats
from nicheload.niche.possibility import definition as dense
from nicheload.niche.possibility.matcher import Matcher
from nicheload_db.importing import import_bern

MILLION = 1_000_000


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


def timed(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


# A child inherits the peak memory of the process that starts it, so a small one starts the command.
LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run([sys.executable, "-m", "nicheload_cli", *sys.argv[1:]], check=True, capture_output=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024**2)
"""


def process(*arguments, repeats=3):
    """The median seconds and the peak GB of a whole command."""
    runs = [
        subprocess.check_output([sys.executable, "-c", LAUNCHER, *map(str, arguments)]).split() for _ in range(repeats)
    ]
    return np.median([float(run[0]) for run in runs]), max(float(run[1]) for run in runs)


def dense_seconds_per_site(kb):
    """At the block size that suits NumPy best."""
    niches, sites = geometry(kb), niche_sites(kb, 4096, np.random.default_rng(1))[0]

    def best_of(block):
        for start in range(0, len(sites), block):
            dense.possibilities(niches, sites[start : start + block], 0.2).argmax(axis=1)

    return min(timed(lambda block=block: best_of(block)) for block in (8, 32, 128, 512)) / len(sites)


def assign(kb, folder, baseline):
    sites, finder = niche_sites(kb, MILLION, np.random.default_rng(1))[0], Matcher(kb, 0.2)
    assert (finder.rank(sites[:2000], nearest=True)[:, 0] == dense.ranking(geometry(kb), sites[:2000], 0.2)[:, 0]).all()
    seconds = np.median([timed(lambda: Matcher(kb, 0.2).rank(sites, nearest=True)) for _ in range(3)]) / MILLION
    print(f"by possibility: {seconds * 1e6:.2f} µs per site with its index, {baseline / seconds:.0f} times dense NumPy")
    values, unknown = np.column_stack([sites, np.full(MILLION, np.nan)]).astype(np.float32), np.full(MILLION, -1)

    def contest():
        tables = table("factor_scales"), table("altitude_zones")
        ranker = Ranker(kb, Tuning(0.5, 400, 0.3), *tables, np.ones(len(kb.communities)))
        return ranker.contest(np.ones(len(kb.communities)))

    def by_kernel():
        return best_habitats(Trials([contest()], unknown + 1, values, unknown))[:, 0]

    def by_numpy(block, everyone):
        return [bells.winners(everyone, values[at : at + block], unknown[:block]) for at in range(0, 2048, block)]

    everyone = contest()
    assert (by_kernel()[:2048] == np.concatenate(by_numpy(32, everyone))).mean() > 0.999
    own = min(timed(lambda block=block: by_numpy(block, everyone)) for block in (8, 32, 128)) / 2048
    seconds = np.median([timed(by_kernel) for _ in range(3)]) / MILLION
    print(f"by plausibility: {seconds * 1e6:.2f} µs per site, all told, {baseline / seconds:.0f} times dense NumPy")
    print(f"  its own NumPy definition takes {own * 1e6:.0f} µs, {own / seconds:.0f} times as long")


def optimum(kb, folder, baseline):
    published = nicheload.open_kb(kb.location, 1)
    Matcher(published, 0.2).optima([100])
    print(f"optima of all communities: {timed(lambda: Matcher(published, 0.2).optima()):.2f} s")


def assess_million(kb, folder):
    if not (folder / "million.parquet").exists():
        write_sites(kb, folder / "million.parquet", 1)
    return process("assess", folder / "million.parquet", "--kb", kb.location, "-o", folder / "out.parquet")


def assess(kb, folder, baseline):
    seconds, memory = assess_million(kb, folder)
    loads = pd.read_parquet(folder / "out.parquet", columns=["cl_max_n_eq"])["cl_max_n_eq"]
    print(f"assess, 1 million: {seconds:.2f} s, {memory:.2f} GB, {baseline * MILLION / seconds:.1f} times dense NumPy")
    print(f"  {loads.notna().mean():.1%} of the sites have loads")


def scale(kb, folder, baseline):
    seconds, memory = assess_million(kb, folder)
    write_sites(kb, folder / "ten.parquet", 10)
    more = process("assess", folder / "ten.parquet", "--kb", kb.location, "-o", folder / "out.parquet", repeats=1)
    growth = f"{more[0] / seconds:.1f} times the time, {more[1] / memory:.2f} times the memory"
    print(f"assess, 10 million: {more[0]:.1f} s, {more[1]:.2f} GB; {growth}")


def uncertainty(kb, folder, baseline):
    plain, _ = assess_million(kb, folder)
    pq.write_table(site_table(kb, 1000, 0), folder / "thousand.parquet")
    seconds, memory = process(
        "uncertainty", folder / "thousand.parquet", "--kb", kb.location, "-o", folder / "u.parquet"
    )
    print(f"1,000 draws on 1,000 sites: {seconds:.2f} s ({seconds / plain:.2f} of a plain million), {memory:.2f} GB")
    seconds, memory = process(
        "report", folder / "million.parquet", "--kb", kb.location, "-o", folder / "r.html", repeats=1
    )
    print(f"report on 1 million: {seconds:.1f} s, {memory:.2f} GB, {(folder / 'r.html').stat().st_size / 1024:.0f} kB")


def pages(kb, folder, baseline):
    from fastapi.testclient import TestClient

    from nicheload_cli.web.server import create_app

    client = TestClient(create_app(kb), base_url="http://127.0.0.1")
    largest = max(kb.communities, key=lambda number: len(kb.members(number)))
    common = max(kb.species, key=lambda number: len(kb.rows_by("member", "species_id").get(number, [])))
    for path in (
        "/species?page=40", "/species?q=carex", "/communities?q=T17", f"/species/{common}", f"/community/{largest}",
        f"/plot/community/{largest}.svg", "/check", "/check?only=no_common_optimum&page=9", "/history", "/history/2",
    ):  # fmt: skip
        first, *later = (timed(lambda path=path: client.get(path).raise_for_status()) for _ in range(6))
        print(f"{path}: first {first * 1000:.0f} ms, then {np.median(later) * 1000:.0f} ms")


def main(bern, *parts):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        import_bern(bern, folder / "bern.sqlite")
        kb = nicheload.open_kb(folder / "bern.sqlite")
        baseline = dense_seconds_per_site(kb)
        print(f"{kb.name}, {usable_cores()} of {os.cpu_count()} cores; dense NumPy: {baseline * 1e6:.0f} µs per site")
        for part in parts or ("assign", "optimum", "assess", "uncertainty", "pages"):
            globals()[part](kb, folder, baseline)


if __name__ == "__main__":
    main(*sys.argv[1:])
