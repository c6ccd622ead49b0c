import numpy as np
import pandas as pd
import pytest
import skfuzzy
from hypothesis import given
from hypothesis import strategies as st

import nicheload
from nicheload.kb import rows
from nicheload.kb.starter import starter
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.geometry import geometry
from nicheload.niche.possibility import definition as dense
from nicheload.niche.possibility.matcher import Matcher, matcher


def random_kb(random, ordered):
    """Whole-numbered corners, so that ties, flanks of no width and sites on a corner are common."""
    content = [rows.Factor(name, i, name, 0, 10) for i, name in enumerate("ABC")]
    for species in range(12):
        content.append(rows.Species(species, f"species {species}"))
        for factor in random.choice(list("ABC"), random.integers(2, 4), replace=False):
            corners = np.concatenate([random.integers(0, 6, 2), random.integers(5, 11, 2)]).astype(float)
            content.append(rows.Niche(species, str(factor), *(np.sort(corners) if ordered else corners)))
    for number in range(20):
        content.append(rows.Community(number, f"community {number}"))
        content += [rows.Member(number, int(s)) for s in random.choice(12, random.integers(0, 5), replace=False)]
    return KnowledgeBase.of(content)


@given(st.integers(0, 10_000), st.booleans(), st.sampled_from([0.2, 0.7, 1.0]), st.sampled_from([1, 3, 20]))
def test_the_kernel_gives_what_numpy_defines(either_way, seed, ordered, gamma, top):
    random = np.random.default_rng(seed)
    kb = random_kb(random, ordered)
    sites = np.concatenate([random.uniform(-1, 11, (60, 3)), random.integers(0, 11, (60, 3))])
    sites[random.random(sites.shape) < 0.15] = np.nan
    niches, finder = geometry(kb), Matcher(kb, gamma)
    values, order = dense.possibilities(niches, sites, gamma), dense.ranking(niches, sites, gamma)[:, :top]
    ranked = finder.rank(sites, top)
    assert (ranked == np.where(np.take_along_axis(values, order, axis=1) > 0, order, -1)).all()
    found = ranked[:, 0] >= 0
    assert finder.fit(sites, ranked[:, 0]).possibility[found] == pytest.approx(values.max(axis=1)[found], abs=1e-12)


@given(st.integers(0, 10_000))
def test_no_site_beats_a_communitys_optimum(seed):
    random = np.random.default_rng(seed)
    kb = random_kb(random, ordered=True)
    best, places = Matcher(kb, 0.2).optima()
    assert (dense.possibilities(geometry(kb), random.uniform(0, 10, (2000, 3)), 0.2).max(axis=0) <= best + 1e-6).all()
    assert np.diag(dense.possibilities(geometry(kb), places, 0.2))[best > 0] == pytest.approx(best[best > 0])


def test_the_kernel_agrees_with_scikit_fuzzy():
    kb, sites = starter(), np.full((200, 7), np.nan)
    sites[:, 0] = np.linspace(2.5, 9, 200)
    curves = [skfuzzy.trapmf(sites[:, 0], list(kb.get("niche", s, "pH")[2:6])) for s in kb.constant_species(4)]
    expected = np.prod(curves, axis=0) ** 0.2 * (1 - np.prod(1 - np.array(curves), axis=0)) ** 0.8
    assert matcher(kb, 0.2).fit(sites, np.full(200, 3)).possibility == pytest.approx(expected, abs=1e-12)


def test_a_limit_is_the_highest_lower_optimum():
    limits, kb = nicheload.limits("Galio odorati-Fagetum").iloc[0], starter()
    lower = {kb.species[s].name: kb.get("niche", s, "pH").optmin for s in kb.constant_species(4)}
    assert limits["ph_crit"] == max(lower.values())
    assert limits["ph_crit_species"].split("; ") == [name for name in lower if lower[name] == limits["ph_crit"]]


def test_the_possibilities_of_the_bern_library(shared, published):
    expected = pd.read_csv(shared / "bern/expected/possibility.csv", dtype={"site_id": str})
    compared = pd.read_csv(shared / "bern/expected/optimum.csv")["community_id"]
    found = nicheload.assign(shared / "bern/expected/sites.csv", kb=published, top=None)
    both = found[found["community_id"].isin(compared)].merge(expected, on=["site_id", "community_id"], how="outer")
    assert len(both) == len(expected) == 11803
    assert both["possibility_x"].to_numpy() == pytest.approx(both["possibility_y"].to_numpy(), abs=1e-9)


def test_the_optima_reach_those_of_the_bern_library(shared, published):
    expected = pd.read_csv(shared / "bern/expected/optimum.csv").set_index("community_id")["optimum"]
    found = pd.Series(matcher(published, 0.2).optima()[0], geometry(published).ids)
    assert (found[expected.index] >= expected - 1e-4).all()


@pytest.mark.parametrize("seed", range(3))
def test_a_fit_does_not_depend_on_the_other_sites(seed):
    random = np.random.default_rng(seed)
    finder = Matcher(random_kb(random, True), 0.2)
    sites = np.where(random.random((600, 3)) < 0.1, np.nan, random.uniform(-1, 11, (600, 3)))
    positions = random.integers(-1, 3, 600)
    together = finder.fit(sites, positions)
    for row in range(0, 600, 11):
        alone = finder.fit(sites[[row]], positions[[row]])
        for name in ("possibility", "species", "factor"):
            assert str(getattr(together, name)[row]) == str(getattr(alone, name)[0])


@pytest.mark.parametrize("highest", [7, 10**12])
def test_positions_of_small_and_huge_ids(highest):
    niches = geometry(
        KnowledgeBase.of([rows.Factor("A", 0, "A", 0, 10), *(rows.Community(n, str(n)) for n in (0, 3, highest))])
    )
    assert niches.positions([highest, 0, np.nan, 3, 2, -5, highest + 1, 10**14]).tolist() == [
        2,
        0,
        -1,
        1,
        -1,
        -1,
        -1,
        -1,
    ]
