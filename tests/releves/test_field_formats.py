"""Plots numbered anew, Darwin Core, sheets per layer and Turboveg give the result of the clean table."""

import io

import pandas as pd
import pytest

import nicheload
from nicheload import File
from nicheload.curation.calibration.survey import read_survey
from nicheload.errors import NicheloadError, collected_warnings
from nicheload.kb.starter import starter
from nicheload.releves import read_releves
from tests.support import DATA, site

CASES = DATA / "cases" / "releve_formats"
CONTROL = pd.read_csv(CASES / "control.csv")
NESTED = pd.read_csv(CASES / "plot-within-region.csv")
NAMES = {"FS": "Fagus sylvatica", "LL": "Luzula luzuloides", "BE": "Bromus erectus"}
TURBOVEG = (DATA / "turboveg.xml").read_text("utf-8")


def table(text):
    """Rows are parted by bars, and the names stand short."""
    for short, full in NAMES.items():
        text = text.replace(short, full)
    return pd.read_csv(io.StringIO(text.replace("|", "\n")), dtype=str, keep_default_na=False)


def read(source):
    with collected_warnings() as said:
        return read_releves(source), " | ".join(said)


def covers(releves):
    return releves.records["cover"].tolist()


def workbook(path, **sheets):
    with pd.ExcelWriter(path) as book:
        for title, frame in sheets.items():
            frame.to_excel(book, sheet_name=title, index=False)
    return path


@pytest.mark.parametrize(
    ("name", "control", "words"),
    [
        ("plot-within-region.csv", "control.csv", "numbered anew for each 'Region'"),
        ("absent.csv", "absent-control.csv", "state an absence give no record: 7, 8, 9"),
        ("sheet-per-layer.xlsx", "control.csv", "Baumschicht, Krautschicht are read as layers"),
        ("darwin-core.csv", "control.csv", "not used: 'occurrenceID'"),
        ("short-names.csv", "control.csv", "names are read from 'Full name'"),
        ("checklist-first.xlsx", "control.csv", "'table' looks most like relevés"),
    ],
)
def test_cases_equal_their_control(bern, name, control, words):
    with collected_warnings() as said:
        found = nicheload.indicate(CASES / name, bern)
    right, columns = nicheload.indicate(CASES / control, bern), ["ph", "habitat", "community", "species_matched"]
    assert found[columns].to_numpy().tolist() == right[columns].to_numpy().tolist()
    assert words in " | ".join(said)


def test_the_values_of_the_cases(bern):
    assert nicheload.indicate(CASES / "plot-within-region.csv", bern)["ph"].tolist() == [4.58, 5.57, 5.61, 5.54]
    assert nicheload.indicate(CASES / "absent.csv", bern)["ph"].tolist() == [5.57, 5.61]
    assert nicheload.indicate(CASES / "sheet-per-layer.xlsx", bern)["habitat"].tolist() == ["T18", "T17", "T15", "T15"]
    found = nicheload.indicate(CASES / "ampersand.xml", bern)
    assert found[["plot_id", "habitat", "ph"]].to_numpy().tolist() == [["7", "T15", 4.975]]


@pytest.mark.parametrize(
    ("text", "plots"),
    [
        ("Transect,plot,species|1,1,FS|1,1,LL|2,1,BE", ["1/1", "1/2"]),
        ("Gebiet,plot,year,species|A,1,2010,FS|A,1,2010,LL|B,1,2012,BE", ["1/A", "1/B"]),
        ("site,plot,year,species|A,1,2010,FS|A,1,2012,LL|B,1,2012,BE", ["1/A (2010)", "1/A (2012)", "1/B (2012)"]),
        ("Transect,Quadrat,species|A,1,FS|A,1,LL|A,2,LL|B,1,BE|B,2,BE", ["1/A", "2/A", "1/B", "2/B"]),
        ("Region,plot,species|A,1,FS|,1,LL|B,1,BE", ["1/A", "1/B"]),
        ("Region,plot,species|A,1,FS|A,1,LL|B,2,BE", ["1", "2"]),
        ("plot,area,species|1,400,FS|1,25,LL|2,25,BE", ["1", "2"]),
        ("Region,plot,FS,LL,BE|A,1,80,10,0|B,1,0,0,40", ["1/A", "1/B"]),
        ("plot,date,species|1,3.6.2020,FS|1,3.6.2020,LL|1,4.6.2020,BE", ["1 (3.6.2020)", "1 (4.6.2020)"]),
        ("plot,date,species|1,3.4.2020,FS|1,3.4.2020,LL|1,4.7.2020,FS", ["1"]),
    ],
)
def test_plots_that_are_numbered_anew(text, plots):
    assert read(table(text))[0].plots == plots


