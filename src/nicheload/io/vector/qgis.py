"""The style that QGIS applies when it opens a GeoPackage of results."""

from xml.etree.ElementTree import Element, SubElement, tostring

import pandas as pd

from nicheload.io.columns.load_classes import BOUNDS, class_colours, class_names

STYLE_LAYER = "layer_styles"
GEOMETRY_COLUMN = "geom"
# Results that have no published classes: our lower bounds, and their labels.
_OWN_CLASSES = {
    "possibility": ((0, 0.25, 0.5, 0.75), ["<0.25", "0.25-0.5", "0.5-0.75", ">=0.75"]),
    "ghg_saving_t": ((-1e6, 0, 5, 20), ["<0", "0-5", "5-20", ">=20"]),
}
# The symbol type, its layer class and its colour option.
_SYMBOLS = {"Point": ("marker", "SimpleMarker", "color"), "Line": ("line", "SimpleLine", "line_color")}


def style_table(
    layer: str, columns: list[str], geometry_type: str, geometry_column: str = GEOMETRY_COLUMN
) -> pd.DataFrame | None:
    """One style per classed column; the first is the default."""
    styled = [name for name in (*BOUNDS, *_OWN_CLASSES) if name in columns]
    rows = [
        {
            "f_table_catalog": "",
            "f_table_schema": "",
            "f_table_name": layer,
            "f_geometry_column": geometry_column,
            "styleName": name,
            "styleQML": _graduated(name, geometry_type),
            "styleSLD": "",
            "useAsDefault": name == styled[0],
            "description": f"nicheload: {name}",
            "owner": "",
            "ui": "",
            # QGIS sorts by this column, and without it loads no style.
            "update_time": pd.Timestamp.now("UTC").floor("s"),
        }
        for name in styled
    ]
    return pd.DataFrame(rows) if rows else None


def _graduated(column: str, geometry_type: str) -> str:
    bounds, labels = (BOUNDS[column], class_names(column)) if column in BOUNDS else _OWN_CLASSES[column]
    colours = class_colours(column if column in BOUNDS else "cl_nut_n_kg")
    kind, symbol_class, option = next(
        (symbol for word, symbol in _SYMBOLS.items() if word in geometry_type), ("fill", "SimpleFill", "color")
    )
    root = Element("qgis", version="3.28.0", styleCategories="Symbology")
    renderer = SubElement(root, "renderer-v2", type="graduatedSymbol", attr=column, graduatedMethod="GraduatedColor")
    ranges, symbols = SubElement(renderer, "ranges"), SubElement(renderer, "symbols")
    # QGIS puts a value on a boundary into the lower class, and the tables into the upper one.
    edges = [bound - 5e-10 for bound in bounds] + [1e12]
    for i, (label, colour) in enumerate(zip(labels, colours, strict=True)):
        limits = {"lower": f"{edges[i]:.12f}", "upper": f"{edges[i + 1]:.12f}"}
        SubElement(ranges, "range", limits, symbol=str(i), label=label, render="true")
        symbol = SubElement(symbols, "symbol", name=str(i), type=kind, alpha="1")
        options = SubElement(SubElement(symbol, "layer", {"class": symbol_class}, enabled="1"), "Option", type="Map")
        red, green, blue = bytes.fromhex(colour[1:])
        for name, value in ((option, f"{red},{green},{blue},255"), ("outline_style", "no")):
            SubElement(options, "Option", name=name, value=value, type="QString")
    return tostring(root, encoding="unicode")
