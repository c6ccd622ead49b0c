"""Doubt must never clear a habitat."""

import random
from pathlib import Path

import pandas as pd
import pytest

import nicheload
from nicheload.analysis.screening.habitat_areas import by_habitat
from nicheload.errors import NicheloadError
from nicheload.kb.names.mapped_types import read_cell

CASES = Path(__file__).parents[2] / "data/cases/screening"
CLEARED, FAILED = "not_significant", "needs_assessment"
# A hay meadow alone is cleared, at 8.8 kg against its load of 10.
MEADOW = {"LRT": "6510", "Vorbelastung": "8.2", "Zusatzbelastung": "0.6"}
pytestmark = pytest.mark.filterwarnings("ignore::nicheload.errors.NicheloadWarning")


def screened(**cells):
    return nicheload.screen(pd.DataFrame([MEADOW | cells])).iloc[0]


@pytest.mark.parametrize(
    ("case", "loads", "verdicts"),
    [
        ("second-type", [5], [FAILED]),
        ("second-type-control", [5], [FAILED]),
        ("part-unreadable", [0, 0, 3], [FAILED] * 3),
        ("subtypes", [3, 10, 10], [CLEARED] * 3),
        ("lrt-code", [10], [CLEARED]),
    ],
)
def test_the_cases_of_habitat_maps(case, loads, verdicts):
    found = nicheload.screen(CASES / f"{case}.csv")
    assert found["screening_load_kg"].fillna(0).tolist() == loads and found["screening"].tolist() == verdicts


@pytest.mark.parametrize(
    "cell",
    [
        "6510 Magere Flachland-Mähwiesen", "LRT 6510 (B)", "FFH-LRT6510", "6510.0", "6510 Glatthaferwiese", "6510/B",
        "6510 (80 %)", "6510, Stand 12.05.2021", "6510 (2019)", "6510pp", "6511", "Natura 2000: 6510", "6.510",
    ],
)  # fmt: skip
def test_what_surveyors_write_beside_a_type_raises_no_doubt(cell):
    row = screened(LRT=cell)
    assert (row["screening"], row["screening_load_kg"], row["flags"]) == (CLEARED, 10, "")


@pytest.mark.parametrize(
    ("cells", "named"),
    [
        ({"LRT": "6510.714"}, "'714'"), ({"LRT": "6510/Schwingrasen"}, "Schwingrasen"), ({"LRT": "6510?"}, "'?'"),
        ({"LRT": "6510 mit Übergangsmoor"}, "Übergangsmoor"), ({"LRT": "6510/2010"}, "2010"),
        ({"LRT": "6510/3140"}, "3140"), ({"LRT2": "714O"}, "LRT2"), ({"LRT2": "0", "Anteil2": "35"}, "LRT2"),
        ({"Bemerkung": "am Rand 7140"}, "Bemerkung"), ({"Typ_B": "7140"}, "Typ_B"), ({"LRT_alt": "91DO"}, "LRT_alt"),
        ({"Biotop": "Hochmoor"}, "Biotop"), ({"eunis": "R22/X99"}, "X99"), ({"eunis2": "Q25"}, "eunis2"),
        ({"Vorbelastung_trocken": "6"}, "Vorbelastung_trocken"), ({"Kumulation": "2"}, "Kumulation"),
        ({"NEBEN_NR": "7140"}, "NEBEN_NR"), ({"Nebencode": "91DO"}, "Nebencode"), ({"LRT": "6510 u.a."}, "u.a."),
        ({"LRT": "6510/"}, "'/'"), ({"Bemerkung": "mit Schwingrasenmoor"}, "Bemerkung"),
        ({"LRT": "6510 Komplex"}, "Komplex"),
        ({"andere Pläne": "3"}, "Pläne"), ({"Stall 2 [kg N/ha/a]": "3"}, "Stall 2"),
        ({"CL_Behoerde": "5"}, "CL_Behoerde"),
        ({"Vorbelastung": "0"}, "n_dep_kg is 0"), ({"Vorbelastung": "8 kg NH4-N/ha/a"}, "NH4-N"),
    ],
)  # fmt: skip
def test_a_part_that_is_not_understood_leaves_only_the_cut_off(cells, named):
    row = screened(**cells)
    assert row["screening"] == FAILED and named in row["flags"]
    assert screened(**cells, Zusatzbelastung="0.3")["screening_step"] == "below_cut_off"


