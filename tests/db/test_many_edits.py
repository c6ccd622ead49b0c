import random
import sys

import pytest

from nicheload.curation.draft import Draft
from nicheload.curation.invariants import refuse_broken
from nicheload.errors import NicheloadError
from nicheload.kb.rows import Change, Member, Pin
from nicheload.kb.starter import starter
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.geometry import geometry
from nicheload_db import Store


def test_ten_thousand_states_in_a_row():
    kb = first = starter()
    for step in range(10_000):
        kb = kb.changed([Change("pin", None, Pin(1, "ph_crit", str(step)))])
    assert kb.get("pin", 1, "ph_crit").value == "9999" and kb.species == first.species
    assert len(first.changes_to(kb)) == 1 and not first.get("pin", 1, "ph_crit")


@pytest.mark.slow
def test_510_changes_of_one_store(store):
    for step in range(510):
        store.change(lambda draft, step=step: draft.pin(1, "ph_crit", 4 + step / 1000), f"step {step}")
    assert Store(store.path).load().fingerprint == store.load().fingerprint
    assert store.load(502).get("pin", 1, "ph_crit").value == "4.5"
    assert store.entries([511, 7])["reason"].tolist() == ["step 509", "step 5"]
    assert store.changes_of(502)[["before", "after"]].to_numpy().tolist() == [["value 4.499", "value 4.5"]]


def test_one_change_of_more_rows_than_python_has_frames(store):
    count = max(1224, sys.getrecursionlimit())

    def many(draft):
        for step in range(count):
            draft.add_synonym(1, f"Nomen {step}")

    assert len(store.change(many, "old names").changes) == count
    assert store.log()["changes"].tolist() == [f"{count} synonym", ""]


def test_mended_orders_and_groups_equal_those_built_anew():
    choose, kb = random.Random(1), KnowledgeBase({})
    for _ in range(300):
        rows = [Member(choose.randrange(5), choose.randrange(6), constant=choose.randrange(2)) for _ in range(3)]
        kb = kb.changed(Change("member", *choose.choice([(None, row), (row, None)])) for row in rows)
        fresh = KnowledgeBase(kb.tables)
        assert kb.rows("member") == fresh.rows("member")
        for field in ("community_id", "species_id", "constant"):
            assert list(kb.rows_by("member", field).items()) == list(fresh.rows_by("member", field).items())


def test_an_edit_is_refused_just_when_the_geometry_loses_a_community():
    def impossible(kb):
        niches = geometry(kb)
        return set(niches.ids[(niches.box[0] > niches.box[3]).any(axis=0)])

    choose, kb, refusals = random.Random(2), starter(), 0
    for step in range(60):
        draft, factor = Draft(kb), choose.choice(kb.factors)
        if step % 2:
            draft.link(choose.choice(list(kb.communities)), choose.choice(list(kb.species)), constant=True)
        else:
            member = choose.choice(kb.constant_species(choose.choice(list(kb.communities))))
            draft.set_niche(member, factor.name, [choose.uniform(factor.min, factor.max)] * 4)
        if lost := impossible(draft.kb) - impossible(kb):
            refusals += 1
            with pytest.raises(NicheloadError, match=f"refused: {len(lost)} communities could then exist nowhere"):
                refuse_broken(kb, draft.kb, draft.changes)
        else:
            refuse_broken(kb, draft.kb, draft.changes)
        kb = draft.kb
    assert 10 < refusals < 50


def test_a_revision_is_shown_under_the_names_of_its_time(store):
    kb = store.load()
    store.change(lambda draft: draft.set_indicator(1, "light", 1.5), "light")
    store.change(lambda draft: draft.rename_species(1, "Nova planta"), "renamed")
    store.change(lambda draft: draft.remove_community(1), "dropped")
    store.revert(4)
    for revision in range(1, 6):
        assert store.changes_of(revision).equals(store.diff(max(revision - 1, 1), revision))
    assert store.changes_of(2)["what"].tolist() == [f"{kb.species[1].name} / light"]
    assert Store(store.path).log().equals(store.log())
    assert store.log(kb.communities[1])["revision"].tolist() == [5, 4]
    assert store.log(kb.species[1])["reason"].tolist()[-2:] == ["renamed", "light"]
    with pytest.raises(NicheloadError, match="has revisions 1 to 5, not 6"):
        store.changes_of(6)
