"""Projects from model runs and rasters: named, summed per cell, and converted by the receiving surface."""
