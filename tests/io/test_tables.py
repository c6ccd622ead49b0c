"""Files as users have them give the clean file's result, or a message that names the cause."""

import json
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nicheload
from nicheload import File
from nicheload.errors import NicheloadError, NicheloadWarning
from nicheload.io.columns import cells
from nicheload.io.files import guards
from nicheload.report.examples import EXAMPLE
from tests.support import LOADS, assessed, site

SITES, PROFILES = ((EXAMPLE / f"{name}.csv").read_text("utf-8") for name in ("sites", "profiles"))
RESULTS = ["site_id", "community", *LOADS, "ex_acid_eq", "problems"]
GERMAN = {
    "site_id": "Standort", "land_use": "Landnutzung", "ph": "pH-Wert", "base_saturation_pct": "Basensättigung [%]",
    "cn_ratio": "C/N", "texture": "Bodenart", "temperature_c": "Temperatur (°C)",
    "precipitation_mm": "Niederschlag in mm",
    "profile_id": "Profil", "top_cm": "Obergrenze", "bottom_cm": "Untergrenze", "horizon": "Horizont",
    "n_dep_kg": "N-Deposition (kg N ha-1 a-1)",
}  # fmt: skip


@pytest.fixture(scope="module")
def clean():
    return nicheload.assess(EXAMPLE / "sites.csv", EXAMPLE / "profiles.csv")[RESULTS]


def german(text):
    return text.replace(",", ";").replace(".", ",")


def with_header(text, change):
    header, body = text.split("\n", 1)
    return ",".join(map(change, header.split(","))) + "\n" + body


def with_gaps(text, mark):
    return re.sub(r"(?<=,)(?=,)", mark, text)


def with_units(text):
    header, body = text.split("\n", 1)
    known = {"temperature_c": "°C", "seepage_mm": "mm/a", "ph": "-", "top_cm": "[cm]", "bottom_cm": "[cm]"}
    return "\n".join([header, ",".join(known.get(name, "") for name in header.split(",")), body])


