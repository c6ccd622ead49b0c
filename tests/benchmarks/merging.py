"""An update and a merge against a fresh import. Times are the CPU time of whole commands."""

import shutil
import tempfile
from pathlib import Path

from nicheload_db import Store
from tests.benchmarks.edits import edits
from tests.benchmarks.inputs import BERN
from tests.benchmarks.measuring import command

EDITS = 1000


def seconds(*words):
    return command(None, "kb", *words).cpu


def edited(path, count):
    store = Store(path)
    for edit in edits(store.load(), count):
        store.change(edit, "benchmark", force=True)


def main(inputs):
    old, new = BERN.with_name("5.1"), BERN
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
