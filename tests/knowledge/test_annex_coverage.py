"""Every Annex I type of Germany has a modelled load or says why not."""

import pandas as pd
import pytest

import nicheload
from nicheload.io.decision_tables import table
from nicheload.kb.starter import starter
from tests.support import assessed, random_sites

GERMAN = pd.DataFrame(table("annex_habitats").records).query("name_de != '' and natura2000 not in ('91H0', '91I0')")
SPECIAL = [row for row in starter().communities.values() if "special site" in row.naturalness]


def on_its_soil(community):
    """A site on the community's first reference soil, in the lowlands or the mountains."""
    kb = starter()
    soil = kb.get("soil", kb.rows_by("soil_link", "community_id")[community.id][0].soil_id)
    high = "alpin" in " ".join(row.text for row in kb.rows_by("record", "community_id")[community.id][:2])
    peat = "Hh" if soil.ph < 4 else "Hn"
    texture = peat if "peat" in soil.name else "Ss" if soil.clay_pct <= 6 else "Sl4" if soil.clay_pct < 18 else "Lt2"
    return {
        "natura2000": community.natura2000, "texture": texture, "soil_depth_m": soil.depth_m, "genesis": "D",
        "parent_class": "organic" if "peat" in soil.name else "calcareous" if soil.ph > 6.5 else "acidic",
        "drainage": "very_poor" if "peat" in soil.name else "poor" if soil.wetness_pct >= 35 else "good",
        "ph": soil.ph, "base_saturation_pct": soil.base_saturation_pct, "wetness_pct": soil.wetness_pct,
        "temperature_c": 3 if high else 9, "precipitation_mm": 1600 if high else 750,
        "seepage_mm": 900 if high else 200, "vegetation_period_d": 95 if high else 172, "bc_dep_eq": 150,
    }  # fmt: skip


def test_each_type_has_names_and_either_a_land_use_or_a_reason():
    assert len(GERMAN) == 93 and GERMAN["name_en"].is_unique and GERMAN["name_de"].is_unique
    assert ((GERMAN["land_use"] == "") != (GERMAN["no_load_reason"] == "")).all()


@pytest.mark.parametrize("with_land_use", [True, False])
def test_each_type_gives_a_load_or_its_reason(with_land_use):
    sites = {row.natura2000: on_its_soil(row) for row in starter().communities.values()}
    rows = pd.DataFrame([sites.get(code, {"natura2000": code}) for code in GERMAN["natura2000"]], index=GERMAN.index)
    found = nicheload.assess(rows.assign(land_use=GERMAN["land_use"]) if with_land_use else rows)
    assert found["problems"].tolist() == GERMAN["no_load_reason"].tolist()
    assert found["cl_nut_n_kg"].gt(0).tolist() == (GERMAN["no_load_reason"] == "").tolist()


def test_the_types_without_an_empirical_range_are_known():
    found = nicheload.assess(GERMAN[["natura2000"]][GERMAN["no_load_reason"] == ""])
    without = found["natura2000"][found["cl_emp_min_kg"].isna()]
    assert " ".join(without) == "2160 2170 2180 40A0 5110 6110 6130 6430"


@pytest.mark.parametrize("settings", [{}, {"ranking": "possibility", "without_land_use": "all"}])
def test_no_community_of_a_special_site_wins_from_site_factors(settings):
    sites = pd.concat([random_sites(200), pd.DataFrame(map(on_its_soil, SPECIAL)).drop(columns="natura2000")])
    found = nicheload.assign(sites.drop(columns="site_id").reset_index(drop=True), set=settings)["community_id"]
    assert len(SPECIAL) > 24 and found.notna().all() and not found.isin([row.id for row in SPECIAL]).any()


def test_a_map_or_a_releve_finds_a_special_site():
    dune = pd.DataFrame({"plot_id": "a", "species": ["Ammophila arenaria", "Elymus arenarius", "Festuca rubra"]})
    assert assessed({"releves": dune}, land_use=321)["natura2000"] == "2120"
    assert assessed(eunis="R1S", land_use=321)["natura2000"] == "6130"
    assert "is a candidate" in assessed(natura2000="6130", land_use=311)["problems"]


def test_a_releve_needs_a_character_species_of_a_special_site():
    def found(*more):
        plot = pd.DataFrame(
            {"plot_id": "a", "species": ["Festuca ovina", "Agrostis capillaris", "Silene vulgaris", *more]}
        )
        return assessed({"releves": plot}, land_use=321)["community"]

    assert found("Minuartia verna") == "Armerietum halleri" != found()


def test_the_soil_decides_between_the_acid_and_the_calcareous_form_of_a_type():
    pairs = [row for row in SPECIAL if row.natura2000 in ("2130", "2190", "5130")]
    found = nicheload.assign(pd.DataFrame(map(on_its_soil, pairs)))
    assert found["community"].tolist() == [row.name for row in pairs]
