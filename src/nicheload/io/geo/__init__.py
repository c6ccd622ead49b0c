"""Geometry that maps and rasters share: reference systems, areas and outlines."""
