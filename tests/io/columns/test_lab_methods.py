import openpyxl
import pandas as pd
import pytest

import nicheload
from nicheload.errors import collected_warnings
from nicheload.pipeline.inputs.sites import site_vocabulary
from tests.support import BEECH


def layout(*headers, renames=None):
    with collected_warnings() as said:
        names = site_vocabulary().layout("sites", headers, (), renames or {}).names
    return names, [text for text in said if ": names " in text]


@pytest.mark.parametrize(
    "header",
    ["Basensättigung (NH4Cl)", "BS NH4Cl [%]", "BS_NH4Cl", "BS [%] (NH₄Cl)", "BS (%, NH4Cl)", "BSeff",
     "base_saturation_nh4cl_pct", "Basensättigung im NH4Cl-Extrakt", "Base saturation in 1 M ammonium acetate"],
)  # fmt: skip
def test_another_method_is_read_with_a_warning(header):
    names, said = layout(header)
    assert names == ["base_saturation_pct"] and len(said) == 1 and "Kappen-Adrian" in said[0]


@pytest.mark.parametrize(
    ("header", "name"),
    [("BS (BaCl2)", "base_saturation_pct"), ("Basensättigung nach Kappen-Adrian [%]", "base_saturation_pct"),
     ("soil pH (KCl)", "ph_kcl"), ("pH in H2O", "ph_h2o"), ("pH (0,01 M CaCl2)", "ph"),
     ("Ca NH4Cl", "Ca NH4Cl"), ("pH NH4Cl", "pH NH4Cl"), ("clay (water)", "clay (water)")],
)  # fmt: skip
def test_a_known_method_picks_its_variable(header, name):
    assert layout(header) == ([name], [])


def test_the_meant_method_wins_over_another():
    assert layout("BS NH4Cl", "BS") == (["BS NH4Cl", "base_saturation_pct"], [])


def test_a_mapped_column_of_another_method_gets_the_warning():
    assert "NH4Cl" in layout("Sättigung NH4Cl", renames={"Sättigung NH4Cl": "base_saturation_pct"})[1][0]
    assert "H2O" in layout("pH H2O", renames={"pH H2O": "ph"})[1][0]


def test_a_run_warns_once_and_uses_the_values(cli, example):
    sites = pd.DataFrame([BEECH] * 3).assign(base_saturation_pct=15)
    sites.rename(columns={"base_saturation_pct": "BS NH4Cl [%]"}).to_csv("other.csv", index=False)
    ran = cli("assess", "other.csv", "--chunk-size", 1, "-o", "-", expect=0)
    assert ran.err.count("Kappen-Adrian") == 1
    assert ran.table["cl_max_s_eq"].tolist() == nicheload.assess(sites)["cl_max_s_eq"].tolist()


def test_template_legend_and_inspect_name_the_methods(cli, example):
    cli("template", "-o", "empty.xlsx", expect=0)
    cli("assess", "sites.csv", "--profiles", "profiles.csv", "--language", "de", "-o", "out.xlsx", expect=0)
    hints = openpyxl.load_workbook("empty.xlsx")["sites"].data_validations.dataValidation
    legend = list(openpyxl.load_workbook("out.xlsx")["Spalten"].values)
    for text in (str([hint.prompt for hint in hints]), str(legend), cli("inspect", "sites.csv", expect=0).out):
        assert "Kappen-Adrian" in text and "01 M CaCl2" in text
