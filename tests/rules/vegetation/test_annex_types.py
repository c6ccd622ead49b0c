"""Mapped types that have no modelled load say why."""

import pandas as pd
import pytest

import nicheload
from nicheload.io.decision_tables import table
from nicheload.text.catalogue import german
from tests.support import assessed

ANNEX = table("annex_habitats")
REASONS = dict(zip(ANNEX["natura2000"], ANNEX["no_load_reason"], strict=True))


def mapped(*types, **columns):
    return pd.DataFrame({"natura2000": types, **columns})


def test_the_reason_stands_in_for_the_missing_columns():
    found = nicheload.assess(mapped("1110", "LRT 8310", "3260, 8220", "3150, 9110"))
    assert found["problems"][:2].tolist() == [REASONS["1110"], REASONS["8310"]]
    assert set(found["problems"][2].split(" | ")) == {REASONS["3260"], REASONS["8220"]}
    assert "is missing" in found["problems"][3] and "standing water" not in found["problems"][3]
    assert not "".join(found["flags"][:3])


def test_screening_gives_the_reason_once_whatever_the_verdict():
    found = nicheload.screen(mapped("3260", "3260", n_dep_kg=15, project_n_kg=[0.1, 2]))
    for said in found["problems"].astype(str) + found["flags"].astype(str):
        assert said.count(REASONS["3260"]) == 1 and "is missing" not in said


def test_screening_names_the_reason_or_a_wrong_type_beside_a_load():
    found = nicheload.screen(mapped("3110", "9999", n_dep_kg=15, project_n_kg=2, cl_nut_n_kg=[None, 20]))
    assert REASONS["3110"] in found["flags"][0] and "type 9999 is unknown" in found["flags"][1]
    assert "for lack of" not in found["assumptions"][0]


def test_the_reason_does_not_hide_what_else_is_missing():
    assert (
        "project_n_kg is missing"
        in nicheload.screen(mapped("3260", "3260", n_dep_kg=15, project_n_kg=[None, 1]))["problems"][0]
    )


def test_a_soft_water_lake_has_a_range_but_no_modelled_load():
    lake = nicheload.assess(mapped("3110")).iloc[0]
    assert lake[["cl_emp_min_kg", "cl_emp_max_kg", "problems"]].tolist() == [2, 10, REASONS["3110"]]


def test_every_reason_has_its_german():
    assert set(REASONS.values()) - {""} <= set(german())
    assert nicheload.assess(mapped("8340"), language="de")["problems"][0].startswith("für Gletscher")


@pytest.mark.parametrize(
    ("cell", "said"), [("9999", "the habitat type 9999 is unknown"), ("911", "'911' is no code"), ("Wald", "no code")]
)
def test_a_wrong_type_is_named(cell, said):
    row = assessed(natura2000=cell)
    assert said in row["problems"] and " | " not in row["problems"]
    assert said in assessed(natura2000=cell, community=1)["flags"]


def test_a_wrong_type_beside_a_right_one_is_flagged():
    row = assessed(natura2000="9110, 9999")
    assert row["cl_nut_n_kg"] > 0 and "type 9999 is unknown" in row["flags"]


@pytest.mark.parametrize(
    ("text", "said"),
    [("natura2000,eunis\n3260,T18\n", "is a candidate"), ("natura2000,eunis,no_load_reason\n3260,,a {0}\n", "a {0}")],
)
def test_users_tables_need_no_reasons_and_keep_their_words(tmp_path, text, said):
    (tmp_path / "own.csv").write_text(f"# source: our agency\n{text}")
    (tmp_path / "own.toml").write_text('[tables]\nannex_habitats = "own.csv"\n')
    assert said in assessed({"method": tmp_path / "own.toml"}, natura2000="3260")["problems"]
