import numpy as np
import pytest

from nicheload.errors import NicheloadError
from nicheload.io.decision_tables import DecisionTable, table
from nicheload.niche.plausibility import needs, needs_kernel
from nicheload.niche.plausibility.definition import Contest
from nicheload.niche.plausibility.needs import SiteTypes
from nicheload.niche.plausibility.ranker import Trials, scored

NEEDS = table("habitat_needs")


def site(water=np.nan, ph=np.nan, floods=needs.UNSAID, coast=needs.UNSAID):
    values = np.array([[water, ph, np.nan, np.nan]], np.float32)
    return SiteTypes(values, np.array([floods]), np.array([coast]), NEEDS, 0.03, 2)


def fit(habitat, **conditions):
    return needs.memberships(needs.needs_of(NEEDS, [habitat]), site(**conditions)).prod()


def test_a_need_is_a_trapezoid_above_a_floor():
    # An alder swamp needs a water regime of 0.8, and cannot do with 0.5.
    assert [fit("T15", water=water) for water in (0, 0.5, 0.65, 0.8, 1)] == pytest.approx([0.03, 0.03, 0.515, 1, 1])
    assert [fit("T18", ph=ph) for ph in (3, 4.4, 4.8, 7)] == pytest.approx([1, 1, 0.515, 0.03], abs=1e-6)


def test_an_unknown_value_and_an_unknown_habitat_rule_nothing_out():
    assert fit("T15") == fit("id 7", water=1, floods=needs.YES, coast=needs.YES) == 1


def test_floods_and_coast_count_by_what_is_known_of_them():
    states = (needs.NO, needs.RARE, needs.YES, needs.UNSAID, needs.OPEN)
    assert [fit("T17", floods=state) for state in states] == pytest.approx([1, 0.3, 0.1, 1, 1])
    assert [fit("T13", floods=state) for state in states] == pytest.approx([0.1, 1, 1, 0.3, 1])
    assert fit("R1P", coast=needs.YES) == fit("N15", coast=needs.NO) == pytest.approx(0.03)


def test_the_kernel_agrees_with_the_definition(either_way):
    random, habitats = np.random.default_rng(0), [*NEEDS["eunis"], "id 7"]
    values = random.uniform([-1, 3, 0, 400], [1, 8, 15, 1500], (500, 4)).astype(np.float32)
    values[random.random(values.shape) < 0.2] = np.nan
    sites = SiteTypes(values, *random.integers(0, 5, (2, 500)), NEEDS, 0.05, 1.5)
    votes = random.random((500, len(habitats)), np.float32)
    expected = needs.scores(votes.astype(float), needs.needs_of(NEEDS, habitats), sites)
    contest = Contest(np.arange(len(habitats)), None, habitats, None, None, None)
    found, _ = scored(Trials([contest], np.zeros(500, int), None, None, sites), contest, np.arange(500), votes)
    assert found == pytest.approx(expected, rel=1e-3)


def test_the_leaders_are_the_best_scores_above_a_share():
    scores = np.random.default_rng(0).random((300, 12), np.float32) ** 8
    listed = np.empty((300, 5), np.int64)
    needs_kernel.leaders(scores.T.copy(), 0.1, listed.T)
    order = np.argsort(-scores, axis=1)[:, :5]
    ranked = np.take_along_axis(scores, order, axis=1)
    assert (listed == np.where(ranked >= 0.1 * ranked[:, :1], order, -1)).all()
    assert {2, 5} <= set((listed >= 0).sum(axis=1))


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("tolerates,tolerates,0.9,0.8,", "column water_optmin: is below water_min"),
        ("tolerates,tolerates,,0.8,", "column water_min: is empty; fill both"),
        ("loves,tolerates,0.5,0.8,", "column floods: .*loves"),
    ],
)
def test_a_faulty_row_is_refused_with_its_place(tmp_path, cells, cause):
    path = tmp_path / "needs.csv"
    row = "T15,alder swamp forest,"
    path.write_text(NEEDS.path.read_text("utf-8").replace(f"{row}tolerates,tolerates,0.5,0.8,", row + cells), "utf-8")
    with pytest.raises(NicheloadError, match=rf"needs.csv, row \d+, {cause}"):
        needs.check(DecisionTable(path, NEEDS))
