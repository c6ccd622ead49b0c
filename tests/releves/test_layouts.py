"""Relevé tables as ecologists keep them give the records of the clean table, or a refusal."""

import openpyxl
import pandas as pd
import pytest

import nicheload
from nicheload import File
from nicheload.errors import NicheloadError, collected_warnings
from nicheload.releves import read_releves
from tests.support import DATA, site

CASES = DATA / "cases" / "releves"
CONTROL = sorted(pd.read_csv(CASES / "control.csv", dtype={"plot_id": str}).itertuples(index=False, name=None))
SMALL = [("11", "Fagus sylvatica", 80), ("11", "Luzula luzuloides", 10), ("12", "Bromus erectus", 40)]


def records(releves):
    return sorted(releves.records.itertuples(index=False, name=None))


@pytest.fixture
def read(tmp_path):
    """Rows are parted by bars, and the names stand short."""

    def run(text, name="r.csv", **how):
        for short, full in (("FS", "Fagus sylvatica"), ("LL", "Luzula luzuloides"), ("BE", "Bromus erectus")):
            text = text.replace(short, full)
        (tmp_path / name).write_text(text.replace("|", "\n"), "utf-8")
        with collected_warnings() as said:
            return read_releves(File(tmp_path / name, **how)), " | ".join(said)

    return run


@pytest.mark.parametrize("name", ["site.csv", "releve-number.csv", "as-matrix.csv", "juice.txt"])
def test_cases_that_equal_the_control(name):
    assert records(read_releves(CASES / name)) == CONTROL


def test_head_rows_are_set_aside():
    found = read_releves(CASES / "head-rows.csv")
    assert found.plots == ["1", "2", "3"] and "Höhe (m), Neigung (°), Deckung Baumschicht" in found.facts["set aside"]
    first = [("1", "Fagus sylvatica", 87.5), ("1", "Luzula luzuloides", 10), ("1", "Vaccinium myrtillus", 0.5)]
    assert records(found)[:3] == first and len(found.records) == 9


@pytest.mark.parametrize("name", ["area-row.xlsx", "date-row.xlsx"])
def test_head_rows_and_section_labels_of_a_workbook(name):
    found = records(read_releves(CASES / name))
    assert found == records(read_releves(CASES / "corner-label.xlsx")) and ("2", "Nardus stricta", 62.5) in found
    assert len({name for _, name, _ in found}) == 17
    assert nicheload.derive(CASES / name).members.set_index("species")["mean_cover_pct"]["Nardus stricta"] == 42.9167


def test_the_sheet_with_the_species_is_found():
    with pytest.warns(nicheload.NicheloadWarning, match="not used: 'header data'"):
        found = read_releves(CASES / "plots.xlsx")
    assert found.plots == ["1", "2"] and records(found)[0] == ("1", "Fagus sylvatica", 80) and len(found.records) == 4


def test_a_subspecies_is_not_its_species(bern):
    found = read_releves(CASES / "subspecies.csv", bern).resolved(bern)
    assert found["species_id"][0] == found["species_id"][1] != found["species_id"][2]
    assert found["read_as"][0].startswith("Molinia arundinacea") and found["read_as"][3] == ""


