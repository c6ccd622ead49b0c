import pandas as pd
import pytest

import nicheload
from nicheload.exchange.esy_reader import read_esy
from nicheload.kb.rows import TABLE_OF, Change
from tests.validation.releves import SETS, indicated, right

HEATH = ["Calluna vulgaris", "Nardus stricta", "Polygala vulgaris"]


def test_indication_by_hand_and_against_measured_values():
    plots = pd.DataFrame({"plot_id": ["a"] * 3 + ["b"], "species": [*HEATH, "Ignota planta"]})
    found = nicheload.indicate(plots, measured=pd.DataFrame({"plot_id": ["a"], "ph": [3.1]}))
    assert (
        found["ph"][0] == pytest.approx((3.85 + 3.85 + 4.8) / 3, abs=1e-3)
        and found["ph_low"][0] < found["ph"][0] < found["ph_high"][0]
    )
    assert found.loc[0, ["community", "ph_crit", "margin_ph"]].tolist() == ["Polygalo-Nardetum", 3.6, -0.5]
    assert "below the community's limit" in found["flags"][0]
    assert pd.isna(found["ph"][1]) and found["unmatched_names"][1] == "Ignota planta" and found["problems"][1]


@pytest.mark.parametrize(("plots", "least"), [("mire", 0.85), ("forest", 0.65)])
def test_indication_on_swiss_plots(shared, bern, plots, least):
    found = nicheload.indicate(
        shared / f"field/swiss-{plots}-releves.csv", bern, measured=shared / f"field/swiss-{plots}-measured.csv"
    )
    assert found["species_matched"].sum() / (found["species_matched"] + found["species_unmatched"]).sum() >= 0.85
    assert found["ph"].corr(found["measured_ph"], method="spearman") >= least


def stand(**covers):
    return pd.DataFrame({"plot_id": "a", "species": list(covers), "cover": list(covers.values())})


@pytest.mark.parametrize(("beech", "spruce", "habitat"), [(80, 1, "T18"), (1, 80, "T31")])
def test_cover_decides_between_woods_of_the_same_species(beech, spruce, habitat):
    plot = stand(Fagus_sylvatica=beech, Picea_abies=spruce, Vaccinium_myrtillus=10, Avenella_flexuosa=10)
    found = nicheload.indicate(plot).iloc[0]
    assert found["habitat"] == found["eunis"][:3] == habitat


def test_each_kind_of_name_is_listed_apart():
    plot = stand(Fagus_silvatica=80, Luzula_luzuloides=10, **{"Rubus sp.": 30, "Ignota planta": 1})
    found = nicheload.indicate(plot).iloc[0]
    assert found[["species_matched", "species_unmatched", "unmatched_names", "genus_names"]].tolist() == [
        2, 1, "Ignota planta", "Rubus sp.",
    ]  # fmt: skip
    assert found["interpreted_names"] == "Fagus_silvatica = Fagus sylvatica (old spelling)"
    assert found["flags"].endswith("no species of the knowledge base: Rubus sp.")
    assert nicheload.indicate(plot, unmatched=True)["reason"].tolist() == ["genus level", "unknown"]


def test_similarity_is_sorensens_index():
    found, kb = nicheload.indicate(HEATH).iloc[0], nicheload.open_kb(None)
    constant = {kb.species[number].name for number in kb.constant_species(found["community_id"])}
    assert found["similarity"] == pytest.approx(2 * len(constant & set(HEATH)) / (3 + len(constant)), abs=1e-3)
    assert found["next_communities"] and found["community"] not in found["next_communities"]


@pytest.mark.parametrize(("esy", "least"), [(False, 60), (True, 69)])
def test_the_observed_type_is_found_on_real_plots(shared, bern, esy, least):
    lists = read_esy(next(shared.glob("habitats/Characteristic*.xlsx"))) if esy else []
    kb = bern.changed(Change(TABLE_OF[type(row)], None, row) for row in lists)
    sets = [indicated(kb, name) for name in SETS]
    assert all(sum(right(plots, column) for plots in sets) / len(sets) >= least for column in ("habitat", "eunis"))
    assert sets[1]["community"].str.contains("Culto").mean() < 0.01