def test_a_head_row_of_regions(tmp_path):
    (tmp_path / "r.csv").write_text("Gebiet;A;;B\nAufnahme;1;2;1\nFagus sylvatica;80;20;.\nBromus erectus;.;.;40")
    assert read(tmp_path / "r.csv")[0].plots == ["1/A", "2/A", "1/B"]


def test_a_region_under_an_unknown_header(tmp_path):
    unknown = NESTED.drop(columns="Label").rename(columns={"Region": "Massif"})
    assert len(read(unknown)[0].plots) == 4
    unknown.sort_values("Plot", kind="stable").to_csv(tmp_path / "r.csv", index=False)
    assert '--column "Massif=region"' in read(tmp_path / "r.csv")[1]
    assert len(read(File(tmp_path / "r.csv", columns={"Massif": "region"}))[0].plots) == 4
    assert len(read(unknown.replace({"Eichberg": "trees", "Riedtal": "herbs"}))[0].plots) == 2


def communities(releves, **columns):
    sites = pd.concat([site()] * 2, ignore_index=True).assign(**columns)
    with collected_warnings() as said:
        return nicheload.assign(sites, releves=releves)["community"].tolist(), " | ".join(said)


@pytest.mark.parametrize(
    "columns",
    [
        {"site_id": ["a", "b"], "plot_id": [1, 1], "Region": ["Riedtal", "Eichberg"]},
        {"site_id": ["a", "b"], "Plot": [1, 1], "region": ["Riedtal", "Eichberg"]},
        {"site_id": ["1/Riedtal", "Eichberg-1"]},
        {"site_id": ["Ried-1", "Eich-1"]},
    ],
)
def test_plots_within_regions_join_their_sites(columns):
    found, said = communities(NESTED, **columns)
    assert found == communities(CONTROL, site_id=["Ried-1", "Eich-1"])[0] and found[0] != found[1]
    assert "have no site and are not used: 2/Eichberg, 2/Riedtal" in said


@pytest.mark.parametrize(("header", "times"), [("year", [2010, 2012]), ("date", ["2020-06-03", "2020-06-04"])])
def test_plots_within_years_and_dates_join_their_sites(header, times):
    dated = NESTED.iloc[:, 2:].assign(**{header: NESTED["Region"].map({"Eichberg": times[0], "Riedtal": times[1]})})
    right = communities(CONTROL, site_id=["Eich-1", "Ried-1"])[0]
    assert communities(dated, site_id=["a", "b"], plot_id=1, **{header: times})[0] == right
    assert communities(dated, site_id=["a", "b"], plot_id=1)[0] == [right[1]] * 2


def test_measured_values_join_plots_within_regions_and_years():
    measured = pd.DataFrame({"plot_id": 1, "Region": ["Riedtal", "Eichberg"], "ph": [6, 4]})
    assert nicheload.indicate(NESTED, measured=measured)["measured_ph"].fillna(0).tolist() == [4, 0, 6, 0]
    assert read_survey(starter(), NESTED, measured).plots["ph"].to_dict() == {"1/Eichberg": 4, "1/Riedtal": 6}
    years = {"Eichberg": 2010, "Riedtal": 2012}
    releves, sites = (own.assign(year=own["Region"].map(years)).drop(columns="Region") for own in (NESTED, measured))
    assert read_survey(starter(), releves, sites).plots["ph"].to_dict() == {"1 (2010)": 4, "1 (2012)": 6}


def test_ids_that_differ_in_case_or_spacing_are_named():
    assert "different plots: 'A 1', 'a1'" in read(table("plot,species|A 1,FS|B,BE|a1,LL"))[1]
    said = communities(CONTROL, site_id=["Eich-1", "ried - 1"])[1]
    assert "are not joined: 'ried - 1' / 'Ried-1'" in said and "1 (ried - 1)" in said


@pytest.mark.parametrize(
    "text",
    [
        "eventID,scientificName,organismQuantity,organismQuantityType|1,FS,80,percentageCoverage|1,LL,0,% cover",
        "eventID,scientificName,individualCount|1,FS,300|1,LL,0",
        "dwc:eventID,dwc:scientificName,dwc:occurrenceStatus|1,FS,PRESENT|1,LL,ABSENT",
        "plot,species,Status|1,FS,vorhanden|1,LL,nicht gefunden",
        "plot,species,presence|1,FS,1|1,LL,0",
        "plot,species,cover,stems|1,FS,80,0|1,LL,,0",
    ],
)
def test_absences(text):
    found, said = read(table(text))
    assert found.records["name"].tolist() == ["Fagus sylvatica"] and "state an absence" in said


def test_an_unclear_status_is_refused():
    with pytest.raises(NicheloadError, match="column occurrenceStatus: 'doubtful' says neither"):
        read(table("eventID,scientificName,occurrenceStatus|1,FS,present|1,LL,doubtful"))


