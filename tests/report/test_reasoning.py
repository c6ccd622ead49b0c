import pandas as pd
import pytest

import nicheload

LOWLAND = {"land_use": 311, "temperature_c": 9, "precipitation_mm": 700, "altitude_m": 80}


def explained(options=None, **site):
    return nicheload.explanation(pd.DataFrame([LOWLAND | site]), **(options or {}))


def test_the_reason_comes_first_and_names_the_site_the_habitat_and_a_rival():
    found = explained(soil_type="Vega", wetness_pct=25)
    assert found.reason.startswith(
        "The site is flooded, moist, base-rich and mild, which points to hardwood floodplain forest (T13). "
        "Within this habitat, the species of Querco-Ulmetum suit the site best. "
        "The site rules out beech forest on base-rich soil (T17), as it is flooded."
    )
    assert str(found).splitlines()[2].startswith("The site is flooded")
    assert "The site is flooded" in repr(found) and "The site is flooded" in found._repr_html_()


@pytest.mark.parametrize(
    ("site", "options", "words"),
    [
        ({"ph": 5.5}, {}, "The site is base-rich and mild, which points to beech"),
        ({"soil_type": "Podsol"}, {}, "Next comes "),
        ({"soil_type": "Podsol", "land_use": 312}, {}, "No other habitat comes close."),
        ({"soil_type": "Rendzina", "land_use": 412}, {}, "for which the site is too dry and too base-rich."),
        ({"natura2000": "9110", "ph": 4}, {}, "The mapped habitat leads to beech forest on acid soil (T18)."),
        ({"community_id": 1, "ph": 4}, {}, "is given, not assigned."),
        ({"ph": 4}, {"set": {"ranking": "possibility"}}, "have the highest possibility"),
        ({"ph": 4}, {"set": {"use_habitat_needs": "no"}}, "The niches of the candidates point to"),
        ({"soil_type": "Vega"}, {"language": "de"}, "ist überflutet, feucht, basenreich und mild; das spricht für"),
    ],
)
def test_the_reason_follows_the_evidence(site, options, words):
    assert words in explained(options, **site).reason


def test_a_site_without_a_community_has_no_reason():
    assert explained(soil_type="Pottsohl").reason == ""
