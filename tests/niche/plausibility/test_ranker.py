"""The ranking by plausibility: its kernel against its definition, and its parts by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nicheload.io.decision_tables import table
from nicheload.kb import rows
from nicheload.kb.starter import starter
from nicheload.kb.state import KnowledgeBase
from nicheload.niche import traits
from nicheload.niche.plausibility import definition as bells
from nicheload.niche.plausibility.ranker import Ranker, Trials, Tuning, best_habitats, plausibilities

NAN = np.nan


def ranker_of(kb):
    return Ranker(
        kb, Tuning(0.5, 400, 0.3), table("factor_scales"), table("altitude_zones"), np.ones(len(kb.communities))
    )


def small(*communities):
    """Each as (code, pH corners, records), with one species."""
    content = [rows.Factor("pH", 0, "pH", 0, 14)]
    for number, (code, corners, records) in enumerate(communities):
        content += [rows.Species(number, f"s{number}"), rows.Niche(number, "pH", *corners), rows.Member(number, number)]
        content += [rows.Community(number, f"c{number}", eunis=code)]
        content += [rows.Record(number, kind, i, text) for i, (kind, text) in enumerate(records)]
    return KnowledgeBase.of(content)


def trial(kb, ph, altitude=NAN, aspect=-1):
    contest = ranker_of(kb).contest(np.ones(len(kb.communities)))
    return Trials([contest], np.array([0]), np.array([[ph, altitude]]), np.array([aspect]))


@given(st.integers(0, 10_000))
def test_the_kernel_gives_what_numpy_defines(either_way, seed):
    random, kb = np.random.default_rng(seed), starter()
    contests = [ranker_of(kb).contest(random.random(len(kb.communities)) < share) for share in (0.2, 1)]
    low, high = np.array([(3, 5, 8, 5, 8, 60, -50, 0), (8, 100, 40, 60, 40, 220, 100, 2500)])
    values = np.where(random.random((600, 8)) < 0.3, NAN, random.uniform(low, high, (600, 8)).astype(np.float32))
    trials = Trials(contests, random.integers(-1, 2, 600), values, random.integers(-1, 3, 600))
    found, scores = best_habitats(trials, 2), plausibilities(trials, len(kb.communities))
    assert (found[trials.groups < 0] == -1).all()
    for group, contest in enumerate(contests):
        own = trials.groups == group
        # Single precision may turn a tie the other way.
        assert (found[own, 0] == bells.winners(contest, values[own], trials.aspects[own])).mean() > 0.98
        tally = bells.votes(contest, bells.weights(contest, values[own], trials.aspects[own]))
        second = np.sort(tally, axis=1)[:, -2] / tally.max(axis=1)
        assert scores[own, found[own, 1]] == pytest.approx(second, rel=1e-4)


def test_a_bell_by_hand():
    # Half the optimum (1) plus the scale of pH (0.9), times 0.5, is a width of 0.95.
    kb = small(("T17", (3, 4, 6, 7), [("climate", "suboceanic colline uplands")]))
    shares = bells.memberships(trial(kb, 5).contests[0], np.array([[5, 300], [5.95, 900], [3.1, NAN]]))[:, :, 0]
    assert shares == pytest.approx(np.array([[1, 1], [1 / 8, 1 / 8], [1 / 125, 1]]), rel=1e-5)


def test_a_specialist_wins_on_its_own_ground_and_only_there():
    kb = small(("T17", (2, 3, 7, 8), []), ("T18", (4, 4.9, 5.1, 6), []))
    assert [best_habitats(trial(kb, ph)).item() for ph in (5, 6)] == [1, 0]


def test_a_habitat_counts_by_the_root_of_its_communities_and_by_their_soils():
    alike = [("T17", (3, 4, 6, 7), [])] * 4
    for soils, winner in ((1, 0), (3, 4)):
        kb = small(*alike, ("T18", (3, 4, 6, 7), [("soil", f"soil {i}") for i in range(soils)]))
        assert best_habitats(trial(kb, 5)).item() == winner
    assert plausibilities(trial(kb, 5), 5)[0] == pytest.approx([2 / 3] * 4 + [1])


def test_a_habitat_sends_a_community_that_can_exist():
    kb = small(("T17", (4.9, 4.9, 5, 5), []), ("T17", (3, 5.5, 7, 8), []))
    assert [best_habitats(trial(kb, ph)).item() for ph in (5, 5.05)] == [0, 1]
    assert plausibilities(trial(kb, 5.05), 2)[0].tolist() == [0.5, 1]


def test_aspect_and_altitude_tell_equal_niches_apart():
    sunny = [("exposition", "Sun-exposed slope"), ("climate", "subcontinental lowland")]
    shady = [("exposition", "Shadow-exposed slope"), ("climate", "oceanic subalpine mountains")]
    kb = small(("T19", (3, 4, 6, 7), sunny), ("T17", (3, 4, 6, 7), shady))
    assert [best_habitats(trial(kb, 5, aspect=traits.ASPECTS.index(a))).item() for a in ("sun", "shadow")] == [0, 1]
    assert [best_habitats(trial(kb, 5, altitude)).item() for altitude in (100, 1500)] == [0, 1]
    assert traits.altitude_ranges(kb, table("altitude_zones")).T.tolist() == [[-100, 250], [1300, 2200]]
