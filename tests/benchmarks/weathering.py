"""Weathering after PROFILE against a plain root search."""

import time
import tracemalloc

import numpy as np

import nicheload
from nicheload.pipeline.steps.assess import assess_step
from tests.weathering_cases import CATIONS, PlainProfile, random_profiles


def timed(work):
    start = time.process_time()
    return work(), time.process_time() - start


def assessed(sites, horizons):
    return nicheload.assess(sites, horizons, weathering="profile", threads=1)[CATIONS].to_numpy()


def solver_mb(count):
    """What a chunk of 10,000 sites takes beyond the profile table, which is held whole."""
    study = nicheload.Study(*random_profiles(count), parameters={"weathering": "profile"})
    tracemalloc.start()
    for _ in study.run(assess_step(study), 10_000, threads=1):
        pass
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def main(inputs):
    sites, horizons = random_profiles(10_000)
    assessed(sites, horizons)
    ours, plain = [], []
    for _ in range(3):
        found, seconds = timed(lambda: assessed(sites, horizons))
        ours.append(seconds / len(sites))
        expected, seconds = timed(lambda: PlainProfile().of_tables(sites[:200], horizons[:800]))
        plain.append(seconds / 200)
    print(
        f"assess, all told: {np.median(ours) * 1e6:.0f} µs of CPU per profile; {np.isnan(found[:, 0]).sum()} unsolved"
    )
    print(f"scipy's brentq: {np.median(plain) * 1e6:.0f} µs, {np.median(plain) / np.median(ours):.0f} times as long")
    print(f"largest relative difference: {np.abs(found[:200].sum(axis=1) / expected.sum(axis=1) - 1).max():.1g}")
    print(", ".join(f"{count:,} profiles: {solver_mb(count):.0f} MB" for count in (10_000, 100_000)))
