import datetime
import html
import io
import re
from pathlib import Path
from string import Formatter

import docx
import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.contour import ContourSet

import nicheload
from nicheload.engine.notes import NoteText
from nicheload.engine.variables import VARIABLES
from nicheload.errors import Column, NicheloadError
from nicheload.pipeline.steps.screen import with_load
from nicheload.pipeline.study import Study
from nicheload.report.permit import areas, example
from nicheload.report.permit.document import Table
from nicheload.report.permit.wording import Wording, texts
from nicheload.report.permit.writing import permit_report
from tests.text.templates import note_templates, note_topics

MARKUP = "</style><script>alert('$x^$')</script> {0} n_dep_kg 1.5\x01"
ENGLISH = re.compile(
    r"\b(the|of|and|is|are|not|no|for|with|from|by|or|else|load|loads|soil|site|given|missing|area|labelled|our|eq\."
    r"|modelled|habitat|on|to|zone|starter|criterion|base|beech|oak|acidic|good|nan|None|True|False)\b|--\w"
)
# Titles, addresses, file numbers of courts, dates, the sections of sources, and thousands.
CITED = re.compile(
    r"Determination of .*? Germany|doi:\S+|\S+\.(io|de)/\S+|\d+ [ABC] \d+\.\d+|nicheload \S+|\d\d\.\d\d\.\d{4}"
    r"|\[\d\](, |[\d.]+|Gl\. |Tab\. | und )+|\d\.\d{3},\d"
)
NAMES = re.compile(rf"\b({'|'.join(name for name in VARIABLES if len(name) > 1)})\b")


def mires(**columns):
    """Type 7140 has an empirical range of 5 to 15 kg."""
    return pd.DataFrame({"site_id": ["A", "B"], "LRT": "7140", "Vorbelastung": 16, "project_n_kg": 0.2} | columns)


def reported(sites, language="en", annex=False, load=None, **options):
    study = Study(sites, language=language, **options)
    study.model = with_load(study.model, load)
    return permit_report(study, date="2026-11-03", annex=annex)


def words(report):
    body = report.html().partition("<main>")[2]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).split())


def table(report, caption):
    found = next(block for block in report.document.blocks if isinstance(block, Table) and caption in block.caption)
    return [[cell.text for cell in row] for row in found.rows]


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return example.write_case(tmp_path_factory.mktemp("permit"))


@pytest.fixture(scope="module")
def mapped(case):
    return reported(
        case[0], "de", annex=True, rasters={"project_n_kg": example.write_run(case[0].parent)}, estimate=True
    )


def test_the_edge_of_a_plume_reaches_the_finding(shared):
    folder = shared / "cases" / "permit"
    report = reported(folder / "under-plume.gpkg", "de", rasters={"project_n_kg": folder / "plume.tif"})
    assert report.finding.startswith("Bei Fläche F1 ist eine vertiefte Prüfung nötig")
    assert "erreicht 1,22 kg" in words(report) and "0,98 von 2,70 ha" in words(report)


def test_a_row_holds_its_numbers_and_a_plain_table_has_no_map():
    report = reported(mires(project_n_kg=[0.304, 0.2], area_ha=[1234.5, 2]), "de")
    assert table(report, "Ergebnis je Fläche") == [
        ["A", "7140", "1.234,50", "16,0", "0,304", "–", "5–15", "5,0", "vertiefte Prüfung nötig\u00a0¹", "1.234,50"],
        ["B", "7140", "2,00", "16,0", "0,20", "–", "5–15", "5,0", "nicht erheblich", "0,00"],
    ]
    assert table(report, "Prüfschritte")[0][1:5] == ["16,30 > 5,00", "0,304 > 0,300", "0,30 > 0,15", "0,30"]
    assert "Bei Fläche A hängt das Ergebnis von der Wahl" in words(report) and "Stand: 03.11.2026" in words(report)
    assert not report.figures and "<img" not in report.html() and "Karte" not in words(report)


def test_the_load_that_passes_is_rounded_down():
    # The background leaves 0.446 kg below the load of 5.
    assert "pass with up to 0.44 kg" in words(reported(mires(Vorbelastung=4.554, project_n_kg=1)))


def test_a_row_without_a_verdict_is_never_cleared():
    assert "is not significant" in reported(mires()).finding
    report = reported(mires(project_n_kg=[0.2, None]))
    assert "no verdict for area B" in report.finding and "does not clear" in report.finding
    both = reported(mires(project_n_kg=[2, None], area_ha=3))
    assert "at least 3.00 ha" in words(both) and "no verdict for area B, which must not" in words(both)


