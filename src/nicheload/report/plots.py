"""Plots as matplotlib figures. Colours are Okabe and Ito's or viridis, and lines also differ in dash."""

import io
import os
import textwrap
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.backend_bases import get_registered_canvas_class
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.colors import Normalize, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.path import Path as Outline
from matplotlib.ticker import FuncFormatter

from nicheload.analysis.summary import statistics
from nicheload.engine.variables import VARIABLES, factor_column
from nicheload.errors import NicheloadError
from nicheload.io.columns.load_classes import BOUNDS, class_colours, class_names, class_of
from nicheload.io.files.atomic import staged
from nicheload.kb.rows import Factor, corners_of
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.possibility import definition as dense
from nicheload.text.catalogue import translator

BLUE, ORANGE, GREEN, SKY, RED, GREY = ("#0072B2", "#E69F00", "#009E73", "#56B4E9", "#D55E00", "#b5b5b5")
_LINES = ((BLUE, "-"), (ORANGE, "--"), (GREEN, "-."))
_NO_RESULT = "#d9d9d9"
_WIDTH, _DPI = 9.6, 150
_MOST_POINTS = 3000
# Matplotlib's settings and font cache are shared by all threads.
DRAWING = threading.RLock()


class Plot(Figure):
    """A figure that a notebook shows as an image, without pyplot."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        # The image has more pixels than this width, which keeps it sharp on dense screens.
        return rendered(self, "png"), {"width": round(100 * self.get_figwidth())}


def axis_label(name: str, language: str = "en") -> str:
    variable = VARIABLES.get(name)
    return (
        f"{variable.title(language)}{f' [{variable.unit}]' if variable.unit else ''}"
        if variable
        else literal_text(name)
    )


def literal_text(text: str) -> str:
    """Between two dollar signs matplotlib would set a user's text as a formula."""
    return text.replace("$", r"\$")


def _legend_name(name: str) -> str:
    """Matplotlib hides a label that starts with an underscore."""
    short = name if len(name) <= 56 else name[:55].rsplit(" ", 1)[0] + " …"
    return wrapped_text(literal_text(short.lstrip("_")), 28)


def with_decimal_mark(text: str, language: str) -> str:
    return text.replace(".", ",") if language == "de" else text


def wrapped_text(text: str, width: int) -> str:
    return textwrap.fill(text, width)


