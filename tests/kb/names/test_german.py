import pytest

from nicheload.curation.catalogue import search
from nicheload.kb.rows import Species
from nicheload.kb.starter import starter
from nicheload.kb.state import KnowledgeBase
from tests.cli.workbench_support import client_of


def names(kb, text, kind=None):
    return search(kb, text, kind)["name"].tolist()


@pytest.mark.parametrize(
    ("text", "kind", "expected"),
    [
        ("Rotbuche", "species", ["Fagus sylvatica"]),
        ("rot buche", "species", ["Fagus sylvatica"]),
        ("Buchen", "species", ["Fagus sylvatica"]),
        ("Fichte", "species", ["Picea abies"]),
        ("Lärche", "species", ["Larix decidua"]),
        ("Laerche", "species", ["Larix decidua"]),
        ("Weisstanne", "species", ["Abies alba"]),
        ("Erlenbruch", None, ["Carici elongatae-Alnetum"]),
    ],
)
def test_german_names_find_trees_and_habitats(text, kind, expected):
    assert names(starter(), text, kind) == expected


def test_a_hornbeam_wood_is_no_beech_wood():
    found = names(starter(), "Buchenwald")
    assert "Luzulo-Fagetum" in found and not any("Carpinetum" in name for name in found)
    assert names(starter(), "Buchenwälder") == names(starter(), "buchenwaelder") == found
    assert names(starter(), "Hainsimsen-Buchenwald")[-1] == "Luzulo-Fagetum"


def test_a_tree_is_found_under_an_old_name_but_not_as_its_parent_species():
    kb = KnowledgeBase.of([Species(1, "Picea excelsa"), Species(2, "Pinus mugo")])
    assert names(kb, "Fichte") == ["Picea excelsa"] and names(kb, "Moorkiefer") == []


def test_german_names_in_bern(bern):
    assert names(bern, "Rotbuche", "species") == ["Fagus sylvatica"]
    assert any(name.startswith("Sphagnetum magellanici") for name in names(bern, "Hochmoor"))
    alder_swamps = names(bern, "Erlenbruch")
    assert len(alder_swamps) > 10 and all("Alnetum" in name for name in alder_swamps)


def test_the_workbench_finds_them_too():
    client = client_of(starter())
    assert "Carici elongatae-Alnetum" in client.get("/communities", params={"q": "Erlenbruch"}).text
    assert "Larix decidua" in client.get("/species", params={"q": "Lärche"}).text
