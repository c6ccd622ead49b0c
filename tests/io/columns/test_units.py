import numpy as np
import pandas as pd
import pytest

import nicheload
from nicheload.engine.variables import VARIABLES
from nicheload.errors import NicheloadError, NicheloadWarning, collected_warnings
from nicheload.io.columns import units
from nicheload.io.columns.headers import Vocabulary
from nicheload.io.columns.table import File
from nicheload.io.parse import read_table
from tests.support import DATA, LOADS, site

CASES = DATA / "cases" / "units"


def read(name, unit, *cells):
    parsed = read_table(pd.DataFrame({f"{name} [{unit}]": cells}), Vocabulary([VARIABLES[name]]), "the table")
    parsed.refuse_problems()
    return parsed.values[name].tolist()


@pytest.mark.parametrize(
    ("name", "unit", "written", "meant"),
    [
        ("s_dep_kg", "eq/ha/a", 1000, 16), ("s_dep_kg", "keq/ha/a", 0.5, 8), ("n_dep_kg", "keq/ha/a", 0.5, 7),
        ("bc_dep_eq", "meq/m²/a", 30, 300), ("bc_dep_eq", "mmolc/m2/a", 30, 300), ("bc_dep_eq", "kmolc/ha/a", 0.3, 300),
        ("n_dep_kg", "meq/m²/a", 100, 14), ("n_dep_kg", "g N/m²/a", 2, 20), ("n_dep_kg", "mg N/m²/a", 2000, 20),
        ("soil_depth_m", "dm", 8, 0.8), ("soil_depth_m", "mm", 800, 0.8),
        ("seepage_mm", "m³/ha/a", 3000, 300), ("seepage_mm", "m/a", 0.3, 300), ("seepage_mm", "l/m²", 300, 300),
        ("leaching_water_m3", "mm/a", 300, 3000), ("area_ha", "m²", 25_000, 2.5), ("area_ha", "km²", 2, 200),
        ("clay_pct", "g/kg", 150, 15), ("base_saturation_pct", "fraction", 0.35, 35),
        ("n_crit_mg_l", "kg/m³", 0.002, 2), ("n_crit_mg_l", "g/m³", 2, 2),
    ],
)  # fmt: skip
def test_a_unit_in_the_header_is_converted(name, unit, written, meant):
    assert read(name, unit, written) == pytest.approx([meant])


def test_a_unit_in_a_cell_wins_over_that_of_the_header():
    assert read("soil_depth_m", "cm", "60", "60 cm", "0.6 m", "6 dm") == pytest.approx([0.6] * 4)


@pytest.mark.parametrize("cells", [(-9999, 60), ("-9999", "60")])
def test_the_no_data_mark_is_not_converted(cells):
    assert read("soil_depth_m", "cm", *cells) == pytest.approx([np.nan, 0.6], nan_ok=True)


