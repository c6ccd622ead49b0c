"""The two rankings and the optima, against plain NumPy over all species and communities."""

import numpy as np

import nicheload
from nicheload.io.decision_tables import table
from nicheload.niche.geometry import geometry
from nicheload.niche.plausibility import definition as bells
from nicheload.niche.plausibility.ranker import Ranker, Trials, Tuning, best_habitats
from nicheload.niche.possibility import definition as dense
from nicheload.niche.possibility.matcher import Matcher
from tests.benchmarks.inputs import MILLION, niche_sites
from tests.benchmarks.measuring import seconds as timed
from tests.support import computing


def dense_seconds_per_site(kb):
    """At the block size that suits NumPy best."""
    niches, sites = geometry(kb), niche_sites(kb, 4096, np.random.default_rng(1))[0]

    def best_of(block):
        for start in range(0, len(sites), block):
            dense.possibilities(niches, sites[start : start + block], 0.2).argmax(axis=1)

    return min(timed(lambda block=block: best_of(block)) for block in (8, 32, 128, 512)) / len(sites)


def rankings(kb, baseline):
    sites, finder = niche_sites(kb, MILLION, np.random.default_rng(1))[0], Matcher(kb, 0.2)
    assert (finder.rank(sites[:2000], nearest=True)[:, 0] == dense.ranking(geometry(kb), sites[:2000], 0.2)[:, 0]).all()
    seconds = np.median([timed(lambda: Matcher(kb, 0.2).rank(sites, nearest=True)) for _ in range(3)]) / MILLION
    print(f"by possibility: {seconds * 1e6:.2f} µs per site with its index, {baseline / seconds:.0f} times dense NumPy")
    values, unknown = np.column_stack([sites, np.full(MILLION, np.nan)]).astype(np.float32), np.full(MILLION, -1)

    def contest():
        tables = table("factor_scales"), table("altitude_zones")
        ranker = Ranker(kb, Tuning(0.5, 400, 0.3), *tables, np.ones(len(kb.communities)))
        return ranker.contest(np.ones(len(kb.communities)))

    def by_kernel():
        return best_habitats(Trials([contest()], unknown + 1, values, unknown))[:, 0]

    def by_numpy(block, everyone):
        return [bells.winners(everyone, values[at : at + block], unknown[:block]) for at in range(0, 2048, block)]

    everyone = contest()
    assert (by_kernel()[:2048] == np.concatenate(by_numpy(32, everyone))).mean() > 0.999
    own = min(timed(lambda block=block: by_numpy(block, everyone)) for block in (8, 32, 128)) / 2048
    seconds = np.median([timed(by_kernel) for _ in range(3)]) / MILLION
    print(f"by plausibility: {seconds * 1e6:.2f} µs per site, all told, {baseline / seconds:.0f} times dense NumPy")
    print(f"  its own NumPy definition takes {own * 1e6:.0f} µs, {own / seconds:.0f} times as long")


def optima(kb):
    published = nicheload.open_kb(kb.location, 1)
    Matcher(published, 0.2).optima([100])
    print(f"optima of all communities: {timed(lambda: Matcher(published, 0.2).optima()):.2f} s")


def main(inputs):
    kb = inputs.kb()
    baseline = dense_seconds_per_site(kb)
    print(f"dense NumPy: {baseline * 1e6:.0f} µs per site")
    with computing("compiled"):
        rankings(kb, baseline)
        optima(kb)
