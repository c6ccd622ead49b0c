import numpy as np
import pandas as pd
import pytest

import nicheload
from nicheload.curation.checks import check
from nicheload.engine.notes import Notes
from nicheload.io.decision_tables import table
from nicheload.kb.rows import EDITED, IMPORTED, Change, Community, Member, Species
from nicheload.kb.starter import starter
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.habitat_support import contradictions, eunis_codes, note_recoded, of_own_trees
from nicheload.niche.habitats import stands

LOWLAND, MOUNTAIN = "a b c d e", "a v w x y"
BEECH, SPRUCE, FIR = "Fagus_sylvatica", "Picea_abies", "Abies_alba"
UNCONTESTED = [
    *[("Arrhenatheretum", "R22", "6510", LOWLAND), ("Trisetetum", "R23", "6520", MOUNTAIN)] * 3,
    *[("Cynosuretum", "R21", "", "a b p q r"), ("Fagetum", "T18", "9110", f"{BEECH} h i j")] * 3,
    *[("Piceetum", "T31", "9410", f"{SPRUCE} h k l")] * 3,
]


def made(*communities):
    """Each community is its name, EUNIS code, Annex I type and species. All members are dominant."""
    names = sorted({name for *_, species in communities for name in species.split()})
    rows = [Species(i, name.replace("_", " ")) for i, name in enumerate(names)]
    for i, (name, eunis, natura2000, species) in enumerate(communities):
        rows.append(Community(i, name, eunis=eunis, natura2000=natura2000, origin=IMPORTED))
        rows += [Member(i, names.index(member), dominance="dominant") for member in species.split()]
    return KnowledgeBase.of(rows)


@pytest.mark.parametrize(
    "community, followed, reason",
    [
        (("Poetum", "R231", "6510", LOWLAND), "R22", "are clearly closer to R22 (1.00) than to R23 (0.20)"),
        (("Poetum", "R231", "6510", MOUNTAIN), "R231", "not clearly closer"),
        (("Poetum", "R231", "6510", "a b c d e v w x y"), "R231", "not clearly closer"),
        (("Poetum", "R231", "6510", "b m n o s t"), "R231", "not clearly closer"),
        (("Malvo-Arrhenatheretum", "R231", "6510", "b c m n o s"), "R22", "only R22 has an uncontested Arrhena"),
        (("Malvo-Arrhenatheretum", "R231", "6510", "b m n o s t"), "R231", "not clearly closer"),
        (("Lolio-Cynosuretum", "R211", "6510", LOWLAND), "R211", "only R21 has an uncontested Cynosuretum"),
        (("Poetum", "R24", "6510", LOWLAND), "R24", "too few"),
        (("Fago-Piceetum", "T181", "9410", f"{BEECH} {SPRUCE} h i j"), "T31", "Picea abies is no tree of T18"),
        (("Piceo-Fagetum", "T181", "9410", f"{BEECH} {SPRUCE} h k l"), "T181", "Fagus sylvatica is no tree of T31"),
        (("Pinetum", "T35", "9410", "Pinus_sylvestris h k l"), "T35", "Pinus sylvestris is no tree of 9410"),
        (("Rhamnetum", "S35", "9110", f"{BEECH} h i j"), "S35", "only one of the two is forest"),
    ],
)
def test_the_stored_code_stays_unless_the_other_is_clearly_better(community, followed, reason):
    kb = made(*UNCONTESTED, community)
    [found] = contradictions(kb)
    assert eunis_codes(kb) == [*(row[1] for row in UNCONTESTED), followed]
    assert reason in found.reason


@pytest.mark.parametrize(
    "eunis, natura2000",
    [("R221", "6510"), ("R2", "6510"), ("R23, R22", "6510"), ("R23", "6510; 6520"), ("R23", "3150"), ("", "6510")],
)
def test_codes_that_may_agree_are_no_contradiction(eunis, natura2000):
    assert not contradictions(made(*UNCONTESTED, ("Poetum", eunis, natura2000, LOWLAND)))


