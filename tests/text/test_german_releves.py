"""The wording of what indicate says about names."""

import re
from pathlib import Path

import pandas as pd

from nicheload.kb.names.species import OLD_NAME, OLD_SPELLING, RAISED, SPECIES_RANK
from nicheload.text.catalogue import german

NAMES = ("Calluna vulgaris", "Vaccinium myrtillus", "Fagus silvatica", "Qqqq zzzz", "Carex spec.", "Nardus stricta")


def indicated(cli, language):
    Path("plot.csv").write_text("plot_id,species\n" + "".join(f"1,{name}\n" for name in NAMES))
    said = cli("indicate", "plot.csv", "--language", language, "-o", "out.json", expect=0).err
    return said, pd.read_json("out.json").iloc[0]


def test_one_name_is_a_singular_and_per_cents_are_written_alike(cli, example):
    said, _ = indicated(cli, "de")
    assert "1 Name, 16,7 % der Einträge, wird nicht verwendet: Qqqq zzzz (16,67 %)" in said
    assert "nennt nur die Gattung" in said and "1 Name wird als ein anderer gelesen" in said
    assert not re.search(r"\d%|1 Namen", said)
    assert "1 name, 16.7% of the records, is not used: Qqqq zzzz (16.67%)" in indicated(cli, "en")[0]


def test_the_cells_of_a_german_result_are_german(cli, example):
    (_, en), (_, de) = indicated(cli, "en"), indicated(cli, "de")
    assert de["interpreted_names"] == "Fagus silvatica = Fagus sylvatica (alte Schreibweise)"
    assert en["interpreted_names"].endswith("(old spelling)")
    assert "(0," in de["next_communities"] and de["next_communities"] == en["next_communities"].replace("(0.", "(0,")
    assert {OLD_NAME, OLD_SPELLING, RAISED, SPECIES_RANK} <= set(german())