def test_an_area_beyond_the_raster_is_not_cleared(case):
    edge = shapely.box(561_800, 5_850_000, 562_000, 5_850_100)
    sites = geopandas.GeoDataFrame(mires().head(1).drop(columns="project_n_kg"), geometry=[edge], crs=25832)
    report = reported(sites, rasters=case[1])
    assert report.results["screening"].item() == "not_significant" and "covers only part of area A" in report.finding


def test_a_value_that_overrules_the_raster_is_named(case, mapped):
    sites = geopandas.read_file(case[0]).head(1).drop(columns="Bodentyp").assign(project_n_kg=0.1)
    assert "that is tested and not the raster" in words(reported(sites, rasters=case[1]))
    assert "nicht das Raster der Karte" not in words(mapped)


def test_choices_that_favour_the_project_are_stated():
    text = words(
        reported(mires(project_n_kg=0.4), load="empirical-high", parameters={"cut_off_kg": 0.35, "gamma": 0.1})
    )
    for part in ("range's upper end", "a full assessment would be needed", "thresholds were changed", "gamma = 0.1"):
        assert part in text
    assert "were changed" not in (usual := words(reported(mires()))) and "Changed settings" not in usual


def test_the_finding_names_weak_ranges_estimates_and_the_starter(mapped):
    text = words(reported(mires(LRT=["2130", "3260"])))
    assert "For area A, the empirical range is model-labelled" in text and "For area B there is no critical" in text
    assert "estimated inputs" not in text
    assert "auf geschätzten Eingangsdaten" in words(mapped) and "Auf ihr beruhen die modellierten" in words(mapped)


def test_a_verdict_that_rests_on_estimates_is_named(case, mapped):
    # The meadow F4 has a modelled load far above its range, and above the low end of its estimates.
    meadow = geopandas.read_file(case[0]).iloc[[3]].assign(project_n_kg=4, project_acid_eq=0)
    load = mapped.results["cl_nut_n_kg"].iloc[3]
    report = reported(meadow.assign(Vorbelastung=load - 5), load="modelled", estimate=True)
    assert "is not significant" in report.finding and "needed at the low end of what the estimates" in words(report)
    safely = reported(meadow.assign(Vorbelastung=1), load="modelled", estimate=True)
    assert "is not significant" in safely.finding and "at the low end of what the estimates" not in words(safely)


def test_german_has_no_english_no_column_names_and_no_decimal_points(mapped):
    faulty = mires(site_id=list("ABCD"), LRT=["3260", "9999", "9110", "9110"], Vorbelastung=[9, 9, "viel", -1.5])
    filled = {"drainage": "good", "ph": 4.5, "parent_class": "acidic", "temperature_c": 8.5}
    for report in (
        mapped,
        reported(faulty.assign(project_n_kg=0.5, Bodentyp="BB"), "de", True),
        reported(mires(), "de", True, fill=filled, estimate=True),
    ):
        text = CITED.sub("", words(report))
        assert not ENGLISH.findall(text) + NAMES.findall(text) + re.findall(r"\d\.\d|\b[a-z]+_[a-z_]+", text)


def test_no_note_keeps_a_column_name_in_german():
    say = Wording("de")
    keys = [text for text in note_templates() if note_topics().get(text) not in texts()["notes"]]
    notes = [text for text in keys if "{" in text or not re.search("[=*^]", text)] + list(texts()["notes"])
    assert not {
        text: found for text in map(say.prose, notes) if (found := NAMES.findall(text) + re.findall("--.*", text))
    }


def test_each_retold_note_has_a_note_with_its_topic():
    assert set(texts()["notes"]) - set(note_topics().values()) == set()


def test_a_note_that_another_quotes_is_retold_too():
    template = "{0}: '{1}' is ambiguous; any wording --decimal"
    inner = NoteText(template, Column("ph"), "1.234", topic="ambiguous_number")
    said = Wording("de").template("profile {0}: {1}").format("P1", inner)
    assert said.startswith("Profil P1: pH-Wert: „1.234“ ist mehrdeutig") and "--" not in said


def test_both_languages_have_each_text_with_the_same_blanks():
    for key, text in texts()["texts"].items():
        english, other = ({field for _, field, _, _ in Formatter().parse(text[to]) if field} for to in ("en", "de"))
        assert english == other, key


def test_the_map_has_outlines_labels_and_the_cut_off(mapped):
    figure = mapped.figures["map"]
    axes, legend = figure.axes[0], [" ".join(text.get_text().split()) for text in figure.legends[0].texts]
    assert {"F1", "F6", "N", "0"} <= {text.get_text() for text in axes.texts}
    assert {
        "vertiefte Prüfung nötig",
        "durch Stickstoff betroffener Teil",
        "Abschneidekriterium, 0,3 kg N/(ha·a)",
    } <= set(legend)
    assert [0.3] in [list(drawn.levels) for drawn in axes.collections if isinstance(drawn, ContourSet)]
    failed = mapped.results[mapped.results["screening"] == "needs_assessment"]
    drawn = [shapely.Polygon(path.vertices).area for path in axes.collections[0].get_paths()]
    assert drawn == pytest.approx(shapely.area(failed["geometry"].to_numpy()))


