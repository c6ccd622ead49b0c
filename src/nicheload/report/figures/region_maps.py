"""The layers of a region as maps."""

from typing import NamedTuple

import numpy as np
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.transforms import Affine2D

from nicheload.analysis.region import NOT_ASSESSED, VEGETATION, VEGETATION_GROUPS, Region
from nicheload.engine.variables import VARIABLES
from nicheload.errors import Message
from nicheload.io.columns.load_classes import class_colours, class_names
from nicheload.io.geo.crs import horizontal
from nicheload.report.plots import Plot, axis_label
from nicheload.text.catalogue import translator
from nicheload.text.messages import worded

_VEGETATION = {
    "beech": (Message("Beech forest"), "#7fbf6a"),
    "oak": (Message("Oak and oak-hornbeam forest"), "#8c510a"),
    "floodplain": (Message("Floodplain forest"), "#0050d0"),
    "swamp": (Message("Swamp and bog forest"), "#56c8f0"),
    "spruce_fir": (Message("Spruce and fir forest"), "#0b4a32"),
    "pine": (Message("Pine forest"), "#fba04b"),
    "other_forest": (Message("Other forest"), "#cfe3a8"),
    "subalpine": (Message("Subalpine and alpine vegetation"), "#b2182b"),
    "heath": (Message("Heath and scrub"), "#e78ac3"),
    "grassland": (Message("Grassland"), "#f0dc3c"),
    "mire": (Message("Bog, fen and reeds"), "#6a2c91"),
    "coast": (Message("Salt marsh and dunes"), "#00a39a"),
    "other": (Message("Other vegetation"), "#222222"),
}
_NO_VALUE_COLOUR, _NOT_ASSESSED_COLOUR = "#a0a0a0", "#f4f4f4"
_WIDTH, _LEGEND_WIDTH = 4.4, 3.0


class MapClass(NamedTuple):
    label: str
    colour: str


def map_classes(layer: str, language: str) -> list[MapClass]:
    """In the order of a layer's areas, so that the last is for cells without a value."""
    if layer == VEGETATION:
        pairs = [(worded(label, language), colour) for label, colour in map(_VEGETATION.__getitem__, VEGETATION_GROUPS)]
    else:
        labels = [name.replace("-", "–").replace(">=", "≥ ").replace("<", "< ") for name in class_names(layer)]
        labels = [label.replace(".", ",") if language == "de" else label for label in labels]
        if layer.startswith("ex_"):
            labels[0] = translator(language)("not exceeded")
        pairs = list(zip(labels, class_colours(layer), strict=True))
    return [MapClass(*pair) for pair in (*pairs, (translator(language)("no value"), _NO_VALUE_COLOUR))]


def map_title(layer: str, language: str) -> str:
    return translator(language)("Vegetation") if layer == VEGETATION else VARIABLES[layer].title(language)


def region_map(region: Region, layer: str, language: str = "en", alone: bool = True) -> Figure:
    """`alone` adds the title and the legend, which a page gives beside the map."""
    picture, classes = region.layers[layer].picture, map_classes(layer, language)
    palette = to_rgba_array([*(c.colour for c in classes[:-1]), _NOT_ASSESSED_COLOUR, _NO_VALUE_COLOUR])
    system, to_map = horizontal(region.raster.crs), region.raster.grid["transform"]
    unit = system.axis_info[0].unit_name
    scale, symbol = (1000, "km") if unit == "metre" else (1, "°" if unit == "degree" else unit)
    placing = Affine2D().scale(region.step) + Affine2D(np.reshape(tuple(to_map), (3, 3))).scale(1 / scale)
    corners = placing.transform(_corners(picture != NOT_ASSESSED))
    (west, south), (east, north) = corners.min(axis=0), corners.max(axis=0)
    # A degree of longitude shrinks towards the poles.
    aspect = 1 / np.cos(np.radians(np.clip((south + north) / 2, -80, 80))) if system.is_geographic else 1
    height = np.clip(_WIDTH * aspect * (north - south) / (east - west), 2.4, 5.0)
    figure = Plot(figsize=(_WIDTH + _LEGEND_WIDTH if alone else _WIDTH, height), layout="compressed")
    panel = figure.subplots()
    extent = (0, picture.shape[1], picture.shape[0], 0)
    panel.imshow(palette[picture], extent=extent, interpolation="none", transform=placing + panel.transData)
    panel.set(xlim=(west, east), ylim=(south, north), aspect=aspect, facecolor=_NOT_ASSESSED_COLOUR)
    for axis, name in ((panel.xaxis, "x"), (panel.yaxis, "y")):
        axis.set_label_text(f"{name} [{symbol}]", fontsize=8)
        axis.set_major_formatter(lambda value, _: f"{value:.8g}".replace(".", "," if language == "de" else "."))
    panel.locator_params(nbins=4)
    panel.tick_params(labelsize=8)
    if alone:
        present = zip(classes, region.layers[layer].areas, strict=True)
        patches = [Patch(color=colour, label=label) for (label, colour), area in present if area]
        panel.legend(handles=patches, frameon=False, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
        figure.suptitle(map_title(layer, language) if layer == VEGETATION else axis_label(layer, language), fontsize=10)
    return figure


def _corners(assessed: np.ndarray) -> list[tuple[int, int]]:
    """Of the box around the assessed pixels, or around the whole picture if the coarser grid has missed them all."""
    shown = assessed if assessed.any() else ~assessed
    rows, columns = np.flatnonzero(shown.any(axis=1)), np.flatnonzero(shown.any(axis=0))
    return [(x, y) for x in (columns[0], columns[-1] + 1) for y in (rows[0], rows[-1] + 1)]
