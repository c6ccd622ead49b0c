"""The rule of the common range, on a toy that can be worked out on paper and on BERN's own table."""

import numpy as np
import pandas as pd
import pytest

import nicheload
from nicheload.curation.draft import Draft
from nicheload.exchange.files import hand_edits
from nicheload.kb import rows
from nicheload.kb.starter import starter
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.limit_rules import ROUNDING, own_rule
from nicheload_db.importing import import_bern
from tests.curation.toys import plots
from tests.support import site

LIMITS = {"pH": "ph_crit", "BS": "bs_crit", "CN": "cn_crit"}
PINE, MOSS = "Pinus ficta", "Muscus fictus"
# Each optimum is the range less a fifth at either end. The common ranges are 3.2 to 5.2, 5 to 30 and 20 to 40.
NICHES = {
    PINE: {"pH": (3, 4, 7, 8), "BS": (0, 20, 80, 100), "CN": (10, 18, 42, 50)},
    MOSS: {"pH": (3.2, 3.6, 4.8, 5.2), "BS": (5, 10, 25, 30), "CN": (20, 24, 36, 40)},
}
BY_RANGE, BY_SPECIES = [3.6, 10, 24], [4, 20, 24]


def pine_wood(table=BY_RANGE):
    content = [*starter().factors, *starter().rows("soil"), rows.Community(1, "Pinetum", eunis="T35")]
    for number, (name, niches) in enumerate(NICHES.items(), 1):
        content += [rows.Species(number, name), rows.Member(1, number)]
        content += [rows.Niche(number, factor, *corners, rows.IMPORTED) for factor, corners in niches.items()]
    content += [rows.PublishedNiche(1, f, 0, low, low, 100) for f, low in zip(LIMITS, table, strict=False)]
    return KnowledgeBase.of(content)


def limits_of(kb, **options):
    return nicheload.limits(kb=kb, **options).iloc[0][list(LIMITS.values())].tolist()


def edited(kb, species, ph):
    draft = Draft(kb)
    draft.set_niche(species, "pH", ph)
    return draft.kb


def test_the_table_chooses_the_rule_and_a_setting_overrules_it():
    assert limits_of(pine_wood()) == limits_of(pine_wood([]), set={"limit_rule": "common_range"}) == BY_RANGE
    assert limits_of(pine_wood(BY_SPECIES)) == limits_of(pine_wood([])) == BY_SPECIES
    assert limits_of(pine_wood(), set={"limit_rule": "species"}) == BY_SPECIES
    assert limits_of(pine_wood([3.6, 15, 30])) == BY_SPECIES


def test_the_species_with_the_highest_min_is_named():
    assert nicheload.limits(kb=pine_wood())["ph_crit_species"].item() == MOSS


def test_an_edited_optmin_counts_as_it_stands_and_impact_shows_it():
    before = pine_wood()
    after = edited(before, PINE, (3, 4.1, 7, 8))
    assert nicheload.limits(kb=after)[["ph_crit", "ph_crit_species", "bs_crit"]].iloc[0].tolist() == [4.1, PINE, 10]
    assert nicheload.impact(before, after)[["limit", "before", "after"]].values.tolist() == [["ph_crit", "3.6", "4.1"]]
    assert limits_of(edited(before, PINE, (3, 3.3, 7, 8))) == BY_RANGE


def test_editing_another_corner_does_not_bring_the_optmin_into_play():
    once = edited(pine_wood(), PINE, (3, 4, 7, 7.9))
    assert limits_of(once) == limits_of(edited(once, PINE, (3, 4, 6, 7.9))) == BY_RANGE
    assert limits_of(edited(once, PINE, (3.7, 4, 7, 7.9)))[0] == pytest.approx(3.7 + 0.2 * 1.5)
    assert limits_of(edited(once, PINE, (3, 4.2, 7, 7.9)))[0] == 4.2


def test_the_same_holds_for_edits_in_an_export():
    before = pine_wood()
    for corner, value, expected in (("max", 7.9, 3.6), ("optmin", 4.3, 4.3)):
        old = before.get("niche", 1, "pH")
        typed = before.changed([rows.Change("niche", old, old._replace(**{corner: value}))])
        assert limits_of(before.changed(hand_edits(before, typed, "own plots")))[0] == expected


