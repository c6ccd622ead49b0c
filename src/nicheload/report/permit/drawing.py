"""The map: outlines by verdict, labels, the plume's contours, a scale bar and north."""

from itertools import product
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch, Rectangle
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator

from nicheload.engine.arrays import Floats
from nicheload.extras import require
from nicheload.io.geo.outlines import single_parts
from nicheload.report.permit.areas import STATES, Areas
from nicheload.report.permit.document import Picture
from nicheload.report.permit.ground import Ground
from nicheload.report.plots import BLUE, DRAWING, Plot

# Fill, edge and the marker of a point. They differ in lightness and shape too, for grey print.
_STYLES = {
    "failed": ("#F0A070", "#8F3500", "^"),
    "open": ("#C4C4C4", "#444444", "s"),
    "partly": ("#F5E663", "#756800", "D"),
    "cleared": ("#C4E9DA", "#00694C", "o"),
}
_HATCH: dict[str, Any] = {"facecolor": "#D55E00", "edgecolor": "#4A1B00", "hatch": "////", "linewidth": 0.6}
_LEVELS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50)
_MOST_LEVELS = 6
_MOST_LABELS = 60
_LONGEST_LABEL = 24
_FONT = 12
# In inches and in points.
_WIDTH, _FRAME_POINTS = 9.6, 620
_HALO = [withStroke(linewidth=3, foreground="white")]
_CONTOUR_LABEL = {
    "color": BLUE,
    "fontsize": _FONT - 1,
    "ha": "center",
    "va": "center",
    "path_effects": _HALO,
    "zorder": 5,
}


def permit_map(areas: Areas, ground: Ground) -> Picture:
    say, (west, south, east, north) = areas.say, ground.frame
    with DRAWING:
        figure = Plot(figsize=(_WIDTH, 8.7 * (north - south) / (east - west) + 1.3), layout="constrained")
        axes = figure.subplots()
        axes.set(xlim=(west, east), ylim=(south, north), aspect="equal")
        keys, marked = _draw_areas(axes, areas, ground)
        unlabelled = _draw_labels(axes, areas, ground, marked)
        contours, about_plume = _draw_plume(axes, areas, ground)
        _draw_frame(axes, areas, ground)
        figure.legend(handles=keys + contours, loc="outside lower center", ncols=2, frameon=False, fontsize=_FONT)
    placeless = areas.rows[~np.isfinite(ground.anchors).all(axis=1)]
    system = ground.system.replace(" zone ", f" {say('zone')} ")
    caption = [say("map_caption"), say("map_system", system=system) if ground.system else say("map_no_system")]
    caption += about_plume + [say("map_unlabelled")] * unlabelled
    caption += [say("map_placeless", areas=areas.phrase(placeless))] if len(placeless) else []
    return Picture(figure, " ".join(caption))


def _outlines(shapes: Any) -> list[Path]:
    shapely, parts = require("shapely", "geo"), single_parts(shapes)[0]
    # A hole stays open only if it runs against its shell.
    polygons = shapely.orient_polygons(parts[shapely.area(parts) > 0])
    return [
        Path.make_compound_path(*(Path(shapely.get_coordinates(ring), closed=True) for ring in shapely.get_rings(one)))
        for one in polygons
    ]


