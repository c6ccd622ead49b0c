"""The lists of suffixes of 0.2.0, taken from the table of formats."""

from nicheload.io.formats import FORMATS, Kind, output_suffixes

SUFFIXES = output_suffixes(*Kind)
MAP_SUFFIXES = output_suffixes(Kind.MAP)
RASTER_SUFFIXES = tuple(suffix for found in FORMATS if found.kind is Kind.RASTER for suffix in found.suffixes)
DRIVERS = {
    suffix: found.driver for found in FORMATS if found.kind is Kind.MAP and found.writer for suffix in found.suffixes
}
