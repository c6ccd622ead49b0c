"""An update and a merge against a fresh import: python tests/benchmarks/merging.py OLD_BERN NEW_BERN

Times are the CPU time of whole commands.
"""

import resource
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from edits import edits

from nicheload_db import Store

EDITS = 1000


def seconds(*words):
    start = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, "-m", "nicheload_cli", "kb", *map(str, words)], check=True, capture_output=True)
    end = resource.getrusage(resource.RUSAGE_CHILDREN)
    return end.ru_utime + end.ru_stime - start.ru_utime - start.ru_stime


def edited(path, count):
    store = Store(path)
    for edit in edits(store.load(), count):
        store.change(edit, "benchmark", force=True)


def main(old, new):
    with tempfile.TemporaryDirectory() as name:
        ours, theirs, outdated = (Path(name) / f"{file}.sqlite" for file in ("ours", "theirs", "outdated"))
        fresh = seconds("import-bern", new, "--kb", ours)
        edited(shutil.copy(ours, theirs), EDITS)
        seconds("import-bern", old, "--kb", outdated)
        edited(outdated, 100)
        times = {
            "Fresh import": fresh,
            "Update, with 100 own edits": seconds("import-bern", new, "--kb", outdated, "--update", "--yes"),
            f"Merge of {EDITS:,} edits": seconds("merge", theirs, "--kb", ours, "--yes", "--force"),
        }
        for job, time in times.items():
            print(f"{job}: {time:.1f} s, {time / fresh:.2f} of a fresh import")


if __name__ == "__main__":
    main(*sys.argv[1:])