@pytest.mark.parametrize(
    ("name", "factor", "spellings"),
    [
        ("n_dep_kg", 1, "kg ha-1 yr-1|kg N/(ha*a)|kg_ha_a|kgN/ha/J|KG N/HA/A|kg NH3-N/ha/a|kg N-NO3 ha⁻¹ a⁻¹|kg|kg N"),
        ("n_dep_kg", 1, "kg N pro ha und Jahr|kg/ha/a N|kg NO3 as N/ha|kg NH4+-N/ha|kg.ha^-1.y^-1|kg NOy-N/ha"),
        ("n_dep_kg", 0.01, "mgN/m2|mg(N)/m2|mg N m**-2 year**-1"), ("n_dep_kg", 10, "g N m-2 a-1|g/m²a"),
        ("n_dep_kg", 0.8224, "kg NH3/ha/a|kgNH₃/ha|kg NH3|kg/ha/a NH3"), ("n_dep_kg", 0.7765, "kg NH4+/ha/a"),
        ("n_dep_kg", 0.3045, "kg NO2/ha/a|kg NOx/ha/a"), ("n_dep_kg", 0.2259, "kg NO3-/ha/a|kg NO3 ha-1"),
        ("n_dep_kg", 0.014, "mol/ha/a|mol N/ha/jaar|mol NH3/ha/a|molc/ha/a|mol_c ha-1|eq"),
        ("n_dep_kg", 14, "kmol/ha/a"), ("n_dep_kg", 0.14, "mmol/m2/a"), ("n_dep_kg", 3.6525, "mg/(m²·d)"),
        ("n_dep_kg", 3.15576e11, "kg m-2 s-1|kg N/m2/s"), ("s_dep_kg", 3.15576e11, "kg S m-2 s-1"),
        ("s_dep_kg", 0.33377, "kg SO4/ha/a|kg SO₄²⁻/ha/a"), ("s_dep_kg", 0.5005, "kg SO2/ha/a"),
        ("s_dep_kg", 1, "kg SO4-S/ha/a|kg S/ha|kg/ha S|kg s/ha"), ("s_dep_kg", 0.032, "mol/ha/a|mol SO4/ha/a"),
        ("s_dep_kg", 0.016, "mol H+/ha/a|eq SO4/ha/a"), ("s_dep_eq", 62.5, "kg S/ha/a"),
        ("cl_max_n_eq", 71.43, "kg/ha|in kg/ha"), ("k_dep_raw_eq", 1, "mol/ha/a"),
        ("ca_dep_raw_eq", 49.9, "kg/ha/a|kg Ca/ha/a"), ("mg_dep_raw_eq", 82.29, "kg Mg/ha/a"),
        ("cl_dep_eq", 28.21, "kg/ha/a"), ("n_crit_mg_l", 0.2259, "mg NO3/l"), ("n_crit_mg_l", 0.014, "µmol/l"),
        ("ca_exchangeable", 10, "cmolc/kg|meq/100 g|cmol(+)/kg"), ("yield_t", 1, "Mg/ha/a"), ("f_de", 0.01, "%"),
        ("clay_pct", 1, "Gew.-%|g/100g|% (w/w)|Masse-%"), ("clay_pct", 0.1, "‰"), ("temperature_c", 1, "degC|℃|Grad C"),
        ("precipitation_mm", 1, "kg m-2|l/m²/a"), ("precipitation_mm", 0.1, "0.1 mm"), ("seepage_mm", 0.1, "m³"),
        ("ph", 1, "CaCl2|pH"), ("x", 1, "m"), ("vegetation_period_d", 1, "Tage|d/a"),
    ],
)  # fmt: skip
def test_substances_periods_and_spellings(name, factor, spellings):
    found = {text: units.factor(text, VARIABLES[name]) for text in spellings.split("|")}
    assert found == pytest.approx(dict.fromkeys(found, factor), rel=3e-4)


@pytest.mark.parametrize(
    ("name", "spellings"),
    [
        ("n_dep_kg", "µg/m³|ug m-3|ppb|mg/l|kg S/ha/a|kg SO4/ha/a|kg Na/ha|kg/a|g|kg NHx/ha/a|kg/ha/month|lb/acre|%"),
        ("n_dep_kg", "kg N2O/ha/a|kg NO/ha/a|kg/ha/5a|kg NO3+NH4/ha|10 kg/ha"), ("s_dep_kg", "kg N/ha/a|kg NH3/ha/a"),
        ("bc_dep_eq", "kg/ha/a|mol/ha/a"), ("cl_max_s_eq", "mol/ha/a"), ("seepage_mm", "mm/d|mm/month"),
        ("water_balance_mm", "mm/a"), ("temperature_c", "K|°F"), ("ph", "H2O|%"), ("cn_ratio", "mol/mol"),
        ("bc_al_crit", "eq/eq"), ("vegetation_period_d", "months"), ("soil_depth_m", "m²|m/a"),
    ],
)  # fmt: skip
def test_units_that_do_not_convert(name, spellings):
    assert [text for text in spellings.split("|") if units.factor(text, VARIABLES[name]) is not None] == []


def test_every_variable_understands_its_own_unit():
    assert [v.name for v in VARIABLES.values() if v.unit and units.factor(f"[{v.unit}]", v) != 1] == []


def mapped(tmp_path, header, ours="n_dep_kg", below=None):
    lines = [f'site_id,seepage_mm,"{header}"', *([f",mm,{below}"] if below else []), "a,300,10"]
    (tmp_path / "s.csv").write_text("\n".join(lines), "utf-8")
    table = File(tmp_path / "s.csv", columns={header: ours})
    return read_table(table, Vocabulary(VARIABLES.values()), "").values["n_dep_kg"][0]


