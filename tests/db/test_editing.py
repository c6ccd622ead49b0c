import random

import pytest

import nicheload
from nicheload.curation import checks
from nicheload.errors import NicheloadError
from nicheload.kb import rows
from nicheload.kb.rows import Change
from nicheload.kb.starter import starter
from nicheload_db import Store
from nicheload_db.store import Conflict
from tests.support import site

BEECH_PH = ("Fagus sylvatica", "pH")


def raise_beech(draft):
    draft.set_niche(*BEECH_PH, [2.8, 3.5, 8, 8.7])


def test_an_edit_is_recorded_moves_limits_and_can_be_reverted(store):
    outcome = store.change(raise_beech, "new survey", "A. Tester", "Survey 2026")
    assert store.log().iloc[0][["revision", "author", "reason", "source"]].tolist() == [
        2,
        "A. Tester",
        "new survey",
        "Survey 2026",
    ]
    assert (
        outcome.changes[0].after[-2:] == ("edited", "Survey 2026")
        and outcome.changes[0].before.origin == "model-labelled"
    )
    moves = nicheload.impact(outcome.before, outcome.after).set_index("community")
    assert moves.loc["Luzulo-Fagetum", ["limit", "before", "after", "set_by"]].tolist() == [
        "ph_crit",
        "3.2",
        "3.5",
        "Fagus sylvatica",
    ]
    assert [nicheload.limits(1, kb)["ph_crit"][0] for kb in (f"{store.path}@1", store.path)] == [3.2, 3.5]
    assert store.diff(1)[["what", "after"]].iloc[0].tolist() == ["Fagus sylvatica / pH", "2.8, 3.5, 8, 8.7"]
    store.revert(2)
    assert store.diff(1).empty and len(store.log()) == 3


def test_a_dry_run_and_an_unchanged_value_write_nothing(store):
    before = store.path.read_bytes()
    assert len(store.change(raise_beech, "", dry_run=True).changes) == 1
    assert store.change(lambda draft: draft.set_niche(*BEECH_PH, [2.8, 3.2, 8, 8.7]), "same").revision is None
    assert store.path.read_bytes() == before


def test_pins_and_soils_reach_the_loads(store):
    store.change(lambda draft: draft.pin(1, "n_crit_mg_l", "0,5"), "lichens", source="Report 7")
    row = nicheload.assess(site(community=1), kb=store.path).iloc[0]
    assert row["n_crit_mg_l"] == 0.5 and "n_crit_mg_l is pinned in the knowledge base (Report 7)" in row["assumptions"]
    moved = nicheload.impact(store.load(1), store.load(), site(community=1))
    assert "n_crit_mg_l 1.57 -> 0.5" in moved["explanation"].item() and moved["delta_cl_nut_n_kg"].item() < 0
    store.change(lambda draft: draft.set_soil(2, c_org_kg_m2=12), "measured")
    before, after = (nicheload.limits("Genisto pilosae-Callunetum", store.load(n))["n_crit_mg_l"][0] for n in (2, 3))
    assert after == pytest.approx(2 * before)


@pytest.mark.parametrize(
    ("edit", "reason"),
    [
        (lambda d: d.set_niche(*BEECH_PH, [5, 4, 6, 7]), "not in the order"),
        (lambda d: d.set_niche(*BEECH_PH, [3, 4, 6, 78]), "max 78 is outside"),
        (lambda d: d.set_niche(*BEECH_PH, [3, 4, 6, float("nan")]), "finite"),
        (lambda d: d.set_niche(*BEECH_PH, [8, 8.2, 8.5, 9]), "could then exist nowhere"),
        (lambda d: d.set_niche("Fagus silvatica", "pH", [3, 4, 6, 7]), "nearest: Fagus sylvatica"),
        (lambda d: d.set_niche("Fagus sylvatica ssp. moesiaca", "pH", [3, 4, 6, 7]), "unknown species"),
        (lambda d: d.add_species("fagus SYLVATICA"), "already has this name"),
        (lambda d: d.add_species(" "), "a name is one line"),
        (lambda d: d.add_synonym("Fagus sylvatica", "Picea abies"), "already has this name"),
        (lambda d: d.remove_species("Fagus sylvatica"), "is used by 9 communities"),
        (lambda d: d.remove_soil(2), "is used by"),
        (lambda d: d.add_community("Empty"), "no constant species"),
        (lambda d: d.set_community(1, eunis="beech wood"), "is not a code"),
        (lambda d: d.link(1, "Picea abies", dominance="boss"), "unknown dominance"),
        (lambda d: d.pin(1, "ph_crit", 42), "outside 2 to 11"),
        (lambda d: d.pin(1, "vegetation_type", "palm"), "unknown vegetation_type"),
        (lambda d: d.set_soil(1, water_pct=0), "outside"),
        (lambda d: d.set_soil("New soil", ph=5), "needs clay_pct"),
    ],
)
def test_an_edit_that_breaks_an_invariant_is_refused_whole(store, edit, reason):
    before = store.path.read_bytes()
    with pytest.raises(NicheloadError, match=reason):
        store.change(lambda draft: (draft.add_synonym("Picea abies", "Abies picea"), edit(draft)), "try")
    assert store.path.read_bytes() == before


def test_a_change_needs_a_reason(store):
    with pytest.raises(NicheloadError, match="needs a reason"):
        store.change(raise_beech, " ")


