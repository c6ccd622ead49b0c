"""Uncertainty, the report, and ten million sites, each against `assess` on a million."""

import pyarrow.parquet as pq

from tests.benchmarks.inputs import site_table, write_sites
from tests.benchmarks.measuring import command, typical


def main(inputs):
    inputs.compile_kernels()
    folder = inputs.folder

    def run(*words, turns=1):
        call = (*words, "--kb", inputs.bern())
        return typical([command(folder, *call, NUMBA_CACHE_DIR=folder / "kernels") for _ in range(turns)])

    plain = run("assess", inputs.million(), "-o", "out.parquet", turns=3)
    print(f"assess, a million sites: {plain}")
    pq.write_table(site_table(inputs.kb(), 1000, 0), folder / "thousand.parquet")
    write_sites(inputs.kb(), folder / "ten.parquet", 10)
    for job, used in {
        "uncertainty, 1,000 draws on 1,000 sites": run("uncertainty", "thousand.parquet", "-o", "u.parquet", turns=3),
        "report, a million sites": run("report", inputs.million(), "-o", "report.html"),
        "assess, ten million sites": run("assess", "ten.parquet", "-o", "out.parquet"),
    }.items():
        print(f"{job}: {used}; {used.cpu / plain.cpu:.2f} times the CPU of assess")
    print(f"the report has {(folder / 'report.html').stat().st_size / 1024:.0f} kB")
    for name in ("ten.parquet", "out.parquet"):
        (folder / name).unlink()