JUICE = "Table from relevés of a.wct||Number of relevés: 2||;;{};|FS;1;80;.;|LL;6;10;.;|BE;6;.;40;||Table head:||"
LAYOUTS = {
    "unknown headers": ("Los;Pflanze;Anteil|11;FS;80|11;LL;10|12;BE;40", "'Los' is read as plot_id"),
    "unknown plot column, sorted by name": ("Nr;Art;Deckung|12;BE;40|11;FS;80|11;LL;10", "'Nr' is read as plot_id"),
    "scientific numbers": ("plot,species,cover|11,FS,8.0E+01|11,LL,1.0E+01|12,BE,4.0e1", ""),
    "unit row": ("plot,species,cover|-,-,%|11,FS,80|11,LL,10|12,BE,40", "row 2"),
    "section labels": ("plot;Art;Deckung|;Baumschicht;|11;FS;80|Krautschicht;;|11;LL;10|12;BE;40", "(Baumschicht)"),
    "second table": ("plot;Art;Deckung|11;FS;80|11;LL;10|12;BE;40||plot;area;slope|11;25;3", "from row 6 on"),
    "turboveg 3": (
        "PlotObservationID\tTaxon group\tTurboveg2 concept\tLayer\tCover %\tCover code|"
        "11\tVascular plant\tFS\t1\t80\t5|"
        "11\tVascular plant\tLL\t6\t10\t2a|12\tVascular plant\tBE\t6\t40\t3",
        "not used: 'Taxon group', 'Cover code'",
    ),
    "turboveg table": (
        "Table number,,1,2|Relevé number,,11,12|Cover abundance scale,,Percentage (%),Percentage (%)|"
        "Date (year/month/day),,20100612,20100613|Cover total (%),,90,60||FS,t1,80,|LL,hl,10,|BE,hl,,40",
        "ids from row 2",
    ),
    "juice": (JUICE.format("11;12") + "Table number;Relevé number;Year;Area|1;11;2010;25|2;12;2010;9", "row 10"),
    "juice, numbered from 1": (JUICE.format("1;2") + "Table number;Relevé number|1;11|2;12", "by 'Relevé number'"),
    "side columns": ("Nr.;Art;11;12;Stetigkeit|1;FS;80;;1|2;LL;10;;1|3;BE;;40;1|;Summe;2;1;", "'Nr.', 'Stetigkeit'"),
    "second matrix": ("Art;11;12|FS;80;.|LL;10;.|BE;.;40||Art;13;14|FS;5;20", "--header-row 6 reads it"),
    "plots down with header data": ("plot;Höhe (m);FS;LL;BE;pH|11;420;80;10;0;4|12;95;0;0;40;7", "Höhe (m), pH"),
}  # fmt: skip


@pytest.mark.parametrize("kind", LAYOUTS)
def test_layouts(read, kind):
    text, words = LAYOUTS[kind]
    found, said = read(text)
    assert records(found) == SMALL and words in said and bool(said) == bool(words)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A;B;Art;Deckung|1;1;FS;80|1;2;LL;10|2;1;BE;40", "which of 'A', 'B' names the plots"),
        ("11;FS;80|11;LL;10|12;BE;40", "needs a header row"),
        ("Aufnahme 1|FS|LL|Aufnahme 2|BE", "lists plots one below another"),
        ("plot,species,cover|11,FS,62,5|11,LL,10", "row 2: has more cells than the header"),
        ("Art;1;2|FS;2a;33|LL;+;r", "row 2, column 2: '33' is no Braun-Blanquet class"),
        ("Art;1;1|FS;80;20", "'1' stands twice"),
        ("plot;year;species|1;2010;FS|1;2010;LL|1;;BE|1;2024;FS", "plot 1 has a survey without its year"),
        ("RELEVE_NR,SPECIES_NR,COVER_CODE|1,2301,2a", "has no column or row of plant names"),
    ],
)
def test_what_cannot_be_told_is_refused(read, text, message):
    with pytest.raises(NicheloadError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "scale", "covers"),
    [
        ("Art;Deckung|FS;8|LL;3", "ordinal", [62.5, 2.5]), ("Art;Deckung|FS;8|LL;3", "percent", [8, 3]),
        ("Art;Deckung|FS;8|LL;.2", "londo", [80, 2]), ("Art;Deckung (%)|FS;5|LL;3", None, [5, 3]),
        ("Art;Deckung|;%|FS;5|LL;3", None, [5, 3]), ("Art;Deckung|FS;5|LL;3", None, [87.5, 37.5]),
        ("plot;1;2|Cover scale;Ordinal scale (1-9);Braun/Blanquet (old)|FS;5;.|LL;.;5", None, [10, 87.5]),
        ("Art;1;2|Grazing pressure;20;30|Stamm-Durchmesser;3;2|FS;5;.|LL;.;+", None, [87.5, 0.5]),
    ],
)  # fmt: skip
def test_cover_scales(read, text, scale, covers):
    assert read(text, cover_scale=scale)[0].records["cover"].tolist() == covers


def test_a_genus_is_a_record_and_a_group_of_species_is_not(read):
    found = read("Other species|FS|Gagea species|Moose spec")[0]
    assert found.records["name"].tolist() == ["Fagus sylvatica", "Gagea species", "Moose spec"]


def test_one_of_several_layers_is_not_taken_for_the_cover(read):
    found, said = read("plot;Art;B;S;K|1;FS;4;1;+|1;LL;;;2")
    assert found.records["cover"].isna().all() and "not used: 'B', 'S', 'K'" in said


