"""Small runs and the demo, against release 0.2.0 and the time of the bare imports."""

from nicheload.report.examples import EXAMPLE
from tests.benchmarks.release import IMPORTS, compare

SITES = (EXAMPLE / "sites.csv", "--profiles", EXAMPLE / "profiles.csv")
CALLS = {"assess": ("assess", *SITES), "explain": ("explain", *SITES, "--site", "acid-beech")}


def main(inputs):
    inputs.compile_kernels()
    for name, words in CALLS.items():
        compare(inputs, f"{name}, 13 sites, first run", words, 0.3, turns=3, first_run=True)
        compare(inputs, f"{name}, 13 sites, starter", words, 0.6)
        compare(inputs, f"{name}, 13 sites, BERN", (*words, "--kb", "KB"), 0.6)
    floor = f"{IMPORTS}, matplotlib.figure, geopandas, rasterio"
    compare(inputs, "demo, first run", ["demo"], 0.6, floor, turns=3, first_run=True)