SPELLINGS = {
    "bom": lambda t: t.encode("utf-8-sig"),
    "utf-16": lambda t: t.replace(",", "\t").encode("utf-16"),
    "utf-16 without bom": lambda t: t.encode("utf-16-le"),
    "german excel": lambda t: german(with_header(t, lambda h: GERMAN.get(h, h))).replace("\n", "\r\n").encode("cp1252"),
    "old mac line ends": lambda t: t.replace("\n", "\r").encode(),
    "sep line": lambda t: f"sep=;\n{german(t)}".encode(),
    "title rows": lambda t: f"Critical loads, draft\nStandort\n\n{t}".encode(),
    "unit row": lambda t: with_units(t).encode(),
    "empty rows": lambda t: t.replace("\n", "\n\n,,,\n").encode(),
    "trailing separators": lambda t: t.replace("\n", ",,\n").encode(),
    "upper case": lambda t: with_header(t, str.upper).encode(),
    "spaces": lambda t: t.replace(",", " , ").encode(),
    "all quoted": lambda t: "\n".join('"' + line.replace(",", '","') + '"' for line in t.splitlines()).encode(),
    "NA": lambda t: with_gaps(t, "NA").encode(),
    "dash": lambda t: with_gaps(t, "-").encode(),
    "-9999": lambda t: with_gaps(t, "-9999").encode(),
    "codes as floats": lambda t: re.sub(r",(31\d|32\d|41\d|421),(?=\d\.)", r",\1.0,", t).encode(),
    "codes in other case": lambda t: t.replace("acidic", "Acidic").replace("Sl4", "SL4").replace("Lö", "Loe").encode(),
    "thousands points": lambda t: german(t).replace(";1050;", ";1.050;").encode(),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_of_sites_and_profiles(tmp_path, clean, spelling):
    for name, text in (("s.csv", SITES), ("p.csv", PROFILES)):
        (tmp_path / name).write_bytes(SPELLINGS[spelling](text))
    pd.testing.assert_frame_equal(nicheload.assess(tmp_path / "s.csv", tmp_path / "p.csv")[RESULTS], clean)


def test_one_workbook_with_notes_sites_and_profiles(tmp_path, clean):
    with pd.ExcelWriter(tmp_path / "all.xlsx") as book:
        pd.DataFrame({"Hinweise": ["Entwurf"]}).to_excel(book, sheet_name="Info", index=False)
        for name, sheet in (("profiles", "Tabelle2"), ("sites", "Tabelle3")):
            pd.read_csv(EXAMPLE / f"{name}.csv").rename(columns=GERMAN).to_excel(
                book, sheet_name=sheet, index=False, startrow=2, startcol=1
            )
    pd.testing.assert_frame_equal(nicheload.assess(tmp_path / "all.xlsx")[RESULTS], clean)
    with pytest.raises(NicheloadError, match="unknown sheet 'x'; choose from Info, Tabelle2, Tabelle3"):
        nicheload.assess(File(tmp_path / "all.xlsx", sheet="x"))


def test_parquet_with_single_precision_and_partitions(tmp_path, clean):
    sites = pd.read_csv(EXAMPLE / "sites.csv").astype({"ph": "float32", "temperature_c": "float32"})
    sites.to_parquet(tmp_path / "parts", partition_cols=["land_use"])
    pd.testing.assert_frame_equal(nicheload.assess(tmp_path / "parts", EXAMPLE / "profiles.csv")[RESULTS], clean)


def test_cells_are_read_as_excel_shows_them(tmp_path):
    site(site_id=7, base_saturation_pct=0.15).to_excel(tmp_path / "s.xlsx", index=False)
    book = openpyxl.load_workbook(tmp_path / "s.xlsx")
    book.active["A2"].number_format = "000"
    book.active.cell(2, book.active.max_column).number_format = "0%"
    book.save(tmp_path / "s.xlsx")
    assert nicheload.assess(tmp_path / "s.xlsx").loc[0, ["site_id", "base_saturation_pct"]].tolist() == ["007", 15]
    book.active["C2"] = "=2+2"
    book.save(tmp_path / "s.xlsx")
    with pytest.raises(NicheloadError, match="cell C2: the formula has no stored result"):
        nicheload.assess(tmp_path / "s.xlsx")


def test_an_ambiguous_number_is_named_and_can_be_settled(tmp_path):
    site(ph=4, soil_depth_m=1, precipitation_mm="1.250").to_csv(tmp_path / "s.csv", sep=";", index=False)
    assert "'1.250' is ambiguous" in nicheload.assess(tmp_path / "s.csv")["problems"][0]
    assert nicheload.assess(File(tmp_path / "s.csv", decimal=","))["precipitation_mm"][0] == 1250


@given(st.floats(-1e7, 1e7).map(lambda x: round(x, 2)), st.sampled_from([",", " ", "'", ""]), st.booleans())
def test_numbers_round_trip_in_any_style(value, grouping, is_german):
    text = f"{value:,.2f}".replace(",", grouping)
    assert cells.number(text.translate(str.maketrans(".,", ",.")) if is_german else text, None) == value


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"ph": 15}, "ph: 15 is outside 2 to 11"), ({"ph": "<4"}, "'<4' is not a number"),
        ({"ph": True}, "not a number"),
        ({"seepage_mm": "inf"}, "not a number"), ({"seepage_mm": float("inf")}, "outside"),
        ({"seepage_mm": -5}, "outside"),
        ({"ph": pd.Timestamp("2020-05-04")}, "not a number"), ({"land_use": 211}, "unknown code '211'; nearest: 311"),
        ({"drainage": "wet"}, "unknown code 'wet'"), ({"n_dep_eq": 500}, "contradict"), ({"f_de": 1}, "outside"),
        ({"clay_pct": 0.2, "silt_pct": 0.3, "sand_pct": 0.5}, "add up to 1"), ({"community_id": 1.5}, "whole number"),
        ({"community_id": 999}, "no community has the id 999"),
    ],
)  # fmt: skip
def test_a_bad_cell_empties_its_row_and_no_other(changes, reason):
    found = nicheload.assess(pd.concat([site(**changes).astype(object), site().astype(object)], ignore_index=True))
    assert reason in found["problems"][0] and found.loc[0, LOADS].isna().all()
    assert found.loc[1, LOADS].tolist() == assessed()[LOADS].tolist()


def test_a_stray_separator_is_a_problem_of_its_row(tmp_path):
    (tmp_path / "s.csv").write_text(SITES.replace("3.7,12", "3,7,12"), "utf-8")
    found = nicheload.assess(tmp_path / "s.csv", EXAMPLE / "profiles.csv")
    problems = found.set_index("site_id")["problems"]
    assert "more cells than the header" in problems.pop("dry-heath") and (problems == "").all()


def test_stated_units_are_converted_or_refused():
    stated = site(
        soil_depth_m=None, n_dep_kg=None, **{"Bodentiefe (cm)": 60, "N-Eintrag [eq/ha/a]": 1000}, seepage_mm="300 mm"
    )
    assert nicheload.assess(stated).loc[0, ["soil_depth_m", "n_dep_kg", "seepage_mm"]].tolist() == [0.6, 14, 300]
    with pytest.raises(NicheloadError, match="is in kg/ha/a, but bc_dep_eq must be in eq"):
        nicheload.assess(site(bc_dep_eq=None, **{"Basendeposition [kg/ha/a]": 5}))


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"base_saturation_pct": 0.35}, "a fraction instead of per cent"), ({"n_dep_kg": 1400}, "eq instead of kg"),
        ({"cn_ratio": None, "cn_ration": 20}, "'cn_ration' is not used; if it is cn_ratio"),
        ({"ph": None, "pH (Oberboden)": 4}, "if it is ph"),
    ],
)  # fmt: skip
def test_likely_slips_get_a_warning(changes, warning):
    with pytest.warns(NicheloadWarning, match=re.escape(warning)):
        nicheload.assess(site(**changes))


