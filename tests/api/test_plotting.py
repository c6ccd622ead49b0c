import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex

import nicheload
from nicheload.api.plotting import plot_balances, plot_load_function, plot_map, plot_niches
from nicheload.errors import NicheloadError, NicheloadWarning
from nicheload.io.columns.load_classes import class_colours
from nicheload.report.examples import EXAMPLE
from tests.support import site

GREY, WHITE = "#d9d9d9", "#ffffff"
LOW, *_, HIGH = class_colours("cl_nut_n_kg")


@pytest.fixture(scope="module")
def results():
    return nicheload.assess(EXAMPLE / "sites.csv", EXAMPLE / "profiles.csv")


@pytest.fixture(scope="module")
def terms():
    return nicheload.assess(EXAMPLE / "sites.csv", EXAMPLE / "profiles.csv", all_terms=True)


def lines(figure, label):
    return [line.get_xydata().tolist() for panel in figure.axes for line in panel.lines if line.get_label() == label]


def colours_at(figure, *places):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1]
    return [to_hex(pixels[int(y), int(x)] / 255) for x, y in figure.axes[0].transData.transform(places)]


@pytest.mark.slow
def test_matplotlib_waits_for_the_first_plot_and_pyplot_is_never_needed():
    code = (
        "import sys; from nicheload.api.plotting import plot_niches; assert 'matplotlib' not in sys.modules;"
        "plot_niches('Luzulo-Fagetum')._repr_png_(); assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_niches_by_name_id_or_site(results):
    by_name = lines(plot_niches("Luzulo-Fagetum"), "Luzulo-Fagetum")
    assert len(by_name) == 7 and by_name == lines(plot_niches(results["community_id"].iloc[0]), "Luzulo-Fagetum")
    with pytest.warns(NicheloadWarning, match="wetness_pct.*all_terms=True"):
        own = plot_niches(results=results, site="acid-beech")
    assert lines(own, "Luzulo-Fagetum") == by_name and 3.9 in [line[0][0] for line in lines(own, "this site")]
    species = plot_niches(species="Fagus sylvatica", site={"ph": 4.2})
    assert len(lines(species, "Fagus sylvatica")) == 7 and lines(species, "this site") == [[[4.2, 0], [4.2, 1]]]


def test_niches_take_the_gamma_of_the_results():
    row = nicheload.assess(site(community="Luzulo-Fagetum"), parameters={"gamma": 0.8}).iloc[0]
    drawn = lines(plot_niches(results=row), "Luzulo-Fagetum")
    assert drawn == lines(plot_niches("Luzulo-Fagetum", gamma=0.8), "Luzulo-Fagetum")
    assert drawn != lines(plot_niches("Luzulo-Fagetum"), "Luzulo-Fagetum")


def test_a_community_is_not_looked_up_in_another_knowledge_base(results):
    with pytest.raises(NicheloadError, match="pass theirs as kb="):
        plot_niches(results=results.assign(community="Another"), site="acid-beech")


def test_the_load_function_needs_only_ordinary_results(results, terms):
    row = terms.iloc[0]
    for figure in (plot_load_function(results, "acid-beech"), plot_load_function(results.iloc[0])):
        corners = [[0, row["cl_max_s_eq"]], [row["cl_min_n_eq"], row["cl_max_s_eq"]], [row["cl_max_n_eq"], 0]]
        assert lines(figure, "critical load function") == [corners]
        assert lines(figure, "deposition")[0][0] == pytest.approx([row["n_dep_eq"], row["s_dep_eq"]])
    assert not lines(plot_load_function(nicheload.assess(site(n_dep_kg=None, s_dep_kg=None))), "deposition")


def test_the_nitrogen_bars_add_up_to_the_load(terms):
    *sinks, load, deposition = (bar.get_width() for bar in plot_balances(terms, "acid-beech").axes[0].patches)
    assert sum(sinks) == pytest.approx(load) and (load, deposition) == (terms["cl_nut_n_kg"].iloc[0], 21)


def test_points_have_the_colour_of_their_class():
    table = pd.DataFrame({"x": [0, 1, 2, None], "y": [0, 1, 2, 3], "cl_nut_n_kg": [2, None, 30, 8]})
    with pytest.warns(NicheloadWarning, match="1 of 4 sites have no coordinates"):
        assert colours_at(plot_map(table), (0, 0), (1, 1), (2, 2)) == [LOW, GREY, HIGH]
    scaled = plot_map(table.rename(columns={"cl_nut_n_kg": "own"}), "own")
    assert colours_at(scaled, (0, 0), (1, 1), (2, 2)) == ["#440154", GREY, "#fde725"]


def test_many_points_become_a_grid():
    x, y = np.mgrid[:100, :100].reshape(2, -1)
    table = pd.DataFrame({"x": x, "y": y, "cl_nut_n_kg": np.where(x < 50, 2, np.where(y < 50, 30, np.nan))})
    figure = plot_map(table[(x > 50) | (y < 50)])
    assert colours_at(figure, (20, 20), (80, 20), (80, 80), (20, 80)) == [LOW, HIGH, GREY, WHITE]


def test_polygons_are_drawn_with_their_holes():
    geopandas, shapely = pytest.importorskip("geopandas"), pytest.importorskip("shapely")
    ring = shapely.Polygon(shapely.box(0, 0, 3000, 3000).exterior, [shapely.box(1000, 1000, 2000, 2000).exterior])
    parts = shapely.MultiPolygon([shapely.box(4000, 0, 5000, 1000), shapely.box(4000, 2000, 5000, 3000)])
    shapes = [ring, parts, shapely.Point(3500, 1500), None]
    figure = plot_map(geopandas.GeoDataFrame({"cl_nut_n_kg": [2, 30, 30, 2]}, geometry=shapes, crs=25832))
    places = (0.2, 2.8), (1.5, 1.5), (4.2, 0.2), (4.2, 2.8), (4.5, 1.5), (3.5, 1.5)
    assert colours_at(figure, *places) == [LOW, WHITE, HIGH, HIGH, WHITE, HIGH]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: plot_balances(r, "acid-beech"), "all_terms=True"),
        (lambda r: plot_load_function(r), "13 rows; choose one with site="),
        (lambda r: plot_load_function(r, "acid-beach"), "nearest: acid-beech"),
        (lambda r: plot_load_function(r.iloc[1], "acid-beech"), "unknown site"),
        (lambda r: plot_load_function(pd.concat([r, r]), "acid-beech"), "has 2 rows"),
        (lambda r: plot_load_function(r.drop(columns="s_dep_kg"), "acid-beech"), "all_terms=True"),
        (lambda r: plot_load_function(nicheload.assess(site(temperature_c=None))), "temperature_c is missing"),
        (lambda r: plot_load_function(r.iloc[0], language="fr"), "unknown language"),
        (lambda r: plot_load_function("results.csv"), "not a str"),
        (lambda r: plot_niches(), "name communities"),
        (lambda r: plot_niches(r), "results="),
        (lambda r: plot_niches(r.iloc[0]), "results="),
        (lambda r: plot_niches(r["community_id"]), "up to 3"),
        (lambda r: plot_niches("Luzulo-Fagetum", species="Fagus sylvatica"), "not both"),
        (lambda r: plot_niches("Luzulo-Fagetum", site={"cn_ration": 20}), "unknown site factor .cn_ration"),
        (lambda r: plot_niches("Luzulo-Fagetum", site={"ph": "sour"}), "not a number"),
        (lambda r: plot_niches("Luzulo-Fagetum", site="acid-beech"), "together with results="),
        (lambda r: plot_map(r.drop(columns="x")), "x and y"),
        (lambda r: plot_map(r.assign(x=np.nan)), "no site has coordinates"),
        (lambda r: plot_map(r, "community"), "shows numbers"),
        (lambda r: plot_map(r, "n_uptake_kg"), "all_terms=True"),
        (lambda r: plot_map(pd.concat([r.assign(year=2020), r.assign(year=2030)])), "more than one year"),
    ],
)
def test_what_cannot_be_drawn_is_refused_with_the_reason(results, call, message):
    with pytest.raises(NicheloadError, match=message):
        call(results)


def test_a_short_name_draws_the_typical_community_of_bern(bern):
    figure = plot_niches("Luzulo-Fagetum", kb=bern)
    assert any("typicum" in text.get_text() for text in figure.findobj(lambda part: hasattr(part, "get_text")))
