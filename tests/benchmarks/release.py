"""A command against release 0.2.0. The two run in turn, so that a machine whose speed drifts treats them alike."""

import shutil
import tempfile

from tests.benchmarks.measuring import UNTIMED, command, python, typical

IMPORTS = "import pandas, pyarrow, typer"


def compare(inputs, job, words, target, floor=IMPORTS, turns=5, first_run=False):
    """KB in `words` stands for each release's own file of BERN. A first run finds no compiled kernel."""
    runs = {"0.2.0": [], "now": []}
    for _ in range(turns):
        for label, found in runs.items():
            own = [inputs.bern(label) if word == "KB" else word for word in words]
            shutil.rmtree(inputs.folder / "nicheload-demo", ignore_errors=True)
            with tempfile.TemporaryDirectory() as empty:
                cache = empty if first_run else inputs.folder / "kernels"
                found.append(command(inputs.folder, *own, tree=inputs.tree(label), NUMBA_CACHE_DIR=cache))
    before, now = map(typical, runs.values())
    least = typical(
        [python(inputs.folder, "-c", UNTIMED + floor, OPENBLAS_NUM_THREADS=1) for _ in range(min(turns, 3))]
    )
    ratio = now.cpu / before.cpu
    print(f"{job}: {now}")
    print(f"  0.2.0: {before}; floor: {least.cpu:.2f} s of CPU")
    print(f"  ratio {ratio:.2f}, target {target}: {'met' if ratio <= target else 'MISSED'}")