def test_species_without_a_common_range_give_their_highest_min():
    found = nicheload.limits(kb=edited(pine_wood(), MOSS, (1.5, 2, 2.5, 2.8))).iloc[0]
    assert found["ph_crit"] == 3 and "outside the community's own niche" in found["flags"]


def test_a_new_community_and_its_ranges_follow_the_rule_of_the_knowledge_base():
    found = nicheload.derive(plots({PINE: [50] * 5, MOSS: [9, 9, 9, 0, 0]}), pine_wood())
    assert found.limits.iloc[0][["ph_crit", "ph_crit_low", "ph_crit_high"]].tolist() == [3.6, 3.6, 4]
    assert found.leave_one_out.set_index("without")["delta_bs_crit"].to_dict() == {PINE: 0, MOSS: 10}


@pytest.mark.parametrize(
    ("kb", "settings", "words"),
    [
        (pine_wood(), {}, ["gives 3 of 3 limits", "3.2 to 5.2, and a fifth of the way is 3.6"]),
        (edited(pine_wood(), PINE, (3, 4.1, 7, 8)), {}, ["counts as it stands", f"set by {PINE}"]),
        (pine_wood(), {"limit_rule": "species"}, ["highest optmin, as limit_rule asks"]),
        (pine_wood(BY_SPECIES), {}, ["does not follow the common range"]),
        (pine_wood([]), {}, ["has no community table"]),
    ],
)
def test_explain_says_which_rule_applied_and_why(kb, settings, words):
    text = str(nicheload.explanation(site(community="Pinetum"), term="ph_crit", kb=kb, set=settings))
    assert [word for word in words if word not in text] == []


def test_all_limits_of_bern_5_3_agree_with_its_community_table(bern):
    found = nicheload.limits(kb=bern)
    assert len(found) == 1483 and not found["flags"].str.contains("own niche").any()
    for factor, limit in LIMITS.items():
        table = np.array([bern.get("published_niche", number, factor).optmin for number in found["community_id"]])
        above = found[limit] - table
        assert ((above > -1e-9) & (above < ROUNDING[factor])).all(), limit


def test_deriving_a_community_of_bern_afresh_gives_its_limits(bern):
    for number in [2048, *np.random.default_rng(0).choice(list(bern.communities), 6).tolist()]:
        names = [bern.species[species].name for species in bern.constant_species(number)]
        columns = list(LIMITS.values())
        fresh = nicheload.derive(names, bern, eunis="T35").limits[columns]
        pd.testing.assert_frame_equal(fresh, nicheload.limits(number, bern)[columns])


def test_bern_5_1_and_the_starter_keep_the_species_rule(shared, tmp_path):
    import_bern(shared / "bern/5.1", tmp_path / "old.sqlite")
    assert own_rule(nicheload.open_kb(tmp_path / "old.sqlite")).name == own_rule(starter()).name == "species"


def test_an_impossible_limit_is_a_problem_and_gives_no_load():
    kb = edited(pine_wood(), PINE, (4.5, 19.2, 63, 78))
    found = nicheload.assess(site(community="Pinetum"), kb=kb).iloc[0]
    assert found["problems"] == f"ph_crit would be 19.2, outside the possible 2.5 to 9; correct the niche of {PINE}"
    assert found[["ph_crit", "cl_max_s_eq", "cl_max_n_eq", "ex_acid_eq"]].isna().all()
    pinned = pine_wood().changed([rows.Change("pin", None, rows.Pin(1, "ph_crit", "10.5"))])
    assert "pinned at 10.5, outside" in nicheload.limits(kb=pinned)["problems"].item()


def test_community_2394_of_bern_gets_no_load_from_a_ph_of_19(bern):
    by_species = nicheload.assess(site(community=2394), kb=bern, set={"limit_rule": "species"}).iloc[0]
    assert "19.2" in by_species["problems"] and pd.isna(by_species["cl_max_s_eq"])
    assert nicheload.limits(2394, bern)["ph_crit"].item() == pytest.approx(5.56)