@pytest.mark.parametrize(
    "cells",
    [{"Neben-LRT": "7140"}, {"LRT2": "0", "LRT3": "7140"}, {"eunis": "R22/Q25"}, {"eunis": "R22", "LRT2": 7140}],
)
def test_the_most_sensitive_part_counts_wherever_it_stands(cells):
    assert screened(**cells)["screening_load_kg"] == 5


@pytest.mark.parametrize(
    "cells",
    [
        {"LRT2": "0", "Anteil2": "0"}, {"LRT_Name": "Magere Flachland-Mähwiesen"}, {"LRT_EHZ": "B"}, {"FID": "7140"},
        {"Shape_Area": "7140"}, {"FFH_Gebiet": "Südmoor"}, {"Bemerkung": "6510 seit 2004"}, {"Vorbelastung_Jahr": 2019},
        {"LRT2": "<Null>"}, {"LRT2": "keine"}, {"LRT": "6510/kein LRT"}, {"LRT": "6510/0"}, {"FLST": "3160"},
        {"Bemerkung": "Flurstück 3160, ca. 4030 m²"}, {"Zusatzbelastung gerundet": "0.6"},
        {"Zusatzbelastung in % CL": "6"},
    ],
)  # fmt: skip
def test_the_usual_further_columns_of_a_habitat_map_raise_no_doubt(cells):
    row = screened(**cells)
    assert (row["screening"], row["flags"]) == (CLEARED, "")


def test_each_test_needs_only_its_own_inputs():
    small = {"Zusatzbelastung": "0.5", "cl_nut_n_kg": "20"}
    assert screened(**small, LRT="6510/714")["screening_step"] == "within_critical_load"
    assert screened(**small, Vorbelastung_2="6")["screening_step"] == "below_de_minimis"
    row = screened(Zusatzbelastung="0.1", Zusatzbelastung_Stall2="0.1")
    assert row["screening"] == FAILED and row["inputs_in_doubt"] == "project_n_kg" and pd.isna(row["headroom_kg"])


def test_shares_divide_the_area_among_the_types():
    sites = pd.DataFrame(
        [MEADOW | {"Anteil": 65, "LRT2": "7140", "Anteil2": 35, "area_ha": 2}, MEADOW | {"area_ha": 1}]
    )
    found = nicheload.screen(sites)
    assert found["natura2000"].tolist() == ["6510 (65 %) / 7140 (35 %)", "6510"]
    sums = by_habitat(found)[["natura2000", "area_ha", "area_affected_ha"]]
    assert sums.to_numpy().tolist() == [["6510", 2.3, 1.3], ["7140", 0.7, 0.7]]
    assert read_cell("65% 6510 + 35% 7140").shares == read_cell("6510:65; 7140:35").shares == {"6510": 65, "7140": 35}


@pytest.mark.parametrize("language", ["en", "de"])
def test_a_result_that_is_screened_again_raises_no_doubt(cli, tmp_path, language):
    pd.DataFrame([MEADOW | {"area_ha": 1, "LRT2": "6210"}]).to_csv(tmp_path / "a.csv", index=False)
    cli("screen", tmp_path / "a.csv", "--language", language, "-o", tmp_path / "b.csv", expect=0)
    again = nicheload.screen(tmp_path / "b.csv").iloc[0]
    assert again["screening"] == CLEARED and pd.isna(again["inputs_in_doubt"])


def spoiled(chance, cells, header):
    """The cells with this input damaged, dropped, split or renamed. A damaged number is never another valid one."""
    cell, rest = cells[header], {name: value for name, value in cells.items() if name != header}
    at, is_type = chance.randrange(len(cell)), header.startswith("LRT")
    damaged = [cell[:at] + chance.choice("O§lx?") + cell[at + 1 :], f"{cell} {chance.choice(['71', 'x5'])}"]
    damaged += [cell[:-1], cell[1:], cell + "0"] if is_type else [f"-{cell}", "-9999", "nan", f"<{cell}", "#REF!"]
    other = f"{header}{chance.choice(['_2', ' neu', '_B', '_Teil'])}"
    if is_type:
        first, _, last = cell.rpartition("/")
        split = {header: first, other: last}
    else:
        split = {header: f"{float(cell) / 9:.2f}", other: f"{float(cell) * 8 / 9:.2f}"}
    renamed = {chance.choice([other, f"{header}_alt", *["Feld7", "X_TYP"] * is_type]): cell}
    return rest | chance.choice(
        [{header: chance.choice(damaged)}, {header: chance.choice(damaged)}, {}, split, renamed]
    )


