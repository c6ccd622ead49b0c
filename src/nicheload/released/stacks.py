"""Rasters as a table, as 0.2.0 opened them."""

from collections.abc import Mapping
from typing import Any

from nicheload.io.columns.headers import Vocabulary
from nicheload.io.columns.table import Source
from nicheload.io.raster.layers import open_layers
from nicheload.io.raster.stack import Stack


def stack_source(rasters: Mapping[str, Any], vocabulary: Vocabulary, crs: str | None) -> Source:
    return Stack(open_layers(rasters, {}, vocabulary, crs)).source()
