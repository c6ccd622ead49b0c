import numpy as np
import pytest

import nicheload
from tests.support import profile, site


def term(name, **cells):
    bare = {"texture": None, "soil_depth_m": None}
    return nicheload.explanation(site(**bare | cells), term=name).steps[0].value


@pytest.mark.parametrize(
    ("cells", "regime"),
    [
        ({"soil_type": "Braunerde"}, 0), ({"soil_type": "RR"}, -0.3), ({"soil_type": "GG"}, 0.6),
        ({"soil_type": "Niedermoor"}, 1), ({"soil_type": "SS-BB"}, 0.22), ({"soil_type": "gPP"}, 0.12),
        ({"soil_type": "rGG"}, 0), ({"groundwater_depth_m": 0.4}, 0.65), ({"water_table_m": -0.15}, 0.9),
        ({"groundwater_depth_m": -0.2}, 1), ({"groundwater_depth_m": 5}, 0), ({"drainage": "poor"}, 0.7),
        ({"drainage": "excessive"}, -0.5), ({"wetness_pct": 36}, 0.6), ({"wetness_pct": 17}, 0),
        # A measured groundwater overrules a gley, but neither stagnant water nor drought.
        ({"soil_type": "GG", "groundwater_depth_m": 1.5}, 0.2), ({"soil_type": "GG", "groundwater_depth_m": 5}, 0),
        ({"soil_type": "SS", "groundwater_depth_m": 5}, 0.4), ({"soil_type": "RR", "groundwater_depth_m": 5}, -0.3),
        ({"soil_type": "PP", "groundwater_depth_m": 0.4}, 0.65), ({"soil_type": "GG", "drainage": "good"}, 0),
        ({"texture": "Hn", "soil_depth_m": 1}, 0.75),
    ],
)  # fmt: skip
def test_the_water_regime(cells, regime):
    assert term("water_regime", **cells) == pytest.approx(regime)


def test_a_profile_tells_the_regime_only_by_its_wet_horizons():
    gley = profile((30, "Go", "Ls3"), (100, "Gr", "Ls3"))
    found = nicheload.explanation(site(texture=None, profile_id="p"), term="water_regime", profiles=gley)
    assert found.steps[0].value == pytest.approx(0.8)
    assert term("water_regime", texture="Ls3", soil_depth_m=1) is None


def test_wetness_rises_as_the_groundwater_does():
    wetness = [term("wetness_pct", groundwater_depth_m=depth) for depth in np.arange(3, -0.01, -0.25)]
    assert wetness == sorted(wetness) and (wetness[0], wetness[-1]) == (16.2, 53)


def test_flooding_and_the_coast_follow_from_the_soil_unless_they_are_given():
    assert [term("flooding", soil_type=name) for name in ("Vega", "GGa", "GG", "rAB")] == ["yes", "yes", None, None]
    assert term("flooding", soil_type="Vega", flooding="nein") == "no"
    assert [term("coastal", soil_type=name) for name in ("Kleimarsch", "BB")] == ["yes", None]


def test_every_soil_type_has_a_water_regime():
    method = nicheload.load_method()
    types = [symbol for symbol in method.tables["soil_types"]["symbol"] if not symbol.islower()]
    assert [symbol for symbol in types if method.tables["soil_kinds"].row_of(symbol) < 0] == []