def new_figure(
    language: str, height: float, rows: int = 1, columns: int = 1, **options: Any
) -> tuple[Figure, list[Any]]:
    figure = Plot(figsize=(_WIDTH, height), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.xaxis.set_major_formatter(lambda value, _: with_decimal_mark(f"{round(value, 9):.10g}", language))
    return figure, axes


def rendered(figure: Figure, format: str = "svg") -> bytes:
    buffer = io.BytesIO()
    with DRAWING, matplotlib.rc_context({"svg.hashsalt": "nicheload", "svg.fonttype": "none"}):
        metadata = {"Date": None, "Creator": None} if format == "svg" else {}
        with _laid_out(figure, format):
            figure.savefig(buffer, format=format, dpi=_DPI, metadata=metadata)
    return buffer.getvalue()


@contextmanager
def _laid_out(figure: Figure, format: str) -> Iterator[None]:
    """Given a layout engine, `savefig` would draw the whole figure once more, only to run it."""
    engine, canvas, dpi = figure.get_layout_engine(), figure.canvas, figure.dpi
    try:
        if engine:
            # Text is measured as this format sets it. The unit of SVG is the point.
            get_registered_canvas_class(format)(figure)
            figure.dpi = 72 if format == "svg" else _DPI
            engine.execute(figure)
            figure.set_layout_engine(None)
        yield
    finally:
        figure.set_canvas(canvas)
        figure.dpi = dpi
        figure.set_layout_engine(engine)


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    path = Path(path)
    if path.suffix.lower() not in (".png", ".svg"):
        raise NicheloadError("{0}: a plot is a .png or .svg file", path)
    with staged(path) as staging:
        staging.write_bytes(rendered(figure, path.suffix.lower()[1:]))


def _curve(x: Any, corners: Sequence[float]) -> Any:
    # scikit-fuzzy would take half a second to import, and refuses the unordered corners of a release as published.
    return dense.trapezoid(x, *np.array(corners))


def _factor_panels(
    kb: KnowledgeBase, language: str, draw: Callable[[Any, Factor], None], site: Mapping[str, float] | None = None
) -> Figure:
    rows, say = len(kb.factors) // 4 + 1, translator(language)
    figure, axes = new_figure(language, 2.1 * rows, rows, 4, sharey=True)
    for position, (panel, factor) in enumerate(zip(axes, kb.factors, strict=False)):
        draw(panel, factor)
        value = (site or {}).get(factor_column(factor.name), np.nan)
        if not pd.isna(value):
            panel.axvline(value, color="black", linestyle=":", linewidth=2, label=say("this site"))
        panel.set_xlabel(wrapped_text(axis_label(factor_column(factor.name), language), 28), fontsize=9)
        panel.set_yticks([0, 0.5, 1], ["0", with_decimal_mark("0.5", language), "1"])
        panel.set(ylim=(0, 1.06), ylabel=say("Possibility [0 to 1]") if position % 4 == 0 else "")
    entries = {label: line for panel in axes for line, label in zip(*panel.get_legend_handles_labels(), strict=True)}
    for panel in axes[len(kb.factors) :]:
        panel.axis("off")
    axes[-1].legend(entries.values(), entries, loc="center", frameon=False, fontsize=8).set_in_layout(False)
    return figure


def _axis(factor: Factor, niches: Sequence[Any]) -> Any:
    corners = np.clip(
        [corners_of(niche) for niche in niches] or [(factor.min, factor.min, factor.max, factor.max)],
        factor.min,
        factor.max,
    )
    margin = 0.04 * (np.ptp(corners) or 1)
    return np.unique([*np.linspace(corners.min() - margin, corners.max() + margin, 120), *corners.flat])


def community_niches(
    kb: KnowledgeBase,
    community_ids: Sequence[int],
    site: Mapping[str, float] | None = None,
    gamma: float = 0.2,
    language: str = "en",
) -> Figure:
    """Up to three communities along each factor alone, the first with its species, and the site's values."""
    say = translator(language)

    def draw(panel: Any, factor: Factor) -> None:
        members = [[n for s in kb.constant_species(c) if (n := kb.get("niche", s, factor.name))] for c in community_ids]
        x = _axis(factor, [niche for niches in members for niche in niches])
        for rank, (number, niches, (colour, dash)) in enumerate(zip(community_ids, members, _LINES, strict=False)):
            curves = np.array([_curve(x, corners_of(niche)) for niche in niches] or [np.ones_like(x)])
            for curve in curves if rank == 0 else ():
                panel.plot(x, curve, color=GREY, linewidth=0.7, label=say("its species"))
            name = _legend_name(kb.communities[number].name)
            panel.plot(
                x,
                dense.gamma_operator(curves, gamma),
                dash,
                color=colour,
                linewidth=1.4 if rank else 2.4,
                label=name,
                zorder=5 - rank,
            )

    return _factor_panels(kb, language, draw, site)


def species_niche(
    kb: KnowledgeBase, species_id: int, language: str = "en", site: Mapping[str, float] | None = None
) -> Figure:
    def draw(panel: Any, factor: Factor) -> None:
        x, niche = np.linspace(factor.min, factor.max, 2), kb.get("niche", species_id, factor.name)
        x = np.unique([*x, *(_axis(factor, [niche]) if niche else ())])
        curve = _curve(x, corners_of(niche)) if niche else np.ones_like(x)
        panel.fill_between(x, curve, color=SKY, alpha=0.3)
        panel.plot(x, curve, color=BLUE, label=_legend_name(kb.species[species_id].name))
        panel.set_xlim(factor.min, factor.max)

    return _factor_panels(kb, language, draw, site)


def niche_versions(panels: Sequence[tuple[str, Sequence[Any]]], language: str = "en", columns: int = 4) -> Figure:
    """Per factor: our niche, the one with a colleague's change, and their common base. Each may be None."""
    say, columns = translator(language), min(columns, len(panels))
    rows = -(-len(panels) // columns)
    figure, axes = new_figure(language, 1.45 * rows + 0.65, rows, columns, sharey=True)
    figure.set_figwidth(max(2.1 * columns, 4.2))
    styles = (
        (say("ours"), BLUE, "-", 2.4),
        (say("with their change"), ORANGE, "--", 2),
        (say("common base"), "#555555", ":", 1.2),
    )
    for panel, (factor, niches) in zip(axes, panels, strict=False):
        for niche, (label, colour, dash, width) in zip(niches, styles, strict=True):
            if niche:
                panel.plot(corners_of(niche), (0, 1, 1, 0), dash, color=colour, linewidth=width, label=label)
        panel.set_xlabel(
            wrapped_text(axis_label(factor_column(factor), language), 26 if columns > 1 else 50), fontsize=9
        )
        panel.set_yticks([0, 0.5, 1], ["0", with_decimal_mark("0.5", language), "1"])
        panel.set_ylim(0, 1.06)
        panel.locator_params("x", nbins=4 if columns > 1 else 8)
    for panel in axes[::columns]:
        panel.set_ylabel(say("Possibility"), fontsize=9)
    for panel in axes[len(panels) :]:
        panel.axis("off")
    entries = {label: line for panel in axes for line, label in zip(*panel.get_legend_handles_labels(), strict=True)}
    figure.legend(
        entries.values(), entries, loc="outside upper center", ncols=3, frameon=False, fontsize=8, columnspacing=1
    )
    return figure


NITROGEN_SINKS = ("n_uptake_kg", "n_immobilisation_kg", "n_leaching_kg", "n_denitrification_kg")
CATION_FLUXES = ("bc_nutrient_weathering_eq", "bc_dep_eq", "bc_uptake_eq", "bc_leaching_eq")


def balances(result: Mapping[str, Any], language: str = "en") -> Figure:
    """The sinks of nitrogen beside its deposition, and the sources and sinks of base cations."""
    say, (figure, (nitrogen, bases)) = translator(language), new_figure(language, 3.0, 1, 2)
    panels = (
        (
            nitrogen,
            (*NITROGEN_SINKS, "cl_nut_n_kg", "n_dep_kg"),
            [SKY] * 4 + [BLUE, RED],
            f"{say('Nitrogen')} [kg N/ha/a]",
        ),
        (bases, CATION_FLUXES, [GREEN, GREEN, ORANGE, ORANGE], "Ca+Mg+K [eq/ha/a]"),
    )
    for panel, names, colours, label in panels:
        known = [(name, colour) for name, colour in zip(names, colours, strict=True) if not pd.isna(result[name])]
        titles = [wrapped_text(VARIABLES[name].title(language), 24) for name, _ in known]
        bars = panel.barh(titles, [result[name] for name, _ in known], color=[colour for _, colour in known])
        written = [with_decimal_mark(f"{result[name]:.{int(panel is nitrogen)}f}", language) for name, _ in known]
        panel.bar_label(bars, written, padding=3, fontsize=9)
        panel.set_xlabel(label)
        panel.margins(x=0.18)
        panel.invert_yaxis()
        panel.tick_params(axis="y", labelsize=9, length=0)
    return figure


def load_function(result: Mapping[str, Any], language: str = "en") -> Figure:
    """The critical load function of acidity, with the deposition and its shortest way back."""
    say, (figure, (panel,)) = translator(language), new_figure(language, 3.0)
    x, y = ([0, result["cl_min_n_eq"], result["cl_max_n_eq"]], [result["cl_max_s_eq"], result["cl_max_s_eq"], 0])
    panel.fill_between(x, y, color=SKY, alpha=0.3, label=say("not exceeded"))
    panel.plot(x, y, color=BLUE, linewidth=2, label=say("critical load function"))
    n, s = result["n_dep_eq"], result["s_dep_eq"]
    if not pd.isna(n + s):
        if result["ex_acid_eq"] > 0:
            way = [n - result["ex_n_eq"], n], [s - result["ex_s_eq"], s]
            panel.plot(*way, "--", color=RED, label=f"{say('exceedance')}: {result['ex_acid_eq']:.0f} eq/ha/a")
        panel.plot(n, s, "o", color="black", label=say("deposition"), clip_on=False)
    panel.set(xlabel=f"{say('N deposition')} [eq/ha/a]", ylabel=f"{say('S deposition')} [eq/ha/a]")
    panel.set(xlim=(0, 1.08 * np.fmax(x[2], n) or 1), ylim=(0, 1.15 * np.fmax(y[0], s) or 1))
    figure.legend(loc="outside right center", frameon=False, fontsize=9)
    return figure


def _class_legend(panel: Any, column: str, language: str, more: Sequence[Patch] = (), **options: Any) -> None:
    patches = [
        Patch(color=colour, label=with_decimal_mark(name, language))
        for colour, name in zip(class_colours(column), class_names(column), strict=True)
    ]
    patches += more
    panel.legend(handles=patches, title=VARIABLES[column].unit, frameon=False, fontsize=8, title_fontsize=8, **options)
    panel.set_title(wrapped_text(VARIABLES[column].title(language), 48), fontsize=10)


def site_map(
    results: pd.DataFrame, columns: Sequence[str], language: str = "en", unit: str = "", shapes: Any = None
) -> Figure:
    """One map per column. Many points are shown as the mean of each cell of a grid.

    `shapes` holds a shapely geometry for each row; polygons among them are drawn in place of their x and y.
    """
    say, across = translator(language), min(len(columns), 2)
    down = -(-len(columns) // across)
    figure, axes = new_figure(language, 4.6 * down, down, across, sharex=True, sharey=True)
    scale, symbol = (1000, "km") if unit == "metre" else (1, {"degree": "°"}.get(unit, say("map units")))
    x, y = (results[name].to_numpy(float) / scale for name in "xy")
    placed = ~np.isnan(x + y)
    outlines = {} if shapes is None else _outlines(shapes, scale)
    points = placed.copy()
    points[list(outlines)] = False
    # A degree of longitude shrinks towards the poles.
    aspect = 1 / np.cos(np.radians(np.clip(y[placed].mean(), -80, 80))) if unit == "degree" else 1
    for panel, column in zip(axes, columns, strict=False):
        values = results[column].to_numpy(float, na_value=np.nan)
        colours, scale_bar = _colouring(column, values[placed])
        if outlines:
            faces, edge = colours(values[list(outlines)]), 0.3 * (len(outlines) <= _MOST_POINTS)
            areas = PathCollection(list(outlines.values()), facecolors=faces, edgecolors="#333", linewidths=edge)
            panel.add_collection(areas)
            panel.autoscale_view()
        _draw_points(panel, x[points], y[points], values[points], colours)
        _widen_a_line(panel)
        panel.set(xlabel=f"x [{symbol}]", ylabel=f"y [{symbol}]", aspect=aspect)
        panel.yaxis.set_major_formatter(panel.xaxis.get_major_formatter())
        panel.locator_params(nbins=4)
        gaps = [Patch(color=_NO_RESULT, label=say("no result"))] * bool(np.isnan(values[placed]).any())
        if scale_bar is None:
            _class_legend(panel, column, language, gaps, loc="upper left", bbox_to_anchor=(1, 1))
            continue
        ticks = FuncFormatter(lambda value, _: with_decimal_mark(f"{round(value, 9):.10g}", language))
        figure.colorbar(scale_bar, cax=panel.inset_axes((1.04, 0.15, 0.04, 0.85)), format=ticks)
        panel.set_title(wrapped_text(axis_label(column, language), 48), fontsize=10)
        if gaps:
            panel.legend(handles=gaps, frameon=False, fontsize=8, loc="lower left", bbox_to_anchor=(1, 0))
    for panel in axes[len(columns) :]:
        panel.axis("off")
    return figure


def _widen_a_line(panel: Any) -> None:
    """Sites in one row or column would get a map of no height, or one that spans a tenth of their coordinate."""
    box = panel.dataLim
    least = max(box.width, box.height) / 4
    for span, (low, high), limit in (
        (box.width, box.intervalx, panel.set_xlim),
        (box.height, box.intervaly, panel.set_ylim),
    ):
        if span < least:
            limit((low + high - least) / 2, (low + high + least) / 2)


def _colouring(column: str, values: Any) -> tuple[Callable[[Any], Any], ScalarMappable | None]:
    """From values to colours: by the published classes where the column has them, else along a scale."""
    if column in BOUNDS:
        palette = to_rgba_array([*class_colours(column), _NO_RESULT])
        return lambda shown: palette[np.where(np.isnan(shown), -1, class_of(column, shown).clip(0))], None
    known = values[np.isfinite(values)]
    low, high = (known.min(), known.max()) if len(known) else (0, 1)
    if low == high:
        low, high = sorted((0, high or 1))
    colours = matplotlib.colormaps["viridis"].with_extremes(bad=_NO_RESULT)
    scale = ScalarMappable(Normalize(low, high), colours)
    return lambda shown: colours(scale.norm(shown)), scale


def _draw_points(panel: Any, x: Any, y: Any, values: Any, colours: Callable[[Any], Any]) -> None:
    if len(x) <= _MOST_POINTS:
        size = 70 if len(x) < 100 else 14
        panel.scatter(x, y, size, colours(values), edgecolors="#333", linewidths=0.3, rasterized=len(x) > 200)
        return
    known = ~np.isnan(values)
    sites, across, up = np.histogram2d(x, y, int(min(np.sqrt(len(x)) / 2, 300)))
    count, total = (np.histogram2d(x[known], y[known], (across, up), weights=w)[0] for w in (None, values[known]))
    image = colours((total / np.where(count, count, np.nan)).T)
    image[sites.T == 0] = 0
    panel.imshow(image, origin="lower", extent=(across[0], across[-1], up[0], up[-1]), interpolation="nearest")


def _outlines(shapes: Any, scale: float) -> dict[int, Outline]:
    """The polygons by their position. Normalising turns holes against their shell, which leaves them unfilled."""
    import shapely

    outlines = {}
    for position, shape in enumerate(shapely.normalize(np.asarray(shapes))):
        rings = shapely.get_rings(shapely.get_parts(shapely.get_parts(shape)))
        if len(rings):
            parts = (Outline(shapely.get_coordinates(ring) / scale, closed=True) for ring in rings)
            outlines[position] = Outline.make_compound_path(*parts)
    return outlines


def distributions(results: pd.DataFrame, weights: Any = None, language: str = "en") -> Figure:
    """The share of the area, or without weights of the sites, whose load is at most each value."""
    say, (figure, axes) = translator(language), new_figure(language, 3.0, 1, 2, sharey=True)
    share = say("Share of sites [%]" if weights is None else "Share of area [%]")
    weights = np.ones(len(results)) if weights is None else np.asarray(weights)
    for panel, column in zip(axes, ("cl_nut_n_kg", "cl_max_s_eq"), strict=True):
        known = results[column].notna().to_numpy() & (weights > 0)
        values = results[column].to_numpy(float)[known]
        if known.any():
            order = np.argsort(values)
            reached = 100 * np.cumsum(weights[known][order]) / weights[known].sum()
            # A few hundred steps draw the same line as a million.
            kept = np.unique(np.searchsorted(reached, np.linspace(0, 100, 400)).clip(max=len(order) - 1))
            panel.step([0, *values[order][kept]], [0, *reached[kept]], where="post", color=BLUE, linewidth=2)
        panel.set(xlabel=wrapped_text(axis_label(column, language), 50), ylim=(0, 102), xlim=(0, None))
        panel.grid(color="#e5e5e5")
    axes[0].set_ylabel(share)
    return figure


def exceedance_classes(periods: Mapping[str, tuple[pd.DataFrame, Any]], language: str = "en") -> Figure:
    """One bar per period. Each period has its results and their weights, or None to count sites."""
    say, (figure, axes) = translator(language), new_figure(language, 1.9 + 0.32 * len(periods), 1, 2, sharey=True)
    counted = any(weights is None for _, weights in periods.values())
    found = [statistics(rows, np.ones(len(rows)) if w is None else np.asarray(w)) for rows, w in periods.values()]
    for panel, column in zip(axes, ("ex_nut_n_kg", "ex_acid_eq"), strict=True):
        left = np.zeros(len(periods))
        for name, colour in zip(class_names(column), class_colours(column), strict=True):
            shares = np.nan_to_num([period[f"{column} {name} pct"] for period in found])
            panel.barh(
                [literal_text(label[:30]) for label in periods], shares, left=left, color=colour, edgecolor="white"
            )
            left += shares
        panel.set(xlim=(0, 100), xlabel=say("Share of sites [%]" if counted else "Share of area [%]"))
        _class_legend(panel, column, language, loc="upper left", bbox_to_anchor=(1, 1))
    axes[0].invert_yaxis()
    return figure


def rule_graph(edges: Sequence[tuple[str, str]], computed: Sequence[str]) -> Figure:
    """Inputs on the left, results on the right."""
    import networkx as nx

    graph = nx.DiGraph(edges)
    columns = list(nx.topological_generations(graph.reverse()))[::-1]
    places: dict[str, tuple[float, float]] = {}
    for x, names in reversed(list(enumerate(columns))):
        names.sort(key=lambda name: np.mean([places[after][1] for after in graph[name]] or [0]))
        places |= {name: (x, i - len(names) / 2 + 0.4 * (x % 2)) for i, name in enumerate(names)}
    figure = Plot(
        figsize=(max(1.75 * len(columns), 4), 1 + 0.45 * max(map(len, columns), default=1)), layout="constrained"
    )
    panel = figure.subplots()
    for start, end in graph.edges:
        panel.plot(*zip(places[start], places[end], strict=True), color=GREY, linewidth=0.6)
    for name, place in places.items():
        box = {"boxstyle": "round", "facecolor": "#dcecf7" if name in computed else "#fdf0d5", "linewidth": 0.4}
        panel.text(*place, name, fontsize=7, ha="center", va="center", bbox=box)
    panel.axis("off")
    return figure
