"""Damaged DMNA files, folders and zips must each give sound grids or a one-line NicheloadError.

python -m tests.fuzz.dmna [SECONDS [SEED]]
"""

import gzip
import io
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from collections import Counter
from pathlib import Path
from random import Random

import numpy as np

from nicheload.errors import NicheloadError
from nicheload.io.dmna.run import is_dmna, read_run
from nicheload.text.messages import worded
from tests.support import DATA

RUNS = [
    {file.name: file.read_bytes() for file in sorted(folder.iterdir())}
    for folder in sorted((DATA / "cases" / "dmna").iterdir())
    if folder.is_dir()
]
KEYS = "artp axes cmpr data delta dims fact file form ggcs hghb lowb lsbf mode name refx sequ size t1 t2 unit xmin"
WORDS = (
    *"0123456789.,;+-*%'\"\t\r\n \0{}µ²٣\x85", "", "***", "nan", "inf", "1e999", "1e-320", "1e308", "9" * 5000, "..",
    "binary", "text", "XD", "XW", "C", "E", "%lf", "%(*1e-320)f", "k-,i,j", "1 1 1", "3000 3000", "nh3-depz.dmna", "-1",
)  # fmt: skip


def damaged(random, data):
    at = random.randint(0, len(data))
    return data[:at] + random.randbytes(random.choice([0, 1, 1, 4])) + data[at + random.choice([0, 1, 1, 4, 10**6]) :]


def mutated(random, data):
    word = random.choice(WORDS).encode()
    chance = random.random()
    if chance < 0.4:
        key = random.choice(KEYS.split()).encode()
        return b"\n".join([key + b" " + word, *(line for line in data.split(b"\n") if not line.startswith(key))])
    if chance < 0.8:
        at = random.randint(0, len(data))
        return data[:at] + word + data[at + random.choice([0, 1, 5]) :]
    return damaged(random, data)


def some_run(random, folder):
    files = dict(random.choice(RUNS))
    for _ in range(random.randint(0, 3)):
        name = random.choice(list(files))
        if name.endswith(".gz") and files[name] in (run.get(name) for run in RUNS) and random.random() < 0.5:
            files[name] = gzip.compress(mutated(random, gzip.decompress(files[name])))
        elif len(files) > 1 and random.random() < 0.3:
            del files[name]
        else:
            files[name] = mutated(random, files[name])
    if random.random() < 0.3:
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w", random.choice([zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])) as archive:
            for name, data in files.items():
                archive.writestr(name, data)
        (folder / "run.zip").write_bytes(random.choice([packed.getvalue(), damaged(random, packed.getvalue())]))
        return folder / "run.zip"
    for name, data in files.items():
        (folder / name).write_bytes(data)
    return random.choice([folder, folder / random.choice(list(files))])


def check(path):
    is_dmna(path)
    try:
        run = read_run(path)
    except NicheloadError as error:
        assert "\n" not in worded(error, "de")
        return "refused"
    assert run.grids and all(worded(line, "de") for line in (*run.warnings, *run.ignored))
    for grids in (*run.grids.values(), *run.errors.values()):
        for grid in grids:
            assert grid.values.ndim == 2 and not np.isinf(grid.values).any() and not (grid.values < 0).any()
            assert np.isfinite([grid.west, grid.south]).all() and grid.cell > 0 and grid.to_kg > 0
    return "read"


def main(seconds=60, seed=0):
    warnings.simplefilter("error")
    outcomes, end = Counter(), time.monotonic() + seconds
    while time.monotonic() < end:
        with tempfile.TemporaryDirectory() as folder:
            path = some_run(Random(seed), Path(folder))
            try:
                outcomes[check(path)] += 1
            except Exception as error:
                fault = f"{type(error).__name__} in {traceback.extract_tb(error.__traceback__)[-1].name}"
                if fault not in outcomes:
                    print(f"seed {seed}: {traceback.format_exc(-4)}")
                outcomes[fault] += 1
        seed += 1
    print(dict(outcomes))
    return bool(outcomes.keys() - {"read", "refused"})


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
