import pytest

import nicheload
from nicheload.curation.catalogue import search
from nicheload.curation.draft import Draft
from nicheload.errors import NicheloadError, collected_warnings
from nicheload.kb.names.communities import read_community
from nicheload.kb.rows import Community
from nicheload.kb.state import KnowledgeBase
from tests.support import assessed

KB = KnowledgeBase.of(
    [
        Community(1, "Poo alpinae-Fagetum sylvatici typicum ROT 1950", "Milio-Fagetum Blau 1960; Poo-Fagetum Rot 1950"),
        Community(2, "Poo alpinae-Fagetum sylvatici caricetosum albae ROT 1950"),
        Community(3, "Poo annuae-Fagetum sylvaticae GELB 1970"),
        Community(4, "Violo albae-Alnetum typicum ROT 1951", "included in Milio-Fagetum Blau 1960"),
        Community(5, "Violo hirtae-Alnetum ROT 1952", "included p.p. in Urtico-Alnetum Blau 1961"),
        Community(6, "Fagetum montanum ROT 1953"),
    ]
)


@pytest.mark.parametrize(
    ("name", "covered", "chosen"),
    [
        ("Poo-Fagetum", [1, 2], 1),
        ("poo alpini – fagetum silvaticae", [1, 2], 1),
        ("Poo-Fagetum Rot 1950", [1, 2], 1),
        ("POO-FAGETUM", [1, 2], 1),
        ("Poo-Fagetum caricetosum", [2], 2),
        ("Poo annuae-Fagetum", [3], 3),
        ("Milieto-Fagetum", [1], 1),
        ("Violo-Alnetum", [4, 5], None),
        ("Fagetum", [6, 1, 2, 3], None),
    ],
)
def test_what_a_name_covers(name, covered, chosen):
    reading = read_community(KB, name)
    assert [row.id for row in reading.communities] == covered
    assert (reading.chosen and reading.chosen.id) == chosen


@pytest.mark.parametrize(
    "name",
    [
        "Poo-Fagetun", "Pio-Fagetum", "Poo nemoralis-Fagetum", "Poo-Fagetum milietosum", "Urtico-Alnetum", "",
        "Poo-Fagetum caricetosum digitatae", "Poo-Fagetum / Violo-Alnetum Rot 1951", "Poo-Fagetum, feuchte Ausbildung",
        "Poo-Fagetum?", "cf. Poo-Fagetum",
    ],
)  # fmt: skip
def test_a_near_miss_is_never_taken(name):
    with pytest.raises(NicheloadError, match="unknown community"):
        read_community(KB, name)


def test_an_epithet_that_the_name_lacks_must_be_that_of_a_member():
    starter = nicheload.open_kb()
    assert read_community(starter, "Luzulo luzuloidis-Fagetum silvatici").chosen.name == "Luzulo-Fagetum"
    with pytest.raises(NicheloadError):
        read_community(starter, "Luzulo niveae-Fagetum")


def test_an_edit_never_lands_on_a_loose_reading():
    with pytest.raises(NicheloadError, match="unknown community 'Poo annuae-Fagetum'; nearest: 3 "):
        Draft(KB).remove_community("Poo annuae-Fagetum")


@pytest.mark.parametrize(
    ("name", "chosen"),
    [
        ("Luzulo-Fagetum", 2015), ("Luzuleto-Fagetum silvatici", 2015), ("Luzulo luzuloidis-Fagetum sylvatici", 2015),
        ("Galio odorati-Fagetum", 2081), ("Asperulo-Fagetum", 2081), ("Galio-Carpinetum", 2032),
        ("Stellario-Carpinetum", 2290), ("Mesobrometum", 5019), ("Carici elongatae-Alnetum", 2056),
        ("Sphagnetum magellanici", 196), ("Caricetum davallianae", 189),
        ("Arrhenatheretum", None), ("Genisto-Callunetum", None), ("Fagetum", None),
    ],
)  # fmt: skip
def test_common_associations_in_bern(bern, name, chosen):
    reading = read_community(bern, name)
    assert (reading.chosen and reading.chosen.id) == chosen


def test_limits_lists_all_that_a_name_covers(bern):
    with collected_warnings() as warnings:
        table = nicheload.limits("Luzulo-Fagetum", kb=bern)
    assert list(table["community_id"]) == [2015, 2016, 2017, 2018]
    assert "covers 4 communities" in warnings[0] and "2130" in warnings[1]
    assert {2015, 2018, 2130} <= set(search(bern, "Luzulo-Fagetum")["id"])


def test_a_site_takes_the_typical_one_or_gets_the_choices(bern):
    typical = assessed({"kb": bern}, community="Luzulo-Fagetum")
    assert typical["community_id"] == 2015 and "the typical one is taken: 2015 " in typical["assumptions"]
    assert "is read as 5019 " in assessed({"kb": bern}, community="Mesobrometum")["assumptions"]
    problems = assessed({"kb": bern}, community="Genisto-Callunetum")["problems"]
    assert all(f"{number} Genisto" in problems for number in (4771, 4772, 5050))


def test_an_id_chooses_among_the_communities_of_a_name(bern):
    assert assessed({"kb": bern}, community="Luzulo-Fagetum", community_id=2017)["community_id"] == 2017
    assert "different communities" in assessed({"kb": bern}, community="Luzulo-Fagetum", community_id=2081)["problems"]