def random_edit(draft, luck):
    species, community = luck.choice(list(draft.kb.species)), luck.choice(list(draft.kb.communities))
    name = f"Nova {''.join(luck.choices('abcdefgh', k=8))}"
    luck.choice(
        [
            lambda: draft.set_niche(species, "pH", sorted(luck.uniform(3, 8) for _ in range(4))),
            lambda: draft.add_species(name, {"CN": [9, 10, 20, 30]}),
            lambda: draft.rename_species(species, name),
            lambda: draft.remove_species(species, unlink=True),
            lambda: draft.add_community(name, [species], eunis="R22"),
            lambda: draft.remove_community(community),
            lambda: draft.link(community, species, luck.random() < 0.5, dominance="dominant"),
            lambda: draft.unlink(community, draft.kb.members(community)[0].species_id),
            lambda: draft.pin(community, "bs_crit", luck.uniform(1, 90)),
            lambda: draft.remove_soil(luck.choice(draft.kb.rows("soil")).id, unlink=True),
        ]
    )()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_random_edits_all_reverted_restore_the_content(store, seed):
    luck, states = random.Random(seed), [store.load()]
    for _ in range(25):
        outcome = store.change(lambda draft: random_edit(draft, luck), "random", force=True)
        states += [outcome.after] if outcome.revision else []
    assert len(states) > 20
    for revision, state in enumerate(states, 1):
        assert nicheload.open_kb(store.path, revision).fingerprint == state.fingerprint
    for revision in range(len(states), 1, -1):
        store.revert(revision)
    assert nicheload.open_kb(store.path).fingerprint == states[0].fingerprint
    store.revert(10, to=True)
    assert nicheload.open_kb(store.path).fingerprint == states[9].fingerprint


def test_a_revert_never_undoes_later_work(store):
    store.change(lambda draft: draft.add_species("Nova planta"), "add")
    store.change(lambda draft: draft.link(1, "Nova planta"), "link")
    with pytest.raises(NicheloadError, match="still used by a member row"):
        store.revert(2)
    store.change(lambda draft: draft.link(1, "Nova planta", character=True), "role")
    with pytest.raises(Conflict, match="revert that first"):
        store.revert(3)


def test_a_save_over_a_newer_edit_is_refused_with_the_difference(store):
    store.change(raise_beech, "first", seen=1)
    with pytest.raises(Conflict, match="was 2.8, 3.2, 8, 8.7 and is now 2.8, 3.5, 8, 8.7"):
        Store(store.path).change(lambda draft: draft.set_niche(*BEECH_PH, [2.8, 3.3, 8, 8.7]), "second", seen=1)
    assert store.change(lambda draft: draft.pin(1, "ph_crit", 4), "elsewhere", seen=1).revision == 3


def test_an_empty_knowledge_base_can_be_built_up(tmp_path):
    store = Store.init(tmp_path / "new.sqlite", empty=True)
    assert "no community" in nicheload.assess(site(), kb=store.path)["problems"][0]
    assert nicheload.check(store.load()).empty and nicheload.limits(kb=store.path).empty

    def build(draft):
        draft.add_species("Fagus sylvatica", {"pH": [3, 3.5, 7, 8], "BS": [0, 10, 90, 100], "CN": [8, 15, 25, 35]})
        draft.add_community("Fagetum", ["Fagus sylvatica"], eunis="T17")
        draft.set_soil("Loam", **dict(list(starter().get("soil", 9)._asdict().items())[2:-2]))

    store.change(build, "first entries")
    row = nicheload.assess(site(), kb=store.path).iloc[0]
    assert (row["community"], row["ph_crit"], row["problems"]) == ("Fagetum", 3.5, "") and not store.load().notice


def test_any_copied_column_is_found_and_cannot_be_saved(store):
    kb = store.load()
    copies = [
        Change("niche", row, row._replace(max=kb.get("niche", row.species_id, "WI").max))
        for row in kb.rows("niche")
        if row.factor == "BS"
    ]
    findings = checks.check(kb.changed(copies)).iloc[0]
    assert findings[["check", "subject", "safe"]].tolist() == ["copied_column", "BS_max", False]
    with pytest.raises(NicheloadError, match="refused"):
        store.change(lambda draft: draft.apply(copies), "paste")


def test_checks_find_planted_faults_and_fix_the_safe_ones():
    planted = [
        rows.Species(900, "Fagus sylvatika"), rows.Member(1, 777, label="Picea abies"), rows.Member(1, 888),
        starter().members(2)[0]._replace(repeat=1), rows.Member(3, 1, dominance="dominantdominant", constant=0),
        rows.Community(500, "Impossibiletum"), rows.Member(500, 1), rows.Member(500, 290),
        rows.PublishedNiche(4, "pH", 2.5, 2.6, 2.7, 2.8),
    ]  # fmt: skip
    kb = starter().changed(Change(rows.TABLE_OF[type(row)], None, row) for row in planted)
    found = set(checks.check(kb)["check"])
    assert {"similar_names", "dangling_link", "repeated_link", "garbled_dominance", "impossible_at_centre"} <= found
    fixed = kb.changed(checks.safe_fixes(kb))
    left = checks.check(fixed)
    assert not left["safe"].any() and (left["check"] == "dangling_link").sum() == 1
    assert "Picea abies" in [fixed.species[number].name for number in fixed.constant_species(1)]


def test_a_tree_keeps_its_critical_ratio_whatever_space_its_name_holds(store):
    before = nicheload.limits(kb=store.path)["bc_al_crit"]
    fir = starter().species[1]
    pasted = Change("species", fir, fir._replace(name="Abies\u00a0alba"))
    store.change(lambda draft: draft.apply([pasted]), "pasted")
    assert nicheload.limits(kb=store.path)["bc_al_crit"].equals(before)
