import gzip
import shutil
import stat
import subprocess
import sys
import zipfile

import numpy as np
import pytest

from nicheload.errors import Message, NicheloadError
from nicheload.io.dmna.run import is_dmna, read_run
from nicheload.io.dmna.writer import write_dmna
from tests.support import DATA

CASES = DATA / "cases" / "dmna"
KINDS = {"dep": "total", "dry": "dry", "wet": "wet", "j00": "concentration", "t03": "concentration"}


def write(folder, name, value=1.0, refx=32451200):
    gas, rest = name.split("-")
    kind = "uncertainty" if rest[3] == "s" else KINDS[rest[:3]]
    cell = 10 * int(rest[4:] or 1)
    folder.mkdir(exist_ok=True)
    write_dmna(folder / f"{name}.dmna", np.full((2, 3), value), 451100, 5812350, cell, gas, kind, refx, 5812400)
    return folder / f"{name}.dmna"


def first_values(grids):
    return {" ".join(key): [round(grid.values[0, 0], 6) for grid in nested] for key, nested in grids.items()}


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"depz": 5, "dryz": 3, "wetz": 1.9}, {"NH3 dry": [3], "NH3 wet": [1.9]}),
        ({"depz": 5, "dryz": 3}, {"NH3 dry": [3], "NH3 wet": [2]}),
        ({"depz": 5, "wetz": 1}, {"NH3 dry": [4], "NH3 wet": [1]}),
        ({"depz": 5, "dryz": 5}, {"NH3 dry": [5]}),
        ({"depz": 5, "j00z": 3}, {"NH3 total": [5]}),
        ({"j00z": 3, "wetz": 1, "t03z": 9}, {"NH3 concentration": [3], "NH3 wet": [1]}),
        ({"depz10": 5, "depz2": 6, "dryz2": 3}, {"NH3 total": [6, 5]}),
    ],
)
def test_only_the_kinds_to_add_are_kept(tmp_path, files, expected):
    for name, value in files.items():
        write(tmp_path, f"nh3-{name}", value)
    run = read_run(tmp_path)
    assert (first_values(run.grids), run.warnings) == (expected, [])


def test_a_part_without_its_own_error_takes_that_of_the_total(tmp_path):
    for name, value in {"dryz": 3, "wetz": 1, "drys": 0.1, "deps": 0.2, "j00s": 0.3}.items():
        write(tmp_path, f"nh3-{name}", value)
    assert first_values(read_run(tmp_path).errors) == {"NH3 dry": [0.1], "NH3 wet": [0.2]}


def test_unused_files_are_listed_by_reason_and_their_values_not_read(tmp_path):
    for name in ("nh3-j00z", "nh3-t03z", "nox-j00z", "pm-depz", "odor-j00z", "hno3-depz"):
        path = write(tmp_path, name)
        path.write_bytes(path.read_bytes().replace(b"1.0", b"broken"))
    shutil.copy(CASES / "refuse-series" / "zeitreihe.dmna", tmp_path)
    write(tmp_path, "nh3-depz")
    run = read_run(tmp_path)
    assert run.used == ["nh3-depz.dmna"] and all(isinstance(line, Message) for line in run.ignored)
    starts = [
        "hno3-depz.dmna (may hold nitrogen",
        "nh3-j00z.dmna (concentrations",
        "nh3-t03z.dmna (short-term",
        "nox-j00z.dmna (NOx",
        "odor-j00z.dmna, pm-depz.dmna (another substance",
        "zeitreihe.dmna (no grid",
    ]
    assert all(line.startswith(f"not used: {start}") for line, start in zip(run.ignored, starts, strict=True))


def test_one_file_brings_its_error_and_warns_of_the_rest(tmp_path):
    run = read_run(CASES / "model-run" / "nh3-depa02.dmna")
    assert run.used == ["nh3-depa02.dmna", "nh3-deps02.dmna"]
    assert "(nh3-depa01.dmna, nh3-depa03.dmna)" in run.warnings[-1]
    assert "nh3-wetz.dmna, no-depz.dmna" in read_run(CASES / "four-gases" / "nh3-dryz.dmna").warnings[0]
    assert read_run(CASES / "plain" / "nh3-depz.dmna").warnings == []
    assert list(read_run(write(tmp_path, "n-depz")).grids) == [("N", "total")]


def test_a_lacking_grid_and_mixed_folders_are_warned_of(tmp_path):
    write(tmp_path, "nh3-depz01"), write(tmp_path, "nh3-depz02"), write(tmp_path / "old", "so2-depz01")
    gap, mixed = read_run(tmp_path).warnings
    assert "total deposition of SO2 lacks a grid that other files have (cells of 20 m)" in gap
    assert "several folders" in mixed


