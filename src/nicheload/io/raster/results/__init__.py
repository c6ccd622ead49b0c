"""Results as a GeoTIFF: writing one, naming its codes, and reading it again."""
