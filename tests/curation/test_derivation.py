import re

import pytest

import nicheload
from nicheload.curation.draft import Draft
from nicheload.errors import NicheloadWarning, collected_warnings
from nicheload.report.examples import EXAMPLE
from tests.curation.toys import plots
from tests.support import site

HEATH = ["Calluna vulgaris", "Nardus stricta", "Polygala vulgaris"]


def test_a_new_community_from_a_list():
    with pytest.warns(NicheloadWarning, match=r"TOO LAX.*Nardus strikta \(perhaps Nardus stricta"):
        found = nicheload.derive([*HEATH, "Nardus strikta"], eunis="R1M2")
    limits = found.limits.iloc[0]
    assert limits[["ph_crit", "ph_crit_species", "vegetation_type", "optimum"]].tolist() == [
        3.6,
        "Polygala vulgaris",
        "grassland",
        1,
    ]
    assert "Nardus strikta" in limits["flags"] and found.similar["community"][0] == "Polygalo-Nardetum"
    moves = found.leave_one_out.set_index("without")["delta_ph_crit"]
    assert moves.tolist() == pytest.approx([0, 0, nicheload.limits(species=HEATH[:2])["ph_crit"][0] - 3.6])
    apart = nicheload.derive(["Sphagnum rubellum", "Stipa capillata"])
    assert apart.optimum == 0 and "can exist nowhere" in apart.limits["flags"][0]


def test_constancy_and_dominance_from_releves():
    members = nicheload.derive(EXAMPLE / "releves.csv").members.set_index("species")
    assert members.loc["Fagus sylvatica", ["mean_cover_pct", "dominance"]].tolist() == [77.5, "dominant"]
    assert (
        members["constant"].sum() == 7
        and nicheload.derive(EXAMPLE / "releves.csv", constancy=80).members["constant"].sum() == 5
    )


def test_the_habitat_is_inferred_unless_given():
    own = nicheload.limits(releves=EXAMPLE / "releves.csv").iloc[0]
    assert own["eunis"] in ("T17", "T18") and "vegetation_type beech inferred from the species" in own["assumptions"]
    assert nicheload.limits(species=["Sphagnum rubellum", "Eriophorum vaginatum"])["vegetation_type"].item() == "bog"
    given = nicheload.limits(species=HEATH, eunis="S42").iloc[0]
    assert given["vegetation_type"] == "heath" and "inferred" not in given["assumptions"]


def test_a_dominant_tree_makes_a_wood():
    sward = {name: [70] for name in (*HEATH, "Arnica montana", "Potentilla erecta")}
    assert nicheload.limits(releves=plots(sward | {"Pinus sylvestris": [7]}))["vegetation_type"].item() != "pine"
    wood = nicheload.derive(plots(sward | {"Pinus sylvestris": [30]}))
    assert wood.limits["vegetation_type"].item() == "pine" and wood.eunis[:1] in ("T", "")


def test_only_constant_strangers_are_named():
    table = plots({HEATH[0]: [9] * 3, "Planta frequens": [9, 9, 0], "Planta rara": [9, 0, 0], "Herba rara": [0, 0, 9]})
    with collected_warnings() as said:
        found = nicheload.derive(table)
    assert len(said) == 2 and "TOO LAX" in said[0] and "Planta frequens" in said[0] and said[1].endswith("left out: 2")
    assert "rara" not in "".join(said) and found.lost_constants == ["Planta frequens"]
    assert not nicheload.derive(table, without=["planta frequens"]).lost_constants


def test_a_limit_that_one_fitting_soil_would_halve_is_flagged_with_that_soil():
    heath = ["Calluna vulgaris", "Genista pilosa", "Deschampsia flexuosa", "Nardus stricta", "Danthonia decumbens"]
    found = nicheload.derive(heath, eunis="S42")
    soil, stricter = re.search(r"on '(.+)' alone it is ([\d.]+)\.", found.limits["flags"][0]).groups()
    draft = Draft(nicheload.open_kb())
    number = found.add_to(draft, "heath")
    assert "no soil is linked" in nicheload.assess(site(community="heath"), kb=draft.kb)["warnings"][0]
    draft.link_soil(number, soil)
    assert "no soil is linked" not in nicheload.assess(site(community="heath"), kb=draft.kb)["flags"][0]
    linked = nicheload.limits("heath", kb=draft.kb)["n_crit_mg_l"].iloc[0]
    assert linked == pytest.approx(float(stricter), abs=0.005) and linked < found.limits["n_crit_mg_l"][0] / 2