def test_a_curators_edit_stands_but_a_safe_fix_is_no_such_edit():
    kb = made(*UNCONTESTED, ("Poetum", "R231", "6510", LOWLAND))
    row = kb.rows("community")[-1]
    assert eunis_codes(kb)[-1] == "R22"
    for source, code in (("", "R231"), (kb.name, "R22")):
        edited = kb.changed([Change("community", row, row._replace(origin=EDITED, source=source))])
        assert eunis_codes(edited)[-1] == code


def test_the_code_follows_an_edit_of_the_members():
    kb = made(*UNCONTESTED, ("Poetum", "R231", "6510", LOWLAND))
    assert eunis_codes(kb)[-1] == "R22"
    assert eunis_codes(kb.changed(Change("member", row, None) for row in kb.members(len(UNCONTESTED))))[-1] == "R231"


def test_only_recoded_rows_get_the_note():
    kb, notes = made(*UNCONTESTED, ("Poetum", "R231", "6510", LOWLAND)), Notes()
    note_recoded(kb, np.array([0, len(UNCONTESTED), -1]), notes)
    [note] = notes.items
    assert list(note.rows) == [False, True, False]
    assert "counts as R22, like its habitat type 6510; its stored code R231" in note.text(1)


def test_a_mapped_type_keeps_to_its_own_trees():
    kb = made(
        ("Abieti-Piceetum", "T31", "9410", f"{SPRUCE} {FIR}"),
        ("Piceo-Abietetum", "T32", "9410", f"{SPRUCE} {FIR}"),
        ("Mixed wood", "T32", "9410", f"{SPRUCE} {FIR}"),
        ("Heath", "S42", "9410", "a"),
    )
    assert list(of_own_trees(kb, "9410")) == [True, False, True, True]
    assert list(of_own_trees(kb, "9110")) == [False, False, False, True]
    assert of_own_trees(kb, "9410; 9130").all() and of_own_trees(kb, "9110; 4030").all()


def test_check_indicate_and_the_vegetation_type_follow_the_better_code():
    wood = next(row for row in starter().rows("community") if row.name == "Luzulo-Fagetum")
    kb = starter().changed([Change("community", wood, wood._replace(eunis="T35"))])
    finding = check(kb).query("check == 'contradicting_codes' and community_id == @wood.id").iloc[0]
    assert finding["severity"] == "warning" and not finding["safe"]
    assert finding["message"].endswith("results follow T18: Fagus sylvatica is no tree of T35")
    names = [kb.species[number].name for number in kb.constant_species(wood.id)]
    found = nicheload.indicate(pd.DataFrame({"plot_id": "p", "species": names}), kb).iloc[0]
    assert found["habitat"] == found["eunis"] == "T18" and "its stored code T35" in found["assumptions"]
    heath = made(*UNCONTESTED, ("Arrhenatheretum", "Q41", "6510", LOWLAND), *[("Caricetum", "Q41", "", "z")] * 3)
    types = stands(heath, table("habitats"), table("trees"), table("community_words"))
    assert types[len(UNCONTESTED)].vegetation_type == "fresh_meadow"


def test_a_wet_heath_that_is_stored_as_a_dry_one_counts_as_wet():
    kb = starter()
    wet = [row for row in kb.communities.values() if row.eunis.startswith("S41")]
    dry = next(row for row in kb.communities.values() if row.eunis.startswith("S42") and row.natura2000 == "4030")
    miscoded = {row.id: row._replace(eunis="S42", natura2000="4010") for row in (*wet, dry)}
    rows = [row for name, rows in kb.tables.items() if name != "community" for row in rows.values()]
    changed = KnowledgeBase.of([*rows, *(kb.communities | miscoded).values()])
    followed = dict(zip(changed.communities, eunis_codes(changed), strict=True))
    assert (followed[wet[0].id], followed[dry.id]) == ("S41", "S42")
