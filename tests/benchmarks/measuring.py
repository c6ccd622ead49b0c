"""Time and memory of whole processes."""

import os
import statistics
import subprocess
import sys
import time
from typing import NamedTuple

from tests.support import ROOT

PACKAGES = ("src", "cli", "db", "knowledge")
# A child inherits the peak memory of the process that starts it, so a small one starts the command.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
said = subprocess.run([sys.executable, *sys.argv[1:]], check=True, stdout=subprocess.PIPE).stdout.splitlines()
untimed = sum(float(line.split()[1]) for line in said if line.startswith(b"UNTIMED "))
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime - untimed, time.perf_counter() - start, used.ru_maxrss / 1024**2)
"""
# A script that starts with this can keep a step out of its CPU time.
UNTIMED = """
import contextlib, time
@contextlib.contextmanager
def untimed():
    start = time.process_time()
    yield
    print("UNTIMED", time.process_time() - start)
"""


class Usage(NamedTuple):
    cpu: float
    elapsed: float
    gb: float

    def __str__(self):
        return f"{self.cpu:.2f} s of CPU, {self.elapsed:.2f} s elapsed, {self.gb:.2f} GB"


def python(folder, *words, tree=ROOT, **variables):
    """One run of Python in `folder`, with the packages of `tree` and these environment variables."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(str(tree / package) for package in PACKAGES)}
    environment |= {name: str(value) for name, value in variables.items()}
    # An installation has its bytecode, so no run should pay for making it.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    launch = [sys.executable, "-c", _LAUNCHER, *map(str, words)]
    done = subprocess.run(launch, cwd=folder, env=environment, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr)
    return Usage(*map(float, done.stdout.split()))


def command(folder, *words, **options):
    """One run of nicheload."""
    return python(folder, "-m", "nicheload_cli", *words, **options)


def typical(runs):
    """The median times, and the highest peak of memory."""
    cpu, elapsed, gb = zip(*runs, strict=True)
    return Usage(statistics.median(cpu), statistics.median(elapsed), max(gb))


def seconds(work, clock=time.perf_counter):
    start = clock()
    work()
    return clock() - start
