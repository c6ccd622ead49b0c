"""The columns of a table in any format: headers, units, cells and valid ranges."""