def test_each_quantity_is_read_by_its_type():
    rows = "1,FS,4,Braun-Blanquet Scale|1,LL,4,% cover|1,BE,4,dominScale|2,FS,400,individuals|2,LL,4,% biomass"
    found, said = read(table(f"eventID,scientificName,organismQuantity,organismQuantityType|{rows}"))
    assert found.records["cover"].fillna(-1).tolist() == [62.5, 4, 7, -1, -1] and "'individuals' is no cover" in said


def test_londo_as_turboveg_writes_it():
    assert covers(read(CASES / "londo.csv")[0]) == [72, 17, 1]
    assert covers(read(CASES / "scale-03.csv")[0]) == [70, 20, 1]


@pytest.mark.parametrize(
    ("scales", "cover", "per_cent"),
    [
        (["00", "0", "Percentage (%)", "Procentueel"], "4", 4),
        (["01", "02", "Br/Bl", "B/B", "Braun/Blanquet (new)", "B/BBDS", "Braun/Blanquet (B,D&S)"], "4", 62.5),
        (["03", "3", "Londo (1) volledig"], "4", 40),
        (["04", "Presence/Absence", "Presentie/Absentie", "Pres/Abs"], "1", -1),
        (["05", "Ordinale schaal"], "8", 62.5),
        (["06", "Barkman, Doing & Segal"], "3b", 43.75),
        (["07", "Doing"], "04", 40),
    ],
)
def test_scales_by_code_and_name(scales, cover, per_cent):
    found = read(pd.DataFrame({"plot": scales, "species": NAMES["FS"], "cover": cover, "coverscale": scales}))[0]
    assert found.records["cover"].fillna(-1).tolist() == [per_cent] * len(scales)


def test_a_code_that_turboveg_gives_to_two_scales_is_refused():
    with pytest.raises(NicheloadError, match="cover scale '09' is not known"):
        read(table("plot,species,cover,coverscale|1,FS,8,09"))


def test_domin_classes_are_the_middles_of_their_ranges():
    ranges = {4: (4, 10), 5: (11, 25), 6: (26, 33), 7: (34, 50), 8: (51, 75), 9: (76, 90), 10: (91, 100)}
    found = read(pd.DataFrame({"plot": list(ranges), "species": NAMES["FS"], "Cover (Domin)": list(ranges)}))[0]
    assert covers(found) == [(low + high) / 2 for low, high in ranges.values()]


@pytest.mark.parametrize("remark", ["Carr & fen", "slope <5°", 'the "old" wood', "a\x0bb&nbsp;", "<b>Süd</b>"])
def test_sloppy_xml(tmp_path, remark):
    (tmp_path / "r.xml").write_text(TURBOVEG.replace("sheep", remark), "cp1252")
    found, said = read(tmp_path / "r.xml")
    assert covers(found) == [80, 10, 38] and "stray characters" in said


def test_a_lost_quote_swallows_no_record(tmp_path):
    (tmp_path / "r.xml").write_text(TURBOVEG.replace('layer="1"', 'layer="1'), "utf-8")
    with pytest.raises(NicheloadError, match="not valid XML"):
        read(tmp_path / "r.xml")


def test_layers_share_their_regions_years_and_scale(tmp_path):
    trees = table("Region,plot,year,species,cover|A,1,2010,FS,5")
    herbs = table("Region,plot,year,species,cover|A,1,2010,LL,30|A,1,2020,LL,20|B,1,2010,BE,40")
    found, said = read(workbook(tmp_path / "r.xlsx", Trees=trees, Herbs=herbs))
    assert found.records["plot_id"].tolist() == ["1/A (2010)", "1/A (2010)", "1/A (2020)", "1/B (2010)"]
    assert covers(found) == [5, 30, 20, 40] and "sheets that are not used" not in said
    with pytest.raises(NicheloadError, match="'Region', but some records of plot 1 state none"):
        read(workbook(tmp_path / "s.xlsx", Trees=trees.drop(columns="Region"), Herbs=herbs))


def test_a_bad_cover_names_its_layer(tmp_path):
    path = workbook(tmp_path / "r.xlsx", B=table("Art,1,2|FS,80,70"), K=table("Art,1,2|LL,10,.|BE,.,much"))
    with pytest.raises(NicheloadError, match="K, row 3, column 2: 'much'"):
        read(path)


def test_a_checklist_does_not_stand_in_for_a_faulty_table(tmp_path):
    sheets = {"species": table("species|FS|LL|BE"), "data": table("plot,species|1,FS|1,LL|,BE")}
    with pytest.raises(NicheloadError, match="plot_id is missing"):
        read(workbook(tmp_path / "r.xlsx", **sheets))