def _draw_areas(axes: Any, areas: Areas, ground: Ground) -> tuple[list[Any], Any]:
    """The legend's keys, and the areas that are too small to show and get a marker."""
    keys: list[Any] = []
    small = np.ones(len(areas.rows), dtype=bool)
    if ground.shapes is not None:
        shapely = require("shapely", "geo")
        small = ~(shapely.length(ground.shapes) > 0.03 * (ground.frame[2] - ground.frame[0]))
    for order, state in enumerate(STATES):
        (fill, edge, marker), rows = _STYLES[state], (areas.rows["state"] == state).to_numpy()
        rows = rows & np.isfinite(ground.anchors).all(axis=1)
        if not rows.any():
            continue
        layer, label = 2 - order / 10, areas.say(f"state_{state}")
        if ground.shapes is not None:
            paths, parts = _outlines(ground.shapes[rows]), single_parts(ground.shapes[rows])[0]
            width = 1.1 if len(areas.rows) < 300 else 0.3
            axes.add_collection(PathCollection(paths, facecolor=fill, edgecolor=edge, linewidth=width, zorder=layer))
            lines = [shapely.get_coordinates(line) for line in parts[shapely.get_dimensions(parts) == 1]]
            axes.add_collection(LineCollection(lines, color=edge, linewidth=2.5, zorder=layer))
        size = 10 if small.sum() < 300 else 3
        dots: dict[str, Any] = {
            "marker": marker,
            "markersize": size,
            "markerfacecolor": fill,
            "markeredgecolor": edge,
            "linestyle": "",
        }
        axes.plot(*ground.anchors[rows & small].T, zorder=layer + 3, **dots)
        outlined = (rows & ~small).any()
        keys.append(
            Patch(facecolor=fill, edgecolor=edge, label=label) if outlined else Line2D([], [], label=label, **dots)
        )
    if len(ground.affected) and (paths := _outlines(ground.affected)):
        axes.add_artist(PathPatch(Path.make_compound_path(*paths), zorder=2.5, **_HATCH))
        keys.insert(1, Patch(label=areas.say("map_affected"), **_HATCH))
    return keys, small


def _draw_plume(axes: Any, areas: Areas, ground: Ground) -> tuple[list[Any], list[str]]:
    """The legend's keys and the caption's sentences."""
    if ground.plume is None or min(ground.plume[2].shape) < 2 or np.isnan(ground.plume[2]).all():
        return [], []
    say, cut_off, (x, y, kg) = areas.say, areas.settings["cut_off_kg"], ground.plume
    low, high, unit = np.nanmin(kg), np.nanmax(kg), say.unit("project_n_kg")
    within = [level for level in _LEVELS if low < level < high and level != cut_off]
    others = sorted(sorted(within, key=lambda level: abs(np.log(level / (cut_off or 0.3))))[:_MOST_LEVELS])
    keys, taken = [], list(ground.anchors[np.isfinite(ground.anchors).all(axis=1)][:_MOST_LABELS])
    # The scale bar lies in this corner.
    taken.append(np.add(ground.frame[:2], np.multiply([0.2, 0.04], ground.frame[2] - ground.frame[0])))
    for levels, width, style, label in (
        ([cut_off] * bool(low < cut_off < high), 2.6, "solid", say("map_cut_off", value=say.short(cut_off), kg=unit)),
        (others, 0.9, "dashed", say("map_contours", kg=unit)),
    ):
        if levels:
            lines = axes.contour(x, y, kg, levels, colors=BLUE, linewidths=width, linestyles=style, zorder=3)
            for level, path in zip(levels, lines.get_paths(), strict=True):
                if (place := _free_place(path.vertices, taken, ground.frame)) is not None:
                    taken.append(place)
                    axes.text(*place, say.short(level), fontweight="bold" if width > 1 else "normal", **_CONTOUR_LABEL)
            keys.append(Line2D([], [], color=BLUE, linewidth=width, linestyle="-" if width > 1 else "--", label=label))
    said = [say("map_smoothed")] * bool(keys)
    if ground.surface:
        said.append(say("map_surface", surface=say(f"surface_{ground.surface}")))
        others = areas.rows[~areas.rows["surface"].isin(["", ground.surface])]
        if len(others):
            said.append(say("map_other_surface", areas=areas.phrase(others)))
    else:
        said.append(say("map_unscaled"))
    return keys, said + ([] if low < cut_off < high else [say("map_all_below" if high <= cut_off else "map_all_above")])