def test_columns_can_be_mapped_and_two_for_one_are_refused(tmp_path):
    site(ph=None, sauer=3.8).to_csv(tmp_path / "s.csv", index=False)
    assert nicheload.assess(File(tmp_path / "s.csv", columns={"sauer": "ph"}))["ph"][0] == 3.8
    with pytest.raises(NicheloadError, match="unknown column 'saur'"):
        nicheload.assess(File(tmp_path / "s.csv", columns={"saur": "ph"}))
    with pytest.raises(NicheloadError, match="'ph' and 'PH' both mean ph"):
        nicheload.assess(site(PH=5))


@pytest.mark.parametrize("name", ["o.csv", "german.csv", "o.tsv", "o.xlsx", "o.parquet", "o.json"])
def test_results_read_back_and_users_text_stays_text(tmp_path, name):
    texts = ["007", "=1+1", '<b>"Müller"; x,\ny</b>', "@home", "-a"]
    first = nicheload.assess(pd.concat([site(site_id=text, note=text) for text in texts]))
    nicheload.write_table(first, tmp_path / name, german=name.startswith("german"))
    again = nicheload.exceed(tmp_path / name)
    assert again["site_id"].tolist() == again["note"].tolist() == texts
    assert again["ex_acid_eq"].to_numpy() == pytest.approx(first["ex_acid_eq"].to_numpy())
    if name.endswith("xlsx"):
        assert {cell.data_type for cell in openpyxl.load_workbook(tmp_path / name)["results"]["A"]} == {"s"}
    elif name.endswith("sv"):
        assert "\n'=1+1" in (tmp_path / name).read_text("utf-8")
    elif name.endswith("json"):
        assert json.loads((tmp_path / name).read_bytes())[1]["site_id"] == "=1+1"


def bomb(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * (guards.PACKING_FREE_BYTES + 1))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("s.csv", b"", "is empty"), ("s.csv", b"site_id,ph\n", "has no rows"),
        ("s.csv", b"a,b\n1,2\n", "none of its columns"),
        ("s.csv", bytes(range(256)), "not a text table"), ("s.csv", b'site_id,ph\n"a,4\nb,5\n', "row 2: a quote"),
        ("s.csv", b"site_id,ph\nL\xc3\xb6,4\nL\xf6,4\n", "row 3: is not UTF-8, but row 2"),
        ("s.csv", b"ph," * 20_000 + b"x\n1\n", "the limit is 16,384"),
        ("s.csv", b"site_id,ph\n" + b"x" * 40_000 + b",4\n", "row 2: a cell is longer than the limit"),
        ("s.xlsx", b"hello", "not a zip or XLSX"), ("s.xlsx", bomb, "unpacks to more than"),
        ("s.xls", b"x", "save it as .xlsx"),
        ("s.parquet", b"hello", "cannot be read as Parquet"), ("s.json", b"{", "not valid JSON"),
        ("s.gpkg", b"<xml", "not a GPKG"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)  # fmt: skip
def test_an_unusable_file_is_refused_in_one_line(tmp_path, name, content, message):
    content(tmp_path / name) if callable(content) else (tmp_path / name).write_bytes(content)
    with pytest.raises(NicheloadError, match=f"^[^\n]*{name}[^\n]*{message}[^\n]*$"):
        nicheload.assess(tmp_path / name)


def test_a_sum_row_is_pointed_out(tmp_path):
    (tmp_path / "r.csv").write_text("site_id,area_ha,cl_nut_n_kg\na,1,10\nb,2,20\nSumme,3,30\n")
    with pytest.warns(nicheload.NicheloadWarning, match="row 4: starts with 'Summe'"):
        nicheload.summarize(tmp_path / "r.csv")


@pytest.mark.parametrize("header", ["seepage [mm/d]", "seepage (mm/Monat)", "water_balance [mm/a]"])
def test_water_over_another_period_is_refused(header):
    with pytest.raises(NicheloadError, match="must be in mm/(a|month); convert it"):
        nicheload.assess(site(seepage_mm=None, **{header: 25}))


@pytest.mark.parametrize(("seepage", "balance"), [("mm", "mm"), ("mm/a", "mm/month"), ("mm pro Jahr", "mm/Monat")])
def test_water_over_the_right_or_no_period_is_read(seepage, balance):
    row = nicheload.assess(site(seepage_mm=None, **{f"seepage [{seepage}]": 300, f"water_balance [{balance}]": 20}))
    assert row.loc[0, ["seepage_mm", "water_balance_mm", "problems"]].tolist() == [300, 20, ""]


def test_gaps_keep_their_place_in_parquet(tmp_path):
    gaps = np.random.default_rng(0).random(37) < 0.3
    table = pd.DataFrame({"number": np.where(gaps, np.nan, 1.5), "word": pd.Categorical(np.where(gaps, "a", None))})
    nicheload.write_table(table, tmp_path / "t.parquet")
    found = pd.read_parquet(tmp_path / "t.parquet")
    assert found["number"].isna().tolist() == found["word"].notna().tolist() == gaps.tolist()
