"""Every figure of the pages on performance: python -m tests.benchmarks [PART ...]

It needs the BERN releases, the plots and the maps of Germany in ../shared, and the history in git.
"""

import importlib
import os
import sys
import tempfile
import warnings
from pathlib import Path

from nicheload.engine.threads import usable_cores
from tests.benchmarks.inputs import Inputs
from tests.support import SHARED

PARTS = (
    "everyday", "large", "analyses", "country", "polygons", "model_run", "assignment", "pages", "weathering", "edits",
    "merging",
)  # fmt: skip


def main(parts):
    if unknown := set(parts) - set(PARTS):
        sys.exit(f"unknown parts: {', '.join(sorted(unknown))}; choose from {', '.join(PARTS)}")
    if not (SHARED / "bern").is_dir():
        sys.exit(f"the benchmarks need the data in {SHARED}")
    warnings.simplefilter("ignore")
    sys.stdout.reconfigure(line_buffering=True)
    print(f"{usable_cores()} of {os.cpu_count()} cores, Python {sys.version.split()[0]}")
    with tempfile.TemporaryDirectory() as name:
        inputs = Inputs(Path(name))
        for part in parts or PARTS:
            print(f"\n== {part}")
            importlib.import_module(f"tests.benchmarks.{part}").main(inputs)


if __name__ == "__main__":
    main(sys.argv[1:])