def test_no_spoiled_input_clears_a_row_unsaid():
    """A second type or another project that is simply absent leaves no trace, so those two are never dropped."""
    chance, names = random.Random(23), {"Vorbelastung": "n_dep_kg", "Zusatzbelastung": "project_n_kg"}
    cases = [
        MEADOW | {"LRT": "7140", "land_use": "321", "ph": "6"},
        MEADOW | {"LRT": "6510/7140"},
        MEADOW | {"LRT2": "91D0"},
        MEADOW | {"Vorbelastung": "12.5"},
        MEADOW | {"other_projects_n_kg": "2.5"},
    ]
    assert all(screened(**case)["screening"] == FAILED for case in cases)
    for _ in range(100):
        case = chance.choice(cases)
        header = chance.choice([name for name in case if name not in ("land_use", "ph")])
        cells = spoiled(chance, case, header)
        if header in ("LRT2", "other_projects_n_kg") and len(cells) < len(case):
            continue
        try:
            row = nicheload.screen(pd.DataFrame([cells])).iloc[0]
        except NicheloadError:
            continue
        words = ("habitat type", "natura2000") if header.startswith("LRT") else (names.get(header, header),)
        assert row["screening"] != CLEARED or any(word in row["flags"] for word in words), cells


def test_one_component_of_a_background_map_clears_nothing():
    case = CASES.parent / "rasters"
    part = f"{case / 'components.nc'}#DDEP_OXN_m2Grid"
    found = nicheload.screen(CASES.parent / "vector/habitats.gpkg", project=0.5, rasters={"n_dep_kg": part})
    assert found["screening"].tolist() == [FAILED] * 2 and set(found["inputs_in_doubt"]) == {"n_dep_kg"}


@pytest.mark.parametrize("header", ["Vorbelastung NH4-N [kg N/ha/a]", "Vorbelastung [kg NH4-N/ha/a]"])
def test_a_unit_that_names_one_form_is_no_whole_background(header):
    row = nicheload.screen(pd.DataFrame([{"LRT": "6510", header: 8, "Zusatzbelastung": 0.6}])).iloc[0]
    assert row["screening"] == FAILED and row["inputs_in_doubt"] == "n_dep_kg"


def test_a_type_among_biotope_codes_counts_and_one_among_measurements_does_not():
    sites = pd.DataFrame([MEADOW] * 3)
    assert nicheload.screen(sites.assign(Code_B=["7140", "GMA", "WZF"]))["screening"].tolist() == [
        FAILED,
        CLEARED,
        CLEARED,
    ]
    assert set(nicheload.screen(sites.assign(Ertrag=["7140", "5233", "6099"]))["screening"]) == {CLEARED}


def test_a_second_project_column_that_a_shapefile_has_cut_short_is_noticed():
    assert screened(Zusatzbelastung="0.2", Zusatzbe_1="0.4")["inputs_in_doubt"] == "project_n_kg"


@pytest.mark.parametrize(
    ("column", "parts"),
    [
        ("LRT", ("9190", "6510")),
        ("LRT", ("9160", "9190")),
        ("LRT", ("6510", "9110", "4030")),
        ("eunis", ("R22", "T1B")),
    ],
)
def test_a_complex_is_never_tested_more_leniently_than_any_of_its_parts(column, parts):
    site = {"site_id": "a", "Vorbelastung": 8, "Zusatzbelastung": 0.5, "temperature_c": 9, "precipitation_mm": 750}
    cells = [*parts, "/".join(parts)]
    table = pd.DataFrame([site | {"site_id": cell, column: cell} for cell in cells])
    found = nicheload.screen(table, estimate=True)
    *alone, whole = found["screening_load_kg"]
    assert whole == pytest.approx(min(alone))
    if found["screening_load_basis"].iloc[-1] == "modelled_part":
        assert f"the part {parts[alone.index(min(alone))]} alone bears only {whole:.1f}" in found["flags"].iloc[-1]
    told = nicheload.explain(table, site=cells[-1], term="screening_load_kg", estimate=True)
    assert told["value"][0] == pytest.approx(whole)


@pytest.mark.parametrize("cell", ["NSA", "NSA+", "NSA 20%", "(NSA)", "nsa", "6510, NSA", "yEC1", "36.01"])
def test_a_secondary_biotope_code_is_not_passed_over_unsaid(cell):
    assert screened(Nebencode="Übergangsmoor")["screening"] == FAILED
    row = screened(Nebencode=cell)
    assert row["screening"] == CLEARED and f"'{cell}' in the column Nebencode" in row["warnings"]
