"""Results as the lines of a CSV or TSV file."""
