"""Rasters: GeoTIFF, ESRI ASCII grids and NetCDF."""
