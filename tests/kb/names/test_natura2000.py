import pytest

from nicheload.curation.catalogue import search
from nicheload.kb.names.natura2000 import habitat_types


@pytest.mark.parametrize(
    ("types", "spellings"),
    [
        ("91E0", ["91E0*", "*91e0", "LRT 91E0", "91", "91.0", "9,10E+01"]),
        ("9110", ["9110.0", "9110,0", "9.110", "LRT9110", "FFH-LRT 9110", "Natura 2000: 9110", "9110?"]),
        ("40A0 91AA 91BA 91T0", ["40A0, 91t0; 91AA* 91ba"]),
        ("1150 3150", ["*1150v, 3150pp"]),
        ("", ["", "911", "beech", "92"]),
    ],
)
def test_spellings_of_habitat_types(types, spellings):
    assert {habitat_types(text) for text in spellings} == {frozenset(types.split())}


def test_every_code_of_bern_is_read(bern):
    for row in bern.communities.values():
        assert len(habitat_types(row.natura2000)) == len(row.natura2000.split()), row


@pytest.mark.parametrize(
    ("code", "text"),
    [("91E0", "91E0*"), ("91E0", "*91E0"), ("91E0", "91e0"), ("9110", "LRT 9110"), ("1150", "1150*"),
     ("3150", "3150v"), ("91AA", "91AA*"), ("91", "LRT 91")],
)  # fmt: skip
def test_search_finds_a_type_however_it_is_written(bern, code, text):
    expected = {row.id for row in bern.communities.values() if code in row.natura2000}
    assert expected and set(search(bern, text, "community")["id"]) == expected
