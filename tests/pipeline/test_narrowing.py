import pandas as pd
import pytest

import nicheload
from nicheload.errors import NicheloadError, collected_warnings
from nicheload.kb.rows import TABLES, Record
from nicheload.kb.state import KnowledgeBase
from nicheload.text.messages import worded
from tests.support import site

REGIONS = {1: "Hills of Bavaria", 2: "Wienerwald (Österreich)", 3: "Jos (Nigeria)"}


@pytest.fixture(scope="module")
def kb():
    starter = nicheload.open_kb()
    records = [Record(number, "region", 0, REGIONS.get(number, "Jura (France)")) for number in starter.communities]
    return KnowledgeBase.of([*(row for table in TABLES for row in starter.rows(table)), *records])


def assigned(sites, **options):
    with collected_warnings() as warnings:
        return nicheload.assign(sites, **options), [text for text in warnings if "model-labelled" not in text]


@pytest.mark.parametrize(("country", "number"), [("Deutschland", 1), ("D", 1), ("AUT", 2), ("Bavaria", 1), ("NG", 3)])
def test_a_country_selects_its_communities(kb, country, number):
    assert list(assigned(site(), kb=kb, country=country, top=3)[0]["community_id"]) == [number]


def test_alternatives_add_up(kb):
    result, _ = assigned(site(), kb=kb, country="DE | Austria")
    assert "few communities are left: 2 of" in result["flags"].item()


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"country": "Deutschlnd"}, "unknown country 'Deutschlnd'; nearest: Germany"),
        ({"country": "DE|Bav"}, "unknown country 'Bav'"),
        ({"country": "Hessen"}, "nearest: Germany$"),
        ({"country": "|"}, "unknown country"),
        ({"country": "Niger"}, "no community of 'starter' is recorded for the country 'Niger'"),
        ({"climate_zone": "montan zone"}, "unknown climate zone 'montan zone'; nearest: montane"),
        ({"recorded_soil": "Podzl"}, "unknown soil 'Podzl'; nearest: podzol"),
    ],
)
def test_an_option_that_leaves_nothing_is_refused(kb, options, said):
    with pytest.raises(NicheloadError, match=said):
        nicheload.assign(site(), kb=kb, **options)


def test_the_command_refuses_an_unknown_country(cli, example):
    cli("assess", "sites.csv", "--profiles", "profiles.csv", "--country", "Germny").refused("Germny", "Germany")


def test_an_unknown_cell_is_the_problem_of_its_row(kb):
    result, warnings = assigned(pd.concat([site(only_country="Frnace"), site(site_id="b", only_country="FR")]), kb=kb)
    assert result["problems"].iloc[0].startswith("only_country Frnace is unknown; nearest: France")
    assert "is a candidate" not in result["problems"].iloc[0]
    assert list(result["community"].isna()) == [True, False]
    assert not warnings and "few" not in str(result["flags"].iloc[1])


@pytest.mark.parametrize(("language", "said"), [("en", "are left: 1 of"), ("de", "bleiben übrig: 1 von")])
def test_few_communities_flag_each_row_and_warn_once(kb, language, said):
    sites = pd.concat([site(site_id=name) for name in "abc"])
    result, warnings = assigned(sites, kb=kb, country="DE", chunk_size=1, language=language)
    assert result["flags"].str.contains(said).all()
    assert len(warnings) == 1 and warnings[0].startswith("3 rows") and said in worded(warnings[0], language)


def test_without_region_records_a_country_narrows_nothing_and_says_so():
    result, warnings = assigned(site(), country="Germany")
    assert result["community"].item() == nicheload.assign(site())["community"].item()
    assert warnings == ["'starter' has no region records, so the country cannot narrow anything"]
    assert "only_country narrows nothing" in result["assumptions"].item()


def test_bern_gives_the_same_for_each_name_of_a_country(bern):
    english, *others = (assigned(site(), kb=bern, country=name, top=None) for name in ("Germany", "Deutschland", "DE"))
    assert len(english[0]) > 10 and not english[1]
    assert all(result["community_id"].equals(english[0]["community_id"]) for result, _ in others)
    assert "few communities are left" in assigned(site(), kb=bern, country="Norwegen|Denmark|Albanien")[1][0]
