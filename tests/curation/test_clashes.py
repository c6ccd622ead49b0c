from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import nicheload
from nicheload.curation.clashes import fewest_to_remove
from nicheload.errors import NicheloadError
from tests.curation.toys import plots, toy

ACID, WIDE, LIME = (3, 3.5, 4, 5), (3, 3.8, 7, 8), (6, 6.5, 7.5, 8)
MIXED = ["Calluna vulgaris", "Eriophorum vaginatum", "Sphagnum rubellum", "Stipa capillata"]


@pytest.mark.parametrize("seed", range(20))
def test_the_minimum_is_exact(seed):
    pairs = np.argwhere(np.triu(np.random.default_rng(seed).random((9, 9)) < 0.35, 1))
    covers = [c for n in range(10) for c in combinations(range(9), n) if np.isin(pairs, c).any(axis=1).all()]
    found = tuple(fewest_to_remove(pairs, 9))
    assert found in covers and (len(found), -sum(found)) == min((len(c), -sum(c)) for c in covers)


def test_the_culprit_its_factor_and_the_limits_that_follow():
    kb, names = toy(Calcis=LIME, Acida=ACID, Acris=ACID, Lata=WIDE)
    found = nicheload.derive(names, kb)
    assert found.clashes.iloc[0].tolist() == ["range", names[0], "ph", 6, 8, "up to 5", f"{names[1]}; {names[2]}"]
    proposal, flags = found.proposals.iloc[0], found.limits["flags"].item()
    assert found.optimum == 0 and proposal[["without", "ph_crit", "optimum"]].tolist() == [names[0], 3.8, 1]
    assert f"nowhere: {names[0]} against {names[1]} (ph)" in flags and f"to set aside: {names[0]}, which" in flags
    mended = nicheload.derive(names, kb, without=names[0])
    assert mended.clashes.empty and mended.limits[["ph_crit", "optimum"]].iloc[0].tolist() == [3.8, 1]
    assert f"set aside, and so not constant: {names[0]}" in mended.limits["assumptions"].item()


def test_optima_can_clash_where_ranges_do_not():
    kb, names = toy(Acida=ACID, Media=(4, 4.5, 6, 7))
    found = nicheload.derive(names, kb)
    assert 0 < found.optimum < 1 and found.proposals[["kind", "without"]].values.tolist() == [["optimum", names[1]]]
    assert "no common optimum" in found.limits["flags"].item()


@pytest.mark.parametrize(("lower", "upper"), [(ACID, (5, 6, 7, 8)), ((3, 4, 5, 5), (5, 6, 7, 8)), (ACID, (5, 5, 7, 8))])
def test_ranges_that_only_touch_clash(lower, upper):
    kb, names = toy(Acida=lower, Calcis=upper)
    found = nicheload.derive(names, kb)
    assert found.optimum == 0 and found.proposals["kind"][0] == "range"


def test_upright_flanks_that_touch_do_not():
    kb, names = toy(Acida=(3, 4, 5, 5), Calcis=(5, 5, 7, 8))
    assert nicheload.derive(names, kb).clashes.empty


def test_of_two_the_less_constant_goes_and_then_the_less_covering():
    kb, (acid, lime) = toy(Acida=ACID, Calcis=LIME)
    for covers, goes in (({acid: [60, 60, 0], lime: [7, 7, 7]}, acid), ({acid: [7] * 3, lime: [9] * 3}, acid)):
        assert nicheload.derive(plots(covers), kb).proposals["without"][0] == goes
    flags = nicheload.derive(plots({acid: [60, 60, 0], lime: [7, 7, 7]}), kb).limits["flags"].item()
    assert f"dominant, so check the niche before setting aside: {acid}" in flags


def test_ties_are_all_named_and_a_limit_outside_the_niche_is_flagged():
    kb, names = toy(Acida=(3, 3.5, 4, 6.2), Calcis=LIME, Cretae=LIME)
    own = nicheload.limits(species=names, kb=kb).iloc[0]
    assert own["ph_crit_species"] == f"{names[1]}; {names[2]}"
    assert f"ph_crit lies outside the community's own niche: {names[0]} ends at 6.2" in own["flags"]
    kb, names = toy(Acida=(3, 3.5, 4, 6.6), Calcis=LIME)
    assert "outside" not in nicheload.limits(species=names, kb=kb)["flags"].item()


def test_a_known_community_with_a_limit_outside_its_niche(bern):
    own = nicheload.limits(4731, bern, set={"limit_rule": "species"}).iloc[0]
    assert own["bs_crit"] == 23 and "own niche: Polygala serpyllifolia ends at 22" in own["flags"]


def test_without_is_never_ignored():
    with pytest.raises(NicheloadError, match="without: unknown member of the community 'Fagus sylvatica'"):
        nicheload.derive(MIXED, without=["Fagus sylvatica"])
    with pytest.raises(NicheloadError, match="every constant species is set aside"):
        nicheload.derive(MIXED, without=MIXED)
    with pytest.raises(NicheloadError, match="without needs the species"):
        nicheload.limits(1, without=MIXED[:1])


def test_the_commands_propose_apply_and_repeat(cli, example, store):
    (example / "mixed.txt").write_text("\n".join(MIXED))
    assert "can exist, add: --without 'Stipa capillata'" in cli("limits", "--species", "mixed.txt", expect=0).out
    mended = ("--species", "mixed.txt", "--without", "Stipa capillata")
    cli("limits", *mended, "-o", "limits.csv", expect=0)
    written = pd.read_csv("limits.csv").iloc[0]
    assert written["optimum"] > 0 and written["ph_crit_zero"] < written["ph_crit_half"] < written["ph_crit"]
    assert nicheload.rerun("limits.csv")["ph_crit"].item() == written["ph_crit"]
    added = cli("kb", "add-community", "Novetum", *mended, "--kb", store.path, "-m", "new", expect=0)
    assert f"gets the inferred EUNIS code {written['eunis']}" in added.err
    same = ["eunis", "vegetation_type", "ph_crit", "cn_crit"]
    assert nicheload.limits("Novetum", store.path)[same].iloc[0].tolist() == written[same].tolist()
