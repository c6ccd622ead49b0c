"""A million sites in three formats, and 20,000 plots, against release 0.2.0.

A floor is the time of the imports, and of reading the input and writing the result with a library alone.
"""

from tests.benchmarks import inputs as made
from tests.benchmarks.release import IMPORTS, compare

# A floor has to get the result from somewhere. It reads it, and that time is taken off again.
FLOORS = {
    "parquet": """
import pyarrow.parquet as pq
pq.read_table("sites.parquet", use_threads=False)
with untimed():
    coded = [field.name for field in pq.read_schema("out.parquet") if field.type == "string"]
    result = pq.read_table("out.parquet", read_dictionary=coded)
pq.write_table(result, "floor.parquet", compression="none", use_dictionary=coded, write_statistics=False)
""",
    "csv": """
from pyarrow import csv
csv.read_csv("sites.csv", csv.ReadOptions(use_threads=False))
with untimed():
    result = csv.read_csv("out.csv")
csv.write_csv(result, "floor.csv")
""",
    "tif": """
import glob, rasterio
for name in glob.glob("map-*.tif"):
    rasterio.open(name).read()
with untimed(), rasterio.open("out.tif") as result:
    profile, bands = result.profile, result.read()
with rasterio.open("floor.tif", "w", **profile, zlevel=1) as target:
    target.write(bands)
rasterio.open("floor.tif").read()
""",
    "plots": 'from pyarrow import csv; csv.read_csv("plots.csv", csv.ReadOptions(use_threads=False))',
}


def main(inputs):
    inputs.compile_kernels()
    sites, folder = inputs.million(), inputs.folder
    made.write_csv(sites, folder / "sites.csv")
    made.write_plots(folder / "plots.csv")
    maps = made.write_maps(sites, folder)
    for job, form, words, target, turns in (
        ("a million sites, Parquet", "parquet", ("assess", sites, "-o", "out.parquet"), 0.85, 5),
        ("a million sites, CSV", "csv", ("assess", "sites.csv", "-o", "out.csv"), 0.5, 3),
        ("a million cells, GeoTIFF", "tif", ("assess", *maps, "-o", "out.tif"), 0.55, 3),
        ("indicate, 20,000 plots", "plots", ("indicate", "plots.csv", "-o", "found.csv"), 0.7, 3),
    ):
        compare(inputs, job, (*words, "--kb", "KB"), target, f"{IMPORTS}\n{FLOORS[form]}", turns)