@pytest.mark.parametrize(
    ("header", "meant"),
    [
        ("Last (g/m²/a)", 100), ("Last [g/m²/a] 2020", 100), ("Last (gesamt) [keq/ha/a]", 140), ("last_g_m2", 100),
        ("Last in g N/m2", 100), ("Last (g/(m²*a))", 100), ("Last g/(m²*a)", 100), ("dep_eq", 0.14), ("g/m2", 100),
        ("Last, g/m2 (2020)", 100), ("Last (2020)", 10), ("Variante C", 10), ("Last (nass/trocken)", 10),
        ("K (g/m2)", 100), ("Last (nass, g/m2)", 100),
        ("NH3-N (kg/ha/a)", 10), ("NH3 (mol/ha/a)", 0.14), ("Last kg NH3/ha/a", 8.2244),
    ],
)  # fmt: skip
def test_a_mapped_column_keeps_the_unit_of_its_header(tmp_path, header, meant):
    assert mapped(tmp_path, header) == pytest.approx(meant, rel=1e-4)


@pytest.mark.parametrize(
    ("header", "below", "reason"),
    [
        ("NH3 (µg/m³)", None, "is in µg/m³"), ("Last (µg N/m³)", None, "a concentration is no deposition"),
        ("Last (lb/acre)", None, "'lb/acre' is not known"), ("Last lb/acre", None, "not known"),
        ("Last [Zentner]", None, "not known"), ("Last", "[Zentner]", "not known"),
        ("NH3 (kg/ha/a)", None, "may count NH3 or its N"), ("Last (g/m2)", "kg/ha/a", "states two units"),
    ],
)  # fmt: skip
def test_a_doubtful_unit_is_refused_until_the_option_settles_it(tmp_path, header, below, reason):
    with pytest.raises(NicheloadError, match=reason):
        mapped(tmp_path, header, below=below)
    assert mapped(tmp_path, header, "n_dep_kg [g N/m2]", below) == 100


def test_sulphate_ammonia_and_moles_in_a_run():
    control = nicheload.assess(CASES / "control.csv")
    sulphate = nicheload.assess(File(CASES / "so4.csv", columns={"S dep (kg SO4/ha/a)": "s_dep_kg"}))
    moles = nicheload.assess(File(CASES / "mol.csv", columns={"N dep [mol/ha/a]": "n_dep_kg"}))
    same = ["n_dep_kg", "s_dep_kg", "ex_nut_n_kg", *LOADS]
    for found in (sulphate, moles):
        assert found.loc[0, same].tolist() == pytest.approx(control.loc[0, same].tolist(), abs=0.01)
    ammonia = nicheload.screen(File(CASES / "nh3.csv", columns={"Zusatzbelastung (kg NH3/ha/a)": "project_n_kg"}))
    assert ammonia["project_n_kg"][0] == pytest.approx(0.411, abs=5e-4)


@pytest.mark.parametrize("fill", [{"n_dep_kg": "2 g N/m²/a"}, {"N dep (g/m2)": 2}, {"n_dep_kg [mmol/m2]": 1000 / 7}])
def test_a_fill_has_its_unit_converted(fill):
    assert nicheload.assess(site(n_dep_kg=None), fill=fill)["n_dep_kg"][0] == pytest.approx(20)


def test_per_mille_in_a_header_is_not_lost():
    with pytest.warns(NicheloadWarning, match="converted from ‰"):
        table = read_table(pd.DataFrame({"clay (‰)": [80]}), Vocabulary(VARIABLES.values()), "")
    assert table.values["clay_pct"][0] == 8


@pytest.mark.parametrize(
    ("header", "hint"),
    [
        ("Exposition", "aspect_class"),
        ("Exposition (°)", "aspect_class"),
        ("Position", None),
        ("Deposition", "_dep_kg"),
        ("Carbonat", "carbonate_class"),
        ("FFH", "natura2000"),
        ("Critical Load [kg N/ha/a]", "cl_nut_n_kg"),
        ("Kumulation", "other_projects_n_kg"),
        ("Vorbelastung 2019 [kg N/(ha*a)]", "n_dep_kg"),
        ("Kartierung 2019", None),
    ],
)
def test_a_word_that_only_ends_like_deposition_is_not_hinted_as_it(header, hint):
    with collected_warnings() as said:
        Vocabulary(VARIABLES.values()).layout("sites", ["ph", header], [], {})
    assert [hint in text for text in said] == ([True] if hint else [])
