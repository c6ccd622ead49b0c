"""Questions asked of many runs: comparisons, uncertainty, site types and summaries."""