@pytest.mark.parametrize(
    ("name", "cause"), [("nh3-deps", "sampling error"), ("so2-t03z", "peaks"), ("nh3-wetz", "only the wet")]
)
def test_these_are_no_plume(tmp_path, name, cause):
    with pytest.raises(NicheloadError, match=cause):
        read_run(write(tmp_path, name))
    with pytest.raises(NicheloadError, match="holds no deposition|only the wet"):
        read_run(tmp_path)


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (("nh3-depa",), "two files for one gas"),
        (("so2-depz", 1, 33451200), "different reference systems"),
        (("nh3-dryz", 1.1), "exceeds the total"),
    ],
)
def test_files_of_two_runs_are_refused(tmp_path, other, cause):
    write(tmp_path, "nh3-depz"), write(tmp_path, *other)
    with pytest.raises(NicheloadError, match=cause):
        read_run(tmp_path)


def test_a_grid_that_only_an_unused_file_has_is_warned_of(tmp_path):
    write(tmp_path, "nh3-dryz01"), write(tmp_path, "nh3-depz02")
    assert "lacks a grid that other files have (cells of 10 m)" in read_run(tmp_path).warnings[0]


def test_a_damaged_result_is_not_passed_over(tmp_path):
    write(tmp_path, "nh3-depz"), write(tmp_path, "so2-depz").write_text("")
    with pytest.raises(NicheloadError, match="so2-depz.dmna: is empty"):
        read_run(tmp_path)


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return path


@pytest.mark.parametrize("case", ["four-gases", "binary-gz", "model-run"])
def test_a_zip_gives_what_its_folder_gives(tmp_path, case):
    members = {f"run/{file.name}": file.read_bytes() for file in (CASES / case).iterdir()}
    path = zipped(tmp_path / "a.zip", members | {"run/._nh3-depz.dmna": b"twin"})
    packed, plain = read_run(path), read_run(CASES / case)
    assert is_dmna(path) and first_values(packed.grids) == first_values(plain.grids)
    assert (packed.files, packed.used) == ([path], [f"run/{name}" for name in plain.used])


def test_what_counts_as_dmna(tmp_path):
    (tmp_path / "bad.zip").write_text("no zip")
    assert all(map(is_dmna, [CASES, CASES / "plain", CASES / "plain" / "nh3-depz.dmna"]))
    others = [tmp_path, tmp_path / "bad.zip", zipped(tmp_path / "map.zip", {"a.shp": ""}), CASES / "expected.csv"]
    assert not any(map(is_dmna, others))


def test_a_zip_cannot_reach_outside(tmp_path):
    header = (CASES / "binary" / "nh3-depz.dmna").read_bytes()
    shutil.copy(CASES / "binary" / "nh3-depz.dmnb", tmp_path)
    link = zipfile.ZipInfo("nh3-depz.dmnb")
    link.external_attr = stat.S_IFLNK << 16
    for members in ({"../nh3-depz.dmna": header}, {"nh3-depz.dmna": header, link: "../nh3-depz.dmnb"}):
        with pytest.raises(NicheloadError, match="outside"):
            read_run(zipped(tmp_path / "a.zip", members))


CAPPED = """
import os, resource, sys
os.environ["OPENBLAS_NUM_THREADS"] = "1"
from pathlib import Path
from nicheload.errors import NicheloadError
from nicheload.io.dmna.run import read_run
taken = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (taken + 100 * 2**20,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (10, 10))
for path in sys.argv[1:]:
    try:
        read_run(Path(path))
    except NicheloadError as error:
        print(error)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="limits the address space")
def test_huge_claims_and_endless_data_are_refused_under_a_memory_cap(tmp_path):
    plain = (CASES / "plain" / "nh3-depz.dmna").read_bytes()
    (tmp_path / "huge.dmna").write_bytes(plain.replace(b"hghb  4  3", b"hghb 90000 90000"))
    causes = {tmp_path / "huge.dmna": "claims 8,100,000,000 values"}
    endless = [("binary-gz", "dmnb", b"\0"), *(("text-gz", "dmnt", filler) for filler in (b"1 ", b" ", b"'", b"***"))]
    for number, (case, suffix, filler) in enumerate(endless):
        header = (CASES / case / "nh3-depz.dmna").read_bytes()
        data = gzip.compress(filler * 2**20) * 2000
        (tmp_path / f"{number}.dmna").write_bytes(header)
        (tmp_path / f"{number}.{suffix}.gz").write_bytes(data)
        causes[tmp_path / f"{number}.dmna"] = "more than the 12 values"
    causes[zipped(tmp_path / "inner.zip", {"a.dmna": header, "a.dmnt.gz": data})] = "more than the 12 values"
    causes[zipped(tmp_path / "bomb.zip", {"a.dmna": plain + b" " * 60 * 2**20})] = "unpacks to more than"
    # This one understates its size.
    packed = bytearray((tmp_path / "bomb.zip").read_bytes())
    size_at = packed.rindex(b"PK\1\2") + 24
    packed[size_at : size_at + 4] = (5000).to_bytes(4, "little")
    (tmp_path / "liar.zip").write_bytes(packed)
    causes[tmp_path / "liar.zip"] = "damaged"
    done = subprocess.run([sys.executable, "-c", CAPPED, *causes], capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stderr
    for line, cause in zip(done.stdout.splitlines(), causes.values(), strict=True):
        assert cause in line
