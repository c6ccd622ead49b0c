"""From raw rows to sites, with all that other tables and rasters add to them."""
