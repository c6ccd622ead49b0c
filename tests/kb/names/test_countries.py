import pytest

from nicheload.kb.names.countries import communities_by_country, countries_in, country_named
from nicheload.niche.habitats import recorded


@pytest.mark.parametrize(
    ("country", "spellings"),
    [
        ("Germany", ["germany", "Deutschland", "DE", "deu", "D", " BRD "]),
        ("Austria", ["Österreich", "Oesterreich", "Osterreich", "AT", "AUT", "A"]),
        ("Czechia", ["Czech Republic", "Tschechien", "CZ"]),
        ("Namibia", ["NA"]),
        ("Iceland", ["Island"]),
        ("Niger", ["Niger", "NE"]),
        (None, ["Germ", "Deutschlnd", "", "Bavaria", "XY"]),
    ],
)
def test_names_and_codes(country, spellings):
    assert {country_named(text) for text in spellings} == {country}


@pytest.mark.parametrize(
    ("record", "countries"),
    [
        ("Plateau of Jos (Nigeria)", {"Nigeria"}),
        ("Highlands of Papua New Guinea", {"Papua New Guinea"}),
        ("Moore in Österreich und der Schweiz", {"Austria", "Switzerland"}),
        ("heaths of North-West-Germany", {"Germany"}),
        ("Lakes of Brandenburg", {"Germany"}),
        ("Rocks in Saxon Switzerland", {"Germany"}),
        ("Valleys of South Tyrol", {"Italy"}),
        ("Bogs of Northern Ireland", {"United Kingdom"}),
        ("Hills near Salzburg (Germany)", {"Germany"}),
        ("Alsace and Kaiserstuhl (Germany)", {"France", "Germany"}),
        ("Moldova and Muntenia", {"Romania"}),
        ("Codri (Republic of Moldova)", {"Moldova"}),
        ("Macedonia and Thessaly", {"Greece"}),
        ("Clare Island (Ireland)", {"Ireland"}),
        ("Thingvellir (Island)", {"Iceland"}),
        ("A meadow (Gemrany)", {"Germany"}),
        ("Northern Iberia", set()),
        ("A DE IT", set()),
        ("", set()),
    ],
)
def test_the_countries_of_a_record(record, countries):
    assert countries_in(record) == countries


def test_bern_names_countries_in_more_ways_than_one(bern):
    found = communities_by_country(bern)
    for country, word in (("Germany", "Germany"), ("Czechia", "Česko"), ("Czechia", "Czech Rep"), ("Italy", "Sicily")):
        literal = {n for n, said in zip(bern.communities, recorded(bern, "region", word), strict=True) if said}
        assert literal and literal < found[country]
    assert not {"Mali", "Canada", "China", "Liberia"} & set(found)
