"""NetCDF files by the CF conventions. GDAL reads their cells, and netCDF4 what the file says about them."""
