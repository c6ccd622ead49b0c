import numpy as np
import pandas as pd
import pytest

from nicheload.io.decision_tables import table
from nicheload.soil.kinetics import RateLaw, specific_surface, wetted_share


def law_of(*minerals):
    return RateLaw.of(minerals, table("mineral_kinetics"), table("mineral_composition"))


def rates(law, temperature_c, ph=4.5, al=10e-6, bases=100e-6, anions=50e-6, co2=0.002):
    """(mineral, reaction), in 1e-18 keq/m²/s."""
    return 1e18 * law.rates(temperature_c, ph, al, bases, anions, co2)


@pytest.mark.parametrize(
    ("grains", "area"), [((5, 25, 70), 1.1594), ((14.2, 74.6, 11.2), 2.7867), ((60, 30, 10), 3.3615)]
)
def test_the_surface_of_a_texture(grains, area):
    assert specific_surface(*grains) == pytest.approx(area, rel=1e-3)


def test_the_wetted_share_ends_at_saturation():
    assert wetted_share(np.array([0.2, 0.9]), 1400) == pytest.approx([0.3655, 1], rel=1e-3)


@pytest.mark.parametrize(
    ("mineral", "terms", "cool", "warm"),
    [
        ("albite", [3.925, 9.845, 3.047, 4.276], 21.09, 28.09),
        ("k_feldspar", [3.229, 3.981, 0.3836, 2.143], 9.736, 12.76),
        ("hornblende", [20.63, 32.45, 3.047, 8.562], 64.69, 98.50),
    ],
)
def test_the_rate_table(mineral, terms, cool, warm):
    assert rates(law_of(mineral), 8)[0] == pytest.approx(terms, rel=1e-3)
    assert [rates(law_of(mineral), degrees).sum() for degrees in (8, 12)] == pytest.approx([cool, warm], rel=1e-3)


def test_the_feldspars_lie_within_a_factor_of_two_of_phreeqc():
    albite, k_feldspar = rates(law_of("albite", "k_feldspar"), 8, anions=0).sum(axis=1)
    assert (albite, k_feldspar) == pytest.approx((16.8, 7.6), abs=0.05)
    assert all(0.5 < ratio < 2 for ratio in (albite / 15.5, albite / 31.6, k_feldspar / 12.1))


def test_the_cations_shares_are_those_of_nutsfor_in_each_month(shared):
    run = pd.read_csv(shared / "weathering/data/nutsfor-layer4-2005.csv")
    surfaces = {
        "albite": 0.8,
        "biotite": 2,
        "muscovite": 2,
        "vermiculite": 15,
        "apatite": 0.1,
        "hornblende": 4,
        "anorthite": 1.2,
    }
    law, bases = law_of(*surfaces), run[["ca_umol_l", "mg_umol_l", "k_umol_l"]].sum(axis=1) / 1e6
    waters = zip(run["temperature_c"], run["ph"], run["al_umol_l"] / 1e6, bases, run["r_umol_l"] / 1e6, strict=True)
    ours = (
        np.array([rates(law, *water, 0.0019).sum(axis=1) for water in waters]) * [*surfaces.values()] @ law.shares
    ).T
    # Its Ca and Mg are half of what its other elements imply.
    theirs = (run[["ca_kg", "mg_kg", "k_kg", "na_kg"]] * [2, 2, 1, 1] / [20.039, 12.153, 39.098, 22.99]).to_numpy().T
    assert ours / ours.sum(axis=0) == pytest.approx(theirs / theirs.sum(axis=0), abs=0.025)
    assert (theirs / theirs.sum(axis=0)).mean(axis=1) == pytest.approx([0.340, 0.539, 0.051, 0.070], abs=0.001)