@pytest.mark.parametrize("crs", [4326, 3857])
def test_the_scale_is_true_in_any_system(crs):
    points = geopandas.GeoSeries.from_xy([560_000, 561_000], [5_850_000] * 2, crs=25832).to_crs(crs)
    axes = reported(mires(x=points.x, y=points.y), crs=f"EPSG:{crs}").figures["map"].axes[0]
    assert np.ptp(axes.lines[0].get_xdata()) == pytest.approx(1000, rel=1e-3)
    assert "200 m" in [text.get_text() for text in axes.texts] and axes.patches[0].get_width() == 100


def test_a_map_without_a_system_claims_no_scale():
    report = reported(mires(x=[1, None], y=[2, None]))
    assert [text.get_text() for text in report.figures["map"].axes[0].texts] == ["A"]
    assert "no scale and no north" in words(report) and "No place is known for area B" in words(report)


def test_the_word_file_says_what_the_page_says(mapped):
    file = docx.Document(io.BytesIO(mapped.docx()))
    said = html.unescape(re.sub("<[^>]*>", " ", file.element.xml))
    assert said.split() == words(mapped).split()
    assert len(file.inline_shapes) == 1 and 'w:instr="PAGE"' in file.sections[0].footer._element.xml
    assert "counter(page)" in mapped.html()


def test_users_text_stays_text():
    report = permit_report(Study(mires(site_id=[MARKUP, "B"], x=[1, 2], y=3), language="de"), MARKUP, MARKUP)
    assert "<script" not in report.html() and report.html().count("</style>") == 1
    assert words(report).count(MARKUP) >= 4
    assert docx.Document(io.BytesIO(report.docx())).tables[0].cell(2, 0).text == MARKUP.replace("\x01", "\ufffd")


def test_long_tables_keep_the_worst(monkeypatch):
    monkeypatch.setattr(areas, "MOST_ROWS", 1)
    report = reported(mires(project_n_kg=[0.2, 2]))
    assert [row[0] for row in table(report, "verdict per area")] == ["B"] and "1 of 2 areas" in words(report)


def test_the_annex_holds_the_numbers_of_the_result(mapped):
    row = next(row for row in table(mapped, "Werte für F1") if row[0] == VARIABLES["cl_nut_n_kg"].label_de)
    shown = [float(cell.replace(",", ".")) for cell in row[2:]]
    assert shown == pytest.approx(mapped.results["cl_nut_n_kg"].head(3).tolist(), rel=1e-3)


def test_a_report_repeats_with_its_date(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mires().drop(columns="project_n_kg").to_csv("in.csv", index=False)
    options = ("--permit", "--project", "0,4", "--load", "empirical-high", "--title", "Stall")
    assert "not significant" in cli("report", "in.csv", *options, "-o", "a.html", expect=0).err
    assert re.search(r"--date=\d{4}-", Path("a.html.run.json").read_text("utf-8"))
    nicheload.rerun("a.html", output="b.html")
    cli("rerun", "b.html", "-o", "c.html", expect=0)
    assert Path("a.html").read_bytes() == Path("b.html").read_bytes() == Path("c.html").read_bytes()
    nicheload.write_report("in.csv", "a.docx", permit=True, project=1, date=datetime.date(2026, 11, 3))
    cli("rerun", "a.docx", expect=0)
    assert docx.Document("a.rerun.docx").paragraphs[1].text == "Date: 2026-11-03"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"permit": False, "project": 0}, "--project: only for a permit report"),
        ({"permit": False, "path": "r.docx"}, "only a permit report"),
        ({"site": "A"}, "--site does not go"),
        ({"date": "31.02.2026"}, "is no date"),
        ({"path": "r.pdf"}, ".html or .docx"),
        ({"deposition": pd.DataFrame({"year": [2020, 2021], "n_dep_kg": 9})}, "one background"),
    ],
)
def test_what_does_not_fit_is_refused(options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(NicheloadError, match=message):
        nicheload.write_report(mires(), **{"permit": True} | options)
    assert not list(tmp_path.iterdir())


def test_without_the_geo_extra_the_example_is_a_table(mapped, tmp_path, monkeypatch):
    monkeypatch.setattr(example, "find_spec", lambda name: None)
    sites, rasters = example.write_case(tmp_path)
    assert not rasters and list(tmp_path.iterdir()) == [sites]
    assert reported(sites).results["screening"].tolist() == mapped.results["screening"].tolist()
