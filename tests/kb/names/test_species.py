import pytest

from nicheload.errors import NicheloadError
from nicheload.kb import rows
from nicheload.kb.names.species import SpeciesNames, find_species, species_names
from nicheload.kb.starter import starter
from nicheload.kb.state import KnowledgeBase


@pytest.mark.parametrize(
    "written",
    [
        "Fagus sylvatica L.", "FAGUS SYLVATICA", "fagus  sylvatica", "Fagus sylvatica agg.", "Fagus sylvatica s. l.",
        "Fagus sylvatica B1", "Fagus sylvatica_T", "Fagus sylvatica (K)", "Fagus sylvatica juv.", "Fagus_sylvatica",
        "Fagus sylvatica subsp. sylvatica", "Fagus sylvatica ssp. moesiaca (K. Malý) Szafer", "Fagus.sylvatica.S",
        "Fagus\u00a0sylvatica Baumschicht", "Fagus sylvatica (L.) Hook. f. ex Ehrh.",
    ],
)  # fmt: skip
def test_spellings_of_a_name(written):
    assert species_names(starter()).match(written).species.name == "Fagus sylvatica"


def test_synonyms_and_hyphens():
    match = species_names(starter()).match
    assert (match("Deschampsia flexuosa (L.) Trin.").species.name, match("Dentaria bulbifera").how) == (
        "Avenella flexuosa",
        "synonym",
    )
    assert match("Dryopteris filix mas").species.name == "Dryopteris filix-mas"


@pytest.mark.parametrize(
    "written",
    [
        "Fagus sylvatca", "Fagus sylvatic", "Fagis sylvatica", "Fagus sylvattica", "Fagus", "Fagus cf. sylvatica",
        "Fagus sylvatica x orientalis", "Fagus sylvatica, Picea abies", "Fagus cf. silvatica", "", "?",
    ],
)  # fmt: skip
def test_a_near_miss_is_never_taken(written):
    assert species_names(starter()).match(written).species is None


def test_a_subspecies_never_stands_in_for_its_species():
    names = ["Betula pendula", "Betula pendula fontqueri", "Poa alpina vivipara"]
    content = [rows.Species(i, name) for i, name in enumerate(names)] + [rows.Synonym(i, "Betula alba") for i in (0, 1)]
    match = SpeciesNames(KnowledgeBase.of(content)).match
    assert [match(text).species.id for text in ("Betula pendula Roth", "BETULA PENDULA SSP. FONTQUERI")] == [0, 1]
    assert match("Poa alpina").species is None
    assert match("Betula alba").species is None and len(match("Betula alba").suggestions) == 2


def names_of(*species):
    return SpeciesNames(KnowledgeBase.of(rows.Species(i, name) for i, name in enumerate(species)))


@pytest.mark.parametrize(
    ("written", "meant", "how"),
    [
        ("Fagus silvatica L.", "Fagus sylvatica", "old spelling"),
        ("Molinia coerulea", "Molinia caerulea", "old spelling"),
        ("Majanthemum bifolium", "Maianthemum bifolium", "old spelling"),
        ("Deschampsia caespitosa", "Deschampsia cespitosa", "old spelling"),
        ("Glechoma hederaceum", "Glechoma hederacea", "old spelling"),
        ("Evonymus europaea", "Euonymus europaeus", "old spelling"),
        ("Solidago virga-aurea", "Solidago virgaurea", "old spelling"),
        ("Picea excelsa", "Picea abies", "old name"),
        ("Viola silvestris", "Viola reichenbachiana", "old name"),
        ("Avenella flexuosa", "Deschampsia flexuosa", "old name"),
        ("Poa pratensis ssp. angustifolia", "Poa angustifolia", "subspecies as species"),
        ("Poa pratensis var. angustifolia", "Poa pratensis", "species rank"),
        ("Molinia caerulea ssp. arundinacea", "Molinia arundinacea", "old name"),
        ("Fagus silvatica ssp. moesiaca", "Fagus sylvatica", "species rank"),
    ],
)
def test_an_inferred_match_says_how(written, meant, how):
    match = names_of(*{meant, "Poa pratensis", "Poa angustifolia", "Molinia caerulea"}).match(written)
    assert (match.species.name, match.how) == (meant, how)


def test_a_spelling_that_leads_to_two_species_leads_to_none():
    match = names_of("Carex sylvatica", "Carex sylvaticum").match("Carex silvatica")
    assert match.species is None and len(match.suggestions) == 2


@pytest.mark.parametrize("written", ["Sphagnum sp.", "Rubus spec.", "Carex", "Ignota spp.", "Carex sp. K"])
def test_genus_level(written):
    match = species_names(starter()).match(written)
    assert (match.species, match.how) == (None, "genus")


def test_an_edit_needs_a_name_that_the_knowledge_base_states():
    with pytest.raises(NicheloadError, match="nearest: Fagus sylvatica"):
        find_species(starter(), "Fagus silvatica")