def _free_place(line: Floats, taken: list[Floats], frame: tuple[float, ...]) -> Floats | None:
    """The point of a line that is farthest from other labels, and clear of the frame."""
    rim = 0.06 * (frame[2] - frame[0])
    line = line[((line > np.add(frame[:2], rim)) & (line < np.subtract(frame[2:], rim))).all(axis=1)]
    line = line[:: len(line) // 500 + 1]
    return line[np.linalg.norm(line[:, None] - np.array(taken), axis=2).min(axis=1).argmax()] if len(line) else None


def _draw_labels(axes: Any, areas: Areas, ground: Ground, marked: Any) -> bool:
    """Each at the nearest free place. True if some areas are left without."""
    west, south, east, north = ground.frame
    scale = _FRAME_POINTS / (east - west)
    points, limits = (ground.anchors - (west, south)) * scale, np.array([east - west, north - south]) * scale
    around = [(0, 0), *((r * dx, r * dy) for r, (dx, dy) in product((1, 2, 3), ((0, 1), (0, -1), (1, 0), (-1, 0))))]
    placed: Any = np.isfinite(points).all(axis=1)
    # In a crowd, a label that is moved aside seems to belong to a neighbour.
    around = around if placed.sum() <= _MOST_LABELS else around[:2]
    chosen = [at for at in areas.worst(len(areas.rows)).index if placed[at]][:_MOST_LABELS]
    taken, count = [(points[at], np.array([5, 5])) for at in chosen if marked[at]], 0
    for at in chosen:
        name = " ".join(areas.rows["name"].iloc[at].split())
        name = name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 1]}…"
        half = np.array([0.36 * _FONT * len(name) + 2, 0.6 * _FONT])
        for direction in around:
            offset = np.array(direction) * 16 + np.sign(direction) * (half[0] - 6, 0)
            centre = points[at] + offset
            inside = ((centre >= half) & (centre <= limits - half)).all()
            if inside and all((np.abs(centre - other) >= half + size).any() for other, size in taken):
                far = np.abs(direction).max() > marked[at]
                leader = {"arrowstyle": "-", "linewidth": 0.6, "shrinkA": 0} if far else None
                axes.annotate(
                    name, ground.anchors[at], offset, textcoords="offset points", ha="center", va="center", zorder=6,
                    fontsize=_FONT, fontweight="bold", path_effects=_HALO, parse_math=False, arrowprops=leader,
                )  # fmt: skip
                taken.append((centre, half))
                count += 1
                break
    return bool(count < placed.sum())


def _draw_frame(axes: Any, areas: Areas, ground: Ground) -> None:
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: areas.say.argument(value, ".10g")))
    axes.tick_params(labelsize=_FONT - 2)
    axes.tick_params(axis="y", labelrotation=90)
    for label in axes.get_yticklabels():
        label.set_verticalalignment("center")
    if not ground.system:
        return
    west, south, east, _ = ground.frame
    span = east - west
    power = 10 ** np.floor(np.log10(span / 4))
    length = max(step * power for step in (1, 2, 5) if step * power <= span / 4)
    left, bottom = west + 0.035 * span, south + 0.025 * span
    for part, colour in enumerate(("black", "white")):
        corner = (left + part * length / 2, bottom)
        axes.add_artist(Rectangle(corner, length / 2, 0.008 * span, facecolor=colour, edgecolor="black", zorder=7))
    words = {"ha": "center", "fontsize": _FONT, "path_effects": _HALO, "zorder": 7}
    end = f"{areas.say.short(length / 1000)} km" if length >= 1000 else f"{length:.0f} m"
    for x, text in ((left, "0"), (left + length, end)):
        axes.text(x, bottom + 0.015 * span, text, **words)
    arrow = {"facecolor": "black", "width": 3, "headwidth": 12, "headlength": 14}
    axes.annotate("N", (0.955, 0.97), (0, -52), "axes fraction", "offset points", arrow, fontweight="bold", **words)
