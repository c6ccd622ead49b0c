"""`assess` on a million sites against an earlier release: python tests/benchmarks/release.py BERN_FOLDER COMMIT [csv]

The two run in turn, so that a machine whose speed drifts treats them alike.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from run import process, write_sites

import nicheload

ROOT = Path(__file__).parents[2]
PACKAGES = ("src", "cli", "db", "knowledge")


def use(tree):
    os.environ["PYTHONPATH"] = os.pathsep.join(str(tree / package) for package in PACKAGES)


def main(bern, commit, form="parquet", turns=5):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", commit, *PACKAGES])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        trees = {commit: folder, "now": ROOT}
        for label, tree in trees.items():
            use(tree)
            process("kb", "import-bern", bern, "--kb", folder / f"{label}.sqlite", repeats=1)
        write_sites(nicheload.open_kb(folder / "now.sqlite"), folder / "sites.parquet", 1)
        if form == "csv":
            pd.read_parquet(folder / "sites.parquet").round(3).to_csv(folder / "sites.csv", index=False)
        runs = {label: [] for label in trees}
        # The first turn compiles the kernels.
        for _ in range(int(turns) + 1):
            for label, tree in trees.items():
                use(tree)
                files = (folder / f"sites.{form}", "--kb", folder / f"{label}.sqlite", "-o", folder / f"out.{form}")
                runs[label].append(process("assess", *files, repeats=1))
        for label, (_, *found) in runs.items():
            seconds, memory = np.transpose(found)
            span = f"{min(seconds):.1f} to {max(seconds):.1f}"
            print(f"{label}: {np.median(seconds):.1f} s ({span}), {max(memory):.2f} GB")


if __name__ == "__main__":
    main(*sys.argv[1:])
