"""Maps of points, lines and polygons."""