def test_plots_that_are_numbered_anew_for_each_site(read):
    assert read("site,plot,species|A,1,FS|A,1,LL|B,1,BE")[0].plots == ["1/A", "1/B"]


@pytest.mark.parametrize(
    "text",
    [
        "plot;Datum;Art;Deckung|1;3.6.2010;FS;80|1;1.7.2024;FS;20|1;1.7.2024;LL;10",
        "plot;Kampagne;Art;Deckung|1;2010;FS;80|1;2024;FS;20|1;2024;LL;10",
        "plot;Jahr;Art;Deckung|1;2010;FS;80|;2024;FS;20|;;LL;10",
        "plot;Art;2010;2024|1;FS;80;20|1;LL;;10",
        "Jahr;2010;2024|Aufnahme;1;1|FS;80;20|LL;.;10",
        "plot;year;FS;LL|1;2010;80;0|1;2024;20;10",
    ],
)
def test_layouts_of_resurveys(read, text):
    found = read(text)[0]
    assert found.ids.to_numpy().tolist() == [["1", 2010], ["1", 2024]]
    assert [cover for _, _, cover in records(found)] == [80, 20, 10]


def test_a_plot_id_that_is_merged_over_its_years(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Aufnahme", 1], ["Jahr", 2010, 2024], ["Baumschicht"], ["Fagus sylvatica", 80, 20]):
        book.active.append(row)
    book.active.merge_cells("B1:C1")
    book.active.merge_cells("A3:C3")
    book.save(tmp_path / "r.xlsx")
    assert read_releves(tmp_path / "r.xlsx").plots == ["1 (2010)", "1 (2024)"]


def test_indicate_gives_a_row_per_plot_and_year():
    table = pd.read_csv(CASES / "resurvey.csv")
    measured = pd.DataFrame({"plot_id": 1, "year": [2024, 2010], "ph": [6, 4]})
    found = nicheload.indicate(CASES / "resurvey.csv", measured=measured)
    assert found[["plot_id", "year", "measured_ph"]].to_numpy().tolist() == [["1", 2010, 4], ["1", 2024, 6]]
    assert found["ph"].tolist() == [nicheload.indicate(own)["ph"].item() for _, own in table.groupby("year")]


def test_sites_take_the_latest_survey_and_limits_count_each():
    table = pd.read_csv(CASES / "resurvey.csv").replace({"year": {2010: 2030}})
    found, alone = (nicheload.assign(site(site_id=1), releves=own).iloc[0] for own in (table, table[:2]))
    assert found["community"] == alone["community"] and found["similarity"] == alone["similarity"]
    assert "the latest survey of the plot is used: 2030" in found["assumptions"]
    derived = nicheload.derive(table, constancy=0.5)
    assert set(derived.members["constancy"]) == {0.5}
    assert "each survey counts as a relevé: 2 of 1 plots" in derived.limits["assumptions"].item()


TURBOVEG = (DATA / "turboveg.xml").read_text("utf-8")


def test_turboveg_xml(read):
    found, said = read(TURBOVEG, "r.xml")
    assert records(found) == [*SMALL[:2], ("12", "Bromus erectus", 38)] and "date, altitude" in said


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<Plot_package", '<!DOCTYPE a [<!ENTITY b "c">]><Plot_package', "has a DOCTYPE"),
        ("Plot_package", "kml", "no export of Turboveg"), ("</Plots>", "", "not valid XML"),
        ('nr="3" cover', 'nr="4" cover', "relevé 12: species 4 is not in"),
        ('cover="3"', 'cover="7"', "'7' is no cover"),
    ],
)  # fmt: skip
def test_bad_xml_is_refused(read, old, new, message):
    with pytest.raises(NicheloadError, match=message):
        read(TURBOVEG.replace(old, new), "r.xml")


def test_a_dataframe_with_names_as_its_index():
    matrix = pd.read_csv(CASES / "control.csv").pivot(index="species", columns="plot_id", values="cover")
    for table in (matrix, matrix.rename_axis(None), matrix.T):
        assert records(read_releves(table)) == CONTROL


def test_covers_that_may_be_classes_are_read_as_per_cent_and_said_so(read):
    table, said = read("plot,species,cover|11,FS,8|11,LL,3")
    assert table.records["cover"].tolist() == [8, 3] and "if they are classes, name the scale" in str(said)
