import re

import pandas as pd
import pytest

import nicheload
from nicheload.errors import NicheloadError
from nicheload.pipeline.method import load_method
from nicheload.report.examples import EXAMPLE
from nicheload.rules import RULES
from nicheload.text.catalogue import german
from tests.support import assessed, site

SITES, PROFILES = EXAMPLE / "sites.csv", EXAMPLE / "profiles.csv"


def test_an_explanation_shows_the_numbers_of_the_run_and_their_grounds():
    tree = nicheload.explain(site(f_de=0.3), fill={"drainage": "good"})
    result = assessed(f_de=0.3, drainage="good")
    for step in tree[tree["term"].isin(result.index) & tree["value"].notna()].itertuples():
        assert step.value == pytest.approx(result[step.term], abs=1e-9)
    assert tree.drop_duplicates("term").set_index("term").loc[["f_de", "drainage", "ph"], "origin"].tolist() == [
        "override",
        "filled",
        "input",
    ]
    text = str(nicheload.explanation(site()))
    for part in ("2023, eq. 37", "table harvests.csv, row", "rank 2: habitat", "set by ", "assumption: ", "kg N/ha/a"):
        assert part in text


def test_an_explanation_of_a_missing_result_leads_to_the_gap():
    text = str(nicheload.explanation(site(temperature_c=None), term="cl_nut_n_kg"))
    assert "problem: temperature_c is missing" in text and "temperature_c  (Mean annual temperature; missing)" in text
    with pytest.raises(NicheloadError, match="nearest: acid-beech"):
        nicheload.explain(SITES, "acid-beach")
    with pytest.raises(NicheloadError, match="nearest: cl_nut_n_kg"):
        nicheload.explain(site(), term="cl_nut_n")


def test_an_explanation_uses_inputs_that_only_its_term_needs():
    steps = nicheload.explain(site(project_n_kg=0.4, other_projects_n_kg=0.2), term="cumulated_n_kg")
    assert steps["value"].tolist() == pytest.approx([0.6, 0.4, 0.2])


def test_the_german_tree_is_german(cli, tmp_path):
    # A faulty cell that no result needs gives a flag.
    pd.read_csv(SITES).assign(ph_kcl="x").to_csv(tmp_path / "sites.csv", index=False)
    words = ("explain", tmp_path / "sites.csv", "--profiles", PROFILES, "--site", "acid-beech")
    english, tree = (cli(*words, "--language", language, expect=0).out for language in ("en", "de"))
    assert tree.startswith("Standort acid-beech, Methode de-2023, Wissensbasis starter\n\nDer Standort ist ")
    for part in ("Hinweis: ", "[Festlegung des Programms]", "ph = 3,9  (pH-Wert; Eingabe)", "vegetation_type = Buche"):
        assert part in tree
    for part in ("assumption:", "flag:", "least of the", "our decision", "model-labelled", "see above", "; input)"):
        assert part in english and part not in tree
    assert "[2023, eq. 26]" in tree and tree.count("│") == english.count("│")


def test_every_source_that_is_more_than_a_citation_has_its_german():
    method = load_method()
    sources = {one.source for one in (*RULES.values(), *method.parameters.values(), *method.tables.values())}
    remarks = {source for source in sources if re.search("our decision|model-labelled|recalled", source)}
    assert len(remarks) > 30 and remarks - set(german()) == set()
