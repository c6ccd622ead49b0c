import numpy as np
import pandas as pd
import pytest

import nicheload
from nicheload.errors import NicheloadError, NicheloadWarning
from tests.support import site
from tests.validation import plots


def mapped(column="seen", **counts):
    """Copies of one acid beech site, each said to bear what its key names."""
    return pd.concat([site(**{column: seen.lstrip("_")}) for seen, count in counts.items() for _ in range(count)])


def test_shares_and_confusion_by_hand():
    table = nicheload.validate(mapped(T17=10, oak=20, T15=2), "seen").set_index("observed")
    assert table["sites"].to_dict() == {"beech": 10, "moist": 2, "oak": 20, "all": 32, "balanced": 30}
    assert table["right_pct"].tolist() == [100, 0, 0, 31.25, 50]
    assert table["most_frequent_pct"].tolist() == [0, 0, 100, 62.5, 50]
    assert table["as beech"].tolist()[:4] == [10, 2, 20, 32] and table["as oak"].sum() == 0
    ordinary = [row.eunis for row in nicheload.open_kb().communities.values() if "special" not in row.naturalness]
    woods = pd.Series([code for code in ordinary if code.startswith("T1")])
    assert table.loc["beech", "random_pct"] == pytest.approx(100 * woods.str.match("T1[78]").mean(), abs=0.01)


def test_a_finer_level_and_other_ways_to_name_vegetation():
    sites = mapped(T171=1, T18=1, **{"Luzulo-Fagetum": 2})
    assert nicheload.validate(sites, "seen", level="habitat")["right_pct"].tolist()[:3] == [0, 100, 75]
    assert nicheload.validate(mapped(Buche=1), "seen")["observed"][0] == "beech"


@pytest.mark.parametrize(
    ("column", "seen"), [("LRT", "_9190"), ("eunis", "T1B"), ("community", "Betulo-Quercetum roboris")]
)
def test_the_observation_never_guides_the_assignment(column, seen):
    table = nicheload.validate(mapped(column, **{seen: 3}), column)
    assert table["right_pct"][0] == 0 and table["as 9110" if column == "LRT" else "as beech"][0] == 3


def test_sites_without_observation_or_result_are_said():
    sites = pd.concat([site(seen="T18"), site(), site(seen="T18", ph=99)])
    with pytest.warns(NicheloadWarning) as said:
        table = nicheload.validate(sites, "seen")
    assert table.loc[0, ["sites", "right_pct", "as nothing"]].tolist() == [2, 50, 1]
    assert all(
        any(text in str(w.message) for w in said) for text in ("1 sites have no seen", "1 sites get no community")
    )


@pytest.mark.parametrize(
    ("observed", "seen", "message"),
    [
        ("saw", "T18", "unknown column 'saw'"),
        ("seen", "T1", "row 1, column seen: 'T1' is too coarse"),
        ("seen", "Wald", "unknown"),
    ],
)
def test_what_cannot_be_compared_is_refused(observed, seen, message):
    with pytest.raises(NicheloadError, match=message):
        nicheload.validate(site(seen=seen), observed)


def test_the_command_prints_both_tables(cli, example):
    mapped(T17=1, T15=1).to_csv("mapped.csv", index=False)
    assert "What was assigned" in cli("validate", "mapped.csv", "--observed", "seen", expect=0).out


@pytest.mark.parametrize("kb", ["bern", None])
def test_accuracy_on_real_plots(kb, shared, request):
    kb = kb and request.getfixturevalue(kb)
    sets = [plots.sites_of(shared, name) for name in plots.ALL_SETS]
    right, balanced = np.mean([plots.accuracy(sites, kb) for sites in sets], axis=0)
    covered, habitats, _ = np.mean([plots.coverage(sites, kb) for sites in sets], axis=0)
    assert right >= 64 and balanced >= 50 and covered >= 90 and habitats <= 5
    assert plots.moist_woods(plots.sites_of(shared, "fr-nfi"), kb)[0] >= 35


def test_the_ranking_by_possibility_keeps_its_accuracy(bern, shared):
    assert plots.mean_scores(shared, bern, set={"ranking": "possibility"}) == pytest.approx([27, 32], abs=1.5)
