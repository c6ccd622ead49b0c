"""Random edits on two or three copies, merged in any order."""

import random
import shutil

import pytest

from nicheload.errors import NicheloadError
from nicheload.kb.rows import corners_of
from nicheload_db import Store
from nicheload_db.merging import Merge
from nicheload_db.store import Signature
from tests.db.copies import by_names, copy_of, merge, small_starter


@pytest.fixture(scope="module")
def origin(tmp_path_factory):
    path = tmp_path_factory.mktemp("origin") / "origin.sqlite"
    return Store.create(path, [(small_starter((1, 2, 3)), Signature("a cut", action="init"))])


def team(origin, tmp_path, size):
    first = Store(shutil.copy(origin.path, tmp_path / "0.sqlite"))
    return [first, *(copy_of(first, number) for number in range(1, size))]


def merge_all(stores, chance, prefer=None):
    """Rounds of merges in random order, until a round changes nothing."""
    for _ in range(8):
        pairs = [(one, other) for one in stores for other in stores if one is not other]
        chance.shuffle(pairs)
        if not [pair for pair in pairs if merge(*pair, prefer() if prefer else None).revision]:
            return
    raise AssertionError("the merges never end")


@pytest.mark.parametrize("seed", range(4))
def test_no_edit_without_a_conflict_is_lost_and_all_copies_agree(origin, tmp_path, seed):
    """Each curator has a corner and a limit of their own. One more file takes all edits in turn."""
    chance = random.Random(seed)
    *stores, serial = team(origin, tmp_path, 3 + seed % 2)
    species = [row.name for row in origin.load().rows("species")[:3]]
    communities = [row.name for row in origin.load().rows("community")]
    own_species, reasons = [[] for _ in stores], set()

    def an_edit(who, step):
        name, community, kind = chance.choice(species), chance.choice(communities), chance.randrange(7)

        def widen(draft):
            number = next(row.id for row in draft.kb.rows("species") if row.name == name)
            corners = list(corners_of(draft.kb.get("niche", number, ("VP", "VP", "WI")[who])))
            corners[(0, 3, 3)[who]] += (-0.25, 0.25, 0.25)[who]
            draft.set_niche(number, ("VP", "VP", "WI")[who], corners)

        def add_species(draft):
            draft.link(community, draft.add_species(f"Nova planta{'x' * step}", {"pH": [3, 3.5, 8, 9]}), constant=False)

        if kind == 0:
            own_species[who].append(f"Nova planta{'x' * step}")
            return add_species
        if kind == 1 and own_species[who]:
            gone = own_species[who].pop()
            return lambda draft: draft.remove_species(gone, unlink=True)
        if kind == 2:
            return lambda draft: draft.add_community(f"Novetum {who} {step}", [name])
        if kind == 3:
            return lambda draft: draft.pin(community, ("ph_crit", "bs_crit", "cn_crit")[who], 6 + step % 2)
        if kind == 4:
            return lambda draft: draft.set_community(
                community, **{("use", "synonyms", "naturalness")[who]: str(step % 2)}
            )
        return widen

    for step in range(30):
        who = chance.randrange(len(stores))
        edit = an_edit(who, step)
        if stores[who].change(edit, f"step {step}", f"curator {who}").revision:
            reasons.add((f"curator {who}", f"step {step}"))
        serial.change(edit, "in turn")
        if chance.random() < 0.4:
            merge(*chance.sample(stores, 2))
    merge_all(stores, chance)
    for store in stores:
        assert by_names(store.load()) == by_names(serial.load())
        assert reasons <= set(zip(store.log()["author"], store.log()["reason"], strict=True))


def careless_edit(chance, kb):
    """Of so few entries and values that curators get in each other's way."""
    species = chance.choice([*kb.rows("species")[:2], *kb.rows("species")[-2:]]).id
    community, value = chance.choice(kb.rows("community")[-3:]).id, chance.choice([4, 5, 6])
    new = chance.choice(["Nova alba", "Nova rubra", "Nova nigra"])
    return chance.choice(
        [
            lambda draft: draft.set_niche(species, "pH", sorted(chance.choices([3, 4, 5, 6, 7], k=4))),
            lambda draft: draft.pin(community, "ph_crit", value),
            lambda draft: draft.unpin(community, "ph_crit"),
            lambda draft: draft.add_species(new, {"pH": [3, value, 7, 8]}),
            lambda draft: draft.add_community(f"Novetum {value}", [kb.rows("species")[4].id, species]),
            lambda draft: draft.link(community, species, character=value == 4),
            lambda draft: draft.unlink(community, species),
            lambda draft: draft.remove_species(species, unlink=True),
            lambda draft: draft.remove_community(community),
        ]
    )


@pytest.mark.parametrize("seed", range(4))
def test_copies_agree_whichever_way_their_conflicts_are_settled(origin, tmp_path, seed):
    chance = random.Random(seed)
    stores, conflicts = team(origin, tmp_path, 2 + seed % 2), 0
    for step in range(50):
        store, other = chance.sample(stores, 2)
        try:
            if chance.random() < 0.1:
                store.revert(store.load().revision)
            elif len(store.load().communities) > 1:
                store.change(careless_edit(chance, store.load()), f"step {step}", source=f"paper {step}", force=True)
        except NicheloadError:
            continue
        if chance.random() < 0.2:
            conflicts += len(Merge(other.path, store.path).conflicts)
            merge(store, other, chance.choice(["ours", "theirs"]))
            assert merge(store, other).revision is None
    conflicts += len(Merge(stores[1].path, stores[0].path).conflicts)
    merge_all(stores, chance, lambda: chance.choice(["ours", "theirs"]))
    assert conflicts and all(by_names(store.load()) == by_names(stores[0].load()) for store in stores)
